//! The scene file format: TOML, with a version and the flags' names as keys.

use super::formula_keys::FORMULA_KEYS;
use super::found::bears_on_auto;
use super::{AutoRules, Scene, key_named};
use crate::shading::made_opaque;
use crate::{Error, Result};
use std::collections::BTreeMap;
use toml::de::{DeTable, DeValue};

/// Raise this, and migrate in `from_toml`, when a key changes its meaning or its default. Format 2 has
/// [`FOUND_KEY`], the current [`AutoRules`], and no transparent colours.
const FORMAT_VERSION: u32 = 2;
/// The keys for the set and the view that format 1 lacks.
const FORMAT_2_KEYS: [&str; 5] = ["let", "formula", "start", "converge", "transform"];
/// A table of the values that `auto` found, with a checksum of the keys that they depend on. Anyone may edit
/// the file, and this tells whether they still hold.
const FOUND_KEY: &str = "found-by-auto";
const CHECKSUM_KEY: &str = "checksum";
/// The first line of the scenes that we write.
pub(crate) const SCENE_HEADING: &str = "# A mandelscope scene";

/// The most spaces and punctuation marks in a file. The parser uses some 60 bytes of memory for each,
/// and a real file has a few thousand at most.
const MAX_SEPARATORS: usize = 250_000;

/// A value as it was written. Bare numbers keep their digits, rather than passing through f64.
pub(crate) fn value_text(value: &DeValue<'_>) -> Option<String> {
    match value {
        DeValue::String(text) => Some(text.to_string()),
        DeValue::Integer(number) => Some(number.to_string()),
        DeValue::Float(number) => Some(number.as_str().to_owned()),
        DeValue::Boolean(switch) => Some(switch.to_string()),
        _ => None,
    }
}

/// The value of a key. `parameter.width = 2` is another way to write `parameter = "width=2"`.
pub(crate) fn key_text(key: &str, value: &DeValue<'_>) -> Option<String> {
    let Some(table) = value.as_table().filter(|_| key == "parameter") else { return value_text(value) };
    let items = table.iter().map(|(name, value)| Some(format!("{name}={}", value_text(value.get_ref())?)));
    Some(items.collect::<Option<Vec<_>>>()?.join(";"))
}

/// Sorts the keys of a file. The palette and the formula go first, so that other keys override the settings
/// that they bring, and parameters follow the colouring that declares them.
pub(crate) fn order_of(key: &str) -> impl Ord + use<> {
    let in_formula = FORMULA_KEYS.iter().position(|known| *known == key).unwrap_or(FORMULA_KEYS.len());
    (key != "palette", in_formula, key == "parameter")
}

/// The number of the line that holds the byte at `offset`.
pub(crate) fn line_at(text: &str, offset: usize) -> usize {
    1 + text.bytes().take(offset).filter(|byte| *byte == b'\n').count()
}

/// Parses TOML. An error is its line and its cause.
pub(crate) fn parse_toml(text: &str) -> std::result::Result<DeTable<'_>, (usize, String)> {
    if let Some((offset, _)) =
        text.match_indices(|character: char| !character.is_ascii_alphanumeric()).nth(MAX_SEPARATORS)
    {
        return Err((
            line_at(text, offset),
            format!("past the limit of {MAX_SEPARATORS} spaces and punctuation marks"),
        ));
    }
    DeTable::parse(text).map(toml::Spanned::into_inner).map_err(|error| {
        (
            line_at(text, error.span().map_or(0, |span| span.start)),
            format!("a mistake in its TOML: {}", error.message()),
        )
    })
}

/// A file's `version`, which must be no later than this program's `own`.
pub(crate) fn read_version(table: &DeTable<'_>, own: u32) -> Result<u32> {
    let reason = match table.get("version").and_then(|version| value_text(version.get_ref())?.parse::<u32>().ok()) {
        Some(version) if (1..=own).contains(&version) => return Ok(version),
        Some(version) if version > own => {
            format!("format {version} is newer than this program's {own}; upgrade mandelscope")
        }
        _ => format!("the file needs the line `version = {own}`"),
    };
    Err(Error::invalid("version", reason))
}

/// A value from a file of format 1, which took transparent colours for opaque ones.
pub(crate) fn migrate_value(key: &str, value: String, warnings: &mut Vec<String>) -> String {
    let has_colours = ["palette", "interior-colour", "overlay-colour"].contains(&key);
    let Some(opaque) = has_colours.then(|| made_opaque(&value)).flatten() else { return value };
    warnings.push(format!("{key}: pictures have no transparency, so its colours are taken as opaque"));
    opaque
}

/// The checksum of the entries that the values of the `found` keys depend on, as the file spells them.
fn checksum(entries: &BTreeMap<&str, String>, found: &[&str]) -> String {
    let mut hasher = crc32fast::Hasher::new();
    for (key, value) in entries.iter().filter(|(key, _)| bears_on_auto(key) && !found.contains(key)) {
        hasher.update(format!("{key}={value}\n").as_bytes());
    }
    format!("{:08x}", hasher.finalize())
}

impl Scene {
    /// Reads the text of a scene file. Errors name the line.
    pub fn from_toml(text: &str) -> Result<Self> {
        let set = |scene: &mut Self, key: &str, value: &str| scene.set(key, value).map(|()| Vec::new());
        Self::from_toml_with(text, set).map(|(scene, _)| scene)
    }

    /// Reads the text of a scene file, handing each key to `set`. Both give their warnings.
    pub(crate) fn from_toml_with(
        text: &str,
        mut set: impl FnMut(&mut Self, &str, &str) -> Result<Vec<String>>,
    ) -> Result<(Self, Vec<String>)> {
        let at = |line: usize, reason: String| Error::invalid(&format!("line {line}"), reason);
        let table = parse_toml(text).map_err(|(line, reason)| at(line, reason))?;
        if let Some((key, _)) = table.get_key_value("keyframe") {
            let reason = "keyframes are many scenes, which `mandelscope animate` reads from a .toml file";
            return Err(at(line_at(text, key.span().start), reason.to_owned()));
        }
        let version = read_version(&table, FORMAT_VERSION)?;
        let mut scene = Self::default();
        let mut warnings = Vec::new();
        let mut entries = BTreeMap::new();
        let mut keys =
            Vec::from_iter(table.iter().filter(|(key, _)| !["version", FOUND_KEY].contains(&&**key.get_ref())));
        keys.sort_by_key(|(key, _)| order_of(key.get_ref()));
        for (key, value) in keys {
            let failed = |reason: String| at(line_at(text, key.span().start), reason);
            let key: &str = key.get_ref();
            let mut value = key_text(key, value.get_ref())
                .ok_or_else(|| failed(format!("{key}: write the value as its flag takes it, in quotes")))?;
            if version == 1 {
                value = migrate_value(key, value, &mut warnings);
            }
            warnings.extend(set(&mut scene, key, &value).map_err(|error| failed(error.to_string()))?);
            entries.insert(key, value);
        }
        if let Some(record) = table.get(FOUND_KEY).and_then(|record| record.get_ref().as_table()) {
            scene.read_found(record, &entries);
        }
        if version == 1 {
            scene.keep_first_auto_rules();
        }
        Ok((scene, warnings))
    }

    /// Marks the values that the file's `entries` still have as `auto` found them.
    fn read_found(&mut self, record: &DeTable<'_>, entries: &BTreeMap<&str, String>) {
        let recorded = |key: &str| record.get(key).and_then(|value| value_text(value.get_ref()));
        let unedited = entries.iter().filter(|(key, value)| recorded(key).as_ref() == Some(value));
        let found = Vec::from_iter(unedited.filter_map(|(key, _)| key_named(key)));
        self.found.extend(&found);
        if recorded(CHECKSUM_KEY) != Some(checksum(entries, &found)) {
            self.forget_found();
        }
    }

    /// The text of a scene file, in the earliest format that holds the scene.
    pub fn to_toml(&self) -> String {
        let entries = self.stored_entries();
        let assignment = |key: &str, value: &str| format!("{key} = {}", toml::Value::from(value));
        let mut lines = Vec::from_iter(entries.iter().map(|(key, value)| assignment(key, value)));
        let found = Vec::from_iter(entries.iter().filter(|(key, value)| self.found.contains(key) && value != "auto"));
        if !found.is_empty() {
            let keys = Vec::from_iter(found.iter().map(|(key, _)| *key));
            let mut record = Vec::from_iter(found.iter().map(|(key, value)| assignment(key, value)));
            record.push(assignment(CHECKSUM_KEY, &checksum(&entries.iter().cloned().collect(), &keys)));
            lines.push(format!("{FOUND_KEY} = {{ {} }}", record.join(", ")));
        }
        let needs_current_rules = self.auto_rules == AutoRules::Current && self.depends_on_auto_rules();
        let has_later_keys = entries.iter().any(|(key, _)| FORMAT_2_KEYS.contains(key));
        let is_later =
            needs_current_rules || has_later_keys || !found.is_empty() || self.style.colouring.custom().is_some();
        let version = if is_later { FORMAT_VERSION } else { 1 };
        format!("{SCENE_HEADING}\nversion = {version}\n{}\n", lines.join("\n"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_version_1_file_opens_whole() {
        let text = r##"
            version = 1
            re = -0.743643887037158704752191506114774
            im = "0.131825904205311970493132056385139"
            zoom = 1e400
            rotate = -30
            power = 3
            julia = "0,0"
            iterations = 80_000_000
            escape-radius = "1e10"
            size = "641x359"
            samples = 4
            coloring = "orbit-trap"
            interior = "period"
            palette = "#001,#fa0,white"
            texture = 'C:\pictures\a "b".png'
            trap = "circle"
            reverse = true
            interior-colour = "navy"
        "##;
        let scene = Scene::from_toml(text).unwrap();
        for (key, value) in [
            ("re", "-0.743643887037158704752191506114774"),
            ("im", "0.131825904205311970493132056385139"),
            ("zoom", "1e400"),
            ("rotate", "-30"),
            ("power", "3"),
            ("julia", "0,0"),
            ("iterations", "80000000"),
            ("escape-radius", "10000000000"),
            ("size", "641x359"),
            ("samples", "4"),
            ("colouring", "orbit-trap"),
            ("interior", "period"),
            ("palette", "#001,#fa0,white"),
            ("texture", r#"C:\pictures\a "b".png"#),
            ("trap", "circle"),
            ("reverse", "true"),
            ("interior-colour", "#000080"),
        ] {
            assert_eq!(scene.get(key).unwrap(), value);
        }
        assert_eq!(Scene::from_toml(&scene.to_toml()).unwrap(), scene);
    }

    #[test]
    fn mistakes_give_the_line_and_the_cause() {
        for (text, message) in [
            ("re = 1", "needs the line `version = 2`"),
            ("version = 3", "upgrade"),
            ("version = 1\n\nzoon = 3", "line 3: zoon: unknown key 'zoon' (did you mean 'zoom'?)"),
            ("version = 1\nre = nan", "line 2: re: 'nan' is not a decimal"),
            ("version = 1\n[[keyframe]]", "line 2: keyframes are many scenes"),
            ("version = 1\nre = ", "line 2: a mistake in its TOML"),
            ("version = 1\njulia = [0, 1]", "line 2: julia: write the value"),
        ] {
            let error = Scene::from_toml(text).unwrap_err().to_string();
            assert!(error.contains(message), "{error}");
        }
    }
}
