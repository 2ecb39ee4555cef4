//! The task that draws rectangles of a picture: the one tile loop, for every front end.

use super::cache::KeptTile;
use super::regions::Regions;
use super::{Engine, Prepare, Prepared, Task, TileCache};
use crate::backend::batch::{Centres, Extras, Finished, Sampling, TileBatch, TileSamples, Wanted, WantedPicture};
use crate::backend::gpu::max_custom_samples;
use crate::backend::{Failure, Pending, Polled, Raster, Rect, Tile};
use crate::sample::Sample;
use crate::{Backend, Stage};
use glam::{IVec2, UVec2};
use std::collections::VecDeque;
use std::task::{Poll, ready};

/// Tiles are handed out in order. This many times the back end's queue may wait for a slow one.
const MAX_BACKLOG: usize = 4;

/// How tiles are sampled, and what is made of them.
#[derive(Clone)]
pub(crate) struct TileSettings {
    pub raster: Raster,
    pub sampling: Sampling,
    /// Whether pixels get their extra samples now. If not, a later job can add them to the cache's tiles.
    pub antialias: bool,
    pub pictures: Vec<WantedPicture>,
    /// Whether the centre samples are read back.
    pub raw: bool,
    /// The height that a tile's width is chosen for. No rectangle is higher.
    pub row_height: u32,
}

impl TileSettings {
    /// For a scene's own pixels, in 8 bits.
    pub fn of(prepared: &Prepared) -> Self {
        Self::on_raster(prepared, Raster::of_view(prepared.scene().size), prepared.sampling())
    }

    pub fn on_raster(prepared: &Prepared, raster: Raster, sampling: Sampling) -> Self {
        Self {
            raster,
            sampling,
            antialias: true,
            pictures: vec![WantedPicture::new(prepared.painter.clone())],
            raw: false,
            row_height: sampling.tile_side() - 2 * sampling.apron(),
        }
    }

    /// The raster's rows of tiles, from `first_row` down.
    pub fn rows(&self, first_row: u32) -> Vec<Rect> {
        let size = self.raster.size;
        let rest = Rect::between(IVec2::new(0, first_row as i32), size.as_ivec2());
        rest.map_or(Vec::new(), |rest| rest.pieces(UVec2::new(size.x, self.row_height)))
    }
}

pub(crate) struct FinishedTile {
    pub tile: Tile,
    /// As [`Finished::pictures`].
    pub pictures: Vec<Vec<u8>>,
    /// The centre of each cell, if they were asked for.
    pub raw: Vec<Sample>,
    /// All its samples, where its back end left them.
    pub samples: Option<TileSamples>,
}

struct InFlight {
    tile: Tile,
    is_antialiased: bool,
    batch: Pending<Finished>,
}

/// Gives the tiles that cover some rectangles, in their order and each from left to right; then `None`.
pub(crate) struct Tiles<'a> {
    /// It is updated if rendering falls back to the CPU.
    pub prepared: Prepared,
    settings: TileSettings,
    cache: Option<&'a mut TileCache>,
    regions: Option<Regions>,
    waiting: VecDeque<Rect>,
    in_flight: VecDeque<InFlight>,
    /// The same scene being prepared for the CPU, once the GPU has been left.
    cpu_fallback: Option<Box<Prepare>>,
    has_checked_cache: bool,
    all_pixels: u64,
    pixels_done: u64,
}

impl<'a> Tiles<'a> {
    pub fn new(prepared: Prepared, settings: TileSettings, rects: Vec<Rect>, cache: Option<&'a mut TileCache>) -> Self {
        let has_own_pixels = settings.raster == Raster::of_view(prepared.scene().size);
        Self {
            regions: Regions::of(&prepared).filter(|_| has_own_pixels),
            prepared,
            settings,
            cache,
            all_pixels: rects.iter().map(|rect| rect.area()).sum(),
            waiting: rects.into(),
            in_flight: VecDeque::new(),
            cpu_fallback: None,
            has_checked_cache: false,
            pixels_done: 0,
        }
    }

    pub fn cache(&self) -> Option<&TileCache> {
        self.cache.as_deref()
    }

    fn move_to_cpu(&mut self, engine: &mut Engine) -> Polled<()> {
        let Some(cpu_fallback) = &mut self.cpu_fallback else { return Poll::Ready(Ok(())) };
        let moved = ready!(cpu_fallback.advance(engine))?;
        // The painter stays: another pre-pass could shift the histogram, which would show as a seam.
        self.prepared.backend = moved.backend;
        self.prepared.program = moved.program;
        engine.warnings.extend(moved.warnings);
        let has_own_pixels = self.settings.raster == Raster::of_view(self.prepared.scene().size);
        self.regions = Regions::of(&self.prepared).filter(|_| has_own_pixels);
        self.cpu_fallback = None;
        Poll::Ready(Ok(()))
    }

    /// The width of a new tile at the left end of `area`.
    fn width_in(&self, engine: &mut Engine, area: Rect) -> Result<u32, Failure> {
        let TileSettings { sampling, row_height, .. } = self.settings;
        let mut pixels = engine.executor(self.prepared.backend)?.tile_pixels(&self.prepared.program, sampling);
        if let Some(custom) = self.prepared.painter.colouring.custom().filter(|_| self.prepared.backend == Backend::Gpu)
        {
            // A tile is coloured in one submission.
            pixels = u64::from(pixels).min(max_custom_samples(custom) / u64::from(sampling.max_samples())) as u32;
        }
        let aprons = 2 * sampling.apron();
        // Lanes take cells in blocks of 8×8.
        let cells_across = (pixels / (row_height + aprons) / 8).max(1) * 8;
        let in_region = self.regions.as_ref().map_or(u32::MAX, |regions| regions.max_width(area.corner.x));
        Ok((cells_across - aprons).min(in_region).min(area.size.x))
    }

    /// Returns the batch, and whether it leaves the tile anti-aliased.
    fn batch_for(&self, mut batch: TileBatch, kept: Option<KeptTile>) -> (TileBatch, bool) {
        let settings = &self.settings;
        batch.wanted = Wanted {
            pictures: settings.pictures.clone(),
            raw: settings.raw.then(|| 0..batch.tile.cell_count()),
            counts: self.cache.is_some(),
            ..Wanted::default()
        };
        let mut is_antialiased = settings.sampling == Sampling::Fixed(1);
        if let Some(kept) = kept {
            batch.centres = Centres::Kept(kept.samples.centres);
            batch.extras = kept.samples.extras.map_or(Extras::None, Extras::Kept);
            is_antialiased |= kept.is_antialiased;
        }
        if settings.antialias && !is_antialiased {
            let painter = settings.pictures.first().map_or(&self.prepared.painter, |picture| &picture.painter);
            batch.extras = Extras::New(settings.sampling, painter.clone());
        }
        (batch, is_antialiased || settings.antialias)
    }

    /// Submits tiles until the back end has enough.
    fn submit(&mut self, engine: &mut Engine) -> Polled<()> {
        while let Some(area) = self.waiting.front().copied() {
            let depth = engine.executor(self.prepared.backend)?.queue_depth();
            let unfinished = self.in_flight.iter().filter(|tile| !tile.batch.is_ready()).count();
            if unfinished >= depth || self.in_flight.len() >= MAX_BACKLOG * depth {
                break;
            }
            let kept = self.cache.as_ref().and_then(|cache| cache.starting(area)).cloned();
            let width = match &kept {
                Some(kept) => kept.rect().size.x,
                None => self.width_in(engine, area)?,
            };
            let rect = Rect { corner: area.corner, size: area.size.with_x(width) };
            let program = match &mut self.regions {
                Some(regions) => ready!(regions.program_for(engine, &self.prepared.program, rect))?,
                None => self.prepared.program.clone(),
            };
            let tile = Tile { raster: self.settings.raster, rect, apron: self.settings.sampling.apron() };
            let (batch, is_antialiased) = self.batch_for(TileBatch::new(program, tile, Wanted::default()), kept);
            let batch = engine.submit(self.prepared.backend, batch)?;
            self.in_flight.push_back(InFlight { tile, is_antialiased, batch });
            self.waiting.pop_front();
            if let Some(rest) = Rect::between(area.corner.with_x(rect.end().x), area.end()) {
                self.waiting.push_front(rest);
            }
        }
        Poll::Ready(Ok(()))
    }
}

impl Task for Tiles<'_> {
    type Output = Option<FinishedTile>;

    fn advance(&mut self, engine: &mut Engine) -> Polled<Self::Output> {
        ready!(self.move_to_cpu(engine))?;
        if let Some(cache) = self.cache.as_mut().filter(|_| !self.has_checked_cache) {
            cache.adopt(&self.prepared, engine.generation);
        }
        self.has_checked_cache = true;
        // What is finished is handed out before a later failure is met.
        let is_next_ready = self.in_flight.front().is_some_and(|next| next.batch.is_ready());
        if let Poll::Ready(Err(failure)) = self.submit(engine)
            && !is_next_ready
        {
            return Poll::Ready(Err(failure));
        }

        let Some(next) = self.in_flight.front_mut() else {
            return if self.waiting.is_empty() { Poll::Ready(Ok(None)) } else { Poll::Pending };
        };
        let Finished { pictures, raw, centres, extras, counts, .. } = ready!(engine.collect(&mut next.batch))?;
        let InFlight { tile, is_antialiased, .. } = *next;
        self.in_flight.pop_front();
        self.pixels_done += tile.rect.area();
        let samples = centres.map(|centres| TileSamples { tile, centres, extras });
        if let (Some(cache), Some(samples)) = (&mut self.cache, samples.clone()) {
            cache.insert(KeptTile { samples, is_antialiased, counts });
        }
        Poll::Ready(Ok(Some(FinishedTile { tile, pictures, raw, samples })))
    }

    fn restart(&mut self, leave_gpu_because: Option<&str>) {
        for unfinished in self.in_flight.drain(..).rev() {
            self.waiting.push_front(unfinished.tile.rect);
        }
        self.has_checked_cache = false;
        if leave_gpu_because.is_some() && self.prepared.backend == Backend::Gpu {
            let mut cpu_fallback = Prepare::resolved(&self.prepared.resolved, self.prepared.program.derivative);
            cpu_fallback.restart(leave_gpu_because);
            self.cpu_fallback = Some(Box::new(cpu_fallback));
        }
    }

    fn progress(&self) -> Option<(Stage, f64)> {
        let under_way = self.in_flight.iter().map(|tile| tile.tile.rect.area() as f64 * tile.batch.share_done());
        Some((Stage::Picture, (self.pixels_done as f64 + under_way.sum::<f64>()) / self.all_pixels.max(1) as f64))
    }
}
