//! Help, about, and the question before quitting.

use super::{Dialog, Interface, WindowCommand};
use crate::app::explorer::commands::entries;
use crate::app::explorer::controls::GESTURES;
use crate::app::explorer::state::Explorer;
use egui::{Context, Grid, Id, Modal, ScrollArea, Ui};

impl Interface {
    pub(super) fn show_dialog(&mut self, egui: &Context, explorer: &mut Explorer) {
        let Some(mut dialog) = self.dialog.take() else { return };
        let modal = Modal::new(Id::unique(std::mem::discriminant(&dialog))).show(egui, |ui| match &mut dialog {
            #[cfg(not(web))]
            Dialog::Files(browser) => browser.show(ui, explorer),
            Dialog::GoTo => self.ask_for_place(ui, explorer),
            Dialog::Quit => self.confirm_quit(ui, explorer),
            Dialog::Help => help(ui),
            Dialog::About => about(ui, explorer),
        });
        if !modal.inner && !modal.should_close() {
            self.dialog = Some(dialog);
        }
    }

    /// Like every dialog, it returns true once it has been answered.
    fn confirm_quit(&mut self, ui: &mut Ui, explorer: &mut Explorer) -> bool {
        let exports = &mut explorer.exports;
        ui.heading("Quit before the exports are done?");
        ui.label(format!("Still to be saved: {}", exports.pending.len()));
        let answers = ui.horizontal(|ui| {
            ["Quit when done (Enter)", "Quit now", "Keep exploring"].map(|answer| ui.button(answer).clicked())
        });
        let [later, now, never] = answers.inner;
        let is_entered = !now && !never && ui.input(|input| input.key_pressed(egui::Key::Enter));
        let later = later || is_entered;
        if later {
            exports.quit_when_done = true;
            exports.full_speed = true;
        } else if now || exports.pending.is_empty() {
            self.window_commands.push(WindowCommand::Quit);
        }
        later || now || never
    }
}

fn help(ui: &mut Ui) -> bool {
    let gestures = GESTURES.iter().map(|(input, effect)| (input.to_string(), *effect));
    let keys = entries().filter_map(|entry| Some((ui.ctx().format_shortcut(&entry.shortcut?), entry.label)));
    let rows: Vec<_> = gestures.chain(keys).collect();
    let (left, right) = rows.split_at(rows.len().div_ceil(2));
    ui.heading("Mouse and keys");
    let room = ui.ctx().content_rect().size() - egui::vec2(40.0, 110.0);
    ScrollArea::both()
        .max_width(room.x)
        .max_height(room.y)
        .min_scrolled_height(room.y)
        .min_scrolled_width(room.x)
        .show(ui, |ui| {
            Grid::new("keys").striped(true).spacing([20.0, 4.0]).show(ui, |ui| {
                for (index, row) in left.iter().enumerate() {
                    for (input, effect) in std::iter::once(row).chain(right.get(index)) {
                        ui.strong(input);
                        ui.label(*effect);
                    }
                    ui.end_row();
                }
            });
        });
    ui.button("Close").clicked()
}

fn about(ui: &mut Ui, explorer: &Explorer) -> bool {
    ui.heading(concat!("mandelscope ", env!("CARGO_PKG_VERSION")));
    ui.label(env!("CARGO_PKG_DESCRIPTION"));
    ui.label(concat!("Licence: ", env!("CARGO_PKG_LICENSE")));
    if let Some(method) = &explorer.method {
        ui.label(format!("Iterating on {}", method.device));
    }
    ui.button("Close").clicked()
}
