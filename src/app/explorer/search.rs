//! One mathematical search at a time, in the background.

use super::{Waker, lock};
use crate::analysis::{Component, Finder, Wake, unskewing};
use crate::error::quoted;
use crate::monitor::Progress;
use crate::{Error, Monitor, Result, Scene, Stage, platform};
use glam::{DMat2, DVec2};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{self, TryRecvError};
use std::sync::{Arc, Mutex};

/// What a search looks for. Positions are in the view that it starts from.
#[cfg_attr(web, derive(serde::Serialize, serde::Deserialize))]
pub(super) enum Question {
    ComponentAt(DVec2),
    AnglesOf(Box<Component>),
    /// Near a position, or anywhere in the view.
    Minibrot(Option<DVec2>),
    /// The stretch that undoes the view's skew.
    Skew,
    /// An angle or an address.
    Place(String),
    Morph {
        times: u32,
        toward: Option<DVec2>,
    },
}

#[cfg_attr(web, derive(serde::Serialize, serde::Deserialize))]
pub(super) enum Answer {
    Component(Box<Component>),
    /// Why a click found nothing. This is not shown as an error.
    Miss(String),
    /// With the address, unless the period is too long for one.
    Angles(Wake, Option<String>),
    Skew(DMat2),
    /// Where to go, and what to say on arriving.
    Destination(Box<Scene>, String),
}

impl Question {
    fn title(&self) -> &'static str {
        match self {
            Self::ComponentAt(_) => "Identifying",
            Self::AnglesOf(_) => "Finding the angles",
            Self::Minibrot(_) => "Finding a minibrot",
            Self::Skew => "Measuring the skew",
            Self::Place(_) => "Following the ray",
            Self::Morph { .. } => "Morphing",
        }
    }

    /// A destination is framed to fit the size of `frame`.
    fn answer(self, scene: &Scene, frame: &Scene, monitor: &dyn Monitor) -> Result<Answer> {
        let finder = Finder::new(scene, monitor);
        let (destination, message) = match self {
            Self::ComponentAt(position) => {
                return match finder.component_at(position) {
                    Err(Error::NotFound(reason) | Error::Invalid { reason, .. }) => Ok(Answer::Miss(reason)),
                    found => found.map(|component| Answer::Component(component.into())),
                };
            }
            Self::AnglesOf(component) => {
                let wake = finder.wake(&component)?;
                let address = wake.lower().address().ok().map(|address| address.to_string());
                return Ok(Answer::Angles(wake, address));
            }
            Self::Skew => return unskewing(scene, finder.progress(Stage::Survey)).map(Answer::Skew),
            Self::Minibrot(near) => {
                let found = match near {
                    Some(position) => finder.minibrot_near(position)?,
                    None => finder.minibrot()?,
                };
                (found.framed(frame)?, format!("A minibrot of period {}", found.period()))
            }
            Self::Place(name) => {
                (Finder::new(frame, monitor).go_to(&name)?, format!("Arrived at {}", quoted(name.trim())))
            }
            Self::Morph { times, toward } => {
                let toward = toward.map(|position| (position * 2.0 / f64::from(scene.size.y)).to_array());
                (finder.morph(times, toward)?, format!("Morphed ×{times}"))
            }
        };
        Ok(Answer::Destination(destination.into(), message))
    }
}

/// Drops the flag's name from an error, since the window has no flags.
fn without_argument(error: Error) -> Error {
    match error {
        Error::Invalid { reason, .. } => Error::Window(reason),
        error => error,
    }
}

#[derive(Default)]
struct SearchMonitor {
    cancelled: AtomicBool,
    progress: Mutex<(&'static str, f64)>,
}

impl Monitor for SearchMonitor {
    fn progress(&self, stage: Stage, done: f64) {
        *lock(&self.progress) = (stage.label(), done);
    }

    fn cancelled(&self) -> bool {
        self.cancelled.load(Relaxed)
    }
}

/// A running search. Dropping it cancels it.
pub(super) struct Search {
    pub title: &'static str,
    /// When it began, by the explorer's clock.
    pub since: f64,
    monitor: Arc<SearchMonitor>,
    answer: mpsc::Receiver<Result<Answer>>,
}

impl Search {
    pub fn start(question: Question, scene: Scene, frame: Scene, since: f64, wake: Waker) -> Self {
        let title = question.title();
        let (sender, answer) = mpsc::channel();
        let monitor = Arc::<SearchMonitor>::default();
        let for_task = monitor.clone();
        platform::spawn(async move || {
            let search = |(question, scene, frame): (Question, Scene, Scene), progress: Progress<'_>| {
                question.answer(&scene, &frame, progress.monitor())
            };
            let outcome = platform::compute(search, (question, scene, frame), &*for_task).await;
            _ = sender.send(outcome.map_err(without_argument));
            wake();
        });
        Self { title, since, monitor, answer }
    }

    pub fn progress(&self) -> (&'static str, f64) {
        *lock(&self.monitor.progress)
    }

    /// How it ended, if it has.
    pub fn outcome(&self) -> Option<Result<Answer>> {
        match self.answer.try_recv() {
            Ok(outcome) => Some(outcome),
            Err(TryRecvError::Empty) => None,
            Err(TryRecvError::Disconnected) => {
                Some(Err(Error::Window("the search broke off, and standard error says why".into())))
            }
        }
    }
}

impl Drop for Search {
    fn drop(&mut self) {
        self.monitor.cancelled.store(true, Relaxed);
    }
}
