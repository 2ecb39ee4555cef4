//! The cycle pass of a derived formula. The twin of `shaders/derived/cycle.wgsl`.
//!
//! A *partial* is an iteration at which the orbit comes nearer to 0 than ever before, and the last one is the
//! atom domain. For the cycle, the orbit is followed until it is attracted. From there on, its last partial is
//! the cycle's point nearest to 0, and the steps until it is back there are the period. The Jacobian of those
//! steps is the multiplier. An orbit that is not attracted within the limit is left without a period.

use super::{State, Stepper};
use crate::Result;
use crate::backend::reference::STEPS_BETWEEN_CHECKS;
use crate::backend::reference::escape::wrap_turns;
use crate::backend::tuning::{CYCLE_RETURN_LOG2, MAX_CYCLE_COUNT, MIN_CYCLE_POINT_LOG2, PARTIAL_MARGIN};
use crate::formula::register;
use crate::monitor::Progress;
use crate::number::{FloatExp, FloatExpMatrix};
use crate::perturb::Contraction;
use crate::sample::{FARTHEST, Sample, status};
use crate::shading::CyclePass;
use glam::Vec2;

/// The latest partial.
struct Partial {
    z: FloatExp,
    log2: f64,
    count: u64,
    /// The period and the multiplier, once the orbit has returned to it.
    cycle: Option<(u32, FloatExpMatrix)>,
}

impl Stepper<'_> {
    /// Goes on from `state` up to the count `end`, or while `stops_when_attracted` until it is.
    fn last_partial(
        &mut self,
        mut state: State,
        end: u64,
        stops_when_attracted: bool,
        progress: Progress<'_>,
    ) -> Result<Partial> {
        let margin = f64::from(PARTIAL_MARGIN);
        let floor_log2 = self.program.pixel.log2() + f64::from(MIN_CYCLE_POINT_LOG2);
        let phases = self.derived.formula.steps().len() as u64;
        let mut partial = Partial { z: FloatExp::ZERO, log2: f64::MAX, count: state.count, cycle: None };
        for steps in 1u64.. {
            let (z, count) = (self.value(&state), state.count);
            let since = count - partial.count;
            if count >= self.program.first_count().into() && z.log2().max(floor_log2) < partial.log2 - margin {
                partial = Partial { z, log2: z.log2().max(floor_log2), count, cycle: None };
                state.jacobian = FloatExpMatrix::IDENTITY;
            } else if partial.cycle.is_none()
                && since > 0
                && since.is_multiple_of(phases)
                && (z - partial.z).log2() < (partial.log2 + f64::from(CYCLE_RETURN_LOG2)).max(floor_log2)
            {
                partial.cycle = Some((since as u32, state.jacobian));
            }
            if count >= end
                || state.status == status::ESCAPED
                || stops_when_attracted && state.status == status::INTERIOR
            {
                break;
            }
            if !stops_when_attracted {
                (state.status, state.contraction) = (status::RUNNING, Contraction::default());
            }
            // A BLA step must not pass over a partial, nor over a return to one.
            if !self.try_bla_step(&mut state, |step| f64::from(step.statistic.closest_log2) > partial.log2 + margin) {
                self.single_step(&mut state);
            }
            if steps.is_multiple_of(STEPS_BETWEEN_CHECKS.into()) {
                progress.check()?;
            }
        }
        Ok(partial)
    }

    /// Adds what the program's cycle pass finds to a sample that stayed bounded.
    pub fn examine(&mut self, position: Vec2, sample: Sample, progress: Progress<'_>) -> Result<Sample> {
        let Some(pass) = self.program.cycle.filter(|_| !sample.escaped()) else { return Ok(sample) };
        let mut state = self.start(position);
        if pass == CyclePass::AtomDomain {
            let partial = self.last_partial(state, self.program.limit.min(MAX_CYCLE_COUNT.into()), true, progress)?;
            let index = partial.count as u32 + 1 - self.program.first_count();
            return Ok(Sample { index, statistic: partial.log2 as f32, ..sample });
        }
        self.advance(&mut state, progress)?;
        if state.status != status::INTERIOR || state.count > (MAX_CYCLE_COUNT / 4).into() {
            return Ok(sample);
        }
        // Without the pixel's own term, the Jacobian is by the z that it was last set at.
        let pixel = self.replace_pixel(FloatExpMatrix::ZERO);
        let limit = std::mem::replace(&mut self.limit, u64::MAX);
        let partial = self.last_partial(state, 3 * state.count, false, progress);
        self.replace_pixel(pixel);
        self.limit = limit;
        let Partial { log2, cycle: Some((period, multiplier)), .. } = partial? else { return Ok(sample) };
        // A cycle that mirrors has no turn of its own, and shows that of its mirror image.
        let [conformal, mirrored] = multiplier.conformal_parts();
        let turn = if mirrored.exceeds(conformal) { mirrored } else { conformal };
        Ok(Sample {
            fraction: multiplier.norm().to_f64().min(1.0) as f32,
            angle: wrap_turns(turn.mantissa.arg()),
            distance: FARTHEST,
            statistic: log2 as f32,
            index: period,
            ..sample
        })
    }

    fn replace_pixel(&mut self, pixel: FloatExpMatrix) -> FloatExpMatrix {
        self.machines.iter_mut().for_each(|machine| machine.set(register::PIXEL, &pixel.to_rows()));
        std::mem::replace(&mut self.pixel, pixel)
    }
}
