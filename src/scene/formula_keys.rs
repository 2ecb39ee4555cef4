//! The keys that make up a scene's formula.

use super::values::{Parsed, is_none, number, or_auto, point};
use crate::error::quoted;
use crate::formula::{Formula, MAX_DEGREE, Source};
use crate::number::spelling::plain_number;
use crate::number::{Decimal, DecimalComplex};
use std::collections::BTreeMap;

/// No arithmetic here tells smaller steps from rounding.
const MIN_CONVERGE: f64 = 1e-13;

pub(super) const FORMULA_KEYS: [&str; 5] = ["let", "formula", "power", "start", "converge"];

fn power(text: &str) -> Parsed<Decimal> {
    let side = if plain_number(text).starts_with('-') { "below 0, down" } else { "above 1, up" };
    let wanted = format!("a number {side} to the limit of {MAX_DEGREE}");
    number(text, |power| !(0.0..=1.0).contains(&power) && power.abs() <= MAX_DEGREE, &wanted)?;
    plain_number(text).parse()
}

/// Definitions such as `a=1,0; b=0.5,2`.
fn constants(text: &str) -> Parsed<BTreeMap<String, DecimalComplex>> {
    let constant = |definition: &str| {
        let malformed = || format!("{} is not NAME=RE,IM, such as a=0.5,-1", quoted(definition));
        let (name, value) = definition.split_once('=').ok_or_else(malformed)?;
        let real = value.parse().map(|re| DecimalComplex { re, im: Decimal::default() });
        let value = real.or_else(|_| point(value.trim())?.ok_or_else(malformed))?;
        Ok((name.trim().to_ascii_lowercase(), value))
    };
    text.split(';').map(constant).collect()
}

fn converge(text: &str) -> Parsed<Option<f64>> {
    let accept = |distance: f64| (MIN_CONVERGE..1.0).contains(&distance);
    if is_none(text) { Ok(None) } else { number(text, accept, "none or a distance from 1e-13 to below 1").map(Some) }
}

fn edit(source: &mut Source, key: &str, text: &str) -> Parsed<()> {
    match key {
        "let" if is_none(text) => source.constants.clear(),
        "let" => source.constants.extend(constants(text)?),
        "formula" => text.clone_into(&mut source.text),
        "power" => source.power = or_auto(text, power)?,
        "start" => source.start = or_auto(text, |text| Ok(text.to_owned()))?,
        _ => source.converge = or_auto(text, converge)?,
    }
    Ok(())
}

/// The formula with one of [`FORMULA_KEYS`] set.
pub(super) fn with_key(formula: &Formula, key: &str, text: &str) -> Parsed<Formula> {
    let mut edited = formula.source().clone();
    edit(&mut edited, key, text)?;
    formula.edited(|source| *source = edited).map_err(|mistake| mistake.to_string())
}

/// The value in force for one of [`FORMULA_KEYS`].
pub(super) fn value_of(source: &Source, key: &str) -> String {
    match key {
        "let" if source.constants.is_empty() => "none".to_owned(),
        "let" => {
            let definitions = source.constants.iter().map(|(name, value)| format!("{name}={},{}", value.re, value.im));
            definitions.collect::<Vec<_>>().join(";")
        }
        "formula" => source.text.clone(),
        "power" => source.power().to_string(),
        "start" => source.start().to_owned(),
        _ => source.converge().map_or("none".to_owned(), |distance| format!("{distance:e}")),
    }
}
