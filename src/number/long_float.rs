//! Real floating point of any length, for the reference orbits of derived formulas, whose terms may be of
//! any size.
//!
//! Results are truncated, and may be off in their last few bits. An orbit has guard bits to spare, and
//! that makes the elementary functions several times as fast as correctly rounded ones.

use super::big::shifted;
use super::{Decimal, RealFloatExp, ZERO_EXPONENT};
use dashu_int::IBig;
use dashu_int::ops::BitTest;
use std::ops::{Add, Mul, Neg, Sub};

/// Arguments of exp, sin and cos above 2 to this power saturate.
const MAX_ARGUMENT_LOG2: i64 = 24;

/// `mantissa` · 2^`exponent`. A result has as many `bits` as the longer operand.
#[derive(Clone, Debug, Default)]
pub(crate) struct LongFloat {
    mantissa: IBig,
    exponent: i64,
    bits: usize,
}

impl LongFloat {
    pub(super) fn new(mantissa: IBig, exponent: i64, bits: usize) -> Self {
        let excess = mantissa.bit_len().saturating_sub(bits);
        let exponent = (exponent + excess as i64).min(-i64::from(ZERO_EXPONENT));
        if exponent < ZERO_EXPONENT.into() {
            return Self { bits, ..Self::default() };
        }
        Self { mantissa: mantissa >> excess, exponent, bits }
    }

    pub fn from_decimal(value: &Decimal, bits: usize) -> Self {
        let exponent = if value.is_zero() { 0 } else { value.log2() as i64 - bits as i64 };
        Self::new(value.to_fixed(-exponent), exponent, bits)
    }

    pub fn from_floatexp(value: RealFloatExp, bits: usize) -> Self {
        Self::new(IBig::from((value.mantissa * 2f64.powi(52)) as i64), i64::from(value.exponent) - 52, bits)
    }

    /// This number · 2^`bits`, rounded down.
    pub(super) fn to_fixed(&self, bits: usize) -> IBig {
        shifted(self.mantissa.clone(), self.exponent + bits as i64)
    }

    pub fn to_floatexp(&self) -> RealFloatExp {
        // Keeps as many leading bits as fit an i64.
        let dropped = self.mantissa.bit_len().saturating_sub(62);
        let leading = i64::try_from(&self.mantissa >> dropped).unwrap_or_default();
        RealFloatExp::new(leading as f64, (self.exponent + dropped as i64) as i32)
    }

    pub fn is_zero(&self) -> bool {
        self.mantissa.is_zero()
    }

    pub fn is_negative(&self) -> bool {
        self.mantissa < IBig::ZERO
    }

    /// About log₂ of the size.
    fn magnitude(&self) -> i64 {
        if self.is_zero() { i64::MIN / 2 } else { self.exponent + self.mantissa.bit_len() as i64 }
    }

    /// Another number of this length.
    fn like(&self, value: impl Into<RealFloatExp>) -> Self {
        Self::from_floatexp(value.into(), self.bits)
    }

    fn with_bits(&self, bits: usize) -> Self {
        Self::new(self.mantissa.clone(), self.exponent, bits)
    }

    fn over(&self, divisor: u32) -> Self {
        let padding = self.bits + 32 - self.mantissa.bit_len().min(self.bits);
        Self::new((&self.mantissa << padding) / divisor, self.exponent - padding as i64, self.bits)
    }

    /// Zero gives zero, here and in [`Self::ln`] and [`Self::powf`].
    pub fn reciprocal(&self) -> Self {
        if self.is_zero() {
            return self.clone();
        }
        let shift = self.bits + self.mantissa.bit_len();
        Self::new((IBig::ONE << shift) / &self.mantissa, -self.exponent - shift as i64, self.bits)
    }

    /// The Taylor series of exp at this number over 2^halvings, with its terms summed by their index
    /// modulo 4, and those halvings. They make the series short, and squaring undoes them.
    fn exponential_series(&self) -> ([Self; 4], i64) {
        let halvings = (self.magnitude() + self.bits.isqrt() as i64).max(0);
        let mut x = self.with_bits(self.bits + halvings as usize + 16);
        x.exponent -= halvings;
        let mut term = x.like(1.0);
        let mut sums = [term.clone(), x.like(0.0), x.like(0.0), x.like(0.0)];
        for index in 1u32.. {
            term = (&term * &x).over(index);
            if term.is_zero() || term.magnitude() < x.magnitude() - x.bits as i64 {
                break;
            }
            sums[index as usize % 4] = &sums[index as usize % 4] + &term;
        }
        (sums, halvings)
    }

    pub fn exp(&self) -> Self {
        if self.magnitude() > MAX_ARGUMENT_LOG2 {
            return self.like(self.to_floatexp().exp());
        }
        let ([a, b, c, d], halvings) = self.exponential_series();
        (0..halvings).fold(&(&a + &b) + &(&c + &d), |root, _| &root * &root).with_bits(self.bits)
    }

    pub fn cos_sin(&self) -> [Self; 2] {
        if self.magnitude() > MAX_ARGUMENT_LOG2 {
            let angle = self.to_floatexp().to_f64();
            return [self.like(angle.cos()), self.like(angle.sin())];
        }
        let ([a, b, c, d], halvings) = self.exponential_series();
        let doubled = |[cos, sin]: [Self; 2], _| [&(&cos + &sin) * &(&cos - &sin), &(&cos + &cos) * &sin];
        (0..halvings).fold([&a - &c, &b - &d], doubled).map(|part| part.with_bits(self.bits))
    }

    /// x + x·ratio/3 + x·ratio²/5 + …, for a tiny ratio: atanh x if that is x², and atan x if it is −x².
    fn odd_series(&self, ratio: &Self) -> Self {
        let (mut power, mut sum) = (self.clone(), self.clone());
        for divisor in (3..).step_by(2).take(self.bits / 16) {
            power = &power * ratio;
            if power.is_zero() || power.magnitude() < self.magnitude() - self.bits as i64 {
                break;
            }
            sum = &sum + &power.over(divisor);
        }
        sum
    }

    /// Corrects the f64 result y, by log x = y + 2·atanh((x − e^y) / (x + e^y)). x must not be negative.
    pub fn ln(&self) -> Self {
        if self.is_zero() {
            return self.clone();
        }
        let guess = self.like(self.to_floatexp().ln());
        let near = guess.exp();
        let ratio = &(self - &near) * &(self + &near).reciprocal();
        let half_correction = ratio.odd_series(&(&ratio * &ratio));
        &guess + &(&half_correction + &half_correction)
    }

    /// Corrects the f64 result, by the angle that is left once the vector is turned back by it.
    pub fn atan2(&self, x: &Self) -> Self {
        let guess = self.like(self.to_floatexp().atan2(x.to_floatexp())).with_bits(self.bits.max(x.bits));
        let [cos, sin] = guess.cos_sin();
        let tangent = &(&(self * &cos) - &(x * &sin)) * &(&(x * &cos) + &(self * &sin)).reciprocal();
        &guess + &tangent.odd_series(&-&(&tangent * &tangent))
    }

    pub fn powf(&self, power: &Self) -> Self {
        if self.is_zero() { self.clone() } else { (&self.ln() * power).exp() }
    }
}

impl Neg for &LongFloat {
    type Output = LongFloat;
    fn neg(self) -> LongFloat {
        LongFloat { mantissa: -&self.mantissa, exponent: self.exponent, bits: self.bits }
    }
}

impl Add for &LongFloat {
    type Output = LongFloat;
    fn add(self, other: Self) -> LongFloat {
        let bits = self.bits.max(other.bits);
        let (larger, smaller) = if self.magnitude() >= other.magnitude() { (self, other) } else { (other, self) };
        if smaller.is_zero() || smaller.magnitude() < larger.magnitude() - bits as i64 {
            return larger.with_bits(bits);
        }
        let (coarse, fine) = if self.exponent >= other.exponent { (self, other) } else { (other, self) };
        let aligned = &coarse.mantissa << (coarse.exponent - fine.exponent) as usize;
        LongFloat::new(aligned + &fine.mantissa, fine.exponent, bits)
    }
}

impl Sub for &LongFloat {
    type Output = LongFloat;
    fn sub(self, other: Self) -> LongFloat {
        self + &-other
    }
}

impl Mul for &LongFloat {
    type Output = LongFloat;
    fn mul(self, other: Self) -> LongFloat {
        LongFloat::new(&self.mantissa * &other.mantissa, self.exponent + other.exponent, self.bits.max(other.bits))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn long(text: &str) -> LongFloat {
        LongFloat::from_decimal(&text.parse().unwrap(), 1000)
    }

    #[test]
    fn elementary_functions_give_known_digits() {
        let digits = |value: LongFloat| Decimal::from_fixed(&value.to_fixed(224), 224, 40).to_string();
        assert_eq!(digits(long("1").exp()), "2.7182818284590452353602874713526624977572");
        assert_eq!(digits(long("2").ln()), "0.6931471805599453094172321214581765680755");
        assert_eq!(digits(long("0").atan2(&long("-3"))), "3.1415926535897932384626433832795028841972");
        assert_eq!(digits(long("2").powf(&long("0.5"))), "1.4142135623730950488016887242096980785697");
    }

    #[test]
    fn inverse_functions_agree_to_nearly_the_last_bit() {
        for text in ["0.7", "3.1", "1e-400", "0.0002"] {
            let x = long(text);
            let [cos, sin] = x.cos_sin();
            for got in [x.ln().exp(), sin.atan2(&cos), x.reciprocal().reciprocal(), -&(-&sin).atan2(&cos)] {
                assert!((&got - &x).to_floatexp().log2() < x.to_floatexp().log2() - 980.0, "{text}");
            }
        }
    }
}
