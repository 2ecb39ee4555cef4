//! Where the camera is expected to go, so that samples can be taken ahead of it.

use super::camera::Dive;
use crate::scene::View;
use glam::{DAffine2, DVec2};
use num_complex::Complex64;
use std::collections::VecDeque;

/// The speed is averaged over this long, which evens out the notches of a wheel.
const AVERAGING_SECONDS: f64 = 0.3;
/// A goal that has not moved for this long is at rest.
const PAUSE_SECONDS: f64 = 0.12;

#[derive(Clone)]
pub(super) enum Course {
    Rest,
    /// It goes on as it has since it was at `earlier`, this many seconds ago.
    Steady {
        earlier: View,
        seconds: f64,
    },
    Dive(Box<Dive>),
}

impl Course {
    pub fn is_at_rest(&self) -> bool {
        matches!(self, Self::Rest)
    }

    /// Where the camera's goal will be, `seconds` after it was at `goal`.
    pub fn view_after(&self, goal: &View, seconds: f64) -> View {
        match self {
            Self::Rest => goal.clone(),
            Self::Steady { earlier, seconds: since } => continued(earlier, goal, seconds / since),
            Self::Dive(dive) => dive.goal_after(seconds),
        }
    }
}

/// The view after the move from `earlier` to `goal` has been made `times` more times.
fn continued(earlier: &View, goal: &View, times: f64) -> View {
    let DAffine2 { matrix2, translation } = earlier.placement_of(goal);
    let [middle, step] = [translation, matrix2.x_axis].map(|vector| Complex64::new(vector.x, vector.y));
    let all_steps = step.powf(times);
    // Each repeat moves the middle as far, in its own pixels, so the moves form a geometric series.
    let series = if (step - 1.0).norm() < 1e-9 { times.into() } else { (all_steps - 1.0) / (step - 1.0) };
    let goal_position = -middle * series / all_steps;
    if !goal_position.is_finite() {
        return goal.clone();
    }
    let view = earlier.towards(goal, 1.0 + times, DVec2::new(goal_position.re, goal_position.im));
    if view.is_within_limits() { view } else { goal.clone() }
}

/// The goals of the last moments, with the times at which they were left.
#[derive(Default)]
pub(super) struct Trail(VecDeque<(f64, View)>);

impl Trail {
    pub fn leave(&mut self, goal: View, now: f64) {
        if !self.is_moving(now) {
            self.0.clear();
        }
        self.0.retain(|(left, _)| now - left < AVERAGING_SECONDS);
        self.0.push_back((now, goal));
    }

    pub fn is_moving(&self, now: f64) -> bool {
        self.0.back().is_some_and(|(left, _)| now - left < PAUSE_SECONDS)
    }

    pub fn course(&self, now: f64) -> Course {
        match self.0.front().filter(|_| self.is_moving(now)) {
            // One move alone has no speed, so it is taken to be repeated as slowly as it could be.
            Some((left, earlier)) => {
                Course::Steady { earlier: earlier.clone(), seconds: (now - left).max(PAUSE_SECONDS) }
            }
            None => Course::Rest,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Scene;

    #[test]
    fn a_steady_zoom_pan_or_turn_is_foreseen_at_any_depth() {
        let start = Scene::open("deep-1e1086").unwrap().with("transform", "0.5,2,3,-1").unwrap().view();
        let moves: [fn(&View) -> View; 4] = [
            |view| view.zoomed(DVec2::new(300.0, -120.0), 0.25),
            |view| view.zoomed(DVec2::new(300.0, -120.0), -0.25),
            |view| view.panned(DVec2::new(40.0, 10.0)),
            |view| view.panned(DVec2::X * 30.0).turned(7.0),
        ];
        for step in moves {
            let views = Vec::from_iter(std::iter::successors(Some(start.clone()), |view| Some(step(view))).take(6));
            let course = Course::Steady { earlier: views[0].clone(), seconds: 0.2 };
            let placement = views[5].placement_of(&course.view_after(&views[2], 0.3));
            let (middle, pixel) = (placement.translation, placement.x_axis);
            assert!(middle.length() < 0.05 && pixel.distance(DVec2::X) < 1e-5, "{middle} {pixel}");
        }
    }

    #[test]
    fn a_pause_ends_the_motion() {
        let mut trail = Trail::default();
        trail.leave(Scene::default().view(), 1.0);
        assert_eq!([1.1, 1.2].map(|now| trail.course(now).is_at_rest()), [false, true]);
    }
}
