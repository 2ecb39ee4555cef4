//! Iterates the points of a projected view. The twin of `shaders/iterate/projection.wgsl`.
//!
//! The iteration loops know only flat views. So points are sorted into groups of like scale, and each
//! group is iterated as part of a flat view with pixels of that scale.

use super::{Iterate, transform};
use crate::Result;
use crate::backend::program::Program;
use crate::monitor::Progress;
use crate::number::{FloatExp, narrowed};
use crate::sample::{FARTHEST, Points, Sample};
use glam::Vec2;
use num_complex::Complex64;
use rayon::prelude::*;
use std::f64::consts::TAU;

/// A group is iterated as finely as its finest point needs, so it spans no more octaves than this.
const GROUP_OCTAVES: i32 = 3;
/// Grids are taken in squares of this side, whose orbits stay alike.
const BLOCK_SIDE: u32 = 16;

/// A point as its group's flat view sees it.
struct Flattened {
    index: usize,
    /// log₂ of the group's pixel over the program's.
    octaves: i32,
    position: Vec2,
    /// The picture's pixel here, in the group's.
    pixel: Complex64,
}

/// Iterates points of the picture, through its projection and its transform if it has them.
pub(super) fn iterate(
    iterate_flat: Iterate,
    program: &Program,
    points: Points<'_>,
    progress: Progress<'_>,
) -> Result<(Vec<Sample>, u64)> {
    let Some(warp) = program.warp else { return transform::iterate(iterate_flat, program, points, progress) };
    let flatten = |index: usize| {
        let position = points.get(index).as_dvec2();
        let (_, step) = warp.lens.at(position);
        let pixel = step / program.pixel;
        let octaves = pixel.exponent.div_euclid(GROUP_OCTAVES) * GROUP_OCTAVES;
        let offset = warp.lens.offset_from(warp.anchor, position) / program.pixel;
        Flattened { index, octaves, position: narrowed(offset.scaled_to(octaves)), pixel: pixel.scaled_to(octaves) }
    };
    let mut flattened: Vec<Flattened> = (0..points.len()).into_par_iter().map(flatten).collect();
    flattened.par_sort_by_key(|point| match points {
        Points::Grid { size, .. } => {
            let (row, column) = (point.index as u32 / size.x, point.index as u32 % size.x);
            (point.octaves, row / BLOCK_SIDE, column / BLOCK_SIDE)
        }
        Points::List(_) => (point.octaves, 0, 0),
    });

    let mut samples = vec![Sample::default(); points.len()];
    let mut all_steps = 0;
    let groups: Vec<&[Flattened]> = flattened.chunk_by(|one, other| one.octaves == other.octaves).collect();
    for (index, group) in groups.iter().enumerate() {
        let growth = FloatExp::new(Complex64::ONE, group[0].octaves);
        let shift = program.shift * (FloatExp::ONE / growth).to_complex().re as f32;
        let coarser = Program { pixel: program.pixel * growth, shift, ..program.clone() };
        let positions: Vec<Vec2> = group.iter().map(|point| point.position).collect();
        let (found, steps) =
            transform::iterate(iterate_flat, &coarser, Points::List(&positions), progress.part(index, groups.len()))?;
        all_steps += steps;
        for (point, mut sample) in group.iter().zip(found) {
            sample.distance = (sample.distance / point.pixel.norm() as f32).min(FARTHEST);
            sample.normal = (sample.normal - (point.pixel.arg() / TAU) as f32).rem_euclid(1.0);
            samples[point.index] = sample;
        }
    }
    Ok((samples, all_steps))
}
