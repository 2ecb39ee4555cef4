//! The values of keys, parsed from text. An error is the reason, to be shown after the key.

use super::MAX_ITERATIONS;
use super::overlays::MAX_CURVES;
use super::view::{MAX_COORDINATE, ZOOM_LOG2_RANGE};
use crate::error::{quoted, unknown};
use crate::names::is_spelling_of;
use crate::number::spelling::{self, comma_advice, complex_parts, plain_degrees, plain_number, whole_number_in};
use crate::number::{Decimal, DecimalComplex};
use crate::shading::QUANTILES;
use glam::UVec2;

const MAX_SIDE: u32 = 65_535;
/// A smooth count is up to 1 above its n.
const MAX_SMOOTH_COUNT: f64 = (MAX_ITERATIONS + 1) as f64;
/// `2k` and `hd` each have two meanings, and are left out.
const NAMED_SIZES: [(&[&str], [u32; 2]); 8] = [
    (&["360p"], [640, 360]),
    (&["480p"], [854, 480]),
    (&["720p"], [1280, 720]),
    (&["1080p", "full-hd", "fhd"], [1920, 1080]),
    (&["1440p", "qhd"], [2560, 1440]),
    (&["2160p", "4k", "uhd"], [3840, 2160]),
    (&["2880p", "5k"], [5120, 2880]),
    (&["4320p", "8k"], [7680, 4320]),
];

pub(super) type Parsed<T> = Result<T, String>;

pub(super) fn or_auto<T>(text: &str, parse: impl FnOnce(&str) -> Parsed<T>) -> Parsed<Option<T>> {
    if is_spelling_of(text, "auto") { Ok(None) } else { parse(text).map(Some) }
}

pub(super) fn is_none(text: &str) -> bool {
    is_spelling_of(text, "none")
}

/// Parses `plain`, the plain spelling of `text`.
fn checked(text: &str, plain: &str, accept: impl Fn(f64) -> bool, wanted: &str) -> Parsed<f64> {
    let value = plain.parse().ok().filter(|value: &f64| value.is_finite() && accept(*value));
    value.ok_or_else(|| format!("{} is not {wanted}{}", quoted(text), comma_advice(plain)))
}

pub(super) fn number(text: &str, accept: impl Fn(f64) -> bool, wanted: &str) -> Parsed<f64> {
    checked(text, &plain_number(text), accept, wanted)
}

pub(super) fn degrees(text: &str) -> Parsed<f64> {
    checked(text, &plain_degrees(text), |_| true, "an angle in degrees")
}

pub(super) fn count(text: &str, max: u32) -> Parsed<u32> {
    long_count(text, max.into()).map(|value| value as u32)
}

pub(super) fn long_count(text: &str, max: u64) -> Parsed<u64> {
    whole_number_in(text, 1..=max)?.ok_or_else(|| {
        format!("{} is not a whole number from 1 to the limit of {max}{}", quoted(text), comma_advice(text))
    })
}

pub(super) fn coordinate(text: &str) -> Parsed<Decimal> {
    let value: Decimal = text.parse()?;
    if value.log2() > MAX_COORDINATE.log2() + 1e-9 {
        return Err(format!("{} is past the limit of ±1e6; the sets lie near 0", quoted(text)));
    }
    Ok(value)
}

pub(super) fn zoom(text: &str) -> Parsed<Decimal> {
    let value: Decimal = text.strip_suffix(['x', 'X', '×']).unwrap_or(text).parse()?;
    if !value.is_positive() || !ZOOM_LOG2_RANGE.contains(&value.log2()) {
        return Err(format!("{} is outside the limits of 1e-6 and 1e100000", quoted(text)));
    }
    Ok(value)
}

pub(super) fn point(text: &str) -> Parsed<Option<DecimalComplex>> {
    if let [re, re_fraction, im, im_fraction] = Vec::from_iter(text.split(',').take(5).map(str::trim))[..] {
        let pair = quoted(&format!("{re}.{re_fraction},{im}.{im_fraction}"));
        return Err(format!("{} has three commas; with decimal points it is {pair}", quoted(text)));
    }
    match complex_parts(text) {
        Some([re, im]) => Ok(Some(DecimalComplex { re: coordinate(&re)?, im: coordinate(&im)? })),
        None if is_none(text) => Ok(None),
        None => Err(format!("{} is not a pair RE,IM such as -0.8,0.156 or -0.8+0.156i, or none", quoted(text))),
    }
}

pub(super) fn list<T>(text: &str, parse: impl Fn(&str) -> Parsed<T>) -> Parsed<Vec<T>> {
    if text.split(',').count() > MAX_CURVES {
        return Err(format!("the list is past the limit of {MAX_CURVES} entries"));
    }
    if is_none(text) { Ok(Vec::new()) } else { text.split(',').map(parse).collect() }
}

/// Parses a list of counts, and resamples it linearly to the number of quantiles that the colouring takes.
pub(super) fn histogram(text: &str) -> Parsed<Vec<f64>> {
    let count = |text: &str| number(text, |count| count.abs() <= MAX_SMOOTH_COUNT, "a count");
    let counts: Vec<f64> = text.split(',').take(QUANTILES + 2).map(count).collect::<Parsed<_>>()?;
    if !(2..=QUANTILES + 1).contains(&counts.len()) || !counts.is_sorted() {
        return Err(format!("give 2 to {} counts in rising order, as in '3,10,500'", QUANTILES + 1));
    }
    let quantile = |index: usize| {
        let place = (index * (counts.len() - 1)) as f64 / QUANTILES as f64;
        let below = counts[place as usize];
        let above = counts[place.ceil() as usize];
        below + place.fract() * (above - below)
    };
    Ok((0..=QUANTILES).map(quantile).collect())
}

pub(super) fn size(text: &str) -> Parsed<UVec2> {
    let named = NAMED_SIZES.iter().find(|(names, _)| names.iter().any(|name| is_spelling_of(text, name)));
    if let Some((_, size)) = named {
        return Ok(UVec2::from(*size));
    }
    let sides = text.strip_suffix("px").unwrap_or(text).split_once(['x', 'X', '×', '*']);
    let (width, height) = sides.ok_or_else(|| format!("{} is not WxH, such as 1920x1080, nor 4k", quoted(text)))?;
    Ok(UVec2::new(count(width, MAX_SIDE)?, count(height, MAX_SIDE)?))
}

/// The one of `choices` that `text` names.
pub(super) fn choice<'a, T>(
    kind: &str,
    text: &str,
    choices: &'a [T],
    name: fn(&T) -> &'static str,
    remedy: &str,
) -> Parsed<&'a T> {
    let found = choices.iter().find(|choice| is_spelling_of(text, name(choice)));
    found.ok_or_else(|| unknown(kind, text, choices.iter().map(name), remedy))
}

/// A warning, if `text` is a valid value for `key` but was probably meant as another.
pub(crate) fn other_reading(key: &str, text: &str) -> Option<String> {
    let typed = quoted(text);
    match key {
        "julia" | "pole" | "orbit" => {
            let real = spelling::read_with_decimal_comma(text)?;
            let DecimalComplex { re, im } = point(text).ok()??;
            Some(format!("{key}: {typed} is read as {re} + {im}i; for the real number {real}, write {real},0"))
        }
        "zoom" | "escape-radius" | "count-origin" | "count-scale" | "memory" if text.ends_with(".000") => {
            let thousands = spelling::read_as_thousands(text)?;
            let decimal = text.strip_suffix(".000")?;
            Some(format!("{key}: {typed} is read as {decimal}; for thousands, write {thousands}"))
        }
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_histogram_reaches_as_high_as_any_count() {
        assert_eq!(histogram("3,2e10,1000000000000000.5").unwrap()[QUANTILES], 1e15 + 0.5);
        assert!(histogram("3,2e15").is_err());
    }
}
