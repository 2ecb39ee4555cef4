//! What a new user types and tries first.

#[path = "../common/mod.rs"]
mod common;

mod defaults;
mod own_colouring;
mod reopening;
mod spellings;

use std::process::Command;
use tempfile::TempDir;

/// The program in `folder`, with its arguments split as a shell would.
fn command(folder: &TempDir, words: &str) -> Command {
    let mut command = common::mandelscope();
    command.current_dir(folder).args(shlex::split(words).unwrap());
    command
}

/// Renders on the CPU, and gives the file and the messages.
fn render(folder: &TempDir, words: &str, name: &str) -> (Vec<u8>, String) {
    let (_, messages) = common::succeed(&mut command(folder, &format!("render {words} --backend cpu -o {name}")));
    (std::fs::read(folder.path().join(name)).unwrap(), messages)
}

/// One value of the scene that `words` give.
fn value(folder: &TempDir, words: &str, key: &str) -> String {
    let (json, _) = common::succeed(&mut command(folder, &format!("info --json {words}")));
    serde_json::from_str::<serde_json::Value>(&json).unwrap()[key].as_str().unwrap().to_owned()
}
