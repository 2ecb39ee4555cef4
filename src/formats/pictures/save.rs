//! Saving a picture that is in memory.

use super::outputs::Outputs;
use super::{Output, PngFile};
use crate::{Picture, Result};
use std::path::Path;

impl Picture {
    /// Writes it with its scene, whole or not at all, in the [`Format`](crate::Format) that its extension names.
    /// Without [`Options::raw`](crate::Options::raw), an OpenEXR file has only the colour channels.
    pub fn save(&self, output: impl Into<Output>) -> Result<()> {
        let mut outputs = Outputs::for_bands(&output.into(), self.scene(), self.rows())?;
        outputs.add(self.rows())?;
        outputs.finish()
    }

    /// Writes a PNG that carries its scene, whole or not at all, whatever its name.
    pub fn save_png(&self, path: impl AsRef<Path>) -> Result<()> {
        let mut file = PngFile::new(path.as_ref())?;
        file.add(self.scene(), self.rows())?;
        file.finish()
    }
}
