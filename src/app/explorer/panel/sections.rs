//! The side panel.

use super::{Interface, colours, fields, formula, gradient};
use crate::app::explorer::commands::Command;
use crate::app::explorer::state::Explorer;
use crate::scene::locations;
use crate::{Error, Result, Scene};
use egui::{Button, CollapsingHeader, RichText, TextEdit, Ui};
use std::path::Path;
use std::sync::LazyLock;

/// Name, summary and scene.
static PLACES: LazyLock<Vec<(String, String, Scene)>> =
    LazyLock::new(|| locations().into_iter().map(|place| (place.name, place.summary, place.scene)).collect());

fn section(ui: &mut Ui, title: &str, is_open: bool, contents: impl FnOnce(&mut Ui)) {
    CollapsingHeader::new(RichText::new(title).strong()).default_open(is_open).show_unindented(ui, contents);
    ui.separator();
}

impl Interface {
    pub(super) fn sections(&mut self, ui: &mut Ui, explorer: &mut Explorer) {
        ui.add_space(4.0);
        section(ui, "View", true, |ui| self.view(ui, explorer));
        section(ui, "Formula", true, |ui| formula::section(ui, explorer, &mut self.fields));
        section(ui, "Places", false, |ui| self.places(ui, explorer));
        section(ui, "Colours", true, |ui| colours::modes(ui, explorer, &mut self.fields));
        section(ui, "Colour scales", false, |ui| colours::scales(ui, explorer));
        section(ui, "Gradient editor", false, |ui| gradient::editor(ui, explorer, &mut self.fields));
        section(ui, "Find", false, |ui| self.searches(ui, explorer));
        section(ui, "Overlays", false, |ui| self.overlays(ui, explorer));
        section(ui, "Export", false, |ui| self.export(ui, explorer));
    }

    fn view(&mut self, ui: &mut Ui, explorer: &mut Explorer) {
        let rows = [
            ("Real", "re"),
            ("Imaginary", "im"),
            ("Zoom", "zoom"),
            ("Rotation", "rotate"),
            ("Transform", "transform"),
            ("Projection", "projection"),
            ("Iterations", "iterations"),
            ("Samples", "samples"),
        ];
        for (label, key) in rows {
            self.fields.key(ui, explorer, label, key);
        }
    }

    fn places(&mut self, ui: &mut Ui, explorer: &mut Explorer) {
        ui.horizontal_wrapped(|ui| {
            for (name, summary, scene) in PLACES.iter() {
                if ui.button(name).on_hover_text(summary).clicked() {
                    explorer.visit(scene.clone());
                }
            }
        });
        ui.add_space(4.0);
        ui.horizontal(|ui| {
            ui.add(
                TextEdit::singleline(&mut self.bookmark_name).hint_text("A name for this view").desired_width(170.0),
            );
            if ui.button("Bookmark").clicked() {
                self.perform(Command::Bookmark, ui.ctx(), explorer);
            }
        });
        for path in explorer.bookmarks.files.clone() {
            let name = path.file_stem().unwrap_or_default().to_string_lossy();
            ui.horizontal(|ui| {
                ui.menu_button("×", |ui| {
                    if ui.button(format!("Delete {name}")).clicked() {
                        let removed = explorer.bookmarks.remove(&path);
                        explorer.tell(removed.map(|()| format!("Deleted {name}")));
                    }
                });
                if ui.add(Button::new(&*name).truncate()).clicked() {
                    explorer.open(explorer.bookmarks.read(&path, &explorer.open_options()));
                }
            });
        }
    }

    fn export(&mut self, ui: &mut Ui, explorer: &mut Explorer) {
        let exports = &mut explorer.exports;
        let size = exports.size.unwrap_or(explorer.scene.size);
        let size = format!("{}x{}", size.x, size.y);
        self.fields.text(
            ui,
            ("export-size", "Size", "In pixels. The picture is as high as the window's"),
            size,
            |text| -> Result<()> {
                exports.size = Some(Scene::default().with("size", text)?.size);
                Ok(())
            },
        );
        if !cfg!(web) {
            self.fields.text(
                ui,
                ("export-folder", "Folder", "Where exports are saved"),
                exports.folder.clone(),
                |text| {
                    if !Path::new(text).is_dir() {
                        return Err(Error::file(Path::new(text), "no such folder"));
                    }
                    exports.folder = text.to_owned();
                    Ok(())
                },
            );
        }
        if fields::row(ui, "", "", |ui| ui.button("Export a PNG (P)")).clicked() {
            self.perform(Command::Export, ui.ctx(), explorer);
        }
    }
}
