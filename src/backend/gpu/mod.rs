//! The executor that runs the WGSL.
//!
//! The [`scheduler`] cuts batches into submissions, sized by the [`pacer`], and keeps several in
//! flight. The [`device`] encodes each one and collects its report; [`tile`], [`frame`] and
//! [`buddhabrot`] say which [`kernel`]s it dispatches.

mod buddhabrot;
mod clock;
mod composer;
mod context;
mod custom;
mod derived;
mod device;
mod df32_probe;
mod display;
mod frame;
mod kernel;
mod pacer;
mod pipeline;
mod pipeline_cache;
mod reference_texture;
mod scheduler;
#[cfg(test)]
mod shader_tests;
#[cfg(test)]
pub(crate) mod simulation;
mod submission;
mod tile;
mod uniforms;

#[cfg(test)]
pub(crate) use composer::MUTATIONS;
pub(crate) use context::{Context, SharedContext, adapters, is_software, new_instance};
pub(crate) use custom::{SampleShader, max_custom_samples};
pub(crate) use device::WgpuDevice;
pub(crate) use df32_probe::df32_bits;
pub(crate) use display::{ColourTask, TileColourer};
pub(crate) use kernel::built_in_as_file;
pub(crate) use pacer::Pacer;

/// The `gpu` back end.
pub(crate) type Gpu = scheduler::Scheduler<WgpuDevice>;
