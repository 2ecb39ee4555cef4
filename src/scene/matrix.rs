//! Measures and parts of a real 2×2 matrix.

use crate::number::FloatExp;
use glam::{DMat2, DVec2};
use num_complex::Complex64;

/// Turns the imaginary axis over.
pub(crate) const MIRROR: DMat2 = DMat2::from_cols(DVec2::X, DVec2::NEG_Y);

/// What views need of [`DMat2`]. A *stretch* is a symmetric matrix whose eigenvalues are positive.
pub(crate) trait Matrix: Sized {
    /// The greatest and the least factor by which it changes a length.
    fn singular_values(self) -> (f64, f64);

    /// The ratio of the two, which is 1 if it keeps shapes.
    fn condition(self) -> f64 {
        let (greatest, least) = self.singular_values();
        greatest / least
    }

    /// The geometric mean of the two.
    fn mean_scale(self) -> f64;

    /// [`MIRROR`] if it mirrors, and otherwise the identity.
    fn mirror(self) -> Self;

    /// The polar decomposition, as a stretch and an angle in radians: it is stretch · rotation · [`mirror`](Self::mirror).
    fn polar(self) -> (Self, f64);

    /// Its stretch, scaled to keep areas.
    fn skew(self) -> Self;

    /// A stretch to a real power.
    fn raised(self, power: f64) -> Self;

    /// The stretch that lies `share` of the way from this one to `other`, by even changes of shape on the screen.
    fn eased_to(self, other: Self, share: f64) -> Self;

    /// The image of a complex number, taken as a vector.
    fn map(self, z: FloatExp) -> FloatExp;
}

impl Matrix for DMat2 {
    fn singular_values(self) -> (f64, f64) {
        let [a, c, b, d] = self.to_cols_array();
        // A matrix is the sum of a rotation and a reflection, each with a scale.
        let greatest = ((a + d).hypot(c - b) + (a - d).hypot(c + b)) / 2.0;
        (greatest, self.determinant().abs() / greatest)
    }

    fn mean_scale(self) -> f64 {
        self.determinant().abs().sqrt()
    }

    fn mirror(self) -> Self {
        if self.determinant() < 0.0 { MIRROR } else { Self::IDENTITY }
    }

    fn polar(self) -> (Self, f64) {
        let unmirrored = self * self.mirror();
        let [a, c, b, d] = unmirrored.to_cols_array();
        let angle = (c - b).atan2(a + d);
        (unmirrored * Self::from_angle(-angle), angle)
    }

    fn skew(self) -> Self {
        self.polar().0 / self.mean_scale()
    }

    fn raised(self, power: f64) -> Self {
        let [a, c, b, d] = self.to_cols_array();
        let axes = Self::from_angle((b + c).atan2(a - d) / 2.0);
        let (greatest, least) = self.singular_values();
        axes * Self::from_diagonal(DVec2::new(greatest.powf(power), least.powf(power))) * axes.transpose()
    }

    fn eased_to(self, other: Self, share: f64) -> Self {
        let (change, _) = (self.inverse() * other).polar();
        (self * change.raised(share)).polar().0
    }

    fn map(self, z: FloatExp) -> FloatExp {
        if self == Self::IDENTITY {
            return z;
        }
        let image = self * DVec2::new(z.mantissa.re, z.mantissa.im);
        FloatExp::new(Complex64::new(image.x, image.y), z.exponent)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn stretch(radians: f64, factors: [f64; 2]) -> DMat2 {
        DMat2::from_angle(radians) * DMat2::from_diagonal(factors.into()) * DMat2::from_angle(-radians)
    }

    #[test]
    fn a_matrix_comes_apart_into_what_it_was_made_of() {
        for mirror in [DMat2::IDENTITY, MIRROR] {
            let matrix = stretch(0.7, [0.5, 32.0]) * DMat2::from_angle(2.0) * mirror;
            let ((greatest, least), (found, angle)) = (matrix.singular_values(), matrix.polar());
            assert!((greatest - 32.0).abs() < 1e-12 && (least - 0.5).abs() < 1e-12, "{greatest}, {least}");
            assert!(found.abs_diff_eq(stretch(0.7, [0.5, 32.0]), 1e-12) && (angle - 2.0).abs() < 1e-12);
            assert!(matrix.skew().raised(1.0 / 3.0).abs_diff_eq(stretch(0.7, [0.5, 2.0]), 1e-12));
            assert_eq!(matrix.mirror(), mirror);
        }
    }

    #[test]
    fn easing_between_strong_stretches_changes_shapes_evenly() {
        let (from, to) = (stretch(0.3, [1e3, 1e-3]), stretch(0.3001, [2e3, 1e-3]));
        let whole = (from.inverse() * to).condition();
        for step in 0..4 {
            let [here, next] = [step, step + 1].map(|step| from.eased_to(to, f64::from(step) / 4.0));
            assert!(((here.inverse() * next).condition().powi(4) / whole - 1.0).abs() < 1e-6);
        }
        assert!((from.eased_to(to, 1.0).inverse() * to).abs_diff_eq(DMat2::IDENTITY, 1e-3));
    }
}
