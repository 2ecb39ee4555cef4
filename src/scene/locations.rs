//! The built-in places.

use super::Scene;

/// A named place, usable wherever a scene file is.
pub(crate) struct Location {
    pub name: String,
    pub summary: String,
    pub scene: Scene,
}

/// Those of z^p + c and then those of other formulas, each from the shallowest to the deepest.
pub(crate) fn locations() -> Vec<Location> {
    let table: toml::Table = include_str!("locations.toml").parse().expect("the built-in locations are TOML");
    let location = |(name, keys): (String, toml::Value)| {
        let mut keys = keys.as_table()?.clone();
        let summary = keys.remove("summary")?.as_str()?.to_owned();
        let mut scene = Scene::default();
        for (key, value) in &keys {
            scene.set(key, value.as_str()?).ok()?;
        }
        Some(Location { name, summary, scene })
    };
    table.into_iter().map(|entry| location(entry).expect("the built-in locations are valid scenes")).collect()
}
