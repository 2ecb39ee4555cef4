//! Where orbits start. Cells whose orbits cross the view get more of them, each counting for less,
//! so the density is unchanged and its noise is far lower.

use crate::Result;
use crate::backend::batch::BuddhabrotBatch;
use crate::backend::host::buddhabrot::Tracer;
use crate::monitor::Progress;
use rayon::prelude::*;

const CELLS_ACROSS: u32 = BuddhabrotBatch::CELLS_ACROSS;
/// The trial orbits that each cell is judged by.
const PILOTS: u32 = 8;
/// Starting an orbit costs about this many steps.
const STARTING_STEPS: u32 = 8;
/// An orbit's points come in clumps, so the noise that it adds grows as this power of their number.
const CLUMPING: f32 = 1.5;
/// Pilots stop here, by when they have shown which cells lie on the boundary.
const MAX_PILOT_STEPS: u32 = 5000;
/// Few pilots last longer than this, and those that do lie where the longest orbits start.
const MAX_PILOT_MINIMUM: u32 = 100;
/// A cell has at most this many slots, and a cell with one slot has this weight.
const MAX_SLOTS: u32 = 128;
/// The slots of a cell of mean worth.
const USUAL_SLOTS: f32 = 8.0;

/// A round starts one orbit for each slot: a cell's index, with the weight in the high byte.
pub(super) fn slots(mut tracer: Tracer, progress: Progress<'_>) -> Result<Vec<u32>> {
    tracer.exposure.limits = tracer.exposure.limits.map(|limit| limit.min(MAX_PILOT_STEPS));
    tracer.exposure.min_count = tracer.exposure.min_count.min(MAX_PILOT_MINIMUM);
    // Pilots seldom hit a small view. This is about the chance that any one point does.
    let pixels_per_area = tracer.exposure.pixels_per_re.perp_dot(tracer.exposure.pixels_per_im).abs();
    let area = tracer.exposure.size.element_product() as f32 / pixels_per_area;
    let chance = (area / tracer.exposure.radius.powi(2)).min(0.1);
    let worth = |cell: u32| {
        progress.check()?;
        let (mut variance, mut steps) = (0.0, 0);
        for pilot in 0..PILOTS {
            let mut hits = 0.0f32;
            let [tested, followed] = tracer.follow(tracer.starting_point(cell, cell, !pilot), |_| hits += 1.0);
            steps += STARTING_STEPS + tested + followed;
            variance += hits.powf(CLUMPING).max(followed.saturating_sub(1) as f32 * chance);
        }
        // Noise for a given time is least with orbits in this proportion.
        Ok((variance / steps as f32).sqrt())
    };
    let found: Vec<f32> = (0..CELLS_ACROSS.pow(2)).into_par_iter().map(worth).collect::<Result<_>>()?;
    // A few pilots miss most of a cell, and its neighbours say what it may hold.
    let across = CELLS_ACROSS as usize;
    let spread = |cell: usize| {
        let near =
            [0, 1, across - 1, across, across + 1].into_iter().flat_map(|step| [cell + step, cell.wrapping_sub(step)]);
        near.filter_map(|cell| found.get(cell)).fold(0.0, |most: f32, worth| most.max(*worth))
    };
    let worths: Vec<f32> = (0..found.len()).map(spread).collect();
    let mean = (worths.iter().sum::<f32>() / worths.len() as f32).max(f32::MIN_POSITIVE);
    let entries = (0..).zip(worths).flat_map(|(cell, worth): (u32, f32)| {
        let count = ((USUAL_SLOTS * worth / mean) as u32).clamp(1, MAX_SLOTS).next_power_of_two();
        std::iter::repeat_n(cell | (MAX_SLOTS / count) << 24, count as usize)
    });
    Ok(entries.collect())
}
