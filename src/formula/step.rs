//! The tapes that take one pixel a step further, directly or by perturbation.

use super::derivative::jacobian;
use super::graph::{Graph, Matrix, Pair, Value, difference, matrix_product, norm, selected, sum, transformed};
use super::lower::{Lowered, lower, lower_at};
use super::perturbation::{Perturbation, References};
use super::tape::Tape;
use super::{Expression, Formula, Variable, register, shape};

/// Near a critical point, where the step's gain is below this, its linear part comes from the reference.
const CRITICAL_GAIN: f64 = 1.0 / 16.0;

/// Below this f32 cannot tell how nearly an orbit returns, so the first such return wins.
pub(crate) const RETURN_FLOOR: f64 = 1e-5;

/// What a pixel takes a step of.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Stage {
    /// From nothing to z₀.
    Start,
    /// The step that is taken at this phase.
    Phase(usize),
}

/// The point that an orbit statistic takes its term from.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(web, derive(serde::Serialize, serde::Deserialize))]
pub(crate) enum Term {
    Z,
    /// The step less c.
    Addend,
    /// The way from z to the point this many steps later. It is no shorter than [`RETURN_FLOOR`], and
    /// vast if the orbit leaves `radius` first.
    Return {
        steps: u32,
        radius: f64,
    },
}

/// What a step's tape is to work out.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(web, derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct StepOptions {
    pub jacobian: bool,
    pub term: Option<Term>,
    pub perturbation: Option<PerturbationOptions>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(web, derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct PerturbationOptions {
    /// The precision of the floats that run it.
    pub bits: u32,
    /// Whether pixels rebase onto points other than 0. A row then holds the next Z's offset from the nearest,
    /// and that point.
    pub has_offsets: bool,
    /// Whether they also rebase across branch cuts. A row then goes on with a flag, which is negative next to
    /// one, and the five coefficients of the linear function of δ and δc that is negative across it.
    pub has_seams: bool,
}

impl PerturbationOptions {
    /// How many of a row's values come before those that the step asks for.
    pub fn fixed_values(self) -> usize {
        2 + 4 * usize::from(self.has_offsets) + 6 * usize::from(self.has_seams)
    }
}

/// A lowered step with its Jacobians.
pub(super) struct Differentiated<'g> {
    expression: Expression,
    c: Pair<'g>,
    pub lowered: Lowered<'g>,
    pub by_z: Matrix<'g>,
    pub by_previous: Matrix<'g>,
    pub by_point: Matrix<'g>,
}

impl<'g> Differentiated<'g> {
    pub fn new(graph: &'g Graph, formula: &Formula, stage: Stage) -> Self {
        let point = graph.inputs(register::POINT);
        let (expression, c) = match (stage, &formula.julia) {
            (Stage::Start, Some(_)) => (Expression::Variable(Variable::C), point),
            (Stage::Start, None) => (formula.start().clone(), point),
            (Stage::Phase(phase), julia) => {
                let c = julia.as_ref().map_or(point, |c| [graph.number(&c.re), graph.number(&c.im)]);
                (formula.steps()[phase].clone(), c)
            }
        };
        let lowered = lower(&expression, c);
        let [by_z, by_previous, by_point] =
            [register::Z, register::PREVIOUS, register::POINT].map(|by| jacobian(lowered.next, by));
        Self { expression, c, lowered, by_z, by_previous, by_point }
    }

    pub fn term(&self, term: Option<Term>) -> Pair<'g> {
        let graph = self.lowered.divisors.graph;
        match term {
            Some(Term::Z) => graph.inputs(register::Z),
            Some(Term::Addend) => self.lowered.addend,
            Some(Term::Return { steps, radius }) => {
                let [z, previous] = [register::Z, register::PREVIOUS].map(|first| graph.inputs(first));
                let is_within = |point: Pair<'g>| -norm(point) + radius * radius;
                let step = |[now, before]: [Pair<'g>; 2], _| {
                    [selected(is_within(now), lower_at(&self.expression, [now, before], self.c).next, now), now]
                };
                let [later, _] = (0..steps).fold([z, previous], step);
                let [floor, vast] = [RETURN_FLOOR, 1e6].map(|length| [graph.literal(length), graph.literal(0.0)]);
                let way = difference(later, z);
                selected(is_within(later), selected(norm(way) + -RETURN_FLOOR.powi(2), way, floor), vast)
            }
            None => [graph.literal(0.0); 2],
        }
    }
}

/// The pixel's own values, however they were come by.
struct Pixel<'g> {
    z: Pair<'g>,
    next: Pair<'g>,
    jacobians: [Matrix<'g>; 3],
    divisors: Value<'g>,
    term: Pair<'g>,
    /// The next values of the registers up to the Jacobians.
    state: [Pair<'g>; 3],
    stays: Value<'g>,
}

fn squared_size([a, b, c, d]: Matrix<'_>) -> Value<'_> {
    norm([a, c]) + norm([b, d])
}

fn direct<'g>(step: &Differentiated<'g>, options: StepOptions) -> Pixel<'g> {
    let Lowered { next, divisors, .. } = step.lowered;
    let graph = divisors.graph;
    let z = graph.inputs(register::Z);
    Pixel {
        z,
        next,
        jacobians: [step.by_z, step.by_previous, step.by_point],
        divisors,
        term: step.term(options.term),
        state: [next, z, graph.inputs(register::REFERENCE)],
        stays: graph.literal(1.0),
    }
}

fn perturbed<'g>(
    step: &Differentiated<'g>,
    formula: &Formula,
    may_cancel: bool,
    (options, own): (StepOptions, PerturbationOptions),
) -> (Pixel<'g>, References<'g>) {
    let Lowered { next, divisors, .. } = step.lowered;
    let graph = divisors.graph;
    let next_reference: Pair<'g> = graph.inputs(register::ROW);
    let (offset, critical_point) = match own.has_offsets {
        true => (graph.inputs(register::ROW + 2), graph.inputs(register::ROW + 4)),
        false => (next_reference, [graph.literal(0.0); 2]),
    };
    let mut references = References::new(register::ROW + own.fixed_values());
    std::iter::zip(next, next_reference).for_each(|(value, reference)| references.alias(value, reference));
    let mut perturbation = Perturbation::new(references, own.bits);

    let deltas: [Pair<'g>; 3] = [register::Z, register::PREVIOUS, register::POINT].map(|first| graph.inputs(first));
    let parts = next.map(|part| perturbation.of(part));
    let mut delta = parts.map(|part| part.difference);
    let jacobians = [step.by_z, step.by_previous, step.by_point];
    if may_cancel {
        let exact = jacobians.map(|matrix| matrix.map(|entry| perturbation.references.exact(entry)));
        let mut is_critical = -squared_size(exact[0]) + CRITICAL_GAIN;
        if parts.iter().any(|part| part.is_unbounded) {
            // A quotient is far smaller than its linear part once δ is large, so its remainder cancels that.
            is_critical = is_critical.select(-norm(deltas[0]) + 1.0, is_critical);
        }
        let linear_parts = std::iter::zip(exact, deltas).map(|(matrix, delta)| transformed(matrix, delta));
        delta = selected(is_critical, linear_parts.fold(parts.map(|part| part.remainder), sum), delta);
        // The derivative cancels at a critical point too, so it is perturbed like the step itself.
        step.by_z.into_iter().for_each(|entry| _ = perturbation.of(entry));
    }
    let jacobians = jacobians.map(|matrix| matrix.map(|entry| perturbation.plainly(entry)));
    let [z, term] = [deltas[0], step.term(options.term)].map(|pair| pair.map(|part| perturbation.plainly(part)));

    let mut value = sum(next_reference, delta);
    let mut rebased = sum(offset, delta);
    if parts.iter().any(|part| part.is_unbounded) {
        // Next to a pole the reference may be so large that adding δ to it leaves nothing of the pixel.
        let is_reference_vast = norm(next_reference) - norm(parts.map(|part| part.pixel)) * 16.0 + -1.0;
        value = selected(is_reference_vast, parts.map(|part| part.pixel), value);
        rebased = selected(is_reference_vast, difference(value, critical_point), rebased);
    }
    let mut stays = norm(rebased) - norm(delta) * formula.rebase_factor().powi(2);
    if formula.uses_previous() {
        // Rebasing makes the difference in zp as large as zp, which only a large δ can bear.
        stays = (norm(delta) + -1.0 / 16.0).select(stays, graph.literal(1.0));
    }
    if own.has_seams {
        let [flag, distance, z_re, z_im, c_re, c_im] = graph.inputs(register::ROW + 6);
        stays = flag
            .select(stays, distance + z_re * delta[0] + z_im * delta[1] + c_re * deltas[2][0] + c_im * deltas[2][1]);
    }
    stays = graph.input(register::GOES_ON).select(stays, graph.literal(-1.0));
    let state = [
        selected(stays, delta, rebased),
        selected(stays, deltas[0], z),
        selected(stays, next_reference, critical_point),
    ];
    let divisors = perturbation.plainly(divisors);
    (Pixel { z, next: value, jacobians, divisors, term, state, stays }, perturbation.references)
}

/// A step's tape, and the values that it reads from the reference's row after the fixed ones.
pub(super) fn compile<'g>(
    step: &Differentiated<'g>,
    formula: &Formula,
    stage: Stage,
    options: StepOptions,
) -> (Tape, Vec<Value<'g>>) {
    let graph = step.lowered.divisors.graph;
    let expression = if let Stage::Phase(phase) = stage { Some(&formula.steps()[phase]) } else { None };
    let may_cancel = expression.is_some_and(|step| !shape::is_homogeneous(step));
    let (pixel, references) = match options.perturbation {
        Some(own) => perturbed(step, formula, may_cancel, (options, own)),
        None => (direct(step, options), References::new(register::ROW)),
    };

    let mut outputs: [Value<'g>; register::STATE] = graph.inputs(0);
    let mut set = |first: usize, values: &[Value<'g>]| outputs[first..][..values.len()].copy_from_slice(values);
    set(register::Z, &pixel.state[0]);
    set(register::REFERENCE, &pixel.state[2]);
    let factors = [register::JACOBIAN, register::PREVIOUS_JACOBIAN, register::PIXEL].map(|first| graph.inputs(first));
    let terms = std::iter::zip(pixel.jacobians, factors).map(|(left, right)| matrix_product(left, right));
    let next_jacobian = terms.fold([graph.literal(0.0); 4], sum);
    if options.jacobian {
        set(register::JACOBIAN, &next_jacobian);
    }
    if formula.uses_previous() {
        set(register::PREVIOUS, &pixel.state[1]);
        set(register::PREVIOUS_JACOBIAN, &factors[usize::from(!options.jacobian)]);
    }

    let by_z = pixel.jacobians[0];
    let gain = match expression {
        // No one number tells whether an orbit of z and zp is attracted.
        _ if formula.uses_previous() => graph.literal(1.0),
        Some(step) if shape::keeps_angles(step) => norm([by_z[0], by_z[2]]),
        _ => squared_size(by_z),
    };
    let movement =
        if formula.converge().is_some() { norm(difference(pixel.next, pixel.z)) } else { graph.literal(1.0) };
    let outputs = [&outputs[..], &pixel.next, &[gain, pixel.divisors, pixel.stays, movement], &pixel.term].concat();
    // One reference serves tapes with and without the Jacobian.
    references.compile(&outputs, &[&outputs[..], &next_jacobian].concat())
}

impl Formula {
    /// The tape that takes a pixel through a stage. [`register`] lists its inputs and outputs.
    pub fn pixel_tape(&self, stage: Stage, options: StepOptions) -> Tape {
        let graph = Graph::default();
        compile(&Differentiated::new(&graph, self, stage), self, stage, options).0
    }
}
