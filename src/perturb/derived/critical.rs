//! The critical points of a step, where its Jacobian by z vanishes. Pixels are rebased onto their orbits.
//!
//! They are found by Newton's method from a spread of seeds in f64, and then refined in long numbers.
//! Rebasing is exact whatever point it is done at, so one that is missed costs precision only near it.

use crate::formula::{Formula, Machine, Real, Stage, plain_output, register};
use crate::number::long_point::{LongPoint, long_difference, long_point, rounded};
use crate::number::{FloatExp, FloatExpMatrix, LongFloat, RealFloatExp};
use glam::{DMat2, DVec2};
use num_complex::Complex64;

/// Those nearest to 0 are kept. Each costs a reference orbit.
const MAX_POINTS: usize = 8;
const SEEDS: u32 = 60;
const MAX_NEWTON_STEPS: u32 = 80;
/// Points nearer than this are taken for one. f64 places a multiple root no better.
const SAME_POINT: f64 = 1e-3;

/// The first column of the Jacobian, or `None` where the step is undefined.
fn slope<R: Real>(step: &mut Machine<'_, R>, z: &[R; 2], is_zero: fn(&R) -> bool) -> Option<[R; 2]> {
    step.set(register::Z, z);
    step.run();
    let [top, _, bottom, _] = step.outputs(plain_output::BY_Z);
    (!is_zero(step.output(plain_output::DIVISORS))).then_some([top, bottom])
}

fn search_from(step: &mut Machine<'_, f64>, mut z: DVec2) -> Option<DVec2> {
    let mut slope_at = |z: DVec2| slope(step, &z.to_array(), |divisors| *divisors == 0.0).map(DVec2::from);
    for _ in 0..MAX_NEWTON_STEPS {
        let here = slope_at(z)?;
        let [across, up] = [DVec2::X, DVec2::Y].map(|axis| Some((slope_at(z + 1e-7 * axis)? - here) * 1e7));
        let correction = DMat2::from_cols(across?, up?).inverse() * here;
        if !correction.is_finite() {
            break;
        }
        z -= correction;
        if correction.length() < 1e-6 {
            slope_at(z)?;
            let is_flat = step.outputs::<4>(plain_output::BY_Z).iter().all(|entry| entry.abs() < 1e-4);
            return (is_flat && z.length() < 1e3).then_some(z);
        }
    }
    None
}

/// Newton's correction, with the second derivative from differences over `scale`.
fn long_correction(step: &mut Machine<'_, LongFloat>, z: &LongPoint, scale: FloatExp, bits: usize) -> Option<FloatExp> {
    let here = slope(step, z, LongFloat::is_zero)?;
    let nudge = FloatExp::new(Complex64::ONE, scale.exponent - 50);
    let [across, up] = [Complex64::ONE, Complex64::I].map(|axis| {
        let nudged = long_difference(z, &long_point(nudge * -axis, bits));
        Some((rounded(&long_difference(&slope(step, &nudged, LongFloat::is_zero)?, &here)) / nudge).parts())
    });
    let ([a, c], [b, d]) = (across?, up?);
    Some(FloatExpMatrix::from_rows([a, b, c, d]).inverse()? * rounded(&here))
}

fn refined(step: &mut Machine<'_, LongFloat>, guess: DVec2, bits: usize) -> LongPoint {
    let mut z = long_point(Complex64::new(guess.x, guess.y).into(), bits);
    let mut last = FloatExp::from_log2(SAME_POINT.log2());
    let mut multiplicity = 1.0;
    for round in 0..bits / 16 {
        let Some(correction) = long_correction(step, &z, last, bits) else { break };
        if round == 1 {
            // Towards a root of multiplicity m, each step is 1 − 1/m of the one before.
            multiplicity = (1.0 - (correction / last).to_complex().re).recip().round().clamp(1.0, 64.0);
        }
        if !last.exceeds(correction) || correction.exponent < -(bits as i32) {
            break;
        }
        z = long_difference(&z, &long_point(correction * multiplicity, bits));
        last = correction;
    }
    z
}

/// The points that pixels may be rebased onto at a stage: its critical points, or failing those any point
/// at which it is defined. `parameter` is the reference's point.
pub(super) fn rebase_points(formula: &Formula, stage: Stage, parameter: &LongPoint, bits: usize) -> Vec<LongPoint> {
    let zero = long_point(FloatExp::ZERO, bits);
    if formula.is_homogeneous() {
        return vec![zero];
    }
    let tape = formula.plain_tape(stage, bits);
    let (mut plain, mut long) = (tape.in_f64(), tape.machine(LongFloat::clone));
    plain.set(register::POINT, &rounded(parameter).parts().map(RealFloatExp::to_f64));
    long.set(register::POINT, parameter);

    let mut found: Vec<DVec2> = Vec::new();
    // With zp, the state has four dimensions and no such points.
    for seed in (0..SEEDS).filter(|_| !formula.uses_previous()) {
        let radius = 0.05 * 1.08f64.powi(seed as i32);
        // The golden angle spreads the seeds evenly.
        let root = search_from(&mut plain, radius * DVec2::from_angle(0.1 + 2.399_963 * f64::from(seed)));
        found.extend(root.filter(|root| found.iter().all(|other| other.distance(*root) > SAME_POINT)));
    }
    found.sort_by(|one, other| one.length().total_cmp(&other.length()));
    found.truncate(MAX_POINTS);

    // Newton's method is no use at the tip of a fold or of a real power, which is usually 0.
    let zero_is_critical = !formula.uses_previous()
        && slope(&mut long, &zero, LongFloat::is_zero).is_some()
        && long.outputs::<4>(plain_output::BY_Z).iter().all(LongFloat::is_zero);
    found.retain(|root| !zero_is_critical || root.length() > SAME_POINT);
    let mut points = Vec::from_iter(zero_is_critical.then(|| zero.clone()));
    points.extend(found.into_iter().map(|root| refined(&mut long, root, bits)));
    if points.is_empty() {
        let others = [Complex64::new(0.5, 0.25), Complex64::new(-1.25, 0.75)].map(|z| long_point(z.into(), bits));
        points.extend([zero].into_iter().chain(others).find(|z| slope(&mut long, z, LongFloat::is_zero).is_some()));
    }
    points
}
