//! What a colouring says about itself: its parameters, and the defaults that suit it.
//!
//! ```wgsl
//! //! palette: ocean
//! override width = 1.5;  // 0 to 4: The width of the lines
//! ```

use super::Mistake;
use super::tokens::{Token, Tokens, declarations, find, integer, text_at};
use crate::error::{quoted, unknown};
use crate::names::is_spelling_of;
use crate::shading::{COLOURINGS, Colouring, Kind, Needs, PARAMETERS, Palette, Parameter};
use std::ops::RangeInclusive;

const MAX_PARAMETERS: usize = 64;
/// The range of a parameter that gives none. An f32 holds every whole number in it.
const MAX_VALUE: f64 = 1e7;
const DIRECTIVES: [&str; 4] = ["palette", "escape-radius", "statistic", "count-rate"];

/// A parameter that a colouring declares with `override`.
#[derive(Clone, Debug)]
pub(crate) struct DeclaredParameter {
    pub name: String,
    pub help: String,
    /// What it accepts, and its default.
    pub rule: Parameter,
    /// Whether the file gives its range.
    has_range: bool,
    pub(super) wgsl_type: &'static str,
}

impl DeclaredParameter {
    pub fn default(&self) -> f64 {
        self.rule.default.unwrap_or_default()
    }

    /// Without a range of its own, the default lies in the middle.
    pub fn slider_range(&self) -> RangeInclusive<f64> {
        match (&self.rule.kind, self.default()) {
            (Kind::Number(min, max) | Kind::Integer(min, max), _) if self.has_range => *min..=*max,
            (_, 0.0) => 0.0..=1.0,
            (_, default) => (2.0 * default).min(0.0)..=(2.0 * default).max(0.0),
        }
    }

    /// Whether an animation moves it by degrees.
    pub fn is_continuous(&self) -> bool {
        matches!(self.rule.kind, Kind::Number(..))
    }

    /// `code` runs from the keyword to before the semicolon, and `comment` ends that line.
    fn read(text: &str, code: &[Token<'_>], comment: Option<Token<'_>>) -> Result<Self, Mistake> {
        let form = "declare a parameter as in `override width = 1.5;`, with a plain number, `true` or `false`";
        let equals = find(code, 0, "=");
        let (Some([first, .., last] | [first @ last]), [_, name, annotation @ ..]) =
            (code.get(equals + 1..), &code[..equals])
        else {
            return Err(code[0].mistake(form));
        };
        let literal = &text[first.at..last.end()];
        let (sign, digits) = literal.strip_prefix('-').map_or((1.0, literal), |digits| (-1.0, digits));
        let (default, implied_type) = match (literal, integer(digits)) {
            ("true" | "false", _) => (f64::from(u8::from(literal == "true")), "bool"),
            (_, Some(whole)) if digits.ends_with('u') || digits.starts_with("0x") => (sign * whole as f64, "u32"),
            (_, Some(whole)) => (sign * whole as f64, "i32"),
            _ => (literal.trim_end_matches('f').parse().map_err(|_| first.mistake(form))?, "f32"),
        };
        let wgsl_type = match annotation {
            [] => Some(implied_type),
            [colon, kind] if colon.text == ":" => ["f32", "i32", "u32", "bool"].into_iter().find(|it| *it == kind.text),
            _ => None,
        };
        let wgsl_type = wgsl_type.ok_or_else(|| name.mistake("a parameter is an f32, an i32, a u32 or a bool"))?;
        if (wgsl_type == "bool") != (implied_type == "bool") {
            return Err(first.mistake(format!("{} is no {wgsl_type}", quoted(literal))));
        }

        let remark = comment.map_or("", |comment| comment.text.trim_start_matches('/').trim());
        let (range, help) = range_and_help(remark);
        let least = if wgsl_type == "u32" { 0.0 } else { -MAX_VALUE };
        let (min, max) = range.unwrap_or((least, MAX_VALUE));
        if let Some(comment) = comment.filter(|_| !(least <= min && min < max && max <= MAX_VALUE)) {
            return Err(comment.mistake(format!("the range must rise, and lie within {least} to {MAX_VALUE}")));
        }
        let is_colour = digits.starts_with("0x") && digits.trim_end_matches('u').len() == "0xrrggbb".len();
        let kind = match wgsl_type {
            "bool" => Kind::Switch,
            "u32" if is_colour && sign > 0.0 => Kind::Colour,
            "f32" => Kind::Number(min, max),
            _ => Kind::Integer(min, max),
        };
        let rule = Parameter { key: "", kind, default: Some(default), help: "" };
        rule.parse(&rule.format(rule.default)).map_err(|reason| first.mistake(reason))?;
        Ok(Self { name: name.text.to_owned(), help: help.to_owned(), rule, has_range: range.is_some(), wgsl_type })
    }
}

/// Splits a remark such as `0 to 4: The width`. Either part may be missing.
fn range_and_help(remark: &str) -> (Option<(f64, f64)>, &str) {
    let (start, help) = remark.split_once(':').unwrap_or((remark, ""));
    let range = start.split_once(" to ").and_then(|(min, max)| min.trim().parse().ok().zip(max.trim().parse().ok()));
    (range, if range.is_some() { help.trim() } else { remark })
}

pub(super) fn parameters(text: &str, tokens: &Tokens<'_>) -> Result<Vec<DeclaredParameter>, Mistake> {
    let code = &tokens.code;
    let mut parameters = Vec::new();
    for declared in declarations(code).into_iter().filter(|declared| declared.keyword == "override") {
        if parameters.len() == MAX_PARAMETERS {
            return Err(declared.name.mistake(format!("this is past the limit of {MAX_PARAMETERS} parameters")));
        }
        let end = find(code, declared.start, ";");
        if text_at(code, end) != ";" {
            return Err(declared.name.mistake("this parameter lacks its `;`"));
        }
        let after = code[end].end();
        let comment = tokens.comments.iter().find(|comment| comment.at >= after);
        let comment = comment.filter(|comment| text[after..comment.at].trim_matches([' ', '\t']).is_empty());
        parameters.push(DeclaredParameter::read(text, &code[declared.start..end], comment.copied())?);
    }
    Ok(parameters)
}

/// What the lines of the form `//! key: value` say.
#[derive(Default)]
pub(super) struct Directives {
    pub palette: Option<Palette>,
    pub escape_radius: Option<f64>,
    /// The built-in colouring whose statistic is wanted.
    pub statistic: Option<&'static Colouring>,
    pub count_rate: Option<f32>,
    /// For built-in parameters.
    pub defaults: Vec<(&'static str, Option<f64>)>,
}

/// The built-in colourings that gather an orbit statistic, and so give it its name.
pub(super) fn with_statistics() -> impl Iterator<Item = &'static Colouring> {
    COLOURINGS.iter().filter(|colouring| matches!(colouring.needs, Needs::Statistic(_)))
}

impl Directives {
    pub fn read(comments: &[Token<'_>]) -> Result<Self, Mistake> {
        let mut directives = Self::default();
        for comment in comments {
            let Some(line) = comment.text.strip_prefix("//!") else { continue };
            let form = "`//!` sets a default, as in `//! palette: ocean`; start other comments with `//`";
            let (key, value) = line.split_once(':').ok_or_else(|| comment.mistake(form))?;
            directives.set(key.trim(), value.trim()).map_err(|reason| comment.mistake(reason))?;
        }
        Ok(directives)
    }

    fn set(&mut self, typed: &str, value: &str) -> Result<(), String> {
        let keys = || DIRECTIVES.into_iter().chain(PARAMETERS.iter().map(|parameter| parameter.key));
        let remedy = || format!("`//!` takes {}, or a built-in colouring's parameter", DIRECTIVES.join(", "));
        let key = keys().find(|key| is_spelling_of(typed, key));
        let key = key.ok_or_else(|| unknown("key", typed, keys(), &remedy()))?;
        let number =
            |min, max| Parameter { key, kind: Kind::Number(min, max), default: Some(0.0), help: "" }.parse(value);
        match (key, Parameter::named(key)) {
            (_, Some(_)) if is_spelling_of(value, "auto") && (key == "outline" || is_measured(key)) => {
                self.defaults.push((key, None));
            }
            (_, Some(parameter)) => self.defaults.push((key, Some(parameter.parse(value)?))),
            ("palette", _) => self.palette = Some(Palette::parse(value)?),
            ("escape-radius", _) => self.escape_radius = Some(number(2.0, 1e15)?),
            ("count-rate", _) => self.count_rate = Some(number(0.0, 1e3)? as f32),
            _ => {
                let names = Vec::from_iter(with_statistics().map(|colouring| colouring.name));
                let remedy = format!("give one of {}", names.join(", "));
                let named = with_statistics().find(|colouring| is_spelling_of(value, colouring.name));
                self.statistic = Some(named.ok_or_else(|| unknown("statistic", value, names, &remedy))?);
            }
        }
        Ok(())
    }
}

fn is_measured(key: &str) -> bool {
    Parameter::named(key).is_some_and(|parameter| parameter.default.is_none())
}
