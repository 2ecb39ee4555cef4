//! Dual numbers: a value, with its first-order change across a pixel and an estimate of its rounding error.

use super::number::{AxisMap, Number};
use crate::backend::program::PROMISE_PIXELS;
use crate::number::FloatExp;
use glam::DVec2;
use num_complex::Complex64;
use std::f64::consts::SQRT_2;

/// A rounding error is taken to turn its value this way. It is along no axis, so no fold or product hides it.
const ROUNDING_DIRECTION: Complex64 = Complex64::new(0.6, 0.8);

fn larger(one: FloatExp, other: FloatExp) -> FloatExp {
    if one.exceeds(other) { one } else { other }
}

#[derive(Clone)]
pub(super) struct Dual<N> {
    pub value: N,
    pub rounded: FloatExp,
    /// The changes for a pixel to the right, for a pixel up, and for all the rounding so far.
    changes: [FloatExp; 3],
}

impl<N: Number> Dual<N> {
    pub fn new(value: N, changes: [FloatExp; 3]) -> Self {
        Self { rounded: value.rounded(), value, changes }
    }

    pub fn constant(value: N) -> Self {
        Self::new(value, [FloatExp::ZERO; 3])
    }

    /// The `value` of an analytic function of this number, which has the derivative `slope` here.
    pub fn chained(&self, value: N, slope: FloatExp) -> Self {
        Self::new(value, self.changes.map(|change| change * slope))
    }

    pub fn mapped(&self, map: AxisMap) -> Self {
        Self::new(self.value.mapped(map), self.changes.map(|change| change.mapped(map)))
    }

    /// The sum is rounded by `epsilon` of the larger term, which counts most where the terms cancel.
    pub fn plus(&self, other: &Self, epsilon: FloatExp) -> Self {
        let changes = std::array::from_fn(|axis| self.changes[axis] + other.changes[axis]);
        Self::new(self.value.plus(&other.value), changes).with_error(larger(self.rounded, other.rounded) * epsilon)
    }

    pub fn times(&self, other: &Self) -> Self {
        let change = |axis: usize| self.changes[axis] * other.rounded + other.changes[axis] * self.rounded;
        Self::new(self.value.times(&other.value), std::array::from_fn(change))
    }

    pub fn with_error(mut self, error: FloatExp) -> Self {
        self.changes[2] = self.changes[2] + error * ROUNDING_DIRECTION;
        self
    }

    pub fn pixel_changes(&self) -> [FloatExp; 2] {
        [self.changes[0], self.changes[1]]
    }

    pub fn error(&self) -> FloatExp {
        self.changes[2]
    }

    pub fn is_zero(&self) -> bool {
        self.rounded.mantissa == Complex64::ZERO
    }

    /// To first order, no point within 1/50 pixel has a value farther off than this is long.
    pub fn reach(&self) -> FloatExp {
        larger(self.changes[0], self.changes[1]) * (PROMISE_PIXELS * SQRT_2)
    }

    /// Whether some point within 1/50 pixel may have the value 0, or for a real number, the other sign.
    pub fn is_near_zero(&self) -> bool {
        self.reach().exceeds(self.rounded)
    }

    /// The gradients on the screen of ln|value| and of arg value.
    pub fn log_gradients(&self) -> [DVec2; 2] {
        let [right, up] = [0, 1].map(|axis| (self.changes[axis] / self.rounded).to_complex());
        [DVec2::new(right.re, up.re), DVec2::new(right.im, up.im)]
    }
}
