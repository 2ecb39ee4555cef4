//! The commands, as a user or a script meets them.

mod common;

use common::{mandelscope, succeed};
use serde_json::Value;
use std::process::Command;
use tempfile::TempDir;

/// A command that runs in `folder`, with its arguments split at spaces.
fn command(folder: &TempDir, words: &str) -> Command {
    let mut command = mandelscope();
    command.current_dir(folder).args(words.split_whitespace());
    command
}

fn json(command: &mut Command) -> Value {
    serde_json::from_str(&succeed(command).0).unwrap()
}

fn assert_fails(command: &mut Command, status: i32, message: &str) {
    let output = command.output().unwrap();
    let said = String::from_utf8_lossy(&output.stderr);
    assert!(
        output.status.code() == Some(status) && said.contains(message),
        "{command:?} gave {}: {said}",
        output.status
    );
    assert!(output.stdout.is_empty());
}

fn without_adapters(command: &mut Command) -> &mut Command {
    command.env("WGPU_BACKEND", "vulkan").env("VK_ICD_FILENAMES", "none.json")
}

#[test]
fn a_picture_carries_its_scene_and_flags_override_it() {
    let folder = TempDir::new().unwrap();
    let flags = "--re -0.743643887037158704752191506114774 --im=0.131825904205311970493132056385139 --zoom 1.0E12 \
                 --rotate -15 --coloring stripes --reverse --palette #001,#fa0,white --size 48x27";
    let stats = json(&mut command(&folder, &format!("render {flags} -o a.png --save-scene a.toml --stats")));
    assert_eq!(stats["precision"], "perturbation");
    assert!(stats["adapter"].is_string() && stats["seconds"]["iterate"].as_f64().unwrap() > 0.0);

    let info = json(&mut command(&folder, "info a.png --json"));
    assert_eq!(info, json(&mut command(&folder, "info a.toml --json")));
    assert_eq!(
        [&info["re"], &info["zoom"], &info["colouring"], &info["reverse"]],
        ["-0.743643887037158704752191506114774", "1e12", "stripes", "true"]
    );
    assert_eq!(info["iterations"], stats["iterations"].to_string());
    assert_eq!(json(&mut command(&folder, "info a.png --zoom 7E401 --json"))["zoom"], "7e401");

    // What `info` prints is a complete set of flags.
    let flags = info.as_object().unwrap().iter().map(|(key, value)| format!("--{key}={}", value.as_str().unwrap()));
    succeed(command(&folder, "render -o b.png").args(flags));
    let [a, b] = ["a.png", "b.png"].map(|name| image::open(folder.path().join(name)).unwrap());
    assert!(a == b && (a.width(), a.height(), a.color()) == (48, 27, image::ColorType::Rgb8));
}

#[test]
fn sixteen_bits_and_an_image_as_texture_are_offered() {
    let folder = TempDir::new().unwrap();
    image::RgbImage::from_pixel(5, 3, [200, 30, 90].into()).save(folder.path().join("flat.png")).unwrap();
    succeed(&mut command(
        &folder,
        "render --colouring texture --texture flat.png --outline 0 --size 32x18 --depth 16 -o a.png",
    ));
    let picture = image::open(folder.path().join("a.png")).unwrap();
    assert_eq!(picture.color(), image::ColorType::Rgb16);
    assert_eq!(picture.to_rgb8().get_pixel(0, 0).0, [200, 30, 90]);
}

#[test]
fn bad_input_is_refused_with_its_cause_and_the_old_picture_survives() {
    let folder = TempDir::new().unwrap();
    let old = folder.path().join("old.png");
    std::fs::write(&old, "old").unwrap();
    std::fs::write(folder.path().join("typo.toml"), "version = 1\nzom = 3").unwrap();
    image::RgbImage::new(2, 2).save(folder.path().join("plain.png")).unwrap();
    for (flags, status, message) in [
        ("--re NaN", 2, "--re: 'NaN' is not a decimal number"),
        ("--im 1e7", 2, "limit of ±1e6"),
        ("--zoom 0", 2, "outside the limits"),
        ("--zoom 1e100001", 2, "1e100000"),
        ("--size 0x10", 2, "from 1 to the limit of 65535"),
        ("--size 65536x10", 2, "limit of 65535"),
        ("--power 1", 2, "above 1"),
        ("--iterations 1000000000000001", 2, "limit of 1000000000000000"),
        ("--escape-radius 1", 2, "from 2 to 1e15"),
        ("--samples 0", 2, "from 1 to"),
        ("--samples 257", 2, "limit of 256"),
        ("--size 1e18x1e18", 2, "limit of 65535"),
        ("--julia 0.3", 2, "RE,IM"),
        ("--colouring strips", 2, "did you mean 'stripes'"),
        ("--interior none", 2, "list interiors"),
        ("--palette fier", 2, "did you mean 'fire'"),
        ("--trap square", 2, "one of point, line, circle"),
        ("--formula z^2+", 2, "at character 5"),
        ("--colouring texture --texture missing.png", 1, "missing.png"),
        ("--raw no/such/folder.npy", 1, "its folder does not exist"),
        ("--raw old.png", 2, "the same path"),
        ("--save-scene ./old.png", 2, "the same path"),
        ("--quality 80", 2, "only a JPEG has one"),
        ("--format jpeg --quality 0", 2, "1..=100"),
        ("--format jpeg", 2, "what .png promises"),
        ("--raw - --stats", 2, "standard output already takes a file"),
        ("--raw /dev/null --resume always", 2, "only files can resume"),
        ("typo.toml", 1, "typo.toml: line 2: zom: unknown key 'zom' (did you mean 'zoom'?)"),
        ("plain.png", 1, "holds no mandelscope scene"),
        ("seahorse", 1, "did you mean 'seahorses'"),
        ("--zooom 3", 2, "--zoom"),
    ] {
        assert_fails(&mut command(&folder, &format!("render -o old.png {flags}")), status, message);
    }
    // These would take hours if the work came first.
    assert_fails(&mut command(&folder, "render --re 0 --im 1 --zoom 1e99999 -o no/a.png"), 1, "cannot be written");
    assert_fails(&mut command(&folder, "render --re 0 --im 1 --zoom 1e99999 -o ."), 1, "it is a folder");
    assert_fails(&mut command(&folder, "render --re 0 --im 1 --zoom 1e99999 -o a.jpe"), 2, "did you mean 'jpeg'");
    assert_eq!(std::fs::read(old).unwrap(), b"old");
    assert_eq!(std::fs::read_dir(&folder).unwrap().count(), 3);
}

#[test]
fn scene_files_open_however_an_editor_saved_them() {
    let folder = TempDir::new().unwrap();
    let text = "# é\r\nversion = 1\r\nzoom = 1e400\r\n";
    let utf16: Vec<u8> = format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [format!("\u{feff}{text}").into_bytes(), text.replace('\n', "").into_bytes(), utf16] {
        std::fs::write(folder.path().join("a.toml"), bytes).unwrap();
        assert_eq!(json(&mut command(&folder, "info a.toml --json"))["zoom"], "1e400");
    }
}

#[test]
fn without_an_adapter_auto_uses_the_cpu_and_gpu_fails() {
    let folder = TempDir::new().unwrap();
    let (stats, messages) = succeed(without_adapters(&mut command(&folder, "render --size 16x9 -o a.png --stats")));
    assert!(stats.contains(r#""backend":"cpu""#) && messages.contains("rendering on the CPU"), "{stats}{messages}");
    assert_fails(without_adapters(&mut command(&folder, "render --backend gpu -o b.png")), 1, "mesa-vulkan-drivers");
    assert_fails(
        command(&folder, "render --backend gpu -o b.png").env("WGPU_ADAPTER_NAME", "abacus"),
        1,
        "no adapter matches",
    );
    assert!(succeed(without_adapters(&mut command(&folder, "doctor"))).0.contains("no graphics adapter"));
}

#[test]
fn what_cannot_be_drawn_exactly_is_said() {
    let folder = TempDir::new().unwrap();
    for (flags, warning) in [
        ("--power 2.5 --zoom 1e20 --precision df32", "df32 is too coarse for this view"),
        ("--formula 1/z+c", "divides by zero at its start"),
        ("--formula newton --converge 1e-13 --precision perturbation --backend cpu", "--converge 1e-10 or more"),
        ("--zoom 1e8 --re -1 --precision f32", "use --precision auto"),
        ("--re -2 --zoom 1e30 --colouring escape-time", "graze |z| = 2"),
        ("rabbit --interior distance", "has no meaning"),
    ] {
        assert!(
            succeed(&mut command(&folder, &format!("render {flags} --size 16x9 -o a.png"))).1.contains(warning),
            "{flags}"
        );
    }
}

#[test]
fn validate_passes_a_sound_render_and_replays_a_coarse_one() {
    let folder = TempDir::new().unwrap();
    assert!(succeed(&mut command(&folder, "validate seahorses --size 64x36")).0.contains("0 of 2304 pixels differ"));
    let output = command(&folder, "validate cubic --size 64x36 --precision f32 --difference map.png").output().unwrap();
    assert_eq!(output.status.code(), Some(1));
    assert!(image::open(folder.path().join("map.png")).unwrap().to_rgb8().pixels().any(|pixel| pixel.0[0] == 255));
    let report = String::from_utf8(output.stdout).unwrap();
    let replay = shlex::split(report.split_once("mandelscope ").unwrap().1).unwrap();
    let replayed = String::from_utf8(mandelscope().args(replay).output().unwrap().stdout).unwrap();
    assert_eq!(replayed.lines().take(5).collect::<Vec<_>>(), report.lines().take(5).collect::<Vec<_>>());
}

#[test]
fn validate_names_its_reference_and_fails_where_it_cannot_judge() {
    let folder = TempDir::new().unwrap();
    let deep = succeed(&mut command(&folder, "validate deep-1e14 --size 48x27 --backend cpu --pixel 3,4")).0;
    assert!(deep.contains("without BLA, which long numbers confirm at 16 pixels"), "{deep}");
    assert!(deep.contains("pixel 3,4\n        cpu: n ") && deep.contains("\n  reference: n "), "{deep}");

    // Every pixel of this row lies on the antenna.
    let output = command(&folder, "validate --re -1.9 --zoom 1e4 --size 200x1 --iterations 300").output().unwrap();
    let report = String::from_utf8(output.stdout).unwrap();
    assert_eq!(output.status.code(), Some(1));
    assert!(report.contains("0 of 200 pixels differ") && report.contains("too little could be judged"), "{report}");
}

#[test]
fn flags_without_a_command_go_to_explore() {
    assert_fails(mandelscope().args(["--fullscreen", "--zoom", "0"]), 2, "--zoom: '0' is outside");
    assert!(succeed(mandelscope().arg("--help")).0.contains("validate"));
}

#[test]
fn doctor_tests_and_times_each_adapter() {
    let (report, _) = succeed(mandelscope().arg("doctor"));
    assert!(report.contains("df32 self-test passed") && !report.contains("FAILED"), "{report}");
    let devices = 1 + report.matches("families of kernels passed").count();
    assert_eq!(report.matches("megapixels a second").count(), 4 * devices, "{report}");
    for arithmetic in ["in f32", "in perturbation"] {
        assert!(report.contains(arithmetic), "{report}");
    }
}

#[test]
fn every_listed_name_is_accepted() {
    for (what, least, flag) in [
        ("colourings", 30, "--colouring="),
        ("interiors", 6, "--interior="),
        ("palettes", 16, "--palette="),
        ("locations", 12, ""),
    ] {
        let listing = succeed(mandelscope().args(["list", what])).0;
        assert!(listing.lines().count() >= least);
        for name in listing.lines().map(|line| line.split(' ').next().unwrap()) {
            succeed(mandelscope().args(["info", &format!("{flag}{name}")]));
        }
    }
}

#[test]
fn completions_and_man_pages_follow_the_commands() {
    let folder = TempDir::new().unwrap();
    std::fs::write(folder.path().join("script"), succeed(&mut command(&folder, "completions bash")).0).unwrap();
    let complete = "source ./script; COMP_WORDS=(mandelscope render --colouring stri); COMP_CWORD=3; \
                    _mandelscope mandelscope stri --colouring; echo $COMPREPLY";
    assert_eq!(succeed(Command::new("bash").current_dir(&folder).args(["-c", complete])).0, "stripes\n");
    assert!(succeed(&mut command(&folder, "man")).0.contains(".TH mandelscope 1"));
    succeed(&mut command(&folder, "man -o pages"));
    let page = |name: &str| std::fs::read_to_string(folder.path().join(format!("pages/mandelscope-{name}.1"))).unwrap();
    assert!(page("animate").contains("shard") && page("find-nucleus").contains("period"));
}

#[test]
fn quiet_hides_warnings_and_no_color_hides_colour() {
    let folder = TempDir::new().unwrap();
    let coarse = "deep-1e14 --precision f32 --size 8x8 --iterations 9";
    for (index, work) in ["render -o a.png", "animate --frames 2 -o frames"].into_iter().enumerate() {
        assert!(succeed(&mut command(&folder, &format!("{work} {coarse}"))).1.contains("too coarse"));
        let quiet = [format!("-q {work} {coarse}"), format!("{work} {coarse} --quiet")];
        assert_eq!(succeed(&mut command(&folder, &quiet[index])).1, "");
    }
    assert_fails(&mut command(&folder, "-q rendr"), 2, "'render'");
    let help = |no_color| succeed(command(&folder, "--help").env("CLICOLOR_FORCE", "1").env("NO_COLOR", no_color)).0;
    assert!(help("").contains('\x1b') && !help("1").contains('\x1b'));
}

#[test]
fn a_dash_is_standard_output_for_every_file() {
    let folder = TempDir::new().unwrap();
    for words in [
        "info seahorses -o",
        "find nucleus deep-1e14 -o",
        "buddhabrot --size 8x8 --iterations 20 -o",
        "terminal --size 8x4 --frames 2 --html",
    ] {
        succeed(&mut command(&folder, &format!("{words} file")));
        let piped = command(&folder, &format!("{words} -")).output().unwrap();
        assert!(
            piped.status.success() && piped.stdout == std::fs::read(folder.path().join("file")).unwrap(),
            "{words}"
        );
    }
    for words in ["buddhabrot --stats -o -", "validate --difference -", "animate -o -"] {
        assert_fails(&mut command(&folder, words), 2, "standard output");
    }
    assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 1);
}

#[test]
fn a_buddhabrot_follows_from_its_seed_and_records_its_command() {
    let folder = TempDir::new().unwrap();
    let draw = |words: &str, threads: &str| {
        succeed(
            command(&folder, &format!("{words} -o b.png"))
                .env("RAYON_NUM_THREADS", threads)
                .env("LP_NUM_THREADS", threads),
        );
        std::fs::read(folder.path().join("b.png")).unwrap()
    };
    for backend in ["gpu", "cpu"] {
        let words = format!("buddhabrot --size 40x40 --limits 200,40,10 --backend {backend}");
        let picture = draw(&words, "1");
        assert!(picture == draw(&words, "3") && picture != draw(&format!("{words} --seed 1"), "3"));
        let picture = draw(&format!("{words} --anti --seed 7 --gamma 2 --exposure -1"), "2");
        assert!(picture == draw(&format!("buddhabrot b.png --backend {backend}"), "2"));
        let reader = png::Decoder::new(std::io::Cursor::new(&picture)).read_info().unwrap();
        let recorded = reader.info().uncompressed_latin1_text[0].text.strip_prefix("mandelscope ").unwrap();
        let again = draw(&format!("{recorded} --backend {backend}"), "2");
        assert!(image::load_from_memory(&picture).unwrap() == image::load_from_memory(&again).unwrap(), "{recorded}");
    }
    let pixels = |words: &str| {
        image::load_from_memory(&draw(&format!("buddhabrot --size 41x41 {words}"), "2")).unwrap().into_rgb8()
    };
    assert!(pixels("--limits 50,50,9").pixels().all(|pixel| pixel[0] == pixel[1]));
    assert!(pixels("--limits 50,50,9").pixels().any(|pixel| pixel[0] != pixel[2]));
    // An orbit that comes here escapes a few steps later, so none that outlasts 99 does in green's first 10.
    let is_lit = |words: &str| {
        pixels(&format!("{words} --iterations 99 --re 1 --im 1.2 --zoom 20")).pixels().any(|it| it[1] > 0)
    };
    assert!(is_lit("") && !is_lit("--anti"));
    assert!(succeed(&mut command(&folder, "render b.png -o set.png")).1.contains("b.png is a Buddhabrot"));
    assert_fails(&mut command(&folder, "buddhabrot deep-1e14 -o b.png"), 2, "traced in f32");
    assert_fails(&mut command(&folder, "buddhabrot --palette ice -o b.png"), 2, "--palette");
}
