//! Iterates the points of a skewed or mirrored view. The twin of `shaders/iterate/transform.wgsl`.
//!
//! The loops for z^p + c know only views that keep shapes. So they are given the positions K·s, and
//! their distances and normals are brought back to the screen afterwards.

use super::Iterate;
use crate::Result;
use crate::backend::program::Program;
use crate::monitor::Progress;
use crate::sample::{FARTHEST, Points, Sample};
use crate::scene::Matrix;
use glam::{DMat2, DVec2, Vec2};
use std::f64::consts::TAU;

/// A sample with its distance and its normal as the screen has them.
fn on_screen(transform: DMat2, sample: Sample) -> Sample {
    if !sample.escaped() {
        // An interior distance has no direction.
        return Sample { distance: (sample.distance / transform.mean_scale() as f32).min(FARTHEST), ..sample };
    }
    // The normal over the distance is a gradient, which maps by K transposed.
    let gradient = transform.transpose() * DVec2::from_angle(TAU * f64::from(sample.normal));
    Sample {
        distance: (sample.distance / gradient.length() as f32).min(FARTHEST),
        normal: ((gradient.to_angle() / TAU).rem_euclid(1.0) as f32).min(1f32.next_down()),
        ..sample
    }
}

/// Iterates points of a flat view, through its transform if it has one.
pub(super) fn iterate(
    iterate_conformal: Iterate,
    program: &Program,
    points: Points<'_>,
    progress: Progress<'_>,
) -> Result<(Vec<Sample>, u64)> {
    let Program { transform, shift, .. } = *program;
    // A derived formula's Jacobian takes in the transform.
    if transform == DMat2::IDENTITY || program.derived.is_some() {
        return iterate_conformal(program, points, progress);
    }
    let transformed = |index: usize| (transform * (points.get(index).as_dvec2() + shift.as_dvec2())).as_vec2();
    let positions = Vec::from_iter((0..points.len()).map(transformed));
    let conformal = Program { transform: DMat2::IDENTITY, shift: Vec2::ZERO, ..program.clone() };
    let (samples, steps) = iterate_conformal(&conformal, Points::List(&positions), progress)?;
    Ok((samples.into_iter().map(|sample| on_screen(transform, sample)).collect(), steps))
}
