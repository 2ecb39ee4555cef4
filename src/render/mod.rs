//! From a scene to a picture: choosing a back end, settling what is on `auto`, and working through tiles.

mod band;
mod compare;
mod engine;
mod picture;
mod plate;
mod sampling;
mod setup;
mod survey;
#[cfg(test)]
mod tests;
mod tile;
mod warp;

pub use engine::Backend;
pub use picture::{Escape, Picture, Stats};

pub(crate) use band::Band;
pub(crate) use compare::Comparison;
pub(crate) use plate::Plate;
pub(crate) use setup::Setup;
pub(crate) use survey::Effort;
pub(crate) use tile::{Rect, Tile};

use crate::gpu::Context;
use crate::monitor::{Monitor, Progress, Stage};
use crate::overlay::Overlay;
use crate::plan::{Planner, Precision};
use crate::{Result, Scene};
use engine::Engine;

/// A picture's samples are kept for recolouring while there are at most this many.
const MOST_KEPT_SAMPLES: usize = 1 << 24;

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
    /// Keep the last picture's samples (up to 512 MiB), so that drawing it again with another
    /// palette iterates nothing.
    pub keep_samples: bool,
}

/// Draws scenes. It keeps its device, shaders and last reference orbit, so reuse it.
pub struct Renderer {
    options: Options,
    pub(crate) engine: Engine,
    pub(crate) planner: Planner,
    textures: setup::TextureCache,
    kept: Option<Kept>,
}

/// The last picture's samples.
struct Kept {
    /// The scene as it was asked for.
    scene: Scene,
    setup: Setup,
    tiles: Vec<Tile>,
}

impl Renderer {
    /// Opens the back end that `options` ask for.
    pub fn new(options: Options) -> Result<Self> {
        Ok(Self::with_engine(Engine::open(options.backend)?, options))
    }

    /// A renderer that uses `context` if it uses a GPU at all.
    pub(crate) fn on_device(options: Options, context: Context) -> Self {
        Self::with_engine(Engine::on_device(options.backend, context), options)
    }

    fn with_engine(engine: Engine, options: Options) -> Self {
        Self { options, engine, planner: Planner::default(), textures: None, kept: None }
    }

    /// Draws a scene. Pass `&()` if there is nothing to watch the progress.
    pub fn render(&mut self, scene: &Scene, monitor: &dyn Monitor) -> Result<Picture> {
        let mut whole = picture::reserve(scene.size, &self.options)?;
        let (setup, stats) = self.render_bands(scene, monitor, |_, band| {
            whole.bytes.extend(&band.bytes);
            whole.centres.extend(&band.centres);
            Ok(())
        })?;
        Ok(Picture::new(whole, setup, stats))
    }

    /// Draws a scene from the top down, handing each band to `sink` with the scene as it was settled.
    pub(crate) fn render_bands(
        &mut self,
        scene: &Scene,
        monitor: &dyn Monitor,
        mut sink: impl FnMut(&Scene, &Band) -> Result<()>,
    ) -> Result<(Setup, Stats)> {
        let mut overlay = Overlay::default();
        overlay.update(scene, monitor)?;
        let layer = overlay.draw(&scene.view());
        let mut ink = layer.iter().flat_map(|layer| layer.pixels());
        let mut stats = self.engine.take_stats();
        let (setup, ready) = match self.kept.take().filter(|kept| kept.scene.differs_only_in_palette(scene)) {
            Some(Kept { mut setup, tiles, .. }) => {
                let mut settled = setup.scene.clone();
                settled.style.take_palette(&scene.style);
                self.restyle(&mut setup, settled)?;
                (setup, tiles)
            }
            None => (self.prepare(scene, &mut stats, monitor)?, Vec::new()),
        };

        let rects = Rect::tiling(scene.size, Tile::side(&setup));
        let (mut ready, mut band) = (ready.into_iter(), Band::default());
        let (mut kept, mut kept_samples) = (self.options.keep_samples.then(Vec::new), 0);
        for (index, rect) in rects.iter().enumerate() {
            let progress = Progress::new(monitor, Stage::Picture).part(index, rects.len());
            let tile = match ready.next() {
                Some(tile) => tile,
                None => Tile::complete(&mut self.engine, &setup, *rect, progress)?,
            };
            let centres = self.options.raw.then(|| tile.centres(&self.engine)).transpose()?;
            band.resize(scene.size.x as usize * rect.size.y as usize, &self.options);
            band.paint(scene.size.x, &tile, &tile.pixels(&mut self.engine, &setup)?, centres.as_deref());
            if rect.corner.x as u32 + rect.size.x == scene.size.x {
                band.overlay(&mut ink);
                sink(&setup.scene, &band)?;
            }
            progress.report(1.0)?;
            kept_samples += tile.sample_count();
            kept = kept.filter(|_| kept_samples <= MOST_KEPT_SAMPLES);
            if let Some(kept) = &mut kept {
                kept.push(tile);
            }
        }
        self.kept = kept.map(|tiles| Kept { scene: scene.clone(), setup: setup.clone(), tiles });
        let stats = self.engine.complete(stats, &setup);
        Ok((setup, stats))
    }
}
