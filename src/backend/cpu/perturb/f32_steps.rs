//! A packet's runs of single iterations in f32, for deltas within its range.
//!
//! Each vector stays in registers for a whole run, and all its lanes stay at one index. A lane that
//! comes near 0 is therefore not rebased at once, as in the shader. It stops for that only if it
//! would lose precision that matters, or could then take a long BLA step.

use super::{Orbit, PerturbKernel, Place, step_factors, update_contraction};
use crate::backend::cpu::complex::Complex;
use crate::backend::cpu::floatexp::FloatExpLanes;
use crate::backend::cpu::packet::{CONTRACTION, DERIVATIVE, PARAMETER, POINT, Packet, Rows};
use crate::backend::cpu::statistic::StatisticLanes;
use crate::backend::tuning::{F32_RUN_STEPS, MAX_BLA_ERROR_LOG2, MIN_F32_DELTA_LOG2, bla_radius_log2};
use crate::number::narrowed;
use fearless_simd::prelude::*;
use glam::Vec2;

/// δ may be this many times the spacing of neighbouring pixels' orbits before its rounding matters.
const SAFE_PIXELS: f32 = 1024.0;
/// Past this |Z|², the reference is escaping and would swamp the precision of samples that are not.
const ESCAPING_REFERENCE: f32 = 16.0;
/// A run may shrink δ² by this factor, and δ is still well within f32's range.
const MIN_SHRINKAGE: f32 = 1e-18;
/// A run ends before a point whose |Z|² is below this, if a worthwhile BLA step follows it.
const DEEP_DIP: f32 = 1e-4;
/// With the power 2, the contraction stays within f32's range for this many steps.
const STEPS_BETWEEN_NORMALISATIONS: usize = 16;

/// One iteration of a run, and where a lane must stop before it.
#[derive(Clone, Copy)]
pub(super) struct F32Step {
    point: Vec2,
    /// Whether `point` is the orbit's last, so that every lane rebases.
    rebases: bool,
    /// A lane stops if |z|² is below the first, or if it is below the second and the derivative
    /// after the step would be below the third.
    min_norm: f32,
    near_zero_norm: f32,
    min_derivative: f32,
}

impl<S: Simd> PerturbKernel<'_, S> {
    /// The |z|² below which a rebased sample can take a BLA step as long as a run.
    fn worthwhile_norm(&self, orbit: Orbit<'_>) -> f32 {
        let prefixes = self.orbits[usize::from(orbit.rebases_onto)].with_table.table.prefixes();
        let Some(bla) = prefixes.iter().find(|bla| bla.node.length >= F32_RUN_STEPS) else { return 0.0 };
        let radius_log2 = bla_radius_log2(MAX_BLA_ERROR_LOG2, self.program.statistic.is_some());
        (2.0 * (radius_log2 - bla.node.delta_error_log2) as f32 / self.power.real).max(-100.0).exp2()
    }

    /// Lists the steps of the run from `place`, and returns the index at which it ends.
    ///
    /// That is the first cut after a multiple of [`F32_RUN_STEPS`], so that runs from different
    /// places end together. A short orbit is gone through several times.
    fn plan_run(&mut self, place: Place) -> u32 {
        let orbit = self.orbit(place);
        let (table, last) = (&orbit.with_table.table, orbit.with_table.orbit.last());
        // A sample in a trapping disc must be tested before it is rebased.
        let may_rebase =
            orbit.rebases_onto == place.orbit && !orbit.with_table.orbit.has_trap() && last < F32_RUN_STEPS;
        let first = if may_rebase { 0 } else { place.index };
        let target = (place.index + F32_RUN_STEPS / 2).next_multiple_of(F32_RUN_STEPS);
        self.points.clear();
        table.copy_points(first..target + F32_RUN_STEPS / 2, &mut self.points);

        let power = self.power.real;
        let worthwhile_norm = self.worthwhile_norm(orbit);
        let near_zero_share = (1.0 - 1.0 / power).powi(2);
        let mut shrinkage = 1.0;
        let mut index = place.index;
        self.run.clear();
        loop {
            let point = self.points[(index - first) as usize].value;
            let Some(next) = self.points.get((index - first) as usize + 1) else {
                if !(index == last && may_rebase && self.run.len() < F32_RUN_STEPS as usize) {
                    return index;
                }
                // From 0, the next δ is z^p.
                let min_norm = worthwhile_norm.max((2.0 * MIN_F32_DELTA_LOG2 as f32 / power).exp2());
                self.run.push(F32Step { point, rebases: true, min_norm, near_zero_norm: 0.0, min_derivative: 0.0 });
                shrinkage = 1.0;
                index = 1;
                continue;
            };
            let norm = point.length_squared();
            let lower_power = (2..self.program.power as u32).fold(norm, |product, _| product * norm);
            shrinkage = (shrinkage * (lower_power * power * power)).min(1.0);
            let is_at_target = index >= target && !next.step_range().is_empty();
            if is_at_target || shrinkage < MIN_SHRINKAGE || norm < DEEP_DIP && next.starts_worthwhile_step() {
                return index;
            }
            let near_zero_norm = norm * near_zero_share;
            let min_norm = if norm > ESCAPING_REFERENCE { near_zero_norm } else { near_zero_norm.min(worthwhile_norm) };
            // Near 0, the next δ is about −Z^p.
            let min_derivative = if power == 2.0 { norm } else { (lower_power * norm).sqrt() } / SAFE_PIXELS;
            self.run.push(F32Step { point, rebases: false, min_norm, near_zero_norm, min_derivative });
            index += 1;
        }
    }

    /// Takes a run from `place`. Returns the index of its end, the rows that stopped before that, and the steps.
    pub(super) fn iterate_f32(&mut self, packet: &mut Packet, place: Place) -> (u32, Rows, u64) {
        let end = self.plan_run(place);
        let orbit = self.orbit(place);
        let (stopped, steps) = self.simd.vectorize(
            #[inline(always)]
            || match self.program.is_plain_quadratic() {
                _ if self.run.is_empty() => (Rows::default(), 0),
                true => self.take_run::<true>(packet, orbit),
                false => self.take_run::<false>(packet, orbit),
            },
        );
        (end, stopped, steps)
    }

    /// `QUADRATIC` promises a power of 2 and no statistic.
    #[inline(always)]
    fn take_run<const QUADRATIC: bool>(&self, packet: &mut Packet, orbit: Orbit<'_>) -> (Rows, u64) {
        let simd = self.simd;
        let power = if QUADRATIC { 2 } else { self.program.power as u32 };
        let pixel = FloatExpLanes::splat(simd, orbit.pixel).to_complex();
        let zero = S::i32s::splat(simd, 0);
        let mut stopped = Rows::default();
        let mut total_steps = 0;
        for (row, live) in packet.vectors::<S>() {
            let delta_c = packet.floatexp(simd, PARAMETER, row).to_complex();
            let count = packet.count(simd, row);
            let mut delta = packet.floatexp(simd, POINT, row).to_complex();
            let mut derivative = packet.floatexp(simd, DERIVATIVE, row).to_complex();
            let mut contraction = packet.complex(simd, CONTRACTION, row);
            let mut statistic = packet.statistic(simd, row);
            // δ and the derivative run on in every lane, so that no step waits for the last one's test.
            let mut last_z = delta;
            let mut last_derivative = derivative;
            let mut running = S::mask32s::from_bitmask(simd, live);
            let mut steps = S::u32s::splat(simd, 0);
            for some_steps in self.run.chunks(if QUADRATIC { STEPS_BETWEEN_NORMALISATIONS } else { 1 }) {
                let mut growth = S::f32s::splat(simd, 1.0);
                for step in some_steps {
                    let mut reference = Complex::splat(simd, step.point);
                    let z = reference + delta;
                    let (mut delta_factor, mut dz) = step_factors(reference, delta, power);
                    if step.rebases {
                        std::hint::cold_path();
                        (reference, delta) = (Complex::splat(simd, Vec2::ZERO), z);
                        (delta_factor, dz) = step_factors(reference, delta, power);
                    }
                    delta = delta_factor.mul_add(delta, delta_c);
                    derivative = dz.mul_add(derivative, pixel);

                    let norm = z.norm();
                    let is_coarse = (derivative.re.abs() + derivative.im.abs()).simd_lt(step.min_derivative);
                    let loses_precision = is_coarse & norm.simd_lt(step.near_zero_norm);
                    last_z = Complex::select(running, z, last_z);
                    running &= norm.simd_le(orbit.stop_squared) & norm.simd_ge(step.min_norm) & !loses_precision;

                    if !QUADRATIC && let Some(rule) = &self.program.statistic {
                        let c = Complex::splat(simd, narrowed(self.reference.parameter)) + delta_c;
                        let z = FloatExpLanes { mantissa: z, exponent: zero };
                        let stepped = statistic.after_step(rule, self.power, z, c, count.plus(steps).saturated());
                        statistic = StatisticLanes::select(running, stepped, statistic);
                    }
                    last_derivative = Complex::select(running, derivative, last_derivative);
                    let grown = if QUADRATIC { (growth * (norm * 4.0)).max(1e-21) } else { dz.norm().max(2e-38) };
                    growth = running.select(grown, growth);
                    steps = running.select(steps + 1, steps);
                }
                contraction = update_contraction(contraction, growth, zero);
                if !running.any_true() {
                    break;
                }
            }
            stopped.add(row, !running.to_bitmask() & live);
            total_steps += u64::from(steps.reduce_sum());
            packet.set_floatexp(POINT, row, FloatExpLanes::saturating(Complex::select(running, delta, last_z)));
            packet.set_floatexp(DERIVATIVE, row, FloatExpLanes::saturating(last_derivative));
            packet.set_complex(CONTRACTION, row, contraction);
            packet.set_count(row, count.plus(steps));
            if !QUADRATIC {
                packet.set_statistic(row, statistic);
            }
        }
        (stopped, total_steps)
    }
}
