//! Plain twins of `shaders/iterate/`, written to be read: one sample at a time, the same file and
//! function names, and no dispatches to resume across. They validate the other back ends.

mod bla;
mod cycle;
pub(crate) mod derived;
mod direct;
mod dynamics;
mod escape;
mod perturb;
mod point;

pub(crate) use escape::{FinalState, make_sample};

use crate::Result;
use crate::backend::program::{Arithmetic, Program};
use crate::monitor::Progress;
use crate::sample::{Points, Sample};
use derived::Stepper;
use glam::Vec2;
use point::{Df32, F32, F64, Rounding};
use rayon::prelude::*;
use std::sync::atomic::{AtomicUsize, Ordering};

/// A long orbit asks whether it is cancelled once in this many steps.
const STEPS_BETWEEN_CHECKS: u32 = 1 << 16;
const SAMPLES_PER_TASK: usize = 64;

/// Replaces each of `samples` with what `make` gives for it and its position, on all cores. For a derived
/// formula it is also given a stepper.
fn replace_each<'a>(
    program: &'a Program,
    points: Points<'_>,
    samples: &mut [Sample],
    progress: Progress<'_>,
    make: impl Fn(Option<&mut Stepper<'a>>, Sample, Vec2) -> Result<Sample> + Sync,
) -> Result<()> {
    let done = AtomicUsize::new(0);
    samples.par_chunks_mut(SAMPLES_PER_TASK).enumerate().try_for_each(|(task, chunk)| {
        let mut stepper = program.derived.as_ref().map(|derived| Stepper::new(program, derived));
        for (index, slot) in chunk.iter_mut().enumerate() {
            *slot = make(stepper.as_mut(), *slot, points.get(task * SAMPLES_PER_TASK + index))?;
        }
        progress.report(done.fetch_add(chunk.len(), Ordering::Relaxed) as f64 / points.len() as f64)
    })
}

pub(crate) fn iterate(program: &Program, points: Points<'_>, progress: Progress<'_>) -> Result<Vec<Sample>> {
    let mut samples = vec![Sample::default(); points.len()];
    replace_each(program, points, &mut samples, progress, |stepper, _, position| match stepper {
        Some(stepper) => stepper.sample_at(position, progress),
        None => sample_at(program, position, progress),
    })?;
    Ok(samples)
}

fn sample_at(program: &Program, position: Vec2, progress: Progress<'_>) -> Result<Sample> {
    fn directly<R: Rounding>(program: &Program, position: Vec2, progress: Progress<'_>) -> Result<Sample> {
        let orbit = point::Orbit::<R>::new(program, position);
        cycle::examine(program, &orbit, direct::iterate(program, &orbit, progress)?, progress)
    }
    match (&program.reference, program.arithmetic) {
        (Some(reference), _) => {
            let pixel = bla::PerturbedPixel::new(program, reference, position);
            cycle::examine(program, &pixel, perturb::iterate(program, &pixel, progress)?, progress)
        }
        (None, Arithmetic::F32) => directly::<F32>(program, position, progress),
        (None, Arithmetic::Df32) => directly::<Df32>(program, position, progress),
        (None, _) => directly::<F64>(program, position, progress),
    }
}

/// The program's cycle pass alone, for samples that were iterated elsewhere.
pub(crate) fn examine(
    program: &Program,
    points: Points<'_>,
    samples: &mut [Sample],
    progress: Progress<'_>,
) -> Result<()> {
    replace_each(program, points, samples, progress, |stepper, sample, position| match (stepper, &program.reference) {
        _ if sample.escaped() => Ok(sample),
        (Some(stepper), _) => stepper.examine(position, sample, progress),
        (None, Some(reference)) => {
            cycle::examine(program, &bla::PerturbedPixel::new(program, reference, position), sample, progress)
        }
        (None, None) => cycle::examine(program, &point::Orbit::<F64>::new(program, position), sample, progress),
    })
}
