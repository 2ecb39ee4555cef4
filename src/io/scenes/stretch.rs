//! A view's transform as Kalles Fraktaler and Fraktaler 3 give it: a stretch along some direction, and a mirror.

use crate::io::import::MIRROR;
use crate::number::Decimal;
use crate::scene::View;
use glam::{DMat2, DVec2};

/// A change of scale by less than this many octaves is rounding.
const ROUNDING_OCTAVES: f64 = 1e-9;

/// Lengths grow by `octaves` along the direction `degrees`, and shrink as much across it.
#[derive(Clone, Copy)]
pub(super) struct Stretch {
    pub degrees: f64,
    pub octaves: f64,
}

impl Stretch {
    pub fn matrix(self) -> DMat2 {
        if self.octaves == 0.0 {
            return DMat2::IDENTITY;
        }
        let turn = DMat2::from_angle(self.degrees.to_radians());
        turn * DMat2::from_diagonal(DVec2::new(self.octaves.exp2(), (-self.octaves).exp2())) * turn.transpose()
    }
}

/// A view's zoom, rotation and transform, rearranged as a mirror, then a stretch, then a rotation.
pub(super) struct PolarView {
    pub zoom: Decimal,
    pub rotate: f64,
    pub stretch: Stretch,
    pub is_mirrored: bool,
}

impl PolarView {
    pub fn of(view: &View) -> Self {
        let is_mirrored = view.transform.determinant() < 0.0;
        let matrix = if is_mirrored { view.transform * MIRROR } else { view.transform };
        // A matrix is the sum of a rotation and a reflection, each with a scale.
        let [a, c, b, d] = matrix.to_cols_array();
        let (rotation, reflection) = (DVec2::new(a + d, c - b) / 2.0, DVec2::new(a - d, c + b) / 2.0);
        let scale_log2 = matrix.determinant().log2() / 2.0;
        let stretch = Stretch {
            degrees: (reflection.to_angle() - rotation.to_angle()).to_degrees() / 2.0 + 0.0,
            octaves: (rotation.length() + reflection.length()).log2() - scale_log2,
        };
        let is_scaled = scale_log2.abs() > ROUNDING_OCTAVES;
        Self {
            zoom: if is_scaled { Decimal::from_log2(view.zoom.log2() - scale_log2) } else { view.zoom.clone() },
            rotate: view.rotate + rotation.to_angle().to_degrees(),
            stretch,
            is_mirrored,
        }
    }
}
