//! From the last points of an orbit to its sample, by the manual's definitions.

use super::super::follow::turns;
use super::dual::Dual;
use super::interior::Interior;
use super::number::Number;
use crate::number::FloatExp;
use crate::sample::{FARTHEST, Sample, status};
use glam::DVec2;
use std::f64::consts::LN_2;

/// The degree in the distance estimate of a step that has none.
const NOMINAL_DEGREE: f64 = 2.0;
/// A converging orbit's last step but one counts as no longer than this, so that its logarithm is negative.
const LONGEST_STEP: f64 = 0.99;
/// And as no shorter than this, which is 2⁻⁴³.
const SHORTEST_STEP: f64 = 512.0 * f64::EPSILON;

/// Why an orbit was followed no further.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Ending {
    Bounded(Interior),
    /// With ln|zₙ|, and the degree in its distance estimate.
    Escaped {
        log_modulus: f64,
        degree: f64,
    },
    /// With the last step's length over |zₙ|.
    Converged {
        relative_step: f64,
    },
    /// It began beyond the escape radius or met a division by zero, so only its count is defined.
    Abrupt,
}

/// The exact sample of a point, and how it changes nearby.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Exact {
    pub sample: Sample,
    pub ending: Ending,
    /// By the position on the screen, in pixels.
    pub smooth_gradient: DVec2,
    /// In radians a pixel.
    pub angle_slope: f64,
    /// Whether a fold passes within 1/50 pixel.
    pub is_near_fold: bool,
    /// Whether no seam, pole or chaos does.
    pub is_steady: bool,
}

/// The logarithm of a modulus, and its gradient on the screen.
#[derive(Clone, Copy)]
struct LogModulus {
    value: f64,
    gradient: DVec2,
}

impl LogModulus {
    fn of<N: Number>(number: &Dual<N>) -> Self {
        let gradient = if number.is_zero() { DVec2::ZERO } else { number.log_gradients()[0] };
        Self { value: number.rounded.log2() * LN_2, gradient }
    }

    fn clamped(self, least: f64, greatest: f64) -> Self {
        let value = self.value.clamp(least, greatest);
        if value == self.value { self } else { Self { value, gradient: DVec2::ZERO } }
    }

    /// ln|self|, as if it were a modulus itself.
    fn ln(self) -> Self {
        Self { value: self.value.abs().ln(), gradient: self.gradient / self.value }
    }

    /// The share of the way to `next` at which `threshold` lies, and that share's gradient.
    fn crossing(self, threshold: f64, next: Self) -> (f64, DVec2) {
        let rise = next.value - self.value;
        let share = (threshold - self.value) / rise;
        (share, -(self.gradient * (1.0 - share) + next.gradient * share) / rise)
    }
}

impl Exact {
    /// An orbit that has only a status and a count.
    pub(super) fn bare(status: u32, count: u32, ending: Ending) -> Self {
        Self {
            sample: Sample { status, count_low: count, ..Sample::default() },
            ending,
            smooth_gradient: DVec2::ZERO,
            angle_slope: 0.0,
            is_near_fold: false,
            is_steady: true,
        }
    }

    /// `measure` is what ended the orbit, and `degree` multiplies the distance estimate that comes from it.
    fn ended<N: Number>(self, z: &Dual<N>, smooth: (f64, DVec2), measure: LogModulus, degree: f64) -> Self {
        let sample = Sample {
            fraction: smooth.0 as f32,
            angle: turns(z.rounded.mantissa.arg()),
            distance: ((degree * measure.value.abs() / measure.gradient.length()) as f32).min(FARTHEST),
            normal: turns(measure.gradient.to_angle()),
            ..self.sample
        };
        Self { sample, smooth_gradient: smooth.1, angle_slope: z.log_gradients()[1].length(), ..self }
    }

    /// `degree` is that of the step from `previous` to `z`, if it has one.
    pub(super) fn escaped<N: Number>(
        count: u32,
        [previous, z]: [&Dual<N>; 2],
        radius: f64,
        degree: Option<f64>,
    ) -> Self {
        let last = LogModulus::of(z);
        let smooth = match degree {
            Some(degree) => (1.0 - (last.value / radius.ln()).log(degree), -last.ln().gradient / degree.ln()),
            None => LogModulus::of(previous).crossing(radius.ln(), last),
        };
        let degree = degree.unwrap_or(NOMINAL_DEGREE);
        let ending = Ending::Escaped { log_modulus: last.value, degree };
        Self::bare(status::ESCAPED, count, ending).ended(z, smooth, last, degree)
    }

    /// `steps` are the last two, of which only the second is shorter than `threshold`.
    pub(super) fn converged<N: Number>(count: u32, z: &Dual<N>, steps: [&Dual<N>; 2], threshold: f64) -> Self {
        let before = LogModulus::of(steps[0]).clamped(f64::MIN, LONGEST_STEP.ln());
        let last = LogModulus::of(steps[1]);
        let smooth = before
            .ln()
            .crossing((-threshold.ln()).ln(), last.clamped(threshold.powi(2).max(SHORTEST_STEP).ln(), 0.0).ln());
        let relative_step: FloatExp = steps[1].rounded / z.rounded;
        let ending = Ending::Converged { relative_step: relative_step.log2().exp2() };
        Self::bare(status::ESCAPED, count, ending).ended(z, smooth, last, NOMINAL_DEGREE)
    }
}
