//! The samples that are being iterated in plain f64, one in each lane. They are all at one phase of a hybrid,
//! but each at its own place on the reference. The SIMD form of `shaders/derived/plain.wgsl`.
//!
//! Each turn takes a step in all lanes, and then attends to the few that need more: a BLA step, a contraction,
//! or the end of the orbit.

use super::columns::{Column, Columns, LANES, for_each_vector};
use crate::backend::program::Derived;
use crate::backend::reference::derived::{Ending, State, Stepper};
use crate::formula::register::{self, output};
use crate::number::{FloatExpMatrix, exp2i, floor_log2};
use crate::perturb::{DerivedReference, MatrixBlaStep, PLAIN_RANGE_LOG2 as RANGE_LOG2};
use crate::sample::{saturated, status};
use fearless_simd::prelude::*;
use glam::{DMat2, DVec2};
use num_complex::Complex64;

/// A sample that has been started.
pub(super) struct Started {
    /// Which of the caller's samples it is.
    pub id: u32,
    pub state: State,
    /// Whether its next step has been tried in f64, and has to be taken in floatexp.
    pub needs_floatexp: bool,
}

/// A sample in a lane. The columns have its numbers.
struct Entered {
    sample: Box<Started>,
    /// Its Jacobians are scaled down by 2 to this power.
    jacobian_exponent: i32,
    first_turn: u64,
    /// The turn that its count and its contraction are for.
    counted_turn: u64,
}

/// The columns that lanes keep besides the tape's.
struct Kept {
    /// The turn at which the count reaches the limit.
    last_turn: Column,
    /// The product of the squared gains that the sample's contraction lacks.
    product: Column,
    /// That product at the next contraction.
    threshold: Column,
    /// The last step's, squared.
    movement: Column,
}

/// What a step has shown, as a bit for each lane.
#[derive(Default)]
struct Verdict {
    /// It may have overflowed or underflowed, and is taken again in floatexp.
    retaken: u64,
    rebased: u64,
    /// The orbit has escaped, or one of its numbers is out of range.
    leaving: u64,
    /// It has come to a BLA step, a contraction or the limit.
    due: u64,
}

pub(super) struct Lanes {
    columns: Columns,
    kept: Kept,
    indices: [u32; LANES],
    /// The z of each lane that is leaving.
    last_values: [Complex64; LANES],
    entered: Vec<Entered>,
    turn: u64,
    /// The inputs that belong to a sample, and that some tape reads.
    registers: Vec<usize>,
    plain_radius_squared: f64,
}

#[inline(always)]
fn is_within(value: f64, range_log2: i32) -> bool {
    (value > exp2i(-range_log2)) & (value < exp2i(range_log2))
}

#[inline(always)]
fn are_within<S: Simd>(values: S::f64s, range_log2: i32) -> S::mask64s {
    values.simd_gt(exp2i(-range_log2)) & values.simd_lt(exp2i(range_log2))
}

impl Lanes {
    pub fn new(stepper: &Stepper<'_>) -> Self {
        let Stepper { derived, reference, rounding, .. } = *stepper;
        let Derived { has_jacobian, has_previous, .. } = *derived;
        let used = [
            (register::Z, 2, true),
            (register::POINT, 2, true),
            (register::PREVIOUS, 2, has_previous),
            (register::REFERENCE, 2, reference.is_some()),
            (register::JACOBIAN, 4, has_jacobian),
            (register::PIXEL, 4, has_jacobian),
            (register::PREVIOUS_JACOBIAN, 4, has_jacobian && has_previous),
        ];
        let used = used.into_iter().filter(|(.., is_used)| *is_used);
        let registers = Vec::from_iter(used.flat_map(|(first, count, _)| first..first + count));
        let carried = Vec::from_iter(registers.iter().copied().filter(|register| *register < register::STATE));
        let [last_turn, product, threshold, movement] = [1.0; 4].map(Column::new);
        Self {
            columns: Columns::new(&derived.tapes[..derived.start_stage()], &carried, rounding),
            kept: Kept { last_turn, product, threshold, movement },
            indices: [0; LANES],
            last_values: [Complex64::ZERO; LANES],
            entered: Vec::with_capacity(LANES),
            turn: 0,
            registers,
            plain_radius_squared: (2.0 * derived.plain_radius_log2(2 * RANGE_LOG2)).exp2(),
        }
    }

    pub fn len(&self) -> usize {
        self.entered.len()
    }

    /// Whether a sample's numbers are within the range of a lane.
    #[inline]
    pub fn accepts(&self, stepper: &Stepper<'_>, state: &State) -> bool {
        let delta_c_exponent = if stepper.program.julia.is_none() { state.point.exponent } else { i32::MIN };
        let Some(reference) = stepper.reference else {
            return state.z.to_complex().norm_sqr() < self.plain_radius_squared;
        };
        state.z.exponent.max(delta_c_exponent) > -RANGE_LOG2
            && (reference.plain_point(state.index) + state.z.to_complex()).norm_sqr() < self.plain_radius_squared
    }

    #[inline(always)]
    fn vector(&self, lane: usize, first: usize) -> Complex64 {
        let [re, im] = self.columns.inputs(first);
        Complex64::new(re.get(lane), im.get(lane))
    }

    #[inline(always)]
    fn set_vector(&self, lane: usize, first: usize, vector: Complex64) {
        let [re, im] = self.columns.inputs(first);
        re.set(lane, vector.re);
        im.set(lane, vector.im);
    }

    #[inline(always)]
    fn matrix(&self, lane: usize, first: usize) -> DMat2 {
        let [a, b, c, d] = self.columns.inputs(first);
        DMat2::from_cols_array(&[a.get(lane), c.get(lane), b.get(lane), d.get(lane)])
    }

    #[inline(always)]
    fn set_matrix(&self, lane: usize, first: usize, DMat2 { x_axis, y_axis }: DMat2) {
        self.set_vector(lane, first, Complex64::new(x_axis.x, y_axis.x));
        self.set_vector(lane, first + 2, Complex64::new(x_axis.y, y_axis.y));
    }

    pub fn add(&mut self, stepper: &Stepper<'_>, sample: Box<Started>) {
        let entered = self.enter(stepper, self.len(), sample);
        self.entered.push(entered);
    }

    /// Writes a sample's numbers to a lane.
    #[inline(always)]
    fn enter(&mut self, stepper: &Stepper<'_>, lane: usize, sample: Box<Started>) -> Entered {
        let state = &sample.state;
        self.set_vector(lane, register::Z, state.z.to_complex());
        self.set_vector(lane, register::POINT, state.point.to_complex());
        let pixel_exponent = if stepper.program.julia.is_none() { stepper.pixel.exponent } else { i32::MIN };
        let jacobian_exponent = state.jacobian.exponent.max(state.previous_jacobian.exponent).max(pixel_exponent);
        if stepper.derived.has_jacobian {
            self.set_matrix(lane, register::JACOBIAN, state.jacobian.scaled_to(jacobian_exponent));
            self.set_matrix(lane, register::PIXEL, scaled_or_zero(stepper.pixel, jacobian_exponent));
        }
        if stepper.derived.has_previous {
            self.set_vector(lane, register::PREVIOUS, state.previous.to_complex());
            self.set_matrix(lane, register::PREVIOUS_JACOBIAN, state.previous_jacobian.scaled_to(jacobian_exponent));
        }
        if let Some(reference) = stepper.reference {
            self.set_vector(lane, register::REFERENCE, reference.plain_point(state.index));
        }
        self.kept.product.set(lane, 1.0);
        self.indices[lane] = state.index;
        self.schedule(stepper, lane, state);
        Entered { sample, jacobian_exponent, first_turn: self.turn, counted_turn: self.turn }
    }

    /// Sets when a lane is next due, by its sample's count and contraction.
    #[inline(always)]
    fn schedule(&self, stepper: &Stepper<'_>, lane: usize, state: &State) {
        let steps_left = (stepper.program.limit - state.count).min(1 << 40);
        self.kept.last_turn.set(lane, (self.turn + steps_left).cast_signed() as f64);
        let room_log2 = stepper.derived.attraction.threshold_log2_at(state.count) - state.contraction.product_log2;
        self.kept.threshold.set(lane, exp2i(2 * (room_log2 as i32 - 1).clamp(-RANGE_LOG2, RANGE_LOG2)));
    }

    /// Brings the count and the contraction of a lane's sample up to date.
    #[inline(always)]
    fn count_steps(&mut self, stepper: &Stepper<'_>, lane: usize) {
        let Entered { sample, counted_turn, .. } = &mut self.entered[lane];
        let (state, steps) = (&mut sample.state, self.turn - std::mem::replace(counted_turn, self.turn));
        if steps == 0 {
            return;
        }
        state.count += steps;
        if stepper.derived.converge.is_some() {
            state.movement_log2 = 0.5 * self.kept.movement.get(lane).log2();
        }
        // The product keeps what is less than an octave. If that is lost, it can only delay a contraction.
        let product = self.kept.product.get(lane);
        let octaves = floor_log2(product) + 1;
        self.kept.product.set(lane, (product * exp2i(-octaves)).max(0.5));
        state.contraction =
            stepper.derived.attraction.after(state.contraction, state.count, 0.5 * f64::from(octaves), 0.0);
    }

    /// Hands a lane's numbers back to its sample.
    #[inline(always)]
    fn save(&mut self, derived: &Derived, lane: usize) {
        let exponent = self.entered[lane].jacobian_exponent;
        let (z, jacobian) = (self.vector(lane, register::Z), self.matrix(lane, register::JACOBIAN));
        let previous = derived
            .has_previous
            .then(|| (self.vector(lane, register::PREVIOUS), self.matrix(lane, register::PREVIOUS_JACOBIAN)));
        let state = &mut self.entered[lane].sample.state;
        (state.z, state.index) = (z.into(), self.indices[lane]);
        if derived.has_jacobian {
            state.jacobian = FloatExpMatrix::new(jacobian, exponent);
        }
        if let Some((previous, jacobian)) = previous {
            (state.previous, state.previous_jacobian) = (previous.into(), FloatExpMatrix::new(jacobian, exponent));
        }
    }

    /// Frees a lane, by moving the last sample there.
    #[inline(always)]
    fn remove(&mut self, lane: usize) -> Box<Started> {
        let sample = self.entered.swap_remove(lane).sample;
        let last = self.len();
        let Kept { last_turn, product, threshold, movement } = &self.kept;
        for column in self.registers.iter().map(|register| self.columns.input(*register)) {
            column.set(lane, column.get(last));
        }
        for column in [last_turn, product, threshold, movement] {
            column.set(lane, column.get(last));
        }
        self.indices[lane] = self.indices[last];
        sample
    }

    /// Gathers the first `WIDTH` numbers from `first` on of each lane's next row.
    #[inline(always)]
    fn read_part<const WIDTH: usize>(&self, reference: &DerivedReference, first: usize) {
        let columns: &[Column; WIDTH] = self.columns.inputs(register::GOES_ON + first);
        let (rows, width) = (&reference.plain_rows[first..], reference.plain_row_width());
        for (lane, index) in self.indices[..self.len()].iter().enumerate() {
            let numbers = &rows[(*index as usize + 1) * width..][..WIDTH];
            columns.iter().zip(numbers).for_each(|(column, number)| column.set(lane, *number));
        }
    }

    #[inline(always)]
    fn read_rows(&self, reference: &DerivedReference, numbers: usize) {
        // Every row has at least three. The last part may overlap the one before.
        for first in (0..numbers).step_by(3) {
            self.read_part::<3>(reference, first.min(numbers - 3));
        }
    }

    /// Judges the step that was just run, and notes its gain and its movement.
    #[inline(always)]
    fn judge<S: Simd>(&self, simd: S, stepper: &Stepper<'_>, stage: usize) -> Verdict {
        let Stepper { program, derived, reference, .. } = *stepper;
        let column = |index: usize| self.columns.output(stage, index);
        let (x, y) = (column(output::VALUE), column(output::VALUE + 1));
        let (delta_x, delta_y) = (column(register::Z), column(register::Z + 1));
        let (a, b) = (column(register::JACOBIAN), column(register::JACOBIAN + 1));
        let (c, d) = (column(register::JACOBIAN + 2), column(register::JACOBIAN + 3));
        let (gains, divisors) = (column(output::GAIN), column(output::DIVISORS));
        let (movements, stays) = (column(output::MOVEMENT), column(output::STAYS));
        let (bla_radii, kept) = (self.columns.input(register::GOES_ON), &self.kept);

        let radius_squared = program.escape_radius.powi(2);
        // An interpolated smooth count needs the point before the last, which floatexp steps have at hand.
        let retaken_beyond = if derived.degrees[stage].is_some() { exp2i(4 * RANGE_LOG2) } else { radius_squared };
        let leaves_beyond = radius_squared.min(self.plain_radius_squared);
        let (turn, has_jacobian, converge) = ((self.turn + 1) as f64, derived.has_jacobian, derived.converge);
        let mut verdict = Verdict::default();
        for_each_vector::<S>(
            self.len(),
            #[inline(always)]
            |first| {
                macro_rules! load {
                    ($column:expr) => {
                        $column.load(simd, first)
                    };
                }
                let (norm, gain) = (load!(x) * load!(x) + load!(y) * load!(y), load!(gains));
                let product = load!(kept.product) * gain;
                let mut is_sound = norm.simd_le(retaken_beyond)
                    & gain.simd_lt(exp2i(2 * RANGE_LOG2))
                    & are_within::<S>(load!(divisors).abs(), 2 * RANGE_LOG2);
                let mut leaves = norm.simd_gt(leaves_beyond);
                let mut is_due = product.simd_le(load!(kept.threshold))
                    | product.simd_gt(exp2i(2 * RANGE_LOG2))
                    | load!(kept.last_turn).simd_le(turn);
                if has_jacobian {
                    let size = (load!(a).abs() + load!(b).abs()) + (load!(c).abs() + load!(d).abs());
                    is_sound &= are_within::<S>(size, 2 * RANGE_LOG2);
                    leaves |= !are_within::<S>(size, RANGE_LOG2);
                }
                if reference.is_some() {
                    let (delta, bla_radius) = (load!(delta_x).abs() + load!(delta_y).abs(), load!(bla_radii));
                    let goes_on = load!(stays).simd_ge(0.0);
                    is_sound &= are_within::<S>(delta, 2 * RANGE_LOG2) & bla_radius.simd_ge(-1.0);
                    leaves |= delta.simd_lt(exp2i(-RANGE_LOG2));
                    is_due |= delta.simd_lt(bla_radius) & goes_on;
                    verdict.rebased |= (!goes_on).to_bitmask() << first;
                }
                if let Some(bound) = converge {
                    is_sound &= load!(movements).simd_ge(bound * bound);
                    kept.movement.store::<S>(first, is_sound.select(load!(movements), load!(kept.movement)));
                }
                kept.product.store::<S>(first, is_sound.select(product, load!(kept.product)));
                verdict.retaken |= (!is_sound).to_bitmask() << first;
                verdict.leaving |= leaves.to_bitmask() << first;
                verdict.due |= is_due.to_bitmask() << first;
            },
        );
        let live = u64::MAX >> (LANES - self.len());
        let Verdict { retaken, rebased, leaving, due } = verdict;
        let taken = live & !retaken;
        Verdict {
            retaken: retaken & live,
            rebased: rebased & taken,
            leaving: leaving & taken,
            due: due & taken & !leaving,
        }
    }

    fn gather_statistics(&mut self, stepper: &Stepper<'_>, stage: usize, retaken: u64) {
        let Some(rule) = &stepper.program.statistic else { return };
        let [re, im] = [0, 1].map(|part| self.columns.output(stage, output::TERM + part));
        for (lane, Entered { sample, counted_turn, .. }) in self.entered.iter_mut().enumerate() {
            let state = &mut sample.state;
            let count = state.count + self.turn - *counted_turn;
            if retaken >> lane & 1 == 0 && count >= stepper.program.first_count().into() {
                let (term, c) = (Complex64::new(re.get(lane), im.get(lane)), stepper.parameter(state));
                rule.step(&mut state.statistic, term.into(), c, saturated(count));
            }
        }
    }

    /// Takes a BLA step in a lane, unless its results are out of range. Returns whether it did.
    #[inline(always)]
    fn try_bla_step(&mut self, stepper: &Stepper<'_>, lane: usize, step: &MatrixBlaStep) -> bool {
        let Entered { ref sample, jacobian_exponent, .. } = self.entered[lane];
        let (delta, point) = (self.vector(lane, register::Z), sample.state.point);
        let a = step.a.scaled_to(0);
        // B may be beyond the range of f64, and δc with it.
        let b = scaled_or_zero(step.b, -point.exponent);
        let next = a * DVec2::new(delta.re, delta.im) + b * DVec2::new(point.mantissa.re, point.mantissa.im);
        if !is_within(next.abs().element_sum(), RANGE_LOG2) || step.a.exponent.abs() > 2 * RANGE_LOG2 {
            return false;
        }
        if stepper.derived.has_jacobian {
            let b = scaled_or_zero(step.b, jacobian_exponent - stepper.pixel.exponent);
            let jacobian = a * self.matrix(lane, register::JACOBIAN) + b * stepper.pixel.mantissa;
            if !is_within((jacobian.x_axis.abs() + jacobian.y_axis.abs()).element_sum(), RANGE_LOG2) {
                return false;
            }
            self.set_matrix(lane, register::JACOBIAN, jacobian);
        }
        self.set_vector(lane, register::Z, Complex64::new(next.x, next.y));
        self.indices[lane] += step.length;
        stepper.count_bla_step(&mut self.entered[lane].sample.state, step);
        true
    }

    /// Attends to a lane that is due, and returns whether its sample stays. Its BLA steps are added to `steps`.
    #[inline(always)]
    fn attend(&mut self, stepper: &Stepper<'_>, lane: usize, steps: &mut u64) -> bool {
        self.count_steps(stepper, lane);
        let state = &mut self.entered[lane].sample.state;
        stepper.settle(state);
        let phase = stepper.derived.phase_at(state.count);
        if let Some(reference) = stepper.reference {
            loop {
                let (state, index) = (&self.entered[lane].sample.state, self.indices[lane]);
                let delta = self.vector(lane, register::Z);
                if state.status != status::RUNNING || delta.l1_norm() >= reference.plain_bla_radius(index) {
                    break;
                }
                let exponent = floor_log2(delta.re.abs().max(delta.im.abs()));
                let Some(step) = stepper.longest_bla_step(state, index, exponent, |_| true) else { break };
                if !self.try_bla_step(stepper, lane, step) {
                    return false;
                }
                *steps += 1;
            }
            let point = reference.plain_point(self.indices[lane]);
            self.set_vector(lane, register::REFERENCE, point);
            if (point + self.vector(lane, register::Z)).norm_sqr() > self.plain_radius_squared {
                return false;
            }
        }
        let state = &self.entered[lane].sample.state;
        let stays = state.status == status::RUNNING && stepper.derived.phase_at(state.count) == phase;
        if stays {
            self.schedule(stepper, lane, state);
        }
        stays
    }

    /// Takes one step of `stage` in every lane, and adds the samples that leave to `left`. Those `waiting` for the
    /// next phase take their places. Returns how many steps that came to, with the BLA steps that followed.
    #[inline(always)]
    pub fn step<S: Simd>(
        &mut self,
        simd: S,
        stepper: &Stepper<'_>,
        stage: usize,
        waiting: &mut Vec<Box<Started>>,
        left: &mut Vec<Box<Started>>,
    ) -> u64 {
        let (derived, lanes) = (stepper.derived, self.len());
        if let Some(reference) = stepper.reference {
            self.read_rows(reference, derived.tapes[stage].inputs - register::GOES_ON);
        }
        self.columns.run(simd, stage, lanes);
        let Verdict { retaken, rebased, leaving, due } = self.judge(simd, stepper, stage);
        self.gather_statistics(stepper, stage, retaken);
        for lane in each_of(retaken) {
            self.count_steps(stepper, lane);
            // Without a step, a number that is too small for f64 must not be rounded to one.
            if self.entered[lane].first_turn < self.turn {
                self.save(derived, lane);
            }
            self.entered[lane].sample.needs_floatexp = true;
        }
        let (re, im) = (self.columns.output(stage, output::VALUE), self.columns.output(stage, output::VALUE + 1));
        each_of(leaving).for_each(|lane| self.last_values[lane] = Complex64::new(re.get(lane), im.get(lane)));

        self.columns.commit();
        self.turn += 1;
        if let Some(reference) = stepper.reference {
            self.indices.iter_mut().for_each(|index| *index = index.wrapping_add(1));
            for lane in each_of(rebased) {
                self.indices[lane] = reference.rows[self.indices[lane] as usize].rebased_index;
            }
        }
        let (mut steps, mut gone) = (lanes as u64, retaken | leaving);
        for lane in each_of(due) {
            if !self.attend(stepper, lane, &mut steps) {
                self.save(derived, lane);
                gone |= 1 << lane;
            }
        }
        for lane in each_of(leaving) {
            self.count_steps(stepper, lane);
            self.save(derived, lane);
            let (state, value) = (&mut self.entered[lane].sample.state, self.last_values[lane]);
            if value.norm_sqr() > stepper.program.escape_radius.powi(2) {
                (state.status, state.z) = (status::ESCAPED, value.into());
                state.ending = Ending::Escaped { degree: derived.degrees[stage], before_log2: 0.0 };
            }
            stepper.settle(state);
        }
        for lane in each_of(gone) {
            left.push(match waiting.pop() {
                Some(sample) => {
                    let entered = self.enter(stepper, lane, sample);
                    std::mem::replace(&mut self.entered[lane], entered).sample
                }
                None => self.remove(lane),
            });
        }
        steps
    }
}

/// `matrix` / 2^`exponent`, or 0 where that is too small to count. Subnormal numbers are very slow.
#[inline(always)]
fn scaled_or_zero(matrix: FloatExpMatrix, exponent: i32) -> DMat2 {
    if matrix.exponent - exponent < -3 * RANGE_LOG2 { DMat2::ZERO } else { matrix.scaled_to(exponent) }
}

/// The lanes whose bits are set, from the last to the first, so that each can be removed in turn.
#[inline(always)]
fn each_of(mut bits: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lane = bits.checked_ilog2()?;
        bits ^= 1 << lane;
        Some(lane as usize)
    })
}
