//! The Julia set of a point: the scene that J leads to, and its live preview.

use super::{Waker, camera, newest};
use crate::monitor::Progress;
use crate::number::DecimalComplex;
use crate::{Backend, Options, Precision, Renderer, Result, Scene, platform};
use egui::{ColorImage, TextureHandle, TextureOptions};
use glam::UVec2;
use std::cell::RefCell;
use std::sync::mpsc;

pub(super) const PREVIEW_POINTS: UVec2 = UVec2::new(208, 156);
const PREVIEW_ITERATIONS: u64 = 600;

/// The whole Julia set of `c`, or without one the Mandelbrot set, in the colours of `scene`.
/// Overlays belong to the plane that they were set in, so it has none.
pub(super) fn whole_set(scene: &Scene, c: Option<DecimalComplex>) -> Scene {
    let mut whole = scene.clone();
    whole.formula.julia = c;
    whole.overlays = Default::default();
    whole.set_view(camera::home(&whole));
    whole.refit();
    whole
}

/// The bytes of a preview's pixels, in sRGB.
fn render(scene: Scene, progress: Progress<'_>) -> Result<Vec<u8>> {
    thread_local! {
        /// It keeps its threads, and the adapter that a user's colouring needs.
        static RENDERER: RefCell<Option<Renderer>> = const { RefCell::new(None) };
    }
    let options = Options { backend: Backend::Cpu, precision: Precision::F32, ..Options::default() };
    let mut renderer = RENDERER.take().map_or_else(|| Renderer::new(options), Ok)?;
    let picture = renderer.render(&scene, progress.monitor());
    RENDERER.set(Some(renderer));
    Ok(picture?.rows().bytes.clone())
}

/// A small live picture of the Julia set under the cursor. It renders on the CPU, so that it never
/// waits for the main picture's device.
pub(super) struct Preview {
    scenes: async_channel::Sender<Scene>,
    images: mpsc::Receiver<ColorImage>,
    requested: Option<Scene>,
    texture: Option<TextureHandle>,
}

impl Preview {
    pub fn start(wake: Waker) -> Self {
        let (scenes, inbox) = async_channel::unbounded::<Scene>();
        let (outbox, images) = mpsc::channel();
        platform::spawn(async move || {
            while let Some(scene) = newest(&inbox).await {
                let size = scene.size.to_array().map(|side| side as usize);
                // A scene that fails here fails for the main picture too, which says why.
                if let Ok(bytes) = platform::compute(render, scene, &()).await {
                    _ = outbox.send(ColorImage::from_rgb(size, &bytes));
                    wake();
                }
            }
        });
        Self { scenes, images, requested: None, texture: None }
    }

    /// Asks for the set of `c`, and gives the latest that is ready.
    pub fn of(&mut self, scene: &Scene, c: DecimalComplex, egui: &egui::Context) -> Option<&TextureHandle> {
        let mut small = whole_set(scene, Some(c));
        small.size = (PREVIEW_POINTS.as_vec2() * egui.pixels_per_point()).as_uvec2().max(UVec2::ONE);
        small.iterations = Some(PREVIEW_ITERATIONS);
        small.samples = Some(1);
        if self.requested.as_ref() != Some(&small) {
            self.requested = Some(small.clone());
            _ = self.scenes.try_send(small);
        }
        if let Some(image) = self.images.try_iter().last() {
            self.texture = Some(egui.load_texture("julia", image, TextureOptions::LINEAR));
        }
        self.texture.as_ref()
    }

    pub fn forget_texture(&mut self) {
        self.requested = None;
        self.texture = None;
    }
}
