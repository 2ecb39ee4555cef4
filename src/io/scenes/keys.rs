//! Keys from flags and scene files, where a palette or a colouring may be a file.

use super::format::Format;
use super::source::locate;
use super::{OpenOptions, Opened};
use crate::io::colouring::{beside, is_colouring_file, read_colouring};
use crate::scene::{SceneFlags, key_named, other_reading};
use crate::{Error, Result, Scene};
use std::path::{Path, PathBuf};

/// A picture of format 1 has values for these, and does not say whether `auto` found them.
const FITTED_KEYS: [&str; 5] = ["iterations", "count-origin", "count-scale", "count-turns", "outline"];
/// They no longer suit a view that is this many octaves or radii away.
const FAR: f64 = 3.0;

/// [`Scene::set`], which also takes a palette's or a colouring's file, and returns warnings.
pub(crate) fn set_key(scene: &mut Scene, key: &str, value: &str, options: &OpenOptions) -> Result<Vec<String>> {
    let path = Path::new(value);
    if key_named(key) == Some("colouring") && is_colouring_file(path) {
        scene.set_custom(read_colouring(path)?);
        return Ok(Vec::new());
    }
    match scene.set(key, value) {
        Err(_) if key == "palette" && (Format::named(path).is_some() || locate(path).is_some()) => {
            let opened = scene.with_palette_file(path, options)?;
            *scene = opened.scene;
            Ok(opened.warnings)
        }
        outcome => outcome.map(|()| Vec::from_iter(other_reading(key, value))),
    }
}

impl OpenOptions {
    pub(crate) fn from_flags(flags: &SceneFlags) -> Result<Self> {
        let sized = flags.get("size").map(|size| Scene::default().with("size", size)).transpose()?;
        Ok(Self {
            entry: flags.entry.clone(),
            size: sized.map(|scene| scene.size.into()),
            is_recoloured: flags.has("colouring"),
        })
    }
}

impl Opened {
    pub(super) fn from_toml(text: &str, path: &Path) -> Result<Self> {
        let set = |scene: &mut Scene, key: &str, value: &str| {
            set_key(scene, key, &beside(path, key, value), &OpenOptions::default())
        };
        let (scene, warnings) = Scene::from_toml_with(text, set)?;
        Ok(Self { scene, warnings })
    }

    /// The scene that a command's FILE and flags describe.
    pub(crate) fn from_flags(flags: &SceneFlags) -> Result<Self> {
        let (mut options, mut palette_options) = (OpenOptions::from_flags(flags)?, OpenOptions::default());
        let file = flags.file.as_ref();
        // `--entry` is for the palette if that has entries and FILE does not.
        let has_entries = |path: &Path| Format::named(path).is_some_and(Format::has_entries);
        let palette = flags.get("palette").map(Path::new);
        if palette.is_some_and(has_entries) && !file.is_some_and(|file| has_entries(file)) {
            palette_options.entry = options.entry.take();
        }
        let mut opened = match file {
            Some(file) => Scene::open_with(file, &options)?,
            None if options.entry.is_some() => {
                return Err(Error::invalid("entry", "give the file that holds it"));
            }
            None => Self { scene: Scene::default(), warnings: Vec::new() },
        };
        let stored_view = opened.scene.view();
        for (key, value) in flags.given() {
            opened.warnings.extend(set_key(&mut opened.scene, key, value, &palette_options)?);
        }
        let is_picture = |file: &&PathBuf| file.extension().is_some() && crate::Format::of(file).is_ok();
        let has_moved_far = || {
            let view = opened.scene.view();
            stored_view.octaves_to(&view).abs() > FAR
                || stored_view.middle_of(&view).length() > FAR * stored_view.radius()
        };
        let is_fixed = |key: &&str| !flags.has(key) && opened.scene.get(key).is_some_and(|value| value != "auto");
        if let Some(file) = file.filter(is_picture).filter(|_| FITTED_KEYS.iter().all(is_fixed) && has_moved_far()) {
            opened.warnings.push(format!(
                "{} fixes the limit and the colour scales for its own view; to fit them to this one, add --{} auto",
                file.display(),
                FITTED_KEYS.join(" auto --")
            ));
        }
        Ok(opened)
    }
}
