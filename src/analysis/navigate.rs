//! From a view to a component, and from a component to a scene.

use super::finder::half_height;
use super::newton::Orbit;
use super::point::places_for;
use super::{Address, Angle, Component, Finder, Landing, Misiurewicz, NucleusSearch, Point, Shape};
use crate::number::{Decimal, FloatExp};
use crate::scene::{MAX_ITERATIONS, Matrix, View};
use crate::{Error, Result, Scene};
use glam::{DVec2, UVec2};
use num_complex::Complex64;

/// A framed copy gets the detail that the whole set has with this limit.
const FRAMED_ITERATIONS: u32 = 1000;
/// The search for a minibrot rejects bulbs and large copies, and gives up after this many.
const MAX_CANDIDATES: usize = 2000;
/// Each morph multiplies the zoom's exponent by 1.5, so few fit within the deepest zoom.
pub(crate) const MAX_MORPHS: u32 = 30;

/// `scene` centred on `centre`, and zoomed and rotated so that the complex length `frame` looks as 1 does at zoom 1.
/// Of its transform only a mirror stays.
fn centred_scene(scene: &Scene, centre: &Point, frame: FloatExp) -> Result<Scene> {
    let zoom = Decimal::from_log2(-frame.log2());
    let mut scene = scene.clone().with("zoom", &zoom.to_string()).map_err(|_| {
        Error::TooLarge("that place lies past the deepest zoom, 1e100000; choose a shallower one".to_owned())
    })?;
    // Adding zero turns −0 into 0.
    let rotate = (frame.mantissa.arg().to_degrees() * 1e6).round() / 1e6 + 0.0;
    // Digits beyond the view's let a zoom go on towards the same point.
    let centre = centre.exact.to_decimal(centre.places.max(places_for(frame)));
    let transform = scene.view().transform.mirror();
    scene.set_view(View { centre, zoom, rotate, transform, ..scene.view().flat() });
    Ok(scene)
}

impl Component {
    /// `scene` moved to show this component whole and upright, with an iteration limit to suit. One with a
    /// [`transform`](Self::transform) has no upright, and is unskewed instead.
    pub fn framed(&self, scene: &Scene) -> Result<Scene> {
        // The nucleus is in the middle, and the antenna reaches 2 to its left, or with a skew in any direction.
        let least_margin = if self.skew.is_some() { 1.1 } else { 0.8 };
        let margin = (1.1 * f64::from(scene.size.y) / f64::from(scene.size.x)).max(least_margin);
        let rotate = scene.view().rotate;
        let mut scene = centred_scene(scene, &self.nucleus, self.size * margin)?;
        if let Some(skew) = self.skew {
            scene.fix_transform();
            scene.set_view(View { rotate, ..scene.view() }.with_skew(skew));
        }
        scene.iterations = Some(u64::from(self.period) * u64::from(FRAMED_ITERATIONS));
        Ok(scene)
    }
}

impl Misiurewicz {
    /// `scene` moved to where the picture around this point has begun to repeat.
    pub fn framed(&self, scene: &Scene) -> Result<Scene> {
        let mut scene = centred_scene(scene, &self.point, self.size.abs() * 0.05)?;
        scene.iterations = None;
        Ok(scene)
    }
}

impl Landing {
    /// `scene` moved to the component or the Misiurewicz point.
    pub fn framed(&self, scene: &Scene) -> Result<Scene> {
        match self {
            Self::Root(_, component) => component.framed(scene),
            Self::Misiurewicz(point) => point.framed(scene),
        }
    }
}

impl Finder<'_> {
    /// The scene with a square view of `pixels` pixels a side around a position in this one.
    fn square_around(&self, position: DVec2, pixels: f64) -> Scene {
        let mut scene = self.scene.clone();
        let view = self.scene.view().flat();
        let zoom = Decimal::from_log2(view.zoom.log2() + (f64::from(view.size.y) / pixels).log2());
        scene.set_view(View { zoom, size: UVec2::splat(256), ..view.panned(position) });
        scene
    }

    /// The component that holds the centre, or failing that the one of lowest period close to it.
    pub fn component(&self) -> Result<Component> {
        self.component_at(DVec2::ZERO)
    }

    /// Like [`Self::component`], for any position in the view.
    pub(crate) fn component_at(&self, position: DVec2) -> Result<Component> {
        let height = f64::from(self.scene.size.y);
        if let Some(component) = self.in_scene(&self.square_around(position, height)).enclosing_component()? {
            return Ok(component);
        }
        for fraction in [0.02, 0.1] {
            match self.in_scene(&self.square_around(position, fraction * height)).lowest_component() {
                Err(Error::NotFound(_)) => {}
                outcome => return outcome,
            }
        }
        Err(Error::NotFound("no component holds this point or lies close to it; choose one nearer to the set".into()))
    }

    /// The component that holds the centre, if any. Its period is one of the steps at which |z| reaches
    /// a new minimum (the periods of the atom domains), so those are tried in order.
    fn enclosing_component(&self) -> Result<Option<Component>> {
        let power = self.parameter_power("components")?;
        let c = self.centre();
        let mut orbit = Orbit::critical(self, power, &c);
        let mut nearest = orbit.z;
        let mut periods = vec![1];
        // A vanishing derivative shows that the orbit is attracted to a cycle.
        while orbit.dz_dstart.exponent > -24 {
            if orbit.steps >= self.limit() || !orbit.advance()? {
                return Ok(None);
            }
            if nearest.exceeds(orbit.z) {
                nearest = orbit.z;
                periods.push(orbit.steps);
            }
        }
        for period in periods {
            match self.settled_cycle(&c, power, period) {
                Ok(cycle) if cycle.attracts() => {
                    let component = self.nucleus(cycle.period)?;
                    let is_close = (component.size * 2.0).exceeds(component.nucleus.offset_from(&c));
                    return Ok(is_close.then_some(component));
                }
                Ok(_) | Err(Error::NotFound(_)) => {}
                Err(error) => return Err(error),
            }
        }
        Ok(None)
    }

    /// The minibrot of lowest period in view that is still small in it. For powers above 2, whose
    /// shapes are not told apart, that may be a bulb.
    pub fn minibrot(&self) -> Result<Component> {
        self.minibrot_small_in(&self.scene.view().flat())
    }

    /// Like [`Self::minibrot`], but looks close to a position first.
    pub(crate) fn minibrot_near(&self, position: DVec2) -> Result<Component> {
        let view = self.scene.view().flat();
        let nearby = self.square_around(position, f64::from(view.size.y) / 8.0);
        match self.in_scene(&nearby).minibrot_small_in(&view) {
            Err(Error::NotFound(_)) => self.minibrot(),
            outcome => outcome,
        }
    }

    fn minibrot_small_in(&self, view: &View) -> Result<Component> {
        if self.needs_jacobians() {
            return self.formula_minibrot(view);
        }
        let mut search = NucleusSearch::new(self)?;
        let largest = half_height(view) * 0.125;
        for _ in 0..MAX_CANDIDATES {
            let Some(estimate) = search.next()? else { break };
            match search.component(estimate) {
                Ok(found) if found.shape() != Some(Shape::Circle) && largest.exceeds(found.size) => return Ok(found),
                Ok(_) | Err(Error::NotFound(_)) => {}
                Err(error) => return Err(error),
            }
        }
        Err(search.not_found("minibrot"))
    }

    /// The scene moved to what `name` stands for: an [`Angle`] such as `1/7`, or an [`Address`]
    /// such as `1 1/3 3`.
    pub fn go_to(&self, name: &str) -> Result<Scene> {
        let is_address = name.trim().contains([' ', '_', '>', '→', ',']);
        let angle: Angle = if is_address { name.parse::<Address>()?.wake()?.lower().clone() } else { name.parse()? };
        self.ray(&angle)?.landing().framed(self.scene)
    }

    /// Julia morphing: the scene part of the way to a minibrot, where what surrounds it in this view
    /// appears twice; and so on, `times` times, up to 30.
    ///
    /// With `toward`, each round picks a new minibrot near that place, given in half-heights right
    /// and up from the centre. Without it every round keeps the view's [`minibrot`](Self::minibrot),
    /// and the pattern becomes 2, 4, 8… fold.
    pub fn morph(&self, times: u32, toward: Option<[f64; 2]>) -> Result<Scene> {
        if !(1..=MAX_MORPHS).contains(&times) {
            return Err(Error::invalid("times", format!("give a number from 1 to the limit of {MAX_MORPHS}")));
        }
        if toward.is_some_and(|place| !place.iter().all(|part| part.abs() <= 10.0)) {
            return Err(Error::invalid("toward", "give half-heights from the centre, each within ±10"));
        }
        self.parameter_power("morphs")?;
        let mut scene = self.scene.clone();
        let mut last_target = None;
        for _ in 0..times {
            let finder = self.in_scene(&scene);
            let view = scene.view().flat();
            let height = f64::from(scene.size.y);
            let target = match (toward, last_target) {
                (Some(place), _) => {
                    let nearby = finder.square_around(DVec2::from(place) * height / 2.0, height / 4.0);
                    finder.in_scene(&nearby).minibrot()?
                }
                (None, Some(target)) => target,
                (None, None) => finder.minibrot()?,
            };
            // Passing the minibrot takes an offset δ to δᵈ/sizeᵈ⁻¹; this inverts that for the frame.
            let frame = view.pixel() * (view.transform.mean_scale() * height / 4.0) / target.size;
            let degree = f64::from(target.power);
            let root = FloatExp::from_log2(frame.log2() / degree) * Complex64::cis(frame.mantissa.arg() / degree);
            scene = centred_scene(&scene, &target.nucleus, target.size * root)?;
            scene.iterations = scene.iterations.map(|limit| (limit + 4 * u64::from(target.period)).min(MAX_ITERATIONS));
            last_target = Some(target);
        }
        Ok(scene)
    }
}
