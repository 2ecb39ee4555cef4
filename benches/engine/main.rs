//! The figures of docs/performance.md. Times on a shared machine drift, so each table compares
//! things measured side by side.
//!
//!     cargo bench --bench engine [-- SECTION…]
//!
//! `FRAKTALER3` and `RUST_FRACTAL` may name those programs' executables, which `peers` then times too.

mod peers;
mod textbook;

use mandelscope::{Backend, Options, Picture, Precision, Renderer, Result, Scene, Stats};
use std::time::{Duration, Instant};

const RUNS: usize = 3;
/// A run this long is steady enough to stand alone.
const LONG_RUN: Duration = Duration::from_secs(5);

/// The standard deep locations, with their customary iteration limits.
const DEEP: [(&str, u32); 6] = [
    ("deep-1e14", 4_036),
    ("deep-1e50", 263_010),
    ("deep-5e113", 35_494),
    ("deep-5e227", 1_200_000),
    ("deep-4e533", 120_000),
    ("deep-1e1086", 600_100),
];
const SHALLOW: [&str; 8] =
    ["home", "seahorses", "elephants", "island", "triple-spiral", "julia-spirals", "rabbit", "quintic"];

/// A built-in location, then key=value pairs.
fn scene(words: &str) -> Result<Scene> {
    words.split_whitespace().try_fold(Scene::default(), |scene, word| match word.split_once('=') {
        Some((key, value)) => scene.with(key, value),
        None => Scene::open(word),
    })
}

fn renderer(backend: Backend, precision: Precision) -> Result<Renderer> {
    let mut options = Options::default();
    (options.backend, options.precision) = (backend, precision);
    Renderer::new(options)
}

/// The median of a few runs, after one that warms the caches.
fn median<T>(mut run: impl FnMut() -> Result<(Duration, T)>) -> Result<(f64, T)> {
    let (took, result) = run()?;
    if took > LONG_RUN {
        return Ok((took.as_secs_f64(), result));
    }
    let mut runs = (0..RUNS).map(|_| run()).collect::<Result<Vec<_>>>()?;
    runs.sort_by_key(|(took, _)| *took);
    let (took, result) = runs.swap_remove(RUNS / 2);
    Ok((took.as_secs_f64(), result))
}

fn timed<T>(work: impl FnOnce() -> Result<T>) -> Result<(Duration, T)> {
    let started = Instant::now();
    work().map(|result| (started.elapsed(), result))
}

/// Whole renders from a new renderer, by stage.
fn stages(rows: &[(String, Precision)], backends: &[Backend]) -> Result<()> {
    println!("| scene | back end | arithmetic | steps a pixel | device | shaders | orbit | iterate | colour | total |");
    for (words, precision) in rows {
        for backend in backends {
            let scene = scene(&format!("{words} size=768x768 samples=1"))?;
            let (total, picture) = median(|| timed(|| renderer(*backend, *precision)?.render(&scene, &())))?;
            let Stats { precision, device, shaders, orbit, iterate, colour, steps, samples, .. } = picture.stats();
            let steps = if *steps == 0 { String::new() } else { (steps / samples).to_string() };
            let seconds =
                [device, shaders, orbit, iterate, colour].map(|took| format!("{:.3}", took.as_secs_f64())).join(" | ");
            println!("| {words} | {backend:?} | {precision} | {steps} | {seconds} | {total:.3} |");
        }
    }
    Ok(())
}

fn deep() -> Result<()> {
    stages(
        &DEEP.map(|(name, limit)| (format!("{name} iterations={limit}"), Precision::Auto)),
        &[Backend::Gpu, Backend::Cpu],
    )
}

fn kinds() -> Result<()> {
    let rows = [
        ("seahorses iterations=2000", Precision::F32),
        ("home re=-0.12 im=0.75 zoom=18 iterations=10000", Precision::F32),
        ("cubic iterations=1000", Precision::Df32),
        ("julia-spirals iterations=1000", Precision::Auto),
        ("home power=3.5 iterations=200", Precision::Auto),
        ("deep-1e14 iterations=4036", Precision::Auto),
        ("armada iterations=1500", Precision::Auto),
        ("ship-1e101 iterations=50000", Precision::Auto),
    ];
    stages(
        &rows.map(|(words, precision)| (words.to_owned(), precision)),
        &[Backend::Gpu, Backend::Cpu, Backend::Reference],
    )
}

fn decibels(picture: &Picture, truth: &Picture) -> f64 {
    let pixels = (0..truth.height()).flat_map(|y| (0..truth.width()).map(move |x| (x, y)));
    let errors = pixels
        .flat_map(|(x, y)| picture.colour(x, y).into_iter().zip(truth.colour(x, y)))
        .map(|(a, b)| f64::from(a - b).powi(2));
    -10.0 * (errors.sum::<f64>() / f64::from(3 * truth.width() * truth.height())).log10()
}

fn sampling() -> Result<()> {
    println!("| back end | location | 16 samples, dB | adaptive, dB | samples a pixel | share of the time |");
    let mut native = renderer(Backend::Cpu, Precision::Auto)?;
    let truth = |name: &str| native.render(&scene(&format!("{name} size=400x224 samples=256"))?, &());
    let truths = SHALLOW.map(truth).into_iter().collect::<Result<Vec<_>>>()?;
    for backend in [Backend::Gpu, Backend::Cpu] {
        let mut renderer = renderer(backend, Precision::Auto)?;
        let (mut gain, mut share) = (0.0, 0.0);
        for (name, truth) in SHALLOW.iter().zip(&truths) {
            let mut with = |samples: &str| {
                let scene = truth.scene().clone().with("samples", samples)?;
                median(|| timed(|| renderer.render(&scene, &())))
            };
            let ((slow, uniform), (quick, adaptive)) = (with("16")?, with("auto")?);
            let (before, after) = (decibels(&uniform, truth), decibels(&adaptive, truth));
            let samples = adaptive.stats().samples as f64 / f64::from(truth.width() * truth.height());
            println!("| {backend:?} | {name} | {before:.1} | {after:.1} | {samples:.1} | {:.2} |", quick / slow);
            (gain, share) =
                (gain + (after - before) / SHALLOW.len() as f64, share + quick / slow / SHALLOW.len() as f64);
        }
        println!("| {backend:?} | mean | | {gain:+.2} | | {share:.2} |");
    }
    Ok(())
}

fn statistics() -> Result<()> {
    println!("| back end | smooth | stripes | ratio |");
    for backend in [Backend::Gpu, Backend::Cpu] {
        let time = |colouring: &str| {
            let scene = scene(&format!("deep-1e50 iterations=263010 size=768x768 samples=1 colouring={colouring}"))?;
            median(|| timed(|| renderer(backend, Precision::Auto)?.render(&scene, &()))).map(|(took, _)| took)
        };
        let (smooth, stripes) = (time("smooth")?, time("stripes")?);
        println!("| {backend:?} | {smooth:.2} | {stripes:.2} | {:.2} |", stripes / smooth);
    }
    Ok(())
}

fn main() -> Result<()> {
    type Section = fn() -> Result<()>;
    let sections: [(&str, Section); 7] = [
        ("textbook", textbook::compare),
        ("kinds", kinds),
        ("deep", deep),
        ("peers", peers::compare),
        ("scaling", peers::scaling),
        ("sampling", sampling),
        ("statistics", statistics),
    ];
    let wanted: Vec<String> = std::env::args().skip(1).filter(|argument| !argument.starts_with('-')).collect();
    for (name, run) in
        sections.into_iter().filter(|(name, _)| wanted.is_empty() || wanted.iter().any(|word| word == name))
    {
        println!("\n## {name}\n");
        run()?;
    }
    Ok(())
}
