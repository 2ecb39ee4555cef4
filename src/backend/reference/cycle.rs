//! The cycle pass: finds the attracting cycle or the atom domain of each sample that stayed bounded.
//! The twin of `shaders/iterate/cycle.wgsl`.
//!
//! A *partial* is an iteration at which the orbit comes nearer to 0 than ever before. The last one
//! is the atom domain, and the period of an attracting cycle is one of the critical orbit's. So at
//! each partial n, Newton's method solves fⁿ(z) = z, and the first solution whose multiplier dfⁿ/dz
//! is inside the unit disc is the cycle. The method is from "Interior Coordinates" and "Interior
//! Distance" in Claude Heiland-Allen's Mandelbrot book.
//!
//! Newton's method converges slowly near a component's edge, where the multiplier's modulus nears 1.
//! If the pass gives up, the sample is left without a period.

use super::STEPS_BETWEEN_CHECKS;
use super::dynamics::Dynamics;
use super::escape::wrap_turns;
use crate::Result;
use crate::backend::program::Program;
use crate::backend::tuning::*;
use crate::monitor::Progress;
use crate::number::{FloatExp, ZERO_EXPONENT};
use crate::sample::{FARTHEST, Sample};
use crate::shading::CyclePass;
use num_complex::Complex64;

/// The `period` iterations that take `start` to `end`, with the derivatives of `end` by z and c.
struct ReturnMap {
    period: u32,
    start: FloatExp,
    end: FloatExp,
    /// On a cycle, this is its multiplier.
    dz: FloatExp,
    dc: FloatExp,
    dzdz: FloatExp,
    dcdz: FloatExp,
}

/// The search for one sample's cycle.
struct Search<'a, D> {
    program: &'a Program,
    dynamics: &'a D,
    progress: Progress<'a>,
    /// The steps left before the search gives up.
    steps_left: u64,
}

impl<D: Dynamics> Search<'_, D> {
    fn has_escaped(&self, z: FloatExp) -> bool {
        z.to_complex().norm_sqr() > self.program.stop_radius.powi(2)
    }

    /// Counts a step, and returns whether the search may go on.
    fn spend_step(&mut self) -> Result<bool> {
        self.steps_left = self.steps_left.saturating_sub(1);
        if self.steps_left.is_multiple_of(STEPS_BETWEEN_CHECKS.into()) {
            self.progress.check()?;
        }
        Ok(self.steps_left > 0)
    }

    /// p·(p − 1)·z^(p−2), given the `first` derivative p·z^(p−1).
    fn second_derivative(&self, first: FloatExp, z: FloatExp) -> FloatExp {
        if self.program.power == 2.0 { FloatExp::ONE * 2.0 } else { first / z * (self.program.power - 1.0) }
    }

    /// Iterates `period` times from `guess`, or a divisor of that if the orbit returns sooner.
    /// `None` if it escapes or the search runs out of steps.
    fn return_map(&mut self, guess: &mut D::StoredZ, period: u32) -> Result<Option<ReturnMap>> {
        let start = self.dynamics.orbit_evaluate(guess);
        let mut stored = *guess;
        let mut map = ReturnMap {
            period: 0,
            start,
            end: start,
            dz: FloatExp::ONE,
            dc: FloatExp::ZERO,
            dzdz: FloatExp::ZERO,
            dcdz: FloatExp::ZERO,
        };
        while !self.has_escaped(map.end) && self.spend_step()? {
            // A BLA step gives no second derivative, so it must be linear over all that a change
            // as large as the guess itself has grown to.
            let linear_log2 = map.dz.exponent + start.exponent;
            let taken = self.dynamics.orbit_step(&mut stored, period - map.period, linear_log2, f64::MIN);
            let second_order =
                if taken.length == 1 { self.second_derivative(taken.dz, map.end) * map.dz } else { FloatExp::ZERO };
            map.dcdz = taken.dz * map.dcdz + second_order * map.dc;
            map.dzdz = taken.dz * map.dzdz + second_order * map.dz;
            map.dc = taken.dz * map.dc + taken.dc;
            map.dz = taken.dz * map.dz;
            map.period += taken.length;
            map.end = self.dynamics.orbit_evaluate(&mut stored);
            let is_near = (map.end - start).exponent < map.end.exponent + CYCLE_RETURN_LOG2;
            let has_returned_early = is_near && period.is_multiple_of(map.period);
            if map.period == period || has_returned_early {
                return Ok(Some(map));
            }
        }
        Ok(None)
    }

    /// Newton's method for a cycle of `period` near `guess`. Returns it only if it attracts.
    fn attractor(&mut self, mut guess: D::StoredZ, mut period: u32) -> Result<Option<ReturnMap>> {
        let mut last_multiplier = None;
        for _ in 0..=MAX_NEWTON_STEPS {
            let Some(map) = self.return_map(&mut guess, period)? else { break };
            if map.dz.exponent > MAX_MULTIPLIER_LOG2 {
                break;
            }
            let multiplier = map.dz.to_complex();
            let converged = last_multiplier.is_some_and(|last: Complex64| (multiplier - last).norm() < 1e-4);
            if converged {
                return Ok((multiplier.norm() < 1.0).then_some(map));
            }
            let correction = (map.end - map.start) / (FloatExp::ONE - map.dz);
            guess = self.dynamics.orbit_moved(guess, correction);
            last_multiplier = Some(multiplier);
            period = map.period;
        }
        Ok(None)
    }

    /// Iterates from `stored`, whose count is `count`, and calls `at_partial` at each partial until
    /// it returns true. The search for an atom domain also ends once the orbit has converged, after
    /// which only rounding would make partials.
    fn for_each_partial(
        &mut self,
        mut stored: D::StoredZ,
        mut count: u32,
        mut at_partial: impl FnMut(&mut Self, D::StoredZ, u32) -> Result<bool>,
    ) -> Result<()> {
        let margin = f64::from(PARTIAL_MARGIN);
        let mut least_log2 = f64::MAX;
        let mut dz = FloatExp::ONE;
        while u64::from(count) <= self.program.limit.min(MAX_CYCLE_COUNT.into()) && self.spend_step()? {
            let z = self.dynamics.orbit_evaluate(&mut stored);
            if self.has_escaped(z) {
                break;
            } else if z.log2() < least_log2 - margin {
                least_log2 = z.log2();
                if at_partial(self, stored, count)? {
                    break;
                }
            }
            // A BLA step must not pass over the next partial.
            let closest_log2 = least_log2 - 0.5 * margin;
            let taken = self.dynamics.orbit_step(&mut stored, u32::MAX, ZERO_EXPONENT, closest_log2);
            count += taken.length;
            dz = taken.dz * dz;
            if self.program.cycle == Some(CyclePass::AtomDomain) && dz.exponent < attraction_log2(count.into()) {
                break;
            }
        }
        Ok(())
    }
}

/// The sample with its cycle's period, multiplier, least |z| and interior distance estimate.
///
/// The multiplier μ maps a component (p − 1) to one onto the disc, so the distance estimate
/// (1 − |ρ|²) / |dρ/dc| uses its root ρ = μ^(1/(p−1)), which is conformal. For p = 2 that is the
/// usual formula.
fn with_attractor(program: &Program, sample: Sample, cycle: &ReturnMap) -> Sample {
    // dμ/dc, allowing for the cycle itself moving with c.
    let multiplier_dc = cycle.dcdz + cycle.dzdz * cycle.dc / (FloatExp::ONE - cycle.dz);
    let multiplier_log2 = cycle.dz.log2();
    let root_log2 = multiplier_log2 / (program.power - 1.0);
    let root_squared = (2.0 * root_log2).exp2();
    // |μ / ρ| / |dμ/dc|, in pixels.
    let scale = (multiplier_log2 - root_log2 - (multiplier_dc * program.pixel).log2()).exp2();
    let distance = (1.0 - root_squared) * (program.power - 1.0) * scale;
    Sample {
        fraction: cycle.dz.to_complex().norm() as f32,
        angle: wrap_turns(cycle.dz.mantissa.arg()),
        distance: (distance as f32).min(FARTHEST),
        statistic: (cycle.start.log2() + (f64::from(NUCLEUS_LOG2) - root_log2).max(0.0)) as f32,
        index: cycle.period,
        ..sample
    }
}

/// Adds what the program's cycle pass finds to a sample that stayed bounded.
pub(super) fn examine<D: Dynamics>(
    program: &Program,
    dynamics: &D,
    mut sample: Sample,
    progress: Progress<'_>,
) -> Result<Sample> {
    let steps_left = program.limit * u64::from(CYCLE_EFFORT) + 1024;
    let mut search = Search { program, dynamics, progress, steps_left };
    match program.cycle.filter(|_| !sample.escaped()) {
        None => {}
        Some(CyclePass::AtomDomain) => {
            search.for_each_partial(dynamics.orbit_start(), program.first_count(), |search, mut z, count| {
                sample.index = count + 1 - program.first_count();
                sample.statistic = search.dynamics.orbit_evaluate(&mut z).log2() as f32;
                Ok(false)
            })?;
        }
        Some(CyclePass::Attractor) => {
            search.for_each_partial(dynamics.orbit_critical_value(), 1, |search, guess, period| {
                let Some(cycle) = search.attractor(guess, period)? else { return Ok(false) };
                sample = with_attractor(program, sample, &cycle);
                Ok(true)
            })?;
        }
    }
    Ok(sample)
}
