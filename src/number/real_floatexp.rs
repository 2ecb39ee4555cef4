//! A real floatexp number. Folds test one component of z, which may be far smaller than the other, so
//! derived formulas give each its own exponent. The twin of `shaders/derived/floatexp.wgsl`.

use super::{FloatExp, ZERO_EXPONENT, exp2i};
use num_complex::Complex64;
use std::f64::consts::{LN_2, LOG2_E};
use std::ops::{Add, Mul, Neg, Sub};

/// `mantissa` · 2^`exponent`, where the mantissa's size lies in [1, 2). Exponents saturate, so there is no
/// infinity and no NaN.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(web, derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct RealFloatExp {
    pub mantissa: f64,
    pub exponent: i32,
}

impl Default for RealFloatExp {
    fn default() -> Self {
        Self::ZERO
    }
}

impl RealFloatExp {
    pub const ZERO: Self = Self { mantissa: 0.0, exponent: ZERO_EXPONENT };
    pub const ONE: Self = Self { mantissa: 1.0, exponent: 0 };

    /// `mantissa` · 2^`exponent`, normalised. A subnormal mantissa counts as zero.
    #[inline]
    pub fn new(mantissa: f64, exponent: i32) -> Self {
        const EXPONENT_BITS: u64 = 0x7ff << 52;
        let biased_exponent = ((mantissa.to_bits() & EXPONENT_BITS) >> 52) as i32;
        if biased_exponent == 0 {
            return Self::ZERO;
        }
        Self {
            mantissa: f64::from_bits(mantissa.to_bits() & !EXPONENT_BITS | 1f64.to_bits()),
            exponent: (exponent + biased_exponent - 1023).clamp(ZERO_EXPONENT, -ZERO_EXPONENT),
        }
    }

    /// The positive number 2^`log2`.
    pub fn from_log2(log2: f64) -> Self {
        let log2 = log2.clamp(ZERO_EXPONENT.into(), (-ZERO_EXPONENT).into());
        Self::new((log2 - log2.floor()).exp2(), log2.floor() as i32)
    }

    /// This number / 2^`exponent`: zero below f64's range, and saturated above it.
    #[inline]
    pub fn scaled_to(self, exponent: i32) -> f64 {
        self.mantissa * exp2i((self.exponent - exponent).min(1020))
    }

    #[inline]
    pub fn to_f64(self) -> f64 {
        self.scaled_to(0)
    }

    /// The same, but a tiny number keeps its sign.
    #[inline]
    pub fn to_nonzero_f64(self) -> f64 {
        self.mantissa * exp2i(self.exponent.clamp(-1000, 1000))
    }

    pub fn is_zero(self) -> bool {
        self.mantissa == 0.0
    }

    pub fn abs(self) -> Self {
        Self { mantissa: self.mantissa.abs(), ..self }
    }

    /// log₂ of the size. Zero gives [`ZERO_EXPONENT`].
    pub fn log2(self) -> f64 {
        f64::from(self.exponent) + self.mantissa.abs().max(1.0).log2()
    }

    /// Zero gives zero, here and in [`Self::ln`] and [`Self::powf`].
    #[inline]
    pub fn reciprocal(self) -> Self {
        if self.is_zero() { self } else { Self::new(self.mantissa.recip(), -self.exponent) }
    }

    pub fn ln(self) -> Self {
        match self.exponent {
            _ if self.is_zero() => self,
            -1000..1000 => self.to_f64().abs().ln().into(),
            _ => (self.log2() * LN_2).into(),
        }
    }

    pub fn exp(self) -> Self {
        let x = self.to_f64();
        if x.abs() < 700.0 { x.exp().into() } else { Self::from_log2(x * LOG2_E) }
    }

    pub fn sin(self) -> Self {
        if self.exponent < -100 { self } else { self.to_f64().sin().into() }
    }

    pub fn atan2(self, x: Self) -> Self {
        if x.mantissa > 0.0 && self.exponent < x.exponent - 100 {
            return self * x.reciprocal();
        }
        let exponent = self.exponent.max(x.exponent);
        // A y that underflows keeps its sign, which tells the side of the branch cut.
        self.scaled_to(exponent).atan2(x.scaled_to(exponent) + 0.0).into()
    }

    pub fn powf(self, power: f64) -> Self {
        if self.is_zero() {
            return self;
        }
        // The fused product keeps the bits that a large exponent would crowd out.
        let whole = (power * f64::from(self.exponent)).round();
        let rest = power.mul_add(self.exponent.into(), -whole) + power * self.mantissa.abs().log2();
        Self::from_log2(whole + rest.round()) * Self::from((rest - rest.round()).exp2())
    }
}

impl From<f64> for RealFloatExp {
    #[inline]
    fn from(value: f64) -> Self {
        Self::new(value, 0)
    }
}

impl From<[RealFloatExp; 2]> for FloatExp {
    #[inline]
    fn from([re, im]: [RealFloatExp; 2]) -> Self {
        let exponent = re.exponent.max(im.exponent);
        Self { mantissa: Complex64::new(re.scaled_to(exponent), im.scaled_to(exponent)), exponent }
    }
}

impl FloatExp {
    #[inline]
    pub fn parts(self) -> [RealFloatExp; 2] {
        [self.mantissa.re, self.mantissa.im].map(|part| RealFloatExp::new(part, self.exponent))
    }
}

impl Neg for RealFloatExp {
    type Output = Self;
    #[inline]
    fn neg(self) -> Self {
        Self { mantissa: 0.0 - self.mantissa, ..self }
    }
}

impl Add for RealFloatExp {
    type Output = Self;
    #[inline]
    fn add(self, other: Self) -> Self {
        let exponent = self.exponent.max(other.exponent);
        Self::new(self.scaled_to(exponent) + other.scaled_to(exponent), exponent)
    }
}

impl Sub for RealFloatExp {
    type Output = Self;
    #[inline]
    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl Mul for RealFloatExp {
    type Output = Self;
    #[inline]
    fn mul(self, other: Self) -> Self {
        Self::new(self.mantissa * other.mantissa, self.exponent + other.exponent)
    }
}
