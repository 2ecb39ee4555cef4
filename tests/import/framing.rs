//! Each format's pictures against plain iteration of the points that its own pixel formula gives.

use crate::{fixture, fixture_text, open, open_with, pixels, render};
use mandelscope::{OpenOptions, Scene};
use num_complex::Complex64 as C;

const LIMIT: u32 = 300;

fn turn(degrees: f64) -> C {
    C::cis(degrees.to_radians())
}

/// `point` takes a pixel's offset from the centre, with y up, in picture heights.
#[track_caller]
fn assert_shows(scene: &Scene, power: f64, julia: Option<C>, point: impl Fn(C) -> C) {
    let (picture, radius) = (render(scene, "48x36"), scene.get("escape-radius").unwrap().parse().unwrap());
    let count = |x: u32, y: u32| {
        let point = point(C::new(f64::from(x) + 0.5 - 24.0, 18.0 - f64::from(y) - 0.5) / 36.0);
        let (start, c) = julia.map_or((C::ZERO, point), |c| (point, c));
        let orbit = std::iter::successors(Some(start), |z| Some(if *z == C::ZERO { c } else { z.powf(power) + c }));
        (0..=LIMIT).zip(orbit).find(|(_, z)| z.norm() > radius).map(|(count, _)| count)
    };
    let wrong = pixels(&picture).filter(|&(x, y)| picture.escape(x, y).map(|it| it.count) != count(x, y)).count();
    // Only orbits next to the set may go another way in other arithmetic.
    assert!(wrong <= 17, "{wrong} pixels differ");
    let unlike_mirror = pixels(&picture).filter(|&(x, y)| count(x, y) != count(x, 35 - y)).count();
    assert!(unlike_mirror > 500, "the view is too plain to pin anything");
    assert_eq!(scene.get("iterations").unwrap(), LIMIT.to_string());
}

#[test]
fn kalles_fraktaler() {
    let (text, centre) = (fixture_text("valley.kfr"), C::new(-0.7, 0.35));
    assert_shows(&open("a.kfr", &text).unwrap().scene, 2.0, None, |s| centre + turn(25.0) * s.conj() * 4.0 / 12.5);
    let upright = open("a.kfr", text + "ImagPointsUp: 1").unwrap().scene;
    assert_shows(&upright, 2.0, None, |s| centre + turn(-25.0) * s * 4.0 / 12.5);
}

#[test]
fn fraktaler_3() {
    let (text, centre) = (fixture_text("cubic.f3.toml"), C::new(0.42, 0.6));
    let scene = open("a.f3.toml", &text).unwrap().scene;
    assert_shows(&scene, 3.0, None, |s| centre + turn(25.0) * s * 4.0 / 5.0);
    assert_eq!(scene.get("size").unwrap(), "640x480");
    let reflected = open("a.f3.toml", format!("transform.reflect = true\n{text}")).unwrap().scene;
    assert_shows(&reflected, 3.0, None, |s| centre + (turn(25.0) * s).conj() * 4.0 / 5.0);
}

#[test]
fn rust_fractal() {
    let scene = Scene::open(fixture("valley.toml")).unwrap();
    assert_shows(&scene, 2.0, None, |s| C::new(-0.7, 0.35) + turn(25.0) * s.conj() * 4.0 / 12.5);
}

#[test]
fn fractint() {
    let entry = |name: &str| Scene::open(fixture(&format!("places.par:{name}"))).unwrap();
    assert_shows(&entry("valley"), 2.0, None, |s| C::new(-0.7, 0.35) + turn(-25.0) * s * 2.0 / 6.25);
    assert_shows(&entry("mirrored"), 2.0, Some(C::new(-0.4, 0.6)), |s| C::new(0.3, 0.2) + turn(-25.0) * -s.conj());
    let between = |top_left: C, bottom_right: C, bottom_left: C| {
        move |s: C| {
            bottom_left + (bottom_right - bottom_left) * (0.75 * s.re + 0.5) + (top_left - bottom_left) * (s.im + 0.5)
        }
    };
    assert_shows(&entry("cornered"), 4.0, None, between(C::new(0.3, 0.55), C::new(0.8, 0.55), C::new(0.48, 0.31)));
    let upright = between(C::new(-1.0, 1.0), C::new(1.0, -0.5), C::new(-1.0, -0.5));
    assert_shows(&entry("real-power"), 2.5, Some(C::new(0.4, 0.3)), upright);
    let upside_down = open("a.par", "a { type=julia params=-0.4/0.6 corners=-1/1/1/-0.5 maxiter=300 }").unwrap().scene;
    assert_shows(
        &upside_down,
        2.0,
        Some(C::new(-0.4, 0.6)),
        between(C::new(-1.0, -0.5), C::new(1.0, 1.0), C::new(-1.0, 1.0)),
    );
    assert_eq!(entry("valley").get("size").unwrap(), "1440x1080");
}

#[test]
fn xaos_fits_its_box_into_the_final_shape() {
    let sized = |size| {
        let mut options = OpenOptions::default();
        options.size = Some(size);
        open_with("a.xpf", fixture_text("julia.xpf"), &options).unwrap().scene
    };
    let point = |s: C| C::new(0.2, 0.3) + turn(-25.0) * s.conj() * 1.5 * 36.0 / 48.0;
    assert_shows(&sized((48, 36)), 3.0, Some(C::new(0.42, 0.6)), point);
    assert_eq!(sized((400, 100)).get("zoom").unwrap(), "8");
}

#[test]
fn xaos_planes_are_inversions() {
    for (plane, pole, centre) in [(1, 0.0, C::new(0.4, 0.2)), (2, 0.25, C::new(0.0, 0.0))] {
        let text = format!(
            "(initstate) (view {} {} 1 2.5) (angle 25) (plane {plane}) (maxiter {LIMIT})",
            centre.re, centre.im
        );
        let scene = open("a.xpf", text).unwrap().scene;
        assert_shows(&scene, 2.0, None, |s: C| pole + 1.0 / (centre + turn(-25.0) * s.conj() * 2.5));
    }
}

#[test]
fn corners_keep_every_digit() {
    let nines = "9".repeat(400);
    let text = format!("a {{ corners=-1.{nines}6/-1.{nines}2/-1e-401/2e-401 }}");
    let scene = open("a.par", text).unwrap().scene;
    let view = ["re", "im", "zoom"].map(|key| scene.get(key).unwrap());
    assert_eq!(view, [format!("-1.{nines}4"), "5e-402".into(), "1.33333333e401".into()]);
}

#[test]
fn what_a_file_leaves_out_is_its_programs_default() {
    for (name, text, expected) in [
        ("a.kfr", "UseHybridFormula: 1\nHybridFormula: 0/1|0,0,0,0,5,1,0;0,0,0,0,0,0,0;0", ["0", "1", "200", "5"]),
        (
            "a.f3.toml",
            "[[formula]]\nopcodes = 'sqr store sqr mul add'\n[[formula]]\npower = 6",
            ["0", "1", "1024", "6"],
        ),
        ("a.toml", "imag = '0'", ["-0.75", "1", "1000", "2"]),
        ("a.par", "a { type=mandel }", ["-0.5", "1.33333333", "150", "2"]),
        ("a.par", "a { type=lambda }", ["0.5", "1.33333333", "150", "2"]),
        ("a.xpf", "(view 1 1 1 1) (formula 'mandel)", ["-0.75", "1.6", "170", "2"]),
    ] {
        let scene = open(name, text).unwrap().scene;
        assert_eq!(["re", "zoom", "iterations", "power"].map(|key| scene.get(key).unwrap()), expected, "{name}");
    }
}
