//! The tapes that take a reference orbit a step further, together with the pixels' tape that reads it.

use super::bounds::Bounds;
use super::derivative::jacobian;
use super::graph::{Graph, Operation, Value};
use super::perturbation::References;
use super::step::{self, Differentiated, Stage, StepOptions};
use super::tape::{self, Tape};
use super::{Formula, register};
use std::convert::identity;

/// The outputs of [`PerturbedStep::long`].
pub mod long_output {
    pub const NEXT: usize = 0;
    pub const DIVISORS: usize = 2;
    /// The values for the pixels' row come first, and then those for the linearisation's.
    pub const STORED: usize = 3;
}

/// The inputs and outputs of [`PerturbedStep::linearisation`], which also takes the reference's Z.
pub mod linear {
    use super::register;

    /// The radius ρ within which δ and δc are taken to lie.
    pub const RADIUS: usize = register::POINT;
    /// A number that is as good as 0, but is not.
    pub const TINY: usize = RADIUS + 1;
    pub const STORED: usize = TINY + 1;

    pub const BY_Z: usize = 0;
    pub const BY_PREVIOUS: usize = 4;
    pub const BY_POINT: usize = 8;
    /// The coefficients of |δ|², |δ|·|δc| and |δc|² in a bound on what is not linear.
    pub const REMAINDER: usize = 12;
    /// The bound holds while the products of these with |δ| and |δc| add up to less than 1.
    pub const LIMITS: usize = 15;
    pub const TERM: usize = 17;
    /// For each branch cut or `if`: a number that is positive if it is there, the value whose sign picks the
    /// branch, and that value's gradients by z and by the point.
    pub const SEAMS: usize = 19;
    pub const SEAM_OUTPUTS: usize = 6;
}

/// One step of a formula, for perturbation.
#[derive(Debug)]
pub(crate) struct PerturbedStep {
    /// Takes the reference's z, zp and point in long numbers.
    pub long: Tape,
    /// How many of its stored values the pixels read.
    pub row_values: usize,
    /// Takes the rest of them, in floatexp.
    pub linearisation: Tape,
    pub pixel: Tape,
}

impl PerturbedStep {
    pub fn seams(&self) -> usize {
        (self.linearisation.outputs.len() - linear::SEAMS) / linear::SEAM_OUTPUTS
    }
}

/// The linearisation's tape, and the values that it reads.
fn linearise<'g>(step: &Differentiated<'g>, options: StepOptions) -> (Tape, Vec<Value<'g>>) {
    let graph = step.lowered.divisors.graph;
    let mut references = References::new(linear::STORED);
    let mut outputs: Vec<Value<'g>> =
        [step.by_z, step.by_previous, step.by_point].as_flattened().iter().map(|entry| references.of(*entry)).collect();
    let term = step.term(options.term).map(|part| references.of(part));
    let mut bounds = Bounds::new(&mut references, graph.input(linear::RADIUS), graph.input(linear::TINY));
    let [re, im] = step.lowered.next.map(|part| bounds.of(part));
    outputs.extend((2..5).map(|coefficient| re[coefficient] + im[coefficient]));
    outputs.extend(bounds.limits.into_iter().chain(term));
    for id in tape::needed(&step.lowered.next, false) {
        let (presence, value) = match graph.value(id).applied() {
            Some((Operation::Atan2, [y, x, _])) if !y.is_constant() => (-x, y),
            Some((Operation::Select, [test, ..])) if !test.is_constant() => (graph.literal(1.0), test),
            _ => continue,
        };
        let [[z_re, z_im, ..], [c_re, c_im, ..]] = [register::Z, register::POINT].map(|by| jacobian([value; 2], by));
        outputs.extend([presence, value, z_re, z_im, c_re, c_im].map(|output| references.of(output)));
    }
    references.compile(&outputs, &outputs)
}

impl Formula {
    /// `bits` is the length of the reference's numbers.
    pub fn perturbed_step(&self, stage: Stage, options: StepOptions, bits: usize) -> PerturbedStep {
        let graph = Graph::default();
        let step = Differentiated::new(&graph, self, stage);
        let (pixel, for_pixels) = step::compile(&step, self, stage, options);
        let (linearisation, for_linearisation) = linearise(&step, options);
        let outputs = [&step.lowered.next[..], &[step.lowered.divisors], &for_pixels, &for_linearisation].concat();
        let long = Tape::compile(&outputs, register::PIXEL, identity, bits);
        PerturbedStep { long, row_values: for_pixels.len(), linearisation, pixel }
    }

    /// A tape from z, zp and the point to the outputs of [`plain_output`], with constants of this length.
    pub fn plain_tape(&self, stage: Stage, bits: usize) -> Tape {
        let graph = Graph::default();
        let Differentiated { lowered, by_z, by_previous, by_point, .. } = Differentiated::new(&graph, self, stage);
        let outputs = [&lowered.next[..], &[lowered.divisors], &by_z, &by_previous, &by_point].concat();
        Tape::compile(&outputs, register::PIXEL, identity, bits)
    }
}

/// The outputs of [`Formula::plain_tape`]: the next z, and its Jacobians.
pub mod plain_output {
    pub const NEXT: usize = 0;
    /// Zero if the step is undefined.
    pub const DIVISORS: usize = 2;
    pub const BY_Z: usize = 3;
    pub const BY_PREVIOUS: usize = 7;
    pub const BY_POINT: usize = 11;
}
