//! When an orbit of a derived formula is known to be attracted to a cycle.
//!
//! The product of its steps' gains falls without end only then. But one pass near a critical point makes
//! it tiny too. So the product starts afresh each time that it is tiny, and these *contractions* are counted.
//! With more of them than there are critical points, the orbit has come back to one and contracted in between.

use crate::formula::Formula;

/// An orbit of any formula is attracted to a cycle once dz/dz₁ is this many octaves below 1/n².
pub(crate) const ATTRACTION_LOG2: i32 = 12;
/// How many critical points a step is taken to have at least, unless its only one is 0.
const ASSUMED_CRITICAL_POINTS: usize = 3;

/// log₂ of that bound after `count` steps. Squeezing past a parabolic point shrinks dz/dz₁ to about 1/n² without
/// a cycle.
#[inline]
pub(crate) fn attraction_log2(count: u64) -> i32 {
    -ATTRACTION_LOG2 - 2 * (count | 1).ilog2() as i32
}

#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(web, derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Attraction {
    pub contractions_needed: u32,
    /// A contraction is a fall to [`attraction_log2`] plus this, which is not positive.
    pub margin_log2: i32,
}

/// One orbit's progress towards it.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Contraction {
    pub product_log2: f64,
    pub count: u32,
}

impl Attraction {
    /// `critical_points` is how many were found, over all phases.
    pub fn new(formula: &Formula, critical_points: usize, pixel_log2: f64) -> Self {
        let assumed = formula.steps().len() * if formula.is_homogeneous() { 1 } else { ASSUMED_CRITICAL_POINTS };
        // An orbit may close in on a point beyond a branch cut, and be thrown off when it crosses. The nearer
        // that point is to the cut, the longer this takes, and a deep view tells very near ones apart.
        let margin_log2 = if formula.is_continuous() { 0 } else { pixel_log2.min(0.0) as i32 };
        Self { contractions_needed: critical_points.max(assumed) as u32 + 1, margin_log2 }
    }

    pub fn threshold_log2_at(self, count: u64) -> f64 {
        f64::from(attraction_log2(count) + self.margin_log2)
    }

    /// After steps whose gains fall as low as 2^`least_log2`, and from there on come to 2^`later_log2`.
    pub fn after(self, so_far: Contraction, count: u64, least_log2: f64, later_log2: f64) -> Contraction {
        if so_far.product_log2 + least_log2 < self.threshold_log2_at(count) {
            Contraction { product_log2: later_log2, count: so_far.count + 1 }
        } else {
            Contraction { product_log2: so_far.product_log2 + least_log2 + later_log2, ..so_far }
        }
    }

    pub fn is_shown_by(self, contraction: Contraction) -> bool {
        contraction.count >= self.contractions_needed
    }
}
