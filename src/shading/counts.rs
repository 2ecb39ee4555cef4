//! Colourings of the escape count.

use super::paint::{Painter, QUANTILES, Tables, decode_srgb, fract};
use crate::sample::Sample;
use glam::Vec3;
use std::f32::consts::TAU;

/// The palette, run through by the continuous escape count.
pub fn smooth_count(painter: &Painter, sample: &Sample) -> Vec3 {
    painter.count_colour(sample)
}

/// One colour for every point that escapes.
pub fn membership(painter: &Painter, _: &Sample) -> Vec3 {
    painter.ramp(1.0)
}

/// A flat colour for each band.
pub fn escape_time(painter: &Painter, sample: &Sample) -> Vec3 {
    painter.palette(painter.phase(sample.count(), 0.5, 1.0))
}

/// Dark bands for even counts, and light ones for odd.
pub fn level_sets(painter: &Painter, sample: &Sample) -> Vec3 {
    painter.ramp(if sample.count().is_multiple_of(2) { 0.3 } else { 0.92 })
}

/// Bands that repeat a few colours: one for each value of the count modulo `modulus`.
pub fn zebra(painter: &Painter, sample: &Sample) -> Vec3 {
    let modulus = painter.parameters().modulus;
    painter.palette((sample.count() % modulus as u64) as f32 / modulus)
}

/// The Miller–Rabin test. These three bases decide every number below 2³² (Jaeschke, 1993).
pub(super) fn is_prime(number: u32) -> bool {
    if number < 3 || number.is_multiple_of(2) {
        return number == 2;
    }
    let modulus = u64::from(number);
    // `number` − 1 is an odd number times 2^`twos`.
    let twos = (number - 1).trailing_zeros();
    let is_strong_probable_prime = |base: u64| {
        let mut power = 1;
        let mut passed = false;
        // Square and multiply: after each pass, `power` is base^((number − 1) >> bit).
        for bit in (1..32).rev() {
            power = power * power % modulus;
            if (number - 1) >> bit & 1 == 1 {
                power = power * base % modulus;
            }
            passed |= (bit == twos && power == 1) || (bit <= twos && power == modulus - 1);
        }
        passed || base == modulus
    };
    [2, 7, 61].into_iter().all(is_strong_probable_prime)
}

/// Bright bands where the count is prime, and dark ones elsewhere.
pub fn prime(painter: &Painter, sample: &Sample) -> Vec3 {
    let phase = painter.phase(sample.count(), 0.5, 1.0);
    let triangle_wave = (2.0 * fract(phase) - 1.0).abs();
    if u32::try_from(sample.count()).is_ok_and(is_prime) {
        painter.ramp(1.45 - 0.4 * triangle_wave)
    } else {
        painter.ramp(0.3 - 0.28 * triangle_wave)
    }
}

/// The count raised to the power `contrast`, from one end of the palette to the other.
pub fn contrast(painter: &Painter, sample: &Sample) -> Vec3 {
    painter.ramp((0.5 * painter.normalised_count(sample)).clamp(1e-20, 1.0).powf(painter.parameters().contrast))
}

/// The bands of `escape_time`, with a dark line along each edge.
pub fn level_curves(painter: &Painter, sample: &Sample) -> Vec3 {
    escape_time(painter, sample) * (1.0 - 0.97 * painter.line_coverage(sample.fraction, painter.band_pixels(sample)))
}

/// A sine wave of the count for each of red, green and blue, in place of a palette.
pub fn sinusoidal(painter: &Painter, sample: &Sample) -> Vec3 {
    let parameters = painter.parameters();
    let wave = |rate: f32, start: f32| {
        let turn = painter.phase(sample.count(), sample.fraction, rate) + start + parameters.offset;
        0.5 - 0.5 * (TAU * (fract(turn) - 0.5)).sin()
    };
    decode_srgb(Vec3::new(
        wave(parameters.red_rate, parameters.red_phase),
        wave(parameters.green_rate, parameters.green_phase),
        wave(parameters.blue_rate, parameters.blue_phase),
    ))
}

/// The share of the view whose counts are below the sample's.
fn rank(painter: &Painter, sample: &Sample) -> f32 {
    let scaled_count = painter.scaled_count(sample.count(), sample.fraction);
    let quantile = |index: usize| painter.tables.0[Tables::HISTOGRAM_START + index].x;
    // A binary search for the last quantile that is not above the count.
    let mut below = 0;
    for bit in (0..QUANTILES.ilog2()).rev() {
        if quantile(below + (1 << bit)) <= scaled_count {
            below += 1 << bit;
        }
    }
    let within = (scaled_count - quantile(below)) / (quantile(below + 1) - quantile(below)).max(1e-20);
    (below as f32 + within.clamp(0.0, 1.0)) / QUANTILES as f32
}

/// Histogram equalisation: each colour of the palette covers an equal area of the picture.
pub fn histogram(painter: &Painter, sample: &Sample) -> Vec3 {
    painter.ramp(rank(painter, sample) * painter.parameters().density)
}

#[cfg(test)]
mod tests {
    use super::is_prime;

    #[test]
    fn primality_agrees_with_trial_division() {
        // 3215031751 fools the bases 2, 3, 5 and 7.
        for number in (0..5000).chain(3_215_031_700..3_215_031_800).chain(3_999_999_900..=4_000_000_000u32) {
            let by_division = number > 1 && (2..=number.isqrt()).all(|divisor| number % divisor != 0);
            assert_eq!(is_prime(number), by_division, "{number}");
        }
    }
}
