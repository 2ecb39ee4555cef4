//! The keyframe file: TOML, with a version, keys for every scene, and a `[[keyframe]]` table for each.

use crate::error::quoted;
use crate::io::{colouring, set_key, toml_text};
use crate::job::animate::{Easing, Keyframe};
use crate::number::spelling::plain_number;
use crate::scene::{key_text, line_at, migrate_value, order_of, parse_toml, read_version};
use crate::{Error, OpenOptions, Opened, Result, Scene};
use std::fmt::Display;
use std::path::{Path, PathBuf};
use toml::Spanned;
use toml::de::{DeString, DeTable, DeValue};

/// Raise this, and migrate in `read_keyframes`, when a key changes its meaning or its default. The two
/// formats differ as those of scene files do.
const FORMAT_VERSION: u32 = 2;
const MAX_KEYFRAMES: usize = 10_000;
const MAX_JULIA_TURNS: i32 = 1000;
/// The keys that say how a keyframe is reached.
const TRANSITION_KEYS: [&str; 4] = ["seconds", "easing", "julia-turns", "julia-pivot"];

type Entry<'a> = (&'a Spanned<DeString<'a>>, &'a Spanned<DeValue<'a>>);

impl Keyframe {
    /// Sets one of [`TRANSITION_KEYS`] or a key of the scene, and returns any palette file's warnings.
    pub fn set(&mut self, key: &str, text: &str) -> Result<Vec<String>> {
        let is_not = |wanted: &str| Error::invalid(key, format!("{} is not {wanted}", quoted(text)));
        match key {
            "seconds" => {
                let seconds = plain_number(text).parse().ok().filter(|seconds| (1e-3..=1e6).contains(seconds));
                self.seconds = Some(seconds.ok_or_else(|| is_not("a number from 0.001 to 1e6"))?);
            }
            "easing" => self.easing = Easing::named(text).ok_or_else(|| is_not(&Easing::NAMES.join(" or ")))?,
            "julia-turns" => {
                let turns = plain_number(text)
                    .parse()
                    .ok()
                    .filter(|turns| (-MAX_JULIA_TURNS..=MAX_JULIA_TURNS).contains(turns));
                self.julia_turns = turns.ok_or_else(|| is_not(&format!("a whole number within ±{MAX_JULIA_TURNS}")))?;
            }
            "julia-pivot" => {
                let pivot = Scene::default().with("julia", text).ok().and_then(|scene| scene.formula.julia);
                self.julia_pivot = pivot.ok_or_else(|| is_not("a pair RE,IM"))?;
            }
            _ => return set_key(&mut self.scene, key, text, &OpenOptions::default()),
        }
        Ok(Vec::new())
    }
}

/// A keyframe file's path and text, for errors that give a line.
struct KeyframeFile<'a> {
    path: &'a Path,
    text: &'a str,
}

impl KeyframeFile<'_> {
    fn error_on_line(&self, line: usize, reason: impl Display) -> Error {
        Error::file(self.path, format!("line {line}: {reason}"))
    }

    fn error_at(&self, (key, _): Entry<'_>, reason: impl Display) -> Error {
        self.error_on_line(line_at(self.text, key.span().start), reason)
    }

    fn value_of(&self, entry: Entry<'_>) -> Result<String> {
        let (key, value) = entry;
        key_text(key.get_ref(), value.get_ref())
            .map(|text| colouring::beside(self.path, key.get_ref(), &text))
            .ok_or_else(|| self.error_at(entry, format!("{key}: write the value as its flag takes it, in quotes")))
    }

    /// What a `scene` key names, looking beside the keyframe file first.
    fn scene_path(&self, entry: Entry<'_>) -> Result<PathBuf> {
        let name = self.value_of(entry)?;
        let beside = self.path.with_file_name(&name);
        Ok(if beside.is_file() { beside } else { name.into() })
    }

    fn open_scene(&self, entry: Entry<'_>, options: &OpenOptions) -> Result<Opened> {
        Scene::open_with(self.scene_path(entry)?, options)
            .map_err(|error| self.error_at(entry, format!("scene: {error}")))
    }
}

/// The entries of a table whose keys are wanted, in the order of a scene file's.
fn entries_in_order<'a>(table: &'a DeTable<'a>, is_wanted: impl Fn(&str) -> bool) -> Vec<Entry<'a>> {
    let mut entries: Vec<_> = table.iter().filter(|(key, _)| is_wanted(key.get_ref())).collect();
    entries.sort_by_key(|(key, _)| order_of(key.get_ref()));
    entries
}

/// The keyframes of a file, or `None` if it is not a keyframe file. Its scenes' warnings go to `warnings`.
pub(crate) fn read_keyframes(
    path: &Path,
    options: &OpenOptions,
    warnings: &mut Vec<String>,
) -> Result<Option<Vec<Keyframe>>> {
    let starts_keyframe = |line: &str| line.trim_start().starts_with("[[") && line.contains("keyframe");
    let Some(text) = toml_text(path).filter(|text| text.lines().any(starts_keyframe)) else { return Ok(None) };
    let file = KeyframeFile { path, text: &text };
    let root = parse_toml(&text).map_err(|(line, reason)| file.error_on_line(line, reason))?;
    let version = read_version(&root, FORMAT_VERSION).map_err(|error| Error::file(path, error))?;
    let tables: Vec<&DeTable<'_>> = match root.get("keyframe").and_then(|value| value.get_ref().as_array()) {
        Some(array) => array.iter().filter_map(|item| item.get_ref().as_table()).collect(),
        None => Vec::new(),
    };
    if !(2..=MAX_KEYFRAMES).contains(&tables.len()) {
        return Err(Error::file(path, format!("needs from 2 to the limit of {MAX_KEYFRAMES} [[keyframe]] tables")));
    }

    let mut keyframes: Vec<Keyframe> = Vec::new();
    // A scene file's own format says how `auto` treats it.
    let mut is_from_scene_file = false;
    for table in tables {
        let (scene, is_inherited) = match (table.get_key_value("scene"), keyframes.last()) {
            (Some(entry), _) => {
                let opened = file.open_scene(entry, options)?;
                warnings.extend(opened.warnings);
                is_from_scene_file = file.scene_path(entry)?.is_file();
                (opened.scene, false)
            }
            (None, Some(previous)) => (previous.scene.clone(), true),
            (None, None) => (Scene::default(), false),
        };
        // An inherited scene already has the common keys, and setting them again would undo later changes.
        let common = entries_in_order(&root, |key| {
            if is_inherited { TRANSITION_KEYS.contains(&key) } else { key != "version" && key != "keyframe" }
        });
        let own = entries_in_order(table, |key| key != "scene");
        let mut keyframe = Keyframe::new(scene, Easing::Smooth);
        let mut entries = [common, own].concat();
        // A formula that all keyframes share may use constants that each defines for itself.
        entries.sort_by_key(|(key, _)| key.get_ref() != "let");
        for entry in entries {
            let (key, _) = entry;
            let mut value = file.value_of(entry)?;
            if version == 1 {
                value = migrate_value(key.get_ref(), value, warnings);
            }
            warnings.extend(keyframe.set(key.get_ref(), &value).map_err(|error| file.error_at(entry, error))?);
        }
        if version == 1 && !is_from_scene_file {
            keyframe.scene.keep_first_auto_rules();
        }
        keyframes.push(keyframe);
    }
    Ok(Some(keyframes))
}
