//! A point that has been found.

use crate::number::{Big, DecimalComplex, FloatExp};
use std::f64::consts::{LOG2_10, LOG10_2};

/// Extra low bits, which absorb accumulated rounding error.
pub(super) const GUARD_BITS: usize = 64;
/// Unless told otherwise, a point is given to this many digits of the feature that it belongs to.
const FEATURE_DIGITS: usize = 12;

/// The fractional bits needed to resolve a length, including the guard bits.
pub(crate) fn bits_for(length: FloatExp) -> usize {
    (-length.exponent).max(0) as usize + GUARD_BITS
}

pub(super) fn bits_for_places(places: usize) -> usize {
    (places as f64 * LOG2_10) as usize + GUARD_BITS
}

/// The decimal places that resolve a length.
pub(super) fn places_for(length: FloatExp) -> usize {
    (-length.log2() * LOG10_2).max(0.0).ceil() as usize + FEATURE_DIGITS
}

/// A length as text, to the digits that a [`FloatExp`] can be trusted with.
pub(super) fn length_text(length: FloatExp) -> String {
    Big::from_floatexp(length.abs(), bits_for(length)).to_decimal(places_for(length)).re.to_string()
}

/// A point of the plane. Its coordinates are decimal text, which [`Scene::set`](crate::Scene::set) accepts.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(web, derive(serde::Serialize, serde::Deserialize))]
pub struct Point {
    pub(crate) exact: Big,
    pub(super) places: usize,
}

impl Point {
    pub(crate) fn decimal(&self) -> DecimalComplex {
        self.exact.to_decimal(self.places)
    }

    /// The real part.
    pub fn re(&self) -> String {
        self.decimal().re.to_string()
    }

    /// The imaginary part.
    pub fn im(&self) -> String {
        self.decimal().im.to_string()
    }

    /// The real and imaginary parts, rounded.
    pub fn to_f64(&self) -> [f64; 2] {
        let rounded = self.exact.to_floatexp().to_complex();
        [rounded.re, rounded.im]
    }

    pub(super) fn offset_from(&self, origin: &Big) -> FloatExp {
        (&self.exact - origin).to_floatexp()
    }
}
