//! The status bar: the point under the cursor, and how the picture is coming along.

use super::{Interface, is_narrow};
use crate::app::explorer::state::{Explorer, Painting};
use crate::number::Decimal;
use crate::sample::{Sample, status};
use egui::{Align, Label, Layout, ProgressBar, RichText, Ui};

/// Longer coordinates lose their middle: it is the last digits that change under the cursor.
const MAX_DIGITS: usize = 20;

/// A coordinate cut to `places` decimal places, and without its middle if it is still too long.
fn abridged(number: &Decimal, places: usize) -> String {
    let text = number.to_string();
    let (digits, exponent) = text.split_at(text.find('e').unwrap_or(text.len()));
    let end = match digits.find('.') {
        Some(point) => digits.len().min(point + 1 + places),
        None => digits.len(),
    };
    let digits = &digits[..end];
    if digits.len() <= MAX_DIGITS {
        return format!("{digits}{exponent}");
    }
    let head = &digits[..MAX_DIGITS / 2];
    let tail = &digits[digits.len() - MAX_DIGITS / 2..];
    format!("{head}…{tail}{exponent}")
}

fn orbit_outcome(sample: &Sample) -> String {
    match sample.status {
        status::ESCAPED => format!("escapes at {}", sample.count()),
        status::INTERIOR => "inside".to_owned(),
        _ => "bounded up to the limit".to_owned(),
    }
}

pub(super) fn progress_bar(ui: &mut Ui, (stage, done): (&str, f64)) {
    ui.add(
        ProgressBar::new(done as f32)
            .desired_width(150.0)
            .desired_height(16.0)
            .text(format!("{stage} {:.0}%", done * 100.0)),
    );
}

impl Interface {
    pub(super) fn status_bar(&mut self, ui: &mut Ui, explorer: &mut Explorer) {
        let size = egui::vec2(ui.available_width(), ui.spacing().interact_size.y);
        ui.allocate_ui_with_layout(size, Layout::right_to_left(Align::Center), |ui| {
            painting(ui, explorer);
            if is_narrow(ui) {
                ui.with_layout(Layout::left_to_right(Align::Center), |ui| {
                    let label = if self.shows_bottom_panel { "Hide the controls" } else { "Show the controls" };
                    self.shows_bottom_panel ^= ui.button(label).clicked();
                    pointer(ui, explorer);
                });
                return;
            }
            ui.separator();
            ui.label(format!("frame {:.0} ms", self.frame_milliseconds));
            if let Some(method) = &explorer.method {
                ui.separator();
                let limit = method.scene.iterations.unwrap_or_default();
                ui.label(format!("{}, limit {limit}", method.arithmetic)).on_hover_text(&method.device);
            }
            ui.with_layout(Layout::left_to_right(Align::Center), |ui| pointer(ui, explorer));
        });
    }
}

fn painting(ui: &mut Ui, explorer: &mut Explorer) {
    match explorer.painting {
        Painting::Busy => progress_bar(ui, explorer.worker.progress()),
        Painting::Finished => _ = ui.label(format!("finished in {:.1} s", explorer.settle_seconds)),
        Painting::Stopped | Painting::Failed(_) => {
            if ui.button("Stopped: resume").clicked() {
                explorer.request();
            }
        }
    }
}

fn pointer(ui: &mut Ui, explorer: &Explorer) {
    let Some(pointer) = explorer.pointer else { return };
    let view = &explorer.camera.view;
    let point = view.point_at(pointer);
    // Enough places to tell one pixel from the next.
    let pixel_log10 = view.flat_at(pointer).finest_pixel_log2() * std::f64::consts::LOG10_2;
    let places = (1.0 - pixel_log10).max(1.0) as usize;
    let outcome = explorer.pointed.as_ref().map(orbit_outcome).unwrap_or_default();
    let text = format!("re {}  im {}  {outcome}", abridged(&point.re, places), abridged(&point.im, places));
    ui.add(Label::new(RichText::new(text).monospace()).truncate());
}
