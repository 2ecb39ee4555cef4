//! Which part of the plane is shown.

use super::matrix::MIRROR;
use super::{Matrix, Projection};
use crate::number::{Decimal, DecimalComplex, FloatExp};
use glam::{DAffine2, DMat2, DVec2, UVec2};
use num_complex::Complex64;
use std::f64::consts::LOG2_10;
use std::ops::RangeInclusive;

/// log₂ of the zooms that are accepted: 1e-6 to 1e100000, with room for rounding.
pub(crate) const ZOOM_LOG2_RANGE: RangeInclusive<f64> = -6.0 * LOG2_10 - 1e-9..=100_000.0 * LOG2_10 + 1e-9;
/// No coordinate is larger than this, which keeps c far below the overflow radius.
pub(crate) const MAX_COORDINATE: f64 = 1e6;
/// A moved centre keeps this many bits below the size of a pixel.
pub(super) const SUBPIXEL_BITS: f64 = 12.0;
/// Two views whose shapes differ by less than this share differ only by rounding.
const MIN_DISTORTION: f64 = 1e-6;

/// A rectangle of the plane and the pixels laid over it. At zoom 1 it is 4 units high.
///
/// A *position* is in pixels from the centre, with y pointing up.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(web, derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct View {
    pub centre: DecimalComplex,
    pub zoom: Decimal,
    /// Degrees.
    pub rotate: f64,
    /// K: the point at position s is centre + [`pixel`](Self::pixel)·(K·s). A projection acts before it.
    pub transform: DMat2,
    pub size: UVec2,
    pub projection: Projection,
    /// The point that the projection sends to infinity, if that is not the centre.
    pub pole: Option<Box<DecimalComplex>>,
}

impl View {
    /// log₂ of a pixel's width.
    pub fn pixel_log2(&self) -> f64 {
        2.0 - self.zoom.log2() - f64::from(self.size.y).log2()
    }

    /// The step in the plane from one pixel to the next on its right, before any transform or projection.
    pub fn pixel(&self) -> FloatExp {
        FloatExp::from_log2(self.pixel_log2()) * Complex64::cis((self.rotate % 360.0).to_radians())
    }

    /// From the centre to a corner, in pixels.
    pub fn radius(&self) -> f64 {
        self.size.as_dvec2().length() / 2.0
    }

    /// Converts a position to image coordinates: pixels from the top left corner, with y pointing down.
    pub fn counted_from_corner(&self, position: DVec2) -> DVec2 {
        position * DVec2::new(1.0, -1.0) + self.size.as_dvec2() / 2.0
    }

    /// The inverse of [`Self::counted_from_corner`].
    #[cfg(test)]
    pub fn position(&self, from_corner: DVec2) -> DVec2 {
        (from_corner - self.size.as_dvec2() / 2.0) * DVec2::new(1.0, -1.0)
    }

    /// The offset of a position from the centre, if the view is flat.
    pub fn offset_at(&self, position: DVec2) -> FloatExp {
        let transformed = self.transform * position;
        self.pixel() * Complex64::new(transformed.x, transformed.y)
    }

    pub fn point_at(&self, position: DVec2) -> DecimalComplex {
        if let Some(lens) = self.lens() {
            return self.projected_point(lens, position, SUBPIXEL_BITS);
        }
        self.centre.moved(self.offset_at(position), self.finest_pixel_log2() - SUBPIXEL_BITS)
    }

    pub fn position_of(&self, point: &DecimalComplex) -> DVec2 {
        if let Some(lens) = self.lens() {
            return self.projected_position(lens, point);
        }
        let position = (point.offset_from(&self.centre) / self.pixel()).to_complex();
        self.transform.inverse() * DVec2::new(position.re, position.im)
    }

    /// The view centred on `position`, unless that leaves the accepted coordinates.
    pub fn panned(&self, position: DVec2) -> Self {
        self.moved_under_lens(position, FloatExp::ONE).unwrap_or_else(|| self.centred_on(self.point_at(position)))
    }

    /// The view magnified by 2^`octaves`, with the point at `fixed` staying where it is.
    pub fn zoomed(&self, fixed: DVec2, octaves: f64) -> Self {
        let fixed = if self.projection == Projection::Exponential { DVec2::ZERO } else { fixed };
        self.moved_under_lens(fixed * (1.0 - (-octaves).exp2()), FloatExp::from_log2(-octaves)).unwrap_or_else(|| {
            let zoom_log2 = (self.zoom.log2() + octaves).clamp(*ZOOM_LOG2_RANGE.start(), *ZOOM_LOG2_RANGE.end());
            self.changed_about(fixed, Self { zoom: Decimal::from_log2(zoom_log2), ..self.clone() })
        })
    }

    pub fn is_within_limits(&self) -> bool {
        ZOOM_LOG2_RANGE.contains(&self.zoom.log2()) && is_accepted(&self.centre)
    }

    /// A projected view, panned to `position` and with its pixels scaled by `scale`. `None` for a flat view.
    fn moved_under_lens(&self, position: DVec2, scale: FloatExp) -> Option<Self> {
        let lens = self.lens()?;
        // The few pixels round the plane's infinity are past the limits, and are stepped over.
        for stride in [1.0, 3.0, 9.0] {
            let target = position * stride;
            if target.is_finite() {
                let moved = self.projected_move(lens, target, scale);
                if moved.is_within_limits() {
                    return Some(moved);
                }
            }
        }
        Some(self.clone())
    }

    /// The position of the middle of `other` in this view, and the complex size of its pixel in this view's
    /// pixels. `None` if both views are flat.
    fn placement_under_lens(&self, other: &Self) -> Option<(DVec2, FloatExp)> {
        let placement = self.lens().and_then(|lens| self.projected_placement(lens, other));
        let is_flat = (self.projection, other.projection) == (Projection::Flat, Projection::Flat);
        (!is_flat).then(|| placement.unwrap_or((DVec2::INFINITY, FloatExp::ONE)))
    }

    /// The position of the middle of `other`; infinite if it is a picture in another projection.
    pub fn middle_of(&self, other: &Self) -> DVec2 {
        self.placement_under_lens(other).map_or_else(|| self.position_of(&other.centre), |(middle, _)| middle)
    }

    /// log₂ of the magnification from this view to `other`.
    pub fn octaves_to(&self, other: &Self) -> f64 {
        let flat = other.zoom.log2() - self.zoom.log2() - self.transform_ratio_log2(other);
        self.placement_under_lens(other).map_or(flat, |(_, pixel)| -pixel.log2())
    }

    /// log₂ of how much larger the transform of `other` makes its pixels than this one's does.
    fn transform_ratio_log2(&self, other: &Self) -> f64 {
        (other.transform.mean_scale() / self.transform.mean_scale()).log2()
    }

    /// The map from positions in `other` to positions in this view.
    pub fn placement_of(&self, other: &Self) -> DAffine2 {
        let shape = match self.placement_under_lens(other) {
            Some((_, pixel)) => DMat2::from_angle(pixel.mantissa.arg()),
            None => self.shape_of(other),
        };
        DAffine2::from_mat2_translation(shape * self.pixel_ratio_log2(other).exp2(), self.middle_of(other))
    }

    /// The same for image coordinates, which are [counted from the corner](Self::counted_from_corner).
    pub fn pixels_from(&self, other: &Self) -> DAffine2 {
        let placement = self.placement_of(other);
        let matrix = MIRROR * placement.matrix2 * MIRROR;
        let translation = self.counted_from_corner(placement.translation) - matrix * other.size.as_dvec2() / 2.0;
        DAffine2::from_mat2_translation(matrix, translation)
    }

    /// That map between flat views, without its shift and its scale.
    fn shape_of(&self, other: &Self) -> DMat2 {
        let turn = DMat2::from_angle(self.rotation_to(other).to_radians());
        self.transform.inverse() * turn * other.transform / self.transform_ratio_log2(other).exp2()
    }

    /// The shorter way from this view's rotation to that of `other`, in degrees.
    fn rotation_to(&self, other: &Self) -> f64 {
        (other.rotate % 360.0 - self.rotate % 360.0 + 180.0).rem_euclid(360.0) - 180.0
    }

    /// log₂ of the size of a pixel of `other`, in this view's pixels. The views may differ in size.
    pub fn pixel_ratio_log2(&self, other: &Self) -> f64 {
        let flat = other.pixel_log2() - self.pixel_log2() + self.transform_ratio_log2(other);
        self.placement_under_lens(other).map_or(flat, |(_, pixel)| pixel.log2())
    }

    /// The shorter [turn](Self::turned) from this view to `other`.
    pub fn degrees_to(&self, other: &Self) -> f64 {
        match self.placement_under_lens(other) {
            Some((_, pixel)) => pixel.mantissa.arg().to_degrees(),
            None if [self.transform, other.transform] == [DMat2::IDENTITY; 2] => self.rotation_to(other),
            None => self.shape_of(other).polar().1.to_degrees(),
        }
    }

    /// The view a `fraction` of the way to `goal` in zoom, rotation and skew, with the goal's middle at `position`.
    pub fn towards(&self, goal: &Self, fraction: f64, position: DVec2) -> Self {
        let octaves = self.octaves_to(goal);
        let degrees = self.degrees_to(goal);
        // The new view's pixel, measured in the goal's pixels.
        let pixel =
            FloatExp::from_log2((1.0 - fraction) * octaves) * Complex64::cis((fraction - 1.0) * degrees.to_radians());
        let offset = (pixel * Complex64::new(position.x, position.y)).to_complex();
        goal.moved_under_lens(-DVec2::new(offset.re, offset.im), pixel).unwrap_or_else(|| {
            let zoom = Decimal::from_log2(self.zoom.log2() + fraction * octaves);
            let mut view = Self { zoom, rotate: self.rotate, transform: self.transform, ..goal.clone() };
            if self.distortion_to(goal) > 1.0 + MIN_DISTORTION {
                view.transform *= self.shape_of(goal).skew().raised(fraction);
            }
            view.turned(fraction * degrees).panned(-position)
        })
    }

    /// Moves `changed`, which has this view's centre and transform, so that both show one point at `fixed`.
    fn changed_about(&self, fixed: DVec2, changed: Self) -> Self {
        let transformed = self.transform * fixed;
        let offset = (self.pixel() - changed.pixel()) * Complex64::new(transformed.x, transformed.y);
        let finest_log2 = self.finest_pixel_log2().min(changed.finest_pixel_log2());
        changed.centred_on(self.centre.moved(offset, finest_log2 - SUBPIXEL_BITS))
    }

    fn centred_on(&self, centre: DecimalComplex) -> Self {
        Self { centre: if is_accepted(&centre) { centre } else { self.centre.clone() }, ..self.clone() }
    }
}

fn is_accepted(point: &DecimalComplex) -> bool {
    point.re.log2().max(point.im.log2()) < MAX_COORDINATE.log2()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn view(zoom: &str, rotate: f64) -> View {
        let centre = DecimalComplex { re: "-0.75".parse().unwrap(), im: "0.1".parse().unwrap() };
        View {
            centre,
            zoom: zoom.parse().unwrap(),
            rotate,
            size: UVec2::new(800, 400),
            ..crate::Scene::default().view()
        }
    }

    #[test]
    fn zoom_one_is_four_units_high_and_rotation_is_anticlockwise() {
        let corner = view("1", 0.0).point_at(view("1", 0.0).position(DVec2::ZERO));
        assert_eq!((corner.re.to_string(), corner.im.to_string()), ("-4.75".into(), "2.1".into()));
        let right = view("1", 90.0).point_at(DVec2::new(100.0, 0.0));
        assert_eq!((right.re.to_string(), right.im.to_string()), ("-0.75".into(), "1.1".into()));
    }

    #[test]
    fn zooming_keeps_the_point_under_the_cursor_at_any_depth() {
        let cursor = DVec2::new(312.0, -77.0);
        for zoom in ["1", "3e20", "1e5000"] {
            let before = view(zoom, 33.0);
            for octaves in [0.25, -3.0, 6.0] {
                let drift = before.zoomed(cursor, octaves).position_of(&before.point_at(cursor)) - cursor;
                assert!(drift.length() < 0.02, "{zoom} by {octaves}: {drift}");
            }
        }
    }
}
