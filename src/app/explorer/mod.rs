//! The window.
//!
//! Input never waits for iteration. [`controls`] turn events into moves of the [`camera`], a
//! [`worker`] thread adds samples to the [`pyramid`] along the camera's [`course`], and each frame the
//! [`canvas`] colours and draws those at hand. All of them share one device. The [`overlay_worker`] and
//! each [`search`] have threads too. Only [`window`] and [`screen`] need a display.

mod autopilot;
mod bookmarks;
mod camera;
mod canvas;
mod clock;
mod command_line;
mod commands;
mod controls;
mod course;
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
mod window;
mod worker;

use crate::{Error, Options, Result, Scene};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

pub(crate) use window::run;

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
fn contained<T>(render: impl FnOnce() -> Result<T>) -> Result<T> {
    let panicked = |_| Err(Error::Gpu("rendering broke off, and standard error says why; try --backend cpu".into()));
    catch_unwind(AssertUnwindSafe(render)).unwrap_or_else(panicked)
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
