//! Follows one reference orbit of a derived formula in long numbers, and notes what pixels will need of it.

use super::attraction::{Attraction, Contraction};
use super::bla::Run;
use super::orbit::{Dip, End, Orbit, TINY, Target};
use super::seam::{MAX_LOSS_LOG2, Pass, Seam};
use super::spread::Spread;
use crate::formula::{Formula, Machine, PerturbationOptions, PerturbedStep, linear, long_output, register};
use crate::monitor::Progress;
use crate::number::long_point::{LongPoint, long_difference, long_point, rounded};
use crate::number::{FloatExp, FloatExpMatrix, LongFloat, RealFloatExp};
use crate::perturb::{BlaStatistic, Request};
use crate::{Error, Result};

/// An orbit goes on until it serves a view this many octaves deeper, unless it comes to a dip first.
pub(super) const SPARE_OCTAVES: f64 = 8.0;
/// Nearer to a critical point than 2 to this power, an orbit is at a dip.
const DIP_LOG2: f64 = -4.0;
/// A step's error bound is for a δ within this share of the distance to the nearest critical point.
const BOUNDED_SHARE: f64 = 1.0 / 256.0;
/// A point beyond 2 to this power has overflowed.
const MAX_POINT_LOG2: i32 = 1 << 20;

/// What all the orbits of a reference share.
pub(super) struct Setting<'a> {
    pub request: &'a Request,
    /// For each of the formula's stages.
    pub steps: &'a [PerturbedStep],
    /// For each stage but the start, the points that pixels are rebased onto.
    pub rebase_points: &'a [Vec<LongPoint>],
    pub parameter: &'a LongPoint,
    pub options: PerturbationOptions,
    pub row_width: usize,
    pub attraction: Attraction,
    pub bits: usize,
    pub max_rows: usize,
}

/// The machines of one stage.
struct StageMachines<'a> {
    long: Machine<'a, LongFloat>,
    linearisation: Machine<'a, RealFloatExp>,
}

/// An orbit being computed.
pub(super) struct Tracer<'a> {
    setting: &'a Setting<'a>,
    formula: &'a Formula,
    /// These are the formula's, which takes a while to work them out.
    uses_previous: bool,
    converge: Option<f64>,
    greatest_degree: f64,
    rebase_factor: f64,
    /// Whether it is the orbit that pixels start on.
    is_first: bool,
    machines: Vec<StageMachines<'a>>,
    z: LongPoint,
    previous: LongPoint,
    /// From the nearest rebase point to z.
    offset: FloatExp,
    orbit: Orbit,
}

fn inverse(size: RealFloatExp) -> RealFloatExp {
    (if size.mantissa > 0.0 { size + TINY } else { TINY }).reciprocal()
}

fn modulus(z: FloatExp) -> RealFloatExp {
    z.abs().parts()[0]
}

impl<'a> Tracer<'a> {
    fn new(setting: &'a Setting<'a>, phase: usize, spread: Spread) -> Self {
        let machines = setting.steps.iter().map(|step| {
            let mut long = step.long.machine(LongFloat::clone);
            long.set(register::POINT, setting.parameter);
            StageMachines { long, linearisation: step.linearisation.in_floatexp() }
        });
        let formula = &setting.request.formula;
        let zero = long_point(FloatExp::ZERO, setting.bits);
        Self {
            setting,
            formula,
            uses_previous: formula.uses_previous(),
            converge: formula.converge(),
            greatest_degree: formula.greatest_degree(),
            rebase_factor: formula.rebase_factor(),
            is_first: false,
            machines: machines.collect(),
            z: zero.clone(),
            previous: zero,
            offset: FloatExp::ZERO,
            orbit: Orbit {
                phase,
                values: Vec::new(),
                targets: Vec::new(),
                passes: Vec::new(),
                seam_loss_log2: 0.0,
                runs: Vec::new(),
                spread,
                deepest_dip: None,
                end: End::Limit,
            },
        }
    }

    /// The orbit of the reference's own pixel. `None` if its start is undefined.
    pub fn of_pixel(setting: &'a Setting<'a>) -> Option<Self> {
        let mut tracer = Self { is_first: true, ..Self::new(setting, 0, Spread::new(setting.request)) };
        let stage = setting.steps.len() - 1;
        let start = tracer.run(stage)?;
        tracer.orbit.spread.step(tracer.jacobians(stage));
        tracer.move_to(start, Some(stage));
        Some(tracer)
    }

    pub fn of_point(setting: &'a Setting<'a>, phase: usize, point: &LongPoint, spread: Spread) -> Self {
        let mut tracer = Self::new(setting, phase, spread);
        tracer.move_to(point.clone(), None);
        tracer
    }

    pub fn point(&self) -> &LongPoint {
        &self.z
    }

    /// Runs a stage's machines from z, and returns the next z if there is one.
    fn run(&mut self, stage: usize) -> Option<LongPoint> {
        let StageMachines { long, linearisation } = &mut self.machines[stage];
        let step = &self.setting.steps[stage];
        long.set(register::Z, &self.z);
        if self.uses_previous {
            long.set(register::PREVIOUS, &self.previous);
        }
        long.run();
        let first_stored = long_output::STORED + step.row_values;
        for (index, output) in (first_stored..step.long.outputs.len()).enumerate() {
            linearisation.set(linear::STORED + index, &[long.output(output).to_floatexp()]);
        }
        // While all pixels are at one point, the radius only has to hold δc.
        let is_narrowed = self.offset.exponent < 0 && self.orbit.spread.has_width();
        let distance = if is_narrowed { modulus(self.offset) } else { RealFloatExp::ONE };
        linearisation.set(register::REFERENCE, &self.z.each_ref().map(LongFloat::to_floatexp));
        linearisation.set(linear::RADIUS, &[distance * BOUNDED_SHARE.into(), TINY]);
        linearisation.run();
        let next: LongPoint = long.outputs(long_output::NEXT);
        (!long.output(long_output::DIVISORS).is_zero() && rounded(&next).exponent < MAX_POINT_LOG2).then_some(next)
    }

    /// Of the step that was last run: by z, by zp and by the point.
    fn jacobians(&self, stage: usize) -> [FloatExpMatrix; 3] {
        let linearisation = &self.machines[stage].linearisation;
        [linear::BY_Z, linear::BY_PREVIOUS, linear::BY_POINT]
            .map(|by| FloatExpMatrix::from_rows(linearisation.outputs(by)))
    }

    fn stage_at(&self, index: usize) -> usize {
        let stages = self.formula.stage_of_phases();
        stages[(self.orbit.phase + index) % stages.len()]
    }

    /// Adds the row of the point `next`, which the stage that was last run gave.
    fn move_to(&mut self, next: LongPoint, by_stage: Option<usize>) {
        let points = &self.setting.rebase_points[self.stage_at(self.orbit.targets.len())];
        let values = &mut self.orbit.values;
        let row_start = values.len();
        values.extend(next.iter().map(LongFloat::to_floatexp));
        let (mut nearest, mut offset) = (0, rounded(&next));
        if self.setting.options.has_offsets {
            let offsets = points.iter().map(|point| long_difference(&next, point)).enumerate();
            let distance = |(_, offset): &(usize, LongPoint)| rounded(offset).log2();
            if let Some((index, least)) = offsets.min_by(|one, other| distance(one).total_cmp(&distance(other))) {
                values.extend(least.iter().chain(&points[index]).map(LongFloat::to_floatexp));
                (nearest, offset) = (index as u8, rounded(&least));
            }
        }
        values.resize(row_start + self.setting.options.fixed_values(), RealFloatExp::ZERO);
        if let Some(stage) = by_stage {
            let stored = long_output::STORED..long_output::STORED + self.setting.steps[stage].row_values;
            values.extend(stored.map(|output| self.machines[stage].long.output(output).to_floatexp()));
        }
        values.resize(row_start + self.setting.row_width, RealFloatExp::ZERO);
        self.orbit.targets.push(Target::RebasePoint(nearest));
        self.offset = offset;
        self.previous = std::mem::replace(&mut self.z, next);
    }

    /// The step that was just taken, for BLA. `movement` is how far it moved z.
    fn last_run(&self, stage: usize, [a, _, b]: [FloatExpMatrix; 3], movement: Option<RealFloatExp>) -> Run {
        let (request, linearisation) = (self.setting.request, &self.machines[stage].linearisation);
        let [zz, zc, cc] = linearisation.outputs(linear::REMAINDER);
        let mut limits: [RealFloatExp; 2] = linearisation.outputs(linear::LIMITS);
        let (a_norm, b_norm) = (a.norm(), b.norm());
        // The next δ must not call for rebasing, nor let the pixel escape or converge.
        let mut closeness = inverse(modulus(self.offset)) * (2.0 * self.rebase_factor).into()
            + inverse(RealFloatExp::from(request.stop_radius) - modulus(rounded(&self.z)));
        if let Some((movement, converge)) = movement.zip(self.converge) {
            let from_converging = inverse(movement - converge.into());
            closeness = closeness + from_converging;
            limits[0] = limits[0] + from_converging;
        }
        let mut statistic =
            BlaStatistic { closest_log2: rounded(&self.previous).log2() as f32, ..BlaStatistic::default() };
        if let Some(rule) = request.statistic {
            statistic.value = rule.term(linearisation.outputs::<2>(linear::TERM).into(), request.parameter()) as f32;
            // The term is the reference's, so the pixel must be near to that.
            let nearness = inverse(modulus(rounded(&self.previous))) + rule.sensitivity(statistic.value).into();
            limits[0] = limits[0] + nearness * 2048.0.into();
        }
        Run {
            a,
            b,
            error: [zz * inverse(a_norm) + zc * inverse(b_norm), cc * inverse(b_norm)],
            limits: [limits[0] + a_norm * closeness, limits[1] + b_norm * closeness],
            length: 1,
            gain_log2: a_norm.log2(),
            least_gain_log2: a_norm.log2(),
            statistic,
        }
    }

    fn note_dip(&mut self) {
        let Orbit { spread, deepest_dip, targets, .. } = &mut self.orbit;
        let (width_log2, offset_log2) = (spread.width_log2(), self.offset.log2());
        let is_in_view = width_log2 > offset_log2;
        if is_in_view {
            spread.pass_critical_point(self.greatest_degree);
        }
        let distance_log2 = width_log2.max(offset_log2);
        if spread.has_width() && distance_log2 < deepest_dip.map_or(DIP_LOG2, |dip| dip.distance_log2) {
            let (delta, delta_c) = (FloatExp::from_log2(width_log2), spread.widest_delta_c());
            *deepest_dip = Some(Dip { index: targets.len() - 1, distance_log2, is_in_view, delta, delta_c });
        }
    }

    /// Notes the seam nearest to the point at `index`, from which `stage` has just been run.
    fn note_seam(&mut self, stage: usize, index: usize) {
        let width_log2 = self.orbit.spread.width_log2();
        let seam = Seam::nearest(&self.machines[stage].linearisation, self.setting.steps[stage].seams());
        // Pixels that have just been rebased are on the right side already.
        let Some(seam) = seam.filter(|_| (index > 0 || self.is_first) && self.orbit.spread.has_width()) else {
            return;
        };
        // Near a branch point the jump is small.
        let loss_log2 = self.offset.log2().min(0.0) - width_log2.max(seam.distance.log2());
        if loss_log2 > MAX_LOSS_LOG2 && seam.depends_on_z() && !self.uses_previous {
            self.orbit.passes.push(Pass { index, seam, z: self.z.clone(), spread: self.orbit.spread, loss_log2 });
        } else {
            self.orbit.seam_loss_log2 = self.orbit.seam_loss_log2.max(loss_log2);
        }
    }

    /// Why the orbit ends at its latest point, if it does.
    fn end_here(&self, movement: Option<RealFloatExp>) -> Option<End> {
        let request = self.setting.request;
        // With zp, rebasing needs the view to be as wide as all of the state.
        let distance_log2 = if self.uses_previous { self.offset.log2().max(0.0) } else { self.offset.log2() };
        let spare_octaves = self.orbit.spread.width_log2() - distance_log2;
        let has_converged = movement.zip(self.converge).is_some_and(|(moved, bound)| moved.to_f64() < bound);
        if rounded(&self.z).log2() > request.stop_radius.log2() + 1.0 || has_converged {
            Some(End::Settled)
        } else if self.orbit.targets.len() as u64 > request.limit {
            Some(End::Limit)
        } else {
            let is_enough = spare_octaves >= SPARE_OCTAVES || spare_octaves >= 1.0 && distance_log2 < DIP_LOG2;
            is_enough.then_some(End::Spread(spare_octaves))
        }
    }

    /// Follows the orbit to its end. It has at least one step, unless the first is undefined.
    pub fn trace(mut self, progress: Progress<'_>) -> Result<Orbit> {
        let Setting { request, attraction, max_rows, .. } = *self.setting;
        let mut contraction = Contraction::default();
        self.note_dip();
        for index in 0.. {
            let stage = self.stage_at(index);
            let Some(next) = self.run(stage) else {
                self.orbit.end = End::Singular;
                break;
            };
            let jacobians = self.jacobians(stage);
            let gain_log2 = if self.uses_previous { 0.0 } else { jacobians[0].norm().log2() };
            contraction = attraction.after(contraction, index as u64, gain_log2, 0.0);
            // It ends before the step that shows this, which is where it is nearest to a critical point.
            if index > 0
                && (attraction.is_shown_by(contraction) || self.uses_previous && self.orbit.spread.has_collapsed())
            {
                self.orbit.end = End::Settled;
                break;
            }
            self.note_seam(stage, index);
            self.orbit.spread.step(jacobians);
            let movement = self.converge.map(|_| modulus(rounded(&long_difference(&next, &self.z))));
            self.move_to(next, Some(stage));
            if !self.uses_previous {
                self.orbit.runs.push(self.last_run(stage, jacobians, movement));
            }
            self.note_dip();
            if let Some(end) = self.end_here(movement) {
                self.orbit.end = end;
                break;
            } else if index >= max_rows {
                return Err(Error::TooLarge(format!(
                    "the reference orbit is over {max_rows} steps long, and does not fit {}; lower --iterations",
                    request.memory
                )));
            } else if index % 256 == 0 {
                progress.report(index as f64 / request.limit as f64)?;
            }
        }
        // The last step rebases. Convergence is measured over the last two.
        let exact_steps = 1 + usize::from(self.converge.is_some());
        self.orbit.runs.truncate(self.orbit.runs.len().saturating_sub(exact_steps));
        Ok(self.orbit)
    }
}
