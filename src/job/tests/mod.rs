//! The back ends against each other, an oracle and known values. They need an adapter, and fail without one.

mod colourings;
mod custom;
mod deep;
mod drivers;
mod formulas;
mod known_pixels;
mod known_values;
mod long_orbits;
mod mutations;
mod oracle;
mod pictures;
mod scheduling;
mod seams;
mod transforms;
mod twins;
mod validator;

use crate::backend::batch::{Centres, Finished, TileBatch, Wanted, WantedPicture};
use crate::backend::{Raster, Tile};
use crate::job::Prepared;
use crate::sample::Sample;
use crate::{Backend, Options, Picture, Precision, Renderer, Scene};

/// A built-in location or key=value pairs, or the one and then the other, with spaces between.
fn scene(words: &str) -> Scene {
    words.split_whitespace().fold(Scene::default(), |scene, word| match word.split_once('=') {
        Some((key, value)) => scene.with(key, value).unwrap(),
        None => Scene::open(word).unwrap(),
    })
}

/// A file of values from MPFR, as `tests/truth.rs` describes them.
struct TruthCase {
    scene: Scene,
    escaped: Vec<Vec<f64>>,
    bounded: Vec<Vec<f64>>,
}

impl TruthCase {
    fn read(path: impl AsRef<std::path::Path>) -> Self {
        let case: serde_json::Value = serde_json::from_slice(&std::fs::read(path).unwrap()).unwrap();
        let flags = case["scene"].as_object().unwrap().iter();
        let scene =
            flags.fold(Scene::default(), |scene, (key, value)| scene.with(key, value.as_str().unwrap()).unwrap());
        let rows = |key: &str| serde_json::from_value(case[key].clone()).unwrap();
        Self { scene, escaped: rows("escaped"), bounded: rows("bounded") }
    }
}

fn renderer(backend: Backend, precision: Precision) -> Renderer {
    Renderer::new(Options { backend, precision, raw: true, ..Options::default() }).unwrap()
}

/// With one sample a pixel, unless the words say otherwise.
fn render(renderer: &mut Renderer, words: &str) -> Picture {
    let scene = scene(words);
    renderer.render(&if words.contains("samples=") { scene } else { scene.with("samples", "1").unwrap() }, &()).unwrap()
}

const BACKENDS: [Backend; 3] = [Backend::Gpu, Backend::Cpu, Backend::Reference];

fn gpu(renderer: &mut Renderer) -> &mut crate::backend::gpu::Gpu {
    renderer.engine.gpu().unwrap().unwrap()
}

/// Runs one batch on the renderer's back end.
fn finish(renderer: &mut Renderer, batch: TileBatch) -> Finished {
    let engine = &mut renderer.engine;
    let mut pending = engine.submit(engine.requested, batch).unwrap();
    while !pending.is_ready() {
        pollster::block_on(engine.wait(std::time::Duration::from_millis(5)));
        engine.poll();
    }
    let std::task::Poll::Ready(Ok(finished)) = pending.poll() else { panic!("the batch failed") };
    finished
}

/// Colours samples, as one row, in 16 bits on the renderer's back end.
fn colour_samples(renderer: &mut Renderer, prepared: &Prepared, samples: &[Sample]) -> Vec<[u16; 3]> {
    let colouring = WantedPicture { sixteen_bit: true, ..WantedPicture::new(prepared.painter.clone()) };
    let tile = Tile::whole(Raster::of_view(glam::UVec2::new(samples.len() as u32, 1)));
    let mut batch =
        TileBatch::new(prepared.program.clone(), tile, Wanted { pictures: vec![colouring], ..Wanted::default() });
    batch.centres = Centres::Kept(samples.to_vec().into());
    let finished = finish(renderer, batch);
    let channels = |pixel: &[u8]| [0, 2, 4].map(|at| u16::from_be_bytes([pixel[at], pixel[at + 1]]));
    finished.pictures[0].chunks(8).map(channels).collect()
}
