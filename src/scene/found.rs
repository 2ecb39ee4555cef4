//! Which of a scene's values `auto` found. They hold only for the view that they were found in.

use super::{Scene, View};
use glam::DMat2;

/// The keys that leave in place what `auto` found. So an enlargement keeps its colours, and one colour
/// scale can be tuned without the others moving.
const HARMLESS_KEYS: &str = "size samples interior interior-colour palette density offset reverse blend transfer \
    count-origin count-scale count-turns outline relief light-angle texture rays equipotentials labels orbit \
    orbit-steps overlay-colour parameter";

/// Whether what `auto` finds may depend on this key.
pub(super) fn bears_on_auto(key: &str) -> bool {
    !HARMLESS_KEYS.split_whitespace().any(|harmless| harmless == key)
}

/// The rules by which `auto` chooses colour scales and the limit. What is stored keeps those that it was made with.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum AutoRules {
    /// Those of format 1: the outline has a floor, ramps are scaled as cyclic palettes are, and the
    /// limit is a power of two.
    First,
    #[default]
    Current,
}

impl Scene {
    /// The keys that a render has to find values for.
    pub(crate) fn keys_on_auto(&self) -> impl Iterator<Item = &'static str> {
        self.iterations.is_none().then_some("iterations").into_iter().chain(self.style.auto_keys())
    }

    pub(crate) fn has_auto_transform(&self) -> bool {
        self.transform.is_none()
    }

    /// Gives it the transform that `auto` found.
    pub(crate) fn settle_transform(&mut self, transform: DMat2) {
        self.transform = Some(transform);
        self.found.insert("transform");
    }

    /// Takes its view's transform as given, so that it stays when the view moves.
    pub(crate) fn fix_transform(&mut self) {
        self.transform.get_or_insert(DMat2::IDENTITY);
        self.found.remove("transform");
    }

    /// Whether [`AutoRules`] makes a difference to its colours.
    pub(crate) fn depends_on_auto_rules(&self) -> bool {
        let style = &self.style;
        style.is_on_auto("outline") || style.colouring.is_ramp && style.is_on_auto("count-turns")
    }

    /// Makes it look as it would have in format 1.
    pub(crate) fn keep_first_auto_rules(&mut self) {
        if self.depends_on_auto_rules() {
            self.auto_rules = AutoRules::First;
        }
    }

    /// Records that it has its values where `asked` has `auto`, or values that were found themselves.
    pub(crate) fn mark_found(&mut self, asked: &Self) {
        self.found.extend(asked.keys_on_auto().chain(asked.found.iter().copied()));
        let style = &asked.style;
        if style.colouring.reads_histogram() && style.histogram.is_none() && self.style.histogram.is_some() {
            self.found.insert("histogram");
        }
        self.auto_rules = AutoRules::Current;
    }

    /// This scene with the values that it found replaced by those of `other`, if they are all alike.
    /// Another release's rounding moves a few samples, and so what is found from them.
    pub(crate) fn with_found_from(mut self, other: &Self) -> Option<Self> {
        for key in self.found.iter().filter(|key| !["histogram", "transform"].contains(key)) {
            if *key == "iterations" {
                // The search for a limit goes in steps of four.
                let (own, theirs) = self.iterations.zip(other.iterations)?;
                self.iterations = Some((own <= 4 * theirs && theirs <= 4 * own).then_some(theirs)?);
            } else {
                let (own, theirs) = self.style.value(key).zip(other.style.value(key))?;
                self.style.values.insert(key, ((own - theirs).abs() <= 0.25 * own.abs()).then_some(theirs)?);
            }
        }
        Some(self)
    }

    /// Returns to `auto` the values that it found.
    pub(crate) fn forget_found(&mut self) {
        for key in std::mem::take(&mut self.found) {
            match key {
                "iterations" => self.iterations = None,
                "transform" => self.transform = None,
                "histogram" => self.style.histogram = None,
                _ => _ = self.style.values.remove(key),
            }
        }
    }

    pub(crate) fn was_found(&self, key: &str) -> bool {
        self.found.contains(key)
    }

    /// The same picture, with the values that were found taken as given.
    pub(crate) fn with_found_as_given(mut self) -> Self {
        self.found.clear();
        self
    }

    /// Sets the view. If that is a move, what `auto` found for the old one is to be found anew.
    pub(crate) fn move_to(&mut self, view: View) {
        if !self.found.is_empty() && view != (View { size: view.size, ..self.view() }) {
            self.forget_found();
        }
        self.set_view(view);
    }
}
