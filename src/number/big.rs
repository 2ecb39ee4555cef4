//! Complex fixed point of any length, with the arithmetic that root finding needs.
//!
//! A product is rounded down to the last bit, so errors are absolute: small values have fewer
//! significant bits than large ones.

use super::{Decimal, DecimalComplex, FloatExp, Fraction};
use dashu_int::ops::{BitTest, SquareRoot, UnsignedAbs};
use dashu_int::{IBig, UBig};
use num_complex::Complex64;
use std::ops::{Add, Mul, Sub};

/// From this length, a square's two products are worth a thread each.
const PARALLEL_BITS: usize = 24_000;

/// `value` · 2^`shift`, rounded down.
pub(super) fn shifted(value: IBig, shift: i64) -> IBig {
    if shift >= 0 { value << shift as usize } else { value >> -shift as usize }
}

/// arctan(1/`n`) · 2^`bits`, by its Taylor series.
fn arc_cotangent(n: u32, bits: usize) -> IBig {
    let mut power = (IBig::ONE << bits) / n;
    let mut sum = IBig::ZERO;
    let mut divisor = 1u32;
    while !power.is_zero() {
        sum += &power / divisor;
        power = -power / (n * n);
        divisor += 2;
    }
    sum
}

/// (`re` + i·`im`) / 2^`bits`. A result has as many bits as the longer operand.
#[derive(Clone, Debug, Default, PartialEq)]
#[cfg_attr(web, derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Big {
    re: IBig,
    im: IBig,
    bits: usize,
}

impl Big {
    pub const ONE: Self = Self { re: IBig::ONE, im: IBig::ZERO, bits: 0 };

    pub fn whole(value: UBig) -> Self {
        Self { re: value.into(), ..Self::default() }
    }

    pub fn from_decimal(value: &DecimalComplex, bits: usize) -> Self {
        Self { re: value.re.to_fixed(bits as i64), im: value.im.to_fixed(bits as i64), bits }
    }

    pub fn from_floatexp(value: FloatExp, bits: usize) -> Self {
        // A mantissa is below 2, so times 2⁶⁰ it is a whole number that fits an i64.
        let shift = i64::from(value.exponent) - 60 + bits as i64;
        let part = |part: f64| shifted(IBig::from((part * 2f64.powi(60)) as i64), shift);
        Self { re: part(value.mantissa.re), im: part(value.mantissa.im), bits }
    }

    /// e^(2πi·`turn`), by Machin's formula for π. The angle is halved many times so that the
    /// Taylor series of exp is short, and the sum is then squared as often.
    pub fn on_circle(turn: &Fraction, bits: usize) -> Self {
        let halvings = bits.isqrt();
        let working_bits = bits + halvings + 64;
        let tau = arc_cotangent(5, working_bits) * 32 - arc_cotangent(239, working_bits) * 8;
        let angle =
            Self { re: IBig::ZERO, im: (tau * &turn.numerator / &turn.denominator) >> halvings, bits: working_bits };
        let mut term = Self::ONE;
        let mut sum = Self::ONE;
        for divisor in 1u32.. {
            let product = &term * &angle;
            term = Self { re: product.re / divisor, im: product.im / divisor, bits: working_bits };
            if term.re.is_zero() && term.im.is_zero() {
                break;
            }
            sum = &sum + &term;
        }
        (0..halvings).fold(sum, |sum, _| sum.squared()).with_bits(bits)
    }

    /// From the real and imaginary parts, as integers with `bits` after the point.
    pub(super) fn from_parts([re, im]: [IBig; 2], bits: usize) -> Self {
        Self { re, im, bits }
    }

    /// The reverse of [`Self::from_parts`].
    pub(super) fn parts(&self, bits: usize) -> [IBig; 2] {
        let Self { re, im, .. } = self.clone().with_bits(bits);
        [re, im]
    }

    pub fn bits(&self) -> usize {
        self.bits
    }

    /// The same number with `bits` after the point, rounded down.
    pub fn with_bits(self, bits: usize) -> Self {
        let shift = bits as i64 - self.bits as i64;
        Self { re: shifted(self.re, shift), im: shifted(self.im, shift), bits }
    }

    pub fn to_floatexp(&self) -> FloatExp {
        // Keeps as many leading bits as fit an i64.
        let dropped = self.re.bit_len().max(self.im.bit_len()).saturating_sub(62);
        let [re, im] = [&self.re, &self.im].map(|part| i64::try_from(part >> dropped).unwrap_or_default() as f64);
        FloatExp::new(Complex64::new(re, im), dropped as i32 - self.bits as i32)
    }

    /// Rounded to `places` decimal places.
    pub fn to_decimal(&self, places: usize) -> DecimalComplex {
        let [re, im] = [&self.re, &self.im].map(|part| Decimal::from_fixed(part, self.bits, places));
        DecimalComplex { re, im }
    }

    /// This number + `offset`.
    pub fn moved(&self, offset: FloatExp) -> Self {
        self + &Self::from_floatexp(offset, self.bits)
    }

    pub fn times(&self, factor: u32) -> Self {
        Self { re: &self.re * factor, im: &self.im * factor, bits: self.bits }
    }

    fn squared(&self) -> Self {
        let re = || (&self.re + &self.im) * (&self.re - &self.im);
        let im = || (&self.re * &self.im) << 1;
        let (re, im): (IBig, IBig) = if self.bits < PARALLEL_BITS { (re(), im()) } else { rayon::join(re, im) };
        Self { re: re >> self.bits, im: im >> self.bits, bits: self.bits }
    }

    pub fn powu(&self, power: u32) -> Self {
        match power {
            0 => Self::ONE,
            1 => self.clone(),
            2 => self.squared(),
            _ if power % 2 == 1 => &self.powu(power - 1) * self,
            _ => self.powu(power / 2).squared(),
        }
    }

    /// z^`power` + `c`.
    pub fn step(&self, power: u32, c: &Self) -> Self {
        self.powu(power).plus(c)
    }

    /// The `degree`th root of the modulus.
    pub fn modulus_root(&self, degree: usize) -> Self {
        let modulus: UBig = ((&self.re).unsigned_abs().sqr() + (&self.im).unsigned_abs().sqr()).sqrt();
        Self { re: (modulus << (self.bits * (degree - 1))).nth_root(degree).into(), im: IBig::ZERO, bits: self.bits }
    }

    /// This number · `factor` / `divisor`, rounded once. `None` if the divisor is zero.
    pub fn scaled(&self, factor: &Self, divisor: &Self) -> Option<Self> {
        let norm = &divisor.re * &divisor.re + &divisor.im * &divisor.im;
        let conjugate = Self { re: divisor.re.clone(), im: -&divisor.im, bits: divisor.bits };
        let product = self.exact_product(factor).exact_product(&conjugate);
        let part = |part| shifted(part, divisor.bits as i64 - factor.bits as i64) / &norm;
        (!norm.is_zero()).then(|| Self { re: part(product.re), im: part(product.im), bits: self.bits })
    }

    fn exact_product(&self, other: &Self) -> Self {
        let re = &self.re * &other.re - &self.im * &other.im;
        let im = &self.re * &other.im + &self.im * &other.re;
        Self { re, im, bits: self.bits + other.bits }
    }

    fn plus(self, other: &Self) -> Self {
        if self.bits > other.bits {
            return other.clone().plus(&self);
        }
        let Self { re, im, bits } = if self.bits == other.bits { self } else { self.with_bits(other.bits) };
        Self { re: re + &other.re, im: im + &other.im, bits }
    }
}

impl Add for &Big {
    type Output = Big;
    fn add(self, other: Self) -> Big {
        self.clone().plus(other)
    }
}

impl Sub for &Big {
    type Output = Big;
    fn sub(self, other: Self) -> Big {
        Big { re: -&other.re, im: -&other.im, bits: other.bits }.plus(self)
    }
}

impl Mul for &Big {
    type Output = Big;
    fn mul(self, other: Self) -> Big {
        self.exact_product(other).with_bits(self.bits.max(other.bits))
    }
}

#[test]
fn points_on_the_circle_are_roots_of_unity_to_the_last_bits() {
    for (turn, order) in [("1/3", 3), ("5/7", 7), ("0.01", 100)] {
        let turn: Fraction = turn.parse().unwrap();
        let point = Big::on_circle(&turn, 2000);
        assert!(
            (point.to_floatexp().to_complex() - Complex64::cis(std::f64::consts::TAU * turn.to_f64())).norm() < 1e-15
        );
        assert!((&point.powu(order) - &Big::ONE).to_floatexp().log2() < -1985.0);
    }
}
