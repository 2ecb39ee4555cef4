//! A packet's steps in floatexp: tests and rebasing, single iterations at any size of δ, and BLA steps.

use super::{Orbit, PerturbKernel, Place, step_factors, update_contraction};
use crate::backend::cpu::complex::{Complex, exp2i};
use crate::backend::cpu::floatexp::FloatExpLanes;
use crate::backend::cpu::packet::{CONTRACTION, DERIVATIVE, ERROR_BUDGET, PARAMETER, POINT, Packet, Rows};
use crate::backend::tuning::ATTRACTION_LOG2;
use crate::number::{FloatExp, ZERO_EXPONENT, narrowed, widened};
use crate::perturb::BlaStep;
use fearless_simd::prelude::*;

/// What a packet's samples turn out to be. Each is in at most one of the first three.
#[derive(Default)]
pub(super) struct Evaluation {
    pub escaped: Rows,
    pub interior: Rows,
    pub undecided: Rows,
    /// Those whose δ is now their z, which includes all that escaped.
    pub rebased: Rows,
}

impl<S: Simd> PerturbKernel<'_, S> {
    /// Works out each z from the reference's `point` at `place`, and rebases the samples that are
    /// near 0 or at the orbit's end. The rows that have `stopped` are rebased already.
    pub(super) fn evaluate_and_rebase(
        &self,
        packet: &mut Packet,
        place: Place,
        point: FloatExp,
        stopped: Rows,
    ) -> Evaluation {
        let simd = self.simd;
        let Orbit { with_table, limit, stop_squared, .. } = self.orbit(place);
        let at_end = place.index == with_table.orbit.last();
        // No exponent is below i32::MIN, so that turns the test off.
        let trap_exponent =
            if at_end && with_table.orbit.has_trap() { with_table.orbit.trap_exponent() } else { i32::MIN };
        let rebase_factor = (self.power.real - 1.0).powi(2);
        simd.vectorize(
            #[inline(always)]
            || {
                let reference = FloatExpLanes::splat(simd, point);
                let at_end = S::mask32s::splat(simd, at_end);
                let can_be_attracted = S::mask32s::splat(simd, self.program.julia.is_none());
                let mut seen = Evaluation::default();
                for (row, live) in packet.vectors::<S>() {
                    let has_stopped = stopped.mask(simd, row);
                    let delta = packet.floatexp(simd, POINT, row);
                    let z = FloatExpLanes::select(has_stopped, delta, reference.plus(delta));
                    let is_beyond = z.norm_scaled_to(S::i32s::splat(simd, 0)).simd_gt(stop_squared);
                    let is_near_zero = z.norm_scaled_to(delta.exponent).simd_lt(delta.mantissa.norm() * rebase_factor);
                    let rebases = has_stopped | at_end | is_near_zero | is_beyond;
                    packet.set_floatexp(POINT, row, FloatExpLanes::select(rebases, z, delta));
                    seen.rebased.add(row, rebases.to_bitmask());

                    let count = packet.count(simd, row);
                    // Twice `attraction_log2`, because the contraction is a square.
                    let attraction_log2 = -(count.log2() << 2) - 2 * ATTRACTION_LOG2;
                    let contraction_log2: S::i32s = packet.complex(simd, CONTRACTION, row).im.bitcast();
                    let is_attracted = contraction_log2.simd_lt(attraction_log2) & can_be_attracted;
                    let is_interior =
                        (is_attracted | delta.exponent.simd_lt(trap_exponent) & !has_stopped) & !is_beyond;
                    let is_at_limit = count.reaches(limit);
                    if (is_beyond | is_interior | is_at_limit).any_true() {
                        // A step may have passed the limit.
                        let has_escaped = is_beyond & !count.reaches(limit + 1);
                        seen.escaped.add(row, has_escaped.to_bitmask() & live);
                        seen.interior.add(row, is_interior.to_bitmask() & live);
                        seen.undecided.add(row, (is_at_limit & !has_escaped & !is_interior).to_bitmask() & live);
                    }
                }
                seen
            },
        )
    }

    /// Takes one exact iteration: from the reference's `point`, or from 0 for the rows that are `rebased`.
    pub(super) fn take_single_step(&self, packet: &mut Packet, orbit: Orbit<'_>, point: FloatExp, rebased: Rows) {
        self.simd.vectorize(
            #[inline(always)]
            || match self.program.is_plain_quadratic() {
                true => self.single_step::<true>(packet, orbit, point, rebased),
                false => self.single_step::<false>(packet, orbit, point, rebased),
            },
        );
    }

    #[inline(always)]
    fn single_step<const QUADRATIC: bool>(
        &self,
        packet: &mut Packet,
        orbit: Orbit<'_>,
        point: FloatExp,
        rebased: Rows,
    ) {
        let simd = self.simd;
        let power = if QUADRATIC { 2 } else { self.program.power as u32 };
        let (zero, point) = (FloatExpLanes::splat(simd, FloatExp::ZERO), FloatExpLanes::splat(simd, point));
        let pixel = FloatExpLanes::splat(simd, orbit.pixel);
        for (row, _) in packet.vectors::<S>() {
            let reference = FloatExpLanes::select(rebased.mask(simd, row), zero, point);
            let delta = packet.floatexp(simd, POINT, row);
            let delta_c = packet.floatexp(simd, PARAMETER, row);
            let count = packet.count(simd, row);
            if !QUADRATIC && let Some(rule) = &self.program.statistic {
                let c = Complex::splat(simd, narrowed(self.reference.parameter)) + delta_c.to_complex();
                let so_far = packet.statistic(simd, row);
                packet.set_statistic(
                    row,
                    so_far.after_step(rule, self.power, reference.plus(delta), c, count.saturated()),
                );
            }
            // The factors are of degree p − 1 in Z and δ, so a common exponent comes out of them.
            let exponent = reference.exponent.max(delta.exponent);
            let (delta_factor, dz) = step_factors(reference.scaled_to(exponent), delta.scaled_to(exponent), power);
            let (delta_factor, dz) = if QUADRATIC {
                (FloatExpLanes { mantissa: delta_factor, exponent }, FloatExpLanes { mantissa: dz, exponent })
            } else {
                // Higher powers can leave the mantissas far from 1.
                let exponent = (exponent * (power as i32 - 1)).max(ZERO_EXPONENT);
                (FloatExpLanes::new(delta_factor, exponent), FloatExpLanes::new(dz, exponent))
            };
            packet.set_floatexp(POINT, row, delta_factor.mul_unnormalised(delta).plus(delta_c));
            self.update_derivatives(packet, row, dz, pixel);
            packet.set_count(row, count.plus(S::u32s::splat(simd, 1)));
        }
    }

    /// For a step whose derivatives are `dz` with respect to z, and `addend` with respect to the position.
    #[inline(always)]
    fn update_derivatives(&self, packet: &mut Packet, row: usize, dz: FloatExpLanes<S>, addend: FloatExpLanes<S>) {
        let derivative = dz.mul_unnormalised(packet.floatexp(self.simd, DERIVATIVE, row)).plus(addend);
        packet.set_floatexp(DERIVATIVE, row, derivative);
        let contraction = packet.complex(self.simd, CONTRACTION, row);
        packet.set_complex(CONTRACTION, row, update_contraction(contraction, dz.mantissa.norm(), dz.exponent));
    }

    pub(super) fn take_bla_step(&self, packet: &mut Packet, orbit: Orbit<'_>, bla: &BlaStep) {
        let simd = self.simd;
        let node = &bla.node;
        // The coefficients of A·(1 + s·δ + t·δ²), without A's exponent and for δ in units of 1/S.
        let a = widened(node.a_mantissa);
        let [linear, quadratic, cubic] = [a, a * widened(node.quadratic), a * widened(node.cubic())].map(narrowed);
        simd.vectorize(
            #[inline(always)]
            || {
                let linear = Complex::splat(simd, linear);
                let (quadratic, cubic) = (Complex::splat(simd, quadratic), Complex::splat(simd, cubic));
                let exponent = S::i32s::splat(simd, node.a_exponent);
                let b = FloatExpLanes::splat(simd, node.b());
                let b_pixel = FloatExpLanes::splat(simd, node.b() * orbit.pixel);
                for (row, _) in packet.vectors::<S>() {
                    self.spend_error_budget(packet, row, bla);
                    let delta = packet.floatexp(simd, POINT, row);
                    let x = delta.scaled_to(S::i32s::splat(simd, -node.delta_error_log2));
                    let delta_factor =
                        FloatExpLanes { mantissa: cubic.mul_add(x, quadratic).mul_add(x, linear), exponent };
                    let dz = cubic.scaled(3.0).mul_add(x, quadratic.scaled(2.0)).mul_add(x, linear);
                    let from_delta_c = b.mul_unnormalised(packet.floatexp(simd, PARAMETER, row));
                    packet.set_floatexp(POINT, row, delta_factor.mul_unnormalised(delta).plus(from_delta_c));
                    self.update_derivatives(packet, row, FloatExpLanes { mantissa: dz, exponent }, b_pixel);
                }
                for (row, _) in packet.vectors::<S>() {
                    let count = packet.count(simd, row);
                    if let Some(rule) = &self.program.statistic {
                        packet.set_statistic(
                            row,
                            packet.statistic(simd, row).after_bla_step(rule, bla, count.saturated()),
                        );
                    }
                    packet.set_count(row, count.plus(S::u32s::splat(simd, node.length)));
                }
            },
        );
    }

    /// A BLA step is charged for the error that it makes, which may be less than was allowed.
    #[inline(always)]
    fn spend_error_budget(&self, packet: &mut Packet, row: usize, bla: &BlaStep) {
        let tolerance = self.tolerance(packet, row);
        let from_delta = tolerance.delta_log2 + bla.node.delta_error_log2;
        let excess_log2 =
            (from_delta + from_delta + from_delta).max(tolerance.delta_c_log2 + bla.node.delta_c_error_log2);
        let spent = exp2i::<S>((excess_log2 + tolerance.share_log2).max(-30));
        let budget = packet.floats(self.simd, ERROR_BUDGET, row);
        packet.set_floats::<S>(ERROR_BUDGET, row, budget * (-budget).mul_add(spent, 1.0));
    }
}
