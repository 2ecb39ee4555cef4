//! Colourings as files to start from: the examples, and the built-in ones rewritten for the users' interface.

use super::header::with_statistics;
use super::tokens::{Tokens, declarations};
use super::{Custom, interface};
use crate::Result;
use crate::shading::{Colouring, Parameter};
use std::fmt::Write;

macro_rules! examples {
    ($($name:literal),*) => { [$(Example { name: $name, text: include_str!(concat!("../../../examples/colourings/", $name, ".wgsl")) }),*] };
}

pub(crate) struct Example {
    pub name: &'static str,
    pub text: &'static str,
}

impl Example {
    /// Its first line.
    pub fn summary(&self) -> &'static str {
        self.text.lines().next().unwrap_or_default().trim_matches(['/', ' ', '.'])
    }

    pub fn load(&self) -> Result<Custom> {
        let name = format!("{}.wgsl", self.name);
        Custom::new(&name, &name, self.text)
    }
}

/// From the simplest on.
pub(crate) static EXAMPLES: [Example; 5] = examples!["neon", "atlas", "silk", "pearls", "stained-glass"];

/// How the interface spells what our shaders write, in the order of replacement.
const SPELLINGS: [(&str, &str); 12] = [
    ("scaled_count(count_of(sample), sample.fraction)", "level(sample)"),
    ("scaled_count(count_of(sample), ", "level_at(sample, "),
    ("phase(count_of(sample), ", "phase_at(sample, "),
    ("count_of(sample)", "vec2u(sample.count, sample.count_high)"),
    ("trilinear(", "texture_at("),
    (".count_low", ".count"),
    ("look.parameters.", "settings."),
    ("look.", "settings."),
    ("sample: Sample", "pixel: Pixel"),
    ("sample.", "pixel."),
    ("(sample", "(pixel"),
    (", sample", ", pixel"),
];

/// The declarations of a shader, each with its name. A text has the comment before it, but for a file's heading.
fn named_declarations(shader: &str) -> Vec<(&str, &str)> {
    let code = Tokens::of(shader).map(|tokens| tokens.code).unwrap_or_default();
    let text_from = |start: usize| {
        let comments =
            shader[..start].lines().rev().take_while(|line| line.starts_with("//") && !line.contains("src/"));
        let comment_bytes: usize = comments.map(|line| line.len() + 1).sum();
        let rest = &shader[start..];
        let first_line = rest.lines().next().unwrap_or_default();
        let length = rest.find("\n}").filter(|_| first_line.ends_with('{')).map_or(first_line.len(), |end| end + 2);
        &shader[start - comment_bytes..start + length]
    };
    declarations(&code).iter().map(|declared| (declared.name.text, text_from(code[declared.start].at))).collect()
}

/// The declaration `root` and all that it depends on but is not given, the outermost first.
fn with_dependencies<'a>(root: &str, declarations: &[(&'a str, &'a str)]) -> Vec<&'a str> {
    let text_of = |name: &str| declarations.iter().find(|(known, _)| *known == name).map(|(_, text)| *text);
    let mut wanted = Vec::from_iter(text_of(root));
    let mut next = 0;
    while let Some(text) = wanted.get(next) {
        let code = Tokens::of(text).map(|tokens| tokens.code).unwrap_or_default();
        for pair in code.windows(3) {
            let [before, name, after] = [pair[0].text, pair[1].text, pair[2].text];
            // A word in lower case that is not called is a local variable or a field.
            let is_global = before != "." && (after == "(" || name.starts_with(char::is_uppercase));
            let needed = text_of(name).filter(|_| is_global && interface::names().all(|given| given != name));
            wanted.extend(needed.filter(|needed| !wanted.contains(needed)));
        }
        next += 1;
    }
    wanted
}

fn directives(colouring: &Colouring) -> String {
    let mut lines = format!("//! palette: {}\n//! escape-radius: {}\n", colouring.palette, colouring.escape_radius);
    if let Some(owner) = with_statistics().find(|owner| owner.needs == colouring.needs) {
        _ = writeln!(lines, "//! statistic: {}", owner.name);
    }
    if colouring.count_rate != 0.0 {
        _ = writeln!(lines, "//! count-rate: {}", colouring.count_rate);
    }
    for (key, value) in colouring.defaults {
        _ = writeln!(lines, "//! {key}: {}", Parameter::named(key).map(|it| it.format(*value)).unwrap_or_default());
    }
    lines
}

/// A file that colours as a built-in colouring does. `shader` is a kernel that has its `function`.
pub(crate) fn as_file(colouring: &Colouring, function: &str, shader: &str) -> String {
    let shader = SPELLINGS.iter().fold(shader.to_owned(), |text, (ours, theirs)| text.replace(ours, theirs));
    let mut outside = format!("{function}(pixel)");
    for (key, effect) in [("relief", "lit"), ("outline", "outlined")] {
        if colouring.defaults.iter().any(|(known, _)| *known == key) {
            outside = format!("{effect}({outside}, pixel)");
        }
    }
    let declarations = with_dependencies(function, &named_declarations(&shader));
    let (functions, constants): (Vec<_>, Vec<_>) = declarations.into_iter().partition(|text| text.ends_with('}'));
    let body = [functions.join("\n\n"), constants.join("\n")].join("\n\n");
    format!(
        "// {}.\n{}\nfn colour(pixel: Pixel) -> vec3f {{\n    if !pixel.escaped {{\n        return interior(pixel);\n    }}\n    \
         return {outside};\n}}\n\n{}\n",
        colouring.summary,
        directives(colouring),
        body.trim_end()
    )
}
