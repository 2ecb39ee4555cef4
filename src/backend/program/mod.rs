//! From a resolved scene to what a back end needs to iterate it.

mod accuracy;
mod arithmetic;
mod derived;
mod derived_accuracy;

pub use arithmetic::Precision;

pub(crate) use accuracy::{PROMISE_PIXELS, PROMISE_SMOOTH};
pub(crate) use arithmetic::{Arithmetic, Choice, inexact_perturbation_warning};
pub(crate) use derived::{Derived, Mantissas};

use crate::number::{FloatExp, FloatExpMatrix};
use crate::perturb::{
    ComponentTests, DerivedReference, MemoryBudget, Reference, Renormalisation, Request, Series, StatisticRule,
};
use crate::scene::{Resolved, Warp};
use crate::shading::{CyclePass, Needs};
use glam::{DMat2, Vec2};
use num_complex::Complex64;
use std::sync::Arc;

/// The |z| whose p-th power is the most that f32 can square.
fn overflow_radius(power: f64) -> f64 {
    (60.0 / power).exp2()
}

/// Everything that iterating one view takes.
#[derive(Clone)]
pub(crate) struct Program {
    pub arithmetic: Arithmetic,
    pub power: f64,
    pub whole_power: Option<u32>,
    /// For a formula that the loops tuned to z^p + c do not serve.
    pub derived: Option<Arc<Derived>>,
    pub julia: Option<Complex64>,
    pub centre: Complex64,
    /// The step from one pixel to the next on its right, before the transform.
    pub pixel: FloatExp,
    /// K: the offset from the reference at position s is `pixel`·(K·(s + `shift`)). Its least singular value
    /// is 1, so `pixel` is a pixel's width where that is narrowest.
    pub transform: DMat2,
    pub limit: u64,
    pub escape_radius: f64,
    /// Orbits stop beyond this: the escape radius, or less where the next step would overflow.
    pub stop_radius: f64,
    /// Whether anything reads the distance estimate.
    pub derivative: bool,
    pub statistic: Option<StatisticRule>,
    pub cycle: Option<CyclePass>,
    /// For perturbation.
    pub reference: Option<Arc<Reference>>,
    /// The position of the view's centre, as seen from the reference.
    pub shift: Vec2,
    /// With a projection, all of the above is for the flat view that this leads to.
    pub warp: Option<Warp>,
}

impl Program {
    /// The program of a scene, which for perturbation still lacks its reference. `distances` asks
    /// for distance estimates even if the colouring has no use for them.
    pub fn new(resolved: &Resolved, arithmetic: Arithmetic, distances: bool) -> Self {
        let scene = resolved.scene();
        let formula = &scene.formula;
        let (view, warp) = scene.view().flattened();
        let derivative = distances || resolved.reads_distances();
        let statistic = match scene.style.colouring.needs {
            Needs::Statistic(statistic) => Some(StatisticRule::new(statistic, resolved)),
            _ => None,
        };
        let derived = arithmetic.is_derived_for(formula).then(|| {
            let (jacobian, term) =
                (derivative || scene.interior().pass.is_some(), statistic.map(|rule| rule.term_source));
            Arc::new(Derived::direct(formula, arithmetic, jacobian, term, view.pixel_log2()))
        });
        // A derived formula goes on in floatexp where it would overflow.
        let overflow_radius = if derived.is_some() { f64::INFINITY } else { overflow_radius(formula.power) };
        Self {
            arithmetic,
            power: formula.power,
            whole_power: formula.whole_power(),
            derived,
            julia: formula.julia.as_ref().map(|c| c.to_complex()),
            centre: view.centre.to_complex(),
            pixel: view.pixel(),
            transform: view.transform,
            limit: resolved.limit(),
            escape_radius: scene.escape_radius(),
            stop_radius: scene.escape_radius().min(overflow_radius),
            derivative,
            statistic,
            cycle: scene.interior().pass,
            reference: None,
            shift: Vec2::ZERO,
            warp,
        }
    }

    /// The reference that the program of `resolved` needs, if it needs one.
    pub fn request(&self, resolved: &Resolved, memory: MemoryBudget) -> Option<Request> {
        (self.arithmetic == Arithmetic::Perturbation).then(|| Request {
            formula: resolved.scene().formula.clone(),
            view: resolved.scene().view().flattened().0,
            limit: self.limit,
            stop_radius: self.stop_radius,
            statistic: self.statistic,
            records_min_modulus: self.cycle.is_some(),
            memory,
        })
    }

    /// The program with a reference that serves its `request`.
    pub fn with_reference(self, request: &Request, reference: Arc<Reference>) -> Self {
        let shift = -request.view.position_of(reference.centre()).as_vec2();
        let reach = f64::from(shift.length()) + request.view.radius() * if self.warp.is_some() { 2.0 } else { 1.0 };
        // Under a projection δc has no one size.
        let delta_c_log2 = if self.warp.is_some() { 0.0 } else { self.pixel_matrix().norm().log2() + reach.log2() };
        let both = self.derived.as_ref().zip(reference.derived.as_ref());
        let derived = both.map(|(derived, reference)| Arc::new(derived.perturbed(reference, reach, delta_c_log2)));
        Self { reference: Some(reference), shift, derived, ..self }
    }

    pub fn derived_reference(&self) -> Option<&DerivedReference> {
        self.reference.as_ref()?.derived.as_ref()
    }

    /// The Jacobian of a pixel's point by its position.
    pub fn pixel_matrix(&self) -> FloatExpMatrix {
        FloatExpMatrix::of_factor(self.pixel) * FloatExpMatrix::new(self.transform, 0)
    }

    /// The renormalisation that pixels start in, if there is one that suits.
    pub fn renormalisation(&self) -> Option<&Renormalisation> {
        self.reference.as_ref()?.renormalisation.as_ref().filter(|_| self.statistic.is_none())
    }

    /// The series that pixels start with, if there is one that suits.
    pub fn series(&self) -> Option<&Series> {
        let suits = |series: &&Series| self.statistic.is_none() && u64::from(series.index) <= self.limit;
        self.reference.as_ref()?.series.as_ref().filter(suits)
    }

    /// The count of an orbit's first point: a Mandelbrot orbit is taken up at z₁ = c.
    pub fn first_count(&self) -> u32 {
        self.julia.is_none().into()
    }

    /// The stop radius squared, for tests in f32. Orbits near c = −2 hover just inside |z| = 2,
    /// and the margin keeps rounding from pushing them over.
    pub fn stop_squared(&self) -> f32 {
        (self.stop_radius.powi(2) * if self.reference.is_some() { 1.0 + 1e-6 } else { 1.0 }) as f32
    }

    /// An orbit that returns this near to an earlier point has done so as far as rounding can tell.
    pub fn cycle_tolerance(&self) -> f64 {
        2.0 * self.arithmetic.unit_roundoff()
    }

    /// Whether the power is 2 and there is no statistic, for which the CPU's loops are compiled once more.
    pub fn is_plain_quadratic(&self) -> bool {
        self.power == 2.0 && self.statistic.is_none()
    }

    /// Whether the point `c` is interior, and needs no iterating to show it.
    #[inline]
    pub fn is_known_interior(&self, c: Complex64) -> bool {
        self.knows_components() && ComponentTests::at(c).is_inside()
    }

    /// Whether the cardioid and the period-2 disc may be filled in without iterating.
    pub fn knows_components(&self) -> bool {
        self.whole_power == Some(2) && self.julia.is_none()
    }
}
