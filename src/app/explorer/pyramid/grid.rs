//! The sample points of one level of the pyramid.

use super::Bounds;
use crate::backend::{Raster, Rect, Tile};
use crate::job::Prepared;
use crate::perturb::StatisticRule;
use crate::scene::{Formula, Matrix, View};
use crate::shading::CyclePass;
use glam::{DAffine2, DMat2, DVec2, IVec2, UVec2};

/// What a sample holds, which decides the colourings that it can be given.
#[derive(Clone)]
struct Contents {
    formula: Formula,
    escape_radius: f64,
    has_distance: bool,
    statistic: Option<StatisticRule>,
    cycle: Option<CyclePass>,
}

/// A raster over a view, continued in every direction. Its coordinates are in samples from the
/// raster's top left corner.
pub(in crate::app::explorer) struct Grid {
    /// How many times the window had cut to an unrelated place when it was made.
    pub cut: u64,
    pub view: View,
    pub raster: Raster,
    pub kind: GridKind,
    contents: Contents,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::app::explorer) enum GridKind {
    /// Its tiles have this many samples a side. Neighbours share a row or a column, so that
    /// interpolation leaves no seam.
    Preview { tile_side: u32 },
    /// The window's own pixels, sampled as `render` would.
    Exact,
}

impl Grid {
    /// `spacing` is the distance between its samples, in the pixels of `prepared`.
    pub fn preview(cut: u64, prepared: &Prepared, spacing: f64, tile_side: u32) -> Self {
        let size = prepared.scene().size;
        // An even size keeps coarse samples off the real axis, which would show as a thick line.
        let size = if spacing == 1.0 { size } else { size.map(|side| side.next_multiple_of(2)) };
        let raster = Raster::covering(size.as_vec2() * spacing as f32, size);
        Self { raster, kind: GridKind::Preview { tile_side }, ..Self::exact(cut, prepared) }
    }

    pub fn exact(cut: u64, prepared: &Prepared) -> Self {
        let (scene, program) = (prepared.scene(), &prepared.program);
        let contents = Contents {
            formula: scene.formula.clone(),
            escape_radius: program.escape_radius,
            has_distance: program.derivative,
            statistic: program.statistic,
            cycle: program.cycle,
        };
        Self { cut, view: scene.view(), raster: Raster::of_view(scene.size), kind: GridKind::Exact, contents }
    }

    /// Whether its samples hold all that the colours of `prepared` are made from.
    pub fn can_be_coloured_as(&self, prepared: &Prepared) -> bool {
        let (own, program) = (&self.contents, &prepared.program);
        own.formula == prepared.scene().formula
            && own.escape_radius == program.escape_radius
            && (own.has_distance || !prepared.resolved.reads_distances())
            && (own.statistic == program.statistic || program.statistic.is_none())
            && (own.cycle == program.cycle || program.cycle.is_none())
    }

    /// The distance between its samples, in the pixels of its view.
    pub fn spacing(&self) -> f64 {
        self.raster.spacing.x.into()
    }

    /// The map from a window's pixels to its coordinates, unless the two are too far apart to relate.
    pub fn seen_from(&self, window: &View) -> Option<DAffine2> {
        let scale = 1.0 / self.spacing();
        let corner = (self.raster.size.as_dvec2() - self.view.size.as_dvec2() * scale) / 2.0;
        let from_own_pixels = DAffine2::from_mat2_translation(DMat2::IDENTITY * scale, corner);
        Some(from_own_pixels * self.view.pixels_from(window))
            .filter(|map| map.is_finite() && map.matrix2.determinant().is_normal())
    }

    /// The part of the grid that a tile can be drawn over.
    pub fn bounds_of(&self, rect: Rect) -> Bounds {
        Bounds::of(rect).shrunk(if self.kind == GridKind::Exact { 0.0 } else { 0.5 })
    }

    /// The tile that a point lies in, if the grid is a preview's. One tile is centred on the view,
    /// where a zoom uses it longest.
    pub fn tile_at(&self, point: DVec2) -> Option<Tile> {
        let GridKind::Preview { tile_side } = self.kind else { return None };
        let stride = tile_side as i32 - 1;
        let first_corner = (self.raster.size / 2).as_ivec2() - tile_side as i32 / 2;
        let index = ((point - 0.5 - first_corner.as_dvec2()) / f64::from(stride)).floor();
        // Beyond this, an f32 position could not tell one sample from the next.
        let is_in_reach = index.abs().max_element() * f64::from(stride) < 1e5;
        is_in_reach.then(|| {
            let corner: IVec2 = first_corner + index.as_ivec2() * stride;
            Tile { raster: self.raster, rect: Rect { corner, size: UVec2::splat(tile_side) }, apron: 0 }
        })
    }
}

/// The widest gap between a grid's samples in a window's pixels, given the map from those pixels to the grid.
pub(in crate::app::explorer) fn spacing_on_screen(grid_from_window: DAffine2) -> f64 {
    1.0 / grid_from_window.matrix2.singular_values().1
}
