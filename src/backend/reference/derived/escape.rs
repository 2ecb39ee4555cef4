//! From the end of a derived formula's orbit to its sample. The twin of `shaders/derived/escape.wgsl`.
//!
//! - After a step of degree p, the smooth count is that of z^p + c.
//! - After a step with no degree above 1, it is interpolated between ln|zₙ₋₁| and ln|zₙ|.
//! - At convergence, it is interpolated between ln ln(1/d) for the last two movements d. That is continuous
//!   whatever the order of convergence.
//!
//! In the distance estimate, the gradient Jᵀz/|z| of |z| stands for the derivative.

use super::{State, Stepper};
use crate::backend::reference::escape::wrap_turns;
use crate::backend::tuning::MIN_MOVEMENT_LOG2;
use crate::formula::NOMINAL_DEGREE;
use crate::number::FloatExp;
use crate::sample::{FARTHEST, Sample, status};
use std::f64::consts::LN_2;

#[derive(Clone, Copy, Default)]
pub(crate) enum Ending {
    /// By a division by zero, or the like.
    #[default]
    Undefined,
    /// By a step of this degree, from a z whose modulus has this log₂.
    Escaped { degree: Option<f64>, before_log2: f64 },
    /// By this movement, after one whose size has this log₂. The state's Jacobian is that of the movement.
    Converged { movement: FloatExp, before_log2: f64 },
}

impl Stepper<'_> {
    /// The smooth count less n.
    fn fraction(&self, state: &State) -> f64 {
        let (modulus_log2, radius_log2) = (state.z.log2(), self.program.escape_radius.log2());
        match state.ending {
            Ending::Undefined => 0.0,
            Ending::Escaped { degree: Some(degree), .. } => 1.0 - (modulus_log2 / radius_log2).log(degree),
            Ending::Escaped { before_log2, .. } => (radius_log2 - before_log2) / (modulus_log2 - before_log2),
            Ending::Converged { movement, before_log2 } => {
                let bound_log2 = self.derived.converge.map_or(-1.0, f64::log2);
                // Even quadratic convergence gets no further than the square of the bound, except by chance.
                let least_log2 = (2.0 * bound_log2).max(MIN_MOVEMENT_LOG2.into());
                let (before, last) = (before_log2.min(0.99f64.log2()), movement.log2().max(least_log2));
                ((bound_log2 / before).ln() / (last / before).ln().max(1e-9)).clamp(0.0, 1.0)
            }
        }
    }

    pub fn finish(&self, state: &State) -> Sample {
        let mut sample = Sample { status: state.status, ..Sample::default() }.with_count(state.count);
        if state.status != status::ESCAPED {
            return sample;
        }
        let fraction = self.fraction(state);
        sample.fraction = fraction as f32;
        if let Some(rule) = &self.program.statistic {
            let terms = state.count.saturating_sub(self.program.first_count().into());
            sample.statistic = rule.finish(&state.statistic, terms, fraction) as f32;
            sample.index = state.statistic.index;
        }
        // The vector whose size ended the orbit, and +1 if that grows away from the set.
        let (vector, degree, direction) = match state.ending {
            Ending::Undefined => return Sample { distance: FARTHEST, ..sample },
            Ending::Escaped { degree, .. } => (state.z, degree.unwrap_or(NOMINAL_DEGREE), 1.0),
            Ending::Converged { movement, .. } => (movement, NOMINAL_DEGREE, -1.0),
        };
        sample.angle = wrap_turns(state.z.mantissa.arg());
        if self.program.derivative {
            let gradient = state.jacobian.transposed() * vector * direction;
            let scale = (2.0 * vector.log2() - gradient.log2()).exp2();
            let distance =
                if gradient == FloatExp::ZERO { f64::MAX } else { degree * vector.log2().abs() * LN_2 * scale };
            sample.distance = (distance as f32).min(FARTHEST);
            sample.normal = wrap_turns(gradient.mantissa.arg());
        }
        sample
    }
}
