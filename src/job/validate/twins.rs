//! The `reference` back end, as a stand-in where orbits are too long for the oracle.
//!
//! It iterates in f64, with no series and no renormalisation. But it reads the picture's own reference
//! orbit and BLA table, so it cannot find a fault in those.

use super::oracle::{Answer, MIN_ORBITS};
use super::spread::spread;
use super::{Method, Source, position};
use crate::backend::host;
use crate::backend::program::Program;
use crate::monitor::Progress;
use crate::sample::{Sample, saturated};
use crate::{Result, Scene};
use glam::{DVec2, UVec2};

/// The work of a step in floatexp with its search for a BLA step, in the oracle's units.
const STEP_COST: u64 = 16;
/// About the steps of an orbit that BLA shortens as much as it can.
const MIN_STEPS: u64 = 256;
/// This many pixels show how long a view's orbits are.
const TRIAL_PIXELS: usize = 9;

#[derive(Clone)]
pub(super) struct Twins {
    program: Program,
    iterations_per_step: u64,
    scene_limit: u64,
}

impl Twins {
    /// `None` unless `program` has a BLA table, without which they would be no quicker than the oracle.
    /// An orbit that would take too much of `budget` is left undecided.
    pub fn new(scene: &Scene, program: &Program, budget: u64) -> Option<Self> {
        let iterations_per_step = program.reference.as_ref()?.iterations_per_step(&scene.view().flattened().0);
        let affordable = (budget / MIN_ORBITS / STEP_COST).saturating_mul(iterations_per_step);
        let limit = program.limit.min(affordable.max(1));
        Some(Self { program: Program { limit, ..program.clone() }, iterations_per_step, scene_limit: program.limit })
    }

    /// The median length of a few orbits. The oracle follows a bounded one to the limit.
    pub fn typical_count(&self, size: UVec2, progress: Progress<'_>) -> Result<u64> {
        let mut counts = Vec::new();
        for index in spread(size).take(TRIAL_PIXELS) {
            let sample: Sample = self.sample(position(size, index), progress)?.sample;
            counts.push(if sample.escaped() { sample.count() } else { self.scene_limit });
        }
        counts.sort_unstable();
        Ok(counts[counts.len() / 2])
    }
}

impl Source for Twins {
    fn method(&self) -> Option<Method> {
        None
    }

    fn gives_up_at(&self) -> Option<u32> {
        (self.program.limit < self.scene_limit).then_some(saturated(self.program.limit))
    }

    fn sample(&self, position: DVec2, progress: Progress<'_>) -> Result<Answer> {
        let sample = host::plain_sample(&self.program, position.as_vec2(), progress)?;
        Ok(Answer { sample, work: (MIN_STEPS + sample.count() / self.iterations_per_step) * STEP_COST })
    }
}
