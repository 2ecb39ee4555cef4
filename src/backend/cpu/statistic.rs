//! Orbit statistics for a vector of samples. The twin of `src/perturb/statistic.rs`, which has the
//! formulas and their sources.

use super::complex::{Complex, Power, exp2, log2};
use super::floatexp::FloatExpLanes;
use crate::formula::RETURN_FLOOR;
use crate::perturb::{BlaStep, StatisticRule};
use crate::shading::{Statistic, choice};
use fearless_simd::prelude::*;

#[derive(Clone, Copy)]
pub(super) struct StatisticLanes<S: Simd> {
    pub value: S::f32s,
    pub previous: S::f32s,
    pub index: S::u32s,
}

/// One iteration's term. `z`'s mantissa need not be normalised.
#[inline(always)]
fn term<S: Simd>(rule: &StatisticRule, power: Power, z: FloatExpLanes<S>, c: Complex<S>) -> S::f32s {
    let simd = c.re.token();
    let settings = &rule.settings;
    let norm = z.mantissa.norm().max(2e-38);
    match rule.statistic {
        Statistic::Stripes => {
            let direction = z.mantissa.scaled(norm.sqrt().recip());
            direction.power(settings.order).im.mul_add(0.5, 0.5)
        }
        Statistic::TriangleInequality => {
            let u_direction = z.mantissa.scaled(norm.sqrt().recip()).raised(power);
            let modulus_log2 = z.mantissa.modulus_log2() + z.exponent.to_float::<S::f32s>();
            let u_modulus = exp2::<S>((modulus_log2 * power.real).max(-60.0).min(60.0));
            let c_modulus = c.norm().sqrt();
            let one_plus_cosine = (u_direction * c.conjugate()).re / c_modulus.max(1e-18) + 1.0;
            let lower_bound = (u_modulus - c_modulus).abs();
            let next_modulus = (u_direction.scaled(u_modulus) + c).norm().sqrt();
            u_modulus.max(c_modulus) * one_plus_cosine / (next_modulus + lower_bound).max(1e-18)
        }
        Statistic::Trap => {
            let from_centre = z.to_complex() - Complex::splat(simd, settings.trap_centre);
            let distance = match settings.trap_shape {
                choice::TRAP_LINE => (from_centre * Complex::splat(simd, settings.trap_direction).conjugate()).im.abs(),
                choice::TRAP_CIRCLE => (from_centre.norm().sqrt() - settings.trap_radius).abs(),
                _ => from_centre.norm().sqrt(),
            };
            log2::<S>(distance + 1e-3)
        }
        Statistic::AtomDomain => z.mantissa.modulus_log2() + z.exponent.to_float::<S::f32s>(),
        Statistic::MisiurewiczDomain => {
            let return_radius_squared = rule.return_radius().powi(2) as f32;
            let mut later = z.to_complex();
            for _ in 0..settings.order {
                later = Complex::select(later.norm().simd_gt(return_radius_squared), later, later.raised(power) + c);
            }
            let distance_log2 = (later - z.to_complex()).modulus_log2().max(RETURN_FLOOR.log2() as f32);
            later.norm().simd_gt(return_radius_squared).select(S::f32s::splat(simd, 20.0), distance_log2)
        }
    }
}

impl<S: Simd> StatisticLanes<S> {
    #[inline(always)]
    pub fn select(mask: S::mask32s, chosen: Self, otherwise: Self) -> Self {
        Self {
            value: mask.select(chosen.value, otherwise.value),
            previous: mask.select(chosen.previous, otherwise.previous),
            index: mask.select(chosen.index, otherwise.index),
        }
    }

    /// Adds the term of the point that iteration `count` starts from.
    #[inline(always)]
    pub fn after_step(
        self,
        rule: &StatisticRule,
        power: Power,
        z: FloatExpLanes<S>,
        c: Complex<S>,
        count: S::u32s,
    ) -> Self {
        let term = term(rule, power, z, c);
        let settings = &rule.settings;
        if rule.statistic.is_mean() {
            return Self { value: self.value.mul_add(settings.keep, term), previous: self.value, ..self };
        }
        let passes_filter = if settings.stride == 1 {
            count.simd_ge(settings.first)
        } else {
            let lanes =
                count.as_slice().iter().rfold(0, |lanes, count| lanes << 1 | u64::from(rule.passes_filter(*count)));
            S::mask32s::from_bitmask(count.token(), lanes)
        };
        Self { value: self.value + settings.fade, ..self }.with_least(passes_filter, term, settings.slack, count)
    }

    /// Adds the terms that a BLA step from iteration `count` skips.
    #[inline(always)]
    pub fn after_bla_step(self, rule: &StatisticRule, bla: &BlaStep, count: S::u32s) -> Self {
        let (settings, skipped) = (&rule.settings, &bla.statistic);
        let fade = settings.fade * bla.node.length as f32;
        if rule.statistic.is_mean() {
            return Self { value: self.value.mul_add((-fade.min(100.0)).exp2(), skipped.value), ..self };
        }
        let term = S::f32s::splat(count.token(), skipped.value);
        let faded = Self { value: self.value + fade, ..self };
        faded.with_least(count.simd_ge(settings.first), term, settings.slack, count + skipped.least_step)
    }

    /// Records iteration `count` in those of the `eligible` lanes where its `term` beats the least so far.
    #[inline(always)]
    fn with_least(self, eligible: S::mask32s, term: S::f32s, slack: f32, count: S::u32s) -> Self {
        let wins = eligible & term.simd_lt(self.value + slack);
        Self { value: wins.select(self.value.min(term), self.value), index: wins.select(count, self.index), ..self }
    }
}
