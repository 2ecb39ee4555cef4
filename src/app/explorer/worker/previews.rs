//! Keeps the pyramid filled ahead of the camera, with one sample a pixel at most.
//!
//! About once an octave a view ahead is prepared, as an *anchor*. It brings a program, the values of
//! `auto` there, and grids at its own scale and at each power of two coarser. The [`Plan`] then picks
//! tiles from those grids.

use super::Request;
use super::anchors::MAX_DISTORTION;
use super::forecast::Forecast;
use super::plan::{Goal, Plan};
use crate::Result;
use crate::app::explorer::lock;
use crate::app::explorer::pyramid::{Grid, Pyramid, Status};
use crate::backend::Tile;
use crate::backend::batch::{TileBatch, TileSamples, Wanted};
use crate::job::{Engine, Job, Prepared, SingleBatch};
use crate::scene::View;
use std::collections::VecDeque;
use std::sync::{Arc, Mutex};
use std::task::Poll;
use std::time::Duration;
use web_time::Instant;

/// An anchor's grids have spacings from 1 to 256 of its pixels.
const GRIDS: i32 = 9;
/// A grid is kept for a new anchor that lies within this many of the grid's own radii.
const GRID_REACH_RADII: f64 = 4.0;
const TILE_SIDES: [u32; 9] = [32, 48, 64, 96, 128, 192, 256, 512, 1024];
/// A plan is made for this many tiles at most. More would be chosen for a view that has passed.
const PLANNED_TILES: usize = 4;
/// More would keep the back end no busier, and would arrive later.
const MAX_IN_FLIGHT: usize = 3;
/// Previews may hold this many windows' worth of samples, which a zoom at full resolution needs.
const MAX_WINDOWS: usize = 8;
/// 288 MiB, which they may hold however small the window.
const MIN_SAMPLES: usize = 1 << 23;

struct InFlight {
    grid: Arc<Grid>,
    tile: Tile,
    job: Job<SingleBatch>,
    since: Instant,
}

pub(super) struct Previews {
    pyramid: Arc<Mutex<Pyramid>>,
    tile_time: Duration,
    /// The grids that may get new tiles, each with the anchor that it is sampled by.
    grids: Vec<(Arc<Grid>, Arc<Prepared>)>,
    planned: VecDeque<(Arc<Grid>, Tile)>,
    in_flight: Vec<InFlight>,
    /// The last view of the last plan.
    farthest_view: Option<View>,
    seconds_per_sample: f64,
    /// From a tile's submission to its samples.
    pub latency: Duration,
    /// When the last tile of the newest anchor arrived.
    pub last_arrival: Option<Instant>,
    /// How many times the memory has been halved, because the device failed.
    pub memory_cuts: u32,
}

impl Previews {
    pub fn new(pyramid: Arc<Mutex<Pyramid>>, tile_time: Duration) -> Self {
        Self {
            pyramid,
            tile_time,
            grids: Vec::new(),
            planned: VecDeque::new(),
            in_flight: Vec::new(),
            farthest_view: None,
            seconds_per_sample: 1e-6,
            latency: tile_time,
            last_arrival: None,
            memory_cuts: 0,
        }
    }

    /// Gives up the grids and the tiles under way. Those in the pyramid stay.
    pub fn reset(&mut self) {
        self.grids.clear();
        self.planned.clear();
        self.in_flight.clear();
    }

    pub fn has_grids(&self) -> bool {
        !self.grids.is_empty()
    }

    /// For when the goal has changed.
    pub fn replan(&mut self) {
        self.planned.clear();
    }

    fn max_samples(&self, request: &Request) -> usize {
        let window = request.scene.size.as_usizevec2().element_product();
        (MAX_WINDOWS * window).max(MIN_SAMPLES) >> self.memory_cuts
    }

    /// The goal for a moving view: every pixel, unless memory is short.
    pub fn goal_ahead(&self, request: &Request, forecast: &Forecast<'_>) -> Goal {
        let window = request.scene.size.as_usizevec2().element_product();
        let shortage = (MAX_WINDOWS * window) as f64 / self.max_samples(request) as f64;
        Goal {
            views: forecast.views(self.latency),
            spacing: shortage.sqrt().max(1.0),
            panel_pixels: request.panel_pixels,
        }
    }

    /// Takes a new anchor. Grids that have tiles and suit it go on, so that none of their work is repeated.
    pub fn adopt(&mut self, cut: u64, anchor: Prepared) {
        let (view, anchor) = (anchor.scene().view(), Arc::new(anchor));
        let affordable = (self.tile_time.as_secs_f64() / self.seconds_per_sample).sqrt();
        // A tile much larger than the window would be mostly wasted.
        let largest = affordable.min(f64::from(view.size.min_element()) / 2.0);
        let tile_side = TILE_SIDES.into_iter().rfind(|side| f64::from(*side) <= largest).unwrap_or(TILE_SIDES[0]);

        let pyramid = lock(&self.pyramid);
        let mut earlier = Vec::new();
        for (grid, own_anchor) in self.grids.drain(..) {
            let is_in_use =
                pyramid.level_of(&grid).is_some() || self.in_flight.iter().any(|tile| Arc::ptr_eq(&tile.grid, &grid));
            let is_near = grid.view.middle_of(&view).length() <= GRID_REACH_RADII * view.radius() * grid.spacing();
            if is_in_use && is_near && grid.view.distortion_to(&view) <= MAX_DISTORTION {
                earlier.push((grid.spacing().log2() - grid.view.pixel_ratio_log2(&view), grid, own_anchor));
            }
        }
        for octaves in 0..GRIDS {
            // The finest must match closely, or a pan would stay a little blurred.
            let tolerance = if octaves == 0 { 0.01 } else { 0.3 };
            let suited = earlier.iter().find(|(own, ..)| (own - f64::from(octaves)).abs() < tolerance);
            self.grids.push(match suited {
                Some((_, grid, own_anchor)) => (grid.clone(), own_anchor.clone()),
                None => (Arc::new(Grid::preview(cut, &anchor, 2f64.powi(octaves), tile_side)), anchor.clone()),
            });
        }
        self.planned.clear();
    }

    /// Moves finished tiles into the pyramid, and says whether there were any.
    pub fn collect(&mut self, engine: &mut Engine) -> Result<bool> {
        let mut has_news = false;
        for mut tile in std::mem::take(&mut self.in_flight) {
            let Poll::Ready(finished) = tile.job.poll(engine) else {
                self.in_flight.push(tile);
                continue;
            };
            let Some((centres, usage)) = finished?.and_then(|finished| Some((finished.centres?, finished.usage)))
            else {
                // The GPU has failed, so the anchors must be prepared again.
                self.reset();
                break;
            };
            let seconds_per_sample = usage.iterate.as_secs_f64() / tile.tile.cell_count() as f64;
            self.seconds_per_sample += 0.1 * (seconds_per_sample - self.seconds_per_sample);
            self.latency = self.latency.mul_f64(0.8) + tile.since.elapsed().mul_f64(0.2);
            lock(&self.pyramid).insert(&tile.grid, TileSamples { tile: tile.tile, centres, extras: None }, true);
            if self.grids.iter().any(|(grid, _)| Arc::ptr_eq(grid, &tile.grid)) {
                self.last_arrival = Some(Instant::now());
            }
            has_news = true;
        }
        Ok(has_news)
    }

    pub fn evict(&self, request: &Request) {
        let views = Vec::from_iter([request.scene.view()].into_iter().chain(self.farthest_view.clone()));
        lock(&self.pyramid).evict(&views, self.max_samples(request));
    }

    fn plan(&mut self, goal: &Goal) {
        self.farthest_view = goal.views.last().cloned();
        let mut plan = Plan::new(goal);
        for level in lock(&self.pyramid).levels.iter().rev().filter(|level| level.status == Status::Current) {
            plan.cover(&level.grid, level.tiles.iter().map(|tile| tile.rect()));
        }
        for tile in &self.in_flight {
            plan.cover(&tile.grid, std::iter::once(tile.tile.rect));
        }
        self.planned = plan.best_tiles(self.grids.iter().map(|(grid, _)| grid), PLANNED_TILES).into();
    }

    pub fn is_idle(&self) -> bool {
        self.in_flight.is_empty()
    }

    /// Starts the best tiles for `goal`, while there is room. Returns false if none would help.
    pub fn start_tiles(&mut self, engine: &mut Engine, goal: &Goal) -> bool {
        while self.in_flight.len() < MAX_IN_FLIGHT {
            if self.planned.is_empty() {
                self.plan(goal);
            }
            let Some((grid, tile)) = self.planned.pop_front() else { return false };
            let Some((_, anchor)) = self.grids.iter().find(|(own, _)| Arc::ptr_eq(own, &grid)) else { continue };
            let batch = TileBatch::new(anchor.program.clone(), tile, Wanted::default());
            let job = Job::new(SingleBatch::new(anchor.backend, engine.generation, batch));
            self.in_flight.push(InFlight { grid, tile, job, since: Instant::now() });
        }
        true
    }
}
