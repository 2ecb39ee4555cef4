//! What is drawn over the picture: the zoom box, the Julia preview, searches, exports and messages.

use super::{Interface, has_touch, mathematics, status};
use crate::app::explorer::julia::PREVIEW_POINTS;
use crate::app::explorer::state::{Explorer, Painting};
use egui::{Align2, Area, Color32, CursorIcon, Frame, Id, Pos2, Rect, StrokeKind, Ui, vec2};
use glam::DVec2;
use std::time::Duration;

const MARGIN_POINTS: f32 = 12.0;
/// Work that ends sooner than this shows no progress, which would only flash.
const QUIET_SECONDS: f64 = 0.3;
/// The radius of the ring that marks a nucleus: wide enough to go round a period's label.
const RING_POINTS: f32 = 12.0;
const NOTICE_SECONDS: f64 = 3.0;
const ERROR_SECONDS: f64 = 12.0;

/// A box at one edge of the picture. Unless it `has_controls`, the pointer goes through it.
fn card(ui: &Ui, name: &str, edge: Align2, has_controls: bool, contents: impl FnOnce(&mut Ui)) {
    let picture = ui.max_rect().shrink(MARGIN_POINTS);
    // A field of the panel may have the same name.
    let area = Area::new(Id::unique(("card", name)))
        .pivot(edge)
        .fixed_pos(edge.pos_in_rect(&picture))
        .interactable(has_controls)
        .fade_in(false);
    area.show(ui.ctx(), |ui| {
        ui.set_max_width(picture.width().clamp(100.0, 560.0));
        Frame::popup(ui.style()).shadow(egui::Shadow::NONE).show(ui, contents);
    });
}

/// Where a position of the view lies in the window.
fn place(ui: &Ui, position: DVec2) -> Pos2 {
    let offset = position.as_vec2() / ui.pixels_per_point();
    ui.ctx().content_rect().center() + vec2(offset.x, -offset.y)
}

impl Interface {
    pub(super) fn overlay(&mut self, ui: &mut Ui, explorer: &mut Explorer) {
        if let Some(corners) = self.controls.zoom_box() {
            let [start, end] = corners.map(|corner| place(ui, corner));
            for (colour, side) in [(Color32::BLACK, StrokeKind::Outside), (Color32::WHITE, StrokeKind::Inside)] {
                ui.painter().rect_stroke(Rect::from_two_pos(start, end), 0.0, (1.0, colour), side);
            }
        } else if self.controls.is_dragging() {
            ui.ctx().set_cursor_icon(CursorIcon::Grabbing);
        } else if !self.hides_panel && !self.hides_julia_preview && explorer.scene.formula.julia.is_none() {
            julia_preview(ui, explorer);
        }
        if let Some(identified) = &explorer.identified {
            let nucleus = place(ui, explorer.camera.view.position_of(&identified.component.nucleus().decimal()));
            if nucleus.is_finite() {
                for (width, colour) in [(4.0, Color32::BLACK), (2.0, Color32::WHITE)] {
                    ui.painter().circle_stroke(nucleus, RING_POINTS - width / 2.0, (width, colour));
                }
            }
            card(ui, "component", Align2::LEFT_TOP, true, |ui| mathematics::identified(ui, explorer));
        }
        let is_searching = explorer.search.as_ref().is_some_and(|search| explorer.now - search.since > QUIET_SECONDS);
        if is_searching || !explorer.exports.pending.is_empty() {
            card(ui, "jobs", Align2::RIGHT_TOP, true, |ui| {
                search(ui, explorer);
                exports(ui, explorer);
            });
        }
        if self.hides_panel && has_touch(ui) {
            // There may be no Tab key to bring it back.
            card(ui, "show panel", Align2::RIGHT_BOTTOM, true, |ui| self.hides_panel = !ui.button("Panel").clicked());
        }
        self.messages(ui, explorer);
    }

    fn messages(&self, ui: &Ui, explorer: &mut Explorer) {
        let plain = ui.visuals().strong_text_color();
        let warning = ui.visuals().warn_fg_color;
        let error = ui.visuals().error_fg_color;
        let mut lines = Vec::new();
        if let Some(notice) = &explorer.notice {
            let (colour, seconds) = if notice.is_error { (error, ERROR_SECONDS) } else { (plain, NOTICE_SECONDS) };
            let left = notice.since + seconds - explorer.now;
            if left > 0.0 {
                lines.push((colour, notice.text.clone()));
                ui.ctx().request_repaint_after(Duration::from_secs_f64(left));
            }
        }
        match (&explorer.painting, explorer.worker.progress()) {
            (Painting::Failed(cause), _) => lines.push((error, cause.to_string())),
            // Nothing on screen changes meanwhile, so this shows even without the panel.
            (Painting::Busy, (stage, done)) if explorer.is_kept_waiting() => {
                lines.push((plain, format!("{stage} {:.0}%; Escape stops", done * 100.0)));
            }
            _ => {}
        }
        lines.extend(explorer.reloader.mistake.iter().map(|mistake| (error, mistake.to_string())));
        if let Some(cause) = &explorer.overlay_worker.error {
            lines.push((error, format!("Overlays: {cause}")));
        }
        if explorer.overlay_worker.pending_since.is_some_and(|since| explorer.now - since > QUIET_SECONDS) {
            let (stage, done) = explorer.overlay_worker.progress();
            lines.push((plain, format!("Overlays: {stage} {:.0}%; Escape stops", done * 100.0)));
        }
        if !self.hides_panel
            && let Some(method) = &explorer.method
        {
            lines.extend(method.warnings.iter().map(|text| (warning, text.clone())));
        }
        if !lines.is_empty() {
            card(ui, "messages", Align2::LEFT_BOTTOM, false, |ui| {
                for (colour, text) in lines {
                    ui.colored_label(colour, text);
                }
            });
        }
    }
}

fn julia_preview(ui: &Ui, explorer: &mut Explorer) {
    // While the view moves, the main picture needs the processors more.
    let Some(pointer) = explorer.pointer.filter(|_| !explorer.camera.is_moving()) else { return };
    let Some(texture) = explorer.julia_preview.of(&explorer.scene, explorer.camera.view.point_at(pointer), ui.ctx())
    else {
        return;
    };
    let size = vec2(PREVIEW_POINTS.x as f32, PREVIEW_POINTS.y as f32);
    let corner = ui.max_rect().right_bottom() - size - vec2(MARGIN_POINTS, MARGIN_POINTS) * 3.0;
    let is_in_the_way =
        ui.ctx().pointer_latest_pos().is_some_and(|place| place.x > corner.x && place.y > corner.y - 24.0);
    if ui.max_rect().contains(corner - vec2(size.x, 0.0)) {
        card(ui, "julia", if is_in_the_way { Align2::RIGHT_TOP } else { Align2::RIGHT_BOTTOM }, false, |ui| {
            ui.image((texture.id(), size));
            ui.label("J opens this point's Julia set");
        });
    }
}

fn search(ui: &mut Ui, explorer: &mut Explorer) {
    let Some((title, progress)) = explorer.search.as_ref().map(|search| (search.title, search.progress())) else {
        return;
    };
    ui.horizontal(|ui| {
        ui.label(title);
        status::progress_bar(ui, progress);
        if ui.button("Cancel").clicked() {
            explorer.stop();
        }
    });
}

fn exports(ui: &mut Ui, explorer: &mut Explorer) {
    let exports = &mut explorer.exports;
    if exports.pending.is_empty() {
        return;
    }
    for job in &exports.pending {
        ui.horizontal(|ui| {
            ui.label(format!("{}×{}", job.scene.size.x, job.scene.size.y));
            status::progress_bar(ui, job.state());
            if ui.button("Cancel").clicked() {
                job.cancel();
            }
        });
    }
    if cfg!(web) {
        return;
    }
    ui.horizontal(|ui| {
        ui.checkbox(&mut exports.full_speed, "Full speed").on_hover_text("Do not give way to exploring");
        ui.checkbox(&mut exports.quit_when_done, "Quit when done");
    });
}
