//! The density of orbits: the Buddhabrot of those that escape, and the anti-Buddhabrot of those that do not.

mod importance;

use super::{Engine, Family, Job, Task};
use crate::backend::batch::{Batch, BuddhabrotBatch, Exposure, Finished, Orbits};
use crate::backend::gpu::is_software;
use crate::backend::host::buddhabrot::Tracer;
use crate::backend::{Failure, Pending, Polled};
use crate::monitor::{Monitor, Progress, Stage};
use crate::number::{FloatExp, narrowed};
use crate::scene::Matrix;
use crate::{Backend, Error, Renderer, Result, Scene};
use num_complex::Complex64;
use std::sync::Arc;
use std::task::{Poll, ready};

pub(crate) const MAX_LIMIT: u32 = 10_000_000;
/// With the limit and the weights, this keeps every count far inside 64 bits.
pub(crate) const MAX_SAMPLES: u32 = 100_000;
/// The counters take 24 bytes each.
const MAX_PIXELS: u64 = 1 << 26;
/// Below this, the set outgrows the square that orbits start in.
const MIN_POWER: f64 = 1.5;
/// Where a pixel is narrower than 2 to this, f32's own grid shows.
const FINEST_PIXEL_LOG2: f64 = -19.0;
/// The haze of escaping orbits ends at the escape radius, which this puts outside the usual view.
const RADIUS_MARGIN: f64 = 1.5;
/// All but this share of the lit pixels are below white.
const WHITE_SHARE: f64 = 5e-4;

/// What is drawn of a scene's formula and view.
pub(crate) struct Settings {
    /// The iteration limits of red, green and blue.
    pub limits: [u32; 3],
    /// Orbits that escape sooner than this are left out.
    pub min_iterations: u32,
    pub anti: bool,
    /// About how many orbits start for each pixel.
    pub samples: u32,
    pub seed: u32,
}

/// How often orbits fell on each pixel, for red, green and blue.
pub(crate) struct Density {
    counts: Vec<[u64; 3]>,
    pub orbits: u64,
    pub backend: Backend,
}

fn tracer(scene: &Scene, settings: &Settings) -> Result<Tracer> {
    let (view, formula) = (scene.view(), &scene.formula);
    if scene.size.as_u64vec2().element_product() > MAX_PIXELS {
        return Err(Error::invalid("size", format!("a Buddhabrot is limited to {MAX_PIXELS} pixels")));
    } else if !formula.is_multibrot() {
        return Err(Error::invalid("formula", "a Buddhabrot is drawn only for z^p + c, started from 0"));
    } else if !(MIN_POWER..=63.0).contains(&formula.power) {
        return Err(Error::invalid("power", format!("a Buddhabrot takes powers from {MIN_POWER} to 63")));
    } else if view.finest_pixel_log2() < FINEST_PIXEL_LOG2 {
        let deepest = (view.zoom.log2() + view.finest_pixel_log2() - FINEST_PIXEL_LOG2).exp2();
        return Err(Error::invalid(
            "zoom",
            format!("a Buddhabrot is traced in f32, which at this size ends at {deepest:.0}"),
        ));
    }
    let julia = formula.julia.as_ref().map(|c| c.to_complex());
    let mut limits = settings.limits;
    limits.sort_unstable();
    let pixels_per =
        |unit: Complex64| narrowed(view.transform.inverse().map(FloatExp::ONE / view.pixel() * unit).to_complex());
    let exposure = Exposure {
        centre: narrowed(view.centre.to_complex()),
        pixels_per_re: pixels_per(Complex64::ONE),
        pixels_per_im: pixels_per(Complex64::I),
        julia: narrowed(julia.unwrap_or_default()),
        size: scene.size,
        limits,
        radius: (RADIUS_MARGIN * (formula.power - 1.0).recip().exp2().max(2.0).max(julia.unwrap_or_default().norm()))
            as f32,
        power: formula.power as f32,
        seed: settings.seed,
        min_count: settings.min_iterations,
        ..Exposure::default()
    };
    Ok(Tracer {
        exposure,
        orbits: Orbits { whole_power: formula.whole_power(), julia: julia.is_some(), anti: settings.anti },
    })
}

/// The task that traces all of a Buddhabrot's orbits, as one batch.
struct Accumulate {
    batch: BuddhabrotBatch,
    leave_gpu_because: Option<String>,
    running: Option<(Backend, Pending<Finished>)>,
}

impl Accumulate {
    fn wants_gpu(&self, engine: &mut Engine) -> std::result::Result<bool, Failure> {
        let is_forced = engine.requested == Backend::Gpu;
        if self.leave_gpu_because.is_some() {
            return Ok(false);
        }
        let Some(gpu) = engine.gpu()? else { return Ok(false) };
        Ok(is_forced || gpu.device.holds_counters(&self.batch.exposure) && !is_software(&gpu.device.context.adapter))
    }
}

impl Task for Accumulate {
    /// The counters, and the back end that made them.
    type Output = (Vec<u64>, Backend);

    fn advance(&mut self, engine: &mut Engine) -> Polled<Self::Output> {
        let (backend, batch) = match &mut self.running {
            Some(running) => running,
            None => {
                let mut backend = engine.host_backend();
                if self.wants_gpu(engine)? {
                    ready!(engine.require_self_test(Family::Buddhabrot))?;
                    backend = Backend::Gpu;
                }
                engine.warnings.extend(self.leave_gpu_because.iter().map(|reason| super::route::cpu_warning(reason)));
                self.running.insert((backend, engine.submit(backend, Batch::Buddhabrot(self.batch.clone()))?))
            }
        };
        Poll::Ready(Ok((ready!(engine.collect(batch))?.density, *backend)))
    }

    fn restart(&mut self, leave_gpu_because: Option<&str>) {
        self.leave_gpu_because = leave_gpu_because.map(str::to_owned);
        self.running = None;
    }

    fn progress(&self) -> Option<(Stage, f64)> {
        self.running.as_ref().map(|(_, batch)| (Stage::Picture, batch.share_done()))
    }
}

impl Density {
    pub fn new(renderer: &mut Renderer, scene: &Scene, settings: &Settings, monitor: &dyn Monitor) -> Result<Self> {
        let mut tracer = tracer(scene, settings)?;
        let slots = importance::slots(tracer, Progress::new(monitor, Stage::Survey))?;
        let pixels = scene.size.element_product() as usize;
        tracer.exposure.rounds = (pixels as u64 * u64::from(settings.samples)).div_ceil(slots.len() as u64) as u32;
        let orbits = slots.len() as u64 * u64::from(tracer.exposure.rounds);
        let batch = BuddhabrotBatch { orbits: tracer.orbits, exposure: tracer.exposure, slots: Arc::new(slots) };
        let task = Accumulate { batch, leave_gpu_because: None, running: None };
        let (bands, backend) = Job::new(task).wait(&mut renderer.engine, monitor)?;
        for warning in renderer.engine.take_warnings() {
            monitor.warn(&warning);
        }
        // A channel takes the bands up to its own limit.
        let taken = settings.limits.map(|limit| tracer.exposure.limits.partition_point(|other| *other <= limit));
        let counts =
            bands.as_chunks::<3>().0.iter().map(|bands| taken.map(|taken| bands[..taken].iter().sum())).collect();
        Ok(Self { counts, orbits, backend })
    }

    /// The share of the pixels that any orbit fell on.
    pub fn lit_share(&self) -> f64 {
        self.counts.iter().filter(|counts| **counts != [0; 3]).count() as f64 / self.counts.len() as f64
    }

    /// In sRGB. Each channel is scaled to its own white, brightened by `stops`, and raised to 1/`gamma`.
    pub fn toned(&self, stops: f64, gamma: f64) -> Vec<u8> {
        let whites = [0, 1, 2].map(|channel| {
            let mut lit: Vec<u64> =
                self.counts.iter().map(|counts| counts[channel]).filter(|count| *count > 0).collect();
            let rank = (lit.len() as f64 * (1.0 - WHITE_SHARE)) as usize;
            if lit.is_empty() { 1.0 } else { *lit.select_nth_unstable(rank).1 as f64 }
        });
        let tone = |count: u64, white: f64| {
            let value = (count as f64 / white * stops.exp2()).powf(gamma.recip());
            // A shoulder, so that highlights keep their shape.
            (255.0 * value / (1.0 + value.powi(4)).powf(0.25)).round() as u8
        };
        self.counts.iter().flat_map(|counts| [0, 1, 2].map(|channel| tone(counts[channel], whites[channel]))).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Options;

    const CELLS_ACROSS: u32 = BuddhabrotBatch::CELLS_ACROSS;

    fn renderer(backend: Backend) -> Renderer {
        Renderer::new(Options { backend, ..Options::default() }).unwrap()
    }

    fn accumulate(renderer: &mut Renderer, tracer: Tracer, slots: &[u32]) -> Vec<u64> {
        let batch =
            BuddhabrotBatch { orbits: tracer.orbits, exposure: tracer.exposure, slots: Arc::new(slots.to_vec()) };
        let task = Accumulate { batch, leave_gpu_because: None, running: None };
        Job::new(task).wait(&mut renderer.engine, &()).unwrap().0
    }

    fn small(keys: &[(&str, &str)], anti: bool, seed: u32) -> Tracer {
        let scene = keys.iter().fold(Scene::default(), |scene, (key, value)| scene.with(key, value).unwrap());
        let settings = Settings { limits: [12, 30, 5], min_iterations: 0, anti, samples: 1, seed };
        let mut tracer = tracer(&scene.with("size", "24x16").unwrap(), &settings).unwrap();
        tracer.exposure.rounds = 2;
        tracer
    }

    fn progress() -> Progress<'static> {
        Progress::new(&(), Stage::Picture)
    }

    /// The share of all counts that lie elsewhere.
    fn difference(one: &[u64], other: &[u64]) -> f64 {
        one.iter().zip(other).map(|(one, other)| one.abs_diff(*other)).sum::<u64>() as f64
            / one.iter().sum::<u64>() as f64
    }

    #[test]
    fn the_shader_counts_what_its_twin_does() {
        let (mut gpu, mut cpu) = (renderer(Backend::Gpu), renderer(Backend::Cpu));
        for (keys, anti) in [
            (&[("rotate", "30"), ("transform", "1,0.5,0,-1")][..], false),
            (&[], true),
            (&[("power", "3"), ("julia", "0.4,0.1")], false),
            (&[("power", "2.5")], false),
        ] {
            let tracer = small(keys, anti, 1);
            let slots = importance::slots(tracer, progress()).unwrap();
            let (twin, counted) = (accumulate(&mut cpu, tracer, &slots), accumulate(&mut gpu, tracer, &slots));
            // Rounding moves a few points to the next pixel; another seed moves far more.
            assert!(difference(&twin, &counted) < 1e-3, "{keys:?}: {}", difference(&twin, &counted));
            let reseeded = accumulate(&mut cpu, small(keys, anti, 2), &slots);
            assert!(difference(&twin, &reseeded) > 10.0 * difference(&twin, &counted), "{keys:?}");
        }
    }

    #[test]
    fn a_point_is_counted_where_a_skewed_view_shows_it() {
        let keys = [("rotate", "30"), ("transform", "1,0.5,0.2,-0.8")];
        let view = keys.iter().try_fold(Scene::default(), |scene, (key, value)| scene.with(key, value)).unwrap();
        let view = view.with("size", "24x16").unwrap().view();
        // The orbit of i is i, −1 + i, −i, and so on.
        let mut pixels = Vec::new();
        small(&keys, true, 1).follow(glam::Vec2::Y, |counter| pixels.push(counter as u32 / 3));
        let second = crate::number::DecimalComplex { re: "-1".parse().unwrap(), im: "1".parse().unwrap() };
        let expected = view.counted_from_corner(view.position_of(&second)).as_uvec2();
        assert_eq!(pixels[0], expected.y * 24 + expected.x);
    }

    #[test]
    fn a_minimum_leaves_out_just_the_orbits_that_escape_before_it() {
        let mut tracer = small(&[], false, 1);
        let slots = importance::slots(tracer, progress()).unwrap();
        for backend in [Backend::Cpu, Backend::Gpu] {
            let mut renderer = renderer(backend);
            tracer.exposure.min_count = 0;
            let all = accumulate(&mut renderer, tracer, &slots);
            // The last band holds the orbits of 13 to 30 iterations.
            tracer.exposure.min_count = 13;
            let expected = Vec::from_iter(all.chunks(3).flat_map(|bands| [0, 0, bands[2]]));
            assert!(accumulate(&mut renderer, tracer, &slots) == expected && expected.iter().sum::<u64>() > 0);
        }
    }

    #[test]
    fn a_high_power_escapes_where_its_square_would_overflow() {
        let mut tracer = small(&[("power", "63")], false, 1);
        // Each step magnifies rounding 63 times, so longer orbits would differ by chance.
        tracer.exposure.limits = [2, 3, 3];
        let slots = importance::slots(tracer, progress()).unwrap();
        let [twin, counted] = [Backend::Cpu, Backend::Gpu].map(|on| accumulate(&mut renderer(on), tracer, &slots));
        assert!(difference(&twin, &counted) < 1e-3, "{}", difference(&twin, &counted));
    }

    #[test]
    fn counts_carry_past_32_bits() {
        // Every orbit starts next to 0 with the greatest weight, and stays on one pixel.
        let mut tracer = small(&[("re", "-0.08"), ("im", "-0.08"), ("zoom", "1")], true, 1);
        tracer.exposure.limits = [300; 3];
        tracer.exposure.rounds = 1;
        let slots = vec![(CELLS_ACROSS * (CELLS_ACROSS + 1) / 2) | 255 << 24; CELLS_ACROSS.pow(2) as usize];
        let counted = accumulate(&mut renderer(Backend::Gpu), tracer, &slots);
        assert_eq!(counted.iter().max(), Some(&(255 * 299 * slots.len() as u64)));
    }

    #[test]
    fn importance_leaves_the_density_as_it_is_and_lowers_its_noise() {
        let even: Vec<u32> = (0..CELLS_ACROSS.pow(2)).map(|cell| cell | 128 << 24).collect();
        let count = |slots: &[u32], seed: u32, rounds: u32| {
            let mut tracer = small(&[("re", "-0.1"), ("im", "0.7"), ("zoom", "8")], false, seed);
            tracer.exposure.rounds = rounds;
            let counts = accumulate(&mut renderer(Backend::Cpu), tracer, slots);
            Vec::from_iter(counts.into_iter().map(|count| count * 100 / u64::from(rounds)))
        };
        let chosen =
            importance::slots(small(&[("re", "-0.1"), ("im", "0.7"), ("zoom", "8")], false, 0), progress()).unwrap();
        let (truth, weighted) = (count(&even, 1, 200), count(&chosen, 2, 2));
        let total = |counts: &[u64]| counts.iter().sum::<u64>() as f64;
        assert!((total(&weighted) / total(&truth) - 1.0).abs() < 0.01);
        let as_costly = count(&even, 3, (2 * chosen.len()).div_ceil(even.len()) as u32);
        assert!(difference(&truth, &weighted) < 0.6 * difference(&truth, &as_costly));
    }

    #[test]
    fn an_orbit_is_counted_from_its_second_point_in_the_band_of_its_length() {
        let (tracer, mut counters) = (small(&[("re", "0"), ("zoom", "1")], false, 0), Vec::new());
        // 0.6 → 0.96 → 1.5216 → 2.915 → 9.1, at four pixels to the unit.
        tracer.follow(glam::Vec2::new(0.6, 0.0), |counter| counters.push(counter));
        assert_eq!(counters, [15, 18, 23].map(|x| 3 * (8 * 24 + x)));
    }
}
