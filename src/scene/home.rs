//! The view that shows the whole set, which a scene has until its centre and zoom are set.

use super::{Projection, Scene};
use crate::formula::NAMED;
use crate::number::{Decimal, DecimalComplex};
use glam::DVec2;
use num_complex::Complex64;
use std::f64::consts::TAU;

/// The share of the picture that a Julia set's bounds may fill.
const JULIA_FILL: f64 = 0.97;
/// The inverted set is this many times as wide as the view is high.
const INVERSE_ASPECT: f64 = 1.7;

/// Half the width and height of a box that holds the Julia set of `c`, in a view turned by `degrees`.
fn julia_bounds(power: f64, c: Complex64, degrees: f64) -> DVec2 {
    // Every orbit beyond the root of R^p = R + |c| escapes.
    let radius = (0..200).fold(1.0, |radius: f64, _| (radius + c.norm()).powf(power.recip()));
    if power != 2.0 {
        return DVec2::splat(radius);
    }
    // The set also lies within the preimage of that circle, which fits it much more closely.
    let turn = Complex64::cis(-degrees.to_radians());
    let preimage = |step: u8| (Complex64::from_polar(radius, TAU * f64::from(step) / 64.0) - c).sqrt() * turn;
    (0..64).map(preimage).fold(DVec2::ZERO, |bounds, z| bounds.max(DVec2::new(z.re, z.im).abs()))
}

impl Scene {
    /// The centre and zoom from the table of named formulas, if they suit this set.
    fn named_home(&self) -> Option<[f64; 3]> {
        let source = self.formula.source();
        let named = if self.formula.is_quadratic() { &NAMED[0] } else { source.named()? };
        let is_usual = self.formula.is_quadratic() || source.power() == named.power.into();
        (is_usual && self.formula.julia.is_none()).then_some(named.home)
    }

    pub(super) fn home_centre(&self) -> DecimalComplex {
        let power = self.formula.power;
        let centre = match (self.projection, self.named_home()) {
            (Projection::Flat | Projection::Exponential, Some([re, im, _])) => [re, im],
            (Projection::Cusp, _) if self.formula.julia.is_none() => {
                [(power - 1.0) / power.powf(power / (power - 1.0)), 0.0]
            }
            _ => [0.0; 2],
        };
        let [re, im] = centre.map(|part| part.to_string().parse().unwrap_or_default());
        DecimalComplex { re, im }
    }

    fn flat_home_zoom(&self, aspect: f64) -> f64 {
        let power = self.formula.power;
        let usual: f64 = if power < 2.0 { 1.0 } else { 1.4 };
        if let Some([.., zoom]) = self.named_home() {
            return zoom * aspect.min(1.0);
        }
        match &self.formula.julia {
            _ if !self.formula.is_multibrot() => aspect.min(1.0),
            // No point of the set is further from 0 than 2^(1/(p − 1)).
            None => (usual * aspect.min(1.0)).min(2.0 * aspect / (power - 1.0).recip().exp2().min(2.0)),
            Some(c) => {
                let bounds = julia_bounds(power, c.to_complex(), self.rotate);
                usual.min(JULIA_FILL * (DVec2::new(2.0 * aspect, 2.0) / bounds).min_element())
            }
        }
    }

    pub(super) fn home_zoom(&self) -> Decimal {
        let aspect = f64::from(self.size.x) / f64::from(self.size.y);
        let zoom = match self.projection {
            Projection::Flat => self.flat_home_zoom(aspect),
            Projection::Exponential => 0.8,
            Projection::Cusp if self.formula.julia.is_none() => 6.0,
            Projection::Inverse if aspect < 1.0 => 5.0 * INVERSE_ASPECT / aspect,
            Projection::Inverse | Projection::Cusp => 5.0,
        };
        format!("{:.4e}", zoom.max(1e-6)).parse().unwrap_or_default()
    }
}
