//! One tile on the processor: its centres, its extra samples, and what is made of them.

use super::{antialias, dither, iterate_for, projection, summary};
use crate::backend::batch::{Centres, ExtraSamples, Extras, Finished, Sampling, TileBatch, Usage};
use crate::backend::gpu::SampleShader;
use crate::backend::{Backend, Stored, cpu};
use crate::monitor::Progress;
use crate::sample::{Points, Sample, status};
use crate::shading::{Painter, Pixel};
use crate::{Error, Result};
use glam::{Vec2, Vec3};
use rayon::prelude::*;
use std::sync::Arc;
use web_time::Instant;

struct TileRun<'a> {
    backend: Backend,
    shader: &'a SampleShader,
    batch: &'a TileBatch,
    usage: Usage,
    /// Each cell's colour from its centre alone, if adaptive sampling went by that, with its painter.
    rough: Option<(&'a Arc<Painter>, Vec<Pixel>)>,
}

fn on_host<T>(stored: &Stored<T>) -> Result<&[T]> {
    match stored {
        Stored::Host(values) => Ok(values),
        Stored::Device(_) => Err(Error::Gpu("samples on the GPU cannot be used by the CPU".into())),
    }
}

impl TileRun<'_> {
    fn sample(&mut self, points: Points<'_>, progress: Progress<'_>) -> Result<Vec<Sample>> {
        let started = Instant::now();
        let (samples, steps) = projection::iterate(iterate_for(self.backend), &self.batch.program, points, progress)?;
        self.usage.iterate += started.elapsed();
        self.usage.samples += points.len() as u64;
        self.usage.steps += steps;
        Ok(samples)
    }

    fn centres(&mut self, progress: Progress<'_>) -> Result<Stored<Sample>> {
        let grid = self.batch.tile.centres();
        match &self.batch.centres {
            Centres::New => Ok(self.sample(grid, progress)?.into()),
            Centres::Kept(samples) => Ok(samples.clone()),
            Centres::Retried { earlier, at_most } => {
                let mut samples = on_host(earlier)?.to_vec();
                let undecided =
                    Vec::from_iter((0..samples.len()).filter(|&cell| samples[cell].status == status::UNDECIDED));
                if !undecided.is_empty() {
                    let cells = undecided.iter().step_by(undecided.len().div_ceil(*at_most as usize));
                    let positions: Vec<Vec2> = cells.clone().map(|&cell| grid.get(cell)).collect();
                    for (&cell, sample) in cells.zip(self.sample(Points::List(&positions), progress)?) {
                        samples[cell] = sample;
                    }
                }
                Ok(samples.into())
            }
        }
    }

    fn extras(&mut self, centres: &[Sample], progress: Progress<'_>) -> Result<Option<ExtraSamples>> {
        let (sampling, painter) = match &self.batch.extras {
            Extras::None => return Ok(None),
            Extras::Kept(extras) => return Ok(Some(extras.clone())),
            Extras::New(sampling, painter) => (*sampling, painter),
        };
        let started = Instant::now();
        let is_adaptive = matches!(sampling, Sampling::Adaptive { .. });
        let rough = if is_adaptive { self.colour(painter, centres, &[], &[])? } else { Vec::new() };
        let (ranges, positions) = antialias::choose_extras(&self.batch.tile, sampling, &rough);
        self.rough = is_adaptive.then_some((painter, rough));
        self.usage.colour += started.elapsed();
        if positions.is_empty() {
            return Ok(None);
        }
        let samples = self.sample(Points::List(&positions), progress)?;
        Ok(Some(ExtraSamples { samples: samples.into(), ranges: ranges.into() }))
    }

    /// As [`Self::colour`], but cells without extra samples keep their rough colour if it is this painter's.
    fn final_colours(
        &mut self,
        painter: &Arc<Painter>,
        centres: &[Sample],
        extras: &[Sample],
        ranges: &[[u32; 2]],
    ) -> Result<Vec<Pixel>> {
        let Some((_, mut pixels)) = self.rough.take_if(|(own, _)| Arc::ptr_eq(own, painter)) else {
            return self.colour(painter, centres, extras, ranges);
        };
        let refined = Vec::from_iter((0..ranges.len()).filter(|cell| ranges[*cell][1] > 0));
        let (centres, ranges): (Vec<_>, Vec<_>) = refined.iter().map(|cell| (centres[*cell], ranges[*cell])).unzip();
        for (cell, pixel) in refined.into_iter().zip(self.colour(painter, &centres, extras, &ranges)?) {
            pixels[cell] = pixel;
        }
        Ok(pixels)
    }

    /// Each cell's colour. `ranges` is empty if there are no extra samples.
    fn colour(
        &self,
        painter: &Arc<Painter>,
        centres: &[Sample],
        extras: &[Sample],
        ranges: &[[u32; 2]],
    ) -> Result<Vec<Pixel>> {
        let range_of = |cell: usize| {
            let [start, count] = ranges.get(cell).copied().unwrap_or_default();
            start as usize..(start + count) as usize
        };
        let extras_of = |cell: usize| &extras[range_of(cell)];
        if painter.colouring.custom().is_some() {
            let (colours, extra_colours) = (self.shader.shade(painter, centres)?, self.shader.shade(painter, extras)?);
            let pixel = |(cell, centre): (usize, &Sample)| {
                let sum = colours[cell] + extra_colours[range_of(cell)].iter().sum::<Vec3>();
                Pixel::new(sum / (1 + range_of(cell).len()) as f32, centre, extras_of(cell))
            };
            return Ok(centres.par_iter().enumerate().map(pixel).collect());
        }
        if self.backend == Backend::Reference {
            return Ok(centres
                .par_iter()
                .enumerate()
                .map(|(cell, centre)| painter.pixel(centre, extras_of(cell)))
                .collect());
        }
        Ok(cpu::colour(painter, centres, extras_of))
    }
}

pub(super) fn run(
    backend: Backend,
    shader: &SampleShader,
    batch: &TileBatch,
    progress: Progress<'_>,
) -> Result<Finished> {
    let mut run = TileRun { backend, shader, batch, usage: Usage::default(), rough: None };
    let passes = if matches!(batch.extras, Extras::New(..)) { 2 } else { 1 };
    let stored_centres = run.centres(progress.part(0, passes))?;
    let centres = on_host(&stored_centres)?;
    let stored_extras = run.extras(centres, progress.part(passes - 1, passes))?;
    let (extras, ranges) = match &stored_extras {
        Some(extras) => (on_host(&extras.samples)?, on_host(&extras.ranges)?),
        None => (&[][..], &[][..]),
    };

    let started = Instant::now();
    let mut finished = Finished::default();
    for picture in &batch.wanted.pictures {
        let cells = run.final_colours(&picture.painter, centres, extras, ranges)?;
        finished.pictures.push(dither::quantise(&batch.tile, &cells, picture.sixteen_bit));
    }
    if let Some(cells) = &batch.wanted.raw {
        finished.raw = centres[cells.clone()].to_vec();
    }
    if batch.wanted.counts || batch.wanted.summary {
        finished.counts = summary::count(centres.iter().chain(extras));
    }
    if batch.wanted.summary {
        finished.summary = summary::summarise(centres);
        finished.summary.probes.retain(|_| batch.wanted.probes);
    }
    run.usage.colour += started.elapsed();
    Ok(Finished { centres: Some(stored_centres), extras: stored_extras, usage: run.usage, ..finished })
}
