//! Perturbation against the oracle, in the cases that are hard for it.

use super::oracle::exact_sample;
use super::twins::assert_agrees;
use super::*;
use crate::backend::Rect;
use crate::job::regions::Regions;
use crate::job::validate::Comparison;
use crate::job::{Job, TileSettings, Tiles};
use crate::monitor::{Monitor, Stage};
use crate::sample::Sample;
use glam::{DVec2, IVec2, UVec2};
use rayon::prelude::*;
use std::collections::HashMap;
use std::sync::Arc;
use std::task::Poll;
use std::time::Duration;

/// Holds `count` pixels of a patch in each corner, and of one at the centre, against the oracle
/// on every back end. Returns the oracle's samples.
pub(super) fn assert_exact(scene: &Scene, count: usize) -> Vec<Sample> {
    let scene = scene.clone().with("samples", "1").unwrap();
    let size = scene.size.min(UVec2::splat(16));
    let far = (scene.size - size).as_ivec2();
    let rects = [IVec2::ZERO, far.with_x(0), far.with_y(0), far, far / 2].map(|corner| Rect { corner, size });
    let mut random = fastrand::Rng::with_seed(7);
    let mut picks: Vec<_> =
        (0..count).map(|index| (index % 5, UVec2::new(random.u32(..size.x), random.u32(..size.y)))).collect();
    // The very centre, where the offset may be zero.
    picks.push((4, scene.size / 2 - (far / 2).as_uvec2()));
    let expected: Vec<Sample> = picks
        .par_iter()
        .map(|(patch, within)| exact_sample(&scene, rects[*patch].corner + within.as_ivec2()))
        .collect();
    for backend in BACKENDS {
        let mut renderer = renderer(backend, Precision::Perturbation);
        let prepared = renderer.prepare(&scene, &()).unwrap();
        let patches = rects.map(|rect| {
            let settings = TileSettings { raw: true, ..TileSettings::of(&prepared) };
            let mut job = Job::new(Tiles::new(prepared.clone(), settings, vec![rect], None));
            // A patch that crosses from one region into another comes in two tiles.
            let tiles = std::iter::from_fn(|| job.wait(&mut renderer.engine, &()).unwrap());
            tiles.flat_map(|done| done.tile.rect.pixels().zip(done.raw)).collect::<HashMap<IVec2, Sample>>()
        });
        let got: Vec<Sample> =
            picks.iter().map(|(patch, within)| patches[*patch][&(rects[*patch].corner + within.as_ivec2())]).collect();
        let comparison = Comparison::of_samples(&scene, &got, &expected);
        if let Some(worst) = comparison.differing().first() {
            let index = (worst.y * scene.size.x + worst.x) as usize;
            panic!(
                "{backend:?} gave {:?}, not {:?}, at {:?} of {}",
                got[index],
                expected[index],
                picks[index],
                scene.to_flags()
            );
        }
        assert_eq!(comparison.bias(), None, "{backend:?} in {}", scene.to_flags());
        assert!(
            2 * comparison.judged() > got.len(),
            "only {} were judged in {}",
            comparison.judged(),
            scene.to_flags()
        );
    }
    expected
}

fn escaped(samples: &[Sample]) -> usize {
    samples.iter().filter(|sample| sample.escaped()).count()
}

#[test]
fn projections_are_exact_at_any_depth() {
    for words in [
        "deep-1e50 projection=exponential size=48x900 iterations=3000 rotate=40",
        "deep-5e113 projection=inverse size=1280x960 iterations=30000",
        "deep-1e14 projection=cusp size=640x480 iterations=2000 rotate=-70",
        "deep-1e14 projection=inverse pole=-1.75981713080486,-0.01259331079976 size=1920x1080 iterations=2000",
        "deep-1e14 projection=cusp pole=0.25,0 size=64x48 iterations=2000",
        "julia-spirals re=0.3 projection=exponential zoom=1e20 size=40x320 iterations=3000",
    ] {
        assert!(escaped(&assert_exact(&scene(words), 15)) >= 3, "{words}");
    }
}

#[test]
fn light_falls_on_a_projection_as_on_a_flat_view_of_the_same_place() {
    for backend in BACKENDS {
        let mut renderer = renderer(backend, Precision::Auto);
        let picture = render(&mut renderer, "projection=exponential zoom=0.5 size=33x17 iterations=100 rotate=10");
        for (x, y) in [(2, 1), (20, 0), (29, 2)] {
            let (mut flat, view) = (picture.scene().clone(), picture.scene().view());
            flat.set_view(view.flat_at(view.position(DVec2::new(f64::from(x), f64::from(y)) + 0.5)));
            let expected = renderer.render(&flat, &()).unwrap().centres()[8 * 33 + 16];
            let turned = picture.centres()[(y * 33 + x) as usize].normal - expected.normal;
            assert!(expected.escaped() && (turned - turned.round()).abs() < 1e-3, "{backend:?} at {x},{y}");
        }
    }
}

#[test]
fn the_corners_of_a_deep_poster_have_references_of_their_own() {
    let poster = scene("deep-1e14 size=65535x40000 iterations=3000 samples=1");
    assert!(escaped(&assert_exact(&poster, 60)) >= 30);
    let mut renderer = renderer(Backend::Cpu, Precision::Auto);
    let prepared = renderer.prepare(&poster, &()).unwrap();
    let (mut regions, raster) = (Regions::of(&prepared).unwrap(), Raster::of_view(poster.size));
    for corner in [IVec2::ZERO, IVec2::new(36_767, 29_999), IVec2::new(32_767, 20_000), IVec2::new(9360, 10_000)] {
        let rect = Rect { corner, size: UVec2::new(regions.max_width(corner.x).min(65_535 - corner.x as u32), 512) };
        let program = loop {
            if let Poll::Ready(program) = regions.program_for(&mut renderer.engine, &prepared.program, rect) {
                break program.unwrap();
            }
            pollster::block_on(renderer.engine.wait(Duration::from_millis(5)));
        };
        assert!(
            [corner, rect.end()].iter().all(|pixel| (raster.position_of(*pixel) + program.shift).length() < 8192.0)
        );
    }
    assert_eq!(prepared.warnings, Vec::<String>::new());
}

#[test]
fn a_reference_that_escapes_early_serves() {
    assert_eq!(escaped(&assert_exact(&scene("re=0.26 im=0.01e-50 zoom=1e100 size=33x33 iterations=100"), 10)), 11);
    assert_eq!(escaped(&assert_exact(&scene("re=300 im=-700 zoom=1e40 size=33x33 iterations=100"), 10)), 11);
    // The centre is outside the cusp, and the left of the view inside.
    let found = assert_exact(&scene("re=0.27 zoom=30 size=64x36 iterations=3000"), 60);
    assert!((10..50).contains(&escaped(&found)));
}

#[test]
fn a_centre_inside_a_component_or_on_its_nucleus_stays_bounded() {
    for words in [
        "re=0 zoom=1e300",
        "re=-1 zoom=1e300",
        "re=-0.1 im=0.7 zoom=1e80",
        "minibrot zoom=1e60",
        "re=0 power=5 zoom=1e50",
        "julia=0,0 power=3 zoom=1e500",
        "julia=-1,0 zoom=1e40",
        "rabbit re=0.1 zoom=1e20",
        "julia=-0.1,0.7 zoom=1e20",
    ] {
        let scene = scene(&format!("{words} size=33x33 iterations=4e9 samples=1"));
        for backend in BACKENDS {
            let picture = renderer(backend, Precision::Auto).render(&scene, &()).unwrap();
            assert!(
                picture.centres().iter().all(|sample| sample.status == crate::sample::status::INTERIOR),
                "{words} {backend:?}"
            );
        }
    }
    let found = assert_exact(&scene("minibrot zoom=5e19 size=641x361 iterations=20000"), 40);
    assert!((5..40).contains(&escaped(&found)));
}

#[test]
fn the_antenna_tip_is_exact_past_1e5000() {
    assert!(escaped(&assert_exact(&scene("re=-2 zoom=1e400 size=33x33 rotate=20 iterations=2000"), 20)) >= 20);
    assert_eq!(escaped(&assert_exact(&scene("re=-2 zoom=3e5100 size=64x36 iterations=20000"), 3)), 4);
    assert_eq!(escaped(&assert_exact(&scene("re=0 im=1 zoom=1e600 size=64x36 iterations=9000"), 9)), 10);
}

#[test]
fn an_orbit_that_hovers_at_the_escape_radius_does_not_escape() {
    let found = assert_exact(&scene("flake size=320x180 iterations=40000 escape-radius=2"), 10);
    assert!(found.iter().all(|sample| sample.count() > 20_000));
}

#[test]
fn julia_sets_are_exact_at_the_critical_point_and_with_an_interior() {
    for words in [
        "julia=0,1 zoom=1e60",
        "julia=-2,0 zoom=1e200 rotate=10",
        "julia=0,1 power=3 re=0.3e-40 zoom=1e40",
        "julia=-1,0 power=2 zoom=1e50",
    ] {
        assert_exact(&scene(&format!("{words} size=33x33 iterations=3000")), 20);
    }
    let found = assert_exact(&scene("julia=0,0 re=0.6 im=0.8 zoom=1e70 size=64x36 iterations=1000"), 40);
    assert!((10..30).contains(&escaped(&found)));
}

/// Zooms towards the boundary, at random.
fn dive(words: &str, octaves: u32, random: &mut fastrand::Rng) -> Scene {
    let mut scene = scene(&format!("{words} size=24x24 iterations=20000 samples=1"));
    let mut renderer = renderer(Backend::Cpu, Precision::Auto);
    for _ in 0..octaves / 3 {
        let picture = renderer.render(&scene, &()).unwrap();
        let mut near: Vec<_> = (0..).zip(picture.centres()).filter(|(_, sample)| sample.escaped()).collect();
        near.sort_by(|a, b| a.1.distance.total_cmp(&b.1.distance));
        near.truncate(near.iter().take_while(|(_, sample)| sample.distance < 0.3).count().max(1));
        near.sort_by_key(|(_, sample)| sample.count());
        let index: u32 = near[random.usize(..near.len().div_ceil(2))].0;
        let view = scene.view();
        scene.set_view(
            view.panned(view.position(UVec2::new(index % 24, index / 24).as_dvec2() + 0.5)).zoomed(DVec2::ZERO, 3.0),
        );
    }
    scene
}

#[test]
fn random_dives_are_exact_for_many_powers_at_3840_by_2160() {
    let mut random = fastrand::Rng::with_seed(std::env::var("DIVE_SEED").map_or(3, |seed| seed.parse().unwrap()));
    let mandelbrots = [2, 2, 3, 4, 5, 8, 11, 16, 40].map(|power| format!("power={power}"));
    let julias = ["julia-spirals", "rabbit", "quintic", "julia=0.8,0.5 power=16"].map(str::to_owned);
    for words in mandelbrots.into_iter().chain(julias) {
        let scene = dive(&words, random.u32(60..240), &mut random).with("size", "3840x2160").unwrap();
        let found = assert_exact(&scene.with("rotate", &random.u32(..360).to_string()).unwrap(), 40);
        assert!(escaped(&found) >= 5, "{words}");
    }
}

#[test]
fn a_high_power_keeps_the_promise_in_the_corners() {
    let place =
        "re=-0.15145528699857657373762522736544507267024651879 im=-0.91713395349135898949697466443857230059095566632";
    assert_exact(
        &scene(&format!("{place} zoom=3.12210429e43 rotate=202 power=40 iterations=20000 size=3840x2160")),
        200,
    );
}

#[test]
fn the_promise_holds_at_3840_by_2160() {
    for (words, count) in [
        ("deep-1e14 iterations=4036", 400),
        ("deep-5e113 iterations=35494", 100),
        ("deep-1e50 iterations=263010", 40),
        ("re=-0.75 im=0.00003 zoom=1e9 iterations=200000", 40),
        ("seahorse-tail iterations=3000", 400),
    ] {
        assert_exact(&scene(&format!("{words} size=3840x2160")), count);
    }
}

#[test]
fn a_reference_larger_than_a_page_is_read_from_several() {
    let mut renderer = renderer(Backend::Gpu, Precision::Auto);
    let words = "deep-5e113 size=64x36 iterations=35494 colouring=stripes";
    let whole = render(&mut renderer, words);
    gpu(&mut renderer).device.limit_pages(1, 16);
    assert!(whole.stats().reference_steps > 2 * 4096, "it must fill three pages");
    assert!(renderer.render(whole.scene(), &()).unwrap().centres() == whole.centres());
    gpu(&mut renderer).device.limit_pages(1, 4);
    let refusal = renderer.render(&scene("deep-5e227 size=8x8 iterations=1200000"), &()).err().unwrap();
    assert!(refusal.to_string().contains("use --backend auto or cpu"), "{refusal}");
}

#[test]
fn a_reference_is_reused_only_while_it_serves() {
    let mut renderer = renderer(Backend::Gpu, Precision::Auto);
    let start = scene("deep-1e14 size=96x54 iterations=4000 samples=1");
    let mut reference_of = |view| {
        let mut scene = start.clone();
        scene.set_view(view);
        assert_agrees(&renderer.render(&scene, &()).unwrap(), "");
        renderer.prepare(&scene, &()).unwrap().program.reference.clone().unwrap()
    };
    let view = start.view();
    let first = reference_of(view.clone());
    assert!(Arc::ptr_eq(&first, &reference_of(view.panned(DVec2::new(70.0, -40.0)))));
    assert!(Arc::ptr_eq(&first, &reference_of(view.zoomed(DVec2::new(9.0, 4.0), 2.0))));
    assert!(Arc::ptr_eq(&first, &reference_of(view.zoomed(DVec2::ZERO, -9.0))));
    assert!(!Arc::ptr_eq(&first, &reference_of(view.panned(DVec2::new(900.0, 0.0)))));
}

#[test]
fn a_reference_reports_progress_and_can_be_cancelled() {
    struct Impatient(std::sync::atomic::AtomicBool);
    impl Monitor for Impatient {
        fn progress(&self, stage: Stage, done: f64) {
            assert_eq!(stage, Stage::Orbit);
            self.0.store(done > 0.0, std::sync::atomic::Ordering::Relaxed);
        }

        fn cancelled(&self) -> bool {
            self.0.load(std::sync::atomic::Ordering::Relaxed)
        }
    }
    let outcome =
        renderer(Backend::Cpu, Precision::Auto).render(&scene("re=0 im=1 zoom=1e90000"), &Impatient(false.into()));
    assert!(matches!(outcome.err(), Some(crate::Error::Cancelled)));
}
