//! The platform that has threads.

use super::Computation;
use crate::monitor::Progress;
use crate::{Monitor, Result, Stage};
use std::thread::JoinHandle;
use std::time::Duration;

/// What a [`Computation`] can take and give.
pub(crate) trait Portable: Send + 'static {}

impl<T: Send + 'static> Portable for T {}

/// A task in the background. It goes on when this is dropped.
pub(crate) struct Spawned<T>(JoinHandle<T>);

impl<T> Spawned<T> {
    pub fn is_finished(&self) -> bool {
        self.0.is_finished()
    }

    /// Waits for its result. `None` if it panicked.
    pub fn join(self) -> Option<T> {
        self.0.join().ok()
    }
}

pub(crate) fn spawn<T: Send + 'static>(task: impl AsyncFnOnce() -> T + Send + 'static) -> Spawned<T> {
    Spawned(std::thread::spawn(|| pollster::block_on(task())))
}

pub(crate) async fn sleep(duration: Duration) {
    std::thread::sleep(duration);
}

/// Threads wait for the GPU and for each other directly, so this is only reached when no news can come.
pub(crate) async fn wait_for_news(timeout: Duration) {
    sleep(timeout).await;
}

pub(crate) fn announce_news() {}

pub(crate) async fn compute<I: Portable, O: Portable>(
    computation: Computation<I, O>,
    input: I,
    monitor: &dyn Monitor,
) -> Result<O> {
    computation(input, Progress::new(monitor, Stage::Picture))
}
