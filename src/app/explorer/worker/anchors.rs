//! Prepares views ahead of the camera, for [previews](super::previews) to be sampled by.

use super::Request;
use super::forecast::Forecast;
use crate::job::{Effort, Engine, Job, Prefetch, Prepare, Prepared, Task};
use crate::scene::View;
use crate::{Result, Stage};
use std::task::{Poll, ready};
use std::time::Duration;
use web_time::Instant;

/// While zooming in, a new reference orbit is made precise enough for this much further.
const LOOK_AHEAD_OCTAVES: f64 = 24.0;
/// The next reference is begun once the present one will not last this long.
const PREFETCH_SECONDS: f64 = 2.0;
/// An anchor that is being prepared is given up once the view is this many octaves wider, or radii away.
const ABANDON_DISTANCE: f64 = 4.0;
/// Samples that are stretched by more than this on the screen are not worth adding to.
pub(super) const MAX_DISTORTION: f64 = 2.0;

struct Preparing {
    view: View,
    job: Job<Prepare>,
    since: Instant,
}

pub(super) struct Anchors {
    pub newest: Option<Prepared>,
    preparing: Option<Preparing>,
    prefetch: Prefetch,
    /// How long the last few took to prepare.
    pub latency: Duration,
}

impl Anchors {
    pub fn new() -> Result<Self> {
        Ok(Self { newest: None, preparing: None, prefetch: Prefetch::new()?, latency: Duration::ZERO })
    }

    /// Gives up all work under way.
    pub fn cancel(&mut self) {
        self.preparing = None;
        self.prefetch.cancel();
    }

    pub fn preparing_for(&self) -> Option<Duration> {
        self.preparing.as_ref().map(|preparing| preparing.since.elapsed())
    }

    pub fn progress(&self) -> Option<(Stage, f64)> {
        self.preparing.as_ref()?.job.task.progress()
    }

    /// The view to prepare next, unless the newest anchor can give `target` samples `spacing` pixels apart.
    pub fn next_view(&self, target: &View, spacing: f64, forecast: &Forecast<'_>) -> Option<View> {
        let Some(newest) = self.newest.as_ref().map(|newest| newest.scene().view()) else {
            return Some(target.clone());
        };
        if newest.distortion_to(target) > MAX_DISTORTION {
            return Some(target.clone());
        }
        let octaves = -newest.pixel_ratio_log2(target);
        let is_near = newest.middle_of(target).length() <= newest.radius() * (-octaves).exp2().max(1.0);
        let is_fine_enough = octaves <= spacing.log2() + 1e-3;
        if !forecast.is_zooming() {
            // A pan is sharpest, and cheapest, with samples on the window's own pixels.
            let is_wasteful = octaves < if forecast.speed > 0.0 { -1e-3 } else { -1.0 };
            return (!is_near || !is_fine_enough || is_wasteful).then(|| target.clone());
        }
        let is_left_behind = !forecast.is_zooming_in() && octaves < -1.001;
        if is_near && is_fine_enough && !is_left_behind {
            return None;
        }
        // Whole octaves between anchors let each take over the grids of the one before.
        let further = (octaves - 1e-3).ceil() - octaves;
        let is_related = octaves.is_finite() && newest.middle_of(target).is_finite();
        Some(if is_related { target.zoomed(forecast.fixed_point(target), further) } else { target.clone() })
    }

    pub fn start(&mut self, engine: &mut Engine, request: &Request, forecast: &Forecast<'_>, view: View) {
        // A limit that fell back from one anchor to the next would make the set's edge flicker.
        let min_limit = self.newest.as_ref().map_or(0.0, |newest| {
            let octaves = newest.scene().view().octaves_to(&view);
            newest.resolved.limit() as f64 * (octaves.min(0.0) / 4.0).exp2()
        });
        let ahead = || view.zoomed(forecast.fixed_point(&view), LOOK_AHEAD_OCTAVES);
        engine.references.destination =
            forecast.is_zooming_in().then(|| request.destination.clone().unwrap_or_else(ahead));
        let mut scene = request.scene.clone();
        scene.set_view(view.clone());
        scene.samples = Some(1);
        let job = Job::new(Prepare::new(&scene, Effort::preview(min_limit as u64), false));
        self.preparing = Some(Preparing { view, job, since: Instant::now() });
    }

    /// Gives the anchor that was started, once it is ready.
    pub fn poll(&mut self, engine: &mut Engine, goal: &View, is_zooming_in: bool) -> Poll<Result<Prepared>> {
        self.prefetch.poll(engine);
        // Going deeper, the reference orbit that it is computing is still the one needed.
        self.preparing.take_if(|Preparing { view, since, .. }| {
            let has_left = || {
                let wider = goal.octaves_to(view);
                let is_far = goal.middle_of(view).length() > ABANDON_DISTANCE * goal.radius();
                is_far && wider > -1.0 || wider > ABANDON_DISTANCE && !is_zooming_in
            };
            since.elapsed() > super::GRACE && has_left()
        });
        let Some(preparing) = &mut self.preparing else { return Poll::Pending };
        let prepared = ready!(preparing.job.poll(engine));
        // One long reference orbit says nothing of the anchors that will share it.
        let took = preparing.since.elapsed().min(2 * self.latency + Duration::from_millis(50));
        self.latency = (self.latency + took) / 2;
        self.preparing = None;
        Poll::Ready(prepared)
    }

    /// Starts on the reference that the anchors after the newest will need.
    pub fn prefetch(&mut self, engine: &Engine, request: &Request, forecast: &Forecast<'_>) {
        let Some(newest) = self.newest.as_ref().filter(|_| forecast.is_zooming_in()) else { return };
        let soon = forecast.view_in(forecast.horizon() + PREFETCH_SECONDS);
        let ahead = || soon.zoomed(forecast.fixed_point(&soon), LOOK_AHEAD_OCTAVES);
        let destination = request.destination.clone().unwrap_or_else(ahead);
        let limit_may_rise = request.scene.iterations.is_none();
        self.prefetch.prepare_for(engine, &newest.resolved.clone().with_view(soon), &destination, limit_may_rise);
    }
}
