//! Exact decimal numbers of any length: coordinates and zooms as people write them.

use super::FloatExp;
use super::big::shifted;
use super::spelling::{comma_advice, plain_number};
use crate::error::quoted;
use dashu_int::ops::{BitTest, DivRem, UnsignedAbs};
use dashu_int::{IBig, UBig};
use num_complex::Complex64;
use std::f64::consts::{LOG2_10, LOG10_2};
use std::fmt;
use std::ops::{Add, Mul, Neg};
use std::str::FromStr;

/// The most digits that a number may have when it is written without an exponent.
const MAX_DIGITS: usize = 1_000_000;

/// `digits` · 10^`exponent`, with no trailing zeros in `digits`.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
#[cfg_attr(web, derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Decimal {
    digits: IBig,
    exponent: i64,
}

/// 10^`exponent`, or 1 if that is negative.
fn power_of_ten(exponent: i64) -> IBig {
    UBig::from(10u8).pow(exponent.max(0) as usize).into()
}

/// The quotient rounded to the nearest integer; `divisor` is positive.
fn divide_rounding(dividend: IBig, divisor: &IBig) -> IBig {
    let half = dividend.signum() * (divisor >> 1);
    (dividend + half) / divisor
}

/// `value` · 2^`shift`, rounded to the nearest integer.
fn shifted_rounding(value: IBig, shift: i64) -> IBig {
    let doubled = shifted(value, shift + 1);
    shifted(doubled + 1, -1)
}

impl Decimal {
    fn new(mut digits: IBig, mut exponent: i64) -> Self {
        if digits.is_zero() {
            return Self::default();
        }
        // Each trailing decimal zero needs a trailing binary zero, which bounds their number. They are
        // removed in halving powers of two, so that a million of them are quick.
        let max_zeros = digits.trailing_zeros().unwrap_or_default();
        let bits = usize::BITS - max_zeros.leading_zeros();
        for step in (0..bits).rev().map(|bit| 1 << bit) {
            let (quotient, remainder) = (&digits).div_rem(power_of_ten(step));
            if remainder.is_zero() {
                digits = quotient;
                exponent += step;
            }
        }
        Self { digits, exponent }
    }

    /// 2^`log2` to nine significant digits.
    pub fn from_log2(log2: f64) -> Self {
        let log10 = log2 * LOG10_2;
        let exponent = log10.floor() - 8.0;
        Self::new(IBig::from(10f64.powf(log10 - exponent).round() as i64), exponent as i64)
    }

    /// `value` · 2^`exponent`, rounded to `places` decimal places.
    fn from_binary(value: f64, exponent: i32, places: i64) -> Self {
        let scaled = IBig::from((value * 2f64.powi(60)) as i64) * power_of_ten(places);
        Self::new(shifted_rounding(scaled, i64::from(exponent) - 60), -places.max(0))
    }

    /// `value` / 2^`bits`, rounded to `places` decimal places.
    pub fn from_fixed(value: &IBig, bits: usize, places: usize) -> Self {
        let scaled = value * power_of_ten(places as i64);
        Self::new(shifted_rounding(scaled, -(bits as i64)), -(places as i64))
    }

    /// How many digits follow the point.
    pub fn places(&self) -> usize {
        (-self.exponent).max(0) as usize
    }

    pub fn is_positive(&self) -> bool {
        self.digits > IBig::ZERO
    }

    pub fn is_zero(&self) -> bool {
        self.digits.is_zero()
    }

    /// About how many bits it takes when it is written out in full.
    pub fn size_in_bits(&self) -> usize {
        self.digits.bit_len() + (self.exponent.abs() as f64 * LOG2_10) as usize
    }

    /// The number, if it is whole and fits.
    pub fn to_whole(&self) -> Option<i64> {
        (0..19).contains(&self.exponent).then(|| (&self.digits * power_of_ten(self.exponent)).try_into().ok())?
    }

    pub fn to_f64(&self) -> f64 {
        self.to_floatexp().to_complex().re
    }

    /// 1 over the number, if that is a decimal of modest length.
    pub fn reciprocal(&self) -> Option<Self> {
        const PLACES: i64 = 40;
        let (quotient, remainder) = (!self.is_zero()).then(|| power_of_ten(PLACES).div_rem(&self.digits))?;
        remainder.is_zero().then(|| Self::new(quotient, -PLACES - self.exponent))
    }

    /// The integer nearest to this number · 2^`bits`.
    pub fn to_fixed(&self, bits: i64) -> IBig {
        let dividend = shifted(&self.digits * power_of_ten(self.exponent), bits);
        divide_rounding(dividend, &power_of_ten(-self.exponent))
    }

    /// log₂ of the magnitude; −∞ for zero.
    pub fn log2(&self) -> f64 {
        let magnitude = (&self.digits).unsigned_abs();
        let dropped = magnitude.bit_len().saturating_sub(64);
        (magnitude >> dropped).to_f64().value().log2() + dropped as f64 + self.exponent as f64 * LOG2_10
    }

    fn to_floatexp(&self) -> FloatExp {
        if self.digits.is_zero() {
            return FloatExp::ZERO;
        }
        // An integer of about 80 bits, which is more than an f64 keeps.
        let exponent = self.log2() as i64 - 80;
        FloatExp::new(self.to_fixed(-exponent).to_f64().value().into(), exponent as i32)
    }

    /// This number + `sign` · `other`, exactly.
    fn plus(&self, other: &Self, sign: i8) -> Self {
        let exponent = self.exponent.min(other.exponent);
        let aligned = |number: &Self| &number.digits * power_of_ten(number.exponent - exponent);
        Self::new(aligned(self) + aligned(other) * sign, exponent)
    }

    pub fn midpoint(&self, other: &Self) -> Self {
        let sum = self.plus(other, 1);
        Self::new(sum.digits * 5, sum.exponent - 1)
    }
}

impl From<i64> for Decimal {
    fn from(whole: i64) -> Self {
        Self::new(whole.into(), 0)
    }
}

impl Add for &Decimal {
    type Output = Decimal;

    fn add(self, other: Self) -> Decimal {
        self.plus(other, 1)
    }
}

impl Mul for &Decimal {
    type Output = Decimal;

    fn mul(self, other: Self) -> Decimal {
        Decimal::new(&self.digits * &other.digits, self.exponent + other.exponent)
    }
}

impl Neg for Decimal {
    type Output = Self;

    fn neg(self) -> Self {
        Self { digits: -self.digits, ..self }
    }
}

impl Mul<u32> for Decimal {
    type Output = Self;

    fn mul(self, factor: u32) -> Self {
        Self::new(self.digits * factor, self.exponent)
    }
}

impl FromStr for Decimal {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let malformed =
            || format!("{} is not a decimal number such as -0.75 or 1.5e300{}", quoted(text), comma_advice(text));
        let too_long =
            || format!("{} is past the limit of {MAX_DIGITS} digits, the exponent's worth included", quoted(text));
        let plain = plain_number(text);
        let (body, exponent) = plain.split_once(['e', 'E']).unwrap_or((&plain, "0"));
        let unsigned = body.strip_prefix(['-', '+']).unwrap_or(body);
        let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));
        let digits = [whole, fraction].concat();
        let is_number = |part: &str| !part.is_empty() && part.bytes().all(|byte| byte.is_ascii_digit());
        if !is_number(&digits) || !is_number(exponent.strip_prefix(['-', '+']).unwrap_or(exponent)) {
            return Err(malformed());
        }
        let exponent: i32 = exponent.parse().map_err(|_| too_long())?;
        let digits = digits.trim_start_matches('0');
        let significant = digits.trim_end_matches('0');
        let exponent = i64::from(exponent) + (digits.len() - significant.len()) as i64 - fraction.len() as i64;
        // Counted as it would be written out in full, so that whatever is read can be saved and read again.
        if (significant.len() as i64 + exponent.max(0)).max(-exponent) > MAX_DIGITS as i64 {
            return Err(too_long());
        }
        let magnitude: IBig = format!("0{significant}").parse().map_err(|_| malformed())?;
        Ok(Self::new(if body.starts_with('-') { -magnitude } else { magnitude }, exponent))
    }
}

impl fmt::Display for Decimal {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let sign = if self.digits < IBig::ZERO { "-" } else { "" };
        let digits = (&self.digits).unsigned_abs().to_string();
        let whole_digits = digits.len() as i64 + self.exponent;
        match whole_digits {
            -6..=0 => write!(out, "{sign}0.{}{digits}", "0".repeat(-whole_digits as usize)),
            1..=6 if self.exponent >= 0 => write!(out, "{sign}{digits}{}", "0".repeat(self.exponent as usize)),
            _ => {
                let point = if (1..=6).contains(&whole_digits) { whole_digits } else { 1 };
                let (whole, fraction) = digits.split_at(point as usize);
                write!(out, "{sign}{whole}{}{fraction}", if fraction.is_empty() { "" } else { "." })?;
                if point == whole_digits { Ok(()) } else { write!(out, "e{}", whole_digits - 1) }
            }
        }
    }
}

/// An exact point of the plane.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[cfg_attr(web, derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct DecimalComplex {
    pub re: Decimal,
    pub im: Decimal,
}

impl DecimalComplex {
    pub fn to_floatexp(&self) -> FloatExp {
        self.re.to_floatexp() + self.im.to_floatexp() * Complex64::I
    }

    pub fn to_complex(&self) -> Complex64 {
        Complex64::new(self.re.to_f64(), self.im.to_f64())
    }

    /// The difference, subtracted exactly and then rounded.
    pub fn offset_from(&self, origin: &Self) -> FloatExp {
        Self { re: self.re.plus(&origin.re, -1), im: self.im.plus(&origin.im, -1) }.to_floatexp()
    }

    /// This point moved by `offset`, which is rounded to about 2^`resolution_log2`. Digits finer
    /// than that are kept, so zooming out and in again returns to the same place.
    pub fn moved(&self, offset: FloatExp, resolution_log2: f64) -> Self {
        let places = (-resolution_log2 * LOG10_2).ceil() as i64;
        let step = |value: f64| Decimal::from_binary(value, offset.exponent, places);
        Self { re: self.re.plus(&step(offset.mantissa.re), 1), im: self.im.plus(&step(offset.mantissa.im), 1) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn decimal(text: &str) -> Decimal {
        text.parse().unwrap()
    }

    #[test]
    fn spellings_print_in_one_form() {
        for (written, printed) in [
            ("1.000e1086", "1e1086"),
            ("7E401", "7e401"),
            ("1.00e014", "1e14"),
            ("-.750", "-0.75"),
            ("+3000.", "3000"),
            ("-0", "0"),
            ("12.5e-3", "0.0125"),
            ("1234567", "1.234567e6"),
            ("-1.25e-40", "-1.25e-40"),
            (" 123.456 ", "123.456"),
            ("−0.743 643\u{202f}887\n037 e–2", "-0.00743643887037"),
        ] {
            assert_eq!(decimal(written).to_string(), printed);
            assert_eq!(decimal(printed), decimal(written));
        }
    }

    #[test]
    fn what_is_no_finite_decimal_is_refused() {
        for text in ["", "NaN", "inf", "1e", "e5", ".", "1.2.3", "--1", "1e+-2", "0x10", "1_0", "1,5"] {
            assert!(text.parse::<Decimal>().unwrap_err().contains("not a decimal"), "{text}");
        }
        for text in ["1e99999999999999999999", "1e-1000001", "0.01e-999999", &"1".repeat(1_000_001)] {
            assert!(text.parse::<Decimal>().unwrap_err().contains("limit"));
        }
    }

    #[test]
    fn conversions_are_correctly_rounded() {
        assert_eq!(decimal("-0.75").to_fixed(4), IBig::from(-12));
        assert_eq!(decimal("0.1").to_fixed(10), IBig::from(102));
        assert_eq!(decimal("0.1").to_floatexp().to_complex().re, 0.1);
        assert!((decimal("1e22522").log2() - 22522.0 * LOG2_10).abs() < 1e-9);
        assert_eq!(Decimal::from_log2(decimal("2.899e22522").log2()), decimal("2.899e22522"));
    }

    #[test]
    fn a_midpoint_is_exact_and_drops_any_number_of_zeros() {
        assert_eq!(decimal("-0.75").midpoint(&decimal("1e-20")), decimal("-0.374999999999999999995"));
        for nines in [1, 2, 7, 8, 64, 1000] {
            let below = decimal(&format!("1.{}", "9".repeat(nines)));
            assert_eq!(below.midpoint(&decimal(&format!("1e-{nines}"))), decimal("1"));
        }
    }

    #[test]
    fn a_tiny_move_keeps_every_digit() {
        let start = DecimalComplex { re: decimal("-0.75"), im: decimal("1e-3000") };
        let offset = FloatExp::new(Complex64::new(1.0, -1.5), -5000);
        let end = start.moved(offset, -5040.0);
        assert!((end.offset_from(&start) - offset).log2() < -5040.0);
        assert_eq!(end.moved(offset * -1.0, -5040.0), start);
    }
}
