//! How finely direct iteration of a derived formula must round to keep the accuracy promise.
//!
//! No rule covers every formula, so this is measured. A spread of orbits is followed twice, once with coarser
//! rounding, and how far the two drift apart is held against how far neighbouring pixels do.

use super::accuracy::{PROMISE_PIXELS, PROMISE_SMOOTH};
use crate::formula::register::{self, output};
use crate::formula::{Formula, Machine, StepOptions, Tape};
use crate::number::FloatExpMatrix;
use crate::scene::View;
use glam::{DMat2, DVec2};

const SIDE: u32 = 8;
const MAX_STEPS: usize = 1000;
/// The low bits that the coarser orbit drops from each f64.
const DROPPED_BITS: u32 = 12;
const COARSE_ROUNDOFF: f64 = f64::EPSILON * (1 << (DROPPED_BITS - 1)) as f64;
/// Beyond this share of |z| the drift is no longer in proportion to the rounding.
const MAX_DRIFT: f64 = 1e-4;
/// A picture has many more pixels than are probed, and some are worse.
const MARGIN: f64 = 3.0;

fn coarse(value: f64) -> f64 {
    f64::from_bits(value.to_bits().wrapping_add(1 << (DROPPED_BITS - 1)) >> DROPPED_BITS << DROPPED_BITS)
}

/// One orbit at a time, in one arithmetic.
struct Follower<'a> {
    machines: Vec<Machine<'a, f64>>,
    state: [f64; register::STATE],
    rounded: fn(f64) -> f64,
}

impl<'a> Follower<'a> {
    fn new(tapes: &'a [Tape], rounded: fn(f64) -> f64) -> Self {
        let machines = tapes.iter().map(|tape| tape.machine(|constant| rounded(constant.to_floatexp().to_f64())));
        Self { machines: machines.collect(), state: [0.0; _], rounded }
    }

    fn aim(&mut self, point: DVec2, pixel: DMat2) {
        self.state = [0.0; _];
        for machine in &mut self.machines {
            machine.set(register::POINT, &point.to_array().map(self.rounded));
            machine.set(register::PIXEL, &pixel.transpose().to_cols_array());
        }
    }

    /// Returns the next z, if there is one, and the square of how far that moved.
    fn step(&mut self, stage: usize) -> (Option<DVec2>, f64) {
        let machine = &mut self.machines[stage];
        machine.set(0, &self.state);
        machine.run_rounding(self.rounded);
        self.state = machine.outputs(0);
        let is_defined = *machine.output(output::DIVISORS) != 0.0 && self.state.iter().all(|value| value.is_finite());
        (is_defined.then(|| machine.outputs(output::VALUE).into()), *machine.output(output::MOVEMENT))
    }
}

pub(super) struct Probe {
    /// The largest relative error of one operation that the view can bear.
    pub bearable: f64,
    /// Whether every orbit ends at once, in an undefined step.
    pub is_undefined: bool,
}

/// What one orbit can bear. `None` if its first step is undefined.
fn bearable_for([fine, rough]: &mut [Follower<'_>; 2], formula: &Formula, escape_radius: f64) -> Option<f64> {
    let start = fine.machines.len() - 1;
    let stages = [start].into_iter().chain(formula.stage_of_phases().iter().copied().cycle());
    let mut bearable = f64::INFINITY;
    for (count, stage) in stages.take(MAX_STEPS).enumerate() {
        let ((z, movement), (rough_z, _)) = (fine.step(stage), rough.step(stage));
        let Some((z, rough_z)) = z.zip(rough_z) else { return (count > 1).then_some(bearable) };
        let (modulus, drift) = (z.length(), z.distance(rough_z));
        if drift > MAX_DRIFT * modulus.max(1.0) {
            break;
        }
        let converged = formula.converge().filter(|bound| count > 0 && movement < bound * bound);
        let unseen = match converged {
            _ if modulus > escape_radius => PROMISE_SMOOTH * modulus * modulus.ln() * formula.power.ln(),
            Some(bound) => PROMISE_SMOOTH * bound,
            None => 1e-3,
        };
        let spacing = FloatExpMatrix::new(DMat2::from_cols_slice(&fine.state[register::JACOBIAN..]), 0).norm().to_f64();
        bearable = COARSE_ROUNDOFF * (PROMISE_PIXELS * spacing + unseen) / (MARGIN * drift);
        if modulus > escape_radius || converged.is_some() {
            break;
        }
    }
    Some(bearable)
}

pub(super) fn probe(formula: &Formula, view: &View, escape_radius: f64) -> Probe {
    let options = StepOptions { jacobian: true, term: None, perturbation: None };
    let tapes = Vec::from_iter(formula.stages().map(|stage| formula.pixel_tape(stage, options)));
    let mut followers = [Follower::new(&tapes, |value| value), Follower::new(&tapes, coarse)];
    let centre = view.centre.to_complex();
    // In a view too deep for f64, the points that it can tell apart stand in for the pixels.
    let widening = (-40.0 - view.pixel_log2()).max(0.0);
    let turn = DMat2::from_angle(view.pixel().mantissa.arg());
    let pixel = turn * view.transform * (view.pixel_log2() + widening).exp2();
    let found = Vec::from_iter((0..SIDE * SIDE).filter_map(|index| {
        let cell = DVec2::new((index % SIDE).into(), (index / SIDE).into());
        // The odd fractions keep the points off the axes of symmetry.
        let position = ((cell + DVec2::new(0.43, 0.59)) / f64::from(SIDE) - 0.5) * view.size.as_dvec2();
        followers
            .iter_mut()
            .for_each(|follower| follower.aim(DVec2::new(centre.re, centre.im) + pixel * position, pixel));
        bearable_for(&mut followers, formula, escape_radius)
    }));
    Probe { bearable: found.iter().copied().fold(f64::INFINITY, f64::min), is_undefined: found.is_empty() }
}
