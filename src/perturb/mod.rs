//! Perturbation: reference orbits and their BLA tables, which are all that a deep view needs from
//! long arithmetic.
//!
//! One *reference* orbit Z is iterated in high precision, with the parameter C. A pixel's orbit is
//! z = Z + δ, with c = C + δc. Only its *delta* is iterated, which needs no more than a float's precision:
//!
//! ```text
//! δ ← (Z + δ)^p − Z^p + δc, which for p = 2 is (2Z + δ)·δ + δc
//! ```
//!
//! That loses its precision, a *glitch*, where z comes much nearer to 0 than Z does. *Rebasing*
//! avoids it: once |z| < (p − 1)·|δ|, δ becomes z and the reference starts again from Z₀ = 0.
//! *Bilinear approximation* (BLA) takes many iterations in one step while δ is small: see [`bla_step`]
//! and [`bla_table`]. Near a deep minibrot, [`renormalisation`] takes whole periods as plain steps.
//! Elsewhere, a [`series`] in δc takes a pixel's first iterations.
//!
//! Here the power p must be whole; [`derived`] has the references of all other formulas. δc is held to f32's
//! precision, so a pixel's position is less exact the farther it lies from the reference.
//!
//! K. I. Martin's SuperFractalThing made perturbation known, and rebasing and BLA are Zhuoran's.
//! The source for all three is Claude Heiland-Allen's "Deep zoom theory and practice" and its sequel:
//!
//! - <https://mathr.co.uk/blog/2021-05-14_deep_zoom_theory_and_practice.html>
//! - <https://mathr.co.uk/blog/2022-02-21_deep_zoom_theory_and_practice_again.html>

mod bla_merge;
mod bla_step;
mod bla_table;
mod components;
mod compressed;
mod cuts;
mod derived;
mod f32_orbit;
mod memory;
mod orbit;
mod renormalisation;
mod series;
mod statistic;
mod table_builder;
mod trap;

pub(crate) use bla_step::{BlaNode, BlaStatistic, BlaStep, count_valid};
pub(crate) use bla_table::{BlaTable, ExpandedSection, HEAD_POINTS, Section};
pub(crate) use components::ComponentTests;
pub(crate) use derived::{
    ATTRACTION_LOG2, Attraction, Contraction, DerivedReference, MatrixBlaStep, PLAIN_RANGE_LOG2, attraction_log2,
};
pub(crate) use f32_orbit::{OrbitPoint, POINT_FIELD_BITS};
pub(crate) use memory::MemoryBudget;
pub(crate) use orbit::{OrbitEnd, ReferenceOrbit};
pub(crate) use renormalisation::Renormalisation;
pub(crate) use series::{SERIES_TERMS, Series};
pub(crate) use statistic::{OrbitStatistic, StatisticRule, StatisticSettings};

use crate::Result;
use crate::monitor::Progress;
use crate::number::DecimalComplex;
use crate::scene::{Formula, Matrix, View};
use bla_merge::{Bla, BlaBuilder};
use num_complex::Complex64;
use orbit::{OrbitSettings, Start};
use std::sync::Arc;
use table_builder::TableBuilder;

/// The relative error of rounding to f32.
const ROUNDING_LOG2: i32 = -23;
/// A reference may lie this many view radii from the centre. δc is an f32, so its error
/// grows with that distance.
const MAX_RADII_AWAY: f64 = 2.0;

/// Offsets from the reference are f32, which stops being enough this many pixels from it. A step
/// multiplies the rounding of Z by p − 1, so high powers reach less far.
pub(crate) fn reach_in_pixels(power: f64) -> f64 {
    8_192.0 * (4.0 / power).min(1.0)
}

/// No picture is cut into regions that reach fewer pixels than this.
pub(crate) const MIN_REACH: f64 = 512.0;

/// What a reference is wanted for.
#[derive(Clone, Debug)]
#[cfg_attr(web, derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Request {
    pub formula: Formula,
    pub view: View,
    pub limit: u64,
    pub stop_radius: f64,
    pub statistic: Option<StatisticRule>,
    /// Whether BLA steps must record the least |Z| that they pass, as the cycle pass needs.
    pub records_min_modulus: bool,
    pub memory: MemoryBudget,
}

impl Request {
    /// The limit to compute a reference for, when the view's may yet rise to `likely_limit`.
    pub fn limit_ahead(&self, likely_limit: u64) -> u64 {
        // A derived reference costs far more for each step, and more often runs to its limit.
        let affordable = if self.is_derived() { 4 * self.limit.max(1 << 14) } else { u64::MAX };
        self.limit.max(likely_limit.min(affordable))
    }

    fn is_derived(&self) -> bool {
        self.formula.whole_power().is_none()
    }

    /// How many of the view's pixels a reference reaches. A skew magnifies the rounding of offsets.
    pub fn reach(&self) -> f64 {
        if self.is_derived() {
            // Its offsets are df32 where f32 would not do.
            return f64::INFINITY;
        }
        (reach_in_pixels(self.formula.power) / self.view.transform.condition()).max(MIN_REACH)
    }

    /// Whether `view` is near and alike enough for its reference to serve.
    pub fn accepts(&self, view: &View) -> bool {
        let radius = self.view.radius();
        // The far corner must stay within reach too. A view that is too large for that gets more references.
        let spare_reach = (self.reach() - radius).max(1.0);
        // A derived reference allows for the errors that its own view's skew magnifies.
        let is_alike = !self.is_derived() || view.distortion_to(&self.view) <= 2.0;
        is_alike && self.view.position_of(&view.centre).length() <= spare_reach.min(MAX_RADII_AWAY * radius)
    }

    /// The reference's c.
    fn parameter(&self) -> Complex64 {
        self.formula.julia.as_ref().unwrap_or(&self.view.centre).to_complex()
    }

    fn needs_bla_statistics(&self) -> bool {
        self.statistic.is_some() || self.records_min_modulus
    }

    fn orbit_settings(&self) -> OrbitSettings {
        OrbitSettings {
            power: self.formula.power as u32,
            limit: self.limit,
            stop_radius: self.stop_radius,
            pixel_log2: self.view.pixel_log2(),
            view_radius: self.view.extent(),
            memory: self.memory,
        }
    }
}

/// A reference orbit with its BLA table.
#[cfg_attr(web, derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct OrbitWithTable {
    pub orbit: Arc<ReferenceOrbit>,
    pub table: BlaTable,
}

/// Each way to make one also returns its prefix steps in full precision.
impl OrbitWithTable {
    fn compute(start: Start<'_>, request: &Request, progress: Progress<'_>) -> Result<(Self, Vec<Bla>)> {
        let mut table = TableBuilder::new(BlaBuilder::new(request));
        let orbit = ReferenceOrbit::compute(start, request.orbit_settings(), &mut table, progress)?;
        Ok(Self::finish(Arc::new(orbit), table, request.memory))
    }

    /// Builds a table for an orbit that is already computed.
    fn of(
        orbit: Arc<ReferenceOrbit>,
        builder: BlaBuilder,
        memory: MemoryBudget,
        progress: Progress<'_>,
    ) -> Result<(Self, Vec<Bla>)> {
        let mut table = TableBuilder::new(builder);
        for (index, point) in orbit.points.points_from(0).enumerate() {
            table.push(point);
            if index % (1 << 16) == 0 {
                progress.check()?;
            }
        }
        Ok(Self::finish(orbit, table, memory))
    }

    fn finish(orbit: Arc<ReferenceOrbit>, table: TableBuilder, memory: MemoryBudget) -> (Self, Vec<Bla>) {
        let builder = table.builder;
        let (sections, prefixes) = table.finish(orbit.end == OrbitEnd::Escaped);
        let table = BlaTable::new(orbit.points.clone(), builder, sections, memory.for_expansion());
        (Self { orbit, table }, prefixes)
    }
}

/// The reference orbits of a deep view.
#[cfg_attr(web, derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Reference {
    request: Request,
    /// The c that the orbits were iterated with.
    pub parameter: Complex64,
    /// Pixels start on the first and rebase onto the last, which is the critical orbit. For a
    /// Mandelbrot set there is only one.
    pub orbits: Vec<OrbitWithTable>,
    /// Pixels start with one of these, if there is one and they are within its reach.
    pub renormalisation: Option<Renormalisation>,
    pub series: Option<Series>,
    /// A derived formula has this, and no `orbits`.
    pub derived: Option<DerivedReference>,
}

impl Reference {
    /// Computes the reference at the view's centre.
    pub fn compute(request: Request, progress: Progress<'_>) -> Result<Self> {
        if request.is_derived() {
            let derived = DerivedReference::compute(&request, progress)?;
            let parameter = request.formula.julia.as_ref().unwrap_or(&derived.centre).to_complex();
            return Ok(Self {
                request,
                parameter,
                orbits: Vec::new(),
                renormalisation: None,
                series: None,
                derived: Some(derived),
            });
        }
        let settings = request.orbit_settings();
        let centre = &request.view.centre;
        let compute = || {
            Ok(match &request.formula.julia {
                None => vec![OrbitWithTable::compute(Start::of_parameter(centre, settings), &request, progress)?],
                Some(c) => {
                    let start = Start::of_point(centre, c, settings);
                    let first = OrbitWithTable::compute(start, &request, progress.part(0, 2))?;
                    let start = Start::of_critical_point(c, &first.0.orbit, settings);
                    vec![first, OrbitWithTable::compute(start, &request, progress.part(1, 2))?]
                }
            })
        };
        // Work is shared between threads, which costs far less from inside the pool.
        let orbits: Result<_> = rayon::scope(|_| compute());
        Self::of_orbits(request, orbits?, progress)
    }

    fn of_orbits(request: Request, orbits: Vec<(OrbitWithTable, Vec<Bla>)>, progress: Progress<'_>) -> Result<Self> {
        let (first, prefixes) = &orbits[0];
        let renormalisation = Renormalisation::find(&first.orbit, prefixes, &request, progress)?;
        let series = renormalisation.is_none().then(|| Series::find(&first.orbit, prefixes, &request)).flatten();
        let orbits = orbits.into_iter().map(|(orbit, _)| orbit).collect();
        Ok(Self { orbits, renormalisation, series, parameter: request.parameter(), request, derived: None })
    }

    /// Whether its BLA tables have the statistics that `request` needs.
    pub fn has_tables_for(&self, request: &Request) -> bool {
        let terms = |request: &Request| request.statistic.map(StatisticRule::unfiltered);
        let has_statistics = self.request.needs_bla_statistics() && terms(request) == terms(&self.request);
        has_statistics || !request.needs_bla_statistics()
    }

    /// The same orbits with new BLA tables, for the statistics of `request`.
    pub fn with_bla_rebuilt_for(&self, request: &Request, progress: Progress<'_>) -> Result<Self> {
        let request = Request {
            statistic: request.statistic,
            records_min_modulus: request.records_min_modulus,
            ..self.request.clone()
        };
        if request.is_derived() {
            return Self::compute(request, progress);
        }
        let rebuilt = |each: &OrbitWithTable| {
            OrbitWithTable::of(each.orbit.clone(), BlaBuilder::new(&request), request.memory, progress)
        };
        let orbits = self.orbits.iter().map(rebuilt).collect::<Result<_>>()?;
        Self::of_orbits(request, orbits, progress)
    }

    pub fn memory_budget(&self) -> MemoryBudget {
        self.request.memory
    }

    pub fn centre(&self) -> &DecimalComplex {
        self.derived.as_ref().map_or(&self.request.view.centre, |derived| &derived.centre)
    }

    /// Whether only the iteration limit stopped it.
    pub fn is_open_ended(&self) -> bool {
        self.orbits.iter().any(|each| matches!(each.orbit.end, OrbitEnd::Limit(_)))
            || self.derived.as_ref().is_some_and(|derived| derived.is_open_ended)
    }

    /// About how many iterations one step covers, for a pixel of `view` that stays bounded for long.
    pub fn iterations_per_step(&self, view: &View) -> u64 {
        let delta_c_exponent = (view.pixel() * view.extent()).exponent;
        let longest = if let Some(derived) = &self.derived {
            let valid = derived.bla_steps.iter().filter(|step| delta_c_exponent < step.delta_c_exponent);
            valid.map(|step| step.length).max()
        } else {
            // Such a pixel spends its error budget, and is left with the steps that are as exact as rounding.
            let prefixes = self.orbits.last().map_or(&[][..], |critical| critical.table.prefixes());
            let valid = prefixes.iter().filter(|step| delta_c_exponent + step.node.delta_c_error_log2 <= ROUNDING_LOG2);
            valid.map(|step| step.node.length).max()
        };
        // Each is followed by a single step.
        longest.map_or(1, |length| length.div_ceil(2).into())
    }

    /// The length of its orbits together.
    pub fn steps(&self) -> usize {
        let tuned = self.orbits.iter().map(|each| each.orbit.last() as usize + 1).sum();
        self.derived.as_ref().map_or(tuned, |derived| derived.rows.len())
    }

    /// Whether these orbits are near, precise and long enough for another request.
    pub fn serves(&self, request: &Request) -> bool {
        let own = &self.request;
        let settings = request.orbit_settings();
        let zoom_octaves = own.view.pixel_log2() - settings.pixel_log2;
        // A Julia view's deltas are raised to the power as they pass the critical point.
        let amplification = if own.formula.julia.is_some() { own.formula.power } else { 1.0 };
        own.formula == request.formula
            && own.stop_radius == request.stop_radius
            && request.accepts(&own.view)
            && self.derived.as_ref().is_none_or(|derived| derived.serves(own, request))
            && self.orbits.iter().all(|each| each.orbit.serves(zoom_octaves * amplification, settings))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Scene;
    use glam::{DVec2, UVec2};

    #[test]
    fn a_reused_reference_keeps_every_pixel_within_reach() {
        let scene = Scene::open("deep-1e50").unwrap();
        let accepts = |size: UVec2, pixels_away: f64| {
            let view = View { size, ..scene.view() };
            let other = view.panned(DVec2::X * pixels_away);
            let formula = scene.formula.clone();
            let memory = MemoryBudget(0);
            Request { formula, view, limit: 1, stop_radius: 2.0, statistic: None, records_min_modulus: false, memory }
                .accepts(&other)
        };
        // The radii are 1,000 and 5,000 pixels.
        let (small, large) = (UVec2::new(1600, 1200), UVec2::new(8000, 6000));
        assert_eq!([1990.0, 2010.0].map(|away| accepts(small, away)), [true, false]);
        assert_eq!([3180.0, 3200.0].map(|away| accepts(large, away)), [true, false]);
        assert_eq!([0.0, 10.0].map(|away| accepts(large * 4, away)), [true, false]);
    }
}
