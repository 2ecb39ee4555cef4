//! A point of the plane in [`LongFloat`]s, as a formula's tapes take it.

use super::{Big, FloatExp, LongFloat};

pub(crate) type LongPoint = [LongFloat; 2];

pub(crate) fn rounded(point: &LongPoint) -> FloatExp {
    point.each_ref().map(LongFloat::to_floatexp).into()
}

pub(crate) fn long_point(point: FloatExp, bits: usize) -> LongPoint {
    point.parts().map(|part| LongFloat::from_floatexp(part, bits))
}

pub(crate) fn long_difference(a: &LongPoint, b: &LongPoint) -> LongPoint {
    [&a[0] - &b[0], &a[1] - &b[1]]
}

impl Big {
    /// The same point with mantissas of `bits`.
    pub fn to_long_point(&self, bits: usize) -> LongPoint {
        self.parts(self.bits()).map(|part| LongFloat::new(part, -(self.bits() as i64), bits))
    }

    /// A point with `bits` after the binary point, rounded down.
    pub fn from_long_point(point: &LongPoint, bits: usize) -> Self {
        Self::from_parts(point.each_ref().map(|part| part.to_fixed(bits)), bits)
    }
}
