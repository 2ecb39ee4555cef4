//! The BLA of a single iteration, and the merging of neighbouring BLAs into longer ones.
//!
//! A single iteration from Z has A = p·Z^(p−1) and B = 1. A BLA x followed by a BLA y has
//! A = A_y·A_x and B = A_y·B_x + B_y. The other coefficients, which [`super::bla_step`] defines,
//! follow from substituting one polynomial into the other. They are rounded only when they are stored.

use super::cuts::{Cut, middle_cut};
use super::{BlaNode, BlaStatistic, BlaStep, Request, StatisticRule};
use crate::number::{FloatExp, narrowed};
use num_complex::Complex64;
use std::ops::{Add, Div, Mul};

/// What coefficients are computed in: f64 for the shortest BLAs, which is quick, and floatexp for the rest.
pub(super) trait Coefficient:
    Copy + From<Complex64> + Add<Output = Self> + Mul<Output = Self> + Div<Output = Self> + Mul<f64, Output = Self>
{
    fn of(value: FloatExp) -> Self;
    fn modulus(self) -> Self;

    fn real(value: f64) -> Self {
        Complex64::from(value).into()
    }
}

impl Coefficient for Complex64 {
    fn of(value: FloatExp) -> Self {
        value.to_complex()
    }

    fn modulus(self) -> Self {
        self.norm_sqr().sqrt().into()
    }
}

impl Coefficient for FloatExp {
    fn of(value: FloatExp) -> Self {
        value
    }

    fn modulus(self) -> Self {
        self.abs()
    }
}

/// A BLA in full precision: δ ← `a`·δ·(1 + `quadratic`·δ + `cubic`·δ²) + `b`·δc.
#[derive(Clone, Copy)]
pub(super) struct Bla<T = FloatExp> {
    /// How many iterations it covers. With none, it changes nothing.
    pub length: u32,
    pub a: T,
    pub b: T,
    quadratic: T,
    cubic: T,
    /// S and T, of the bound (S·|δ|)³ + T·|δc| on its relative error.
    pub delta_error: T,
    pub delta_c_error: T,
    statistic: BlaStatistic,
}

/// Makes and merges the BLAs of one orbit.
#[derive(Clone, Copy)]
#[cfg_attr(web, derive(serde::Serialize, serde::Deserialize))]
pub(super) struct BlaBuilder {
    pub power: u32,
    pub stop_radius: f64,
    pub c_varies: bool,
    pub c: Complex64,
    pub rule: Option<StatisticRule>,
    pub needs_statistics: bool,
}

impl BlaBuilder {
    pub fn new(request: &Request) -> Self {
        Self {
            power: request.formula.power as u32,
            stop_radius: request.stop_radius,
            c_varies: request.formula.julia.is_none(),
            c: request.parameter(),
            rule: request.statistic,
            needs_statistics: request.needs_bla_statistics(),
        }
    }

    /// The BLA of the one iteration from `point`: the first three terms of the binomial
    /// expansion of (Z + δ)^p − Z^p.
    #[inline]
    pub fn single_step<T: Coefficient>(&self, point: FloatExp) -> Bla<T> {
        let power = f64::from(self.power);
        let mut statistic = BlaStatistic::default();
        if self.needs_statistics {
            statistic.closest_log2 = point.log2() as f32;
            statistic.value = self.rule.map_or(0.0, |rule| rule.term(point, self.c) as f32);
        }
        let quadratic = T::real(0.5 * (power - 1.0)) / T::of(point);

        // S is raised for three reasons: the series needs δ to be small beside Z, a pixel must not
        // pass the escape radius unseen, and its statistic must stay close to the reference's.
        let for_series = quadratic.modulus();
        let for_escape = 0.125 / (self.stop_radius - point.to_complex().norm_sqr().sqrt()).max(1e-15);
        let for_statistic = self.rule.map_or(0.0, |rule| rule.sensitivity(statistic.value));
        Bla {
            length: 1,
            a: T::of(point.powu(self.power - 1)) * power,
            b: T::real(if self.c_varies { 1.0 } else { 0.0 }),
            quadratic,
            cubic: quadratic * quadratic * (2.0 * (power - 2.0) / (3.0 * (power - 1.0))),
            delta_error: for_series + T::real(for_escape + for_statistic),
            delta_c_error: T::real(0.0),
            statistic,
        }
    }

    /// The BLA that does `first` and then `second`.
    #[inline]
    pub fn merge<T: Coefficient>(&self, first: Bla<T>, second: Bla<T>) -> Bla<T> {
        if first.length == 0 || second.length == 0 {
            return if first.length == 0 { second } else { first };
        }
        let mut statistic = match self.rule {
            Some(rule) => rule.merge(first.statistic, first.length, second.statistic, second.length),
            None => first.statistic,
        };
        statistic.closest_log2 = first.statistic.closest_log2.min(second.statistic.closest_log2);
        // The second sees a δ that the first has multiplied by its A, and to which it has added B·δc.
        let second_quadratic = first.a * second.quadratic;
        Bla {
            length: first.length + second.length,
            a: second.a * first.a,
            b: second.a * first.b + second.b,
            quadratic: first.quadratic + second_quadratic,
            cubic: first.cubic + first.quadratic * second_quadratic * 2.0 + first.a * first.a * second.cubic,
            delta_error: first.delta_error + first.a.modulus() * second.delta_error,
            delta_c_error: first.delta_c_error + second.delta_c_error + first.b.modulus() * second.delta_error,
            statistic,
        }
    }

    /// The BLA of the iterations between two neighbouring `cuts`, which lie among the consecutive `points`.
    pub fn leaf(&self, points: &[Cut], cuts: &[Cut]) -> Bla {
        let position = |cut: Cut| (cut.index - points[0].index) as usize;
        let steps = points[position(cuts[0]) + 1..position(cuts[1])].iter().map(|each| self.single_step(each.point));
        let bla: Bla<Complex64> = steps.fold(Bla::identity(), |so_far, step| self.merge(so_far, step));
        Bla {
            length: bla.length,
            a: bla.a.into(),
            b: bla.b.into(),
            quadratic: bla.quadratic.into(),
            cubic: bla.cubic.into(),
            delta_error: bla.delta_error.into(),
            delta_c_error: bla.delta_c_error.into(),
            statistic: bla.statistic,
        }
    }

    /// Merges `leaves`, which lie between `cuts`, into a binary tree, and returns its root. Each BLA
    /// above the leaves is handed to `keep` with the index of the cut before it, the shorter ones first.
    pub fn tree(&self, cuts: &[Cut], leaves: &[Bla], keep: &mut impl FnMut(u32, Bla)) -> Bla {
        if let [leaf] = leaves {
            return *leaf;
        }
        let middle = middle_cut(cuts);
        let first = self.tree(&cuts[..=middle], &leaves[..middle], keep);
        let second = self.tree(&cuts[middle..], &leaves[middle..], keep);
        let merged = self.merge(self.merge(first, self.single_step(cuts[middle].point)), second);
        keep(cuts[0].index, merged);
        merged
    }
}

impl<T: Coefficient> Bla<T> {
    pub fn identity() -> Self {
        let zero = T::real(0.0);
        Self {
            length: 0,
            a: T::real(1.0),
            b: zero,
            quadratic: zero,
            cubic: zero,
            delta_error: zero,
            delta_c_error: zero,
            statistic: BlaStatistic::default(),
        }
    }
}

impl Bla {
    /// Rounds it to the form that the table stores.
    pub fn packed(self) -> BlaStep {
        let delta_error_log2 = self.delta_error.exponent + 1;
        // Both are below 1 unless exponents have saturated, and then the step is never valid.
        let clamped = |value: Complex64| Complex64::new(value.re.clamp(-1.0, 1.0), value.im.clamp(-1.0, 1.0));
        let quadratic = clamped(self.quadratic.scaled_to(delta_error_log2));
        let cubic = clamped(self.cubic.scaled_to(2 * delta_error_log2));
        let node = BlaNode {
            delta_error_log2,
            delta_c_error_log2: self.delta_c_error.exponent + 1,
            a_exponent: self.a.exponent,
            b_exponent: self.b.exponent,
            a_mantissa: self.a.mantissa_f32(),
            b_mantissa: self.b.mantissa_f32(),
            quadratic: narrowed(quadratic),
            cubic: [cubic.re, cubic.im].map(|part| (part * f64::from(i16::MAX)).round() as i16),
            length: self.length,
        };
        BlaStep { node, statistic: self.statistic }
    }
}
