//! Frames over time. A frame follows from its index alone, so any share of them can be made apart.

mod assemble;
mod auto_exposure;
mod geodesic;
mod keyframe_images;
mod segment;
mod segment_renderer;
mod sweep;

pub(crate) use segment::{Easing, Keyframe};
pub(crate) use segment_renderer::Work;

use crate::monitor::{Progress, Stage};
use crate::scene::AutoRules;
use crate::shading::{Texture, decode_srgb, encode_srgb};
use crate::{Error, Monitor, Options, Renderer, Result, Scene};
use glam::Vec3;
use rayon::prelude::*;
use segment::Segment;
use segment_renderer::SegmentRenderer;
use std::ops::Range;

pub(crate) const MAX_FRAMES: usize = 1_000_000;
/// A frame is in memory whole.
const MAX_PIXELS: u64 = 1 << 27;
/// The pace of a segment that is given no time.
const SECONDS_PER_OCTAVE: f64 = 0.8;
const MIN_SECONDS: f64 = 3.0;
const SWEEP_SECONDS: f64 = 8.0;

/// How long an animation is, where its keyframes are not to decide.
#[derive(Clone, Copy)]
pub(crate) struct Timing {
    pub fps: f64,
    pub frames: Option<usize>,
    /// Whether the last keyframe stands for the first frame of the next round, and so is left out.
    pub loops: bool,
}

pub(crate) struct Animation {
    /// At least two.
    keyframes: Vec<Keyframe>,
    /// When each is reached, in frames.
    arrivals: Vec<f64>,
    pub frames: usize,
    pub fps: f64,
}

impl Animation {
    /// All frames have the size of the first of `keyframes`.
    pub fn new(mut keyframes: Vec<Keyframe>, timing: Timing) -> Result<Self> {
        let size = keyframes[0].scene.size;
        if size.as_u64vec2().element_product() > MAX_PIXELS {
            return Err(Error::invalid("size", format!("a frame is limited to {MAX_PIXELS} pixels")));
        }
        // A view that follows its formula would otherwise move with it.
        for Keyframe { scene, .. } in &mut keyframes {
            scene.size = size;
            scene.set_view(scene.view());
        }
        let mut arrivals = vec![0.0];
        for pair in keyframes.windows(2) {
            sweep::check(&pair[0].scene.formula, &pair[1].scene.formula)?;
            let segment = &Segment::joining(&pair[0].scene, &pair[1])[0];
            let least = if segment.moves_camera() && !segment.changes_formula() { MIN_SECONDS } else { SWEEP_SECONDS };
            let seconds = pair[1].seconds.unwrap_or((segment.camera.octaves() * SECONDS_PER_OCTAVE).max(least));
            arrivals.push(arrivals[arrivals.len() - 1] + seconds);
        }
        let seconds = arrivals[arrivals.len() - 1];
        let frames = timing.frames.unwrap_or(((seconds * timing.fps).round() as usize).max(2));
        if frames > MAX_FRAMES {
            let reason = format!("{seconds:.0} seconds at {} a second are past the limit of {MAX_FRAMES}", timing.fps);
            return Err(Error::invalid("frames", format!("{reason}; give fewer")));
        }
        let last = (frames - usize::from(!timing.loops)) as f64;
        arrivals.iter_mut().for_each(|arrival| *arrival = *arrival / seconds * last);
        Ok(Self { keyframes, arrivals, frames, fps: timing.fps })
    }

    pub fn size(&self) -> glam::UVec2 {
        self.keyframes[0].scene.size
    }

    /// The `index`th of `count` runs of frames, as even as they can be.
    pub fn shard(&self, index: usize, count: usize) -> Range<usize> {
        self.frames * index / count..self.frames * (index + 1) / count
    }

    /// The same as an earlier release would have made it.
    pub fn with_first_auto_rules(&self) -> Self {
        let mut keyframes = self.keyframes.clone();
        keyframes.iter_mut().for_each(|keyframe| keyframe.scene.keep_first_auto_rules());
        Self { keyframes, arrivals: self.arrivals.clone(), ..*self }
    }

    /// All that decides its frames, as text.
    pub fn description(&self) -> String {
        let keyframe = |(keyframe, arrival): (&Keyframe, &f64)| {
            let Keyframe { scene, easing, julia_turns, julia_pivot: pivot, .. } = keyframe;
            let ramp = if *easing == Easing::Linear { String::new() } else { format!(" at {} a second", self.fps) };
            let way = format!("{}{ramp}, {julia_turns} turns round {},{}", easing.stored_name(), pivot.re, pivot.im);
            // An image may change under its name. One that cannot be read is reported with the first frame.
            let image = scene.style.texture_file().and_then(|file| Texture::load(file, &scene.style.palette()).ok());
            let image = image.map(|it| format!(", image {}", crc32fast::hash(bytemuck::cast_slice(&it.texels))));
            let has_current_rules = scene.auto_rules == AutoRules::Current && scene.depends_on_auto_rules();
            let rules = if has_current_rules { ", auto of format 2" } else { "" };
            format!("frame {arrival}: {way}{}{rules}: {}\n", image.unwrap_or_default(), scene.to_flags())
        };
        format!(
            "{} frames\n{}",
            self.frames,
            self.keyframes.iter().zip(&self.arrivals).map(keyframe).collect::<String>()
        )
    }

    /// The share of the time to the keyframe `to` that has passed at a frame.
    fn time_of(&self, frame: usize, to: usize) -> f64 {
        let length = self.arrivals[to] - self.arrivals[to - 1];
        if length > 0.0 { (frame as f64 - self.arrivals[to - 1]) / length } else { 1.0 }
    }

    /// The keyframe that a frame is on the way to, and all the frames that are.
    fn segment_of(&self, frame: usize) -> (usize, Range<usize>) {
        let last = self.keyframes.len() - 1;
        let to = self.arrivals.partition_point(|arrival| *arrival <= frame as f64).min(last);
        let end = if to == last { self.frames } else { self.arrivals[to].ceil() as usize };
        (to, self.arrivals[to - 1].ceil() as usize..end)
    }
}

/// Makes an animation's frames. In order is the fastest.
pub(crate) struct Animator<'a> {
    animation: &'a Animation,
    may_assemble: bool,
    renderer: Renderer,
    /// The keyframe being approached, and the one or two segments that lead there.
    current: Option<(usize, Vec<SegmentRenderer>)>,
    pub work: Work,
}

impl<'a> Animator<'a> {
    pub fn new(animation: &'a Animation, options: Options, may_assemble: bool) -> Result<Self> {
        // Where only the palette moves, nothing is iterated twice.
        let keep_samples =
            animation.keyframes.windows(2).any(|pair| pair[0].scene.differs_only_in_palette(&pair[1].scene));
        let renderer = Renderer::new(Options { keep_samples, ..options })?;
        Ok(Self { animation, may_assemble, renderer, current: None, work: Work::default() })
    }

    /// Measures the way to the keyframe `to`, which takes these `frames`.
    fn begin_segments(
        &mut self,
        to: usize,
        frames: Range<usize>,
        monitor: &dyn Monitor,
    ) -> Result<Vec<SegmentRenderer>> {
        let animation = self.animation;
        let (from, keyframe) = (&animation.keyframes[to - 1].scene, &animation.keyframes[to]);
        let seconds = (animation.arrivals[to] - animation.arrivals[to - 1]) / animation.fps;
        self.renderer.forget();
        let mut segments = Vec::new();
        for segment in Segment::unskewed(from, keyframe, Progress::new(monitor, Stage::Survey))? {
            let shares =
                frames.clone().map(|frame| segment.progress_at(animation.time_of(frame, to), seconds)).collect();
            segments.push(SegmentRenderer::new(
                segment,
                shares,
                self.may_assemble,
                &mut self.renderer,
                &mut self.work,
                monitor,
            )?);
        }
        // These frames share their samples, which adaptive sampling must choose by the same frame in every shard.
        if from.differs_only_in_palette(&keyframe.scene) {
            segments[0].frame(0, &mut self.renderer, &mut self.work, monitor)?;
        }
        Ok(segments)
    }

    /// A frame's scene, and its pixels in sRGB.
    pub fn frame(&mut self, frame: usize, monitor: &dyn Monitor) -> Result<(Scene, Vec<u8>)> {
        let (to, frames) = self.animation.segment_of(frame);
        let kept = self.current.take().filter(|(current, _)| *current == to);
        let segments = match kept {
            Some((_, segments)) => segments,
            None => self.begin_segments(to, frames.clone(), monitor)?,
        };
        let (_, segments) = self.current.insert((to, segments));
        let time = self.animation.time_of(frame, to);
        let mut draw = |segment: &mut SegmentRenderer| {
            segment.frame(frame - frames.start, &mut self.renderer, &mut self.work, monitor)
        };
        let (mut scene, pixels) = match &mut segments[..] {
            [first, second] if time > 0.0 && time < 1.0 => dissolved(draw(first)?, draw(second)?, time as f32),
            [_, second] if time > 0.0 => draw(second)?,
            segments => draw(&mut segments[0])?,
        };
        scene.style.anchor_texture();
        Ok((scene, pixels))
    }

    /// How many reference orbits have been computed.
    pub fn references(&self) -> u64 {
        self.renderer.engine.references.computed
    }
}

/// Mixes two frames in linear light. The scene is that of the stronger.
fn dissolved(mut first: (Scene, Vec<u8>), second: (Scene, Vec<u8>), share: f32) -> (Scene, Vec<u8>) {
    let linear = |pixel: &[u8]| decode_srgb(Vec3::from_array([0, 1, 2].map(|at| f32::from(pixel[at]) / 255.0)));
    let weight = share * share * (3.0 - 2.0 * share);
    first.1.par_chunks_mut(3).zip(second.1.par_chunks(3)).for_each(|(pixel, other)| {
        let mixed = encode_srgb(linear(pixel).lerp(linear(other), weight)) * 255.0 + 0.5;
        pixel.copy_from_slice(&mixed.to_array().map(|value| value as u8));
    });
    (if share < 0.5 { first.0 } else { second.0 }, first.1)
}
