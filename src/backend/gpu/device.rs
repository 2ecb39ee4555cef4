//! A wgpu device as the scheduler drives it: each plan becomes one submission, whose results are
//! read once its buffer has been mapped.

use super::buddhabrot::BuddhabrotResources;
use super::clock::Clock;
use super::pipeline::Pipelines;
use super::reference_texture::ReferenceTextures;
use super::scheduler::{Device, Outcome, SubmissionPlan};
use super::submission::{Recorder, Submission};
use super::tile::{PainterCache, TileResources};
use super::{Context, frame};
use crate::backend::batch::{Batch, FrameBatch};
use crate::backend::storage::BufferPool;
use crate::backend::{Failure, Image};
use crate::sample::Sample;
use glam::UVec2;
use std::collections::VecDeque;
use std::time::Duration;
use web_time::Instant;
use wgpu::BufferUsages as Usage;

/// A submission should take a fraction of a second, but a software driver may first compile for several.
const DEFAULT_TIMEOUT: Duration = Duration::from_secs(30);
/// A longer gap between two polls means that the process was asleep, and is not held against the GPU.
const MAX_POLL_GAP: Duration = Duration::from_secs(1);
/// 512 MiB. Only a tile that needs far more samples than those before it comes near this.
const MAX_SAMPLES: u64 = 1 << 24;

pub(crate) struct WgpuDevice {
    pub context: Context,
    pub(super) pipelines: Pipelines,
    pub(super) buffers: BufferPool,
    pub(super) readback_buffers: BufferPool,
    pub(super) clock: Option<Clock>,
    pub(super) paints: PainterCache,
    pub(super) references: ReferenceTextures,
    /// The oldest first.
    submissions: VecDeque<Submission>,
    last_outcome: Instant,
    last_poll: Instant,
    /// How long the oldest submission has been waited for.
    waited: Duration,
    timeout: Duration,
}

pub(crate) enum Resources {
    Tile(Box<TileResources>),
    Frame(Box<FrameBatch>),
    Buddhabrot(BuddhabrotResources),
}

fn timeout_from_environment() -> Option<Duration> {
    let seconds: f64 = std::env::var("MANDELSCOPE_GPU_TIMEOUT").ok()?.parse().ok()?;
    Duration::try_from_secs_f64(seconds).ok().filter(|timeout| !timeout.is_zero())
}

impl WgpuDevice {
    pub fn new(context: Context) -> Self {
        let on_device = Usage::STORAGE | Usage::UNIFORM | Usage::INDIRECT | Usage::COPY_SRC | Usage::COPY_DST;
        Self {
            pipelines: Pipelines::default(),
            buffers: BufferPool::new(on_device, !context.is_shared),
            readback_buffers: BufferPool::new(Usage::MAP_READ | Usage::COPY_DST, true),
            clock: Clock::new(&context),
            paints: PainterCache::default(),
            references: ReferenceTextures::largest(&context),
            submissions: VecDeque::new(),
            last_outcome: Instant::now(),
            last_poll: Instant::now(),
            waited: Duration::ZERO,
            timeout: timeout_from_environment().unwrap_or(DEFAULT_TIMEOUT),
            context,
        }
    }

    /// The most bytes that a kernel can bind.
    pub fn max_binding(&self) -> u64 {
        let limits = self.context.device.limits();
        limits.max_storage_buffer_binding_size.min(limits.max_buffer_size)
    }

    pub fn holds_image(&self, size: UVec2) -> bool {
        size.max_element() <= self.context.device.limits().max_texture_dimension_2d
    }

    /// An image for tiles to fill, and for frames to be assembled from.
    pub fn new_image(&self, size: UVec2) -> Image {
        Image::Device(frame::new_texture(&self.context, size))
    }

    #[cfg(test)]
    pub fn limit_pages(&mut self, height: u32, count: u32) {
        self.references = ReferenceTextures::new(&self.context, height, count);
    }

    pub(super) fn add_submission(&mut self, submission: Submission) {
        if self.submissions.is_empty() {
            self.last_poll = Instant::now();
        }
        self.submissions.push_back(submission);
    }

    /// Gives the device up if its oldest submission has been waited for too long.
    fn check_for_hang(&mut self) -> Result<(), Failure> {
        self.waited += self.last_poll.elapsed().min(MAX_POLL_GAP);
        self.last_poll = Instant::now();
        if self.waited > self.timeout {
            return Err(self.context.abandon(format!("it did not answer in {} s", self.timeout.as_secs_f64())));
        }
        Ok(())
    }
}

impl Device for WgpuDevice {
    type Resources = Resources;

    fn name(&self) -> String {
        self.context.name()
    }

    fn max_samples(&self) -> u32 {
        (self.max_binding() / size_of::<Sample>() as u64).min(MAX_SAMPLES) as u32
    }

    fn is_reserved(&self) -> bool {
        self.context.is_reserved()
    }

    fn allocate(&mut self, batch: &Batch) -> Result<Resources, Failure> {
        self.context.check()?;
        Ok(match batch {
            Batch::Tile(batch) => Resources::Tile(Box::new(TileResources::new(self, batch)?)),
            Batch::Frame(batch) => Resources::Frame(batch.clone()),
            Batch::Buddhabrot(batch) => Resources::Buddhabrot(BuddhabrotResources::new(self, batch)?),
        })
    }

    fn submit(&mut self, resources: &mut Resources, plan: SubmissionPlan) -> Result<(), Failure> {
        self.context.check()?;
        let mut recorder = Recorder::new(self);
        match resources {
            Resources::Tile(tile) => tile.record(&mut recorder, plan)?,
            Resources::Frame(batch) => frame::record(&mut recorder, batch)?,
            Resources::Buddhabrot(buddhabrot) => buddhabrot.record(&mut recorder, plan)?,
        }
        recorder.submit()
    }

    fn collect(&mut self) -> Result<Option<Outcome>, Failure> {
        if self.submissions.is_empty() {
            return Ok(None);
        }
        self.context.poll(wgpu::PollType::Poll)?;
        let Some(submission) = self.submissions.pop_front_if(|oldest| oldest.has_ended()) else {
            return self.check_for_hang().map(|()| None);
        };
        let since = submission.submitted.max(self.last_outcome);
        self.last_outcome = Instant::now();
        self.waited = Duration::ZERO;
        submission.read(&self.context, self.clock.as_ref(), since.elapsed()).map(Some)
    }

    fn wait(&mut self, timeout: Duration) {
        if let Some(oldest) = self.submissions.front() {
            self.context.wait(oldest.index.clone(), timeout);
        }
    }
}
