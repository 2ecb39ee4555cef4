//! The validator's oracle against values from MPFR, and each of its methods against long numbers.

use super::*;
use crate::job::validate::{BUDGET, Method, Oracle, position};
use crate::monitor::{Progress, Stage};
use crate::sample::{Sample, status};
use glam::IVec2;

fn oracle(scene: &Scene, method: Method) -> Oracle {
    Oracle::new(scene, method, u64::MAX, Progress::new(&(), Stage::Orbit)).unwrap()
}

fn sample(oracle: &Oracle, scene: &Scene, pixel: IVec2) -> Sample {
    let index = pixel.y as usize * scene.size.x as usize + pixel.x as usize;
    oracle.sample(position(scene.size, index), Progress::new(&(), Stage::Picture)).unwrap().sample
}

/// A pixel by plain iteration in long numbers.
pub(super) fn exact_sample(scene: &Scene, pixel: IVec2) -> Sample {
    sample(&oracle(scene, Method::LongNumbers), scene, pixel)
}

#[test]
fn every_method_gives_the_values_from_mpfr() {
    for (name, fastest) in [
        ("shallow-rotated", Method::Direct),
        ("shallow-power3.85", Method::Direct),
        ("double-power3.5-1e8", Method::Direct),
        ("shallow-julia-power5", Method::Direct),
        ("deep-1e14", Method::Perturbation),
        ("deep-minibrot", Method::Perturbation),
        ("deep-cubic-1e45", Method::Perturbation),
        ("deep-julia-critical-1e19", Method::Perturbation),
        ("deep-3e321", Method::Perturbation),
    ] {
        let TruthCase { scene, escaped, bounded } =
            TruthCase::read(format!("{}/tests/truth/{name}.json", env!("CARGO_MANIFEST_DIR")));
        assert_eq!(Method::for_scene(&scene), fastest, "{name}");
        for (method, count) in [(fastest, 40), (Method::LongNumbers, 3)] {
            let oracle = oracle(&scene, method);
            let at = |row: &[f64]| sample(&oracle, &scene, IVec2::new(row[0] as i32, row[1] as i32));
            for row in escaped.iter().take(count) {
                let got = at(row);
                let is_right = got.count() as f64 == row[2]
                    && (got.smooth() - row[3]).abs() < 1e-3
                    && (f64::from(got.distance) / row[4] - 1.0).abs() < 1e-3;
                assert!(is_right, "{name} by {method:?}: {got:?}, not {row:?}");
            }
            assert!(bounded.iter().take(count).all(|row| !at(row).escaped()), "{name} by {method:?}");
        }
    }
}

#[test]
fn long_numbers_take_real_and_high_powers_past_the_reach_of_f64() {
    // With c = 0, ln zₙ = pⁿ·ln z₀ in modulus, so the smooth count and the distance have closed forms.
    for power in [1.7, 3.5, 100.0, 65_536.0] {
        let scene = scene(&format!("julia=0,0 power={power} re=0.6 im=0.8 zoom=4e30 size=3x1 iterations=500"));
        assert_eq!(Method::for_scene(&scene), Method::LongNumbers);
        let outside = exact_sample(&scene, IVec2::new(2, 0));
        let smooth = 1.0 - (0.6e-30 / 625f64.ln()).log(power);
        assert!((outside.smooth() - smooth).abs() < 1e-5, "{power}: {outside:?}");
        assert!((f64::from(outside.distance) / (0.6 * power) - 1.0).abs() < 1e-5, "{power}: {outside:?}");
        assert!(!exact_sample(&scene, IVec2::ZERO).escaped(), "{power}");
    }
}

#[test]
fn a_bounded_point_is_interior_only_if_all_within_the_promise_is() {
    // The unit circle passes this many pixels to the right of the only pixel's centre.
    for (gap, expected) in [(0.01, status::UNDECIDED), (0.019, status::UNDECIDED), (0.1, status::INTERIOR)] {
        let scene = scene(&format!("julia=0,0 re={} zoom=4000 size=1x1 iterations=200", 1.0 - gap * 1e-3));
        for method in [Method::Direct, Method::Perturbation, Method::LongNumbers] {
            assert_eq!(sample(&oracle(&scene, method), &scene, IVec2::ZERO).status, expected, "{gap} {method:?}");
        }
    }
}

#[test]
fn an_orbit_that_the_budget_cannot_finish_is_undecided() {
    let scene = scene("re=-0.1 size=1x1 zoom=100 iterations=4e9");
    let oracle = Oracle::new(&scene, Method::Direct, BUDGET >> 12, Progress::new(&(), Stage::Orbit)).unwrap();
    assert!(oracle.gives_up_at().is_some());
    assert_eq!(sample(&oracle, &scene, IVec2::ZERO).status, status::UNDECIDED);
}
