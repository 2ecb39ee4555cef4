//! Rendering a PNG into memory, for where there are no files.

use super::encoder::{Encoder, Layout};
use super::png::{Compression, Png};
use crate::job::{Band, Prepared};
use crate::{Error, Monitor, Renderer, Result, Scene};

impl Renderer {
    /// The bytes that [`render_to`](Self::render_to) would write to a `.png` file.
    pub(crate) async fn render_png(&mut self, scene: &Scene, monitor: &dyn Monitor) -> Result<(Vec<u8>, Prepared)> {
        let failed = |error| Error::TooLarge(format!("the PNG could not be made: {error}"));
        let layout = Layout { size: scene.size, sixteen_bit: self.options.sixteen_bit, has_centres: false };
        let mut png = Png { compression: Compression::Fast };
        let drawing = self.begin(scene, monitor).await?;
        let mut bytes = png.header(layout, drawing.prepared.scene()).map_err(failed)?;
        let (mut state, mut top) = (0, 0);
        let append = |band: Band| {
            let strips = png.encode(&layout.strips(&band, top), &mut state).map_err(failed)?.concat();
            top += (band.bytes.len() / layout.row_bytes()) as u32;
            bytes.try_reserve(strips.len()).map_err(|error| failed(std::io::Error::other(error)))?;
            bytes.extend(strips);
            Ok(())
        };
        let (prepared, _) = self.draw(drawing, 0, monitor, append).await?;
        bytes.extend(png.trailer(state));
        Ok((bytes, prepared))
    }
}
