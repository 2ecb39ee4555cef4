//! An assembled zoom beside the same frames rendered in full.
//!
//! `cargo bench --bench animate -- [BACKEND]...`; the default is `cpu` and `gpu`. Every frame is
//! rendered in full too: multiplying the time of a few would count the surveys many times over.

#[path = "../tests/common/frames.rs"]
mod frames;

use serde_json::Value;
use std::path::Path;
use std::process::{Command, Stdio};

const ZOOM: &str = "deep-1e14 --size 640x360";
const FRAMES: usize = 1800;
/// Prime, so that the frames that are judged fall at all places between the plates.
const JUDGED_STRIDE: usize = 61;
const WELL_SAMPLED: &str = "64";

fn animate(words: &str, folder: &Path) -> Value {
    let mut command = Command::new(env!("CARGO_BIN_EXE_mandelscope"));
    command.args(["animate", "--stats"]).args(words.split(' ')).arg("-o").arg(folder).stderr(Stdio::inherit());
    serde_json::from_slice(&command.output().unwrap().stdout).unwrap()
}

fn seconds(stats: &Value, stage: &str) -> f64 {
    stats["seconds"][stage].as_f64().unwrap()
}

/// Against the frame's own scene, rendered in full with many samples.
fn psnr(frame: &Path, renderer: &mut mandelscope::Renderer) -> f64 {
    let scene = mandelscope::Scene::open(frame).unwrap().with("samples", WELL_SAMPLED).unwrap();
    let truth = frame.with_file_name("truth.png");
    renderer.render(&scene, &()).unwrap().save(&truth).unwrap();
    frames::psnr(&frames::pixels(frame), &frames::pixels(&truth))
}

fn main() {
    let mut backends: Vec<String> = std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    if backends.is_empty() {
        backends = vec!["cpu".into(), "gpu".into()];
    }
    let mut judge = mandelscope::Renderer::new(Default::default()).unwrap();
    for backend in backends {
        let folder = tempfile::tempdir().unwrap();
        let run = |name: &str, words: String| {
            animate(&format!("{ZOOM} --backend {backend} {words}"), &folder.path().join(name))
        };
        let whole = run("whole", format!("--frames {FRAMES}"));
        let full = run("full", format!("--frames {FRAMES} --full"));
        let short = run("short", format!("--frames {} --from-zoom 1e10", FRAMES / 6));
        let (in_full, took) = (seconds(&full, "total"), seconds(&whole, "total"));
        println!(
            "--backend {backend}: {FRAMES} frames from {} plates and {} reference",
            whole["plates"], whole["references"]
        );
        let stages =
            ["iterate", "colour", "assemble", "write"].map(|stage| format!("{stage} {:.1}", seconds(&whole, stage)));
        println!("  assembled {took:.1} s ({})", stages.join(", "));
        println!("  in full   {in_full:.1} s: {:.1}× (≥ 8)", in_full / took);
        println!("  peak MiB  {} for {FRAMES} frames, {} for {}", whole["peak_mib"], short["peak_mib"], FRAMES / 6);
        let judged = (0..FRAMES).step_by(JUDGED_STRIDE).chain([FRAMES - 1]);
        let mut scores: Vec<f64> =
            judged.map(|frame| psnr(&folder.path().join(format!("whole/{frame:05}.png")), &mut judge)).collect();
        scores.sort_by(f64::total_cmp);
        println!(
            "  PSNR      least {:.1} dB (≥ 30), median {:.1}, of {}",
            scores[0],
            scores[scores.len() / 2],
            scores.len()
        );
    }
}
