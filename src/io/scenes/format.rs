//! Telling the formats apart.

use super::{fct, link, pasted};
use crate::io::palettes::{ggr, gpl};
use crate::io::text;
use crate::scene::{SCENE_HEADING, parse_toml};
use std::path::Path;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Format {
    Ours,
    Kfr,
    F3,
    RustFractal,
    Par,
    Xpf,
    Upr,
    Fct,
    Json,
    Link,
    Pasted,
    Kfp,
    Map,
    Ugr,
    Ggr,
    Gpl,
    RustFractalPalette,
}

/// Every format is recognisable well within this many lines, and a huge file of none is refused quickly.
const MAX_LINES_SEARCHED: usize = 50_000;

const ENDINGS: [(&str, Format); 14] = [
    (".upr", Format::Upr),
    (".fct", Format::Fct),
    (".json", Format::Json),
    (".xaf", Format::Xpf),
    (".gpl", Format::Gpl),
    (".kfr", Format::Kfr),
    (".f3.toml", Format::F3),
    (".par", Format::Par),
    (".xpf", Format::Xpf),
    (".kfp", Format::Kfp),
    (".map", Format::Map),
    (".ugr", Format::Ugr),
    (".gradient", Format::Ugr),
    (".ggr", Format::Ggr),
];

/// The text after `=`, if the line assigns to `key`.
fn toml_value<'a>(line: &'a str, key: &str) -> Option<&'a str> {
    line.strip_prefix(key)?.trim_start().strip_prefix('=')
}

fn starts_with_rgb(line: &str) -> bool {
    line.split_whitespace().take(3).filter(|word| word.parse::<u16>().is_ok()).count() == 3
}

impl Format {
    /// The other program's format that a file's name stands for.
    pub fn named(path: &Path) -> Option<Self> {
        let name = path.file_name()?.to_string_lossy().to_ascii_lowercase();
        ENDINGS.into_iter().find(|(ending, _)| name.ends_with(ending)).map(|(_, format)| format)
    }

    /// The format that a text looks like.
    pub fn recognised(text: &str) -> Option<Self> {
        let lines: Vec<_> = text::lines(text).map(|(_, line)| line).take(MAX_LINES_SEARCHED).collect();
        let first_line = *lines.first()?;
        let has_line_starting =
            |prefixes: &[&str]| lines.iter().any(|line| prefixes.iter().any(|prefix| line.starts_with(prefix)));
        let values_of = |key: &'static str| lines.iter().filter_map(move |line| toml_value(line, key));
        let sets = |key: &'static str| values_of(key).next().is_some();
        let f3_tables =
            ["location.", "[location]", "bailout.", "[bailout]", "transform.", "[transform]", "[[formula]]"];
        let has_braces = text.contains('{');

        let has_own_version = values_of("version").any(|version| !version.contains('.'));
        let sets_in_quotes =
            |key: &'static str| values_of(key).any(|value| value.trim_start().starts_with(['"', '\'']));
        let kalles_keys = ["Colors:", "FractalType:", "IterDiv:", "ColorMethod:", "ImagPointsUp:", "HybridFormula:"];

        if let Some(format) = Self::headed(text) {
            Some(format)
        } else if link::fragment_of(text).is_some() {
            Some(Self::Link)
        } else if has_line_starting(&f3_tables) || values_of("program").any(|name| name.contains("fraktaler")) {
            Some(Self::F3)
        } else if has_own_version && !sets("real") {
            Some(Self::Ours)
        } else if sets_in_quotes("real") || sets_in_quotes("imag") {
            Some(Self::RustFractal)
        } else if values_of("palette").any(|value| value.trim_start().starts_with('[')) {
            Some(if sets("real") { Self::RustFractal } else { Self::RustFractalPalette })
        } else if has_line_starting(&kalles_keys) {
            Some(Self::Kfr)
        } else if has_line_starting(&["(initstate", "(view ", "(formula "]) {
            Some(Self::Xpf)
        } else if has_braces && (text.contains("mapping:") || has_line_starting(&["::"])) {
            Some(Self::Upr)
        } else if has_braces && text.contains("gradient:") {
            Some(Self::Ugr)
        } else if has_braces && ["type=", "corners=", "center-mag="].iter().any(|key| text.contains(key)) {
            Some(Self::Par)
        } else if first_line.starts_with('{') && text.trim_end().ends_with('}') {
            Some(Self::Json)
        } else if pasted::is_recognised(text) {
            Some(Self::Pasted)
        } else if lines.iter().find(|line| !line.starts_with([';', '#'])).is_some_and(|line| starts_with_rgb(line)) {
            Some(Self::Map)
        } else {
            None
        }
    }

    /// The format that a text's first line names.
    pub fn headed(text: &str) -> Option<Self> {
        let (_, first_line) = text::lines(text).next()?;
        let headings = [
            (ggr::HEADING, Self::Ggr),
            (gpl::HEADING, Self::Gpl),
            (fct::HEADING, Self::Fct),
            (SCENE_HEADING, Self::Ours),
        ];
        headings.into_iter().find(|(heading, _)| first_line.starts_with(heading)).map(|(_, format)| format)
    }

    /// The format of a file named `.toml`, where text that is not clearly another program's is ours.
    pub fn of_toml(text: &str) -> Self {
        let sets_real = text::lines(text).any(|(_, line)| toml_value(line, "real").is_some());
        match Self::recognised(text) {
            Some(Self::Pasted) | None if sets_real => Self::RustFractal,
            Some(Self::Pasted)
                if parse_toml(text).is_ok() && text::lines(text).any(|(_, line)| toml_value(line, "re").is_some()) =>
            {
                Self::Ours
            }
            format => format.unwrap_or(Self::Ours),
        }
    }

    pub fn is_toml(self) -> bool {
        matches!(self, Self::Ours | Self::F3 | Self::RustFractal | Self::RustFractalPalette)
    }

    pub fn is_palette(self) -> bool {
        matches!(self, Self::Kfp | Self::Map | Self::Ugr | Self::Ggr | Self::Gpl | Self::RustFractalPalette)
    }

    pub fn has_entries(self) -> bool {
        matches!(self, Self::Par | Self::Upr | Self::Ugr)
    }
}
