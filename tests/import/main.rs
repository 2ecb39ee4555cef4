//! Other programs' locations and palettes, in and out.

#[path = "../common/mod.rs"]
mod common;

mod colours;
mod commands;
mod formulas;
mod framing;
mod fuzz;
mod locations;
mod pictures;
mod refusals;
mod saving;
mod spellings;

use mandelscope::{Backend, OpenOptions, Opened, Options, Picture, Renderer, Result, Scene};
use std::path::{Path, PathBuf};

const FIXTURES: [&str; 19] = [
    "hybrid.kfr",
    "hybrid.f3.toml",
    "typed.xpf",
    "types.par",
    "valley.upr",
    "valley.fct",
    "packed.fct",
    "pasted.txt",
    "three.gpl",
    "palette.toml",
    "valley.kfr",
    "cubic.f3.toml",
    "valley.toml",
    "places.par",
    "julia.xpf",
    "flag.kfp",
    "flag.map",
    "flags.ugr",
    "curves.ggr",
];

fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/import/fixtures").join(name)
}

fn fixture_text(name: &str) -> String {
    std::fs::read_to_string(fixture(name)).unwrap().replace("\r\n", "\n")
}

/// Opens a file of this name and content.
fn open_with(name: &str, content: impl AsRef<[u8]>, options: &OpenOptions) -> Result<Opened> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join(name), content).unwrap();
    Scene::open_with(folder.path().join(name), options)
}

fn open(name: &str, content: impl AsRef<[u8]>) -> Result<Opened> {
    open_with(name, content, &OpenOptions::default())
}

/// The pixel centres of a scene, in f64 and without dither.
fn render(scene: &Scene, size: &str) -> Picture {
    let mut options = Options::default();
    (options.backend, options.raw, options.sixteen_bit) = (Backend::Reference, true, true);
    let scene = scene.clone().with("size", size).unwrap().with("samples", "1").unwrap();
    Renderer::new(options).unwrap().render(&scene, &()).unwrap()
}

/// The same where only the counts matter. Fixed colour scales spare the pre-pass.
fn render_counts(scene: &Scene, size: &str) -> Picture {
    let keys = [("count-origin", "0"), ("count-scale", "1"), ("count-turns", "1"), ("outline", "0"), ("relief", "0")];
    render(&keys.iter().fold(scene.clone(), |scene, (key, value)| scene.with(key, value).unwrap()), size)
}

fn pixels(picture: &Picture) -> impl Iterator<Item = (u32, u32)> {
    (0..picture.height()).flat_map(|y| (0..picture.width()).map(move |x| (x, y)))
}
