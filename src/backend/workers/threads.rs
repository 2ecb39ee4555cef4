//! Workers that are threads.

use super::Throttle;
use crate::backend::{Failure, Pending, Promise};
use crate::monitor::Progress;
use crate::platform::{Computation, Portable};
use crate::{Error, Monitor, Result, Stage};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError, mpsc};
use std::time::Duration;

#[derive(Default)]
struct Status {
    unfinished: usize,
    /// Whether a task has ended since the last wait.
    has_news: bool,
}

/// Runs tasks one after another, each on all cores.
///
/// The threads are its own. On rayon's global pool, a caller who renders from inside that pool
/// would wait for tasks that no thread is left to run.
#[derive(Clone)]
pub(crate) struct Workers {
    tasks: mpsc::Sender<Box<dyn FnOnce() + Send>>,
    status: Arc<(Mutex<Status>, Condvar)>,
    throttle: Option<Throttle>,
    pub threads: usize,
}

struct Throttled<'a, T> {
    promise: &'a Promise<T>,
    throttle: Option<Throttle>,
}

impl<T: Send> Monitor for Throttled<'_, T> {
    fn progress(&self, stage: Stage, done: f64) {
        self.promise.progress(stage, done);
    }

    fn cancelled(&self) -> bool {
        if let Some(throttle) = &self.throttle {
            throttle();
        }
        self.promise.cancelled()
    }
}

fn lock(status: &Mutex<Status>) -> MutexGuard<'_, Status> {
    status.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Workers {
    /// Starts as many threads as the caller's rayon pool has. They end when the last clone is dropped.
    pub fn start(throttle: Option<Throttle>) -> Result<Self> {
        let threads = rayon::current_num_threads();
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .map_err(|error| Error::TooLarge(format!("{threads} threads could not be started: {error}")))?;
        let (tasks, queue) = mpsc::channel::<Box<dyn FnOnce() + Send>>();
        let status = Arc::new((Mutex::<Status>::default(), Condvar::new()));
        let shared = status.clone();
        pool.spawn(move || {
            for task in queue {
                // The task's handle passes a panic on to whoever polls it.
                _ = catch_unwind(AssertUnwindSafe(task));
                let mut status = lock(&shared.0);
                status.unfinished -= 1;
                status.has_news = true;
                shared.1.notify_all();
            }
        });
        Ok(Self { tasks, status, throttle, threads })
    }

    pub fn spawn<T: Send + 'static>(
        &self,
        task: impl FnOnce(Progress<'_>) -> Result<T> + Send + 'static,
    ) -> Pending<T> {
        let (pending, promise) = Pending::new();
        let throttle = self.throttle.clone();
        lock(&self.status.0).unfinished += 1;
        _ = self.tasks.send(Box::new(move || {
            let monitor = Throttled { promise: &promise, throttle };
            // Only the share reaches the handle, so the stage does not matter.
            let progress = Progress::new(&monitor, Stage::Picture);
            let result = progress.check().and_then(|()| task(progress));
            promise.fulfil(result.map_err(Failure::Other));
        }));
        pending
    }

    /// The same for a task that may take too long for a browser's page.
    pub fn compute<I: Portable, O: Portable>(&self, computation: Computation<I, O>, input: I) -> Pending<O> {
        self.spawn(move |progress| computation(input, progress))
    }

    /// Sleeps until a task has ended, or for `timeout`. Returns false at once if there is no task.
    pub fn wait(&self, timeout: Duration) -> bool {
        let (status, ended) = &*self.status;
        let is_quiet = |status: &mut Status| status.unfinished > 0 && !status.has_news;
        let (mut status, _) =
            ended.wait_timeout_while(lock(status), timeout, is_quiet).unwrap_or_else(PoisonError::into_inner);
        std::mem::take(&mut status.has_news) || status.unfinished > 0
    }
}
