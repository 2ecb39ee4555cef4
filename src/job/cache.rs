//! Samples that are kept from one picture to the next, for pans and new colours.

use super::{Prepared, SingleBatch};
use crate::backend::batch::{Centres, Counts, TileBatch, TileSamples, Wanted};
use crate::backend::{Raster, Rect};
use crate::scene::{Projection, View};
use glam::IVec2;

/// 512 MiB. Tiles beyond it are drawn and dropped.
const MAX_SAMPLES: usize = 1 << 24;
/// A pan this near to whole pixels keeps the samples well inside the accuracy promise.
const WHOLE_PIXEL_TOLERANCE: f64 = 0.004;
/// Narrower tiles are sampled afresh after a pan, so that slivers do not pile up.
const MIN_KEPT_SIDE: u32 = 8;

#[derive(Clone)]
pub(crate) struct KeptTile {
    pub samples: TileSamples,
    /// Whether it has all the extra samples that it should. That may be none.
    pub is_antialiased: bool,
    pub counts: Counts,
}

impl KeptTile {
    pub fn rect(&self) -> Rect {
        self.samples.tile.rect
    }
}

#[derive(Default)]
pub(crate) struct TileCache {
    tiles: Vec<KeptTile>,
    /// The view whose pixels they lie on, and where its corner now is.
    lattice: Option<(View, IVec2)>,
    /// What they were sampled for.
    sampled_for: Option<Prepared>,
    /// The engine's, when they were sampled.
    generation: u64,
}

/// Where the corner of `from` lies in `to`, if their pixels coincide.
fn whole_shift(from: &View, to: &View) -> Option<IVec2> {
    if from.projection != Projection::Flat || to.projection != Projection::Flat {
        return (from == to).then_some(IVec2::ZERO);
    }
    if from.zoom != to.zoom || from.rotate != to.rotate || from.transform != to.transform || from.size.y != to.size.y {
        return None;
    }
    let shift = to.counted_from_corner(to.position_of(&from.centre)) - from.size.as_dvec2() / 2.0;
    (shift.abs_diff_eq(shift.round(), WHOLE_PIXEL_TOLERANCE) && shift.length() < 1e6).then(|| shift.round().as_ivec2())
}

/// Whether samples taken for one are those that the other would take at the same points, but for the limit.
fn sample_alike(one: &Prepared, other: &Prepared) -> bool {
    let (program, other_program) = (&one.program, &other.program);
    one.backend == other.backend
        && one.scene().formula == other.scene().formula
        && one.sampling() == other.sampling()
        && program.arithmetic == other_program.arithmetic
        && program.escape_radius == other_program.escape_radius
        && program.derivative == other_program.derivative
        && program.statistic == other_program.statistic
        && program.cycle == other_program.cycle
}

impl TileCache {
    pub fn tiles(&self) -> &[KeptTile] {
        &self.tiles
    }

    /// Keeps the tiles that lie on the pixels of `view`.
    pub fn move_to(&mut self, view: &View) {
        let shift = self.lattice.as_ref().and_then(|(lattice, _)| whole_shift(lattice, view));
        let (Some(shift), Some((_, earlier_shift))) = (shift, &mut self.lattice) else {
            self.tiles.clear();
            self.lattice = Some((view.clone(), IVec2::ZERO));
            return;
        };
        let by = shift - std::mem::replace(earlier_shift, shift);
        self.tiles.retain_mut(|kept| {
            kept.samples.tile.raster = Raster::of_view(view.size);
            let rect = &mut kept.samples.tile.rect;
            rect.corner += by;
            let is_in_sight = rect.intersection(Rect::of_size(view.size)).is_some();
            is_in_sight && (by == IVec2::ZERO || rect.size.min_element() >= MIN_KEPT_SIDE)
        });
    }

    /// Keeps what serves `prepared` on an engine of this `generation`.
    pub fn adopt(&mut self, prepared: &Prepared, generation: u64) {
        self.move_to(&prepared.scene().view());
        let is_same_device = std::mem::replace(&mut self.generation, generation) == generation;
        let earlier = self.sampled_for.replace(prepared.clone());
        let Some(earlier) = earlier.filter(|earlier| is_same_device && sample_alike(earlier, prepared)) else {
            return self.tiles.clear();
        };
        let limit = prepared.program.limit;
        let is_raised = limit > earlier.program.limit;
        // A saturated count may be any up to the earlier limit.
        let highest = |count: u32| if count == u32::MAX { earlier.program.limit } else { count.into() };
        self.tiles.retain(|tile| highest(tile.counts.highest) <= limit && !(is_raised && tile.counts.undecided > 0));
        // Another colouring has its edges elsewhere. An edit of the user's own is not worth iterating for.
        let (painter, earlier_painter) = (&prepared.painter, &earlier.painter);
        if painter.colouring.title() != earlier_painter.colouring.title()
            || painter.interior != earlier_painter.interior
        {
            for tile in &mut self.tiles {
                tile.is_antialiased = false;
            }
        }
    }

    /// The tile that the left end of `area` is, if there is one.
    pub(super) fn starting(&self, area: Rect) -> Option<&KeptTile> {
        let fits = |rect: Rect| rect.corner == area.corner && rect.size.y == area.size.y && rect.size.x <= area.size.x;
        self.tiles.iter().find(|tile| fits(tile.rect()))
    }

    /// Takes a tile in place of those that it overlaps, if there is room.
    pub(super) fn insert(&mut self, tile: KeptTile) {
        self.tiles.retain(|other| other.rect().intersection(tile.rect()).is_none());
        if self.tiles.iter().chain([&tile]).map(|kept| kept.samples.count()).sum::<usize>() <= MAX_SAMPLES {
            self.tiles.push(tile);
        }
    }

    /// The task that reads the sample at the centre of a pixel, if a tile holds it.
    pub fn read_sample(&self, pixel: IVec2) -> Option<SingleBatch> {
        let samples = &self.tiles.iter().find(|kept| kept.rect().contains(pixel))?.samples;
        let prepared = self.sampled_for.as_ref()?;
        let cell = samples.tile.cell_of(pixel);
        let wanted = Wanted { raw: Some(cell..cell + 1), ..Wanted::default() };
        let centres = Centres::Kept(samples.centres.clone());
        let batch = TileBatch { centres, ..TileBatch::new(prepared.program.clone(), samples.tile, wanted) };
        Some(SingleBatch::new(prepared.backend, self.generation, batch))
    }
}
