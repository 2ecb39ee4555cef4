//! Seeded round trips through each format that is written.

use crate::{fixture, fixture_text, open, pixels, render, render_counts};
use fastrand::Rng;
use mandelscope::{Backend, OpenOptions, Options, Picture, Renderer, Scene};
use std::collections::HashSet;
use std::path::Path;

fn digits(random: &mut Rng, most: usize) -> String {
    (0..random.usize(1..most)).map(|_| random.digit(10)).collect()
}

fn random_scene(random: &mut Rng) -> Scene {
    let coordinate = |random: &mut Rng| {
        let sign = if random.bool() { "-" } else { "" };
        format!("{sign}{}.{}e-{}", random.u8(0..3), digits(random, 2000), random.usize(0..3) * random.usize(0..500))
    };
    let curve = random.choice(["", "straight:", "steps:", "cosine:", "catmull-rom:"]).unwrap();
    let keys = [
        ("re", coordinate(random)),
        ("im", coordinate(random)),
        ("zoom", format!("1.{}e{}", digits(random, 30), random.i32(-5..99_999) >> random.u8(0..16))),
        ("rotate", (random.f64() * 720.0 - 360.0).to_string()),
        ("power", random.u32(2..100).to_string()),
        ("iterations", (random.u32(1 << 20..=4_000_000_000) >> random.u8(0..20)).to_string()),
        ("escape-radius", (2.0 + random.f64() * 10f64.powi(random.i32(0..14))).to_string()),
        ("size", format!("{}x{}", random.u16(1..), random.u16(1..))),
        ("samples", random.u32(2..=256).to_string()),
        ("palette", format!("{curve}#{:06x}@{},#{:06x}@1", random.u32(..1 << 24), random.f32(), random.u32(..1 << 24))),
    ];
    keys.iter().fold(Scene::default(), |scene, (key, value)| scene.with(key, value).unwrap())
}

fn saved_and_opened(scene: &Scene, folder: &Path, name: &str) -> Scene {
    scene.save(folder.join(name)).unwrap();
    let opened = Scene::open_with(folder.join(name), &OpenOptions::default()).unwrap();
    assert!(opened.warnings.iter().all(|warning| warning.ends_with("skipped: ColorMethod")), "{:?}", opened.warnings);
    opened.scene
}

#[test]
fn random_scenes_keep_all_that_each_format_holds() {
    let (folder, mut random) = (tempfile::tempdir().unwrap(), Rng::with_seed(1));
    let keys = ["re", "im", "zoom", "rotate", "power", "iterations", "escape-radius", "size", "samples"];
    for scene in std::iter::repeat_with(|| random_scene(&mut random)).take(100) {
        assert_eq!(saved_and_opened(&scene, folder.path(), "a.toml"), scene);
        for (name, held) in [("a.KFR", &keys[..7]), ("a.f3.toml", &keys[..])] {
            let opened = saved_and_opened(&scene, folder.path(), name);
            held.iter().for_each(|key| assert_eq!(opened.get(key), scene.get(key), "{name}: {key}"));
        }
    }
}

/// Saves and opens a scene, and holds the two pictures' counts together.
#[track_caller]
fn assert_round_trip(scene: &Scene, folder: &Path, name: &str) {
    let [before, after] = [scene, &saved_and_opened(scene, folder, name)].map(|scene| render_counts(scene, "24x18"));
    let counts =
        |picture: &Picture| Vec::from_iter(pixels(picture).map(|(x, y)| picture.escape(x, y).map(|it| it.count)));
    let (before, after) = (counts(&before), counts(&after));
    // The transform comes back rounded, which may send an orbit next to the set another way.
    let differing = before.iter().zip(&after).filter(|(before, after)| before != after).count();
    assert!(differing <= 4, "{differing} pixels differ in {name}: {}", scene.to_toml());
    assert!(HashSet::<_>::from_iter(before).len() > 3, "too plain: {}", scene.to_toml());
}

#[test]
fn formulas_and_transforms_come_back_as_the_same_picture() {
    let (folder, mut random) = (tempfile::tempdir().unwrap(), Rng::with_seed(2));
    let both = ["a.kfr", "a.f3.toml"];
    for (keys, names) in [
        ("formula=mandelbrot", &both[..]),
        ("formula=burning-ship&power=7", &both),
        ("formula=perpendicular-celtic", &both),
        ("formula=c - conj(absy(-z))^3; z^2 + c; z^2 + c", &both),
        ("formula=absx(z^3)*z^3 + c", &both),
        ("formula=z*absy(z)^2 + c", &both),
        ("formula=a*z^2 - z^3 + c&let=a=0.5,0.25&start=0.1 - 0.2*i", &both[..1]),
        ("formula=(absx(z)^2*(1 + i) + 0.25)^2 + c; z^4/absy(z) + c&start=0.1", &both[..1]),
        ("formula=z^2 + c; (0.5 - 0.866025388240814208984375*i)*z^3 + c", &both[..1]),
    ] {
        let transform = [(); 4].map(|()| (random.f64() * 2.0 - 1.0).to_string()).join(",");
        let view = format!("transform={transform}&rotate={}&re=-0.2&im=0.1&zoom=0.8&iterations=40", random.u16(..360));
        let pairs = view.split('&').chain(keys.split('&').rev()).filter_map(|pair| pair.split_once('='));
        let scene = pairs.fold(Scene::default(), |scene, (key, value)| scene.with(key, value).unwrap());
        names.iter().for_each(|name| assert_round_trip(&scene, folder.path(), name));
    }
    assert_round_trip(&Scene::open(fixture("hybrid.f3.toml")).unwrap(), folder.path(), "a.f3.toml");
}

#[test]
fn every_type_of_kalles_fraktaler_is_written_back_with_its_look() {
    let folder = tempfile::tempdir().unwrap();
    let text = fixture_text("hybrid.kfr").replace("StretchAmount: 0.5", "FactorAI: 0.5");
    for kind in (0..=102).map(|kind| format!("UseHybridFormula: 0\nFractalType: {kind}")).chain([String::new()]) {
        let scene = open("a.kfr", format!("{text}{kind}")).unwrap().scene;
        scene.save(folder.path().join("a.kfr")).unwrap();
        assert_eq!(Scene::open(folder.path().join("a.kfr")).unwrap().entries(), scene.entries(), "{kind}");
    }
}

#[test]
fn a_kfr_keeps_a_linear_palette_and_its_cycle() {
    let (folder, imported) = (tempfile::tempdir().unwrap(), Scene::open(fixture("valley.kfr")).unwrap());
    assert_eq!(saved_and_opened(&imported, folder.path(), "a.kfr"), imported);
    let keys =
        [("palette", "sunset"), ("blend", "oklab"), ("reverse", "true"), ("count-origin", "9"), ("density", "2")];
    let ours = keys.iter().fold(imported, |scene, (key, value)| scene.with(key, value).unwrap());
    let [before, after] = [saved_and_opened(&ours, folder.path(), "a.kfr"), ours].map(|scene| render(&scene, "32x24"));
    for (x, y) in pixels(&before) {
        assert!(glam::Vec3::from(before.colour(x, y)).abs_diff_eq(after.colour(x, y).into(), 1.0 / 255.0));
    }
}

#[test]
fn an_automatic_limit_is_settled_as_a_render_settles_it() {
    let folder = tempfile::tempdir().unwrap();
    let scene = Scene::open("seahorses").unwrap().with("iterations", "auto").unwrap().with("size", "32x24").unwrap();
    let mut options = Options::default();
    options.backend = Backend::Cpu;
    let limit = Renderer::new(options).unwrap().render(&scene, &()).unwrap().scene().get("iterations");
    assert_eq!(saved_and_opened(&scene, folder.path(), "a.f3.toml").get("iterations"), limit);
}

#[test]
fn what_a_format_cannot_hold_is_refused_and_nothing_is_written() {
    let folder = tempfile::tempdir().unwrap();
    for (name, key, value, message) in [
        ("a.kfr", "julia", "0,1", "Kalles Fraktaler location cannot hold a Julia set"),
        ("a.f3.toml", "power", "2.5", "Fraktaler 3 location cannot hold the power 2.5"),
        ("a.kfr", "projection", "cusp", "cannot hold the cusp projection"),
        ("a.kfr", "formula", "phoenix", "cannot hold this formula"),
        ("a.kfr", "start", "c", "cannot hold orbits whose start is not a plain number"),
        ("a.f3.toml", "formula", "z^3 - z + c", "cannot hold this formula"),
        ("a.f3.toml", "formula", "0.6*z^2 + c", "cannot hold this formula"),
        ("a.f3.toml", "start", "0.5", "cannot hold orbits that start away from 0"),
        ("a.f3.toml", "converge", "0.001", "cannot hold a test for convergence"),
        ("a.par", "power", "2", "only read"),
    ] {
        let error = Scene::default().with(key, value).unwrap().save(folder.path().join(name)).unwrap_err();
        assert!(error.to_string().contains(message), "{error}");
    }
    assert_eq!(folder.path().read_dir().unwrap().count(), 0);
}
