//! Numbers as people type and paste them, reduced to the form that `str::parse` takes.

use crate::error::quoted;
use dashu_int::UBig;
use std::ops::RangeInclusive;

/// 2 to this is past the deepest zoom.
const MAX_BINARY_EXPONENT: u32 = 400_000;
const SUPERSCRIPT_DIGITS: [char; 10] = ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶', '⁷', '⁸', '⁹'];

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

fn without_sign(text: &str) -> &str {
    text.strip_prefix(['-', '+']).unwrap_or(text)
}

/// Without spaces, with a plain minus, and with `^` before what was raised.
fn plain_characters(text: &str) -> String {
    let mut plain = String::new();
    let mut is_raised = false;
    for character in text.chars() {
        let raised = match SUPERSCRIPT_DIGITS.iter().position(|digit| *digit == character) {
            Some(digit) => char::from_digit(digit as u32, 10),
            None => (character == '⁻').then_some('-'),
        };
        if raised.is_some() && !is_raised {
            plain.push('^');
        }
        is_raised = raised.is_some();
        match raised.unwrap_or(character) {
            // Zero-width spaces, direction marks and byte order marks.
            '\u{200b}'..='\u{200f}' | '\u{2060}' | '\u{feff}' => {}
            // Hyphens, dashes and minus signs.
            '\u{2010}'..='\u{2013}' | '\u{2212}' | '\u{ff0d}' => plain.push('-'),
            space if space.is_whitespace() => {}
            other => plain.push(other),
        }
    }
    plain
}

/// Whether `whole` is digits in groups of three, as 1,000,000 is.
fn is_grouped(whole: &str, separator: char) -> bool {
    let Some((first, rest)) = without_sign(whole).split_once(separator) else { return false };
    let is_group = |group: &str| group.len() == 3 && is_digits(group);
    is_digits(first) && first.len() <= 3 && !first.starts_with('0') && rest.split(separator).all(is_group)
}

/// Removes the separators of thousands, unless the only one could as well be a decimal mark.
fn without_separators(number: &str) -> String {
    if is_grouped(number, '.') && number.matches('.').count() > 1 {
        return number.replace('.', "");
    }
    let (whole, rest) = number.split_at(number.find('.').unwrap_or(number.len()));
    // Nobody writes three zeros after a decimal comma.
    let may_be_decimal_comma = whole.matches(',').count() == 1 && rest.is_empty() && !whole.ends_with(",000");
    match [',', '_', '\'', '’'].into_iter().find(|separator| is_grouped(whole, *separator)) {
        Some(separator) if !may_be_decimal_comma => whole.replace(separator, "") + rest,
        _ => number.to_owned(),
    }
}

/// `2.5x10^30`, `10^50` or `2^100`, written with `e` or in full.
fn from_power(text: &str) -> Option<String> {
    let (before, exponent) = text.split_once('^').or_else(|| text.split_once("**"))?;
    let exponent = exponent.trim_start_matches(['(', '{']).trim_end_matches([')', '}']);
    if before == "2" {
        let exponent = exponent.parse::<u32>().ok().filter(|exponent| *exponent <= MAX_BINARY_EXPONENT)?;
        return Some((UBig::ONE << exponent as usize).to_string());
    }
    let mantissa = match before.strip_suffix("10")? {
        sign @ ("" | "-" | "+") => format!("{sign}1"),
        factor => without_separators(factor.strip_suffix(['x', 'X', '×', '*', '·', '⋅'])?),
    };
    Some(format!("{mantissa}e{exponent}"))
}

/// A number in its plainest spelling. Text that is no number stays so.
pub(crate) fn plain_number(text: &str) -> String {
    let plain = plain_characters(text);
    from_power(&plain).unwrap_or_else(|| without_separators(&plain))
}

/// The number of thousands that `text` is, if its one point separates them, as in `10.000`.
pub(crate) fn read_as_thousands(text: &str) -> Option<String> {
    let plain = plain_number(text);
    is_grouped(&plain, '.').then(|| plain.replace('.', ""))
}

/// The same for a whole number, where a comma can only separate thousands, and `k` and `M` may follow.
/// Fails if it has two readings.
pub(crate) fn plain_whole_number(text: &str) -> Result<String, String> {
    let plain = plain_number(text);
    if let Some(thousands) = read_as_thousands(&plain) {
        let decimal = plain.trim_end_matches('0').trim_end_matches('.');
        return Err(format!(
            "{} is ambiguous: it could be {thousands} or {decimal}; write the one meant",
            quoted(text)
        ));
    }
    let multiple = |suffixes: [char; 2], exponent: u32| {
        plain.strip_suffix(suffixes).map(|number| format!("{}e{exponent}", without_separators(number)))
    };
    let grouped = is_grouped(&plain, ',').then(|| plain.replace(',', ""));
    Ok(grouped.or_else(|| multiple(['k', 'K'], 3)).or_else(|| multiple(['m', 'M'], 6)).unwrap_or(plain))
}

/// The whole number that `text` spells, if it is one within `range`, which must end below 2⁵³.
pub(crate) fn whole_number_in(text: &str, range: RangeInclusive<u64>) -> Result<Option<u64>, String> {
    let range = *range.start() as f64..=*range.end() as f64;
    let number = plain_whole_number(text)?.parse::<f64>().ok();
    Ok(number.filter(|number| number.fract() == 0.0 && range.contains(number)).map(|number| number as u64))
}

/// The plain form of an angle in degrees, which may name its unit.
pub(crate) fn plain_degrees(text: &str) -> String {
    let plain = plain_characters(text).to_lowercase();
    let without = |units: &[&str]| units.iter().find_map(|unit| plain.strip_suffix(unit));
    match without(&["radians", "rad"]).and_then(|radians| radians.parse::<f64>().ok()) {
        Some(radians) => radians.to_degrees().to_string(),
        None => plain_number(without(&["°", "º", "degrees", "degree", "deg"]).unwrap_or(&plain)),
    }
}

/// What to add to the refusal of a number, if a comma in it is the likely cause.
pub(crate) fn comma_advice(text: &str) -> String {
    let plain = plain_number(text);
    let with_point = plain.replace('.', "").replace(',', ".");
    let has_point_after_comma = plain.rfind('.') > plain.find(',');
    if plain.len() > 40 || !plain.contains(',') || has_point_after_comma || with_point.parse::<f64>().is_err() {
        String::new()
    } else if is_grouped(&plain, ',') {
        format!("; its comma is ambiguous, so write {} or {with_point}", plain.replace(',', ""))
    } else {
        format!("; with a decimal point it is {with_point}")
    }
}

/// The coefficient of a term such as `-0.5i`, `+i` or `i*2`, unless the term is real.
fn imaginary_part(term: &str) -> Option<String> {
    const UNITS: [char; 4] = ['i', 'j', 'I', 'J'];
    let unsigned = without_sign(term);
    let factor = unsigned.strip_suffix(UNITS).or_else(|| unsigned.strip_prefix(UNITS))?.trim_matches(['*', '·']);
    let sign = if term.starts_with('-') { "-" } else { "" };
    Some(format!("{sign}{}", if factor.is_empty() { "1" } else { factor }))
}

/// The real and imaginary parts of `a,b`, `(a, b)`, `a;b` or `a+bi`.
pub(crate) fn complex_parts(text: &str) -> Option<[String; 2]> {
    let plain = plain_characters(text).replace("+-", "-");
    let in_brackets = |open: char, close: char| plain.strip_prefix(open)?.strip_suffix(close);
    let plain = in_brackets('(', ')').or_else(|| in_brackets('[', ']')).unwrap_or(&plain);
    let starts_term = |at: &usize| *at > 0 && !plain[..*at].ends_with(['e', 'E', '^', '(', '{', ',', ';']);
    let last_term = plain.rmatch_indices(['+', '-']).map(|(at, _)| at).find(starts_term);
    if let Some((re, im)) = last_term.map(|at| plain.split_at(at))
        && let Some(im) = imaginary_part(im)
    {
        return Some([re.to_owned(), im]);
    }
    match plain.split_once(';').or_else(|| plain.split_once(',')) {
        Some((re, im)) => Some([re.to_owned(), imaginary_part(im).unwrap_or_else(|| im.to_owned())]),
        None => Some(["0".to_owned(), imaginary_part(plain)?]),
    }
}

/// The real number that a pair such as `-0,75` would be with a decimal comma, if that is the likelier reading.
pub(crate) fn read_with_decimal_comma(pair: &str) -> Option<String> {
    let plain = plain_characters(pair);
    let (whole, fraction) = plain.split_once(',')?;
    // No set reaches an imaginary part of 3.
    let is_unlikely_pair = whole == "-0" || fraction.len() > 1 || fraction > "2";
    let is_number = is_digits(without_sign(whole)) && is_digits(fraction) && !pair.contains(", ");
    (is_number && is_unlikely_pair && plain.len() < 40).then(|| format!("{whole}.{fraction}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn powers_and_separators_are_read_and_what_is_ambiguous_is_left() {
        for (typed, plain) in [
            ("10^50", "1e50"),
            ("-10**-3", "-1e-3"),
            ("2.5 × 10⁻³⁰", "2.5e-30"),
            ("2.5*10^(30)", "2.5e30"),
            ("2^10", "1024"),
            ("110^5", "110^5"),
            ("1,000,000", "1000000"),
            ("1.000.000", "1000000"),
            ("12'345.5", "12345.5"),
            ("1,234.5", "1234.5"),
            ("10,000", "10000"),
            ("1,500", "1,500"),
            ("0,000", "0,000"),
            ("1.000e1086", "1.000e1086"),
            ("1,00,000", "1,00,000"),
        ] {
            assert_eq!(plain_number(typed), plain);
        }
    }

    #[test]
    fn complex_numbers_are_split() {
        for (typed, parts) in [
            ("−0.8 + 0.156i", ["-0.8", "0.156"]),
            ("1e-3-2E-5j", ["1e-3", "-2E-5"]),
            ("0.3+i*0.5", ["0.3", "0.5"]),
            ("0.3 + -0.5*i", ["0.3", "-0.5"]),
            ("-i", ["0", "-1"]),
            ("(0.25, -0.1)", ["0.25", "-0.1"]),
            ("0.25,-0.1i", ["0.25", "-0.1"]),
            ("0,25;0,1", ["0,25", "0,1"]),
        ] {
            assert_eq!(complex_parts(typed).unwrap(), parts);
        }
        assert_eq!(complex_parts("0.3"), None);
    }
}
