//! The executor that runs on the processor. Its modules are the twins of `shaders/picture/`.

mod antialias;
mod assemble;
pub(crate) mod buddhabrot;
mod dither;
mod projection;
mod summary;
mod tile;
mod transform;

use super::batch::{Batch, Finished, Sampling};
use super::gpu::SampleShader;
use super::program::Program;
use super::{Backend, Executor, Pending, Workers, cpu, reference};
use crate::Result;
use crate::monitor::{Progress, Stage};
use crate::sample::{Points, Sample};
use glam::Vec2;
use std::sync::Arc;
use std::time::Duration;

/// Iterates points of a flat view. Returns the samples, and the steps that they took if it counts them.
type Iterate = fn(&Program, Points<'_>, Progress<'_>) -> Result<(Vec<Sample>, u64)>;

fn iterate_plainly(program: &Program, points: Points<'_>, progress: Progress<'_>) -> Result<(Vec<Sample>, u64)> {
    Ok((reference::iterate(program, points, progress)?, 0))
}

fn iterate_fast(program: &Program, points: Points<'_>, progress: Progress<'_>) -> Result<(Vec<Sample>, u64)> {
    if program.derived.is_some() || cpu::is_fast_in(program.arithmetic) {
        cpu::iterate(program, points, progress)
    } else {
        iterate_plainly(program, points, progress)
    }
}

fn iterate_for(backend: Backend) -> Iterate {
    if backend == Backend::Reference { iterate_plainly } else { iterate_fast }
}

/// The sample at one position of a picture, as the `reference` back end has it. It reports no progress.
pub(crate) fn plain_sample(program: &Program, position: Vec2, progress: Progress<'_>) -> Result<Sample> {
    progress.check()?;
    let silent = Progress::new(&(), Stage::Picture);
    Ok(projection::iterate(iterate_plainly, program, Points::List(&[position]), silent)?.0[0])
}

/// Does a batch's work now, as `backend` does it.
pub(crate) fn run(backend: Backend, shader: &SampleShader, batch: &Batch, progress: Progress<'_>) -> Result<Finished> {
    match batch {
        Batch::Tile(batch) => tile::run(backend, shader, batch, progress),
        Batch::Frame(batch) => Ok(Finished { pictures: vec![assemble::assemble(batch)?], ..Finished::default() }),
        Batch::Buddhabrot(batch) => {
            Ok(Finished { density: buddhabrot::accumulate(batch, progress)?, ..Finished::default() })
        }
    }
}

/// The `cpu` or the `reference` back end.
pub(crate) struct Host {
    pub backend: Backend,
    pub workers: Workers,
    pub shader: Arc<SampleShader>,
}

impl Executor for Host {
    fn name(&self) -> String {
        format!("CPU, {} threads", self.workers.threads)
    }

    /// The second waits its turn, so that the cores go on while the first is being collected.
    fn queue_depth(&self) -> usize {
        2
    }

    fn tile_pixels(&self, _: &Program, sampling: Sampling) -> u32 {
        sampling.tile_side().pow(2)
    }

    fn submit(&mut self, batch: Batch) -> Pending<Finished> {
        let (backend, shader) = (self.backend, self.shader.clone());
        self.workers.spawn(move |progress| run(backend, &shader, &batch, progress))
    }

    /// The workers need no prompting.
    fn poll(&mut self) {}

    fn wait(&mut self, timeout: Duration) -> bool {
        self.workers.wait(timeout)
    }
}
