//! Controls for the colourings and their parameters, built from the registry.

use super::fields::{Fields, row};
use super::gradient;
use crate::app::explorer::state::Explorer;
use crate::shading::{COLOURINGS, DeclaredParameter, EXAMPLES, INTERIORS, Kind, Parameter};
use egui::{ComboBox, DragValue, Slider, SliderClamping, Ui};

/// A parameter whose range is no wider than this gets a slider; others get a value to drag.
const MAX_SLIDER_RANGE: f64 = 10.0;

/// A drop-down list of names with their summaries. Gives the one that was picked.
pub(super) fn pick<'a>(
    ui: &mut Ui,
    id: &str,
    current: &str,
    names: impl Iterator<Item = (&'a str, &'a str)>,
) -> Option<&'a str> {
    let list = ComboBox::from_id_salt(id).selected_text(current).width(ui.available_width() - 32.0).height(480.0);
    let shown = list.show_ui(ui, |ui| {
        let mut picked = None;
        for (name, summary) in names {
            if ui.selectable_label(name == current, name).on_hover_text(summary).clicked() {
                picked = Some(name);
            }
        }
        picked
    });
    shown.inner.flatten()
}

/// Sets a key to what a control gave, if it gave anything.
pub(super) fn set(explorer: &mut Explorer, key: &str, value: Option<impl AsRef<str>>) {
    if let Some(value) = value
        && let Err(error) = explorer.edit(key, value.as_ref())
    {
        explorer.tell(Err(error));
    }
}

/// Whether a parameter belongs in the "Colour scales" section, with the finer points of mapping values to colours.
fn is_scale(parameter: &Parameter) -> bool {
    parameter.default.is_none() || ["blend", "transfer"].contains(&parameter.key)
}

pub(super) fn modes(ui: &mut Ui, explorer: &mut Explorer, fields: &mut Fields) {
    let colouring = explorer.scene.style.colouring.clone();
    let interior = explorer.scene.style.interior;

    let names = COLOURINGS.iter().map(|mode| (mode.name, mode.summary));
    let names = names.chain(EXAMPLES.iter().map(|example| (example.name, example.summary())));
    let picked = row(ui, "Colouring", colouring.summary, |ui| pick(ui, "colouring", colouring.title(), names));
    set(explorer, "colouring", picked);
    for parameter in colouring.custom().filter(|_| picked.is_none()).iter().flat_map(|custom| &custom.parameters) {
        declared_control(ui, explorer, parameter);
    }

    let names = INTERIORS.iter().map(|mode| (mode.name, mode.summary));
    let picked = row(ui, "Interior", interior.summary, |ui| pick(ui, "interior", interior.name, names));
    set(explorer, "interior", picked);

    row(ui, "Palette", "N takes the next one, and C cycles its colours", |ui| gradient::picker(ui, explorer));
    if colouring.reads_texture() {
        fields.key(ui, explorer, "Texture", "texture");
    }
    for parameter in explorer.scene.style.parameters_in_use().filter(|parameter| !is_scale(parameter)) {
        control(ui, explorer, parameter);
    }
}

pub(super) fn scales(ui: &mut Ui, explorer: &mut Explorer) {
    for parameter in explorer.scene.style.parameters_in_use().filter(|parameter| is_scale(parameter)) {
        control(ui, explorer, parameter);
    }
}

fn control(ui: &mut Ui, explorer: &mut Explorer, parameter: &'static Parameter) {
    let key = parameter.key;
    let style = &explorer.scene.style;
    let measured = || explorer.method.as_ref()?.scene.style.value(key);
    let value = style.value(key).or_else(measured).unwrap_or_default();
    let is_set = style.values.contains_key(key);
    let is_auto = style.value(key).is_none();
    let text = row(ui, &label_of(key), parameter.help, |ui| {
        let edited = widget(ui, parameter, value).map(|value| parameter.format(Some(value)));
        if is_auto {
            ui.weak("auto");
        }
        if is_set && resets(ui) { Some("auto".to_owned()) } else { edited }
    });
    set(explorer, key, text);
}

/// The control for a parameter that a user's colouring declares.
fn declared_control(ui: &mut Ui, explorer: &mut Explorer, parameter: &DeclaredParameter) {
    let DeclaredParameter { name, rule, .. } = parameter;
    let style = &explorer.scene.style;
    let (mut value, is_set) = (style.declared_value(parameter), style.declared_values.contains_key(name));
    let text = row(ui, &label_of(name), &parameter.help, |ui| {
        let edited = match rule.kind {
            Kind::Number(min, max) | Kind::Integer(min, max) => {
                let slider = Slider::new(&mut value, parameter.slider_range()).clamping(SliderClamping::Never);
                let slider = if parameter.is_continuous() { slider } else { slider.integer() };
                ui.add(slider.update_while_editing(false)).changed().then(|| value.clamp(min, max))
            }
            _ => widget(ui, rule, value),
        };
        if is_set && resets(ui) { Some("auto".to_owned()) } else { edited.map(|value| rule.format(Some(value))) }
    });
    set(explorer, "parameter", text.map(|text| format!("{name}={text}")));
}

fn label_of(key: &str) -> String {
    let mut letters = key.chars();
    letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect::<String>().replace(['-', '_'], " ")
}

fn resets(ui: &mut Ui) -> bool {
    ui.small_button("×").on_hover_text("Back to the default").clicked()
}

/// The new value, if it was changed.
fn widget(ui: &mut Ui, parameter: &Parameter, mut value: f64) -> Option<f64> {
    let response = match parameter.kind {
        Kind::Choice(names) => {
            let picked =
                pick(ui, parameter.key, names[value as usize], names.iter().map(|name| (*name, parameter.help)));
            return parameter.parse(picked?).ok();
        }
        Kind::Switch => return ui.checkbox(&mut (value != 0.0), "").changed().then_some(1.0 - value),
        Kind::Colour => {
            let [_, mut rgb @ ..] = (value as u32).to_be_bytes();
            let is_changed = ui.color_edit_button_srgb(&mut rgb).changed();
            return is_changed.then(|| u32::from_be_bytes([0, rgb[0], rgb[1], rgb[2]]).into());
        }
        Kind::Integer(min, max) => {
            let speed = (value / 200.0).max(0.1);
            let is_changed =
                ui.add(DragValue::new(&mut value).speed(speed).max_decimals(0).update_while_editing(false)).changed();
            return is_changed.then(|| value.round().clamp(min, max));
        }
        Kind::Number(min, max) => {
            let slider_range = match parameter.key {
                "offset" => Some(0.0..=1.0),
                "density" => Some(0.0..=8.0),
                "relief" | "outline" => Some(0.0..=2.0),
                key => (max - min <= MAX_SLIDER_RANGE || key.ends_with("angle")).then_some(min..=max),
            };
            let speed = value.abs().max(0.1) / 100.0;
            let response = match slider_range {
                Some(slider_range) => ui.add(
                    Slider::new(&mut value, slider_range).clamping(SliderClamping::Never).update_while_editing(false),
                ),
                None => ui.add(DragValue::new(&mut value).speed(speed).update_while_editing(false)),
            };
            value = value.clamp(min, max);
            response
        }
    };
    response.changed().then_some(value)
}
