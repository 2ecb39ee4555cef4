//! From a scene to pixels. All work that a back end does is done through a [`Job`].
//!
//! | Task | From | To |
//! |---|---|---|
//! | [`Prepare`] | A scene | Its back end ([`route`]), its values for `auto` ([`pre_pass`]) and its program |
//! | [`Tiles`] | That, and some rectangles | Their pixels, from the [`cache`] where it has their samples |
//! | [`animate`], [`buddhabrot`] | Their own settings | Frames, and densities |
//!
//! The tasks share an [`Engine`]. The public [`Renderer`] waits for one job after another.

pub(crate) mod animate;
mod band;
pub(crate) mod buddhabrot;
mod cache;
mod engine;
mod limit_search;
mod painter;
mod picture;
mod pre_pass;
mod prefetch;
mod prepare;
mod recovery;
mod references;
mod regions;
mod renderer;
mod route;
mod self_test;
mod single_batch;
mod stats;
#[cfg(test)]
mod tests;
mod tiles;
pub(crate) mod validate;

pub use picture::{Escape, Picture};
pub use renderer::{Options, Renderer};
pub use stats::Stats;

pub(crate) use band::Band;
pub(crate) use cache::TileCache;
pub(crate) use engine::{Engine, Sharing};
pub(crate) use painter::TextureCache;
pub(crate) use pre_pass::Effort;
pub(crate) use prefetch::Prefetch;
pub(crate) use prepare::{Prepare, Prepared};
pub(crate) use references::LIKELY_LIMIT;
pub(crate) use renderer::Drawing;
pub(crate) use self_test::Family;
pub(crate) use single_batch::SingleBatch;
pub(crate) use tiles::{FinishedTile, TileSettings, Tiles};

use crate::backend::Polled;
use crate::{Error, Monitor, Result, Stage};
use recovery::Recovery;
use std::task::Poll;
use std::time::Duration;

/// A job that is waited for reports its progress, and looks for a cancellation, this often.
const REPORT_INTERVAL: Duration = Duration::from_millis(5);

/// What a job makes, as a state machine that hands batches to the engine and takes their results.
pub(crate) trait Task {
    type Output;

    /// Does what can be done without waiting. A task with several outputs gives the next each time.
    fn advance(&mut self, engine: &mut Engine) -> Polled<Self::Output>;

    /// Forgets all that was under way or on the GPU, which has failed. With a reason to leave the
    /// GPU, it goes on on the CPU.
    fn restart(&mut self, leave_gpu_because: Option<&str>);

    /// What it is doing, and the share of that which is done.
    fn progress(&self) -> Option<(Stage, f64)>;
}

/// A task, and the recovery that sees it through a failing GPU. Dropping it cancels its work.
pub(crate) struct Job<T> {
    pub task: T,
    recovery: Recovery,
}

impl<T: Task> Job<T> {
    pub fn new(task: T) -> Self {
        Self { task, recovery: Recovery::default() }
    }

    /// Moves the job on. It never waits for the GPU or for a worker thread.
    pub fn poll(&mut self, engine: &mut Engine) -> Poll<Result<T::Output>> {
        if self.recovery.is_waiting_for_reset() {
            return Poll::Pending;
        }
        engine.poll();
        match self.task.advance(engine) {
            Poll::Pending => Poll::Pending,
            Poll::Ready(Ok(output)) => {
                self.recovery.succeeded(engine);
                Poll::Ready(Ok(output))
            }
            Poll::Ready(Err(failure)) => {
                let leave_gpu_because = self.recovery.handle(failure, engine)?;
                self.task.restart(leave_gpu_because.as_deref());
                Poll::Pending
            }
        }
    }

    /// Polls until the next output, and sleeps in between.
    pub async fn output(&mut self, engine: &mut Engine, monitor: &dyn Monitor) -> Result<T::Output> {
        loop {
            if monitor.cancelled() {
                return Err(Error::Cancelled);
            }
            let polled = self.poll(engine);
            if let Some((stage, done)) = self.task.progress() {
                monitor.progress(stage, done);
            }
            match polled {
                Poll::Ready(result) => return result,
                Poll::Pending => engine.wait(REPORT_INTERVAL).await,
            }
        }
    }

    /// The same, for a thread that may block.
    pub fn wait(&mut self, engine: &mut Engine, monitor: &dyn Monitor) -> Result<T::Output> {
        pollster::block_on(self.output(engine, monitor))
    }
}
