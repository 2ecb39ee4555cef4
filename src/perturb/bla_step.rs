//! One step of bilinear approximation, as it is stored.
//!
//! While δ is small beside Z, many iterations collapse to one step δ ← A·δ + B·δc. The method is
//! Zhuoran's, as Claude Heiland-Allen describes it in "Deep zoom theory and practice (again)"
//! (see [`super`]). These steps differ from those in two ways:
//!
//! - A step keeps two more terms, δ ← A·δ·(1 + s·δ + t·δ²) + B·δc, which widens the range of δ
//!   that it is valid for.
//! - What a step drops, relative to its result, is about (S·|δ|)³ + T·|δc|. Nodes store S and T in
//!   place of a validity radius. So one table serves every view, and each pixel decides how much
//!   error it can afford.

use crate::layout::shared_struct;
use crate::number::{FloatExp, widened};
use glam::Vec2;

shared_struct! {
    /// One BLA step, as it is stored. The first third is all that the search for a valid one reads.
    struct BlaNode {
        /// log₂ S and log₂ T, rounded up.
        delta_error_log2: i32,
        delta_c_error_log2: i32,
        /// The coefficients A and B, in floatexp.
        a_exponent: i32,
        b_exponent: i32,
        a_mantissa: Vec2,
        b_mantissa: Vec2,
        /// s, for δ measured in units of 2^−`delta_error_log2`.
        quadratic: Vec2,
        /// t, for δ in the same units, as two 16-bit snorm values.
        cubic: [i16; 2],
        /// How many iterations it covers.
        length: u32,
    }
}

impl BlaNode {
    /// What the step multiplies `delta` by, and the derivative of that product with respect to `delta`.
    pub fn factors(&self, delta: FloatExp) -> (FloatExp, FloatExp) {
        let scaled_delta = delta.scaled_to(-self.delta_error_log2);
        let quadratic = widened(self.quadratic) * scaled_delta;
        let cubic = widened(self.cubic()) * scaled_delta * scaled_delta;
        (self.a() * (1.0 + quadratic + cubic), self.a() * (1.0 + 2.0 * quadratic + 3.0 * cubic))
    }

    pub fn cubic(&self) -> Vec2 {
        Vec2::from(self.cubic.map(f32::from)) / f32::from(i16::MAX)
    }

    pub fn a(&self) -> FloatExp {
        FloatExp::new(widened(self.a_mantissa), self.a_exponent)
    }

    pub fn b(&self) -> FloatExp {
        FloatExp::new(widened(self.b_mantissa), self.b_exponent)
    }
}

shared_struct! {
    /// What the iterations of one BLA step add to an orbit statistic. It is taken from the
    /// reference orbit, which a pixel follows closely for as long as the step is valid.
    struct BlaStatistic {
        /// The weighted sum of the terms, or the least of them.
        value: f32,
        /// The iteration of the least term, counted from the step's start.
        least_step: u32,
        /// log₂ of the least |Z|.
        closest_log2: f32,
        _padding: u32,
    }
}

/// A BLA step with its statistic.
#[derive(Clone, Copy)]
#[cfg_attr(web, derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct BlaStep {
    pub node: BlaNode,
    pub statistic: BlaStatistic,
}

impl BlaStep {
    /// log₂ of its relative error over the error allowed, so the step is valid up to 0.
    ///
    /// `delta_log2` is log₂|δ| less [`bla_radius_log2`](crate::backend::tuning::bla_radius_log2),
    /// and `delta_c_log2` is log₂ of |δc| over the error allowed.
    pub fn excess_error(&self, delta_log2: i32, delta_c_log2: i32) -> i32 {
        let from_delta = 3 * (delta_log2 + self.node.delta_error_log2);
        let from_delta_c = delta_c_log2 + self.node.delta_c_error_log2;
        from_delta.max(from_delta_c)
    }
}

/// How many of `steps`, which start at one point and are in order of length, are valid. Bisection
/// finds that, because a step's error never falls as it gets longer.
pub(crate) fn count_valid(steps: &[BlaStep], is_valid: impl Fn(&BlaStep) -> bool) -> usize {
    let mut low = 0;
    let mut high = steps.len();
    while low < high {
        let middle = low.midpoint(high);
        if is_valid(&steps[middle]) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    low
}
