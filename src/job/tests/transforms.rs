//! Skewed and mirrored views of z^p + c.

use super::deep::assert_exact;
use super::twins::assert_agrees;
use super::*;
use crate::job::regions::Regions;
use glam::DVec2;
use std::f64::consts::TAU;

#[test]
fn a_mirror_turns_the_rows_over() {
    for backend in BACKENDS {
        let mut renderer = renderer(backend, Precision::Auto);
        let words = "re=-0.5 im=0.5 zoom=3 rotate=30 size=24x16 iterations=100";
        let [plain, mirrored] =
            ["1,0,0,1", "1,0,0,-1"].map(|text| render(&mut renderer, &format!("{words} transform={text}")));
        let turned_over = plain.centres().chunks(24).rev().flatten();
        for (expected, got) in turned_over.zip(mirrored.centres()) {
            assert_eq!(got.count(), expected.count(), "{backend:?}");
            let turned = got.normal + expected.normal;
            assert!(!got.escaped() || (turned - turned.round()).abs() < 1e-4, "{backend:?}");
        }
    }
}

/// The smooth count falls by p / (ln p · distance) for each pixel along the normal, whatever the view.
#[test]
fn the_distance_and_the_normal_give_the_slope_of_the_count_on_the_screen() {
    const SIDE: usize = 15;
    for backend in BACKENDS {
        let mut renderer = renderer(backend, Precision::Auto);
        for place in ["re=0.4 im=0.7 zoom=300", "re=0.4 im=0.7 zoom=300 projection=inverse pole=0.3,0.6"] {
            let words = format!("{place} rotate=50 transform=0.3,2,1,-4 size={SIDE}x{SIDE} iterations=100");
            let picture = render(&mut renderer, &words);
            let at = |x: usize, y: usize| picture.centres()[y * SIDE + x];
            for (x, y) in [(2, 3), (7, 7), (12, 5)] {
                let across = at(x + 1, y).smooth() - at(x - 1, y).smooth();
                let slope = DVec2::new(across, at(x, y - 1).smooth() - at(x, y + 1).smooth()) / 2.0;
                let steepness = 2.0 / (2f64.ln() * f64::from(at(x, y).distance));
                let expected = -DVec2::from_angle(TAU * f64::from(at(x, y).normal)) * steepness;
                assert!(slope.distance(expected) < 0.03 * steepness, "{backend:?}, {place}: {slope}, not {expected}");
            }
        }
    }
}

#[test]
fn shallow_skewed_views_pass_the_validator() {
    for words in ["transform=1,0.7,-0.2,-1.5 interior=distance", "julia=-0.8,0.156 transform=0.5,0,0,3 rotate=20"] {
        for backend in BACKENDS {
            let picture =
                render(&mut renderer(backend, Precision::Auto), &format!("size=48x32 iterations=200 {words}"));
            assert_agrees(&picture, "");
        }
    }
}

#[test]
fn deep_skewed_views_are_exact() {
    for words in [
        "re=0 im=1 zoom=1e50 transform=0.2,3,1,-2 rotate=40 size=640x360 iterations=1000",
        "deep-1e14 transform=1000,0,0,1000 zoom=1e17 size=320x180 iterations=2000",
        "deep-1e14 transform=3,0,0,0.25 rotate=30 size=3840x2160 iterations=2000",
        "deep-1e50 transform=0.2,3,1,-2 projection=exponential size=48x900 iterations=3000 rotate=40",
        "deep-1e14 transform=1,0,0,-1 projection=cusp size=640x480 iterations=2000 rotate=-70",
    ] {
        assert!(assert_exact(&scene(words), 15).iter().filter(|sample| sample.escaped()).count() >= 3, "{words}");
    }
}

#[test]
fn a_skew_calls_for_finer_arithmetic_then_more_references_and_at_last_a_warning() {
    let mut renderer = renderer(Backend::Cpu, Precision::Auto);
    let mut prepare = |words: &str| {
        let prepared = renderer.prepare(&scene(&format!("re=0.3 im=0.7 iterations=50 {words}")), &()).unwrap();
        let is_warned = prepared.warnings.iter().any(|warning| warning.contains("skew"));
        (prepared.program.arithmetic.name(), Regions::of(&prepared).is_some(), is_warned)
    };
    assert_eq!(prepare("zoom=100"), ("f32", false, false));
    assert_eq!(prepare("zoom=100 transform=1,0,0,0.2"), ("perturbation", false, false));
    assert_eq!(prepare("zoom=100 transform=1,0,0,0.1"), ("perturbation", true, false));
    assert_eq!(prepare("zoom=100 transform=1,0,0,0.01"), ("perturbation", true, true));
}

#[test]
fn kept_tiles_do_not_serve_another_transform() {
    let mut keeping =
        Renderer::new(Options { backend: Backend::Cpu, keep_samples: true, ..Options::default() }).unwrap();
    let mut samples =
        |text: &str| render(&mut keeping, &format!("size=32x24 iterations=50 transform={text}")).stats().samples;
    assert_eq!(["1,0,0,-1", "1,0,0,-1", "1,0,0,1"].map(|text| samples(text) > 0), [true, false, true]);
}
