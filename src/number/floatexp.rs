//! Floatexp: a float with an integer exponent of its own, for magnitudes such as 1e-20000.
//! The twin of `shaders/number/floatexp.wgsl`.
//!
//! This one is complex, and its two components share the exponent. So precision is 53 bits relative
//! to the larger of them.

use glam::Vec2;
use num_complex::Complex64;
use std::ops::{Add, Div, Mul, Sub};

/// The exponent of zero. Exponents saturate here and at its negative, so that sums of them, and
/// their multiples by a power below 64, fit an i32.
pub(crate) const ZERO_EXPONENT: i32 = -(1 << 25);

/// 2^`exponent`, or 0 below f64's normal range, made by writing the exponent bits.
pub(crate) fn exp2i(exponent: i32) -> f64 {
    f64::from_bits(((exponent.clamp(-1023, 1023) + 1023) as u64) << 52)
}

/// log₂ of a positive number, rounded down, read from its exponent bits.
#[inline]
pub(crate) fn floor_log2(value: f64) -> i32 {
    (value.to_bits() >> 52) as i32 - 1023
}

/// `mantissa` · 2^`exponent`, where the mantissa's larger component lies in [1, 2).
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(web, derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct FloatExp {
    pub mantissa: Complex64,
    pub exponent: i32,
}

impl FloatExp {
    pub const ZERO: Self = Self { mantissa: Complex64::ZERO, exponent: ZERO_EXPONENT };
    pub const ONE: Self = Self { mantissa: Complex64::ONE, exponent: 0 };

    /// `mantissa` · 2^`exponent`, normalised. A subnormal mantissa counts as zero.
    #[inline]
    pub fn new(mantissa: Complex64, exponent: i32) -> Self {
        // Without their signs, floats order as their bits do.
        let larger_bits = mantissa.re.abs().to_bits().max(mantissa.im.abs().to_bits());
        let biased_exponent = (larger_bits >> 52) as i32;
        if biased_exponent == 0 {
            return Self::ZERO;
        }
        let shift = biased_exponent - 1023;
        Self {
            mantissa: mantissa * exp2i(-shift),
            exponent: exponent.saturating_add(shift).clamp(ZERO_EXPONENT, -ZERO_EXPONENT),
        }
    }

    /// The positive real number 2^`log2`.
    pub fn from_log2(log2: f64) -> Self {
        Self::new((log2 - log2.floor()).exp2().into(), log2.floor() as i32)
    }

    /// This number / 2^`exponent`: zero below f64's range, and saturated above it.
    #[inline]
    pub fn scaled_to(self, exponent: i32) -> Complex64 {
        self.mantissa * exp2i((self.exponent - exponent).min(1020))
    }

    /// The nearest plain number: zero below f64's range, and saturated above it.
    #[inline]
    pub fn to_complex(self) -> Complex64 {
        self.scaled_to(0)
    }

    pub fn mantissa_f32(self) -> Vec2 {
        super::narrowed(self.mantissa)
    }

    /// The modulus, as a real number.
    #[inline]
    pub fn abs(self) -> Self {
        Self::new(self.mantissa.norm_sqr().sqrt().into(), self.exponent)
    }

    /// Whether its modulus is greater than `other`'s.
    #[inline]
    pub fn exceeds(self, other: Self) -> bool {
        let exponent = self.exponent.max(other.exponent);
        self.scaled_to(exponent).norm_sqr() > other.scaled_to(exponent).norm_sqr()
    }

    /// log₂ of the modulus. Zero gives [`ZERO_EXPONENT`].
    pub fn log2(self) -> f64 {
        f64::from(self.exponent) + 0.5 * self.mantissa.norm_sqr().max(1.0).log2()
    }

    /// Good for powers below 64.
    #[inline]
    pub fn powu(self, power: u32) -> Self {
        if power == 1 {
            return self;
        }
        Self::new(self.mantissa.powu(power), self.exponent.saturating_mul(power as i32))
    }
}

impl From<Complex64> for FloatExp {
    #[inline]
    fn from(value: Complex64) -> Self {
        Self::new(value, 0)
    }
}

impl Add for FloatExp {
    type Output = Self;
    #[inline]
    fn add(self, other: Self) -> Self {
        let exponent = self.exponent.max(other.exponent);
        Self::new(self.scaled_to(exponent) + other.scaled_to(exponent), exponent)
    }
}

impl Sub for FloatExp {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        self.add(Self { mantissa: -other.mantissa, ..other })
    }
}

impl Mul for FloatExp {
    type Output = Self;
    #[inline]
    fn mul(self, other: Self) -> Self {
        Self::new(self.mantissa * other.mantissa, self.exponent + other.exponent)
    }
}

impl Mul<Complex64> for FloatExp {
    type Output = Self;
    #[inline]
    fn mul(self, factor: Complex64) -> Self {
        Self::new(self.mantissa * factor, self.exponent)
    }
}

impl Mul<f64> for FloatExp {
    type Output = Self;
    #[inline]
    fn mul(self, factor: f64) -> Self {
        Self::new(self.mantissa * factor, self.exponent)
    }
}

/// Dividing by zero gives the largest number there is, never a NaN.
impl Div for FloatExp {
    type Output = Self;
    #[inline]
    fn div(self, other: Self) -> Self {
        let divisor = if other.mantissa == Complex64::ZERO { Complex64::ONE } else { other.mantissa };
        Self::new(self.mantissa / divisor, self.exponent - other.exponent)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn arithmetic_agrees_with_plain_complex_numbers_at_any_scale() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..1000 {
            let [a, b] = [(); 2].map(|()| Complex64::new(random.f64() - 0.5, random.f64() - 0.5) * 100.0);
            let scale = random.i32(-100_000..100_000);
            let (x, y) = (FloatExp::new(a, scale), FloatExp::new(b, scale));
            for (got, exact) in [
                ((x + y).scaled_to(scale), a + b),
                ((x - y).scaled_to(scale), a - b),
                ((x * y).scaled_to(2 * scale), a * b),
                ((x / y).to_complex(), a / b),
                (x.powu(5).scaled_to(5 * scale), a.powu(5)),
            ] {
                assert!((got - exact).norm() <= 1e-14 * exact.norm(), "{got} is not {exact}");
            }
        }
    }

    #[test]
    fn zero_and_extremes_stay_finite() {
        let tiny = FloatExp::from_log2(-70_000.5);
        assert_eq!(tiny + FloatExp::ZERO, tiny);
        assert_eq!(tiny * FloatExp::ZERO, FloatExp::ZERO);
        assert_eq!(tiny.to_complex(), Complex64::ZERO);
        assert_eq!(tiny.log2(), -70_000.5);
        assert_eq!((FloatExp::ONE / FloatExp::ZERO).exponent, -ZERO_EXPONENT);
        assert_eq!(tiny.powu(63).powu(63).powu(63).exponent, ZERO_EXPONENT);
    }
}
