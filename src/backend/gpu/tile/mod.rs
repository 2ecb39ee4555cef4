//! Records the passes of a tile.

mod iterate;
mod paints;
mod results;

pub(super) use paints::PainterCache;

use super::derived;
use super::kernel::{Dynamics, Kernel};
use super::reference_texture::ReferenceTexture;
use super::scheduler::{Pass, SampleSet, SubmissionPlan};
use super::submission::{Buffer, Recorder};
use super::uniforms::{ProgramUniform, Report, TileParams};
use super::{WgpuDevice, custom};
use crate::backend::Failure;
use crate::backend::batch::{Centres, Extras, Sampling, TileBatch};
use crate::sample::Sample;
use crate::shading::{Painter, Pixel};
use std::sync::{Arc, Mutex};

const SAMPLE_BYTES: u64 = size_of::<Sample>() as u64;

/// A tile's buffers. Those that are optional are made by the pass that first needs them.
pub(crate) struct TileResources {
    batch: TileBatch,
    tile: Buffer,
    program: Buffer,
    /// Of a derived formula.
    constants: Option<Buffer>,
    reference: Option<Arc<ReferenceTexture>>,
    /// The sections of a streamed reference that lanes waited for, by the latest report.
    wanted_sections: Arc<Mutex<Vec<usize>>>,
    report: Buffer,
    centres: Buffer,
    /// Each cell's first extra sample, and how many it has.
    ranges: Option<Buffer>,
    extras: Option<Buffer>,
    /// Where the extra samples are taken.
    positions: Option<Buffer>,
    queue: Option<iterate::Queue>,
    has_begun: bool,
}

impl TileResources {
    pub fn new(device: &mut WgpuDevice, batch: &TileBatch) -> Result<Self, Failure> {
        let iterates = !matches!(batch.centres, Centres::Kept(_)) || matches!(batch.extras, Extras::New(..));
        let reference = match batch.program.reference.as_ref().filter(|_| iterates) {
            Some(reference) => {
                Some(device.references.get(&device.context, reference, derived::mantissas(&batch.program))?)
            }
            None => None,
        };
        let centres = match &batch.centres {
            Centres::New => device.buffer(batch.tile.cell_count() as u64 * SAMPLE_BYTES),
            Centres::Kept(samples) | Centres::Retried { earlier: samples, .. } => device.on_device(samples),
        };
        let kept_extras = if let Extras::Kept(extras) = &batch.extras { Some(extras) } else { None };
        Ok(Self {
            tile: device.buffer_of(&[TileParams::new(batch)]),
            program: device.buffer_of(&[ProgramUniform::new(&batch.program, reference.as_deref())]),
            constants: batch.program.derived.as_ref().map(|formula| device.buffer_of(&derived::constants(formula))),
            reference,
            wanted_sections: Arc::default(),
            report: device.buffer(size_of::<Report>() as u64),
            centres,
            ranges: kept_extras.map(|extras| device.on_device(&extras.ranges)),
            extras: kept_extras.map(|extras| device.on_device(&extras.samples)),
            positions: None,
            queue: None,
            has_begun: false,
            batch: batch.clone(),
        })
    }

    /// The kernel of the pass that finds escapes, which takes the longest to compile, and those that can be
    /// compiled meanwhile: the tile's own, and the pre-pass's.
    fn first_kernels(&self) -> Vec<Kernel> {
        let program = &self.batch.program;
        let escape = Kernel::iteration(program, Dynamics::of(program, self.reference.as_deref()), None);
        let mut kernels = vec![escape, Kernel::Schedule, Kernel::Count, Kernel::Retry, Kernel::Summary];
        if let Some(picture) = self.batch.wanted.pictures.first() {
            kernels.push(Kernel::colour(&picture.painter, false, false));
            kernels.push(Kernel::Dither { sixteen_bit: picture.sixteen_bit });
        }
        kernels
    }

    pub(super) fn record(&mut self, recorder: &mut Recorder<'_>, plan: SubmissionPlan) -> Result<(), Failure> {
        if !self.has_begun {
            recorder.clear(&self.report, 0..self.report.size);
            self.has_begun = true;
            if plan.pass == Pass::Iterate(SampleSet::Centres) {
                recorder.compile_together(self.first_kernels())?;
            }
        }
        match plan.pass {
            Pass::Iterate(set) | Pass::FindCycles(set) => self.iterate(recorder, set, plan)?,
            Pass::ChooseExtras => self.choose_extras(recorder)?,
            Pass::Accumulate | Pass::Finish => {}
        }
        if plan.pass == Pass::Finish || plan.also_finishes {
            self.finish(recorder)?;
        }
        Ok(())
    }

    /// Colours every cell, from as many samples as there are so far.
    fn colour(&self, recorder: &mut Recorder<'_>, painter: &Arc<Painter>) -> Result<Buffer, Failure> {
        let paint = PainterCache::get(recorder.device, painter);
        let cells = recorder.device.buffer((self.batch.tile.cell_count() * size_of::<Pixel>()) as u64);
        let mut resources = vec![
            ("bound_tile", (&self.tile).into()),
            ("bound_look", (&paint.look).into()),
            ("tables", (&paint.tables).into()),
            ("centres", (&self.centres).into()),
            ("cells", (&cells).into()),
        ];
        for (name, buffer) in [("texels", &paint.texels), ("extras", &self.extras), ("ranges", &self.ranges)] {
            resources.extend(buffer.as_ref().map(|buffer| (name, buffer.into())));
        }
        let colours = custom::record_tile(recorder, painter, &paint.look, &self.centres, self.extras.as_ref())?;
        resources.extend(colours.iter().map(|(name, buffer)| (*name, buffer.into())));
        let kernel = recorder.bind(Kernel::colour(painter, self.extras.is_some(), false), &resources)?;
        recorder.dispatch(&kernel, self.batch.tile.cells());
        Ok(cells)
    }

    fn choose_extras(&mut self, recorder: &mut Recorder<'_>) -> Result<(), Failure> {
        let rough = match &self.batch.extras {
            Extras::New(Sampling::Adaptive { .. }, painter) => Some(self.colour(recorder, painter)?),
            _ => None,
        };
        let ranges = recorder.zeroed_buffer((self.batch.tile.cell_count() * size_of::<[u32; 2]>()) as u64);
        let mut resources =
            vec![("bound_tile", (&self.tile).into()), ("report", (&self.report).into()), ("ranges", (&ranges).into())];
        resources.extend(rough.as_ref().map(|rough| ("cells", rough.into())));
        let kernel = recorder.bind(Kernel::ChooseExtras { adaptive: rough.is_some() }, &resources)?;
        recorder.dispatch(&kernel, self.batch.tile.cells());

        let most = match &self.batch.extras {
            Extras::New(sampling, _) => self.batch.tile.rect.area() * u64::from(sampling.max_samples() - 1),
            _ => 0,
        };
        recorder.read(&self.report, 0..self.report.size, move |bytes, outcome| {
            outcome.extras = bytemuck::pod_read_unaligned::<Report>(bytes).extras;
            if u64::from(outcome.extras) > most { Err("it miscounted its samples") } else { Ok(()) }
        });
        self.ranges = Some(ranges);
        Ok(())
    }
}
