//! Records one submission, and reads what it sends back.
//!
//! A submission runs in this order: uploads, clears and copies; all dispatches, in one compute pass;
//! then the copies of its results into one buffer, which the host maps.

use super::clock::Clock;
use super::kernel::Kernel;
use super::pipeline::Pipeline;
use super::scheduler::Outcome;
use super::{Context, WgpuDevice};
use crate::backend::storage::DeviceBuffer;
use crate::backend::{Failure, Stored};
use bytemuck::Pod;
use glam::{UVec2, UVec3};
use std::ops::Range;
use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::Duration;
use web_time::Instant;
use wgpu::BindingResource;

pub(super) type Buffer = Arc<DeviceBuffer>;

/// Takes bytes that came back, and adds them to the outcome. An error says what the device did wrong.
type Decoder = Box<dyn FnOnce(&[u8], &mut Outcome) -> Result<(), &'static str> + Send + Sync>;

/// Numbers the submissions. It starts where leftovers in memory are unlikely to match.
static NEXT_SERIAL: AtomicU32 = AtomicU32::new(0x6d61_6e64);

/// Something for a kernel to bind.
pub(super) enum Resource<'a> {
    Buffer(&'a Buffer),
    Texture(&'a wgpu::TextureView),
    Sampler(&'a wgpu::Sampler),
}

impl<'a> From<&'a Buffer> for Resource<'a> {
    fn from(buffer: &'a Buffer) -> Self {
        Self::Buffer(buffer)
    }
}

/// A kernel with its resources.
#[derive(Clone)]
pub(super) struct BoundKernel {
    pipeline: Arc<Pipeline>,
    group: wgpu::BindGroup,
}

enum Workgroups {
    Direct(UVec3),
    /// The device has left their number at the start of this buffer.
    Indirect(Buffer),
}

pub(super) struct Recorder<'a> {
    pub device: &'a mut WgpuDevice,
    pub encoder: wgpu::CommandEncoder,
    pub serial: u32,
    /// What is known before the submission runs.
    pub outcome: Outcome,
    /// If one of these went back to the pool before the submission, an upload could overwrite it.
    held: Vec<Buffer>,
    /// A buffer that starts with the serial number.
    pub marker: Option<Buffer>,
    dispatches: Vec<(BoundKernel, Workgroups)>,
    texture_copies: Vec<(Buffer, wgpu::TexelCopyBufferLayout, wgpu::Texture, UVec2, UVec2)>,
    reads: Vec<(Buffer, Range<u64>, Decoder)>,
}

impl WgpuDevice {
    /// A buffer that holds leftovers.
    pub(super) fn buffer(&self, size: u64) -> Buffer {
        self.buffers.take(&self.context.device, size)
    }

    pub(super) fn buffer_of<T: Pod>(&self, contents: &[T]) -> Buffer {
        let buffer = self.buffer(size_of_val(contents) as u64);
        self.context.queue.write_buffer(&buffer.raw, 0, bytemuck::cast_slice(contents));
        buffer
    }

    /// The buffer of an array, which is uploaded if it is on the host.
    pub(super) fn on_device<T: Pod>(&self, stored: &Stored<T>) -> Buffer {
        match stored {
            Stored::Host(values) => self.buffer_of(values),
            Stored::Device(buffer) => buffer.clone(),
        }
    }
}

impl<'a> Recorder<'a> {
    pub fn new(device: &'a mut WgpuDevice) -> Self {
        Self {
            encoder: device.context.encoder(),
            device,
            serial: NEXT_SERIAL.fetch_add(1, Ordering::Relaxed),
            outcome: Outcome { ends_pass: true, ..Outcome::default() },
            held: Vec::new(),
            marker: None,
            dispatches: Vec::new(),
            texture_copies: Vec::new(),
            reads: Vec::new(),
        }
    }

    /// Zeroes some bytes before the first dispatch.
    pub fn clear(&mut self, buffer: &Buffer, bytes: Range<u64>) {
        self.encoder.clear_buffer(&buffer.raw, bytes.start, Some(bytes.end - bytes.start));
        self.held.push(buffer.clone());
    }

    pub fn zeroed_buffer(&mut self, size: u64) -> Buffer {
        let buffer = self.device.buffer(size);
        self.clear(&buffer, 0..size);
        buffer
    }

    /// A copy of a buffer as it is before the first dispatch.
    pub fn copy_of(&mut self, original: &Buffer) -> Buffer {
        let copy = self.device.buffer(original.size);
        self.encoder.copy_buffer_to_buffer(&original.raw, 0, &copy.raw, 0, original.size);
        self.held.extend([original.clone(), copy.clone()]);
        copy
    }

    pub fn pipeline(&mut self, kernel: Kernel) -> Result<Arc<Pipeline>, Failure> {
        let started = Instant::now();
        let pipeline = self.device.pipelines.get(&self.device.context, kernel);
        self.outcome.compiling += started.elapsed();
        pipeline
    }

    pub fn compile_together(&mut self, kernels: Vec<Kernel>) -> Result<(), Failure> {
        let started = Instant::now();
        self.device.pipelines.compile_together(&self.device.context, kernels)?;
        self.outcome.compiling += started.elapsed();
        Ok(())
    }

    /// Binds each resource to the WGSL variable of its name, if the kernel uses one.
    pub fn bind(&mut self, kernel: Kernel, resources: &[(&str, Resource<'_>)]) -> Result<BoundKernel, Failure> {
        let pipeline = self.pipeline(kernel)?;
        let mut entries = Vec::new();
        for (name, resource) in resources {
            let Some(binding) = pipeline.binding_of(name) else { continue };
            let resource = match resource {
                Resource::Buffer(buffer) => {
                    self.held.push((*buffer).clone());
                    let size = wgpu::BufferSize::new(buffer.size);
                    BindingResource::Buffer(wgpu::BufferBinding { buffer: &buffer.raw, offset: 0, size })
                }
                Resource::Texture(view) => BindingResource::TextureView(view),
                Resource::Sampler(sampler) => BindingResource::Sampler(sampler),
            };
            entries.push(wgpu::BindGroupEntry { binding, resource });
        }
        let descriptor = wgpu::BindGroupDescriptor { label: None, layout: &pipeline.layout, entries: &entries };
        let group = self.device.context.device.create_bind_group(&descriptor);
        Ok(BoundKernel { pipeline, group })
    }

    /// Runs at least `lanes` lanes, across and down.
    pub fn dispatch(&mut self, kernel: &BoundKernel, lanes: UVec2) {
        let size = kernel.pipeline.workgroup_size;
        let workgroups = UVec3::new(lanes.x.div_ceil(size.x), lanes.y.div_ceil(size.y), 1);
        self.dispatches.push((kernel.clone(), Workgroups::Direct(workgroups)));
    }

    pub fn dispatch_workgroups(&mut self, kernel: &BoundKernel, workgroups: u32) {
        self.dispatches.push((kernel.clone(), Workgroups::Direct(UVec3::new(workgroups, 1, 1))));
    }

    pub fn dispatch_indirect(&mut self, kernel: &BoundKernel, arguments: &Buffer) {
        self.dispatches.push((kernel.clone(), Workgroups::Indirect(arguments.clone())));
    }

    /// After the last dispatch, copies `size` pixels, in rows of `row_bytes`, to a texture's `corner`.
    pub fn copy_to_texture(
        &mut self,
        pixels: Buffer,
        row_bytes: u32,
        texture: wgpu::Texture,
        corner: UVec2,
        size: UVec2,
    ) {
        let layout = wgpu::TexelCopyBufferLayout { bytes_per_row: Some(row_bytes), ..Default::default() };
        self.texture_copies.push((pixels, layout, texture, corner, size));
    }

    /// After the last dispatch, reads some bytes back. Decoders run in the order that they were given.
    pub fn read(
        &mut self,
        buffer: &Buffer,
        bytes: Range<u64>,
        decoder: impl FnOnce(&[u8], &mut Outcome) -> Result<(), &'static str> + Send + Sync + 'static,
    ) {
        self.reads.push((buffer.clone(), bytes, Box::new(decoder)));
    }

    fn encode_dispatches(&mut self, is_timed: bool) {
        let timestamp_writes = self.device.clock.as_ref().filter(|_| is_timed).map(Clock::around_pass);
        let mut pass = self.encoder.begin_compute_pass(&wgpu::ComputePassDescriptor { label: None, timestamp_writes });
        for (kernel, workgroups) in &self.dispatches {
            pass.set_pipeline(&kernel.pipeline.compute);
            pass.set_bind_group(0, &kernel.group, &[]);
            match workgroups {
                Workgroups::Direct(count) => pass.dispatch_workgroups(count.x, count.y, count.z),
                Workgroups::Indirect(arguments) => pass.dispatch_workgroups_indirect(&arguments.raw, 0),
            }
        }
    }

    fn encode_texture_copies(&mut self) {
        for (pixels, layout, texture, corner, size) in &self.texture_copies {
            let origin = wgpu::Origin3d { x: corner.x, y: corner.y, z: 0 };
            self.encoder.copy_buffer_to_texture(
                wgpu::TexelCopyBufferInfo { buffer: &pixels.raw, layout: *layout },
                wgpu::TexelCopyTextureInfo { origin, ..texture.as_image_copy() },
                wgpu::Extent3d { width: size.x, height: size.y, depth_or_array_layers: 1 },
            );
        }
    }

    /// For work that only later work on the device depends on.
    pub fn submit_without_results(mut self) -> Result<(), Failure> {
        self.encode_dispatches(false);
        self.device.context.submit(self.encoder).map(drop)
    }

    pub fn submit(mut self) -> Result<(), Failure> {
        self.encode_dispatches(true);
        self.encode_texture_copies();

        let read_bytes: u64 = self.reads.iter().map(|(_, bytes, _)| bytes.end - bytes.start).sum();
        let context = &self.device.context;
        let results = self.device.readback_buffers.take(&context.device, HEADER_BYTES + read_bytes);
        if let Some(clock) = &self.device.clock {
            clock.copy_readings(&mut self.encoder, &results.raw);
        }
        let mut decoders = Vec::new();
        let mut at = HEADER_BYTES;
        for (buffer, bytes, decoder) in self.reads {
            let length = bytes.end - bytes.start;
            self.encoder.copy_buffer_to_buffer(&buffer.raw, bytes.start, &results.raw, at, length);
            decoders.push((at as usize..(at + length) as usize, decoder));
            self.held.push(buffer);
            at += length;
        }
        // Some drivers drop work without an error, and the buffer then holds earlier results. So a
        // completion marker travels with the uploads, and is copied last.
        let marker = self.marker.unwrap_or_else(|| self.device.buffer_of(&[self.serial]));
        self.encoder.copy_buffer_to_buffer(&marker.raw, 0, &results.raw, Clock::READINGS_BYTES, 4);

        let mapped = Arc::new(OnceLock::new());
        let on_mapped = mapped.clone();
        self.encoder.map_buffer_on_submit(&results.raw, wgpu::MapMode::Read, ..at, move |result| {
            _ = on_mapped.set(result.is_ok());
            crate::platform::announce_news();
        });
        let index = context.submit(self.encoder)?;
        self.device.add_submission(Submission {
            index,
            submitted: Instant::now(),
            serial: self.serial,
            results,
            mapped,
            decoders,
            outcome: self.outcome,
        });
        Ok(())
    }
}

/// The results start with the clock's readings and the completion marker, padded for any alignment.
const HEADER_BYTES: u64 = 32;

/// A submission in flight.
pub(super) struct Submission {
    pub index: wgpu::SubmissionIndex,
    pub submitted: Instant,
    serial: u32,
    results: Buffer,
    /// Set when it ends, to whether `results` can be read.
    mapped: Arc<OnceLock<bool>>,
    decoders: Vec<(Range<usize>, Decoder)>,
    outcome: Outcome,
}

impl Submission {
    pub fn has_ended(&self) -> bool {
        self.mapped.get().is_some()
    }

    /// `took` is its time by the host's clock, for a device that has none.
    pub fn read(self, context: &Context, clock: Option<&Clock>, took: Duration) -> Result<Outcome, Failure> {
        let Self { results, mut outcome, .. } = self;
        if self.mapped.get() != Some(&true) {
            return Err(context.fail("its results could not be read"));
        }
        let bytes = results.raw.get_mapped_range(..results.size).map_err(|error| context.fail(error))?;
        let (readings, rest) = bytes.split_at(Clock::READINGS_BYTES as usize);
        if !rest.starts_with(&self.serial.to_ne_bytes()) {
            return Err(context.fail("it dropped its work"));
        }
        let timed = clock.and_then(|clock| clock.between(bytemuck::pod_read_unaligned(readings)));
        outcome.was_timed = timed.is_some();
        outcome.took = timed.unwrap_or(took);
        for (range, decoder) in self.decoders {
            decoder(&bytes[range], &mut outcome).map_err(|cause| context.fail(cause))?;
        }
        drop(bytes);
        results.raw.unmap();
        Ok(outcome)
    }
}
