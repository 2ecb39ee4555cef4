//! When to draw the next frame, and how long frames took.

use std::time::Duration;
use web_time::Instant;

/// Only the latest frames' times are kept: about half an hour of motion.
const MAX_FRAME_TIMES: usize = 100_000;

/// Why another frame is wanted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Demand {
    /// Work in the background has something to show.
    Progress,
    /// There is input to answer, or a fade to continue.
    Response,
    /// The view is moving.
    Motion,
}

#[derive(Default)]
pub(super) struct Clock {
    /// A software adapter draws on the cores that iterate, so it draws no more than it must.
    pub is_software: bool,
    /// When the last frame began and ended, and whether it left the view in motion.
    last: Option<(Instant, Instant, bool)>,
    pub frames: u64,
    milliseconds: Vec<f64>,
}

impl Clock {
    /// The earliest that a frame should begin. On hardware, the display's refresh sets the pace.
    pub fn due(&self, demand: Demand, now: Instant) -> Instant {
        let interval = match (self.is_software, demand) {
            (true, Demand::Progress) => 250,
            (true, _) => 25,
            (false, Demand::Progress) => 16,
            (false, _) => 4,
        };
        self.last.map_or(now, |(began, ..)| began + Duration::from_millis(interval))
    }

    /// In motion a frame's time runs from the end of the one before, as the eye sees it, waiting included.
    pub fn record(&mut self, began: Instant, ended: Instant, in_motion: bool) {
        let since = self.last.filter(|(.., in_motion)| *in_motion).map_or(began, |(_, ended, _)| ended);
        if self.milliseconds.len() == MAX_FRAME_TIMES {
            self.milliseconds.drain(..MAX_FRAME_TIMES / 2);
        }
        self.milliseconds.push((ended - since).as_secs_f64() * 1e3);
        (self.last, self.frames) = (Some((began, ended, in_motion)), self.frames + 1);
    }

    /// The mean of the last few frames, in milliseconds.
    pub fn recent(&self) -> f64 {
        let recent = &self.milliseconds[self.milliseconds.len().saturating_sub(16)..];
        recent.iter().sum::<f64>() / recent.len().max(1) as f64
    }

    /// The `frame_ms` of `--stats`.
    pub fn percentiles(&self) -> serde_json::Value {
        let mut sorted = self.milliseconds.clone();
        sorted.sort_by(f64::total_cmp);
        let at = |percent: usize| sorted.get((sorted.len() * percent).div_ceil(100).saturating_sub(1)).unwrap_or(&0.0);
        serde_json::json!({ "p50": at(50), "p99": at(99), "max": at(100) })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stall_counts_in_motion_and_a_rest_does_not() {
        let (mut clock, start) = (Clock::default(), Instant::now());
        let at = |milliseconds| start + Duration::from_millis(milliseconds);
        for (began, in_motion) in [(0, false), (5000, true), (5250, false)] {
            clock.record(at(began), at(began + 125), in_motion);
        }
        assert_eq!(clock.percentiles(), serde_json::json!({ "p50": 125.0, "p99": 250.0, "max": 250.0 }));
    }

    #[test]
    fn on_a_software_adapter_progress_waits_longer_than_input() {
        let (mut clock, now) = (Clock { is_software: true, ..Clock::default() }, Instant::now());
        assert_eq!(clock.due(Demand::Progress, now), now);
        clock.record(now, now, false);
        assert!(clock.due(Demand::Motion, now) - now <= Duration::from_secs(1) / 30);
        assert!(clock.due(Demand::Progress, now) > clock.due(Demand::Response, now));
    }
}
