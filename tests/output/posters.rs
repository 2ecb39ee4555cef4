//! Large pictures: their memory, their seams, and going on after a full disk.

use super::*;
use std::fs::File;
use std::io::{Seek, SeekFrom, Write};

/// Eight bands.
const BANDED: &str = "--size 24x4000 --samples 1 --iterations 30 --zoom 1.3 --re -0.2 --resume always";
const PART: &str = "a.ppm.mandelscope-part";
const JOURNAL: &str = "a.ppm.mandelscope-resume";

/// `command`, with no file allowed past about `bytes`.
fn with_little_room(command: &Command, bytes: usize) -> Command {
    let mut shell = Command::new("sh");
    shell.arg("-c").arg(format!("ulimit -f {} && exec \"$0\" \"$@\"", bytes / 512));
    shell.arg(command.get_program()).args(command.get_args()).current_dir(command.get_current_dir().unwrap());
    shell
}

/// A folder in which `a.ppm` stopped after four bands, and the file as it should be.
fn stopped() -> (Folder, Vec<u8>) {
    let folder = Folder::new();
    folder.render(&format!("{BANDED} -o a.ppm"));
    let whole = folder.read("a.ppm");
    assert_ends_cleanly(&mut with_little_room(&folder.command(&format!("{BANDED} -o a.ppm")), 160_000), &["2048 rows"]);
    assert!(folder.listing() == ["a.ppm", PART, JOURNAL] && folder.read("a.ppm") == whole);
    std::fs::remove_file(folder.path("a.ppm")).unwrap();
    (folder, whole)
}

#[test]
fn a_poster_resumes_unasked_and_a_small_picture_leaves_nothing() {
    let folder = Folder::new();
    let small = folder.command("--size 300x1100 --samples 1 -o a.pgm");
    assert_ends_cleanly(&mut with_little_room(&small, 200_000), &["a.pgm: cannot be written", "cannot resume"]);
    assert!(folder.listing().is_empty());

    let poster = "--size 3841x2160 --samples 1 --iterations 9 --zoom 99 -o a.pgm";
    let mut cramped = with_little_room(&folder.command(poster), 8_000_000);
    assert_ends_cleanly(&mut cramped, &["2048 rows are kept in", "a.pgm.mandelscope-part", "will resume"]);
    let (stats, messages) = folder.render(poster);
    assert!(stats["resumed_rows"] == 2048 && messages.contains("resuming after 2048"), "{stats}{messages}");
    // The survey has about 8,200.
    assert!(stats["samples"].as_u64().unwrap() < 3841 * (2160 - 2048) + 9000);
    assert_eq!(folder.listing(), ["a.pgm"]);
}

#[test]
fn every_format_resumes_to_the_bytes_of_an_unbroken_run() {
    for flags in ["a.png", "a.png --depth 16 --raw a.npy --labels 4", "a.jpg", "a.pgm", "a.exr"] {
        let (unbroken, folder, flags) = (Folder::new(), Folder::new(), format!("{BANDED} -o {flags}"));
        unbroken.render(&flags);
        let largest = unbroken.listing().iter().map(|name| unbroken.read(name).len()).max().unwrap();
        for tenths in [4, 8] {
            assert_ends_cleanly(
                &mut with_little_room(&folder.command(&flags), largest * tenths / 10),
                &["will resume"],
            );
        }
        assert!(folder.render(&flags).0["resumed_rows"].as_u64().unwrap() >= 2048);
        assert_eq!(folder.listing(), unbroken.listing());
        assert!(folder.listing().iter().all(|name| folder.read(name) == unbroken.read(name)), "{flags}");
    }
}

#[test]
fn what_is_torn_or_damaged_is_drawn_again() {
    fn cut(file: File, bytes: u64) {
        file.set_len(file.metadata().unwrap().len() - bytes).unwrap();
    }
    fn overwrite(mut file: File, at: SeekFrom, bytes: &[u8]) {
        file.seek(at).and_then(|_| file.write_all(bytes)).unwrap();
    }
    let cases: [(_, fn(File), _, _); 6] = [
        (JOURNAL, |file| cut(file, 1), 1536, "resuming"),
        (JOURNAL, |file| overwrite(file, SeekFrom::End(-4), b"\xff"), 1536, "resuming"),
        (JOURNAL, |file| overwrite(file, SeekFrom::Start(19), b"2"), 0, "this version cannot read"),
        (PART, |file| cut(file, 30_000), 1536, "missing or damaged"),
        (PART, |file| overwrite(file, SeekFrom::Start(50_000), b"damage"), 512, "missing or damaged"),
        (PART, |file| overwrite(file, SeekFrom::Start(0), b"damage"), 2048, "resuming"),
    ];
    for (name, damage, rows, message) in cases {
        let (folder, whole) = stopped();
        damage(File::options().write(true).open(folder.path(name)).unwrap());
        let (stats, messages) = folder.render(&format!("{BANDED} -o a.ppm"));
        assert!(stats["resumed_rows"] == rows && messages.contains(message), "{stats}{messages}");
        assert!(folder.read("a.ppm") == whole && folder.listing() == ["a.ppm"]);
    }
}

#[test]
fn another_scene_or_other_options_start_afresh() {
    for change in ["--palette fire", "--depth 16", "--backend reference", "--raw a.npy"] {
        let (folder, flags) = (stopped().0, format!("{BANDED} {change}"));
        let (stats, messages) = folder.render(&format!("{flags} -o a.ppm"));
        assert!(stats["resumed_rows"] == 0 && messages.contains("starting afresh"), "{change}: {messages}");
        folder.render(&format!("{flags} -o b.ppm"));
        assert!(folder.read("a.ppm") == folder.read("b.ppm"), "{change}");
    }
}

#[test]
fn a_changed_texture_starts_afresh() {
    let (folder, flags) = (Folder::new(), format!("{BANDED} --colouring texture --texture t.png -o a.ppm"));
    let paint = |red| image::RgbImage::from_pixel(2, 2, [red, 0, 0].into()).save(folder.path("t.png")).unwrap();
    paint(100);
    assert_ends_cleanly(&mut with_little_room(&folder.command(&flags), 160_000), &["will resume"]);
    paint(200);
    assert!(folder.render(&flags).1.contains("starting afresh"));
}

/// A scene holds its texture's full path, so the release's own files cannot serve as a fixture.
#[test]
fn a_textured_poster_of_the_first_release_resumes_unless_its_image_is_newer() {
    for is_repainted in [false, true] {
        let (folder, flags) = (Folder::new(), format!("{BANDED} --colouring texture --texture t.png -o a.ppm"));
        image::RgbImage::from_pixel(2, 2, [100, 0, 0].into()).save(folder.path("t.png")).unwrap();
        assert_ends_cleanly(&mut with_little_room(&folder.command(&flags), 160_000), &["will resume"]);
        // That release wrote a bare checksum, which covered its own measurements too.
        let journal = folder.path(JOURNAL);
        let text = std::fs::read_to_string(&journal).unwrap();
        assert!(text.contains("paint="));
        std::fs::write(&journal, text.replace("paint=", "1")).unwrap();
        if is_repainted {
            let later = journal.metadata().unwrap().modified().unwrap() + std::time::Duration::from_secs(5);
            File::options().write(true).open(folder.path("t.png")).unwrap().set_modified(later).unwrap();
        }
        let (stats, messages) = folder.render(&flags);
        assert_eq!(stats["resumed_rows"] == 0, is_repainted, "{messages}");
        assert!(messages.contains(if is_repainted { "starting afresh" } else { "going by its date" }), "{messages}");
    }
}

#[test]
fn a_second_render_or_a_mistaken_one_leaves_the_finished_rows_alone() {
    let (folder, flags) = (stopped().0, format!("{BANDED} -o a.ppm"));
    let held = File::open(folder.path(PART)).unwrap();
    held.lock().unwrap();
    assert_ends_cleanly(&mut folder.command(&flags), &["another render is writing it"]);
    held.unlock().unwrap();
    assert_ends_cleanly(folder.command(&flags).args(["--colouring=texture", "--texture=none.png"]), &["none.png"]);
    assert_eq!(folder.render(&flags).0["resumed_rows"], 2048);
}

#[test]
fn bands_of_another_height_give_the_same_picture() {
    // At this width, the raw data lowers the bands to 56 rows and widens the tiles.
    let flags = "--size 65535x58 --precision f32 --iterations 20 --colouring histogram --rays 1/3,2/3 --labels 2 \
                 --orbit -0.1,-1.2";
    let folder = Folder::new();
    folder.render(&format!("{flags} -o a.ppm"));
    folder.render(&format!("{flags} -o b.ppm --raw /dev/null"));
    assert!(folder.read("a.ppm") == folder.read("b.ppm"));
}

#[test]
#[cfg(target_os = "linux")]
fn memory_does_not_follow_the_size() {
    // Held whole, these pixels would take 700 MiB.
    let flags = "--size 65535x280 --zoom 1e4 --re -0.2 --samples 1 --iterations 9 --precision f32 --orbit -0.2,0 \
                 --depth 16 -o /dev/null --raw /dev/zero";
    let peak = Folder::new().render(flags).0["peak_mib"].as_u64().unwrap();
    assert!(peak < 450, "{peak} MiB");
}
