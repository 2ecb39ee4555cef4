//! A packet's first iterations by a [`Series`]. The twin of `shaders/iterate/series.wgsl`.

use super::{PerturbKernel, Place, Step, update_contraction};
use crate::backend::cpu::complex::Complex;
use crate::backend::cpu::floatexp::FloatExpLanes;
use crate::backend::cpu::packet::{CONTRACTION, DERIVATIVE, POINT, Packet, Rows};
use crate::backend::cpu::wavefront::Wavefront;
use crate::perturb::Series;
use fearless_simd::prelude::*;
use glam::Vec2;

/// The lanes whose `delta_c` is within the disc of `series`.
#[inline(always)]
pub(super) fn lanes_within<S: Simd>(simd: S, series: &Series, delta_c: FloatExpLanes<S>) -> u64 {
    let u = delta_c.times(FloatExpLanes::splat(simd, series.inverse_radius));
    u.norm_scaled_to(S::i32s::splat(simd, 0)).simd_lt(1.0).to_bitmask()
}

impl<S: Simd> PerturbKernel<'_, S> {
    /// Takes samples that have not yet begun.
    pub(super) fn take_series(&mut self, mut packet: Box<Packet>, wavefront: &mut Wavefront<S, Step>) {
        let Some(series) = self.program.series() else { return };
        let simd = self.simd;
        let terms = series.terms_and_slopes();
        simd.vectorize(
            #[inline(always)]
            || {
                let inverse_radius = FloatExpLanes::splat(simd, series.inverse_radius);
                let exponent = S::i32s::splat(simd, series.exponent);
                let contraction = update_contraction(
                    Complex::splat(simd, Vec2::X),
                    S::f32s::splat(simd, 1.0),
                    S::i32s::splat(simd, series.contraction_log2),
                );
                for (row, _) in packet.vectors::<S>() {
                    let delta_c = packet.floatexp(simd, POINT, row);
                    let u = delta_c.times(inverse_radius).scaled_to(S::i32s::splat(simd, 0));
                    let mut factor = Complex::splat(simd, Vec2::ZERO);
                    let mut slope = factor;
                    for [term, slope_term] in terms {
                        factor = factor.mul_add(u, Complex::splat(simd, term));
                        slope = slope.mul_add(u, Complex::splat(simd, slope_term));
                    }
                    let pixel = packet.floatexp(simd, DERIVATIVE, row);
                    packet.set_floatexp(POINT, row, delta_c.times(FloatExpLanes { mantissa: factor, exponent }));
                    packet.set_floatexp(DERIVATIVE, row, pixel.times(FloatExpLanes { mantissa: slope, exponent }));
                    packet.set_complex(CONTRACTION, row, contraction);
                    packet.set_count(row, packet.count(simd, row).plus(S::u32s::splat(simd, series.index - 1)));
                }
            },
        );
        self.end_turn(packet, Place { orbit: 0, index: series.index }, Rows::default(), wavefront);
    }
}
