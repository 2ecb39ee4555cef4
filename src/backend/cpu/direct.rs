//! Direct iteration of z ← z^p + c in f32. It is the SIMD form of `src/backend/reference/direct.rs`,
//! which has the method.

use super::Kernel;
use super::complex::{Complex, Power};
use super::floatexp::FloatExpLanes;
use super::packet::{CHECKPOINT, DERIVATIVE, PARAMETER, POINT, Packet, Rows};
use super::statistic::StatisticLanes;
use super::wavefront::{Queue, Wavefront};
use crate::backend::program::Program;
use crate::number::{narrowed, widened};
use crate::sample::status;
use fearless_simd::prelude::*;
use glam::Vec2;

/// The steps between comparisons of z with its checkpoint, in Brent's cycle detection.
const STEPS_BETWEEN_COMPARISONS: u64 = 16;
/// The most comparisons before finished samples are taken out of a packet.
const MAX_ROUNDS: u64 = 8;

/// How far the samples of a packet have come.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Counts {
    now: u64,
    at_checkpoint: u64,
}

impl Counts {
    /// The counts at the next comparison.
    fn next(self, limit: u64) -> Self {
        let now = limit.min(self.now + STEPS_BETWEEN_COMPARISONS);
        let moves_checkpoint = now - self.at_checkpoint > self.at_checkpoint / 2;
        Self { now, at_checkpoint: if moves_checkpoint { now } else { self.at_checkpoint } }
    }
}

pub(super) struct DirectKernel<'a, S> {
    pub simd: S,
    pub program: &'a Program,
}

/// The rows that a call has finished, and the steps that all rows took.
#[derive(Default)]
struct Outcome {
    escaped: Rows,
    periodic: Rows,
    steps: u64,
}

/// z^p + c, and z^(p−1).
#[inline(always)]
fn step<S: Simd>(z: Complex<S>, c: Complex<S>, power: Power) -> (Complex<S>, Complex<S>) {
    if let Some(whole) = power.whole {
        let lower_power = z.power(whole - 1);
        (lower_power.mul_add(z, c), lower_power)
    } else {
        let raised = z.raised(power);
        (raised + c, raised * z.conjugate().scaled(z.norm().max(1e-36).recip()))
    }
}

impl<S: Simd> DirectKernel<'_, S> {
    /// Iterates from `start` through `rounds` comparisons. `QUADRATIC` promises that the power is 2
    /// and there is no statistic.
    #[inline(always)]
    fn iterate<const QUADRATIC: bool>(&self, packet: &mut Packet, start: Counts, rounds: u64) -> Outcome {
        let Self { simd, program } = *self;
        let power = Power { real: program.power as f32, whole: if QUADRATIC { Some(2) } else { program.whole_power } };
        let c_derivative = if program.julia.is_some() { Vec2::ZERO } else { narrowed(program.pixel.to_complex()) };
        let c_derivative = Complex::splat(simd, c_derivative);
        let stop_squared = program.stop_squared();
        let tolerance_squared = program.cycle_tolerance().powi(2) as f32;
        let rule = program.statistic.filter(|_| !QUADRATIC);
        let mut outcome = Outcome::default();
        for (row, live) in packet.vectors::<S>() {
            let c = packet.complex(simd, PARAMETER, row);
            let count = packet.count(simd, row);
            let mut z = packet.complex(simd, POINT, row);
            let mut derivative = packet.complex(simd, DERIVATIVE, row);
            let mut checkpoint = packet.complex(simd, CHECKPOINT, row);
            let mut statistic = packet.statistic(simd, row);
            // z and the derivative run on in every lane, so that no step waits for the last one's test.
            let mut last_z = z;
            let mut last_derivative = derivative;
            let mut running = S::mask32s::from_bitmask(simd, live);
            let mut periodic = 0;
            let mut steps = S::u32s::splat(simd, 0);
            let mut counts = start;
            for _ in 0..rounds {
                let next_counts = counts.next(program.limit);
                for _ in counts.now..next_counts.now {
                    if let Some(rule) = &rule {
                        let point = FloatExpLanes { mantissa: z, exponent: S::i32s::splat(simd, 0) };
                        let stepped = statistic.after_step(rule, power, point, c, count.plus(steps).saturated());
                        statistic = StatisticLanes::select(running, stepped, statistic);
                    }
                    let (next, lower_power) = step(z, c, power);
                    if program.derivative {
                        derivative = lower_power.scaled(power.real).mul_add(derivative, c_derivative);
                        last_derivative = Complex::select(running, derivative, last_derivative);
                    }
                    z = next;
                    last_z = Complex::select(running, z, last_z);
                    steps = running.select(steps + 1, steps);
                    running &= z.norm().simd_le(stop_squared);
                    if !running.any_true() {
                        break;
                    }
                }
                let has_returned = running & (z - checkpoint).norm().simd_le(tolerance_squared);
                periodic |= has_returned.to_bitmask();
                running &= !has_returned;
                counts = next_counts;
                if !running.any_true() || counts.now == program.limit {
                    break;
                } else if counts.at_checkpoint == counts.now {
                    checkpoint = z;
                }
            }
            outcome.periodic.add(row, periodic);
            outcome.escaped.add(row, live & !running.to_bitmask() & !periodic);
            outcome.steps += u64::from(steps.reduce_sum());
            packet.set_complex(CHECKPOINT, row, checkpoint);
            packet.set_count(row, count.plus(steps));
            packet.set_statistic(row, statistic);
            self.store(packet, row, running, [last_z, last_derivative]);
        }
        outcome
    }

    /// Stores z and the derivative: as they are in the lanes that are `running`, and normalised in the others.
    #[inline(always)]
    fn store(&self, packet: &mut Packet, row: usize, running: S::mask32s, [z, derivative]: [Complex<S>; 2]) {
        for (column, value) in [(POINT, z), (DERIVATIVE, derivative)] {
            let plain = FloatExpLanes { mantissa: value, exponent: S::i32s::splat(self.simd, 0) };
            packet.set_floatexp(column, row, FloatExpLanes::select(running, plain, FloatExpLanes::saturating(value)));
        }
    }

    fn divide(&self, packet: Box<Packet>, counts: Counts, outcome: &Outcome, wavefront: &mut Wavefront<S, Counts>) {
        let is_at_limit = counts.now >= self.program.limit;
        let next = if is_at_limit { Queue::Finished(status::UNDECIDED) } else { Queue::Running(counts) };
        let parts = [
            (Queue::Finished(status::ESCAPED), outcome.escaped),
            (Queue::Finished(status::INTERIOR), outcome.periodic),
            (next, packet.all_rows() & !(outcome.escaped | outcome.periodic)),
        ];
        wavefront.divide(packet, &parts);
    }
}

impl<S: Simd> Kernel<S> for DirectKernel<'_, S> {
    type Step = Counts;

    fn start(&mut self, mut packet: Box<Packet>, positions: &[Vec2], wavefront: &mut Wavefront<S, Counts>) {
        let Self { simd, program } = *self;
        let pixel = program.pixel.to_complex();
        let mut outcome = Outcome::default();
        for (row, position) in positions.iter().enumerate() {
            let start = program.centre + pixel * widened(*position);
            packet.set_one(PARAMETER, row, narrowed(program.julia.unwrap_or(start)));
            packet.set_one(POINT, row, narrowed(start));
            packet.set_one(DERIVATIVE, row, narrowed(pixel));
            outcome.escaped.add(row, u64::from(start.norm_sqr() > program.stop_radius.powi(2)));
            outcome.periodic.add(row, u64::from(program.is_known_interior(start)));
        }
        simd.vectorize(
            #[inline(always)]
            || {
                for (row, _) in packet.vectors::<S>() {
                    let values = [packet.complex(simd, POINT, row), packet.complex(simd, DERIVATIVE, row)];
                    packet.set_complex(CHECKPOINT, row, values[0]);
                    self.store(&mut packet, row, !outcome.escaped.mask(simd, row), values);
                }
            },
        );
        self.divide(packet, Counts { now: program.first_count().into(), at_checkpoint: 0 }, &outcome, wavefront);
    }

    fn advance(&mut self, start: Counts, mut packet: Box<Packet>, wavefront: &mut Wavefront<S, Counts>) -> u64 {
        // The longer a sample has lasted, the less likely it is to finish soon.
        let rounds = (1 + start.now / (4 * STEPS_BETWEEN_COMPARISONS)).min(MAX_ROUNDS);
        let outcome = self.simd.vectorize(
            #[inline(always)]
            || match self.program.is_plain_quadratic() {
                true => self.iterate::<true>(&mut packet, start, rounds),
                false => self.iterate::<false>(&mut packet, start, rounds),
            },
        );
        let end = (0..rounds).fold(start, |counts, _| counts.next(self.program.limit));
        self.divide(packet, end, &outcome, wavefront);
        outcome.steps
    }
}
