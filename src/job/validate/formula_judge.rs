//! Holds one sample of any formula to the accuracy promise.
//!
//! Such a picture need not be conformal, nor its smooth count continuous from band to band. So each value's
//! tolerance comes from its own gradient, and is widened by what exact samples nearby show.

use super::comparison::Verdict;
use super::judge::{
    DERIVATIVE_ERROR, DISTANCE_SLOPE, FLAT_DISTANCE, FRACTION_ROUNDING, Fault, MULTIPLIER_ERROR, SPIKE_RATIO,
    STATISTIC_ERROR, multiplier, turns_apart,
};
use super::oracle::{Ending, Exact, FormulaOracle, Interior, LOW_MARGIN};
use super::{Examiner, Finding, Method, probe_circle};
use crate::backend::program::{PROMISE_PIXELS, PROMISE_SMOOTH};
use crate::monitor::Progress;
use crate::sample::{Sample, status};
use crate::shading::{Needs, Statistic};
use crate::{Result, Scene};
use glam::DVec2;
use num_complex::Complex64;
use std::f64::consts::TAU;

/// Where the smooth count changes by more than this within 1/50 pixel, its gradient is nothing to go by.
const MAX_SMOOTH_CHANGE: f64 = 1.0;
/// The error allowed in the last point of a converged orbit, as a share of its last step. In radians, it is
/// also the error allowed in that point's angle.
const CONVERGED_ERROR: f64 = 0.01;
/// A last step that is under this share of |z| is mostly rounding in f32, and so is its distance estimate.
const MIN_RELATIVE_STEP: f64 = 1e-4;
/// Above that, the distance estimate may be off by this share.
const CONVERGED_DISTANCE_ERROR: f64 = 0.25;

/// One value's tolerance at one pixel.
struct Tolerance {
    value: &'static str,
    gap: fn(&Sample, &Sample) -> f64,
    /// The error allowed even where the picture is flat.
    floor: f64,
    /// The estimated change of the value within 1/50 pixel.
    change: f64,
}

/// The oracle and the rules for a scene whose formula is not z^p + c.
pub(super) struct FormulaJudge {
    oracle: FormulaOracle,
    limit: u64,
    statistic: Option<Statistic>,
    statistic_spread: f64,
}

fn smooth_change(exact: &Exact) -> f64 {
    PROMISE_PIXELS * exact.smooth_gradient.length()
}

fn smooth_gap(one: &Sample, other: &Sample) -> f64 {
    (one.smooth() - other.smooth()).abs()
}

/// A bounded sample's fault in what the oracle knows of all the orbits `nearby`, where they agree.
fn interior_fault(got: &Sample, nearby: &[Exact]) -> Option<Fault> {
    let known = |exact: &Exact| if let Ending::Bounded(interior) = exact.ending { Some(interior) } else { None };
    let interiors: Vec<_> = nearby.iter().map(known).collect::<Option<_>>()?;
    let multiplier_gap = |one: (f64, Option<f64>), other: Complex64| match one {
        (modulus, Some(angle)) => (Complex64::from_polar(modulus, angle) - other).norm(),
        (modulus, None) => (modulus - other.norm()).abs(),
    };
    let is_wrong_multiplier = interiors[0].multiplier.is_some_and(|expected| {
        let probes = interiors.iter().map(|interior| interior.multiplier);
        let gaps = probes.map(|probe| {
            probe.map_or(1.0, |(modulus, angle)| {
                multiplier_gap(expected, Complex64::from_polar(modulus, angle.unwrap_or(0.0)))
            })
        });
        multiplier_gap(expected, multiplier(got)) > MULTIPLIER_ERROR + gaps.fold(0.0, f64::max)
    });
    let all = |is_wrong: &dyn Fn(&Interior) -> Option<bool>| {
        interiors.iter().all(|interior| is_wrong(interior) == Some(true))
    };
    let checks = [
        ("period", all(&|interior| Some(interior.period? != got.index))),
        ("domain", all(&|interior| interior.lowest_steps.map(|[first, last]| !(first..=last).contains(&got.index)))),
        ("least modulus", all(&|interior| Some((interior.least_log2? - f64::from(got.statistic)).abs() > LOW_MARGIN))),
        ("multiplier", is_wrong_multiplier),
    ];
    checks.into_iter().find(|(_, is_wrong)| *is_wrong).map(|(value, _)| Fault::outright(value))
}

impl FormulaJudge {
    pub fn new(scene: &Scene, budget: u64) -> Self {
        Self {
            oracle: FormulaOracle::new(scene, budget),
            limit: scene.iterations.unwrap_or(u64::MAX),
            statistic: match scene.style.colouring.needs {
                Needs::Statistic(statistic) => Some(statistic),
                _ => None,
            },
            statistic_spread: scene.style.value("statistic-spread").unwrap_or(1.0),
        }
    }

    fn can_judge(exact: &Exact) -> bool {
        exact.is_steady && smooth_change(exact) <= MAX_SMOOTH_CHANGE
    }

    /// The tolerances for a sample in the same band as `exact`.
    fn tolerances(&self, exact: &Exact, compares_derivative: bool) -> Vec<Tolerance> {
        let distance = f64::from(exact.sample.distance);
        let (angle_floor, distance_error, degree) = match exact.ending {
            Ending::Bounded(_) | Ending::Abrupt => return Vec::new(),
            Ending::Escaped { log_modulus, degree } => {
                // As for z^p + c, arg z may be as far off as ln|z| is in a smooth count that is just right.
                (PROMISE_SMOOTH * degree.ln() * log_modulus, Some(DERIVATIVE_ERROR), degree)
            }
            Ending::Converged { relative_step } => {
                let distance_error = (relative_step >= MIN_RELATIVE_STEP).then_some(CONVERGED_DISTANCE_ERROR);
                (CONVERGED_ERROR * relative_step.max(1.0), distance_error, 2.0)
            }
        };
        let mut tolerances = vec![
            Tolerance { value: "smooth count", gap: smooth_gap, floor: PROMISE_SMOOTH, change: smooth_change(exact) },
            Tolerance {
                value: "angle",
                gap: |one, other| turns_apart(one.angle, other.angle),
                floor: angle_floor / TAU,
                change: PROMISE_PIXELS * exact.angle_slope / TAU,
            },
        ];
        if let Some(error) = distance_error.filter(|_| compares_derivative) {
            let change = DISTANCE_SLOPE * degree * PROMISE_PIXELS;
            tolerances.push(Tolerance {
                value: "distance",
                gap: |one, other| (one.distance - other.distance).abs().into(),
                floor: error * distance,
                change,
            });
            if matches!(exact.ending, Ending::Escaped { .. }) {
                tolerances.push(Tolerance {
                    value: "normal",
                    gap: |one, other| turns_apart(one.normal, other.normal),
                    floor: error / TAU,
                    change: change / distance / TAU,
                });
            }
        }
        if matches!(self.statistic, Some(Statistic::Stripes | Statistic::TriangleInequality | Statistic::Trap)) {
            tolerances.push(Tolerance {
                value: "statistic",
                gap: |one, other| (one.statistic - other.statistic).abs().into(),
                floor: STATISTIC_ERROR * self.statistic_spread,
                change: 0.0,
            });
        }
        tolerances
    }

    /// The worst fault of a sample. `nearby` are the exact samples of the pixel's centre and then of any probes.
    fn fault(&self, got: &Sample, nearby: &[Exact]) -> Option<Fault> {
        let centre = &nearby[0];
        if !nearby.iter().any(|exact| exact.sample.escaped() == got.escaped()) {
            return Some(Fault::outright("escape"));
        } else if !got.escaped() {
            return interior_fault(got, nearby);
        }
        let band: Vec<&Exact> =
            nearby.iter().filter(|exact| exact.sample.escaped() && exact.sample.count() == got.count()).collect();
        let Some(expected) = band.first() else {
            // Rounding may put a sample just over the edge of a band that no probe reaches.
            let is_next_band = centre.sample.escaped() && centre.sample.count().abs_diff(got.count()) == 1;
            let excess = smooth_gap(got, &centre.sample) / (PROMISE_SMOOTH + smooth_change(centre));
            let is_on_edge = is_next_band && excess <= 1.0 && (0.0..=1.0).contains(&got.fraction);
            return (!is_on_edge).then_some(Fault::outright("count"));
        };
        if matches!(self.statistic, Some(Statistic::AtomDomain | Statistic::MisiurewiczDomain))
            && expected.ending != Ending::Abrupt
            && got.index != expected.sample.index
            && band.iter().all(|exact| exact.sample.index == expected.sample.index)
        {
            return Some(Fault::outright("domain"));
        }

        let is_spike = band.iter().any(|exact| exact.sample.distance * SPIKE_RATIO < expected.sample.distance);
        let compares_derivative = expected.sample.distance < FLAT_DISTANCE && !is_spike && !centre.is_near_fold;
        let faults = self.tolerances(expected, compares_derivative).into_iter().filter_map(|tolerance| {
            let Tolerance { value, gap, floor, change } = tolerance;
            let change = band.iter().map(|exact| gap(&exact.sample, &expected.sample)).fold(change, f64::max);
            let excess = gap(got, &expected.sample) / (floor + change);
            let excess = if excess.is_nan() { f32::INFINITY } else { excess as f32 };
            (excess > 1.0).then_some(Fault { value, excess })
        });
        faults.max_by(|one, other| one.excess.total_cmp(&other.excess))
    }
}

impl Examiner for FormulaJudge {
    fn method(&self) -> Option<Method> {
        Some(self.oracle.method())
    }

    fn gives_up_at(&self) -> Option<u32> {
        self.oracle.gives_up_at()
    }

    fn expected(&self, position: DVec2, progress: Progress<'_>) -> Result<Sample> {
        Ok(self.oracle.exact(position, progress)?.0.sample)
    }

    fn impossibility(&self, got: &Sample) -> Option<Fault> {
        let is_angle = |turns: f32| (0.0..1.0).contains(&turns);
        let checks = [
            ("status", [status::ESCAPED, status::INTERIOR, status::UNDECIDED].contains(&got.status)),
            ("count", got.count() <= self.limit),
            // A pole or a large coefficient may throw an orbit any distance beyond the escape radius.
            ("smooth count", (f64::MIN..=1.0 + FRACTION_ROUNDING).contains(&got.fraction.into())),
            ("distance", got.distance.is_finite() && got.distance >= 0.0),
            ("angle", is_angle(got.angle)),
            ("normal", got.normal.is_finite()),
            ("statistic", got.statistic.is_finite()),
        ];
        let applicable = if got.escaped() { &checks[..] } else { &checks[..1] };
        applicable.iter().find(|(_, holds)| !holds).map(|(value, _)| Fault::outright(value))
    }

    /// Probes are iterated only while the pixel seems to differ. One that cannot be judged shows that the
    /// pixel is nearer to the set than its centre could tell.
    fn check(&self, got: &Sample, centre: DVec2, progress: Progress<'_>) -> Result<Finding> {
        let (expected, mut work) = self.oracle.exact_if_steady(centre, progress)?;
        let mut can_judge = Self::can_judge(&expected);
        let mut nearby = vec![expected];
        let uphill = expected.smooth_gradient.normalize_or(DVec2::X) * PROMISE_PIXELS;
        for offset in [uphill, -uphill].into_iter().chain(probe_circle()) {
            if !can_judge || self.fault(got, &nearby).is_none() {
                break;
            }
            let (probe, probe_work) = self.oracle.exact_if_steady(centre + offset, progress)?;
            can_judge = Self::can_judge(&probe);
            nearby.push(probe);
            work += probe_work;
        }
        let fault = self.impossibility(got).or_else(|| can_judge.then(|| self.fault(got, &nearby))?);
        Ok(Finding { expected: expected.sample, verdict: Verdict::of(can_judge, fault), work })
    }
}
