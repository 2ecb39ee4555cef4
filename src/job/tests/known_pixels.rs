//! The truth cases at their own limits, where whole pictures would take too long: on the `reference` back end, and in an
//! emulator of another processor. Only the pixels with known values are drawn.

#[path = "../../../tests/common/promise.rs"]
mod promise;

use super::*;
use crate::backend::Rect;
use crate::job::{Job, Prepare, TileSettings, Tiles};
use crate::scene::Resolved;
use glam::{IVec2, UVec2};
use rayon::prelude::*;
use std::path::Path;

/// Between them they take each of the SIMD loops, for pixels and for reference orbits.
const SAMPLE: [&str; 9] = [
    "shallow-",
    "double-power3.5",
    "deep-3e321",
    "deep-5e113",
    "deep-cubic",
    "deep-julia-critical",
    "fold-ship-skewed",
    "fold-hybrid-stripes",
    "real-power2.5-1e14",
];

fn check(backend: Backend, path: &Path) {
    let TruthCase { scene, escaped, bounded } = TruthCase::read(path);
    let scene = scene.with("samples", "1").unwrap();
    let engine = &mut renderer(backend, Precision::Auto).engine;
    let resolved = Resolved::provisional(&scene, scene.iterations.unwrap());
    let prepared = Prepare::resolved(&resolved, true).wait(engine, &()).unwrap();
    assert!(prepared.warnings.is_empty(), "{path:?}: {:?}", prepared.warnings);

    let pixel = |row: &Vec<f64>| Rect { corner: IVec2::new(row[0] as i32, row[1] as i32), size: UVec2::ONE };
    let settings = TileSettings { raw: true, ..TileSettings::of(&prepared) };
    let mut job = Job::new(Tiles::new(prepared, settings, escaped.iter().chain(&bounded).map(pixel).collect(), None));
    let mut next_sample = || job.wait(engine, &()).unwrap().unwrap().raw[0];
    for row in &escaped {
        let sample = next_sample();
        let values = [sample.count() as f64, sample.smooth(), sample.distance.into()];
        let power = scene.get("power").unwrap().parse().unwrap();
        assert!(sample.escaped() && promise::is_kept(values, row, power), "{path:?}: {values:?} at {row:?}");
    }
    for row in &bounded {
        let sample = next_sample();
        assert!(!sample.escaped(), "{path:?}: {sample:?} at {row:?}");
    }
}

/// Checks the cases whose names start with one of `prefixes`.
fn check_each(backend: Backend, prefixes: &[&str]) {
    if cfg!(target_arch = "aarch64") {
        assert_eq!(crate::backend::cpu::instruction_set(), "NEON");
    }
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/truth");
    let entries = [folder.join("formulas"), folder].into_iter().flat_map(|folder| folder.read_dir().unwrap());
    let cases = Vec::from_iter(entries.map(Result::unwrap).filter(|entry| entry.path().is_file()));
    let mut chosen = Vec::new();
    for prefix in prefixes {
        let before = chosen.len();
        chosen.extend(cases.iter().filter(|case| case.file_name().to_string_lossy().starts_with(prefix)));
        assert!(chosen.len() > before, "no case starts with {prefix}");
    }
    chosen.par_iter().with_max_len(1).for_each(|case| {
        check(backend, &case.path());
        println!("{}: exact", case.file_name().display());
    });
}

#[test]
fn formulas_are_exact_on_the_reference() {
    check_each(Backend::Reference, &["fold-", "own-", "real-"]);
}

/// Its late escapes come after the limit at which `tests/truth.rs` stops.
#[test]
fn a_branch_cut_is_exact_up_to_its_own_limit() {
    for backend in [Backend::Cpu, Backend::Gpu] {
        check_each(backend, &["real-power2.5-seam"]);
    }
}

#[test]
#[ignore = "scripts/platforms runs it"]
fn a_sample_of_the_cases_is_exact() {
    check_each(Backend::Cpu, &SAMPLE);
}

#[test]
#[ignore = "scripts/platforms --all runs it"]
fn every_case_is_exact() {
    check_each(Backend::Cpu, &[""]);
}
