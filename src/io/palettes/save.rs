//! Writing a scene's palette for another program. Each has its own ways to blend, so it gets many samples.

use super::{ggr, gpl, kfp, map, ugr};
use crate::io::{check_writable, write_atomically};
use crate::scene::Resolved;
use crate::shading::encode_srgb;
use crate::{Error, Result, Scene};
use std::path::Path;

const SAMPLES: usize = 256;

/// The colours at `count` even steps round the palette, in sRGB.
pub(super) fn samples(scene: &Scene, count: usize) -> Vec<[u8; 3]> {
    let palette = scene.style.palette();
    let parameters = Resolved::provisional(scene, 1).parameters();
    palette
        .samples(&parameters, count)
        .map(|linear| (encode_srgb(linear) * 255.0).round().as_u8vec3().to_array())
        .collect()
}

fn rgb_lines(colours: &[[u8; 3]]) -> String {
    colours.iter().map(|[red, green, blue]| format!("{red:3} {green:3} {blue:3}\n")).collect()
}

fn gimp_segments(colours: &[[u8; 3]]) -> String {
    let place = |index: f64| format!("{:.6}", index / colours.len() as f64);
    let rgba = |index: usize| {
        let [red, green, blue] = colours[index % colours.len()].map(|level| f64::from(level) / 255.0);
        format!("{red:.6} {green:.6} {blue:.6} 1")
    };
    let segment = |index: usize| {
        let places = [0.0, 0.5, 1.0].map(|along| place(index as f64 + along)).join(" ");
        format!("{places} {} {} 0 0\n", rgba(index), rgba(index + 1))
    };
    (0..colours.len()).map(segment).collect()
}

fn ultra_fractal_stops(colours: &[[u8; 3]]) -> String {
    let stop = |(index, &[red, green, blue]): (usize, &[u8; 3])| {
        format!("  index={index} color={}\n", u32::from_le_bytes([red, green, blue, 0]))
    };
    colours.iter().enumerate().map(stop).collect()
}

/// Writes the palette in the format that the name ends in.
pub(crate) fn save_palette(scene: &Scene, path: &Path) -> Result<()> {
    let stem = path.file_stem().unwrap_or_default().to_string_lossy();
    let name = stem.replace(|character: char| !character.is_alphanumeric(), "_");
    let text = match path.extension().unwrap_or_default().to_string_lossy().to_lowercase().as_str() {
        "gpl" => format!("{}\nName: {name}\n#\n{}", gpl::HEADING, rgb_lines(&samples(scene, SAMPLES))),
        "ggr" => format!("{}\nName: {name}\n{SAMPLES}\n{}", ggr::HEADING, gimp_segments(&samples(scene, SAMPLES))),
        // The first colour is the background.
        "map" => rgb_lines(&[[0; 3]]) + &rgb_lines(&samples(scene, map::COLOURS - 1)),
        "ugr" | "gradient" => {
            let stops = ultra_fractal_stops(&samples(scene, ugr::INDICES as usize));
            format!("{name} {{\ngradient:\n  title=\"{name}\" smooth=no\n{stops}}}\n")
        }
        "kfp" => kfp::write(scene).into_iter().map(|(name, value)| format!("{name}: {value}\r\n")).collect(),
        _ => return Err(Error::invalid("output", "end a palette's name in .gpl, .ggr, .map, .ugr or .kfp")),
    };
    check_writable(path)?;
    write_atomically(path, |out| out.write_all(text.as_bytes()))
}
