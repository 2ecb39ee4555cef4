//! The workers of a browser, which has no threads.

use super::Throttle;
use crate::backend::{Failure, Pending};
use crate::monitor::Progress;
use crate::platform::{self, Computation, Portable};
use crate::{Result, Stage};
use std::time::Duration;

#[derive(Clone)]
pub(crate) struct Workers {
    pub threads: usize,
}

impl Workers {
    pub fn start(_: Option<Throttle>) -> Result<Self> {
        Ok(Self { threads: 1 })
    }

    /// Runs a short task here and now.
    pub fn spawn<T: Send + 'static>(
        &self,
        task: impl FnOnce(Progress<'_>) -> Result<T> + Send + 'static,
    ) -> Pending<T> {
        let (pending, promise) = Pending::new();
        let result = task(Progress::new(&promise, Stage::Picture));
        promise.fulfil(result.map_err(Failure::Other));
        pending
    }

    /// Runs a long one in a Web Worker.
    pub fn compute<I: Portable, O: Portable>(&self, computation: Computation<I, O>, input: I) -> Pending<O> {
        if platform::is_web_worker() {
            return self.spawn(move |progress| computation(input, progress));
        }
        let (pending, promise) = Pending::new();
        platform::spawn(async move || {
            let result = platform::compute(computation, input, &promise).await;
            promise.fulfil(result.map_err(Failure::Other));
            platform::announce_news();
        });
        pending
    }

    /// Nothing can be waited for here.
    pub fn wait(&self, _: Duration) -> bool {
        false
    }
}
