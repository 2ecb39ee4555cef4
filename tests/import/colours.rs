//! Imported palettes against each program's own way from a count to a colour.

use crate::{fixture, fixture_text, open, pixels, render};
use glam::{DVec3, dvec3};
use mandelscope::{Escape, OpenOptions, Scene};
use num_complex::Complex64;
use std::f64::consts::{LN_2, PI};

const RED: DVec3 = dvec3(200.0, 0.0, 0.0);
const GREEN: DVec3 = dvec3(0.0, 160.0, 0.0);
const BLUE: DVec3 = dvec3(10.0, 20.0, 250.0);

/// `expected` gives sRGB from 0 to 255, or `None` for a pixel that it does not judge.
#[track_caller]
fn assert_colours(scene: &Scene, tolerance: f64, expected: impl Fn(Option<Escape>) -> Option<DVec3>) {
    let (picture, mut judged) = (render(scene, "48x36"), 0);
    for (x, y) in pixels(&picture) {
        let (escape, got) = (picture.escape(x, y), DVec3::from(picture.colour(x, y).map(f64::from)) * 255.0);
        if let Some(expected) = expected(escape) {
            assert!(got.abs_diff_eq(expected, tolerance), "{escape:?}: {got} is not {expected}");
            judged += 1;
        }
    }
    assert!(judged > 400, "only {judged} pixels were judged");
}

/// A view with a wide range of counts, in a file's colours and with nothing laid over them.
fn in_colours_of(name: &str) -> Scene {
    let view = "version = 1\nre = -0.7\nim = 0.35\nzoom = 12\niterations = 300\noutline = 0\nrelief = 0";
    let scene =
        Scene::from_toml(view).unwrap().with_palette_file(fixture(name), &OpenOptions::default()).unwrap().scene;
    Scene::from_toml(&scene.to_toml()).unwrap()
}

/// The same, with a turn of the palette every 10 counts.
fn cycled(name: &str) -> Scene {
    let keys = [("transfer", "linear"), ("count-origin", "0"), ("count-scale", "10"), ("count-turns", "1")];
    keys.iter().fold(in_colours_of(name), |scene, (key, value)| scene.with(key, value).unwrap())
}

fn on_ring(keys: &[DVec3], turn: f64, ease: fn(f64) -> f64) -> DVec3 {
    let place = turn.rem_euclid(1.0) * keys.len() as f64;
    keys[place as usize].lerp(keys[(place as usize + 1) % keys.len()], ease(place.fract()))
}

fn half_cosine(share: f64) -> f64 {
    0.5 - 0.5 * (PI * share).cos()
}

#[test]
fn kalles_fraktaler_eases_round_a_table_of_1024_from_blue_green_red() {
    assert_colours(&Scene::open(fixture("valley.kfr")).unwrap(), 1.0, |escape| {
        let place = escape.map(|escape| (escape.smooth - 1.0) / 0.015625 + 256.0);
        let colour = |place| on_ring(&[RED, GREEN, BLUE, DVec3::splat(255.0)], place / 1024.0, half_cosine);
        Some(place.map_or(dvec3(10.0, 20.0, 30.0), colour))
    });
    assert_colours(&in_colours_of("flag.kfp"), 1.0, |escape| {
        Some(on_ring(&[RED, GREEN, BLUE], ((escape?.smooth - 1.0).sqrt() / 0.01 + 100.0) / 1024.0, half_cosine))
    });
}

#[test]
fn kalles_fraktaler_keeps_its_methods_flat_bands_and_phase() {
    // The slope of the count a pixel, at its width of 640 and so our height of 360.
    let slope = |escape: Escape| 2.0 / (LN_2 * escape.distance) * 36.0 / 360.0;
    let methods: [(&str, &dyn Fn(Escape) -> f64); 9] = [
        ("Flat: 1", &|escape| (escape.smooth - 1.0).floor()),
        ("ColorPhaseStrength: 50", &|escape| escape.smooth - 1.0 + 8.0 * escape.angle),
        ("ColorMethod: 2", &|escape| (escape.smooth - 1.0).cbrt()),
        ("ColorMethod: 3\nFlat: 1", &|escape| (escape.smooth - 1.0).floor().ln()),
        ("ColorMethod: 9", &|escape| escape.smooth.ln().ln_1p()),
        ("ColorMethod: 10", &|escape| (escape.smooth - 1.0).atan()),
        ("ColorMethod: 11", &|escape| (escape.smooth - 1.0).powf(0.25)),
        ("ColorMethod: 7\nDifferences: 7", &|escape| (slope(escape) * LN_2).ln_1p()),
        ("ColorMethod: 8\nDifferences: 3", &|escape| (slope(escape) * 8f64.sqrt()).sqrt().min(1024.0)),
    ];
    for (keys, value) in methods {
        let opened = open("a.kfr", fixture_text("valley.kfr") + keys).unwrap();
        assert_eq!(opened.warnings, [""; 0]);
        assert_colours(&opened.scene, 1.0, |escape| {
            let place = value(escape?) / 0.015625 + 256.0;
            Some(on_ring(&[RED, GREEN, BLUE, DVec3::splat(255.0)], place / 1024.0, half_cosine))
        });
    }
}

#[test]
fn kalles_fraktalers_slopes_follow_the_differences_of_the_count() {
    let keys =
        "Re: 0.45\nIm: 0.5\nZoom: 100\nColors: 128,128,128,\nSlopes: 1\nSlopeRatio: 60\nSlopeAngle: 20\nSlopePower: 99";
    let picture = render(&open("a.kfr", keys).unwrap().scene, "64x36");
    let count = |x: u32, y: u32| picture.escape(x, y).unwrap().smooth;
    let mut lights = Vec::new();
    for (x, y) in pixels(&picture).filter(|(x, y)| (1..63).contains(x) && (1..35).contains(y)) {
        let (across, down) = (count(x - 1, y) - count(x + 1, y), count(x, y - 1) - count(x, y + 1));
        let slope = (across * 20f64.to_radians().cos() + down * 20f64.to_radians().sin()) / 2.0 * 99.0 * 64.0 / 640.0;
        let share = slope.abs().atan() / (PI / 2.0) * 0.6;
        let expected = 128.0 + share * if slope < 0.0 { 127.0 } else { -128.0 };
        assert!((f64::from(picture.colour(x, y)[0]) * 255.0 - expected).abs() < 1.0, "{x}, {y}: {expected}");
        lights.push(expected);
    }
    assert!(lights.iter().any(|light| (light - 128.0).abs() > 10.0), "the view is too level to pin anything");
}

#[test]
fn fractint_mixes_the_last_z_into_the_count() {
    let folder = tempfile::tempdir().unwrap();
    // Each colour's red is its index.
    std::fs::write(folder.path().join("a.map"), (0..256).map(|red| format!("{red} 0 0\n")).collect::<String>())
        .unwrap();
    let in_range = |index: f64| if (1.0..=300.0).contains(&index) { index } else { 1.0 };
    type Index<'a> = &'a dyn Fn(f64, Complex64) -> f64;
    let rules: [(&str, Index<'_>); 8] = [
        ("outside=real", &|count, z| in_range(count + z.re.trunc() + 7.0)),
        ("outside=imag", &|count, z| in_range(count + z.im.trunc() + 7.0)),
        ("outside=summ", &|count, z| in_range(count + (z.re + z.im).trunc())),
        ("outside=mult", &|count, z| in_range((count * z.re / z.im).trunc())),
        ("outside=atan reset=2000", &|_, z| in_range((z.arg().abs() * 180.0 / PI).floor())),
        ("outside=9", &|_, _| 9.0),
        ("decomp=8", &|_, z| (z.arg() / PI * 4.0).rem_euclid(8.0).floor() + 1.0),
        ("logmap=-9", &|count, _| {
            (count - 9.0).clamp(0.0, (254.0 * ((count - 9.0).max(0.0) / 291.0).sqrt()).floor()) + 1.0
        }),
    ];
    for (keys, index) in rules {
        let path = folder.path().join("a.par");
        std::fs::write(&path, format!("a {{ center-mag=-0.7/0.35/6 maxiter=300 colors=@a.map {keys} }}")).unwrap();
        assert_colours(&Scene::open(&path).unwrap(), 0.5, |escape| {
            let Escape { count, smooth, angle, .. } = escape?;
            let modulus = (f64::from(count) + 1.0 - smooth).exp2().exp2();
            let index = index(f64::from(count - 1), Complex64::from_polar(modulus, 2.0 * PI * angle));
            Some(dvec3((index - 1.0) % 255.0 + 1.0, 0.0, 0.0))
        });
    }
    for inside in ["bof60", "bof61"] {
        let path = folder.path().join("a.par");
        std::fs::write(&path, format!("a {{ center-mag=-0.6/0.1/1.5 maxiter=300 colors=@a.map inside={inside} }}"))
            .unwrap();
        let picture = render(&Scene::open(&path).unwrap(), "48x36");
        let inner: Vec<_> = pixels(&picture).filter(|&(x, y)| picture.escape(x, y).is_none()).collect();
        let is_right = |&&(x, y): &&(u32, u32)| {
            let c = Complex64::new(-0.6 + (f64::from(x) - 23.5) / 27.0, 0.1 + (17.5 - f64::from(y)) / 27.0);
            let orbit = std::iter::successors(Some(c), |z| Some(z * z + c)).map(Complex64::norm);
            let (step, least) = (1..=300).zip(orbit).min_by(|a, b| a.1.total_cmp(&b.1)).unwrap();
            let index = if inside == "bof60" { (75.0 * least).floor() } else { f64::from(step) };
            (f64::from(picture.colour(x, y)[0]) * 255.0 - index).abs() < 0.5
        };
        // Where |z| falls all the way to its limit, rounding decides the step of the least.
        let right = inner.iter().filter(is_right).count();
        assert!(inner.len() > 800 && right * 100 > inner.len() * 95, "{inside}: {right} of {}", inner.len());
    }
}

#[test]
fn a_map_gives_each_count_the_next_colour() {
    let scene = in_colours_of("flag.map").with("colouring", "escape-time").unwrap();
    assert_colours(&scene, 1.0, |escape| Some([RED, GREEN, BLUE][(escape?.count as usize - 2) % 3]));
}

#[test]
fn fractint_takes_six_bit_colours_by_the_count_or_its_logarithm() {
    let entry = |name: &str| Scene::open(fixture(&format!("places.par:{name}"))).unwrap();
    let from_six_bits = |channels: [f64; 3]| DVec3::from(channels) * 255.0 / 63.0;
    let given = [[0, 0, 0], [63, 0, 0], [0, 63, 0], [0, 42, 21], [0, 21, 42], [0, 0, 63], [63, 63, 63]];
    let whole_set = entry("valley").with("zoom", "1.5").unwrap();
    assert_colours(&whole_set, 1.0, |escape| {
        let index = escape.map_or(Some(2), |escape| Some((escape.count.saturating_sub(2) % 255 + 1) as usize))?;
        Some(from_six_bits(given.get(index).unwrap_or(&[40; 3]).map(f64::from)))
    });
    let far_out =
        entry("logged").with("re", "-0.745").unwrap().with("im", "0.12").unwrap().with("zoom", "150").unwrap();
    assert_colours(&far_out, 2.5, |escape| {
        let count = f64::from(escape?.count - 1);
        let index = (255.0 * count.ln() / 3000f64.ln() + 1.0).floor().min(count);
        let keys = [[0.0; 3], [63.0, 0.0, 0.0], [0.0, 63.0, 0.0], [0.0, 0.0, 63.0]].map(from_six_bits);
        (index < 190.0).then(|| on_ring(&keys, (index - 1.0) / 252.0, |share| share))
    });
}

#[test]
fn a_par_finds_the_map_that_it_names_beside_it() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.par");
    std::fs::write(&path, r"a { type=mandel colors=@C:\MAPS\FLAG.MAP inside=2 }").unwrap();
    let warnings = Scene::open_with(&path, &OpenOptions::default()).unwrap().warnings;
    assert!(warnings[0].contains("'FLAG.map' is not beside it"), "{warnings:?}");
    std::fs::copy(fixture("flag.map"), folder.path().join("flag.map")).unwrap();
    assert_eq!(Scene::open(&path).unwrap().get("interior-colour").unwrap(), "#0a14fa");
}

#[test]
fn ultra_fractal_has_uneven_stops_with_red_in_the_low_byte() {
    assert_colours(&cycled("flags.ugr:flag/2"), 1.5, |escape| {
        Some(match (escape?.smooth * 40.0 - 40.0).rem_euclid(400.0) {
            index @ 1.0..59.0 => RED.lerp(GREEN, index / 60.0),
            index @ 61.0..319.0 => GREEN.lerp(BLUE, (index - 60.0) / 260.0),
            index @ 321.0..399.0 => BLUE.lerp(RED, (index - 320.0) / 80.0),
            _ => return None,
        })
    });
    assert_eq!(in_colours_of("flags.ugr").get("palette").unwrap(), "#000000@0,#ffffff@0.5");
}

#[test]
fn gimp_has_middles_curves_hue_circles_and_hard_edges() {
    assert_colours(&cycled("curves.ggr"), 2.0, |escape| {
        let place = (escape?.smooth / 2.5).rem_euclid(4.0);
        let along = Some(place.fract()).filter(|along| (0.01..0.99).contains(along))?;
        let hue =
            |turn: f64| dvec3(0.0, 4.0, 2.0).map(|at| (((6.0 * turn + at) % 6.0 - 3.0).abs() - 1.0).clamp(0.0, 1.0));
        let colour = match place as u32 {
            0 => dvec3(1.0, 0.5, 0.0) * if along < 0.2 { along * 2.5 } else { 0.5 + (along - 0.2) / 1.6 },
            1 => dvec3(0.0, along.sqrt(), 1.0),
            // The circle has a corner at each sixth.
            2 if (0.06..0.94).contains(&(6.0 * along).fract()) => hue(1.0 - along),
            3 if (along - 0.2).abs() > 0.01 => DVec3::splat(f64::from(along > 0.2)),
            _ => return None,
        };
        Some(colour * 255.0)
    });
}

#[test]
fn rust_fractal_and_xaos_list_red_first() {
    let scene = Scene::open(fixture("valley.toml")).unwrap();
    let keys = ["palette", "blend", "count-scale", "offset"].map(|key| scene.get(key).unwrap());
    assert_eq!(keys, ["catmull-rom:#c80000@0,#00a000@0.5,#0a14fa@1", "oklab", "16", "0.25"]);
    let scene =
        open("a.xpf", format!("(initstate) (palettecolors \"c80000\"{})", " \"0a14fa\"".repeat(30))).unwrap().scene;
    assert!(scene.get("palette").unwrap().starts_with("straight:#c80000,#0a14fa,"));
}
