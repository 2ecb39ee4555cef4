//! Random formulas at random deep places. `FORMULA_SEED` picks others, and `FORMULA_ROUNDS` draws more.

use super::*;
use fastrand::Rng;

/// A dive's orbits stay shorter than this, which keeps long numbers quick.
const LIMIT: u32 = 500;

fn pick<'a>(random: &mut Rng, choices: &[&'a str]) -> &'a str {
    choices[random.usize(..choices.len())]
}

/// A real or complex number of about `size`.
fn number(random: &mut Rng, size: f64) -> String {
    let is_real = random.bool();
    let mut part = || size * (0.3 + 0.7 * random.f64()) * if random.bool() { 1.0 } else { -1.0 };
    if is_real { format!("({:.3})", part()) } else { format!("({:.3}+{:.3}*i)", part(), part()) }
}

fn polynomial(random: &mut Rng, degree: u32) -> String {
    let mut text = format!("z^{degree}");
    for power in 0..degree {
        if random.bool() {
            text += &format!("+{}*z^{power}", number(random, 0.5));
        }
    }
    text
}

fn folded(random: &mut Rng, inner: &str) -> String {
    pick(random, &["absx(#)", "absy(#)", "absx(absy(#))", "conj(#)", "conj(absx(#))", "(#)"]).replace('#', inner)
}

/// Draws the keys of a formula.
type Family = fn(&mut Rng) -> String;

fn polynomials(random: &mut Rng) -> String {
    let degree = random.u32(2..6);
    let step =
        pick(random, &["#+c", "#+c", "c*(#+1)", "#+c*z+c", "#+c+0.3*zp"]).replace('#', &polynomial(random, degree));
    format!("formula={step} start={}", pick(random, &["0", "0", "0.25", "c/2"]))
}

fn folding_step(random: &mut Rng) -> String {
    let base = folded(random, "z");
    let lower =
        if random.u8(..3) == 0 { format!("+{}*{}", number(random, 0.4), folded(random, "z")) } else { "".into() };
    let power = random.u32(2..5);
    folded(random, &format!("{base}^{power}{lower}")) + "+c"
}

fn folds(random: &mut Rng) -> String {
    format!("formula={}", folding_step(random))
}

fn hybrids(random: &mut Rng) -> String {
    let steps: Vec<_> = (0..random.u32(2..5)).map(|_| folding_step(random)).collect();
    format!("formula={}", steps.join(";"))
}

fn rationals(random: &mut Rng) -> String {
    let degree = random.u32(1..3);
    let (above, below) = (polynomial(random, degree + 2), polynomial(random, degree));
    format!("formula=({above})/({below}+{})+c start=0.3", number(random, 1.5))
}

fn negative_powers(random: &mut Rng) -> String {
    let pole = format!("{}*z^-{}", number(random, 0.05), random.u32(1..4));
    format!("formula=z^{}+{pole}+c start=c", random.u32(2..4))
}

fn real_powers(random: &mut Rng) -> String {
    let base = if random.bool() { folded(random, "z") } else { "z".into() };
    format!("formula={base}^{:.2}+c", 1.6 + 3.0 * random.f64())
}

fn transcendentals(random: &mut Rng) -> String {
    let term =
        pick(random, &["exp(z/9)", "sin(z/9)", "cos(z/9)", "sinh(z/9)", "tan(z)", "tanh(z)", "log(z+2)", "sqrt(z+1)"]);
    format!("formula=z^2+{}*{term}+c escape-radius=30", number(random, 0.3))
}

/// Climbs the smooth count from a random point until the set is within a few pixels at this many octaves.
/// `None` if it finds no way there.
pub(super) fn dive(words: &str, octaves: f64, random: &mut Rng) -> Option<Scene> {
    let mut scene = scene(&format!("{words} re=0 im=0 zoom=1 size=64x36 iterations={LIMIT} samples=1"));
    let mut step = DVec2::from_angle(7.0 * random.f64()) * 18.0;
    let mut slope = 0.0;
    let mut misses = 0;
    while scene.view().zoom.log2() < octaves {
        let jitter = DVec2::from_angle(random.f64() - 0.5) * (0.4 + random.f64());
        let position = step.rotate(jitter);
        let exact = FormulaOracle::new(&scene, u64::MAX)
            .exact_if_steady(position, Progress::new(&(), Stage::Picture))
            .unwrap()
            .0;
        let gradient = exact.smooth_gradient;
        if exact.is_steady && gradient.length() > slope && exact.sample.count() < u64::from(LIMIT) * 3 / 4 {
            // The view follows so that the count rises by 1 in ten pixels.
            let closer = (10.0 * gradient.length()).log2().clamp(-1.0, 8.0);
            scene.set_view(scene.view().panned(position).zoomed(DVec2::ZERO, closer));
            slope = gradient.length() / closer.exp2();
            step = gradient.normalize() / slope.max(0.03);
            misses = 0;
        } else {
            misses += 1;
        }
        if misses > 12 {
            return None;
        }
    }
    // A quarter as many pixels each way, and each twice as large, so that the set crosses the view.
    scene.set_view(scene.view().panned(step).zoomed(DVec2::ZERO, 1.0));
    scene.with("size", "16x9").ok()
}

/// Draws `count` formulas of a family, each Mandelbrot or Julia, and skewed or not. The first also runs on the GPU.
fn check_family(family: Family, count: u32, octaves: std::ops::Range<u32>) {
    let mut random = Rng::with_seed(setting("FORMULA_SEED", 1) << 16 | u64::from(octaves.end));
    assert_valid((0..u64::from(count) * setting("FORMULA_ROUNDS", 1)).map(|round| {
        let draw = |_| {
            let mut words = family(&mut random) + &format!(" rotate={}", random.u32(..360));
            if round % 3 == 1 {
                words += &format!(" julia={:.3},{:.3}", random.f64() * 2.0 - 1.0, random.f64() * 2.0 - 1.0);
            }
            if round % 2 == 0 {
                let [a, b, c] = [(); 3].map(|()| 0.5 + 2.0 * random.f64());
                words += &format!(" transform={a:.3},{b:.3},{c:.3},-0.4");
            }
            dive(&words, random.u32(octaves.clone()).into(), &mut random)
        };
        let scene = (0..200).find_map(draw).expect("some dive should reach its depth");
        (scene, &BACKENDS[usize::from(round % u64::from(count) != 0)..])
    }));
}

#[test]
fn polynomials_are_exact() {
    check_family(polynomials, 4, 30..180);
}

#[test]
fn folds_are_exact() {
    check_family(folds, 4, 30..170);
}

#[test]
fn hybrids_are_exact() {
    check_family(hybrids, 4, 30..160);
}

#[test]
fn rational_functions_are_exact() {
    check_family(rationals, 3, 30..150);
}

#[test]
fn negative_powers_are_exact() {
    check_family(negative_powers, 3, 30..140);
}

#[test]
fn real_powers_are_exact() {
    check_family(real_powers, 2, 45..70);
}

#[test]
fn transcendental_functions_are_exact() {
    check_family(transcendentals, 2, 45..60);
}
