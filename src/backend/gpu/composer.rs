//! Assembles a shader from the files under `shaders/`, which are embedded in the program.
//!
//! | Directive | Effect |
//! |---|---|
//! | `#import dir/name` | Adds that file, once |
//! | `#if FLAG`, `#if !FLAG`, `#else`, `#endif` | Keeps or drops lines |
//! | `#repeat COUNT` | Writes the next line that many times, with `{i}` counting from 0 |

use std::collections::BTreeMap;
use std::fmt::Write;

macro_rules! embed {
    ($($name:literal),* $(,)?) => { &[$(($name, include_str!(concat!("../../../shaders/", $name, ".wgsl")))),*] };
}

const FILES: &[(&str, &str)] = embed![
    "pixel",
    "report",
    "sample",
    "srgb",
    "tile",
    "picture/antialias",
    "picture/assemble",
    "picture/buddhabrot",
    "picture/count",
    "picture/dither",
    "picture/hash",
    "picture/retry",
    "picture/quantise",
    "picture/summary",
    "number/complex",
    "number/count",
    "number/df32",
    "number/df32_elementary",
    "number/prime",
    "number/probe",
    "number/floatexp",
    "derived/cycle",
    "derived/floatexp",
    "derived/iterate",
    "derived/matrix",
    "derived/orbit",
    "derived/plain",
    "derived/plain_real",
    "derived/real",
    "derived/reference",
    "iterate/texels",
    "iterate/cycle",
    "iterate/direct",
    "iterate/dispatch",
    "iterate/escape",
    "iterate/program",
    "iterate/main",
    "iterate/perturb",
    "iterate/plane",
    "iterate/point",
    "iterate/projection",
    "iterate/schedule",
    "iterate/sections",
    "iterate/series",
    "iterate/statistic",
    "iterate/transform",
    "iterate/bla",
    "iterate/dynamics",
    "shading/angles",
    "shading/counts",
    "shading/custom",
    "shading/distance",
    "shading/imported",
    "shading/interface",
    "shading/interior",
    "shading/main",
    "shading/orbit",
    "shading/paint",
    "shading/texture",
];

#[cfg(test)]
thread_local! {
    /// Deliberate faults for the shaders that this thread assembles: a file, a text in it, and what replaces that.
    pub(crate) static MUTATIONS: std::cell::RefCell<Vec<[&'static str; 3]>> = Default::default();
}

#[cfg(test)]
fn mutated(name: &str, text: &str) -> String {
    MUTATIONS.with_borrow(|mutations| {
        let in_file = mutations.iter().filter(|[file, ..]| *file == name);
        in_file.fold(text.to_owned(), |text, [_, from, to]| text.replace(from, to))
    })
}

/// A shader being assembled. Its flags and counts are also WGSL constants.
#[derive(Default)]
pub(super) struct Composer {
    flags: BTreeMap<&'static str, bool>,
    counts: BTreeMap<&'static str, u32>,
    imported: Vec<&'static str>,
    pub source: String,
}

impl Composer {
    pub fn flag(&mut self, name: &'static str, value: bool) {
        self.flags.insert(name, value);
        self.constant(name, "bool", value);
    }

    pub fn count(&mut self, name: &'static str, value: u32) {
        self.counts.insert(name, value);
        self.constant(name, "u32", value);
    }

    pub fn constant(&mut self, name: &str, kind: &str, value: impl std::fmt::Debug) {
        _ = writeln!(self.source, "const {name}: {kind} = {value:?};");
    }

    pub fn import(&mut self, name: &str) -> Result<(), String> {
        let &(name, text) = FILES.iter().find(|(known, _)| *known == name).ok_or(format!("unknown import {name}"))?;
        if self.imported.contains(&name) {
            return Ok(());
        }
        self.imported.push(name);
        #[cfg(test)]
        let text = &mutated(name, text);
        self.expand(text).map_err(|error| format!("{name}: {error}"))
    }

    fn expand(&mut self, text: &str) -> Result<(), String> {
        let mut conditions: Vec<bool> = Vec::new();
        let mut lines = text.lines();
        while let Some(line) = lines.next() {
            let kept = conditions.iter().all(|condition| *condition);
            match line.split_once(' ').unwrap_or((line, "")) {
                ("#if", test) => {
                    let flag = test.trim_start_matches('!');
                    let value = !kept || *self.flags.get(flag).ok_or(format!("unknown flag {flag}"))?;
                    conditions.push(value == (flag == test));
                }
                ("#else", _) => *conditions.last_mut().ok_or("#else without #if")? ^= true,
                ("#endif", _) => _ = conditions.pop().ok_or("#endif without #if")?,
                _ if !kept => {}
                ("#import", name) => self.import(name)?,
                ("#repeat", count) => {
                    let times = count
                        .parse()
                        .ok()
                        .or(self.counts.get(count).copied())
                        .ok_or(format!("unknown count {count}"))?;
                    let body = lines.next().ok_or("#repeat without a line")?;
                    (0..times)
                        .for_each(|index| _ = writeln!(self.source, "{}", body.replace("{i}", &index.to_string())));
                }
                _ => _ = writeln!(self.source, "{line}"),
            }
        }
        if conditions.is_empty() { Ok(()) } else { Err("#if without #endif".to_owned()) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn expanded(text: &str) -> Result<String, String> {
        let mut composer = Composer::default();
        composer.flag("ON", true);
        composer.source.clear();
        composer.expand(text).map(|()| composer.source)
    }

    #[test]
    fn directives_select_and_repeat_lines() {
        assert_eq!(
            expanded("#if !ON\na\n#if ON\nb\n#endif\n#else\n#repeat 2\nc{i}\n#endif\nd").unwrap(),
            "c0\nc1\nd\n"
        );
    }

    #[test]
    fn mistakes_are_errors() {
        for text in ["#import nothing", "#if OFF\n#endif", "#if ON", "#endif", "#repeat MANY\nx"] {
            assert!(expanded(text).is_err(), "{text}");
        }
    }
}
