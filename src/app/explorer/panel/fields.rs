//! Labelled rows, and text fields that keep invalid text on show, with its error, until it is corrected.

use crate::Error;
use crate::app::explorer::state::Explorer;
use crate::formula::Mistake;
use crate::scene::KEYS;
use egui::text::LayoutJob;
use egui::{Align, Color32, Id, Key, Label, Layout, TextEdit, TextFormat, TextStyle, Ui, vec2};
use std::collections::HashMap;
use std::ops::Range;

const LABEL_POINTS: f32 = 88.0;
/// A mistake is shown with this much of the text on each side.
const CONTEXT_CHARACTERS: usize = 16;

/// A label with a tooltip, and a control beside it.
pub(super) fn row<R>(ui: &mut Ui, label: &str, help: &str, control: impl FnOnce(&mut Ui) -> R) -> R {
    let laid_out = ui.horizontal(|ui| {
        let size = vec2(LABEL_POINTS, ui.spacing().interact_size.y);
        ui.allocate_ui_with_layout(size, Layout::left_to_right(Align::Center), |ui| {
            ui.set_min_size(size);
            ui.add(Label::new(label).truncate()).on_hover_text(help);
        });
        control(ui)
    });
    laid_out.inner
}

/// Text that has been typed but not yet accepted.
struct Draft {
    text: String,
    mistake: Option<Mistake>,
}

/// Beside its field, an error need not name its key.
impl From<Error> for Mistake {
    fn from(error: Error) -> Self {
        if let Error::Invalid { reason, .. } = error { reason } else { error.to_string() }.into()
    }
}

pub(super) fn help_for(key: &str) -> &'static str {
    KEYS.iter().find(|(name, ..)| *name == key).map_or("", |(.., help)| help)
}

/// The characters round a place in `text`, with that place marked. It may lie just past the end.
fn marked(ui: &Ui, text: &str, place: &Range<usize>) -> LayoutJob {
    let part =
        |range: Range<usize>| String::from_iter(text.trim().chars().chain([' ']).take(range.end).skip(range.start));
    let end = place.end.clamp(place.start + 1, place.start + CONTEXT_CHARACTERS);
    let plain = TextFormat::simple(TextStyle::Monospace.resolve(ui.style()), ui.visuals().text_color());
    let wrong = TextFormat { color: Color32::BLACK, background: ui.visuals().error_fg_color, ..plain.clone() };
    let mut job = LayoutJob::default();
    job.append(&part(place.start.saturating_sub(CONTEXT_CHARACTERS)..place.start), 0.0, plain.clone());
    job.append(&part(place.start..end), 0.0, wrong);
    job.append(&part(end..end + CONTEXT_CHARACTERS), 0.0, plain);
    job
}

#[derive(Default)]
pub(super) struct Fields {
    drafts: HashMap<&'static str, Draft>,
}

impl Fields {
    /// A field for one of the scene's keys.
    pub fn key(&mut self, ui: &mut Ui, explorer: &mut Explorer, label: &str, key: &'static str) {
        let value = explorer.scene.get(key).unwrap_or_default();
        self.text(ui, (key, label, help_for(key)), value, |text| explorer.edit(key, text));
    }

    /// Drops what has been typed into a field.
    pub fn forget(&mut self, name: &str) {
        self.drafts.remove(name);
    }

    /// Shows `value` until it is typed over. Leaving the field offers the text to `apply`; Escape drops it.
    pub fn text<E: Into<Mistake>>(
        &mut self,
        ui: &mut Ui,
        (name, label, help): (&'static str, &str, &str),
        value: String,
        apply: impl FnOnce(&str) -> Result<(), E>,
    ) {
        let mut text = self.drafts.get(name).map_or(value, |draft| draft.text.clone());
        let field = row(ui, label, help, |ui| {
            ui.add(
                TextEdit::singleline(&mut text)
                    .id(Id::unique(name))
                    .align(egui::Align2::LEFT_CENTER)
                    .desired_width(f32::INFINITY),
            )
        });
        if field.changed() {
            self.drafts.insert(name, Draft { text, mistake: None });
        }
        if field.lost_focus()
            && let Some(Draft { text, .. }) = self.drafts.remove(name)
            && !ui.input(|input| input.key_pressed(Key::Escape))
            && let Err(error) = apply(&text)
        {
            self.drafts.insert(name, Draft { text, mistake: Some(error.into()) });
        }
        if let Some(Draft { text, mistake: Some(mistake) }) = self.drafts.get(name) {
            if let Some(place) = &mistake.place {
                ui.label(marked(ui, text, place));
            }
            ui.colored_label(ui.visuals().error_fg_color, &mistake.reason);
            if ui.small_button("Show the value in use").clicked() {
                self.drafts.remove(name);
            }
        }
    }
}
