//! A GPU that exists only as a timeline, for testing the scheduler on hardware that is not at hand.

use super::Pacer;
use super::scheduler::{Device, Outcome, Pass, SampleSet, Scheduler, SubmissionPlan};
use crate::backend::batch::{Batch, Finished};
use crate::backend::{Executor, Failure};
use std::collections::VecDeque;
use std::sync::{Arc, Mutex};
use std::time::Duration;

/// Starting a sample, and colouring one, cost this many steps.
const LANE_STEPS: f64 = 16.0;
const COLOUR_STEPS: f64 = 60.0;
/// The real device makes this many dispatches in a submission, each with a step budget in these bounds.
const DISPATCHES: u32 = 8;
const STEP_BUDGETS: [f64; 2] = [256.0, 1024.0];

#[derive(Clone, Copy)]
pub(crate) struct Model {
    /// Steps a second, when it is full.
    pub speed: f64,
    /// A dispatch with fewer lanes takes as long as one with this many.
    pub lanes: f64,
    /// From a submission to its start, and from its end to the host's knowing, in all.
    pub latency: f64,
    /// What the host spends on each submission, in seconds.
    pub host_seconds: f64,
    pub steps_per_sample: f64,
    pub extras_per_pixel: f64,
}

/// In seconds.
#[derive(Default, Debug)]
pub(crate) struct Timeline {
    pub now: f64,
    /// How long a full device would have taken for the same work.
    pub busy: f64,
    free_at: f64,
    pub longest_submission: f64,
    pub largest_tile: usize,
    pub most_lanes: u32,
}

struct Simulated {
    model: Model,
    timeline: Arc<Mutex<Timeline>>,
    /// Each with the time at which the host can know of it.
    outcomes: VecDeque<(f64, Outcome)>,
}

struct Progress {
    cells: f64,
    /// In the current pass: the steps still to take, and how many samples have them.
    steps_left: f64,
    samples: f64,
}

pub(crate) fn simulated_gpu(model: Model) -> (Box<dyn Executor>, Arc<Mutex<Timeline>>) {
    let timeline = Arc::<Mutex<Timeline>>::default();
    let device = Simulated { model, timeline: timeline.clone(), outcomes: VecDeque::new() };
    (Box::new(Scheduler::new(device, Pacer::default())), timeline)
}

impl Simulated {
    /// Returns the steps taken, and those that a full device could have taken meanwhile.
    fn iterate(&self, progress: &mut Progress, plan: SubmissionPlan) -> (f64, f64) {
        let per_sample = self.model.steps_per_sample + LANE_STEPS;
        if plan.starts_pass {
            progress.samples =
                if plan.pass == Pass::Iterate(SampleSet::Extras) { plan.extras.into() } else { progress.cells };
            progress.steps_left = progress.samples * per_sample;
        }
        let (mut work, mut capacity) = (0.0, 0.0);
        for _ in 0..DISPATCHES {
            if progress.steps_left == 0.0 || work >= 0.75 * plan.allowance.work {
                break;
            }
            let most_lanes = f64::from(plan.allowance.lanes).min(progress.samples);
            let budget =
                ((plan.allowance.work - work) / most_lanes).clamp(STEP_BUDGETS[0], STEP_BUDGETS[1]).min(per_sample);
            let steps = progress.steps_left.min(most_lanes * budget);
            progress.steps_left -= steps;
            work += steps;
            capacity += steps.max(self.model.lanes * budget);
        }
        (work, capacity)
    }
}

impl Device for Simulated {
    type Resources = Progress;

    fn name(&self) -> String {
        "simulated".to_owned()
    }

    fn max_samples(&self) -> u32 {
        1 << 24
    }

    fn allocate(&mut self, batch: &Batch) -> Result<Progress, Failure> {
        let Batch::Tile(batch) = batch else { panic!("only tiles are simulated") };
        let mut timeline = self.timeline.lock().unwrap();
        timeline.largest_tile = timeline.largest_tile.max(batch.tile.cell_count());
        Ok(Progress { cells: batch.tile.cell_count() as f64, steps_left: 0.0, samples: 0.0 })
    }

    fn submit(&mut self, progress: &mut Progress, plan: SubmissionPlan) -> Result<(), Failure> {
        let colouring = |samples: f64| (samples * COLOUR_STEPS, samples.max(self.model.lanes) * COLOUR_STEPS);
        let (work, capacity) = match plan.pass {
            Pass::Iterate(_) => self.iterate(progress, plan),
            _ => colouring(progress.cells + f64::from(plan.extras)),
        };
        let took = capacity / self.model.speed;
        let mut timeline = self.timeline.lock().unwrap();
        timeline.now += self.model.host_seconds;
        timeline.free_at = timeline.free_at.max(timeline.now + self.model.latency / 2.0) + took;
        timeline.busy += work / self.model.speed;
        timeline.longest_submission = timeline.longest_submission.max(took);
        timeline.most_lanes = timeline.most_lanes.max(plan.allowance.lanes);
        let ends_pass = progress.steps_left == 0.0;
        let outcome = Outcome {
            ends_pass,
            work,
            extras: (progress.cells * self.model.extras_per_pixel) as u32,
            took: Duration::from_secs_f64(took),
            finished: (ends_pass && (plan.pass == Pass::Finish || plan.also_finishes)).then(Finished::default),
            ..Outcome::default()
        };
        self.outcomes.push_back((timeline.free_at + self.model.latency / 2.0, outcome));
        Ok(())
    }

    fn collect(&mut self) -> Result<Option<Outcome>, Failure> {
        let now = self.timeline.lock().unwrap().now;
        Ok(self.outcomes.pop_front_if(|(known_at, _)| *known_at <= now).map(|(_, outcome)| outcome))
    }

    fn wait(&mut self, timeout: Duration) {
        let mut timeline = self.timeline.lock().unwrap();
        timeline.now = self.outcomes[0].0.clamp(timeline.now, timeline.now + timeout.as_secs_f64());
    }
}
