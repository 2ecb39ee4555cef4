//! The times and amounts of work that suit a kind of adapter.

use crate::backend::gpu::{Context, SharedContext, is_software};
use crate::job::Sharing;
use std::time::Duration;

pub(super) struct Pace {
    /// How long a submission of iteration should take. A frame waits for those in flight.
    pub submission_time: Duration,
    /// The same for a view at rest, which has few frames. Short submissions waste time.
    pub resting_submission_time: Duration,
    max_in_flight: usize,
    /// How long a tile of a preview should take.
    pub tile_time: Duration,
    /// The samples that may be coloured at a time, in a frame or between two: so many of new tiles,
    /// and as many again in the next colours.
    pub colour_budget: usize,
    /// The latter for frames that have little in common, as in a very fast zoom or with a cycling palette.
    pub large_recolouring_budget: usize,
    /// For a preview's tile that appears, and for a change of colours.
    pub fade_seconds: f64,
    /// For a tile of the finished picture. Each fade costs frames that would not be drawn otherwise.
    pub finished_fade_seconds: f64,
}

impl Pace {
    const HARDWARE: Self = Self {
        submission_time: Duration::from_millis(3),
        resting_submission_time: Duration::from_millis(6),
        max_in_flight: 3,
        tile_time: Duration::from_millis(4),
        colour_budget: usize::MAX,
        large_recolouring_budget: usize::MAX,
        fade_seconds: 0.15,
        finished_fade_seconds: 0.1,
    };
    /// A browser's GPU is in another process, so each result takes some milliseconds more to arrive.
    const BROWSER: Self = Self {
        submission_time: Duration::from_millis(5),
        resting_submission_time: Duration::from_millis(10),
        max_in_flight: 4,
        tile_time: Duration::from_millis(8),
        ..Self::HARDWARE
    };
    /// The cores that iterate also colour and draw. A whole window takes them several frames to colour.
    const SOFTWARE: Self = Self {
        submission_time: Duration::from_millis(5),
        resting_submission_time: Duration::from_millis(50),
        max_in_flight: 2,
        tile_time: Duration::from_millis(12),
        colour_budget: 40_000,
        large_recolouring_budget: 200_000,
        fade_seconds: 0.07,
        finished_fade_seconds: 0.0,
    };

    pub fn of(context: &Context) -> &'static Self {
        match is_software(&context.adapter) {
            true => &Self::SOFTWARE,
            false if cfg!(web) => &Self::BROWSER,
            false => &Self::HARDWARE,
        }
    }

    /// How an engine is to use the window's device.
    pub fn sharing(context: &SharedContext) -> Sharing {
        let Self { submission_time, max_in_flight, .. } = *Self::of(&context.get());
        Sharing { context: context.clone(), submission_time, max_in_flight }
    }
}
