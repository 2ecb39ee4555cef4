//! Picture files, posters, and what becomes of them when something fails.

#[path = "../common/mod.rs"]
mod common;
#[cfg(target_os = "linux")]
mod faults;
mod formats;
#[cfg(unix)]
mod posters;
#[cfg(target_os = "linux")]
mod streams;

use common::{mandelscope, succeed};
use serde_json::Value;
use std::path::PathBuf;
use std::process::Command;

/// A temporary folder to render in.
struct Folder(tempfile::TempDir);

impl Folder {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    fn image(&self, name: &str) -> image::DynamicImage {
        image::open(self.path(name)).unwrap()
    }

    /// The names in it, sorted.
    fn listing(&self) -> Vec<String> {
        let entries = self.0.path().read_dir().unwrap();
        let mut names: Vec<_> = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    /// `render`, on the CPU unless the words say otherwise.
    fn command(&self, words: &str) -> Command {
        let mut command = mandelscope();
        command.current_dir(&self.0).args(["render", "--backend=cpu"]).args(words.split_whitespace());
        command
    }

    /// Returns the figures and the messages.
    fn render(&self, words: &str) -> (Value, String) {
        with_stats(&mut self.command(words))
    }
}

fn with_stats(command: &mut Command) -> (Value, String) {
    let (stats, messages) = succeed(command.arg("--stats"));
    (serde_json::from_str(&stats).unwrap(), messages)
}

/// Runs a command that must end with status 1, saying all of `phrases`.
#[cfg(unix)]
fn assert_ends_cleanly(command: &mut Command, phrases: &[&str]) {
    let output = command.output().unwrap();
    let said = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.code() == Some(1) && !said.contains("panicked"), "{command:?}: {}: {said}", output.status);
    assert!(phrases.iter().all(|phrase| said.contains(phrase)), "{command:?} said: {said}");
}
