//! The menu of named formulas, and the fields for a formula's text and its settings.

use super::colours::pick;
use super::fields::{Fields, help_for, row};
use crate::Scene;
use crate::app::explorer::julia;
use crate::app::explorer::state::Explorer;
use crate::formula::{Mistake, NAMED, Named, Source};
use egui::Ui;

/// What the menu shows for a formula that has no name.
const UNNAMED: &str = "(your own)";

/// Goes to the whole set of a named formula, with its own power, start and convergence.
fn choose(explorer: &mut Explorer, name: &str) {
    match Scene::default().with("formula", name) {
        Ok(named) => {
            let mut scene = explorer.scene.clone();
            scene.formula = named.formula;
            explorer.visit(julia::whole_set(&scene, None));
        }
        Err(error) => explorer.tell(Err(error)),
    }
}

fn edit(explorer: &mut Explorer, change: impl FnOnce(&mut Source)) -> Result<(), Mistake> {
    let mut scene = explorer.scene.clone();
    scene.formula = scene.formula.edited(change)?;
    scene.forget_found();
    explorer.visit(scene);
    Ok(())
}

/// A named formula's text is there to be changed, so the settings that came with the name stay.
fn retype(source: &mut Source, text: &str) {
    let before = source.clone();
    text.trim().clone_into(&mut source.text);
    if before.named().is_some_and(|named| named.text == source.text) {
        *source = before;
    } else if source.named().is_none() {
        if source.power() != before.power() {
            source.power = Some(before.power());
        }
        if source.start() != before.start() {
            source.start = Some(before.start().to_owned());
        }
        if source.converge() != before.converge() {
            source.converge = Some(before.converge());
        }
    }
}

/// Unlike the flag, which adds to the constants, the field holds them all.
fn replace_constants(explorer: &mut Explorer, text: &str) -> Result<(), Mistake> {
    let defined = Scene::default().with("let", if text.trim().is_empty() { "none" } else { text })?;
    // A mistake that follows from this lies in the formula's text, not in the field's.
    edit(explorer, |source| source.constants.clone_from(&defined.formula.source().constants))
        .map_err(|mistake| mistake.reason.into())
}

pub(super) fn section(ui: &mut Ui, explorer: &mut Explorer, fields: &mut Fields) {
    let source = explorer.scene.formula.source().clone();
    let named: Option<&Named> = source.named();
    let names = NAMED.iter().map(|named| (named.name, named.text));
    let current = named.map_or(UNNAMED, |named| named.name);
    if let Some(name) = row(ui, "Name", "Each opens on its whole set", |ui| pick(ui, "formula", current, names)) {
        fields.forget("formula");
        choose(explorer, name);
    }
    let text = named.map_or(source.text.clone(), |named| named.text.to_owned());
    fields
        .text(ui, ("formula", "Step", help_for("formula")), text, |text| edit(explorer, |source| retype(source, text)));
    fields.key(ui, explorer, "Power", "power");
    let constants = explorer.scene.get("let").unwrap_or_default();
    let help = "Constants for the formula, as in a=0.5,0; b=1,-2";
    fields.text(ui, ("let", "Constants", help), constants, |text| replace_constants(explorer, text));
    fields.key(ui, explorer, "Start", "start");
    fields.key(ui, explorer, "Converge", "converge");
    fields.key(ui, explorer, "Julia constant", "julia");
}
