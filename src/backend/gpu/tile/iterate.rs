//! Records one submission of a pass that iterates.
//!
//! It is a fixed number of indirect dispatches, each sized on the device by `iterate/schedule.wgsl`.
//! Those that come after the work is done, or its allowance spent, have no lanes.

use super::{SAMPLE_BYTES, TileResources};
use crate::backend::Failure;
use crate::backend::batch::Centres;
use crate::backend::gpu::kernel::{Dynamics, Kernel, WORKGROUP_SIZE};
use crate::backend::gpu::scheduler::{Pass, SampleSet, SubmissionPlan};
use crate::backend::gpu::submission::{Buffer, Recorder, Resource};
use crate::backend::gpu::uniforms::{DISPATCH_BYTES, Report, Schedule, items};
use glam::Vec2;
use std::sync::PoisonError;

const DISPATCHES: u32 = 8;
/// A queue has room for this many times the lanes of its first dispatch, as the device may prove faster.
const QUEUE_HEADROOM: u32 = 2;

/// The samples of one pass that are suspended between dispatches.
pub(super) struct Queue {
    /// Two halves of `capacity` samples each.
    suspended: Buffer,
    capacity: u32,
    dispatch: Buffer,
}

impl Queue {
    fn new(recorder: &mut Recorder<'_>, state_size: u64, items: u32, lanes: u32) -> Self {
        let fitting = (recorder.device.max_binding() / (2 * state_size)).min(u32::MAX.into()) as u32;
        let wanted = items.min(QUEUE_HEADROOM * lanes).next_multiple_of(WORKGROUP_SIZE);
        let capacity = wanted.min(fitting / WORKGROUP_SIZE * WORKGROUP_SIZE);
        Self {
            suspended: recorder.device.buffer(2 * u64::from(capacity) * state_size),
            capacity,
            dispatch: recorder.device.buffer(DISPATCH_BYTES),
        }
    }
}

impl TileResources {
    fn prepare_centres(&mut self, recorder: &mut Recorder<'_>) -> Result<(), Failure> {
        if !matches!(self.batch.centres, Centres::Retried { .. }) {
            recorder.clear(&self.centres, 0..self.centres.size);
            return Ok(());
        }
        self.centres = recorder.copy_of(&self.centres);
        let resources = [("bound_tile", (&self.tile).into()), ("samples", (&self.centres).into())];
        let kernel = recorder.bind(Kernel::Retry, &resources)?;
        recorder.dispatch_workgroups(&kernel, 1);
        Ok(())
    }

    fn prepare_extras(&mut self, recorder: &mut Recorder<'_>, count: u32) -> Result<(), Failure> {
        let positions = recorder.device.buffer(u64::from(count) * size_of::<Vec2>() as u64);
        let mut resources = vec![("bound_tile", (&self.tile).into()), ("positions", (&positions).into())];
        resources.extend(self.ranges.as_ref().map(|ranges| ("ranges", ranges.into())));
        let kernel = recorder.bind(Kernel::PlaceExtras, &resources)?;
        recorder.dispatch(&kernel, self.batch.tile.cells());
        self.extras = Some(recorder.zeroed_buffer(u64::from(count) * SAMPLE_BYTES));
        self.positions = Some(positions);
        Ok(())
    }

    /// What a pass's work items are, and how many there are.
    fn work_items(&self, set: SampleSet, plan: SubmissionPlan) -> (u32, u32) {
        let whole_blocks = self.batch.tile.cells().map(|side| side.next_multiple_of(8)).element_product();
        match (set, &self.batch.centres) {
            (SampleSet::Extras, _) => (items::EXTRAS, plan.extras),
            (_, Centres::Retried { .. }) if plan.pass == Pass::Iterate(set) => (items::RETRIED_CENTRES, whole_blocks),
            _ => (items::CENTRES, whole_blocks),
        }
    }

    /// If the reference is streamed, loads the sections that lanes have asked for. Returns the buffer in
    /// which they ask for the next, with a bit for each.
    fn stream_sections(&self, recorder: &mut Recorder<'_>) -> Result<Option<Buffer>, Failure> {
        let Some(reference) = &self.reference else { return Ok(None) };
        let Some(sections) = reference.streamed_sections() else { return Ok(None) };
        let wanted = self.wanted_sections.clone();
        let numbers = std::mem::take(&mut *wanted.lock().unwrap_or_else(PoisonError::into_inner));
        reference.load(&recorder.device.context, &numbers)?;

        let bits = recorder.zeroed_buffer((sections.div_ceil(32) * size_of::<u32>()) as u64);
        recorder.read(&bits, 0..bits.size, move |bytes, _| {
            let numbers = (0..sections).filter(|number| bytes[number / 8] >> (number % 8) & 1 == 1).collect();
            *wanted.lock().unwrap_or_else(PoisonError::into_inner) = numbers;
            Ok(())
        });
        Ok(Some(bits))
    }

    pub(super) fn iterate(
        &mut self,
        recorder: &mut Recorder<'_>,
        set: SampleSet,
        plan: SubmissionPlan,
    ) -> Result<(), Failure> {
        // This comes first, as it may add a page.
        let wanted_sections = self.stream_sections(recorder)?;
        let program = &self.batch.program;
        let dynamics = Dynamics::of(program, self.reference.as_deref());
        let kernel = Kernel::iteration(program, dynamics, program.cycle.filter(|_| plan.pass == Pass::FindCycles(set)));
        let (items_are, items) = self.work_items(set, plan);
        let queue = match self.queue.take().filter(|_| !plan.starts_pass) {
            Some(queue) => queue,
            None => {
                let state_size = recorder.pipeline(kernel.clone())?.state_size;
                Queue::new(recorder, state_size, items, plan.allowance.lanes)
            }
        };
        match plan.pass {
            Pass::Iterate(SampleSet::Centres) if plan.starts_pass => self.prepare_centres(recorder)?,
            Pass::Iterate(SampleSet::Extras) if plan.starts_pass => self.prepare_extras(recorder, items)?,
            _ => {}
        }

        let schedule = recorder.device.buffer_of(&[Schedule {
            serial: recorder.serial,
            starts_pass: plan.starts_pass.into(),
            items_are,
            items,
            max_lanes: plan.allowance.lanes.next_multiple_of(WORKGROUP_SIZE).min(queue.capacity),
            capacity: queue.capacity,
            dispatches: DISPATCHES,
            min_steps: plan.allowance.min_steps,
            max_steps: recorder.device.context.max_loop_turns() * kernel.steps_per_turn(),
            work: plan.allowance.work as f32,
        }]);
        self.record_dispatches(recorder, kernel, set, &queue, &schedule, wanted_sections.as_ref())?;
        recorder.marker = Some(schedule);
        self.queue = Some(queue);

        let serial = recorder.serial;
        recorder.read(&self.report, 0..self.report.size, move |bytes, outcome| {
            let report: Report = bytemuck::pod_read_unaligned(bytes);
            if report.serial != serial || report.next_item > items || report.waiting > report.next_item {
                return Err("it dropped a dispatch");
            }
            outcome.ends_pass = report.next_item == items && report.waiting == 0;
            outcome.share_done = f64::from(report.next_item - report.waiting) / f64::from(items);
            outcome.work = report.work.into();
            outcome.steps = report.steps as u64;
            Ok(())
        });
        Ok(())
    }

    fn record_dispatches(
        &self,
        recorder: &mut Recorder<'_>,
        kernel: Kernel,
        set: SampleSet,
        queue: &Queue,
        schedule: &Buffer,
        wanted_sections: Option<&Buffer>,
    ) -> Result<(), Failure> {
        let size_dispatch = recorder.bind(
            Kernel::Schedule,
            &[("schedule", schedule.into()), ("report", (&self.report).into()), ("dispatch", (&queue.dispatch).into())],
        )?;
        let samples = self.extras.as_ref().filter(|_| set == SampleSet::Extras).unwrap_or(&self.centres);
        // Centres have no list of positions, but something must be bound.
        let positions = self.positions.as_ref().unwrap_or(&self.tile);
        let mut resources = vec![
            ("bound_program", (&self.program).into()),
            ("bound_tile", (&self.tile).into()),
            ("bound_dispatch", (&queue.dispatch).into()),
            ("report", (&self.report).into()),
            ("positions", positions.into()),
            ("samples", samples.into()),
            ("suspended", (&queue.suspended).into()),
        ];
        resources.extend(self.constants.as_ref().map(|constants| ("bound_constants", constants.into())));
        resources.extend(wanted_sections.map(|bits| ("wanted_sections", bits.into())));
        let pages = self.reference.iter().flat_map(|reference| reference.pages().views.clone());
        let pages = Vec::from_iter(pages.enumerate().map(|(index, view)| (format!("page_{index}"), view)));
        resources.extend(pages.iter().map(|(name, view)| (name.as_str(), Resource::Texture(view))));
        let iterate = recorder.bind(kernel, &resources)?;
        for _ in 0..DISPATCHES {
            recorder.dispatch_workgroups(&size_dispatch, 1);
            recorder.dispatch_indirect(&iterate, &queue.dispatch);
        }
        recorder.dispatch_workgroups(&size_dispatch, 1);
        Ok(())
    }
}
