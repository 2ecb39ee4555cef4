//! The two kinds of complex number that a formula is evaluated in.

use super::super::long::Long;
use crate::number::{DecimalComplex, FloatExp, ZERO_EXPONENT};
use dashu_int::IBig;
use dashu_int::ops::BitTest;
use num_complex::Complex64;
use std::f64::consts::{LN_2, LOG2_E};

/// Beyond 2 to this power, an argument's exponential is out of range or has no direction worth knowing.
const MAX_ARGUMENT_LOG2: i32 = 48;

/// A complex float whose range is too wide to matter. `bits` is the length of its mantissa.
pub(super) trait Number: Clone + Send + Sync {
    fn from_decimal(value: &DecimalComplex, bits: usize) -> Self;
    fn from_floatexp(value: FloatExp, bits: usize) -> Self;
    fn rounded(&self) -> FloatExp;
    fn plus(&self, other: &Self) -> Self;
    fn times(&self, other: &Self) -> Self;
    /// The number is not 0.
    fn reciprocal(&self) -> Self;
    fn exp(&self) -> Self;
    /// On the principal branch. The number is not 0.
    fn ln(&self) -> Self;
    /// Its image under a map that does not round.
    fn mapped(&self, map: AxisMap) -> Self;

    /// By repeated squaring. `power` is not 0.
    fn whole_power(&self, power: u32) -> Self {
        (0..power.ilog2()).rev().fold(self.clone(), |result, bit| {
            let square = result.times(&result);
            if (power >> bit) & 1 == 1 { square.times(self) } else { square }
        })
    }
}

/// A linear map of the plane that takes axes to axes, as a matrix by rows.
#[derive(Clone, Copy)]
pub(super) struct AxisMap([[i8; 2]; 2]);

impl AxisMap {
    pub const NEGATE: Self = Self([[-1, 0], [0, -1]]);
    pub const NEGATE_RE: Self = Self([[-1, 0], [0, 1]]);
    pub const CONJUGATE: Self = Self([[1, 0], [0, -1]]);
    pub const TIMES_I: Self = Self([[0, -1], [1, 0]]);
    pub const OVER_I: Self = Self([[0, 1], [-1, 0]]);
    pub const RE: Self = Self([[1, 0], [0, 0]]);
    pub const IM: Self = Self([[0, 1], [0, 0]]);
}

impl Number for FloatExp {
    fn from_decimal(value: &DecimalComplex, _: usize) -> Self {
        value.to_floatexp()
    }

    fn from_floatexp(value: FloatExp, _: usize) -> Self {
        value
    }

    fn rounded(&self) -> FloatExp {
        *self
    }

    fn plus(&self, other: &Self) -> Self {
        *self + *other
    }

    fn times(&self, other: &Self) -> Self {
        *self * *other
    }

    fn reciprocal(&self) -> Self {
        Self::ONE / *self
    }

    fn exp(&self) -> Self {
        let argument = self.to_complex();
        let range = -f64::from(ZERO_EXPONENT);
        Self::from_log2((argument.re * LOG2_E).clamp(-range, range)) * Complex64::cis(argument.im)
    }

    fn ln(&self) -> Self {
        // Adding zero turns −0 into 0, which puts the negative axis on the principal branch.
        ((self.mantissa + Complex64::ZERO).ln() + f64::from(self.exponent) * LN_2).into()
    }

    fn mapped(&self, AxisMap(rows): AxisMap) -> Self {
        let [re, im] = rows.map(|[x, y]| f64::from(x) * self.mantissa.re + f64::from(y) * self.mantissa.im);
        Self::new(Complex64::new(re, im), self.exponent)
    }
}

/// `mantissa` · 2^`exponent`, where the mantissa is 0 or its larger component is about 1.
#[derive(Clone)]
pub(super) struct LongFloat {
    mantissa: Long,
    exponent: i32,
}

impl LongFloat {
    /// (`re` + i·`im`) · 2^(`exponent` − `bits`), cut or padded to `bits`.
    fn new(re: IBig, im: IBig, exponent: i32, bits: usize) -> Self {
        if re.is_zero() && im.is_zero() {
            return Self { mantissa: Long { re, im, bits }, exponent: ZERO_EXPONENT };
        }
        let excess = re.bit_len().max(im.bit_len()) as i32 - bits as i32 - 1;
        let exponent = (exponent + excess).clamp(ZERO_EXPONENT, -ZERO_EXPONENT);
        Self { mantissa: Long { re, im, bits }.doubled(-excess), exponent }
    }

    fn from_fixed(value: Long, exponent: i32) -> Self {
        Self::new(value.re, value.im, exponent, value.bits)
    }
}

impl Number for LongFloat {
    fn from_decimal(value: &DecimalComplex, bits: usize) -> Self {
        let rounded = value.to_floatexp();
        let exponent = if rounded == FloatExp::ZERO { 0 } else { rounded.exponent };
        let [re, im] = [&value.re, &value.im].map(|part| part.to_fixed(bits as i64 - i64::from(exponent)));
        Self::new(re, im, exponent, bits)
    }

    fn from_floatexp(value: FloatExp, bits: usize) -> Self {
        Self::from_fixed(Long::from_floatexp(value.mantissa.into(), bits), value.exponent)
    }

    fn rounded(&self) -> FloatExp {
        let mantissa = self.mantissa.rounded();
        FloatExp::new(mantissa.mantissa, mantissa.exponent + self.exponent)
    }

    fn plus(&self, other: &Self) -> Self {
        let (larger, smaller) = if self.exponent >= other.exponent { (self, other) } else { (other, self) };
        let aligned = smaller.mantissa.clone().doubled(smaller.exponent - larger.exponent);
        Self::from_fixed(larger.mantissa.plus(&aligned), larger.exponent)
    }

    fn times(&self, other: &Self) -> Self {
        Self::from_fixed(self.mantissa.times(&other.mantissa), self.exponent + other.exponent)
    }

    fn reciprocal(&self) -> Self {
        let Long { re, im, bits } = &self.mantissa;
        let norm = re * re + im * im;
        Self::new((re << (2 * bits)) / &norm, (-im << (2 * bits)) / &norm, -self.exponent, *bits)
    }

    fn exp(&self) -> Self {
        if self.exponent > MAX_ARGUMENT_LOG2 {
            return Self::from_floatexp(self.rounded().exp(), self.mantissa.bits);
        }
        let root = Self::from_fixed(self.mantissa.clone().doubled(self.exponent.min(0)).exp(), 0);
        (0..self.exponent).fold(root, |root, _| root.times(&root))
    }

    fn ln(&self) -> Self {
        let estimate = Self::from_floatexp(self.rounded().ln(), self.mantissa.bits);
        let ratio = self.times(&estimate.mapped(AxisMap::NEGATE).exp());
        estimate.plus(&Self::from_fixed(ratio.mantissa.doubled(ratio.exponent).ln_near_one(), 0))
    }

    fn mapped(&self, AxisMap(rows): AxisMap) -> Self {
        let Long { re, im, bits } = &self.mantissa;
        let [re, im] = rows.map(|[x, y]| if y == 0 { re * x } else { im * y });
        Self::new(re, im, self.exponent, *bits)
    }
}
