//! `validate`.

use super::arguments::{RendererFlags, open_scene};
use super::report;
use crate::io;
use crate::job::validate::{Failure, Method, Ranges, Validation, validate};
use crate::sample::Sample;
use crate::scene::SceneFlags;
use crate::{Error, Format, Picture, Result};
use clap::Args;
use glam::{UVec2, Vec3};
use image::codecs::png::PngEncoder;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

/// How many of the pixels that differ are printed.
const WORST_PIXELS: usize = 5;

#[derive(Args)]
pub(super) struct Validate {
    #[command(flatten)]
    scene: SceneFlags,
    #[command(flatten)]
    renderer: RendererFlags,
    /// Write a map: red differs, grey is too close to the set to judge
    #[arg(long, value_name = "OUT.png")]
    difference: Option<PathBuf>,
    /// Print both results for this pixel
    #[arg(long, value_name = "X,Y", value_parser = parse_pixel)]
    pixel: Option<UVec2>,
}

fn parse_pixel(text: &str) -> std::result::Result<UVec2, &'static str> {
    let parse = || {
        let (x, y) = text.split_once(',')?;
        Some(UVec2::new(x.parse().ok()?, y.parse().ok()?))
    };
    parse().ok_or("not X,Y, such as 10,20")
}

fn check_map_path(path: &Path) -> Result<()> {
    if path == io::STANDARD_OUTPUT {
        return Err(Error::invalid("difference", "standard output already takes the report"));
    } else if Format::of(path).ok() != Some(Format::Png) {
        return Err(Error::invalid("difference", format!("{} would hold a PNG; end its name in .png", path.display())));
    }
    io::check_writable(path)
}

fn describe(sample: &Sample) -> String {
    let Sample { distance, angle, normal, statistic, index, .. } = sample;
    let mut text = if sample.escaped() {
        let (count, smooth) = (sample.count(), sample.smooth());
        format!("n {count}, smooth {smooth:.5}, distance {distance:.5e}, angle {angle:.5}, normal {normal:.5}")
    } else if *distance > 0.0 {
        format!("bounded, multiplier {:.5} at angle {angle:.5}, distance {distance:.5e}", sample.fraction)
    } else {
        "bounded".to_owned()
    };
    if *statistic != 0.0 || *index != 0 {
        text += &format!(", statistic {statistic:.5}, index {index}");
    }
    text
}

/// What gave the expected values.
fn name_of(method: Option<Method>) -> String {
    match method {
        Some(method) => format!("the reference in {}", method.name()),
        None => {
            "--backend reference, as every step would take too long; the two share their orbit and BLA table".into()
        }
    }
}

fn print_summary(picture: &Picture, validation: &Validation) -> Result<()> {
    let stats = picture.stats();
    let comparison = &validation.comparison;
    let method = validation.method();
    let mut reference = name_of(method);
    if method == Some(Method::Perturbation) {
        reference += &format!(", which long numbers confirm at {} pixels", validation.spot_checks);
    }
    report::print(format_args!("{} in {} against {reference}", stats.adapter, stats.precision))?;
    report::print(format_args!(
        "{} of {} pixels differ; {} are too close to the set to judge",
        comparison.differing().len(),
        picture.centres().len(),
        comparison.too_close()
    ))?;
    if validation.is_sampled() {
        report::print(format_args!(
            "the reference iterated a sample of {} pixels, as all would take too long; every colour was compared",
            comparison.checked()
        ))?;
    }
    if let Some((Ranges { pixels, outside, excluded }, method)) = validation.ranges {
        report::print(format_args!("the counts of {pixels} pixels were also held against {}", name_of(method)))?;
        report::print(format_args!(
            "{outside} lie outside the range found within 1/50 pixel, where {excluded} would if they were other pixels'"
        ))?;
    }
    if let Some(count) = validation.gives_up_at() {
        report::print(format_args!("orbits longer than {count} steps were not judged"))?;
    }
    Ok(())
}

fn print_pixel(picture: &Picture, validation: &Validation, pixel: UVec2) -> Result<()> {
    let got = &picture.centres()[(pixel.y * picture.width() + pixel.x) as usize];
    let expected = validation.expected_sample(pixel, &report::Bar::new())?;
    report::print(format_args!("pixel {},{}", pixel.x, pixel.y))?;
    report::print(format_args!("  {:>9}: {}", picture.stats().backend.name(), describe(got)))?;
    report::print(format_args!("  reference: {}", describe(&expected)))?;
    let colour = Vec3::from(picture.colour(pixel.x, pixel.y)) * 255.0;
    report::print(format_args!(
        "     colour: {colour:.0}, where its sample gives {:.1}",
        validation.expected_colour(got)
    ))?;
    if let Some((_, fault)) = validation.comparison.faults().into_iter().find(|(place, _)| *place == pixel) {
        report::print(format_args!("    differs: in its {}", fault.value))?;
    }
    Ok(())
}

impl Validate {
    pub fn run(self) -> Result<ExitCode> {
        let scene = open_scene(&self.scene)?;
        let map = self.difference.as_ref();
        if let Some(path) = map {
            check_map_path(path)?;
        }
        let asked = self.pixel;
        if asked.is_some_and(|pixel| pixel.cmpge(scene.size).any()) {
            return Err(Error::invalid(
                "pixel",
                format!("outside the {}x{} picture; count from 0", scene.size.x, scene.size.y),
            ));
        }
        let (picture, validation) = validate(&scene, self.renderer.options(), &report::Bar::new())?;

        print_summary(&picture, &validation)?;
        let failures = validation.failures();
        // The summary has already said how many pixels differ.
        for failure in failures.iter().filter(|failure| **failure != Failure::PixelsDiffer) {
            report::print(format_args!("failed: {failure}"))?;
        }
        let differing = validation.comparison.differing();
        let shown = if asked.is_some() { asked.as_slice() } else { &differing };
        for pixel in shown.iter().take(WORST_PIXELS) {
            print_pixel(&picture, &validation, *pixel)?;
        }
        if let Some(worst) = differing.first() {
            let backend = picture.stats().backend.name();
            let precision = self.renderer.precision_name();
            let flags = format!("--backend={backend} --precision={precision} --pixel={},{}", worst.x, worst.y);
            report::print(format_args!(
                "to replay the worst: mandelscope validate {flags} {}",
                picture.scene().to_flags()
            ))?;
        }
        if let Some(path) = map {
            let image = validation.comparison.image();
            io::write_atomically(path, |out| {
                image.write_with_encoder(PngEncoder::new(out)).map_err(std::io::Error::other)
            })?;
        }
        Ok(if failures.is_empty() { ExitCode::SUCCESS } else { ExitCode::FAILURE })
    }
}
