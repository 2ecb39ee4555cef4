//! The flags, value parsers and checks that several commands share.

use super::report;
use crate::io::{STANDARD_OUTPUT, check_writable};
use crate::number::spelling::{comma_advice, plain_number, whole_number_in};
use crate::scene::SceneFlags;
use crate::{Backend, Error, Opened, Options, Precision, Result, Scene};
use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use std::io::IsTerminal;
use std::path::Path;

pub(super) const STATS_HELP: &str = "Print the back end, the arithmetic and the times as JSON at the end";

const BACKENDS: &[(&str, Backend)] =
    &[("auto", Backend::Auto), ("gpu", Backend::Gpu), ("cpu", Backend::Cpu), ("reference", Backend::Reference)];
const PRECISIONS: &[(&str, Precision)] = &[
    ("auto", Precision::Auto),
    ("f32", Precision::F32),
    ("df32", Precision::Df32),
    ("perturbation", Precision::Perturbation),
];

/// Parses a name from a table. It stands in for `ValueEnum`, which would put clap into the library's public API.
pub(super) fn one_of<T>(choices: &'static [(&'static str, T)]) -> impl TypedValueParser<Value = T>
where
    T: Copy + Send + Sync,
{
    PossibleValuesParser::new(choices.iter().map(|(name, _)| *name)).try_map(move |text| {
        let choice = choices.iter().find(|(name, _)| name.eq_ignore_ascii_case(&text));
        choice.map(|(_, value)| *value).ok_or("not one of the possible values")
    })
}

/// Parses a number in a range.
pub(super) fn within(min: f64, max: f64) -> impl Fn(&str) -> std::result::Result<f64, String> + Clone {
    move |text| match plain_number(text).parse() {
        Ok(number) if (min..=max).contains(&number) => Ok(number),
        _ => Err(format!("not a number from {min} to {max}{}", comma_advice(text))),
    }
}

/// Parses a whole number in a range.
pub(super) fn whole(min: u32, max: u32) -> impl Fn(&str) -> std::result::Result<u32, String> + Clone {
    move |text| match whole_number_in(text, min.into()..=max.into())? {
        Some(number) => Ok(number as u32),
        None => Err(format!("not a whole number from {min} to {max}")),
    }
}

/// `--backend`.
#[derive(Args)]
pub(super) struct BackendFlag {
    /// What iterates and colours
    #[arg(long, value_name = "backend", value_parser = one_of(BACKENDS), default_value = "auto")]
    #[arg(overrides_with = "backend")]
    backend: Backend,
}

impl BackendFlag {
    pub fn options(&self) -> Options {
        Options { backend: self.backend, ..Options::default() }
    }
}

/// `--backend` and `--precision`.
#[derive(Args)]
pub(super) struct RendererFlags {
    #[command(flatten)]
    backend: BackendFlag,
    /// The arithmetic
    #[arg(long, value_name = "precision", value_parser = one_of(PRECISIONS), default_value = "auto")]
    #[arg(overrides_with = "precision")]
    precision: Precision,
    /// The most memory for a deep view's reference orbit [default: a quarter of the machine's]
    #[arg(long, value_name = "MiB", value_parser = whole(1, u32::MAX), overrides_with = "orbit_memory")]
    orbit_memory: Option<u32>,
}

impl RendererFlags {
    pub fn options(&self) -> Options {
        Options { precision: self.precision, orbit_memory: self.orbit_memory, ..self.backend.options() }
    }

    /// The value of `--precision`, as it is typed.
    pub fn precision_name(&self) -> &'static str {
        PRECISIONS.iter().find(|(_, precision)| *precision == self.precision).map_or("auto", |(name, _)| name)
    }
}

/// The scene that a command's FILE and flags describe. Prints the warnings from reading its files.
pub(super) fn open_scene(flags: &SceneFlags) -> Result<Scene> {
    let Opened { scene, warnings } = Opened::from_flags(flags)?;
    report::warn_of(&warnings);
    Ok(scene)
}

/// Fails now if a picture could not be written to `path` later.
pub(super) fn check_picture_path(path: &Path, prints_stats: bool) -> Result<()> {
    if path == STANDARD_OUTPUT && prints_stats {
        Err(Error::invalid("stats", "standard output already takes a file"))
    } else if path == STANDARD_OUTPUT && std::io::stdout().is_terminal() {
        Err(Error::invalid("output", "standard output is a terminal; pipe or redirect it"))
    } else {
        check_writable(path)
    }
}
