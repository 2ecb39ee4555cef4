//! Pipes, devices and terminals.

use super::*;
use rustix::pty::{OpenptFlags, grantpt, openpt, ptsname, unlockpt};
use std::fs::File;
use std::io::Read;

const SMALL: &str = "--size 40x600 --samples 1 --iterations 30";

/// The end of a terminal that is read, and the end that a program writes to.
fn terminal() -> (File, File) {
    let reader = openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY | OpenptFlags::CLOEXEC).unwrap();
    grantpt(&reader).and_then(|()| unlockpt(&reader)).unwrap();
    let name = ptsname(&reader, Vec::new()).unwrap().into_string().unwrap();
    (reader.into(), File::options().write(true).open(name).unwrap())
}

/// What a command that succeeds writes to a terminal on its standard error.
fn shown(mut command: Command) -> String {
    let (mut reader, writer) = terminal();
    let mut child = command.env("TERM", "xterm").stderr(writer).spawn().unwrap();
    drop(command);
    let mut bytes = Vec::new();
    // A terminal that nothing holds open ends in an error.
    _ = reader.read_to_end(&mut bytes);
    assert!(child.wait().unwrap().success());
    String::from_utf8(bytes).unwrap()
}

#[test]
fn a_pipe_gets_what_a_file_would() {
    let folder = Folder::new();
    for (name, flags) in [("a.png", "-o -"), ("a.exr", "-o - --format EXR"), ("a.jpg", "-o /dev/stdout --format jpeg")]
    {
        folder.render(&format!("{SMALL} -o {name}"));
        let piped = folder.command(&format!("{SMALL} {flags}")).output().unwrap();
        assert!(piped.status.success() && piped.stdout == folder.read(name), "{flags}");
    }
    assert_eq!(folder.listing(), ["a.exr", "a.jpg", "a.png"]);
    let (_reader, writer) = terminal();
    assert_eq!(folder.command("-o -").stdout(writer).output().unwrap().status.code(), Some(2));
}

#[test]
fn a_closed_pipe_or_a_full_device_ends_cleanly_and_no_other_output_appears() {
    let folder = Folder::new();
    // Both are more than a pipe holds.
    for format in ["ppm", "exr"] {
        let mut command = folder.command(&format!("{SMALL} --format {format} -o - --raw a.npy --save-scene a.toml"));
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        assert_ends_cleanly(command.stdout(writer), &["standard output", "closed the pipe"]);
        let mut command = folder.command(&format!("{SMALL} -o a.{format} --raw /dev/full"));
        assert_ends_cleanly(&mut command, &["/dev/full: cannot be written", "free some space"]);
    }
    assert!(folder.listing().is_empty());
}

#[test]
fn the_bar_has_no_colour_and_quiet_leaves_only_errors() {
    let (folder, coarse) = (Folder::new(), format!("{SMALL} --zoom 1e8 --re -1 --precision f32 -o a.png"));
    let mut command = folder.command(&coarse);
    command.env("NO_COLOR", "1");
    let text = shown(command);
    assert!(text.contains("% ") && text.matches("warning: f32 is too coarse").count() == 1, "{text}");
    let mut finals = text.split('\x1b').skip(1).filter_map(|sequence| sequence.chars().find(char::is_ascii_alphabetic));
    assert!(finals.all(|letter| letter != 'm'), "{text:?}");

    assert_eq!(shown(folder.command(&format!("{coarse} -q"))), "");
    assert_ends_cleanly(&mut folder.command("--quiet -o no/a.png"), &["error: no/a.png"]);
}
