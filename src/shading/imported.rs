//! The colourings of Kalles Fraktaler and Fractint, with which their files keep their look.

use super::choice;
use super::paint::{PALETTE_SIZE, Painter, decode_srgb, encode_srgb, fract};
use crate::sample::{Sample, join_count, saturated};
use glam::{Vec2, Vec3};
use std::f32::consts::{FRAC_2_PI, TAU};

/// Kalles Fraktaler measures slopes as if its picture were 640 by 360.
const KF_HEIGHT: f32 = 360.0;
/// A Fractint map has this many colours. Counts cycle through all but the first.
const MAP_COLOURS: f32 = 256.0;
/// Indices are clamped to this, so that they fit an integer.
const MAX_INDEX: f32 = 1e9;

/// The smooth count's slope. Kalles Fraktaler takes it from neighbouring pixels, and we from the distance estimate.
fn kf_slope(painter: &Painter, sample: &Sample) -> f32 {
    painter.look.height / KF_HEIGHT / painter.band_pixels(sample).max(1e-20)
}

/// The place in the palette that `kf-method` gives, in turns.
fn kf_turn(painter: &Painter, sample: &Sample) -> f32 {
    let parameters = painter.parameters();
    let fraction = if parameters.flat_bands == 0.0 { sample.fraction } else { 0.0 };
    let count = (painter.scaled_count(sample.count(), fraction) * parameters.count_scale).max(1e-20);
    let gradient = parameters.gradient_scale * kf_slope(painter, sample);
    let table_size = PALETTE_SIZE as f32;
    let rate = painter.look.turns_per_count;
    let value = match parameters.kf_method {
        choice::KF_SQRT => count.sqrt(),
        choice::KF_CBRT => count.cbrt(),
        choice::KF_FOURTH_ROOT => count.sqrt().sqrt(),
        choice::KF_LOG => count.max(1.0).ln(),
        choice::KF_LOG_LOG => count.ln_1p().ln_1p(),
        choice::KF_ATAN => count.atan(),
        choice::KF_DISTANCE => gradient.min(table_size),
        choice::KF_DISTANCE_LOG => gradient.ln_1p(),
        choice::KF_DISTANCE_SQRT => gradient.sqrt().min(table_size),
        choice::KF_DISTANCE_OR_COUNT if gradient.sqrt().min(table_size) * rate * table_size <= 1.0 => {
            gradient.sqrt().min(table_size)
        }
        choice::KF_DISTANCE_OR_COUNT => return painter.phase(sample.count(), sample.fraction, 1.0),
        _ => return painter.phase(sample.count(), fraction, 1.0),
    };
    value * rate
}

/// A function of the count or of its slope runs through the palette, and the slope shades it in sRGB.
pub fn kalles_fraktaler(painter: &Painter, sample: &Sample) -> Vec3 {
    let parameters = painter.parameters();
    let mut turn = fract(kf_turn(painter, sample)) + parameters.phase_strength * sample.angle;
    if parameters.stepped != 0.0 {
        turn = (turn * PALETTE_SIZE as f32).floor() / PALETTE_SIZE as f32;
    }
    let facing = -(TAU * (fract(sample.normal - parameters.light_angle / 360.0) - 0.5)).cos();
    let light = FRAC_2_PI * (facing * kf_slope(painter, sample) * parameters.slope_power).atan();
    let black_or_white = Vec3::splat(f32::from(light > 0.0));
    decode_srgb(encode_srgb(painter.palette(turn)).lerp(black_or_white, light.abs() * parameters.slope_ratio))
}

/// An index after `logmap`. It follows the logarithm of the count above a floor, or the square root if
/// `logmap` is negative, but no faster than one colour for each count.
fn log_mapped(painter: &Painter, index: f32) -> f32 {
    let parameters = painter.parameters();
    let floor = if parameters.logmap.abs() > 1.0 { parameters.logmap.abs() } else { 0.0 };
    let steps = MAP_COLOURS - if floor > 0.0 { 2.0 } else { 1.0 };
    let span = (parameters.count_limit - floor).max(2.0);
    let above = index.min(parameters.count_limit) - floor;
    if parameters.logmap < -1.0 {
        let rate = steps / span.sqrt();
        let above = above.max(0.0);
        return if above <= rate * rate { above + 1.0 } else { (rate * above.sqrt()).floor() + 1.0 };
    }
    let rate = steps / span.ln();
    if above <= 1.0 {
        1.0
    } else if parameters.logmap > 0.0 && above <= rate * above.ln() {
        above + f32::from(floor > 0.0 && parameters.fractint_release < 2002.0)
    } else {
        (rate * above.ln()).floor() + 1.0
    }
}

/// The colour of an index, from a palette of 256 steps.
fn map_colour(painter: &Painter, index: u32) -> Vec3 {
    let index = if painter.parameters().logmap == 0.0 { index } else { log_mapped(painter, index as f32) as u32 };
    let wrapped = if index == 0 { 0 } else { (index - 1) % (MAP_COLOURS as u32 - 1) + 1 };
    painter.palette((wrapped as f32 + 0.5) / MAP_COLOURS * painter.parameters().density)
}

/// The whole count picks a colour of the map, after `outside` has mixed the last z into it.
pub fn fractint(painter: &Painter, sample: &Sample) -> Vec3 {
    let parameters = painter.parameters();
    let origin = join_count([painter.look.origin_low, painter.look.origin_high]);
    let whole_count =
        saturated(sample.count().saturating_sub(origin)).saturating_add_signed(parameters.count_shift as i32).max(1);
    let count = whole_count as f32;
    let modulus = (painter.look.log_radius * painter.log_modulus_ratio(sample)).min(MAX_INDEX.ln()).exp();
    let z = Vec2::from_angle(TAU * (sample.angle - 0.5)) * -modulus;
    let sector = |turn: f32| (fract(turn) * parameters.sectors) as u32 + 1;
    let atan_colours = if parameters.fractint_release > 2002.0 { MAP_COLOURS } else { 180.0 };
    let mixed = match parameters.outside {
        choice::OUTSIDE_REAL => count + z.x.trunc() + 7.0,
        choice::OUTSIDE_IMAG => count + z.y.trunc() + 7.0,
        choice::OUTSIDE_MULT if z.y != 0.0 => (count * z.x / z.y).trunc(),
        choice::OUTSIDE_SUMM => count + (z.x + z.y).trunc(),
        choice::OUTSIDE_ATAN => ((1.0 - (2.0 * sample.angle - 1.0).abs()) * atan_colours).floor(),
        choice::OUTSIDE_DECOMP => return map_colour(painter, sector(sample.angle)),
        choice::OUTSIDE_ROOT => return map_colour(painter, sector(sample.angle + 0.5 / parameters.sectors)),
        _ => return map_colour(painter, whole_count),
    };
    let is_in_range = mixed >= 1.0 && mixed <= parameters.count_limit;
    map_colour(painter, if is_in_range { mixed as u32 } else { u32::from(parameters.fractint_release >= 1961.0) })
}

/// Rings of the least |z| of the orbit, as on page 60 of *The Beauty of Fractals*.
pub fn bof60(painter: &Painter, sample: &Sample) -> Vec3 {
    map_colour(painter, (75.0 * sample.statistic.min(20.0).exp2()) as u32)
}

/// The step at which |z| is least, as on its page 61.
pub fn bof61(painter: &Painter, sample: &Sample) -> Vec3 {
    map_colour(painter, sample.index)
}
