//! An orbit's step in a given arithmetic. The twin of `shaders/iterate/point.wgsl`.

use crate::backend::program::{Arithmetic, Program};
use crate::number::{split_df32, widened};
use glam::Vec2;
use num_complex::Complex64;
use std::marker::PhantomData;

/// A number type, modelled by rounding f64 results to it.
pub(super) trait Rounding {
    fn round(value: f64) -> f64;

    fn rounded(z: Complex64) -> Complex64 {
        Complex64::new(Self::round(z.re), Self::round(z.im))
    }
}

pub(super) struct F32;
pub(super) struct Df32;
pub(super) struct F64;

impl Rounding for F32 {
    fn round(value: f64) -> f64 {
        (value as f32).into()
    }
}

impl Rounding for Df32 {
    fn round(value: f64) -> f64 {
        split_df32(value).map(f64::from).iter().sum()
    }
}

impl Rounding for F64 {
    fn round(value: f64) -> f64 {
        value
    }
}

/// How an arithmetic that is coarser than f64 rounds.
pub(super) fn rounding_of(arithmetic: Arithmetic) -> Option<fn(f64) -> f64> {
    match arithmetic {
        Arithmetic::F32 => Some(F32::round),
        Arithmetic::Df32 => Some(Df32::round),
        Arithmetic::F64 | Arithmetic::Perturbation => None,
    }
}

/// One pixel's map z ↦ z^p + c, and where its orbit starts.
pub(super) struct Orbit<R> {
    pub start: Complex64,
    pub c: Complex64,
    power: f64,
    whole_power: Option<u32>,
    rounding: PhantomData<R>,
}

impl<R: Rounding> Orbit<R> {
    pub fn new(program: &Program, position: Vec2) -> Self {
        let start = R::rounded(program.centre + program.pixel.to_complex() * widened(position));
        let c = program.julia.map_or(start, R::rounded);
        Self { start, c, power: program.power, whole_power: program.whole_power, rounding: PhantomData }
    }

    /// The next point, and the map's derivative at `z`.
    pub fn step(&self, z: Complex64) -> (Complex64, Complex64) {
        let lower_power = match self.whole_power {
            Some(2) => z,
            Some(power) => z.powu(power - 1),
            None if z == Complex64::ZERO => z,
            // Adding zero turns −0 into 0, which puts the negative axis on the principal branch.
            None => (z + Complex64::ZERO).powf(self.power - 1.0),
        };
        (R::rounded(R::rounded(lower_power * z) + self.c), lower_power * self.power)
    }
}
