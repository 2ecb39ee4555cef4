//! `render`.

use super::arguments::{choice, drawing, path, stats};
use super::{arguments, report};
use crate::formats::pictures::{PngFile, RawFile};
use crate::{Error, Options, Renderer, Result, Scene, formats};
use clap::{ArgMatches, Command};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::{Duration, Instant};

pub(super) fn command() -> Command {
    drawing("render", "Render to a PNG, without a display")
        .arg(path("output", "OUT.png", "The picture to write; it carries its scene").short('o').required(true))
        .arg(choice("depth", &["8", "16"], "Bits a channel"))
        .arg(path("raw", "F.npy", "Also write n, smooth, distance and angle of each pixel's centre, for NumPy"))
        .arg(path("save-scene", "FILE", "Also write the scene, with what was chosen for `auto`"))
        .arg(stats())
}

/// Fails unless `path` could take a PNG.
pub(super) fn check_png_path(flag: &str, path: &Path) -> Result<()> {
    if path.extension().is_some_and(|extension| !extension.eq_ignore_ascii_case("png")) {
        return Err(Error::invalid(flag, format!("{} would hold a PNG; end its name in .png", path.display())));
    }
    formats::check_writable(path)
}

pub(super) fn run(matches: &ArgMatches) -> Result<ExitCode> {
    let started = Instant::now();
    let scene = Scene::from_arguments(matches)?;
    let [output, raw, scene_file] = ["output", "raw", "save-scene"].map(|flag| matches.get_one::<PathBuf>(flag));
    let output = output.expect("clap requires it");
    check_png_path("output", output)?;
    for (flag, path, others) in
        [("raw", raw, [Some(output), scene_file]), ("save-scene", scene_file, [Some(output), raw])]
    {
        if path.is_some() && others.contains(&path) {
            return Err(Error::invalid(flag, "two outputs have the same path; give each its own"));
        }
        path.map(|path| formats::check_writable(path)).transpose()?;
    }
    let sixteen_bit = matches.get_one::<String>("depth").is_some_and(|depth| depth == "16");
    let mut renderer = Renderer::new(Options { raw: raw.is_some(), sixteen_bit, ..arguments::options(matches) })?;
    let mut png = PngFile::new(output)?;
    let mut raw = raw.map(|path| RawFile::new(path, scene.size)).transpose()?;
    let mut writing = Duration::ZERO;
    let (setup, stats) = renderer.render_bands(&scene, &report::Bar::new(), |scene, band| {
        let started = Instant::now();
        png.add(scene, band)?;
        raw.as_mut().map(|raw| raw.add(band)).transpose()?;
        writing += started.elapsed();
        Ok(())
    })?;
    report::warn_of(&setup.warnings);
    raw.map(RawFile::finish).transpose()?;
    scene_file.map(|path| setup.scene.save(path)).transpose()?;
    png.finish()?;
    if matches.get_flag("stats") {
        let mut stats = stats.to_json();
        stats["iterations"] = setup.scene.iterations.into();
        stats["peak_mib"] = report::peak_mebibytes().into();
        stats["seconds"]["write"] = writing.as_secs_f64().into();
        stats["seconds"]["total"] = started.elapsed().as_secs_f64().into();
        report::print(stats)?;
    }
    Ok(ExitCode::SUCCESS)
}
