//! Users' own colourings in WGSL, which `docs/wgsl.md` describes.
//!
//! The text may come from a stranger's picture, so it passes these steps before any driver sees it:
//!
//! | Module | Step |
//! |---|---|
//! | [`limits`] | Bounds its length, its nesting and its arrays, on [`tokens`] |
//! | [`header`] | Reads its parameters and defaults |
//! | [`rename`] | Keeps its names apart from ours |
//! | [`check`] | Validates it with naga, beside stubs of the [`interface`] |
//! | [`cost`] | Bounds its size, and makes its loops pay from a budget |

mod check;
mod cost;
mod export;
mod header;
mod interface;
mod limits;
mod rename;
#[cfg(test)]
mod tests;
mod tokens;

pub(crate) use cost::LOOP_BUDGET;
pub(crate) use export::{EXAMPLES, as_file};
pub(crate) use header::DeclaredParameter;
pub(crate) use limits::MAX_BYTES;

use super::{COLOURINGS, Colouring, Needs, Palette};
use crate::{Error, Result};
use check::{Checked, on_parser_thread};
use cost::Costs;
use header::Directives;
use rename::{Renamed, USERS};
use std::fmt::Write;
use std::hash::{Hash, Hasher};
use std::path::{Path, PathBuf};
use tokens::Tokens;

/// In a scene, a colouring's text follows a line that starts so and gives its file's name.
const NAME_PREFIX: &str = "//! file: ";
const DEFAULT_NAME: &str = "colouring.wgsl";
const MAX_NAME_CHARACTERS: usize = 100;
/// What the kernel reports in place of a loop if the driver has ended its loops early.
pub(crate) const LOOPS_CUT_SHORT: u32 = u32::MAX;

/// Why a colouring is refused, and at which byte of its file.
#[derive(Debug)]
struct Mistake {
    at: Option<usize>,
    reason: String,
}

impl Mistake {
    /// As compilers write it: `mine.wgsl:17:5: …`.
    fn into_error(self, file: &str, text: &str) -> Error {
        let place = self.at.map(|at| {
            let line = text[..at].rsplit('\n').next().unwrap_or_default();
            format!(":{}:{}", 1 + text[..at].matches('\n').count(), 1 + line.chars().count())
        });
        Error::Colouring(format!("{file}{}: {}", place.unwrap_or_default(), self.reason))
    }
}

/// What a colouring reads that is not always computed, beside an orbit statistic.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Reads {
    pub distance: bool,
    pub histogram: bool,
    pub texture: bool,
    /// The colours of the scene's interior mode.
    pub interior: bool,
    /// The period and the multiplier of the attracting cycle.
    pub cycle: bool,
}

/// A user's colouring that has passed every check.
#[derive(Clone, Debug)]
pub(crate) struct Custom {
    /// Its file's name, without folders.
    pub name: String,
    pub text: String,
    /// Where it was read from, if it did not come in a scene.
    pub path: Option<PathBuf>,
    /// What the registry would say of it.
    pub row: Colouring,
    /// The built-in colouring that takes the same samples.
    pub stand_in: &'static Colouring,
    pub palette: Option<Palette>,
    /// The built-in parameters that it reads, and its defaults for them.
    pub keys: Vec<&'static str>,
    pub defaults: Vec<(&'static str, Option<f64>)>,
    pub parameters: Vec<DeclaredParameter>,
    pub reads: Reads,
    pub has_computed_indices: bool,
    renamed: Renamed,
    costs: Costs,
}

impl PartialEq for Custom {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name && self.text == other.text
    }
}

impl Eq for Custom {}

impl Hash for Custom {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.name.hash(hasher);
    }
}

impl Custom {
    /// Whether the value of the `colouring` key is code, rather than a name.
    pub fn is_code(value: &str) -> bool {
        value.starts_with(NAME_PREFIX) || value.contains('{')
    }

    /// From the value of the `colouring` key.
    pub fn from_value(value: &str) -> Result<Self> {
        let named = value.strip_prefix(NAME_PREFIX).and_then(|rest| rest.split_once('\n'));
        let (name, text) = named.unwrap_or((DEFAULT_NAME, value));
        let name = plain_name(name);
        Self::new(&name, &name, text)
    }

    pub fn from_file(path: &Path, text: &str) -> Result<Self> {
        let name = plain_name(&path.file_name().unwrap_or_default().to_string_lossy());
        let custom = Self::new(&path.to_string_lossy(), &name, text)?;
        Ok(Self { path: std::path::absolute(path).ok(), ..custom })
    }

    /// What [`from_value`](Self::from_value) takes.
    pub fn to_value(&self) -> String {
        format!("{NAME_PREFIX}{}\n{}\n", self.name, self.text)
    }

    /// Errors name the file as `shown_name`.
    fn new(shown_name: &str, name: &str, text: &str) -> Result<Self> {
        let text = text.replace("\r\n", "\n").replace('\u{feff}', "");
        let text = text.trim_end();
        let built = on_parser_thread(|| Self::build(name, text)).map_err(|reason| Mistake { at: None, reason });
        built.and_then(|built| built).map_err(|mistake| mistake.into_error(shown_name, text))
    }

    fn build(name: &str, text: &str) -> std::result::Result<Self, Mistake> {
        if text.len() > MAX_BYTES {
            return Err(Mistake { at: None, reason: format!("larger than the limit of {} KiB", MAX_BYTES >> 10) });
        }
        let tokens = Tokens::of(text)?;
        limits::check(&tokens.code)?;
        let directives = Directives::read(&tokens.comments)?;
        let parameters = header::parameters(text, &tokens)?;
        let renamed = Renamed::new(&tokens.code, &parameters);
        let Checked { uses, costs, has_computed_indices } = renamed.check()?;

        let stand_in = match (uses.place_of(&["statistic", "index"]), directives.statistic) {
            (None, _) => &COLOURINGS[0],
            (Some(_), Some(owner)) => owner,
            (Some(place), None) => {
                let reason = "this reads an orbit statistic; choose one with a line such as `//! statistic: stripes`";
                return Err(Mistake { at: renamed.place_in_file(place), reason: reason.into() });
            }
        };
        let row = Colouring {
            name: "custom",
            summary: "A colouring of your own, from a .wgsl file",
            twins: None,
            needs: if let Needs::Statistic(_) = stand_in.needs { stand_in.needs } else { Needs::Nothing },
            escape_radius: directives.escape_radius.unwrap_or(stand_in.escape_radius),
            palette: stand_in.palette,
            count_rate: directives.count_rate.unwrap_or(if uses.any(&["count_colour"]) { 1.0 } else { 0.0 }),
            is_ramp: uses.any(&["normalised_count"]),
            reads_short_counts: false,
            parameters: &[],
            defaults: &[],
        };
        let mut keys = stand_in.parameters.to_vec();
        keys.extend(uses.parameters().filter(|key| !stand_in.parameters.contains(key)));
        // The last line for a key holds. Without one, `lit` and `outlined` do what they do in `smooth`.
        let mut defaults = Vec::from_iter(directives.defaults.into_iter().rev().chain(COLOURINGS[0].defaults.to_vec()));
        defaults.retain(|(key, _)| !["outline", "relief"].contains(key) || keys.contains(key));
        let reads = Reads {
            distance: uses.any(&["distance", "normal"]),
            histogram: uses.any(&["rank"]),
            texture: uses.any(&["texture_at"]),
            interior: uses.any(&["interior"]),
            cycle: uses.any(&["period", "multiplier"]),
        };
        Ok(Self {
            name: name.to_owned(),
            text: text.to_owned(),
            path: None,
            row,
            stand_in,
            palette: directives.palette,
            keys,
            defaults,
            parameters,
            reads,
            has_computed_indices,
            renamed,
            costs,
        })
    }

    /// Whether `other` takes the same samples and the same values of `auto`, so that it only recolours them.
    pub fn samples_as(&self, other: &Self) -> bool {
        let needs = |custom: &Self| (custom.row.needs, custom.row.escape_radius, custom.row.is_ramp, custom.reads);
        needs(self) == needs(other) && self.keys == other.keys && self.defaults == other.defaults
    }

    pub fn has_loops(&self) -> bool {
        self.costs.has_loops()
    }

    /// The most operations that one sample can take.
    pub fn worst_case(&self) -> u64 {
        self.costs.worst_case()
    }

    /// The module of a kernel that runs it, with its loops on a budget. `kernel` is our part of the source.
    pub fn link(&self, kernel: &str) -> std::result::Result<naga::Module, String> {
        let mut source = format!("{kernel}{}fn set_parameters() {{\n", interface::settings_struct());
        source += &interface::settings_assignment();
        for (index, parameter) in self.parameters.iter().enumerate() {
            _ = writeln!(source, "{USERS}{} = {}(values[{index}]);", parameter.name, parameter.wgsl_type);
        }
        source += "}\n";
        let code_start = source.len();
        source += &self.renamed.code;
        on_parser_thread(|| {
            let mut module = naga::front::wgsl::parse_str(&source).map_err(|error| error.to_string())?;
            self.costs.charge_loops(&mut module, code_start).map(|()| module)
        })?
    }

    /// The error for what the kernel left in `overrun`, if that is not 0.
    pub fn overrun(&self, report: u32) -> Option<Error> {
        let mistake = match report {
            0 => return None,
            LOOPS_CUT_SHORT => Mistake {
                at: None,
                reason: "its loops exceed this adapter's budget of 65,535 turns for a group of samples".into(),
            },
            place => Mistake {
                at: self.renamed.place_in_file(place as usize - 1),
                reason: format!(
                    "this loop exceeds the budget of {LOOP_BUDGET} operations a sample; give it fewer turns"
                ),
            },
        };
        Some(mistake.into_error(&self.name, &self.text))
    }
}

/// A name that fits on one line of a scene, and is safe to show.
fn plain_name(name: &str) -> String {
    name.chars().filter(|character| !character.is_control()).take(MAX_NAME_CHARACTERS).collect()
}
