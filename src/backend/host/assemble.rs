//! Assembles a zoom's frame from keyframe images. The twin of `shaders/picture/assemble.wgsl`.

use crate::backend::Image;
use crate::backend::batch::{Blend, FrameBatch};
use crate::shading::{decode_srgb, encode_srgb};
use crate::{Error, Result};
use glam::{UVec2, Vec2, Vec3, Vec3A};
use rayon::prelude::*;
use std::sync::LazyLock;

/// sRGB is nearly straight against the square root of light, so a table of this length is exact.
const ENCODING_STEPS: usize = 4096;

static DECODING: LazyLock<[f32; 256]> =
    LazyLock::new(|| std::array::from_fn(|value| decode_srgb(Vec3::splat(value as f32 / 255.0)).x));
static ENCODING: LazyLock<[u8; ENCODING_STEPS]> = LazyLock::new(|| {
    let light = |step: usize| ((step as f32 + 0.5) / ENCODING_STEPS as f32).powi(2);
    std::array::from_fn(|step| (encode_srgb(Vec3::splat(light(step))).x * 255.0).round() as u8)
});

/// An image with the table that decodes it.
#[derive(Clone, Copy)]
struct Sampler<'a> {
    size: UVec2,
    texels: &'a [[u8; 4]],
    decoding: &'a [f32; 256],
}

impl<'a> Sampler<'a> {
    fn of(image: &'a Image) -> Result<Self> {
        match image {
            Image::Host { size, bytes } => Ok(Self { size: *size, texels: bytes.as_chunks().0, decoding: &DECODING }),
            Image::Device(_) => Err(Error::Gpu("an image on the GPU cannot be used by the CPU".into())),
        }
    }

    /// In linear light, at a place in texels from the corner.
    #[inline(always)]
    fn bilinear(self, place: Vec2) -> Vec3A {
        let place = (place - 0.5).max(Vec2::ZERO).min(self.size.as_vec2() - 1.01);
        let texel = place.as_ivec2();
        let share = place - texel.as_vec2();
        let width = self.size.x as usize;
        let at = texel.y as usize * width + texel.x as usize;
        let light = |at: usize| {
            let [red, green, blue, _] = self.texels[at];
            Vec3A::from_array([red, green, blue].map(|value| self.decoding[usize::from(value)]))
        };
        let row = |at: usize| light(at).lerp(light(at + 1), share.x);
        row(at).lerp(row(at + width), share.y)
    }
}

#[inline(always)]
fn assembled(blend: &Blend, [outer, recoloured, inner]: [Sampler<'_>; 3], pixel: Vec2) -> Vec3A {
    let on_outer = blend.outer_corner + (blend.outer_step * pixel.x + blend.outer_row_step * pixel.y);
    let on_inner = blend.inner_corner + (blend.inner_step * pixel.x + blend.inner_row_step * pixel.y);
    let from_edge = on_inner.min(blend.inner_size - on_inner).min_element();
    let cover = ((from_edge - 1.0) / blend.feather).clamp(0.0, 1.0);
    let mut arriving = Vec3A::ZERO;
    if cover > 0.0 {
        let reach = blend.inner_reach;
        arriving += (inner.bilinear(on_inner + reach) + inner.bilinear(on_inner - reach)) * (0.25 * cover);
        arriving +=
            (inner.bilinear(on_inner + reach.perp()) + inner.bilinear(on_inner - reach.perp())) * (0.25 * cover);
    }
    if cover < 1.0 {
        arriving += recoloured.bilinear(on_outer) * (1.0 - cover);
    }
    outer.bilinear(on_outer).lerp(arriving, blend.along)
}

pub(super) fn assemble(batch: &FrameBatch) -> Result<Vec<u8>> {
    let FrameBatch { blend, images: [outer, recoloured, inner] } = batch;
    let samplers = [Sampler::of(outer)?, Sampler::of(recoloured)?, Sampler::of(inner)?];
    let encoding = &*ENCODING;
    let encode = |light: f32| encoding[((light.sqrt() * ENCODING_STEPS as f32) as usize).min(ENCODING_STEPS - 1)];
    let mut bytes = vec![0; 4 * blend.size.element_product() as usize];
    bytes.par_chunks_mut(4 * blend.size.x as usize).enumerate().for_each(|(row, pixels)| {
        let y = (blend.first_row as usize + row) as f32;
        for (x, pixel) in pixels.as_chunks_mut().0.iter_mut().enumerate() {
            let light = assembled(blend, samplers, Vec2::new(x as f32, y) + 0.5);
            *pixel = [encode(light.x), encode(light.y), encode(light.z), u8::MAX];
        }
    });
    Ok(bytes)
}
