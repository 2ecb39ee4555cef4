//! Sizes work by the device's measured speed, upwards as well as down.
//!
//! Work is counted in steps of iteration. A submission gets as many as the device does in the target
//! time, which keeps clear of watchdogs and keeps a desktop responsive. The lanes of a dispatch and the
//! pixels of a tile follow from that.

use crate::backend::batch::Sampling;
use crate::backend::program::{Arithmetic, Mantissas, Program};
use std::collections::HashMap;
use std::time::Duration;

/// In steps a second. Until it is measured, a device is taken to be as slow as a software one.
const FIRST_SPEED: f64 = 1.6e8;
const MIN_SPEED: f64 = 1e6;
/// The device counts a dispatch's steps in 32 bits, going by a few of its lanes.
const MAX_WORK: f64 = (1u64 << 36) as f64;
/// A dispatch has as many lanes as can each take this many steps.
const STEPS_PER_LANE: f64 = 512.0;
/// With fewer steps, a dispatch spends its time loading and saving state.
const MIN_STEPS: u32 = 256;
const MIN_LANES: u32 = 1 << 10;
/// Several times what the largest cards run at once.
const MAX_LANES: u32 = 1 << 20;
/// A tile has this many dispatches' worth of samples, so that most of them are full.
const TILE_DISPATCHES: u32 = 4;
const MIN_TILE_SAMPLES: u32 = 1 << 18;
const MAX_CUTS: u32 = 3;

/// Kernels whose steps cost about the same.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Workload {
    Escape {
        arithmetic: Arithmetic,
        whole_power: Option<u32>,
        has_statistic: bool,
    },
    Cycles {
        arithmetic: Arithmetic,
        whole_power: Option<u32>,
    },
    /// Either pass of a derived formula, by log₂ of its tapes' length.
    Derived {
        arithmetic: Arithmetic,
        mantissas: Mantissas,
        length_log2: u32,
        finds_cycles: bool,
    },
    Buddhabrot,
}

impl Workload {
    fn derived(program: &Program, finds_cycles: bool) -> Option<Self> {
        let length: usize = program.derived.as_ref()?.tapes.iter().map(|tape| 1 + tape.instructions.len()).sum();
        let mantissas = super::derived::mantissas(program);
        Some(Self::Derived { arithmetic: program.arithmetic, mantissas, length_log2: length.ilog2(), finds_cycles })
    }

    pub fn escape(program: &Program) -> Self {
        let Program { arithmetic, whole_power, .. } = *program;
        Self::derived(program, false).unwrap_or(Self::Escape {
            arithmetic,
            whole_power,
            has_statistic: program.statistic.is_some(),
        })
    }

    pub fn cycles(program: &Program) -> Self {
        Self::derived(program, true)
            .unwrap_or(Self::Cycles { arithmetic: program.arithmetic, whole_power: program.whole_power })
    }
}

/// What one submission may do.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Allowance {
    /// The steps of all lanes together.
    pub work: f64,
    /// The most lanes in one dispatch.
    pub lanes: u32,
    /// The least step budget of a dispatch, whatever `work` says.
    pub min_steps: u32,
}

#[derive(Clone)]
pub(crate) struct Pacer {
    /// How long a submission should take.
    pub target: Duration,
    /// The most submissions in flight, and the most batches that hold buffers. A window's frame has to wait for them all.
    pub max_in_flight: usize,
    max_lanes: u32,
    min_perturbation_steps: u32,
    speeds: HashMap<Workload, f64>,
    /// What adaptive sampling has given the last few tiles.
    samples_per_pixel: f64,
    /// How many times all work has been cut to a quarter, because the device failed.
    cuts: u32,
}

impl Default for Pacer {
    fn default() -> Self {
        Self {
            target: Duration::from_millis(25),
            max_in_flight: 4,
            max_lanes: MAX_LANES,
            min_perturbation_steps: MIN_STEPS,
            speeds: HashMap::new(),
            samples_per_pixel: 4.0,
            cuts: 0,
        }
    }
}

impl Pacer {
    /// A software adapter has no watchdog and no latency. It does best with long dispatches of what fits its caches.
    pub fn for_software() -> Self {
        // It saves and loads perturbation's large state lane by lane.
        let min_perturbation_steps = 2048;
        Self {
            target: Duration::from_millis(80),
            max_in_flight: 2,
            max_lanes: 1 << 16,
            min_perturbation_steps,
            ..Self::default()
        }
    }

    /// Cuts submissions and tiles to a quarter, unless they are as small as they get.
    pub fn cut(&mut self) {
        self.cuts = (self.cuts + 1).min(MAX_CUTS);
    }

    /// What is left of `amount` after the cuts.
    pub fn after_cuts(&self, amount: u32) -> u32 {
        amount >> (2 * self.cuts)
    }

    fn speed(&self, workload: Workload) -> f64 {
        self.speeds.get(&workload).copied().unwrap_or(FIRST_SPEED)
    }

    pub fn allowance(&self, workload: Workload) -> Allowance {
        let uncut = (self.speed(workload) * self.target.as_secs_f64()).clamp(1.0, MAX_WORK);
        let lanes = ((uncut / STEPS_PER_LANE) as u32).min(self.max_lanes);
        let is_perturbation = matches!(
            workload,
            Workload::Escape { arithmetic: Arithmetic::Perturbation, .. }
                | Workload::Derived { arithmetic: Arithmetic::Perturbation, .. }
        );
        let min_steps =
            if is_perturbation { self.after_cuts(self.min_perturbation_steps).max(MIN_STEPS) } else { MIN_STEPS };
        Allowance { min_steps, work: uncut / 4f64.powi(self.cuts as i32), lanes: self.after_cuts(lanes).max(MIN_LANES) }
    }

    /// Learns from a submission that did `work` in the time `took`. One reading moves the speed only
    /// so far, since a driver may compile a kernel as it first runs it.
    pub fn learn(&mut self, workload: Workload, work: f64, took: Duration) {
        let speed = self.speed(workload);
        // A short or nearly empty submission cannot fill the device, and says nothing against its speed.
        let was_slow = took > self.target && work > self.allowance(workload).work / 8.0;
        let lowest = if was_slow { speed / 4.0 } else { speed };
        let measured = work / took.as_secs_f64().max(1e-6);
        self.speeds.insert(workload, measured.clamp(lowest, speed * 8.0).max(MIN_SPEED));
    }

    pub fn learn_samples_per_pixel(&mut self, samples_per_pixel: f64) {
        self.samples_per_pixel = self.samples_per_pixel.midpoint(samples_per_pixel);
    }

    /// How many pixels a tile should have, if no buffer can hold over `max_samples`.
    pub fn tile_pixels(&self, workload: Workload, sampling: Sampling, max_samples: u32) -> u32 {
        let samples = (TILE_DISPATCHES * self.allowance(workload).lanes).max(self.after_cuts(MIN_TILE_SAMPLES));
        let likely_per_pixel = match sampling {
            Sampling::Fixed(count) => f64::from(count),
            Sampling::Adaptive { .. } => self.samples_per_pixel,
        };
        let suited = (f64::from(samples) / likely_per_pixel) as u32;
        suited.min(self.after_cuts(max_samples) / sampling.max_samples())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const WORKLOAD: Workload = Workload::Buddhabrot;

    #[test]
    fn work_settles_where_a_submission_takes_the_target_time() {
        for speed in [4e6, 1e9, 1e12] {
            let mut pacer = Pacer::default();
            for _ in 0..8 {
                let work = pacer.allowance(WORKLOAD).work;
                pacer.learn(WORKLOAD, work, Duration::from_secs_f64(work / speed));
            }
            let seconds = pacer.allowance(WORKLOAD).work / speed;
            assert!((seconds / pacer.target.as_secs_f64() - 1.0).abs() < 1e-3, "{seconds} s at {speed}");
        }
    }

    #[test]
    fn a_nearly_empty_submission_does_not_lower_the_speed() {
        let mut pacer = Pacer::default();
        let before = pacer.allowance(WORKLOAD).work;
        pacer.learn(WORKLOAD, 100.0, Duration::from_secs(1));
        assert_eq!(pacer.allowance(WORKLOAD).work, before);
    }
}
