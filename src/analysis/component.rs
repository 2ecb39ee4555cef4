//! A hyperbolic component: a minibrot's body, or a bulb.

use super::point::{Point, length_text};
use crate::number::{Big, FloatExp, Fraction};
use crate::scene::transform_text;
use crate::{Error, Result, Scene};
use glam::DMat2;
use num_complex::Complex64;
use std::fmt;

/// Which outline a component has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Shape {
    /// The body of a minibrot.
    Cardioid,
    /// A bulb on another component.
    Circle,
}

impl fmt::Display for Shape {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(if *self == Self::Cardioid { "cardioid" } else { "circle" })
    }
}

/// A region whose orbits are attracted to a cycle of one period. Lengths are decimal text.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(web, derive(serde::Serialize, serde::Deserialize))]
pub struct Component {
    pub(super) nucleus: Point,
    pub(super) period: u32,
    pub(super) power: u32,
    /// The complex size estimate: multiplying by it scales and rotates the whole set onto this copy.
    pub(crate) size: FloatExp,
    /// The stretch that unskews it, if the formula does not keep shapes. Then `size` is real.
    pub(crate) skew: Option<DMat2>,
    pub(super) domain: Option<FloatExp>,
    pub(super) shape: Option<Complex64>,
    pub(super) size_text: String,
    pub(super) domain_text: Option<String>,
}

impl Component {
    /// The parameter whose cycle passes through 0.
    pub fn nucleus(&self) -> &Point {
        &self.nucleus
    }

    /// The length of the cycle.
    pub fn period(&self) -> u32 {
        self.period
    }

    /// Its scale beside the whole set. For a circle this is about the diameter.
    pub fn size(&self) -> &str {
        &self.size_text
    }

    /// How far it is turned from the whole set, in radians anticlockwise; 0 if it has a [`transform`](Self::transform).
    pub fn orientation(&self) -> f64 {
        // Adding zero keeps the sign of a zero from choosing between π and −π.
        (self.size.mantissa.im + 0.0).atan2(self.size.mantissa.re)
    }

    /// The scene's `transform` that unskews it at a rotation of 0, if the formula does not keep shapes.
    pub fn transform(&self) -> Option<String> {
        Some(transform_text(Scene::default().view().with_skew(self.skew?).transform))
    }

    /// A complex number near 0 for a cardioid and near 1 for a circle; `None` except for z² + c.
    pub fn shape_estimate(&self) -> Option<[f64; 2]> {
        self.shape.map(|estimate| [estimate.re, estimate.im])
    }

    /// `None` except for z² + c.
    pub fn shape(&self) -> Option<Shape> {
        self.shape.map(|estimate| if estimate.re < 0.5 { Shape::Cardioid } else { Shape::Circle })
    }

    /// The radius of its atom domain, where |z| is least at its period. Period 1's has no bound.
    pub fn domain_size(&self) -> Option<&str> {
        self.domain_text.as_deref()
    }

    /// The estimated size of the bulb at the internal angle p/q: size / q², times sin(πp/q) on a cardioid.
    pub fn child_size(&self, turn: &Fraction) -> Result<String> {
        let shape = self.shape().ok_or_else(|| Error::invalid("power", "child sizes need power 2"))?;
        if !turn.is_proper() {
            return Err(Error::invalid("turn", "no bulb grows at the root; give a fraction between 0 and 1"));
        }
        let q = Big::whole(turn.denominator.clone()).to_floatexp();
        let nearer_end = (&turn.denominator - &turn.numerator).min(turn.numerator.clone());
        let angle = Big::whole(nearer_end).to_floatexp() / q * std::f64::consts::PI;
        // The estimates are from the *Mandelbook*, "Child Sizes". A tiny angle is its own sine, and may underflow f64.
        let sine = if angle.exponent < -30 { angle } else { angle.to_complex().sin().into() };
        let shape_factor = if shape == Shape::Cardioid { sine } else { FloatExp::ONE };
        Ok(length_text(self.size / (q * q) * shape_factor))
    }

    /// Within this distance of the root, there is no room for another component of the same period.
    pub(super) fn clearance(&self) -> FloatExp {
        let by_size = self.size * 0.5;
        let by_domain = self.domain.unwrap_or(FloatExp::ZERO) * 0.125;
        if by_domain.exceeds(by_size) { by_domain } else { by_size }
    }
}
