//! Judges the counts of a view whose pixels are too near the set to be judged one by one.
//!
//! The smooth count is continuous, and grows without bound towards the set. So a count that lies between
//! those of two points within 1/50 pixel is that of a third, as the accuracy promise asks.
//! A count outside the range of some such points proves nothing alone. But a chaotic count is as good as a
//! random one from that disc, and falls outside nine others only one time in five.

use super::spread::spread;
use super::{Source, position, probe_circle};
use crate::Result;
use crate::backend::program::PROMISE_SMOOTH;
use crate::monitor::Progress;
use crate::sample::Sample;
use glam::{DVec2, UVec2};
use rayon::prelude::*;
use std::ops::RangeInclusive;

/// How many points give a pixel its range.
pub(super) const POINTS: usize = 9;
pub(super) const MIN_PIXELS: usize = 32;
pub(super) const MAX_PIXELS: usize = 96;
/// Twice what chance would leave outside.
const MAX_OUTSIDE_SHARE: f64 = 0.4;
/// The ranges say too little unless they exclude this share of the counts from elsewhere in the view.
const MIN_EXCLUDED_SHARE: f64 = 2.0 / 3.0;

/// How the counts of some pixels lie in their ranges.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Ranges {
    pub pixels: usize,
    pub outside: usize,
    /// How many ranges exclude the expected count of another pixel. It does not depend on the picture.
    pub excluded: usize,
}

fn smooth_or_infinite(sample: &Sample) -> f64 {
    if sample.escaped() { sample.smooth() } else { f64::INFINITY }
}

/// The centre, four points on the circle, and four ever nearer, as counts may rise towards the centre.
fn offsets() -> [DVec2; POINTS] {
    let circle = probe_circle();
    std::array::from_fn(|number| match number {
        0 => DVec2::ZERO,
        1..=4 => circle[number - 1],
        _ => circle[number - 1] / 4f64.powi(number as i32 - 4),
    })
}

/// The count at `centre`, and the range of those around it.
fn counts_around(source: &dyn Source, centre: DVec2, progress: Progress<'_>) -> Result<(f64, RangeInclusive<f64>)> {
    let mut counts = offsets().map(|_| 0.0);
    for (count, offset) in counts.iter_mut().zip(offsets()) {
        *count = smooth_or_infinite(&source.sample(centre + offset, progress)?.sample);
    }
    let own = counts[0];
    counts.sort_by(f64::total_cmp);
    Ok((own, counts[0] - PROMISE_SMOOTH..=counts[POINTS - 1] + PROMISE_SMOOTH))
}

impl Ranges {
    /// Takes so many `pixels`, evenly spread, of the `centres` of a picture of this `size`.
    pub(super) fn new(
        centres: &[Sample],
        size: UVec2,
        source: &dyn Source,
        pixels: usize,
        progress: Progress<'_>,
    ) -> Result<Self> {
        let indices = Vec::from_iter(spread(size).take(pixels));
        let around = |index: &usize| counts_around(source, position(size, *index), progress);
        let found: Vec<_> = indices.par_iter().map(around).collect::<Result<_>>()?;
        let count_outside = |counts: &mut dyn Iterator<Item = f64>| {
            found.iter().zip(counts).filter(|((_, range), count)| !range.contains(count)).count()
        };
        Ok(Self {
            pixels: indices.len(),
            outside: count_outside(&mut indices.iter().map(|index| smooth_or_infinite(&centres[*index]))),
            // Pixels that follow each other in that order are far apart.
            excluded: count_outside(&mut found.iter().map(|(own, _)| *own).cycle().skip(1)),
        })
    }

    /// Whether wrong counts would show.
    pub fn can_judge(&self) -> bool {
        self.pixels >= MIN_PIXELS && self.excluded as f64 >= MIN_EXCLUDED_SHARE * self.pixels as f64
    }

    /// Whether more counts are outside than chance explains.
    pub fn are_missed(&self) -> bool {
        self.pixels >= MIN_PIXELS && self.outside as f64 > MAX_OUTSIDE_SHARE * self.pixels as f64
    }
}
