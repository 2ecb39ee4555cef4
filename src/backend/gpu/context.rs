//! Finding an adapter, opening it, and hearing of its failures.

use crate::backend::Failure;
use crate::{Error, Result};
use glam::UVec2;
use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, OnceLock, PoisonError, RwLock};
use std::time::Duration;
use wgpu::{Adapter, Buffer, BufferUsages, CommandEncoder, DeviceType, Instance, InstanceDescriptor, Surface};

const NO_ADAPTER_REMEDY: &str =
    "install your GPU's driver, or a software one (on Debian and Ubuntu: mesa-vulkan-drivers)";
const LOST: &str = "it was lost";
const OUT_OF_MEMORY: &str = "it ran out of memory";
const SHARED_POLL_INTERVAL: Duration = Duration::from_micros(500);

thread_local! {
    /// Whether this thread is inside [`Context::poll`].
    static IS_POLLING: Cell<bool> = const { Cell::new(false) };
}

/// An instance that honours wgpu's environment variables. A window's needs its `display`.
pub(crate) fn new_instance(display: Option<Box<dyn wgpu::wgt::instance::WgpuHasDisplayHandle>>) -> Instance {
    let mut descriptor = match display {
        Some(display) => InstanceDescriptor::new_with_display_handle(display),
        None => InstanceDescriptor::new_without_display_handle(),
    };
    descriptor.flags = wgpu::InstanceFlags::empty();
    Instance::new(descriptor.with_env())
}

/// Every adapter that can run compute shaders, the most promising first.
pub(crate) async fn adapters(instance: &Instance) -> Vec<Adapter> {
    if cfg!(web) {
        // A browser offers one adapter, which is the economical one unless it is told otherwise.
        let power_preference = wgpu::PowerPreference::HighPerformance;
        let options = wgpu::RequestAdapterOptions { power_preference, ..Default::default() };
        return Vec::from_iter(instance.request_adapter(&options).await);
    }
    let mut adapters = instance.enumerate_adapters(wgpu::Backends::all()).await;
    adapters
        .retain(|adapter| adapter.get_downlevel_capabilities().flags.contains(wgpu::DownlevelFlags::COMPUTE_SHADERS));
    let low_power = wgpu::PowerPreference::from_env() == Some(wgpu::PowerPreference::LowPower);
    adapters.sort_by_key(|adapter| {
        let info = adapter.get_info();
        let kind = match info.device_type {
            DeviceType::DiscreteGpu => u8::from(low_power),
            DeviceType::IntegratedGpu => u8::from(!low_power),
            DeviceType::VirtualGpu | DeviceType::Other => 2,
            DeviceType::Cpu => 3,
        };
        (kind, info.backend == wgpu::Backend::Gl)
    });
    adapters
}

pub(crate) fn is_software(adapter: &Adapter) -> bool {
    adapter.get_info().device_type == DeviceType::Cpu
}

/// Most browsers keep the name to themselves.
fn name_of(adapter: &Adapter) -> String {
    let name = adapter.get_info().name;
    if name.is_empty() { "the graphics adapter".to_owned() } else { name }
}

/// An open device.
#[derive(Clone)]
pub(crate) struct Context {
    pub adapter: Adapter,
    pub device: wgpu::Device,
    pub queue: wgpu::Queue,
    /// The first thing that went wrong on it.
    fault: Arc<OnceLock<String>>,
    /// Held for reading by each thread that submits, and for writing to keep them all from it.
    submitting: Arc<RwLock<()>>,
    is_reserved: Arc<AtomicBool>,
    /// Whether it is a window's, which other threads use too.
    pub(super) is_shared: bool,
}

/// A window's device, which other threads use too. The window alone replaces it when it has failed.
#[derive(Clone)]
pub(crate) struct SharedContext(Arc<Mutex<Context>>);

impl SharedContext {
    pub fn new(context: Context) -> Self {
        Self(Arc::new(Mutex::new(Context { is_shared: true, ..context })))
    }

    pub fn get(&self) -> Context {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    pub fn replace(&self, context: Context) {
        *self.0.lock().unwrap_or_else(PoisonError::into_inner) = Context { is_shared: true, ..context };
    }
}

impl Context {
    /// The best adapter that `WGPU_ADAPTER_NAME` allows and that can present to `surface`.
    pub async fn choose_adapter(instance: &Instance, surface: Option<&Surface<'_>>) -> Result<Adapter> {
        let mut found = adapters(instance).await;
        found.retain(|adapter| surface.is_none_or(|surface| adapter.is_surface_supported(surface)));
        let wanted = std::env::var("WGPU_ADAPTER_NAME").unwrap_or_default();
        let names: Vec<String> = found.iter().map(|adapter| adapter.get_info().name).collect();
        match names.iter().position(|name| name.to_lowercase().contains(&wanted.to_lowercase())) {
            Some(index) => Ok(found.swap_remove(index)),
            None if names.is_empty() => Err(Error::Gpu(format!("no graphics adapter was found; {NO_ADAPTER_REMEDY}"))),
            None => {
                Err(Error::Gpu(format!("no adapter matches WGPU_ADAPTER_NAME={wanted}; there is {}", names.join(", "))))
            }
        }
    }

    /// Opens the best adapter, for work without a window.
    pub fn open_best() -> Result<Self> {
        if cfg!(web) {
            return Err(Error::Gpu("a browser cannot wait for an adapter to open".into()));
        }
        pollster::block_on(async { Self::open(Self::choose_adapter(&new_instance(None), None).await?).await })
    }

    pub async fn open(adapter: Adapter) -> Result<Self> {
        let required_features = adapter.features() & (wgpu::Features::TIMESTAMP_QUERY | wgpu::Features::PIPELINE_CACHE);
        let descriptor =
            wgpu::DeviceDescriptor { required_features, required_limits: adapter.limits(), ..Default::default() };
        let (device, queue) = adapter
            .request_device(&descriptor)
            .await
            .map_err(|error| Error::Gpu(format!("{} could not be opened: {error}", name_of(&adapter))))?;
        let fault = Arc::new(OnceLock::new());
        let (on_error, on_loss) = (fault.clone(), fault.clone());
        device.on_uncaptured_error(Arc::new(move |error| {
            let is_memory = matches!(error, wgpu::Error::OutOfMemory { .. });
            _ = on_error.set(if is_memory { OUT_OF_MEMORY.to_owned() } else { error.to_string() });
        }));
        device.set_device_lost_callback(move |reason, message| {
            let is_memory = message.to_lowercase().contains("out of memory");
            _ = on_loss.set(if is_memory { OUT_OF_MEMORY } else { LOST }.to_owned());
            // If a poll finds the device lost, wgpu calls this and then panics. Unwinding from here
            // instead runs no panic hook, so nothing is printed.
            if IS_POLLING.get() && reason != wgpu::DeviceLostReason::Destroyed {
                resume_unwind(Box::new(LOST));
            }
        });
        Ok(Self {
            adapter,
            device,
            queue,
            fault,
            submitting: Arc::default(),
            is_reserved: Arc::default(),
            is_shared: false,
        })
    }

    pub fn name(&self) -> String {
        name_of(&self.adapter)
    }

    /// The most turns that a kernel's main loop may take in one dispatch.
    pub fn max_loop_turns(&self) -> u32 {
        // lavapipe ends a shader's loops after 65,535 turns in all, and loops nest.
        if self.name().contains("llvmpipe") { 1 << 12 } else { 1 << 14 }
    }

    /// Marks the device as failed. The first cause is the one that is reported.
    pub fn fail(&self, cause: impl ToString) -> Failure {
        let first = self.fault.get_or_init(|| cause.to_string());
        Failure::Device(format!("{} failed: {}", self.name(), first.trim()))
    }

    /// Marks a device that hangs as failed. It is never closed, since closing waits for its work.
    pub fn abandon(&self, cause: impl ToString) -> Failure {
        std::mem::forget(self.clone());
        self.fail(cause)
    }

    /// Fails if anything has gone wrong on the device.
    pub fn check(&self) -> std::result::Result<(), Failure> {
        self.fault.get().map_or(Ok(()), |fault| Err(self.fail(fault)))
    }

    pub fn is_out_of_memory(&self) -> bool {
        self.fault.get().is_some_and(|fault| fault == OUT_OF_MEMORY)
    }

    /// A zeroed buffer.
    pub fn buffer(&self, size: u64, usage: BufferUsages) -> Buffer {
        self.device.create_buffer(&wgpu::BufferDescriptor { label: None, size, usage, mapped_at_creation: false })
    }

    /// A texture that shaders can read, and that allows `usage` too.
    pub fn texture(&self, size: UVec2, format: wgpu::TextureFormat, usage: wgpu::TextureUsages) -> wgpu::Texture {
        self.device.create_texture(&wgpu::TextureDescriptor {
            label: None,
            size: wgpu::Extent3d { width: size.x, height: size.y, depth_or_array_layers: 1 },
            mip_level_count: 1,
            sample_count: 1,
            dimension: wgpu::TextureDimension::D2,
            format,
            usage: usage | wgpu::TextureUsages::TEXTURE_BINDING,
            view_formats: &[],
        })
    }

    pub fn encoder(&self) -> CommandEncoder {
        self.device.create_command_encoder(&Default::default())
    }

    pub fn submit(&self, encoder: CommandEncoder) -> std::result::Result<wgpu::SubmissionIndex, Failure> {
        let commands = encoder.finish();
        self.check()?;
        let _submitting = self.submitting.read().unwrap_or_else(PoisonError::into_inner);
        let index = self.queue.submit([commands]);
        self.check().map(|()| index)
    }

    /// While the queue is reserved for a window's frame, schedulers add nothing to it.
    pub fn set_reserved(&self, is_reserved: bool) {
        self.is_reserved.store(is_reserved, Ordering::Relaxed);
    }

    pub fn is_reserved(&self) -> bool {
        self.is_reserved.load(Ordering::Relaxed) && self.fault.get().is_none()
    }

    /// wgpu waits for the queue to empty here, and fails if another thread submits meanwhile.
    pub fn configure(
        &self,
        surface: &Surface<'_>,
        configuration: &wgpu::SurfaceConfiguration,
    ) -> std::result::Result<(), Failure> {
        let _nobody_submits = self.submitting.write().unwrap_or_else(PoisonError::into_inner);
        surface.configure(&self.device, configuration);
        self.check()
    }

    /// Sleeps until `submission` has ended, or for `timeout`, or less. A failure shows at the next poll.
    pub fn wait(&self, submission: wgpu::SubmissionIndex, timeout: Duration) {
        if self.is_shared {
            // wgpu panics if a wait times out just before another thread finds the queue empty. A wait
            // would also keep the window from presenting.
            std::thread::sleep(timeout.min(SHARED_POLL_INTERVAL));
        } else {
            _ = self.poll(wgpu::PollType::Wait { submission_index: Some(submission), timeout: Some(timeout) });
        }
    }

    /// Runs the callbacks of work that has ended, after waiting if `how` says so, and says whether the
    /// queue is empty. A time-out is no failure.
    pub fn poll(&self, how: wgpu::PollType) -> std::result::Result<bool, Failure> {
        self.check()?;
        IS_POLLING.set(true);
        let polled = catch_unwind(AssertUnwindSafe(|| self.device.poll(how)));
        IS_POLLING.set(false);
        match polled {
            Ok(Ok(status)) => self.check().map(|()| status.is_queue_empty()),
            Ok(Err(wgpu::PollError::Timeout)) => self.check().map(|()| false),
            Ok(Err(error)) => Err(self.fail(error)),
            Err(_) => Err(self.fail(LOST)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn threads_that_wait_on_a_shared_device_do_not_make_it_fail() {
        let shared = SharedContext::new(Context::open_best().unwrap());
        let submit_and_wait = || {
            let context = shared.get();
            let buffer = context.buffer(4096, BufferUsages::COPY_DST);
            for _ in 0..3000 {
                let mut encoder = context.encoder();
                encoder.clear_buffer(&buffer, 0, None);
                context.wait(context.submit(encoder).unwrap(), Duration::from_micros(1));
                context.poll(wgpu::PollType::Poll).unwrap();
            }
        };
        std::thread::scope(|scope| (0..6).for_each(|_| _ = scope.spawn(submit_and_wait)));
        shared.get().check().unwrap();
    }
}
