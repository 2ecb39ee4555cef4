//! Computes all the orbits that a view needs, with as many bits as they turn out to need.

use super::attraction::Attraction;
use super::orbit::{End, Orbit};
use super::tracer::{SPARE_OCTAVES, Setting, Tracer};
use super::{ROW_BYTES, critical, seam};
use crate::formula::{PerturbationOptions, PerturbedStep, StepOptions};
use crate::monitor::Progress;
use crate::number::long_point::{LongPoint, long_difference, rounded};
use crate::number::{DecimalComplex, LongFloat, RealFloatExp};
use crate::perturb::Request;
use crate::{Error, Result};
use glam::DVec2;
use rayon::prelude::*;

/// The bits that an orbit carries beyond a pixel's width, at the least.
const GUARD_BITS: f64 = 64.0;
/// The first attempt has this many more, for the usual losses.
const SPARE_BITS: usize = 48;
/// Where the reference moves to, in pixels, if the centre's own orbit runs into a pole.
const OFF_CENTRE: DVec2 = DVec2::new(0.3125, 0.1875);

/// The orbits before they are laid out.
pub(super) struct Traced {
    pub centre: DecimalComplex,
    /// Pixels start on the first.
    pub orbits: Vec<Orbit>,
    /// For each phase and each of its rebase points, the orbit that starts there.
    pub orbit_of_point: Vec<Vec<usize>>,
    pub steps: Vec<PerturbedStep>,
    pub options: StepOptions,
    pub attraction: Attraction,
    pub row_width: usize,
}

/// What an attempt goes by. One that fails says what the next should.
#[derive(Clone, Copy)]
struct Plan {
    bits: usize,
    is_off_centre: bool,
    has_seams: bool,
}

enum Attempt {
    Done(Box<Traced>),
    Retry(Plan),
}

fn bits_for(pixel_log2: f64) -> usize {
    (GUARD_BITS + SPARE_OCTAVES - pixel_log2.min(0.0)) as usize
}

fn undefined() -> Error {
    Error::invalid("formula", "it is undefined throughout the view, so there is no orbit to perturb")
}

impl Plan {
    /// A better plan, if these orbits show that this one falls short.
    fn improved_for(self, orbits: &[Orbit]) -> Option<Self> {
        let needed_bits = orbits.iter().map(|orbit| bits_for(orbit.spread.finest_log2)).max().unwrap_or(0);
        if orbits[0].end == End::Singular && !self.is_off_centre {
            Some(Self { is_off_centre: true, ..self })
        } else if needed_bits > self.bits {
            Some(Self { bits: (needed_bits + SPARE_BITS).max(self.bits + self.bits / 2), ..self })
        } else {
            let passes_seams = orbits.iter().any(|orbit| !orbit.passes.is_empty());
            (passes_seams && !self.has_seams).then_some(Self { has_seams: true, ..self })
        }
    }
}

/// Adds the orbit of each rebase point to the first, and returns which orbit each has.
/// The first serves for a point that it starts at, which is `start`.
fn add_rebase_orbits(
    orbits: &mut Vec<Orbit>,
    start: &LongPoint,
    setting: &Setting<'_>,
    progress: Progress<'_>,
) -> Result<Vec<Vec<usize>>> {
    let formula = &setting.request.formula;
    let is_start =
        |point: &LongPoint| rounded(&long_difference(point, start)).log2() < GUARD_BITS - setting.bits as f64;
    let mut starts: Vec<(usize, &LongPoint)> = Vec::new();
    let mut orbit_of_point = vec![Vec::new(); formula.steps().len()];
    for (phase, stage) in formula.stage_of_phases().iter().enumerate() {
        for point in &setting.rebase_points[*stage] {
            let is_shared = phase == 0 && formula.julia.is_none() && is_start(point);
            starts.extend((!is_shared).then_some((phase, point)));
            orbit_of_point[phase].push(if is_shared { 0 } else { starts.len() });
        }
    }
    let setting = Setting {
        max_rows: setting.max_rows.saturating_sub(orbits[0].targets.len()) / starts.len().max(1),
        ..*setting
    };
    let spread = orbits[0].spread.after_rebasing(setting.request);
    let trace = |(phase, point)| Tracer::of_point(&setting, phase, point, spread).trace(progress);
    orbits.extend(starts.into_par_iter().map(trace).collect::<Result<Vec<_>>>()?);
    Ok(orbit_of_point)
}

fn attempt(request: &Request, plan: Plan, progress: Progress<'_>) -> Result<Attempt> {
    let (Request { formula, view, .. }, Plan { bits, has_seams, .. }) = (request, plan);
    let centre = if plan.is_off_centre { view.point_at(OFF_CENTRE) } else { view.centre.clone() };
    let parameter = &[&centre.re, &centre.im].map(|part| LongFloat::from_decimal(part, bits));
    let different_steps = formula.stages().take(formula.stages().count() - 1);
    let rebase_points =
        &Vec::from_iter(different_steps.map(|stage| critical::rebase_points(formula, stage, parameter, bits)));
    let has_offsets = has_seams || !rebase_points.iter().flatten().flatten().all(LongFloat::is_zero);
    let own = PerturbationOptions { bits: f64::MANTISSA_DIGITS, has_offsets, has_seams };
    let options =
        StepOptions { jacobian: true, term: request.statistic.map(|rule| rule.term_source), perturbation: Some(own) };
    let steps = Vec::from_iter(formula.stages().map(|stage| formula.perturbed_step(stage, options, bits)));
    let row_width = own.fixed_values() + steps.iter().map(|step| step.row_values).max().unwrap_or(0);
    let point_count = formula.stage_of_phases().iter().map(|stage| rebase_points[*stage].len()).sum();
    let attraction = Attraction::new(formula, point_count, view.pixel_log2());
    let max_rows = request.memory.0 as usize / (ROW_BYTES + 2 * row_width * size_of::<RealFloatExp>());
    let mut setting = Setting {
        request,
        steps: &steps,
        rebase_points,
        parameter,
        options: own,
        row_width,
        attraction,
        bits,
        max_rows,
    };

    let tracer = Tracer::of_pixel(&setting).filter(|_| rebase_points.iter().all(|points| !points.is_empty()));
    let Some(tracer) = tracer else {
        return if plan.is_off_centre {
            Err(undefined())
        } else {
            Ok(Attempt::Retry(Plan { is_off_centre: true, ..plan }))
        };
    };
    let start = tracer.point().clone();
    let mut orbits = vec![tracer.trace(progress.part(0, 2))?];
    if let Some(better) = plan.improved_for(&orbits) {
        return Ok(Attempt::Retry(better));
    }
    let orbit_of_point = add_rebase_orbits(&mut orbits, &start, &setting, progress.part(1, 2))?;
    if has_seams {
        setting.max_rows = max_rows.saturating_sub(orbits.iter().map(|orbit| orbit.targets.len()).sum());
        seam::add_orbits_across(&mut orbits, &mut setting, progress.part(1, 2))?;
    }
    match plan.improved_for(&orbits) {
        Some(better) => Ok(Attempt::Retry(better)),
        None if orbits.iter().any(|orbit| orbit.targets.len() < 2) => Err(undefined()),
        None => Ok(Attempt::Done(Box::new(Traced {
            centre,
            orbits,
            orbit_of_point,
            steps,
            options,
            attraction,
            row_width,
        }))),
    }
}

pub(super) fn trace(request: &Request, progress: Progress<'_>) -> Result<Traced> {
    let mut plan =
        Plan { bits: bits_for(request.view.pixel_log2()) + SPARE_BITS, is_off_centre: false, has_seams: false };
    loop {
        match attempt(request, plan, progress)? {
            Attempt::Done(traced) => return Ok(*traced),
            Attempt::Retry(better) => plan = better,
        }
    }
}
