//! What every colouring shares, and the way from a pixel's samples to its colour.
//! The twin of `shaders/shading/paint.wgsl` and `main.wgsl`.
//!
//! A *band* is the set of points with one escape count n. The palette is a ring, so a position in it
//! is given in *turns*. All colours are in linear RGB until a pixel is finished.

use super::{ColouringRef, Interior, Palette, Parameters, Texture, choice};
use crate::layout::shared_struct;
use crate::sample::{Sample, join_count, status};
use glam::{Vec3, Vec4};
use std::f32::consts::TAU;
use std::sync::Arc;

pub(super) const PALETTE_SIZE: usize = 1024;
/// The histogram holds the scaled counts that cut the picture into this many equal areas, and one
/// more for the end.
pub(crate) const QUANTILES: usize = 256;

shared_struct! {
    /// The numbers that colouring needs beyond the samples.
    struct Look {
        /// `count-origin`, as the two words of a whole number and a fraction.
        origin_low: u32,
        origin_high: u32,
        origin_fraction: f32,
        /// What the samples' distances are multiplied by, to be in this picture's pixels.
        magnification: f32,
        /// What is added to their normals, in turns, to be in this picture's directions.
        rotation: f32,
        /// The linear transfer's palette turns for each step of the count.
        turns_per_count: f32,
        /// p, ln p, and ln R for the escape radius R.
        power: f32,
        log_power: f32,
        log_radius: f32,
        /// The picture's height in pixels, so that effects keep their share of it at any size.
        height: f32,
        /// See [`Palette::ramp_end`].
        ramp_end: f32,
        /// The side of the texture's largest mip level.
        texture_size: u32,
        parameters: Parameters,
    }
}

/// The palette, then the histogram, as the shader indexes them.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Tables(pub Vec<Vec4>);

impl Tables {
    pub const HISTOGRAM_START: usize = PALETTE_SIZE;

    pub fn new(palette: &Palette, parameters: &Parameters, quantiles: &[f32]) -> Self {
        let colours = palette.samples(parameters, PALETTE_SIZE).map(|colour| colour.extend(1.0));
        Self(colours.chain(quantiles.iter().map(|quantile| Vec4::splat(*quantile))).collect())
    }
}

/// A finished pixel: sRGB in 16 bits, and its first sample's distance from the set.
#[repr(C)]
#[derive(Clone, Copy, Debug, Default, PartialEq, bytemuck::Pod, bytemuck::Zeroable)]
pub(crate) struct Pixel {
    pub rgb: [u16; 3],
    /// [`Self::UNFINISHED`], [`Self::BOUNDED`], or 1 + the distance in 1/256 pixel, saturated.
    pub clearance: u16,
}

impl Pixel {
    pub const UNFINISHED: u16 = 0;
    pub const BOUNDED: u16 = u16::MAX;

    /// From the mean colour of these samples, in linear light.
    pub fn new(mean: Vec3, first: &Sample, extra: &[Sample]) -> Self {
        let rgb = (encode_srgb(mean) * 65_535.0 + 0.5).to_array().map(|value| value as u16);
        Self { rgb, clearance: Self::clearance(first, extra) }
    }

    /// The `clearance` of a pixel with these samples.
    #[inline]
    pub fn clearance(first: &Sample, extra: &[Sample]) -> u16 {
        if first.status == status::RUNNING || extra.iter().any(|sample| sample.status == status::RUNNING) {
            Self::UNFINISHED
        } else if first.escaped() {
            1 + (first.distance * 256.0).min(65_000.0) as u16
        } else {
            Self::BOUNDED
        }
    }
}

pub(crate) fn decode_srgb(colour: Vec3) -> Vec3 {
    colour.map(|value| if value <= 0.04045 { value / 12.92 } else { ((value + 0.055) / 1.055).powf(2.4) })
}

pub(crate) fn encode_srgb(colour: Vec3) -> Vec3 {
    colour.map(|value| if value <= 0.003_130_8 { value * 12.92 } else { 1.055 * value.powf(1.0 / 2.4) - 0.055 })
}

pub(super) fn fract(value: f32) -> f32 {
    value - value.floor()
}

pub(super) fn smoothstep(start: f32, end: f32, value: f32) -> f32 {
    let t = ((value - start) / (end - start)).clamp(0.0, 1.0);
    t * t * (3.0 - 2.0 * t)
}

/// Rises from −1 to 1 like tanh, for the price of a square root.
pub(super) fn sigmoid(value: f32) -> f32 {
    let bounded = value.clamp(-1e4, 1e4);
    bounded / (1.0 + bounded * bounded).sqrt()
}

/// The top 24 bits of a fixed-point fraction, which are all that an f32 can hold, as a number below 1.
fn turn_from_fixed(bits: u32) -> f32 {
    (bits >> 8) as f32 / 16_777_216.0
}

/// Everything that decides a sample's colour.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Painter {
    pub colouring: ColouringRef,
    /// The values of the parameters that a user's colouring declares.
    pub declared_values: Vec<f32>,
    pub interior: &'static Interior,
    pub look: Look,
    pub tables: Tables,
    pub texture: Option<Arc<Texture>>,
}

impl Painter {
    pub(super) fn parameters(&self) -> &Parameters {
        &self.look.parameters
    }

    /// The palette's colour at `turn`, moved by the `offset` parameter.
    pub(super) fn palette(&self, turn: f32) -> Vec3 {
        let position = fract(turn + self.parameters().offset) * PALETTE_SIZE as f32;
        let entry = |index: usize| self.tables.0[index % PALETTE_SIZE].truncate();
        let index = position as u32;
        entry(index as usize).lerp(entry(index as usize + 1), position - index as f32)
    }

    /// The palette from one end, at 0, to the other, at 1.
    pub(super) fn ramp(&self, along: f32) -> Vec3 {
        self.palette(along * self.look.ramp_end)
    }

    /// Unrelated colours for neighbouring integers, by steps of the golden ratio round the palette.
    pub(super) fn distinct_colour(&self, index: u32) -> Vec3 {
        // 2³² over the golden ratio. Whole turns wrap away.
        self.palette(turn_from_fixed(index.wrapping_mul(0x9e37_79b9)))
    }

    /// The smooth count less `count-origin`, in units of `count-scale`. The integers are subtracted
    /// first, so that the fraction survives at any count.
    pub(super) fn scaled_count(&self, count: u64, fraction: f32) -> f32 {
        let from_origin =
            (count.cast_signed() - join_count([self.look.origin_low, self.look.origin_high]).cast_signed()) as f32;
        (from_origin + fraction - self.look.origin_fraction) / self.parameters().count_scale
    }

    /// The scaled count from 0, at the origin, to 1, at the count that only a hundredth of the view exceeds.
    pub(super) fn normalised_count(&self, sample: &Sample) -> f32 {
        // `auto` sets `count-turns` so that this count comes 0.85 of a turn along the log transfer.
        let top = (0.85 / self.parameters().count_turns).min(60.0).exp2() - 1.0;
        (self.scaled_count(sample.count(), sample.fraction) * self.parameters().density / top).max(0.0)
    }

    /// The position of a count in the palette, in turns, by the `transfer` function. It runs `rate`
    /// times as fast as usual.
    pub fn phase(&self, count: u64, fraction: f32, rate: f32) -> f32 {
        let parameters = self.parameters();
        if parameters.transfer == choice::TRANSFER_LINEAR {
            // Whole turns wrap away in fixed point, so the thousandth turn is as smooth as the first.
            let turns = self.look.turns_per_count * rate;
            let step = (fract(turns) * 4_294_967_296.0) as u32;
            let whole = (count as u32).wrapping_sub(self.look.origin_low).wrapping_mul(step);
            return turn_from_fixed(whole) + (fraction - self.look.origin_fraction) * turns;
        }
        let scaled_count = self.scaled_count(count, fraction);
        let turns = if parameters.transfer == choice::TRANSFER_SQRT {
            (3.0 * scaled_count.abs() + 1.0).sqrt() - 1.0
        } else {
            (scaled_count.abs() + 1.0).log2()
        };
        turns.copysign(scaled_count) * parameters.count_turns * parameters.density * rate
    }

    /// The palette's colour for the smooth count.
    pub(super) fn count_colour(&self, sample: &Sample) -> Vec3 {
        self.palette(self.phase(sample.count(), sample.fraction, 1.0))
    }

    /// The width of the sample's band, in pixels.
    pub(super) fn band_pixels(&self, sample: &Sample) -> f32 {
        sample.distance * self.look.log_power / self.look.power
    }

    /// ln|zₙ| / ln R, from 1 at a band's inner edge to p at its outer one.
    pub(super) fn log_modulus_ratio(&self, sample: &Sample) -> f32 {
        (self.look.log_power * (1.0 - sample.fraction)).exp()
    }

    /// The length of one turn of the final angle, in pixels.
    pub(super) fn turn_pixels(&self, sample: &Sample) -> f32 {
        TAU * sample.distance / (self.look.power * self.look.log_radius * self.log_modulus_ratio(sample))
    }

    /// How much of a pixel at `position` is covered by lines drawn at its whole values, which are
    /// `spacing` pixels apart. Lines too close to tell apart fade out.
    pub(super) fn line_coverage(&self, position: f32, spacing: f32) -> f32 {
        let width = self.parameters().line_width;
        let pixels_from_line = (0.5 - (fract(position) - 0.5).abs()) * spacing;
        (0.5 * width + 0.5 - pixels_from_line).clamp(0.0, width.min(1.0)) * smoothstep(1.0, 3.0 + 3.0 * width, spacing)
    }

    /// The `interior-colour` parameter.
    pub(super) fn interior_colour(&self) -> Vec3 {
        // The parameter holds 0xRRGGBB.
        let [_, channels @ ..] = (self.parameters().interior_colour as u32).to_be_bytes();
        decode_srgb(Vec3::from(channels.map(f32::from)) / 255.0)
    }

    /// Slope shading: lights `colour` as a surface that falls away from the set, with a diffuse and
    /// a specular term.
    fn lit(&self, colour: Vec3, sample: &Sample) -> Vec3 {
        let steepness = self.parameters().relief;
        let from_light = fract(sample.normal - self.parameters().light_angle / 360.0);
        // The half turn and the sign cancel. They are the shader's, whose cos is only accurate from −π to π.
        let facing = (TAU * (from_light - 0.5)).cos() * -steepness;
        // The light stands 45° above the plane. Level ground keeps its colour.
        let diffuse = ((1.0 + facing) / (1.0 + steepness * steepness).sqrt()).max(0.0);
        let specular = (0.5 * diffuse * diffuse).powi(8) * steepness.min(1.0);
        colour * (0.12 + 0.88 * diffuse) + (0.5 * colour.max_element() + 0.02) * specular
    }

    /// The sample with its distance and its normal as this picture sees them.
    #[inline]
    pub fn in_picture(&self, sample: &Sample) -> Sample {
        Sample {
            distance: sample.distance * self.look.magnification,
            normal: sample.normal + self.look.rotation,
            ..*sample
        }
    }

    /// The colour that the colouring or the interior mode gives such a sample.
    ///
    /// # Panics
    /// For a user's colouring, which only an adapter can run.
    #[inline]
    pub fn unlit(&self, sample: &Sample) -> Vec3 {
        let twins = if sample.escaped() { self.colouring.twins.as_ref() } else { Some(&self.interior.twins) };
        (twins.expect("a built-in colouring").rust)(self, sample)
    }

    /// A sample's colour in linear light: its colouring, then relief and outline.
    pub fn shade(&self, sample: &Sample) -> Vec3 {
        let sample = &self.in_picture(sample);
        let mut colour = self.unlit(sample);
        if !sample.escaped() {
            return colour;
        }
        if self.parameters().relief > 0.0 {
            colour = self.lit(colour, sample);
        }
        if self.parameters().outline > 0.0 {
            colour *= sigmoid(sample.distance / self.parameters().outline).powi(2);
        }
        colour.clamp(Vec3::ZERO, Vec3::ONE)
    }

    /// Averages a pixel's samples in linear light.
    pub fn pixel(&self, first: &Sample, extra: &[Sample]) -> Pixel {
        let samples = std::iter::once(first).chain(extra);
        let mean = samples.map(|sample| self.shade(sample)).sum::<Vec3>() / (1 + extra.len()) as f32;
        Pixel::new(mean, first, extra)
    }
}
