//! Deliberate faults in the real shaders, each of which `validate` must catch.

use super::*;
use crate::backend::gpu::MUTATIONS;
use crate::job::validate::{Failure, validate};

/// A fault's name, the shader that it goes into, a text there, and what replaces that.
type Mutation = (&'static str, &'static str, &'static str, &'static str);

/// Validates a scene with the true shaders, which must pass, and then with each fault, which must not.
fn assert_caught(words: &str, precision: Precision, mutations: &[Mutation]) {
    assert_caught_as(Failure::PixelsDiffer, words, precision, mutations);
}

fn assert_caught_as(failure: Failure, words: &str, precision: Precision, mutations: &[Mutation]) {
    let options = Options { backend: Backend::Gpu, precision, ..Options::default() };
    let (control, validation) = validate(&scene(words), options.clone(), &()).unwrap();
    assert_eq!(validation.failures(), [], "{words}: {:?}", validation.comparison.faults());

    let mut missed = Vec::new();
    for &(name, file, from, to) in mutations {
        let shader = std::fs::read_to_string(format!("{}/shaders/{file}.wgsl", env!("CARGO_MANIFEST_DIR"))).unwrap();
        assert_eq!(shader.matches(from).count(), 1, "{name}: {file} must hold `{from}` once");
        MUTATIONS.set(vec![[file, from, to]]);
        let outcome = validate(control.scene(), options.clone(), &());
        MUTATIONS.take();
        // A shader that is refused, by its compiler or by a self-test, would say nothing about the validator.
        let (picture, validation) = outcome.unwrap_or_else(|error| panic!("{name}: {error}"));
        assert_eq!((picture.stats().backend, picture.stats().precision), (Backend::Gpu, control.stats().precision));
        if !validation.failures().contains(&failure) {
            missed.push(name);
        }
    }
    assert!(missed.is_empty(), "{words}: missed {missed:?}");
}

#[test]
fn faults_in_direct_iteration_are_caught() {
    #[rustfmt::skip]
    let mutations = [
        ("count off by one", "iterate/escape", "last.count, u32(needs_last_step));", "last.count, u32(needs_last_step) + 1u);"),
        ("n off by one with the smooth count right", "iterate/escape", "sample.fraction = 1.0 -", "sample.count_low++; sample.fraction = 0.0 -"),
        ("escape radius too large", "iterate/direct", "orbit.z), program.stop_squared)", "orbit.z), 4.0 * program.stop_squared)"),
        ("half-pixel shift", "iterate/point", "(program.pixel), position)", "(program.pixel), position + vec2f(0.5, 0.0))"),
        ("shift of a twentieth of a pixel", "iterate/point", "(program.pixel), position)", "(program.pixel), position + vec2f(0.0, 0.05))"),
        ("interior as escaped at distance 0", "iterate/escape", "sample.status = select(last.status, UNDECIDED, last.status == ESCAPED);", "sample.status = ESCAPED;"),
        ("period-2 disc too large", "iterate/direct", "< 0.0625", "< 0.09"),
        ("derivative without its constant", "iterate/direct", "next.derivative += ", "next.derivative += 0.0 * "),
        ("angle mirrored", "iterate/escape", "wrap_turns(log_factor *", "wrap_turns(-log_factor *"),
        ("normal mirrored", "iterate/escape", "sample.normal = wrap_turns(", "sample.normal = wrap_turns(-"),
    ];
    assert_caught("size=64x36 iterations=200", Precision::F32, &mutations);
}

#[test]
fn faults_in_df32_are_caught() {
    #[rustfmt::skip]
    let mutations = [
        ("sum without its error term", "number/df32", "sum.y + (a.y + b.y)", "a.y + b.y"),
        ("product without its error term", "number/df32", "product.y + (a.x * b.y", "(a.x * b.y"),
    ];
    assert_caught("deep-1e14 zoom=1e8 size=48x27 iterations=3000", Precision::Df32, &mutations);
}

#[test]
fn faults_in_perturbation_are_caught() {
    #[rustfmt::skip]
    let mutations = [
        ("BLA coefficient A", "iterate/bla", "let a = mantissas.xy;", "let a = 1.01 * mantissas.xy;"),
        ("BLA step taken beyond its radius", "iterate/bla", "<= -bounds.delta_log2 && exponents.delta_c_error_log2 <= ", "<= 8 - bounds.delta_log2 && exponents.delta_c_error_log2 <= 24 + "),
        ("no rebasing", "iterate/bla", "const REBASE_FACTOR = ", "const REBASE_FACTOR = 0.0 * "),
        ("count off by one in a deep view", "iterate/perturb", "Count(FIRST_COUNT, 0u);", "Count(FIRST_COUNT + 1u, 0u);"),
    ];
    assert_caught("deep-1e14 size=64x36 iterations=4000", Precision::Perturbation, &mutations);
    // B matters most before the first rebase, and with an orbit statistic no series takes that part.
    let mutation = ("BLA coefficient B", "iterate/bla", "FloatExp(mantissas.zw,", "FloatExp(1.01 * mantissas.zw,");
    assert_caught("deep-1e14 size=64x36 iterations=4000 colouring=stripes", Precision::Perturbation, &[mutation]);
}

#[test]
fn faults_in_the_series_are_caught() {
    #[rustfmt::skip]
    let mutations = [
        ("only its constant term", "iterate/series", "FloatExp(factor, series", "FloatExp(series.terms[SERIES_TERMS - 1u].xy, series"),
        ("derivative without its slope", "iterate/series", "FloatExp(slope, series", "FloatExp(factor, series"),
    ];
    assert_caught("re=0 im=1 zoom=1e7 size=64x36 iterations=200", Precision::Perturbation, &mutations);
}

#[test]
fn faults_show_in_the_counts_of_a_view_too_dense_to_judge_pixel_by_pixel() {
    #[rustfmt::skip]
    let mutations = [
        ("half-pixel shift", "iterate/bla", "floatexp(position + program.shift, 0)", "floatexp(position + program.shift + vec2f(0.5, 0.0), 0)"),
        ("counts a fifth too high", "iterate/escape", "sample.count_low = count.x;", "sample.count_low = count.x + count.x / 5u;"),
    ];
    let words = "re=-1.4011551890920506 im=0.000012 zoom=1e6 size=12x12 iterations=9000";
    assert_caught_as(Failure::CountsOutOfRange, words, Precision::Perturbation, &mutations);
}

#[test]
fn faults_in_renormalisation_are_caught() {
    #[rustfmt::skip]
    let mutations = [
        ("period off by one", "iterate/plane", "own.limit), own.period)", "own.limit), own.period + 1u)"),
        ("derivative left unscaled", "iterate/plane", "(*state).derivative = own.pixel;", ""),
    ];
    assert_caught("minibrot zoom=5e19 size=48x27 iterations=9000", Precision::Perturbation, &mutations);
}

#[test]
fn faults_in_statistics_and_cycles_are_caught() {
    #[rustfmt::skip]
    let mutations = [
        ("statistic a step short", "iterate/escape", "Count(FIRST_COUNT, 0u)", "Count(FIRST_COUNT + 1u, 0u)"),
        ("multiplier mirrored", "iterate/cycle", "sample.angle = wrap_turns(", "sample.angle = wrap_turns(-"),
        ("period doubled", "iterate/cycle", "sample.index = state.period;", "sample.index = 2u * state.period;"),
    ];
    assert_caught("size=64x36 iterations=200 colouring=stripes interior=coordinates", Precision::F32, &mutations);
}

#[test]
fn faults_in_a_formulas_direct_steps_are_caught() {
    #[rustfmt::skip]
    let mutations = [
        ("Jacobian not transposed", "derived/iterate", "Matrix(j.a, j.c, j.b, j.d, 0)", "Matrix(j.a, j.b, j.c, j.d, 0)"),
        ("fold left out", "derived/real", "return abs(a);", "return a;"),
        ("one degree for all steps", "derived/plain", "degree = degree_of(stage_of(*orbit));", "degree = degree_of(0u);"),
        ("period doubled", "derived/cycle", "sample.index = state.period;", "sample.index = 2u * state.period;"),
    ];
    assert_caught("formula=z^2+c;absx(z)^3+c size=24x14 iterations=100 interior=period", Precision::F32, &mutations);
    let mutation =
        ("convergence a little late", "derived/iterate", "saturate(precise_log2(", "saturate(0.1 + precise_log2(");
    assert_caught("formula=newton size=16x10 iterations=40", Precision::F32, &[mutation]);
}

#[test]
fn faults_in_a_formulas_perturbation_are_caught() {
    #[rustfmt::skip]
    let mutations = [
        ("BLA matrix B", "derived/orbit", "1.0, matrix_times_vector(b, point)", "1.1, matrix_times_vector(b, point)"),
        ("BLA Jacobian", "derived/orbit", "1.0, matrix_times_matrix(b, pixel)", "1.5, matrix_times_matrix(b, pixel)"),
        ("BLA step miscounted", "derived/orbit", "count_steps(orbit, run.x);", "count_steps(orbit, run.x + 1u);"),
    ];
    assert_caught(
        "formula=2*z^2+c re=0 im=0.5 zoom=1e30 size=12x8 iterations=200",
        Precision::Perturbation,
        &mutations,
    );
}

#[test]
fn faults_in_colouring_are_caught() {
    #[rustfmt::skip]
    let mutations = [
        ("palette shifted", "shading/paint", "let index = u32(position);", "let index = u32(position) + 4u;"),
        ("sRGB with the wrong exponent", "srgb", "vec3f(1.0 / 2.4)", "vec3f(1.0 / 2.3)"),
        ("interior colour's channels swapped", "shading/paint", ").bgr)", ").rgb)"),
        ("light from the wrong side", "shading/paint", "* -steepness", "* steepness"),
    ];
    assert_caught("size=64x36 iterations=200 relief=1 interior-colour=teal", Precision::F32, &mutations);
}
