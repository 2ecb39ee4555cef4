//! A scene once `auto` has been settled.

use super::{Scene, View};
use crate::shading::Parameters;
use crate::{Error, Result};

/// A scene with a value for its iteration limit and for every parameter that its colouring reads.
/// A [`Scene`] is what was asked for; all that iterates or colours takes one of these instead.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Resolved {
    scene: Scene,
    limit: u64,
    /// The smooth counts at equal steps of area, as measured. Empty if there was no pre-pass.
    measured_counts: Vec<f64>,
}

impl Resolved {
    /// Fails if anything but the number of samples is still on `auto`.
    pub fn new(scene: Scene, measured_counts: Vec<f64>) -> Result<Self> {
        let unsettled = |key: &str| Error::invalid(key, "no value has been found for auto");
        let limit = scene.iterations.ok_or_else(|| unsettled("iterations"))?;
        if let Some(key) = scene.style.auto_keys().next() {
            return Err(unsettled(key));
        }
        Ok(Self { scene, limit, measured_counts })
    }

    /// A stand-in for sampling a scene before its values are known: those on `auto` are 1.
    pub fn provisional(asked: &Scene, limit: u64) -> Self {
        let mut scene = asked.clone();
        scene.iterations = Some(limit);
        for key in asked.style.auto_keys() {
            scene.style.settle(key, 1.0);
        }
        Self { scene, limit, measured_counts: Vec::new() }
    }

    /// The scene that renders to the same picture without a pre-pass.
    pub fn scene(&self) -> &Scene {
        &self.scene
    }

    pub fn limit(&self) -> u64 {
        self.limit
    }

    /// The scene's own histogram, or else the measured one.
    pub fn histogram(&self) -> &[f64] {
        self.scene.style.histogram.as_deref().unwrap_or(&self.measured_counts)
    }

    /// A parameter's value. One on `auto` that the colouring does not read is 1.
    pub fn value(&self, key: &str) -> f64 {
        self.scene.style.value(key).unwrap_or(1.0)
    }

    /// Every value as the shaders take it.
    pub fn parameters(&self) -> Parameters {
        Parameters::collect(|key| self.value(key))
    }

    /// Whether its colours depend on distance estimates, and so on the scale and rotation of the view.
    pub fn reads_distances(&self) -> bool {
        let colouring = &self.scene.style.colouring;
        let is_laid_on = |key| self.value(key) > 0.0 && colouring.keys().contains(&key);
        is_laid_on("outline") || is_laid_on("relief") || colouring.reads_distances()
    }

    /// The same values for another view.
    pub fn with_view(mut self, view: View) -> Self {
        self.scene.set_view(view);
        self
    }

    /// The same, with the measured histogram and the values of `keys` only `share` of the way from `earlier`'s.
    pub fn eased_from(mut self, earlier: &Self, keys: &[&'static str], share: f64) -> Self {
        let eased = |from: f64, to: f64| from + share * (to - from);
        for key in keys {
            self.scene.style.values.insert(key, eased(earlier.value(key), self.value(key)));
        }
        for (count, from) in self.measured_counts.iter_mut().zip(&earlier.measured_counts) {
            *count = eased(*from, *count);
        }
        self
    }

    /// The same with the palette of `other`, and all that says how it is laid on.
    pub fn with_palette_of(mut self, other: &Scene) -> Self {
        self.scene.style.take_palette(&other.style);
        self
    }
}
