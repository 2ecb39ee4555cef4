//! Rays, equipotentials, period labels and an orbit, drawn over a picture.

mod digits;
mod layer;

pub(crate) use layer::Layer;

use super::formula_orbit::LongFormula;
use crate::analysis::{Finder, NucleusSearch, Ray, bits_for};
use crate::monitor::Progress;
use crate::number::{Big, DecimalComplex};
use crate::scene::{Formula, Matrix, Overlays, Projection, View};
use crate::{Error, Monitor, Result, Scene, Stage, platform};
use glam::DVec2;
use num_complex::Complex64;
use std::ops::Range;

/// A scene's overlays as points of the plane. Finding them is slow; drawing them, in any view, is not.
#[derive(Clone, Default)]
#[cfg_attr(web, derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Overlay {
    rays: Vec<Ray>,
    equipotentials: Vec<Vec<Big>>,
    labels: Vec<(Big, u32)>,
    orbit: Vec<Big>,
    wanted: Overlays,
    formula: Option<Formula>,
    /// The view and the limit that the equipotentials and the labels were found for.
    found_for: Option<(View, Option<u64>)>,
}

/// The height of a label's digits in pixels. It grows with the picture, as the width of lines does.
fn label_height(view: &View) -> f64 {
    (f64::from(view.size.y) / 64.0).max(9.0)
}

/// Half the size of a label's background, for digits of this height.
fn label_half_size(period: u32, height: f64) -> DVec2 {
    (digits::extent(period) / 2.0 + 0.25) * height
}

/// The nuclei of lowest period in view, with their periods. One whose label would cover an earlier one is left out.
fn labels(finder: &Finder<'_>, scene: &Scene) -> Result<Vec<(Big, u32)>> {
    let max_labels = scene.overlays.labels as usize;
    if max_labels == 0 {
        return Ok(Vec::new());
    }
    let mut search = NucleusSearch::new(finder)?;
    let height = label_height(&scene.view());
    let mut labels = Vec::new();
    // The centre and half-size of each label so far.
    let mut boxes: Vec<(DVec2, DVec2)> = Vec::new();
    for _ in 0..4 * max_labels {
        let Some(nucleus) = search.next()? else { break };
        let half_size = label_half_size(nucleus.period, height);
        let is_clear_of = |&(centre, other_half_size): &(DVec2, DVec2)| {
            (centre - nucleus.position).abs().cmpgt(half_size + other_half_size).any()
        };
        if boxes.iter().all(is_clear_of) {
            boxes.push((nucleus.position, half_size));
            labels.push((search.parameter(nucleus), nucleus.period));
        }
        if labels.len() == max_labels {
            break;
        }
    }
    Ok(labels)
}

/// The same as [`orbit`], for any formula.
fn formula_orbit(finder: &Finder<'_>, scene: &Scene, point: &Big) -> Result<Vec<Big>> {
    let formula = LongFormula::new(&scene.formula, point.bits());
    let mut orbit = formula.orbit(point);
    let mut points = Vec::from_iter(scene.formula.julia.is_some().then(|| point.clone()));
    while points.len() <= scene.overlays.orbit_steps as usize
        && orbit.z.log2() <= scene.escape_radius().log2()
        && orbit.advance(finder.progress(Stage::Curve))?
    {
        points.push(orbit.exact().with_bits(bits_for(scene.view().finest_pixel())));
    }
    Ok(points)
}

/// The orbit of the pixel at `point`, until it is well outside the set.
fn orbit(finder: &Finder<'_>, scene: &Scene, point: &DecimalComplex) -> Result<Vec<Big>> {
    let formula = &scene.formula;
    let steps = scene.overlays.orbit_steps;
    // Each step can double an error, and few orbits keep that up for long.
    let bits = finder.point_to_big(point).bits() + steps.min(2000) as usize;
    let mut z = Big::from_decimal(point, bits);
    if !formula.is_multibrot() {
        return formula_orbit(finder, scene, &z);
    }
    let c = Big::from_decimal(formula.julia.as_ref().unwrap_or(point), bits);
    let mut points = vec![z.clone()];
    for step in 0..steps {
        finder.check_cancelled(step, bits)?;
        let rounded = z.to_floatexp().to_complex();
        if rounded.norm() > 16.0 || rounded.norm().powf(formula.power) > 1e100 {
            break;
        }
        z = match formula.whole_power() {
            Some(power) => z.step(power, &c),
            None => c.moved(rounded.powf(formula.power).into()),
        };
        points.push(z.clone().with_bits(bits_for(scene.view().finest_pixel())));
    }
    Ok(points)
}

impl Overlay {
    /// Finds what `scene` asks for, finely enough for its view. After an error, what was found
    /// before is still there to be drawn, as far as `scene` still asks for it.
    pub fn update(&mut self, scene: &Scene, monitor: &dyn Monitor) -> Result<()> {
        let finder = Finder::new(scene, monitor);
        let wanted = &scene.overlays;
        self.forget_unwanted(scene);
        if scene.projection != Projection::Flat && wanted.draws_anything() {
            return Err(Error::invalid(
                "projection",
                "rays, equipotentials, labels and orbits need the flat projection",
            ));
        }
        self.orbit = match &wanted.orbit {
            Some(point) => orbit(&finder, scene, point)?,
            None => Vec::new(),
        };
        for angle in &wanted.rays {
            if self.rays.iter().all(|ray| ray.angle() != angle) {
                self.rays.push(finder.ray(angle)?);
            }
        }
        for ray in &mut self.rays {
            ray.refine(scene.view().finest_pixel(), &finder)?;
        }
        if self.found_for != Some((scene.view(), scene.iterations)) {
            self.found_for = None;
            let mut parts = Vec::new();
            for level in &wanted.equipotentials {
                for part in finder.equipotential(*level)? {
                    parts.push(part.into_iter().map(|point| point.exact).collect());
                }
            }
            self.equipotentials = parts;
            self.labels = labels(&finder, scene)?;
            self.found_for = Some((scene.view(), scene.iterations));
        }
        Ok(())
    }

    /// The same, without holding up a browser's page.
    pub async fn update_in_background(&mut self, scene: &Scene, monitor: &dyn Monitor) -> Result<()> {
        if !scene.overlays.draws_anything() {
            return self.update(scene, monitor);
        }
        let updated = |(mut overlay, scene): (Self, Scene), progress: Progress<'_>| {
            let outcome = overlay.update(&scene, progress.monitor());
            Ok((overlay, outcome))
        };
        let (overlay, outcome) = platform::compute(updated, (self.clone(), scene.clone()), monitor).await?;
        *self = overlay;
        outcome
    }

    fn forget_unwanted(&mut self, scene: &Scene) {
        let wanted = &scene.overlays;
        if self.formula.as_ref() != Some(&scene.formula) {
            *self = Self { formula: Some(scene.formula.clone()), ..Self::default() };
        }
        self.rays.retain(|ray| wanted.rays.contains(ray.angle()));
        if self.wanted.equipotentials != wanted.equipotentials {
            self.equipotentials.clear();
            self.found_for = None;
        }
        if self.wanted.labels != wanted.labels {
            self.labels.clear();
            self.found_for = None;
        }
        self.wanted.clone_from(wanted);
    }

    /// The overlay as `view` shows it, or `None` if there is nothing to draw.
    pub fn draw(&self, view: &View) -> Option<Layer> {
        self.draw_rows(view, 0..view.size.y)
    }

    /// Those `rows` of what [`draw`](Self::draw) gives.
    pub fn draw_rows(&self, view: &View, rows: Range<u32>) -> Option<Layer> {
        let is_empty =
            self.rays.is_empty() && self.equipotentials.is_empty() && self.labels.is_empty() && self.orbit.is_empty();
        if is_empty || view.projection != Projection::Flat {
            return None;
        }
        let pixel = view.pixel();
        let middle = view.size.as_dvec2() / 2.0;
        let centre = Big::from_decimal(&view.centre, bits_for(view.finest_pixel()));
        let untransform = view.transform.inverse();
        let place = |point: &Big| {
            // Far beyond the picture only the direction matters, and that must stay finite.
            let position = untransform.map((point - &centre).to_floatexp() / pixel);
            let Complex64 { re, im } = position.scaled_to((position.exponent - 40).max(0));
            middle + DVec2::new(re, -im)
        };
        let mut layer = Layer::new(view.size, rows, self.wanted.colour);
        let height = label_height(view);
        let width = (height / 10.0).max(1.2);
        for part in &self.equipotentials {
            layer.stroke(part.iter().map(place), 0.75 * width);
        }
        for ray in &self.rays {
            layer.stroke(ray.points().map(|point| place(&point.exact)), width);
        }
        layer.stroke(self.orbit.iter().map(place), 0.6 * width);
        for point in &self.orbit {
            // A stroke of no length is a dot.
            layer.stroke([place(point); 2], 3.5 * width);
        }
        for (nucleus, period) in &self.labels {
            let at = place(nucleus);
            layer.label_background(at, label_half_size(*period, height));
            for stroke in digits::strokes(*period) {
                layer.stroke(stroke.into_iter().map(|point| at + point * height), 1.1 * width);
            }
        }
        Some(layer)
    }
}
