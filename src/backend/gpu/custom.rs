//! Runs a user's colouring over samples: as part of a tile's passes, or on its own for the host's back ends.

use super::kernel::Kernel;
use super::scheduler::Device;
use super::submission::{Buffer, Recorder};
use super::tile::PainterCache;
use super::{Context, SharedContext, WgpuDevice};
use crate::backend::Failure;
use crate::sample::Sample;
use crate::shading::{Custom, Painter};
use crate::{Error, Result};
use glam::{UVec2, Vec3, Vec4};
use std::sync::{Arc, Mutex, PoisonError, mpsc};
use std::time::Duration;

/// A dispatch is limited in each direction, so samples are laid out in rows of this length.
pub(super) const LANES_ACROSS: u32 = 1024;
/// The most operations that one submission's samples may come to, were each to spend its whole budget.
const MAX_SUBMISSION_WORK: u64 = 1 << 36;
/// They fit the 128 MiB that every device can bind.
const MAX_PORTABLE_SAMPLES: u64 = 1 << 21;
const POLL_INTERVAL: Duration = Duration::from_millis(50);

/// How many samples one submission should give to a user's colouring, to keep clear of watchdogs.
pub(crate) fn max_custom_samples(custom: &Custom) -> u64 {
    MAX_SUBMISSION_WORK / custom.worst_case().max(1)
}

/// Records the kernel that colours `samples`, and returns the buffer of their colours. If a loop exceeds its
/// budget, the submission's outcome has the error.
fn record(
    recorder: &mut Recorder<'_>,
    painter: &Arc<Painter>,
    custom: &Arc<Custom>,
    look: &Buffer,
    samples: &Buffer,
) -> std::result::Result<Buffer, Failure> {
    let context = &recorder.device.context;
    if custom.has_computed_indices && context.adapter.get_info().backend == wgpu::Backend::Gl {
        let reason = "OpenGL does not check its indices into arrays; it needs Vulkan, Metal or Direct3D";
        return Err(Error::Colouring(format!("{}: {reason}", custom.name)).into());
    }
    let count = samples.size / size_of::<Sample>() as u64;
    let paint = PainterCache::get(recorder.device, painter);
    let colours = recorder.device.buffer(count * size_of::<Vec4>() as u64);
    let overrun = recorder.zeroed_buffer(4);
    // A buffer cannot be empty.
    let values = recorder.device.buffer_of(&[&painter.declared_values[..], &[0.0]].concat());
    let mut resources = vec![
        ("bound_look", look.into()),
        ("tables", (&paint.tables).into()),
        ("samples", samples.into()),
        ("colours", (&colours).into()),
        ("overrun", (&overrun).into()),
        ("values", (&values).into()),
    ];
    resources.extend(paint.texels.as_ref().map(|texels| ("texels", texels.into())));
    let kernel = Kernel::Custom { custom: custom.clone(), interior: painter.interior.twins.wgsl() };
    let kernel = recorder.bind(kernel, &resources).map_err(|failure| match failure {
        // The CPU could do no better.
        Failure::Unable(error) => Error::Colouring(format!("{}: {error}", custom.name)).into(),
        failure => failure,
    })?;
    recorder.dispatch(&kernel, UVec2::new(LANES_ACROSS, (count as u32).div_ceil(LANES_ACROSS)));
    let custom = custom.clone();
    recorder.read(&overrun, 0..overrun.size, move |bytes, outcome| {
        // Otherwise some of the samples were not final.
        if outcome.ends_pass && outcome.error.is_none() {
            outcome.error = custom.overrun(bytemuck::pod_read_unaligned(bytes));
        }
        Ok(())
    });
    Ok(colours)
}

/// For a user's colouring, records the colouring of a tile's samples, and returns what the colour pass must bind.
pub(super) fn record_tile(
    recorder: &mut Recorder<'_>,
    painter: &Arc<Painter>,
    look: &Buffer,
    centres: &Buffer,
    extras: Option<&Buffer>,
) -> std::result::Result<Vec<(&'static str, Buffer)>, Failure> {
    let mut buffers = Vec::new();
    for (name, samples) in [("centre_colours", Some(centres)), ("extra_colours", extras)] {
        if let (Some(custom), Some(samples)) = (painter.colouring.custom(), samples) {
            buffers.push((name, record(recorder, painter, custom, look, samples)?));
        }
    }
    Ok(buffers)
}

/// Colours the host's samples. Users' colourings have no Rust twins, so for those it opens an adapter.
#[derive(Default)]
pub(crate) struct SampleShader {
    /// A window's device, which is used in place of another.
    shared: Option<SharedContext>,
    device: Mutex<Option<WgpuDevice>>,
}

fn shade_on(
    device: &mut WgpuDevice,
    painter: &Arc<Painter>,
    custom: &Arc<Custom>,
    samples: &[Sample],
) -> Result<Vec<Vec4>> {
    let (look, samples) = (device.buffer_of(&[painter.look]), device.buffer_of(samples));
    let mut recorder = Recorder::new(device);
    let colours = record(&mut recorder, painter, custom, &look, &samples)?;
    let (sender, receiver) = mpsc::channel();
    recorder.read(&colours, 0..colours.size, move |bytes, _| {
        sender.send(bytemuck::pod_collect_to_vec(bytes)).map_err(|_| "its colours came too late")
    });
    recorder.submit()?;
    loop {
        device.wait(POLL_INTERVAL);
        if let Some(outcome) = device.collect()? {
            return outcome.error.map_or_else(|| Ok(receiver.try_iter().flatten().collect()), Err);
        }
    }
}

impl SampleShader {
    pub fn new(shared: Option<SharedContext>) -> Self {
        Self { shared, device: Mutex::default() }
    }

    fn open(&self, custom: &Custom) -> Result<WgpuDevice> {
        let context = match &self.shared {
            Some(shared) => Ok(shared.get()),
            None => Context::open_best(),
        };
        context.map(WgpuDevice::new).map_err(|cause| {
            let need = "a colouring in WGSL runs on a graphics adapter, whichever back end iterates";
            Error::Gpu(format!("{}: {need}, but {cause}", custom.name))
        })
    }

    fn with_device<T>(&self, custom: &Custom, work: impl FnOnce(&mut WgpuDevice) -> Result<T>) -> Result<T> {
        let mut kept = self.device.lock().unwrap_or_else(PoisonError::into_inner);
        let device = match kept.take().filter(|device| device.context.check().is_ok()) {
            Some(device) => device,
            None => self.open(custom)?,
        };
        work(kept.insert(device))
    }

    /// Fails now if there is no adapter for `custom`.
    pub fn check(&self, custom: &Custom) -> Result<()> {
        self.with_device(custom, |_| Ok(()))
    }

    /// Each sample's colour in linear light. It blocks until the adapter has answered.
    pub fn shade(&self, painter: &Arc<Painter>, samples: &[Sample]) -> Result<Vec<Vec3>> {
        let Some(custom) = painter.colouring.custom() else {
            return Ok(samples.iter().map(|sample| painter.shade(sample)).collect());
        };
        let mut colours = Vec::with_capacity(samples.len());
        for part in samples.chunks(max_custom_samples(custom).min(MAX_PORTABLE_SAMPLES) as usize) {
            let shaded = self.with_device(custom, |device| shade_on(device, painter, custom, part))?;
            colours.extend(shaded.into_iter().map(Vec4::truncate));
        }
        Ok(colours)
    }
}
