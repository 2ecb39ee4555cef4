//! `list`.

use super::report;
use crate::formula::NAMED;
use crate::scene::locations;
use crate::shading::{COLOURINGS, COMMON_PARAMETERS, Colouring, EXAMPLES, INTERIORS, PALETTES, Parameter};
use crate::{Result, Scene};
use clap::{Args, ValueEnum};
use serde::Serialize;

#[derive(Args)]
pub(super) struct List {
    #[arg(value_name = "what")]
    what: Subject,
    /// With each one's parameters and defaults, as JSON
    #[arg(long)]
    json: bool,
}

#[derive(Clone, Copy, ValueEnum)]
enum Subject {
    Colourings,
    Colorings,
    /// Colourings that are written as a user would write them
    Examples,
    Interiors,
    Palettes,
    Locations,
    Formulas,
}

/// One line of a listing. Only the JSON form shows the fields of `details`.
#[derive(Serialize)]
pub(super) struct Row<Details = ()> {
    pub name: String,
    pub summary: String,
    #[serde(flatten)]
    pub details: Details,
}

#[derive(Serialize)]
#[serde(rename_all = "kebab-case")]
struct ColouringDetails {
    palette: Option<String>,
    escape_radius: Option<String>,
    parameters: Vec<ParameterDetails>,
    common: Vec<ParameterDetails>,
}

#[derive(Serialize)]
struct ParameterDetails {
    key: &'static str,
    default: Option<String>,
    accepts: String,
    help: &'static str,
}

fn row(name: &str, summary: &str) -> Row {
    Row { name: name.to_owned(), summary: summary.to_owned(), details: () }
}

fn colouring_row(colouring: &Colouring) -> Result<Row<ColouringDetails>> {
    let scene = Scene::default().with("colouring", colouring.name)?;
    let describe = |key: &&str| {
        let parameter = Parameter::named(key)?;
        let default = scene.get(key);
        Some(ParameterDetails { key: parameter.key, default, accepts: parameter.accepts(), help: parameter.help })
    };
    let details = ColouringDetails {
        palette: scene.get("palette"),
        escape_radius: scene.get("escape-radius"),
        parameters: colouring.parameters.iter().filter_map(describe).collect(),
        common: COMMON_PARAMETERS.iter().filter_map(describe).collect(),
    };
    Ok(Row { name: colouring.name.to_owned(), summary: colouring.summary.to_owned(), details })
}

pub(super) fn print_rows(rows: Vec<Row<impl Serialize>>, as_json: bool) -> Result<()> {
    if as_json {
        return report::print_json(&rows);
    }
    rows.iter().try_for_each(|row| report::print(format_args!("{:20} {}", row.name, row.summary)))
}

impl List {
    pub fn run(self) -> Result<()> {
        let rows = match self.what {
            Subject::Colourings | Subject::Colorings => {
                let rows = COLOURINGS.iter().map(colouring_row).collect::<Result<_>>()?;
                return print_rows(rows, self.json);
            }
            Subject::Examples => EXAMPLES.iter().map(|example| row(example.name, example.summary())).collect(),
            Subject::Interiors => INTERIORS.iter().map(|interior| row(interior.name, interior.summary)).collect(),
            Subject::Palettes => PALETTES.iter().map(|palette| row(palette.name, palette.summary)).collect(),
            Subject::Formulas => NAMED.iter().map(|named| row(named.name, named.text)).collect(),
            Subject::Locations => locations().iter().map(|location| row(&location.name, &location.summary)).collect(),
        };
        print_rows(rows, self.json)
    }
}
