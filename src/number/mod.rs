//! Numbers that outgrow f64: exact decimals, long fixed point, and floatexp.

mod angle;
mod big;
mod decimal;
mod fixed;
mod floatexp;
mod fraction;
mod limbs;
mod long_float;
pub(crate) mod long_point;
mod matrix;
mod real_floatexp;
pub(crate) mod spelling;
mod words;

pub use angle::Angle;
pub use fraction::Fraction;

pub(crate) use angle::{binary, shortest_block};
pub(crate) use big::Big;
pub(crate) use decimal::{Decimal, DecimalComplex};
pub(crate) use fixed::FixedOrbit;
pub(crate) use floatexp::{FloatExp, ZERO_EXPONENT, exp2i, floor_log2};
pub(crate) use fraction::MAX_ANGLE_DIGITS;
pub(crate) use long_float::LongFloat;
pub(crate) use matrix::FloatExpMatrix;
pub(crate) use real_floatexp::RealFloatExp;

use glam::Vec2;
use num_complex::Complex64;

/// Splits a number into the two f32s whose sum is nearest to it.
pub(crate) fn split_df32(value: f64) -> [f32; 2] {
    let high = value as f32;
    [high, (value - f64::from(high)) as f32]
}

/// Rounds to the pair of f32s that shaders take.
#[inline]
pub(crate) fn narrowed(z: Complex64) -> Vec2 {
    Vec2::new(z.re as f32, z.im as f32)
}

/// The reverse of [`narrowed`].
#[inline]
pub(crate) fn widened(z: Vec2) -> Complex64 {
    Complex64::new(z.x.into(), z.y.into())
}
