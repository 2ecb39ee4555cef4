//! The picture formats and their names.

use super::encoder::Encoder;
use super::{exr::Exr, jpeg::Jpeg, netpbm::Netpbm, png::Png};
use crate::error::unknown;
use crate::{Error, Output, Result, Scene};
use std::path::Path;

/// A kind of picture file. Each carries its scene.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// sRGB in 8 or 16 bits.
    Png,
    /// sRGB in 8 bits, with loss.
    Jpeg,
    /// sRGB in 8 or 16 bits, uncompressed.
    Ppm,
    /// Its luma.
    Pgm,
    /// OpenEXR: linear colour, with each pixel's count, angle and distance as Kalles Fraktaler stores them.
    Exr,
}

impl Format {
    /// The extensions, which `--format` takes too.
    pub(crate) const NAMES: [(&str, Self); 6] = [
        ("png", Self::Png),
        ("jpg", Self::Jpeg),
        ("jpeg", Self::Jpeg),
        ("ppm", Self::Ppm),
        ("pgm", Self::Pgm),
        ("exr", Self::Exr),
    ];

    fn named(name: &str) -> Option<Self> {
        Self::NAMES.into_iter().find(|(known, _)| known.eq_ignore_ascii_case(name)).map(|(_, format)| format)
    }

    pub(super) fn extensions(self) -> Vec<&'static str> {
        Self::NAMES.into_iter().filter(|(_, format)| *format == self).map(|(name, _)| name).collect()
    }

    /// By the extension. Pipes and devices have none, and get a PNG.
    pub(crate) fn of(path: &Path) -> Result<Self> {
        let Some(extension) = path.extension().map(|extension| extension.to_string_lossy()) else {
            return Ok(Self::Png);
        };
        Self::named(&extension).ok_or_else(|| {
            let names = Self::NAMES.map(|(name, _)| name);
            let remedy = format!("end the name in one of .{}", names.join(", ."));
            Error::invalid("output", unknown("picture format", &extension, names, &remedy))
        })
    }

    pub(super) fn encoder(self, output: &Output, scene: &Scene) -> Box<dyn Encoder> {
        match self {
            Self::Png => Box::new(Png { compression: output.png_compression }),
            Self::Jpeg => Box::new(Jpeg { quality: output.quality }),
            Self::Ppm | Self::Pgm => Box::new(Netpbm { grey: self == Self::Pgm }),
            Self::Exr => Box::new(Exr::new(scene)),
        }
    }
}
