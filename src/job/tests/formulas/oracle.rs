//! The oracle for any formula, against values from MPFR, closed forms and its own differences.

use super::*;
use crate::job::validate::{Ending, Method, position};
use std::f64::consts::TAU;

fn oracle(words: &str) -> FormulaOracle {
    FormulaOracle::new(&scene(words), u64::MAX)
}

/// The orbit of one point, in f64 and in long numbers.
fn both_ways(words: &str) -> [Exact; 2] {
    assert_eq!(oracle(words).method(), Method::Direct);
    [oracle(words), oracle(words).in_long_numbers()].map(|oracle| exact_at(&oracle, DVec2::ZERO))
}

#[test]
fn it_gives_the_values_from_mpfr() {
    for entry in std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/truth/formulas")).unwrap() {
        let path = entry.unwrap().path();
        let case = TruthCase::read(&path);
        let oracle = FormulaOracle::new(&case.scene, u64::MAX);
        let at = |row: &[f64]| exact_at(&oracle, position(case.scene.size, row[1] as usize * 320 + row[0] as usize));
        for row in case.escaped.iter().take(4) {
            let got = at(row).sample;
            // These distances come from differences over 1/50 pixel.
            let is_right = got.count() as f64 == row[2]
                && (got.smooth() - row[3]).abs() < 1e-4
                && (f64::from(got.distance) / row[4] - 1.0).abs() < 0.02;
            assert!(is_right, "{path:?}: {got:?}, not {row:?}");
        }
        assert!(case.bounded.iter().take(1).all(|row| !at(row).sample.escaped()), "{path:?}");
    }
}

#[test]
fn every_function_has_its_value_and_its_principal_branch() {
    use num_complex::Complex64 as C;
    type Plain = fn(C) -> C;
    let functions: [(&str, Plain); 19] = [
        ("absx(z)", |z| C::new(z.re.abs(), z.im)),
        ("absy(z)", |z| C::new(z.re, z.im.abs())),
        ("-conj(z)", |z| -z.conj()),
        ("re(z)", |z| z.re.into()),
        ("im(z)", |z| z.im.into()),
        ("sqrt(z)", C::sqrt),
        ("exp(z)", C::exp),
        ("log(z)", C::ln),
        ("sin(z)", C::sin),
        ("cos(z)", C::cos),
        ("tan(z)", C::tan),
        ("sinh(z)", C::sinh),
        ("cosh(z)", C::cosh),
        ("tanh(z)", C::tanh),
        ("z^-3", |z| z.powi(-3)),
        ("z^2.5", |z| z.powf(2.5)),
        ("z^z", |z| z.powc(z)),
        ("(z-1)/(z+i)", |z| (z - 1.0) / (z + C::I)),
        ("if(z,2,zp+i)", |z| if z.re >= 0.0 { 2.0.into() } else { C::I }),
    ];
    for (text, function) in functions {
        for z in [C::new(0.7, -1.3), C::new(-1.9, 0.4), C::new(-0.25, -2.0)] {
            // The factor makes the first step escape, so that its value shows in the sample.
            let words = format!("formula=1e9*({text}) julia=0,0 re={} im={} zoom=100 iterations=1", z.re, z.im);
            for exact in both_ways(&words) {
                let Ending::Escaped { log_modulus, .. } = exact.ending else { panic!("{words}: {exact:?}") };
                let got = C::from_polar(log_modulus.exp() / 1e9, TAU * f64::from(exact.sample.angle));
                assert!((got / function(z) - 1.0).norm() < 1e-6, "{words}: {got}");
            }
        }
    }
    for exact in both_ways("formula=1e9*sqrt(-conj(z)) julia=0,0 re=2 iterations=1") {
        assert_eq!((exact.sample.angle, exact.is_steady), (0.25, false), "the cut belongs to the upper side");
    }
}

#[test]
fn long_numbers_keep_identities_far_past_f64() {
    // Each is z, so the orbit is that of z² + c, which at this depth any lost digit would change.
    let place = "re=0 im=1 zoom=1e60 size=9x9 iterations=400";
    let expected = exact_at(&oracle(place), DVec2::ONE).sample;
    for identity in
        ["exp(log(z+3))-3", "(z+3)^1.5/sqrt(z+3)-3", "z*(sin(z)^2+cos(z)^2)", "z*tanh(z+3)*cosh(z+3)/sinh(z+3)"]
    {
        let got = exact_at(&oracle(&format!("formula=z*({identity})+c {place}")), DVec2::ONE).sample;
        assert_eq!(got.count(), expected.count(), "{identity}");
        assert!((got.angle - expected.angle).abs() < 1e-5, "{identity}");
    }
}

#[test]
fn gradients_match_differences() {
    const STEP: f64 = 1e-3;
    for words in [
        "formula=burning-ship transform=1,2,0.5,-1 rotate=30",
        "formula=z^3+c;absx(z^2)+c",
        "formula=phoenix",
        "formula=nova",
        "formula=barnsley-1",
        "formula=sine",
        "formula=z^2*tan(c)+log(z+2)*c",
    ] {
        let oracle = oracle(&format!("{words} size=16x16 iterations=60"));
        let mut compared = 0;
        for index in 0..256 {
            let centre = position(glam::UVec2::splat(16), index);
            let exact = exact_at(&oracle, centre);
            let slope = exact.smooth_gradient.length();
            if exact.is_steady && !exact.is_near_fold && (0.05..3.0).contains(&slope) {
                let smooth = |offset: DVec2| exact_at(&oracle, centre + offset * STEP).sample.smooth();
                let difference = DVec2::from(DVec2::AXES.map(|axis| smooth(axis) - smooth(-axis))) / (2.0 * STEP);
                assert!(difference.distance(exact.smooth_gradient) < 0.01 * slope, "{words} at {centre}: {exact:?}");
                compared += 1;
            }
        }
        assert!(compared >= 20, "{words}: {compared}");
    }
}

#[test]
fn each_kind_of_ending_has_its_closed_form() {
    // Tripling has no degree above 1, and takes 1 past 625 after log₃ 625 steps.
    for exact in both_ways("formula=3*z julia=0,0 re=1 iterations=99") {
        assert!((exact.sample.smooth() - 1.0 - 625f64.log(3.0)).abs() < 1e-6, "{exact:?}");
    }
    // The steps of halving are 2⁻ⁿ long, and the first below 0.001 is the tenth.
    for exact in both_ways("formula=z/2 julia=0,0 re=0 im=1 converge=0.001 iterations=99") {
        let fraction = (1000f64.log2() / 9.0).ln() / (10.0f64 / 9.0).ln();
        assert!((exact.sample.smooth() - 10.0 - fraction).abs() < 1e-6 && exact.sample.angle == 0.25, "{exact:?}");
    }
    for (words, count) in
        [("formula=1/(2*z-1)+1.5;z", 3), ("formula=z^-2+c", 1), ("formula=log(z)", 1), ("start=1/(c-c)", 0)]
    {
        let words = format!("{words} iterations=9");
        for exact in both_ways(&words) {
            assert_eq!((exact.ending, exact.sample.count()), (Ending::Abrupt, count), "{words}");
        }
    }
}

#[test]
fn an_orbit_that_loses_digits_starts_again_with_more() {
    // The pixels are far apart for f64, but after the critical point their orbits are 1e-19 apart.
    let misiurewicz = scene("power=2 julia=0,1 zoom=1e9 size=9x9 iterations=400");
    let expected = super::super::oracle::exact_sample(&misiurewicz, glam::IVec2::new(5, 3));
    let oracle = FormulaOracle::new(&misiurewicz, u64::MAX);
    let got = exact_at(&oracle, DVec2::ONE).sample;
    assert_eq!(oracle.method(), Method::Direct);
    assert!(expected.escaped() && (got.smooth() - expected.smooth()).abs() < 1e-4, "{got:?}, not {expected:?}");
}
