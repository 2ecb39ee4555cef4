//! Keeps a GPU busy. It knows nothing of wgpu, so it is also tested against a simulated device.
//!
//! A batch is a list of passes. Most take an unknown number of submissions, and the host learns that
//! one is over only from a report that comes back. So several batches take turns: while one's report
//! is on its way, the device runs the others.

use super::pacer::{Allowance, Pacer, Workload};
use crate::backend::batch::{Batch, Centres, Extras, Finished, Sampling, TileBatch, Usage};
use crate::backend::program::Program;
use crate::backend::{Executor, Failure, Pending, Promise};
use crate::{Error, Monitor, Stage};
use std::collections::VecDeque;
use std::time::Duration;

/// With fewer in flight than this, a long pass is continued before its last report is in.
const MIN_IN_FLIGHT: usize = 2;
/// Finishing a tile of this many cells costs less than waiting to hear that it may be finished.
const SMALL_TILE_CELLS: usize = 1 << 15;

/// The samples of a tile that a pass works on.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum SampleSet {
    Centres,
    Extras,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Pass {
    Iterate(SampleSet),
    /// Looks for the attracting cycles of the samples that stayed bounded.
    FindCycles(SampleSet),
    /// Decides how many extra samples each pixel gets.
    ChooseExtras,
    /// Traces a Buddhabrot's orbits.
    Accumulate,
    /// Makes the batch's results, and copies them to the host.
    Finish,
}

/// What one submission is to do.
#[derive(Clone, Copy, Debug)]
pub(crate) struct SubmissionPlan {
    pub pass: Pass,
    /// Whether it is the first of its pass. A submission made after its pass has ended does nothing.
    pub starts_pass: bool,
    /// Whether the results are made as well, in the hope that the pass ends in this submission.
    pub also_finishes: bool,
    pub allowance: Allowance,
    /// How many extra samples the tile has, once they have been chosen.
    pub extras: u32,
}

/// What came of a submission.
#[derive(Default)]
pub(crate) struct Outcome {
    pub ends_pass: bool,
    /// The share of the pass that is done.
    pub share_done: f64,
    /// In the [`Pacer`]'s units.
    pub work: f64,
    pub steps: u64,
    pub extras: u32,
    pub took: Duration,
    /// Whether the device's own clock measured that.
    pub was_timed: bool,
    pub compiling: Duration,
    pub finished: Option<Finished>,
    /// What is wrong with the batch itself, which no device would do better.
    pub error: Option<Error>,
}

/// A GPU's queue. Only [`wait`](Self::wait) blocks.
pub(crate) trait Device: Send + Sync {
    /// A batch's buffers.
    type Resources: Send + Sync;

    fn name(&self) -> String;

    /// The most samples in one buffer.
    fn max_samples(&self) -> u32;

    /// Whether others have first call on the queue for the moment.
    fn is_reserved(&self) -> bool {
        false
    }

    fn allocate(&mut self, batch: &Batch) -> Result<Self::Resources, Failure>;

    fn submit(&mut self, resources: &mut Self::Resources, plan: SubmissionPlan) -> Result<(), Failure>;

    /// The outcome of the oldest submission, once it has one.
    fn collect(&mut self) -> Result<Option<Outcome>, Failure>;

    /// Sleeps until the oldest submission has ended, or for `timeout`.
    fn wait(&mut self, timeout: Duration);
}

/// A batch that is under way, or waits its turn.
struct ActiveBatch<R> {
    id: u64,
    batch: Batch,
    promise: Promise<Finished>,
    resources: Option<R>,
    /// The current one first.
    passes: VecDeque<Pass>,
    passes_done: usize,
    /// The current pass's submissions: all of them, and those that have not reported.
    submitted: u32,
    unreported: u32,
    extras: u32,
    usage: Usage,
}

struct InFlight {
    batch_id: u64,
    pass: Pass,
    workload: Option<Workload>,
}

pub(crate) struct Scheduler<D: Device> {
    pub pacer: Pacer,
    /// The oldest first, here and below.
    batches: Vec<ActiveBatch<D::Resources>>,
    in_flight: VecDeque<InFlight>,
    next_id: u64,
    /// How the device failed. Every batch fails from then on.
    fault: Option<String>,
    pub device: D,
}

fn tile_passes(batch: &TileBatch) -> VecDeque<Pass> {
    let iteration = |set: SampleSet| [Some(Pass::Iterate(set)), batch.program.cycle.map(|_| Pass::FindCycles(set))];
    let mut passes = VecDeque::new();
    if !matches!(batch.centres, Centres::Kept(_)) {
        passes.extend(iteration(SampleSet::Centres).into_iter().flatten());
    }
    if matches!(batch.extras, Extras::New(..)) {
        passes.push_back(Pass::ChooseExtras);
        passes.extend(iteration(SampleSet::Extras).into_iter().flatten());
    }
    passes.push_back(Pass::Finish);
    passes
}

impl<R> ActiveBatch<R> {
    fn tile(&self) -> Option<&TileBatch> {
        if let Batch::Tile(batch) = &self.batch { Some(batch) } else { None }
    }

    fn workload(&self) -> Option<Workload> {
        match self.passes[0] {
            Pass::Iterate(_) => self.tile().map(|batch| Workload::escape(&batch.program)),
            Pass::FindCycles(_) => self.tile().map(|batch| Workload::cycles(&batch.program)),
            Pass::Accumulate => Some(Workload::Buddhabrot),
            Pass::ChooseExtras | Pass::Finish => None,
        }
    }

    /// Whether its pass has reported that there is more to do, so that yet more is likely.
    fn is_in_long_pass(&self) -> bool {
        self.submitted > self.unreported
    }

    fn add_usage(&mut self, pass: Pass, outcome: &Outcome) {
        self.usage.shaders += outcome.compiling;
        self.usage.steps += outcome.steps;
        if matches!(pass, Pass::ChooseExtras | Pass::Finish) {
            self.usage.colour += outcome.took;
        } else {
            self.usage.iterate += outcome.took;
            if outcome.was_timed {
                *self.usage.kernels.get_or_insert_default() += outcome.took;
            }
        }
    }

    fn end_pass(&mut self, outcome: &Outcome, pacer: &mut Pacer) {
        let pass = self.passes.pop_front();
        self.passes_done += 1;
        self.submitted = 0;
        self.unreported = 0;
        let Batch::Tile(batch) = &self.batch else { return };
        if pass == Some(Pass::Iterate(SampleSet::Centres)) {
            let cells = batch.tile.cell_count() as u64;
            self.usage.samples += match batch.centres {
                Centres::Retried { at_most, .. } => cells.min(at_most.into()),
                _ => cells,
            };
        } else if pass == Some(Pass::ChooseExtras) {
            self.extras = outcome.extras;
            self.usage.samples += u64::from(outcome.extras);
            if matches!(batch.extras, Extras::New(Sampling::Adaptive { .. }, _)) {
                pacer.learn_samples_per_pixel(1.0 + f64::from(outcome.extras) / batch.tile.rect.area() as f64);
            }
            if outcome.extras == 0 {
                self.passes = VecDeque::from([Pass::Finish]);
            }
        }
    }

    fn report_progress(&self, share_of_pass: f64) {
        // Finishing is brief, so it is left out.
        let passes = (self.passes_done + self.passes.len()).saturating_sub(1).max(1);
        self.promise.progress(Stage::Picture, ((self.passes_done as f64 + share_of_pass) / passes as f64).min(1.0));
    }
}

impl<D: Device> Scheduler<D> {
    pub fn new(device: D, pacer: Pacer) -> Self {
        Self { pacer, batches: Vec::new(), in_flight: VecDeque::new(), next_id: 0, fault: None, device }
    }

    pub fn has_failed(&self) -> bool {
        self.fault.is_some()
    }

    fn take_outcome(&mut self, submission: InFlight, outcome: Outcome) {
        if let Some(workload) = submission.workload {
            self.pacer.learn(workload, outcome.work, outcome.took);
        }
        // The batch may have been cancelled, or finished by an earlier submission.
        let Some(index) = self.batches.iter().position(|active| active.id == submission.batch_id) else { return };
        let active = &mut self.batches[index];
        active.add_usage(submission.pass, &outcome);
        if active.passes[0] != submission.pass {
            return;
        }
        if let Some(error) = outcome.error {
            return self.batches.remove(index).promise.fulfil(Err(error.into()));
        }
        active.unreported -= 1;
        if !outcome.ends_pass {
            return active.report_progress(outcome.share_done);
        }
        active.end_pass(&outcome, &mut self.pacer);
        active.report_progress(0.0);
        if let Some(finished) = outcome.finished {
            let active = self.batches.remove(index);
            active.promise.fulfil(Ok(Finished { usage: active.usage, ..finished }));
        }
    }

    /// The batch that gets the next submission, if one should be made.
    fn next_batch(&self) -> Option<usize> {
        let oldest = &self.batches[..self.batches.len().min(self.pacer.max_in_flight)];
        let ready = oldest.iter().position(|active| active.unreported == 0);
        match self.in_flight.len() {
            count if count >= self.pacer.max_in_flight || self.device.is_reserved() => None,
            0..MIN_IN_FLIGHT => ready.or_else(|| oldest.iter().position(ActiveBatch::is_in_long_pass)),
            _ => ready,
        }
    }

    fn submit_for(&mut self, index: usize) -> Result<(), Failure> {
        let active = &mut self.batches[index];
        let mut resources = match active.resources.take() {
            Some(resources) => resources,
            None => self.device.allocate(&active.batch)?,
        };
        let (pass, workload) = (active.passes[0], active.workload());
        let is_cheap_to_finish =
            active.tile().is_some_and(|batch| batch.tile.cell_count() <= SMALL_TILE_CELLS || batch.wanted.is_nothing());
        let plan = SubmissionPlan {
            pass,
            starts_pass: active.submitted == 0,
            also_finishes: is_cheap_to_finish && active.passes.get(1) == Some(&Pass::Finish),
            allowance: workload.map(|workload| self.pacer.allowance(workload)).unwrap_or_default(),
            extras: active.extras,
        };
        self.device.submit(&mut resources, plan)?;
        active.resources = Some(resources);
        active.submitted += 1;
        active.unreported += 1;
        self.in_flight.push_back(InFlight { batch_id: active.id, pass, workload });
        Ok(())
    }

    fn advance(&mut self) -> Result<(), Failure> {
        while let Some(outcome) = self.device.collect()? {
            let submission = self.in_flight.pop_front().expect("each outcome has its submission");
            self.take_outcome(submission, outcome);
        }
        self.batches.retain(|active| !active.promise.cancelled());
        while let Some(index) = self.next_batch() {
            match self.submit_for(index) {
                Ok(()) => {}
                Err(failure @ Failure::Device(_)) => return Err(failure),
                Err(failure) => self.batches.remove(index).promise.fulfil(Err(failure)),
            }
        }
        Ok(())
    }
}

impl<D: Device> Executor for Scheduler<D> {
    fn name(&self) -> String {
        self.device.name()
    }

    fn queue_depth(&self) -> usize {
        self.pacer.max_in_flight
    }

    fn tile_pixels(&self, program: &Program, sampling: Sampling) -> u32 {
        self.pacer.tile_pixels(Workload::escape(program), sampling, self.device.max_samples())
    }

    fn submit(&mut self, batch: Batch) -> Pending<Finished> {
        let (pending, promise) = Pending::new();
        let passes = match &batch {
            Batch::Tile(batch) => tile_passes(batch),
            Batch::Frame(_) => VecDeque::from([Pass::Finish]),
            Batch::Buddhabrot(_) => VecDeque::from([Pass::Accumulate, Pass::Finish]),
        };
        self.next_id += 1;
        self.batches.push(ActiveBatch {
            id: self.next_id,
            batch,
            promise,
            resources: None,
            passes,
            passes_done: 0,
            submitted: 0,
            unreported: 0,
            extras: 0,
            usage: Usage::default(),
        });
        self.poll();
        pending
    }

    fn poll(&mut self) {
        if self.fault.is_none()
            && let Err(Failure::Device(fault)) = self.advance()
        {
            self.fault = Some(fault);
            self.in_flight.clear();
        }
        if let Some(fault) = &self.fault {
            for active in self.batches.drain(..) {
                active.promise.fulfil(Err(Failure::Device(fault.clone())));
            }
        }
    }

    fn wait(&mut self, timeout: Duration) -> bool {
        if !self.in_flight.is_empty() {
            self.device.wait(timeout);
        }
        !self.in_flight.is_empty()
    }
}
