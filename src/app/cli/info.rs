//! `info`.

use super::arguments::open_scene;
use super::list::{Row, print_rows};
use super::report;
use crate::scene::SceneFlags;
use crate::{OpenOptions, Result, Scene, io};
use clap::Args;
use serde::Serialize;
use std::path::{Path, PathBuf};

#[derive(Args)]
pub(super) struct Info {
    #[command(flatten)]
    scene: SceneFlags,
    /// As one flat JSON object
    #[arg(long)]
    json: bool,
    /// Write it instead, as a scene file (.toml), a .json, a .kfr or a .f3.toml
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// List the entries of a .par, .upr or .ugr file
    #[arg(long, requires = "file", conflicts_with = "output")]
    entries: bool,
}

/// What the JSON form adds to the row of a file's entry.
#[derive(Serialize)]
struct EntryDetails {
    opens: bool,
}

fn summary(scene: &Scene) -> String {
    let mut uncoloured = scene.clone();
    uncoloured.style = Default::default();
    if uncoloured == Scene::default() {
        return format!("{} colours", scene.style.palette().anchors.len());
    }
    let set = if scene.formula.julia.is_some() { "Julia" } else { "Mandelbrot" };
    format!("{set} set of power {} at zoom {}", scene.formula.power, scene.view().zoom)
}

impl Info {
    /// Lists a file's entries, each with what it shows or why it cannot be opened.
    fn list_entries(&self, path: &Path) -> Result<()> {
        let rows = io::open_each(path, &OpenOptions::from_flags(&self.scene)?, |(name, outcome)| match outcome {
            Ok(scene) => Row { name, summary: summary(&scene), details: EntryDetails { opens: true } },
            Err(reason) => Row { name, summary: format!("refused: {reason}"), details: EntryDetails { opens: false } },
        })?;
        print_rows(rows, self.json)
    }

    pub fn run(self) -> Result<()> {
        if self.entries
            && let Some(path) = &self.scene.file
        {
            return self.list_entries(path);
        }
        let scene = open_scene(&self.scene)?;
        let is_json_piped = self.json && self.output.as_ref().is_some_and(|path| path == io::STANDARD_OUTPUT);
        if let Some(path) = self.output.as_ref().filter(|_| !is_json_piped) {
            scene.check_savable(path)?;
            scene.save(path)?;
        }
        if self.json {
            report::print(scene.to_json())?;
        } else if self.output.is_none() {
            for (key, value) in scene.entries() {
                let value = if key == "colouring" { scene.style.colouring.title() } else { &value };
                report::print(format_args!("{key:18} {value}"))?;
            }
        }
        Ok(())
    }
}
