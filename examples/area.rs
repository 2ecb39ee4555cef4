//! Estimates the Mandelbrot set's area by counting the pixels that stay bounded, and shows the progress.
//!
//! `cargo run --release --example area`

use mandelscope::{Monitor, Options, Renderer, Result, Scene, Stage};

const SIDE: u32 = 2000;

struct Percent;

impl Monitor for Percent {
    fn progress(&self, stage: Stage, done: f64) {
        if stage == Stage::Picture {
            eprint!("\r{:3.0}%", 100.0 * done);
        }
    }
}

fn main() -> Result<()> {
    let mut scene = Scene::default().with("size", &format!("{SIDE}x{SIDE}"))?;
    for (key, value) in [("zoom", "1.6"), ("samples", "1"), ("iterations", "20000")] {
        scene.set(key, value)?;
    }
    let mut options = Options::default();
    options.raw = true;
    let picture = Renderer::new(options)?.render(&scene, &Percent)?;
    let pixels = (0..SIDE).flat_map(|y| (0..SIDE).map(move |x| (x, y)));
    let bounded = pixels.filter(|(x, y)| picture.escape(*x, *y).is_none()).count();
    // At zoom 1 a picture is 4 units high.
    let pixel = 4.0 / 1.6 / f64::from(SIDE);
    eprintln!();
    println!("area ≈ {:.4}", bounded as f64 * pixel * pixel);
    Ok(())
}
