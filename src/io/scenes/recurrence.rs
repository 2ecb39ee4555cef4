//! Another program's formula, put into the text of ours.

use crate::formula::NAMED;
use crate::io::field::{Field, Parsed};
use crate::io::import::Import;
use crate::number::{Decimal, DecimalComplex};

/// Texts are refused at this length while they are built, as a few words of a file can double one many times.
const MAX_TEXT_BYTES: usize = 1 << 14;
/// Newton's orbits fly far and come back, so none should count as escaped.
pub(super) const NO_ESCAPE_RADIUS: f64 = 1e15;

pub(super) const MULTIBROT: &str = "z^p + c";
/// The previous z starts as z itself. Ours starts as 0, by which the `if` knows the first step.
pub(super) const MANOWAR: &str = "z^2 + if(-zp*conj(zp), z, zp) + c";
/// Each step replaces c with c/2 + z, which after the first step can be had from z and zp.
pub(super) const SPIDER: &str = "z^2 + if(-zp*conj(zp), c, (3*z - zp^2)/2)";

/// `text`, in brackets unless it is a name, a plain number or a single call.
pub(super) fn bracketed(text: &str) -> String {
    let mut depth = 0;
    let is_single = text.chars().all(|character| {
        depth += i32::from(character == '(') - i32::from(character == ')');
        depth > 0 || character.is_ascii_alphanumeric() || ").".contains(character)
    });
    if is_single { text.to_owned() } else { format!("({text})") }
}

/// `text` as one side of a product. A power needs no brackets.
pub(super) fn operand(text: &str) -> String {
    match text.rsplit_once('^') {
        Some((base, power)) if bracketed(base) == base && power.parse::<u32>().is_ok() => text.to_owned(),
        _ => bracketed(text),
    }
}

/// `text` with `value` wherever the variable `name` is.
pub(super) fn substituted(text: &str, name: &str, value: &str) -> String {
    let is_in_name = |character: char| character.is_ascii_alphanumeric();
    let value = bracketed(value);
    let replace = |piece: &str| match piece.strip_prefix(name) {
        Some(rest) if !rest.starts_with(is_in_name) => format!("{value}{rest}"),
        _ => piece.to_owned(),
    };
    text.split_inclusive(|character| !is_in_name(character)).map(replace).collect()
}

/// Fails if a text that is being built from `field` has grown too long.
pub(super) fn check_length(bytes: usize, field: Field<'_>) -> Parsed<()> {
    if bytes > MAX_TEXT_BYTES {
        Err(field.error("written out, it is past a formula's limit of length"))
    } else {
        Ok(())
    }
}

pub(super) fn literal(number: &DecimalComplex) -> String {
    let zero = Decimal::default();
    match number {
        DecimalComplex { re, im } if *im == zero => re.to_string(),
        DecimalComplex { re, im } if *re == zero => format!("{im}*i"),
        DecimalComplex { re, im } if im.is_positive() => format!("{re} + {im}*i"),
        DecimalComplex { re, im } => format!("{re} - {}*i", -im.clone()),
    }
}

/// `text` plus a number, which is left out if it is 0.
pub(super) fn plus(text: &str, number: &DecimalComplex) -> String {
    match literal(number) {
        number if number == "0" => text.to_owned(),
        number if text == "0" => number,
        number => number.strip_prefix('-').map_or(format!("{text} + {number}"), |rest| format!("{text} - {rest}")),
    }
}

/// `text` with its parts made positive and then negated, as the four switches of a hybrid say.
pub(super) fn folded(text: &str, [abs_x, abs_y, neg_x, neg_y]: [bool; 4]) -> String {
    let calls = [(abs_y, "absy"), (abs_x, "absx"), (neg_x != neg_y, "conj")];
    let text =
        calls.iter().filter(|(is_on, _)| *is_on).fold(text.to_owned(), |text, (_, call)| format!("{call}({text})"));
    if neg_x { format!("-{}", bracketed(&text)) } else { text }
}

pub(super) fn raised(text: &str, power: u32) -> String {
    if power == 1 { text.to_owned() } else { format!("{}^{power}", bracketed(text)) }
}

/// A formula with all that says how its orbits start and end.
#[derive(Clone)]
pub(super) struct Recurrence {
    /// The step, or a hybrid's steps with `;` between them.
    pub step: String,
    pub power: Option<String>,
    /// z₀, where c is the pixel.
    pub start: String,
    /// The step's c, unless that is the pixel.
    pub fixed_c: Option<DecimalComplex>,
    /// Those that the step does not name are left out.
    pub constants: Vec<(&'static str, DecimalComplex)>,
    pub converge: Option<f64>,
}

impl Recurrence {
    /// The Mandelbrot-type set of a step, from 0. Of one of our formulas' names, only the text is taken.
    pub fn new(step: impl Into<String>) -> Self {
        let step = step.into();
        let step = NAMED.iter().find(|named| named.name == step).map_or(step, |named| named.text.to_owned());
        Self { step, power: None, start: "0".into(), fixed_c: None, constants: Vec::new(), converge: None }
    }

    pub fn hybrid(steps: &[String]) -> Self {
        let are_alike = steps.iter().all(|step| *step == steps[0]);
        Self::new(if are_alike { steps[0].clone() } else { steps.join("; ") })
    }

    pub fn with_power(self, power: impl ToString) -> Self {
        Self { power: Some(power.to_string()), ..self }
    }

    pub fn starting_at(self, start: impl Into<String>) -> Self {
        Self { start: start.into(), ..self }
    }

    pub fn julia(self, c: DecimalComplex) -> Self {
        Self { fixed_c: Some(c), ..self.starting_at("c") }
    }

    /// The same set on another plane, where `map` gives the point from the pixel c.
    pub fn on_plane(self, map: &str) -> Self {
        let step = if self.fixed_c.is_none() { substituted(&self.step, "c", map) } else { self.step };
        let start = if self.start == "c" { map.to_owned() } else { substituted(&self.start, "c", map) };
        Self { step, start, ..self }
    }

    /// The same orbits, less their first point. The step must not read zp.
    pub fn one_step_on(self) -> Self {
        let step = if self.fixed_c.is_some() { substituted(&self.step, "c", "k") } else { self.step.clone() };
        Self { start: substituted(&step, "z", &self.start), ..self }
    }

    /// The same with `p` for its exponents, if they are all one whole number.
    fn with_exponent_as_power(&self) -> Option<Self> {
        let (_, after) = self.step.split_once('^')?;
        let digits = after.split(|character: char| !character.is_ascii_alphanumeric() && character != '.').next()?;
        let power = digits.parse::<u32>().ok().filter(|power| *power > 1 && self.power.is_none())?;
        Some(Self { step: self.step.replacen(&format!("^{power}"), "^p", 1), ..self.clone() }.with_power(power))
    }

    /// The same under the name of our formula that has its text, if there is one.
    fn named(self) -> Self {
        let by_name = |it: &Self| {
            let named = NAMED.iter().find(|named| named.text == it.step)?;
            Some(Self { step: named.name.to_owned(), ..it.clone() })
        };
        by_name(&self).or_else(|| by_name(&self.with_exponent_as_power()?)).unwrap_or(self)
    }

    /// Sets the scene's formula. An error names `field`.
    pub fn apply(mut self, field: Field<'_>, import: &mut Import<'_>) -> Parsed<()> {
        let julia = match self.fixed_c.take() {
            Some(c) if self.start == "c" => Some(c),
            // A Julia set's orbits start at the pixel itself, so here c becomes a constant.
            Some(c) => {
                self.step = substituted(&self.step, "c", "k");
                self.constants.push(("k", c));
                None
            }
            None => None,
        };
        let step = &self.step;
        self.constants.retain(|(name, _)| substituted(step, name, "") != *step);
        let pair = |number: &DecimalComplex| format!("{},{}", number.re, number.im);
        let constants: Vec<_> = self.constants.iter().map(|(name, value)| format!("{name}={}", pair(value))).collect();
        let Self { step, power, start, converge, .. } = self.named();
        let keys = [
            ("let", Some(constants.join(";")).filter(|text| !text.is_empty())),
            ("formula", Some(step)),
            ("power", power),
            ("julia", julia.as_ref().map(pair)),
            ("start", Some(start).filter(|_| julia.is_none())),
            ("converge", Some(converge.map_or("none".to_owned(), |distance| format!("{distance:e}")))),
        ];
        for (key, value) in keys {
            // What the formula brings by itself is left unset, so that it follows the next formula too.
            if let Some(value) = value.filter(|value| import.scene.get(key).as_ref() != Some(value)) {
                import.derive(key, value, field)?;
            }
        }
        Ok(())
    }
}
