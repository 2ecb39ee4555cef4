//! The frames of one segment.
//!
//! Where the camera moves slowly enough, the frames are cut into spans of at most an octave. Each
//! end of a span is rendered once, as a *keyframe image* at twice the resolution, and the frames
//! between are assembled from the two. So the cost follows the depth and not the number of frames.

use super::assemble::AssembleFrame;
use super::auto_exposure::{AutoExposure, OrbitOnly};
use super::keyframe_images::KeyframeImages;
use super::segment::Segment;
use crate::job::{Engine, Job};
use crate::number::Decimal;
use crate::perturb::StatisticRule;
use crate::scene::{Projection, Resolved, View};
use crate::shading::{Needs, Painter, encode_srgb};
use crate::{Monitor, Renderer, Result, Scene, Stats};
use glam::{DVec2, Vec3};
use std::collections::BTreeMap;
use std::sync::Arc;

/// A keyframe image costs about as much as this many frames.
const MIN_SPAN: usize = 4;
/// A turn of this many degrees counts as an octave. It widens the keyframe images.
const DEGREES_PER_OCTAVE: f64 = 60.0;
/// Where the skew changes, no frame stretches a keyframe image by more than this.
const MAX_DISTORTION: f64 = 1.5;
/// Colours fade from those of one end of a span to the other's. The span is shortened if that is
/// further than this from their true course, as a root mean square.
const MAX_FADE_ERROR: f32 = 0.018;
/// A keyframe image has room for a turned frame of this side.
const MAX_FRAME_SIDE: u32 = 8192;

/// The work that went into an animation.
#[derive(Default)]
pub(crate) struct Work {
    pub stats: Stats,
    pub keyframe_images: usize,
    pub assembled: usize,
    pub assembling: std::time::Duration,
    warnings: Vec<String>,
}

impl Work {
    /// Warnings differ from frame to frame only in their figures, so the first of each kind is kept.
    pub(super) fn add(&mut self, stats: &Stats, warnings: &[String], monitor: &dyn Monitor) {
        let kind = |warning: &str| warning.chars().filter(|letter| letter.is_alphabetic()).collect::<String>();
        self.stats.add(stats);
        for warning in warnings {
            if self.warnings.iter().all(|known| kind(known) != kind(warning)) {
                monitor.warn(warning);
                self.warnings.push(warning.clone());
            }
        }
    }
}

pub(super) struct SegmentRenderer {
    segment: Segment,
    /// Each frame's share of the way.
    shares: Vec<f64>,
    auto_exposure: AutoExposure,
    /// The frames at which spans end, in order.
    cuts: Vec<usize>,
    /// By their frames.
    keyframes: BTreeMap<usize, KeyframeImages>,
}

impl SegmentRenderer {
    pub fn new(
        segment: Segment,
        shares: Vec<f64>,
        may_assemble: bool,
        renderer: &mut Renderer,
        work: &mut Work,
        monitor: &dyn Monitor,
    ) -> Result<Self> {
        let auto_exposure = AutoExposure::measure(&segment, &shares, &mut renderer.engine, work, monitor)?;
        let mut this = Self { segment, shares, auto_exposure, cuts: Vec::new(), keyframes: BTreeMap::new() };
        if may_assemble && this.only_moves_a_picture() {
            this.cuts = this.cut(&mut renderer.engine)?;
        }
        Ok(this)
    }

    fn resolved(&self, frame: usize) -> Result<Resolved> {
        self.auto_exposure.resolved_at(&self.segment, self.shares[frame])
    }

    /// Whether every frame is a part of one flat picture, whose colours alone may change.
    fn only_moves_a_picture(&self) -> bool {
        let (segment, scene) = (&self.segment, &self.segment.from);
        let statistic = |scene: &Scene| match scene.style.colouring.needs {
            Needs::Statistic(statistic) => {
                // These two follow the view, and fade from one keyframe image to the next.
                let mut scene = scene.clone();
                scene.style.values.extend([("memory", 0.0), ("atom-from", 1.0)]);
                Some(StatisticRule::new(statistic, &Resolved::provisional(&scene, 1)))
            }
            _ => None,
        };
        segment.moves_camera()
            && !segment.changes_formula()
            && statistic(scene) == statistic(&segment.to.scene)
            && scene.projection == Projection::Flat
            && !scene.overlays.draws_anything()
            && scene.size.max_element() <= MAX_FRAME_SIDE
    }

    /// The frames at which spans end.
    fn cut(&self, engine: &mut Engine) -> Result<Vec<usize>> {
        let degrees = (self.segment.to.scene.view().rotate - self.segment.from.view().rotate).abs();
        let octave = 1.0 / self.segment.camera.octaves().hypot(degrees / DEGREES_PER_OCTAVE);
        let view = |frame: usize| self.segment.camera.view_at(self.shares[frame]);
        let mut cuts = vec![0];
        while let Some(start) = cuts.last().copied().filter(|start| start + 1 < self.shares.len()) {
            let within = self.shares.partition_point(|share| *share <= self.shares[start] + octave) - 1;
            let mut end = within.max(start + 1);
            while end - start >= MIN_SPAN
                && (view(start).distortion_to(&view(end)) > MAX_DISTORTION
                    || self.fade_error(start, end, engine)? > MAX_FADE_ERROR)
            {
                end = start + (end - start) * 3 / 4;
            }
            cuts.push(end);
        }
        Ok(cuts)
    }

    /// How far a fade between the colours of two frames strays from those of the frames between.
    fn fade_error(&self, start: usize, end: usize, engine: &mut Engine) -> Result<f32> {
        let share = |along: f32| self.shares[start] + f64::from(along) * (self.shares[end] - self.shares[start]);
        let probes = Vec::from_iter(self.auto_exposure.probes_round(share(0.5)).copied());
        let mut colours = |along: f32| -> Result<Vec<Vec3>> {
            let painter = engine.painter(&self.auto_exposure.resolved_at(&self.segment, share(along))?)?;
            engine.shader.shade(&painter, &probes)
        };
        let (first, last) = (colours(0.0)?, colours(1.0)?);
        // Uneven, so that whole turns of the palette cannot hide.
        [0.29, 0.53, 0.74].into_iter().try_fold(0.0, |worst: f32, along| {
            let error = |(at, truth): (usize, Vec3)| {
                encode_srgb(first[at].lerp(last[at], along)).distance_squared(encode_srgb(truth))
            };
            let squares: f32 = colours(along)?.into_iter().enumerate().map(error).sum();
            Ok(worst.max((squares / (3 * probes.len().max(1)) as f32).sqrt()))
        })
    }

    /// The ends of the `index`th span, the wider view first, if its frames are assembled.
    fn span(&self, index: usize) -> Option<[usize; 2]> {
        let [start, end] = [*self.cuts.get(index)?, *self.cuts.get(index + 1)?];
        let zoom = |frame: usize| self.segment.scene_at(self.shares[frame]).view().zoom.log2();
        (end - start >= MIN_SPAN).then(|| if zoom(start) <= zoom(end) { [start, end] } else { [end, start] })
    }

    /// The view of the keyframe image at `frame`. It covers every frame on the way to those of `narrower`.
    fn image_view(&self, view: View, frame: usize, narrower: &[usize]) -> View {
        let half = view.size.as_dvec2() / 2.0;
        // How far those frames reach past this one: to the left and down, and to the right and up.
        let mut before = DVec2::ZERO;
        let mut beyond = DVec2::ZERO;
        for other in narrower.iter().flat_map(|other| frame.min(*other)..=frame.max(*other)) {
            let other = self.segment.scene_at(self.shares[other]).view();
            let placement = view.placement_of(&other);
            for corner in [half, -half, half.with_x(-half.x), half.with_y(-half.y)] {
                let corner = placement.transform_point2(corner);
                before = before.max(-half - corner);
                beyond = beyond.max(corner - half);
            }
        }
        // Whole pixels, so that the keyframe's own frame is an exact halving, and one more for the filter.
        let [before, beyond] = [before, beyond].map(|margin| (margin - 1e-3).ceil() + 1.0);
        let size = (view.size + (before + beyond).as_uvec2()) * 2;
        let zoom = Decimal::from_log2(view.zoom.log2() + (2.0 * f64::from(view.size.y) / f64::from(size.y)).log2());
        View { centre: view.point_at((beyond - before) / 2.0), zoom, size, ..view }
    }

    /// The images of the span's end at `frame`, not yet rendered. Where it is a span's wider end, it
    /// has one in the narrower end's colours too.
    fn keyframe_images(&self, frame: usize, engine: &mut Engine) -> Result<KeyframeImages> {
        let index = self.cuts.partition_point(|cut| *cut < frame);
        let spans = [index.checked_sub(1), Some(index)].into_iter().filter_map(|index| self.span(index?));
        let narrower: Vec<usize> = spans.filter(|[wide, _]| *wide == frame).map(|[_, narrow]| narrow).collect();
        let mut scene = self.resolved(frame)?.scene().clone();
        let view = self.image_view(scene.view(), frame, &narrower);

        let mut looks = Vec::new();
        for look in std::iter::once(frame).chain(narrower) {
            let resolved = self.resolved(look)?;
            let mut painter = Painter::clone(&*engine.painter(&resolved)?);
            painter.look.magnification = resolved.scene().view().pixel_ratio_log2(&view).exp2() as f32;
            looks.push((look, Arc::new(painter)));
        }
        scene.set_view(view);
        Ok(KeyframeImages::new(Resolved::new(scene, Vec::new())?, looks, self.destination(frame)))
    }

    /// The view and the limit of the reference that serves a frame.
    fn destination(&self, frame: usize) -> (View, u64) {
        let limit = self.segment.likely_limit().max(self.auto_exposure.highest_limit());
        (self.segment.camera.visible_end(self.shares[frame]).clone(), limit)
    }

    /// A frame's scene, and its pixels in sRGB.
    pub fn frame(
        &mut self,
        frame: usize,
        renderer: &mut Renderer,
        work: &mut Work,
        monitor: &dyn Monitor,
    ) -> Result<(Scene, Vec<u8>)> {
        let scene = self.resolved(frame)?.scene().clone();
        let next_cut = self.cuts.partition_point(|cut| *cut <= frame).min(self.cuts.len().saturating_sub(1));
        if let Some(span) = next_cut.checked_sub(1).and_then(|index| self.span(index)) {
            let pixels = self.assemble(frame, &scene.view(), span, &mut renderer.engine, work, monitor)?;
            return Ok((scene, pixels));
        }
        self.keyframes.clear();
        let (view, limit) = self.destination(frame);
        renderer.engine.references.head_for(&view, limit);
        let picture = renderer.render(&scene, &OrbitOnly(monitor))?;
        work.add(picture.stats(), picture.warnings(), monitor);
        Ok((scene, picture.rows().bytes.clone()))
    }

    fn assemble(
        &mut self,
        frame: usize,
        view: &View,
        [wide, narrow]: [usize; 2],
        engine: &mut Engine,
        work: &mut Work,
        monitor: &dyn Monitor,
    ) -> Result<Vec<u8>> {
        let mut kept = std::mem::take(&mut self.keyframes);
        let mut images_at = |end: usize| kept.remove(&end).map_or_else(|| self.keyframe_images(end, engine), Ok);
        let (mut outer, mut inner) = (images_at(wide)?, images_at(narrow)?);
        drop(kept);

        let along = (self.shares[frame] - self.shares[wide]) / (self.shares[narrow] - self.shares[wide]);
        let mut job = Job::new(AssembleFrame::new(view, [(wide, &mut outer), (narrow, &mut inner)], along));
        let pixels = job.wait(engine, &OrbitOnly(monitor))?;
        for prepared in &job.task.rendered {
            let warnings = [prepared.warnings.clone(), engine.take_warnings()].concat();
            work.add(&engine.take_stats(prepared), &warnings, monitor);
            work.keyframe_images += 1;
        }
        work.assembled += 1;
        work.assembling += job.task.assembling;
        self.keyframes = BTreeMap::from([(wide, outer), (narrow, inner)]);
        Ok(pixels)
    }
}
