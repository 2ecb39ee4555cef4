//! Long fixed point as *limbs*: signed 21-bit digits held in f64s, the whole part first.
//!
//! A product is schoolbook multiplication, whose *column* k is the sum of a\[i\]·b\[k − i\]. Those sums
//! are exact in f64, so they are all fused multiply-adds and the carries wait until the end. Only
//! the leading half of the columns is computed, and the last limbs are guard digits for the rest.
//! Nothing is allocated in a step.

use super::{Big, FloatExp};
use dashu_int::IBig;
use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, f64x8};
use num_complex::Complex64;

const LIMB_BITS: usize = 21;
const BASE: f64 = (1 << LIMB_BITS) as f64;
/// Columns stay exact up to 2,047 limbs, but subquadratic products win before that.
pub(super) const MAX_LIMB_BITS: usize = 32_000;
/// Products are formed this many columns at a time. Each number is padded with as many zeros at both ends.
const BLOCK: usize = 16;
/// From this many limbs, a product is worth sharing between two threads.
const PARALLEL_LIMBS: usize = 384;

/// The real and imaginary limbs, the whole part first.
type Number = [Vec<f64>; 2];

/// An orbit under z ← z^p + c.
#[derive(Clone)]
#[cfg_attr(web, derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Limbs {
    #[cfg_attr(web, serde(skip, default = "Level::new"))]
    level: Level,
    /// How many limbs are in use; the rest are zero.
    length: usize,
    z: Number,
    c: Number,
    /// z as the step began, for powers that need more than squaring.
    base: Number,
    /// Room for operands derived from z.
    operands: Number,
    /// The product, before its carries.
    columns: Number,
}

/// The limbs that keep `bits` after the point. The 48 extra bits cover the columns that a product
/// drops, which add up to about 2⁴⁸ units of the first of them.
fn limbs_for(bits: usize) -> usize {
    (bits + 48).div_ceil(LIMB_BITS).next_multiple_of(8)
}

/// The number whose digits `limbs` are. Working by halves keeps the shifts few.
fn to_integer(limbs: &[f64]) -> IBig {
    let (high, low) = limbs.split_at(limbs.len() / 2);
    if high.is_empty() {
        IBig::from(low[0] as i64)
    } else {
        (to_integer(high) << (low.len() * LIMB_BITS)) + to_integer(low)
    }
}

fn from_integer(mut rest: IBig, length: usize) -> Vec<f64> {
    let mut limbs = vec![0.0; BLOCK + length + BLOCK];
    for limb in limbs[BLOCK + 1..BLOCK + length].iter_mut().rev() {
        // Rounding to nearest leaves a limb within ±2²⁰.
        let above = (&rest + IBig::from(1 << (LIMB_BITS - 1))) >> LIMB_BITS;
        *limb = (rest - (&above << LIMB_BITS)).to_f64().value();
        rest = above;
    }
    limbs[BLOCK] = rest.to_f64().value();
    limbs
}

/// Adds the columns of a·b and of c·d, from column `first` on, to the two `sums`.
#[inline(always)]
fn convolve<S: Simd>(simd: S, pairs: [[&[f64]; 2]; 2], first: usize, sums: [&mut [f64]; 2]) {
    let [[a, b], [c, d]] = pairs;
    let blocks = sums.map(|sum| sum.as_chunks_mut::<BLOCK>().0);
    let [left_blocks, right_blocks] = blocks;
    for (block, (left, right)) in left_blocks.iter_mut().zip(right_blocks).enumerate() {
        let terms = first + BLOCK * (block + 1);
        let (left_low, left_high) = left.split_at_mut(8);
        let (right_low, right_high) = right.split_at_mut(8);
        let halves = [left_low, left_high, right_low, right_high];
        let mut totals = [f64x8::splat(simd, 0.0); 4];
        // Each limb of a multiplies a window of b that slides back by one, into the padding at the end.
        let a = &a[BLOCK..][..terms];
        let c = &c[BLOCK..][..terms];
        let b = b[1..][..terms + BLOCK - 1].windows(BLOCK).rev();
        let d = d[1..][..terms + BLOCK - 1].windows(BLOCK).rev();
        for ((a, b), (c, d)) in a.iter().zip(b).zip(c.iter().zip(d)) {
            totals[0] = f64x8::from_slice(simd, &b[..8]).mul_add(*a, totals[0]);
            totals[1] = f64x8::from_slice(simd, &b[8..]).mul_add(*a, totals[1]);
            totals[2] = f64x8::from_slice(simd, &d[..8]).mul_add(*c, totals[2]);
            totals[3] = f64x8::from_slice(simd, &d[8..]).mul_add(*c, totals[3]);
        }
        for (half, total) in halves.into_iter().zip(totals) {
            (f64x8::from_slice(simd, half) + total).store_slice(half);
        }
    }
}

/// Adds two products to `columns`, one to each part.
fn add_products(level: Level, pairs: [[&[f64]; 2]; 2], length: usize, columns: &mut Number) {
    let [re, im] = columns.each_mut().map(|part| &mut part[BLOCK..][..length.next_multiple_of(BLOCK)]);
    if length < PARALLEL_LIMBS {
        return dispatch!(level, simd => convolve(simd, pairs, 0, [re, im]));
    }
    // Column k has k terms, so the work halves at 1/√2.
    let middle = length * 7 / 10 / BLOCK * BLOCK;
    let (re, late_re) = re.split_at_mut(middle);
    let (im, late_im) = im.split_at_mut(middle);
    rayon::join(
        || dispatch!(level, simd => convolve(simd, pairs, middle, [late_re, late_im])),
        || dispatch!(level, simd => convolve(simd, pairs, 0, [re, im])),
    );
}

/// One round of carries. Two bring every limb but the whole part back to about ±2²⁰.
#[inline(always)]
fn carry(from: &[f64], to: &mut [f64]) {
    let carry_from = |column: f64| (column * (1.0 / BASE)).round_ties_even();
    for (limb, (own, next)) in to.iter_mut().zip(from.iter().zip(&from[1..])) {
        *limb = own - carry_from(*own) * BASE + carry_from(*next);
    }
    to[0] = from[0] + carry_from(from[1]);
}

impl Limbs {
    pub(super) fn new(z: &Big, c: &Big, max_bits: usize) -> Self {
        let length = limbs_for(max_bits);
        let [z, c] = [z, c].map(|value| value.parts((length - 1) * LIMB_BITS).map(|part| from_integer(part, length)));
        let zeros = || [(); 2].map(|()| vec![0.0; z[0].len()]);
        Self { level: Level::new(), length, base: zeros(), operands: zeros(), columns: zeros(), z, c }
    }

    /// Sets z to the columns, after two rounds of carries.
    #[inline(always)]
    fn carry_into_z(&mut self, length: usize) {
        for part in 0..2 {
            let columns = &mut self.columns[part][BLOCK..];
            let carried_once = &mut self.operands[part][BLOCK..];
            columns[length] = 0.0;
            carried_once[length] = 0.0;
            carry(&columns[..=length], &mut carried_once[..length]);
            carry(&carried_once[..=length], &mut self.z[part][BLOCK..][..length]);
        }
    }

    /// Starts the columns at c if this product is the step's last, or else at zero.
    fn start_columns(&mut self, length: usize, is_last: bool) {
        for (columns, c) in self.columns.iter_mut().zip(&self.c) {
            let used = BLOCK..BLOCK + length;
            if is_last { columns[used.clone()].copy_from_slice(&c[used]) } else { columns[used].fill(0.0) }
        }
    }

    /// z ← z^`power` + c, by squaring and multiplying.
    pub(super) fn step(&mut self, power: u32, bits: usize) {
        let length = limbs_for(bits).min(self.c[0].len() - 2 * BLOCK);
        if !power.is_power_of_two() {
            self.base.clone_from(&self.z);
        }
        let level = self.level;
        dispatch!(level, _ => for bit in (0..power.ilog2()).rev() {
            let multiplies = power >> bit & 1 == 1;
            self.start_columns(length, bit == 0 && !multiplies);

            // z² = (re + im)·(re − im) + i·(2·re)·im.
            let [re, im] = &mut self.z;
            let [sum, difference] = &mut self.operands;
            let used = BLOCK + length.next_multiple_of(BLOCK);
            let inputs = re[..used].iter_mut().zip(&*im);
            let outputs = sum.iter_mut().zip(difference.iter_mut());
            for ((re, im), (sum, difference)) in inputs.zip(outputs) {
                *sum = *re + im;
                *difference = *re - im;
                *re *= 2.0;
            }
            add_products(level, [[sum, difference], [re, im]], length, &mut self.columns);
            self.carry_into_z(length);
            self.set_length(length);

            if multiplies {
                self.start_columns(length, bit == 0);
                let [re, im] = &self.z;
                let [base_re, base_im] = &self.base;
                let [negated, _] = &mut self.operands;
                negated.iter_mut().zip(&im[..used]).for_each(|(negated, im)| *negated = -im);
                add_products(level, [[re, base_re], [re, base_im]], length, &mut self.columns);
                add_products(level, [[negated, base_im], [im, base_re]], length, &mut self.columns);
                self.carry_into_z(length);
            }
        });
    }

    /// Shortens or lengthens z to `length` limbs, and zeroes any that fall out of use.
    fn set_length(&mut self, length: usize) {
        self.z.iter_mut().for_each(|part| part[BLOCK + length..BLOCK + length.max(self.length)].fill(0.0));
        self.length = length;
    }

    pub(super) fn exact(&self) -> Big {
        let parts = self.z.each_ref().map(|part| to_integer(&part[BLOCK..][..self.length]));
        Big::from_parts(parts, (self.length - 1) * LIMB_BITS)
    }

    /// z, rounded from its first four limbs that matter.
    pub(super) fn point(&self) -> FloatExp {
        let [re, im] = self.z.each_ref().map(|part| &part[BLOCK..]);
        let first = (0..self.length).find(|index| re[*index] != 0.0 || im[*index] != 0.0).unwrap_or(0);
        let leading =
            |limbs: &[f64]| limbs[first..first + 4].iter().rev().fold(0.0, |sum, limb| sum * (1.0 / BASE) + limb);
        FloatExp::new(Complex64::new(leading(re), leading(im)), -((first * LIMB_BITS) as i32))
    }
}
