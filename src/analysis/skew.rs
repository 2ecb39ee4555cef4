//! The skew of a view, and the transform that undoes it.
//!
//! Where a formula does not keep shapes, the picture round a point is what surrounds its zₙ, pulled back
//! through the Jacobian J of zₙ by the pixel's place. That holds up to the first n at which the view's image
//! is as wide as |zₙ|, and so the view looks unskewed under the stretch of that J⁻¹. Kalles Fraktaler takes
//! J at the escape instead, which is the same for a view as deep as its centre's orbit is long.
//!
//! Beyond a fold the skew is another, so the centre's may hold only in a thin layer of the view. It is taken
//! on at the depth where that layer fills the view.

use super::bits_for;
use super::finder::half_height;
use super::formula_orbit::{DEFAULT_LIMIT, LongFormula};
use crate::formula::{Expression, Formula, Function};
use crate::monitor::Progress;
use crate::number::{Big, DecimalComplex, FloatExp};
use crate::scene::{Matrix, View};
use crate::{Result, Scene};
use glam::DMat2;
use num_complex::Complex64;

/// The skew is measured this many octaves apart, and eased in between.
const KNOT_OCTAVES: f64 = 2.0;
/// A change of skew by more than this is checked away from the centre, up to this many times.
const UNCHECKED_OCTAVES: f64 = 0.5;
const MAX_CHECKS: u32 = 48;

/// The stretch that unskews the views round one point, at each depth.
#[derive(Clone, Default)]
struct SkewProfile {
    /// From zoom 1 down. The last holds for all deeper views, and with none there is no skew.
    knots: Vec<DMat2>,
}

impl Formula {
    /// Whether nothing in it folds, mirrors or takes a part of a number. Its pictures then have no skew.
    pub(crate) fn is_holomorphic(&self) -> bool {
        use Function::{AbsX, AbsY, Conj, Im, Re};
        let breaks_it = |part: &Expression| matches!(part, Expression::Call(AbsX | AbsY | Conj | Re | Im, _));
        !self.steps().iter().chain([self.start()]).any(|expression| expression.any(&breaks_it))
    }
}

/// A view's depth, counted in knots.
fn depth_of(view: &View) -> f64 {
    ((1.0 - half_height(view).log2()) / KNOT_OCTAVES).max(0.0)
}

/// log₂ of the half-height of the view at a knot.
fn knot_log2(index: usize) -> f64 {
    1.0 - KNOT_OCTAVES * index as f64
}

/// How many octaves one direction is stretched, and the other squeezed, from one skew to another.
fn octaves_between(one: DMat2, other: DMat2) -> f64 {
    (one.inverse() * other).condition().log2() / 2.0
}

/// Follows orbits to find their skew.
struct Survey<'a> {
    formula: LongFormula<'a>,
    limit: u64,
    progress: Progress<'a>,
}

impl Survey<'_> {
    /// The skew of the orbit of `point` alone, at the first `count` knots.
    fn skews(&self, point: &Big, count: usize) -> Result<Vec<DMat2>> {
        let mut orbit = self.formula.orbit(point);
        let mut skews = Vec::new();
        let mut latest = DMat2::IDENTITY;
        loop {
            if let Some(skew) = orbit.by_pixel.unskewing() {
                latest = skew;
                // The half-height of the view whose image reaches from zₙ to 0.
                let reach_log2 = orbit.z.log2() - orbit.by_pixel.mean_scale().log2();
                while skews.len() < count && reach_log2 <= knot_log2(skews.len()) {
                    skews.push(skew);
                }
            }
            let is_over = skews.len() == count || u64::from(orbit.steps) >= self.limit || orbit.is_attracted();
            if is_over || !orbit.advance(self.progress)? {
                skews.resize(count, latest);
                return Ok(skews);
            }
        }
    }

    /// Whether `proposed` suits the view at a knot better than `earlier` does, halfway out along its long side.
    fn holds_in_view(&self, centre: &Big, index: usize, earlier: DMat2, proposed: DMat2) -> Result<bool> {
        let side = if proposed.x_axis.length() > proposed.y_axis.length() { proposed.x_axis } else { proposed.y_axis };
        let offset = FloatExp::from_log2(knot_log2(index) - 1.0) * Complex64::new(side.x, side.y);
        // One way is enough, since the centre may lie on a fold.
        for sign in [1.0, -1.0] {
            let there = self.skews(&centre.moved(offset * sign), index + 1)?[index];
            if octaves_between(there, proposed) < octaves_between(there, earlier) {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

impl SkewProfile {
    /// Round the centre of `view`, down to its depth, for the formula and the limit of `scene`.
    fn measure(scene: &Scene, view: &View, progress: Progress<'_>) -> Result<Self> {
        if scene.formula.is_holomorphic() {
            return Ok(Self::default());
        }
        let centre = Big::from_decimal(&view.centre, bits_for(view.finest_pixel()) + 64);
        let formula = LongFormula::new(&scene.formula, centre.bits());
        let survey = Survey { formula, limit: scene.iterations.unwrap_or(DEFAULT_LIMIT.into()), progress };
        let mut knots = survey.skews(&centre, depth_of(view) as usize + 2)?;
        let mut checks = 0;
        for index in 1..knots.len() {
            let (wider, own) = (knots[index - 1], knots[index]);
            let octaves = octaves_between(wider, own);
            if octaves <= UNCHECKED_OCTAVES {
                continue;
            }
            // A view must lie within the one before, or it would take in what earlier steps had bent already.
            let most = (KNOT_OCTAVES / octaves).min(1.0);
            knots[index] = wider;
            for proposed in [most, most / 2.0].map(|share| wider.eased_to(own, share)) {
                checks += 1;
                if checks > MAX_CHECKS || survey.holds_in_view(&centre, index, wider, proposed)? {
                    knots[index] = proposed;
                    break;
                }
            }
        }
        Ok(Self { knots })
    }

    fn at(&self, view: &View) -> DMat2 {
        let depth = depth_of(view);
        let knot = |index: usize| self.knots.get(index).or(self.knots.last()).copied().unwrap_or(DMat2::IDENTITY);
        knot(depth as usize).eased_to(knot(depth as usize + 1), depth.fract())
    }
}

/// The stretch that undoes the skew of a scene's view.
pub(crate) fn unskewing(scene: &Scene, progress: Progress<'_>) -> Result<DMat2> {
    let view = scene.view().flat();
    Ok(SkewProfile::measure(scene, &view, progress)?.at(&view))
}

/// The scene with its transform found, if that is on `auto`.
pub(crate) fn with_transform_settled(mut scene: Scene, progress: Progress<'_>) -> Result<Scene> {
    if scene.has_auto_transform() {
        scene.settle_transform(scene.view().with_skew(unskewing(&scene, progress)?).transform);
    }
    Ok(scene)
}

/// How the skew changes on the way from one view to another.
#[derive(Clone)]
pub(crate) struct SkewPath {
    centres: [DecimalComplex; 2],
    profiles: [SkewProfile; 2],
    /// What each end has beyond the skew of its profile.
    corrections: [DMat2; 2],
}

impl SkewPath {
    /// An even change from the one's skew to the other's.
    pub fn even(ends: [&View; 2]) -> Self {
        Self::along(Default::default(), ends)
    }

    /// One that keeps the picture of `scene`'s formula unskewed at each depth, as far as the ends are.
    pub fn following(scene: &Scene, ends: [&View; 2], progress: Progress<'_>) -> Result<Self> {
        let measure = |view: &View| SkewProfile::measure(scene, &view.flat(), progress);
        let [from, to] = ends;
        let profiles = if from.centre == to.centre {
            let shared = measure(if depth_of(from) > depth_of(to) { from } else { to })?;
            [shared.clone(), shared]
        } else {
            [measure(from)?, measure(to)?]
        };
        Ok(Self::along(profiles, ends))
    }

    fn along(profiles: [SkewProfile; 2], ends: [&View; 2]) -> Self {
        let corrections = [0, 1].map(|end| (profiles[end].at(ends[end]).inverse() * ends[end].skew()).skew());
        Self { centres: ends.map(|end| end.centre.clone()), profiles, corrections }
    }

    /// The skew for `view`, which lies `progress` of the way along.
    pub fn at(&self, view: &View, progress: f64) -> DMat2 {
        let [behind, ahead] = self.centres.each_ref().map(|centre| view.centre.offset_from(centre).abs());
        let travelled = if behind == FloatExp::ZERO { 0.0 } else { (behind / (behind + ahead)).to_complex().re };
        let [first, last] = self.profiles.each_ref().map(|profile| profile.at(view));
        let [first_correction, last_correction] = self.corrections;
        (first.eased_to(last, travelled) * first_correction.eased_to(last_correction, progress)).skew()
    }
}
