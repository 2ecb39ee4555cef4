//! Renormalisation: near a deep minibrot, a whole period is one step of z² + c on a scaled plane.
//!
//! If the prefix step of the period p has the coefficients A and B, then one period takes a small z
//! to Z_p + A·z² + (A + B)·δc. So w = A·z follows
//!
//! ```text
//! w ← w² + A·Z_p + A·(A + B)·δc
//! ```
//!
//! That is a Mandelbrot view of its own, whose reference orbit is A times every p-th point. Pixels
//! start there, in plain f32 steps, and come back once w has grown too large for the prefix step.
//! Imagina does the same without perturbation, as its "approximation transformation".
//!
//! Only the power 2 is renormalised, and an orbit statistic needs the points in between. The
//! `reference` back end leaves this out, and so checks it.

use super::bla_merge::{Bla, BlaBuilder};
use super::{OrbitEnd, OrbitWithTable, ROUNDING_LOG2, ReferenceOrbit, Request};
use crate::Result;
use crate::monitor::Progress;
use crate::number::FloatExp;
use std::sync::Arc;

/// In a view that is 2 to this power times as wide as the minibrot, few pixels would stay long.
const MAX_VIEW_LOG2: i32 = 4;
/// The reference orbit must stay within the first, and pixels may go at least four times as far.
const MAX_REFERENCE_RADIUS: f64 = 32.0;
const MAX_STOP_RADIUS: f64 = (1 << 30) as f64;

#[cfg_attr(web, derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Renormalisation {
    pub period: u32,
    /// What z and δc are multiplied by.
    pub z_scale: FloatExp,
    pub c_scale: FloatExp,
    /// A pixel starts here if the exponent of its δc is at most this.
    pub max_delta_c_exponent: i32,
    /// It leaves beyond this |w|.
    stop_radius: f64,
    pub orbit: OrbitWithTable,
}

impl Renormalisation {
    /// A view's pixel, in this plane.
    pub fn pixel(&self, pixel: FloatExp) -> FloatExp {
        pixel * self.c_scale
    }

    /// The whole periods within a view's iteration limit.
    pub fn limit(&self, limit: u64) -> u64 {
        limit / u64::from(self.period)
    }

    pub fn stop_squared(&self) -> f32 {
        self.stop_radius.powi(2) as f32
    }

    /// The one of the longest period that holds for the whole view and the whole of `orbit`, if any does.
    pub(super) fn find(
        orbit: &ReferenceOrbit,
        prefixes: &[Bla],
        request: &Request,
        progress: Progress<'_>,
    ) -> Result<Option<Self>> {
        if request.formula.power != 2.0 || request.formula.julia.is_some() {
            return Ok(None);
        }
        prefixes.iter().rev().find_map(|prefix| Self::of(orbit, prefix, request, progress).transpose()).transpose()
    }

    fn of(orbit: &ReferenceOrbit, prefix: &Bla, request: &Request, progress: Progress<'_>) -> Result<Option<Self>> {
        let period = prefix.length + 1;
        let z_scale = prefix.a;
        let c_scale = prefix.a * (prefix.a + prefix.b);
        // The relative errors T·|δc| and S·|z|² must be no worse than rounding.
        let exact_exponent = ROUNDING_LOG2 - (prefix.delta_c_error + prefix.delta_error).exponent - 1;
        let max_delta_c_exponent = exact_exponent.min(MAX_VIEW_LOG2 - c_scale.exponent);
        let radius_log2 = z_scale.log2() + 0.5 * (f64::from(ROUNDING_LOG2) - prefix.delta_error.log2());
        let stop_radius = radius_log2.exp2().min(MAX_STOP_RADIUS);

        let covers_view = (request.view.pixel() * request.view.extent()).exponent <= max_delta_c_exponent;
        // Pixels rebase at an orbit's end, which is harmless only where the whole orbit ends.
        let ends_alike = orbit.last().is_multiple_of(period) || matches!(orbit.end, OrbitEnd::Limit(_));
        if !(covers_view && ends_alike && stop_radius >= 8.0) {
            return Ok(None);
        }
        let bound = FloatExp::ONE * MAX_REFERENCE_RADIUS.min(stop_radius / 4.0);
        let points = || orbit.points.points_from(0).step_by(period as usize).map(|point| point * z_scale);
        let Some(c) = orbit.points.points_from(period).next().map(|point| point * z_scale) else { return Ok(None) };
        if c.exceeds(bound) || points().any(|point| point.exceeds(bound)) {
            return Ok(None);
        }
        let builder = BlaBuilder {
            power: 2,
            stop_radius,
            c_varies: true,
            c: c.to_complex(),
            rule: None,
            needs_statistics: false,
        };
        let scaled = Arc::new(ReferenceOrbit::of_points(points(), builder.c, orbit.end));
        let (orbit, _) = OrbitWithTable::of(scaled, builder, request.memory, progress)?;
        Ok(Some(Self { period, z_scale, c_scale, max_delta_c_exponent, stop_radius, orbit }))
    }
}
