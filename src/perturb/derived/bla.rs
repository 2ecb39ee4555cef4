//! Bilinear approximation for derived formulas: a run of steps as δ ← A·δ + B·δc, with real 2×2 matrices.
//!
//! A run is valid while its relative error is within a tolerance, and while δ stays clear of folds, branch
//! cuts, rebasing and escape. Errors add up along a run; the other limits each hold on their own.

use crate::number::{FloatExpMatrix, RealFloatExp, ZERO_EXPONENT};
use crate::perturb::{BlaStatistic, StatisticRule};

/// A step whose gain is below 2 to this power is at a *dip*: it passes near a critical point.
const DIP_GAIN_LOG2: f64 = -4.0;
/// The runs after dips, from the deepest on, may take this many merges for each point of the orbit. They may
/// add one step for each point, and these few more.
const DIP_MERGES_PER_POINT: usize = 6;
const SPARE_DIP_STEPS: usize = 1024;

/// What pixels read of a run.
#[derive(Clone, Copy, Debug)]
#[cfg_attr(web, derive(serde::Serialize, serde::Deserialize))]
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
    pub fn is_valid_for(&self, delta_exponent: i32, delta_c_exponent: i32) -> bool {
        (delta_exponent < self.delta_exponent) & (delta_c_exponent < self.delta_c_exponent)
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

/// The runs from the first of `singles` that are the longest for their radii, or whose lengths are powers of two.
fn longest_runs(singles: &[Run], tolerance: f64, rule: Option<StatisticRule>) -> impl Iterator<Item = MatrixBlaStep> {
    let runs = singles.iter().scan(None, move |run: &mut Option<Run>, single| {
        Some(*run.insert(run.map_or(*single, |run| run.followed_by(single, rule))))
    });
    let mut steps = runs.map(move |run| run.to_step(tolerance)).peekable();
    std::iter::from_fn(move || {
        loop {
            let step = steps.next()?;
            let is_as_wide = |longer: &MatrixBlaStep| {
                longer.delta_exponent >= step.delta_exponent && longer.delta_c_exponent >= step.delta_c_exponent
            };
            if step.length.is_power_of_two() || !steps.peek().is_some_and(is_as_wide) {
                return Some(step);
            }
        }
    })
}

/// Merges an orbit's single steps into runs, each with the index that it starts at. They are in the order of
/// their indices, and then of their lengths. Those whose `delta_exponent` is not above `least_exponent` of their
/// index are left out.
///
/// Pixels start at index 0, and are at index 1 after rebasing and the step from the critical point. They also
/// gather after each dip, where their δ is small again. From those places one step takes a pixel as far as it can
/// go. The other runs form a binary tree, which starts at index 1.
pub(super) fn build_table(
    mut level: Vec<Run>,
    tolerance: f64,
    rule: Option<StatisticRule>,
    least_exponent: impl Fn(usize) -> i32,
) -> Vec<(usize, MatrixBlaStep)> {
    let mut table = Vec::new();
    // For each index, the length of the longest step so far.
    let mut lengths = vec![0; level.len()];
    let mut keep = |index: usize, step: MatrixBlaStep| {
        if step.delta_exponent > least_exponent(index) && step.length > lengths[index] {
            lengths[index] = step.length;
            table.push((index, step));
        }
    };
    for first in 0..level.len().min(2) {
        let steps = longest_runs(&level[first..], tolerance, rule);
        steps.take_while(|step| step.delta_exponent > least_exponent(first)).for_each(|step| keep(first, step));
    }

    let mut dips = Vec::from_iter((1..level.len()).filter(|index| level[*index].gain_log2 < DIP_GAIN_LOG2));
    dips.sort_by(|one, other| level[*one].gain_log2.total_cmp(&level[*other].gain_log2));
    let mut merges_left = DIP_MERGES_PER_POINT * level.len();
    let mut steps_left = level.len() + SPARE_DIP_STEPS;
    for dip in dips {
        // A smaller δ has come through the dip within a longer step.
        let least = level[dip].to_step(tolerance).delta_exponent + level[dip].gain_log2 as i32;
        let singles = &level[dip + 1..level.len().min(dip + 1 + merges_left)];
        let mut merges = 0;
        for step in longest_runs(singles, tolerance, rule).take(steps_left) {
            merges = step.length as usize;
            if step.delta_exponent < least {
                break;
            }
            keep(dip + 1, step);
            steps_left -= 1;
        }
        merges_left -= merges;
    }

    level.iter().enumerate().for_each(|(index, single)| keep(index, single.to_step(tolerance)));
    level.drain(..level.len().min(1));
    let mut span = 1;
    while level.len() > 1 {
        span *= 2;
        for place in 0..level.len() / 2 {
            level[place] = level[2 * place].followed_by(&level[2 * place + 1], rule);
            keep(1 + place * span, level[place].to_step(tolerance));
        }
        let (pairs, unpaired) = (level.len() / 2, level.len() % 2);
        level[pairs] = level[level.len() - 1];
        level.truncate(pairs + unpaired);
    }
    table.sort_by_key(|(index, _)| *index);
    table
}
