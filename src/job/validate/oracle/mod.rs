//! The values that a picture should have, found without the back ends' approximations: no BLA
//! table, no shared reference orbit, no f32, and no test that ends an interior orbit early.
//!
//! Work is counted in units of one step of z² + c in f64, so a budget gives the same result on any machine.

mod cycle;
mod float;
mod follow;
mod formula;
mod long;
mod orbits;

pub(crate) use formula::{Ending, Exact, FormulaOracle, Interior, LOW_MARGIN};

use crate::monitor::Progress;
use crate::number::{DecimalComplex, FloatExp};
use crate::perturb::StatisticRule;
use crate::sample::{FARTHEST, Sample, saturated};
use crate::scene::{Matrix, Projection, Resolved, View};
use crate::shading::Needs;
use crate::{Result, Scene};
use float::Float;
use follow::{StepCounter, Task, follow};
use glam::{DMat2, DVec2};
use long::{Long, LongOrbit};
use num_complex::Complex64;
use orbits::{DirectOrbit, Orbit, PerturbedOrbit};

/// Plain f64 is used while a step's rounding is 2 to this power below a pixel.
const F64_MARGIN_LOG2: f64 = 17.0;
/// Numbers from 2 to the minus this power up to 2 to this power can be squared in f64.
const F64_RANGE_LOG2: f64 = 440.0;
/// Long numbers have this many bits more than the view needs.
const GUARD_BITS: usize = 128;
/// No orbit takes more than one part in this many of the budget.
pub(super) const MIN_ORBITS: u64 = 64;
/// A reference orbit has at most this many points, which take 24 bytes each.
const MAX_REFERENCE_STEPS: u64 = 1 << 23;
/// The work of finishing a sample, and of placing one in a projected view.
const SAMPLE_COST: u64 = 50;
const PROJECTION_COST: u64 = 1000;
/// What an orbit statistic adds to the work of a step.
const STATISTIC_COST: u64 = 8;

/// How the oracle iterates.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Method {
    /// The formula as it stands, in f64.
    Direct,
    /// Offsets in f64 from an orbit in long numbers.
    Perturbation,
    /// The formula as it stands, in long numbers.
    LongNumbers,
}

impl Method {
    /// The fastest that is exact for a scene.
    pub fn for_scene(scene: &Scene) -> Self {
        let formula = &scene.formula;
        let (finest, _) = scene.view().flattened();
        let rounding = f64::EPSILON / 2.0 * formula.power * finest.centre.to_complex().norm().max(1.0);
        let is_perturbable = formula.whole_power().is_some();
        let depth = if is_perturbable { depth_bits(scene) } else { -finest.pixel_log2() };
        if rounding.log2() + F64_MARGIN_LOG2 <= -depth {
            Self::Direct
        } else if is_perturbable {
            Self::Perturbation
        } else {
            Self::LongNumbers
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Direct => "f64",
            Self::Perturbation => "f64 perturbation without BLA",
            Self::LongNumbers => "long numbers",
        }
    }
}

/// The bits after the point that tell neighbouring orbits apart. Those of a Julia set come closer
/// than their pixels are, by the power, when they pass the critical point.
fn depth_bits(scene: &Scene) -> f64 {
    let (finest, _) = scene.view().flattened();
    let closing = if scene.formula.julia.is_some() { scene.formula.power.min(64.0) } else { 1.0 };
    (-finest.pixel_log2()).max(0.0) * closing
}

fn statistic_rule(scene: &Scene) -> Option<StatisticRule> {
    match scene.style.colouring.needs {
        Needs::Statistic(statistic) => Some(StatisticRule::new(statistic, &Resolved::provisional(scene, 1))),
        _ => None,
    }
}

/// A position's offset from `origin`, and the pixel and the transform of a flat view from there.
fn place(view: &View, origin: &DecimalComplex, position: DVec2) -> (FloatExp, FloatExp, DMat2) {
    if view.projection == Projection::Flat {
        return (view.offset_at(position), view.pixel(), view.transform);
    }
    let local = view.flat_at(position);
    (local.centre.offset_from(origin), local.pixel(), local.transform)
}

/// A sample that was measured at the position K·s, with its distance and its normal as they are at s.
fn seen_through(transform: DMat2, mut sample: Sample) -> Sample {
    let mut slope = transform.mean_scale();
    if sample.escaped() && transform != DMat2::IDENTITY {
        // How fast a step to the right, and a step up, lead away from the set.
        let away = DVec2::from_angle(std::f64::consts::TAU * f64::from(sample.normal));
        let slopes = DVec2::new(transform.x_axis.dot(away), transform.y_axis.dot(away));
        slope = slopes.length();
        sample.normal = follow::turns(slopes.to_angle());
    }
    sample.distance = (sample.distance / slope as f32).min(FARTHEST);
    sample
}

/// The reference orbits that perturbation follows. They are empty for the other methods.
struct References<F> {
    /// The orbit of the origin, from its first point.
    origin: Vec<F>,
    /// The orbit of 0.
    critical: Vec<F>,
}

enum Floats {
    Plain(References<Complex64>),
    Extended(References<FloatExp>),
}

/// A sample, and the work that it took.
pub(crate) struct Answer {
    pub sample: Sample,
    pub work: u64,
}

/// What a method costs in one scene, which is known before any orbit is computed.
pub(super) struct Costs {
    /// Whether f64 has the range.
    is_plain: bool,
    pub step_cost: u64,
    /// The most steps that the budget allows one orbit.
    pub max_steps: u64,
}

impl Costs {
    pub fn new(scene: &Scene, method: Method, budget: u64) -> Self {
        let power = scene.formula.power;
        let range_log2 = depth_bits(scene).max(power * scene.escape_radius().log2());
        let is_plain = range_log2 < F64_RANGE_LOG2 && method != Method::LongNumbers;

        let float_cost = if is_plain { Complex64::COST } else { FloatExp::COST };
        let long_cost = LongOrbit::step_cost(depth_bits(scene) as usize + GUARD_BITS, power);
        let formula_cost = match (method, scene.formula.whole_power()) {
            (Method::LongNumbers, _) => long_cost,
            (Method::Perturbation, _) => float_cost * power as u64,
            (Method::Direct, Some(power)) => float_cost * u64::from(2 * power.ilog2() - 1),
            (Method::Direct, None) => 20,
        };
        let step_cost = formula_cost + if statistic_rule(scene).is_some() { STATISTIC_COST } else { 0 };
        let mut max_steps = budget / MIN_ORBITS / step_cost;
        if method == Method::Perturbation {
            max_steps = max_steps.min(budget / 2 / long_cost).min(MAX_REFERENCE_STEPS);
        }

        Self { is_plain, step_cost, max_steps }
    }
}

/// Gives the exact sample of any point of one scene of z^p + c.
pub(crate) struct Oracle {
    method: Method,
    task: Task,
    view: View,
    /// Points are placed by their offset from here, which is least where the pixels are finest.
    origin: DecimalComplex,
    rounded_origin: Complex64,
    long_origin: Long,
    /// The c of a Julia set.
    julia: Option<(Complex64, Long)>,
    bits: usize,
    step_cost: u64,
    floats: Floats,
}

impl Oracle {
    /// `scene` has an iteration limit. An orbit that would take too much of `budget` is left undecided.
    pub fn new(scene: &Scene, method: Method, budget: u64, progress: Progress<'_>) -> Result<Self> {
        let power = scene.formula.power;
        let bits = depth_bits(scene) as usize + GUARD_BITS;
        let statistic = statistic_rule(scene);
        let Costs { is_plain, step_cost, max_steps } = Costs::new(scene, method, budget);

        // No budget pays for an orbit as long as 32 bits can count.
        let limit = scene.iterations.map_or(u32::MAX, saturated);
        let task = Task {
            power,
            is_julia: scene.formula.julia.is_some(),
            escape_radius: scene.escape_radius(),
            limit,
            last_count: max_steps.min(limit.into()) as u32,
            statistic,
            cycle: scene.interior().pass,
        };
        let view = scene.view();
        let origin = view.flattened().0.centre;
        let mut oracle = Self {
            method,
            task,
            view,
            rounded_origin: origin.to_complex(),
            long_origin: Long::from_decimal(&origin, bits),
            origin,
            julia: scene.formula.julia.as_ref().map(|c| (c.to_complex(), Long::from_decimal(c, bits))),
            bits,
            step_cost,
            floats: Floats::Plain(References { origin: Vec::new(), critical: Vec::new() }),
        };
        oracle.floats = if is_plain {
            Floats::Plain(oracle.references(progress)?)
        } else {
            Floats::Extended(oracle.references(progress)?)
        };
        Ok(oracle)
    }

    pub fn method(&self) -> Method {
        self.method
    }

    /// The count at which it gives an orbit up, if that is below the scene's limit.
    pub fn gives_up_at(&self) -> Option<u32> {
        (self.task.last_count < self.task.limit).then_some(self.task.last_count)
    }

    /// The sample at a position, in pixels from the middle with y pointing up.
    pub fn sample(&self, position: DVec2, progress: Progress<'_>) -> Result<Answer> {
        let mut counter = StepCounter { steps: 0, progress };
        let sample = match &self.floats {
            Floats::Plain(references) => self.sample_in(references, position, &mut counter)?,
            Floats::Extended(references) => self.sample_in(references, position, &mut counter)?,
        };
        let placing = if self.view.projection == Projection::Flat { 0 } else { PROJECTION_COST };
        Ok(Answer { sample, work: counter.steps * self.step_cost + SAMPLE_COST + placing })
    }

    fn sample_in<F: Float>(
        &self,
        references: &References<F>,
        position: DVec2,
        counter: &mut StepCounter<'_>,
    ) -> Result<Sample> {
        let task = &self.task;
        let (offset, pixel, transform) = place(&self.view, &self.origin, position);
        // A disc of 1/50 of the pixel's longest side holds every point within 1/50 pixel.
        let (longest_side, _) = transform.singular_values();
        let pixel = pixel * longest_side;
        let start = self.rounded_origin + offset.to_complex();
        let c = self.julia.as_ref().map_or(start, |(c, _)| *c);
        let sample = match self.method {
            Method::Direct => {
                let orbit = DirectOrbit { z: F::from(start), c: F::from(c), power: task.power };
                follow(task, orbit, c, pixel, counter)
            }
            Method::Perturbation => {
                let delta = F::from_floatexp(offset);
                let orbit = PerturbedOrbit {
                    reference: if task.is_julia { &references.origin } else { &references.critical[1..] },
                    critical: &references.critical,
                    delta,
                    delta_c: if task.is_julia { F::zero() } else { delta },
                    power: task.power as u32,
                };
                follow(task, orbit, c, pixel, counter)
            }
            Method::LongNumbers => {
                let start = self.long_origin.plus(&Long::from_floatexp(offset, self.bits));
                let orbit = LongOrbit::new(start.clone(), self.long_c(&start), task.power);
                follow::<F>(task, orbit, c, pixel, counter)
            }
        };
        Ok(seen_through(transform / longest_side, sample?))
    }

    /// The c of the pixel at `point`.
    fn long_c(&self, point: &Long) -> Long {
        self.julia.as_ref().map_or(point, |(_, c)| c).clone()
    }

    fn references<F: Float>(&self, progress: Progress<'_>) -> Result<References<F>> {
        let mut references = References { origin: Vec::new(), critical: Vec::new() };
        if self.method == Method::Perturbation {
            let parts = if self.task.is_julia { 2 } else { 1 };
            let zero = Long::from_floatexp(FloatExp::ZERO, self.bits);
            references.critical = self.reference_orbit(zero, progress.part(0, parts))?;
            if self.task.is_julia {
                references.origin = self.reference_orbit(self.long_origin.clone(), progress.part(1, parts))?;
            }
        }
        Ok(references)
    }

    /// The points of an orbit until it has escaped, or for as long as any pixel may follow it.
    fn reference_orbit<F: Float>(&self, start: Long, progress: Progress<'_>) -> Result<Vec<F>> {
        // The search for a cycle goes on for up to twice the limit again.
        let laps = if self.task.cycle.is_some() { 3 } else { 1 };
        let length = laps * (self.task.last_count as usize + 2);
        let mut orbit = LongOrbit::new(start, self.long_c(&self.long_origin), self.task.power);
        let mut points: Vec<F> = Vec::new();
        while points.len() < length {
            let z: F = orbit.point();
            points.push(z);
            if z.to_complex().norm() > self.task.escape_radius {
                break;
            }
            if points.len().is_multiple_of(1024) {
                progress.report(points.len() as f64 / length as f64)?;
            }
            Orbit::<F>::step(&mut orbit);
        }
        Ok(points)
    }
}
