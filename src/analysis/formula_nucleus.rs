//! Minibrots of any formula whose start is a critical point: folds, hybrids and real powers among them.
//!
//! A step need not keep shapes, so derivatives are 2×2 Jacobians. With J that of z_p by c, Newton's method
//! solves z_p = z₀ by the step −J⁻¹·(z_p − z₀), and the stretch of J⁻¹ unskews the minibrot. If the first
//! step takes z₀ + w to z₁ + A·w^d, and L is the Jacobian of z_p by z₁, the size is
//! 1 / (|J|·(|A|·|L|)^(1/(d − 1))), where a matrix's modulus is the root of its determinant's.
//!
//! The method is that of Claude Heiland-Allen's Fraktaler 3.

use super::finder::{check_period, half_height};
use super::formula_orbit::{DEFAULT_LIMIT, FormulaOrbit, LongFormula};
use super::newton::{is_negligible, no_convergence};
use super::point::{GUARD_BITS, length_text};
use super::{Component, Finder, bits_for};
use crate::formula::Variable;
use crate::monitor::Stage;
use crate::number::{Big, FloatExp};
use crate::scene::{Matrix, View};
use crate::{Error, Result};
use glam::DVec2;
use num_complex::Complex64;

/// Newton's method gives up after this many steps that gained fewer than 8 bits each.
const MAX_SLOW_STEPS: u32 = 40;
/// One orbit is given up after this many of its periods have led nowhere.
const MAX_TRIALS: usize = 12;
/// If the centre's orbit leads to nothing, those of a grid with this many points a side are tried.
const GRID_SIDE: u32 = 4;
/// The first step is measured at 2 to the minus this from the start, and at the square of that.
const PROBE_BITS: i32 = 64;
const MAX_DEGREE: f64 = 64.0;
/// A bulb's atom domain is about twice its size, and a minibrot's is more than this many times.
const MIN_DOMAIN_RATIO: f64 = 4.0;

/// The first step near the start, which takes z₀ + w to z₁ + `coefficient`·w^`degree`.
#[derive(Clone, Copy)]
struct CriticalPoint {
    coefficient: FloatExp,
    degree: f64,
}

/// `z`^`power`, on the principal branch.
fn raised(z: FloatExp, power: f64) -> FloatExp {
    FloatExp::from_log2(z.log2() * power) * Complex64::cis(z.mantissa.arg() * power)
}

impl CriticalPoint {
    /// The complex size of a minibrot, given its orbit after one period. Its angle means nothing unless the
    /// formula is holomorphic.
    fn size(self, orbit: &FormulaOrbit<'_>) -> FloatExp {
        let [by_c, by_first] = [orbit.by_pixel, orbit.by_first].map(|jacobian| jacobian.as_complex());
        FloatExp::ONE / (by_c * raised(self.coefficient * by_first, (self.degree - 1.0).recip()))
    }
}

fn refusal(key: &str, need: &str) -> Error {
    Error::invalid(key, format!("nuclei and minibrots are found only {need}"))
}

impl Finder<'_> {
    /// Whether the scene's nuclei are found here, rather than by the methods for z^p + c.
    pub(super) fn needs_jacobians(&self) -> bool {
        self.scene.formula.whole_power().is_none()
    }

    /// Measures the first step for the parameter `c`. Fails if the formula has no minibrots to find.
    fn critical_point(&self, c: &Big) -> Result<CriticalPoint> {
        let formula = &self.scene.formula;
        self.require_parameter_plane("nuclei")?;
        if formula.uses_previous() {
            return Err(refusal("formula", "for formulas without zp"));
        } else if formula.start().uses(Variable::C) {
            return Err(refusal("start", "where the start is a critical point that does not depend on c"));
        }
        // The change at the nearer probe must not be lost beside z₁.
        let bits = 2.0 * f64::from(PROBE_BITS) * (formula.greatest_degree().clamp(4.0, MAX_DEGREE) + 1.0);
        let long_formula = LongFormula::new(formula, bits as usize);
        // The direction keeps off the folds, which lie along the axes and the diagonals.
        let [far, near] = [1, 2].map(|times| FloatExp::new(Complex64::cis(0.3), -times * PROBE_BITS));
        let [far_change, near_change] = [far, near].map(|offset| long_formula.first_step_change(c, offset));
        let degree = (far_change.log2() - near_change.log2()) / f64::from(PROBE_BITS);
        if near_change == FloatExp::ZERO || !(1.001..MAX_DEGREE + 0.5).contains(&degree) {
            let need = format!("where the start is a critical point of the first step, of a degree up to {MAX_DEGREE}");
            return Err(refusal("start", &need));
        }
        Ok(CriticalPoint { coefficient: far_change / raised(far, degree), degree })
    }

    /// Newton's method for z_period = z₀. It fails if it moves further than `max_distance`.
    fn solve_period(&self, guess: &Big, period: u32, critical: CriticalPoint, max_distance: FloatExp) -> Result<Big> {
        let progress = self.progress(Stage::Newton);
        let mut c = guess.clone().with_bits(guess.bits().max(3 * GUARD_BITS));
        let (mut slow_steps, mut previous_bits) = (0, 0);
        while slow_steps < MAX_SLOW_STEPS && max_distance.exceeds((&c - guess).to_floatexp()) {
            let formula = LongFormula::new(&self.scene.formula, c.bits());
            let mut orbit = formula.orbit(&c);
            while orbit.steps < period && orbit.advance(progress)? {}
            let Some(step) = orbit.by_pixel.solve(orbit.offset_from_start()) else { break };
            if orbit.steps < period {
                // Newton's own step would be vanishingly short. This one halves the potential.
                c = c.moved(step * -(orbit.z.log2() * std::f64::consts::LN_2 / 2.0).max(1.0));
                slow_steps += 1;
                continue;
            }
            let goal_bits = self.goal_bits(critical.size(&orbit));
            // The step's length measures the error, but the bits that rounding has spoilt cannot count.
            let correct_bits = (bits_for(step) - GUARD_BITS).min(c.bits() - GUARD_BITS);
            if correct_bits >= goal_bits {
                return Ok(c);
            }
            slow_steps += u32::from(correct_bits < previous_bits + 8);
            previous_bits = correct_bits;
            progress.report(correct_bits as f64 / goal_bits as f64)?;
            // A Jacobian is in f64, so a step gains no more than its 53 bits.
            let bits = c.bits().max(correct_bits + 3 * GUARD_BITS);
            c = c.with_bits(bits).moved(step * -1.0);
        }
        Err(no_convergence(&format!("a nucleus of period {period}")))
    }

    /// The component whose nucleus is `c`, unless its true period is lower.
    fn component_of(&self, c: Big, period: u32, critical: CriticalPoint) -> Result<Component> {
        let formula = &self.scene.formula;
        let long_formula = LongFormula::new(formula, c.bits());
        let mut orbit = long_formula.orbit(&c);
        // The point of the orbit that comes closest to the start before it returns.
        let mut nearest: Option<FloatExp> = None;
        // How far c is from a nucleus of each period that divides this one.
        let mut divisors = Vec::new();
        while orbit.advance(self.progress(Stage::Newton))? && orbit.steps < period {
            if orbit.is_at_first_phase() {
                let offset = orbit.offset_from_start();
                nearest = nearest.filter(|nearest| offset.exceeds(*nearest)).or(Some(offset));
                if period.is_multiple_of(orbit.steps) {
                    divisors
                        .extend(orbit.by_pixel.solve(offset).map(|step| (orbit.steps, step, critical.size(&orbit))));
                }
            }
        }
        if let Some((steps, ..)) = divisors.iter().find(|(_, step, size)| is_negligible(self, *step, *size)) {
            return Err(Error::NotFound(format!(
                "Newton's method reached a nucleus of the lower period {steps}, not {period}; start elsewhere, or ask for period {steps}"
            )));
        }
        let (size, skew) = (critical.size(&orbit), orbit.by_pixel.unskewing());
        if skew.is_none() || size.exponent > 8 {
            let cause = "its orbit passes another critical point, so it has no size";
            return Err(Error::NotFound(format!("Newton's method reached a nucleus of period {period}, but {cause}")));
        }
        let domain = nearest.map(|nearest| nearest / orbit.by_pixel.mean_scale());
        Ok(Component {
            nucleus: self.point(c, size),
            period,
            power: critical.degree.round() as u32,
            size: if formula.is_holomorphic() { size } else { size.abs() },
            skew: skew.filter(|_| !formula.is_holomorphic()),
            domain,
            shape: None,
            size_text: length_text(size),
            domain_text: domain.map(length_text),
        })
    }

    /// The component of exactly this period that Newton's method reaches from `guess`.
    pub(super) fn formula_nucleus(&self, guess: &Big, period: u32) -> Result<Component> {
        let critical = self.critical_point(guess)?;
        check_period("period", period, 1)?;
        let steps = self.scene.formula.steps().len();
        if !(period as usize).is_multiple_of(steps) {
            return Err(Error::invalid("period", format!("the formula has {steps} steps, so give a multiple of that")));
        }
        let c = self.solve_period(guess, period, critical, FloatExp::from_log2(16.0))?;
        // The first step's coefficient may depend on c.
        let critical = self.critical_point(&c)?;
        self.component_of(c, period, critical)
    }

    /// The first component in `view` that the orbit of the pixel at `seed` leads to, and that `is_wanted`.
    fn component_from(
        &self,
        view: &View,
        seed: DVec2,
        is_wanted: &dyn Fn(&Component) -> bool,
    ) -> Result<Option<Component>> {
        let centre = Big::from_decimal(&view.centre, bits_for(view.finest_pixel()) + GUARD_BITS);
        let c = centre.moved(view.offset_at(seed));
        let critical = self.critical_point(&c)?;
        let position_of = |offset: FloatExp| {
            let position = view.transform.inverse().map(offset / view.pixel()).to_complex();
            DVec2::new(position.re, position.im)
        };
        let is_in_view = |position: DVec2| position.abs().cmple(view.size.as_dvec2() / 2.0).all();
        let limit = if self.scene.iterations.is_some() { self.limit() } else { DEFAULT_LIMIT };
        let formula = LongFormula::new(&self.scene.formula, c.bits());
        let mut orbit = formula.orbit(&c);
        let (mut trials, mut least_distance) = (0, f64::INFINITY);
        while trials < MAX_TRIALS
            && orbit.steps < limit
            && !orbit.is_attracted()
            && orbit.advance(self.progress(Stage::Periods))?
        {
            // Where zₙ would be back at the start, if it were linear in c.
            let Some(step) = orbit.by_pixel.solve(orbit.offset_from_start()).filter(|_| orbit.is_at_first_phase())
            else {
                continue;
            };
            let step = position_of(step);
            if !is_in_view(seed - step) || step.length() >= least_distance {
                continue;
            }
            (trials, least_distance) = (trials + 1, step.length());
            let nucleus = self.solve_period(&c, orbit.steps, critical, view.pixel() * (4.0 * view.extent()));
            match nucleus.and_then(|c| self.component_of(c.clone(), orbit.steps, self.critical_point(&c)?)) {
                Ok(found) if is_in_view(position_of(found.nucleus.offset_from(&centre))) && is_wanted(&found) => {
                    return Ok(Some(found));
                }
                Ok(_) | Err(Error::NotFound(_)) => {}
                Err(error) => return Err(error),
            }
        }
        Ok(None)
    }

    /// A component in the view that `is_wanted`, sought from the centre and then from all over it.
    fn search_view(&self, what: &str, is_wanted: &dyn Fn(&Component) -> bool) -> Result<Component> {
        let view = self.scene.view().flat();
        let cell = |index: u32| DVec2::new((index % GRID_SIDE).into(), (index / GRID_SIDE).into());
        let position = |index: u32| ((cell(index) + 0.5) / f64::from(GRID_SIDE) - 0.5) * view.size.as_dvec2();
        let mut seeds = Vec::from_iter((0..GRID_SIDE * GRID_SIDE).map(position).chain([DVec2::ZERO]));
        seeds.sort_by(|one, other| one.length().total_cmp(&other.length()));
        let found = seeds.into_iter().find_map(|seed| self.component_from(&view, seed, is_wanted).transpose());
        found.unwrap_or_else(|| {
            let remedy = "centre on the set's edge, zoom out, or raise the iteration limit";
            Err(Error::NotFound(format!("no {what} was found in this view; {remedy}")))
        })
    }

    /// The component of the lowest period that the centre's orbit leads to.
    pub(super) fn formula_component(&self) -> Result<Component> {
        self.search_view("nucleus", &|_| true)
    }

    /// The same for a minibrot that is small in `view`.
    pub(super) fn formula_minibrot(&self, view: &View) -> Result<Component> {
        let largest = half_height(view) * 0.125;
        self.search_view("minibrot", &|found| {
            largest.exceeds(found.size)
                && found.domain.is_some_and(|domain| domain.exceeds(found.size * MIN_DOMAIN_RATIO))
        })
    }
}
