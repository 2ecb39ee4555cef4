use super::*;
use crate::Scene;
use crate::shading::Statistic;

const PLAIN: &str = "fn colour(pixel: Pixel) -> vec3f { return vec3f(); }";

fn load(text: &str) -> Result<Custom> {
    Custom::from_file(Path::new("mine.wgsl"), text)
}

fn with_body(body: &str) -> String {
    format!("fn colour(pixel: Pixel) -> vec3f {{\n{body}\n}}")
}

#[track_caller]
fn assert_refused(text: &str, place: &str, cause: &str) {
    let error = load(text).err().unwrap_or_else(|| panic!("accepted: {text:.200}")).to_string();
    assert!(error.starts_with(&format!("mine.wgsl:{place}")) && error.contains(cause), "{error}");
    assert!(!error.contains(USERS) && !error.contains(rename::GIVEN), "{error}");
}

#[test]
fn a_mistake_has_its_line_and_column() {
    for (body, place, cause) in [
        ("    return palete(0.5);", "2:12: ", "palete"),
        ("  /* é */ return palette(TAU * pixel.hue);", "2:38: ", "hue"),
        ("let a = 1.0\nreturn vec3f(a);", "3:1: ", "expected `;`"),
        ("\n\nreturn pixel.angle;", "4:8: ", "must return a value of type vec3<f32>"),
        ("let a = palette(pixel.count);\nreturn a;", "2:", "argument 1 must be of type f32"),
        ("return vec3f(1.0) * pixel.z;", "2:8: ", "cannot combine vec3<f32> with vec2<f32>"),
        ("return vec3f(dpdx(pixel.angle));", "2:14: ", "neighbours"),
        ("return vec3f(pixel.statistic);", "2:14: ", "//! statistic"),
        ("workgroupBarrier(); return vec3f();", "2:1: ", "cannot do this"),
        ("return colour(pixel);", "1:4: ", "recursive"),
        ("if true { return vec3f();", "3:1: ", "ends too soon"),
        ("/* /* */ return vec3f();", "2:1: ", "never closed"),
        ("// \u{1b}[2J", "2:4: ", "U+001B"),
        ("// \u{2028} loop {}", "2:4: ", "U+2028"),
    ] {
        assert_refused(&with_body(body), place, cause);
        assert_refused(&with_body(body).replace('\n', "\r\n"), place, cause);
    }
    assert_refused("", " ", "must define `fn colour");
    assert_refused("\nfn colour(pixel: Pixel) -> vec4f { return vec4f(); }", "2:1: ", "must be `fn colour");
}

#[test]
fn it_can_bind_nothing_and_reach_nothing_of_ours() {
    for (declaration, cause) in [
        ("@group(0) @binding(31) var<storage, read_write> mine: array<u32>;", "bind nothing"),
        ("@compute @workgroup_size(1) fn main() {}", "entry point"),
        ("var<workgroup> mine: u32;", "bind nothing"),
        ("var<storage> mine: u32;", "inding"),
        ("enable f16;", "plain WGSL"),
        ("fn f() { colours[0] = vec4f(); }", "colours"),
        ("fn f() { budget_left = 9u; }", "budget_left"),
        ("fn f() -> f32 { return look.power; }", "look"),
    ] {
        assert_refused(&format!("{declaration}\n{PLAIN}"), "1:", cause);
    }
}

#[test]
fn what_would_overwhelm_a_compiler_is_refused() {
    let chain = |count: usize, link: &dyn Fn(usize, usize) -> String| -> String {
        (1..=count).map(|index| link(index, index - 1)).collect()
    };
    let calls = chain(40, &|own, last| format!("fn g{own}(x: f32) -> f32 {{ return g{last}(g{last}(x)); }}\n"));
    let doubled = chain(40, &|own, last| format!("const a{own} = array(a{last}, a{last});\n"));
    let reversed: String = doubled.lines().rev().collect();
    let structs = chain(40, &|own, last| format!("struct S{own} {{ a: S{last}, b: S{last} }}\n"));
    let long_chain = chain(1200, &|own, last| format!("fn g{own}() {{ g{last}(); }}\n"));
    let sum = "+x".repeat(150);
    for (text, cause) in [
        (format!("fn g0(x: f32) -> f32 {{ return x; }}{calls}"), "every call written out"),
        (format!("fn g0() {{}}{long_chain}"), "every call written out"),
        (format!("const a0 = 1.0;{doubled}"), "1024 elements"),
        (format!("const a0 = 1.0;{reversed}"), "1024 elements"),
        (format!("const a = 1.0; fn f() {}{}", "{ const a = array(a, a);".repeat(40), "}".repeat(40)), "1024 elements"),
        (format!("alias S0 = f32;{structs}"), "1024 elements"),
        (
            format!("fn f(a0: f32) {{ {} }}", chain(40, &|own, last| format!("let a{own} = array(a{last});"))),
            "nest too deeply",
        ),
        (format!("fn f(x: bool) {{ {} }}", "while x {}".repeat(40)), "every call written out"),
        ("fn f(i: u32) { var a: array<vec4f, 512>; a[i].x = 1.0; }".into(), "every call written out"),
        ("const a = array<f32, 500000000>()[0];".into(), "1024 elements"),
        ("const N = 1000; var<private> a: array<array<f32, N>, N>;".into(), "1024 elements"),
        ("const N = 1 << 29; const a = array<f32, N>()[0];".into(), "length as a number"),
        ("var<private> a: array<mat4x4f, 1024>;".into(), "every call written out"),
        (format!("const a = array({}); fn f() {{ {} }}", "1,".repeat(1000), "_ = a;".repeat(300)), "too often"),
        (format!("const a = {}1{};", "(".repeat(9000), ")".repeat(9000)), "nests"),
        (format!("const a = {}1;", "- ".repeat(9000)), "nests"),
        (format!("fn f(x: f32) {{ _ = x{}; }}", "+x".repeat(9000)), "nests"),
        (format!("fn f(x: f32) {{ _ = {}x{}; }}", "(".repeat(40), format!("{sum})").repeat(40)), "nests"),
        (format!("fn f(x: vec2f) {{ _ = x{}; }}", ".yx".repeat(9000)), "nests"),
        (format!("fn f(x: bool) {{ {} {{}} }}", "if x {} else ".repeat(3000)), "nests"),
        (format!("fn f() {}{}", "{".repeat(9000), "}".repeat(9000)), "nests"),
        (format!("//{}", "x".repeat(MAX_BYTES)), "64 KiB"),
    ] {
        assert_refused(&format!("{text}\n{PLAIN}"), "", cause);
    }
}

#[test]
fn only_what_is_used_is_asked_for() {
    let header = "//! statistic: orbit-trap\nstruct Own { distance: f32 }\n\
                  fn unused(pixel: Pixel) -> f32 { return pixel.distance + pixel.statistic; }\n";
    let none = Reads::default();
    for (value, reads, has_statistic) in [
        ("pixel.angle + Own(pixel.z.x).distance + distance(pixel.z, vec2f())", none, false),
        ("copy.normal", Reads { distance: true, ..none }, false),
        ("band_pixels(pixel)", Reads { distance: true, ..none }, false),
        ("rank(pixel)", Reads { histogram: true, ..none }, false),
        ("texture_at(pixel.z, 9.0)", Reads { texture: true, ..none }, false),
        ("interior(pixel)", Reads { interior: true, ..none }, false),
        ("pixel.multiplier.x", Reads { cycle: true, ..none }, false),
        ("deviation(pixel)", none, true),
        ("unused(pixel)", Reads { distance: true, ..none }, true),
    ] {
        let custom = load(&(header.to_owned() + &with_body(&format!("var copy = pixel; return vec3f({value});"))));
        let custom = custom.unwrap();
        assert_eq!(custom.reads, reads, "{value}");
        assert_eq!(custom.row.needs == Needs::Statistic(Statistic::Trap), has_statistic, "{value}");
    }
}

#[test]
fn declarations_are_checked() {
    for (line, cause) in [
        ("override a: f32;", "declare a parameter as in"),
        ("override a = 1.0 + 2.0;", "declare a parameter as in"),
        ("override a: vec3f = 1.0;", "an f32, an i32"),
        ("override a: bool = 1;", "is no bool"),
        ("override a: u32 = 1.5;", "whole number"),
        ("override a = 5.0; // 0 to 4: Too much", "from 0 to 4"),
        ("override a = 1.0; // 4 to 0", "must rise"),
        ("//! pallete: ice", "did you mean 'palette'"),
        ("//! statistic: stripe", "did you mean 'stripes'"),
        ("//! escape-radius: 1", "from 2 to"),
        ("//! My colouring", "sets a default"),
    ] {
        assert_refused(&format!("{line}\n{PLAIN}"), "1:", cause);
    }
}

#[test]
fn parameters_are_keys_of_a_scene_that_carries_the_text() {
    let text = format!(
        "\n//! palette: ice\n//! density: 3\n/*\nlocation.x = \"\"\"\\ ''' */\n\
         override line_width = -1.5e-1; // -1 to 4: Its help\noverride folds: u32 = 6;\n\
         override ink = 0x102030;\noverride bold = true;\n{PLAIN}"
    );
    let mut scene = Scene::default();
    scene.set_custom(load(&text).unwrap());
    let get = |scene: &Scene| scene.get("parameter").unwrap();
    assert_eq!(get(&scene), "line_width=-0.15;folds=6;ink=#102030;bold=true");
    assert_eq!([scene.get("palette").unwrap(), scene.get("density").unwrap()], ["ice", "3"]);
    scene.set("parameter", "line-width=2; ink=navy").unwrap();
    scene.set("parameter", "folds=9").unwrap();
    for wrong in ["folds=1;line_width=5", "folds=1.5", "fold=1", "folds", "bold=2"] {
        assert!(scene.set("parameter", wrong).is_err(), "{wrong}");
    }
    assert_eq!(get(&scene), "line_width=2;folds=9;ink=#000080;bold=true");
    assert_eq!(Scene::from_toml(&scene.to_toml()).unwrap().style, scene.style);
    let dotted = format!("parameter.folds = 9\nparameter.line_width = 2\nparameter.ink = 'navy'\n{}", {
        scene.clone().with("parameter", "none").unwrap().to_toml()
    });
    assert_eq!(Scene::from_toml(&dotted).unwrap().style, scene.style);

    // An edit keeps the values that still suit.
    scene.set_custom(load(&text.replace("to 4", "to 1").replace("override ink", "override dye")).unwrap());
    assert_eq!(get(&scene), "line_width=-0.15;folds=9;dye=#102030;bold=true");
    assert_eq!(get(&scene.with("colouring", "smooth").unwrap()), "none");
}

#[test]
fn the_manual_names_all_that_is_given() {
    let manual = include_str!("../../../docs/wgsl.md");
    for name in interface::names() {
        assert!(manual.contains(&format!("`{name}")), "{name}");
    }
}
