//! Finds the nuclei in a view, from the lowest period up, by ball arithmetic on a quadtree.
//!
//! Each square of the tree is enclosed in a disc of radius r. Over that disc, zₙ = z + ∂c·δ + E, where
//! δ is the offset from the centre and a bound on the remainder E is carried along with the orbit. A nucleus
//! of period n can lie there only if |z| ≤ |∂c|·r + E. If that holds and zₙ is nearly linear, the disc has
//! at most one, which Newton's method finds; otherwise the square is split in four. Always working on
//! the square that has taken the fewest steps gives the periods in order.

use super::reference::{PerturbedOrbit, Reference};
use super::{Component, Finder, bits_for};
use crate::monitor::Stage;
use crate::number::{Big, FloatExp};
use crate::{Error, Result};
use glam::{DMat2, DVec2};
use num_complex::Complex64;
use std::collections::BTreeMap;

/// The smallest square, as a fraction of the view's height.
const MIN_SQUARE: f64 = 1.0 / (1 << 24) as f64;
/// The search ends once it has made this many squares.
const MAX_SQUARES: usize = 200_000;

/// A square of the view, and the orbit of the disc around it. Lengths are in pixels.
struct Square {
    centre: DVec2,
    half_side: f64,
    /// Lower periods have been dealt with.
    min_period: u32,
    orbit: PerturbedOrbit,
    /// The bound on E.
    remainder: FloatExp,
    /// A bound over the disc on |∂zₙ/∂z₁|. Once it is tiny, the whole disc is interior.
    expansion: FloatExp,
}

/// A nucleus that has been located to a tiny fraction of the view, but not to full precision.
#[derive(Clone, Copy)]
pub(crate) struct NucleusEstimate {
    pub period: u32,
    pub position: DVec2,
}

pub(crate) struct NucleusSearch<'a> {
    finder: Finder<'a>,
    reference: Reference,
    pixel: FloatExp,
    transform: DMat2,
    half_size: DVec2,
    /// A priority queue, ordered by the steps taken and then first in, first out.
    squares: BTreeMap<(u32, usize), Square>,
    times_queued: usize,
    squares_made: usize,
    /// The positions of the nuclei returned so far.
    reported: Vec<DVec2>,
}

impl<'a> NucleusSearch<'a> {
    pub fn new(finder: &Finder<'a>) -> Result<Self> {
        let power = finder.parameter_power("period labels")?;
        let (view, _) = finder.scene.view().flat().flattened();
        let centre = Big::from_decimal(&view.centre, bits_for(view.pixel()) + 32);
        let half_size = view.size.as_dvec2() / 2.0;
        let mut search = Self {
            finder: *finder,
            reference: Reference::new(centre, power),
            pixel: view.pixel(),
            transform: view.transform,
            half_size,
            squares: BTreeMap::new(),
            times_queued: 0,
            squares_made: 0,
            reported: Vec::new(),
        };
        search.add(DVec2::ZERO, half_size.max_element(), 1);
        Ok(search)
    }

    fn offset(&self, position: DVec2) -> FloatExp {
        let transformed = self.transform * position;
        self.pixel * Complex64::new(transformed.x, transformed.y)
    }

    pub fn parameter(&self, estimate: NucleusEstimate) -> Big {
        self.reference.c.moved(self.offset(estimate.position))
    }

    /// Queues a new square, unless it is outside the view or too small.
    fn add(&mut self, centre: DVec2, half_side: f64, min_period: u32) {
        let overlaps_view = (centre.abs() - half_side).cmplt(self.half_size).all();
        if overlaps_view && half_side > MIN_SQUARE * self.half_size.y {
            let orbit = PerturbedOrbit::new(self.offset(centre));
            self.squares_made += 1;
            self.queue(Square {
                centre,
                half_side,
                min_period,
                orbit,
                remainder: FloatExp::ZERO,
                expansion: FloatExp::ONE,
            });
        }
    }

    fn queue(&mut self, square: Square) {
        self.times_queued += 1;
        self.squares.insert((square.orbit.steps, self.times_queued), square);
    }

    /// |∂c|·r: the radius of the disc's image, leaving out the remainder.
    fn linear_radius(&self, square: &Square) -> FloatExp {
        let diagonals = [DVec2::ONE, DVec2::ONE.perp()].map(|corner| (self.transform * corner).length());
        (square.orbit.dz_dc * self.pixel).abs() * (square.half_side * diagonals[0].max(diagonals[1]))
    }

    /// Whether the disc's image, which has this radius, contains 0 at a period that is still to be searched.
    fn may_hold_nucleus(square: &Square, radius: FloatExp) -> bool {
        square.orbit.steps >= square.min_period && !square.orbit.z.exceeds(radius)
    }

    /// Iterates until the square may hold a nucleus, or for a batch of steps so that others get their turn.
    /// Returns false if it can hold no more nuclei.
    fn advance(&mut self, square: &mut Square) -> Result<bool> {
        let power = self.reference.power;
        let degree = f64::from(power);
        let batch_end = square.orbit.steps + square.orbit.steps / 4 + 64;
        let mut radius = self.linear_radius(square) + square.remainder;
        let mut modulus = square.orbit.z.abs();
        while square.orbit.steps < self.finder.limit() {
            // Taylor's theorem bounds what this step adds to the remainder.
            let max_modulus = modulus + radius;
            let second_order = max_modulus.powu(power - 2) * radius * radius * (degree * (degree - 1.0) / 2.0);
            square.remainder = square.remainder * modulus.powu(power - 1) * degree + second_order;
            if square.orbit.steps > 0 {
                square.expansion = square.expansion * max_modulus.powu(power - 1) * degree;
            }
            self.finder.check_cancelled(square.orbit.steps, 0)?;
            self.reference.advance(&mut square.orbit, &self.finder)?;
            radius = self.linear_radius(square) + square.remainder;
            modulus = square.orbit.z.abs();

            let has_all_escaped = modulus.exceeds(radius + FloatExp::ONE * 2.0);
            let is_all_interior = square.expansion.exponent < -24;
            if has_all_escaped || is_all_interior {
                return Ok(false);
            }
            if Self::may_hold_nucleus(square, radius) || square.orbit.steps >= batch_end {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Newton's method from the square's centre. `None` if it strays from the square or does not converge.
    fn locate(&mut self, square: &Square) -> Result<Option<DVec2>> {
        let mut position = square.centre;
        let mut orbit = square.orbit;
        for _ in 0..12 {
            let step = (orbit.z / (orbit.dz_dc * self.pixel)).to_complex();
            let step = self.transform.inverse() * DVec2::new(step.re, step.im);
            position -= step;
            if position.distance(square.centre) > 4.0 * square.half_side {
                break;
            }
            if step.length() < MIN_SQUARE * self.half_size.y / 4096.0 {
                return Ok(Some(position));
            }
            orbit = self.reference.follow(self.offset(position), square.orbit.steps, &self.finder)?;
        }
        Ok(None)
    }

    /// Replaces a square with its four quarters, whose orbits start again.
    fn split(&mut self, square: &Square) {
        let half_side = square.half_side / 2.0;
        for corner in [(-1.0, 1.0), (1.0, 1.0), (-1.0, -1.0), (1.0, -1.0)] {
            self.add(square.centre + DVec2::from(corner) * half_side, half_side, square.orbit.steps);
        }
    }

    /// Neighbouring discs overlap, and a nucleus turns up again at each multiple of its period.
    fn is_new_and_in_view(&self, position: DVec2) -> bool {
        let tolerance = MIN_SQUARE * self.half_size.y / 64.0;
        let is_in_view = position.abs().cmple(self.half_size).all();
        is_in_view && self.reported.iter().all(|reported| reported.distance(position) > tolerance)
    }

    /// The nucleus of the next lowest period.
    pub fn next(&mut self) -> Result<Option<NucleusEstimate>> {
        while self.squares_made < MAX_SQUARES
            && let Some(((period, _), mut square)) = self.squares.pop_first()
        {
            let done = f64::from(period).ln_1p() / f64::from(self.finder.limit()).ln_1p();
            self.finder.progress(Stage::Periods).report(done)?;
            let linear_radius = self.linear_radius(&square);
            let mut found = None;
            if Self::may_hold_nucleus(&square, linear_radius + square.remainder) {
                let is_nearly_linear = linear_radius.exceeds(square.remainder * 4.0);
                if is_nearly_linear {
                    found = self.locate(&square)?;
                }
                if found.is_none() {
                    self.split(&square);
                    continue;
                }
            }
            if self.advance(&mut square)? {
                self.queue(square);
            }
            if let Some(position) = found
                && self.is_new_and_in_view(position)
            {
                self.reported.push(position);
                return Ok(Some(NucleusEstimate { period, position }));
            }
        }
        Ok(None)
    }

    /// Refines an estimate to full precision.
    pub fn component(&self, estimate: NucleusEstimate) -> Result<Component> {
        self.finder.nucleus_from(&self.parameter(estimate), estimate.period)
    }

    /// The error for a view in which no `what` turned up.
    pub fn not_found(&self, what: &str) -> Error {
        Error::NotFound(format!(
            "no {what} was found in this view, up to period {}; centre on the set's edge, zoom out, or raise the iteration limit",
            self.finder.limit()
        ))
    }

    fn first(&mut self) -> Result<NucleusEstimate> {
        self.next()?.ok_or_else(|| self.not_found("nucleus"))
    }
}

impl Finder<'_> {
    /// The lowest period of any nucleus in the view. For formulas other than z^p + c with a whole power, it is
    /// the lowest that the orbit of the centre leads to.
    pub fn lowest_period(&self) -> Result<u32> {
        if self.needs_jacobians() {
            return Ok(self.formula_component()?.period);
        }
        Ok(NucleusSearch::new(self)?.first()?.period)
    }

    /// The component of the lowest period in the view.
    pub fn lowest_component(&self) -> Result<Component> {
        if self.needs_jacobians() {
            return self.formula_component();
        }
        let mut search = NucleusSearch::new(self)?;
        let estimate = search.first()?;
        search.component(estimate)
    }
}
