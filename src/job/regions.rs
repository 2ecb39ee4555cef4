//! References for the far parts of a very large or skewed picture. Offsets are f32, so no pixel may be far from its own.

use super::{Engine, Prepared};
use crate::backend::program::Program;
use crate::backend::{Pending, Polled, Rect};
use crate::number::Decimal;
use crate::perturb::{Reference, Request};
use crate::scene::View;
use glam::{DVec2, UVec2};
use std::f64::consts::SQRT_2;
use std::sync::Arc;
use std::task::{Poll, ready};

/// A tile overhangs its region by at most this many rows.
const MAX_OVERHANG: f64 = 256.0;

/// The rectangles that a picture is cut into, each with a reference at its middle.
pub(super) struct Regions {
    request: Request,
    /// How many there are across and down.
    count: UVec2,
    /// The programs of one row of regions.
    row: Vec<(UVec2, Arc<Program>)>,
    computing: Option<(UVec2, Pending<Reference>)>,
}

impl Regions {
    /// `None` if one reference reaches the whole view.
    pub fn of(prepared: &Prepared) -> Option<Self> {
        let memory = prepared.program.reference.as_ref()?.memory_budget();
        let request = prepared.program.request(&prepared.resolved, memory)?;
        let reach = request.reach();
        if request.view.radius() <= reach || prepared.program.warp.is_some() {
            return None;
        }
        // The corners of the tiles of a region of this side are within reach.
        let max_side = (1.3 * reach).min(SQRT_2 * (reach - MAX_OVERHANG));
        let count = (request.view.size.as_dvec2() / max_side).ceil().as_uvec2();
        Some(Self { request, count, row: Vec::new(), computing: None })
    }

    fn size(&self) -> DVec2 {
        self.request.view.size.as_dvec2() / self.count.as_dvec2()
    }

    /// The first pixel of a column of regions. It is even, as dither needs the corners of tiles to be.
    fn left_edge(&self, column: u32) -> i32 {
        (f64::from(column) * self.size().x / 2.0) as i32 * 2
    }

    fn column_of(&self, x: i32) -> u32 {
        (1..self.count.x).filter(|column| self.left_edge(*column) <= x).count() as u32
    }

    /// How wide a tile that starts at `x` may be. None crosses into the next column, so a pixel's
    /// reference does not depend on the size of the tiles.
    pub fn max_width(&self, x: i32) -> u32 {
        let next = self.column_of(x) + 1;
        if next < self.count.x { self.left_edge(next).abs_diff(x) } else { u32::MAX }
    }

    fn request_for(&self, region: UVec2) -> Request {
        let whole = &self.request.view;
        // On a whole pixel, the shift to it is exact in f32.
        let from_centre = ((region.as_dvec2() + 0.5 - self.count.as_dvec2() / 2.0) * self.size()).round();
        let size = self.size().as_uvec2().max(UVec2::ONE);
        let zoom = Decimal::from_log2(2.0 - whole.pixel_log2() - f64::from(size.y).log2());
        let centre = whole.point_at(from_centre * DVec2::new(1.0, -1.0));
        Request { view: View { centre, zoom, size, ..whole.clone() }, ..self.request.clone() }
    }

    /// `whole`, the picture's program, with the reference of a tile's region.
    pub fn program_for(&mut self, engine: &mut Engine, whole: &Program, rect: Rect) -> Polled<Arc<Program>> {
        let middle_row = f64::from(rect.corner.y + rect.end().y) / 2.0;
        let region =
            UVec2::new(self.column_of(rect.corner.x), ((middle_row / self.size().y) as u32).min(self.count.y - 1));
        self.row.retain(|(other, _)| other.y == region.y);
        if let Some((_, program)) = self.row.iter().find(|(other, _)| *other == region) {
            return Poll::Ready(Ok(program.clone()));
        }
        let mut computing = match self.computing.take().filter(|(other, _)| *other == region) {
            Some((_, computing)) => computing,
            None => {
                let request = self.request_for(region);
                engine.workers.compute(Reference::compute, request)
            }
        };
        let polled = computing.poll();
        if polled.is_pending() {
            self.computing = Some((region, computing));
        }
        let program = Arc::new(whole.clone().with_reference(&self.request, Arc::new(ready!(polled)?)));
        self.row.push((region, program.clone()));
        Poll::Ready(Ok(program))
    }
}
