//! The colouring of a scene, which is built in or the user's own.

use super::{COMMON_PARAMETERS, Colouring, Custom, Needs, PALETTES, Palette};
use std::ops::Deref;
use std::sync::Arc;

/// Either kind has a row like the registry's, and dereferences to it.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum ColouringRef {
    BuiltIn(&'static Colouring),
    Custom(Arc<Custom>),
}

impl Deref for ColouringRef {
    type Target = Colouring;

    fn deref(&self) -> &Colouring {
        match self {
            Self::BuiltIn(row) => row,
            Self::Custom(custom) => &custom.row,
        }
    }
}

impl ColouringRef {
    pub fn custom(&self) -> Option<&Arc<Custom>> {
        if let Self::Custom(custom) = self { Some(custom) } else { None }
    }

    /// Its name in the registry, or its file's.
    pub fn title(&self) -> &str {
        self.custom().map_or(self.name, |custom| &custom.name)
    }

    pub fn default_palette(&self) -> Palette {
        let named = || PALETTES.iter().find(|palette| palette.name == self.palette).unwrap_or(&PALETTES[0]).palette();
        self.custom().and_then(|custom| custom.palette.clone()).unwrap_or_else(named)
    }

    /// Its default for a built-in parameter, if that is not the parameter's own. The inner `None` is `auto`.
    pub fn default_of(&self, key: &str) -> Option<Option<f64>> {
        let defaults = self.custom().map_or(self.defaults, |custom| &custom.defaults);
        defaults.iter().find(|(name, _)| *name == key).map(|(_, value)| *value)
    }

    /// The built-in parameters that bear on its colours.
    pub fn keys(&self) -> Vec<&'static str> {
        let Some(custom) = self.custom() else { return [COMMON_PARAMETERS, self.parameters].concat() };
        let bears = |key: &&str| match *key {
            // Nothing is laid over a user's colouring unless it asks.
            "outline" | "relief" | "light-angle" => custom.keys.contains(key),
            "interior-colour" => custom.reads.interior || custom.keys.contains(key),
            _ => true,
        };
        let own = custom.keys.iter().filter(|key| !COMMON_PARAMETERS.contains(key));
        COMMON_PARAMETERS.iter().copied().filter(bears).chain(own.copied()).collect()
    }

    /// Whether it reads distances even without an outline or relief.
    pub fn reads_distances(&self) -> bool {
        self.custom().map_or(matches!(self.needs, Needs::Distance | Needs::Texture), |custom| custom.reads.distance)
    }

    pub fn reads_histogram(&self) -> bool {
        self.custom().map_or(self.needs == Needs::Histogram, |custom| custom.reads.histogram)
    }

    pub fn reads_texture(&self) -> bool {
        self.custom().map_or(self.needs == Needs::Texture, |custom| custom.reads.texture)
    }
}
