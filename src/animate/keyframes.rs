//! The keyframe file: TOML, with a version, keys for every scene, and a `[[keyframe]]` table for each.

use super::{Easing, Keyframe};
use crate::error::quoted;
use crate::scene::value_text;
use crate::{Error, Result, Scene};
use std::path::Path;
use toml::Spanned;
use toml::de::{DeString, DeTable, DeValue};

/// Raise this, and migrate in `parse`, when a key changes its meaning or its default.
const FORMAT_VERSION: u32 = 1;
const MAX_KEYFRAMES: usize = 10_000;
const SECONDS_RANGE: std::ops::RangeInclusive<f64> = 1e-3..=1e6;
pub(crate) const MAX_JULIA_TURNS: i32 = 1000;

type Entry<'a> = (&'a Spanned<DeString<'a>>, &'a Spanned<DeValue<'a>>);

impl Keyframe {
    /// Sets a key of the way here, or of the scene.
    pub fn set(&mut self, key: &str, text: &str) -> Result<()> {
        let refused = |wanted: &str| Error::invalid(key, format!("{} is not {wanted}", quoted(text)));
        match key {
            "seconds" => {
                let seconds = text.parse().ok().filter(|seconds| SECONDS_RANGE.contains(seconds));
                self.seconds = Some(seconds.ok_or_else(|| refused("a number from 0.001 to 1e6"))?);
            }
            "easing" => self.easing = Easing::named(text).ok_or_else(|| refused(&Easing::NAMES.join(" or ")))?,
            "julia-turns" => {
                let turns = text.parse().ok().filter(|turns| (-MAX_JULIA_TURNS..=MAX_JULIA_TURNS).contains(turns));
                self.julia_turns = turns.ok_or_else(|| refused(&format!("a whole number within ±{MAX_JULIA_TURNS}")))?;
            }
            "julia-pivot" => {
                let pivot = Scene::default().with("julia", text).ok().and_then(|scene| scene.formula.julia);
                self.julia_pivot = pivot.ok_or_else(|| refused("a pair RE,IM"))?;
            }
            _ => self.scene.set(key, text)?,
        }
        Ok(())
    }
}

/// The keyframes in the `text` of the file at `path`, or `None` if it is not a keyframe file.
/// `open` reads the scenes that they name.
pub(crate) fn parse(path: &Path, text: &str, open: impl Fn(&Path) -> Result<Scene>) -> Result<Option<Vec<Keyframe>>> {
    if !text.lines().any(|line| line.trim_start().starts_with("[[") && line.contains("keyframe")) {
        return Ok(None);
    }
    let at = |offset: usize, reason: &dyn std::fmt::Display| {
        let line = 1 + text.bytes().take(offset).filter(|byte| *byte == b'\n').count();
        Error::file(path, format!("line {line}: {reason}"))
    };
    let not_toml = |error: toml::de::Error| {
        at(error.span().map_or(0, |span| span.start), &format!("not TOML: {}", error.message()))
    };
    let table = DeTable::parse(text).map_err(not_toml)?.into_inner();
    crate::scene::check_version(&table, FORMAT_VERSION).map_err(|error| Error::file(path, error))?;
    let text_of = |(key, value): Entry<'_>| {
        let reason = format!("{}: write the value as its flag takes it, in quotes", key.get_ref());
        value_text(value.get_ref()).ok_or_else(|| at(key.span().start, &reason))
    };
    let tables = table.get("keyframe").and_then(|array| array.get_ref().as_array());
    let tables: Vec<&DeTable<'_>> = tables.into_iter().flatten().filter_map(|it| it.get_ref().as_table()).collect();
    if !(2..=MAX_KEYFRAMES).contains(&tables.len()) {
        return Err(Error::file(path, format!("needs from 2 to the limit of {MAX_KEYFRAMES} [[keyframe]] tables")));
    }
    let mut keyframes: Vec<Keyframe> = Vec::new();
    for own in tables {
        let named = own.get_key_value("scene").map(|entry| {
            let (name, failed) = (text_of(entry)?, |error| at(entry.0.span().start, &format!("scene: {error}")));
            let beside = path.with_file_name(&name);
            open(if beside.exists() { &beside } else { Path::new(&name) }).map_err(failed)
        });
        let (named, before) = (named.transpose()?, keyframes.last().map(|before| before.scene.clone()));
        // An inherited scene has had the common keys, and perhaps changes to them.
        let is_fresh = named.is_some() || before.is_none();
        let mut keyframe = Keyframe::new(named.or(before).unwrap_or_default(), Easing::Smooth);
        let is_of_the_way = |key: &str| ["seconds", "easing", "julia-turns", "julia-pivot"].contains(&key);
        let common = table.iter().filter(|(key, _)| !["version", "keyframe"].contains(&key.get_ref().as_ref()));
        let common = common.filter(|(key, _)| is_fresh || is_of_the_way(key.get_ref()));
        for entry @ (key, _) in common.chain(own.iter().filter(|(key, _)| key.get_ref() != "scene")) {
            keyframe.set(key.get_ref(), &text_of(entry)?).map_err(|error| at(key.span().start, &error))?;
        }
        keyframes.push(keyframe);
    }
    Ok(Some(keyframes))
}
