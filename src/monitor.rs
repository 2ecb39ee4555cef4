//! Progress reports and cancelling.

use crate::{Error, Result};

/// The part of a render or a search that is under way.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[cfg_attr(web, derive(serde::Serialize, serde::Deserialize))]
pub enum Stage {
    /// Computing the reference orbit of a deep view.
    Orbit,
    /// Sampling the view coarsely to settle what the scene leaves on `auto`.
    Survey,
    /// Iterating and colouring the picture.
    Picture,
    /// Looking for the components in a view.
    Periods,
    /// Refining a point by Newton's method.
    Newton,
    /// Tracing an external ray or an equipotential.
    Curve,
    /// Running the spider algorithm.
    Spider,
    /// Encoding an animation's frames as a GIF or a video.
    Encode,
}

impl Stage {
    pub(crate) fn label(self) -> &'static str {
        match self {
            Self::Orbit => "reference orbit",
            Self::Survey => "surveying",
            Self::Picture => "rendering",
            Self::Periods => "finding periods",
            Self::Newton => "Newton's method",
            Self::Curve => "tracing",
            Self::Spider => "spider",
            Self::Encode => "encoding",
        }
    }
}

/// Watches a render or a search. `()` is the monitor that does nothing.
pub trait Monitor: Sync {
    /// Called many times a second with the share of `stage` that is done, from 0 to 1.
    fn progress(&self, _stage: Stage, _done: f64) {}

    /// Asked as often; once it is true the work ends with [`Error::Cancelled`].
    fn cancelled(&self) -> bool {
        false
    }

    /// Hears each of a picture's warnings as soon as it is known, which may be hours before the picture is done.
    fn warn(&self, _warning: &str) {}

    /// Hears that a render goes on from the `rows` that an earlier one finished. Progress counts only the rest.
    fn resuming(&self, _rows: u32) {}
}

impl Monitor for () {}

/// One share of a stage, through which the work inside it reports.
#[derive(Clone, Copy)]
pub(crate) struct Progress<'a> {
    monitor: &'a dyn Monitor,
    stage: Stage,
    start: f64,
    share: f64,
}

impl<'a> Progress<'a> {
    pub fn new(monitor: &'a dyn Monitor, stage: Stage) -> Self {
        Self { monitor, stage, start: 0.0, share: 1.0 }
    }

    pub fn monitor(&self) -> &'a dyn Monitor {
        self.monitor
    }

    /// The `index`th of `count` equal parts of this share.
    pub fn part(self, index: usize, count: usize) -> Self {
        let share = self.share / count as f64;
        Self { start: self.start + share * index as f64, share, ..self }
    }

    /// Reports how much of this share is done, and fails if the work should stop.
    pub fn report(&self, done: f64) -> Result<()> {
        self.monitor.progress(self.stage, self.start + self.share * done);
        self.check()
    }

    /// Fails if the work should stop.
    pub fn check(&self) -> Result<()> {
        if self.monitor.cancelled() { Err(Error::Cancelled) } else { Ok(()) }
    }
}
