//! Compiled kernels.

use super::Context;
use super::kernel::Kernel;
use super::pipeline_cache::PipelineCache;
use crate::Error;
use crate::backend::Failure;
use glam::UVec3;
use rayon::prelude::*;
use std::borrow::Cow;
use std::collections::HashMap;
use std::sync::{Arc, OnceLock};

const MAX_CUSTOM_KERNELS: usize = 16;

/// A compiled kernel, with what naga found out about it.
pub(super) struct Pipeline {
    pub compute: wgpu::ComputePipeline,
    pub layout: wgpu::BindGroupLayout,
    pub workgroup_size: UVec3,
    /// The names and numbers of the bindings that this variant reads or writes.
    bindings: Vec<(String, u32)>,
    /// The bytes that an unfinished orbit keeps between dispatches.
    pub state_size: u64,
}

#[derive(Default)]
pub(super) struct Pipelines {
    /// Every kernel that has been asked for, or why it does not compile.
    compiled: HashMap<Kernel, Result<Arc<Pipeline>, String>>,
    /// It is opened with the first kernel.
    cache: OnceLock<Option<PipelineCache>>,
}

impl Pipelines {
    /// Compiles those of `kernels` that are new side by side. A failure is reported by [`get`](Self::get).
    pub fn compile_together(&mut self, context: &Context, mut kernels: Vec<Kernel>) -> Result<(), Failure> {
        kernels.retain(|kernel| !self.compiled.contains_key(kernel));
        // OpenGL compiles under one lock, which wgpu waits for only briefly.
        if kernels.len() < 2 || context.adapter.get_info().backend == wgpu::Backend::Gl {
            return Ok(());
        }
        context.check()?;
        let cache = self.cache.get_or_init(|| PipelineCache::open(context)).as_ref();
        let sources = Vec::from_iter(kernels.into_iter().map(|kernel| (kernel.source(), kernel)));
        let compile = |(source, kernel): (Result<String, String>, Kernel)| {
            let compiled = source.and_then(|source| Pipeline::compile(context, &kernel, &source, cache));
            (kernel, compiled.map(Arc::new))
        };
        let compiled: Vec<_> = sources.into_par_iter().with_max_len(1).map(compile).collect();
        if context.is_out_of_memory() {
            context.check()?;
        }
        self.compiled.extend(compiled);
        Ok(())
    }

    pub fn get(&mut self, context: &Context, kernel: Kernel) -> Result<Arc<Pipeline>, Failure> {
        if !self.compiled.contains_key(&kernel) {
            context.check()?;
            let cache = self.cache.get_or_init(|| PipelineCache::open(context));
            let compile = |source: String| Pipeline::compile(context, &kernel, &source, cache.as_ref());
            let compiled = kernel.source().and_then(compile).map(Arc::new);
            if context.is_out_of_memory() {
                context.check()?;
            }
            // Each save of a user's colouring is a new kernel.
            let is_custom = |kernel: &Kernel| matches!(kernel, Kernel::Custom { .. });
            if is_custom(&kernel)
                && self.compiled.keys().filter(|kernel| is_custom(kernel)).count() >= MAX_CUSTOM_KERNELS
            {
                self.compiled.retain(|kernel, _| !is_custom(kernel));
            }
            self.compiled.insert(kernel.clone(), compiled);
        }
        self.compiled[&kernel].clone().map_err(|cause| {
            let (name, device) = (kernel.name(), context.name());
            Failure::Unable(Error::Gpu(format!("the {name} shader does not compile on {device}: {}", cause.trim())))
        })
    }
}

fn size_of_struct(module: &naga::Module, name: &str) -> Option<u64> {
    let (_, found) = module.types.iter().find(|(_, kind)| kind.name.as_deref() == Some(name))?;
    Some(found.inner.size(module.to_ctx()).into())
}

impl Pipeline {
    fn compile(
        context: &Context,
        kernel: &Kernel,
        source: &str,
        cache: Option<&PipelineCache>,
    ) -> Result<Self, String> {
        let (module, info) = kernel.module(source)?;
        let used = module.global_variables.iter().filter(|(handle, _)| !info.get_entry_point(0)[*handle].is_empty());
        let bindings = used.filter_map(|(_, global)| Some((global.name.clone()?, global.binding?.binding))).collect();
        let state_size = size_of_struct(&module, "Suspended").or(size_of_struct(&module, "State")).unwrap_or(0);
        let workgroup_size = module.entry_points[0].workgroup_size.into();

        let device = &context.device;
        // A page cannot wait for a scope's verdict. There, an error comes later as a failure of the device.
        let caught: &[_] = if cfg!(web) { &[] } else { &[wgpu::ErrorFilter::Validation, wgpu::ErrorFilter::Internal] };
        let scopes = Vec::from_iter(caught.iter().map(|kind| device.push_error_scope(*kind)));
        let descriptor =
            wgpu::ShaderModuleDescriptor { label: None, source: wgpu::ShaderSource::Naga(Cow::Owned(module)) };
        let checks = wgpu::ShaderRuntimeChecks { force_loop_bounding: false, ..wgpu::ShaderRuntimeChecks::checked() };
        // SAFETY: bounds checks stay on. What is waived is the guard against endless loops, and
        // every loop in `shaders/` counts down its step budget or runs over a finite range.
        // `Custom::link` has made every loop of a user's colouring count down a budget too.
        let module = unsafe { device.create_shader_module_trusted(descriptor, checks) };
        let compute = device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
            label: None,
            layout: None,
            module: &module,
            entry_point: None,
            compilation_options: Default::default(),
            cache: cache.map(|own| &own.cache),
        });
        let layout = compute.get_bind_group_layout(0);
        let errors: Vec<_> = scopes.into_iter().rev().filter_map(|scope| pollster::block_on(scope.pop())).collect();
        if let Some(error) = errors.first() {
            return Err(error.to_string());
        }
        // wgpu takes most errors of a driver's compiler for the loss of the device.
        if context.check().is_err() {
            return Err("the driver refused it".to_owned());
        }
        Ok(Self { compute, layout, workgroup_size, bindings, state_size })
    }

    pub fn binding_of(&self, name: &str) -> Option<u32> {
        self.bindings.iter().find(|(own, _)| own == name).map(|(_, binding)| *binding)
    }
}
