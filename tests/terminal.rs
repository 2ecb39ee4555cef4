//! `terminal`, piped and on a pseudo-terminal.
#![cfg(unix)]

mod common;

use common::{mandelscope, succeed};
use mandelscope::Scene;
use rustix::process::{Pid, Signal, kill_process};
use rustix::pty::{OpenptFlags, grantpt, openpt, ptsname, unlockpt};
use rustix::termios::{LocalModes, Winsize, tcgetattr, tcsetwinsize};
use std::fs::File;
use std::io::{Read, Write};
use std::os::unix::process::CommandExt;
use std::process::{Child, Stdio};
use std::sync::mpsc;
use std::time::Duration;

fn piped(words: &str) -> String {
    succeed(mandelscope().arg("terminal").args(words.split_whitespace())).0
}

fn cells(count: u16) -> std::num::NonZero<u16> {
    count.try_into().unwrap()
}

struct Session {
    child: Child,
    master: File,
    slave: File,
    output: mpsc::Receiver<Vec<u8>>,
    parser: vt100::Parser,
}

impl Session {
    fn start(words: &str, variables: &[(&str, &str)]) -> Self {
        let master = openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY | OpenptFlags::CLOEXEC).unwrap();
        grantpt(&master).and_then(|()| unlockpt(&master)).unwrap();
        let name = ptsname(&master, Vec::new()).unwrap();
        let flags = rustix::fs::OFlags::RDWR | rustix::fs::OFlags::NOCTTY | rustix::fs::OFlags::CLOEXEC;
        let slave = File::from(rustix::fs::open(name, flags, rustix::fs::Mode::empty()).unwrap());
        tcsetwinsize(&master, Winsize { ws_row: 21, ws_col: 90, ws_xpixel: 0, ws_ypixel: 0 }).unwrap();
        let mut command = mandelscope();
        command.arg("terminal").args(words.split_whitespace()).env_remove("COLORTERM").env_remove("NO_COLOR");
        let [input, output, errors] = [(); 3].map(|()| slave.try_clone().unwrap());
        command.envs(variables.iter().copied()).stdin(input).stdout(output).stderr(errors);
        let adopt = || rustix::process::setsid().and_then(|_| rustix::process::ioctl_tiocsctty(rustix::stdio::stdin()));
        // SAFETY: these are two bare system calls, which neither allocate nor take a lock.
        let child = unsafe { command.pre_exec(move || Ok(adopt()?)) }.spawn().unwrap();
        let (master, (sender, output)) = (File::from(master), mpsc::channel());
        let mut reader = master.try_clone().unwrap();
        std::thread::spawn(move || {
            let mut bytes = [0; 4096];
            while reader.read(&mut bytes).is_ok_and(|count| count > 0 && sender.send(bytes[..count].to_vec()).is_ok()) {
            }
        });
        Self { child, master, slave, output, parser: vt100::Parser::new(cells(21), cells(90), 0) }
    }

    fn until(&mut self, condition: impl Fn(&vt100::Screen) -> bool) {
        while !condition(self.parser.screen()) {
            let bytes = self.output.recv_timeout(Duration::from_secs(60));
            self.parser.process(&bytes.unwrap_or_else(|_| panic!("stuck at\n{}", self.parser.screen().contents())));
        }
    }

    fn until_drawn(&mut self, zoom: &str) {
        self.until(|screen| screen.contents().contains(&format!("zoom {zoom}  arrows")));
    }

    /// Waits for the picture that piping would give.
    fn until_showing(&mut self, words: &str) {
        let expected = piped(words);
        self.until(|screen| {
            screen.rows(0, 1000).zip(expected.lines()).all(|(row, line)| row.trim_end() == line.trim_end())
        });
    }

    fn send(&mut self, keys: &str) {
        self.master.write_all(keys.as_bytes()).unwrap();
    }

    fn assert_ends_restored(mut self, status: i32) {
        self.until(|screen| !screen.alternate_screen() && !screen.hide_cursor());
        assert_eq!(self.child.wait().unwrap().code(), Some(status));
        assert!(tcgetattr(&self.slave).unwrap().local_modes.contains(LocalModes::ECHO | LocalModes::ICANON));
    }
}

#[test]
fn piped_it_prints_plain_text_in_true_proportions() {
    for (shape, rows) in [("2", 20), ("1", 40)] {
        // The Julia set of 0 is the unit disc, half as high as the view.
        let text = piped(&format!("--julia 0,0 --zoom 1 --size 60x{rows} --cell-shape {shape}"));
        assert!(text.lines().count() == rows && text.lines().all(|line| line.len() == 60) && !text.contains('\x1b'));
        assert_eq!(text.lines().filter(|line| line.contains('@')).count(), rows / 2);
        assert_eq!(text.lines().map(|line| line.matches('@').count()).max(), Some(20));
    }
}

#[test]
fn the_ramp_spans_each_frame_at_any_depth_and_can_be_replaced() {
    for place in ["home", "deep-1e50"] {
        let text = piped(&format!("{place} --size 60x20 --ramp ·abc█"));
        assert!("·abc".chars().all(|sign| text.contains(sign)) && text.contains('█') == (place == "home"), "{text}");
    }
    let frames = piped("--zoom 1 --size 30x9 --frames 3 --factor 2");
    assert_eq!(frames.split("\n\n").last().unwrap(), piped("--zoom 4 --size 30x9"));
    for words in ["--ramp a", "--ramp a漢", "--size 1920x1080", "--frames 999999 --html a.html"] {
        assert_eq!(mandelscope().arg("terminal").args(words.split(' ')).output().unwrap().status.code(), Some(2));
    }
}

#[test]
fn a_closed_pipe_ends_it_quietly() {
    let words = ["terminal", "--frames", "1000000", "--factor", "1"];
    let mut child = mandelscope().args(words).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    drop(child.stdout.take());
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success() && output.stderr.is_empty());
}

#[test]
fn keys_pan_and_zoom_and_it_fills_the_terminal_as_that_changes() {
    let folder = tempfile::tempdir().unwrap();
    let saved = folder.path().join("view.toml");
    let mut session = Session::start(&format!("--re -1 --zoom 2 --save-view {}", saved.display()), &[]);
    session.until_showing("--re -1 --zoom 2 --size 90x20");
    session.send("\x1b[C\x1b[A++-");
    session.until_showing("--re -0.75 --im 0.25 --zoom 4 --size 90x20");
    session.parser.screen_mut().set_size(cells(13), cells(50));
    tcsetwinsize(&session.master, Winsize { ws_row: 13, ws_col: 50, ws_xpixel: 500, ws_ypixel: 390 }).unwrap();
    session.until_showing("--re -0.75 --im 0.25 --zoom 4 --size 50x12 --cell-shape 3");
    session.send("q");
    session.assert_ends_restored(0);
    let scene = Scene::open(saved).unwrap();
    assert_eq!(["re", "im", "zoom", "size"].map(|key| scene.get(key).unwrap()), ["-0.75", "0.25", "4", "1920x1080"]);
}

#[test]
fn it_dives_by_itself_in_half_blocks_unless_colour_is_unwanted() {
    for (no_color, has_colour) in [("", true), ("1", false)] {
        let variables = [("COLORTERM", "truecolor"), ("NO_COLOR", no_color)];
        let mut session = Session::start("deep-1e14 --zoom 1e10 --frames 5 --factor 10 --delay 1", &variables);
        session.until_drawn("1.00e14");
        let cell = session.parser.screen().cell(10, 45).unwrap();
        assert_eq!(cell.contents() == "▀" && matches!(cell.bgcolor(), vt100::Color::Rgb(..)), has_colour);
        session.send("\x03");
        session.assert_ends_restored(0);
    }
}

#[test]
fn signals_and_errors_leave_the_terminal_as_it_was() {
    for signal in [Signal::TERM, Signal::HUP, Signal::INT] {
        let mut session = Session::start("", &[]);
        session.until_drawn("1.50e0");
        kill_process(Pid::from_child(&session.child), signal).unwrap();
        session.assert_ends_restored(1);
    }
    let mut session = Session::start("--colouring texture --texture missing.png", &[]);
    session.until(|screen| screen.contents().contains("missing.png"));
    session.assert_ends_restored(1);
}

#[test]
fn in_a_page_the_ramp_stays_text() {
    let folder = tempfile::tempdir().unwrap();
    let (path, words) = (folder.path().join("zoom.html"), "--size 40x12 --frames 3 --ramp </script>&");
    piped(&format!("{words} --html {}", path.display()));
    let page = std::fs::read_to_string(path).unwrap();
    let data = page.split_once("id=\"zoom\">").unwrap().1.split_once('<').unwrap().0;
    let zoom: serde_json::Value = serde_json::from_str(data).unwrap();
    let frames: Vec<&str> = zoom["frames"].as_array().unwrap().iter().map(|frame| frame.as_str().unwrap()).collect();
    assert_eq!(frames.join("\n\n") + "\n", piped(words));
    assert!(frames[0].contains('<') && frames[0].contains('&'));
}
