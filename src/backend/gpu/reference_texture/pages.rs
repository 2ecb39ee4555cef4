//! One long run of texels, in as many textures as it takes. `shaders/iterate/texels.wgsl` reads it.

use crate::backend::Failure;
use crate::backend::gpu::Context;
use glam::UVec2;
use wgpu::TextureUsages as Usage;

pub(crate) const PAGE_WIDTH: u32 = 4096;
/// That makes a page 512 MiB.
pub(super) const MAX_PAGE_HEIGHT: u32 = 8192;

pub(super) type Texel = [u32; 4];

pub(crate) struct Pages {
    /// That of all but the last.
    pub height: u32,
    pub views: Vec<wgpu::TextureView>,
}

impl Pages {
    pub(super) fn new(context: &Context, height: u32, length: u32) -> Self {
        let rows = length.div_ceil(PAGE_WIDTH);
        let page = |index: u32| {
            let size = UVec2::new(PAGE_WIDTH, height.min(rows - index * height));
            let usage = Usage::STORAGE_BINDING | Usage::COPY_SRC | Usage::COPY_DST;
            context.texture(size, wgpu::TextureFormat::Rgba32Uint, usage).create_view(&Default::default())
        };
        Self { height, views: (0..rows.div_ceil(height)).map(page).collect() }
    }

    /// Moves the texels to pages that hold a greater `length`. Submissions under way keep the old ones.
    pub(super) fn grow(&mut self, context: &Context, length: u32) -> Result<(), Failure> {
        let larger = Self::new(context, self.height, length);
        let mut encoder = context.encoder();
        for (old, new) in std::iter::zip(&self.views, &larger.views) {
            let (old, new) = (old.texture(), new.texture());
            encoder.copy_texture_to_texture(old.as_image_copy(), new.as_image_copy(), old.size());
        }
        // A submission of its own, because queued writes run ahead of the commands that they go with.
        context.submit(encoder)?;
        *self = larger;
        Ok(())
    }

    /// Writes `texels` from the index `first` on, as rectangles: the rest of a row, or whole rows of one page.
    pub(super) fn write(&self, context: &Context, mut first: u32, mut texels: &[Texel]) {
        while !texels.is_empty() {
            let (x, row) = (first % PAGE_WIDTH, first / PAGE_WIDTH);
            let (page, y) = (&self.views[(row / self.height) as usize], row % self.height);
            let width = (PAGE_WIDTH - x).min(texels.len() as u32);
            let height = if width < PAGE_WIDTH { 1 } else { (texels.len() as u32 / width).min(self.height - y) };
            let (written, rest) = texels.split_at((width * height) as usize);
            context.queue.write_texture(
                wgpu::TexelCopyTextureInfo { origin: wgpu::Origin3d { x, y, z: 0 }, ..page.texture().as_image_copy() },
                bytemuck::cast_slice(written),
                wgpu::TexelCopyBufferLayout {
                    bytes_per_row: Some(width * size_of::<Texel>() as u32),
                    ..Default::default()
                },
                wgpu::Extent3d { width, height, depth_or_array_layers: 1 },
            );
            first += width * height;
            texels = rest;
        }
    }
}
