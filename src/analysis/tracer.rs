//! Moving along an external ray by Newton's method (*Mandelbook*, "External Ray In").
//!
//! Once zₙ is large it approximates Φ(c)^(2ⁿ⁻¹), where Φ maps the outside of the set to the outside of
//! the unit disc. So a ray is followed by holding arg zₙ and changing |zₙ|, with n changing as needed.

use super::point::{bits_for, places_for};
use super::reference::{PerturbedOrbit, Reference};
use super::{Finder, Point};
use crate::number::{Big, FloatExp};
use crate::{Error, Result};
use num_complex::Complex64;

/// log₂|zₙ| is kept between this and twice this. Φ is then right to about 2⁻²⁸ of a level.
pub(super) const RADIUS_LOG2: f64 = 14.0;
/// The number of points traced for each halving of the potential.
pub(super) const SHARPNESS: u32 = 8;
/// The greatest n that a ray is traced to. The time grows as its square.
pub(super) const MAX_DEPTH: u32 = 200_000;

#[derive(Clone)]
#[cfg_attr(web, derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Tracer {
    reference: Reference,
    /// The current point, relative to the reference's c.
    offset: FloatExp,
    /// |zₙ/z′ₙ| at the current point, which is some way below the distance to the set.
    scale: FloatExp,
    pub path: Vec<Point>,
}

impl Tracer {
    pub fn new(start: Big, scale: FloatExp) -> Self {
        let reference = Reference::new(start.with_bits(bits_for(scale) + 32), 2);
        Self { reference, offset: FloatExp::ZERO, scale, path: Vec::new() }
    }

    pub fn position(&self) -> Big {
        self.reference.c.moved(self.offset)
    }

    /// The current point's orbit after `steps`.
    pub fn orbit(&mut self, steps: u32, finder: &Finder<'_>) -> Result<PerturbedOrbit> {
        self.reference.follow(self.offset, steps, finder)
    }

    /// Moves to the nearby c whose z after `steps` has this log₂ of its modulus, and this argument.
    pub fn move_to(&mut self, steps: u32, modulus_log2: f64, radians: f64, finder: &Finder<'_>) -> Result<()> {
        // The offset has only 53 bits, so the reference is moved here before the offset dwarfs the steps.
        if (self.offset / self.scale).exponent > 20 {
            let path = std::mem::take(&mut self.path);
            *self = Self { path, ..Self::new(self.position(), self.scale) };
        }
        let target = FloatExp::from_log2(modulus_log2) * Complex64::cis(radians);
        for _ in 0..24 {
            let orbit = self.orbit(steps, finder)?;
            if orbit.steps < steps {
                break;
            }
            // log zₙ is far nearer to linear in c than zₙ is.
            let log_error = (orbit.z / target).to_complex().ln();
            self.scale = orbit.z / orbit.dz_dc;
            self.offset = self.offset - self.scale * log_error;
            if log_error.norm() < 1e-3 {
                self.path.push(Point { exact: self.position(), places: places_for(self.scale) - 4 });
                return Ok(());
            }
        }
        Err(Error::NotFound(format!("the ray was lost {steps} steps deep, where Newton's method did not converge")))
    }
}
