//! The samples at hand, as a pyramid of tiles like a map viewer's.
//!
//! Each *level* is a [`Grid`] with some of its tiles. A zoom adds a level for each octave, and the
//! window shows whichever is sharpest at each place. The worker adds and evicts tiles; the canvas
//! colours and draws them.

mod bounds;
mod grid;

pub(super) use bounds::Bounds;
pub(super) use grid::{Grid, GridKind, spacing_on_screen};

use crate::backend::Rect;
use crate::backend::batch::TileSamples;
use crate::job::Prepared;
use crate::scene::{Resolved, View};
use std::collections::VecDeque;
use std::sync::Arc;

/// Each frame relates every level to the view, which takes long arithmetic.
const MAX_LEVELS: usize = 32;
/// A tile that is out of sight is worth as little as one in sight that is this many octaves too coarse.
const OUT_OF_SIGHT_OCTAVES: f64 = 8.0;
const MAX_MEASUREMENTS: usize = 6;

/// A tile's pixels in one look.
pub(super) struct Image {
    /// Unique among all images.
    pub id: u64,
    pub look: u64,
    pub texture: wgpu::TextureView,
    /// Whether the tile has had new samples since.
    pub is_dirty: bool,
}

pub(super) struct PyramidTile {
    pub samples: TileSamples,
    /// False if the cache had no room for it. Its extra samples are then freed once they have been coloured.
    pub keeps_extras: bool,
    /// Two at most, the newest last.
    pub images: Vec<Image>,
    /// When it was first drawn, in seconds.
    pub first_shown: Option<f64>,
    /// Whether the last frame drew it.
    pub is_shown: bool,
}

impl PyramidTile {
    pub fn rect(&self) -> Rect {
        self.samples.tile.rect
    }

    /// Its memory, counted in samples. A buffer from the pool may be nearly twice the size asked for.
    fn capacity(&self) -> usize {
        self.samples.centres.capacity() + self.samples.extras.as_ref().map_or(0, |extras| extras.samples.capacity())
    }
}

/// Levels are drawn in this order, from the top down.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Status {
    Current,
    /// It has another iteration limit, and is shown until it is covered.
    Outdated,
    /// Its samples cannot give today's colours, so it keeps those that it has until it is covered.
    Frozen,
}

pub(super) struct Level {
    pub grid: Arc<Grid>,
    pub tiles: Vec<PyramidTile>,
    pub status: Status,
    /// After a cut to another place, the view that it goes on being shown in.
    pub held_in: Option<View>,
}

/// What `auto` came to in one view.
#[derive(Clone)]
pub(super) struct Measurement {
    pub resolved: Resolved,
    /// The keys that were on `auto`, and that can change without new samples.
    pub auto_keys: Vec<&'static str>,
    /// Whether it is what `render` would choose, rather than a preview's estimate.
    pub is_exact: bool,
}

#[derive(Default)]
pub(super) struct Pyramid {
    /// The oldest first.
    pub levels: Vec<Level>,
    /// The latest since the scene was last edited, the newest last.
    pub measurements: VecDeque<Measurement>,
    /// How many times the window has cut to an unrelated place.
    pub cuts: u64,
    /// How many times the scene has been edited, and how many of those froze a level.
    pub edits: u64,
    pub freezes: u64,
    /// Whether the view moves too fast to be followed, so that previews are shown as a series of snapshots.
    pub is_outrun: bool,
    /// Whether the last frame had more tiles to show than it could colour.
    pub has_backlog: bool,
}

impl Pyramid {
    /// Holds the picture as it is in `view`, for the next place to fade in over.
    pub fn cut(&mut self, view: &View) {
        for level in &mut self.levels {
            level.status = Status::Frozen;
            level.held_in.get_or_insert_with(|| view.clone());
        }
        self.measurements.clear();
        self.cuts += 1;
        self.edits += 1;
        self.freezes += 1;
    }

    /// Sorts the levels by what they are worth after an edit, of which `prepared` is the first outcome.
    pub fn take_edit(&mut self, prepared: &Prepared, changes_limit: bool) {
        let exact = self.newest_exact();
        for (index, level) in self.levels.iter_mut().enumerate().filter(|(_, level)| level.status != Status::Frozen) {
            if !level.grid.can_be_coloured_as(prepared) {
                level.status = Status::Frozen;
                self.freezes += 1;
            } else if changes_limit && Some(index) != exact {
                // The finished picture stays, or a coarse preview would cover it.
                level.status = Status::Outdated;
            }
        }
        self.measurements.clear();
        self.edits += 1;
    }

    pub fn add_measurement(&mut self, cut: u64, measurement: Measurement) {
        if cut == self.cuts {
            self.measurements.iter_mut().for_each(|earlier| earlier.is_exact = false);
            self.measurements.push_back(measurement);
        }
        if self.measurements.len() > MAX_MEASUREMENTS {
            self.measurements.pop_front();
        }
    }

    pub fn level_of(&self, grid: &Arc<Grid>) -> Option<&Level> {
        self.levels.iter().find(|level| Arc::ptr_eq(&level.grid, grid))
    }

    /// Adds a tile, or gives new samples to the one in its place.
    pub fn insert(&mut self, grid: &Arc<Grid>, samples: TileSamples, keeps_extras: bool) {
        if grid.cut != self.cuts {
            return;
        }
        let index = self.levels.iter().position(|level| Arc::ptr_eq(&level.grid, grid)).unwrap_or_else(|| {
            self.levels.push(Level { grid: grid.clone(), tiles: Vec::new(), status: Status::Current, held_in: None });
            self.levels.len() - 1
        });
        let tiles = &mut self.levels[index].tiles;
        let rect = samples.tile.rect;
        if let Some(tile) = tiles.iter_mut().find(|tile| tile.rect() == rect) {
            tile.samples = samples;
            tile.keeps_extras = keeps_extras;
            tile.images.iter_mut().for_each(|image| image.is_dirty = true);
            return;
        }
        // Drawing relies on the tiles of a level not overlapping.
        tiles.retain(|tile| grid.bounds_of(tile.rect()).intersection(grid.bounds_of(rect)).is_none());
        tiles.push(PyramidTile { samples, keeps_extras, images: Vec::new(), first_shown: None, is_shown: false });
    }

    fn newest_exact(&self) -> Option<usize> {
        self.levels.iter().rposition(|level| level.grid.kind == GridKind::Exact && level.status == Status::Current)
    }

    pub fn is_newest_exact(&self, grid: &Arc<Grid>) -> bool {
        self.newest_exact().is_some_and(|index| Arc::ptr_eq(&self.levels[index].grid, grid))
    }

    /// The samples of every level but the newest exact one, which is never evicted.
    pub fn preview_samples(&self) -> usize {
        let exact = self.newest_exact();
        let previews = self.levels.iter().enumerate().filter(|(index, _)| Some(*index) != exact);
        previews.flat_map(|(_, level)| &level.tiles).map(PyramidTile::capacity).sum()
    }

    /// Drops the tiles that are of least use to any of `views`, until [`Self::preview_samples`] is within `max_samples`.
    pub fn evict(&mut self, views: &[View], max_samples: usize) {
        let samples = self.preview_samples();
        if samples <= max_samples && self.levels.len() <= MAX_LEVELS {
            return;
        }
        let exact = self.newest_exact();
        let mut candidates = Vec::new();
        for (index, level) in self.levels.iter().enumerate().filter(|(index, _)| Some(*index) != exact) {
            let remoteness = remoteness_in(level, views);
            candidates.extend(level.tiles.iter().map(|tile| (remoteness(tile), index, tile.rect(), tile.capacity())));
        }
        candidates.sort_by(|one, other| other.0.total_cmp(&one.0));
        // Making a little more room saves sorting again for the next tile.
        let mut excess = if samples > max_samples { samples - max_samples / 16 * 15 } else { 0 };
        let mut levels = self.levels.len();
        for (_, index, rect, count) in candidates {
            if excess == 0 && levels <= MAX_LEVELS {
                break;
            }
            let tiles = &mut self.levels[index].tiles;
            tiles.retain(|tile| tile.rect() != rect);
            levels -= usize::from(tiles.is_empty());
            excess = excess.saturating_sub(count);
        }
        self.levels.retain(|level| !level.tiles.is_empty());
    }
}

/// How far each of a level's tiles is from being shown in one of `views`, in octaves of zoom.
fn remoteness_in(level: &Level, views: &[View]) -> impl Fn(&PyramidTile) -> f64 {
    let sight_of = |view: &View| {
        let map = level.grid.seen_from(view).filter(|_| level.held_in.is_none())?;
        Some((Bounds::of(Rect::of_size(view.size)).mapped(map), spacing_on_screen(map).log2().abs()))
    };
    let sights = Vec::from_iter(views.iter().filter_map(sight_of));
    // An earlier finished picture lies hidden under later ones, however well it fits.
    let is_earlier_picture = level.grid.kind == GridKind::Exact;
    move |tile| {
        let own = level.grid.bounds_of(tile.rect());
        let remoteness = |(in_sight, octaves): &(Bounds, f64)| {
            let gap = (own.min - in_sight.max).max(in_sight.min - own.max).max_element();
            let radii = gap / in_sight.min.distance(in_sight.centre());
            if gap > 0.0 || is_earlier_picture {
                OUT_OF_SIGHT_OCTAVES + octaves + 4.0 * radii.ln_1p()
            } else {
                *octaves
            }
        };
        // What the last frame drew goes last, since it would leave a hole.
        if tile.is_shown { 0.0 } else { sights.iter().map(remoteness).fold(f64::INFINITY, f64::min) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::job::{Engine, Prepare};
    use crate::sample::Sample;
    use crate::{Backend, Options, Scene};
    use glam::DVec2;

    fn prepared(scene: &Scene) -> Prepared {
        let mut engine = Engine::open(&Options { backend: Backend::Cpu, ..Options::default() }).unwrap();
        Prepare::resolved(&Resolved::provisional(scene, 9), false).wait(&mut engine, &()).unwrap()
    }

    fn add_tile(pyramid: &mut Pyramid, scene: &Scene) -> Arc<Grid> {
        let grid = Arc::new(Grid::preview(pyramid.cuts, &prepared(scene), 1.0, 32));
        let tile = grid.tile_at(scene.size.as_dvec2() / 2.0).unwrap();
        let centres = vec![Sample::default(); tile.cell_count()].into();
        pyramid.insert(&grid, TileSamples { tile, centres, extras: None }, true);
        grid
    }

    #[test]
    fn a_point_of_the_plane_lies_where_the_view_puts_it() {
        let scene = Scene::open("deep-1e50").unwrap().with("size", "511x255").unwrap();
        let grid = Grid::preview(0, &prepared(&scene), 4.0, 32);
        let moved = View { rotate: 30.0, ..scene.view().zoomed(DVec2::new(9.0, 3.0), 0.7) };
        let sample = glam::IVec2::new(240, 131);
        let position = moved.position_of(&scene.view().point_at(grid.raster.position_of(sample).as_dvec2()));
        let on_grid = grid.seen_from(&moved).unwrap().transform_point2(moved.counted_from_corner(position));
        assert!(on_grid.distance(sample.as_dvec2() + 0.5) < 0.01, "{on_grid}");
    }

    #[test]
    fn an_endless_zoom_keeps_the_nearest_levels_within_its_limits() {
        for (max_samples, levels) in [(16 * 1024 + 500, 15..=16), (usize::MAX, MAX_LEVELS..=MAX_LEVELS)] {
            let (mut pyramid, mut scene) = (Pyramid::default(), Scene::default());
            for _ in 0..40 {
                scene.set_view(scene.view().zoomed(DVec2::ZERO, 1.0));
                add_tile(&mut pyramid, &scene);
                pyramid.evict(&[scene.view()], max_samples);
                assert!(pyramid.preview_samples() <= max_samples);
            }
            let oldest = pyramid.levels[0].grid.view.octaves_to(&scene.view()).round() as usize;
            assert!(levels.contains(&pyramid.levels.len()) && oldest + 1 == pyramid.levels.len(), "{oldest}");
        }
    }

    #[test]
    fn an_edit_freezes_only_the_samples_that_cannot_take_its_colours() {
        let (mut pyramid, scene) = (Pyramid::default(), Scene::default());
        add_tile(&mut pyramid, &scene);
        for (colouring, status) in [("grid", Status::Current), ("stripes", Status::Frozen)] {
            pyramid.take_edit(&prepared(&scene.clone().with("colouring", colouring).unwrap()), false);
            assert_eq!(pyramid.levels[0].status, status);
        }
    }
}
