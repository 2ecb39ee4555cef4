//! The nucleus of a component, found by Newton's method on z_p = 0, and the estimates that are made there.
//!
//! Near a nucleus, p steps act as one step of the formula on a scaled plane. With ∂c and ∂z the
//! derivatives of z_p with respect to c and to z₁, that scale is 1 / (∂c · ∂z^(1/(power − 1))).
//!
//! For power 2, see the *Mandelbook*: "Nucleus", "Size Estimate" (after the MSet e-notes), "Shape
//! Estimate" (after Dolotin and Morozov) and "Domain Size".

use super::finder::check_period;
use super::newton::{Evaluation, Orbit, is_negligible, no_convergence, solve};
use super::point::{length_text, places_for};
use super::{Component, Finder};
use crate::number::{Big, FloatExp};
use crate::{Error, Result};
use num_complex::Complex64;

/// The complex size of the component, given the critical orbit after one period.
fn size_estimate(orbit: &Orbit<'_>, power: u32) -> FloatExp {
    let root = if power == 2 {
        orbit.dz_dstart
    } else {
        let degree = f64::from(power - 1);
        FloatExp::from_log2(orbit.dz_dstart.log2() / degree) * Complex64::cis(orbit.dz_dstart.mantissa.arg() / degree)
    };
    FloatExp::ONE / (orbit.dz_dc * root)
}

impl Finder<'_> {
    /// The component of exactly this period that Newton's method reaches from the centre.
    pub fn nucleus(&self, period: u32) -> Result<Component> {
        if self.needs_jacobians() {
            return self.formula_nucleus(&self.centre(), period);
        }
        self.nucleus_from(&self.centre(), period)
    }

    pub(super) fn nucleus_from(&self, guess: &Big, period: u32) -> Result<Component> {
        let power = self.parameter_power("nuclei")?;
        check_period("period", period, 1)?;
        let what = format!("a nucleus of period {period}");
        let (c, size) = solve(self, &what, guess, |c| {
            let mut orbit = Orbit::critical(self, power, c);
            if !orbit.advance_to(period)? {
                return Ok(orbit.escaped(orbit.dz_dc));
            }
            let size = size_estimate(&orbit, power);
            Ok(Evaluation::Value { value: orbit.exact(), slope: orbit.dz_dc, size, sensitivity: FloatExp::ONE })
        })?;

        // Go round the cycle once more, to check the period and to collect what the estimates need.
        let mut orbit = Orbit::critical(self, power, &c);
        let mut d2z_dc2 = FloatExp::ZERO;
        let mut d2z_dc_dstart = FloatExp::ZERO;
        // The point of the orbit that comes closest to 0 before it returns, exact and rounded.
        let mut nearest: Option<(Big, FloatExp)> = None;
        while orbit.steps < period {
            let Orbit { z, dz_dc, dz_dstart, steps, .. } = orbit;
            if period.is_multiple_of(steps) && is_negligible(self, z / dz_dc, size) {
                return Err(Error::NotFound(format!(
                    "Newton's method reached a nucleus of the lower period {steps}, not {period}; start elsewhere, or ask for period {steps}"
                )));
            }
            if nearest.as_ref().is_none_or(|(_, point)| point.exceeds(z)) {
                nearest = Some((orbit.exact(), z));
            }
            d2z_dc2 = (z * d2z_dc2 + dz_dc * dz_dc) * 2.0;
            d2z_dc_dstart = (z * d2z_dc_dstart + dz_dc * dz_dstart) * 2.0;
            if !orbit.advance()? {
                return Err(no_convergence(&what));
            }
        }
        // Dolotin and Morozov's estimate, which is near 0 for a cardioid and 1 for a circle.
        let shape = (d2z_dc2 / (orbit.dz_dc * 2.0) + d2z_dc_dstart / orbit.dz_dstart) * size * -1.0;
        let domain = nearest.as_ref().map(|(_, point)| *point / orbit.dz_dc);

        let places = self.places(size);
        let (size_text, domain_text) = if places > places_for(size) {
            let [precise_size, inverse_derivative] = self.precise_estimates(&c, power, period)?;
            let text = |length: Big| length.modulus_root(1).to_decimal(places).re.to_string();
            (text(precise_size), nearest.map(|(point, _)| text(&point * &inverse_derivative)))
        } else {
            (length_text(size), domain.map(length_text))
        };
        let shape = (power == 2).then(|| shape.to_complex());
        Ok(Component {
            nucleus: self.point(c, size),
            period,
            power,
            size,
            skew: None,
            domain,
            shape,
            size_text,
            domain_text,
        })
    }

    /// The size and 1/∂c in full precision, for when more digits are wanted than a [`FloatExp`] has.
    /// Only their moduli are meaningful.
    fn precise_estimates(&self, c: &Big, power: u32, period: u32) -> Result<[Big; 2]> {
        let one = Big::ONE.with_bits(c.bits());
        let mut z = c.clone();
        let mut dz_dc = one.clone();
        let mut dz_dstart = one.clone();
        for step in 1..period {
            self.check_cancelled(step, c.bits())?;
            let slope = z.powu(power - 1).times(power);
            z = z.step(power, c);
            dz_dc = &(&dz_dc * &slope) + &one;
            dz_dstart = &dz_dstart * &slope;
        }
        let inverse = |value: &Big| one.scaled(&Big::ONE, value).unwrap_or_default();
        let root = dz_dstart.modulus_root(power as usize - 1);
        Ok([inverse(&(&dz_dc * &root)), inverse(&dz_dc)])
    }
}
