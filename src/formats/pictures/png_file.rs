//! A PNG for rows that are already at hand.

use super::outputs::Outputs;
use super::{Format, Output};
use crate::render::Band;
use crate::{Result, Scene};
use std::path::Path;

/// A PNG that is written band by band, and appears only when it is finished.
pub(crate) struct PngFile {
    output: Output,
    begun: Option<Outputs>,
}

impl PngFile {
    pub fn new(path: &Path) -> Result<Self> {
        crate::formats::check_writable(path)?;
        Ok(Self { output: Output { format: Some(Format::Png), ..path.into() }, begun: None })
    }

    pub fn add(&mut self, scene: &Scene, band: &Band) -> Result<()> {
        let outputs = self.begun.take().map_or_else(|| Outputs::for_bands(&self.output, scene, band), Ok)?;
        self.begun.insert(outputs).add(band)
    }

    pub fn finish(self) -> Result<()> {
        self.begun.expect("a picture has rows").finish()
    }
}
