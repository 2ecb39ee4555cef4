//! Equipotentials: the curves on which the potential, lim ln|zₙ| / dⁿ, is d^−level.
//!
//! A whole curve has about 2^level wiggles, so only what the view shows is traced. A coarse grid
//! finds places where the curve crosses, and from each it is followed by marching squares on a grid of pixels.

use super::point::places_for;
use super::reference::Reference;
use super::{Finder, Point, bits_for};
use crate::monitor::Stage;
use crate::number::{Big, FloatExp};
use crate::scene::MAX_LEVEL;
use crate::{Error, Result};
use glam::{DMat2, DVec2, IVec2};
use num_complex::Complex64;
use std::collections::{HashMap, HashSet};

/// The coarse grid has about this many lines across the view's shorter side.
const COARSE_LINES: i32 = 48;

/// Two neighbouring grid points: one inside the curve, and one outside.
type Crossing = (IVec2, IVec2);

/// The level as a height field, sampled on demand. Positions are in pixels from the view's centre.
struct Grid<'a> {
    finder: Finder<'a>,
    reference: Reference,
    pixel: FloatExp,
    transform: DMat2,
    /// The grid's half-width and half-height.
    extent: IVec2,
    level: f64,
    heights: HashMap<IVec2, f64>,
    walked: HashSet<Crossing>,
}

impl Grid<'_> {
    fn offset(&self, position: DVec2) -> FloatExp {
        let transformed = self.transform * position;
        self.pixel * Complex64::new(transformed.x, transformed.y)
    }

    /// The level at a position, less the curve's: positive inside it.
    fn height_at(&mut self, at: DVec2) -> Result<f64> {
        let offset = self.offset(at);
        let orbit = self.reference.follow(offset, self.level as u32 + 12, &self.finder)?;
        let log_modulus = orbit.z.log2() * std::f64::consts::LN_2;
        Ok(f64::from(orbit.steps) - log_modulus.max(1.0).log(self.reference.power.into()) - self.level)
    }

    fn height(&mut self, at: IVec2) -> Result<f64> {
        if let Some(height) = self.heights.get(&at) {
            return Ok(*height);
        }
        let height = self.height_at(at.as_dvec2())?;
        self.heights.insert(at, height);
        Ok(height)
    }

    /// The point where the curve crosses an edge. Next to the set the level is far from linear, so
    /// the edge is bisected before interpolating.
    fn point(&mut self, (inside, outside): Crossing) -> Result<Point> {
        let mut inner = inside.as_dvec2();
        let mut outer = outside.as_dvec2();
        let mut inner_height = self.height(inside)?;
        let mut outer_height = self.height(outside)?;
        while inner_height - outer_height > 0.25 && inner.distance(outer) > 0.05 {
            let middle = inner.midpoint(outer);
            let height = self.height_at(middle)?;
            if height <= 0.0 {
                outer = middle;
                outer_height = height;
            } else {
                inner = middle;
                inner_height = height;
            }
        }
        let at = inner.lerp(outer, inner_height / (inner_height - outer_height));
        let exact = self.reference.c.moved(self.offset(at));
        Ok(Point { exact, places: places_for(self.pixel) - 9 })
    }

    fn is_inside(&mut self, at: IVec2) -> Result<bool> {
        Ok(self.height(at)? > 0.0)
    }

    /// A crossing on the grid line between two points, if they are on opposite sides.
    fn crossing(&mut self, a: IVec2, b: IVec2) -> Result<Option<Crossing>> {
        let (mut inside, mut outside) = match (self.is_inside(a)?, self.is_inside(b)?) {
            (true, false) => (a, b),
            (false, true) => (b, a),
            _ => return Ok(None),
        };
        while inside.distance_squared(outside) > 1 {
            let middle = inside + (outside - inside) / 2;
            if self.is_inside(middle)? {
                inside = middle;
            } else {
                outside = middle;
            }
        }
        Ok(Some((inside, outside)))
    }

    /// Traces the part of the curve that crosses the line between two points, unless that has been done.
    fn trace_across(&mut self, from: IVec2, to: IVec2) -> Result<Option<Vec<Point>>> {
        let Some(start) = self.crossing(from, to)? else { return Ok(None) };
        if self.walked.contains(&start) {
            return Ok(None);
        }
        let mut part = self.walk(start, 1)?;
        let is_closed = part.first() == part.last();
        if !is_closed {
            part.reverse();
            part.extend(self.walk(start, -1)?.into_iter().skip(1));
        }
        Ok(Some(part))
    }

    /// Follows the curve from `start` in a `direction` of ±1, until it leaves the grid or meets a part already traced.
    fn walk(&mut self, start: Crossing, direction: i32) -> Result<Vec<Point>> {
        let (mut inside, mut outside) = start;
        let mut points = Vec::new();
        loop {
            points.push(self.point((inside, outside))?);
            let is_new = self.walked.insert((inside, outside)) || points.len() == 1;
            if !is_new || inside.abs().cmpgt(self.extent).any() {
                return Ok(points);
            }
            let ahead = (outside - inside).perp() * direction;
            if self.is_inside(outside + ahead)? {
                inside = outside + ahead;
            } else if self.is_inside(inside + ahead)? {
                inside += ahead;
                outside += ahead;
            } else {
                outside = inside + ahead;
            }
        }
    }
}

impl Finder<'_> {
    /// The parts in view of the curve where the potential is power^−`level`, as points about a pixel
    /// apart. A part that closes ends with its first point.
    pub fn equipotential(&self, level: f64) -> Result<Vec<Vec<Point>>> {
        let power = self.parameter_power("equipotentials")?;
        let (view, _) = self.scene.view().flat().flattened();
        if !(0.0..=MAX_LEVEL).contains(&level) {
            return Err(Error::invalid("level", format!("give a number from 0 to the limit of {MAX_LEVEL}")));
        }
        let pixel = view.pixel();
        let extent = view.size.as_ivec2() / 2 + 2;
        let reference = Reference::new(Big::from_decimal(&view.centre, bits_for(pixel)), power);
        let mut grid = Grid {
            finder: *self,
            reference,
            pixel,
            transform: view.transform,
            extent,
            level,
            heights: HashMap::new(),
            walked: HashSet::new(),
        };
        let stride = (2 * extent.min_element() / COARSE_LINES).max(4);
        let lines = extent / stride + 1;
        let grid_point = |node: IVec2| (node * stride).clamp(-extent, extent);
        let mut parts = Vec::new();
        for row in -lines.y..=lines.y {
            self.progress(Stage::Curve).report(f64::from(row + lines.y) / f64::from(2 * lines.y))?;
            for column in -lines.x..=lines.x {
                let node = IVec2::new(column, row);
                for axis in IVec2::AXES {
                    if let Some(part) = grid.trace_across(grid_point(node), grid_point(node + axis))? {
                        parts.push(part);
                    }
                }
            }
        }
        Ok(parts)
    }
}
