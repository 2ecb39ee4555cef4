//! How finely direct iteration must round to keep the accuracy promise.

use crate::scene::{Formula, View};
use glam::DVec2;
use num_complex::Complex64;

/// Each pixel holds the exact value of some point this near its centre, in pixels.
pub(crate) const PROMISE_PIXELS: f64 = 0.02;
/// Where the picture is flat, the smooth count may be off by this much as well.
pub(crate) const PROMISE_SMOOTH: f64 = 0.01;

/// The largest relative error of one step that the view can bear.
pub(super) fn max_rounding_error(formula: &Formula, view: &View, escape_radius: f64) -> f64 {
    let pixel = view.pixel_log2().exp2();
    let largest = (view.centre.to_complex().norm() + view.extent() * pixel).max(1.0);
    // An orbit's errors amount to moving its pixel by a few roundings.
    let bearable = PROMISE_PIXELS * pixel / (4.0 * largest);
    match &formula.julia {
        Some(c) if bearable > f64::EPSILON && formula.is_multibrot() => {
            let probe = Probe { c: c.to_complex(), power: formula.power, pixel, escape_radius };
            bearable.min(probe.bearable_in(view))
        }
        _ => bearable,
    }
}

/// That does not hold for Julia sets: orbits forget their start as they pass the critical point
/// or a parabolic one, and c's own rounding acts at every step. So a few are followed with their errors.
struct Probe {
    c: Complex64,
    power: f64,
    pixel: f64,
    escape_radius: f64,
}

impl Probe {
    fn bearable_in(&self, view: &View) -> f64 {
        const SIDE: u32 = 8;
        let centre = view.centre.to_complex();
        let spread = (0..SIDE * SIDE).map(|index| {
            let place = |cell: u32, pixels: u32| ((f64::from(cell) + 0.5) / f64::from(SIDE) - 0.5) * f64::from(pixels);
            let position = DVec2::new(place(index % SIDE, view.size.x), place(index / SIDE, view.size.y));
            (centre + view.offset_at(position).to_complex(), 2_000)
        });
        let critical =
            (0..8).map(|index| (Complex64::from_polar(self.pixel * 0.25 * 2f64.powi(index), index.into()), 20_000));
        spread.chain(critical).map(|(start, steps)| self.bearable_from(start, steps)).fold(f64::INFINITY, f64::min)
    }

    fn bearable_from(&self, mut z: Complex64, steps: u32) -> f64 {
        let (mut by_pixel, mut by_c, mut variance) = (self.pixel, Complex64::ZERO, z.norm_sqr());
        let stop = self.escape_radius.min(super::overflow_radius(self.power));
        for _ in 0..steps {
            if z.norm() > stop || !(1e-100..1e20).contains(&by_pixel) {
                break;
            }
            let lower =
                if self.power.fract() == 0.0 { z.powu(self.power as u32 - 1) } else { z.powf(self.power - 1.0) };
            let slope = lower * self.power;
            variance = variance * slope.norm_sqr() + (lower * z).norm_sqr().max(self.c.norm_sqr());
            (by_pixel, by_c, z) = (by_pixel * slope.norm(), by_c * slope + self.c, lower * z + self.c);
        }
        let unseen = if z.norm() > stop { PROMISE_SMOOTH * z.norm() * z.norm().ln() * self.power.ln() } else { 1e-3 };
        0.5 * (PROMISE_PIXELS * by_pixel + unseen) / (2.0 * variance.sqrt() + by_c.norm())
    }
}
