//! Counts where orbits go, on the CPU. The twin of `shaders/picture/buddhabrot.wgsl`.

use crate::Result;
use crate::backend::batch::{BuddhabrotBatch, Exposure, Orbits};
use crate::monitor::Progress;
use crate::number::{narrowed, widened};
use glam::{UVec2, Vec2};
use rayon::prelude::*;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

const CELLS_ACROSS: u32 = BuddhabrotBatch::CELLS_ACROSS;

/// An integer hash.
fn mixed(value: u32) -> u32 {
    let bits = (value ^ (value >> 16)).wrapping_mul(0x7feb_352d);
    let bits = (bits ^ (bits >> 15)).wrapping_mul(0x846c_a68b);
    bits ^ (bits >> 16)
}

/// Follows single orbits.
#[derive(Clone, Copy)]
pub(crate) struct Tracer {
    pub exposure: Exposure,
    pub orbits: Orbits,
}

impl Tracer {
    /// It follows from its indices alone, so the order of the work cannot change the picture.
    pub fn starting_point(&self, cell: u32, slot: u32, round: u32) -> Vec2 {
        let bits = mixed(mixed(mixed(self.exposure.seed).wrapping_add(round)).wrapping_add(slot));
        let place =
            UVec2::new(cell % CELLS_ACROSS, cell / CELLS_ACROSS) * 65_536 + UVec2::new(bits & 0xffff, bits >> 16);
        let half = CELLS_ACROSS * 32_768;
        (place.as_ivec2() - half as i32).as_vec2() * (self.exposure.radius / half as f32)
    }

    #[inline]
    fn stepped(&self, z: Vec2, start: Vec2) -> Vec2 {
        let raised = match self.orbits.whole_power {
            Some(2) => z.rotate(z),
            Some(power) => narrowed(widened(z).powu(power)),
            None => narrowed(widened(z).powf(self.exposure.power.into())),
        };
        raised + if self.orbits.julia { self.exposure.julia } else { start }
    }

    fn band_of(&self, count: u32) -> usize {
        usize::from(count > self.exposure.limits[0]) + usize::from(count > self.exposure.limits[1])
    }

    fn is_beyond(&self, z: Vec2) -> bool {
        !(0.0..=self.exposure.radius.powi(2)).contains(&z.length_squared())
    }

    /// The count at which an orbit's fate is known, and whether that is to escape.
    fn fate(&self, start: Vec2) -> (u32, bool) {
        let (mut z, mut checkpoint) = (start, start);
        for count in 2..=self.exposure.limits[2] {
            z = self.stepped(z, start);
            if self.is_beyond(z) || z == checkpoint {
                return (count, self.is_beyond(z));
            } else if count.is_power_of_two() {
                checkpoint = z;
            }
        }
        (self.exposure.limits[2], false)
    }

    /// Calls `record` with the counter of each point that an orbit of the wanted kind has in view.
    /// Returns the steps that it took to learn its fate, and how many were then followed.
    pub fn follow(&self, start: Vec2, mut record: impl FnMut(usize)) -> [u32; 2] {
        let Exposure { centre, pixels_per_re, pixels_per_im, size, limits, .. } = self.exposure;
        let (count, escaped) = self.fate(start);
        if escaped == self.orbits.anti || escaped && count < self.exposure.min_count {
            return [count, 0];
        }
        let length = if escaped { count - 1 } else { limits[2] };
        let mut z = start;
        for count in 2..=length {
            z = self.stepped(z, start);
            let offset = z - centre;
            let position = pixels_per_re * offset.x + pixels_per_im * offset.y;
            let place = position * Vec2::new(1.0, -1.0) + 0.5 * size.as_vec2();
            if place.cmpge(Vec2::ZERO).all() && place.cmplt(size.as_vec2()).all() {
                let pixel = place.y as usize * size.x as usize + place.x as usize;
                record(3 * pixel + self.band_of(if self.orbits.anti { count } else { length + 1 }));
            }
        }
        [count, length]
    }
}

/// The counters: three bands for each pixel.
pub(super) fn accumulate(batch: &BuddhabrotBatch, progress: Progress<'_>) -> Result<Vec<u64>> {
    let (exposure, slots) = (batch.exposure, &batch.slots);
    let tracer = Tracer { exposure, orbits: batch.orbits };
    let counters: Vec<AtomicU64> = (0..exposure.counters()).map(|_| AtomicU64::new(0)).collect();
    let orbits_done = AtomicU64::new(0);
    let all_orbits = slots.len() as f64 * f64::from(exposure.rounds);
    // Long orbits come in smaller tasks, which keeps cancelling prompt.
    let task_size = ((1 << 22) / exposure.limits[2] as usize).max(1);
    for round in 0..exposure.rounds {
        slots.par_chunks(task_size).enumerate().try_for_each(|(task, entries)| {
            for (slot, entry) in (task * task_size..).zip(entries) {
                let (cell, weight) = (entry & 0xff_ffff, u64::from(entry >> 24));
                let start = tracer.starting_point(cell, slot as u32, round);
                tracer.follow(start, |counter| _ = counters[counter].fetch_add(weight, Relaxed));
            }
            progress.report(orbits_done.fetch_add(entries.len() as u64, Relaxed) as f64 / all_orbits)
        })?;
    }
    Ok(counters.into_iter().map(AtomicU64::into_inner).collect())
}
