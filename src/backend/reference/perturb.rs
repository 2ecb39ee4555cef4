//! Perturbation: iterates a pixel's delta from the reference orbit.
//!
//! The twin of `shaders/iterate/perturb.wgsl`. [`crate::perturb`] has the formulas and their sources.
//! The shader drops to f32 where it can (`iterate_f32`), while here every step is in floatexp with
//! f64 mantissas.

use super::STEPS_BETWEEN_CHECKS;
use super::bla::{PerturbedPixel, PerturbedZ};
use super::escape::{FinalState, make_sample};
use crate::Result;
use crate::backend::program::Program;
use crate::backend::tuning::*;
use crate::monitor::Progress;
use crate::number::{FloatExp, exp2i, floor_log2};
use crate::perturb::{OrbitStatistic, StatisticRule};
use crate::sample::{Sample, saturated, status};

struct State {
    perturbed: PerturbedZ,
    /// With respect to the position in pixels.
    derivative: FloatExp,
    /// dz/dz₁. It shrinks without end only inside the set.
    contraction: FloatExp,
    /// The share of the pixel's error budget that BLA steps have not yet spent.
    error_budget: f64,
    count: u64,
    statistic: OrbitStatistic,
}

/// log₂ of the relative error that the budget can pay for in the next BLA step. An error e moves
/// the pixel by e·|δ| / |derivative|, and each step may spend a part of what is left.
fn affordable_error_log2(state: &State) -> i32 {
    let budget_squared_log2 = floor_log2(state.error_budget * state.error_budget);
    let pixels_log2 = BLA_ERROR_BUDGET_LOG2 + BLA_BUDGET_SHARE_LOG2 + budget_squared_log2;
    pixels_log2 + state.derivative.exponent - state.perturbed.delta.exponent
}

/// Whether the pixel is in the trapping disc at its reference orbit's end, and so stays bounded.
fn is_trapped(pixel: &PerturbedPixel<'_>, perturbed: &PerturbedZ) -> bool {
    let orbit = &pixel.orbit_of(perturbed).orbit;
    perturbed.index == orbit.last() && perturbed.delta.exponent < orbit.trap_exponent()
}

fn status_at(program: &Program, state: &State, z: FloatExp) -> u32 {
    let attracted = state.contraction.exponent < attraction_log2(state.count);
    if state.count <= program.limit && z.to_complex().norm_sqr() > program.stop_radius.powi(2) {
        status::ESCAPED
    } else if attracted && program.julia.is_none() {
        status::INTERIOR
    } else if state.count >= program.limit {
        status::UNDECIDED
    } else {
        status::RUNNING
    }
}

/// Takes the longest valid BLA step from `z`, or else one iteration: one pass through the loop of
/// the shader's function.
fn iterate_floatexp(program: &Program, pixel: &PerturbedPixel<'_>, state: &mut State, z: FloatExp) {
    let count = saturated(state.count);
    let affordable_log2 = affordable_error_log2(state);
    let allowed_log2 = affordable_log2.clamp(MIN_BLA_ERROR_LOG2, MAX_BLA_ERROR_LOG2);
    let delta_log2 = state.perturbed.delta.exponent - bla_radius_log2(allowed_log2, program.statistic.is_some());
    let delta_c_log2 = pixel.delta_c.exponent - allowed_log2;
    let bla = pixel.find_bla_step(&state.perturbed, |bla| {
        let suits = |rule: StatisticRule| rule.allows_bla(&state.statistic, &bla.statistic, count, bla.node.length);
        bla.excess_error(delta_log2, delta_c_log2) <= 0 && program.statistic.is_none_or(suits)
    });
    if let Some(bla) = &bla {
        // A BLA step is charged for the error that it makes, which may be less than was allowed.
        let error_log2 = bla.excess_error(delta_log2, delta_c_log2) + allowed_log2;
        let spent_log2 = error_log2 - affordable_log2.max(allowed_log2) + BLA_BUDGET_SHARE_LOG2;
        state.error_budget *= 1.0 - state.error_budget * exp2i(spent_log2);
    }
    match (&program.statistic, &bla) {
        (Some(rule), Some(bla)) => rule.bla_step(&mut state.statistic, &bla.statistic, count, bla.node.length),
        (Some(rule), None) => rule.step(&mut state.statistic, z, pixel.parameter(), count),
        (None, _) => {}
    }
    let taken = pixel.take_step(&mut state.perturbed, bla);
    state.derivative = taken.dz * state.derivative;
    if program.julia.is_none() {
        state.derivative = state.derivative + taken.dc * program.pixel;
    }
    state.contraction = taken.dz * state.contraction;
    state.count += u64::from(taken.length);
}

pub(super) fn iterate(program: &Program, pixel: &PerturbedPixel<'_>, progress: Progress<'_>) -> Result<Sample> {
    let mut state = State {
        perturbed: pixel.start,
        derivative: program.pixel,
        contraction: FloatExp::ONE,
        error_budget: 1.0,
        count: program.first_count().into(),
        statistic: program.statistic.map(|rule| rule.start()).unwrap_or_default(),
    };
    if program.is_known_interior(pixel.parameter()) {
        return Ok(Sample { status: status::INTERIOR, ..Sample::default() }.with_count(state.count));
    }
    let mut steps = 0u64;
    loop {
        let trapped = is_trapped(pixel, &state.perturbed);
        let z = pixel.evaluate_and_rebase(&mut state.perturbed);
        let status = if trapped { status::INTERIOR } else { status_at(program, &state, z) };
        if status != status::RUNNING {
            let last = FinalState {
                status,
                // A BLA step may have passed the limit.
                count: state.count.min(program.limit),
                z: z.to_complex(),
                derivative: state.derivative,
                c: pixel.parameter(),
                statistic: state.statistic,
            };
            return Ok(make_sample(program, last));
        }
        iterate_floatexp(program, pixel, &mut state, z);
        steps += 1;
        if steps.is_multiple_of(STEPS_BETWEEN_CHECKS.into()) {
            progress.check()?;
        }
    }
}
