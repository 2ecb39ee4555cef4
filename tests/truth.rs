//! The program's raw output against exact values, computed by plain iteration in MPFR.
//!
//! Each case under `tests/truth/` holds a scene's flags and some of its pixels: `escaped` rows are
//! x, y, n, smooth and distance, and `bounded` rows are x and y. Those under `formulas/` have other
//! formulas than z^p + c, or real powers at depth.

mod common;
#[path = "common/promise.rs"]
mod promise;

use common::{mandelscope, succeed};
use serde_json::Value;
use std::path::{Path, PathBuf};

/// Where Debian's chromium-common puts SwiftShader, unless `SWIFTSHADER_ICD` says otherwise.
const SWIFTSHADER_ICD: &str = "/usr/lib/chromium/vk_swiftshader_icd.json";

/// The formulas' cases that are quick enough for SwiftShader. Between them they have folds, skew, a hybrid,
/// a second critical point and a real power.
const QUICK_FORMULAS: [&str; 4] =
    ["formulas/fold-ship-skewed", "formulas/fold-hybrid-flying-fish", "formulas/own-", "formulas/real-power2.5-1e14"];

fn cases(prefix: &str) -> Vec<PathBuf> {
    let (folder, prefix) = prefix.split_once('/').unwrap_or(("", prefix));
    let all = std::fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/truth").join(folder)).unwrap();
    let found: Vec<_> = all
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.is_file() && path.file_name().unwrap().to_str().unwrap().starts_with(prefix))
        .collect();
    assert!(!found.is_empty(), "no case starts with {prefix}");
    found
}

/// Returns the statistics of the run.
fn check(path: &Path, flags: &[&str], environment: &[(&str, &str)]) -> Value {
    let case: Value = serde_json::from_slice(&std::fs::read(path).unwrap()).unwrap();
    let scene = case["scene"].as_object().unwrap();
    let folder = tempfile::tempdir().unwrap();
    let mut command = mandelscope();
    command.current_dir(&folder).envs(environment.iter().copied());
    command.args(["render", "-o", "out.png", "--raw", "raw.npy", "--samples", "1", "--stats"]).args(flags);
    command.args(scene.iter().map(|(key, value)| format!("--{key}={}", value.as_str().unwrap())));
    let rows = |key: &str| serde_json::from_value::<Vec<Vec<f64>>>(case[key].clone()).unwrap();
    if path.parent().unwrap().ends_with("formulas") {
        // Their interiors can take minutes to reach the case's own limit.
        let highest = rows("escaped").iter().map(|row| row[2]).fold(0.0, f64::max);
        let limit: f64 = scene["iterations"].as_str().unwrap().parse().unwrap();
        command.arg(format!("--iterations={}", limit.min(2.0 * highest)));
    }
    let (stats, messages) = succeed(&mut command);
    assert!(!messages.contains("warning"), "{path:?}: {messages}");

    let raw = std::fs::read(folder.path().join("raw.npy")).unwrap();
    let (header, data) = raw.split_at(128);
    assert!(
        header.starts_with(
            b"\x93NUMPY\x01\x00\x76\x00{'descr': '<f8', 'fortran_order': False, 'shape': (180, 320, 4), }"
        )
    );
    let values: Vec<f64> = data.as_chunks().0.iter().map(|bytes| f64::from_le_bytes(*bytes)).collect();
    let pixel = |row: &[f64]| &values[4 * (320 * row[1] as usize + row[0] as usize)..][..3];
    for row in rows("bounded") {
        assert_eq!(pixel(&row)[0], -1.0, "{path:?} {flags:?} at {row:?}");
    }
    let power: f64 = scene.get("power").map_or(2.0, |power| power.as_str().unwrap().parse().unwrap());
    for row in rows("escaped") {
        let right = promise::is_kept(pixel(&row).try_into().unwrap(), &row, power);
        assert!(right, "{path:?} {flags:?}: {:?} at {row:?}", pixel(&row));
    }
    serde_json::from_str(&stats).unwrap()
}

fn check_all(prefix: &str, backend: &str) {
    for path in cases(prefix) {
        assert_eq!(check(&path, &["--backend", backend], &[])["backend"], backend);
    }
}

#[test]
fn the_gpu_is_exact() {
    check_all("", "gpu");
}

#[test]
fn the_fast_cpu_path_is_exact() {
    check_all("", "cpu");
}

#[test]
fn the_reference_is_exact() {
    check_all("", "reference");
}

#[test]
fn formulas_are_exact_on_the_gpu() {
    check_all("formulas/", "gpu");
}

#[test]
fn formulas_are_exact_on_the_fast_cpu_path() {
    check_all("formulas/", "cpu");
}

#[test]
fn df32_is_exact() {
    for path in cases("double-") {
        assert_eq!(check(&path, &["--backend", "gpu", "--precision", "df32"], &[])["precision"], "df32");
    }
}

/// An unrelated compiler, with no f64 and no subnormals.
#[test]
fn swiftshader_is_exact() {
    let driver = std::env::var("SWIFTSHADER_ICD").unwrap_or(SWIFTSHADER_ICD.to_owned());
    let environment = [("VK_ICD_FILENAMES", driver.as_str()), ("WGPU_ADAPTER_NAME", "swiftshader")];
    let prefixes =
        ["shallow-", "double-power", "deep-3e321", "deep-4e533", "deep-cubic", "deep-julia-critical", "deep-minibrot"];
    for prefix in prefixes.into_iter().chain(QUICK_FORMULAS) {
        for path in cases(prefix) {
            assert!(
                check(&path, &["--backend", "gpu"], &environment)["adapter"].as_str().unwrap().contains("SwiftShader")
            );
        }
    }
}
