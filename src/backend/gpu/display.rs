//! Colours samples into textures for a window, which shares its device with whatever iterates.

use super::kernel::Kernel;
use super::scheduler::Device;
use super::submission::{Buffer, Recorder, Resource};
use super::tile::PainterCache;
use super::uniforms::TileParams;
use super::{Context, WgpuDevice, custom};
use crate::Error;
use crate::backend::batch::TileSamples;
use crate::backend::{Failure, Stored};
use crate::shading::{Look, Painter};
use bytemuck::Pod;
use glam::UVec2;
use std::any::Any;
use std::collections::VecDeque;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Weak};

/// One tile to colour.
pub(crate) struct ColourTask {
    pub samples: TileSamples,
    pub painter: Arc<Painter>,
    /// The painter's, fitted to the scale and rotation that the samples were taken at.
    pub look: Look,
    /// It has a texel for each cell.
    pub target: wgpu::TextureView,
}

pub(crate) struct TileColourer {
    device: WgpuDevice,
    /// The device's copies of arrays that the host still holds, so that none is sent twice.
    uploads: Vec<(Weak<dyn Any + Send + Sync>, Buffer)>,
    /// Whether its last submission has yet to end.
    is_running: Arc<AtomicBool>,
    /// The painters of the submissions that have yet to say whether their loops kept to the budget.
    unreported: VecDeque<Arc<Painter>>,
}

impl TileColourer {
    pub fn new(context: Context) -> Self {
        Self {
            device: WgpuDevice::new(context),
            uploads: Vec::new(),
            is_running: Arc::default(),
            unreported: VecDeque::new(),
        }
    }

    /// A texture for 8-bit sRGB, which is not decoded when it is read.
    pub fn new_texture(&self, size: UVec2) -> wgpu::TextureView {
        let usage = wgpu::TextureUsages::STORAGE_BINDING;
        self.device.context.texture(size, wgpu::TextureFormat::Rgba8Unorm, usage).create_view(&Default::default())
    }

    fn move_array<T: Pod + Send + Sync>(&mut self, stored: &mut Stored<T>) {
        let Stored::Host(values) = &*stored else { return };
        self.uploads.retain(|(host, _)| host.strong_count() > 0);
        let earlier = self.uploads.iter().find(|(host, _)| std::ptr::addr_eq(host.as_ptr(), Arc::as_ptr(values)));
        let buffer = match earlier {
            Some((_, buffer)) => buffer.clone(),
            None => {
                let buffer = self.device.buffer_of(values);
                self.uploads.push((Arc::downgrade(values) as Weak<_>, buffer.clone()));
                buffer
            }
        };
        *stored = Stored::Device(buffer);
    }

    /// Replaces samples that are on the host by copies on the device.
    pub fn move_to_device(&mut self, samples: &mut TileSamples) {
        self.move_array(&mut samples.centres);
        if let Some(extras) = &mut samples.extras {
            self.move_array(&mut extras.samples);
            self.move_array(&mut extras.ranges);
        }
    }

    /// Makes one submission, from which nothing is read back. A user's colouring takes one for each tile.
    pub fn colour(&mut self, tasks: &[ColourTask]) -> Result<(), Failure> {
        if tasks.is_empty() {
            return Ok(());
        }
        let (built_in, custom): (Vec<_>, _) = tasks.iter().partition(|task| task.painter.colouring.custom().is_none());
        for task in custom {
            let mut recorder = Recorder::new(&mut self.device);
            record(&mut recorder, task)?;
            recorder.submit()?;
            self.unreported.push_back(task.painter.clone());
        }
        let mut recorder = Recorder::new(&mut self.device);
        for task in built_in {
            record(&mut recorder, task)?;
        }
        recorder.submit_without_results()?;
        self.is_running = Arc::new(AtomicBool::new(true));
        let is_running = self.is_running.clone();
        self.device.context.queue.on_submitted_work_done(move || is_running.store(false, Relaxed));
        Ok(())
    }

    /// A painter that has been found to exceed its budget since the last call, and the error.
    pub fn collect_overrun(&mut self) -> Result<Option<(Arc<Painter>, Error)>, Failure> {
        let mut overrun = None;
        while let Some(outcome) = self.device.collect()? {
            overrun = self.unreported.pop_front().zip(outcome.error).or(overrun);
        }
        Ok(overrun)
    }

    pub fn awaits_reports(&self) -> bool {
        !self.unreported.is_empty()
    }

    /// Whether the device is still colouring.
    pub fn is_busy(&self) -> Result<bool, Failure> {
        self.device.context.poll(wgpu::PollType::Poll)?;
        Ok(self.is_running.load(Relaxed))
    }
}

fn record(recorder: &mut Recorder<'_>, task: &ColourTask) -> Result<(), Failure> {
    let ColourTask { samples, painter, look, target } = task;
    let paint = PainterCache::get(recorder.device, painter);
    let device = &*recorder.device;
    let (look, centres) = (device.buffer_of(&[*look]), device.on_device(&samples.centres));
    let extras =
        samples.extras.as_ref().map(|extras| (device.on_device(&extras.samples), device.on_device(&extras.ranges)));
    let mut buffers = vec![
        ("bound_tile", device.buffer_of(&[TileParams::of_tile(&samples.tile)])),
        ("bound_look", look.clone()),
        ("tables", paint.tables),
        ("centres", centres.clone()),
    ];
    buffers.extend(paint.texels.map(|texels| ("texels", texels)));
    buffers.extend(custom::record_tile(recorder, painter, &look, &centres, extras.as_ref().map(|(extras, _)| extras))?);
    if let Some((extras, ranges)) = extras {
        buffers.extend([("extras", extras), ("ranges", ranges)]);
    }
    let mut resources = Vec::from_iter(buffers.iter().map(|(name, buffer)| (*name, buffer.into())));
    resources.push(("image", Resource::Texture(target)));
    let kernel = recorder.bind(Kernel::colour(painter, samples.extras.is_some(), true), &resources)?;
    // A lane takes 2×2 cells, and the first may start outside the tile.
    recorder.dispatch(&kernel, samples.tile.cells() / 2 + 1);
    Ok(())
}
