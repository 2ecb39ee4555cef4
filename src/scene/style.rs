//! How a scene is coloured.

use crate::formula::Formula;
use crate::shading::{COLOURINGS, ColouringRef, INTERIORS, Interior, Kind, PATTERNS, Palette, Parameter};
use std::collections::BTreeMap;

/// The modes, and whatever was set explicitly. The rest follows the colouring's defaults.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Style {
    pub colouring: ColouringRef,
    pub interior: &'static Interior,
    pub palette: Option<Palette>,
    /// A built-in pattern's name or an image's path.
    pub texture: Option<String>,
    pub values: BTreeMap<&'static str, f64>,
    /// Those of the parameters that a user's colouring declares.
    pub declared_values: BTreeMap<String, f64>,
    /// The smooth counts at equal steps of area, where they are not to be measured.
    pub histogram: Option<Vec<f64>>,
}

impl Default for Style {
    fn default() -> Self {
        Self {
            colouring: ColouringRef::BuiltIn(&COLOURINGS[0]),
            interior: &INTERIORS[0],
            palette: None,
            texture: None,
            values: BTreeMap::new(),
            declared_values: BTreeMap::new(),
            histogram: None,
        }
    }
}

impl Style {
    pub fn palette(&self) -> Palette {
        self.palette.clone().unwrap_or_else(|| self.colouring.default_palette())
    }

    /// Takes the palette of `other`, with all that says how it is laid on. That may be a user's colouring.
    pub fn take_palette(&mut self, other: &Self) {
        self.take_custom(other);
        let is_of_palette = |key: &str| ["density", "offset", "reverse", "blend", "transfer"].contains(&key);
        self.palette.clone_from(&other.palette);
        self.values.retain(|key, _| !is_of_palette(key));
        self.values.extend(other.values.iter().filter(|(key, _)| is_of_palette(key)));
    }

    /// Takes the colouring that suits a new formula, if it has the one that suited the old.
    pub fn follow_formula(&mut self, old: &Formula, new: &Formula) {
        let suited = |formula: &Formula| {
            let name = formula.source().named().and_then(|named| named.colouring);
            ColouringRef::BuiltIn(COLOURINGS.iter().find(|row| Some(row.name) == name).unwrap_or(&COLOURINGS[0]))
        };
        if self.colouring == suited(old) {
            self.colouring = suited(new);
        }
    }

    pub fn texture(&self) -> &str {
        self.texture.as_deref().unwrap_or(PATTERNS[0])
    }

    /// The image that the colouring reads, if it reads one.
    pub fn texture_file(&self) -> Option<&str> {
        Some(self.texture()).filter(|name| self.colouring.reads_texture() && !PATTERNS.contains(name))
    }

    /// Names that image in full, so that a picture renders again from any folder.
    pub fn anchor_texture(&mut self) {
        let path = self.texture_file().and_then(|file| std::path::absolute(file).ok()).filter(|path| path.is_file());
        if let Some(path) = path.as_ref().and_then(|path| path.to_str()) {
            self.texture = Some(path.to_owned());
        }
    }

    /// A parameter's value, or `None` while it is `auto`.
    pub fn value(&self, key: &str) -> Option<f64> {
        let suited = || self.colouring.default_of(key);
        self.values.get(key).map(|value| Some(*value)).or_else(suited).unwrap_or_else(|| Parameter::named(key)?.default)
    }

    /// The parameters that this colouring reads.
    pub fn parameters_in_use(&self) -> impl Iterator<Item = &'static Parameter> + use<> {
        self.colouring.keys().into_iter().filter_map(Parameter::named)
    }

    /// Whether the colouring reads `key` and it is still on `auto`.
    pub fn is_on_auto(&self, key: &str) -> bool {
        self.value(key).is_none() && self.parameters_in_use().any(|parameter| parameter.key == key)
    }

    /// Returns to `auto` all that is measured from the view.
    pub fn refit(&mut self) {
        self.values.retain(|key, _| Parameter::named(key).is_some_and(|parameter| parameter.default.is_some()));
        self.histogram = None;
    }

    /// Sets a parameter to the value that it accepts nearest to `value`.
    pub fn put(&mut self, parameter: &Parameter, value: f64) {
        self.values
            .insert(parameter.key, if matches!(parameter.kind, Kind::Number(..)) { value } else { value.round() });
    }

    /// Gives `key` a value if it is on `auto`.
    pub fn settle(&mut self, key: &'static str, value: f64) {
        if self.is_on_auto(key) {
            self.values.insert(key, value);
        }
    }

    /// The keys that the colouring reads and that are still on `auto`.
    pub fn auto_keys(&self) -> impl Iterator<Item = &'static str> {
        self.parameters_in_use().map(|parameter| parameter.key).filter(|key| self.value(key).is_none())
    }
}
