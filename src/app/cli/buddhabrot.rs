//! `buddhabrot`.

use super::arguments::{BackendFlag, STATS_HELP, check_picture_path, open_scene, whole, within};
use super::report;
use crate::io;
use crate::job::buddhabrot::{Density, MAX_LIMIT, MAX_SAMPLES, Settings};
use crate::sample::saturated;
use crate::scene::{Projection, SceneFlags};
use crate::{Error, Renderer, Result, Scene};
use clap::{ArgMatches, Args, Command, FromArgMatches, Parser};
use glam::DMat2;
use serde::Serialize;
use std::path::{Path, PathBuf};
use std::time::Instant;

const EXAMPLES: &str = "Examples:
  mandelscope buddhabrot -o buddhabrot.png
  mandelscope buddhabrot --min-iterations 10000 -o long.png
  mandelscope buddhabrot --anti --limits 500,100,20 --size 800x800 -o anti.png";
const ITERATIONS_HELP: &str =
    "The limit for red; green has a tenth of it, and blue a hundredth [default: 5000, or 500 with --anti]";

/// The scene keys that affect a Buddhabrot, apart from `iterations`.
const VIEW_KEYS: [&str; 8] = ["re", "im", "zoom", "rotate", "transform", "power", "julia", "size"];
/// The view without a FILE, in which the figure sits upright.
const UPRIGHT: [(&str, &str); 3] = [("re", "-0.45"), ("rotate", "90"), ("size", "1080x1080")];
const UPRIGHT_ZOOM: f64 = 1.3;
/// Above a minimum, red's limit is this many times it by default.
const LIMIT_OVER_MINIMUM: u32 = 20;
/// A warning is given if orbits reach less than this share of the pixels.
const MIN_LIT_SHARE: f64 = 0.05;

// It is a `Parser` too, to read the command that a picture records.
#[derive(Parser)]
#[command(after_help = EXAMPLES)]
pub(super) struct Buddhabrot {
    #[command(flatten)]
    view: ViewFlags,
    #[command(flatten)]
    backend: BackendFlag,
    /// About how many orbits start for each pixel [default: 16, or 2 with --anti]
    #[arg(long, value_name = "N", allow_hyphen_values = true)]
    #[arg(value_parser = whole(1, MAX_SAMPLES))]
    samples: Option<u32>,
    /// The picture to write
    #[arg(short, long, value_name = "OUT.png")]
    output: PathBuf,
    /// The iteration limit of each channel
    #[arg(long, value_name = "R,G,B", allow_hyphen_values = true, value_parser = parse_limits)]
    #[arg(conflicts_with = "iterations")]
    limits: Option<[u32; 3]>,
    /// Leave out the orbits that escape in fewer iterations, so that the long ones stand out
    #[arg(long, value_name = "N", allow_hyphen_values = true, value_parser = whole(0, MAX_LIMIT))]
    #[arg(conflicts_with = "anti")]
    min_iterations: Option<u32>,
    /// Count the orbits that stay bounded
    #[arg(long)]
    anti: bool,
    /// The same seed gives the same picture [default: 0]
    #[arg(long, value_name = "N", allow_hyphen_values = true)]
    seed: Option<u32>,
    /// Brighter or darker [default: 0]
    #[arg(long, value_name = "STOPS", allow_hyphen_values = true, value_parser = within(-30.0, 30.0))]
    exposure: Option<f64>,
    /// Higher shows more of the faint parts [default: 1; 2 with --min-iterations; 3 with --anti]
    #[arg(long, value_name = "G", allow_hyphen_values = true, value_parser = within(0.1, 20.0))]
    gamma: Option<f64>,
    #[arg(long, help = STATS_HELP)]
    stats: bool,
}

/// Only those of the scene's flags that affect a Buddhabrot.
struct ViewFlags(SceneFlags);

impl Args for ViewFlags {
    fn augment_args(command: Command) -> Command {
        let is_taken = |id: &str| VIEW_KEYS.contains(&id) || ["file", "entry", "iterations"].contains(&id);
        let arguments = SceneFlags::arguments().into_iter().filter(|argument| is_taken(argument.get_id().as_str()));
        command.args(arguments).mut_arg("iterations", |iterations| iterations.help(ITERATIONS_HELP))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl FromArgMatches for ViewFlags {
    fn from_arg_matches(matches: &ArgMatches) -> std::result::Result<Self, clap::Error> {
        SceneFlags::from_arg_matches(matches).map(Self)
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> std::result::Result<(), clap::Error> {
        self.0.update_from_arg_matches(matches)
    }
}

/// The values of the flags that are not given.
struct Defaults {
    limit: u32,
    samples: u32,
    gamma: f64,
}

const DEFAULTS: Defaults = Defaults { limit: 5000, samples: 16, gamma: 1.0 };
/// Bounded orbits are counted all the way to their limit, and pile up on their cycles.
const ANTI_DEFAULTS: Defaults = Defaults { limit: 500, samples: 2, gamma: 3.0 };

/// What `--stats` prints.
#[derive(Serialize)]
struct Stats {
    backend: &'static str,
    adapter: String,
    precision: &'static str,
    orbits: u64,
    seconds: Seconds,
}

#[derive(Serialize)]
struct Seconds {
    total: f64,
}

fn parse_limits(text: &str) -> std::result::Result<[u32; 3], String> {
    let parse_limit = |part: &str| whole(2, MAX_LIMIT)(part).ok();
    let limits: Vec<Option<u32>> = text.split(',').map(parse_limit).collect();
    match limits[..] {
        [Some(red), Some(green), Some(blue)] => Ok([red, green, blue]),
        _ => Err(format!("not three numbers from 2 to the limit of {MAX_LIMIT}, such as 5000,500,50")),
    }
}

/// The command that `file` records, if it is a Buddhabrot.
fn recorded_command(file: &Path) -> Option<String> {
    io::noted_command(file).filter(|line| line.starts_with("mandelscope buddhabrot "))
}

/// The command that makes a picture again, for it to record.
fn command_to_record(scene: &Scene, settings: &Settings, exposure: f64, gamma: f64) -> String {
    let is_recorded = |key: &&&str| **key != "transform" || scene.view().transform != DMat2::IDENTITY;
    let view: String =
        VIEW_KEYS.iter().filter(is_recorded).filter_map(|key| Some(format!("--{key}={} ", scene.get(key)?))).collect();
    let Settings { limits: [red, green, blue], min_iterations, anti, samples, seed } = *settings;
    let anti = if anti { " --anti" } else { "" };
    let minimum = if min_iterations > 0 { format!(" --min-iterations={min_iterations}") } else { String::new() };
    format!(
        "mandelscope buddhabrot {view}--limits={red},{green},{blue}{minimum}{anti} --samples={samples} --seed={seed} \
         --exposure={exposure} --gamma={gamma}"
    )
}

/// Warns if another command's FILE is a Buddhabrot, since that command takes only its view.
pub(super) fn warn_if_given(flags: &SceneFlags) {
    if let Some(file) = &flags.file
        && recorded_command(file).is_some()
    {
        let remedy = "`mandelscope buddhabrot` makes it again";
        report::warn_of(&[format!("{} is a Buddhabrot, and this draws the set in its view; {remedy}", file.display())]);
    }
}

impl Buddhabrot {
    fn scene(&self) -> Result<Scene> {
        let ViewFlags(flags) = &self.view;
        let mut scene = open_scene(flags)?;
        if scene.projection != Projection::Flat {
            return Err(Error::invalid("FILE", "a Buddhabrot is drawn flat, and this scene has a projection"));
        }
        if flags.file.is_none() && scene.formula == Scene::default().formula {
            for (key, value) in UPRIGHT.into_iter().filter(|(key, _)| !flags.has(key)) {
                scene.set(key, value)?;
            }
            if !flags.has("zoom") {
                let aspect = f64::from(scene.size.x) / f64::from(scene.size.y);
                scene.set("zoom", &format!("{:.4e}", UPRIGHT_ZOOM * aspect.min(1.0)))?;
            }
        }
        Ok(scene)
    }

    /// If FILE is a Buddhabrot, takes from it the settings that no flag gives.
    fn inherit_from_file(&mut self) -> Result<()> {
        let ViewFlags(flags) = &self.view;
        let Some(file) = &flags.file else { return Ok(()) };
        let Some(command) = recorded_command(file) else { return Ok(()) };
        // The word `buddhabrot` stands where clap expects the program's name.
        let words = command.split(' ').skip(1).chain(["-o", "unused"]);
        let recorded = Self::try_parse_from(words)
            .map_err(|_| Error::file(file, "its Buddhabrot settings are damaged, or from a newer mandelscope"))?;
        if !flags.has("iterations") {
            self.limits = self.limits.or(recorded.limits);
        }
        self.min_iterations = self.min_iterations.or(recorded.min_iterations.filter(|_| !self.anti));
        self.anti |= recorded.anti && self.min_iterations.is_none();
        self.samples = self.samples.or(recorded.samples);
        self.seed = self.seed.or(recorded.seed);
        self.exposure = self.exposure.or(recorded.exposure);
        self.gamma = self.gamma.or(recorded.gamma);
        Ok(())
    }

    fn defaults(&self) -> Defaults {
        match self.min_iterations {
            _ if self.anti => ANTI_DEFAULTS,
            // Long orbits pile up in small spirals, beside which the rest would be dark.
            Some(1..) => Defaults { gamma: 2.0, ..DEFAULTS },
            _ => DEFAULTS,
        }
    }

    fn settings(&self, scene: &Scene) -> Result<Settings> {
        let min_iterations = self.min_iterations.unwrap_or(0);
        let limits = self.limits.unwrap_or_else(|| {
            let usual = self.defaults().limit.max(LIMIT_OVER_MINIMUM * min_iterations).min(MAX_LIMIT);
            let red = scene.iterations.map_or(usual, saturated);
            // Above a minimum, each channel reaches the same factor further than the one before.
            let factor = (f64::from(red) / f64::from(min_iterations.max(1))).cbrt();
            let lower = |steps: u32| {
                let above_minimum = f64::from(min_iterations) * factor.powi(3 - steps as i32);
                (red / 10u32.pow(steps)).max(above_minimum as u32).max(10).min(red)
            };
            [red, lower(1), lower(2)]
        });
        if !(2..=MAX_LIMIT).contains(&limits[0]) {
            return Err(Error::invalid("iterations", format!("a Buddhabrot takes from 2 to the limit of {MAX_LIMIT}")));
        }
        if limits.iter().all(|limit| *limit < min_iterations) {
            return Err(Error::invalid("min-iterations", "it is above every limit, so no orbit would be counted"));
        }
        let samples = self.samples.unwrap_or(self.defaults().samples);
        Ok(Settings { limits, min_iterations, anti: self.anti, samples, seed: self.seed.unwrap_or(0) })
    }

    pub fn run(mut self) -> Result<()> {
        let started = Instant::now();
        let scene = self.scene()?;
        if self.output.extension().is_some_and(|extension| !extension.eq_ignore_ascii_case("png")) {
            return Err(Error::invalid("output", "a Buddhabrot is written as a PNG; end its name in .png"));
        }
        check_picture_path(&self.output, self.stats)?;
        self.inherit_from_file()?;
        let settings = self.settings(&scene)?;
        let exposure = self.exposure.unwrap_or(0.0);
        let gamma = self.gamma.unwrap_or(self.defaults().gamma);

        let mut renderer = Renderer::new(self.backend.options())?;
        let density = Density::new(&mut renderer, &scene, &settings, &report::Bar::new())?;
        if density.lit_share() < MIN_LIT_SHARE {
            let percent = 100.0 * density.lit_share();
            report::warn_of(&[format!(
                "orbits fell on only {percent:.1}% of the view; more --samples or a wider view may show more"
            )]);
        }
        let command = command_to_record(&scene, &settings, exposure, gamma);
        io::write_noted_png(&self.output, &scene, &command, &density.toned(exposure, gamma))?;
        if self.stats {
            report::print_json(&Stats {
                backend: density.backend.name(),
                adapter: renderer.engine.adapter_name(density.backend),
                precision: "f32",
                orbits: density.orbits,
                seconds: Seconds { total: started.elapsed().as_secs_f64() },
            })?;
        }
        Ok(())
    }
}
