//! Elementary functions in f64 without branches or calls, so that loops of them are vectorised. Each reduces
//! its argument to near 0 and sums a Taylor series, to within a few units in the last place.

use std::f64::consts::{FRAC_2_PI, FRAC_PI_2, FRAC_PI_4, LN_2, LOG2_E, PI, SQRT_2};

/// Adding this rounds a number to a whole one, which is then the low bits of the sum.
const ROUNDER: f64 = 1.5 * (1u64 << 52) as f64;
/// ln 2 and π/2 in parts, the first with so few bits that its multiples are exact.
const LN_2_PARTS: [f64; 2] = [0.693_147_180_369_123_8, 1.908_214_929_270_587_7e-10];
const HALF_PI_PARTS: [f64; 3] = [1.570_796_326_734_125_6, 6.077_100_506_303_966e-11, 2.022_266_248_795_950_6e-21];
/// Beyond this angle the reduction is no longer exact, and the result is NaN.
const MAX_ANGLE: f64 = 1e6;

const INVERSE_FACTORIALS: [f64; 18] = {
    let mut table = [1.0; 18];
    let mut n = 1;
    while n < table.len() {
        table[n] = table[n - 1] / n as f64;
        n += 1;
    }
    table
};

/// The sum of `coefficient`(n)·xⁿ for n below `terms`.
#[inline(always)]
fn series(x: f64, terms: usize, coefficient: impl Fn(usize) -> f64) -> f64 {
    (0..terms).rev().fold(0.0, |sum, n| sum * x + coefficient(n))
}

/// e^`rest` · 2^`octaves`, for a small rest and whole octaves. Overflow gives infinity.
#[inline(always)]
fn scaled_exp(rest: f64, octaves: f64) -> f64 {
    let scale = f64::from_bits((octaves.clamp(-1023.0, 1024.0) + (ROUNDER + 1023.0)).to_bits() << 52);
    series(rest, 14, |n| INVERSE_FACTORIALS[n]) * scale
}

#[inline(always)]
fn rounded(x: f64) -> f64 {
    (x + ROUNDER) - ROUNDER
}

#[inline(always)]
pub(super) fn exp(x: f64) -> f64 {
    let x = x.clamp(-800.0, 800.0);
    let octaves = rounded(x * LOG2_E);
    scaled_exp((x - octaves * LN_2_PARTS[0]) - octaves * LN_2_PARTS[1], octaves)
}

/// The whole octaves in a positive number, and the logarithm of what is left.
#[inline(always)]
fn split_log(x: f64) -> (f64, f64) {
    let biased_exponent = (x * SQRT_2).to_bits() >> 52;
    let octaves = f64::from_bits(ROUNDER.to_bits() | biased_exponent) - (ROUNDER + 1023.0);
    let mantissa = f64::from_bits(x.to_bits().wrapping_add(1f64.to_bits()).wrapping_sub(biased_exponent << 52));
    let ratio = (mantissa - 1.0) / (mantissa + 1.0);
    // Multiplying by zero passes on an infinity or a NaN.
    (octaves, 2.0 * ratio * series(ratio * ratio, 11, |n| 1.0 / (2 * n + 1) as f64) + 0.0 * x)
}

#[inline(always)]
pub(super) fn log(x: f64) -> f64 {
    let (octaves, rest) = split_log(x);
    if x < f64::MIN_POSITIVE { 0.0 } else { octaves * LN_2 + rest }
}

#[inline(always)]
pub(super) fn power(x: f64, power: f64) -> f64 {
    let (octaves, rest) = split_log(x);
    let whole = rounded(power * (octaves + rest * LOG2_E));
    // With the power in two parts, its product with the octaves is exact.
    let leading = f64::from_bits(power.to_bits() >> 20 << 20);
    let fraction = (leading * octaves - whole) + (power - leading) * octaves;
    if x < f64::MIN_POSITIVE { 0.0 } else { scaled_exp(fraction * LN_2 + power * rest, whole) }
}

/// The sine of x plus `quarters` of a turn.
#[inline(always)]
pub(super) fn sin(x: f64, quarters: u64) -> f64 {
    let turned = x * FRAC_2_PI + ROUNDER;
    let rest = HALF_PI_PARTS.iter().fold(x, |rest, part| rest - (turned - ROUNDER) * part);
    let quadrant = turned.to_bits().wrapping_add(quarters);
    let cos = series(-rest * rest, 9, |n| INVERSE_FACTORIALS[2 * n]);
    let sin = series(-rest * rest, 9, |n| INVERSE_FACTORIALS[2 * n + 1]) * rest;
    let size = if quadrant & 1 == 1 { cos } else { sin };
    if x.abs() < MAX_ANGLE { f64::from_bits(size.to_bits() ^ (quadrant & 2) << 62) } else { f64::NAN }
}

#[inline(always)]
pub(super) fn atan2(y: f64, x: f64) -> f64 {
    let is_steep = y.abs() > x.abs();
    let (small, large) = if is_steep { (x.abs(), y.abs()) } else { (y.abs(), x.abs()) };
    let is_near_diagonal = small > (SQRT_2 - 1.0) * large;
    let (rise, run, base) =
        if is_near_diagonal { (small - large, small + large, FRAC_PI_4) } else { (small, large, 0.0) };
    let tangent = rise / (run + f64::MIN_POSITIVE * f64::EPSILON);
    // Halving the angle halves the series' length.
    let half = tangent / (1.0 + (1.0 + tangent * tangent).sqrt());
    let mut angle = base + 2.0 * half * series(-half * half, 12, |n| 1.0 / (2 * n + 1) as f64);
    angle = if is_steep { FRAC_PI_2 - angle } else { angle };
    angle = if x < 0.0 { PI - angle } else { angle };
    if y < 0.0 { -angle } else { angle }
}

#[test]
fn each_agrees_with_the_standard_library() {
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..20_000 {
        let [x, y] = [(); 2].map(|()| (random.f64() - 0.5) * (18.0 * random.f64() - 10.0).exp2());
        let wide = (600.0 * random.f64() - 300.0).exp2();
        for (name, got, exact) in [
            ("exp", exp(x), x.exp()),
            ("log", log(wide), wide.ln()),
            ("log near 1", log(1.0 + x.abs()), (1.0 + x.abs()).ln()),
            ("power", power(wide, 1.925), wide.powf(1.925)),
            ("sin", sin(x, 0), x.sin()),
            ("cos", sin(x, 1), x.cos()),
            ("atan2", atan2(y, x), y.atan2(x)),
        ] {
            assert!(
                (got - exact).abs() <= 8.0 * f64::EPSILON * exact.abs(),
                "{name} of {x}, {y}, {wide}: {got}, not {exact}"
            );
        }
    }
    assert_eq!([atan2(0.0, 0.0), atan2(-0.0, -1.0), power(0.0, 2.5), exp(-1e9)], [0.0, PI, 0.0, 0.0]);
    assert_eq!(exp(1e9), f64::INFINITY);
}
