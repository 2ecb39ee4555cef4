//! What is refused by name, and what is only warned of.

use crate::{open, open_with};
use mandelscope::OpenOptions;

#[track_caller]
fn assert_refused(name: &str, text: &str, message: &str) {
    let error = open(name, text).expect_err(text).to_string();
    assert!(error.contains(&format!("{name}: {message}")), "{error}");
}

#[test]
fn what_is_not_drawn_is_named_with_its_line() {
    let hybrid =
        "HybridFormula: 1/1|0,0,0,0,2,1,0;0,0,0,0,0,0,0;0/1|0,0,0,0,3,1,0;0,0,0,0,0,0,0;0\nUseHybridFormula: 1";
    for (name, text, key, what) in [
        ("a.kfr", "FractalType: 103", "FractalType", "formula 103"),
        ("a.kfr", hybrid, "HybridFormula", "a hybrid whose first steps are not repeated"),
        ("a.kfr", "ExponentialMap: 1\nPower: 2", "ExponentialMap", "its exponential map"),
        ("a.f3.toml", "transform.shear = true", "transform.shear", "this transform"),
        ("a.f3.toml", "formula = [{ opcodes = 'sqr exp add' }]", "formula.opcodes", "a formula with 'exp'"),
        ("a.toml", "fractal_type = 'burningship'\nreal = '0'", "fractal_type", "the type 'burningship'"),
        ("a.toml", "phases = 'mandelbrot,burning_ship'\nreal = '0'", "phases", "a hybrid with 'burning_ship'"),
        ("a.toml", "opcodes = 'sqr add absx sqr add'\nreal = '0'", "opcodes", "a hybrid"),
        ("a.toml", "skew = 0.2\nreal = '0'", "skew", "what this setting asks for"),
        ("a.f3.toml", "phases = 'celtic'\nlocation.real = '0'", "phases", "what this setting asks for"),
        ("a.kfr", "Mirror: 1\nPower: 2", "Mirror", "what this setting asks for"),
        ("a.xpf", "(initstate) (flip #t)", "flip", "what this setting asks for"),
        ("a.par", "a { hybrid=yes }", "hybrid", "what this setting asks for"),
        ("a.txt", "Formula: Burning Ship\nRe: 0\nIm: 1", "Formula", "what this setting asks for"),
        ("a.txt", "Julia re: 0.3\nRe: 0\nIm: 1", "Julia re", "what this setting asks for"),
        ("a.upr", "a { formula: entry=Newton }", "entry", "the formula 'Newton'"),
        ("a.upr", "a { formula: entry=Mandelbrot p_start=0/0.1 }", "p_start", "orbits that start away from 0"),
        ("a.upr", "a { mapping: stretch=2 formula: entry=Mandelbrot }", "stretch", "a stretched view"),
        ("a.upr", "a { mapping: transforms=1 formula: entry=Mandelbrot }", "transforms", "its transformations"),
        ("a.fct", "xz=0.3\nsize=4", "xz", "a slice between"),
        ("a.fct", "z=0.3\nsize=4", "z", "orbits that start away from 0"),
        ("a.fct", "[transform]=0\n[endsection]", "transform", "its transforms"),
        ("a.par", "a { type=lorenz }", "type", "the type 'lorenz'"),
        ("a.par", "a { type=formula formulaname=Mine }", "type", "the formulas of .frm files, such as 'Mine'"),
        ("a.par", "a { type=mandelfn function=asin }", "function", "the function 'asin'"),
        ("a.par", "a { type=lambda bailout=3 }", "bailout", "a set that is cut"),
        ("a.par", "a { 3d=yes }", "3d", "3D"),
        ("a.par", "a { symmetry=yaxis }", "symmetry", "a symmetry"),
        ("a.par", "a { bailout=1 }", "bailout", "a set that is cut"),
        ("a.xpf", "(formula 'koch)", "formula", "the formula 'koch'"),
        ("a.xpf", "(usrform \"z^n+c\")", "usrform", "a formula with 'n' in it"),
        ("a.xpf", "(usrform \"z^2+c+p\") (usrformInit \"0\")", "usrforminit", "this start together with"),
        ("a.xpf", "(initstate) (morphview 0 0 1 1)", "morphview", "its animations"),
    ] {
        assert_refused(name, &format!("\n\n{text}"), &format!("line 3: {key}: mandelscope does not draw {what}"));
    }
}

#[test]
fn damage_is_named_with_its_line() {
    for (name, text, message) in [
        ("a.kfr", " \n", "it is empty"),
        ("a.kfr", "Dear reader", "not a Kalles Fraktaler location"),
        ("a.kfr", "Re: 0.1\nIm: 0.2", "it has no line `Zoom: …`"),
        ("a.kfr", "Re: 0,1\nIm: 0\nZoom: 1", "line 1: Re: '0,1' is not a decimal"),
        ("a.kfr", "Re: 0\nIm: 0\nZoom: 1e200000", "line 3: Zoom: '1e200000' is outside the limits"),
        ("a.kfr", "Power: 2\nIterations: 0", "line 2: Iterations: '0' is not a number above 0"),
        ("a.kfr", "FractalType: 1\nPower: 6", "line 2: Power: '6' is not a power that formula 1 has"),
        ("a.kfr", "UseHybridFormula: 1\nHybridFormula: 0/1|0,0,2;0;0", "line 2: HybridFormula: '0,0,2' is not seven"),
        ("a.kfr", "Power: 2\nStretchAmount: 99", "line 2: StretchAmount: "),
        ("a.par", "a { invert=1/0 }", "line 1: invert: '1/0' is not a radius"),
        ("a.kfp", "Colors: 1,2,3,4,", "line 1: Colors: '1,2,3,4,' is not three numbers"),
        ("a.f3.toml", "[location]\nrael = '1'", "line 2: location.rael: unknown key"),
        ("a.f3.toml", "\nlocation.real = '1", "line 2: a mistake in its TOML"),
        ("a.par", "a {\ncenter-mag=0/0/1", "line 1: this entry has no closing }"),
        ("a.par", "a {\ncenter-mag=0/0/1.5\ne+10 }", "line 3: 'e+10' belongs to no key"),
        ("a.par", "a { corners=1/1/0/1 }", "line 1: corners: they lie on one line"),
        ("a.par", "a { corners=0/1/1/1 }", "line 1: corners: they lie on one line"),
        ("a.f3.toml", "name = 1", "not a Fraktaler 3 location"),
        ("a.pgm", "P5\n# Re: 0\n# Im: 0\n# Zoom: 1", "the picture is damaged"),
        ("a.xpf", "(initstate)\n(view 0 0 1\n(maxiter 9)", "line 2: this command has no closing )"),
        ("a.xpf", "(view 0 0 1)", "line 1: view: '0 0 1' is not 4 values"),
        ("a.map", "0 0 0\n0 257 0", "line 2: colour: '257' is not a whole number from 0 to 255"),
        ("a.ugr", "a {\ngradient:\nindex=0 index=4 color=1 }", "line 3: index: no color follows it"),
        ("a.ggr", "GIMP Gradient\n2\n0 .5 1 0 0 0 1 1 1 1 1 0 0", "line 2: the number of segments: fewer follow"),
        ("a.ggr", "GIMP Gradient\n1\n0 .5 1 0 0 0 1 1 1 1 1 9 0", "line 3: blend: '9' is not"),
        ("a.dat", "BM6\0\0!", "neither text nor a PNG"),
        ("a.bmp", "BM6\0\0!", "it is a BMP picture"),
        ("a.kfr", "<!DOCTYPE html>", "it is a web page"),
        ("a.frm", "mine { z = 0: z = z*z + pixel, |z| < 4 }", "it is a file of Fractint formulas"),
        ("a.txt", "Dear reader", "it is in no format that is known"),
        ("a.json", r#"{"centre": "1"}"#, "it is JSON, but not as `info --json` prints it"),
        ("a.upr", "a {\n::3qGHxhn2tP1\n}", "line 1: this entry is compressed"),
        ("a.fct", "gnofract4d parameter file\ncompressed=[\nAAAA\n]", "line 2: compressed: damaged"),
        ("a.txt", "Re: 0\nIm: 1\nSize: 1e-5", "line 3: the view's size: programs measure it differently"),
        ("a.txt", "Re: 0\nIm: 1\nRe: 0.5", "line 3: re: given twice"),
        ("a.txt", "Re: -0,75\nIm: 1", "line 1: re: '-0,75' is not a decimal number such as -0.75 or 1.5e300; with a"),
    ] {
        assert_refused(name, text, message);
    }
}

#[test]
fn the_look_is_skipped_with_one_warning_and_a_limit_lowered_with_another() {
    for (name, text, skipped) in [
        (
            "a.kfr",
            "Iterations: 10000000000000000\nMultiColor: 1\nColorMethod: 4\nColors: 0,0,0,9,9,9,",
            "MultiColor, ColorMethod",
        ),
        ("a.f3.toml", "bailout.iterations = 10000000000000000\ncolour.shader = 'x'\ncolour.uniforms = 'y'", "colour"),
        ("a.toml", "real = '0'\niterations = 10000000000000000\nlighting = true", "lighting"),
        ("a.par", "a { maxiter=1e16 decomp=256 passes=1 inside=zmag }", "inside, decomp"),
        ("a.xpf", "(initstate) (maxiter 10000000000000000) (palette 1 7 0) (outcoloring 9)", "palette, outcoloring"),
    ] {
        let opened = open(name, text).unwrap();
        assert_eq!(opened.scene.get("iterations").unwrap(), "1000000000000000");
        let [lowered, look] = &opened.warnings[..] else { panic!("{:?}", opened.warnings) };
        assert!(lowered.contains(name) && lowered.contains("lowered to 1000000000000000"), "{lowered}");
        assert!(look.ends_with(&format!("skipped: {skipped}")), "{look}");
    }
}

#[test]
fn what_is_approximated_shares_the_warning() {
    let opened = open("a.par", "a { type=newton potential=255/300 }").unwrap();
    let [warning] = &opened.warnings[..] else { panic!("{:?}", opened.warnings) };
    assert!(warning.ends_with("approximated: the test for convergence; and these are skipped: potential"), "{warning}");
    let nova = open("a.kfr", "FractalType: 97").unwrap();
    assert_eq!(nova.scene.get("converge").unwrap(), "1e-4");
    assert!(nova.warnings[0].ends_with("approximated: the test for convergence"), "{:?}", nova.warnings);
}

#[test]
fn a_frame_of_another_shape_opens_in_a_picture_of_that_shape() {
    let mut options = OpenOptions::default();
    options.size = Some((100, 100));
    let square = open_with("a.par", "a { corners=-2/2/-2/2 }", &options).unwrap().scene;
    assert_eq!(["zoom", "transform"].map(|key| square.get(key).unwrap()), ["1", "1,0,0,1"]);
    let windowed = open("a.par", "a { corners=-2/2/-1/1 viewwindows=1/0.5/yes/0/0 }").unwrap().scene;
    assert_eq!(windowed.get("size").unwrap(), "2160x1080");
}

#[test]
fn damaged_colours_cost_only_the_palette() {
    for (colours, cause) in [("000<9>", "'<9>' is not a colour"), ("000<255>000", "past the limit of 256 colours")] {
        let opened = open("a.par", format!("a {{ center-mag=0/1/4\ncolors={colours} }}")).unwrap();
        assert_eq!(["zoom", "palette"].map(|key| opened.scene.get(key).unwrap()), ["8", "ember"]);
        assert!(opened.warnings[0].contains(&format!("line 2: colors: {cause}")), "{:?}", opened.warnings);
    }
}
