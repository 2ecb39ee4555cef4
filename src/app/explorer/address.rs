//! Keeps a page's address in step with the view, with one entry in the browser's history for each place.

use super::state::REST_SECONDS;
use crate::Scene;

/// Safari allows 100 changes of the address in 30 seconds.
const INTERVAL_SECONDS: f64 = 0.35;

#[derive(Debug, PartialEq)]
pub(super) struct Change {
    pub fragment: String,
    /// If not, it replaces the current entry of the history.
    pub is_new_entry: bool,
}

pub(super) struct Address {
    /// The scene that the address holds, and when that was written.
    written: Scene,
    written_at: f64,
    /// The scene of the last frame, and when it came.
    latest: Scene,
    changed_at: f64,
    /// Whether the view has stayed at the address's place, which is therefore worth going back to.
    has_rested: bool,
}

fn is_same_place(one: &Scene, other: &Scene) -> bool {
    one.formula == other.formula && one.view() == other.view()
}

impl Address {
    /// For an address that has just given `scene`.
    pub fn holding(scene: &Scene) -> Self {
        let long_ago = f64::NEG_INFINITY;
        let (written, latest) = (scene.clone(), scene.clone());
        Self { written, written_at: long_ago, latest, changed_at: long_ago, has_rested: true }
    }

    /// Takes each frame's scene, and gives the change that is due.
    pub fn follow(&mut self, scene: &Scene, now: f64) -> Option<Change> {
        // The address has no size.
        (self.written.size, self.latest.size) = (scene.size, scene.size);
        self.has_rested |= now - self.changed_at > REST_SECONDS && self.is_up_to_date();
        if self.latest != *scene {
            (self.latest, self.changed_at) = (scene.clone(), now);
        }
        if self.is_up_to_date() || now - self.written_at < INTERVAL_SECONDS {
            return None;
        }
        let has_moved = !is_same_place(&self.written, scene);
        let is_new_entry = has_moved && std::mem::take(&mut self.has_rested);
        (self.written, self.written_at) = (scene.clone(), now);
        // A scene that names a file cannot be drawn here either, and the picture says so.
        Some(Change { fragment: scene.to_fragment().ok()?, is_new_entry })
    }

    pub fn is_up_to_date(&self) -> bool {
        self.written == self.latest
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_move_makes_one_entry_and_a_new_look_or_size_makes_none() {
        let at = |zoom: u32| Scene::default().with("zoom", &zoom.to_string()).unwrap();
        let mut address = Address::holding(&at(1));
        assert_eq!(address.follow(&at(1).with("size", "9x9").unwrap(), 0.0), None);

        let frames = (1..=100).map(|frame| address.follow(&at(1 + frame.min(60)), f64::from(frame) / 60.0));
        let changes = Vec::from_iter(frames.flatten());
        assert_eq!(Vec::from_iter(changes.iter().map(|change| change.is_new_entry)), [true, false, false, false]);
        assert!(changes[3].fragment.ends_with("zoom=61") && address.is_up_to_date(), "{changes:?}");

        let recoloured = address.follow(&at(61).with("palette", "ice").unwrap(), 3.0).unwrap();
        assert!(!recoloured.is_new_entry && recoloured.fragment.contains("palette=ice"));
        assert!(address.follow(&at(5), 3.4).unwrap().is_new_entry);
    }
}
