//! Series approximation: a pixel's first iterations as one polynomial in δc.
//!
//! Until its first rebase, δ is a function of δc alone. A BLA step is linear in δc, and so ends long
//! before δ is large, while a power series holds until δ is a good part of Z:
//!
//! ```text
//! δ = a₁·u + a₂·u² + …, for u = δc / r in the unit disc
//! ```
//!
//! An iteration takes aₖ to 2Z·aₖ + Σ aᵢ·aₖ₋ᵢ, and adds r to a₁. The method is K. I. Martin's (see [`super`]).
//! Here all that the series drops is bounded over the whole disc, and it ends before that is worse than
//! the rounding of δc. So it serves any view.
//!
//! Only the power 2 has a series, and an orbit statistic needs the points in between. The `reference`
//! back end leaves this out, and so checks it.

use super::bla_merge::Bla;
use super::{ROUNDING_LOG2, ReferenceOrbit, Request};
use crate::number::{FloatExp, narrowed};
use glam::Vec2;

pub(crate) const SERIES_TERMS: usize = 8;
/// A series that holds for longer than this is given up, as BLA steps do well there.
const MAX_ITERATIONS: u32 = 4096;
/// It starts from a BLA step whose relative error is this many octaves below rounding.
const START_OCTAVES: i32 = 4;
/// Smaller terms are made zero, which keeps subnormal numbers out of the sums.
const NEGLIGIBLE_TERM: f64 = 1e-12;

#[cfg_attr(web, derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Series {
    /// The index on the reference orbit that it leads to, which is also the count there.
    pub index: u32,
    /// 1 / r.
    pub inverse_radius: FloatExp,
    /// δ is δc·2^`exponent` times the polynomial in u that has these coefficients, the constant first.
    pub terms: [Vec2; SERIES_TERMS],
    pub exponent: i32,
    /// A bound on log₂|dz/dz₁| there.
    pub contraction_log2: i32,
}

/// δ over the disc, at one index.
#[derive(Clone, Copy)]
struct Expansion {
    index: u32,
    terms: [FloatExp; SERIES_TERMS],
    /// Bounds on what the terms leave out, and on |dz/dz₁|.
    remainder: FloatExp,
    contraction: FloatExp,
}

fn sum(values: impl Iterator<Item = FloatExp>) -> FloatExp {
    values.fold(FloatExp::ZERO, |sum, value| sum + value)
}

impl Expansion {
    /// After the longest of `prefixes` that is linear over the disc, or at the orbit's start.
    fn first(prefixes: &[Bla], radius: FloatExp) -> Self {
        let error = |prefix: &Bla| (prefix.delta_error + prefix.delta_c_error) * radius;
        let linear = prefixes.iter().take_while(|prefix| error(prefix).exponent < ROUNDING_LOG2 - START_OCTAVES);
        let prefix = linear.last().copied().unwrap_or(Bla::identity());
        let mut terms = [FloatExp::ZERO; SERIES_TERMS];
        terms[0] = (prefix.a + prefix.b) * radius;
        let remainder = (prefix.a.abs() + prefix.b.abs()) * radius * error(&prefix);
        Self { index: prefix.length + 1, terms, remainder, contraction: prefix.a.abs() * 2.0 }
    }

    /// After the iteration from `point`, unless a pixel may have escaped there.
    fn next(&self, point: FloatExp, radius: FloatExp, stop_radius: f64) -> Option<Self> {
        let moduli = self.terms.map(FloatExp::abs);
        let largest_z = point.abs() + sum(moduli.into_iter()) + self.remainder;
        if largest_z.to_complex().re >= stop_radius {
            return None;
        }
        let square = |degree: usize| sum((0..degree).map(|one| self.terms[one] * self.terms[degree - 1 - one]));
        let mut terms: [FloatExp; SERIES_TERMS] =
            std::array::from_fn(|degree| point * self.terms[degree] * 2.0 + square(degree));
        terms[0] = terms[0] + radius;
        // The products in δ² whose degree is too high.
        let mut highest = FloatExp::ZERO;
        let dropped = sum(moduli.iter().zip(moduli.iter().rev()).map(|(low, high)| {
            highest = highest + *high;
            *low * highest
        }));
        let slope = largest_z * 2.0;
        let remainder = slope * self.remainder + dropped;
        Some(Self { index: self.index + 1, terms, remainder, contraction: slope * self.contraction })
    }

    /// Whether dδ/du stays within half of a₁, so that nothing cancels, and the remainder is below rounding.
    fn is_exact(&self) -> bool {
        let bend = sum((1..SERIES_TERMS).map(|degree| self.terms[degree].abs() * (degree + 1) as f64));
        let linear = self.terms[0];
        linear.exceeds(bend * 2.0) && linear.exceeds(self.remainder * 2f64.powi(-ROUNDING_LOG2))
    }
}

impl Series {
    /// The longest one that holds for the whole view, if that saves any iterations.
    pub(super) fn find(orbit: &ReferenceOrbit, prefixes: &[Bla], request: &Request) -> Option<Self> {
        if request.formula.power != 2.0 || request.formula.julia.is_some() {
            return None;
        }
        let radius = request.view.pixel().abs() * request.view.extent();
        let first = Expansion::first(prefixes, radius);
        let mut last = first;
        for point in orbit.points.points_from(first.index).take(orbit.last().saturating_sub(first.index) as usize) {
            let Some(next) = last.next(point, radius, request.stop_radius).filter(Expansion::is_exact) else { break };
            if next.index - first.index > MAX_ITERATIONS {
                return None;
            }
            last = next;
        }
        let terms = last.terms.map(|term| term / radius);
        let exponent = terms[0].exponent;
        let terms = terms.map(|term| term.scaled_to(exponent));
        (last.index > first.index).then(|| Self {
            index: last.index,
            inverse_radius: FloatExp::ONE / radius,
            terms: terms.map(|term| if term.norm() < NEGLIGIBLE_TERM { Vec2::ZERO } else { narrowed(term) }),
            exponent,
            contraction_log2: last.contraction.exponent + 1,
        })
    }

    /// Each term, with the same of dδ/dδc, the highest first.
    pub fn terms_and_slopes(&self) -> [[Vec2; 2]; SERIES_TERMS] {
        std::array::from_fn(|rank| {
            let degree = SERIES_TERMS - rank;
            [self.terms[degree - 1], self.terms[degree - 1] * degree as f32]
        })
    }
}
