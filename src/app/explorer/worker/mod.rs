//! The task that takes samples for the newest view, and what passes between it and the window.

mod anchors;
mod detail_search;
mod forecast;
mod gaps;
mod mailbox;
mod plan;
mod previews;
mod render_worker;

use super::course::Course;
use super::pace::Pace;
use super::pyramid::Pyramid;
use super::{Waker, lock, lower_thread_priority};
use crate::backend::gpu::SharedContext;
use crate::job::Engine;
use crate::number::DecimalComplex;
use crate::platform::{self, Spawned};
use crate::sample::Sample;
use crate::scene::View;
use crate::{Error, Options, Scene, Stats};
use glam::DVec2;
use mailbox::{Mailbox, Pointer};
use render_worker::RenderWorker;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, mpsc};
use std::time::Duration;
use web_time::Instant;

/// A first preview is given this long even if it is no longer wanted, or a stream of edits would show nothing.
const GRACE: Duration = Duration::from_millis(300);

/// Which of the window's devices a request is for.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct DeviceHistory {
    /// Rises each time that the device is opened again.
    pub serial: u64,
    /// How many times it has failed within the last minute.
    pub recent_losses: u32,
}

/// A picture to sample.
#[derive(Clone)]
pub(super) struct Request {
    pub serial: u64,
    pub sent: Instant,
    /// How many times the view has cut to an unrelated place.
    pub cut: u64,
    pub device: DeviceHistory,
    /// Its view is the camera's goal.
    pub scene: Scene,
    pub course: Course,
    /// Where a dive ends, so that one reference orbit lasts the way.
    pub destination: Option<View>,
    /// The position that is sampled first.
    pub focus: DVec2,
    /// How much of the picture's left side is covered.
    pub panel_pixels: u32,
    /// Whether to look for detail near the focus.
    pub seeks_detail: bool,
}

impl Request {
    /// Whether the samples that `earlier` calls for are not those that this one does.
    fn supersedes(&self, earlier: &Self) -> bool {
        self.cut != earlier.cut || !self.course.is_at_rest() || !earlier.scene.differs_only_in_palette(&self.scene)
    }
}

/// Whether two scenes are equal once `align` has copied into the first what is not to count.
pub(super) fn alike(one: &Scene, other: &Scene, align: impl FnOnce(&mut Scene, &Scene)) -> bool {
    let mut aligned = one.clone();
    align(&mut aligned, other);
    aligned == *other
}

/// How the view is being sampled.
pub(super) struct Method {
    /// With the values chosen for `auto`.
    pub scene: Scene,
    pub arithmetic: &'static str,
    pub device: String,
    pub warnings: Vec<String>,
}

pub(super) enum Report {
    /// The pyramid has new samples.
    Tiles {
        is_preview: bool,
    },
    Method(Box<Method>),
    /// The orbit of the pixel under the pointer.
    Pointed(Option<Sample>),
    /// Where the autopilot should head, if anywhere.
    Detail(Option<DecimalComplex>),
    Ended {
        serial: u64,
        result: Result<(), Error>,
    },
}

pub(super) struct Worker {
    mailbox: Arc<Mailbox>,
    pub reports: mpsc::Receiver<Report>,
    /// Whether something has been sent that should be shown without delay.
    is_urgent: Arc<AtomicBool>,
    task: Option<Spawned<Stats>>,
}

impl Worker {
    pub fn start(options: Options, context: &SharedContext, pyramid: Arc<Mutex<Pyramid>>, wake: Waker) -> Self {
        let (mailbox, is_urgent) = (Arc::new(Mailbox::new()), Arc::<AtomicBool>::default());
        let (sender, reports) = mpsc::channel();
        let (pace, sharing) = (Pace::of(&context.get()), Pace::sharing(context));
        let (own_mailbox, own_is_urgent) = (mailbox.clone(), is_urgent.clone());
        let task = platform::spawn(async move || {
            lower_thread_priority();
            let send = |report| {
                // Tiles of the finished picture come one by one for a long time, and can wait.
                let is_refinement = matches!(report, Report::Tiles { is_preview: false });
                own_is_urgent.fetch_or(!is_refinement, Relaxed);
                _ = sender.send(report);
                wake();
            };
            // A thread that is woken to draw would otherwise wait out the time slice of one that iterates.
            let engine = Engine::sharing(&options, sharing, Some(Arc::new(std::thread::yield_now)));
            let worker = engine.and_then(|engine| RenderWorker::new(engine, pace, pyramid, &own_mailbox, &send));
            match worker {
                Ok(worker) => worker.work().await,
                Err(_) => Stats::default(),
            }
        });
        Self { mailbox, reports, is_urgent, task: Some(task) }
    }

    pub fn request(&self, request: Request) {
        self.mailbox.post(request);
    }

    pub fn ask_about(&self, view: View, position: DVec2) {
        self.mailbox.ask_about(Pointer { view, position });
    }

    /// Abandons the picture.
    pub fn stop(&self) {
        self.mailbox.stop();
    }

    /// What it is doing, and the share that is done.
    pub fn progress(&self) -> (&'static str, f64) {
        *lock(&self.mailbox.progress)
    }

    /// Whether anything but tiles of the finished picture has been reported since this was last asked.
    pub fn has_urgent_news(&self) -> bool {
        self.is_urgent.swap(false, Relaxed)
    }

    pub fn has_died(&self) -> bool {
        self.task.as_ref().is_none_or(Spawned::is_finished)
    }

    /// Ends the task, and gives the sum of its work.
    pub fn close(&mut self) -> Stats {
        self.mailbox.close();
        self.task.take().and_then(Spawned::join).unwrap_or_default()
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        self.close();
    }
}
