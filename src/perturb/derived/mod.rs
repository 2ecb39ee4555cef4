//! The reference orbits of a derived formula.
//!
//! Pixels start on the orbit of the view's centre. There is one more orbit for each critical point of each
//! phase of a hybrid, and a pixel is rebased onto that of the nearest, as Fraktaler 3's manual prescribes.
//! More start across branch cuts ([`seam`]). All of them lie end to end in one array of rows, so a pixel's place on them is one index.

mod attraction;
mod bla;
mod cancellation;
mod critical;
mod orbit;
mod plan;
mod seam;
mod spread;
mod tracer;

pub(crate) use attraction::{ATTRACTION_LOG2, Attraction, Contraction, attraction_log2};
pub(crate) use bla::MatrixBlaStep;

use super::Request;
use crate::Result;
use crate::formula::StepOptions;
use crate::monitor::Progress;
use crate::number::{DecimalComplex, RealFloatExp, ZERO_EXPONENT, exp2i};
use crate::scene::View;
use num_complex::Complex64;
use orbit::{End, Orbit, Target};
use plan::Traced;
use tracer::SPARE_OCTAVES;

/// The bound on how far a BLA step moves a pixel at the edge of the view, in pixels.
const BLA_ERROR_PIXELS: f64 = 1.0 / 64.0;
/// Seams can lie far closer together than pixels, and any move across one changes the count outright. So there
/// BLA moves a pixel about as little as rounding its position to f32 would.
const BLA_ERROR_PIXELS_AMONG_SEAMS: f64 = BLA_ERROR_PIXELS / 4096.0;
/// Such a bound takes the worst case at each operation, and is about this many times the true error.
const BOUND_SLACK: f64 = 8.0;
/// A larger relative error would show in the distance estimate, and a smaller one is lost in rounding.
const BLA_TOLERANCES: [f64; 2] = [1e-15, 2e-4];
/// A shorter BLA step is not worth leaving a shader's loop of plain floats for, or interrupting a SIMD lane.
const WORTHWHILE_LENGTH: u32 = 16;
const WORTHWHILE_LENGTH_IN_LANES: u32 = 8;
/// Numbers within this many octaves of 1 are iterated in plain f64. A step whose result is twice as far may have
/// overflowed or underflowed.
pub(crate) const PLAIN_RANGE_LOG2: i32 = 200;
/// What a row takes in memory besides its values, with its BLA steps, while those are built.
const ROW_BYTES: usize = size_of::<Row>() + size_of::<bla::Run>() + 6 * size_of::<MatrixBlaStep>();

/// What goes with a point of an orbit, besides its values.
#[derive(Clone, Copy, Debug)]
#[cfg_attr(web, derive(serde::Serialize, serde::Deserialize))]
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

#[cfg_attr(web, derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct DerivedReference {
    pub centre: DecimalComplex,
    /// What the tapes that read it must be compiled with.
    pub options: StepOptions,
    pub attraction: Attraction,
    /// The first is the start of the centre's orbit.
    pub rows: Vec<Row>,
    pub row_width: usize,
    values: Vec<RealFloatExp>,
    /// The inputs from [`GOES_ON`](crate::formula::register::GOES_ON) on in f64, where a tiny one keeps its sign.
    /// The first is −1 at an orbit's end, and NaN where a value is out of range. Otherwise a smaller δ is likely to
    /// have a BLA step that is worth interrupting a lane for.
    pub plain_rows: Vec<f64>,
    pub bla_steps: Vec<MatrixBlaStep>,
    /// How many times a pixel's own rounding errors are magnified, beyond what z² + c does to them.
    pub error_growth: f64,
    /// The same for a δ that is more than `cancelling_octaves` above the view's δc, which a skew no longer affects.
    pub late_error_growth: f64,
    pub cancelling_octaves: f64,
    /// How many octaves deeper a view it still serves.
    spare_octaves: f64,
    pub is_open_ended: bool,
}

impl DerivedReference {
    pub(super) fn compute(request: &Request, progress: Progress<'_>) -> Result<Self> {
        let traced = plan::trace(request, progress)?;
        let seam_loss_log2 = traced.orbits.iter().map(|orbit| orbit.seam_loss_log2).fold(0.0, f64::max);
        let rare_growth = cancellation::worst(&request.formula, &traced).max(seam_loss_log2.exp2());
        let Traced { centre, orbits, orbit_of_point, options, attraction, row_width, .. } = traced;
        let usual_growth = orbits[0].spread.error_growth;
        let error_pixels =
            if request.formula.is_continuous() { BLA_ERROR_PIXELS } else { BLA_ERROR_PIXELS_AMONG_SEAMS };
        let tolerance = (error_pixels / request.view.radius()).clamp(BLA_TOLERANCES[0], BLA_TOLERANCES[1]);
        let spare = |orbit: &Orbit| if let End::Spread(octaves) = orbit.end { octaves } else { SPARE_OCTAVES };
        let mut reference = Self {
            centre,
            options,
            attraction,
            rows: Vec::new(),
            row_width,
            values: Vec::new(),
            plain_rows: Vec::new(),
            bla_steps: Vec::new(),
            error_growth: usual_growth.max(rare_growth),
            late_error_growth: rare_growth.max(2.0),
            cancelling_octaves: orbits.iter().map(|orbit| orbit.spread.cancelling_octaves).fold(0.0, f64::max),
            spare_octaves: orbits.iter().map(spare).fold(SPARE_OCTAVES, f64::min),
            is_open_ended: orbits.iter().any(|orbit| orbit.end == End::Limit),
        };
        let lengths = Vec::from_iter(orbits.iter().map(|orbit| orbit.targets.len() as u32));
        for mut orbit in orbits {
            if usual_growth > BOUND_SLACK {
                orbit.allow_for_growth(usual_growth / BOUND_SLACK);
            }
            let first_phase = orbit.phase;
            let rebased_index = |index: usize, target: Target| {
                let orbit = match target {
                    Target::RebasePoint(point) => {
                        orbit_of_point[(first_phase + index) % orbit_of_point.len()][usize::from(point)]
                    }
                    Target::Across(orbit) => orbit.into(),
                };
                lengths[..orbit].iter().sum()
            };
            reference.append(orbit, rebased_index, request, tolerance);
        }
        Ok(reference)
    }

    fn append(
        &mut self,
        orbit: Orbit,
        rebased_index: impl Fn(usize, Target) -> u32,
        request: &Request,
        tolerance: f64,
    ) {
        // A step that is too narrow even for the pixels next to the reference is never taken.
        let least_exponent = (orbit.spread.finest_log2 - SPARE_OCTAVES) as i32 - 4;
        let usual_delta_c_exponent = orbit.spread.widest_delta_c().exponent - 3;
        // At a constant start δ is 0.
        let is_first = self.rows.is_empty();
        let least_at = |index: usize| if is_first && index == 0 { ZERO_EXPONENT } else { least_exponent };
        let mut steps = bla::build_table(orbit.runs, tolerance, request.statistic, least_at).into_iter().peekable();
        for (index, (target, values)) in orbit.targets.iter().zip(orbit.values.chunks(self.row_width)).enumerate() {
            let first_step = self.bla_steps.len();
            self.bla_steps.extend(std::iter::from_fn(|| Some(steps.next_if(|(start, _)| *start == index)?.1)));
            let exponent_for = |length: u32| {
                let shortest = self.bla_steps[first_step..].iter().find(|step| step.length >= length);
                let usual = shortest.filter(|step| step.delta_c_exponent > usual_delta_c_exponent);
                usual.map_or(ZERO_EXPONENT, |step| step.delta_exponent)
            };
            let row = Row {
                first_step: first_step as u32,
                steps: (self.bla_steps.len() - first_step) as u32,
                rebased_index: rebased_index(index, *target),
                is_last: index + 1 == orbit.targets.len(),
                bla_exponent: exponent_for(WORTHWHILE_LENGTH),
                largest_exponent: values.iter().map(|value| value.exponent).fold(ZERO_EXPONENT, i32::max),
            };
            self.plain_rows.push(match row {
                Row { largest_exponent, .. } if largest_exponent > PLAIN_RANGE_LOG2 => f64::NAN,
                Row { is_last: true, .. } => -1.0,
                _ => exp2i(exponent_for(WORTHWHILE_LENGTH_IN_LANES).max(-4 * PLAIN_RANGE_LOG2)),
            });
            self.plain_rows.extend(values.iter().map(|value| value.to_nonzero_f64()));
            self.rows.push(row);
        }
        self.values.extend(orbit.values);
    }

    /// The inputs from [`ROW`](crate::formula::register::ROW) on of the step that leads to a point.
    #[inline]
    pub fn values(&self, index: u32) -> &[RealFloatExp] {
        &self.values[index as usize * self.row_width..][..self.row_width]
    }

    #[inline]
    pub fn plain_row_width(&self) -> usize {
        1 + self.row_width
    }

    #[inline]
    pub fn plain_bla_radius(&self, index: u32) -> f64 {
        self.plain_rows[index as usize * self.plain_row_width()]
    }

    #[inline]
    pub fn plain_point(&self, index: u32) -> Complex64 {
        let row = &self.plain_rows[index as usize * self.plain_row_width()..][..3];
        Complex64::new(row[1], row[2])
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
            && (request.limit <= own.limit || !self.is_open_ended)
    }
}
