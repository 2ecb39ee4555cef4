//! The library's way to draw: it runs one job after another, and gathers tiles into bands of rows.

use super::{Band, Effort, Engine, Job, Picture, Prepare, Prepared, Stats, TileCache, TileSettings, Tiles, picture};
use crate::analysis::overlay::Overlay;
use crate::backend::Raster;
use crate::backend::batch::Sampling;
use crate::{Backend, Monitor, Precision, Result, Scene};
use pollster::block_on;

/// How a [`Renderer`] works, as opposed to what it draws.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// What iterates and colours.
    pub backend: Backend,
    /// The arithmetic.
    pub precision: Precision,
    /// Keep each pixel centre's count, angle and distance, for [`Picture::escape`].
    pub raw: bool,
    /// Keep 16 bits a channel, rather than 8 with dither.
    pub sixteen_bit: bool,
    /// Keep the last picture's samples (up to 576 MiB), so that drawing it again with another
    /// palette iterates nothing.
    pub keep_samples: bool,
    /// The most memory for a deep view's reference orbit, in MiB. Without it, that is a quarter of
    /// what the machine allows.
    pub orbit_memory: Option<u32>,
}

/// Draws scenes. It keeps its device, shaders and last reference orbit, so reuse it.
pub struct Renderer {
    pub(crate) options: Options,
    pub(crate) engine: Engine,
    /// That of each picture's pre-pass.
    pub(super) effort: Effort,
    kept: Option<Box<Kept>>,
}

/// The last picture's samples.
struct Kept {
    asked: Scene,
    raw: bool,
    prepared: Prepared,
    cache: TileCache,
}

/// A picture that is ready for its first tile.
pub(crate) struct Drawing {
    pub prepared: Prepared,
    asked: Scene,
    overlay: Overlay,
    cache: TileCache,
}

impl Renderer {
    /// Opens the back end that `options` ask for.
    pub fn new(options: Options) -> Result<Self> {
        Ok(Self::with_engine(Engine::open(&options)?, options))
    }

    pub(crate) fn with_engine(engine: Engine, options: Options) -> Self {
        Self { options, engine, effort: Effort::STILL, kept: None }
    }

    /// Drops the reference and the samples, so that what comes next does not depend on what came before.
    pub(crate) fn forget(&mut self) {
        self.engine.references.forget();
        self.kept = None;
    }

    /// Draws a scene in memory. Pass `&()` if there is nothing to watch the progress.
    pub fn render(&mut self, scene: &Scene, monitor: &dyn Monitor) -> Result<Picture> {
        let mut whole = picture::reserve(scene.size, &self.options)?;
        let drawing = block_on(self.begin(scene, monitor))?;
        let (prepared, stats) = block_on(self.draw(drawing, 0, monitor, |band| {
            whole.append(band);
            Ok(())
        }))?;
        Ok(Picture::new(whole, prepared, stats))
    }

    /// Prepares a scene as a still.
    pub(crate) fn prepare(&mut self, scene: &Scene, monitor: &dyn Monitor) -> Result<Prepared> {
        Prepare::new(scene, self.effort, self.options.raw).wait(&mut self.engine, monitor)
    }

    /// Does all that comes before a picture's first tile.
    pub(crate) async fn begin(&mut self, scene: &Scene, monitor: &dyn Monitor) -> Result<Drawing> {
        // A render that was cancelled has left its statistics behind.
        self.engine.stats = Stats { device: self.engine.stats.device, ..Stats::default() };
        let mut asked = scene.clone();
        asked.style.anchor_texture();
        if let Some(custom) = asked.style.colouring.custom().filter(|_| !matches!(self.engine.gpu(), Ok(Some(_)))) {
            // Better now than after a long reference orbit.
            self.engine.shader.check(custom)?;
        }
        // Labels go up to the iteration limit, so they must see the one that the picture will carry.
        let overlay_waits = asked.overlays.labels > 0 && asked.iterations.is_none() && asked.formula.is_multibrot();
        let mut overlay = Overlay::default();
        if !overlay_waits {
            overlay.update_in_background(&asked, monitor).await?;
        }
        let serves = |kept: &Kept| kept.raw == self.options.raw && kept.asked.differs_only_in_palette(&asked);
        let (prepared, cache) = match self.kept.take().filter(|kept| serves(kept)) {
            Some(kept) => {
                let Kept { mut prepared, cache, .. } = *kept;
                prepared.restyle(&mut self.engine, prepared.resolved.clone().with_palette_of(&asked))?;
                (prepared, cache)
            }
            None => {
                let prepare = Prepare::new(&asked, self.effort, self.options.raw);
                (prepare.output(&mut self.engine, monitor).await?, TileCache::default())
            }
        };
        for warning in &prepared.warnings {
            monitor.warn(warning);
        }
        if overlay_waits {
            overlay.update_in_background(prepared.scene(), monitor).await?;
        }
        Ok(Drawing { prepared, asked, overlay, cache })
    }

    /// Hands `sink` each band from `first_row` on, which is 0 or where a band ended.
    pub(crate) async fn draw(
        &mut self,
        drawing: Drawing,
        first_row: u32,
        monitor: &dyn Monitor,
        mut sink: impl FnMut(Band) -> Result<()>,
    ) -> Result<(Prepared, Stats)> {
        let Drawing { prepared, asked, overlay, mut cache } = drawing;
        let mut settings = TileSettings::of(&prepared);
        settings.raw = self.options.raw;
        settings.pictures[0].sixteen_bit = self.options.sixteen_bit;
        settings.row_height = Band::height(asked.size.x, settings.row_height, &self.options);
        let keeps_samples = self.options.keep_samples && first_row == 0;
        let view = prepared.scene().view();
        let overlaid = |mut band: Band| {
            if let Some(layer) = overlay.draw_rows(&view, band.rows(view.size.x)) {
                band.overlay(&mut layer.pixels());
            }
            sink(band)
        };
        let kept_samples = keeps_samples.then_some(&mut cache);
        let prepared = self.draw_bands(prepared, settings, first_row, kept_samples, monitor, overlaid).await?;
        if keeps_samples {
            self.kept = Some(Box::new(Kept { asked, raw: self.options.raw, prepared: prepared.clone(), cache }));
        }
        let stats = self.engine.take_stats(&prepared);
        Ok((prepared, stats))
    }

    /// Draws a scene on any raster, with one sample a pixel: the samples if `raw`, or else 16-bit colours.
    pub(crate) fn draw_raster(
        &mut self,
        scene: &Scene,
        raster: Raster,
        raw: bool,
        monitor: &dyn Monitor,
    ) -> Result<(Band, Prepared)> {
        let prepared = self.prepare(scene, monitor)?;
        let mut settings = TileSettings::on_raster(&prepared, raster, Sampling::Fixed(1));
        settings.raw = raw;
        settings.pictures[0].sixteen_bit = true;
        settings.pictures.retain(|_| !raw);
        let mut whole = Band::default();
        let prepared = block_on(self.draw_bands(prepared, settings, 0, None, monitor, |band| {
            whole.append(band);
            Ok(())
        }))?;
        Ok((whole, prepared))
    }

    async fn draw_bands(
        &mut self,
        prepared: Prepared,
        settings: TileSettings,
        first_row: u32,
        cache: Option<&mut TileCache>,
        monitor: &dyn Monitor,
        mut sink: impl FnMut(Band) -> Result<()>,
    ) -> Result<Prepared> {
        let rows = settings.rows(first_row);
        let sixteen_bit = settings.pictures.iter().any(|picture| picture.sixteen_bit);
        let mut job = Job::new(Tiles::new(prepared, settings, rows, cache));
        let mut band = Band::default();
        while let Some(finished) = job.output(&mut self.engine, monitor).await? {
            job.task.prepared.add_warnings(self.engine.take_warnings(), monitor);
            band.paste(&finished, sixteen_bit);
            if finished.tile.rect.end().x as u32 == finished.tile.raster.size.x {
                sink(std::mem::take(&mut band))?;
            }
        }
        Ok(job.task.prepared)
    }
}
