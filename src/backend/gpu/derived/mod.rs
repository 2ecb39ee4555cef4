//! What the kernels in `shaders/derived/` are given: a formula's code, its constants and its reference.

mod shader;
mod texels;

pub(super) use shader::{DerivedVariant, constants};
pub(super) use texels::DerivedLayout;

use crate::backend::program::{Derived, Mantissas, Program};
use crate::layout::shared_struct;
use crate::number::split_df32;

/// A plain step's parts stay below 2 to this power.
const PLAIN_RANGE_LOG2: i32 = 110;
/// With a constant further from 1 than 2 to this power, every step is in floatexp.
const MAX_PLAIN_CONSTANT_LOG2: i32 = 40;

/// Those of a program's derived formula, if it has one.
pub(super) fn mantissas(program: &Program) -> Mantissas {
    program.derived.as_ref().map_or(Mantissas::F32, |derived| derived.mantissas)
}

shared_struct! {
    /// A [`Derived`], as the shaders take it.
    struct DerivedUniform {
        /// The rows of the Jacobian of a pixel's point by its position, in df32, and their exponent.
        pixel_top: [f32; 4],
        pixel_bottom: [f32; 4],
        pixel_exponent: i32,
        /// Where these start in the reference texture. The plain rows come first.
        floatexp_rows: u32,
        bla_steps: u32,
        contractions_needed: u32,
        threshold_log2: i32,
        converge_log2: f32,
        /// No step in plain floats begins beyond this.
        plain_radius_squared: f32,
        min_f32_delta_exponent: i32,
    }
}

impl DerivedUniform {
    pub fn new(program: &Program, derived: &Derived) -> Self {
        let pixel = program.pixel_matrix();
        let [pixel_top, pixel_bottom] =
            [0, 1].map(|row| bytemuck::cast(pixel.mantissa.row(row).to_array().map(split_df32)));
        let layout = program.derived_reference().map(|reference| DerivedLayout::new(reference, derived.mantissas));
        let constants = derived.tapes.iter().flat_map(|tape| &tape.constants).filter(|constant| !constant.is_literal);
        let mut values = constants.map(|constant| constant.value.to_floatexp());
        let are_plain = values.all(|value| value.is_zero() || value.exponent.abs() <= MAX_PLAIN_CONSTANT_LOG2);
        Self {
            pixel_top,
            pixel_bottom,
            pixel_exponent: pixel.exponent,
            floatexp_rows: layout.map_or(0, |layout| layout.floatexp_rows as u32),
            bla_steps: layout.map_or(0, |layout| layout.bla_steps as u32),
            contractions_needed: derived.attraction.contractions_needed,
            threshold_log2: derived.attraction.threshold_log2_at(0) as i32,
            converge_log2: derived.formula.converge().map_or(0.0, f64::log2) as f32,
            plain_radius_squared: if are_plain {
                (2.0 * derived.plain_radius_log2(PLAIN_RANGE_LOG2)).exp2() as f32
            } else {
                -1.0
            },
            min_f32_delta_exponent: derived.min_f32_delta_exponent,
        }
    }
}
