//! A colouring of one's own, from the printed start to pictures and videos that no longer need its file.

use super::*;
use std::fs;

const GREY: &str = "override grey = 0.25; // 0 to 1\nfn colour(pixel: Pixel) -> vec3f {\n    return vec3f(grey);\n}\n";

/// The exit status and the message of a command that must fail.
fn failure(command: &mut Command) -> (i32, String) {
    let output = command.output().unwrap();
    assert!(!output.status.success(), "{command:?}");
    (output.status.code().unwrap(), String::from_utf8(output.stderr).unwrap())
}

#[test]
fn pictures_and_scenes_carry_the_text() {
    let folder = TempDir::new().unwrap();
    common::succeed(&mut command(&folder, "colouring neon -o mine.wgsl"));
    assert!(failure(&mut command(&folder, "colouring stripes -o mine.wgsl")).1.contains("exists already"));
    // Lines of the code must not make a scene look like another program's.
    let text = fs::read_to_string(folder.path().join("mine.wgsl")).unwrap() + "/* Ünïcode θ\nlocation.x = 1\n*/\n";
    fs::write(folder.path().join("mine.wgsl"), &text).unwrap();
    let own = "--size 32x18 --colouring mine.wgsl --parameter glow=3";
    let (first, _) = render(&folder, &format!("{own} --save-scene a.toml"), "a.png");
    for name in ["a.jpg", "a.ppm", "a.exr"] {
        render(&folder, own, name);
    }
    common::succeed(&mut command(&folder, "info a.png -o a.json"));
    fs::remove_file(folder.path().join("mine.wgsl")).unwrap();
    assert!(render(&folder, "a.png", "b.png").0 == first);
    for name in ["a.png", "a.toml", "a.json", "a.jpg", "a.ppm", "a.exr"] {
        assert_eq!(common::succeed(&mut command(&folder, &format!("colouring {name}"))).0, text, "{name}");
        assert_eq!(value(&folder, name, "parameter"), "glow=3");
    }
}

#[test]
fn keyframes_move_a_parameter_by_degrees() {
    let folder = TempDir::new().unwrap();
    fs::create_dir(folder.path().join("work")).unwrap();
    fs::write(folder.path().join("work/grey.wgsl"), GREY).unwrap();
    let keyframes = "version = 2\ncolouring = 'grey.wgsl'\nsize = '16x16'\neasing = 'linear'\n\
                     [[keyframe]]\nparameter.grey = 0\n[[keyframe]]\nparameter.grey = 0.4\nzoom = 3\n";
    fs::write(folder.path().join("work/film.toml"), keyframes).unwrap();
    common::succeed(&mut command(&folder, "animate work/film.toml --frames 9 --backend cpu -o frames"));
    assert_eq!(value(&folder, "frames/00004.png", "parameter"), "grey=0.2");
    // That is 0.2 in sRGB.
    let middle = image::open(folder.path().join("frames/00004.png")).unwrap().into_rgb8();
    assert!(middle.iter().all(|level| level.abs_diff(124) <= 1), "{middle:?}");
}

#[test]
fn each_failure_says_why_and_leaves_no_picture() {
    let folder = TempDir::new().unwrap();
    let render = |text: &str| {
        fs::write(folder.path().join("mine.wgsl"), text).unwrap();
        command(&folder, "render --size 16x9 --backend cpu --colouring mine.wgsl -o a.png")
    };
    let (status, message) = failure(&mut render(&GREY.replace("(grey)", "(gray)")));
    assert!(status == 1 && message.contains("mine.wgsl:3:18: "), "{message}");
    let (status, message) = failure(&mut render(&GREY.replace("return", "while grey > 0.0 {} return")));
    assert!(status == 1 && message.contains("mine.wgsl:3:5: this loop exceeds the budget"), "{message}");
    let (status, message) = failure(render(GREY).args(["--parameter", "grey=2"]));
    assert!(status == 2 && message.contains("from 0 to 1"), "{message}");
    let (status, message) = failure(render(GREY).env("WGPU_BACKEND", "vulkan").env("VK_ICD_FILENAMES", "none.json"));
    assert!(status == 1 && message.contains("mine.wgsl: ") && message.contains("no graphics adapter"), "{message}");
    assert!(!folder.path().join("a.png").exists());
}
