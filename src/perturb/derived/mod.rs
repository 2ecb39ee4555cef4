//! The reference orbits of a derived formula.
//!
//! Pixels start on the orbit of the view's centre. There is one more orbit for each critical point of each
//! phase of a hybrid, and a pixel is rebased onto that of the nearest, as Fraktaler 3's manual prescribes.
//! All of them lie end to end in one array of rows, so a pixel's place on them is one index.

mod attraction;
mod bla;
mod cancellation;
mod critical;
mod orbit;
mod spread;

pub(crate) use attraction::{Attraction, Contraction};
pub(crate) use bla::MatrixBlaStep;

use super::Request;
use crate::formula::{PerturbationOptions, PerturbedStep, StepOptions};
use crate::monitor::Progress;
use crate::number::{DecimalComplex, LongFloat, RealFloatExp, ZERO_EXPONENT};
use crate::scene::View;
use crate::{Error, Result};
use critical::{LongPoint, long_difference, rounded};
use glam::DVec2;
use orbit::{End, Orbit, SPARE_OCTAVES, Setting, Tracer};
use rayon::prelude::*;

/// The bits that an orbit carries beyond a pixel's width, at the least.
const GUARD_BITS: f64 = 64.0;
/// A BLA step moves a pixel by no more than this, in pixels.
const BLA_ERROR_PIXELS: f64 = 1.0 / 256.0;
/// A larger relative error would show in the distance estimate, and a smaller one is lost in rounding.
const BLA_TOLERANCES: [f64; 2] = [1e-15, 1e-4];
/// A shorter BLA step is not worth leaving a loop of plain floats for.
const WORTHWHILE_LENGTH: u32 = 16;
/// What a row takes in memory besides its values, with its BLA steps, while those are built.
const ROW_BYTES: usize = size_of::<Row>() + size_of::<bla::Run>() + 4 * size_of::<MatrixBlaStep>();

/// What goes with a point of an orbit, besides its values.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Row {
    /// The BLA steps that start here, from the shortest to the longest.
    pub first_step: u32,
    pub steps: u32,
    /// The index that a pixel has once it is rebased here.
    pub rebased_index: u32,
    pub is_last: bool,
    /// A δ with a smaller exponent is likely to have a worthwhile BLA step.
    pub bla_exponent: i32,
    /// The exponent of the largest of its values.
    pub largest_exponent: i32,
}

pub(crate) struct DerivedReference {
    pub centre: DecimalComplex,
    /// What the tapes that read it must be compiled with.
    pub options: StepOptions,
    pub attraction: Attraction,
    /// The first is the start of the centre's orbit.
    pub rows: Vec<Row>,
    pub row_width: usize,
    values: Vec<RealFloatExp>,
    pub bla_steps: Vec<MatrixBlaStep>,
    /// How many times a pixel's own rounding errors are magnified, beyond what z² + c does to them.
    pub error_growth: f64,
    /// How many octaves deeper a view it still serves.
    spare_octaves: f64,
    pub is_open_ended: bool,
}

/// The orbits before they are laid out.
struct Traced {
    orbits: Vec<Orbit>,
    /// For each phase and each of its rebase points, the orbit that starts there.
    orbit_of_point: Vec<Vec<usize>>,
    steps: Vec<PerturbedStep>,
    options: StepOptions,
    attraction: Attraction,
    row_width: usize,
}

enum Attempt {
    Done(Traced),
    NeedsBits(usize),
    /// The centre's orbit runs into a pole, which the pixels round it miss.
    Singular,
}

fn bits_for(pixel_log2: f64) -> usize {
    (GUARD_BITS + SPARE_OCTAVES - pixel_log2.min(0.0)) as usize
}

fn attempt(
    request: &Request,
    centre: &DecimalComplex,
    bits: usize,
    may_move: bool,
    progress: Progress<'_>,
) -> Result<Attempt> {
    let formula = &request.formula;
    let parameter = &[&centre.re, &centre.im].map(|part| LongFloat::from_decimal(part, bits));
    let different_steps = formula.stages().take(formula.stages().count() - 1);
    let rebase_points =
        &Vec::from_iter(different_steps.map(|stage| critical::rebase_points(formula, stage, parameter, bits)));
    let is_zero = |point: &LongPoint| point.iter().all(LongFloat::is_zero);
    let own =
        PerturbationOptions { bits: f64::MANTISSA_DIGITS, has_offsets: !rebase_points.iter().flatten().all(is_zero) };
    let options =
        StepOptions { jacobian: true, term: request.statistic.map(|rule| rule.term_source), perturbation: Some(own) };
    let steps = Vec::from_iter(formula.stages().map(|stage| formula.perturbed_step(stage, options, bits)));
    let row_width = own.fixed_values() + steps.iter().map(|step| step.row_values).max().unwrap_or(0);

    let points_of_phases = Vec::from_iter(formula.stage_of_phases().iter().map(|stage| &rebase_points[*stage]));
    let point_count = points_of_phases.iter().map(|points| points.len()).sum();
    let attraction = Attraction::new(formula, point_count, request.view.pixel_log2());
    let max_rows = request.memory.0 as usize / (ROW_BYTES + 2 * row_width * size_of::<RealFloatExp>());
    let has_offsets = own.has_offsets;
    let mut setting = Setting {
        request,
        steps: &steps,
        rebase_points,
        parameter,
        has_offsets,
        row_width,
        attraction,
        bits,
        max_rows,
    };

    let undefined =
        || Error::invalid("formula", "it is undefined throughout the view, so there is no orbit to perturb");
    let tracer = Tracer::of_pixel(&setting).filter(|_| rebase_points.iter().all(|points| !points.is_empty()));
    let Some(tracer) = tracer else { return if may_move { Ok(Attempt::Singular) } else { Err(undefined()) } };
    let start = tracer.point().clone();
    let first = tracer.trace(progress.part(0, 2))?;
    if first.end == End::Singular && may_move {
        return Ok(Attempt::Singular);
    } else if bits_for(first.spread.finest_log2) > bits {
        return Ok(Attempt::NeedsBits(bits_for(first.spread.finest_log2)));
    }

    // The centre's orbit serves for a critical point that it starts at.
    let is_start = |point: &LongPoint| rounded(&long_difference(point, &start)).log2() < GUARD_BITS - bits as f64;
    let mut starts: Vec<(usize, &LongPoint)> = Vec::new();
    let mut orbit_of_point = vec![Vec::new(); points_of_phases.len()];
    for (phase, points) in points_of_phases.iter().enumerate() {
        for point in points.iter() {
            let is_shared = phase == 0 && formula.julia.is_none() && is_start(point);
            starts.extend((!is_shared).then_some((phase, point)));
            orbit_of_point[phase].push(if is_shared { 0 } else { starts.len() });
        }
    }
    setting.max_rows = max_rows.saturating_sub(first.nearest.len()) / starts.len().max(1);
    let spread = first.spread.after_rebasing(request);
    let trace = |(phase, point)| Tracer::of_rebase_point(&setting, phase, point, spread).trace(progress.part(1, 2));
    let others: Vec<Orbit> = starts.into_par_iter().map(trace).collect::<Result<_>>()?;
    let orbits = Vec::from_iter([first].into_iter().chain(others));
    let needed_bits = orbits.iter().map(|orbit| bits_for(orbit.spread.finest_log2)).max().unwrap_or(0);
    if orbits.iter().any(|orbit| orbit.nearest.len() < 2) {
        return Err(undefined());
    } else if needed_bits > bits {
        return Ok(Attempt::NeedsBits(needed_bits));
    }
    Ok(Attempt::Done(Traced { orbits, orbit_of_point, steps, options, attraction, row_width }))
}

impl DerivedReference {
    pub(super) fn compute(request: &Request, progress: Progress<'_>) -> Result<Self> {
        let view = &request.view;
        let mut centre = view.centre.clone();
        // With room for the usual losses, so that one attempt is enough.
        let mut bits = bits_for(view.pixel_log2()) + 48;
        loop {
            match attempt(request, &centre, bits, centre == view.centre, progress)? {
                Attempt::Done(traced) => return Ok(Self::lay_out(request, centre, traced)),
                Attempt::NeedsBits(needed) => bits = (needed + 64).max(bits + bits / 2),
                Attempt::Singular => centre = view.point_at(DVec2::new(0.3125, 0.1875)),
            }
        }
    }

    fn lay_out(request: &Request, centre: DecimalComplex, traced: Traced) -> Self {
        let Traced { orbits, orbit_of_point, steps, options, attraction, row_width } = traced;
        let error_growth = orbits[0].spread.error_growth;
        let reach = (1.0 + super::MAX_RADII_AWAY) * request.view.radius();
        let tolerance = (BLA_ERROR_PIXELS / (reach * error_growth)).clamp(BLA_TOLERANCES[0], BLA_TOLERANCES[1]);
        let spare = |orbit: &Orbit| if let End::Spread(octaves) = orbit.end { octaves } else { SPARE_OCTAVES };
        let mut reference = Self {
            centre,
            options,
            attraction,
            rows: Vec::new(),
            row_width,
            values: Vec::new(),
            bla_steps: Vec::new(),
            error_growth: error_growth.max(cancellation::worst(
                &request.formula,
                &steps,
                &orbits,
                &orbit_of_point,
                row_width,
            )),
            spare_octaves: orbits.iter().map(spare).fold(SPARE_OCTAVES, f64::min),
            is_open_ended: orbits.iter().any(|orbit| orbit.end == End::Limit),
        };
        let lengths = Vec::from_iter(orbits.iter().map(|orbit| orbit.nearest.len() as u32));
        let first_row = |orbit: &usize| lengths[..*orbit].iter().sum();
        let first_rows: Vec<Vec<u32>> =
            orbit_of_point.iter().map(|orbits| orbits.iter().map(first_row).collect()).collect();
        for orbit in orbits {
            reference.append(orbit, &first_rows, request, tolerance);
        }
        reference
    }

    /// `first_rows` has the index of the orbit of each rebase point of each phase.
    fn append(&mut self, orbit: Orbit, first_rows: &[Vec<u32>], request: &Request, tolerance: f64) {
        // A step that is too narrow even for the pixels next to the reference is never taken.
        let least_exponent = (orbit.spread.finest_log2 - SPARE_OCTAVES) as i32 - 4;
        let mut steps: Vec<(usize, MatrixBlaStep)> = Vec::new();
        bla::build_table(orbit.runs, tolerance, request.statistic, |index, step| {
            steps.extend((step.delta_exponent > least_exponent).then_some((index, step)));
        });
        steps.sort_by_key(|(index, _)| *index);
        let mut steps = steps.into_iter().peekable();
        for (index, (nearest, values)) in orbit.nearest.iter().zip(orbit.values.chunks(self.row_width)).enumerate() {
            let first_step = self.bla_steps.len();
            self.bla_steps.extend(std::iter::from_fn(|| Some(steps.next_if(|(start, _)| *start == index)?.1)));
            let worthwhile = self.bla_steps[first_step..].iter().find(|step| step.length >= WORTHWHILE_LENGTH);
            self.rows.push(Row {
                first_step: first_step as u32,
                steps: (self.bla_steps.len() - first_step) as u32,
                rebased_index: first_rows[(orbit.phase + index) % first_rows.len()][usize::from(*nearest)],
                is_last: index + 1 == orbit.nearest.len(),
                bla_exponent: worthwhile.map_or(ZERO_EXPONENT, |step| step.delta_exponent.min(step.delta_c_exponent)),
                largest_exponent: values.iter().map(|value| value.exponent).fold(ZERO_EXPONENT, i32::max),
            });
        }
        self.values.extend(orbit.values);
    }

    /// The inputs from [`ROW`](crate::formula::register::ROW) on of the step that leads to a point.
    #[inline]
    pub fn values(&self, index: u32) -> &[RealFloatExp] {
        &self.values[index as usize * self.row_width..][..self.row_width]
    }

    #[inline]
    pub fn bla_steps_from(&self, index: u32) -> &[MatrixBlaStep] {
        let Row { first_step, steps, .. } = self.rows[index as usize];
        &self.bla_steps[first_step as usize..][..steps as usize]
    }

    /// Whether what was computed for `own` is precise and long enough for another request near to it.
    pub(super) fn serves(&self, own: &Request, request: &Request) -> bool {
        let (own_view, view): (&View, &View) = (&own.view, &request.view);
        // A Julia view's deltas are raised to a power as they pass a critical point.
        let amplification = if own.formula.julia.is_some() { own.formula.greatest_degree() } else { 1.0 };
        let wider_octaves = (view.radius() / own_view.radius()).log2();
        amplification * (own_view.pixel_log2() - view.pixel_log2()) - wider_octaves <= self.spare_octaves
            && wider_octaves <= 1.0
            && own_view.distortion_to(view) <= 2.0
            && (request.limit <= own.limit || !self.is_open_ended)
    }
}
