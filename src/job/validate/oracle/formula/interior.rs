//! What the interior colourings show of a bounded orbit.

use super::dual::Dual;
use super::evaluate::{Evaluator, Node};
use super::number::Number;
use crate::number::FloatExp;
use num_complex::Complex64;

/// An orbit that closes in on a cycle makes new lows of |z| by ever less. Those within this many octaves of the
/// lowest are all taken for it, as a back end may have stopped at any.
pub(crate) const LOW_MARGIN: f64 = 0.2;
/// A Julia orbit has returned to a point once it is this near. A Mandelbrot orbit goes by its pixel's size.
const JULIA_RETURN: f64 = 1e-3;
/// It has settled on its cycle if the gap is then within this share of that.
const SETTLED_SHARE: f64 = 1e-3;
/// A |z| that is within this many times its change over 1/50 pixel could be anything smaller.
const MEASURABLE_REACHES: f64 = 50.0;

/// What is known of a bounded orbit.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Interior {
    /// The first and the last step that may be taken for the one at which |z| is least.
    pub lowest_steps: Option<[u32; 2]>,
    pub period: Option<u32>,
    /// log₂ of the least |z| of the orbit, or of its cycle if it has a period.
    pub least_log2: Option<f64>,
    /// The derivative of a lap of the cycle. One that mirrors has only a modulus, as its angle depends on where it starts.
    pub multiplier: Option<(f64, Option<f64>)>,
}

/// The steps at which |z| was lower than ever before.
pub(super) struct Lows {
    steps: Vec<(u32, f64)>,
    is_measurable: bool,
    pixel: FloatExp,
}

impl Lows {
    pub fn new(pixel: FloatExp) -> Self {
        Self { steps: Vec::new(), is_measurable: false, pixel }
    }

    pub fn record<N: Number>(&mut self, step: u32, z: &Dual<N>) {
        let log2 = z.rounded.log2();
        if self.steps.last().is_none_or(|(_, least)| log2 < *least) {
            self.steps.push((step, log2));
            self.is_measurable = z.rounded.exceeds(z.reach() * MEASURABLE_REACHES) && z.rounded.exceeds(self.pixel);
        }
    }

    pub fn interior(&self) -> Interior {
        let Some(&(last, least_log2)) = self.steps.last().filter(|_| self.is_measurable) else {
            return Interior::default();
        };
        let first = self.steps.iter().find(|(_, log2)| *log2 < least_log2 + LOW_MARGIN).map_or(last, |(step, _)| *step);
        Interior { lowest_steps: Some([first, last]), least_log2: Some(least_log2), ..Interior::default() }
    }
}

/// The cycle that an orbit is on after `count` steps, if it has settled on one that is no longer than that.
pub(super) fn attractor<N: Number>(
    mut orbit: Evaluator<N>,
    steps: &[Node<N>],
    count: u32,
    pixel: FloatExp,
) -> Option<Interior> {
    let is_julia = orbit.c.reach() == FloatExp::ZERO;
    let nearness = if is_julia { FloatExp::ONE * JULIA_RETURN } else { orbit.z.reach() };
    let start = orbit.z.clone();
    let mut lows = Lows::new(pixel);
    // This copy's derivatives are by the lap's first z.
    let axes = [FloatExp::ONE, Complex64::I.into(), FloatExp::ZERO];
    let [c, previous] = [&orbit.c, &orbit.previous].map(|number| Dual::constant(number.value.clone()));
    let mut lap = Evaluator { z: Dual::new(orbit.z.value.clone(), axes), c, previous, ..orbit };
    for period in 1..=count {
        let step = &steps[(count as usize + period as usize - 1) % steps.len()];
        orbit.step(step)?;
        lap.step(step)?;
        lows.record(period, &orbit.z);
        let gap = orbit.difference(&orbit.z, &start).rounded;
        if (period as usize).is_multiple_of(steps.len()) && nearness.exceeds(gap) {
            let [right, up] = lap.z.pixel_changes().map(FloatExp::to_complex);
            let [turn, mirrored] = [right - Complex64::I * up, right + Complex64::I * up].map(|part| part / 2.0);
            // Any other lap stretches by an amount that depends on where it starts.
            let keeps_shapes = turn.norm().min(mirrored.norm()) < 1e-6 && !orbit.is_near_fold;
            let angle = (turn.norm() > mirrored.norm()).then(|| turn.arg());
            let multiplier = keeps_shapes.then_some((turn.norm() + mirrored.norm(), angle));
            let interior = Interior { period: Some(period), multiplier, lowest_steps: None, ..lows.interior() };
            return (nearness * SETTLED_SHARE).exceeds(gap).then_some(interior);
        }
    }
    None
}
