//! `doctor`. Each line is printed as soon as it is known, so the report of a crash shows where it came.

use super::report;
use crate::backend::cpu::instruction_set;
use crate::backend::gpu::{Context, adapters, df32_bits, new_instance};
use crate::job::{Engine, Family, Job};
use crate::{Backend, Options, Renderer, Result, Scene};
use pollster::block_on;
use std::env::consts::{ARCH, OS};
use std::time::{Duration, Instant};

/// Built-in locations with their iteration limits: a shallow one, one with no use for BLA, a deep one and a derived formula.
const BENCHMARKS: [(&str, u32); 4] =
    [("seahorses", 1000), ("seahorse-tail", 5000), ("deep-5e113", 50_000), ("ship-1e101", 50_000)];
/// The picture grows through these sizes until it takes long enough to time, on any device.
const SIZES: [(u32, u32); 5] = [(240, 135), (480, 270), (960, 540), (1920, 1080), (3840, 2160)];
const LONG_ENOUGH: Duration = Duration::from_millis(200);

fn print_item(text: impl std::fmt::Display) -> Result<()> {
    report::print(format_args!("  {text}"))
}

/// How fast a location is drawn and read back, once its shaders and its reference orbit are at hand.
fn speed(renderer: &mut Renderer, location: &str, limit: u32) -> Result<String> {
    let scene = Scene::open(location)?.with("samples", "1")?.with("iterations", &limit.to_string())?;
    let mut line = String::new();
    for (index, (width, height)) in SIZES.into_iter().enumerate() {
        let scene = scene.clone().with("size", &format!("{width}x{height}"))?;
        if index == 0 {
            renderer.render(&scene, &())?;
        }
        let began = Instant::now();
        let stats = renderer.render(&scene, &())?.stats().clone();
        // A larger picture may need a more precise reference.
        let took = began.elapsed().saturating_sub(stats.orbit + stats.shaders);
        let rate = f64::from(width * height) / 1e6 / took.as_secs_f64();
        line = format!("{rate:8.2} megapixels a second, in {} at {width}x{height}", stats.precision);
        if took >= LONG_ENOUGH {
            break;
        }
    }
    Ok(line)
}

fn print_benchmark(mut renderer: Renderer) -> Result<()> {
    for (location, limit) in BENCHMARKS {
        let speed = speed(&mut renderer, location, limit).unwrap_or_else(|error| format!(" FAILED: {error}"));
        print_item(format_args!("{location:14}{speed}"))?;
    }
    Ok(())
}

fn print_self_tests(engine: &mut Engine) -> Result<()> {
    let families = Family::all();
    let mut failed = Vec::new();
    for family in &families {
        match Job::new(*family).wait(engine, &()) {
            Ok(true) => continue,
            Ok(false) => print_item(format_args!("FAILED, and so avoided: {}", family.name()))?,
            Err(error) => print_item(format_args!("FAILED to run: {}: {error}", family.name()))?,
        }
        failed.push(*family);
    }
    let df32 = if failed.iter().any(|family| family.is_df32()) { "FAILED" } else { "passed" };
    print_item(format_args!("df32 self-test {df32}"))?;
    let passed = families.len() - failed.len();
    print_item(format_args!("{passed} of {} families of kernels passed their self-tests", families.len()))
}

fn examine(adapter: wgpu::Adapter) -> Result<()> {
    let context = block_on(Context::open(adapter))?;
    let limits = context.device.limits();
    let has_clock = context.device.features().contains(wgpu::Features::TIMESTAMP_QUERY);
    print_item(format_args!(
        "buffers of {} MiB, textures of {} pixels, {} timestamps",
        limits.max_storage_buffer_binding_size >> 20,
        limits.max_texture_dimension_2d,
        if has_clock { "with" } else { "no" }
    ))?;
    let mut engine = Engine::on_device(context.clone())?;
    print_self_tests(&mut engine)?;
    let bits = df32_bits(context).map(|findings| {
        Vec::from_iter(findings.iter().map(|(operation, bits)| format!("{operation} {bits:.1}"))).join(", ")
    });
    print_item(format_args!("correct bits: {}", bits.unwrap_or_else(|error| format!("unknown, as {error}"))))?;
    engine.take_warnings().into_iter().try_for_each(print_item)?;
    print_benchmark(Renderer::with_engine(engine, Options { backend: Backend::Gpu, ..Options::default() }))
}

pub(super) fn run() -> Result<()> {
    report::print(format_args!("mandelscope {} on {OS}, {ARCH}", env!("CARGO_PKG_VERSION")))?;
    for (name, value) in std::env::vars_os().filter(|(name, _)| name.to_string_lossy().starts_with("WGPU_")) {
        print_item(format_args!("{}={}", name.display(), value.display()))?;
    }
    report::print(format_args!("CPU ({} threads, {})", rayon::current_num_threads(), instruction_set()))?;
    print_benchmark(Renderer::new(Options { backend: Backend::Cpu, ..Options::default() })?)?;

    let instance = new_instance(None);
    for adapter in block_on(adapters(&instance)) {
        let info = adapter.get_info();
        report::print(format_args!(
            "{} ({}, {:?}, {:04x}:{:04x}; {} {})",
            info.name, info.backend, info.device_type, info.vendor, info.device, info.driver, info.driver_info
        ))?;
        examine(adapter).or_else(|error| print_item(format_args!("unusable: {error}")))?;
    }
    if let Err(error) = block_on(Context::choose_adapter(&instance, None)) {
        report::print(error)?;
    }
    let scene = Scene::default().with("size", "8x8")?;
    let picture = Renderer::new(Options { backend: Backend::Auto, ..Options::default() })?.render(&scene, &())?;
    report::print(format_args!("--backend auto uses {}: {}", picture.stats().backend.name(), picture.stats().adapter))
}
