//! Conformal maps from a picture to the plane.
//!
//! | Projection | The point at a position s, in pixels from the middle |
//! |---|---|
//! | Flat | centre + pixel·s |
//! | Exponential | centre + i·(r/32)·exp(2π·(H/2 − i·s) / W), where r = pixel·H/2 |
//! | Inverse, cusp | pole + (a + b·s)^−n, with n = 1 or 2 |
//!
//! a and b give the middle of the picture the view's centre and pixel. Where the pole is the centre,
//! a = 0 and b keeps the circle of radius r in place.
//!
//! With a transform, all this is in the [unskewed plane](super::transform).

use super::{Matrix, View};
use crate::number::{Decimal, DecimalComplex, FloatExp};
use glam::DVec2;
use num_complex::Complex64;
use std::f64::consts::{LOG2_E, TAU};

/// Points are drawn no further out than 2 to this power, where every orbit escapes at once.
const FARTHEST_LOG2: f64 = 20.0;
/// A strip ends this far inside its view, so that at 16:9 it shows what the flat view does.
const STRIP_OCTAVES: f64 = 5.0;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[cfg_attr(web, derive(serde::Serialize, serde::Deserialize))]
pub(crate) enum Projection {
    #[default]
    Flat,
    Exponential,
    Inverse,
    Cusp,
}

impl Projection {
    pub const ALL: [Self; 4] = [Self::Flat, Self::Exponential, Self::Inverse, Self::Cusp];

    pub fn name(&self) -> &'static str {
        match self {
            Self::Flat => "flat",
            Self::Exponential => "exponential",
            Self::Inverse => "inverse",
            Self::Cusp => "cusp",
        }
    }
}

fn complex(position: DVec2) -> Complex64 {
    Complex64::new(position.x, position.y)
}

fn vector(z: FloatExp) -> DVec2 {
    DVec2::new(z.to_complex().re, z.to_complex().im)
}

/// `z`^`power`, on the principal branch.
fn raised(z: FloatExp, power: f64) -> FloatExp {
    FloatExp::from_log2(z.log2() * power) * Complex64::cis(z.mantissa.arg() * power)
}

/// A projection other than the flat one, fitted to a view.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Lens {
    /// The offset from the centre is `middle`·exp(−i·`rate`·s).
    Exponential { middle: FloatExp, rate: f64 },
    /// The offset from the pole is (`a` + `b`·s)^−`order`.
    Reciprocal { a: FloatExp, b: FloatExp, order: u32 },
}

impl Lens {
    /// The offset of a position from the pole, and the step from there to the next pixel on its right.
    pub fn at(&self, position: DVec2) -> (FloatExp, FloatExp) {
        match *self {
            Self::Exponential { middle, rate } => {
                let growth = (rate * position.y * LOG2_E).min(self.max_growth());
                let offset = middle * FloatExp::from_log2(growth) * Complex64::cis(-rate * position.x);
                (offset, offset * Complex64::new(0.0, -rate))
            }
            Self::Reciprocal { b, order, .. } => {
                let base = self.base(position);
                let offset = FloatExp::ONE / base.powu(order);
                (offset, offset * b / base * -f64::from(order))
            }
        }
    }

    /// The same map with every offset `factor` times as long.
    fn scaled(self, factor: f64) -> Self {
        match self {
            Self::Exponential { middle, rate } => Self::Exponential { middle: middle * factor, rate },
            Self::Reciprocal { a, b, order } => {
                let root = factor.powf(-1.0 / f64::from(order));
                Self::Reciprocal { a: a * root, b: b * root, order }
            }
        }
    }

    /// How many octaves an exponential map may grow from its middle.
    pub fn max_growth(&self) -> f64 {
        let Self::Exponential { middle, .. } = self else { return 0.0 };
        FARTHEST_LOG2 - middle.log2()
    }

    /// log₂ of the least |a + b·s| that a reciprocal map takes.
    pub fn min_base_log2(&self) -> i32 {
        let Self::Reciprocal { order, .. } = *self else { return 0 };
        -(FARTHEST_LOG2 as i32) / order as i32
    }

    /// a + b·s, kept away from 0.
    pub fn base(&self, position: DVec2) -> FloatExp {
        let Self::Reciprocal { a, b, .. } = *self else { return FloatExp::ONE };
        let (base, least) = (a + b * complex(position), self.min_base_log2());
        if base.exponent < least { FloatExp::new(Complex64::cis(base.mantissa.arg()), least) } else { base }
    }

    /// The offset of a position from the point at `anchor`, or without one from the pole. It keeps
    /// its digits when the pole is far away.
    pub fn offset_from(&self, anchor: Option<DVec2>, position: DVec2) -> FloatExp {
        let (Some(anchor), Self::Reciprocal { a, b, order }) = (anchor, *self) else { return self.at(position).0 };
        let (here, there) = (self.base(position), self.base(anchor));
        let apart = if here == a + b * complex(position) { b * complex(anchor - position) } else { there - here };
        apart * if order == 2 { here + there } else { FloatExp::ONE } / (here * there).powu(order)
    }

    /// The position at which the plane's infinity lies.
    fn infinity(&self) -> DVec2 {
        match *self {
            Self::Exponential { .. } => DVec2::INFINITY,
            Self::Reciprocal { a, b, .. } => -vector(a / b),
        }
    }
}

/// A projected view as the back ends take it: flat, with positions bent on their way there.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Warp {
    pub lens: Lens,
    /// The position whose point is the flat view's centre, unless that is the pole.
    pub anchor: Option<DVec2>,
}

impl View {
    pub(super) fn pole(&self) -> &DecimalComplex {
        self.pole.as_deref().filter(|_| self.projection != Projection::Exponential).unwrap_or(&self.centre)
    }

    /// The step from one pixel to the next on its right, in the unskewed plane.
    fn unskewed_pixel(&self) -> FloatExp {
        let radians = (self.handedness() * self.rotate % 360.0).to_radians();
        FloatExp::from_log2(self.pixel_log2()) * Complex64::cis(radians)
    }

    /// The offset of `point` from `origin`, in the unskewed plane.
    pub fn unskewed_offset(&self, point: &DecimalComplex, origin: &DecimalComplex) -> FloatExp {
        self.plane_map().inverse().map(point.offset_from(origin))
    }

    /// The point at an offset in the unskewed plane, to 2^`resolution_log2` there.
    fn moved_unskewed(&self, origin: &DecimalComplex, offset: FloatExp, resolution_log2: f64) -> DecimalComplex {
        origin.moved(self.plane_map().map(offset), resolution_log2 + self.transform.singular_values().1.log2())
    }

    pub(super) fn lens(&self) -> Option<Lens> {
        let half_height = f64::from(self.size.y) / 2.0;
        let order = match self.projection {
            Projection::Flat => return None,
            Projection::Exponential => {
                let rate = TAU / f64::from(self.size.x);
                let growth = FloatExp::from_log2(rate * half_height * LOG2_E - STRIP_OCTAVES);
                return Some(Lens::Exponential {
                    middle: self.unskewed_pixel() * growth * Complex64::I * half_height,
                    rate,
                });
            }
            Projection::Inverse => 1,
            Projection::Cusp => 2,
        };
        let (from_pole, root) = (self.unskewed_offset(&self.centre, self.pole()), -1.0 / f64::from(order));
        Some(if from_pole == FloatExp::ZERO {
            Lens::Reciprocal {
                a: FloatExp::ZERO,
                b: raised(self.unskewed_pixel() * half_height, root) * half_height.recip(),
                order,
            }
        } else {
            let a = raised(from_pole, root);
            Lens::Reciprocal { a, b: self.unskewed_pixel() * a / from_pole * root, order }
        })
    }

    /// The same centre, zoom and rotation without the projection.
    pub fn flat(&self) -> Self {
        Self { projection: Projection::Flat, pole: None, ..self.clone() }
    }

    /// This view with another [`unskewed_pixel`](Self::unskewed_pixel).
    fn with_pixel(&self, pixel: FloatExp) -> Self {
        let zoom = Decimal::from_log2(2.0 - pixel.log2() - f64::from(self.size.y).log2());
        let degrees = pixel.mantissa.arg().to_degrees();
        let turned = self.turned(degrees - self.handedness() * self.rotate);
        Self { zoom, rotate: self.handedness() * degrees, ..turned }
    }

    /// The flat view that looks like this one does round a position.
    pub fn flat_at(&self, position: DVec2) -> Self {
        let flat = Self { centre: self.point_at(position), ..self.flat() };
        self.lens().map_or(flat.clone(), |lens| flat.with_pixel(lens.at(position).1))
    }

    /// The flat view to return to from this one: of the pole, if the picture surrounds infinity.
    pub fn unprojected(&self) -> Self {
        let half_height = f64::from(self.size.y) / 2.0;
        match self.lens() {
            Some(lens @ Lens::Reciprocal { a, b, order })
                if a != FloatExp::ZERO && lens.infinity().length() < half_height =>
            {
                let pixel = FloatExp::ONE / (b * half_height).powu(order) * half_height.recip();
                Self { centre: self.pole().clone(), ..self.flat() }.with_pixel(pixel)
            }
            _ => self.flat(),
        }
    }

    /// The view of c = `pole` + 1/w that this flat view of w shows, if f64 can place it and its
    /// transform is no more than a mirror.
    pub fn inverted(&self, pole: DecimalComplex) -> Option<Self> {
        if self.transform != self.transform.mirror() {
            return None;
        }
        let (w, half_height) =
            (self.plane_map().inverse().map(self.centre.to_floatexp()), f64::from(self.size.y) / 2.0);
        let inverse = Self { projection: Projection::Inverse, centre: pole.clone(), ..self.clone() };
        if w == FloatExp::ZERO {
            return Some(inverse.with_pixel(FloatExp::ONE / (self.unskewed_pixel() * half_height.powi(2))));
        }
        let pixel = self.unskewed_pixel() / (w * w) * -1.0;
        let centre = self.moved_unskewed(&pole, FloatExp::ONE / w, pixel.log2() - super::view::SUBPIXEL_BITS);
        let view = Self { centre, pole: Some(pole.into()), ..inverse.with_pixel(pixel) };
        (w.log2() - self.pixel_log2() < 44.0 && view.is_within_limits()).then_some(view)
    }

    /// A flat view whose pixels are as fine as this one's finest, and the map from this view's positions to it.
    pub fn flattened(&self) -> (Self, Option<Warp>) {
        let Some(lens) = self.lens() else { return (self.clone().normalised(), None) };
        let finest = -self.size.as_dvec2() / 2.0 * lens.infinity().signum();
        // Offsets are f32, so they must be least where the pixels are finest.
        let anchor = match lens {
            Lens::Exponential { .. } => None,
            Lens::Reciprocal { .. } if lens.infinity().length() < 2.0 * self.radius() => Some(finest),
            Lens::Reciprocal { .. } => Some(DVec2::ZERO),
        };
        let centre = anchor.map_or_else(|| self.centre.clone(), |anchor| self.point_at(anchor));
        let flat = Self { centre, ..self.flat() }.with_pixel(lens.at(finest).1.abs());
        // The flat view's zoom takes over the transform's scale, and so the lens must too.
        let lens = lens.scaled(flat.transform.singular_values().1);
        (flat.normalised(), Some(Warp { lens, anchor }))
    }

    pub(super) fn projected_point(&self, lens: Lens, position: DVec2, subpixel_bits: f64) -> DecimalComplex {
        let (from_pole, step) = lens.at(position);
        let (origin, offset) = match lens {
            Lens::Reciprocal { .. } if position.length() < lens.infinity().length() => {
                (&self.centre, lens.offset_from(Some(DVec2::ZERO), position))
            }
            _ => (self.pole(), from_pole),
        };
        self.moved_unskewed(origin, offset, step.log2() - subpixel_bits)
    }

    /// Of the positions that show `point`, the one nearest to the middle.
    pub(super) fn projected_position(&self, lens: Lens, point: &DecimalComplex) -> DVec2 {
        let from_pole = self.unskewed_offset(point, self.pole());
        match lens {
            Lens::Exponential { middle, rate } => strip_position(from_pole / middle, rate),
            Lens::Reciprocal { a: FloatExp::ZERO, b, order } => vector(raised(from_pole, -1.0 / f64::from(order)) / b),
            Lens::Reciprocal { a, b, order } => {
                // (1 + u)^(−1/n) − 1, without cancellation.
                let (u, ratio) = (self.unskewed_offset(point, &self.centre) * a.powu(order), from_pole * a.powu(order));
                let divisor = if order == 2 { ratio + raised(ratio, 0.5) } else { ratio };
                -vector(u / divisor * a / b)
            }
        }
    }

    /// Where the middle of `other` lies in this picture, and one of its pixels in these.
    /// `None` unless the two are parts of one larger picture.
    pub(super) fn projected_placement(&self, lens: Lens, other: &Self) -> Option<(DVec2, FloatExp)> {
        if (self.projection, self.pole()) != (other.projection, other.pole()) {
            return None;
        }
        Some(match (lens, other.lens()?) {
            (Lens::Exponential { middle, rate }, Lens::Exponential { middle: other, rate: other_rate }) => {
                (strip_position(other / middle, rate), FloatExp::ONE * (other_rate / rate))
            }
            (Lens::Reciprocal { a, b, order }, Lens::Reciprocal { a: other_a, b: other_b, .. }) => {
                // The cusp's picture is the same upside down.
                let sign = if order == 2 { (other_b / b).mantissa.re.signum() } else { 1.0 };
                let apart = other_a * sign - a;
                let cancels = a != FloatExp::ZERO && apart.exponent < a.exponent - 8;
                (if cancels { self.position_of(&other.centre) } else { vector(apart / b) }, other_b / b * sign)
            }
            _ => return None,
        })
    }

    /// The part of the larger picture whose middle is at `position`, and whose pixels are `scale` of these.
    /// An exponential map is always one turn wide, so there magnifying goes down the strip.
    pub(super) fn projected_move(&self, lens: Lens, position: DVec2, scale: FloatExp) -> Self {
        let ((from_pole, step), pole) = (lens.at(position), Some(self.pole().clone().into()));
        match lens {
            Lens::Exponential { middle, .. } => self.with_pixel(self.unskewed_pixel() * from_pole / middle * scale),
            Lens::Reciprocal { a: FloatExp::ZERO, order, .. } if position == DVec2::ZERO => {
                self.with_pixel(self.unskewed_pixel() / scale.powu(order))
            }
            Lens::Reciprocal { .. } => {
                let centre = self.projected_point(lens, position, super::view::SUBPIXEL_BITS - scale.log2().min(0.0));
                Self { centre, pole, ..self.with_pixel(step * scale) }
            }
        }
    }
}

/// The position in an exponential map of the point whose offset is `ratio` times the middle's.
fn strip_position(ratio: FloatExp, rate: f64) -> DVec2 {
    DVec2::new(-ratio.mantissa.arg(), ratio.log2() / LOG2_E) / rate
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Scene;

    fn views() -> Vec<View> {
        let all = ["home", "deep-1e1086"].into_iter().flat_map(|place| {
            [("exponential", "auto"), ("inverse", "auto"), ("cusp", "auto"), ("inverse", "0.3,0.1"), ("cusp", "0.25,0")]
                .map(|(projection, pole)| [("projection", projection), ("pole", pole), ("rotate", "25")])
                .map(|keys| keys.iter().try_fold(Scene::open(place)?, |scene, (key, value)| scene.with(key, value)))
        });
        let transformed =
            |scene: Scene| ["1,0,0,1", "1,0,0,-1", "0.5,2,3,-1"].map(|text| scene.clone().with("transform", text));
        all.flat_map(|scene| transformed(scene.unwrap())).map(|scene| scene.unwrap().view()).collect()
    }

    #[test]
    fn positions_and_points_are_inverses_and_the_step_is_the_derivative() {
        for view in views() {
            let (at, lens) = (DVec2::new(130.0, -210.0), view.lens().unwrap());
            let found = view.position_of(&view.point_at(at));
            assert!(found.distance(at).min(found.distance(2.0 * lens.infinity() - at)) < 0.01, "{view:?}: {found}");
            let across = view.unskewed_offset(&view.point_at(at + DVec2::X), &view.point_at(at - DVec2::X));
            assert!(((across / lens.at(at).1).to_complex() - 2.0).norm() < 0.01, "{view:?}");
        }
    }

    #[test]
    fn panning_and_zooming_move_the_picture_as_a_whole() {
        for view in views() {
            let (by, fixed, at) = (DVec2::new(40.0, 25.0), DVec2::new(-90.0, 60.0), DVec2::new(200.0, 150.0));
            let same = |one: &View, here: DVec2, there: DVec2| {
                view.flat_at(there).position_of(&one.point_at(here)).length() < 0.02
            };
            assert!(same(&view.panned(by), at, at + by), "{view:?}");
            assert!(view.middle_of(&view.panned(by)).distance(by) < 0.02, "{view:?}");
            if view.projection != Projection::Exponential {
                let closer = view.zoomed(fixed, 1.0);
                assert!(same(&closer, fixed, fixed) && same(&closer, at, (at + fixed) / 2.0), "{view:?}");
                assert!((view.octaves_to(&closer) - 1.0).abs() < 1e-4 && view.degrees_to(&closer).abs() < 1e-2);
            }
        }
    }

    #[test]
    fn each_projection_is_the_map_that_the_manual_gives() {
        let s = Complex64::new(30.0, -20.0);
        let (centre, pixel, r) = (Complex64::new(0.5, 0.25), Complex64::I * 0.02, Complex64::I);
        let strip = Complex64::I * r / 32.0 * (TAU * (50.0 - Complex64::I * s) / 200.0).exp();
        for (projection, pole, expected) in [
            ("exponential", "auto", centre + strip),
            ("inverse", "auto", centre + r * 50.0 / s),
            ("cusp", "auto", centre + r * (50.0 / s).powu(2)),
            ("inverse", "0,0", centre / (1.0 - pixel * s / centre)),
            ("cusp", "0,0", centre / (1.0 - pixel * s / centre / 2.0).powu(2)),
        ] {
            let keys = [("re", "0.5"), ("im", "0.25"), ("zoom", "2"), ("rotate", "90"), ("size", "200x100")];
            let keys = keys.into_iter().chain([("projection", projection), ("pole", pole)]);
            let scene = keys.fold(Scene::default(), |scene, (key, value)| scene.with(key, value).unwrap());
            let found = scene.view().point_at(DVec2::new(s.re, s.im)).to_complex();
            assert!((found - expected).norm() < 1e-4, "{projection} about {pole}: {found}, not {expected}");
        }
    }

    #[test]
    fn the_cusp_projection_makes_the_cardioid_two_level_lines() {
        let view = Scene::default().with("projection", "cusp").unwrap().with("zoom", "8").unwrap().view();
        for x in [-900.0, 3.0, 400.0] {
            let c = view.point_at(DVec2::new(x, 270.0)).to_complex();
            assert!(((1.0 - (1.0 - 4.0 * c).sqrt()).norm() - 1.0).abs() < 1e-5, "the multiplier at {c}");
        }
    }
}
