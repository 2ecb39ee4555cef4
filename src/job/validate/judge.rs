//! Holds one sample against the expected one, by the accuracy promise.
//!
//! Next to the set the count is chaotic, and two correct programs disagree. But the smooth count's
//! slope is p / (ln p · distance) a pixel, which turns "within 1/50 pixel" into a tolerance.
//! Whether a sample can be judged never depends on the sample under test.

use crate::Scene;
use crate::backend::program::{PROMISE_PIXELS, PROMISE_SMOOTH};
use crate::sample::{Sample, status};
use crate::shading::{CyclePass, Needs, Statistic};
use glam::DVec2;
use num_complex::Complex64;
use std::f64::consts::TAU;

/// Nearer to the set than p times this many pixels, the slope changes too fast to go by. The
/// distance estimate has that factor p.
const JUDGED_DISTANCE: f64 = 0.025;
/// Farther than this, the derivative may have left f32's range.
pub(super) const FLAT_DISTANCE: f32 = 1e12;
/// The derivative vanishes at each preimage of a Julia set's critical point, however near the set. A
/// distance estimate this many times that of a probe is such a spike, and is lost in rounding.
pub(super) const SPIKE_RATIO: f32 = 4.0;
/// The relative error allowed in a derivative, which shows in the distance and the normal.
pub(super) const DERIVATIVE_ERROR: f64 = 0.02;
/// From one pixel to the next, the distance estimate may change by p times this many pixels.
pub(super) const DISTANCE_SLOPE: f64 = 2.0;
/// The error allowed in an orbit statistic, as a share of its spread over the view.
pub(super) const STATISTIC_ERROR: f64 = 0.01;
/// The errors allowed in a cycle's multiplier, and in log₂ of its least |z|.
pub(super) const MULTIPLIER_ERROR: f64 = 1e-3;
const LEAST_MODULUS_ERROR: f64 = 0.01;
/// What f32's rounding may take the smooth count's fraction out of its range by.
pub(super) const FRACTION_ROUNDING: f64 = 1e-3;

/// What is wrong with a pixel.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Fault {
    /// The name of the value that differs.
    pub value: &'static str,
    /// By this multiple of its tolerance.
    pub excess: f32,
}

impl Fault {
    pub(super) fn outright(value: &'static str) -> Self {
        Self { value, excess: f32::INFINITY }
    }
}

/// Which values of a sample are compared.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Scope {
    /// n, the smooth count, the distance and the angle.
    RawData,
    /// Also the normal, and the statistic and the cycle that the scene's colours use.
    Everything,
}

/// How far apart two samples are in one value, or `None` if they cannot be compared in it.
type Gap = fn(&Judge, &Sample, &Sample) -> Option<f64>;

/// One value's tolerance at one pixel.
struct Tolerance {
    value: &'static str,
    gap: Gap,
    /// The error allowed even where the picture is flat.
    floor: f64,
    /// The estimated change of the value within 1/50 pixel.
    change: f64,
}

/// The rules for one scene.
pub(super) struct Judge {
    scope: Scope,
    power: f64,
    log_radius: f64,
    limit: u64,
    is_julia: bool,
    /// The range of the smooth count's fraction just after a band's edge, where |z| is R^p ± |c|.
    /// Both ends are about 0 unless R is small.
    least_fraction: f64,
    greatest_fraction_at_edge: f64,
    statistic: Option<Statistic>,
    statistic_spread: f64,
    cycle: Option<CyclePass>,
}

pub(super) fn turns_apart(one: f32, other: f32) -> f64 {
    let turned = f64::from(one - other);
    (turned - turned.round()).abs()
}

/// With a small escape radius, the angle and the distance jump from one band to the next.
fn in_one_band(one: &Sample, other: &Sample, gap: f64) -> Option<f64> {
    (one.count() == other.count()).then_some(gap)
}

pub(super) fn multiplier(sample: &Sample) -> Complex64 {
    Complex64::from_polar(sample.fraction.into(), TAU * f64::from(sample.angle))
}

impl Judge {
    pub fn new(scene: &Scene, scope: Scope) -> Self {
        let power = scene.formula.power;
        let log_radius = scene.escape_radius().ln();
        // A Mandelbrot orbit with a larger c has escaped at its first point.
        let largest_c = scene.formula.julia.as_ref().map_or(scene.escape_radius(), |c| c.to_complex().norm());
        let c_share = largest_c * (-power * log_radius).exp();
        let fraction_at_edge = |c_share: f64| {
            let log_modulus = (power * log_radius + c_share.ln_1p()).max(log_radius);
            1.0 - (log_modulus / log_radius).log(power)
        };
        Self {
            scope,
            power,
            log_radius,
            limit: scene.iterations.unwrap_or(u64::MAX),
            is_julia: scene.formula.julia.is_some(),
            least_fraction: fraction_at_edge(c_share),
            greatest_fraction_at_edge: fraction_at_edge(-c_share.min(1.0)),
            statistic: match scene.style.colouring.needs {
                Needs::Statistic(statistic) => Some(statistic),
                _ => None,
            },
            statistic_spread: scene.style.value("statistic-spread").unwrap_or(1.0),
            cycle: scene.interior().pass,
        }
    }

    /// How much the smooth count changes within 1/50 pixel.
    fn smooth_change(&self, expected: &Sample) -> f64 {
        PROMISE_PIXELS * self.power / (self.power.ln() * f64::from(expected.distance))
    }

    /// ln|zₙ|.
    fn log_modulus(&self, sample: &Sample) -> f64 {
        self.log_radius * self.power.powf(1.0 - f64::from(sample.fraction))
    }

    /// The move of at most 1/50 pixel from the expected sample that comes nearest to giving the
    /// zₙ of `got`, to first order.
    pub fn likely_offset(&self, got: &Sample, expected: &Sample) -> Option<DVec2> {
        if !got.escaped() || !expected.escaped() || got.count() != expected.count() {
            return None;
        }
        let turned = f64::from(got.angle - expected.angle);
        let log_change =
            DVec2::new(self.log_modulus(got) - self.log_modulus(expected), TAU * (turned - turned.round()));
        // The distance and the normal give zₙ / z′ₙ, which turns a change of ln zₙ into pixels.
        let scale = f64::from(expected.distance) / (self.power * self.log_modulus(expected));
        let offset = DVec2::from_angle(TAU * f64::from(expected.normal)).rotate(log_change) * scale;
        offset.is_finite().then(|| offset.clamp_length_max(PROMISE_PIXELS))
    }

    /// Whether all points within 1/50 pixel are like the expected one.
    pub fn can_judge(&self, expected: &Sample) -> bool {
        if !expected.escaped() {
            return expected.status == status::INTERIOR;
        }
        let latest = expected.smooth() + self.smooth_change(expected) + PROMISE_SMOOTH;
        f64::from(expected.distance) >= self.power * JUDGED_DISTANCE && latest < self.limit as f64 + 1.0
    }

    /// What makes a sample one that no point has, which can be told however near the set it is.
    pub fn impossibility(&self, got: &Sample) -> Option<Fault> {
        if !got.escaped() {
            let has_ended = [status::INTERIOR, status::UNDECIDED].contains(&got.status);
            return (!has_ended).then_some(Fault::outright("status"));
        }
        let first_count = u64::from(!self.is_julia);
        // An orbit's first point may be any distance beyond the escape radius.
        let least_fraction = if got.count() == first_count { f64::MIN } else { self.least_fraction };
        let fractions = least_fraction - FRACTION_ROUNDING..=1.0 + FRACTION_ROUNDING;
        let checks = [
            ("count", (first_count..=self.limit).contains(&got.count())),
            ("smooth count", fractions.contains(&got.fraction.into())),
            ("distance", got.distance.is_finite() && got.distance >= 0.0),
            ("angle", (0.0..1.0).contains(&got.angle)),
        ];
        checks.into_iter().find(|(_, holds)| !holds).map(|(value, _)| Fault::outright(value))
    }

    /// The worst fault of a sample that [can be judged](Self::can_judge).
    ///
    /// `probes` are exact samples from within 1/50 pixel. They show the changes that the distance
    /// estimate cannot: at a branch cut, at a domain's edge, or in a statistic.
    pub fn fault(&self, got: &Sample, expected: &Sample, probes: &[Sample]) -> Option<Fault> {
        if got.escaped() != expected.escaped() {
            let has_witness = probes.iter().any(|probe| probe.escaped() == got.escaped());
            return (!has_witness).then_some(Fault::outright("escape"));
        }
        let probes = || probes.iter().filter(|probe| probe.escaped() == expected.escaped());
        if let Some(value) = self.index_name(expected).filter(|_| got.index != expected.index) {
            // Within 1/50 pixel of a domain's edge, other domains may lie between the two.
            let is_on_edge = probes().any(|probe| probe.index != expected.index);
            return (!is_on_edge).then_some(Fault::outright(value));
        }
        let tolerances = if expected.escaped() {
            let is_spike = probes().any(|probe| probe.distance * SPIKE_RATIO < expected.distance);
            self.exterior_tolerances(expected, expected.distance < FLAT_DISTANCE && !is_spike)
        } else {
            self.interior_tolerances(expected)
        };
        let faults = tolerances.into_iter().filter_map(|Tolerance { value, gap, floor, change }| {
            let change = probes().filter_map(|probe| gap(self, probe, expected)).fold(change, f64::max);
            let excess = gap(self, got, expected)? / (floor + change);
            let excess = if excess.is_nan() { f32::INFINITY } else { excess as f32 };
            (excess > 1.0).then_some(Fault { value, excess })
        });
        faults.max_by(|one, other| one.excess.total_cmp(&other.excess))
    }

    /// What a sample's index stands for, if it is to be compared.
    fn index_name(&self, expected: &Sample) -> Option<&'static str> {
        if self.scope == Scope::RawData {
            None
        } else if expected.escaped() {
            matches!(self.statistic, Some(Statistic::AtomDomain | Statistic::MisiurewiczDomain)).then_some("domain")
        } else {
            (expected.index != 0).then_some(if self.cycle == Some(CyclePass::Attractor) { "period" } else { "domain" })
        }
    }

    /// With a small escape radius the smooth count jumps at a band's edge, so across one it goes
    /// by how far both samples are from the edge.
    fn smooth_gap(&self, one: &Sample, other: &Sample) -> Option<f64> {
        if one.count().abs_diff(other.count()) != 1 {
            return Some((one.smooth() - other.smooth()).abs());
        }
        let (earlier, later) = if one.count() < other.count() { (one, other) } else { (other, one) };
        let past_edge = (f64::from(later.fraction) - self.greatest_fraction_at_edge).max(0.0);
        Some(1.0 - f64::from(earlier.fraction) + past_edge)
    }

    fn exterior_tolerances(&self, expected: &Sample, compares_derivative: bool) -> Vec<Tolerance> {
        let smooth_change = self.smooth_change(expected);
        // ln z is analytic, so a move that changes ln|z| can change arg z by as much.
        let turns_per_count = self.power.ln() * self.log_modulus(expected) / TAU;
        let distance = f64::from(expected.distance);
        let mut tolerances = vec![
            Tolerance { value: "smooth count", gap: Self::smooth_gap, floor: PROMISE_SMOOTH, change: smooth_change },
            Tolerance {
                value: "angle",
                gap: |_, one, other| in_one_band(one, other, turns_apart(one.angle, other.angle)),
                floor: PROMISE_SMOOTH * turns_per_count,
                change: smooth_change * turns_per_count,
            },
        ];
        if compares_derivative {
            tolerances.push(Tolerance {
                value: "distance",
                gap: |_, one, other| in_one_band(one, other, (one.distance - other.distance).abs().into()),
                floor: DERIVATIVE_ERROR * distance,
                change: DISTANCE_SLOPE * self.power * PROMISE_PIXELS,
            });
        }
        if self.scope == Scope::RawData {
            return tolerances;
        }
        if compares_derivative {
            tolerances.push(Tolerance {
                value: "normal",
                gap: |_, one, other| in_one_band(one, other, turns_apart(one.normal, other.normal)),
                floor: DERIVATIVE_ERROR / TAU,
                change: DISTANCE_SLOPE * self.power * PROMISE_PIXELS / distance / TAU,
            });
        }
        if matches!(self.statistic, Some(Statistic::Stripes | Statistic::TriangleInequality | Statistic::Trap)) {
            tolerances.push(Tolerance {
                value: "statistic",
                gap: |_, one, other| Some((one.statistic - other.statistic).abs().into()),
                floor: STATISTIC_ERROR * self.statistic_spread,
                change: 0.0,
            });
        }
        tolerances
    }

    fn interior_tolerances(&self, expected: &Sample) -> Vec<Tolerance> {
        fn on_one_cycle(one: &Sample, other: &Sample, gap: f64) -> Option<f64> {
            (one.index == other.index).then_some(gap)
        }
        if self.scope == Scope::RawData || self.cycle != Some(CyclePass::Attractor) || expected.index == 0 {
            return Vec::new();
        }
        let mut tolerances = vec![Tolerance {
            value: "least modulus",
            gap: |_, one, other| on_one_cycle(one, other, (one.statistic - other.statistic).abs().into()),
            floor: LEAST_MODULUS_ERROR,
            change: 0.0,
        }];
        // No colouring of a Julia set shows these.
        if !self.is_julia {
            tolerances.push(Tolerance {
                value: "multiplier",
                gap: |_, one, other| on_one_cycle(one, other, (multiplier(one) - multiplier(other)).norm()),
                floor: MULTIPLIER_ERROR,
                change: 0.0,
            });
            tolerances.push(Tolerance {
                value: "interior distance",
                gap: |_, one, other| on_one_cycle(one, other, (one.distance - other.distance).abs().into()),
                floor: DERIVATIVE_ERROR * f64::from(expected.distance),
                change: PROMISE_PIXELS,
            });
        }
        tolerances
    }
}
