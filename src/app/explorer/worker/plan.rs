//! Chooses the tiles to sample next: those that take the most blur out of the coming frames.
//!
//! Each of the views ahead is probed at a lattice of points. A tile is worth the blur that it removes
//! at the probes that it covers. So coarse tiles come before fine ones, and in a zoom those near
//! its centre, which stay in sight longest, come before those that are about to leave.

use crate::app::explorer::pyramid::{Bounds, Grid, spacing_on_screen};
use crate::backend::{Rect, Tile};
use crate::scene::View;
use glam::{DAffine2, DVec2, IVec2, UVec2};
use std::collections::HashMap;
use std::sync::Arc;

const PROBES_ACROSS: f64 = 32.0;
/// The blur of a place with no samples at all, in octaves.
const BLANK_BLUR: f64 = 12.0;
/// Each view counts for this much of the one before it, as the forecast gets less sure.
const DISCOUNT: f64 = 0.85;
/// What the part behind the side panel counts for.
const HIDDEN_WEIGHT: f64 = 0.02;
/// Tiles are chosen together with the best one if they are worth this share of it.
const COMPANION_SHARE: f64 = 0.7;

/// What the samples should be enough for.
pub(super) struct Goal {
    /// The coming views, the soonest first.
    pub views: Vec<View>,
    /// Samples that are no further apart than this, in the window's pixels, need no finer ones.
    pub spacing: f64,
    /// How much of the window's left side is covered.
    pub panel_pixels: u32,
}

/// One view's probes, with the blur at each.
struct Probes {
    /// From its pixels to those of the first view.
    to_first: DAffine2,
    count: UVec2,
    pitch: DVec2,
    blur: Vec<f64>,
}

pub(super) struct Plan<'a> {
    goal: &'a Goal,
    probes: Vec<Probes>,
}

impl Probes {
    /// The outermost lie at the centres of the window's outermost pixels.
    fn place(&self, probe: UVec2) -> DVec2 {
        0.5 + probe.as_dvec2() * self.pitch
    }

    fn index(&self, probe: UVec2) -> usize {
        (probe.y * self.count.x + probe.x) as usize
    }

    fn within(&self, area: Bounds) -> impl Iterator<Item = UVec2> + use<> {
        let first = ((area.min - 0.5) / self.pitch).ceil().max(DVec2::ZERO).as_uvec2();
        let end = (((area.max - 0.5) / self.pitch).floor() + 1.0).as_uvec2().min(self.count);
        (first.y..end.y).flat_map(move |y| (first.x..end.x).map(move |x| UVec2::new(x, y)))
    }
}

impl<'a> Plan<'a> {
    pub fn new(goal: &'a Goal) -> Self {
        let probes_of = |view: &View| {
            let extent = (view.size.as_dvec2() - 1.0).max(DVec2::splat(1e-3));
            let gaps = (extent / extent.max_element() * PROBES_ACROSS).ceil();
            let count = gaps.as_uvec2() + 1;
            let blur = vec![BLANK_BLUR; count.element_product() as usize];
            Probes { to_first: goal.views[0].pixels_from(view), count, pitch: extent / gaps, blur }
        };
        Self { goal, probes: goal.views.iter().map(probes_of).filter(|probes| probes.to_first.is_finite()).collect() }
    }

    fn blur_of(&self, grid_from_window: DAffine2) -> f64 {
        (spacing_on_screen(grid_from_window) / self.goal.spacing).log2().max(0.0)
    }

    /// Takes account of tiles that are there, or on their way. It is quickest with the finest first.
    pub fn cover(&mut self, grid: &Grid, tiles: impl Iterator<Item = Rect> + Clone) {
        let Some(grid_from_first) = grid.seen_from(&self.goal.views[0]) else { return };
        for index in 0..self.probes.len() {
            let grid_from_window = grid_from_first * self.probes[index].to_first;
            let (blur, window_from_grid) = (self.blur_of(grid_from_window), grid_from_window.inverse());
            let probes = &mut self.probes[index];
            if probes.blur.iter().all(|own| *own <= blur) {
                continue;
            }
            for bounds in tiles.clone().map(|rect| grid.bounds_of(rect)) {
                for probe in probes.within(bounds.mapped(window_from_grid).shrunk(-1e-3)) {
                    if bounds.shrunk(-1e-6).contains(grid_from_window.transform_point2(probes.place(probe))) {
                        let at = probes.index(probe);
                        probes.blur[at] = probes.blur[at].min(blur);
                    }
                }
            }
        }
    }

    /// The tiles of a grid that would remove any blur, each with how much it removes for each sample.
    fn worths(&self, grid: &Grid) -> Vec<(f64, Tile)> {
        let Some(grid_from_first) = grid.seen_from(&self.goal.views[0]) else { return Vec::new() };
        let mut worths: HashMap<IVec2, (f64, Tile)> = HashMap::new();
        for (step, probes) in self.probes.iter().enumerate() {
            let grid_from_window = grid_from_first * probes.to_first;
            // The next coarser grid is sharp enough, for a quarter of the samples.
            if spacing_on_screen(grid_from_window) < 0.45 * self.goal.spacing {
                continue;
            }
            let blur = self.blur_of(grid_from_window);
            for probe in Rect::of_size(probes.count).pixels().map(|probe| probe.as_uvec2()) {
                let (gain, place) = (probes.blur[probes.index(probe)] - blur, probes.place(probe));
                if gain > 1e-3
                    && let Some(tile) = grid.tile_at(grid_from_window.transform_point2(place))
                {
                    let is_hidden = place.x < f64::from(self.goal.panel_pixels) - probes.pitch.x;
                    let weight = DISCOUNT.powi(step as i32) * if is_hidden { HIDDEN_WEIGHT } else { 1.0 };
                    worths.entry(tile.rect.corner).or_insert((0.0, tile)).0 += weight * gain / tile.rect.area() as f64;
                }
            }
        }
        let mut worths = Vec::from_iter(worths.into_values());
        worths.sort_by(|(one, a), (other, b)| {
            other.total_cmp(one).then(a.rect.corner.to_array().cmp(&b.rect.corner.to_array()))
        });
        worths
    }

    /// Up to `count` tiles, the best first. They are of one grid, so that none takes another's worth.
    pub fn best_tiles<'g>(&self, grids: impl Iterator<Item = &'g Arc<Grid>>, count: usize) -> Vec<(Arc<Grid>, Tile)> {
        let offers = grids.map(|grid| (grid, self.worths(grid))).filter(|(_, worths)| !worths.is_empty());
        let Some((grid, worths)) = offers.max_by(|(_, one), (_, other)| one[0].0.total_cmp(&other[0].0)) else {
            return Vec::new();
        };
        let companions = worths.iter().take(count).take_while(|(worth, _)| *worth >= COMPANION_SHARE * worths[0].0);
        companions.map(|(_, tile)| (grid.clone(), *tile)).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::job::{Engine, Prepare};
    use crate::scene::Resolved;
    use crate::{Backend, Options, Precision, Scene};

    const FRAMES_PER_OCTAVE: u32 = 16;

    /// Zooms at `fixed` with a budget of windows for each octave. Gives the mean spacing over the
    /// last octave, and the windows that it sampled in that octave.
    fn zoom(fixed: DVec2, windows_per_octave: f64) -> (f64, f64) {
        let scene = Scene::default().with("size", "960x540").unwrap();
        let view_at = |octaves: f64| scene.view().zoomed(fixed, octaves);
        let options = Options { backend: Backend::Cpu, precision: Precision::F32, ..Options::default() };
        let mut engine = Engine::open(&options).unwrap();
        let mut levels = Vec::from_iter((-4..7).map(|octave| {
            let resolved = Resolved::provisional(&scene, 9).with_view(view_at(octave.into()));
            let prepared = Prepare::resolved(&resolved, false).wait(&mut engine, &()).unwrap();
            (Arc::new(Grid::preview(0, &prepared, 1.0, 64)), Vec::<Rect>::new())
        }));
        let (mut budget, mut blur, mut sampled) = (0.0, 0.0, 0.0);
        for frame in 0..4 * FRAMES_PER_OCTAVE {
            let octaves = f64::from(frame) / f64::from(FRAMES_PER_OCTAVE);
            let views = (0..6).map(|step| view_at(octaves + f64::from(step) / 4.0)).collect();
            let goal = Goal { views, spacing: 1.0, panel_pixels: 0 };
            let weight = f64::from(u8::from(octaves >= 3.0));
            budget = f64::min(budget, 0.0) + windows_per_octave / f64::from(FRAMES_PER_OCTAVE);
            loop {
                let mut plan = Plan::new(&goal);
                levels.iter().for_each(|(grid, tiles)| plan.cover(grid, tiles.iter().copied()));
                let tiles = plan.best_tiles(levels.iter().map(|(grid, _)| grid), 4);
                if budget <= 0.0 || tiles.is_empty() {
                    let now = &plan.probes[0].blur;
                    blur += weight * now.iter().sum::<f64>() / now.len() as f64 / f64::from(FRAMES_PER_OCTAVE);
                    break;
                }
                for (grid, tile) in tiles {
                    levels.iter_mut().find(|(own, _)| Arc::ptr_eq(own, &grid)).unwrap().1.push(tile.rect);
                    let windows = tile.rect.area() as f64 / (960.0 * 540.0);
                    (budget, sampled) = (budget - windows, sampled + weight * windows);
                }
            }
        }
        (blur.exp2(), sampled)
    }

    #[test]
    fn a_zoom_stays_sharp_on_a_few_windows_of_samples_for_each_octave() {
        for fixed in [DVec2::ZERO, DVec2::new(-400.0, 200.0)] {
            let [scarce, modest, ample] = [0.4, 1.5, 50.0].map(|budget| zoom(fixed, budget));
            // Whole levels, with nothing chosen, would give √(2 / budget): 2.2 and 1.2.
            assert!(scarce.0 < 2.2 && modest.0 < 1.25, "{fixed}: {scarce:?} {modest:?}");
            assert!(ample.0 == 1.0 && ample.1 < 5.0, "{fixed}: {ample:?}");
        }
    }
}
