//! Other formulas than z^p + c, and stretched views, against plain iteration as each program does it.

use crate::{fixture, fixture_text, open, pixels, render_counts};
use mandelscope::Scene;
use num_complex::Complex64 as C;

const LIMIT: u32 = 60;

fn turn(degrees: f64) -> C {
    C::cis(degrees.to_radians())
}

/// Stretches by `factor` along a direction, and squeezes across it.
fn stretched(s: C, degrees: f64, factor: f64) -> C {
    let along = s / turn(degrees);
    C::new(along.re * factor, along.im / factor) * turn(degrees)
}

fn abs_x(z: C) -> C {
    C::new(z.re.abs(), z.im)
}

fn abs_y(z: C) -> C {
    C::new(z.re, z.im.abs())
}

/// The first count at which the orbit is beyond `radius`. `step` takes z and the count.
fn escape(mut z: C, radius: f64, mut step: impl FnMut(C, u32) -> C) -> Option<u32> {
    (0..=LIMIT).find(|count| {
        let has_escaped = z.norm() > radius;
        z = step(z, *count);
        has_escaped
    })
}

/// `count` takes a pixel's offset from the centre, with y up, in picture heights.
#[track_caller]
fn assert_counts(scene: &Scene, count: impl Fn(C) -> Option<u32>) {
    let picture = render_counts(scene, "48x36");
    let expected = |x: u32, y: u32| count(C::new(f64::from(x) + 0.5 - 24.0, 18.0 - f64::from(y) - 0.5) / 36.0);
    let wrong = pixels(&picture).filter(|&(x, y)| picture.escape(x, y).map(|it| it.count) != expected(x, y)).count();
    // Only orbits next to the set may go another way in other arithmetic.
    assert!(wrong <= 17, "{wrong} pixels differ in {}", scene.to_toml());
    let unlike_mirror = pixels(&picture).filter(|&(x, y)| expected(x, y) != expected(x, 35 - y)).count();
    assert!(unlike_mirror > 200, "the view is too plain to pin anything: {}", scene.to_toml());
}

fn scene_of(name: &str, text: &str) -> Scene {
    open(name, text).unwrap_or_else(|error| panic!("{text}: {error}")).scene
}

#[test]
fn a_kalles_fraktaler_hybrid_is_stretched_after_it_is_turned() {
    let count = |c: C| {
        escape(C::new(0.1, -0.05), 50.0, |z, count| match count % 3 {
            2 => abs_x(C::new(0.5, 0.25) * (-z.conj()).powu(3) - abs_y(z).powu(2)) + c,
            _ => abs_x(abs_y(z)).powu(2) + c,
        })
    };
    let offset = |s: C| stretched(turn(25.0) * s.conj(), 70.0, 2f64.sqrt()) * 4.0 / 1.5;
    let (text, centre) = (fixture_text("hybrid.kfr"), C::new(-0.3, -0.2));
    assert_counts(&scene_of("a.kfr", &text), |s| count(centre + offset(s)));
    assert_counts(&scene_of("a.kfr", &(text + "ImagPointsUp: 1")), |s| count(centre + offset(s).conj()));
}

#[test]
fn kalles_fraktalers_types_take_their_factor_and_an_old_file_its_ratio() {
    let a = C::new(0.6, 0.3);
    type Step<'a> = &'a dyn Fn(f64, f64) -> C;
    let types: [(&str, Step<'_>); 4] = [
        ("4\nPower: 3", &|x, y| C::new((3.0 * y * y - x * x) * x, (3.0 * x * x - y * y) * y)),
        ("14", &|x, y| C::new((x * x - 3.0 * y * y) * x.abs(), -(3.0 * x * x - y * y).abs() * y)),
        ("43", &|x, y| (a - C::new(x, y)) * C::new(x, y).powu(2)),
        ("69", &|x, y| C::new(x * x - y * y, 2.0 * a.re * (x * y).abs() + a.im * x * x)),
    ];
    for (kind, step) in types {
        let place = "Re: -0.1\nIm: 0.3\nZoom: 1.5\nIterations: 60\nRotate: 0.4\nRatio: 450";
        let scene = scene_of("a.kfr", &format!("{place}\nFactorAR: 0.6\nFactorAI: 0.3\nFractalType: {kind}"));
        assert_counts(&scene, |s| {
            let c = C::new(-0.1, 0.3) + C::cis(-0.4) * C::new(0.8 * s.re, -s.im) * 4.0 / 1.5;
            escape(C::ZERO, 1e4, |z, _| step(z.re, z.im) + c)
        });
    }
}

#[test]
fn fraktaler_3_has_switches_opcodes_and_two_mirrors() {
    let count = |offset: C| {
        let c = C::new(-0.3, -0.2) + offset * 4.0 / 1.5;
        escape(C::ZERO, 625.0, |z, count| match count % 2 {
            0 => (-abs_y(z).conj()).powu(3) + c,
            _ => (abs_x(z).powu(2) * z * turn(30.0)).conj() + c,
        })
    };
    let with = |keys: &str| scene_of("a.f3.toml", &format!("{keys}\n{}", fixture_text("hybrid.f3.toml")));
    let stretch = |s: C| stretched(s, 70.0, 2f64.sqrt());
    assert_counts(&with(""), |s| count(turn(25.0) * stretch(s)));
    assert_counts(&with("transform.reflect = true"), |s| count(turn(-25.0) * stretch(s.conj())));
    assert_counts(&with("transform.vertical_flip = true"), |s| count(turn(25.0) * stretch(s.conj())));
    // The cosine of 30° as an f32, to its last digit.
    assert!(with("").get("formula").unwrap().contains("(0.866025388240814208984375 + 0.5*i)"));
}

#[test]
fn xaos_starts_and_stops_each_formula_in_its_own_way() {
    let (seed, offset) = (C::new(0.3, 0.5), C::new(0.1, -0.2));
    let manowar = |start: C, c: C| {
        let mut previous = start;
        escape(start, 2.0, |z, _| z * z + std::mem::replace(&mut previous, z) + c)
    };
    let spider = |start: C, mut c: C| {
        escape(start, 2.0, |z, _| {
            let next = z * z + c;
            c = c / 2.0 + next;
            next
        })
    };
    // It tests the second value, which our z runs one step ahead of.
    let octo = |start: C, c: C| {
        let (mut z, mut second) = (start, C::ZERO);
        escape(start + c, 2.0, |ahead, _| {
            (z, second) = (z.powu(3) + second, ahead);
            z + c
        })
    };
    let nova = |mut z: C, c: C| {
        (1..=LIMIT).find(|_| {
            let next = (2.0 * z + 1.0 / (z * z)) / 3.0 + c;
            (next - std::mem::replace(&mut z, next)).norm() < 1e-3
        })
    };
    let barnsley = |start: C, c: C| escape(start, 2.0, |z, _| c * if z.re < 0.0 { z + 1.0 } else { z - 1.0 });
    type Count<'a> = &'a dyn Fn(C) -> Option<u32>;
    let cases: [(&str, Count<'_>); 10] = [
        ("(formula 'mandel)", &|pixel| escape(pixel + offset, 2.0, |z, _| z * z + pixel)),
        ("(formula 'manowar)", &|pixel| manowar(pixel + offset, pixel)),
        ("(formula 'spider) (julia #t)", &|pixel| spider(pixel, seed)),
        ("(formula 'octo)", &|pixel| octo(pixel, offset)),
        ("(formula 'octo) (julia #t)", &|pixel| octo(seed, pixel)),
        ("(formula 'newton)", &|pixel| nova(pixel, offset)),
        ("(formula 'newton) (julia #t) (plane 5)", &|pixel| nova(seed, 0.25 - 0.25 / (pixel * pixel))),
        ("(formula 'barnsley) (julia #f)", &|pixel| barnsley(offset, pixel)),
        ("(formula 'phoenix) (plane 6)", &|pixel| {
            let mut previous = C::ZERO;
            escape(1.0 / pixel - 1.40115, 2.0, |z, _| z * z + 0.3 + 0.5 * std::mem::replace(&mut previous, z))
        }),
        ("(formula 'mlambda)", &|pixel| escape(seed, 2.0, |z, _| pixel * z * (1.0 - z))),
    ];
    let rest = "(juliaseed 0.3 0.5) (perturbation 0.1 -0.2) (maxiter 60) (angle 25) (view 0.2 0.3 1 3)";
    for (formula, count) in cases {
        let scene = scene_of("a.xpf", &format!("(initstate) {formula} {rest}"));
        assert_counts(&scene, |s| count(C::new(0.2, 0.3) + turn(-25.0) * s.conj() * 3.0));
    }
}

#[test]
fn a_xaos_user_formula_is_drawn_on_its_plane() {
    assert_counts(&Scene::open(fixture("typed.xpf")).unwrap(), |s| {
        let pixel = C::new(0.8, 0.4) + s.conj() * 7.0;
        let (c, mut previous) = (pixel / 2.0 - pixel * pixel / 4.0, C::ZERO);
        escape(c + C::new(0.1, -0.2), 3.0, |z, _| {
            abs_x(z).powu(2) + c - 0.2 * std::mem::replace(&mut previous, z).powu(2)
        })
    });
}

#[test]
fn fractint_skews_stretches_inverts_and_starts_elsewhere() {
    let entry = |name: &str| Scene::open(fixture(&format!("types.par:{name}"))).unwrap();
    assert_counts(&entry("inverted"), |s| {
        let skewed = C::new(s.re / 1.5 + s.im * 15f64.to_radians().tan(), s.im);
        let (pixel, pole) = (C::new(0.2, 0.1) + turn(-20.0) * skewed * 2.0 / 0.6, C::new(0.1, -0.2));
        let c = pole + 0.8 * (pixel - pole) / (pixel - pole).norm_sqr();
        // Its first point is not tested.
        let step = |z: C, _| c * if z.re < 0.0 { z + 1.0 } else { z - 1.0 };
        escape(step(c + C::new(0.1, 0.2), 0), 2.0, step)
    });
    assert_eq!(entry("inverted").get("count-shift").unwrap(), "1");
    assert_counts(&entry("phoenix"), |s| {
        let (c, mut previous) = (3.0 * s - 0.5, C::ZERO);
        escape(C::new(0.1, 0.2), 2.0, |z, _| z * (z + c) + C::new(-0.3, 0.2) * std::mem::replace(&mut previous, z))
    });
    assert_counts(&entry("functions"), |s| {
        escape(6.0 * s, 30f64.sqrt(), |z, _| C::new(0.5, 0.2) * z.cos().conj() + 0.3 * z * z)
    });
    let (top_left, bottom_right, bottom_left) = (C::new(-2.0, -1.0), C::new(1.0, 1.5), C::new(-1.5, 0.9));
    assert_counts(&scene_of("a.par", "a { corners=-2/1/1.5/-1/-1.5/0.9 maxiter=60 bailout=4 }"), |s| {
        let c =
            bottom_left + (bottom_right - bottom_left) * (0.75 * s.re + 0.5) + (top_left - bottom_left) * (s.im + 0.5);
        escape(C::ZERO, 2.0, |z, _| z * z + c)
    });
}

#[test]
fn a_formula_that_has_a_name_gets_it() {
    for (name, text, expected) in [
        ("a.kfr", "FractalType: 1\nPower: 3", "burning-ship 3 0"),
        ("a.kfr", "FractalType: 98\nPower: 4\nSeedR: 0.5", "nova 4 1 + 0.5"),
        ("a.kfr", "UseHybridFormula: 1\nHybridFormula: 0/3|0,0,0,1,4,1,0;0,0,0,0,0,0,0;0", "tricorn 4 0"),
        ("a.f3.toml", "formula = [{ opcodes = 'absx absy sqr add' }]", "burning-ship 2 0"),
        ("a.f3.toml", "formula = [{ opcodes = 'store sqr mul absx add' }]", "celtic 3 0"),
        ("a.xpf", "(formula 'newton4)", "newton 4 c"),
        ("a.xpf", "(formula 'magnet2)", "magnet-2 2 0"),
        ("a.par", "a { type=mandellambda }", "lambda 2 0.5"),
        ("a.par", "a { type=mandelfn function=exp }", "exponential 2 c"),
        ("a.par", "a { type=manzpower params=0/0/-2 bailout=9 }", "mandelbrot -2 c"),
        ("a.par", "a { type=barnsleyj1 center-mag=0/0/1 }", "barnsley-1 2 c"),
    ] {
        let scene = scene_of(name, text);
        assert_eq!(["formula", "power", "start"].map(|key| scene.get(key).unwrap()).join(" "), expected, "{text}");
    }
}
