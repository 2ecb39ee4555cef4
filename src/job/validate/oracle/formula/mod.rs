//! The oracle for any formula. Of the code that derives the back ends' steps, it shares only the syntax tree.
//!
//! Every orbit carries an estimate of its own rounding error, and starts again in longer numbers if that grows
//! too large. So it needs no rule for the digits that a pole or a critical point costs.

mod dual;
mod ending;
mod evaluate;
mod interior;
mod number;
mod orbit;

pub(crate) use ending::{Ending, Exact};
pub(crate) use interior::{Interior, LOW_MARGIN};

use super::{F64_MARGIN_LOG2, MIN_ORBITS, Method, PROJECTION_COST, SAMPLE_COST, STATISTIC_COST, place, statistic_rule};
use crate::formula::{Expression, Formula, Function, Operator, exact_value};
use crate::monitor::Progress;
use crate::number::{DecimalComplex, FloatExp};
use crate::sample::saturated;
use crate::scene::{Projection, View};
use crate::{Result, Scene};
use glam::DVec2;
use num_complex::Complex64;
use number::LongFloat;
use orbit::{Place, Rounded, Task};
use std::sync::OnceLock;

const F64_BITS: usize = f64::MANTISSA_DIGITS as usize;
/// The shortest long numbers have this many bits more than the view needs.
const GUARD_BITS: usize = 96;
/// The series and the squarings of an exponential may spoil this many.
const SPOILT_BITS: usize = 32;
/// Long numbers come in this many lengths, each twice the last.
const LENGTHS: usize = 7;
/// The work of one operation on dual numbers, apart from its long products.
const NODE_COST: u64 = 16;

/// The work of evaluating an expression, in long numbers of so many bits or else in f64.
fn cost(expression: &Expression, bits: Option<usize>) -> u64 {
    let words = bits.map_or(0, |bits| bits.div_ceil(64) as u64);
    let series = 20 + 6 * words;
    let products = match expression {
        Expression::Binary(Operator::Power, operands) => match exact_value(&operands[1]).and_then(|p| p.to_whole()) {
            Some(power) => 2 * u64::from(power.unsigned_abs().max(2).ilog2()),
            None => 2 * series,
        },
        Expression::Binary(Operator::Divide, _) => 3,
        Expression::Call(Function::AbsX | Function::AbsY | Function::Conj | Function::Re | Function::Im, _) => 1,
        Expression::Call(..) => 2 * series,
        _ => 1,
    };
    let product_cost = if bits.is_some() { 60 + words * words / 3 } else { 2 };
    NODE_COST + products * product_cost + expression.operands().iter().map(|operand| cost(operand, bits)).sum::<u64>()
}

/// Gives the exact sample of any point of one scene.
pub(crate) struct FormulaOracle {
    formula: Formula,
    task: Task,
    view: View,
    origin: DecimalComplex,
    /// `None` where f64 cannot place the pixels.
    plain: Option<Rounded<FloatExp>>,
    long: [OnceLock<Rounded<LongFloat>>; LENGTHS],
    least_bits: usize,
    /// The work of a step in f64, and then at each length.
    step_costs: [u64; LENGTHS + 1],
}

impl FormulaOracle {
    /// `scene` has an iteration limit. An orbit that would take too much of `budget` is left undecided.
    pub fn new(scene: &Scene, budget: u64) -> Self {
        let formula = scene.formula.clone();
        let view = scene.view();
        let (finest, _) = view.flattened();
        let depth = (finest.centre.to_complex().norm().max(1.0).log2() - finest.finest_pixel_log2()).max(0.0);
        let is_plain = depth + F64_MARGIN_LOG2 <= F64_BITS as f64;
        let least_bits = depth as usize + GUARD_BITS;
        let step_costs = std::array::from_fn(|level| {
            let bits = level.checked_sub(1).map(|doublings| least_bits << doublings);
            let lap: u64 = formula.steps().iter().map(|step| cost(step, bits)).sum();
            lap / formula.steps().len() as u64 + STATISTIC_COST
        });
        let limit = scene.iterations.map_or(u32::MAX, saturated);
        let task = Task {
            escape_radius: scene.escape_radius(),
            converge: formula.converge(),
            degrees: (0..formula.steps().len()).map(|phase| formula.degree(phase)).collect(),
            limit,
            last_count: saturated(budget / MIN_ORBITS / step_costs[usize::from(!is_plain)]).min(limit),
            statistic: statistic_rule(scene),
            cycle: scene.interior().pass,
        };
        let plain = is_plain.then(|| Rounded::new(&formula, &finest.centre, F64_BITS, F64_BITS));
        Self { formula, task, view, origin: finest.centre, plain, long: Default::default(), least_bits, step_costs }
    }

    /// The same, with no orbit in f64.
    #[cfg(test)]
    pub fn in_long_numbers(self) -> Self {
        Self { plain: None, ..self }
    }

    /// How it first tries each orbit.
    pub fn method(&self) -> Method {
        if self.plain.is_some() { Method::Direct } else { Method::LongNumbers }
    }

    /// The count at which it gives an orbit up, if that is below the scene's limit.
    pub fn gives_up_at(&self) -> Option<u32> {
        (self.task.last_count < self.task.limit).then_some(self.task.last_count)
    }

    /// The sample at a position, in pixels from the middle with y pointing up, and the work that it took.
    pub fn exact(&self, position: DVec2, progress: Progress<'_>) -> Result<(Exact, u64)> {
        self.follow(position, true, progress)
    }

    /// The same, but an orbit is left undecided as soon as it is not steady.
    pub fn exact_if_steady(&self, position: DVec2, progress: Progress<'_>) -> Result<(Exact, u64)> {
        self.follow(position, false, progress)
    }

    fn follow(&self, position: DVec2, follows_chaos: bool, progress: Progress<'_>) -> Result<(Exact, u64)> {
        let (offset, pixel, transform) = place(&self.view, &self.origin, position);
        let pixel_steps = [transform.x_axis, transform.y_axis].map(|axis| pixel * Complex64::new(axis.x, axis.y));
        let place = Place { offset, pixel_steps, follows_chaos };
        let mut work = SAMPLE_COST + if self.view.projection == Projection::Flat { 0 } else { PROJECTION_COST };
        let mut level = usize::from(self.plain.is_none());
        loop {
            let attempt = match &self.plain {
                Some(plain) if level == 0 => plain.follow(&self.task, place, progress)?,
                _ => self.long(level - 1).follow(&self.task, place, progress)?,
            };
            work += attempt.exact.sample.count() * self.step_costs[level];
            if attempt.is_precise || level == LENGTHS {
                return Ok((attempt.exact, work));
            }
            level += 1;
        }
    }

    fn long(&self, doublings: usize) -> &Rounded<LongFloat> {
        let bits = self.least_bits << doublings;
        self.long[doublings].get_or_init(|| Rounded::new(&self.formula, &self.origin, bits, bits - SPOILT_BITS))
    }
}
