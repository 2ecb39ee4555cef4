//! The menu bar, and what each command does.

#[cfg(not(web))]
use super::browser::Purpose;
use super::{Dialog, Interface, WindowCommand, has_touch, is_narrow};
use crate::app::explorer::autopilot::Autopilot;
use crate::app::explorer::commands::{Command, MENUS};
use crate::app::explorer::search::Question;
use crate::app::explorer::state::Explorer;
use crate::app::explorer::{command_line, page_address};
use crate::scene::MAX_ITERATIONS;
use crate::shading::{COLOURINGS, PALETTES};
use egui::{Button, Context, MenuBar, Ui};
use glam::DMat2;

/// How many period labels the L key turns on.
const DEFAULT_LABELS: u32 = 24;

/// Sets `key` to the name that follows its present one.
fn set_next(explorer: &mut Explorer, key: &str, mut names: impl Iterator<Item = &'static str> + Clone) {
    let present = explorer.scene.get(key).unwrap_or_default();
    let after_present = names.clone().skip_while(|name| *name != present).nth(1);
    let next = after_present.or(names.next()).unwrap_or_default();
    set_and_tell(explorer, key, next);
}

fn scale_limit(explorer: &mut Explorer, factor: f64) {
    let limit = explorer.scene.iterations.or(explorer.method.as_ref().and_then(|method| method.scene.iterations));
    if let Some(limit) = limit {
        let scaled = ((limit as f64 * factor) as u64).clamp(1, MAX_ITERATIONS);
        set_and_tell(explorer, "iterations", &scaled.to_string());
    }
}

fn set_and_tell(explorer: &mut Explorer, key: &str, value: &str) {
    let edited = explorer.edit(key, value);
    explorer.tell(edited.map(|()| format!("{key}: {value}")));
}

impl Interface {
    pub(super) fn menu_bar(&mut self, ui: &mut Ui, explorer: &mut Explorer) {
        MenuBar::new().ui(ui, |ui| {
            for (title, entries) in MENUS {
                ui.menu_button(*title, |ui| {
                    for entry in entries.iter().filter(|entry| entry.command.is_available()) {
                        let keys =
                            entry.shortcut.map(|shortcut| ui.ctx().format_shortcut(&shortcut)).unwrap_or_default();
                        let button =
                            Button::new(entry.label).shortcut_text(keys).selected(self.is_on(entry.command, explorer));
                        if ui.add(button).clicked() {
                            self.perform(entry.command, ui.ctx(), explorer);
                        }
                    }
                });
            }
            let hint =
                if has_touch(ui) { "Drag to pan, pinch to zoom" } else { "Drag to pan, scroll to zoom, F1 for more" };
            if !is_narrow(ui) {
                ui.add_space(16.0);
                ui.weak(hint);
            }
        });
    }

    pub(super) fn perform(&mut self, command: Command, egui: &Context, explorer: &mut Explorer) {
        match command {
            #[cfg(web)]
            Command::Open | Command::Save | Command::Back | Command::Forward => {
                crate::app::explorer::web::perform(command, explorer)
            }
            #[cfg(not(web))]
            Command::Open => self.choose_file(Purpose::Open),
            #[cfg(not(web))]
            Command::Save => self.choose_file(Purpose::Save),
            #[cfg(not(web))]
            Command::Back => explorer.step_history(-1),
            #[cfg(not(web))]
            Command::Forward => explorer.step_history(1),
            Command::Copy => {
                egui.copy_text(command_line::write(&explorer.scene));
                explorer.say("Copied this view as a command line");
            }
            Command::CopyLink => {
                let fragment = explorer.scene.to_fragment();
                let copied = fragment.map(|fragment| egui.copy_text(format!("{}#{fragment}", page_address())));
                explorer.tell(copied.map(|()| "Copied a link to this view".to_owned()));
            }
            Command::Paste => self.window_commands.push(WindowCommand::Paste),
            Command::Export => {
                let queued = explorer.exports.queue(&explorer.scene);
                let size = explorer.exports.size.unwrap_or(explorer.scene.size);
                explorer.tell(queued.map(|()| format!("Exporting at {}×{}", size.x, size.y)));
            }
            Command::Quit => self.ask_to_quit(explorer),
            Command::Home => explorer.reset(),
            Command::NextProjection => explorer.next_projection(),
            Command::Upright => explorer.change_view(explorer.scene.view().upright()),
            Command::Unskew => explorer.ask(Question::Skew),
            Command::RemoveSkew => explorer.change_view(explorer.scene.view().with_skew(DMat2::IDENTITY)),
            Command::Julia => explorer.switch_julia(),
            Command::Autopilot => {
                explorer.autopilot = if explorer.autopilot.is_some() { None } else { Some(Autopilot::default()) };
            }
            Command::Stop => explorer.stop(),
            Command::Bookmark => {
                let added = explorer.bookmarks.add(&self.bookmark_name, &explorer.scene);
                if added.is_ok() {
                    self.bookmark_name.clear();
                }
                explorer.tell(added.map(|path| format!("Bookmarked as {}", path.display())));
            }
            Command::Minibrot => explorer.ask(Question::Minibrot(explorer.pointer)),
            Command::GoTo => self.dialog = Some(Dialog::GoTo),
            Command::Morph => {
                explorer.ask(Question::Morph { times: self.search_inputs.morphs, toward: explorer.pointer })
            }
            Command::Labels => {
                let labels = &mut explorer.scene.overlays.labels;
                *labels = if *labels == 0 { DEFAULT_LABELS } else { 0 };
            }
            Command::Orbit => {
                explorer.orbit_follows_pointer = !explorer.orbit_follows_pointer;
                explorer.scene.overlays.orbit = None;
                if explorer.orbit_follows_pointer {
                    explorer.say("The orbit follows the cursor; a click keeps it");
                }
            }
            Command::ClearOverlays => {
                explorer.scene.overlays = Default::default();
                explorer.orbit_follows_pointer = false;
            }
            Command::NextColouring => set_next(explorer, "colouring", COLOURINGS.iter().map(|mode| mode.name)),
            Command::NextPalette => set_next(explorer, "palette", PALETTES.iter().map(|palette| palette.name)),
            Command::CyclePalette => explorer.is_cycling = !explorer.is_cycling,
            Command::MoreIterations => scale_limit(explorer, 2.0),
            Command::FewerIterations => scale_limit(explorer, 0.5),
            Command::Refit => {
                explorer.scene.refit();
                explorer.say("The iteration limit and the colour scales follow the view");
            }
            Command::Panel => self.hides_panel = !self.hides_panel,
            Command::JuliaPreview => self.hides_julia_preview = !self.hides_julia_preview,
            Command::Fullscreen => self.window_commands.push(WindowCommand::Fullscreen),
            Command::ReopenDevice => self.window_commands.push(WindowCommand::ReopenDevice),
            Command::Help => self.dialog = (!matches!(self.dialog, Some(Dialog::Help))).then_some(Dialog::Help),
            Command::About => self.dialog = Some(Dialog::About),
        }
    }
}
