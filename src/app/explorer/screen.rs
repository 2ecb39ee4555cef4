//! The window's surface, and the device that draws on it.

use super::meshes::Meshes;
use crate::backend::gpu::Context;
use crate::{Error, Result};
use egui::{ClippedPrimitive, Color32, TextureId, TexturesDelta};
use glam::UVec2;
use std::collections::HashMap;
use std::sync::Arc;
use wgpu::{CurrentSurfaceTexture, Instance, Surface, SurfaceConfiguration, SurfaceTexture};
use winit::window::Window;

/// What one frame draws.
pub(super) struct Frame<'a> {
    pub size: UVec2,
    pub pixels_per_point: f32,
    /// What the window is cleared to.
    pub ground: Color32,
    pub primitives: Vec<ClippedPrimitive>,
    pub textures: TexturesDelta,
    /// The textures of the picture's meshes, which are on the device already.
    pub tiles: &'a HashMap<TextureId, wgpu::TextureView>,
    /// If not, only the textures are updated.
    pub is_visible: bool,
}

pub(super) struct Screen {
    pub context: Context,
    window: Arc<Window>,
    surface: Surface<'static>,
    configuration: SurfaceConfiguration,
    is_configured: bool,
    meshes: Meshes,
    last_acquired: Option<wgpu::Texture>,
}

/// If the device is lost before a texture is presented, wgpu keeps the texture, and panics when its surface is dropped.
impl Drop for Screen {
    fn drop(&mut self) {
        self.last_acquired.iter().for_each(wgpu::Texture::destroy);
    }
}

impl Screen {
    pub async fn open(instance: Instance, window: Arc<Window>) -> Result<Self> {
        let undrawable = |cause: String| {
            Error::Window(if cfg!(web) {
                cause
            } else {
                format!("{cause}; `mandelscope render -o out.png` needs no window")
            })
        };
        // Without a driver there is no surface either, and the missing adapter is the better explanation.
        let surface = instance.create_surface(window.clone());
        let adapter = Context::choose_adapter(&instance, surface.as_ref().ok())
            .await
            .map_err(|error| undrawable(error.to_string()))?;
        let surface = surface.map_err(|error| undrawable(format!("the window cannot be drawn on: {error}")))?;
        let mut configuration = surface
            .get_default_config(&adapter, 1, 1)
            .ok_or_else(|| undrawable("the graphics adapter cannot draw on this display".into()))?;
        // The pixels are in sRGB already, and must not be encoded again.
        let plain = [wgpu::TextureFormat::Bgra8Unorm, wgpu::TextureFormat::Rgba8Unorm];
        let formats = surface.get_capabilities(&adapter).formats;
        configuration.format =
            formats.into_iter().find(|format| plain.contains(format)).unwrap_or(configuration.format);
        configuration.present_mode = wgpu::PresentMode::AutoVsync;
        let context = Context::open(adapter).await?;
        let meshes = Meshes::new(context.clone(), configuration.format);
        Ok(Self { context, window, surface, configuration, is_configured: false, meshes, last_acquired: None })
    }

    pub fn largest_side(&self) -> u32 {
        self.context.device.limits().max_texture_dimension_2d
    }

    /// Says whether the frame was shown. After an error the screen must be opened again.
    pub fn present(&mut self, mut frame: Frame<'_>) -> Result<bool> {
        let (uploads, freed) = (std::mem::take(&mut frame.textures.set), std::mem::take(&mut frame.textures.free));
        self.context.check()?;
        for (id, deltas) in &uploads {
            deltas.iter().for_each(|delta| self.meshes.upload(*id, delta));
        }
        self.meshes.use_tiles(frame.tiles);
        let target = if frame.is_visible { self.acquire(frame.size)? } else { None };
        let is_shown = target.is_some();
        self.last_acquired = target.as_ref().map(|target| target.texture.clone());
        match target {
            Some(target) => self.draw(&frame, target)?,
            // Uploads would pile up waiting for a submission.
            None => _ = self.context.submit(self.context.encoder())?,
        }
        self.context.set_reserved(false);
        freed.iter().for_each(|id| self.meshes.free(*id));
        self.context.check()?;
        Ok(is_shown)
    }

    fn acquire(&mut self, size: UVec2) -> Result<Option<SurfaceTexture>> {
        if !self.is_configured || UVec2::new(self.configuration.width, self.configuration.height) != size {
            (self.configuration.width, self.configuration.height) = size.into();
            self.context.configure(&self.surface, &self.configuration)?;
        }
        let current = self.surface.get_current_texture();
        self.is_configured = !matches!(current, CurrentSurfaceTexture::Suboptimal(_) | CurrentSurfaceTexture::Outdated);
        match current {
            CurrentSurfaceTexture::Success(target) | CurrentSurfaceTexture::Suboptimal(target) => Ok(Some(target)),
            CurrentSurfaceTexture::Timeout | CurrentSurfaceTexture::Occluded | CurrentSurfaceTexture::Outdated => {
                Ok(None)
            }
            CurrentSurfaceTexture::Lost | CurrentSurfaceTexture::Validation => {
                Err(self.context.fail("the surface was lost").into())
            }
        }
    }

    fn draw(&mut self, frame: &Frame<'_>, target: SurfaceTexture) -> Result<()> {
        let mut encoder = self.context.encoder();
        let [r, g, b, a] = frame.ground.to_normalized_gamma_f32().map(f64::from);
        let attachment = wgpu::RenderPassColorAttachment {
            view: &target.texture.create_view(&Default::default()),
            depth_slice: None,
            resolve_target: None,
            ops: wgpu::Operations {
                load: wgpu::LoadOp::Clear(wgpu::Color { r, g, b, a }),
                store: wgpu::StoreOp::Store,
            },
        };
        let descriptor = wgpu::RenderPassDescriptor { color_attachments: &[Some(attachment)], ..Default::default() };
        self.meshes.draw(
            &mut encoder.begin_render_pass(&descriptor),
            &frame.primitives,
            frame.size,
            frame.pixels_per_point,
        );
        self.context.submit(encoder)?;
        self.context.set_reserved(false);
        self.window.pre_present_notify();
        self.context.queue.present(target);
        Ok(())
    }
}
