//! A formula on its way to a Web Worker, or back. It travels as its source.

use super::Formula;
use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

impl Serialize for Formula {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        (self.source(), &self.julia).serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Formula {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let (source, julia) = Deserialize::deserialize(deserializer)?;
        Self::new(source, julia).map_err(|mistake| D::Error::custom(mistake.reason))
    }
}
