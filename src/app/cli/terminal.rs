//! `terminal`.

use super::arguments::{RendererFlags, open_scene, whole, within};
use super::report;
use crate::app::interrupt;
use crate::app::terminal::{CellStyle, Cells, Dive, Ramp, explore, write_page};
use crate::io;
use crate::scene::SceneFlags;
use crate::{Error, Monitor, Renderer, Result, Scene, Stage};
use clap::{Args, ValueEnum};
use glam::UVec2;
use std::io::{ErrorKind, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

const EXAMPLES: &str = "Examples:
  mandelscope terminal seahorses
  mandelscope terminal deep-1e14 --zoom 1 --frames 180 --factor 1.2
  mandelscope terminal --size 72x24 | less
  mandelscope terminal deep-1e14 --zoom 1 --frames 180 --html zoom.html";
const SIZE_HELP: &str = "The cells of piped text or a page [default: 80x24]";

const DEFAULT_CELLS: UVec2 = UVec2::new(80, 24);
const DEFAULT_FRAMES: u32 = 100;
const DEFAULT_FACTOR: f64 = 1.1;
const DEFAULT_RAMP: &str = " .,:;-=+*#%@";
const MAX_FRAMES: i64 = 1_000_000;
/// A whole page is held in memory, here and in the browser.
const MAX_PAGE_CELLS: u64 = 20_000_000;

#[derive(Args)]
#[command(after_help = EXAMPLES, mut_arg("size", |size| size.value_name("COLSxROWS").help(SIZE_HELP)))]
pub(super) struct Terminal {
    #[command(flatten)]
    scene: SceneFlags,
    #[command(flatten)]
    renderer: RendererFlags,
    #[command(flatten)]
    flags: TerminalFlags,
}

#[derive(Args)]
#[command(next_help_heading = "Terminal")]
struct TerminalFlags {
    /// Characters by count, or true-colour half blocks
    #[arg(long, value_name = "NAME", allow_hyphen_values = true)]
    style: Option<Style>,
    // Giving this selects the ramp style, so its default is applied later.
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true, value_parser = Ramp::parse)]
    #[arg(help = format!("Characters for rising counts, and last one for the set [default: {DEFAULT_RAMP:?}]"))]
    ramp: Option<Ramp>,
    /// A cell's height over its width [default: 2, or the terminal's]
    #[arg(long, value_name = "RATIO", allow_hyphen_values = true)]
    #[arg(value_parser = within(f64::from(*Cells::SHAPES.start()), f64::from(*Cells::SHAPES.end())))]
    cell_shape: Option<f64>,
    /// Zoom automatically for this many frames
    #[arg(long, value_name = "N", allow_hyphen_values = true, value_parser = whole(1, MAX_FRAMES as u32))]
    frames: Option<u32>,
    // Giving this starts the zoom, so its default is applied later.
    #[arg(long, value_name = "F", allow_hyphen_values = true, value_parser = within(1e-6, 1e6))]
    #[arg(help = format!("The zoom from each frame to the next [default: {DEFAULT_FACTOR}]"))]
    factor: Option<f64>,
    /// The time between frames
    #[arg(long, value_name = "MS", allow_hyphen_values = true, value_parser = within(0.0, 1e6), default_value_t = 80.0)]
    delay: f64,
    /// Write that zoom as a page that plays itself
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
    /// Write the last view as a scene on exit
    #[arg(long, value_name = "FILE", conflicts_with = "html")]
    save_view: Option<PathBuf>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Style {
    Ramp,
    Blocks,
}

/// Stops on a signal, and shows no progress, which would mix with the text.
struct Silent;

impl Monitor for Silent {
    fn cancelled(&self) -> bool {
        interrupt::requested()
    }
}

fn has_true_colour() -> bool {
    let variable = |name: &str| std::env::var(name).unwrap_or_default();
    // Windows' console has true colour, but does not say so.
    let is_able = cfg!(windows) || ["truecolor", "24bit"].contains(&variable("COLORTERM").as_str());
    is_able && variable("NO_COLOR").is_empty()
}

impl TerminalFlags {
    /// Both styles, with the one to start in first.
    fn cell_styles(&self, is_interactive: bool) -> Result<[CellStyle; 2]> {
        let ramp = match &self.ramp {
            Some(ramp) => ramp.clone(),
            None => Ramp::parse(DEFAULT_RAMP).map_err(|reason| Error::invalid("ramp", reason))?,
        };
        let prefers_blocks = is_interactive && has_true_colour() && self.ramp.is_none();
        let default_style = if prefers_blocks { Style::Blocks } else { Style::Ramp };
        Ok(match self.style.unwrap_or(default_style) {
            Style::Ramp => [CellStyle::Ramp(ramp), CellStyle::Blocks],
            Style::Blocks => [CellStyle::Blocks, CellStyle::Ramp(ramp)],
        })
    }

    fn dive(&self, is_interactive: bool) -> Dive {
        let default_frames = if is_interactive || self.html.is_some() { DEFAULT_FRAMES } else { 1 };
        Dive {
            factor: self.factor.unwrap_or(DEFAULT_FACTOR),
            frames: self.frames.unwrap_or(default_frames),
            delay: Duration::from_secs_f64(self.delay / 1e3),
        }
    }
}

/// Writes the zoom as a web page.
fn write_html(
    path: &Path,
    scene: &Scene,
    dive: Dive,
    cells: Cells,
    cell_style: &CellStyle,
    renderer: &mut Renderer,
) -> Result<()> {
    let bar = report::Bar::new();
    let mut frames = Vec::new();
    for frame in dive.frames(scene, cells, cell_style, renderer, &Silent) {
        let frame = frame?;
        frame.warnings.iter().for_each(|warning| bar.warn(warning));
        frames.push(frame);
        bar.progress(Stage::Picture, frames.len() as f64 / f64::from(dive.frames));
    }
    write_page(path, &frames, cells, dive)
}

/// Prints the frames with a blank line between them, until the reader closes the pipe.
fn print_frames(
    scene: &Scene,
    dive: Dive,
    cells: Cells,
    cell_style: &CellStyle,
    renderer: &mut Renderer,
) -> Result<()> {
    for (index, frame) in dive.frames(scene, cells, cell_style, renderer, &Silent).enumerate() {
        let frame = frame?;
        report::warn_of(&frame.warnings);
        let separator = if index > 0 { "\n" } else { "" };
        match writeln!(std::io::stdout(), "{separator}{}", frame.lines().join("\n")) {
            Err(error) if error.kind() == ErrorKind::BrokenPipe => break,
            written => written.map_err(report::output_error)?,
        }
    }
    Ok(())
}

impl Terminal {
    pub fn run(self) -> Result<()> {
        let flags = &self.flags;
        let mut scene = open_scene(&self.scene)?;
        let is_interactive = flags.html.is_none() && std::io::stdout().is_terminal();
        let dive = flags.dive(is_interactive);
        let cell_styles = flags.cell_styles(is_interactive)?;
        if let Some(path) = &flags.save_view {
            scene.check_savable(path)?;
        }
        // Here `--size` counts cells, so a saved view must not take it for pixels.
        let count = if self.scene.has("size") { scene.size } else { DEFAULT_CELLS };
        let picture_size = if self.scene.has("size") { Scene::default().size } else { scene.size };
        if count.cmpgt(Cells::MOST).any() {
            let reason = format!("here it counts cells, up to the limit of {}x{}", Cells::MOST.x, Cells::MOST.y);
            return Err(Error::invalid("size", reason));
        }
        if let Some(path) = &flags.html {
            if u64::from(count.element_product()) * u64::from(dive.frames) > MAX_PAGE_CELLS {
                let reason = format!("a page is limited to {MAX_PAGE_CELLS} cells in all its frames");
                return Err(Error::invalid("frames", reason));
            }
            io::check_extension(path, &["html", "htm"]).map_err(|reason| Error::invalid("html", reason))?;
            io::check_writable(path)?;
        }
        let shape = flags.cell_shape.map(|shape| shape as f32);
        let cells = Cells { count, shape: shape.unwrap_or(Cells::USUAL_SHAPE) };
        let mut renderer = Renderer::new(self.renderer.options())?;

        let outcome = if is_interactive {
            let starts_zooming = flags.frames.is_some() || flags.factor.is_some();
            explore(&mut scene, cell_styles, shape, (dive, starts_zooming), &mut renderer)
        } else if let Some(path) = &flags.html {
            write_html(path, &scene, dive, cells, &cell_styles[0], &mut renderer)
        } else {
            print_frames(&scene, dive, cells, &cell_styles[0], &mut renderer)
        };
        if let Some(path) = &flags.save_view {
            scene.size = picture_size;
            scene.save(path)?;
        }
        outcome
    }
}
