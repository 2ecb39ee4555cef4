//! What jobs share: the back ends, and all that is kept from one job to the next.

use super::painter::TextureCache;
use super::references::ReferenceCache;
use super::self_test::SelfTests;
use super::{Prepared, Stats};
use crate::backend::batch::{Batch, Finished};
use crate::backend::gpu::{
    Context, Gpu, Pacer, SampleShader, SharedContext, WgpuDevice, adapters, is_software, new_instance,
};
use crate::backend::host::Host;
use crate::backend::{Executor, Failure, Pending, Polled, Throttle, Workers};
use crate::perturb::MemoryBudget;
use crate::{Backend, Error, Options, Precision, Result, platform};
use std::sync::Arc;
use std::task::{Poll, ready};
use std::time::Duration;
use web_time::Instant;

enum GpuState {
    /// None was asked for.
    Unwanted,
    /// There is none, for this reason.
    Absent(String),
    Open(Box<Gpu>),
    /// It has failed, and could not be opened again yet.
    Closed {
        adapter: Box<wgpu::AdapterInfo>,
        pacer: Pacer,
        fault: String,
    },
}

/// A window's device, and how much work may be queued on it ahead of a frame.
#[derive(Clone)]
pub(crate) struct Sharing {
    pub context: SharedContext,
    pub submission_time: Duration,
    pub max_in_flight: usize,
}

pub(crate) struct Engine {
    pub requested: Backend,
    pub precision: Precision,
    pub(super) orbit_memory: MemoryBudget,
    gpu: GpuState,
    sharing: Option<Sharing>,
    /// Rises whenever a GPU is closed. What was on it is of no use from then on.
    pub generation: u64,
    /// The `cpu` back end, or `reference` if that was asked for.
    pub(super) host: Box<dyn Executor>,
    pub(super) workers: Workers,
    /// It runs users' colourings for the host.
    pub(super) shader: Arc<SampleShader>,
    pub references: ReferenceCache,
    pub(super) textures: TextureCache,
    pub(super) self_tests: SelfTests,
    /// What has been measured, and what the user should be told, since each was last taken.
    pub(super) stats: Stats,
    pub(super) warnings: Vec<String>,
}

fn first_pacer(context: &Context) -> Pacer {
    if is_software(&context.adapter) { Pacer::for_software() } else { Pacer::default() }
}

impl Engine {
    /// Opens a GPU if `options` may use one.
    pub fn open(options: &Options) -> Result<Self> {
        let requested = options.backend;
        let started = Instant::now();
        let mut engine = Self::without_gpu(options, None, None)?;
        if matches!(requested, Backend::Auto | Backend::Gpu) {
            match Context::open_best() {
                Ok(context) => engine.use_device(first_pacer(&context), context),
                Err(error) if requested == Backend::Auto => engine.gpu = GpuState::Absent(error.to_string()),
                Err(error) => return Err(error),
            }
        }
        engine.stats.device = started.elapsed();
        Ok(engine)
    }

    /// An engine whose back end is the GPU of `context`.
    pub fn on_device(context: Context) -> Result<Self> {
        let mut engine = Self::without_gpu(&Options { backend: Backend::Gpu, ..Options::default() }, None, None)?;
        engine.use_device(first_pacer(&context), context);
        Ok(engine)
    }

    /// An engine that uses a window's device if it uses a GPU at all. `throttle` can hold the worker threads back.
    pub fn sharing(options: &Options, sharing: Sharing, throttle: Option<Throttle>) -> Result<Self> {
        let mut engine = Self::without_gpu(options, throttle, Some(sharing.context.clone()))?;
        engine.sharing = Some(sharing);
        engine.rejoin_shared_device(0);
        Ok(engine)
    }

    /// Takes the window's device as it is now, even after giving the GPU up, with its work cut this many times.
    pub fn rejoin_shared_device(&mut self, cuts: u32) {
        let may_use_gpu = matches!(self.requested, Backend::Auto | Backend::Gpu);
        let Some(sharing) = self.sharing.as_ref().filter(|_| may_use_gpu) else { return };
        let context = sharing.context.get();
        let mut pacer = Pacer::default();
        pacer.target = sharing.submission_time;
        pacer.max_in_flight = sharing.max_in_flight;
        (0..cuts).for_each(|_| pacer.cut());
        self.generation += 1;
        self.use_device(pacer, context);
    }

    fn without_gpu(options: &Options, throttle: Option<Throttle>, shared: Option<SharedContext>) -> Result<Self> {
        let Options { backend: requested, precision, orbit_memory, .. } = *options;
        let workers = Workers::start(throttle)?;
        let shader = Arc::new(SampleShader::new(shared));
        let backend = if requested == Backend::Reference { requested } else { Backend::Cpu };
        Ok(Self {
            requested,
            precision,
            orbit_memory: MemoryBudget::of_mebibytes(orbit_memory),
            gpu: GpuState::Unwanted,
            sharing: None,
            generation: 0,
            host: Box::new(Host { backend, workers: workers.clone(), shader: shader.clone() }),
            shader,
            workers,
            references: ReferenceCache::default(),
            textures: TextureCache::default(),
            self_tests: SelfTests::default(),
            stats: Stats::default(),
            warnings: Vec::new(),
        })
    }

    fn use_device(&mut self, pacer: Pacer, context: Context) {
        self.gpu = GpuState::Open(Box::new(Gpu::new(WgpuDevice::new(context), pacer)));
    }

    /// The back end that runs on the processor.
    pub fn host_backend(&self) -> Backend {
        if self.requested == Backend::Reference { Backend::Reference } else { Backend::Cpu }
    }

    /// `None` if no GPU was asked for. While one is closed this fails, so that nothing takes its place unasked.
    pub fn gpu(&mut self) -> std::result::Result<Option<&mut Gpu>, Failure> {
        match &mut self.gpu {
            GpuState::Unwanted => Ok(None),
            GpuState::Absent(reason) => Err(Failure::Unable(Error::Gpu(reason.clone()))),
            GpuState::Open(gpu) => Ok(Some(gpu)),
            GpuState::Closed { fault, .. } => Err(Failure::Device(fault.clone())),
        }
    }

    pub fn executor(&mut self, backend: Backend) -> std::result::Result<&mut dyn Executor, Failure> {
        if backend != Backend::Gpu {
            return Ok(&mut *self.host);
        }
        match self.gpu()? {
            Some(gpu) => Ok(gpu),
            None => Err(Failure::Unable(Error::Gpu("no GPU was opened".into()))),
        }
    }

    pub fn submit(
        &mut self,
        backend: Backend,
        batch: impl Into<Batch>,
    ) -> std::result::Result<Pending<Finished>, Failure> {
        Ok(self.executor(backend)?.submit(batch.into()))
    }

    /// Takes a batch's results once there are any, and counts its cost.
    pub fn collect(&mut self, batch: &mut Pending<Finished>) -> Polled<Finished> {
        let finished = ready!(batch.poll())?;
        self.stats.add_usage(finished.usage);
        Poll::Ready(Ok(finished))
    }

    pub(super) fn poll(&mut self) {
        if let GpuState::Open(gpu) = &mut self.gpu {
            gpu.poll();
        }
        self.host.poll();
    }

    /// Sleeps until some work is done, or for `timeout`.
    pub async fn wait(&mut self, timeout: Duration) {
        let waited_for_gpu = match &mut self.gpu {
            GpuState::Open(gpu) if !cfg!(web) => gpu.wait(timeout),
            _ => false,
        };
        if !waited_for_gpu && !self.host.wait(timeout) {
            platform::wait_for_news(timeout).await;
        }
    }

    /// Lets go of a GPU that has failed. The device is dropped and not destroyed, because others may share it.
    fn close_gpu(&mut self, fault: &str) {
        if let GpuState::Open(gpu) = &self.gpu {
            let adapter = Box::new(gpu.device.context.adapter.get_info());
            self.gpu = GpuState::Closed { adapter, pacer: gpu.pacer.clone(), fault: fault.to_owned() };
            self.generation += 1;
        }
    }

    /// Replaces a GPU that has failed by a fresh one with smaller work. Returns whether one is open.
    pub(super) fn reopen_gpu(&mut self, fault: &str) -> bool {
        // Another job may have met the same fault first.
        if matches!(&self.gpu, GpuState::Open(gpu) if !gpu.has_failed()) {
            return true;
        }
        self.close_gpu(fault);
        let GpuState::Closed { adapter: lost, pacer, .. } = &self.gpu else { return false };
        // The adapter is looked for anew, since a reset leaves the old handle stale.
        let is_same = |adapter: &wgpu::Adapter| {
            let found = adapter.get_info();
            found.name == lost.name && found.backend == lost.backend
        };
        let reopened = match &self.sharing {
            Some(sharing) => Some(sharing.context.get()).filter(|context| context.check().is_ok()),
            None => pollster::block_on(async {
                let same = adapters(&new_instance(None)).await.into_iter().find(is_same)?;
                Context::open(same).await.ok()
            }),
        };
        let Some(context) = reopened else { return false };
        let mut pacer = pacer.clone();
        pacer.cut();
        self.use_device(pacer, context);
        true
    }

    pub fn give_up_gpu(&mut self, fault: &str) {
        self.close_gpu(fault);
        self.gpu = GpuState::Absent(fault.to_owned());
    }

    /// Sets how long one submission to the GPU should take.
    pub fn set_submission_time(&mut self, time: Duration) {
        if let GpuState::Open(gpu) = &mut self.gpu {
            gpu.pacer.target = time;
        }
    }

    pub fn adapter_name(&self, backend: Backend) -> String {
        match &self.gpu {
            GpuState::Open(gpu) if backend == Backend::Gpu => gpu.name(),
            GpuState::Closed { adapter, .. } if backend == Backend::Gpu => adapter.name.clone(),
            _ => self.host.name(),
        }
    }

    /// The failures that were overcome since the last call.
    pub fn take_warnings(&mut self) -> Vec<String> {
        std::mem::take(&mut self.warnings)
    }

    /// What has been measured since the last call, as the figures of the picture of `prepared`.
    pub fn take_stats(&mut self, prepared: &Prepared) -> Stats {
        Stats {
            backend: prepared.backend,
            adapter: self.adapter_name(prepared.backend),
            precision: prepared.program.arithmetic.name(),
            reference_steps: prepared.program.reference.as_ref().map_or(0, |reference| reference.steps() as u64),
            ..std::mem::take(&mut self.stats)
        }
    }
}
