//! The matrix K that stretches, shears or mirrors a view: its text, and how views change it.
//!
//! A view is a picture of an *unskewed plane*, which [`View::plane_map`] takes to the real one. Pans, zooms,
//! turns and projections all act on the unskewed plane, and so leave that map as it is.

use super::values::{Parsed, number};
use super::{Matrix, View};
use crate::error::quoted;
use crate::number::{Decimal, FloatExp};
use glam::DMat2;

/// No direction is stretched or squeezed by more than this.
const MAX_STRETCH: f64 = 1e9;
/// Beyond this ratio of the greatest stretch to the least, f64 entries no longer say where a pixel is.
const MAX_CONDITION: f64 = 1e12;
/// A skew that is found is held to this, which leaves room for rounding.
const MAX_FOUND_CONDITION: f64 = 1e11;

/// Parses `A,B,C,D`, which is by rows.
pub(super) fn parse(text: &str) -> Parsed<DMat2> {
    let [a, b, c, d] = Vec::from_iter(text.split(',').take(5))[..] else {
        return Err(format!("{} is not four numbers A,B,C,D such as 1,0,0,-1, or auto", quoted(text)));
    };
    // Adding 0 turns −0 into 0.
    let entry = |text: &str| number(text, |_| true, "a number").map(|value| value + 0.0);
    let matrix = DMat2::from_cols_array(&[entry(a)?, entry(c)?, entry(b)?, entry(d)?]);
    let (greatest, least) = matrix.singular_values();
    if matrix.determinant() == 0.0 {
        Err(format!("{} is singular: with A·D = B·C the whole picture lies on one line", quoted(text)))
    } else if !(greatest <= MAX_STRETCH && least >= MAX_STRETCH.recip()) {
        Err(format!("{} stretches or squeezes past the limit of {MAX_STRETCH:e}; --zoom sets the scale", quoted(text)))
    } else if greatest > MAX_CONDITION * least {
        Err(format!("{} is nearly singular: its skew is past the limit of {MAX_CONDITION:e} to 1", quoted(text)))
    } else {
        Ok(matrix)
    }
}

/// The text that [`parse`] reads back exactly.
pub(crate) fn transform_text(matrix: DMat2) -> String {
    matrix.transpose().to_cols_array().map(|entry| (entry + 0.0).to_string()).join(",")
}

impl View {
    /// 1, or −1 if it is mirrored, where a rotation turns the picture the other way.
    pub fn handedness(&self) -> f64 {
        self.transform.determinant().signum()
    }

    /// The transform and then the rotation: from a position to its offset, in pixel widths.
    pub fn frame(&self) -> DMat2 {
        rotation(self.rotate) * self.transform
    }

    /// The map from offsets in the unskewed plane to real ones.
    pub(super) fn plane_map(&self) -> DMat2 {
        self.upright().transform
    }

    /// The same picture, [turned](Self::turned) until its rotation is 0.
    pub fn upright(&self) -> Self {
        self.turned(-self.handedness() * self.rotate)
    }

    /// The same picture, turned clockwise as a whole. A skew lies in the plane, so the transform turns to match.
    pub fn turned(&self, degrees: f64) -> Self {
        let in_plane = self.handedness() * degrees;
        // Rounding is kept out of a transform that has no direction to turn.
        let keeps_shapes = self.transform.y_axis == self.transform.x_axis.perp() * self.handedness();
        let transform =
            if keeps_shapes { self.transform } else { rotation(-in_plane) * self.transform * rotation(degrees) };
        Self { rotate: self.rotate + in_plane, transform, ..self.clone() }
    }

    /// The stretch that it lays on the plane, whatever its rotation and its scale.
    pub fn skew(&self) -> DMat2 {
        self.frame().skew()
    }

    pub fn is_skewed(&self) -> bool {
        self.transform.condition() > 1.001
    }

    /// The view with another [`skew`](Self::skew). Its rotation, its scale and any mirror stay.
    pub fn with_skew(&self, skew: DMat2) -> Self {
        let skew = skew.raised((MAX_FOUND_CONDITION.ln() / skew.condition().ln().abs()).min(1.0));
        let (_, angle) = self.frame().polar();
        let frame = skew * DMat2::from_angle(angle) * self.transform.mirror() * self.transform.mean_scale();
        Self { transform: rounded(rotation(-self.rotate) * frame), ..self.clone() }
    }

    /// How many times as long as it is wide a circle in `other` looks in this view.
    pub fn distortion_to(&self, other: &Self) -> f64 {
        (self.frame().inverse() * other.frame()).condition()
    }

    /// log₂ of a pixel's width where it is narrowest.
    pub fn finest_pixel_log2(&self) -> f64 {
        self.pixel_log2() + self.transform.singular_values().1.log2()
    }

    /// That width itself.
    pub fn finest_pixel(&self) -> FloatExp {
        FloatExp::from_log2(self.finest_pixel_log2())
    }

    /// The most that a corner's offset from the centre can be, as a multiple of [`pixel`](Self::pixel).
    pub fn extent(&self) -> f64 {
        self.radius() * self.transform.singular_values().0
    }

    /// The same flat view with the transform's scale moved to the zoom, so that [`pixel`](Self::pixel) is
    /// the narrowest width of a pixel. Errors can then be measured against it in any direction.
    pub(super) fn normalised(self) -> Self {
        let octaves = self.transform.singular_values().1.log2();
        if octaves == 0.0 {
            return self;
        }
        let zoom = Decimal::from_log2(self.zoom.log2() - octaves);
        Self { transform: self.transform * (zoom.log2() - self.zoom.log2()).exp2(), zoom, ..self }
    }
}

/// With no more digits than place a pixel to a millionth of its distance from the centre.
fn rounded(matrix: DMat2) -> DMat2 {
    let places = (6.0 - matrix.singular_values().1.log10()).round().max(0.0) as usize;
    DMat2::from_cols_array(
        &matrix.to_cols_array().map(|entry| format!("{entry:.places$}").parse().unwrap_or(entry) + 0.0),
    )
}

fn rotation(degrees: f64) -> DMat2 {
    DMat2::from_angle((degrees % 360.0).to_radians())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Scene;
    use glam::DVec2;

    #[test]
    fn a_transform_is_read_by_rows_and_stored_only_if_it_does_something() {
        let scene = Scene::default().with("transform", "1, 0.25, -0, -1e-1").unwrap();
        assert_eq!(scene.view().transform * DVec2::Y, DVec2::new(0.25, -0.1));
        assert!(scene.entries().contains(&("transform", "1,0.25,0,-0.1".into())));
        assert_eq!(Scene::from_toml(&scene.to_toml()).unwrap().view(), scene.view());
        assert!(scene.clone().with("transform", "auto").unwrap().to_toml().contains("transform = \"auto\""));
        assert!(!scene.with("transform", "1,0,0,1").unwrap().to_toml().contains("transform"));
    }

    #[test]
    fn a_bad_transform_is_refused_with_its_cause() {
        for (text, cause) in [
            ("1,0,0", "four numbers"),
            ("1,0,0,1,0", "four numbers"),
            ("1,x,0,1", "not a number"),
            ("1,inf,0,1", "not a number"),
            ("1,2,2,4", "is singular"),
            ("0,0,0,0", "is singular"),
            ("1e200,1e200,1e200,1e200", "limit of 1e9"),
            ("1e-10,0,0,1e-10", "limit of 1e9"),
            ("1e7,0,0,1e-7", "nearly singular"),
        ] {
            let error = parse(text).unwrap_err();
            assert!(error.contains(cause), "{text}: {error}");
        }
    }

    fn skewed(transform: &str) -> View {
        let keys = [("transform", transform), ("rotate", "33"), ("size", "800x400")];
        keys.iter()
            .try_fold(Scene::open("deep-1e1086").unwrap(), |scene, (key, value)| scene.with(key, value))
            .unwrap()
            .view()
    }

    const TRANSFORMS: [&str; 4] = ["1,0,0,-1", "3,1,-0.5,2", "0.04,-0.9,0.47,-38", "1e3,999,1e3,999.001"];

    #[test]
    fn a_pixel_lies_where_the_manual_says() {
        let keys = [("re", "0"), ("zoom", "2"), ("rotate", "90"), ("transform", "1,2,3,-4"), ("size", "200x100")];
        let scene = keys.iter().try_fold(Scene::default(), |scene, (key, value)| scene.with(key, value)).unwrap();
        // K·s = (50, −50), which the rotation takes to (50, 50).
        let point = scene.view().point_at(DVec2::new(10.0, 20.0));
        assert_eq!((point.re.to_string(), point.im.to_string()), ("1".into(), "1".into()));
    }

    #[test]
    fn a_pan_a_zoom_or_a_turn_moves_a_skewed_picture_as_a_whole() {
        let (at, other) = (DVec2::new(312.0, -77.0), DVec2::new(-100.0, 150.0));
        for view in TRANSFORMS.map(skewed) {
            for (moved, expected) in [
                (view.panned(other), at - other),
                (view.zoomed(other, 2.0), other + (at - other) * 4.0),
                (view.turned(90.0), -at.perp()),
                (view.flattened().0, at),
            ] {
                let found = moved.position_of(&view.point_at(at));
                assert!(found.distance(expected) < 0.02, "{:?}: {found}, not {expected}", view.transform);
                assert!(moved.placement_of(&view).transform_point2(at).distance(expected) < 0.02);
            }
            assert!((view.degrees_to(&view.turned(-20.0)) + 20.0).abs() < 1e-6);
        }
        assert_eq!(skewed("1,0,0,-1").turned(10.0).transform, skewed("1,0,0,-1").transform);
    }

    #[test]
    fn a_glide_to_another_skew_ends_on_it() {
        let (from, goal) = (skewed("1,0,0,-1"), skewed("0.04,-0.9,0.47,-38").zoomed(DVec2::ZERO, 1.0));
        let [halfway, end] = [0.5, 1.0].map(|fraction| from.towards(&goal, fraction, DVec2::ZERO));
        assert!(goal.placement_of(&end).matrix2.abs_diff_eq(DMat2::IDENTITY, 1e-6));
        assert!((from.distortion_to(&halfway).powi(2) / from.distortion_to(&goal) - 1.0).abs() < 1e-6);
    }
}
