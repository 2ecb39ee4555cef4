//! Folded formulas: finding their skew and their minibrots, and keeping them unskewed in a zoom.

use glam::{DMat2, DVec2};
use mandelscope::analysis::Finder;
use mandelscope::{Backend, Error, Options, Renderer, Scene};
use serde_json::Value;
use std::path::Path;
use std::process::{Command, Output};

/// A minibrot of the Burning Ship that the plane stretches by about 1,500 to 1.
const SKEWED_SHIP: &str = "formula=burning-ship re=-1.727046821774676120464643241277322614309507570315 \
    im=-0.001125864244065851673487006688721124656542673165799 zoom=2.3012e24";

fn scene(words: &str) -> Scene {
    let keys = words.split_whitespace().filter_map(|word| word.split_once('='));
    keys.fold(Scene::default(), |scene, (key, value)| scene.with(key, value).unwrap())
}

/// Runs the program. A word with `=` is a flag without its dashes.
fn run(folder: &Path, words: &str) -> Output {
    let argument = |word: &str| if word.contains('=') { format!("--{word}") } else { word.to_owned() };
    Command::new(env!("CARGO_BIN_EXE_mandelscope"))
        .current_dir(folder)
        .args(words.split_whitespace().map(argument))
        .output()
        .unwrap()
}

fn matrix(text: &str) -> DMat2 {
    DMat2::from_cols_slice(&Vec::from_iter(text.split(',').map(|entry| entry.parse().unwrap()))).transpose()
}

fn number(scene: &Scene, key: &str) -> f64 {
    scene.get(key).unwrap().parse().unwrap()
}

/// The rotation and the transform together.
fn frame(scene: &Scene) -> DMat2 {
    DMat2::from_angle(number(scene, "rotate").to_radians()) * matrix(&scene.get("transform").unwrap())
}

/// How many times as long as it is wide a circle under `other` looks under `one`.
fn distortion(one: DMat2, other: DMat2) -> f64 {
    let between = one.inverse() * other;
    let mean_square = (between.x_axis.length_squared() + between.y_axis.length_squared()) / 2.0;
    (mean_square / between.determinant().abs()).max(1.0).acosh().exp()
}

fn rendered(scene: &Scene, size: &str) -> mandelscope::Picture {
    let mut options = Options::default();
    options.backend = Backend::Cpu;
    let mut renderer = Renderer::new(options).unwrap();
    renderer.render(&scene.clone().with("size", size).unwrap().with("samples", "1").unwrap(), &()).unwrap()
}

/// Minibrots whose place, zoom and transform were worked out apart from this program.
const MINIBROTS: [(&str, &str); 4] = [
    (SKEWED_SHIP, "0.0374040278139,-0.92827647361,-0.465726863911,38.2932901778"),
    (
        "formula=burning-ship re=-1.94000000002083241859504101256943553945560261631393335 im=0 zoom=4.4756e29",
        "1.44843644102,0,0,0.690399641764",
    ),
    (
        "formula=burning-ship power=3 re=-0.892778548196080480417000904617570490988083915904373 \
         im=-0.429560050444076869405386865255858065894798140014772 zoom=1.0927e26",
        "0.775759150915,0.252394989869,-0.428422985141,1.14967149785",
    ),
    (
        "formula=tricorn re=-1.19918565178950811006827067792816426704436620551555199351 \
         im=0.0826625463205262543096816325633354380354358270813388967391 zoom=2.8277e32",
        "1.40195877896,-0.520224770321,0.327115981478,0.591904823538",
    ),
];

/// Those views are framed alike.
const SIZE_TIMES_ZOOM: f64 = 0.5;

/// The scene a little off its centre, and ten times as wide.
fn beside(scene: &Scene) -> Scene {
    let digits = number(scene, "zoom").log10() as usize;
    let cut = |key: &str| String::from_iter(scene.get(key).unwrap().chars().take(digits + 5));
    let zoom = (number(scene, "zoom") / 10.0).to_string();
    [("re", cut("re")), ("im", cut("im")), ("zoom", zoom)]
        .iter()
        .fold(scene.clone(), |moved, (key, value)| moved.with(key, value).unwrap())
}

#[test]
fn minibrots_of_folds_are_found_with_their_size_and_their_skew() {
    for (words, transform) in MINIBROTS {
        let known = scene(words);
        let found = Finder::new(&beside(&known), &()).lowest_component().unwrap();
        let digits = number(&known, "zoom").log10() as usize + 10;
        for (key, got) in [("re", found.nucleus().re()), ("im", found.nucleus().im())] {
            let leading = |text: &str| String::from_iter(text.chars().take(digits));
            assert_eq!(leading(&got), leading(&known.get(key).unwrap()), "{words}");
        }
        let size: f64 = found.size().parse().unwrap();
        assert!((size * number(&known, "zoom") / SIZE_TIMES_ZOOM - 1.0).abs() < 1e-3, "{words}: {size}");
        assert!(distortion(matrix(&found.transform().unwrap()), matrix(transform)) < 1.001, "{words}");
    }
}

/// Such a formula goes the way of all other formulas, and has the answers of z² + c.
#[test]
fn z_squared_in_disguise_has_the_minibrots_of_z_squared() {
    let plain = Scene::open("deep-1e14").unwrap();
    let expected = Finder::new(&plain, &()).lowest_component().unwrap();
    for (formula, is_holomorphic) in [("if(z, z^2, z*z) + c", true), ("conj(conj(z)^2) + c; z^2 + c", false)] {
        let found = Finder::new(&plain.clone().with("formula", formula).unwrap(), &()).lowest_component().unwrap();
        assert_eq!(
            (found.period(), found.nucleus().re(), found.nucleus().im()),
            (252, expected.nucleus().re(), expected.nucleus().im())
        );
        assert_eq!(found.size()[..11], expected.size()[..11], "{formula}");
        assert_eq!(found.transform().as_deref(), (!is_holomorphic).then_some("1,0,0,1"));
        assert!(!is_holomorphic || (found.orientation() - expected.orientation()).abs() < 1e-6);
    }
    // λ·z·(1 − z) is z² + c with c = λ/2 − λ²/4, which shrinks the period-3 island by |1 − λ| / 2.
    let lambda = Finder::new(&scene("formula=lambda re=3.83"), &()).nucleus(3).unwrap();
    let [re, _] = lambda.nucleus().to_f64();
    assert!((re / 2.0 - re * re / 4.0 + 1.754_877_666_246_693).abs() < 1e-12);
    assert!((lambda.size().parse::<f64>().unwrap() * (re - 1.0) / 2.0 / 0.019_035_515_913_132 - 1.0).abs() < 1e-6);
}

/// With w = z/(1 + z), w² + c is a rational step in z that has the critical point 0, and the minibrots of w² + c.
#[test]
fn a_rational_formula_has_the_minibrots_of_the_polynomial_that_it_is_conjugate_to() {
    let plain = scene("re=-0.15652 im=1.03225 zoom=1000");
    let rational = plain.clone().with("formula", "((z/(1 + z))^2 + c)/(1 - (z/(1 + z))^2 - c)").unwrap();
    let [expected, found] = [plain, rational].map(|scene| Finder::new(&scene, &()).lowest_component().unwrap());
    assert_eq!((found.period(), expected.period()), (4, 4));
    let [nucleus, exact] = [&found, &expected].map(|component| DVec2::from(component.nucleus().to_f64()));
    assert!(nucleus.distance(exact) < 1e-12, "{found:?}");
    assert_eq!(found.size()[..8], expected.size()[..8]);
    assert!((found.orientation() - expected.orientation()).abs() < 1e-6);
}

#[test]
fn a_framed_minibrot_keeps_the_rotation_and_the_mirror_and_is_unskewed() {
    let (words, transform) = MINIBROTS[0];
    let start = beside(&scene(&format!("{words} rotate=70 transform=1,0,0,-1")));
    let framed = Finder::new(&start, &()).minibrot().unwrap().framed(&start).unwrap();
    assert!(distortion(frame(&framed), matrix(transform)) < 1.001);
    assert!(number(&framed, "rotate") == 70.0 && frame(&framed).determinant() < 0.0);
}

#[test]
fn a_hybrid_has_only_the_periods_that_its_steps_divide() {
    let hybrid = scene("formula=z^2+c;absx(absy(z))^2+c;z^2+c re=-1.76 zoom=20");
    assert_eq!(Finder::new(&hybrid, &()).lowest_period().unwrap(), 3);
    assert!(Finder::new(&hybrid, &()).nucleus(4).unwrap_err().to_string().contains("multiple"));
    // On the real axis the fold does nothing.
    let doubled = Finder::new(&hybrid.clone().with("re", "-1.773").unwrap(), &()).nucleus(6).unwrap();
    assert!(doubled.nucleus().re().starts_with("-1.77289290338162"), "{doubled:?}");
    let on_the_nucleus = hybrid.with("re", "-1.7548776662").unwrap();
    assert!(
        matches!(Finder::new(&on_the_nucleus, &()).nucleus(6), Err(Error::NotFound(why)) if why.contains("lower period 3"))
    );
}

#[test]
fn auto_finds_the_skew_and_finds_it_again_for_another_view() {
    let (words, transform) = MINIBROTS[0];
    let picture = rendered(&scene(&format!("{words} rotate=25 transform=auto iterations=100")), "8x6");
    assert!(distortion(frame(picture.scene()), matrix(transform)) < 1.01, "{}", frame(picture.scene()));
    let reopened = Scene::from_toml(&picture.scene().to_toml()).unwrap();
    assert_eq!(reopened.get("transform"), picture.scene().get("transform"));
    assert_eq!(reopened.with("zoom", "1").unwrap().get("transform").unwrap(), "auto");
    let conformal = rendered(&scene("re=-0.1 im=0.9 zoom=1e3 transform=auto iterations=50"), "8x6");
    assert_eq!(conformal.scene().get("transform").unwrap(), "1,0,0,1");
}

#[test]
fn what_is_true_only_of_z_to_a_power_refuses_other_formulas() {
    let folder = tempfile::tempdir().unwrap();
    scene("formula=burning-ship").save(folder.path().join("ship.toml")).unwrap();
    let searches = [
        "component",
        "attractor period=1",
        "interior period=1",
        "misiurewicz preperiod=2 period=1",
        "ray 1/3",
        "spider 1/3",
        "angle",
        "equipotential level=3",
        "morph",
        "nucleus --angles",
    ];
    let drawings = ["rays=1/3", "equipotentials=3", "labels=3"].map(|key| format!("render size=8x8 -o out.png {key}"));
    let others = ["buddhabrot -o out.png".to_owned()];
    for command in searches.map(|search| format!("find {search}")).into_iter().chain(drawings).chain(others) {
        let output = run(folder.path(), &format!("{command} ship.toml"));
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(
            !output.status.success() && output.stdout.is_empty() && message.contains("only for z^"),
            "{command}: {message}"
        );
    }
    for (command, cause) in [
        ("find nucleus formula=phoenix", "without zp"),
        ("find nucleus formula=z^2+z+c", "critical point"),
        ("find nucleus formula=barnsley-1", "critical point"),
        ("animate -o frames formula=z^3+c to-power=4", "does not use p"),
        ("animate -o frames to-power=-2", "from 0 to 1"),
        ("animate -o frames to-let=a=1,0", "first value"),
    ] {
        let message = String::from_utf8(run(folder.path(), command).stderr).unwrap();
        assert!(message.contains(cause), "{command}: {message}");
    }
    let answer = run(folder.path(), "find nucleus --json ship.toml re=-1.76 im=0 period=3").stdout;
    let answer: Value = serde_json::from_slice(&answer).unwrap();
    assert!(
        answer["orientation"].is_null() && matrix(answer["transform"].as_str().unwrap()).determinant() > 0.99,
        "{answer}"
    );
}

/// The scenes of an animation's frames.
fn animated(folder: &Path, words: &str) -> Vec<Scene> {
    let output = run(folder, &format!("animate -o frames backend=cpu samples=1 {words}"));
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let paths = (0..).map(|index| folder.join(format!("frames/{index:05}.png"))).take_while(|path| path.exists());
    paths.map(|path| Scene::open(path).unwrap()).collect()
}

#[test]
fn a_zoom_is_unskewed_at_every_depth_and_ends_on_its_scene() {
    let (folder, (words, _)) = (tempfile::tempdir().unwrap(), MINIBROTS[0]);
    let mirrored = "0.0374040278139,0.92827647361,-0.465726863911,-38.2932901778";
    let frames = animated(folder.path(), &format!("{words} transform={mirrored} iterations=100 size=8x6 frames=5"));
    assert!(distortion(frame(&frames[0]), DMat2::IDENTITY) < 1.001);
    assert_eq!(frames[4].get("transform").unwrap(), mirrored);
    for scene in &frames {
        let own = rendered(&scene.clone().with("transform", "auto").unwrap(), "8x6");
        assert!(distortion(frame(scene), frame(own.scene())) < 1.01 && frame(scene).determinant() < 0.0);
    }
    // The skew is all there long before the end, where an even blend would have a part of it.
    assert!(distortion(frame(&frames[1]), frame(&frames[4])) < 2.0);
}

#[test]
fn constants_move_between_keyframes() {
    let folder = tempfile::tempdir().unwrap();
    let keyframes = "version = 2\nformula = 'z^2 + a*z + b + c'\neasing = 'linear'\n\
        [[keyframe]]\nlet = 'a=0,0;b=0.1,0'\n[[keyframe]]\nlet = 'a=0.4,-0.2'";
    std::fs::write(folder.path().join("keys.toml"), keyframes).unwrap();
    let frames = animated(folder.path(), "keys.toml size=8x6 iterations=30 frames=3");
    let constants = Vec::from_iter(frames.iter().map(|scene| scene.get("let").unwrap()));
    assert_eq!(constants, ["a=0,0;b=0.1,0", "a=0.2,-0.1;b=0.1,0", "a=0.4,-0.2;b=0.1,0"]);
}

#[test]
fn an_orbit_is_drawn_by_its_own_formula_where_the_found_transform_puts_it() {
    let words = "formula=burning-ship re=-1.755 im=0 zoom=40 transform=auto iterations=20 overlay-colour=#0f0";
    let picture = rendered(&scene(&format!("{words} orbit=-1.77,0.002 orbit-steps=3")), "200x100");
    assert!(distortion(frame(picture.scene()), DMat2::IDENTITY) > 1.3, "{}", frame(picture.scene()));
    let c = DVec2::new(-1.77, 0.002);
    // Of the first four points, these two are in view. A pixel is 0.001 wide.
    for z in [c, (0..3).fold(c, |z, _| z.abs().rotate(z.abs()) + c)] {
        let position = frame(picture.scene()).inverse() * (z - DVec2::new(-1.755, 0.0)) / 0.001;
        assert_eq!(picture.colour((100.0 + position.x) as u32, (50.0 - position.y) as u32), [0.0, 1.0, 0.0], "{z}");
    }
}

/// Beside the needle, the centre's orbit has a skew of hundreds to 1 that holds only very near the axis.
#[test]
fn auto_leaves_out_a_skew_that_holds_only_in_a_thin_layer_of_the_view() {
    let words = "formula=burning-ship re=-1.72704682 im=-0.00112586 transform=auto iterations=40";
    let skew = |zoom: u32| {
        distortion(frame(rendered(&scene(&format!("{words} zoom={zoom}")), "8x6").scene()), DMat2::IDENTITY)
    };
    assert!(skew(1024) < 20.0 && skew(10_000_000) > 1000.0, "{}, {}", skew(1024), skew(10_000_000));
}
