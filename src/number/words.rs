//! Short fixed point as 64-bit *words* in two's complement, the least significant first, for z ← z² + c.
//!
//! The step is compiled once for each length, so that its loops are unrolled and nothing is allocated.
//! It takes three squares, which each need half the word products that a multiplication does.

use super::{Big, FloatExp};
use dashu_int::IBig;
use num_complex::Complex64;

/// The bits before the point, the sign included. They hold (re + im)² for any |z| up to 4.
const WHOLE_BITS: usize = 8;
/// A square leaves out its low columns, which spoils up to this many of its last bits.
const GUARD_BITS: usize = 16;
const MAX_WORDS: usize = 24;
/// Beyond this, products in SIMD are the faster.
pub(super) const MAX_WORD_BITS: usize = 64 * MAX_WORDS - WHOLE_BITS - GUARD_BITS;
const FRACTION_BITS: usize = 64 * MAX_WORDS - WHOLE_BITS;

/// The real and imaginary words. A shorter number uses the last of them.
type Number = [[u64; MAX_WORDS]; 2];

/// An orbit under z ← z² + c, for as long as |z| and |c| are at most 4.
#[derive(Clone)]
#[cfg_attr(web, derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Words {
    z: Number,
    c: Number,
}

fn from_big(value: &Big) -> Number {
    value.parts(FRACTION_BITS).map(|part| {
        let mut bytes = part.to_le_bytes().into_vec();
        bytes.resize(8 * MAX_WORDS, if part < IBig::ZERO { 0xff } else { 0 });
        std::array::from_fn(|index| u64::from_le_bytes(bytes.as_chunks().0[index]))
    })
}

fn add<const N: usize>(a: &[u64; N], b: &[u64; N]) -> [u64; N] {
    let mut sum = [0; N];
    let mut carry = false;
    for index in 0..N {
        (sum[index], carry) = a[index].carrying_add(b[index], carry);
    }
    sum
}

fn subtract<const N: usize>(a: &[u64; N], b: &[u64; N]) -> [u64; N] {
    let mut difference = [0; N];
    let mut borrow = false;
    for index in 0..N {
        (difference[index], borrow) = a[index].borrowing_sub(b[index], borrow);
    }
    difference
}

/// A sum of word products, in three words.
#[derive(Clone, Copy, Default)]
struct Column {
    low: u128,
    high: u64,
}

impl Column {
    fn plus(self, low: u128, high: u64) -> Self {
        let (low, carry) = self.low.overflowing_add(low);
        Self { low, high: self.high.wrapping_add(high).wrapping_add(carry.into()) }
    }
}

/// The leading half of the square, a column at a time. Column k is the sum of a\[i\]·a\[k − i\].
#[inline(never)]
fn square<const N: usize>(signed: &[u64; N]) -> [u64; N] {
    // Flipping the bits negates a number, to within its last bit.
    let sign = (signed[N - 1].cast_signed() >> 63).cast_unsigned();
    let a = signed.map(|word| word ^ sign);
    let product = |i: usize, j: usize| u128::from(a[i]) * u128::from(a[j]);

    let mut words = [0; N];
    let mut carry = 0;
    // Column N − 1 + `first` pairs the words from `first` on, from the outside in.
    for (first, word) in words.iter_mut().enumerate() {
        let terms = N - first;
        let half = (0..terms / 2).fold(Column::default(), |sum, step| sum.plus(product(first + step, N - 1 - step), 0));
        let mut column = half.plus(half.low, half.high).plus(carry, 0);
        if terms % 2 == 1 {
            column = column.plus(product(first + terms / 2, first + terms / 2), 0);
        }
        *word = column.low as u64;
        carry = column.low >> 64 | u128::from(column.high) << 64;
    }
    // The product has twice the whole bits, so it is shifted back.
    std::array::from_fn(|index| {
        let above = if index + 1 < N { words[index + 1] } else { carry as u64 };
        above << WHOLE_BITS | words[index] >> (64 - WHOLE_BITS)
    })
}

impl Words {
    pub(super) fn new(z: &Big, c: &Big) -> Self {
        Self { z: from_big(z), c: from_big(c) }
    }

    /// One step in `N` words. Those below them are left as they are, which is no worse than rounding.
    fn step_in<const N: usize>(&mut self) {
        let leading = |words: &[u64; MAX_WORDS]| std::array::from_fn::<u64, N, _>(|at| words[MAX_WORDS - N + at]);
        let [re, im] = [leading(&self.z[0]), leading(&self.z[1])];
        let [re_squared, im_squared, sum_squared] = [square(&re), square(&im), square(&add(&re, &im))];
        let re = add(&subtract(&re_squared, &im_squared), &leading(&self.c[0]));
        let im = add(&subtract(&sum_squared, &add(&re_squared, &im_squared)), &leading(&self.c[1]));
        self.z[0][MAX_WORDS - N..].copy_from_slice(&re);
        self.z[1][MAX_WORDS - N..].copy_from_slice(&im);
    }

    /// One step, with at least `bits` after the point.
    pub(super) fn step(&mut self, bits: usize) {
        match (bits + WHOLE_BITS + GUARD_BITS).div_ceil(64) {
            ..=2 => self.step_in::<2>(),
            3 => self.step_in::<3>(),
            4 => self.step_in::<4>(),
            5 => self.step_in::<5>(),
            6 => self.step_in::<6>(),
            7 => self.step_in::<7>(),
            8 => self.step_in::<8>(),
            9..=10 => self.step_in::<10>(),
            11..=12 => self.step_in::<12>(),
            13..=14 => self.step_in::<14>(),
            15..=16 => self.step_in::<16>(),
            17..=20 => self.step_in::<20>(),
            _ => self.step_in::<MAX_WORDS>(),
        }
    }

    /// z, rounded from its first two words that matter.
    pub(super) fn point(&self) -> FloatExp {
        let only_extends_sign =
            |words: &[u64; MAX_WORDS], at: usize| words[at].cast_signed() == words[at - 1].cast_signed() >> 63;
        let matters = |at: &usize| !self.z.iter().all(|words| only_extends_sign(words, *at));
        let top = (2..MAX_WORDS).rfind(matters).unwrap_or(1);
        let [re, im] = self.z.each_ref().map(|words| {
            let fraction = (words[top - 1] >> 11).cast_signed() as f64 / (1u64 << 53) as f64;
            words[top].cast_signed() as f64 + fraction
        });
        FloatExp::new(Complex64::new(re, im), (64 * top) as i32 - FRACTION_BITS as i32)
    }

    pub(super) fn exact(&self) -> Big {
        let part = |words: [u64; MAX_WORDS]| IBig::from_le_bytes(words.map(u64::to_le_bytes).as_flattened());
        Big::from_parts(self.z.map(part), FRACTION_BITS)
    }
}
