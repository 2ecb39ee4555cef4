//! Misiurewicz points, found by Newton's method on z_(q+p) = z_q, with preperiod q and period p.
//!
//! Every lower preperiod solves that equation too, so those roots are removed by deflation. With a and
//! b the points a step earlier and d the power, z_(q+p) − z_q = a^d − b^d, and dividing by a − b leaves
//! only the wanted roots and some nuclei. The nuclei are roots of z_g, with g = gcd(p, q − 1), so that is
//! divided out as well.

use super::finder::check_period;
use super::newton::{Evaluation, Orbit, is_negligible, no_convergence, solve};
use super::{Finder, Point};
use crate::number::{Big, FloatExp};
use crate::{Error, Result};

/// A parameter whose orbit falls exactly onto a repelling cycle: a tip, a hub or a spiral's centre.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(web, derive(serde::Serialize, serde::Deserialize))]
pub struct Misiurewicz {
    pub(super) point: Point,
    preperiod: u32,
    period: u32,
    /// The scale below which its surroundings repeat.
    pub(super) size: FloatExp,
    multiplier: FloatExp,
}

impl Misiurewicz {
    /// The parameter.
    pub fn point(&self) -> &Point {
        &self.point
    }

    /// The first q with z_q on the cycle, where z₀ = 0.
    pub fn preperiod(&self) -> u32 {
        self.preperiod
    }

    /// The length of the cycle.
    pub fn period(&self) -> u32 {
        self.period
    }

    /// The zoom after which the picture around it repeats, as a power of 2.
    pub fn repeat_log2(&self) -> f64 {
        self.multiplier.log2()
    }

    /// The turn that goes with that zoom, in radians.
    pub fn repeat_angle(&self) -> f64 {
        self.multiplier.mantissa.arg()
    }
}

fn gcd(a: u32, b: u32) -> u32 {
    if b == 0 { a } else { gcd(b, a % b) }
}

impl Finder<'_> {
    /// The point of exactly this preperiod and period that Newton's method reaches from the centre.
    pub fn misiurewicz(&self, preperiod: u32, period: u32) -> Result<Misiurewicz> {
        self.misiurewicz_from(&self.centre(), preperiod, period)
    }

    pub(super) fn misiurewicz_from(&self, guess: &Big, preperiod: u32, period: u32) -> Result<Misiurewicz> {
        let power = self.parameter_power("Misiurewicz points")?;
        check_period("preperiod", preperiod, 2)?;
        check_period("period", period, 1)?;
        let what = format!("a Misiurewicz point of preperiod {preperiod} and period {period}");
        let (c, size) = solve(self, &what, guess, |c| {
            let mut a = Orbit::critical(self, power, c);
            a.advance_to(gcd(period, preperiod - 1))?;
            // The logarithmic derivative of z_g^(d−1), the factor that holds the nuclei.
            let deflation = a.dz_dc / a.z * f64::from(power - 1);
            a.advance_to(preperiod - 1)?;
            let b = a.clone();
            if !a.advance_to(preperiod - 1 + period)? {
                return Ok(a.escaped(a.dz_dc));
            }
            // (a^d − b^d) / (a − b) = Σ aᵏ·b^(d−1−k), and its derivative, by Horner's rule.
            let mut value = Big::ONE;
            let mut slope = FloatExp::ZERO;
            for k in 1..power {
                slope = slope * a.z + value.to_floatexp() * a.dz_dc + b.z.powu(k - 1) * b.dz_dc * f64::from(k);
                value = &(&value * &a.exact()) + &b.exact().powu(k);
            }
            let slope = slope - value.to_floatexp() * deflation;
            let size = b.z / b.dz_dc;
            Ok(Evaluation::Value { value, slope, size, sensitivity: FloatExp::ONE })
        })?;

        // Newton's method may still have reached a nucleus, or a point whose period divides the wanted one.
        let wrong_root =
            |found: String| Error::NotFound(format!("Newton's method reached {found}, not {what}; start nearer"));
        let mut orbit = Orbit::critical(self, power, &c);
        let mut is_nucleus = false;
        while orbit.steps < preperiod {
            let nucleus_distance_log2 = orbit.z.log2() - orbit.dz_dc.log2();
            is_nucleus |= nucleus_distance_log2 < -((c.bits() - 96) as f64);
            if !orbit.advance()? {
                return Err(no_convergence(&what));
            }
        }
        if is_nucleus {
            return Err(wrong_root("a nucleus".to_owned()));
        }
        let cycle_start = orbit.clone();
        // Restarted here, this derivative is the cycle's multiplier after one period.
        orbit.dz_dstart = FloatExp::ONE;
        for steps in (1..period).filter(|steps| period.is_multiple_of(*steps)) {
            orbit.advance_to(preperiod + steps)?;
            let gap = (&orbit.exact() - &cycle_start.exact()).to_floatexp();
            let newton_step = gap / (orbit.dz_dc - cycle_start.dz_dc);
            if is_negligible(self, newton_step, size) {
                return Err(wrong_root(format!("one of the lower period {steps}")));
            }
        }
        orbit.advance_to(preperiod + period)?;
        let multiplier = orbit.dz_dstart;
        Ok(Misiurewicz { point: self.point(c, size), preperiod, period, size, multiplier })
    }
}
