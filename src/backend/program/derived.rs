//! What iterating a derived formula takes, beyond the rest of its program.

use super::Arithmetic;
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

/// Below this, most steps are BLA steps, so it costs little to take the others in floatexp.
const MAX_MIXED_DELTA_LOG2: f64 = -28.0;

/// The floats that a GPU iterates in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Mantissas {
    F32,
    /// df32 while δ has an exponent below [`Derived::min_f32_delta_exponent`], and then f32.
    Mixed,
    Df32,
}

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
    pub mantissas: Mantissas,
    pub min_f32_delta_exponent: i32,
    /// Whether perturbation keeps the accuracy promise, in df32 on a GPU and in f64 elsewhere.
    pub is_exact: bool,
    /// The tapes in WGSL, which a GPU makes on its first use of them.
    pub shader: OnceLock<Arc<str>>,
}

impl Derived {
    fn new(formula: &Formula, options: StepOptions, attraction: Attraction, mantissas: Mantissas) -> Self {
        Self {
            formula: formula.clone(),
            tapes: formula.stages().map(|stage| formula.pixel_tape(stage, options)).collect(),
            degrees: formula.stages().map(|stage| formula.degree_of(stage)).collect(),
            attraction,
            has_jacobian: options.jacobian,
            has_previous: formula.uses_previous(),
            converge: formula.converge(),
            mantissas,
            min_f32_delta_exponent: 0,
            is_exact: true,
            shader: OnceLock::new(),
        }
    }

    pub(super) fn direct(
        formula: &Formula,
        arithmetic: Arithmetic,
        jacobian: bool,
        term: Option<Term>,
        pixel_log2: f64,
    ) -> Self {
        let mantissas = if arithmetic == Arithmetic::F32 { Mantissas::F32 } else { Mantissas::Df32 };
        let options = StepOptions { jacobian, term, perturbation: None };
        Self::new(formula, options, Attraction::new(formula, 0, pixel_log2), mantissas)
    }

    /// The same formula by perturbation, for pixels up to `reach` from the reference, where δc is up to
    /// 2^`delta_c_log2`.
    pub(super) fn perturbed(&self, reference: &DerivedReference, reach: f64, delta_c_log2: f64) -> Self {
        let is_transcendental = self.formula.is_transcendental();
        let roundings = (self.formula.greatest_degree() / 4.0).max(1.0)
            * if is_transcendental { TRANSCENDENTAL_ROUNDINGS } else { 1.0 };
        let for_convergence = self.converge.map_or(0.0, |distance| MIN_F32_CONVERGE / distance);
        // The share of f32's reach that the view takes up.
        let strain = |growth: f64| (reach * roundings * growth / F32_REACH).max(for_convergence);
        let min_f32_delta_log2 = delta_c_log2 + reference.cancelling_octaves;
        let can_mix = !is_transcendental && min_f32_delta_log2 < MAX_MIXED_DELTA_LOG2;
        let mantissas = if strain(reference.error_growth) <= 1.0 {
            Mantissas::F32
        } else if can_mix && strain(reference.late_error_growth) <= 1.0 {
            Mantissas::Mixed
        } else {
            Mantissas::Df32
        };
        let bits = if mantissas == Mantissas::F32 { f32::MANTISSA_DIGITS + 2 } else { f64::MANTISSA_DIGITS };
        let perturbation = reference.options.perturbation.map(|own| PerturbationOptions { bits, ..own });
        let options = StepOptions { jacobian: self.has_jacobian, perturbation, ..reference.options };
        Self {
            min_f32_delta_exponent: min_f32_delta_log2.ceil() as i32,
            is_exact: strain(reference.error_growth) <= DF32_GAIN,
            ..Self::new(&self.formula, options, reference.attraction, mantissas)
        }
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
