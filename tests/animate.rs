//! `animate`, as its users run it.

mod common;
#[path = "common/frames.rs"]
mod frames;

use common::{mandelscope, succeed};
use frames::{pixels, psnr};
use mandelscope::Scene;
use serde_json::Value;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use tempfile::TempDir;

struct Studio(TempDir);

impl Studio {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn command(&self, words: &str) -> Command {
        let mut command = mandelscope();
        command.current_dir(self.0.path()).args(words.split_whitespace());
        command
    }

    /// Returns the stats.
    fn animate(&self, words: &str) -> Value {
        serde_json::from_str(&succeed(&mut self.command(&format!("animate {words} --stats"))).0).unwrap()
    }

    /// Returns the exit status and the message.
    fn refusal(&self, words: &str) -> (i32, String) {
        let output = self.command(&format!("animate {words}")).output().unwrap();
        (output.status.code().unwrap(), String::from_utf8(output.stderr).unwrap())
    }

    fn frames(&self, folder: &str) -> Vec<PathBuf> {
        let numbered = (0..).map(|index| self.path(&format!("{folder}/{index:05}.png")));
        numbered.take_while(|path| path.exists()).collect()
    }

    fn values(&self, folder: &str, key: &str) -> Vec<String> {
        self.frames(folder).iter().map(|frame| Scene::open(frame).unwrap().get(key).unwrap()).collect()
    }

    fn numbers(&self, folder: &str, key: &str) -> Vec<f64> {
        self.values(folder, key).iter().map(|value| value.parse().unwrap()).collect()
    }

    fn still(&self, words: &str) -> Vec<u8> {
        succeed(&mut self.command(&format!("render {words} -o still.png")));
        pixels(&self.path("still.png"))
    }

    fn assert_same_frames(&self, one: &str, other: &str, count: usize) {
        let [one, other] = [one, other].map(|folder| self.frames(folder));
        assert_eq!([one.len(), other.len()], [count; 2]);
        for (one, other) in one.iter().zip(other) {
            assert!(fs::read(one).unwrap() == fs::read(other).unwrap(), "{} differs", one.display());
        }
    }
}

fn decoded(video: &Path) -> Vec<u8> {
    let mut ffmpeg = Command::new("ffmpeg");
    ffmpeg.args(["-v", "error", "-i"]).arg(video).args(["-f", "rawvideo", "-pix_fmt", "rgb24", "-"]);
    ffmpeg.output().expect("the tests need ffmpeg").stdout
}

#[test]
fn a_zoom_has_one_reference_an_even_speed_and_stills_for_ends() {
    let studio = Studio::new();
    let scene = "deep-1e50 --size 32x18 --samples 1";
    assert_eq!(studio.animate(&format!("{scene} --frames 11 -o zoom"))["references"], 1);
    for (index, zoom) in studio.numbers("zoom", "zoom").into_iter().enumerate() {
        assert!((zoom.log10() - 5.0 * index as f64).abs() < 1e-7, "{index}: {zoom}");
    }
    let frames = studio.frames("zoom");
    assert_eq!(pixels(&frames[0]), studio.still(&format!("{scene} --zoom 1")));
    assert_eq!(pixels(&frames[10]), studio.still(scene));
}

#[test]
fn assembled_frames_match_full_renders_and_cost_by_depth() {
    let studio = Studio::new();
    for (name, words) in [
        ("plain", "deep-1e14 --from-zoom 3e13 --backend gpu"),
        ("turning", "triple-spiral --zoom 40 --from-zoom 90 --to-rotate 50 --to-offset 0.1 --colouring stripes"),
        ("sheared", "triple-spiral --zoom 40 --from-zoom 90 --to-rotate 30 --transform 1,0.5,0,-1"),
        ("histogram", "rabbit --zoom 5 --from-zoom 2 --colouring histogram --easing smooth"),
    ] {
        let stats = studio.animate(&format!("{words} --size 96x54 --frames 40 -o {name}"));
        assert!(stats["assembled"].as_u64().unwrap() >= 30 && stats["plates"].as_u64().unwrap() <= 8, "{stats}");
        for frame in studio.frames(name).iter().step_by(13) {
            let truth = studio.still(&format!("{} --samples 48", frame.display()));
            let score = psnr(&pixels(frame), &truth);
            assert!(score >= 30.0, "{}: {score} dB", frame.display());
        }
    }
    let plates = |frames: u32| {
        studio.animate(&format!("--zoom 7 --size 16x9 --frames {frames} -o n{frames}"))["plates"].as_u64().unwrap()
    };
    assert!(plates(400) <= plates(100));
    assert_eq!(studio.animate("--zoom 7 --size 16x9 --frames 20 --full -o full")["assembled"], 0);
}

#[test]
fn neither_colours_nor_limits_jump() {
    let studio = Studio::new();
    studio.animate("deep-1e14 --zoom 1e4 --size 48x27 --frames 400 -o zoom");
    let frames: Vec<Vec<u8>> = studio.frames("zoom").iter().map(|frame| pixels(frame)).collect();
    let changes: Vec<f64> = frames.windows(2).map(|pair| psnr(&pair[0], &pair[1])).collect();
    for (index, near) in changes.windows(3).enumerate() {
        assert!(near[1] > near[0].min(near[2]) - 2.0, "frame {} changes more than its neighbours: {near:?}", index + 2);
    }
    let limits = studio.numbers("zoom", "iterations");
    assert!(limits.iter().any(|limit| *limit != limits[0]));
    assert!(limits.windows(2).all(|pair| (pair[0] / pair[1]).ln().abs() < 0.2));
}

#[test]
fn the_background_of_a_sweep_does_not_flash() {
    let studio = Studio::new();
    for (name, words) in [
        ("power", "--re 0 --zoom 1.3 --to-power 6"),
        ("falling", "--re 0 --zoom 0.8 --power 5 --to-power 2.5"),
        ("julia", "--julia 0.7885,0 --julia-turns 1"),
    ] {
        studio.animate(&format!("{words} --size 32x18 --samples 1 --frames 120 -o {name}"));
        let corners: Vec<Vec<u8>> = studio.frames(name).iter().map(|frame| pixels(frame)[..3].to_vec()).collect();
        let steps = corners.windows(2).flat_map(|pair| pair[0].iter().zip(&pair[1]).map(|(a, b)| a.abs_diff(*b)));
        // At 30 frames a second, black to white would take over half a second.
        assert!(steps.max().unwrap() <= 16, "{name}: {corners:?}");
    }
}

#[test]
fn a_zoom_to_a_saved_picture_measures_its_colours_on_the_way() {
    let studio = Studio::new();
    let still = studio.still("deep-1e14 --size 32x18");
    studio.animate("still.png --frames 3 -o zoom");
    assert_eq!(pixels(&studio.frames("zoom")[2]), still);
    assert!(studio.numbers("zoom", "count-origin")[0] < 5.0);
    studio.animate("still.png --count-origin 0 --frames 3 -o fixed");
    assert_eq!(studio.values("fixed", "count-scale"), vec![studio.values("zoom", "count-scale")[2].clone(); 3]);
}

#[test]
fn sweeps_hold_the_view_and_reach_both_ends() {
    let studio = Studio::new();
    let small = "--size 24x16 --iterations 60 --frames 5";
    studio.animate(&format!("{small} --to-power 3 -o power"));
    assert_eq!(studio.values("power", "power"), ["2", "2.25", "2.5", "2.75", "3"]);
    assert_eq!([studio.values("power", "re"), studio.values("power", "zoom")], [["-0.75"; 5], ["1.5"; 5]]);
    studio.animate(&format!("{small} --julia 0,0 --to-julia -1,0 --to-julia -1,0.5 --to-rotate 40 -o path"));
    assert_eq!(studio.values("path", "julia"), ["0,0", "-0.5,0", "-1,0", "-1,0.25", "-1,0.5"]);
    assert_eq!(studio.values("path", "rotate"), ["0", "10", "20", "30", "40"]);
    studio.animate(&format!("{small} --colouring texture --to-texture-turn 1 --loop -o slide"));
    assert_eq!(studio.values("slide", "texture-turn"), ["0", "0.2", "0.4", "0.6", "0.8"]);
    let slid = studio.frames("slide");
    assert!(psnr(&pixels(&slid[0]), &pixels(&slid[2])) < 30.0);
    assert!(psnr(&pixels(&slid[0]), &studio.still("slide/00000.png --texture-turn 1")) > 50.0);
    let samples = |frames| {
        studio.animate(&format!("--size 24x16 --to-offset 1 --frames {frames} -o c{frames}"))["samples"].clone()
    };
    assert_eq!(samples(2), samples(9), "a turning palette iterates once");
}

const TOUR: &str = r#"
version = 2
size = "40x24"

[[keyframe]]
scene = "seahorses"
zoom = 1e7

[[keyframe]]
scene = "elephants"
zoom = 1e6
seconds = 2
easing = "linear"

[[keyframe]]
palette = "ice"
seconds = 1
"#;

#[test]
fn a_keyframe_file_rises_travels_descends_and_dissolves() {
    let studio = Studio::new();
    fs::write(studio.path("tour.toml"), TOUR.replace(" = ", "\u{a0}=\u{a0}")).unwrap();
    studio.animate("tour.toml --frames 13 --iterations 500 --samples 2 -o tour");
    let (zooms, frames) = (studio.numbers("tour", "zoom"), studio.frames("tour"));
    assert_eq!([zooms[0], zooms[8], zooms[12]], [1e7, 1e6, 1e6]);
    assert!(zooms[..5].is_sorted_by(|a, b| a > b) && zooms[4] < 10.0 && zooms[5..9].is_sorted(), "{zooms:?}");
    let end = |palette| {
        studio.still(&format!("elephants --zoom 1e6 --size 40x24 --iterations 500 --samples 2 --palette {palette}"))
    };
    let (ember, ice, halfway) = (end("ember"), end("ice"), pixels(&frames[10]));
    assert!(pixels(&frames[8]) == ember && pixels(&frames[12]) == ice);
    assert!(psnr(&halfway, &ember).min(psnr(&halfway, &ice)) > psnr(&ember, &ice) + 2.0);

    for (from, to, message) in [
        ("seconds = 2", "seconds = -2", "line 12: seconds"),
        ("zoom = 1e6", "zoon = 1e6", "line 11: zoon: unknown key"),
        ("\"elephants\"", "\"missing.toml\"", "line 10: scene"),
        ("version = 2", "version = 3", "upgrade"),
    ] {
        fs::write(studio.path("bad.toml"), TOUR.replace(from, to)).unwrap();
        let (status, said) = studio.refusal("bad.toml -o bad");
        assert!(status == 1 && said.contains("bad.toml") && said.contains(message), "{said}");
    }
}

#[test]
fn shards_together_are_the_whole() {
    let studio = Studio::new();
    fs::write(studio.path("tour.toml"), TOUR.replace("1e7", "2e4").replace("1e6", "3e4")).unwrap();
    for (name, words, count) in [
        ("zoom", "deep-1e14 --from-zoom 1e13 --size 32x18 --backend gpu", 25),
        ("tour", "tour.toml --size 16x10 --iterations 300 --easing smooth", 190),
        ("cycle", "seahorses --to-offset 1 --size 32x18", 7),
        ("inverse", "deep-1e14 --projection inverse --size 16x10", 7),
    ] {
        studio.animate(&format!("{words} --frames {count} -o {name}"));
        let made = [2, 0, 1].map(|shard| {
            studio.animate(&format!("{words} --frames {count} --shard {shard}/3 -o {name}-farm"))["made"]
                .as_u64()
                .unwrap()
        });
        assert_eq!(made, [count / 3 + 1, count / 3, count / 3]);
        studio.assert_same_frames(name, &format!("{name}-farm"), count as usize);
    }
}

#[test]
fn a_killed_run_resumes_and_a_folder_of_other_frames_is_refused() {
    let studio = Studio::new();
    let words = "deep-1e14 --from-zoom 1e11 --size 64x36 --frames 200";
    studio.animate(&format!("{words} --keep-frames unbroken -o unbroken.gif"));
    // A pipe in the place of a frame holds the run there, however fast the machine is.
    let folder = studio.path("broken.gif.frames");
    studio.animate(&format!("{words} --shard 0/200 -o broken.gif.frames"));
    succeed(Command::new("mkfifo").arg(folder.join("00050.png")));
    let mut child = studio.command(&format!("animate {words} -o broken.gif")).stderr(Stdio::null()).spawn().unwrap();
    while !folder.join("00030.png").exists() {
        assert!(child.try_wait().unwrap().is_none());
        std::thread::sleep(std::time::Duration::from_millis(5));
    }
    child.kill().and_then(|()| child.wait()).unwrap();
    fs::remove_file(folder.join("00050.png")).unwrap();
    assert!(!studio.path("broken.gif").exists());
    let finished = studio.frames("broken.gif.frames");
    let torn = fs::read(&finished[7]).unwrap();
    fs::write(&finished[7], &torn[..torn.len() / 2]).unwrap();

    let (status, said) = studio.refusal(&format!("{words} --palette ice -o broken.gif"));
    assert!(status == 1 && said.contains("frames of another scene"), "{said}");
    assert_eq!(studio.animate(&format!("{words} -o broken.gif"))["made"], 200 - finished.len() + 1);
    assert!(fs::read(studio.path("broken.gif")).unwrap() == fs::read(studio.path("unbroken.gif")).unwrap());
    assert!(!folder.exists());

    fs::remove_file(studio.path("unbroken/.animation")).unwrap();
    assert_eq!(studio.refusal(&format!("{words} -o unbroken")).0, 1);
}

#[test]
fn frames_name_their_texture_in_full_and_do_not_mix_two_of_one_name() {
    let studio = Studio::new();
    let paint = |shade: u8| image::GrayImage::from_pixel(4, 4, [shade].into()).save(studio.path("t.png")).unwrap();
    let words = "--colouring texture --texture t.png --zoom 2 --size 16x9 --frames 30 -o zoom";
    paint(90);
    assert!(studio.animate(words)["assembled"].as_u64().unwrap() > 0);
    assert!(studio.values("zoom", "texture").iter().all(|file| Path::new(file).is_absolute()));
    assert_eq!(studio.animate(words)["made"], 0);
    paint(200);
    assert!(studio.refusal(words).1.contains("frames of another scene"));
}

#[test]
fn the_gif_and_the_videos_decode_to_the_frames() {
    let studio = Studio::new();
    let words = "--zoom 3 --size 96x54 --frames 9 --fps 30 --outline 0 --keep-frames frames";
    for name in ["zoom.gif", "zoom.mp4", "zoom.WEBM"] {
        studio.animate(&format!("{words} -o {name}"));
    }
    let frames: Vec<Vec<u8>> = studio.frames("frames").iter().map(|frame| pixels(frame)).collect();
    let nearest = |bytes: &[u8]| {
        let scores = frames.iter().map(|frame| psnr(frame, bytes)).enumerate();
        scores.max_by(|a, b| a.1.total_cmp(&b.1)).unwrap()
    };
    let mut options = gif::DecodeOptions::new();
    options.set_color_output(gif::ColorOutput::RGBA);
    let gif = options.read_info(fs::File::open(studio.path("zoom.gif")).unwrap()).unwrap();
    let (delays, from_gif): (Vec<u16>, Vec<Vec<u8>>) = gif
        .into_iter()
        .map(|frame| frame.unwrap())
        .map(|frame| (frame.delay, frame.buffer.chunks(4).flat_map(|pixel| pixel[..3].to_vec()).collect()))
        .unzip();
    assert_eq!(delays, [3, 4, 3].repeat(3));
    for bytes in [from_gif.concat(), decoded(&studio.path("zoom.mp4")), decoded(&studio.path("zoom.WEBM"))] {
        let found: Vec<(usize, f64)> = bytes.chunks(96 * 54 * 3).map(nearest).collect();
        assert!(
            found.iter().map(|(index, _)| *index).eq(0..9) && found.iter().all(|(_, score)| *score > 28.0),
            "{found:?}"
        );
    }
    for name in ["zoom.gif", "zoom.mp4", "zoom.WEBM"] {
        assert!(Scene::open(studio.path(name)).unwrap_err().to_string().contains("holds no scene"), "{name}");
    }
    let (_, said) = succeed(&mut studio.command("animate --zoom 3 --size 33x19 --frames 2 -o odd.mp4"));
    assert!(said.contains("4:4:4") && decoded(&studio.path("odd.mp4")).len() == 2 * 33 * 19 * 3, "{said}");
}

#[test]
fn what_cannot_be_done_is_refused_before_any_work() {
    let studio = Studio::new();
    let output = studio.command("animate deep-1e1086 -o zoom.mp4").env("PATH", studio.0.path()).output().unwrap();
    assert!(output.status.code() == Some(1) && String::from_utf8(output.stderr).unwrap().contains("needs ffmpeg"));
    for (words, message) in [
        ("-o a.avi", "--output: .avi is not written"),
        ("-o a --shard 3/3", "K from 0"),
        ("-o a --frames 1000001", "from 1 to 1000000"),
        ("-o a --zoom 1e99999", "--frames:"),
        ("-o a --size 60000x60000", "--size: a frame is limited"),
        ("-o a.gif --fps 60", "--fps: a GIF plays"),
        ("-o a --to-julia 0,1", "no Julia set"),
        ("-o a --to-power 0.5", "--to-power: '0.5' is not"),
        ("-o a --from-zoom -1", "--from-zoom:"),
    ] {
        let (status, said) = studio.refusal(words);
        assert!(status == 2 && said.contains(message), "{words}: {said}");
    }
    assert_eq!(fs::read_dir(studio.0.path()).unwrap().count(), 0);
}
