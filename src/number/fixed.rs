//! An orbit in complex fixed point of any length. It takes whichever of three representations is
//! the fastest for its length and power.

use super::limbs::{Limbs, MAX_LIMB_BITS};
use super::words::{MAX_WORD_BITS, Words};
use super::{Big, FloatExp};

#[derive(Clone)]
#[cfg_attr(web, derive(serde::Serialize, serde::Deserialize))]
enum Representation {
    /// Machine words, for short numbers and the power 2.
    Words(Box<Words>),
    /// Schoolbook products in SIMD.
    Limbs(Box<Limbs>),
    /// Big integers, whose products are subquadratic and whose whole part has no bound.
    Integers(Big),
}

/// The orbit of z under z ← z^p + c.
#[derive(Clone)]
#[cfg_attr(web, derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct FixedOrbit {
    z: Representation,
    c: Big,
    power: u32,
    /// z, rounded.
    point: FloatExp,
    /// The largest |z|² whose power the first two representations hold exactly.
    max_norm: f64,
}

impl FixedOrbit {
    /// A step keeps at most as many bits as the longer of `z` and `c` has.
    pub fn new(z: &Big, c: &Big, power: u32) -> Self {
        let bits = z.bits().max(c.bits());
        let max_norm = (32.0 / f64::from(power)).exp2().min(16.0);
        let is_small = [z, c].iter().all(|value| value.to_floatexp().to_complex().norm_sqr() <= max_norm);
        let representation = if is_small && power == 2 && bits <= MAX_WORD_BITS {
            Representation::Words(Box::new(Words::new(z, c)))
        } else if is_small && bits <= MAX_LIMB_BITS {
            Representation::Limbs(Box::new(Limbs::new(z, c, bits)))
        } else {
            Representation::Integers(z.clone())
        };
        Self { z: representation, c: c.clone().with_bits(bits), power, point: z.to_floatexp(), max_norm }
    }

    /// One step, with all the bits.
    pub fn step(&mut self) {
        self.step_rounded(usize::MAX);
    }

    /// One step, rounded to about `bits` after the point.
    pub fn step_rounded(&mut self, bits: usize) {
        let bits = bits.min(self.c.bits());
        if !matches!(self.z, Representation::Integers(_)) && self.point.to_complex().norm_sqr() > self.max_norm {
            self.z = Representation::Integers(self.exact());
        }
        self.point = match &mut self.z {
            Representation::Words(words) => {
                words.step(bits);
                words.point()
            }
            Representation::Limbs(limbs) => {
                limbs.step(self.power, bits);
                limbs.point()
            }
            Representation::Integers(z) => {
                let extended = z.clone().with_bits(bits.max(z.bits()));
                *z = extended.step(self.power, &self.c.clone().with_bits(bits)).with_bits(bits);
                z.to_floatexp()
            }
        };
    }

    /// The current z, rounded.
    pub fn point(&self) -> FloatExp {
        self.point
    }

    /// The current z, with as many bits as c.
    pub fn exact(&self) -> Big {
        let z = match &self.z {
            Representation::Words(words) => words.exact(),
            Representation::Limbs(limbs) => limbs.exact(),
            Representation::Integers(z) => z.clone(),
        };
        z.with_bits(self.c.bits())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::number::DecimalComplex;

    /// A chaotic orbit magnifies the last bit's error at a known rate, so agreeing for that long
    /// shows that every bit is carried.
    #[test]
    fn every_representation_agrees_with_plain_integers_for_as_long_as_its_bits_last() {
        // Each start is the repelling fixed point ±1 ± i, nudged in its last digits.
        for (power, z, c) in [
            (2, ("1", "1"), ("1", "-1")),
            (2, ("-1", "-1"), ("-1", "-3")),
            (3, ("1", "1"), ("3", "-1")),
            (7, ("1", "1"), ("-7", "9")),
        ] {
            for digits in (9..460).step_by(15).chain([700, 6000]) {
                let bits = digits * 10 / 3 + 70;
                let big = |re: &str, im: &str| {
                    Big::from_decimal(&DecimalComplex { re: re.parse().unwrap(), im: im.parse().unwrap() }, bits)
                };
                let (start, c) = (big(&format!("{}.{}7", z.0, "0".repeat(digits)), z.1), big(c.0, c.1));
                let mut orbit = FixedOrbit::new(&start, &c, power);
                let mut plain = start.with_bits(bits + 200);
                let mut steps = 0;
                while plain.to_floatexp().exponent < 4 {
                    orbit.step();
                    plain = plain.step(power, &c);
                    steps += 1;
                }
                let growth = f64::from(power) * 2f64.sqrt().powi(power as i32 - 1);
                assert!(f64::from(steps) > digits as f64 / growth.log10() - 6.0, "{steps} steps");
                for got in [orbit.point(), orbit.exact().to_floatexp()] {
                    let error = (got - plain.to_floatexp()) / plain.to_floatexp();
                    assert!(error.log2() < -45.0, "power {power}, {digits} digits");
                }
            }
        }
    }

    #[test]
    fn a_point_near_zero_keeps_its_precision_and_sign() {
        for power in [2, 3] {
            for exponent in (-1400..0).step_by(7) {
                let c = FloatExp::new(num_complex::Complex64::new(-1.3, 0.7), exponent);
                let mut orbit = FixedOrbit::new(&Big::default(), &Big::from_floatexp(c, 1500), power);
                orbit.step();
                assert!(((orbit.point() - c) / c).log2() < -50.0, "power {power} at {exponent}");
            }
        }
    }
}
