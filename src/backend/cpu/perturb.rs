//! Perturbation for packets of samples. [`crate::perturb`] has the formulas and their sources.
//!
//! The samples of a packet are at one index of the reference orbit. As in the shader, each turn
//! takes a BLA step or a run of steps in f32, which ends on a cut. There the samples are tested and
//! rebased, and take one exact iteration in floatexp. Then each chooses its next step.

mod choice;
mod f32_steps;
mod floatexp_steps;
mod renormalised;
mod series;

use super::Kernel;
use super::complex::{Complex, Power};
use super::floatexp::FloatExpLanes;
use super::packet::{CONTRACTION, DERIVATIVE, ERROR_BUDGET, PARAMETER, POINT, Packet, Rows};
use super::wavefront::{Queue, Wavefront};
use crate::backend::program::Program;
use crate::number::{FloatExp, ZERO_EXPONENT, widened};
use crate::perturb::{OrbitPoint, OrbitWithTable, Reference};
use crate::sample::status;
use f32_steps::F32Step;
use fearless_simd::prelude::*;
use glam::Vec2;

/// One of the reference's orbits, with what iterating along it takes.
#[derive(Clone, Copy)]
struct Orbit<'a> {
    with_table: &'a OrbitWithTable,
    /// The number of the orbit that its samples rebase onto.
    rebases_onto: u8,
    /// What each iteration adds to the derivative.
    pixel: FloatExp,
    limit: u64,
    stop_squared: f32,
    /// Whether it is the orbit of the program's renormalisation.
    is_renormalised: bool,
}

/// A point of one of the kernel's orbits.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Place {
    orbit: u8,
    index: u32,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Step {
    EnterRenormalisation,
    TakeSeries,
    Iterate(Place, Method),
    /// With this status.
    LeaveRenormalisation(u32),
}

/// How samples go on from a place.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Method {
    /// By the BLA step that has this rank among those from there.
    Bla(u32),
    F32,
    /// By a single iteration, because δ is too small for f32.
    FloatExp,
}

pub(super) struct PerturbKernel<'a, S> {
    simd: S,
    program: &'a Program,
    reference: &'a Reference,
    power: Power,
    /// The reference's, and then the renormalised one if there is one.
    orbits: Vec<Orbit<'a>>,
    /// Lists that are kept from one turn to the next, to save allocating them.
    parts: Vec<(Queue<Step>, Rows)>,
    points: Vec<OrbitPoint>,
    run: Vec<F32Step>,
    bounds: Box<choice::Bounds>,
}

/// What one iteration multiplies δ and a derivative by. For z = Z + δ, they are (z^p − Z^p) / δ,
/// expanded so that nothing cancels, and p·z^(p−1).
#[inline(always)]
fn step_factors<S: Simd>(reference: Complex<S>, delta: Complex<S>, power: u32) -> (Complex<S>, Complex<S>) {
    let z = reference + delta;
    let mut factor = reference + reference + delta;
    let mut z_power = z;
    for _ in 2..power {
        z_power = z_power * z;
        factor = factor.mul_add(reference, z_power);
    }
    (factor, z_power.scaled(power as f32))
}

/// Multiplies the contraction |dz/dz₁|² by `factor`·4^`exponent`. It has its mantissa in `re`, and
/// the bits of its integer exponent in `im`.
#[inline(always)]
fn update_contraction<S: Simd>(contraction: Complex<S>, factor: S::f32s, exponent: S::i32s) -> Complex<S> {
    // As frexp would: the product keeps its 23 fraction bits under the exponent bits of 1.0, and
    // its own exponent goes to the integer, which is capped so that it cannot overflow.
    let bits: S::i32s = (contraction.re * factor).bitcast();
    let total = contraction.im.bitcast::<S::i32s>() + (bits >> 23) + (exponent + exponent - 127);
    Complex { re: ((bits & 0x7f_ffff) | 0x3f80_0000).bitcast(), im: total.min(-8 * ZERO_EXPONENT).bitcast() }
}

impl<'a, S: Simd> PerturbKernel<'a, S> {
    pub fn new(simd: S, program: &'a Program, reference: &'a Reference) -> Self {
        let plain = |with_table| Orbit {
            with_table,
            rebases_onto: reference.orbits.len() as u8 - 1,
            pixel: if program.julia.is_some() { FloatExp::ZERO } else { program.pixel },
            limit: program.limit,
            stop_squared: program.stop_squared(),
            is_renormalised: false,
        };
        let renormalised = program.renormalisation().map(|own| Orbit {
            with_table: &own.orbit,
            rebases_onto: renormalised::ORBIT,
            pixel: own.pixel(program.pixel),
            limit: own.limit(program.limit),
            stop_squared: own.stop_squared(),
            is_renormalised: true,
        });
        Self {
            simd,
            program,
            reference,
            power: Power { real: program.power as f32, whole: program.whole_power },
            orbits: reference.orbits.iter().map(plain).chain(renormalised).collect(),
            parts: Vec::new(),
            points: Vec::new(),
            run: Vec::new(),
            bounds: Box::default(),
        }
    }

    fn orbit(&self, place: Place) -> Orbit<'a> {
        self.orbits[usize::from(place.orbit)]
    }

    /// Hands the packet's samples to the queues that were chosen for them.
    fn divide(&mut self, packet: Box<Packet>, wavefront: &mut Wavefront<S, Step>) {
        wavefront.divide(packet, &self.parts);
        self.parts.clear();
    }

    /// Ends a turn at `place`. The rows that have `stopped` on the way there hold their z, in place of δ.
    fn end_turn(&mut self, mut packet: Box<Packet>, place: Place, stopped: Rows, wavefront: &mut Wavefront<S, Step>) {
        let orbit = self.orbit(place);
        let point = orbit.with_table.table.point(place.index);
        let seen = self.evaluate_and_rebase(&mut packet, place, point, stopped);
        let finished =
            [(status::ESCAPED, seen.escaped), (status::INTERIOR, seen.interior), (status::UNDECIDED, seen.undecided)];
        for (status, rows) in finished {
            let leaves = Queue::Running(Step::LeaveRenormalisation(status));
            wavefront.add_rows(if orbit.is_renormalised { leaves } else { Queue::Finished(status) }, &packet, rows);
        }
        let running = packet.all_rows() & !(seen.escaped | seen.interior | seen.undecided);
        if !running.is_empty() {
            self.take_single_step(&mut packet, orbit, point, seen.rebased);
            self.measure_bounds(&packet);
            self.choose_steps(&packet, Place { orbit: orbit.rebases_onto, index: 1 }, running & seen.rebased);
            self.choose_steps(&packet, Place { index: place.index + 1, ..place }, running & !seen.rebased);
        }
        self.divide(packet, wavefront);
    }

    /// Returns the index that the samples come to, those that stop before it, and the steps that they take.
    fn iterate(&mut self, packet: &mut Packet, place: Place, method: Method) -> (u32, Rows, u64) {
        match method {
            Method::Bla(rank) => {
                let orbit = self.orbit(place);
                let bla = orbit.with_table.table.with_steps(place.index, |steps| steps[rank as usize]);
                self.take_bla_step(packet, orbit, &bla);
                (place.index + bla.node.length, Rows::default(), packet.len() as u64)
            }
            Method::F32 => self.iterate_f32(packet, place),
            Method::FloatExp => (place.index, Rows::default(), 0),
        }
    }
}

impl<S: Simd> Kernel<S> for PerturbKernel<'_, S> {
    type Step = Step;

    fn start(&mut self, mut packet: Box<Packet>, positions: &[Vec2], wavefront: &mut Wavefront<S, Step>) {
        let Self { simd, program, .. } = *self;
        let (reference_c, pixel) = (self.reference.parameter, program.pixel.to_complex());
        let mut interior = Rows::default();
        for (row, position) in positions.iter().enumerate() {
            let from_reference = *position + program.shift;
            packet.set_one(POINT, row, from_reference);
            // Below f64's precision, a subnormal δc would only be slow.
            let c =
                if program.pixel.exponent < -200 { reference_c } else { reference_c + pixel * widened(from_reference) };
            interior.add(row, u64::from(program.is_known_interior(c)));
        }
        let max_entering_exponent = program.renormalisation().map_or(i32::MIN, |own| own.max_delta_c_exponent);
        let mut entering = Rows::default();
        let mut in_series = Rows::default();
        simd.vectorize(
            #[inline(always)]
            || {
                let pixel = FloatExpLanes::splat(simd, program.pixel);
                for (row, live) in packet.vectors::<S>() {
                    let delta = pixel.times(packet.floatexp(simd, POINT, row));
                    let delta_c =
                        if program.julia.is_some() { FloatExpLanes::splat(simd, FloatExp::ZERO) } else { delta };
                    packet.set_floatexp(POINT, row, delta);
                    packet.set_floatexp(PARAMETER, row, delta_c);
                    packet.set_floatexp(DERIVATIVE, row, pixel);
                    // 1·2⁰.
                    packet.set_complex(CONTRACTION, row, Complex::splat(simd, Vec2::X));
                    packet.set_floats::<S>(ERROR_BUDGET, row, S::f32s::splat(simd, 1.0));
                    entering.add(row, delta.exponent.simd_le(max_entering_exponent).to_bitmask() & live);
                    if let Some(series) = program.series() {
                        in_series.add(row, series::lanes_within(simd, series, delta) & live);
                    }
                }
            },
        );
        self.parts.push((Queue::Finished(status::INTERIOR), interior));
        self.parts.push((Queue::Running(Step::EnterRenormalisation), entering & !interior));
        self.parts.push((Queue::Running(Step::TakeSeries), in_series & !interior));
        self.measure_bounds(&packet);
        self.choose_steps(
            &packet,
            Place { orbit: 0, index: 1 },
            packet.all_rows() & !(entering | in_series | interior),
        );
        self.divide(packet, wavefront);
    }

    fn advance(&mut self, step: Step, mut packet: Box<Packet>, wavefront: &mut Wavefront<S, Step>) -> u64 {
        match step {
            Step::EnterRenormalisation => self.enter_renormalisation(packet, wavefront),
            Step::TakeSeries => {
                let steps = 2 * packet.len() as u64;
                self.take_series(packet, wavefront);
                return steps;
            }
            Step::LeaveRenormalisation(status) => self.leave_renormalisation(packet, status, wavefront),
            Step::Iterate(place, method) => {
                let (index, stopped, steps) = self.iterate(&mut packet, place, method);
                let single_steps = packet.len() as u64;
                self.end_turn(packet, Place { index, ..place }, stopped, wavefront);
                return steps + single_steps;
            }
        }
        0
    }
}
