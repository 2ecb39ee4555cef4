//! Rational angles as repeating binary expansions.

use super::{Fraction, MAX_ANGLE_DIGITS};
use crate::error::quoted;
use crate::{Error, Result};
use dashu_int::UBig;
use dashu_int::ops::BitTest;
use std::fmt;
use std::str::FromStr;

/// A rational external angle in turns, read from `1/7`, `.(001)` or `.011(100)` and printed in binary.
///
/// `.0(1)` and `.1(0)` are the same fraction but different angles, since tuning tells them apart.
///
/// ```
/// let angle: mandelscope::analysis::Angle = "9/56".parse().unwrap();
/// assert_eq!((angle.to_string().as_str(), angle.preperiod(), angle.period()), (".001(010)", 3, 3));
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(web, derive(serde::Serialize, serde::Deserialize))]
pub struct Angle {
    /// The preperiodic digits.
    pub(crate) head: Vec<bool>,
    /// The repeating digits. Never empty.
    pub(crate) cycle: Vec<bool>,
}

fn too_long() -> String {
    format!("its binary expansion is past the limit of {MAX_ANGLE_DIGITS} digits; choose a shorter period")
}

/// The whole number with these binary digits, the most significant first.
fn value(digits: &[bool]) -> UBig {
    let mut value = UBig::ZERO;
    for (index, digit) in digits.iter().enumerate() {
        if *digit {
            value.set_bit(digits.len() - 1 - index);
        }
    }
    value
}

/// The digits as a string of 0 and 1.
pub(crate) fn binary(digits: &[bool]) -> String {
    digits.iter().map(|digit| if *digit { '1' } else { '0' }).collect()
}

/// The length of the shortest block whose repeats make `cycle`.
pub(crate) fn shortest_block<T: PartialEq>(cycle: &[T]) -> usize {
    let length = cycle.len();
    (1..length)
        .find(|block| length.is_multiple_of(*block) && cycle[*block..] == cycle[..length - block])
        .unwrap_or(length)
}

impl Angle {
    /// The shortest way to write `.head(cycle)`.
    pub(crate) fn new(mut head: Vec<bool>, mut cycle: Vec<bool>) -> Self {
        cycle.truncate(shortest_block(&cycle));
        // Digits at the end of the head that match the end of the cycle belong to the cycle.
        let shared = head.iter().rev().zip(cycle.iter().rev().cycle()).take_while(|(a, b)| a == b).count();
        head.truncate(head.len() - shared);
        let rotation = shared % cycle.len();
        cycle.rotate_right(rotation);
        Self { head, cycle }
    }

    /// `numerator` / (2^`period` − 1).
    pub(crate) fn repeating(numerator: &UBig, period: usize) -> Self {
        Self::new(Vec::new(), (0..period).rev().map(|place| numerator.bit(place)).collect())
    }

    /// Refuses an expansion of this many digits if it is too long.
    pub(crate) fn check_length(digits: usize) -> Result<()> {
        if digits > MAX_ANGLE_DIGITS { Err(Error::invalid("ANGLE", too_long())) } else { Ok(()) }
    }

    /// Long division in binary, until the remainder repeats.
    fn expand(Fraction { numerator, denominator }: &Fraction) -> std::result::Result<Self, String> {
        let preperiod = denominator.trailing_zeros().unwrap_or_default();
        let mut rest = numerator.clone();
        let mut digits = Vec::new();
        let mut cycle_start = None;
        while digits.len() < MAX_ANGLE_DIGITS && denominator.bit_len() <= MAX_ANGLE_DIGITS {
            if digits.len() == preperiod {
                cycle_start = Some(rest.clone());
            }
            rest <<= 1;
            let digit = rest >= *denominator;
            if digit {
                rest -= denominator;
            }
            digits.push(digit);
            if cycle_start.as_ref() == Some(&rest) {
                let cycle = digits.split_off(preperiod);
                return Ok(Self::new(digits, cycle));
            }
        }
        Err(too_long())
    }

    pub(crate) fn parse(text: &str) -> std::result::Result<Self, String> {
        let text = text.trim();
        let malformed = || format!("{} is not an angle from 0 to 1, such as 1/7, .(001) or .011(100)", quoted(text));
        // 0.01 could be meant as decimal, so only a bare point or a cycle announces binary.
        let after_zero = text.strip_prefix("0.").filter(|rest| rest.contains('('));
        let Some(expansion) = text.strip_prefix('.').or(after_zero) else {
            return if text.contains('.') { Err(malformed()) } else { Self::expand(&Fraction::parse(text)?) };
        };
        let (head, cycle) = expansion.strip_suffix(')').and_then(|it| it.split_once('(')).unwrap_or((expansion, "0"));
        if expansion.is_empty() || cycle.is_empty() || !head.chars().chain(cycle.chars()).all(|it| "01".contains(it)) {
            return Err(malformed());
        }
        if head.len() + cycle.len() > MAX_ANGLE_DIGITS {
            return Err(too_long());
        }
        let [head, cycle] = [head, cycle].map(|digits| digits.bytes().map(|digit| digit == b'1').collect());
        Ok(Self::new(head, cycle))
    }

    /// How many digits come before the repeating block.
    pub fn preperiod(&self) -> usize {
        self.head.len()
    }

    /// The length of the repeating block.
    pub fn period(&self) -> usize {
        self.cycle.len()
    }

    /// The exact value.
    pub fn fraction(&self) -> Fraction {
        // A repeating block is worth its value over 2^period − 1.
        let ones = (UBig::ONE << self.period()) - 1u8;
        Fraction::new(value(&self.head) * &ones + value(&self.cycle), ones << self.preperiod())
    }

    /// The digit `place` places after the first.
    pub(crate) fn digit(&self, place: usize) -> bool {
        self.head.get(place).copied().unwrap_or_else(|| self.cycle[(place - self.head.len()) % self.cycle.len()])
    }

    /// The angle after some doublings, in radians.
    pub(crate) fn radians_after(&self, doublings: usize) -> f64 {
        let places = (doublings..doublings + 64).rev();
        std::f64::consts::TAU * places.fold(0.0, |rest, place| (rest + f64::from(self.digit(place))) / 2.0)
    }
}

impl FromStr for Angle {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        Self::parse(text).map_err(|reason| Error::invalid("ANGLE", reason))
    }
}

impl fmt::Display for Angle {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, ".{}({})", binary(&self.head), binary(&self.cycle))
    }
}
