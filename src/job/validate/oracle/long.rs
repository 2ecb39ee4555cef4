//! Plain iteration in long fixed-point numbers. It shares no arithmetic with the back ends' reference orbits.

use super::float::Float;
use super::orbits::Orbit;
use crate::number::{Decimal, DecimalComplex, FloatExp};
use dashu_int::IBig;
use dashu_int::ops::BitTest;
use num_complex::Complex64;
use std::f64::consts::LN_2;

/// A point beyond 2 to this power has passed every escape radius, and c is lost beside it.
const ESCAPED_LOG2: f64 = 100.0;

/// (`re` + i·`im`) / 2^`bits`. The operands of an operation have the same number of bits.
#[derive(Clone)]
pub(super) struct Long {
    pub re: IBig,
    pub im: IBig,
    pub bits: usize,
}

impl Long {
    pub fn from_decimal(value: &DecimalComplex, bits: usize) -> Self {
        Self { re: value.re.to_fixed(bits as i64), im: value.im.to_fixed(bits as i64), bits }
    }

    pub fn from_floatexp(value: FloatExp, bits: usize) -> Self {
        let shift = i64::from(value.exponent) + bits as i64 - 60;
        let part = |mantissa: f64| {
            let digits = IBig::from((mantissa * 2f64.powi(60)) as i64);
            if shift >= 0 { digits << shift as usize } else { digits >> -shift as usize }
        };
        Self { re: part(value.mantissa.re), im: part(value.mantissa.im), bits }
    }

    pub fn rounded(&self) -> FloatExp {
        let dropped = self.re.bit_len().max(self.im.bit_len()).saturating_sub(60);
        let [re, im] = [&self.re, &self.im].map(|part| (part >> dropped).to_f64().value());
        FloatExp::new(Complex64::new(re, im), dropped as i32 - self.bits as i32)
    }

    pub fn plus(&self, other: &Self) -> Self {
        Self { re: &self.re + &other.re, im: &self.im + &other.im, bits: self.bits }
    }

    pub fn times(&self, other: &Self) -> Self {
        let re = &self.re * &other.re - &self.im * &other.im;
        let im = &self.re * &other.im + &self.im * &other.re;
        Self { re: re >> self.bits, im: im >> self.bits, bits: self.bits }
    }

    /// Times 2^`doublings`.
    pub fn doubled(self, doublings: i32) -> Self {
        let shift = doublings.unsigned_abs() as usize;
        let [re, im] = [self.re, self.im].map(|part| if doublings >= 0 { part << shift } else { part >> shift });
        Self { re, im, bits: self.bits }
    }

    /// Rounds towards zero, so that the terms of a series do reach it.
    fn over(&self, divisor: i64) -> Self {
        Self { re: &self.re / divisor, im: &self.im / divisor, bits: self.bits }
    }

    fn is_zero(&self) -> bool {
        self.re.is_zero() && self.im.is_zero()
    }

    /// By repeated squaring.
    fn whole_power(&self, power: u32) -> Self {
        let mut result = self.clone();
        for bit in (0..power.ilog2()).rev() {
            result = result.times(&result);
            if (power >> bit) & 1 == 1 {
                result = result.times(self);
            }
        }
        result
    }

    /// Sums the Taylor series for a small part of the argument, and squares it back up.
    pub fn exp(&self) -> Self {
        let halvings = (self.rounded().exponent + 10).max(0);
        let small = self.over(1 << halvings);
        let mut term = Self::from_floatexp(FloatExp::ONE, self.bits);
        let mut sum = term.clone();
        for divisor in 1.. {
            term = term.times(&small).over(divisor);
            if term.is_zero() {
                break;
            }
            sum = sum.plus(&term);
        }
        (0..halvings).fold(sum, |sum, _| sum.times(&sum))
    }

    /// The principal logarithm: f64's estimate, corrected by a series.
    fn ln(&self) -> Self {
        let rounded = self.rounded();
        let estimate = Complex64::new(rounded.log2() * LN_2, rounded.mantissa.arg());
        let estimate = Self::from_floatexp(estimate.into(), self.bits);
        estimate.plus(&self.times(&estimate.over(-1).exp()).ln_near_one())
    }

    /// By the series for ln(1 + u).
    pub fn ln_near_one(&self) -> Self {
        let residual = self.plus(&Self::from_floatexp(FloatExp::ONE * -1.0, self.bits));
        let mut sum = Self::from_floatexp(FloatExp::ZERO, self.bits);
        let mut power = residual.clone();
        for divisor in 1.. {
            let term = power.over(if divisor % 2 == 1 { divisor } else { -divisor });
            if term.is_zero() {
                break;
            }
            sum = sum.plus(&term);
            power = power.times(&residual);
        }
        sum
    }
}

/// An orbit in long numbers.
#[derive(Clone)]
pub(super) struct LongOrbit {
    z: Long,
    rounded: FloatExp,
    c: Long,
    power: f64,
    /// The decimal that the power was written as, unless it is whole.
    real_power: Option<Long>,
}

impl LongOrbit {
    pub fn new(z: Long, c: Long, power: f64) -> Self {
        let real_power = (power.fract() != 0.0).then(|| {
            let re = power.to_string().parse().expect("a finite f64 prints as a decimal");
            Long::from_decimal(&DecimalComplex { re, im: Decimal::default() }, z.bits)
        });
        Self { rounded: z.rounded(), z, c, power, real_power }
    }

    /// The time of one step, relative to one of z² + c in f64.
    pub fn step_cost(bits: usize, power: f64) -> u64 {
        let words = bits.div_ceil(64) as u64;
        let products = if power.fract() == 0.0 { 2 * u64::from((power as u32).ilog2()) - 1 } else { 40 + 12 * words };
        products * (60 + words * words / 3)
    }
}

impl<F: Float> Orbit<F> for LongOrbit {
    fn point(&self) -> F {
        F::from_floatexp(self.rounded)
    }

    fn step(&mut self) {
        let raised_log2 = self.rounded.log2() * self.power;
        if raised_log2 > ESCAPED_LOG2 {
            // With a high power, the long number would have millions of digits.
            self.rounded = self.rounded.raised(self.power);
            return;
        }
        self.z = match &self.real_power {
            _ if raised_log2 < -(self.z.bits as f64) => self.c.clone(),
            None => self.z.whole_power(self.power as u32).plus(&self.c),
            Some(power) => self.z.ln().times(power).exp().plus(&self.c),
        };
        self.rounded = self.z.rounded();
    }
}
