//! The `mandelscope` program.

mod angles;
mod animate;
mod answer;
mod arguments;
mod doctor;
mod find;
mod inform;
mod render;
mod report;
mod scene;
mod validate;

use crate::{Error, Result, Scene, explorer};
use clap::ArgMatches;
use std::path::PathBuf;
use std::process::ExitCode;

/// Runs the program on the process's arguments.
pub fn main() -> ExitCode {
    let matches = arguments::command().get_matches_from(arguments::with_default_command(std::env::args_os().collect()));
    let outcome = match matches.subcommand() {
        Some(("render", matches)) => render::run(matches),
        Some(("animate", matches)) => animate::run(matches),
        Some(("validate", matches)) => validate::run(matches),
        Some(("doctor", _)) => doctor::run(),
        Some(("info", matches)) => inform::info(matches),
        Some(("list", matches)) => inform::list(matches),
        Some(("find", matches)) => find::run(matches),
        Some(("angles", matches)) => angles::run(matches),
        Some(("explore", matches)) => explore(matches),
        _ => unreachable!("clap requires one of these commands"),
    };
    outcome.unwrap_or_else(|error| {
        let is_flag = matches!(&error, Error::Invalid { key, .. } if !key.starts_with(char::is_uppercase));
        report::say(format_args!("error: {}{error}", if is_flag { "--" } else { "" }));
        ExitCode::from(if matches!(error, Error::Invalid { .. }) { 2 } else { 1 })
    })
}

fn explore(matches: &ArgMatches) -> Result<ExitCode> {
    let scene = Scene::from_arguments(matches)?;
    let save_view = matches.get_one::<PathBuf>("save-view");
    save_view.map(|path| scene.check_savable(path)).transpose()?;
    let launch = explorer::Launch {
        scene,
        has_size: matches.contains_id("size"),
        options: arguments::options(matches),
        fullscreen: matches.get_flag("fullscreen"),
        dive: matches.get_one("dive").copied(),
    };
    let outcome = explorer::run(launch)?;
    save_view.map(|path| outcome.scene.save(path)).transpose()?;
    if matches.get_flag("stats") {
        report::print(outcome.stats)?;
    }
    outcome.fault.map_or(Ok(ExitCode::SUCCESS), Err)
}
