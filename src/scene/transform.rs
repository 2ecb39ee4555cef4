//! The matrix K that stretches, shears or mirrors a view: its text, and its measures.

use super::values::{Parsed, number};
use crate::error::quoted;
use glam::{DMat2, DVec2};

/// No direction is stretched or squeezed by more than this.
const MAX_STRETCH: f64 = 1e9;
/// Beyond this ratio of the greatest stretch to the least, f64 entries no longer say where a pixel is.
pub(crate) const MAX_CONDITION: f64 = 1e12;

/// The greatest and the least factor by which `matrix` changes a length.
pub(crate) fn singular_values(matrix: DMat2) -> (f64, f64) {
    let [a, c, b, d] = matrix.to_cols_array();
    // A matrix is the sum of a rotation and a reflection, each with a scale.
    let (rotation, reflection) = (DVec2::new(a + d, c - b).length(), DVec2::new(a - d, c + b).length());
    let greatest = (rotation + reflection) / 2.0;
    (greatest, matrix.determinant().abs() / greatest)
}

/// Parses `A,B,C,D`, which is by rows.
pub(super) fn parse(text: &str) -> Parsed<DMat2> {
    let [a, b, c, d] = Vec::from_iter(text.split(',').take(5))[..] else {
        return Err(format!("{} is not four numbers A,B,C,D such as 1,0,0,-1, or auto", quoted(text)));
    };
    // Adding 0 turns −0 into 0.
    let entry = |text: &str| number(text, |_| true, "a number").map(|value| value + 0.0);
    let matrix = DMat2::from_cols_array(&[entry(a)?, entry(c)?, entry(b)?, entry(d)?]);
    let (greatest, least) = singular_values(matrix);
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Scene;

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

    #[test]
    fn singular_values_ignore_rotations_and_mirrors() {
        let matrix = DMat2::from_angle(0.7) * DMat2::from_diagonal(DVec2::new(-0.5, 30.0)) * DMat2::from_angle(2.0);
        let (greatest, least) = singular_values(matrix);
        assert!((greatest - 30.0).abs() < 1e-12 && (least - 0.5).abs() < 1e-12, "{greatest}, {least}");
    }
}
