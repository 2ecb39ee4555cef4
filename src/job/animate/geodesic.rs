//! The camera's path between two views: a geodesic of the Poincaré half-space, in which a view is the
//! point above its centre at half of its height. Equal lengths of the path look like equal motion, and
//! between distant views it zooms out, pans and zooms in. Claude Heiland-Allen's *Mandelbook* lists
//! the method as "Poincaré Zoom".
//!
//! The path is a half circle of radius R. At the arc length s from its top, its height is R·sech s and
//! its horizontal distance is R·tanh s. Everything is computed in logarithms and relative to the nearer
//! end, so it holds at any depth.

use crate::analysis::SkewPath;
use crate::monitor::Progress;
use crate::number::{Decimal, FloatExp};
use crate::scene::{Matrix, View};
use crate::{Result, Scene};
use glam::DMat2;
use std::f64::consts::{LN_2, PI, TAU};

/// A centre on the path keeps this many bits below the size of a pixel.
const SUBPIXEL_BITS: f64 = 16.0;

pub(super) struct Geodesic {
    from: View,
    to: View,
    /// `None` if the views have the same centre, so that the path is vertical.
    arc: Option<HalfCircle>,
    /// `None` if the transform stays as it is.
    skew: Option<SkewPath>,
}

struct HalfCircle {
    /// The direction of travel in the plane, as an offset of unit length in the wider view.
    direction: FloatExp,
    /// The arc length s at each end.
    from_s: f64,
    to_s: f64,
}

impl HalfCircle {
    fn s_at(&self, progress: f64) -> f64 {
        self.from_s + progress * (self.to_s - self.from_s)
    }
}

fn ln_cosh(s: f64) -> f64 {
    s.abs() + (-2.0 * s.abs()).exp().ln_1p() - LN_2
}

/// For s ≥ 0.
fn ln_sinh(s: f64) -> f64 {
    s + (-(-2.0 * s).exp_m1()).ln() - LN_2
}

/// The inverse sinh of a real number. For a large one, which may overflow f64, it is ±ln|2x|.
fn asinh(x: FloatExp) -> f64 {
    if x.exponent < 40 { x.to_complex().re.asinh() } else { ((x.log2() + 1.0) * LN_2).copysign(x.mantissa.re) }
}

fn height_log2(view: &View) -> f64 {
    1.0 - view.zoom.log2()
}

impl Geodesic {
    pub fn new(from: View, to: View) -> Self {
        let turns_a_skew = from.rotate != to.rotate && from.is_skewed();
        let skew = (from.transform != to.transform || turns_a_skew).then(|| SkewPath::even([&from, &to]));
        let offset = to.centre.offset_from(&from.centre);
        if offset == FloatExp::ZERO {
            return Self { from, to, arc: None, skew };
        }
        // It is the wider end that must have the other in sight.
        let wider = if height_log2(&from) > height_log2(&to) { &from } else { &to };
        let distance = wider.unskewed_offset(&to.centre, &from.centre).abs();
        let from_height = FloatExp::from_log2(height_log2(&from));
        let to_height = FloatExp::from_log2(height_log2(&to));
        // At each end, sinh s is the horizontal distance from the circle's centre over the height.
        let squares_difference = (from_height - to_height) * (from_height + to_height);
        let distance_squared = distance * distance;
        let arc = HalfCircle {
            direction: offset / distance,
            from_s: asinh((squares_difference - distance_squared) / (distance * from_height * 2.0)),
            to_s: asinh((squares_difference + distance_squared) / (distance * to_height * 2.0)),
        };
        Self { from, to, arc: Some(arc), skew }
    }

    /// Makes the transform follow the skew of the formula of `scene`, and not just change evenly.
    pub fn follow_skew(&mut self, scene: &Scene, progress: Progress<'_>) -> Result<()> {
        self.skew = Some(SkewPath::following(scene, [&self.from, &self.to], progress)?);
        Ok(())
    }

    /// The path's length, where doubling the zoom has length 1.
    pub fn octaves(&self) -> f64 {
        match &self.arc {
            Some(arc) => (arc.to_s - arc.from_s) / LN_2,
            None => (height_log2(&self.from) - height_log2(&self.to)).abs(),
        }
    }

    fn is_zooming_in(&self, progress: f64) -> bool {
        match &self.arc {
            Some(arc) => arc.s_at(progress) > 0.0,
            None => height_log2(&self.to) < height_log2(&self.from),
        }
    }

    /// The end that is deeper than the camera and within its view, at a progress from 0 to 1.
    pub fn visible_end(&self, progress: f64) -> &View {
        if self.is_zooming_in(progress) { &self.to } else { &self.from }
    }

    /// The view at a progress from 0 to 1. It rotates evenly through the whole difference between the ends' angles.
    pub fn view_at(&self, progress: f64) -> View {
        let view = self.place_at(progress);
        let Some(skew) = &self.skew else { return view };
        let (from, to) = (self.from.transform, self.to.transform);
        let (first_angle, last_angle) = (from.polar().1, to.polar().1);
        let turn = (last_angle - first_angle + PI).rem_euclid(TAU) - PI;
        let scale = from.mean_scale() * (to.mean_scale() / from.mean_scale()).powf(progress);
        let view = View { transform: DMat2::from_angle(first_angle + progress * turn) * from.mirror() * scale, ..view };
        view.with_skew(skew.at(&view, progress))
    }

    /// The same with the first end's transform.
    fn place_at(&self, progress: f64) -> View {
        let Self { from, to, arc, .. } = self;
        let mut view = from.clone();
        view.rotate += progress * (to.rotate - from.rotate);
        let Some(arc) = arc else {
            if from.zoom != to.zoom {
                view.zoom = Decimal::from_log2(from.zoom.log2() + progress * (to.zoom.log2() - from.zoom.log2()));
            }
            return view;
        };
        let (end, end_s, sign) =
            if self.is_zooming_in(progress) { (to, arc.to_s, -1.0) } else { (from, arc.from_s, 1.0) };
        let s = arc.s_at(progress);
        view.zoom = Decimal::from_log2(end.zoom.log2() - (ln_cosh(end_s) - ln_cosh(s)) / LN_2);
        let distance_log2 = height_log2(end) + (ln_sinh((s - end_s).abs()) - ln_cosh(s)) / LN_2;
        let pixel_log2 = view.pixel_log2() + end.transform.singular_values().1.log2();
        let distance = FloatExp::from_log2(distance_log2.max(pixel_log2 - 2.0 * SUBPIXEL_BITS));
        view.centre = end.centre.moved(arc.direction * distance * sign, pixel_log2 - SUBPIXEL_BITS);
        view
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// By the half-space's own formula: cosh d = 1 + (Δc² + Δh²) / (2·h₁·h₂).
    fn octaves_between(one: &View, other: &View) -> f64 {
        let across = one.position_of(&other.centre).length() * 2.0 / f64::from(one.size.y);
        let ratio = (one.zoom.log2() - other.zoom.log2()).exp2();
        (1.0 + (across.powi(2) + (1.0 - ratio).powi(2)) / (2.0 * ratio)).acosh() / LN_2
    }

    #[test]
    fn equal_steps_are_equal_motion_from_end_to_end_at_any_depth() {
        let view = |name| Scene::open(name).unwrap().view();
        let beside = view("deep-1e1086").panned(glam::DVec2::new(9000.0, -300.0));
        for (from, to) in [
            (view("seahorses"), view("elephants")),
            (view("deep-1e1086"), view("deep-4e533")),
            (view("home"), view("deep-1e50")),
            (view("deep-1e50"), view("home")),
            (view("deep-1e1086"), beside),
        ] {
            let path = Geodesic::new(from.clone(), to.clone());
            let step = 0.1 / path.octaves();
            assert!(octaves_between(&from, &path.view_at(0.0)).max(octaves_between(&to, &path.view_at(1.0))) < 1e-5);
            for progress in (0..=50).map(|index| f64::from(index) / 50.0 * (1.0 - step)) {
                let here = path.view_at(progress);
                assert!((octaves_between(&here, &path.view_at(progress + step)) - 0.1).abs() < 1e-4, "at {progress}");
                assert!(here.position_of(&path.visible_end(progress).centre).length() <= 540.01);
            }
        }
    }

    #[test]
    fn between_distant_views_it_rises_until_both_are_in_sight() {
        let [from, to] = ["seahorses", "elephants"].map(|name| Scene::open(name).unwrap().with("zoom", "1e9").unwrap());
        let top = Geodesic::new(from.view(), to.view()).view_at(0.5);
        for end in [from, to] {
            assert!((top.position_of(&end.view().centre).length() - 540.0).abs() < 0.01);
        }
    }
}
