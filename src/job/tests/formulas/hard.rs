//! The named formulas, and the places that are hard for derived perturbation.

use super::random::dive;
use super::*;
use crate::formula::NAMED;
use crate::shading::COLOURINGS;

/// Of period 20.
const HYBRID_MINIBROT: &str =
    "formula=z^2+c;absx(absy(z))^3+c re=-1.1447620430532 im=-0.1479017489669 zoom=6e7 iterations=400";

fn check(scenes: &[impl AsRef<str>]) {
    assert_valid(scenes.iter().map(|words| (scene(&format!("size=16x10 {}", words.as_ref())), &BACKENDS[..])));
}

/// Each formula at a place of its own, this many octaves deep.
fn check_dives(formulas: &[&str], octaves: f64) {
    assert_valid(formulas.iter().map(|words| {
        let mut random = fastrand::Rng::with_seed(setting("FORMULA_SEED", 1));
        let scene = (0..200).find_map(|_| dive(words, octaves, &mut random));
        (scene.unwrap_or_else(|| panic!("no dive into {words} reached its depth")), &BACKENDS[..])
    }));
}

#[test]
fn every_named_formula_is_exact_at_its_home() {
    assert_valid(NAMED.iter().flat_map(|named| {
        let words = format!("formula={} size=32x18 iterations=60", named.name);
        // With a c near the unit circle, Barnsley's types and the sine leave too little open space to judge.
        let c = if named.name.starts_with("barnsley") { "-0.9,1.3" } else { "-0.4,0.7" };
        let julia = scene(&format!("{words} julia={c} rotate=10"));
        [(scene(&words), &[Backend::Gpu, Backend::Cpu][..]), (julia, &[Backend::Cpu])]
    }));
}

#[test]
fn the_classic_types_are_exact_at_depth() {
    let formulas = ["formula=newton", "formula=magnet-1", "formula=phoenix", "formula=lambda"];
    check_dives(&formulas, 70.0);
}

#[test]
fn high_whole_powers_are_exact() {
    // The first three are at the tip of the antenna.
    check(&[
        "power=64 re=-1.011063084486895610012185589073297503 im=0 zoom=1e30 iterations=60",
        "power=1000 re=-1.000694081784943754094186477513225236 im=0 zoom=1e30 iterations=60",
        "formula=burning-ship power=100 re=-1.007026054383498963496615992767393486 im=0 zoom=1e30 iterations=60",
        "julia=0,0 power=65536 re=0.6 im=0.8 zoom=1e40 iterations=30",
    ]);
}

#[test]
fn depths_beyond_f64s_range_are_exact() {
    check(&[
        "formula=burning-ship re=-2 im=0 zoom=1e320 iterations=700",
        "formula=lambda re=4 im=0 zoom=1e350 rotate=20 iterations=700",
        "formula=conj(z)^9 julia=0,0 re=0.6 im=0.8 zoom=1e400 iterations=500",
    ]);
}

#[test]
fn the_ships_needle_is_exact() {
    check(&[
        "formula=burning-ship re=-2 im=0 zoom=1e60 iterations=200",
        "formula=burning-ship re=-1.9 im=0 zoom=1e20 iterations=600",
        "formula=burning-ship re=-1.9 im=1e-25 zoom=1e27 transform=1,0,0,1e-6 iterations=600",
        "formula=burning-ship julia=-2,0 zoom=1e40 iterations=300",
    ]);
}

#[test]
fn both_sides_of_a_seam_are_exact() {
    check(&[
        "power=2.5 julia=0,0 re=-1 im=0 zoom=1e15 iterations=60",
        "power=2.5 re=-1.2 im=0 zoom=1e30 iterations=60",
        "formula=z^2+sqrt(z)+c re=-3 im=-1e-31 zoom=1e30 rotate=30 iterations=60",
        "formula=z^2+log(z)+c start=c re=-0.5 im=0 zoom=1e30 iterations=60",
        "formula=barnsley-1 re=0 im=1.5 zoom=1e30 iterations=99",
    ]);
}

#[test]
fn a_view_whose_centre_meets_a_pole_is_exact() {
    check(&[
        "formula=newton re=0 im=0 zoom=3e5 escape-radius=1e15 iterations=200 size=32x18",
        "formula=magnet-1 re=2 im=0 zoom=1e5 escape-radius=1e15 iterations=50",
        "formula=z^2+1e-40/(z-1)+c re=1 im=0 zoom=1e40 iterations=50",
        "formula=negabrot re=-1 im=0 zoom=1e6 escape-radius=1e15 iterations=50",
    ]);
}

#[test]
fn a_quotient_is_exact_far_from_the_critical_point_that_it_is_rebased_onto() {
    let formula = "formula=(z^4-0.161*z^2)/(z^2+1.354)+c start=0.3 iterations=500";
    check(&[format!("{formula} re=0.88088173077025187 im=0.60725834138720026 zoom=2e12")]);
}

#[test]
fn a_hybrid_is_smoothed_by_the_step_that_escaped() {
    check(&["formula=z^2+c;z^5+c;absx(z)^3+c iterations=90", "formula=z^3+c;z/2+c;z^2.5+c iterations=90"]);
    check_dives(&["formula=z^2+c;absy(z)^5+c;z^3+c"], 120.0);
}

#[test]
fn minibrots_of_any_critical_point_are_exact() {
    check(&[
        "formula=lambda re=3.2911203781024087843177949042987 im=0.2949593004100191831038966245142 zoom=3e25 iterations=1100 size=96x54",
        "formula=z^3+0.3*z^2+c start=-0.2 re=0.21194448069319104649957170775 im=1.25168504631365624784111304545 zoom=1e23 iterations=600 size=32x18",
        // This orbit starts from one critical point, and passes through the other.
        "formula=z^3+0.3*z^2+c re=0.166442993651046 im=1.243758495031628 zoom=2e9 iterations=750 size=32x18",
        "power=2.5 re=0.480165157941231050 im=0.632090032821180273 zoom=2e12 iterations=380 size=48x27",
        "formula=nova re=-0.44232855433975904429201849 im=0.21553966259599800728497285 zoom=3e15 iterations=300 size=64x36",
    ]);
}

#[test]
fn projections_are_exact() {
    check(&[
        "formula=burning-ship projection=inverse iterations=80",
        "formula=burning-ship projection=exponential re=-2 im=0 zoom=1e30 size=16x200 iterations=300",
    ]);
}

#[test]
fn every_colouring_has_the_data_that_it_reads() {
    assert_valid(COLOURINGS.iter().map(|colouring| {
        let words = format!("formula=burning-ship size=16x10 iterations=40 colouring={}", colouring.name);
        (scene(&words), &[Backend::Cpu][..])
    }));
}

#[test]
fn statistics_and_interiors_have_their_meaning() {
    let looks = [
        "colouring=stripes interior=coordinates",
        "colouring=triangle-inequality interior=bof60",
        "colouring=orbit-trap interior=period",
        "colouring=atom-domains interior=atom-domains",
    ];
    let hybrid = "formula=z^2+c;absx(z)^3+c size=24x14 iterations=100";
    check(&looks.map(|look| format!("{hybrid} {look}")));
    check(&looks.map(|look| format!("{HYBRID_MINIBROT} {look}"))[..2]);
    check(&["formula=burning-ship iterations=60 colouring=misiurewicz-domains"]);
}
