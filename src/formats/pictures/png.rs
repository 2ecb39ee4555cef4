//! PNG, with the scene in a text chunk.

use crate::formats::{SCENE_KEYWORD, output::Draft};
use crate::render::Band;
use crate::{Picture, Result, Scene};
use std::fs::File;
use std::io::{self, Seek, Write};
use std::path::Path;

const CHUNK_BYTES: usize = 1 << 18;

/// A PNG that is written band by band, and appears only when it is finished.
pub(crate) struct PngFile {
    draft: Draft,
    rows: Option<png::StreamWriter<'static, File>>,
}

fn begin(file: File, scene: &Scene, sixteen_bit: bool) -> io::Result<png::StreamWriter<'static, File>> {
    let mut encoder = png::Encoder::new(file, scene.size.x, scene.size.y);
    encoder.set_color(png::ColorType::Rgb);
    encoder.set_depth(if sixteen_bit { png::BitDepth::Sixteen } else { png::BitDepth::Eight });
    encoder.set_source_srgb(png::SrgbRenderingIntent::Perceptual);
    // Thorough compression would take longer than most renders.
    encoder.set_compression(png::Compression::Fast);
    encoder.add_itxt_chunk(SCENE_KEYWORD.to_owned(), scene.to_toml())?;
    Ok(encoder.write_header()?.into_stream_writer_with_size(CHUNK_BYTES)?)
}

impl PngFile {
    pub fn new(path: &Path) -> Result<Self> {
        Ok(Self { draft: Draft::new(path)?, rows: None })
    }

    pub fn add(&mut self, scene: &Scene, band: &Band) -> Result<()> {
        self.draft.write(|file| {
            let rows = self.rows.take().map_or_else(|| begin(file, scene, band.sixteen_bit), Ok)?;
            self.rows.insert(rows).write_all(&band.bytes)
        })
    }

    pub fn finish(self) -> Result<()> {
        self.draft.write(|mut file| {
            self.rows.map(png::StreamWriter::finish).transpose()?;
            // The encoder writes the last chunks as it is dropped, where it cannot report a full disk.
            let mut ending = [0; 8];
            file.seek(io::SeekFrom::End(-8)).and_then(|_| io::Read::read_exact(&mut file, &mut ending))?;
            if ending.starts_with(b"IEND") { Ok(()) } else { Err(io::ErrorKind::StorageFull.into()) }
        })?;
        self.draft.publish()
    }
}

impl Picture {
    /// Writes a PNG that carries its scene, whole or not at all.
    pub fn save_png(&self, path: impl AsRef<Path>) -> Result<()> {
        let mut file = PngFile::new(path.as_ref())?;
        file.add(self.scene(), self.rows())?;
        file.finish()
    }
}
