//! The explorer, in a window or a browser's page.
//!
//! Input never waits for iteration. [`controls`] turn events into moves of the [`camera`], a
//! [`worker`] adds samples to the [`pyramid`] along the camera's [`course`], and each frame the
//! [`canvas`] colours and draws those at hand. All of them share one device. The worker, the [`overlay_worker`]
//! and each [`search`] run in the [background](crate::platform). Only [`window`] and [`screen`] need a display.
//! What surrounds the window is the `desktop` or the `web`.

#[cfg(any(web, test))]
mod address;
mod autopilot;
#[cfg(not(web))]
mod bookmarks;
mod camera;
mod canvas;
mod clock;
mod command_line;
mod commands;
mod controls;
mod course;
#[cfg(not(web))]
mod desktop;
mod export;
mod file_names;
mod history;
mod julia;
mod meshes;
mod overlay_worker;
mod pace;
mod panel;
mod pyramid;
mod reload;
mod screen;
mod search;
mod state;
#[cfg(test)]
mod tests;
#[cfg(web)]
mod web;
mod window;
mod worker;

use crate::{Error, Options, Result, Scene};
use futures_lite::FutureExt;
use std::panic::AssertUnwindSafe;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

#[cfg(not(web))]
pub(crate) use desktop::run;
#[cfg(web)]
use web::{Bookmarks, page_address};
#[cfg(not(web))]
use {bookmarks::Bookmarks, desktop::page_address};

/// What the window opens with.
pub(crate) struct Launch {
    pub scene: Scene,
    /// Whether the scene's size was asked for, and so is the window's.
    pub has_size: bool,
    pub options: Options,
    pub fullscreen: bool,
    /// Fly from the home view to the scene in this time, finish the picture and quit.
    pub dive: Option<Duration>,
}

/// What is left once the window has closed.
pub(crate) struct Outcome {
    /// The last view, even after a fault.
    pub scene: Scene,
    pub stats: serde_json::Value,
    pub fault: Option<Error>,
}

/// Asks for a frame, from any thread.
type Waker = Arc<dyn Fn() + Send + Sync>;

/// Runs a render, taking a panic for a failed device, so that its thread lives to try again.
async fn contained<T>(render: impl Future<Output = Result<T>>) -> Result<T> {
    let panicked = |_| Err(Error::Gpu("rendering broke off, and standard error says why; try --backend cpu".into()));
    AssertUnwindSafe(render).catch_unwind().await.unwrap_or_else(panicked)
}

/// Waits for a request, and passes over all but the newest. `None` once no more can come.
async fn newest<T>(requests: &async_channel::Receiver<T>) -> Option<T> {
    let first = requests.recv().await.ok()?;
    Some(std::iter::from_fn(|| requests.try_recv().ok()).last().unwrap_or(first))
}

/// Lets frames come before this thread, and before those that it starts. It matters most for a software
/// adapter, which draws on the same cores.
fn lower_thread_priority() {
    #[cfg(target_os = "linux")]
    // SAFETY: the call takes no pointer. On Linux it changes only the calling thread.
    let _ = unsafe { libc::nice(10) };
}

/// The window outlives a thread that panicked, so that the view can still be saved.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
