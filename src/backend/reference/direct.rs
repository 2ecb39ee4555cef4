//! Direct iteration of z ← z^p + c, without perturbation. The twin of `shaders/iterate/direct.wgsl`.
//!
//! It is accurate while a pixel is much larger than the arithmetic's rounding of z. The interior is
//! recognised by Brent's cycle detection: z is compared with a *checkpoint*, an earlier point of the
//! orbit that is moved up at ever longer intervals.

use super::STEPS_BETWEEN_CHECKS;
use super::escape::{FinalState, make_sample};
use super::point::{Orbit, Rounding};
use crate::Result;
use crate::backend::program::Program;
use crate::monitor::Progress;
use crate::sample::{Sample, saturated, status};
use num_complex::Complex64;

pub(super) fn iterate<R: Rounding>(program: &Program, orbit: &Orbit<R>, progress: Progress<'_>) -> Result<Sample> {
    let pixel = program.pixel.to_complex();
    let c_derivative = if program.julia.is_some() { Complex64::ZERO } else { pixel };
    let mut z = orbit.start;
    let mut derivative = pixel;
    let mut count = u64::from(program.first_count());
    let mut statistic = program.statistic.map(|rule| rule.start()).unwrap_or_default();
    let mut checkpoint = z;
    let mut checkpoint_count = count;
    let mut is_periodic = program.is_known_interior(orbit.c);
    let status = loop {
        if z.norm_sqr() > program.stop_radius.powi(2) {
            break status::ESCAPED;
        } else if is_periodic {
            break status::INTERIOR;
        } else if count == program.limit {
            break status::UNDECIDED;
        } else if (count + 1).is_multiple_of(STEPS_BETWEEN_CHECKS.into()) {
            progress.check()?;
        }
        if let Some(rule) = &program.statistic {
            rule.step(&mut statistic, z.into(), orbit.c, saturated(count));
        }
        let (next, dz) = orbit.step(z);
        z = next;
        count += 1;
        // A derivative this large is as good as infinite, and must not overflow.
        if derivative.norm_sqr() < 1e200 {
            derivative = dz * derivative + c_derivative;
        }
        is_periodic = (z - checkpoint).norm_sqr() <= program.cycle_tolerance().powi(2);
        if count - checkpoint_count > checkpoint_count / 2 {
            checkpoint = z;
            checkpoint_count = count;
        }
    };
    Ok(make_sample(program, FinalState { status, count, z, derivative: derivative.into(), c: orbit.c, statistic }))
}
