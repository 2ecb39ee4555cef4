//! Rendering a picture straight to its file.

use super::description::Method;
use super::encoder::Layout;
use super::outputs::Outputs;
use super::{Format, Output};
use crate::job::{Band, Drawing, Prepared};
use crate::monitor::Progress;
use crate::scene::AutoRules;
use crate::shading::{Painter, Tables};
use crate::{Error, Monitor, Options, Renderer, Result, Scene, Stage, Stats};
use pollster::block_on;
use std::sync::mpsc;
use std::time::Duration;
use web_time::Instant;

/// libjpeg's limit, which is below the format's.
const MAX_COMMON_JPEG_SIDE: u32 = 65_500;

/// What [`Renderer::render_to`] returns.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Saved {
    /// The scene with the values that were chosen for `auto`, as the file carries it.
    pub scene: Scene,
    /// How it was made, not counting earlier runs.
    pub stats: Stats,
    /// What whoever asked for it should be told.
    pub warnings: Vec<String>,
    /// The rows that earlier runs had finished.
    pub resumed_rows: u32,
    /// The time spent encoding and writing.
    pub writing: Duration,
}

/// A checksum of the palette and the texture, by which resuming notices that one has changed.
fn paint_checksum(painter: &Painter) -> u32 {
    let mut hasher = crc32fast::Hasher::new();
    hasher.update(bytemuck::cast_slice(&painter.tables.0[..Tables::HISTOGRAM_START]));
    painter.texture.iter().for_each(|texture| hasher.update(bytemuck::cast_slice(&texture.texels)));
    hasher.finalize()
}

impl Renderer {
    /// Draws a scene into a file, which appears whole or not at all. Memory does not grow with the
    /// picture's size, and a poster that is stopped or killed [resumes](Output::resumable).
    /// Cancelling gives [`Error::Unfinished`], as does any failure once drawing has begun.
    ///
    /// ```
    /// # use mandelscope::{Options, Renderer, Scene};
    /// # fn main() -> mandelscope::Result<()> {
    /// # let folder = tempfile::tempdir().unwrap();
    /// # let path = folder.path().join("seahorses.jpg");
    /// let scene = Scene::open("seahorses")?.with("size", "96x54")?;
    /// let saved = Renderer::new(Options::default())?.render_to(&scene, &path, &())?;
    /// assert!(saved.warnings.is_empty());
    /// # Ok(())
    /// # }
    /// ```
    pub fn render_to(&mut self, scene: &Scene, output: impl Into<Output>, monitor: &dyn Monitor) -> Result<Saved> {
        let output = output.into();
        let format = output.check()?;
        let raw = output.raw.is_some() || format == Format::Exr;
        let sixteen_bit = format == Format::Exr || self.options.sixteen_bit && format != Format::Jpeg;
        let layout = Layout { size: scene.size, sixteen_bit, has_centres: raw };
        let mut outputs = Outputs::open(&output, scene, layout, output.draft_kind(scene)?)?;

        let format_options = Options { raw, sixteen_bit, ..self.options.clone() };
        let saved_options = std::mem::replace(&mut self.options, format_options);
        let drawing = self.begin_or_resume(scene, &outputs, monitor);
        let outcome = drawing.map(|drawing| self.fill(drawing, &mut outputs, format, monitor));
        self.options = saved_options;
        match outcome {
            Ok(Err(cause)) | Err(cause @ Error::Cancelled) => Err(outputs.unfinished(cause)),
            other => other.flatten(),
        }
    }

    fn method_of(&self, prepared: &Prepared) -> Method {
        let Options { backend, precision, .. } = self.options;
        Method { backend, precision, paint_checksum: paint_checksum(&prepared.painter) }
    }

    /// Prepares the scene. If an earlier release began this poster, it is finished in that release's look.
    fn begin_or_resume(&mut self, scene: &Scene, outputs: &Outputs, monitor: &dyn Monitor) -> Result<Drawing> {
        let starts_afresh = |renderer: &Self, Drawing { prepared, .. }: &Drawing| {
            outputs.holds_another(prepared.scene(), renderer.method_of(prepared))
        };
        let drawing = block_on(self.begin(scene, monitor))?;
        if !starts_afresh(self, &drawing) || scene.keys_on_auto().next().is_none() {
            return Ok(drawing);
        }
        let mut as_released = scene.clone();
        as_released.auto_rules = AutoRules::First;
        let found = self.prepare(&as_released, monitor)?.scene().clone();
        let Some(begun) = outputs.begun_scene().and_then(|begun| found.with_found_from(&begun)) else {
            return Ok(drawing);
        };
        let earlier = block_on(self.begin(&begun, monitor))?;
        Ok(if starts_afresh(self, &earlier) { drawing } else { earlier })
    }

    fn fill(
        &mut self,
        drawing: Drawing,
        outputs: &mut Outputs,
        format: Format,
        monitor: &dyn Monitor,
    ) -> Result<Saved> {
        let prepared = &drawing.prepared;
        let progress = Progress::new(monitor, Stage::Picture);
        let method = self.method_of(prepared);
        progress.check()?;
        let mut warnings = Vec::from_iter(outputs.start(prepared.scene(), method, progress)?);
        if format == Format::Jpeg && prepared.scene().size.max_element() > MAX_COMMON_JPEG_SIDE {
            warnings.push(format!("most programs cannot open a JPEG with a side over {MAX_COMMON_JPEG_SIDE}"));
        }
        warnings.iter().for_each(|warning| monitor.warn(warning));
        let resumed_rows = outputs.rows_kept();
        if resumed_rows > 0 {
            monitor.resuming(resumed_rows);
        }

        let (prepared, stats, writing) = self.draw_while_writing(drawing, outputs, monitor)?;
        let started = Instant::now();
        outputs.finish()?;
        let scene = prepared.scene().clone();
        warnings.extend(prepared.warnings);
        Ok(Saved { scene, stats, warnings, resumed_rows, writing: writing + started.elapsed() })
    }

    /// Each band is encoded while the next is drawn, so that the back end does not wait for that.
    /// Also returns the time spent encoding and writing.
    fn draw_while_writing(
        &mut self,
        drawing: Drawing,
        outputs: &mut Outputs,
        monitor: &dyn Monitor,
    ) -> Result<(Prepared, Stats, Duration)> {
        // A pool of its own: the caller's may have no thread to spare.
        let pool = rayon::ThreadPoolBuilder::new().num_threads(rayon::current_num_threads()).build();
        let pool = pool.map_err(|error| Error::TooLarge(format!("threads could not be started: {error}")))?;
        let first_row = outputs.rows_kept();
        let (sender, bands) = mpsc::sync_channel::<Band>(0);
        let mut written = Ok(Duration::ZERO);
        let drawn = pool.in_place_scope(|scope| {
            scope.spawn(|_| written = write_bands(bands, outputs));
            // If the writer has stopped, its own error is the one that is reported.
            let send = move |band| sender.send(band).map_err(|_| Error::Cancelled);
            block_on(self.draw(drawing, first_row, monitor, send))
        });
        let writing = written?;
        drawn.map(|(prepared, stats)| (prepared, stats, writing))
    }
}

fn write_bands(bands: mpsc::Receiver<Band>, outputs: &mut Outputs) -> Result<Duration> {
    let mut writing = Duration::ZERO;
    for band in bands {
        let started = Instant::now();
        outputs.add(&band)?;
        writing += started.elapsed();
    }
    Ok(writing)
}
