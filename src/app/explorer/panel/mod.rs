//! The egui interface. Each frame takes input and gives shapes, so it runs without a window too.

#[cfg(not(web))]
mod browser;
mod colours;
mod dialogs;
mod fields;
mod formula;
mod gradient;
mod mathematics;
mod menus;
mod overlay;
mod sections;
mod status;
#[cfg(not(web))]
mod system_dialog;

use super::clock::Demand;
use super::commands::Command;
use super::controls::{Action, Controls, InputContext};
use super::state::Explorer;
use egui::{CentralPanel, Context, Event, FullOutput, Key, Order, Panel, Pos2, RawInput, Rect, ScrollArea, Ui};
use fields::Fields;

const PANEL_POINTS: f32 = 292.0;
/// In a narrower window the side panel would leave too little of the picture, so it goes below, on demand.
const MIN_WIDTH_FOR_SIDE_PANEL: f32 = 560.0;
/// The share of a narrow window's height that the panel then takes.
const BOTTOM_PANEL_SHARE: f32 = 0.45;
/// The least height of a control that a finger can hit.
const TOUCH_POINTS: f32 = 30.0;

fn is_narrow(ui: &Ui) -> bool {
    ui.ctx().content_rect().width() < MIN_WIDTH_FOR_SIDE_PANEL
}

fn has_touch(ui: &Ui) -> bool {
    ui.spacing().interact_size.y >= TOUCH_POINTS
}

/// A request for something that only the window's event loop can do.
#[derive(Debug, PartialEq)]
pub(super) enum WindowCommand {
    Quit,
    Fullscreen,
    Paste,
    ReopenDevice,
}

/// A modal dialog.
enum Dialog {
    #[cfg(not(web))]
    Files(browser::Browser),
    GoTo,
    Quit,
    Help,
    About,
}

#[derive(Default)]
pub(super) struct Interface {
    pub window_commands: Vec<WindowCommand>,
    pub frame_milliseconds: f64,
    controls: Controls,
    fields: Fields,
    dialog: Option<Dialog>,
    /// Without them, files are chosen in a dialog of our own.
    #[cfg(not(web))]
    system_dialogs: Option<system_dialog::SystemDialogs>,
    hides_panel: bool,
    /// Whether a narrow window has the panel below the picture.
    shows_bottom_panel: bool,
    hides_julia_preview: bool,
    /// The part of the window that the panels left to the picture in the last frame.
    uncovered: Option<Rect>,
    bookmark_name: String,
    search_inputs: mathematics::SearchInputs,
}

impl Interface {
    pub fn context() -> Context {
        let egui = Context::default();
        egui.set_theme(egui::Theme::Dark);
        egui.global_style_mut(|style| {
            style.interaction.selectable_labels = false;
            style.animation_time = 0.0;
            style.visuals.error_fg_color = egui::Color32::from_rgb(255, 125, 115);
            style.visuals.text_cursor.blink = false;
            style.spacing.item_spacing.y = 4.0;
            style.spacing.slider_width = 92.0;
            style.visuals.widgets.noninteractive.fg_stroke.color = egui::Color32::from_gray(185);
            style.visuals.widgets.inactive.fg_stroke.color = egui::Color32::from_gray(215);
        });
        egui
    }

    /// Makes the controls large enough for fingers.
    #[cfg(web)]
    pub fn suit_touch(egui: &Context) {
        egui.global_style_mut(|style| style.spacing.interact_size.y = TOUCH_POINTS);
    }

    pub fn frame(&mut self, egui: &Context, mut input: RawInput, explorer: &mut Explorer) -> FullOutput {
        explorer.advance(input.time.unwrap_or_default());
        #[cfg(not(web))]
        self.take_chosen_file(explorer);
        self.read(egui, &mut input, explorer);
        let output = egui.run_ui(input, |ui| self.lay_out(ui, explorer));
        explorer.dispatch();
        if explorer.exports.quit_when_done && explorer.exports.pending.is_empty() {
            self.window_commands.push(WindowCommand::Quit);
        }
        output
    }

    /// Why the input needs another frame, if it does.
    pub fn demand(&self) -> Option<Demand> {
        if self.controls.is_holding_key() {
            Some(Demand::Motion)
        } else if self.controls.has_pending_click() {
            Some(Demand::Response)
        } else {
            None
        }
    }

    /// Forgets the held keys and buttons, for when their release events may never arrive.
    pub fn release_input(&mut self) {
        self.controls = Controls::default();
    }

    pub fn ask_to_quit(&mut self, explorer: &Explorer) {
        if explorer.exports.pending.is_empty() {
            self.window_commands.push(WindowCommand::Quit);
        } else {
            self.dialog = Some(Dialog::Quit);
        }
    }

    fn read(&mut self, egui: &Context, input: &mut RawInput, explorer: &mut Explorer) {
        let is_modal = self.dialog.is_some() || egui::Popup::is_any_open(egui);
        let uncovered = self.uncovered.unwrap_or(Rect::NOTHING);
        let shows_picture = |place: Pos2| {
            !is_modal
                && uncovered.contains(place)
                && egui.layer_id_at(place).is_none_or(|layer| layer.order == Order::Background)
        };
        let native = input.viewport().native_pixels_per_point.unwrap_or(1.0);
        let context = InputContext {
            size: explorer.scene.size.as_dvec2(),
            pixels_per_point: (native * egui.zoom_factor()).into(),
            now: explorer.now,
            typing: is_modal || egui.egui_wants_keyboard_input(),
            shows_picture: &shows_picture,
        };
        let mut actions = self.controls.read(&input.events, &context);
        if let Some(touch) = egui.multi_touch() {
            actions.extend(self.controls.pinch(&touch, &context).into_iter().map(Action::Move));
        }
        if !context.typing {
            // egui would use Tab to move the focus.
            input.events.retain(|event| !matches!(event, Event::Key { key: Key::Tab, .. }));
        }
        explorer.pointer = self.controls.pointer.filter(|_| !is_modal);
        for action in actions {
            match action {
                Action::Move(change) => explorer.steer(change),
                Action::Command(command) => self.perform(command, egui, explorer),
                Action::Click(position) => explorer.click(position),
                Action::Paste(text) => explorer.open(explorer.read_pasted(&text)),
            }
        }
        if !context.typing && self.dialog.is_some() {
            // The key that opened a dialog is not for its field.
            input.events.retain(|event| !matches!(event, Event::Text(_)));
        }
        if let Some(file) = input.dropped_files.last() {
            explorer.open(explorer.read(file.path()));
        }
    }

    fn lay_out(&mut self, ui: &mut Ui, explorer: &mut Explorer) {
        if !self.hides_panel {
            // The window is cleared to the panels' colour, which costs far less than painting them.
            let unfilled = egui::Frame::side_top_panel(ui.style()).fill(egui::Color32::TRANSPARENT);
            Panel::top("menus").frame(unfilled).show(ui, |ui| self.menu_bar(ui, explorer));
            Panel::bottom("status").frame(unfilled).show(ui, |ui| self.status_bar(ui, explorer));
            let height = ui.available_height();
            let shows_bottom_panel = self.shows_bottom_panel;
            let sections =
                |ui: &mut Ui| ScrollArea::vertical().auto_shrink(false).show(ui, |ui| self.sections(ui, explorer));
            if !is_narrow(ui) {
                let panel = Panel::left("panel")
                    .frame(unfilled)
                    .default_size(PANEL_POINTS)
                    .size_range(PANEL_POINTS..=2.0 * PANEL_POINTS);
                panel.show(ui, sections);
            } else if shows_bottom_panel {
                Panel::bottom("bottom panel")
                    .frame(unfilled)
                    .exact_size(height * BOTTOM_PANEL_SHARE)
                    .show(ui, sections);
            }
        }
        CentralPanel::no_frame().show(ui, |ui| {
            self.uncovered = Some(ui.max_rect());
            explorer.panel_pixels = (ui.max_rect().left() * ui.pixels_per_point()) as u32;
            explorer.paint(ui.painter());
            explorer.overlay_worker.paint(ui.painter(), &explorer.camera.view);
            self.overlay(ui, explorer);
        });
        self.show_dialog(&ui.ctx().clone(), explorer);
    }

    /// Whether a command that switches something is on.
    fn is_on(&self, command: Command, explorer: &Explorer) -> bool {
        match command {
            Command::Autopilot => explorer.autopilot.is_some(),
            Command::CyclePalette => explorer.is_cycling,
            Command::Labels => explorer.scene.overlays.labels > 0,
            Command::Orbit => explorer.orbit_follows_pointer,
            Command::Panel => !self.hides_panel,
            Command::JuliaPreview => !self.hides_julia_preview,
            _ => false,
        }
    }
}
