//! A derived formula's reference as texels, which `shaders/derived/reference.wgsl` reads.

use crate::backend::program::Mantissas;
use crate::number::{FloatExpMatrix, RealFloatExp, exp2i, split_df32};
use crate::perturb::{DerivedReference, MatrixBlaStep};
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

type Texel = [u32; 4];

/// A row with a value beyond 2 to this power is not read in plain floats.
const MAX_PLAIN_LOG2: i32 = 40;
/// Smaller values are raised to 2 to this power there, so that they keep their signs.
const MIN_PLAIN_LOG2: i32 = -100;

/// Where a reference's arrays lie. Its rows come twice: first in plain floats, then in floatexp.
#[derive(Clone, Copy)]
pub(in crate::backend::gpu) struct DerivedLayout {
    mantissas: Mantissas,
    /// In a plain row.
    pub words_per_value: usize,
    pub plain_row_texels: usize,
    pub bla_step_texels: usize,
    pub floatexp_rows: usize,
    pub bla_steps: usize,
    pub length: usize,
}

/// Rounds up or down at random, in proportion to nearness. An orbit that lingers near a cycle would
/// otherwise round one way for thousands of steps.
fn rounded_stochastically(value: f64, seed: (u32, usize)) -> f32 {
    const DROPPED_BITS: u32 = f64::MANTISSA_DIGITS - f32::MANTISSA_DIGITS;
    let noise = BuildHasherDefault::<DefaultHasher>::default().hash_one(seed) >> (64 - DROPPED_BITS);
    f64::from_bits((value.to_bits() + noise) >> DROPPED_BITS << DROPPED_BITS) as f32
}

fn bla_texels(step: &MatrixBlaStep) -> [Texel; 7] {
    let part = |matrix: FloatExpMatrix, part: usize| {
        matrix.mantissa.transpose().to_cols_array().map(|entry| split_df32(entry)[part].to_bits())
    };
    [
        [step.delta_exponent, step.delta_c_exponent, step.a.exponent, step.b.exponent].map(i32::cast_unsigned),
        [
            step.length,
            step.later_gain_log2.to_bits(),
            step.least_gain_log2.to_bits(),
            step.statistic.closest_log2.to_bits(),
        ],
        part(step.a, 0),
        part(step.b, 0),
        [step.statistic.value.to_bits(), step.statistic.least_step, 0, 0],
        part(step.a, 1),
        part(step.b, 1),
    ]
}

impl DerivedLayout {
    pub fn new(reference: &DerivedReference, mantissas: Mantissas) -> Self {
        let words_per_value = if mantissas == Mantissas::Df32 { 2 } else { 1 };
        let bla_step_texels = if mantissas == Mantissas::F32 { 5 } else { 7 };
        let plain_row_texels = (2 + words_per_value * reference.row_width).div_ceil(4);
        let floatexp_rows = reference.rows.len() * plain_row_texels;
        let bla_steps = floatexp_rows + reference.rows.len() * (1 + reference.row_width);
        let length = bla_steps + reference.bla_steps.len() * bla_step_texels;
        Self { mantissas, words_per_value, plain_row_texels, bla_step_texels, floatexp_rows, bla_steps, length }
    }

    pub fn texels(&self, reference: &DerivedReference) -> Vec<Texel> {
        let mut texels = vec![Texel::default(); self.length];
        let (plain_rows, rest) = texels.split_at_mut(self.floatexp_rows);
        let (floatexp_rows, bla_steps) = rest.split_at_mut(self.bla_steps - self.floatexp_rows);
        let both_rows =
            plain_rows.chunks_mut(self.plain_row_texels).zip(floatexp_rows.chunks_mut(1 + reference.row_width));
        for ((index, row), (plain, floatexp)) in (0..).zip(&reference.rows).zip(both_rows) {
            let link =
                row.rebased_index << 2 | u32::from(row.largest_exponent > MAX_PLAIN_LOG2) << 1 | u32::from(row.is_last);
            let widest = reference.bla_steps_from(index).first().map_or(i32::MIN, |step| step.delta_exponent);
            floatexp[0] = [row.first_step, row.steps, link, widest.cast_unsigned()];
            let words = plain.as_flattened_mut();
            words[..2].copy_from_slice(&[row.bla_exponent.cast_unsigned(), link]);
            for (column, &RealFloatExp { mantissa, exponent }) in reference.values(index).iter().enumerate() {
                let (in_f32, in_df32) =
                    ([rounded_stochastically(mantissa, (index, column)), 0.0], split_df32(mantissa));
                let [high, low] = if self.mantissas == Mantissas::F32 { in_f32 } else { in_df32 };
                floatexp[1 + column] = [high.to_bits(), low.to_bits(), exponent.cast_unsigned(), 0];
                let scale = exp2i(exponent.clamp(MIN_PLAIN_LOG2, MAX_PLAIN_LOG2)) as f32;
                let parts = if self.mantissas == Mantissas::Df32 { in_df32 } else { in_f32 };
                let count = self.words_per_value;
                words[2 + count * column..][..count]
                    .copy_from_slice(&parts.map(|part| (part * scale).to_bits())[..count]);
            }
        }
        for (step, texels) in reference.bla_steps.iter().zip(bla_steps.chunks_mut(self.bla_step_texels)) {
            texels.copy_from_slice(&bla_texels(step)[..self.bla_step_texels]);
        }
        texels
    }
}
