//! Bilinear approximation for derived formulas: a run of steps as δ ← A·δ + B·δc, with real 2×2 matrices.
//!
//! A run is valid while its relative error is within a tolerance, and while δ stays clear of folds, branch
//! cuts, rebasing and escape. Errors add up along a run; the other limits each hold on their own.

use crate::number::{FloatExp, FloatExpMatrix, RealFloatExp, ZERO_EXPONENT};
use crate::perturb::{BlaStatistic, StatisticRule};

/// What pixels read of a run.
#[derive(Clone, Copy, Debug)]
pub(crate) struct MatrixBlaStep {
    pub a: FloatExpMatrix,
    pub b: FloatExpMatrix,
    /// It is valid for a δ and a δc whose exponents are below these.
    pub delta_exponent: i32,
    pub delta_c_exponent: i32,
    pub length: u32,
    /// log₂ of the least that the product of its steps' gains is on the way, and of what that is multiplied by after.
    pub least_gain_log2: f32,
    pub later_gain_log2: f32,
    pub statistic: BlaStatistic,
}

impl MatrixBlaStep {
    #[inline]
    pub fn is_valid_for(&self, delta: FloatExp, delta_c: FloatExp) -> bool {
        delta.exponent < self.delta_exponent && delta_c.exponent < self.delta_c_exponent
    }
}

/// A run while the table is built.
#[derive(Clone, Copy)]
pub(super) struct Run {
    pub a: FloatExpMatrix,
    pub b: FloatExpMatrix,
    /// The products of these with |δ| and |δc| add up to a bound on the relative error.
    pub error: [RealFloatExp; 2],
    /// The products of these with |δ| and |δc| must add up to less than 1.
    pub limits: [RealFloatExp; 2],
    pub length: u32,
    pub gain_log2: f64,
    pub least_gain_log2: f64,
    pub statistic: BlaStatistic,
}

/// The greater of two numbers that are not negative.
fn greater(one: RealFloatExp, other: RealFloatExp) -> RealFloatExp {
    if (one.exponent, one.mantissa) >= (other.exponent, other.mantissa) { one } else { other }
}

impl Run {
    fn followed_by(&self, next: &Self, rule: Option<StatisticRule>) -> Self {
        let (a_norm, b_norm) = (self.a.norm(), self.b.norm());
        // The next run's coefficients, for the δ at the start of this one.
        let carried = |[by_delta, by_delta_c]: [RealFloatExp; 2]| [by_delta * a_norm, by_delta_c + by_delta * b_norm];
        let (error, limits) = (carried(next.error), carried(next.limits));
        let merged = |rule: StatisticRule| rule.merge(self.statistic, self.length, next.statistic, next.length);
        Self {
            a: next.a * self.a,
            b: next.a * self.b + next.b,
            error: [self.error[0] + error[0], self.error[1] + error[1]],
            limits: [greater(self.limits[0], limits[0]), greater(self.limits[1], limits[1])],
            length: self.length + next.length,
            gain_log2: self.gain_log2 + next.gain_log2,
            least_gain_log2: self.least_gain_log2.min(self.gain_log2 + next.least_gain_log2),
            statistic: BlaStatistic {
                closest_log2: self.statistic.closest_log2.min(next.statistic.closest_log2),
                ..rule.map_or(self.statistic, merged)
            },
        }
    }

    fn to_step(self, tolerance: f64) -> MatrixBlaStep {
        let [delta_exponent, delta_c_exponent] = [0, 1].map(|which| {
            // A vector is up to 2√2 times 2 to its exponent. For a limit, δ and δc each have half of the allowance.
            let coefficient = greater(self.limits[which] * 2.0.into(), self.error[which] * tolerance.recip().into());
            ((-coefficient.log2() - 0.5).floor() as i32).max(ZERO_EXPONENT)
        });
        let Self { a, b, length, statistic, .. } = self;
        let (least_gain_log2, later_gain_log2) =
            (self.least_gain_log2 as f32, (self.gain_log2 - self.least_gain_log2) as f32);
        MatrixBlaStep { a, b, delta_exponent, delta_c_exponent, length, least_gain_log2, later_gain_log2, statistic }
    }
}

/// Hands `keep` the runs from the first of `singles` that are the longest for their radii, and those whose
/// lengths are powers of two. It stops once `keep` has no use for one.
fn keep_longest_runs(
    singles: &[Run],
    tolerance: f64,
    rule: Option<StatisticRule>,
    mut keep: impl FnMut(MatrixBlaStep) -> bool,
) {
    let Some((&(mut run), rest)) = singles.split_first() else { return };
    let mut step = run.to_step(tolerance);
    for single in rest {
        run = run.followed_by(single, rule);
        let longer = run.to_step(tolerance);
        let narrows = longer.delta_exponent < step.delta_exponent || longer.delta_c_exponent < step.delta_c_exponent;
        if (narrows || step.length.is_power_of_two()) && !keep(step) {
            return;
        }
        step = longer;
    }
    keep(step);
}

/// Merges an orbit's single steps into runs, and offers `keep` each with the index that it starts at. Those of
/// one index come from the shortest to the longest, and `keep` says whether such a one is of any use.
///
/// Pixels start at index 0, and are at index 1 after rebasing and the step from the critical point. From those
/// two, one step takes a pixel as far as it can go. The other runs form a binary tree.
pub(super) fn build_table(
    mut level: Vec<Run>,
    tolerance: f64,
    rule: Option<StatisticRule>,
    mut keep: impl FnMut(usize, MatrixBlaStep) -> bool,
) {
    for first in 0..level.len().min(2) {
        keep_longest_runs(&level[first..], tolerance, rule, |step| keep(first, step));
    }
    level.iter().enumerate().skip(2).for_each(|(index, single)| _ = keep(index, single.to_step(tolerance)));
    level.drain(..level.len().min(1));
    let mut span = 1;
    while level.len() > 1 {
        span *= 2;
        for place in 1..level.len() / 2 {
            level[place] = level[2 * place].followed_by(&level[2 * place + 1], rule);
            keep(1 + place * span, level[place].to_step(tolerance));
        }
        let (pairs, unpaired) = (level.len() / 2, level.len() % 2);
        level[pairs] = level[level.len() - 1];
        level.truncate(pairs + unpaired);
    }
}
