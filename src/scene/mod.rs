//! What to draw. A scene knows nothing of GPUs or files.

mod custom;
mod flags;
mod formula_keys;
mod found;
mod home;
mod keys;
mod locations;
mod matrix;
mod overlays;
#[cfg(web)]
mod portable;
mod projection;
mod resolved;
mod style;
mod text;
mod transform;
mod values;
mod view;

pub(crate) use crate::formula::Formula;
pub(crate) use flags::SceneFlags;
pub(crate) use found::AutoRules;
pub(crate) use keys::{KEYS, all_keys, key_named};
pub(crate) use locations::locations;
pub(crate) use matrix::Matrix;
pub(crate) use overlays::{MAX_LEVEL, Overlays};
pub(crate) use projection::{Lens, Projection, Warp};
pub(crate) use resolved::Resolved;
pub(crate) use style::Style;
pub(crate) use text::{
    SCENE_HEADING, key_text, line_at, migrate_value, order_of, parse_toml, read_version, value_text,
};
pub(crate) use transform::transform_text;
pub(crate) use values::other_reading;
pub(crate) use view::View;

use crate::number::{Decimal, DecimalComplex};
use crate::shading::{FLAT_WITH_CYCLE, INTERIORS, Interior};
use glam::{DMat2, UVec2};
use std::collections::BTreeSet;

/// Counts are u32 on the GPU, with room left for a skip that overshoots the limit.
pub(crate) const MAX_ITERATIONS: u64 = 1_000_000_000_000_000;
pub(crate) const MAX_SAMPLES: u32 = 256;

/// A formula, a view of it and a colouring: everything that decides a picture. It is always valid.
///
/// It is edited through the keys that flags and scene files use. Values are text, so coordinates
/// keep every digit.
///
/// ```
/// # fn main() -> mandelscope::Result<()> {
/// let scene = mandelscope::Scene::default().with("re", "-2")?.with("zoom", "1.0E500")?;
/// assert_eq!(scene.get("zoom").as_deref(), Some("1e500"));
/// assert!(scene.with("power", "1").is_err());
/// # Ok(())
/// # }
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Scene {
    pub(crate) formula: Formula,
    // Until they are set, these follow the formula's home view.
    re: Option<Decimal>,
    im: Option<Decimal>,
    zoom: Option<Decimal>,
    rotate: f64,
    /// `None` is `auto`.
    transform: Option<DMat2>,
    pub(crate) projection: Projection,
    pole: Option<Box<DecimalComplex>>,
    pub(crate) size: UVec2,
    /// `None` is `auto`, here and below.
    pub(crate) iterations: Option<u64>,
    escape_radius: Option<f64>,
    pub(crate) samples: Option<u32>,
    pub(crate) style: Style,
    pub(crate) overlays: Overlays,
    /// The keys whose values `auto` found.
    found: BTreeSet<&'static str>,
    pub(crate) auto_rules: AutoRules,
}

/// The whole Mandelbrot set, at 1920×1080.
impl Default for Scene {
    fn default() -> Self {
        Self {
            formula: Formula::default(),
            re: None,
            im: None,
            zoom: None,
            rotate: 0.0,
            transform: Some(DMat2::IDENTITY),
            projection: Projection::Flat,
            pole: None,
            size: UVec2::new(1920, 1080),
            iterations: None,
            escape_radius: None,
            samples: None,
            style: Style::default(),
            overlays: Overlays::default(),
            found: BTreeSet::new(),
            auto_rules: AutoRules::Current,
        }
    }
}

impl Scene {
    fn centre(&self) -> DecimalComplex {
        let home = if self.re.is_none() { self.home_centre() } else { DecimalComplex::default() };
        DecimalComplex { re: self.re.clone().unwrap_or(home.re), im: self.im.clone().unwrap_or(home.im) }
    }

    pub(crate) fn view(&self) -> View {
        View {
            centre: self.centre(),
            zoom: self.zoom.clone().unwrap_or_else(|| self.home_zoom()),
            rotate: self.rotate,
            transform: self.transform.unwrap_or(DMat2::IDENTITY),
            size: self.size,
            projection: self.projection,
            pole: self.pole.clone(),
        }
    }

    pub(crate) fn set_view(&mut self, view: View) {
        (self.re, self.im) = (Some(view.centre.re), Some(view.centre.im));
        (self.zoom, self.rotate, self.size) = (Some(view.zoom), view.rotate, view.size);
        (self.projection, self.pole) = (view.projection, view.pole);
        // A transform on `auto` is the identity in the scene's view, and stays on `auto` when that comes back.
        if self.transform.is_some() || view.transform != DMat2::IDENTITY {
            self.transform = Some(view.transform);
        }
    }

    /// Returns to `auto` the limit and the colour scales, which only suit the view that they were set for.
    pub(crate) fn refit(&mut self) {
        self.iterations = None;
        self.style.refit();
        self.forget_found();
    }

    pub(crate) fn differs_only_in_palette(&self, other: &Self) -> bool {
        let mut recoloured = self.clone();
        recoloured.style.take_palette(&other.style);
        recoloured == *other
    }

    /// The interior to draw. A Julia set has a single multiplier, so what maps it is drawn flat.
    pub(crate) fn interior(&self) -> &'static Interior {
        let reads = self.style.colouring.custom().map(|custom| custom.reads);
        let is_meaningless = self.style.interior.maps_multiplier && self.formula.julia.is_some();
        let is_unused = reads.is_some_and(|reads| !reads.interior);
        let interior = if is_meaningless || is_unused { &INTERIORS[0] } else { self.style.interior };
        if interior.pass.is_none() && reads.is_some_and(|reads| reads.cycle) { &FLAT_WITH_CYCLE } else { interior }
    }

    pub(crate) fn escape_radius(&self) -> f64 {
        self.escape_radius.unwrap_or(self.style.colouring.escape_radius)
    }
}
