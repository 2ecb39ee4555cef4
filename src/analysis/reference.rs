//! Perturbation for the searches: many nearby orbits are computed as small differences from one
//! arbitrary-precision reference orbit, with rebasing, as in the renderer.

use super::Finder;
use crate::Result;
use crate::number::{Big, FixedOrbit, FloatExp};
use num_complex::Complex64;

/// An orbit past 2 to this power is not followed further.
const OVERFLOW_EXPONENT: i32 = 200;

/// The critical orbit of one c, extended on demand.
#[derive(Clone)]
#[cfg_attr(web, derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Reference {
    pub c: Big,
    pub power: u32,
    last: FixedOrbit,
    points: Vec<FloatExp>,
}

/// The critical orbit of a c near the reference's.
#[derive(Clone, Copy)]
pub(super) struct PerturbedOrbit {
    delta_c: FloatExp,
    /// The difference of z from the reference orbit's point at `index`.
    delta_z: FloatExp,
    index: usize,
    pub steps: u32,
    pub z: FloatExp,
    pub dz_dc: FloatExp,
}

impl PerturbedOrbit {
    pub fn new(delta_c: FloatExp) -> Self {
        Self { delta_c, delta_z: FloatExp::ZERO, index: 0, steps: 0, z: FloatExp::ZERO, dz_dc: FloatExp::ZERO }
    }
}

fn has_escaped(point: FloatExp) -> bool {
    point.exponent >= 2
}

impl Reference {
    pub fn new(c: Big, power: u32) -> Self {
        Self { last: FixedOrbit::new(&Big::default(), &c, power), c, power, points: vec![FloatExp::ZERO] }
    }

    #[inline]
    fn point(&mut self, index: usize, finder: &Finder<'_>) -> Result<FloatExp> {
        if index == self.points.len() {
            self.extend(finder)?;
        }
        Ok(self.points[index])
    }

    #[cold]
    fn extend(&mut self, finder: &Finder<'_>) -> Result<()> {
        finder.check_cancelled(self.points.len() as u32, self.c.bits())?;
        self.last.step();
        self.points.push(self.last.point());
        Ok(())
    }

    /// Takes one step of a perturbed orbit.
    pub fn advance(&mut self, orbit: &mut PerturbedOrbit, finder: &Finder<'_>) -> Result<()> {
        let reference_z = self.points[orbit.index];
        let z = orbit.z;
        // (zᵈ − Zᵈ) / (z − Z) for the reference's Z, written as a sum so that nothing cancels.
        let quotient = (2..self.power).fold(z + reference_z, |sum, k| sum * z + reference_z.powu(k));
        orbit.dz_dc = orbit.dz_dc * z.powu(self.power - 1) * f64::from(self.power) + FloatExp::ONE;
        orbit.delta_z = orbit.delta_z * quotient + orbit.delta_c;
        orbit.index += 1;
        orbit.steps += 1;

        let reference_z = self.point(orbit.index, finder)?;
        orbit.z = reference_z + orbit.delta_z;
        // Rebase to the start of the reference orbit.
        if has_escaped(reference_z) || orbit.delta_z.exceeds(orbit.z) {
            orbit.delta_z = orbit.z;
            orbit.index = 0;
        }
        Ok(())
    }

    /// The orbit of c + `delta_c` after `steps`, or earlier if it grows huge. The result must not be
    /// advanced further, because the f64 path fills in only its public fields.
    pub fn follow(&mut self, delta_c: FloatExp, steps: u32, finder: &Finder<'_>) -> Result<PerturbedOrbit> {
        finder.check_cancelled(0, 0)?;
        if let Some(orbit) = self.follow_in_f64(delta_c, steps, finder)? {
            return Ok(orbit);
        }
        let mut orbit = PerturbedOrbit::new(delta_c);
        while orbit.steps < steps && orbit.z.exponent < OVERFLOW_EXPONENT {
            self.advance(&mut orbit, finder)?;
        }
        Ok(orbit)
    }

    /// A version of [`Self::follow`] for power 2 that is several times faster. `None` if f64 lacks the range.
    fn follow_in_f64(
        &mut self,
        delta_c: FloatExp,
        max_steps: u32,
        finder: &Finder<'_>,
    ) -> Result<Option<PerturbedOrbit>> {
        if self.power != 2 || self.c.bits() > 800 {
            return Ok(None);
        }
        let delta_c_f64 = delta_c.to_complex();
        let overflow_squared = 4f64.powi(OVERFLOW_EXPONENT);
        let mut z = Complex64::ZERO;
        let mut reference_z = Complex64::ZERO;
        let mut delta_z = Complex64::ZERO;
        let mut dz_dc = Complex64::ZERO;
        let mut index = 0;
        let mut steps = 0;
        while steps < max_steps && z.norm_sqr() < overflow_squared {
            dz_dc = 2.0 * z * dz_dc + 1.0;
            delta_z = delta_z * (z + reference_z) + delta_c_f64;
            index += 1;
            steps += 1;
            let point = self.point(index, finder)?;
            reference_z = point.to_complex();
            z = reference_z + delta_z;
            if has_escaped(point) || delta_z.l1_norm() > z.l1_norm() {
                delta_z = z;
                reference_z = Complex64::ZERO;
                index = 0;
            }
        }
        Ok(dz_dc.is_finite().then(|| PerturbedOrbit {
            steps,
            z: z.into(),
            dz_dc: dz_dc.into(),
            ..PerturbedOrbit::new(delta_c)
        }))
    }
}
