//! Iterates a derived formula, directly or by perturbation. The twin of `shaders/derived/iterate.wgsl`.
//!
//! The shader and the SIMD path drop to plain floats where they can, while here every step is in floatexp.
//! The SIMD path comes here for its other steps.

mod cycle;
mod escape;

use super::STEPS_BETWEEN_CHECKS;
use super::point::rounding_of;
use crate::Result;
use crate::backend::program::{Derived, Program};
use crate::backend::tuning::MIN_CYCLE_MOVEMENT_LOG2;
use crate::formula::Machine;
use crate::formula::register::{self, output};
use crate::monitor::Progress;
use crate::number::{FloatExp, FloatExpMatrix, RealFloatExp, widened};
use crate::perturb::{Contraction, DerivedReference, MatrixBlaStep, OrbitStatistic};
use crate::sample::{Sample, saturated, status};
use glam::Vec2;
use num_complex::Complex64;

pub(crate) use escape::Ending;

#[derive(Clone, Copy)]
pub(crate) struct State {
    /// z and zp, or with perturbation their differences from the reference's.
    pub z: FloatExp,
    pub previous: FloatExp,
    /// Of z and zp by the position in pixels.
    pub jacobian: FloatExpMatrix,
    pub previous_jacobian: FloatExpMatrix,
    /// The pixel's point, or with perturbation its offset from the reference's.
    pub point: FloatExp,
    /// The reference's row.
    pub index: u32,
    pub count: u64,
    pub contraction: Contraction,
    /// log₂ of how far the last step moved z.
    pub movement_log2: f64,
    pub statistic: OrbitStatistic,
    pub status: u32,
    /// How it escaped, if it has.
    pub ending: Ending,
}

/// Takes the pixels of one program through their steps.
pub(crate) struct Stepper<'a> {
    pub program: &'a Program,
    pub derived: &'a Derived,
    pub reference: Option<&'a DerivedReference>,
    /// The Jacobian of a pixel's point by its position.
    pub pixel: FloatExpMatrix,
    machines: Vec<Machine<'a, RealFloatExp>>,
    /// The program's, except while the cycle pass looks beyond it.
    limit: u64,
    /// Models an arithmetic that is coarser than f64.
    pub rounding: Option<fn(f64) -> f64>,
}

fn rounded(value: RealFloatExp, rounding: Option<fn(f64) -> f64>) -> RealFloatExp {
    rounding.map_or(value, |round| RealFloatExp::new(round(value.mantissa), value.exponent))
}

impl<'a> Stepper<'a> {
    pub fn new(program: &'a Program, derived: &'a Derived) -> Self {
        let rounding = rounding_of(program.arithmetic);
        let pixel = program.pixel_matrix();
        let machines = derived.tapes.iter().map(|tape| {
            let mut machine = tape.machine(|constant| rounded(constant.to_floatexp(), rounding));
            machine.set(register::PIXEL, &pixel.to_rows());
            machine
        });
        Self {
            program,
            derived,
            reference: program.derived_reference(),
            pixel,
            machines: machines.collect(),
            limit: program.limit,
            rounding,
        }
    }

    /// The pixel at z₀.
    pub fn start(&mut self, position: Vec2) -> State {
        let mut point = self.pixel * FloatExp::from(widened(position) + widened(self.program.shift));
        if self.reference.is_none() {
            point = (point + self.program.centre.into()).parts().map(|part| rounded(part, self.rounding)).into();
        }
        let mut state = State {
            z: FloatExp::ZERO,
            previous: FloatExp::ZERO,
            jacobian: FloatExpMatrix::ZERO,
            previous_jacobian: FloatExpMatrix::ZERO,
            point,
            index: 0,
            count: 0,
            contraction: Contraction::default(),
            movement_log2: 0.0,
            statistic: self.program.statistic.map(|rule| rule.start()).unwrap_or_default(),
            status: status::RUNNING,
            ending: Ending::default(),
        };
        let stage = self.derived.start_stage();
        self.run(&mut state, stage, 0);
        self.test_escape(&mut state, stage, FloatExp::ZERO);
        state
    }

    /// The pixel's c, for orbit statistics.
    pub fn parameter(&self, state: &State) -> Complex64 {
        let from_reference = self.program.reference.as_ref().map_or(Complex64::ZERO, |reference| reference.parameter);
        self.program.julia.unwrap_or(from_reference + state.point.to_complex())
    }

    /// The value of z.
    pub fn value(&self, state: &State) -> FloatExp {
        let Some(reference) = self.reference else { return state.z };
        let row = reference.values(state.index);
        FloatExp::from([row[0], row[1]]) + state.z
    }

    /// Runs a stage's tape, and moves the pixel to the reference's row `next_index` unless it is rebased.
    fn run(&mut self, state: &mut State, stage: usize, next_index: u32) {
        let (machine, tape) = (&mut self.machines[stage], &self.derived.tapes[stage]);
        machine.set(register::Z, &state.z.parts());
        machine.set(register::POINT, &state.point.parts());
        if self.derived.has_jacobian {
            machine.set(register::JACOBIAN, &state.jacobian.to_rows());
        }
        if self.derived.has_previous {
            machine.set(register::PREVIOUS, &state.previous.parts());
            machine.set(register::PREVIOUS_JACOBIAN, &state.previous_jacobian.to_rows());
        }
        if let Some(reference) = self.reference {
            if stage != self.derived.start_stage() {
                machine.set(register::REFERENCE, &reference.values(state.index)[..2]);
            }
            let is_last = reference.rows[next_index as usize].is_last;
            machine.set(register::GOES_ON, &[if is_last { -RealFloatExp::ONE } else { RealFloatExp::ONE }]);
            machine.set(register::ROW, &reference.values(next_index)[..tape.inputs - register::ROW]);
        }
        match self.rounding {
            None => machine.run(),
            rounding => machine.run_rounding(|value| rounded(value, rounding)),
        }
        state.z = machine.outputs::<2>(register::Z).into();
        if self.derived.has_jacobian {
            state.jacobian = FloatExpMatrix::from_rows(machine.outputs(register::JACOBIAN));
        }
        if self.derived.has_previous {
            state.previous = machine.outputs::<2>(register::PREVIOUS).into();
            state.previous_jacobian = FloatExpMatrix::from_rows(machine.outputs(register::PREVIOUS_JACOBIAN));
        }
        if let Some(reference) = self.reference {
            let stays = machine.output(output::STAYS).mantissa >= 0.0;
            state.index = if stays { next_index } else { reference.rows[next_index as usize].rebased_index };
        }
    }

    /// Ends the orbit if the stage that was just run from `before` was undefined, or left the escape radius.
    fn test_escape(&self, state: &mut State, stage: usize, before: FloatExp) {
        let machine = &self.machines[stage];
        let value: FloatExp = machine.outputs::<2>(output::VALUE).into();
        if machine.output(output::DIVISORS).is_zero() {
            (state.status, state.ending) = (status::ESCAPED, Ending::Undefined);
        } else if value.to_complex().norm_sqr() > self.program.escape_radius.powi(2) {
            let ending = Ending::Escaped { degree: self.derived.degrees[stage], before_log2: before.log2() };
            (state.status, state.z, state.ending) = (status::ESCAPED, value, ending);
        }
    }

    pub fn single_step(&mut self, state: &mut State) {
        let stage = self.derived.stage_at(state.count);
        let (before, jacobian_before) = (self.value(state), state.jacobian);
        self.run(state, stage, state.index + 1);
        let machine = &self.machines[stage];
        if let Some(rule) = self.program.statistic.filter(|_| state.count >= self.program.first_count().into()) {
            let (term, c) = (machine.outputs::<2>(output::TERM).into(), self.parameter(state));
            rule.step(&mut state.statistic, term, c, saturated(state.count));
        }
        let gain_log2 = 0.5 * machine.output(output::GAIN).log2();
        state.contraction = self.derived.attraction.after(state.contraction, state.count, gain_log2, 0.0);
        state.count += 1;
        self.test_escape(state, stage, before);
        if let Some(bound) = self.derived.converge.filter(|_| state.status == status::RUNNING) {
            let movement_log2 = 0.5 * machine.output(output::MOVEMENT).log2();
            if movement_log2 < bound.log2() {
                state.z = machine.outputs::<2>(output::VALUE).into();
                state.jacobian = state.jacobian + jacobian_before * -1.0;
                state.ending = Ending::Converged { movement: state.z - before, before_log2: state.movement_log2 };
                state.status = status::ESCAPED;
            }
            state.movement_log2 = movement_log2;
        }
        self.settle(state);
    }

    /// Ends an orbit that is attracted to a cycle, or at the limit.
    #[inline]
    pub fn settle(&self, state: &mut State) {
        if state.status != status::RUNNING {
            return;
        }
        // An orbit that is attracted to a fixed point is left to converge.
        if self.derived.attraction.is_shown_by(state.contraction)
            && state.movement_log2 < MIN_CYCLE_MOVEMENT_LOG2.into()
        {
            state.contraction.count = 0;
        }
        if self.derived.attraction.is_shown_by(state.contraction) {
            state.status = status::INTERIOR;
        } else if state.count >= self.limit {
            (state.status, state.count) = (status::UNDECIDED, self.limit);
        }
    }

    /// The longest BLA step that `suits`, and is valid for a pixel at `index` whose δ has this exponent.
    #[inline(always)]
    pub fn longest_bla_step(
        &self,
        state: &State,
        index: u32,
        delta_exponent: i32,
        suits: impl Fn(&MatrixBlaStep) -> bool,
    ) -> Option<&'a MatrixBlaStep> {
        let (statistic, count) = (&self.program.statistic, saturated(state.count));
        let is_valid = |step: &MatrixBlaStep| step.is_valid_for(delta_exponent, state.point.exponent);
        let is_usable = |step: &MatrixBlaStep| {
            statistic.as_ref().is_none_or(|rule| {
                count >= self.program.first_count()
                    && rule.allows_bla(&state.statistic, &step.statistic, count, step.length)
            }) && suits(step)
        };
        let (longest, shorter) = self.reference?.bla_steps_from(index).split_last()?;
        if is_valid(longest) && is_usable(longest) {
            return Some(longest);
        }
        // Each step is stricter than the one before.
        let valid = &shorter[..shorter.partition_point(is_valid)];
        match valid.last() {
            Some(step) if !is_usable(step) => {
                valid[..valid.partition_point(|step| is_valid(step) && is_usable(step))].last()
            }
            longest => longest,
        }
    }

    /// Does all for a BLA step but to move δ, its Jacobian and its index.
    #[inline(always)]
    pub fn count_bla_step(&self, state: &mut State, step: &MatrixBlaStep) {
        if let Some(rule) = &self.program.statistic {
            rule.bla_step(&mut state.statistic, &step.statistic, saturated(state.count), step.length);
        }
        state.count += u64::from(step.length);
        let (least_log2, later_log2) = (step.least_gain_log2.into(), step.later_gain_log2.into());
        state.contraction = self.derived.attraction.after(state.contraction, state.count, least_log2, later_log2);
        self.settle(state);
    }

    /// Takes the longest valid BLA step that `suits`, and returns whether there was one.
    #[inline]
    pub fn try_bla_step(&self, state: &mut State, suits: impl Fn(&MatrixBlaStep) -> bool) -> bool {
        let Some(step) = self.longest_bla_step(state, state.index, state.z.exponent, suits) else { return false };
        state.z = FloatExpMatrix::combination((step.a, state.z), (step.b, state.point));
        if self.derived.has_jacobian {
            state.jacobian = FloatExpMatrix::sum_of_products((step.a, state.jacobian), (step.b, self.pixel));
        }
        state.index += step.length;
        self.count_bla_step(state, step);
        true
    }

    /// Iterates until the orbit ends.
    fn advance(&mut self, state: &mut State, progress: Progress<'_>) -> Result<()> {
        for steps in 1u64.. {
            if state.status != status::RUNNING {
                break;
            } else if !self.try_bla_step(state, |_| true) {
                self.single_step(state);
            }
            if steps.is_multiple_of(STEPS_BETWEEN_CHECKS.into()) {
                progress.check()?;
            }
        }
        Ok(())
    }

    pub(super) fn sample_at(&mut self, position: Vec2, progress: Progress<'_>) -> Result<Sample> {
        let mut state = self.start(position);
        self.advance(&mut state, progress)?;
        self.examine(position, self.finish(&state), progress)
    }
}
