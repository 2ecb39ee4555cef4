//! Measures what cancellation is left in a perturbed step where the view passes a critical point.
//!
//! The remainder form cures it at a simple critical point. At a multiple one whose terms are written out, as in
//! z³ − 3z² + 3z, the quadratic terms still cancel.

use super::orbit::Target;
use super::plan::Traced;
use crate::formula::{Formula, PerturbedStep, register};
use crate::number::{FloatExp, RealFloatExp};
use num_complex::Complex64;

/// The pixel's next δ from `delta` at an orbit's point, with every value passed through `rounded`.
fn next_delta(
    step: &PerturbedStep,
    rows: &[RealFloatExp],
    row_width: usize,
    [delta, delta_c]: [FloatExp; 2],
    rounded: fn(RealFloatExp) -> RealFloatExp,
) -> FloatExp {
    let mut machine = step.pixel.machine(|constant| rounded(constant.to_floatexp()));
    let rows = Vec::from_iter(rows[..2 * row_width].iter().copied().map(rounded));
    machine.set(register::Z, &delta.parts());
    machine.set(register::POINT, &delta_c.parts());
    machine.set(register::REFERENCE, &rows[..2]);
    machine.set(register::ROW, &rows[row_width..][..step.pixel.inputs - register::ROW]);
    machine.run_rounding(rounded);
    machine.outputs::<2>(register::Z).into()
}

/// How many times its own rounding the worst of those steps is off by.
pub(super) fn worst(
    formula: &Formula,
    &Traced { ref steps, ref orbits, ref orbit_of_point, row_width, .. }: &Traced,
) -> f64 {
    const USUAL_ROUNDINGS: f64 = 16.0;
    let first = &orbits[0];
    let Some(dip) = first.deepest_dip.filter(|_| !formula.is_homogeneous()) else { return 1.0 };
    let stages = formula.stage_of_phases();
    let phase = dip.index % stages.len();
    let rows = match first.targets[dip.index] {
        Target::RebasePoint(point) if dip.is_in_view => &orbits[orbit_of_point[phase][usize::from(point)]].values[..],
        _ => &first.values[dip.index * row_width..],
    };
    if rows.len() < 2 * row_width {
        return 1.0;
    }
    let off_by = |turn: u8| {
        let deltas = [dip.delta, dip.delta_c].map(|delta| delta * Complex64::cis(f64::from(turn) + 0.5));
        let in_f32 = |value: RealFloatExp| RealFloatExp::new((value.mantissa as f32).into(), value.exponent);
        let [coarse, fine] =
            [in_f32, |value| value].map(|rounded| next_delta(&steps[stages[phase]], rows, row_width, deltas, rounded));
        ((coarse - fine) / fine).to_complex().norm() / f64::from(f32::EPSILON) / USUAL_ROUNDINGS
    };
    // The median, since one direction may cancel by chance.
    let mut factors = [0, 1, 2, 3, 4].map(off_by);
    factors.sort_by(f64::total_cmp);
    factors[2]
}
