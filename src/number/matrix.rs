//! A real 2×2 matrix of any size, for the Jacobians of formulas that are not conformal. The twin of
//! `shaders/derived/matrix.wgsl`.

use super::{FloatExp, RealFloatExp, ZERO_EXPONENT, exp2i, floor_log2};
use glam::{DMat2, DVec2};
use num_complex::Complex64;
use std::ops::{Add, Mul};

/// `mantissa` · 2^`exponent`, where the mantissa's largest entry lies in [1, 2).
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(web, derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct FloatExpMatrix {
    pub mantissa: DMat2,
    pub exponent: i32,
}

impl FloatExpMatrix {
    pub const ZERO: Self = Self { mantissa: DMat2::ZERO, exponent: ZERO_EXPONENT };
    pub const IDENTITY: Self = Self { mantissa: DMat2::IDENTITY, exponent: 0 };

    #[inline]
    pub fn new(mantissa: DMat2, exponent: i32) -> Self {
        // Without their signs, floats order as their bits do.
        let largest =
            f64::from_bits(mantissa.to_cols_array().iter().fold(0, |bits, entry| bits.max(entry.abs().to_bits())));
        if largest < f64::MIN_POSITIVE {
            return Self::ZERO;
        }
        let shift = floor_log2(largest);
        Self { mantissa: mantissa * exp2i(-shift), exponent: (exponent + shift).clamp(ZERO_EXPONENT, -ZERO_EXPONENT) }
    }

    /// The matrix that multiplies by a complex number.
    pub fn of_factor(factor: FloatExp) -> Self {
        let Complex64 { re, im } = factor.mantissa;
        Self::new(DMat2::from_cols_array(&[re, im, -im, re]), factor.exponent)
    }

    pub fn from_rows(entries: [RealFloatExp; 4]) -> Self {
        let exponent = entries.iter().map(|entry| entry.exponent).fold(ZERO_EXPONENT, i32::max);
        Self { mantissa: DMat2::from_cols_array(&entries.map(|entry| entry.scaled_to(exponent))).transpose(), exponent }
    }

    pub fn to_rows(self) -> [RealFloatExp; 4] {
        self.mantissa.transpose().to_cols_array().map(|entry| RealFloatExp::new(entry, self.exponent))
    }

    /// This matrix / 2^`exponent`.
    #[inline]
    pub fn scaled_to(self, exponent: i32) -> DMat2 {
        self.mantissa * exp2i((self.exponent - exponent).min(1020))
    }

    /// a·u + b·v, normalised only once.
    #[inline]
    pub fn combination((a, u): (Self, FloatExp), (b, v): (Self, FloatExp)) -> FloatExp {
        let exponent = (a.exponent + u.exponent).max(b.exponent + v.exponent);
        let term = |matrix: Self, vector: FloatExp| {
            matrix.mantissa
                * DVec2::new(vector.mantissa.re, vector.mantissa.im)
                * exp2i(matrix.exponent + vector.exponent - exponent)
        };
        let sum = term(a, u) + term(b, v);
        FloatExp::new(Complex64::new(sum.x, sum.y), exponent)
    }

    /// The same for matrices: a·m + b·n.
    #[inline]
    pub fn sum_of_products((a, m): (Self, Self), (b, n): (Self, Self)) -> Self {
        let exponent = (a.exponent + m.exponent).max(b.exponent + n.exponent);
        let term =
            |left: Self, right: Self| left.mantissa * right.mantissa * exp2i(left.exponent + right.exponent - exponent);
        Self::new(term(a, m) + term(b, n), exponent)
    }

    pub fn transposed(self) -> Self {
        Self { mantissa: self.mantissa.transpose(), ..self }
    }

    /// The a and b for which it maps z to a·z + b·conj(z).
    pub fn conformal_parts(self) -> [FloatExp; 2] {
        let [a, c, b, d] = self.mantissa.to_cols_array();
        [Complex64::new(a + d, c - b), Complex64::new(a - d, c + b)].map(|part| FloatExp::new(part, self.exponent - 1))
    }

    /// The most that it stretches any vector: its larger singular value.
    pub fn norm(self) -> RealFloatExp {
        let [a, c, b, d] = self.mantissa.to_cols_array();
        RealFloatExp::new(DVec2::new(a + d, c - b).length() + DVec2::new(a - d, c + b).length(), self.exponent - 1)
    }

    /// `None` if it is singular.
    pub fn inverse(self) -> Option<Self> {
        (self.mantissa.determinant().abs() > 1e-300).then(|| Self::new(self.mantissa.inverse(), -self.exponent))
    }
}

impl Add for FloatExpMatrix {
    type Output = Self;
    #[inline]
    fn add(self, other: Self) -> Self {
        let exponent = self.exponent.max(other.exponent);
        Self::new(self.scaled_to(exponent) + other.scaled_to(exponent), exponent)
    }
}

impl Mul for FloatExpMatrix {
    type Output = Self;
    #[inline]
    fn mul(self, other: Self) -> Self {
        Self::new(self.mantissa * other.mantissa, self.exponent + other.exponent)
    }
}

impl Mul<f64> for FloatExpMatrix {
    type Output = Self;
    fn mul(self, factor: f64) -> Self {
        Self::new(self.mantissa * factor, self.exponent)
    }
}

/// The complex number stands for a vector.
impl Mul<FloatExp> for FloatExpMatrix {
    type Output = FloatExp;
    #[inline]
    fn mul(self, vector: FloatExp) -> FloatExp {
        let product = self.mantissa * DVec2::new(vector.mantissa.re, vector.mantissa.im);
        FloatExp::new(Complex64::new(product.x, product.y), self.exponent + vector.exponent)
    }
}
