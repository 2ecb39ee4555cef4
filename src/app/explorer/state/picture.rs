//! How the explorer asks the worker for its picture, hears back, and has the canvas draw it.

use super::{Explorer, Painting};
use crate::app::explorer::canvas::{Canvas, Colouring, FrameState};
use crate::app::explorer::course::Course;
use crate::app::explorer::lock;
use crate::app::explorer::worker::{DeviceHistory, Report, Request};
use crate::backend::gpu::Context;
use crate::{Error, Scene};
use web_time::Instant;

/// A failure of the device counts against the GPU for this long.
const LOSS_MEMORY_SECONDS: f64 = 60.0;

impl Explorer {
    /// Goes on with a new device. Every sample was on the old one, so the picture begins again.
    pub fn change_device(&mut self, context: Context, was_asked_for: bool) {
        self.losses.retain(|time| !was_asked_for && self.now - time < LOSS_MEMORY_SECONDS);
        self.losses.extend((!was_asked_for).then_some(self.now));
        self.device = DeviceHistory { serial: self.device.serial + 1, recent_losses: self.losses.len() as u32 };
        let mut pyramid = lock(&self.pyramid);
        pyramid.cut(&self.camera.view);
        pyramid.levels.clear();
        self.context.replace(context);
        self.canvas = Canvas::new(self.context.get());
        self.overlay_worker.forget_texture();
        self.julia_preview.forget_texture();
    }

    pub fn is_moving(&self) -> bool {
        self.camera.is_moving() || self.trail.is_moving(self.now)
    }

    /// Draws the picture as it is at this moment.
    pub fn paint(&mut self, painter: &egui::Painter) {
        let (is_moving, is_cycling) = (self.is_moving(), self.is_cycling);
        let frame = FrameState { scene: &self.scene, view: &self.camera.view, is_moving, is_cycling, now: self.now };
        match self.canvas.paint(painter, &mut lock(&self.pyramid), &frame) {
            Err(error) if self.context.get().check().is_ok() => self.painting = Painting::Failed(error),
            // The window opens a failed device again.
            Ok(()) | Err(_) => {}
        }
    }

    pub fn colour_between_frames(&mut self) -> Colouring {
        let is_moving = self.is_moving() || self.is_cycling;
        // The next frame meets a failure again, and deals with it.
        self.canvas.colour_between_frames(&mut lock(&self.pyramid), is_moving).unwrap_or(Colouring::Done)
    }

    /// Tells the other threads what this frame has changed.
    pub fn dispatch(&mut self) {
        if let Some(pointer) = self.pointer.filter(|_| self.orbit_follows_pointer) {
            self.scene.overlays.orbit = Some(self.camera.view.point_at(pointer));
        }
        self.overlay_worker.request(&self.scene, self.now);
        if self.asked.as_ref().is_none_or(|asked| self.has_moved_on_from(asked)) {
            self.request();
        }
        if self.pointer != self.asked_about {
            self.asked_about = self.pointer;
            self.pointer.into_iter().for_each(|pointer| self.worker.ask_about(self.scene.view(), pointer));
        }
        self.exports.give_way(matches!(self.painting, Painting::Busy) || self.camera.is_moving());
    }

    fn course(&self) -> Course {
        match self.camera.dive_ahead() {
            Some(dive) => Course::Dive(Box::new(dive.clone())),
            None => self.trail.course(self.now),
        }
    }

    fn has_moved_on_from(&self, asked: &Request) -> bool {
        let scene = self.bare_scene();
        // The canvas cycles the palette by itself.
        let is_same = if self.is_cycling { asked.scene.differs_only_in_palette(&scene) } else { asked.scene == scene };
        let has_come_to_rest = !asked.course.is_at_rest() && self.course().is_at_rest();
        let is_stopped = matches!(self.painting, Painting::Stopped);
        !is_same || asked.cut != lock(&self.pyramid).cuts || has_come_to_rest && !is_stopped
    }

    /// The scene without its overlays, which change no sample.
    fn bare_scene(&self) -> Scene {
        let mut scene = self.scene.clone();
        scene.overlays = Default::default();
        scene
    }

    /// Asks for the picture of the current scene.
    pub fn request(&mut self) {
        let view = self.scene.view();
        let focus =
            self.autopilot.as_ref().map(|autopilot| autopilot.focus(&view)).or(self.pointer).unwrap_or_default();
        let request = Request {
            serial: self.asked.as_ref().map_or(0, |asked| asked.serial + 1),
            sent: Instant::now(),
            cut: lock(&self.pyramid).cuts,
            device: self.device,
            scene: self.bare_scene(),
            course: self.course(),
            destination: self.camera.dive_end().cloned(),
            focus,
            panel_pixels: self.panel_pixels,
            seeks_detail: self.autopilot.is_some(),
        };
        // A slow move may need no new tile for a long time.
        let is_previewing = !request.course.is_at_rest() && self.worker.progress().0 == "preview";
        self.waiting_since = self.waiting_since.filter(|_| !is_previewing).or(Some(self.now));
        self.worker.request(self.asked.insert(request).clone());
        (self.painting, self.changed_at, self.pointed) = (Painting::Busy, self.now, None);
    }

    pub(super) fn receive(&mut self, report: Report) {
        match report {
            Report::Tiles { is_preview } => {
                // One of them may be under the pointer.
                self.asked_about.take_if(|_| !is_preview && self.pointed.is_none());
                self.waiting_since = None;
            }
            Report::Method(method) => self.method = Some(method),
            Report::Pointed(sample) => self.pointed = sample,
            Report::Detail(aim) => self.autopilot.iter_mut().for_each(|autopilot| autopilot.steer(aim.clone())),
            Report::Ended { serial, result } if self.asked.as_ref().is_some_and(|asked| asked.serial == serial) => {
                self.settle_seconds = self.now - self.changed_at;
                self.waiting_since = None;
                self.painting = match result {
                    Ok(()) => Painting::Finished,
                    Err(Error::Cancelled) => Painting::Stopped,
                    Err(error) => Painting::Failed(error),
                };
            }
            Report::Ended { .. } => {}
        }
    }
}
