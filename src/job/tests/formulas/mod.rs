//! Formulas other than z^p + c: their oracle against known values, and the back ends against that oracle.

mod fuzz;
mod hard;
mod oracle;
mod random;

use super::*;
use crate::job::validate::{BUDGET, Exact, FormulaOracle, Validation};
use crate::monitor::{Progress, Stage};
use glam::DVec2;
use std::collections::HashMap;

/// Long numbers are slow, so they check only this many pixels of a picture.
const DEEP_PIXELS: usize = 64;

fn setting(variable: &str, usual: u64) -> u64 {
    std::env::var(variable).map_or(usual, |value| value.parse().unwrap())
}

/// The usual pre-pass would take many more samples than these pictures have.
fn quick_renderer(backend: Backend) -> Renderer {
    let mut renderer = renderer(backend, Precision::Auto);
    renderer.effort.samples = 64.0;
    renderer
}

fn exact_at(oracle: &FormulaOracle, position: DVec2) -> Exact {
    oracle.exact(position, Progress::new(&(), Stage::Picture)).unwrap().0
}

/// What keeps a back end from drawing the scene with no warning and passing `validate`.
fn complaint(scene: &Scene, renderer: &mut Renderer) -> Option<String> {
    let picture = match renderer.render(scene, &()) {
        Ok(picture) if picture.warnings().is_empty() => picture,
        Ok(picture) => return Some(picture.warnings().join("; ")),
        Err(error) => return Some(error.to_string()),
    };
    let pixels = if scene.view().zoom.log2() > 20.0 { DEEP_PIXELS } else { usize::MAX };
    let validation = Validation::of_sample(renderer, &picture, 16 * BUDGET, pixels, &()).unwrap();
    let (failures, comparison) = (validation.failures(), &validation.comparison);
    let (faults, judged) = (comparison.faults(), comparison.judged());
    (!failures.is_empty()).then(|| format!("{failures:?}: {} of {judged}, {:?}", faults.len(), faults.first()))
}

/// Checks every scene on its back ends, and prints the command that replays each failure.
fn assert_valid<'a>(cases: impl IntoIterator<Item = (Scene, &'a [Backend])>) {
    let mut renderers = HashMap::new();
    let mut failures = 0;
    for (scene, backends) in cases {
        let scene = scene.with("samples", "1").unwrap();
        for backend in backends {
            let renderer = renderers.entry(backend.name()).or_insert_with(|| quick_renderer(*backend));
            if let Some(complaint) = complaint(&scene, renderer) {
                eprintln!("{complaint}\n    mandelscope validate --backend={} {}", backend.name(), scene.to_flags());
                failures += 1;
            }
        }
    }
    assert_eq!(failures, 0);
}
