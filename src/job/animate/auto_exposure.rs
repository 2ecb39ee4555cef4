//! The iteration limit and the colour scales along a segment. They are measured at knots and blended
//! between them, so they follow the view without flicker, and at the ends are those of stills.

use super::Work;
use super::segment::{Segment, interpolate, interpolate_limit};
use crate::job::{Effort, Engine, Job, Prepare, Prepared};
use crate::monitor::{Monitor, Progress, Stage};
use crate::sample::Sample;
use crate::scene::Resolved;
use crate::shading::{PARAMETERS, Parameter, SAMPLED_KEYS};
use crate::{Result, Scene};
use std::collections::BTreeMap;

/// A change of formula has no length to go by.
const SWEEP_KNOTS: usize = 24;
const MAX_KNOTS: usize = 1 << 14;
const PROBES: usize = 96;
/// Scales are blurred over an octave. In a sweep, where a still background shows any change, that is this many knots.
const MAX_BLUR_KNOTS: f64 = 3.5;

/// What was measured at one place.
#[derive(Clone)]
struct Knot {
    share: f64,
    limit: u64,
    values: BTreeMap<&'static str, f64>,
    histogram: Vec<f64>,
    /// Escaped samples from all over the view.
    probes: Vec<Sample>,
    /// Turns added to the palette's offset.
    drift: f64,
}

pub(super) struct AutoExposure {
    knots: Vec<Knot>,
}

/// The reference orbit's progress shows, but not each pre-pass's.
pub(super) struct OrbitOnly<'a>(pub &'a dyn Monitor);

impl Monitor for OrbitOnly<'_> {
    fn progress(&self, stage: Stage, done: f64) {
        // The short orbits of a sweep would only make the bar flash.
        if stage == Stage::Orbit && done > 0.0 {
            self.0.progress(stage, done);
        }
    }

    fn cancelled(&self) -> bool {
        self.0.cancelled()
    }
}

/// Those of a segment's parameters that are measured from the view, and that the user has not fixed.
fn measured(segment: &Segment) -> impl Iterator<Item = &'static Parameter> + use<'_> {
    let moves = segment.moves_camera() || segment.changes_formula();
    segment.from.style.parameters_in_use().filter(move |parameter| {
        let [first, last] = [&segment.from, &segment.to.scene].map(|scene| scene.style.value(parameter.key));
        first.is_none() || last.is_none() || moves && parameter.default.is_none() && first != last
    })
}

/// Where the knots between the ends go: one to an octave, or on the frames if those are fewer.
fn inner_shares(segment: &Segment, frames: &[f64]) -> Vec<f64> {
    let least =
        if segment.changes_formula() { SWEEP_KNOTS * segment.to.julia_turns.unsigned_abs().max(1) as usize } else { 1 };
    let spans = (segment.camera.octaves().ceil() as usize).max(least).min(MAX_KNOTS);
    let evenly_spread = || (1..spans).map(|index| index as f64 / spans as f64).collect();
    let shares = if frames.len() <= spans { frames.to_vec() } else { evenly_spread() };
    shares.into_iter().filter(|share| *share > 0.0 && *share < 1.0).collect()
}

impl AutoExposure {
    /// `frames` has each frame's share of the way.
    pub fn measure(
        segment: &Segment,
        frames: &[f64],
        engine: &mut Engine,
        work: &mut Work,
        monitor: &dyn Monitor,
    ) -> Result<Self> {
        let inner = inner_shares(segment, frames);
        let progress = Progress::new(monitor, Stage::Survey);
        let mut measure_knot = |scene: &Scene, share: f64, effort: Effort| -> Result<Knot> {
            engine.references.head_for(segment.camera.visible_end(share), segment.likely_limit());
            let prepared = Job::new(Prepare::new(scene, effort, false)).wait(engine, &OrbitOnly(monitor))?;
            work.add(&engine.take_stats(&prepared), &engine.take_warnings(), monitor);
            let Prepared { resolved, probes, .. } = prepared;
            let has_histogram = scene.style.colouring.reads_histogram();
            Ok(Knot {
                share,
                limit: resolved.limit(),
                values: measured(segment).map(|parameter| (parameter.key, resolved.value(parameter.key))).collect(),
                histogram: if has_histogram { resolved.histogram().to_vec() } else { Vec::new() },
                probes: probes.iter().step_by(probes.len().div_ceil(PROBES).max(1)).copied().collect(),
                drift: 0.0,
            })
        };
        let first = measure_knot(&segment.from, 0.0, Effort::KEYFRAME)?;
        let last = measure_knot(&segment.to.scene, 1.0, Effort::KEYFRAME)?;
        let mut knots = vec![first];
        for (index, share) in inner.iter().enumerate() {
            progress.report(index as f64 / inner.len() as f64)?;
            let mut scene = segment.scene_at(*share);
            scene.style.histogram.take_if(|_| segment.from.style.histogram != segment.to.scene.style.histogram);
            for parameter in measured(segment) {
                let key = parameter.key;
                if SAMPLED_KEYS.contains(&key) {
                    scene.style.put(parameter, interpolate(key, knots[0].values[key], last.values[key], *share));
                } else {
                    scene.style.values.remove(key);
                }
            }
            let knot = measure_knot(&scene, *share, Effort::BETWEEN_KEYFRAMES)?;
            // Where nothing escapes, there is nothing to measure.
            let before = &knots[knots.len() - 1];
            let is_blank = knot.probes.is_empty();
            knots.push(if is_blank { Knot { share: *share, limit: knot.limit, ..before.clone() } } else { knot });
        }
        knots.push(last);
        let mut auto_exposure = Self { knots };
        if segment.camera.octaves() <= 2.0 * (inner.len() + 1) as f64 {
            auto_exposure.smooth(segment);
        }
        if segment.moves_camera() && !segment.changes_formula() {
            auto_exposure.hold_colours(segment, engine)?;
        }
        Ok(auto_exposure)
    }

    fn smooth(&mut self, segment: &Segment) {
        let spans = (self.knots.len() - 1) as f64;
        let blur =
            (spans / segment.camera.octaves()).min(MAX_BLUR_KNOTS * (spans / SWEEP_KNOTS as f64).min(1.0)).max(1.0);
        // Each pass adds a variance of half a knot squared.
        let passes = (2.0 * blur * blur).round() as usize;
        for key in measured(segment).map(|it| it.key).filter(|key| !SAMPLED_KEYS.contains(key)) {
            let mut values: Vec<f64> = self.knots.iter().map(|knot| knot.values[key]).collect();
            for _ in 0..passes {
                let before = values.clone();
                for (value, near) in values[1..].iter_mut().zip(before.windows(3)) {
                    *value = interpolate(key, near[1], interpolate(key, near[0], near[2], 0.5), 0.5);
                }
            }
            // The origin is rounded to a whole count. That much is smoothed away, but it can rise by
            // many times the scale from knot to knot, and no more may be lost.
            let slack = if key == "count-origin" { 1.0 } else { f64::INFINITY };
            for (knot, value) in self.knots.iter_mut().zip(values) {
                knot.values.insert(key, value.clamp(knot.values[key] - slack, knot.values[key] + slack));
            }
        }
        // A limit too high costs time, and one too low shows.
        let limits: Vec<u64> = self.knots.iter().map(|knot| knot.limit).collect();
        if segment.scene_at(0.5).iterations.is_none() {
            self.knots[1..].iter_mut().zip(limits.windows(3)).for_each(|(knot, near)| {
                knot.limit = near[0].max(near[1]).max(near[2]);
            });
        }
    }

    /// Turns the palette against the change of scales, so that points keep their colours as they pass.
    fn hold_colours(&mut self, segment: &Segment, engine: &mut Engine) -> Result<()> {
        let rate = segment.from.style.colouring.count_rate;
        let mut drifts = vec![0.0];
        for pair in self.knots.windows(2) {
            // Motion that the user asked for is not undone.
            let mut scene = segment.scene_at(pair[0].share);
            let mut painter = |knot: &Knot| {
                scene.style.values.extend(&knot.values);
                scene.iterations = Some(knot.limit);
                engine.painter(&Resolved::new(scene.clone(), Vec::new())?)
            };
            let (before, after) = (painter(&pair[0])?, painter(&pair[1])?);
            let probes = pair.iter().flat_map(|knot| &knot.probes);
            let mut slips: Vec<f32> = probes
                .map(|it| before.phase(it.count(), it.fraction, rate) - after.phase(it.count(), it.fraction, rate))
                .collect();
            slips.sort_by(f32::total_cmp);
            drifts.push(drifts[drifts.len() - 1] + f64::from(slips.get(slips.len() / 2).copied().unwrap_or(0.0)));
        }
        // It comes to whole turns, so that both ends have their own colours.
        let total = drifts[drifts.len() - 1];
        for (knot, drift) in self.knots.iter_mut().zip(drifts) {
            knot.drift = drift + knot.share * (total.round() - total);
        }
        Ok(())
    }

    /// The knots on either side of a place, and the share of the way from one to the other.
    fn around(&self, share: f64) -> (&Knot, &Knot, f64) {
        let after = self.knots.partition_point(|knot| knot.share <= share).clamp(1, self.knots.len() - 1);
        let (before, after) = (&self.knots[after - 1], &self.knots[after]);
        (before, after, (share - before.share) / (after.share - before.share))
    }

    /// The scene `share` of the way along.
    pub fn resolved_at(&self, segment: &Segment, share: f64) -> Result<Resolved> {
        let asked = segment.scene_at(share);
        let mut scene = asked.clone();
        let (before, after, along) = self.around(share);
        let blend = |key: &str, from: f64, to: f64| if along == 1.0 { to } else { interpolate(key, from, to, along) };
        scene.iterations = Some(interpolate_limit(before.limit, after.limit, along));
        for parameter in PARAMETERS.iter().filter(|parameter| before.values.contains_key(parameter.key)) {
            scene.style.put(parameter, blend(parameter.key, before.values[parameter.key], after.values[parameter.key]));
        }
        if !before.histogram.is_empty() {
            let counts = before.histogram.iter().zip(&after.histogram);
            // In this form, rounding cannot put them out of order.
            scene.style.histogram = Some(counts.map(|(from, to)| from * (1.0 - along) + to * along).collect());
        }
        let drift = blend("", before.drift, after.drift);
        if drift != 0.0 && share < 1.0 {
            let offset = scene.style.value("offset").unwrap_or_default() + drift;
            scene.style.values.insert("offset", offset.rem_euclid(1.0));
        }
        scene.mark_found(&asked);
        Resolved::new(scene, Vec::new())
    }

    /// Samples from the views on either side of a place.
    pub fn probes_round(&self, share: f64) -> impl Iterator<Item = &Sample> {
        let (before, after, _) = self.around(share);
        before.probes.iter().chain(&after.probes)
    }

    pub fn highest_limit(&self) -> u64 {
        self.knots.iter().map(|knot| knot.limit).max().unwrap_or(0)
    }
}
