//! An orbit of any formula in long numbers, with its Jacobians.

use crate::Result;
use crate::formula::{Formula, Machine, Tape, plain_output, register};
use crate::monitor::Progress;
use crate::number::long_point::{LongPoint, long_difference, long_point, rounded};
use crate::number::{Big, FloatExp, FloatExpMatrix, LongFloat, RealFloatExp};
use crate::perturb::attraction_log2;
use crate::scene::Matrix;
use glam::DMat2;
use num_complex::Complex64;

/// How far an orbit is followed when the scene's limit is `auto`.
pub(super) const DEFAULT_LIMIT: u32 = 1_000_000;
/// An orbit past 2 to this power is not followed further.
const ESCAPE_EXPONENT: i32 = 16;
/// An orbit is followed for this many octaves more than it takes to show that it is attracted.
const ATTRACTION_MARGIN: i32 = 12;
/// Beyond this ratio of its stretches, the lesser is lost in a Jacobian's rounding.
const MAX_CONDITION: f64 = 1e13;

/// A derivative by a point of the plane.
#[derive(Clone, Copy)]
pub(super) struct Jacobian(FloatExpMatrix);

impl Jacobian {
    /// The root of the factor by which it changes areas.
    pub fn mean_scale(self) -> FloatExp {
        FloatExp::new(self.0.mantissa.mean_scale().into(), self.0.exponent)
    }

    /// The complex number that it multiplies by, if it is conformal. Otherwise only the modulus has a meaning.
    pub fn as_complex(self) -> FloatExp {
        self.mean_scale() * Complex64::cis(self.0.mantissa.polar().1)
    }

    /// The vector that it maps to `image`, unless it is singular.
    pub fn solve(self, image: FloatExp) -> Option<FloatExp> {
        Some(self.0.inverse()? * image)
    }

    /// The stretch after which it keeps shapes, unless it is singular.
    pub fn unskewing(self) -> Option<DMat2> {
        (self.0.mantissa.condition() < MAX_CONDITION).then(|| self.0.mantissa.inverse().skew())
    }
}

/// A formula's steps, with constants of one length.
pub(super) struct LongFormula<'a> {
    formula: &'a Formula,
    /// One for each of the formula's stages.
    tapes: Vec<Tape>,
    bits: usize,
}

impl<'a> LongFormula<'a> {
    pub fn new(formula: &'a Formula, bits: usize) -> Self {
        Self { formula, tapes: formula.stages().map(|stage| formula.plain_tape(stage, bits)).collect(), bits }
    }

    /// The orbit of the pixel at `point`, at z₀.
    pub fn orbit(&self, point: &Big) -> FormulaOrbit<'_> {
        // An axis may lie on a fold, which has no Jacobian. A point there is taken to be just on its positive side.
        let just_above_zero = LongFloat::from_floatexp(RealFloatExp::from_log2(-4.0 * self.bits as f64), self.bits);
        let point =
            point.to_long_point(self.bits).map(|part| if part.is_zero() { just_above_zero.clone() } else { part });
        let mut machines = Vec::from_iter(self.tapes.iter().map(|tape| tape.machine(LongFloat::clone)));
        machines.iter_mut().for_each(|machine| machine.set(register::POINT, &point));
        // The start is the last stage.
        let starter = &mut machines[self.tapes.len() - 1];
        starter.run();
        let start: LongPoint = starter.outputs(plain_output::NEXT);
        let [by_pixel, none] = [matrix_at(starter, plain_output::BY_POINT), FloatExpMatrix::ZERO];
        FormulaOrbit {
            formula: self,
            machines,
            steps: 0,
            z: rounded(&start),
            exact: start.clone(),
            previous: LongPoint::default(),
            start,
            by_pixel: Jacobian(by_pixel),
            by_first: Jacobian(FloatExpMatrix::IDENTITY),
            previous_jacobians: [none; 2],
        }
    }

    /// How far z₁ of the pixel at `point` moves if its z₀ is moved by `offset`.
    pub fn first_step_change(&self, point: &Big, offset: FloatExp) -> FloatExp {
        let first_point = |offset: FloatExp| {
            let mut orbit = self.orbit(point);
            orbit.exact = long_difference(&orbit.exact, &long_point(offset * -1.0, self.bits));
            orbit.step().then_some(orbit.exact)
        };
        let points = first_point(offset).zip(first_point(FloatExp::ZERO));
        points.map_or(FloatExp::ZERO, |(moved, unmoved)| rounded(&long_difference(&moved, &unmoved)))
    }
}

fn matrix_at(machine: &Machine<'_, LongFloat>, first: usize) -> FloatExpMatrix {
    FloatExpMatrix::from_rows([0, 1, 2, 3].map(|entry| machine.output(first + entry).to_floatexp()))
}

pub(super) struct FormulaOrbit<'a> {
    formula: &'a LongFormula<'a>,
    machines: Vec<Machine<'a, LongFloat>>,
    pub steps: u32,
    /// The current point, rounded.
    pub z: FloatExp,
    exact: LongPoint,
    previous: LongPoint,
    start: LongPoint,
    /// The derivatives of z by the pixel's point, and by z₁.
    pub by_pixel: Jacobian,
    pub by_first: Jacobian,
    /// The same of the point before.
    previous_jacobians: [FloatExpMatrix; 2],
}

impl FormulaOrbit<'_> {
    /// The current point, in full precision.
    pub fn exact(&self) -> Big {
        Big::from_long_point(&self.exact, self.formula.bits)
    }

    /// zₙ − z₀.
    pub fn offset_from_start(&self) -> FloatExp {
        rounded(&long_difference(&self.exact, &self.start))
    }

    fn phase(&self) -> usize {
        self.steps as usize % self.formula.formula.steps().len()
    }

    /// Whether the next step is the formula's first, as it must be for the orbit to repeat from here.
    pub fn is_at_first_phase(&self) -> bool {
        self.phase() == 0
    }

    /// Whether it has forgotten z₁ by more than squeezing past a parabolic point can explain. A Julia orbit
    /// does that whenever it passes a critical point, so it never counts.
    pub fn is_attracted(&self) -> bool {
        let threshold = attraction_log2(self.steps.into()) - ATTRACTION_MARGIN;
        self.formula.formula.julia.is_none()
            && self.by_first.0.exponent.max(self.previous_jacobians[1].exponent) < threshold
    }

    /// Takes one step. Returns false, without stepping, if the orbit has escaped or the step is undefined.
    pub fn advance(&mut self, progress: Progress<'_>) -> Result<bool> {
        progress.check()?;
        Ok(self.z.exponent <= ESCAPE_EXPONENT && self.step())
    }

    fn step(&mut self) -> bool {
        let stage = self.formula.formula.stage_of_phases()[self.phase()];
        let machine = &mut self.machines[stage];
        machine.set(register::Z, &self.exact);
        machine.set(register::PREVIOUS, &self.previous);
        machine.run();
        if machine.output(plain_output::DIVISORS).is_zero() {
            return false;
        }
        let [by_z, by_previous, by_point] = [plain_output::BY_Z, plain_output::BY_PREVIOUS, plain_output::BY_POINT]
            .map(|first| matrix_at(machine, first));
        let jacobians = [self.by_pixel.0, self.by_first.0];
        let carried = [0, 1].map(|which| by_z * jacobians[which] + by_previous * self.previous_jacobians[which]);
        self.by_pixel = Jacobian(carried[0] + by_point);
        self.previous_jacobians[0] = jacobians[0];
        if self.steps > 0 {
            self.by_first = Jacobian(carried[1]);
            self.previous_jacobians[1] = jacobians[1];
        }
        self.previous = std::mem::replace(&mut self.exact, machine.outputs(plain_output::NEXT));
        self.z = rounded(&self.exact);
        self.steps += 1;
        true
    }
}
