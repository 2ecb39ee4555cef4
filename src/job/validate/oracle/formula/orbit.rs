//! One orbit of any formula, at one precision.

use super::dual::Dual;
use super::ending::{Ending, Exact};
use super::evaluate::{Evaluator, Node};
use super::interior::{Lows, attractor};
use super::number::Number;
use crate::Result;
use crate::formula::{Formula, RETURN_FLOOR, Term};
use crate::monitor::Progress;
use crate::number::{DecimalComplex, FloatExp};
use crate::perturb::StatisticRule;
use crate::sample::status;
use crate::shading::CyclePass;
use std::f64::consts::LN_2;

/// Points within 1/50 pixel part ways once they differ by this many times |z|·ln|z|, or near 0 by this much.
const CHAOTIC_REACH: f64 = 0.8;
/// Rounding is harmless while it is this share of the change within 1/50 pixel, or this share of the value.
const ERROR_PER_REACH: f64 = 1.0 / 256.0;
const ERROR_PER_VALUE: f64 = 1e-6;
/// The way to its return that an escaping orbit is given, for Misiurewicz domains.
const NO_RETURN: f64 = 1e6;
/// An orbit asks whether it is cancelled once in this many steps.
const STEPS_BETWEEN_CHECKS: u32 = 64;

/// What is wanted of every orbit of a scene.
pub(super) struct Task {
    pub escape_radius: f64,
    pub converge: Option<f64>,
    /// Each step's, if it has one.
    pub degrees: Vec<Option<f64>>,
    /// The scene's iteration limit.
    pub limit: u32,
    /// Where the oracle gives up. It is below `limit` if the budget does not reach that far.
    pub last_count: u32,
    pub statistic: Option<StatisticRule>,
    pub cycle: Option<CyclePass>,
}

/// Where an orbit starts.
#[derive(Clone, Copy)]
pub(super) struct Place {
    /// From the origin.
    pub offset: FloatExp,
    /// From there to the next pixels to the right and up.
    pub pixel_steps: [FloatExp; 2],
    /// Whether the orbit is wanted even once it is no longer steady.
    pub follows_chaos: bool,
}

/// What came of following an orbit.
pub(super) struct Attempt {
    pub exact: Exact,
    /// Whether the numbers were long enough. If not, the orbit was broken off.
    pub is_precise: bool,
}

/// A formula and a view's origin, with their numbers rounded to one precision.
pub(super) struct Rounded<N> {
    steps: Vec<Node<N>>,
    start: Node<N>,
    origin: N,
    julia: Option<N>,
    bits: usize,
    epsilon: FloatExp,
}

/// Whether rounding has left `number` good enough, where errors count against `size`.
fn is_precise<N: Number>(number: &Dual<N>, size: FloatExp) -> bool {
    let error = number.error();
    [number.reach() * ERROR_PER_REACH, number.rounded * ERROR_PER_VALUE, size * ERROR_PER_VALUE]
        .into_iter()
        .any(|harmless| !error.exceeds(harmless))
}

/// The way from the point that `step` was last taken from to where that step, repeated, takes it.
fn way_to_return<N: Number>(orbit: &Evaluator<N>, step: &Node<N>, repeats: u32, radius: f64) -> FloatExp {
    let is_within = |point: &Dual<N>| !point.rounded.exceeds(FloatExp::ONE * radius);
    let mut later = orbit.clone();
    let stays = is_within(&orbit.previous) && (1..repeats).all(|_| is_within(&later.z) && later.step(step).is_some());
    if !stays || !is_within(&later.z) {
        return FloatExp::ONE * NO_RETURN;
    }
    let way = later.difference(&later.z, &orbit.previous).rounded;
    if way.exceeds(FloatExp::ONE * RETURN_FLOOR) { way } else { FloatExp::ONE * RETURN_FLOOR }
}

fn is_chaotic<N: Number>(z: &Dual<N>) -> bool {
    let scale = if z.rounded.exponent < 1 { FloatExp::ONE } else { z.rounded * (z.rounded.log2() * LN_2) };
    z.reach().exceeds(scale * CHAOTIC_REACH)
}

impl<N: Number> Rounded<N> {
    /// Of the `bits`, the first `sound_bits` survive any one operation.
    pub fn new(formula: &Formula, origin: &DecimalComplex, bits: usize, sound_bits: usize) -> Self {
        Self {
            steps: formula.steps().iter().map(|step| Node::new(step, bits)).collect(),
            start: Node::new(formula.start(), bits),
            origin: N::from_decimal(origin, bits),
            julia: formula.julia.as_ref().map(|c| N::from_decimal(c, bits)),
            bits,
            epsilon: FloatExp::from_log2(-(sound_bits as f64)),
        }
    }

    /// The orbit at z₀, and whether that is defined.
    fn start(&self, place: Place) -> (Evaluator<N>, bool) {
        let [right, up] = place.pixel_steps;
        let offset = Dual::new(N::from_floatexp(place.offset, self.bits), [right, up, FloatExp::ZERO]);
        let point = Dual::constant(self.origin.clone()).plus(&offset, self.epsilon);
        let mut orbit = Evaluator {
            c: self.julia.clone().map_or_else(|| point.clone(), Dual::constant),
            z: point,
            previous: Dual::constant(N::from_floatexp(FloatExp::ZERO, self.bits)),
            bits: self.bits,
            epsilon: self.epsilon,
            is_near_fold: false,
            is_steady: true,
        };
        let is_defined = self.julia.is_some() || orbit.evaluate(&self.start).map(|start| orbit.z = start).is_some();
        (orbit, is_defined)
    }

    /// Follows an orbit until it ends or reaches the limit.
    pub fn follow(&self, task: &Task, place: Place, progress: Progress<'_>) -> Result<Attempt> {
        let radius = FloatExp::ONE * task.escape_radius;
        let first_term = u32::from(self.julia.is_none());
        let (mut orbit, is_defined) = self.start(place);
        let mut statistic = task.statistic.map(|rule| rule.start()).unwrap_or_default();
        let mut lows = Lows::new(place.pixel_steps[0]);
        let mut last_step = Dual::constant(N::from_floatexp(FloatExp::ONE, self.bits));
        let mut count = 0;
        let mut was_precise = true;
        let mut exact = loop {
            if count == 0 && (!is_defined || orbit.z.rounded.exceeds(radius)) {
                break Exact::bare(status::ESCAPED, 0, Ending::Abrupt);
            } else if count == task.last_count || !was_precise || !orbit.is_steady && !place.follows_chaos {
                orbit.is_steady &= count == task.limit;
                let status = if orbit.is_steady { status::INTERIOR } else { status::UNDECIDED };
                break Exact::bare(status, count, Ending::Bounded(lows.interior()));
            } else if count.is_multiple_of(STEPS_BETWEEN_CHECKS) {
                progress.check()?;
            }
            if task.cycle == Some(CyclePass::AtomDomain) && count >= first_term {
                lows.record(count + 1 - first_term, &orbit.z);
            }

            let phase = count as usize % self.steps.len();
            count += 1;
            // A step that begins steady must be precise, or else rounding may be all that unsettles it.
            let was_steady = orbit.is_steady;
            if orbit.step(&self.steps[phase]).is_none() {
                break Exact::bare(status::ESCAPED, count, Ending::Abrupt);
            }
            if let Some(rule) = task.statistic.filter(|_| count > first_term) {
                let point = match rule.term_source {
                    Term::Z => orbit.previous.rounded,
                    Term::Addend => orbit.difference(&orbit.z, &orbit.c).rounded,
                    Term::Return { steps, radius } => way_to_return(&orbit, &self.steps[phase], steps, radius),
                };
                rule.step(&mut statistic, point, orbit.c.rounded.to_complex(), count - 1);
            }
            orbit.is_steady &= !is_chaotic(&orbit.z);
            was_precise = !was_steady || is_precise(&orbit.z, FloatExp::ONE);
            if orbit.z.rounded.exceeds(radius) {
                break Exact::escaped(count, [&orbit.previous, &orbit.z], task.escape_radius, task.degrees[phase]);
            }
            if let Some(threshold) = task.converge {
                let step = orbit.difference(&orbit.z, &orbit.previous);
                was_precise &= !was_steady || is_precise(&step, FloatExp::ONE * threshold.powi(2));
                if (FloatExp::ONE * threshold).exceeds(step.rounded) {
                    break Exact::converged(count, &orbit.z, [&last_step, &step], threshold);
                }
                last_step = step;
            }
        };

        if let Some(rule) = task.statistic.filter(|_| exact.sample.escaped()) {
            let terms = count.saturating_sub(first_term);
            exact.sample.statistic = rule.finish(&statistic, terms.into(), exact.sample.fraction.into()) as f32;
            exact.sample.index = statistic.index;
        }
        exact.is_near_fold = orbit.is_near_fold;
        exact.is_steady = orbit.is_steady && was_precise;
        if task.cycle == Some(CyclePass::Attractor) && exact.sample.status == status::INTERIOR {
            let interior = attractor(orbit, &self.steps, count, place.pixel_steps[0]);
            exact.ending = Ending::Bounded(interior.unwrap_or_default());
        }
        Ok(Attempt { exact, is_precise: was_precise })
    }
}
