//! Tracing external rays inwards, and finding where they land.
//!
//! A ray converges very slowly, so it is traced only until Newton's method can find the landing
//! point. That point is accepted once the ray is seen to be closing in on it.

use super::tracer::{MAX_DEPTH, RADIUS_LOG2, SHARPNESS, Tracer};
use super::{Angle, Component, Finder, Fraction, Misiurewicz, Point};
use crate::monitor::Stage;
use crate::number::{Big, FloatExp};
use crate::{Error, Result};
use num_complex::Complex64;

/// The most binary digits in a ray's angle. A ray is traced to a depth of a few times its digits.
const MAX_RAY_DIGITS: usize = 20_000;

pub(super) fn check_digits(digits: usize) -> Result<()> {
    if digits > MAX_RAY_DIGITS {
        let reason =
            format!("{digits} binary digits are past the limit of {MAX_RAY_DIGITS} for a ray; choose a shorter period");
        return Err(Error::invalid("ANGLE", reason));
    }
    Ok(())
}

/// Where a ray ends.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
#[cfg_attr(web, derive(serde::Serialize, serde::Deserialize))]
pub enum Landing {
    /// A periodic angle lands on this root of this component.
    Root(Point, Box<Component>),
    /// Any other rational angle lands on a Misiurewicz point.
    Misiurewicz(Misiurewicz),
}

impl Landing {
    /// The landing point itself.
    pub fn point(&self) -> &Point {
        match self {
            Self::Root(root, _) => root,
            Self::Misiurewicz(found) => &found.point,
        }
    }
}

/// A ray that is being traced inwards.
#[derive(Clone)]
#[cfg_attr(web, derive(serde::Serialize, serde::Deserialize))]
struct InwardTrace {
    angle: Angle,
    tracer: Tracer,
    /// The number of steps that the current point's orbit takes to grow large.
    depth: u32,
}

impl InwardTrace {
    fn new(angle: &Angle) -> Self {
        let start = FloatExp::from_log2(RADIUS_LOG2) * Complex64::cis(angle.radians_after(0));
        Self { angle: angle.clone(), tracer: Tracer::new(Big::from_floatexp(start, 64), start), depth: 1 }
    }

    fn descend_to(&mut self, depth: u32, finder: &Finder<'_>) -> Result<()> {
        while self.depth < depth {
            finder.progress(Stage::Curve).report((f64::from(self.depth) / f64::from(depth)).powi(2))?;
            let radians = self.angle.radians_after(self.depth as usize);
            for point in 1..=SHARPNESS {
                let modulus_log2 = RADIUS_LOG2 * (1.0 - f64::from(point) / f64::from(SHARPNESS)).exp2();
                self.tracer.move_to(self.depth + 1, modulus_log2, radians, finder)?;
            }
            self.depth += 1;
        }
        Ok(())
    }
}

/// An external ray, from far outside the set to where it lands.
#[derive(Clone)]
#[cfg_attr(web, derive(serde::Serialize, serde::Deserialize))]
pub struct Ray {
    trace: InwardTrace,
    landing: Landing,
}

impl Ray {
    /// Where it ends.
    pub fn landing(&self) -> &Landing {
        &self.landing
    }

    /// Its path, whose last point is the landing point.
    pub fn points(&self) -> impl Iterator<Item = &Point> {
        self.trace.tracer.path.iter().chain([self.landing.point()])
    }

    pub(crate) fn angle(&self) -> &Angle {
        &self.trace.angle
    }

    /// Traces further, until the straight line that joins the ray to its landing point is shorter than
    /// `length`, or until more would gain little.
    pub(crate) fn refine(&mut self, length: FloatExp, finder: &Finder<'_>) -> Result<()> {
        let period = self.angle().period() as u32;
        // Towards a root the gap closes only as a power of the depth, but the ray is soon straight.
        let extra_depth = if matches!(self.landing, Landing::Root(..)) { 200 } else { 4000 };
        let max_depth = (self.angle().preperiod() as u32 + 32 * period + extra_depth).min(MAX_DEPTH);
        while self.trace.depth < max_depth
            && self.landing.point().offset_from(&self.trace.tracer.position()).exceeds(length)
        {
            // Working on a copy leaves the ray intact if this is cancelled.
            let mut deeper = self.trace.clone();
            deeper.descend_to((deeper.depth + deeper.depth / 4).min(max_depth), finder)?;
            self.trace = deeper;
        }
        Ok(())
    }
}

impl Finder<'_> {
    /// The ray of an angle of up to 20,000 binary digits.
    pub fn ray(&self, angle: &Angle) -> Result<Ray> {
        self.require_quadratic("external rays")?;
        let digits = angle.preperiod() + angle.period();
        check_digits(digits)?;
        let mut trace = InwardTrace::new(angle);
        // The landing point found from the previous depth, and the ray's distance from it.
        let mut last: Option<(Big, FloatExp)> = None;
        let mut depth = 2 * digits as u32 + 32;
        while depth <= MAX_DEPTH.min(100 * digits as u32 + 4000) {
            trace.descend_to(depth, self)?;
            depth += depth / 2;
            let end = trace.tracer.position();
            let landing = match self.landing_near(angle, &end) {
                Err(Error::NotFound(_)) => continue,
                landing => landing?,
            };
            let gap = landing.point().offset_from(&end);
            let has_arrived = match &landing {
                Landing::Root(_, component) => component.clearance().exceeds(gap),
                Landing::Misiurewicz(found) => last.is_some_and(|(earlier, earlier_gap)| {
                    let is_same = (found.point.offset_from(&earlier) / found.size).exponent < -40;
                    is_same && earlier_gap.exceeds(gap)
                }),
            };
            if has_arrived {
                return Ok(Ray { trace, landing });
            }
            last = Some((landing.point().exact.clone(), gap));
        }
        Err(Error::NotFound(format!("the ray had not settled on a landing point {} steps deep", trace.depth)))
    }

    /// The point of the kind that `angle` lands on, by Newton's method from `guess`.
    pub(super) fn landing_near(&self, angle: &Angle, guess: &Big) -> Result<Landing> {
        if angle.preperiod() > 0 {
            // The angle belongs to z₁ = c, and a point's preperiod is counted from z₀.
            let preperiod = angle.preperiod() as u32 + 1;
            let period = angle.kneading().period() as u32;
            return self.misiurewicz_from(guess, preperiod, period).map(Landing::Misiurewicz);
        }
        let component = self.nucleus_from(guess, angle.period() as u32)?;
        let root = self.interior(&component, &Fraction::new(1u8, 1u8), &Fraction::new(0u8, 1u8))?;
        Ok(Landing::Root(root, Box::new(component)))
    }
}
