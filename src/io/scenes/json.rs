//! A scene as the flat JSON object that `info --json` prints.

use crate::Scene;
use crate::error::quoted;
use crate::io::field::{ParseError, Parsed};
use crate::io::import::Import;
use crate::scene::{key_named, order_of};
use serde_json::{Map, Value};

pub(super) fn read(text: &str, import: &mut Import<'_>) -> Parsed<()> {
    let object: Map<String, Value> =
        serde_json::from_str(text).map_err(|error| ParseError::from(format!("a mistake in its JSON: {error}")))?;
    if let Some(key) = object.keys().find(|key| key_named(key).is_none()) {
        return Err(
            format!("it is JSON, but not as `info --json` prints it: {} is no key of a scene", quoted(key)).into()
        );
    }
    let mut entries = Vec::from_iter(&object);
    entries.sort_by_key(|(key, _)| order_of(key));
    for (key, value) in entries {
        // A bare number has passed through f64 by now.
        let text = value.as_str().ok_or_else(|| format!("{key}: write the value as its flag takes it, in quotes"))?;
        import.set(key, text)?;
    }
    Ok(())
}

impl Scene {
    pub(crate) fn to_json(&self) -> Value {
        Value::from_iter(self.entries())
    }
}
