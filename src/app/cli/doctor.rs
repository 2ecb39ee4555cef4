//! `doctor`.

use super::report;
use crate::backend::gpu::{Context, adapters, df32_bits, new_instance};
use crate::job::{Engine, Family, Job};
use crate::{Backend, Options, Renderer, Result, Scene};

fn examine(adapter: wgpu::Adapter) -> Result<String> {
    let context = Context::open(adapter)?;
    let bits = df32_bits(context.clone())?;
    let bits: Vec<String> = bits.iter().map(|(operation, bits)| format!("{operation} {bits:.1}")).collect();
    let mut engine = Engine::on_device(context)?;
    let mut failed = Vec::new();
    for family in Family::all() {
        if !Job::new(family).wait(&mut engine, &())? {
            failed.push(family);
        }
    }
    let df32 = if failed.iter().any(|family| family.is_df32()) { "FAILED" } else { "passed" };
    let names: Vec<String> = failed.iter().map(|family| family.name()).collect();
    let others = if names.is_empty() {
        "every family of kernels passed its self-test".to_owned()
    } else {
        format!("FAILED, and so avoided: {}", names.join("; "))
    };
    Ok(format!("df32 self-test {df32}\n  correct bits: {}\n  {others}", bits.join(", ")))
}

pub(super) fn run() -> Result<()> {
    let instance = new_instance(None);
    for adapter in adapters(&instance) {
        let info = adapter.get_info();
        report::print(format_args!(
            "{} ({}, {:?}; {} {})",
            info.name, info.backend, info.device_type, info.driver, info.driver_info
        ))?;
        report::print(format_args!("  {}", examine(adapter).unwrap_or_else(|error| format!("unusable: {error}"))))?;
    }
    if let Err(error) = Context::choose_adapter(&instance, None) {
        report::print(error)?;
    }
    let scene = Scene::default().with("size", "8x8")?;
    let picture = Renderer::new(Options { backend: Backend::Auto, ..Options::default() })?.render(&scene, &())?;
    report::print(format_args!("--backend auto uses {}: {}", picture.stats().backend.name(), picture.stats().adapter))?;
    Ok(())
}
