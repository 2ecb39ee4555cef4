//! The pixel centres' data in NumPy's format 1.0.

use crate::Result;
use crate::formats::output::Draft;
use crate::render::Band;
use glam::UVec2;
use std::io::{BufWriter, Write};
use std::path::Path;

/// n, smooth, distance and angle as little-endian f64 of shape (height, width, 4). Where the
/// orbit stayed bounded they are −1, 0, 0, 0.
pub(crate) struct RawFile(Draft);

impl RawFile {
    pub fn new(path: &Path, size: UVec2) -> Result<Self> {
        let shape = format!("{{'descr': '<f8', 'fortran_order': False, 'shape': ({}, {}, 4), }}", size.y, size.x);
        // Padded so that the data starts 128 bytes in.
        let header = format!("{shape:117}\n");
        let draft = Draft::new(path)?;
        draft.write(|mut file| {
            file.write_all(
                &[b"\x93NUMPY\x01\x00", &(header.len() as u16).to_le_bytes()[..], header.as_bytes()].concat(),
            )
        })?;
        Ok(Self(draft))
    }

    pub fn add(&mut self, band: &Band) -> Result<()> {
        self.0.write(|file| {
            let mut out = BufWriter::with_capacity(1 << 18, file);
            for sample in &band.centres {
                let values = match sample.escaped() {
                    true => [sample.count.into(), sample.smooth(), sample.distance.into(), sample.angle.into()],
                    false => [-1.0, 0.0, 0.0, 0.0],
                };
                out.write_all(values.map(f64::to_le_bytes).as_flattened())?;
            }
            out.flush()
        })
    }

    pub fn finish(self) -> Result<()> {
        self.0.publish()
    }
}
