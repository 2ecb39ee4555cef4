//! The scene's overlays in the window. A task finds and draws them as `render` does, and
//! each frame reprojects the latest drawing to the current view.

use super::{Waker, lock, newest};
use crate::analysis::overlay::{Layer, Overlay};
use crate::backend::Rect;
use crate::scene::View;
use crate::{Error, Monitor, Scene, Stage, platform};
use async_channel::{Receiver, Sender};
use egui::epaint::Vertex;
use egui::{Color32, ColorImage, Mesh, Painter, TextureHandle, TextureOptions, pos2};
use glam::IVec2;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::time::Duration;
use web_time::Instant;

/// If finding the overlays takes longer than this, those already known are drawn in the meantime.
const FIRST_ATTEMPT: Duration = Duration::from_millis(40);
/// After each request the task pauses for twice as long as it worked, up to this, so that a moving
/// view gets the processors.
const MAX_PAUSE: Duration = Duration::from_millis(100);
/// Blending is slow on a software adapter, so a drawing is cut into squares of this side, and
/// the empty ones are not painted.
const CELL_SIDE: u32 = 24;
/// A drawing is hidden once it would be magnified or shrunk by more than 2 to this power.
const MAX_OCTAVES: f64 = 3.0;

/// The overlays as an image, and the view that it was drawn for.
struct Drawing {
    view: View,
    image: Arc<ColorImage>,
    /// The squares of the image that are not empty.
    cells: Vec<Rect>,
    /// Made when first painted, and again if the device is lost.
    texture: Option<TextureHandle>,
}

impl Drawing {
    fn of(layer: &Layer, view: View) -> Self {
        let colours = layer.pixels().map(|[r, g, b, a]| Color32::from_rgba_premultiplied(r, g, b, a));
        let image = ColorImage::new(layer.size.to_array().map(|side| side as usize), colours.collect());
        let is_visible = |cell: &Rect| {
            let row = |y: i32| &image.pixels()[y as usize * image.width() + cell.corner.x as usize..];
            (cell.corner.y..cell.end().y).any(|y| row(y)[..cell.size.x as usize].iter().any(|pixel| pixel.a() > 0))
        };
        let cells =
            Rect::of_size(layer.size).pieces(glam::UVec2::splat(CELL_SIDE)).into_iter().filter(is_visible).collect();
        Self { view, image: image.into(), cells, texture: None }
    }
}

struct Update {
    drawing: Option<Drawing>,
    /// The serial number of the request that this completes. `None` for a provisional drawing.
    completes: Option<u64>,
    error: Option<Error>,
}

/// The state that the window's thread and the worker share.
#[derive(Default)]
struct Shared {
    /// The serial number of the newest request.
    latest_serial: AtomicU64,
    progress: Mutex<(&'static str, f64)>,
    update: Mutex<Option<Update>>,
}

struct RequestMonitor<'a> {
    shared: &'a Shared,
    serial: u64,
    /// With a deadline, the work ignores newer requests until then; otherwise a moving view would never get a drawing.
    deadline: Option<Instant>,
}

impl Monitor for RequestMonitor<'_> {
    fn progress(&self, stage: Stage, done: f64) {
        *lock(&self.shared.progress) = (stage.label(), done);
    }

    fn cancelled(&self) -> bool {
        match self.deadline {
            Some(deadline) => Instant::now() > deadline,
            None => self.shared.latest_serial.load(Relaxed) != self.serial,
        }
    }
}

async fn run_worker(requests: &Receiver<(u64, Scene)>, shared: &Shared, wake: &Waker) {
    let mut overlay = Overlay::default();
    while let Some((serial, scene)) = newest(requests).await {
        let began = Instant::now();
        let publish = |overlay: &Overlay, completes: Option<u64>, error: Option<Error>| {
            let drawing = overlay.draw(&scene.view()).map(|layer| Drawing::of(&layer, scene.view()));
            *lock(&shared.update) = Some(Update { drawing, completes, error });
            wake();
        };
        let mut outcome =
            overlay.update(&scene, &RequestMonitor { shared, serial, deadline: Some(began + FIRST_ATTEMPT) });
        if matches!(outcome, Err(Error::Cancelled)) {
            publish(&overlay, None, None);
            outcome = overlay.update_in_background(&scene, &RequestMonitor { shared, serial, deadline: None }).await;
        }
        if !matches!(outcome, Err(Error::Cancelled)) {
            publish(&overlay, Some(serial), outcome.err());
        }
        platform::sleep((2 * began.elapsed()).min(MAX_PAUSE)).await;
    }
}

pub(super) struct OverlayWorker {
    /// Why the overlays could not all be drawn.
    pub error: Option<Error>,
    /// The time of the latest request, until it is complete.
    pub pending_since: Option<f64>,
    shared: Arc<Shared>,
    requests: Sender<(u64, Scene)>,
    requested: Option<Scene>,
    drawing: Option<Drawing>,
}

impl OverlayWorker {
    pub fn start(wake: Waker) -> Self {
        let (requests, inbox) = async_channel::unbounded();
        let shared = Arc::<Shared>::default();
        let for_worker = shared.clone();
        platform::spawn(async move || run_worker(&inbox, &for_worker, &wake).await);
        Self { error: None, pending_since: None, shared, requests, requested: None, drawing: None }
    }

    /// Asks for the overlays of `scene`, unless it has already.
    pub fn request(&mut self, scene: &Scene, now: f64) {
        let has_overlays = |scene: &Scene| scene.overlays != Default::default();
        if !has_overlays(scene) && !self.requested.as_ref().is_some_and(has_overlays) {
            return;
        }
        // Overlays do not depend on the picture's colours, so a change of those asks for nothing.
        let mut colourless = scene.clone();
        colourless.style = Default::default();
        if self.requested.as_ref() != Some(&colourless) {
            let serial = self.shared.latest_serial.fetch_add(1, Relaxed) + 1;
            self.requested = Some(colourless.clone());
            let is_sent = self.requests.try_send((serial, colourless)).is_ok();
            self.pending_since = is_sent.then_some(now);
        }
    }

    /// Gives up on what is still being found, until the scene changes.
    pub fn stop(&mut self) {
        self.shared.latest_serial.fetch_add(1, Relaxed);
        self.pending_since = None;
    }

    pub fn progress(&self) -> (&'static str, f64) {
        *lock(&self.shared.progress)
    }

    pub fn has_update(&self) -> bool {
        lock(&self.shared.update).is_some()
    }

    /// Takes the worker's latest drawing, if there is a new one.
    pub fn receive(&mut self) {
        if let Some(Update { drawing, completes, error }) = lock(&self.shared.update).take() {
            self.drawing = drawing;
            self.error = error;
            if completes == Some(self.shared.latest_serial.load(Relaxed)) {
                self.pending_since = None;
            }
        }
    }

    pub fn forget_texture(&mut self) {
        if let Some(drawing) = &mut self.drawing {
            drawing.texture = None;
        }
    }

    pub fn paint(&mut self, painter: &Painter, view: &View) {
        let Some(Drawing { view: drawn_view, image, cells, texture }) = &mut self.drawing else { return };
        let placement = view.pixels_from(drawn_view);
        if view.pixel_ratio_log2(drawn_view).abs() > MAX_OCTAVES || !placement.translation.as_vec2().is_finite() {
            return;
        }
        let vertex = |corner: IVec2| {
            let place = placement.transform_point2(corner.as_dvec2()).as_vec2() / painter.pixels_per_point();
            let uv = corner.as_vec2() / drawn_view.size.as_vec2();
            Vertex { pos: pos2(place.x, place.y), uv: pos2(uv.x, uv.y), color: Color32::WHITE }
        };
        let load = || painter.ctx().load_texture("overlays", image.clone(), TextureOptions::LINEAR);
        let mut mesh = Mesh::with_texture(texture.get_or_insert_with(load).id());
        for cell in cells {
            let start = cell.corner;
            let end = cell.end();
            let first = mesh.vertices.len() as u32;
            mesh.vertices.extend([start, start.with_x(end.x), end, start.with_y(end.y)].map(vertex));
            mesh.indices.extend([0, 1, 2, 0, 2, 3].map(|index| first + index));
        }
        painter.add(mesh);
    }
}

impl Drop for OverlayWorker {
    fn drop(&mut self) {
        self.stop();
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use glam::{DVec2, UVec2};

    #[test]
    fn a_drawing_paints_only_its_visible_cells_and_follows_the_view() {
        let mut scene = Scene::default().with("orbit", "0,0").unwrap();
        scene.size = UVec2::new(600, 400);
        let mut overlay = Overlay::default();
        overlay.update(&scene, &()).unwrap();
        let mut worker = OverlayWorker::start(Arc::new(|| ()));
        worker.drawing = Some(Drawing::of(&overlay.draw(&scene.view()).unwrap(), scene.view()));

        let moved = View { rotate: 40.0, ..scene.view().zoomed(DVec2::new(-30.0, 50.0), 0.6) };
        let output = egui::Context::default().run_ui(Default::default(), |ui| worker.paint(ui.painter(), &moved));
        let painted = output.shapes.iter().fold(egui::Rect::NOTHING, |all, it| all | it.shape.visual_bounding_rect());
        output.drop_without_applying_deltas();
        let dot = moved.counted_from_corner(moved.position_of(scene.overlays.orbit.as_ref().unwrap())).as_vec2();
        assert!(painted.contains(pos2(dot.x, dot.y)) && painted.width() < 110.0, "{painted:?}, {dot}");
    }
}
