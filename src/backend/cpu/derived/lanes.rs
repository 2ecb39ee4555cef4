//! The samples that are being iterated in plain f64, one in each lane. They are all at one phase of a hybrid,
//! but each at its own place on the reference. The SIMD form of `shaders/derived/plain.wgsl`.

use super::columns::{Columns, LANES, padded};
use crate::backend::program::Derived;
use crate::backend::reference::derived::{Ending, State, Stepper};
use crate::formula::register::{self, output};
use crate::number::{FloatExp, FloatExpMatrix, exp2i, floor_log2};
use crate::perturb::DerivedReference;
use crate::sample::{saturated, status};
use glam::DMat2;
use num_complex::Complex64;

/// A sample leaves once one of its numbers is this many octaves from 1. A step whose result is twice as far
/// may have overflowed or underflowed, and is taken again in floatexp.
const RANGE_LOG2: i32 = 200;
/// A run of steps is at least this long, and otherwise half as long as the orbit so far.
const MIN_RUN: u64 = 256;

/// A sample that has been started.
pub(super) struct Started {
    /// Which of the caller's samples it is.
    pub id: u32,
    pub state: State,
    /// Whether its next step has been tried in f64, and has to be taken in floatexp.
    pub needs_floatexp: bool,
}

/// A sample in a lane, as it was when it entered.
struct Entered {
    sample: Box<Started>,
    /// Its Jacobians are scaled down by 2 to this power.
    jacobian_exponent: i32,
    run: u32,
}

// The columns that lanes keep besides the tape's.
/// The steps left in the run.
const STEPS_LEFT: usize = 0;
/// The squared gains since the lane was entered or the last contraction.
const PRODUCT: usize = 1;
/// That product at the next contraction, and at later ones.
const THRESHOLD: usize = 2;
const FRESH_THRESHOLD: usize = 3;
const CONTRACTIONS: usize = 4;
const MOVEMENT: usize = 5;
const KEPT: usize = 6;

pub(super) struct Lanes {
    columns: Columns,
    kept: [[f64; LANES]; KEPT],
    indices: [u32; LANES],
    /// Of each lane's next row.
    bla_exponents: [i32; LANES],
    largest_exponents: [i32; LANES],
    rebased_indices: [u32; LANES],
    /// The z of each lane that is leaving.
    last_values: [Complex64; LANES],
    entered: Vec<Entered>,
    /// The inputs that belong to a sample, and that some tape reads.
    registers: Vec<usize>,
    has_jacobian: bool,
    has_previous: bool,
    plain_radius_squared: f64,
}

#[inline(always)]
fn is_within(value: f64, range_log2: i32) -> bool {
    (value > exp2i(-range_log2)) & (value < exp2i(range_log2))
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
        Self {
            columns: Columns::new(&derived.tapes, rounding),
            kept: [[0.0; LANES]; KEPT],
            indices: [0; LANES],
            last_values: [Complex64::ZERO; LANES],
            bla_exponents: [0; LANES],
            largest_exponents: [0; LANES],
            rebased_indices: [0; LANES],
            entered: Vec::with_capacity(LANES),
            registers: used
                .into_iter()
                .filter(|(.., is_used)| *is_used)
                .flat_map(|(first, count, _)| first..first + count)
                .collect(),
            has_jacobian,
            has_previous,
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
        let point = &reference.plain_values[state.index as usize * reference.row_width..];
        state.z.exponent.max(delta_c_exponent) > -RANGE_LOG2
            && (Complex64::new(point[0], point[1]) + state.z.to_complex()).norm_sqr() < self.plain_radius_squared
    }

    #[inline]
    fn set(&mut self, lane: usize, first: usize, values: &[f64]) {
        values.iter().enumerate().for_each(|(index, value)| self.columns.input_mut(first + index)[lane] = *value);
    }

    pub fn add(&mut self, stepper: &Stepper<'_>, sample: Box<Started>) {
        let (lane, state) = (self.len(), &sample.state);
        let plain = |value: FloatExp| [value.to_complex().re, value.to_complex().im];
        self.set(lane, register::Z, &plain(state.z));
        self.set(lane, register::POINT, &plain(state.point));
        let pixel_exponent = if stepper.program.julia.is_none() { stepper.pixel.exponent } else { i32::MIN };
        let jacobian_exponent = state.jacobian.exponent.max(state.previous_jacobian.exponent).max(pixel_exponent);
        let rows = |matrix: FloatExpMatrix| matrix.scaled_to(jacobian_exponent).transpose().to_cols_array();
        if self.has_jacobian {
            self.set(lane, register::JACOBIAN, &rows(state.jacobian));
            self.set(lane, register::PIXEL, &rows(stepper.pixel));
        }
        if self.has_previous {
            self.set(lane, register::PREVIOUS, &plain(state.previous));
            self.set(lane, register::PREVIOUS_JACOBIAN, &rows(state.previous_jacobian));
        }
        if let Some(reference) = stepper.reference {
            self.set(
                lane,
                register::REFERENCE,
                &reference.plain_values[state.index as usize * reference.row_width..][..2],
            );
        }

        let run = (stepper.program.limit - state.count).min(MIN_RUN.max(state.count / 2)).min(1 << 30);
        let threshold_log2 = stepper.derived.attraction.threshold_log2_at(state.count + run);
        let squared = |log2: f64| exp2i(2 * log2.clamp(-600.0, 500.0) as i32);
        self.kept[STEPS_LEFT][lane] = run as f64;
        self.kept[PRODUCT][lane] = 1.0;
        self.kept[THRESHOLD][lane] = squared(threshold_log2 - state.contraction.product_log2);
        self.kept[FRESH_THRESHOLD][lane] = squared(threshold_log2);
        self.kept[CONTRACTIONS][lane] = state.contraction.count.into();
        self.indices[lane] = state.index;
        self.entered.push(Entered { sample, jacobian_exponent, run: run as u32 });
    }

    /// Brings the sample in a lane up to date with it.
    fn update(&mut self, stepper: &Stepper<'_>, lane: usize) {
        let Entered { ref mut sample, jacobian_exponent, run } = self.entered[lane];
        let state = &mut sample.state;
        let steps = u64::from(run) - self.kept[STEPS_LEFT][lane] as u64;
        if steps == 0 {
            return;
        }
        let vector = |first: usize| {
            FloatExp::from(Complex64::new(self.columns.input(first)[lane], self.columns.input(first + 1)[lane]))
        };
        let matrix = |first: usize| {
            FloatExpMatrix::new(
                DMat2::from_cols_array(&[0, 2, 1, 3].map(|entry| self.columns.input(first + entry)[lane])),
                jacobian_exponent,
            )
        };
        (state.z, state.index) = (vector(register::Z), self.indices[lane]);
        state.count += steps;
        if self.has_jacobian {
            state.jacobian = matrix(register::JACOBIAN);
        }
        if self.has_previous {
            (state.previous, state.previous_jacobian) =
                (vector(register::PREVIOUS), matrix(register::PREVIOUS_JACOBIAN));
        }
        if stepper.derived.converge.is_some() {
            state.movement_log2 = 0.5 * self.kept[MOVEMENT][lane].log2();
        }
        let contractions = self.kept[CONTRACTIONS][lane] as u32;
        if contractions > state.contraction.count {
            (state.contraction.count, state.contraction.product_log2) = (contractions, 0.0);
        }
        // Rounding up can only delay a contraction.
        let gain_log2 = 0.5 * f64::from(floor_log2(self.kept[PRODUCT][lane]) + 1);
        state.contraction = stepper.derived.attraction.after(state.contraction, state.count, gain_log2, 0.0);
    }

    /// Frees a lane, by moving the last sample there.
    fn remove(&mut self, lane: usize) -> Box<Started> {
        let sample = self.entered.swap_remove(lane).sample;
        let last = self.len();
        for register in &self.registers {
            let column = self.columns.input_mut(*register);
            column[lane] = column[last];
        }
        self.kept.iter_mut().for_each(|column| column[lane] = column[last]);
        self.indices[lane] = self.indices[last];
        sample
    }

    /// Gathers the first `values` of each lane's next row.
    #[inline(always)]
    fn read_rows(&mut self, reference: &DerivedReference, values: usize) {
        let width = reference.row_width;
        let indices = &self.indices[..self.entered.len()];
        for first in (0..values).step_by(2) {
            // Two at a time, since they lie side by side. An odd one out is read twice.
            let first = first.min(values - 2);
            let [one, other] = self.columns.inputs_mut(register::ROW + first);
            for ((one, other), index) in one.iter_mut().zip(other).zip(indices) {
                let place = (*index as usize + 1) * width + first;
                (*one, *other) = (reference.plain_values[place], reference.plain_values[place + 1]);
            }
        }
        let goes_on = self.columns.input_mut(register::GOES_ON);
        for (lane, index) in (0..LANES).zip(indices) {
            let row = &reference.rows[*index as usize + 1];
            goes_on[lane] = f64::from(-i32::from(row.is_last));
            self.bla_exponents[lane] = row.bla_exponent;
            self.largest_exponents[lane] = row.largest_exponent;
            self.rebased_indices[lane] = row.rebased_index;
        }
    }

    /// For each lane, whether the step that was just run has to be taken again in floatexp, and whether the
    /// sample must leave after it.
    #[inline(always)]
    fn judge(&self, stepper: &Stepper<'_>, stage: usize) -> [[bool; LANES]; 2] {
        let Stepper { program, derived, .. } = *stepper;
        let column = |index: usize| self.columns.output(stage, index);
        let ([x, y], [delta_x, delta_y]) = ([0, 1].map(|part| column(output::VALUE + part)), [0, 1].map(column));
        let [a, b, c, d] = [0, 1, 2, 3].map(|entry| column(register::JACOBIAN + entry));
        let [gain, divisors, movement] = [output::GAIN, output::DIVISORS, output::MOVEMENT].map(column);
        let radius_squared = program.escape_radius.powi(2);
        // An interpolated smooth count needs the point before the last, which floatexp steps have at hand.
        let retaken_beyond = if derived.degrees[stage].is_some() { exp2i(4 * RANGE_LOG2) } else { radius_squared };
        let leaves_beyond = radius_squared.min(self.plain_radius_squared);
        let converge_squared = derived.converge.map_or(0.0, |bound| bound * bound);
        let (is_direct, lacks_jacobian) = (stepper.reference.is_none(), !self.has_jacobian);
        let [mut is_retaken, mut leaves] = [[false; LANES]; 2];
        for lane in 0..padded(self.len()) {
            let norm = x[lane] * x[lane] + y[lane] * y[lane];
            let delta = delta_x[lane].abs() + delta_y[lane].abs();
            let jacobian = a[lane].abs() + b[lane].abs() + c[lane].abs() + d[lane].abs();
            let is_sound = (norm <= retaken_beyond)
                & (movement[lane] >= converge_squared)
                & (gain[lane] < exp2i(2 * RANGE_LOG2))
                & is_within(divisors[lane].abs(), 2 * RANGE_LOG2)
                & (is_direct | is_within(delta, 2 * RANGE_LOG2) & (self.largest_exponents[lane] <= RANGE_LOG2))
                & (lacks_jacobian | is_within(jacobian, 2 * RANGE_LOG2));
            is_retaken[lane] = !is_sound;
            leaves[lane] = (norm > leaves_beyond)
                | !is_direct & (delta < exp2i(self.bla_exponents[lane].max(-RANGE_LOG2)))
                | !lacks_jacobian & !is_within(jacobian, RANGE_LOG2);
        }
        [is_retaken, leaves]
    }

    /// Counts the step, and marks the lanes that leave because of their count or their contraction.
    #[inline(always)]
    fn count_step(&mut self, stepper: &Stepper<'_>, stage: usize, leaves: &mut [bool; LANES]) {
        let lanes = padded(self.len());
        let [gain, movement] = [output::GAIN, output::MOVEMENT].map(|index| self.columns.output(stage, index));
        let needed = f64::from(stepper.derived.attraction.contractions_needed);
        let [steps_left, products, thresholds, fresh, contractions, movements] = &mut self.kept;
        for lane in 0..lanes {
            let product = products[lane] * gain[lane];
            let has_contracted = product <= thresholds[lane];
            products[lane] = if has_contracted { 1.0 } else { product };
            thresholds[lane] = if has_contracted { fresh[lane] } else { thresholds[lane] };
            contractions[lane] += if has_contracted { 1.0 } else { 0.0 };
            movements[lane] = movement[lane];
            steps_left[lane] -= 1.0;
            leaves[lane] |=
                (steps_left[lane] == 0.0) | (contractions[lane] >= needed) | !is_within(products[lane], 2 * RANGE_LOG2);
        }
    }

    fn gather_statistics(&mut self, stepper: &Stepper<'_>, stage: usize, retaken: u64) {
        let Some(rule) = &stepper.program.statistic else { return };
        let [re, im] = [0, 1].map(|part| self.columns.output(stage, output::TERM + part));
        for (lane, Entered { sample, run, .. }) in self.entered.iter_mut().enumerate() {
            let state = &mut sample.state;
            if retaken >> lane & 1 == 1 {
                continue;
            }
            let count = state.count + u64::from(*run) - self.kept[STEPS_LEFT][lane] as u64;
            if count >= stepper.program.first_count().into() {
                let c = stepper.parameter(state);
                rule.step(&mut state.statistic, Complex64::new(re[lane], im[lane]).into(), c, saturated(count));
            }
        }
    }

    /// Takes one step of `stage` in every lane, and adds the samples that leave to `left`.
    #[inline(always)]
    pub fn step(&mut self, stepper: &Stepper<'_>, stage: usize, left: &mut Vec<Box<Started>>) {
        let lanes = self.len();
        let values = stepper.derived.tapes[stage].inputs - register::ROW;
        if let Some(reference) = stepper.reference {
            self.read_rows(reference, values);
        }
        self.columns.run(stage, lanes);
        let [is_retaken, mut leaves] = self.judge(stepper, stage);
        let retaken = lanes_where(&is_retaken, lanes);
        for lane in each_of(retaken) {
            self.update(stepper, lane);
            self.entered[lane].sample.needs_floatexp = true;
        }

        self.gather_statistics(stepper, stage, retaken);
        self.count_step(stepper, stage, &mut leaves);
        if stepper.reference.is_some() {
            let stays = self.columns.output(stage, output::STAYS);
            for ((index, rebased), stays) in self.indices.iter_mut().zip(self.rebased_indices).zip(stays) {
                *index = if *stays >= 0.0 { index.wrapping_add(1) } else { rebased };
            }
        }
        let leaving = lanes_where(&leaves, lanes) & !retaken;
        for lane in each_of(leaving) {
            let [re, im] = [0, 1].map(|part| self.columns.output(stage, output::VALUE + part)[lane]);
            self.last_values[lane] = Complex64::new(re, im);
        }
        self.columns.commit(stage, lanes);
        for lane in each_of(leaving) {
            self.update(stepper, lane);
            let (state, value) = (&mut self.entered[lane].sample.state, self.last_values[lane]);
            if value.norm_sqr() > stepper.program.escape_radius.powi(2) {
                (state.status, state.z) = (status::ESCAPED, value.into());
                state.ending = Ending::Escaped { degree: stepper.derived.degrees[stage], before_log2: 0.0 };
            }
            stepper.settle(state);
        }
        left.extend(each_of(retaken | leaving).map(|lane| self.remove(lane)));
    }
}

/// A bit for each of the first `lanes` that is marked.
#[inline(always)]
fn lanes_where(marks: &[bool; LANES], lanes: usize) -> u64 {
    let mut bits = 0;
    for (byte, eight) in marks.as_chunks::<8>().0.iter().enumerate() {
        // The product gathers the lowest bit of each byte in its top byte.
        bits |= (u64::from_le_bytes(eight.map(u8::from)).wrapping_mul(0x0102_0408_1020_4080) >> 56) << (8 * byte);
    }
    bits & u64::MAX.checked_shr((LANES - lanes) as u32).unwrap_or(0)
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
