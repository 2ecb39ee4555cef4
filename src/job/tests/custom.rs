//! Users' own colourings, as they run on an adapter.

use super::*;
use crate::Error;
use crate::backend::gpu::built_in_as_file;
use crate::shading::{COLOURINGS, EXAMPLES};

const VIEW: &str = "size=48x27 iterations=100";

fn coloured(words: &str, declarations: &str, body: &str) -> Scene {
    let text = format!("{declarations}\nfn colour(pixel: Pixel) -> vec3f {{\n{body}\n}}");
    scene(words).with("colouring", &text).unwrap()
}

fn precise(backend: Backend) -> Renderer {
    Renderer::new(Options { backend, raw: true, sixteen_bit: true, ..Options::default() }).unwrap()
}

/// Each pixel's place and its colour in linear light.
fn pixels(picture: &Picture) -> impl Iterator<Item = (u32, u32, glam::Vec3)> {
    let places = (0..picture.height()).flat_map(|y| (0..picture.width()).map(move |x| (x, y)));
    places.map(|(x, y)| (x, y, crate::shading::decode_srgb(picture.colour(x, y).into())))
}

fn pixels_apart(one: &Picture, other: &Picture) -> usize {
    pixels(one).zip(pixels(other)).filter(|(one, other)| !one.2.abs_diff_eq(other.2, 0.002)).count()
}

#[test]
fn each_printed_colouring_gives_the_built_in_picture() {
    let mut renderer = precise(Backend::Cpu);
    for colouring in COLOURINGS {
        let text = built_in_as_file(colouring).unwrap();
        for view in ["samples=3 interior=period", "seahorses samples=1 density=2 offset=0.3 transfer=linear"] {
            let scene = scene(&format!("{view} {VIEW}"));
            let [expected, got] = [colouring.name, &text].map(|value| {
                let scene = scene.clone().with("colouring", value).unwrap_or_else(|error| panic!("{error}\n{text}"));
                renderer.render(&scene, &()).unwrap()
            });
            // A sample that lies on an edge within rounding may fall either way.
            assert!(pixels_apart(&expected, &got) <= 2, "{view}\n{text}");
            assert_eq!(got.scene().style.colouring.count_rate, colouring.count_rate);
            assert_eq!(got.scene().style.colouring.is_ramp, colouring.is_ramp);
        }
    }
}

#[test]
fn a_pixel_holds_the_raw_data_at_any_depth_and_nothing_is_laid_over_it() {
    let body = "if !pixel.escaped { return vec3f(1.0); }
        let is_z_right = abs(fract(atan2(pixel.z.y, pixel.z.x) / TAU - pixel.angle + 0.5) - 0.5) < 1e-3
            && abs(1.0 - log2(log(length(pixel.z)) / log(625.0)) - pixel.fraction) < 1e-3;
        let count = (f32(pixel.count % 16u) + pixel.fraction) / 17.0;
        return f32(is_z_right) * vec3f(count, pixel.angle, pixel.distance / (1.0 + pixel.distance));";
    for backend in BACKENDS {
        let mut renderer = precise(backend);
        for view in ["iterations=100", "deep-1e14"] {
            let scene = coloured(&format!("{view} size=24x14 samples=1 outline=3 relief=2"), "", body);
            let picture = renderer.render(&scene, &()).unwrap();
            let mut escaped = 0;
            for ((x, y, got), sample) in pixels(&picture).zip(picture.centres()) {
                let count = ((sample.count() % 16) as f32 + sample.fraction) / 17.0;
                let outside = glam::Vec3::new(count, sample.angle, sample.distance / (1.0 + sample.distance));
                let expected = if sample.escaped() { outside.max(glam::Vec3::ZERO) } else { glam::Vec3::ONE };
                assert!(got.abs_diff_eq(expected, 2e-4), "{backend:?} {view} ({x}, {y}): {got} against {expected}");
                escaped += usize::from(sample.escaped());
            }
            assert!(escaped > 200);
        }
    }
}

#[test]
fn the_cycle_is_found_for_a_colouring_that_reads_it() {
    // Round c = −1 the period is 2, and the multiplier is 4(c + 1).
    let body = "return vec3f(0.5 + 0.5 * pixel.multiplier, f32(pixel.period) / 4.0);";
    let scene = coloured("re=-0.9 im=0.05 zoom=1e4 size=3x3 samples=1 iterations=500", "", body);
    for (_, _, got) in pixels(&precise(Backend::Cpu).render(&scene, &()).unwrap()) {
        assert!(got.abs_diff_eq([0.7, 0.6, 0.5].into(), 1e-3), "{got}");
    }
}

#[test]
fn the_examples_look_alike_on_the_gpu_and_on_the_cpu() {
    let [mut gpu, mut cpu] = [Backend::Gpu, Backend::Cpu].map(precise);
    for example in &EXAMPLES {
        let words = format!("re=1 im=1 zoom=5 {VIEW} samples=3 colouring={}", example.name);
        let expected = render(&mut gpu, &words);
        let got = cpu.render(expected.scene(), &()).unwrap();
        assert!(pixels_apart(&expected, &got) <= 13, "{}: {}", example.name, pixels_apart(&expected, &got));
        let (.., corner) = pixels(&got).next().unwrap();
        assert!(pixels(&got).any(|(.., colour)| colour != corner), "{} is one colour", example.name);
    }
}

#[test]
fn its_names_variables_and_indices_disturb_nothing() {
    let declarations = "
        const TAU = 0.25; const look = 1; const x = 0.5; alias Sample = f32; struct Count { angle: f32, x: f32 }
        var<private> tables = array(0.5, 0.5); var<private> calls: u32;
        fn saturate(v: vec3f) -> vec3f { return vec3f(9.0); }
        fn fract(v: f32) -> f32 { return 0.0; }
        fn spend(a: u32, b: u32) -> bool { return true; }
        fn ramp() -> f32 { return Count(TAU, x).angle; }
        fn main() { calls++; }";
    let body = "
        main();
        var sum = 0.0;
        for (var turn = 0; turn < 4; turn++) { sum += ramp(); }
        tables[pixel.count + 1000000u] = 0.5;
        return palette(pixel.angle) * sum * f32(calls) * 2.0 * tables[0];";
    let words = format!("{VIEW} samples=4");
    let mut renderer = precise(Backend::Gpu);
    let expected = renderer.render(&coloured(&words, "", "return palette(pixel.angle);"), &()).unwrap();
    assert_eq!(pixels_apart(&expected, &renderer.render(&coloured(&words, declarations, body), &()).unwrap()), 0);

    let wild =
        coloured(&words, "override big = 1e7;", "return vec3f(bitcast<f32>(0x7fc00000u + u32(big) % 2u), -big, big);");
    assert!(pixels(&renderer.render(&wild, &()).unwrap()).all(|(.., colour)| colour.abs_diff_eq(glam::Vec3::Z, 1e-4)));
}

#[test]
fn a_loop_past_its_budget_is_an_error_that_names_it() {
    let spin = "fn spin(x: u32) -> u32 { var y = x;\n  while y != 1u { y *= 2u; } return y; }";
    let nested = "var a = 0u; for (var i = 0; i < 4000; i++) {\nfor (var j = 0; j < 4000; j++) { a = a * 3u + 1u; } }";
    for backend in [Backend::Gpu, Backend::Cpu] {
        let mut renderer = renderer(backend, Precision::Auto);
        for (declarations, statements, place) in [
            ("", "var a = 0u; loop { continue; }", "3:13"),
            ("", "var a = 0u; loop { continuing {\n loop { a++; } } }", "4:2"),
            ("", nested, "4:1"),
            (spin, "var a = 0u; if pixel.count == 7u { a = spin(2u); }", "2:3"),
        ] {
            let scene = coloured(VIEW, declarations, &format!("{statements} return vec3f(f32(a));"));
            let Err(Error::Colouring(error)) = renderer.render(&scene, &()) else { panic!("{statements}") };
            assert!(error.starts_with(&format!("colouring.wgsl:{place}: ")) && error.contains("budget"), "{error}");
        }
    }
}

#[test]
fn loops_within_the_budget_are_never_cut_short_in_silence() {
    let count = "fn count(turns: u32) -> f32 {
        var taken = 0.0;
        for (var turn = 0u; turn < turns; turn++) { taken += 1.0; }
        return f32(taken == f32(turns)) * 0.5;
    }";
    let is_right = |picture: Picture| pixels(&picture).all(|(.., colour)| (colour.x - 0.5).abs() < 1e-3);
    let mut renderer = precise(Backend::Gpu);
    // The samples of one pixel take more turns between them than lavapipe allows a lane.
    let scene = coloured("size=4x4 samples=16", count, "return vec3f(count(8000u + pixel.count % 2u));");
    assert!(is_right(renderer.render(&scene, &()).unwrap()));

    // Neighbouring lanes take different loops, and lavapipe adds up their turns.
    let cases: String = (0..16)
        .map(|case| format!("case {case}u {{ return vec3f(count({}u + pixel.count % 2u)); }}", 8500 + case))
        .collect();
    let body = format!("switch u32(pixel.angle * 65536.0) % 16u {{ {cases} default {{ return vec3f(); }} }}");
    match renderer.render(&coloured("re=3 size=32x16 samples=1 iterations=50 zoom=9", count, &body), &()) {
        Ok(picture) => assert!(is_right(picture)),
        Err(error) => assert!(error.to_string().contains("65,535 turns"), "{error}"),
    }
}

#[test]
fn the_deepest_code_that_is_accepted_runs() {
    let calls: String = (1..400).map(|own| format!("fn g{own}() -> f32 {{ return g{}(); }}", own - 1)).collect();
    let deep = [
        format!("{} {{ return vec3f(0.5); }}", "if no { return vec3f(); } else ".repeat(185)),
        format!("{} return vec3f(0.5); {} return vec3f();", "if !no {".repeat(90), "}".repeat(90)),
        format!("let x = f32(no); return vec3f(0.5{});", "+x".repeat(185)),
        "return vec3f(g399());".to_owned(),
    ];
    let mut renderer = precise(Backend::Gpu);
    for body in deep {
        let scene =
            coloured("size=2x2", &format!("override no = false; fn g0() -> f32 {{ return 0.5; }}{calls}"), &body);
        assert!(pixels(&renderer.render(&scene, &()).unwrap()).all(|(.., colour)| (colour.x - 0.5).abs() < 1e-3));
    }
}

#[test]
fn new_code_and_new_values_iterate_nothing() {
    let mut renderer =
        Renderer::new(Options { backend: Backend::Cpu, keep_samples: true, ..Options::default() }).unwrap();
    let version = |channel: &str| {
        coloured(VIEW, "override gain = 1.0;", &format!("return gain * palette(pixel.angle).{channel};"))
    };
    let mut earlier = renderer.render(&version("rgb"), &()).unwrap();
    assert!(earlier.stats().samples > 48 * 27);
    for scene in [version("bgr"), version("bgr").with("parameter", "gain=0.3").unwrap()] {
        let picture = renderer.render(&scene, &()).unwrap();
        assert_eq!(picture.stats().samples, 0);
        assert!(pixels_apart(&earlier, &picture) > 500);
        earlier = picture;
    }
}
