//! What iterating a derived formula takes, beyond the rest of its program.

use crate::formula::{Formula, PerturbationOptions, StepOptions, Tape, Term};
use crate::perturb::{Attraction, DerivedReference};
use std::sync::{Arc, OnceLock};

/// In f32, perturbation keeps the accuracy promise while a pixel's distance from the reference, times all
/// that magnifies its errors, is within this many pixels.
const F32_REACH: f64 = 16_384.0;
/// How many times as far df32 reaches.
const DF32_GAIN: f64 = (1 << 23) as f64;
/// The elementary functions lose this much more to rounding than a product does.
const TRANSCENDENTAL_ROUNDINGS: f64 = 8.0;
/// f32 cannot measure a smaller movement of z well enough.
const MIN_F32_CONVERGE: f64 = 1e-4;

pub(crate) struct Derived {
    pub formula: Formula,
    /// For each of the formula's stages, so the start's is last.
    pub tapes: Vec<Tape>,
    /// For each stage, the degree that its smooth count goes by. Without one, that is interpolated.
    pub degrees: Vec<Option<f64>>,
    pub attraction: Attraction,
    pub has_jacobian: bool,
    pub has_previous: bool,
    pub converge: Option<f64>,
    /// With perturbation, the share of f32's reach that the view takes up.
    strain: f64,
    /// The tapes in WGSL, which a GPU makes on its first use of them.
    pub shader: OnceLock<Arc<str>>,
}

impl Derived {
    fn new(formula: &Formula, options: StepOptions, attraction: Attraction, strain: f64) -> Self {
        Self {
            formula: formula.clone(),
            tapes: formula.stages().map(|stage| formula.pixel_tape(stage, options)).collect(),
            degrees: formula.stages().map(|stage| formula.degree_of(stage)).collect(),
            attraction,
            has_jacobian: options.jacobian,
            has_previous: formula.uses_previous(),
            converge: formula.converge(),
            strain,
            shader: OnceLock::new(),
        }
    }

    pub(super) fn direct(formula: &Formula, jacobian: bool, term: Option<Term>, pixel_log2: f64) -> Self {
        Self::new(
            formula,
            StepOptions { jacobian, term, perturbation: None },
            Attraction::new(formula, 0, pixel_log2),
            0.0,
        )
    }

    /// The same formula by perturbation, for pixels up to `reach` from the reference.
    pub(super) fn perturbed(&self, reference: &DerivedReference, reach: f64) -> Self {
        let is_transcendental = self.formula.is_transcendental();
        let roundings = (self.formula.greatest_degree() / 4.0).max(1.0)
            * if is_transcendental { TRANSCENDENTAL_ROUNDINGS } else { 1.0 };
        let for_convergence = self.formula.converge().map_or(0.0, |distance| MIN_F32_CONVERGE / distance);
        let strain = (reach * roundings * reference.error_growth / F32_REACH).max(for_convergence);
        let bits = if strain <= 1.0 { f32::MANTISSA_DIGITS + 2 } else { f64::MANTISSA_DIGITS };
        let perturbation = reference.options.perturbation.map(|own| PerturbationOptions { bits, ..own });
        Self::new(
            &self.formula,
            StepOptions { jacobian: self.has_jacobian, perturbation, ..reference.options },
            reference.attraction,
            strain,
        )
    }

    /// Whether perturbation on a GPU needs df32.
    pub fn needs_df32(&self) -> bool {
        self.strain > 1.0
    }

    /// Whether perturbation keeps the accuracy promise, in df32 on a GPU and in f64 elsewhere.
    pub fn is_exact(&self) -> bool {
        self.strain <= DF32_GAIN
    }

    /// The phase of the step from iteration `count`.
    #[inline]
    pub fn phase_at(&self, count: u64) -> usize {
        let phases = self.formula.steps().len() as u64;
        // A division takes as long as a step does.
        (if phases.is_power_of_two() { count & (phases - 1) } else { count % phases }) as usize
    }

    /// The index of the stage that takes that step.
    #[inline]
    pub fn stage_at(&self, count: u64) -> usize {
        self.formula.stage_of_phases()[self.phase_at(count)]
    }

    pub fn start_stage(&self) -> usize {
        self.tapes.len() - 1
    }

    /// log₂ of the largest |z| whose step stays within 2^`range_log2`, poles apart. A step may square any part.
    pub fn plain_radius_log2(&self, range_log2: i32) -> f64 {
        f64::from(range_log2) / (2.0 * self.formula.greatest_degree())
    }
}
