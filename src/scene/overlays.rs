//! What is drawn over the picture.

use crate::number::{Angle, DecimalComplex};

pub(super) const MAX_CURVES: usize = 1000;
pub(crate) const MAX_LEVEL: f64 = 1e7;
pub(super) const MAX_LABELS: u32 = 1000;
pub(super) const MAX_ORBIT_STEPS: u32 = 100_000;

#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(web, derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Overlays {
    pub rays: Vec<Angle>,
    pub equipotentials: Vec<f64>,
    /// The most components to label.
    pub labels: u32,
    pub orbit: Option<DecimalComplex>,
    pub orbit_steps: u32,
    /// sRGB.
    pub colour: [u8; 3],
}

impl Default for Overlays {
    fn default() -> Self {
        Self {
            rays: Vec::new(),
            equipotentials: Vec::new(),
            labels: 0,
            orbit: None,
            orbit_steps: 100,
            colour: [255; 3],
        }
    }
}

fn or_none(items: impl IntoIterator<Item = impl ToString>) -> String {
    let items: Vec<_> = items.into_iter().map(|item| item.to_string()).collect();
    if items.is_empty() { "none".to_owned() } else { items.join(",") }
}

impl Overlays {
    pub fn draws_anything(&self) -> bool {
        !self.rays.is_empty() || !self.equipotentials.is_empty() || self.labels > 0 || self.orbit.is_some()
    }

    /// The text of a key's value, if the key is an overlay's.
    pub(super) fn get(&self, key: &str) -> Option<String> {
        let [red, green, blue] = self.colour;
        Some(match key {
            "rays" => or_none(&self.rays),
            "equipotentials" => or_none(&self.equipotentials),
            "labels" => or_none(Some(self.labels).filter(|count| *count > 0)),
            "orbit" => or_none(self.orbit.iter().flat_map(|point| [&point.re, &point.im])),
            "orbit-steps" => self.orbit_steps.to_string(),
            "overlay-colour" => format!("#{red:02x}{green:02x}{blue:02x}"),
            _ => return None,
        })
    }
}
