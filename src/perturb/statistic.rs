//! Orbit statistics: figures gathered along a whole orbit, for colouring. The twin of
//! `shaders/iterate/statistic.wgsl`.
//!
//! Each is a weighted mean or a minimum of one term for each iteration:
//!
//! | Statistic | Term | Gathered as |
//! |---|---|---|
//! | Stripe average | ½ + ½·sin(k·arg z) | mean |
//! | Triangle inequality average | where abs(z^p + c) lies between its two bounds, from 0 to 1 | mean |
//! | Orbit trap | the distance from z to a point, line or circle | minimum |
//! | Atom domain | abs(z) | minimum, and its iteration |
//! | Misiurewicz domain | the distance from z to the point k iterations later | minimum, and its iteration |
//!
//! The averages, and their interpolation by the smooth count, follow Jussi Härkönen's thesis "On
//! Smooth Fractal Coloring Techniques" (2007). The domains follow Claude Heiland-Allen's Mandelbrot book.
//!
//! A term depends on z and c alone, and means and minima both merge associatively. So a BLA step can
//! carry the statistic of the iterations that it skips. Those terms are the reference's, and are only
//! as accurate as the pixel is near to it.

use super::BlaStatistic;
use crate::formula::{RETURN_FLOOR, Term};
use crate::layout::shared_struct;
use crate::number::{FloatExp, widened};
use crate::scene::Resolved;
use crate::shading::{Statistic, choice};
use glam::Vec2;
use num_complex::Complex64;
use std::f64::consts::LOG2_E;

/// Round a minibrot, each period repeats the last to within the error of a BLA step. In filtered atom
/// domains those repeats would tie at random, so a later iteration must win by this many octaves.
const FILTERED_MARGIN: f32 = 0.004;

shared_struct! {
    /// A statistic's parameters, as the shader takes them.
    struct StatisticSettings {
        trap_centre: Vec2,
        trap_direction: Vec2,
        trap_shape: f32,
        trap_radius: f32,
        /// The octaves by which earlier steps lose weight at each step.
        fade: f32,
        /// A term's iteration is recorded if it is below the least so far plus this many octaves.
        slack: f32,
        /// Only the steps `first`, `first` + `stride`, … count.
        first: u32,
        stride: u32,
        /// Stripes to a turn, or the Misiurewicz period.
        order: u32,
        /// 2^−`fade`, which a shader's `exp2` would round too coarsely.
        keep: f32,
    }
}

/// Which statistic is gathered, and how.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(web, derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct StatisticRule {
    pub statistic: Statistic,
    /// Terms are of this point of a derived formula, raised to `power` where they need z^p.
    pub term_source: Term,
    pub power: f64,
    pub settings: StatisticSettings,
}

/// A statistic so far.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct OrbitStatistic {
    pub value: f64,
    /// The value before the last step.
    pub previous: f64,
    /// The iteration of the least term.
    pub index: u32,
}

impl StatisticRule {
    pub fn new(statistic: Statistic, resolved: &Resolved) -> Self {
        let (formula, parameters) = (&resolved.scene().formula, resolved.parameters());
        let mut settings = StatisticSettings { stride: 1, order: 1, ..StatisticSettings::default() };
        if statistic != Statistic::AtomDomain && parameters.memory > 0.0 {
            settings.fade = LOG2_E as f32 / parameters.memory;
        }
        settings.keep = (-settings.fade).exp2();
        match statistic {
            Statistic::Stripes => settings.order = parameters.stripe_density as u32,
            Statistic::MisiurewiczDomain => settings.order = parameters.misiurewicz_period as u32,
            Statistic::Trap => {
                settings.trap_centre = Vec2::new(parameters.trap_re, parameters.trap_im);
                settings.trap_direction = Vec2::from_angle(parameters.trap_angle.to_radians());
                settings.trap_shape = parameters.trap;
                settings.trap_radius = parameters.trap_radius;
            }
            Statistic::AtomDomain if parameters.atom_variant == choice::ATOM_MODIFIED => {
                settings.slack = parameters.atom_reach.log2();
            }
            Statistic::AtomDomain if parameters.atom_variant == choice::ATOM_FILTERED => {
                // The shaders' parameters are f32, which cannot count past 2²⁴.
                settings.first = resolved.value("atom-from") as u32;
                settings.stride = parameters.atom_modulus as u32;
                settings.slack = -FILTERED_MARGIN;
            }
            Statistic::AtomDomain | Statistic::TriangleInequality => {}
        }
        let rule = Self { statistic, term_source: Term::Z, power: formula.power, settings };
        if formula.is_multibrot() { rule } else { rule.for_derived_formula() }
    }

    /// The terms that need the step itself come from the formula's tape.
    fn for_derived_formula(self) -> Self {
        match self.statistic {
            Statistic::TriangleInequality => Self { term_source: Term::Addend, power: 1.0, ..self },
            Statistic::MisiurewiczDomain => {
                let term_source = Term::Return { steps: self.settings.order, radius: self.return_radius() };
                Self { statistic: Statistic::AtomDomain, term_source, ..self }
            }
            _ => self,
        }
    }

    /// The rule without its filter, which a BLA table does not depend on.
    pub(super) fn unfiltered(self) -> Self {
        Self { settings: StatisticSettings { slack: 0.0, first: 0, stride: 1, ..self.settings }, ..self }
    }

    fn raised(&self, z: Complex64) -> Complex64 {
        if self.power.fract() == 0.0 { z.powu(self.power as u32) } else { z.powf(self.power) }
    }

    /// For Misiurewicz domains: an orbit that passes this radius is escaping, and is followed no further.
    pub fn return_radius(&self) -> f64 {
        (60.0 / self.power).exp2().min(1e3)
    }

    /// Whether [`Self::allows_bla`] can be false.
    pub fn has_filter(&self) -> bool {
        *self != self.unfiltered()
    }

    /// Whether iteration `count` may be recorded as the least.
    #[inline]
    pub fn passes_filter(&self, count: u32) -> bool {
        let StatisticSettings { first, stride, .. } = self.settings;
        count >= first && (stride == 1 || (count - first).is_multiple_of(stride))
    }

    /// One iteration's term: from 0 to 1 for a mean, and log₂ of a distance for a minimum.
    pub(super) fn term(&self, z: FloatExp, c: Complex64) -> f64 {
        let settings = &self.settings;
        let direction = || z.mantissa / z.mantissa.norm_sqr().sqrt().max(1.0);
        match self.statistic {
            Statistic::Stripes => 0.5 + 0.5 * direction().powu(settings.order).im,
            Statistic::TriangleInequality => {
                // (|u + c| − lower) / (upper − lower), where u = z^p and the bounds are ||u| ∓ |c||.
                // It is rearranged so that nothing cancels when u is tiny.
                let u_direction = self.raised(direction());
                let u_modulus = (z.log2() * self.power).clamp(-60.0, 60.0).exp2();
                let c_modulus = c.norm();
                let one_plus_cosine = 1.0 + (u_direction * c.conj()).re / c_modulus.max(1e-18);
                let lower_bound = (u_modulus - c_modulus).abs();
                let next_modulus = (u_direction * u_modulus + c).norm();
                u_modulus.max(c_modulus) * one_plus_cosine / (next_modulus + lower_bound).max(1e-18)
            }
            Statistic::Trap => {
                let from_centre = z.to_complex() - widened(settings.trap_centre);
                let distance = match settings.trap_shape {
                    choice::TRAP_LINE => (from_centre * widened(settings.trap_direction).conj()).im.abs(),
                    choice::TRAP_CIRCLE => (from_centre.norm() - f64::from(settings.trap_radius)).abs(),
                    _ => from_centre.norm(),
                };
                (distance + 1e-3).log2()
            }
            Statistic::AtomDomain => z.log2(),
            Statistic::MisiurewiczDomain => {
                let return_radius = self.return_radius();
                let step = |w: Complex64, _| if w.norm() > return_radius { w } else { self.raised(w) + c };
                let later = (0..settings.order).fold(z.to_complex(), step);
                if later.norm() > return_radius {
                    20.0
                } else {
                    (later - z.to_complex()).norm().max(RETURN_FLOOR).log2()
                }
            }
        }
    }

    /// How fast a `term` changes with z, which limits the δ that a BLA step is valid for. It is 0 for
    /// the terms that change no faster than z's own direction and size do.
    pub(super) fn sensitivity(&self, term: f32) -> f64 {
        if matches!(self.statistic, Statistic::Trap | Statistic::MisiurewiczDomain)
            || matches!(self.term_source, Term::Return { .. })
        {
            f64::from(-term).exp2()
        } else {
            0.0
        }
    }

    /// The octaves of weight that a term loses over `steps` iterations.
    fn fade(&self, steps: u32) -> f64 {
        f64::from(self.settings.fade) * f64::from(steps)
    }

    /// The statistic of one BLA step followed by another.
    pub(super) fn merge(
        &self,
        first: BlaStatistic,
        first_steps: u32,
        second: BlaStatistic,
        second_steps: u32,
    ) -> BlaStatistic {
        let fade = self.fade(second_steps) as f32;
        if self.statistic.is_mean() {
            BlaStatistic { value: first.value * (-fade).exp2() + second.value, ..first }
        } else if second.value < first.value + fade {
            BlaStatistic { least_step: first_steps + second.least_step, ..second }
        } else {
            BlaStatistic { value: first.value + fade, ..first }
        }
    }

    pub fn start(&self) -> OrbitStatistic {
        OrbitStatistic { value: if self.statistic.is_mean() { 0.0 } else { 1e30 }, ..OrbitStatistic::default() }
    }

    /// Adds the term of the point that iteration `count` starts from.
    pub fn step(&self, statistic: &mut OrbitStatistic, z: FloatExp, c: Complex64, count: u32) {
        let term = self.term(z, c);
        let settings = &self.settings;
        statistic.previous = statistic.value;
        if self.statistic.is_mean() {
            statistic.value = statistic.value * (-self.fade(1)).exp2() + term;
            return;
        }
        statistic.value += self.fade(1);
        if self.passes_filter(count) && term < statistic.value + f64::from(settings.slack) {
            statistic.value = statistic.value.min(term);
            statistic.index = count;
        }
    }

    /// Whether a BLA step's least term is all that matters of its iterations. If a filter makes
    /// another matter, they must be taken one by one.
    pub fn allows_bla(&self, statistic: &OrbitStatistic, skipped: &BlaStatistic, count: u32, steps: u32) -> bool {
        let settings = &self.settings;
        let every_step_alike = settings.slack == 0.0 && settings.stride == 1 && count >= settings.first;
        let is_before_first = count.saturating_add(steps) <= settings.first;
        let cannot_win = f64::from(skipped.value - settings.slack) >= statistic.value;
        every_step_alike || is_before_first || cannot_win
    }

    /// Adds the `steps` terms that a BLA step from iteration `count` skips.
    pub fn bla_step(&self, statistic: &mut OrbitStatistic, skipped: &BlaStatistic, count: u32, steps: u32) {
        if self.statistic.is_mean() {
            statistic.value = statistic.value * (-self.fade(steps)).exp2() + f64::from(skipped.value);
            return;
        }
        statistic.value += self.fade(steps);
        if count >= self.settings.first && f64::from(skipped.value - self.settings.slack) < statistic.value {
            statistic.value = skipped.value.into();
            statistic.index = count.wrapping_add(skipped.least_step);
        }
    }

    /// The statistic after `terms` steps, made continuous across bands by the smooth count's fraction.
    pub fn finish(&self, statistic: &OrbitStatistic, terms: u64, fraction: f64) -> f64 {
        let fraction = fraction.clamp(0.0, 1.0);
        if !self.statistic.is_mean() {
            return statistic.value.min(20.0) + self.fade(1) * fraction;
        }
        let mean = |sum: f64, terms: u64| {
            // The weights form a geometric series, unless they are all 1.
            let weight_lost = |steps: u64| 1.0 - (-self.fade(1) * steps as f64).exp2();
            let weight = if self.settings.fade == 0.0 { terms as f64 } else { weight_lost(terms) / weight_lost(1) };
            if terms == 0 { 0.5 } else { sum / weight }
        };
        let without_last = mean(statistic.previous, terms.saturating_sub(1));
        let with_last = mean(statistic.value, terms);
        without_last * (1.0 - fraction) + with_last * fraction
    }
}

#[test]
fn the_first_step_of_a_filter_is_exact_beyond_f32() {
    let scene =
        crate::Scene::default().with("atom-variant", "filtered").unwrap().with("atom-from", "16777217").unwrap();
    let rule = StatisticRule::new(Statistic::AtomDomain, &Resolved::provisional(&scene, 1));
    assert!(!rule.passes_filter(16_777_216) && rule.passes_filter(16_777_217));
}
