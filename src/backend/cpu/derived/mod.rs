//! Iterates a derived formula in SIMD.
//!
//! A sample takes its first BLA step, and the steps beyond the range of f64, alone and in floatexp, as on the
//! reference back end. For all others it waits its turn for one of the [`Lanes`].

#![expect(clippy::vec_box, reason = "samples and columns are large, and are moved about often")]

mod columns;
mod elementary;
mod fusion;
mod lanes;

use crate::Result;
use crate::backend::program::{Derived, Program};
use crate::backend::reference::derived::Stepper;
use crate::monitor::Progress;
use crate::sample::{Points, Sample, status};
use columns::LANES;
use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch};
use lanes::{Lanes, Started};
use rayon::prelude::*;
use std::sync::atomic::{AtomicUsize, Ordering};

/// How many samples a thread takes at a time.
const BATCH: usize = 16;
/// A sample that stays in floatexp lets the others go on after this many steps.
const MAX_STEPS_ALONE: u32 = 1 << 14;

/// One thread's part.
struct Worker<'a> {
    stepper: Stepper<'a>,
    lanes: Lanes,
    /// The samples that are to go on alone.
    alone: Vec<Box<Started>>,
    /// For each phase, those that wait for the lanes to come to it.
    waiting: Vec<Vec<Box<Started>>>,
    under_way: usize,
    finished: Vec<(u32, Sample)>,
    steps: u64,
}

impl Worker<'_> {
    /// Steps a sample until it is finished, or ready for a lane.
    fn advance_alone(&mut self, mut sample: Box<Started>) {
        let Started { id, ref mut state, ref mut needs_floatexp } = *sample;
        for _ in 0..MAX_STEPS_ALONE {
            if state.status != status::RUNNING {
                self.finished.push((id, self.stepper.finish(state)));
                self.under_way -= 1;
                return;
            } else if std::mem::take(needs_floatexp) {
                self.stepper.single_step(state);
            } else {
                let is_accepted = self.lanes.accepts(&self.stepper, state);
                let is_bla_worthwhile = self
                    .stepper
                    .reference
                    .is_some_and(|reference| state.z.to_complex().l1_norm() < reference.plain_bla_radius(state.index));
                if is_accepted && !is_bla_worthwhile || !self.stepper.try_bla_step(state, |_| true) {
                    if is_accepted {
                        let phase = self.stepper.derived.phase_at(state.count);
                        return self.waiting[phase].push(sample);
                    }
                    self.stepper.single_step(state);
                }
            }
            self.steps += 1;
        }
        self.alone.push(sample);
    }

    fn run<S: Simd>(&mut self, simd: S, points: Points<'_>, next: &AtomicUsize, progress: Progress<'_>) -> Result<()> {
        let phases = self.waiting.len();
        let max_under_way = LANES + BATCH * (1 + phases.min(8));
        let mut left = Vec::new();
        let mut has_more = true;
        let mut steps_at_report = 0;
        for phase in (0..phases).cycle() {
            while has_more && self.under_way + BATCH <= max_under_way {
                let first = next.fetch_add(BATCH, Ordering::Relaxed);
                has_more = first + BATCH < points.len();
                for id in first..points.len().min(first + BATCH) {
                    let state = self.stepper.start(points.get(id));
                    self.alone.push(Box::new(Started { id: id as u32, state, needs_floatexp: false }));
                    self.under_way += 1;
                }
            }
            if self.under_way == 0 {
                break;
            }
            std::mem::swap(&mut left, &mut self.alone);
            left.drain(..).for_each(|sample| self.advance_alone(sample));
            while self.lanes.len() < LANES
                && let Some(sample) = self.waiting[phase].pop()
            {
                self.lanes.add(&self.stepper, sample);
            }
            if self.lanes.len() > 0 {
                let stage = self.stepper.derived.stage_at(phase as u64);
                self.steps += simd.vectorize(
                    #[inline(always)]
                    || {
                        self.lanes.step(
                            simd,
                            &self.stepper,
                            stage,
                            &mut self.waiting[(phase + 1) % phases],
                            &mut self.alone,
                        )
                    },
                );
            }
            if self.steps - steps_at_report > MAX_STEPS_ALONE.into() {
                steps_at_report = self.steps;
                progress.report((next.load(Ordering::Relaxed) as f64 / points.len() as f64).min(1.0))?;
            }
        }
        Ok(())
    }
}

/// Returns the samples, and the steps that they took in all. A BLA step counts as one.
pub(super) fn iterate(
    level: Level,
    (program, derived): (&Program, &Derived),
    points: Points<'_>,
    progress: Progress<'_>,
) -> Result<(Vec<Sample>, u64)> {
    let next = AtomicUsize::new(0);
    let threads = rayon::current_num_threads().min(points.len().div_ceil(2 * LANES)).max(1);
    let work = |_| {
        let stepper = Stepper::new(program, derived);
        let waiting = Vec::from_iter(derived.formula.steps().iter().map(|_| Vec::new()));
        let lanes = Lanes::new(&stepper);
        let mut worker =
            Worker { stepper, lanes, alone: Vec::new(), waiting, under_way: 0, finished: Vec::new(), steps: 0 };
        dispatch!(level, simd => worker.run(simd, points, &next, progress))?;
        Ok((worker.finished, worker.steps))
    };
    let parts: Vec<_> = (0..threads).into_par_iter().with_max_len(1).map(work).collect::<Result<_>>()?;
    let mut samples: Vec<Sample> = bytemuck::zeroed_vec(points.len());
    parts.iter().flat_map(|(finished, _)| finished).for_each(|(id, sample)| samples[*id as usize] = *sample);
    Ok((samples, parts.iter().map(|(_, steps)| steps).sum()))
}
