//! Imported palettes against each program's own way from a count to a colour.

use crate::{fixture, open, pixels, render};
use glam::{DVec3, dvec3};
use mandelscope::{Escape, OpenOptions, Scene};
use std::f64::consts::PI;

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
        let index = escape.map_or(Some(2), |escape| Some((escape.count.checked_sub(2)? % 255 + 1) as usize))?;
        Some(from_six_bits(given.get(index).unwrap_or(&[40; 3]).map(f64::from)))
    });
    let far_out =
        entry("logged").with("re", "-0.745").unwrap().with("im", "0.12").unwrap().with("zoom", "150").unwrap();
    // A step of the ramps is 4, and neighbouring colours share an entry of the table.
    assert_colours(&far_out, 5.0, |escape| {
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
