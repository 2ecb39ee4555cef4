//! A user's own colouring in a scene, and the values of the parameters that it declares.

use super::values::{Parsed, choice, is_none, or_auto};
use super::{Scene, Style};
use crate::error::{quoted, unknown};
use crate::names::{is_spelling_of, standard};
use crate::shading::{COLOURINGS, ColouringRef, Custom, DeclaredParameter, EXAMPLES, INTERIORS, Needs};
use std::sync::Arc;

/// The colouring that a value of the `colouring` key names, or is the code of.
pub(super) fn colouring(value: &str) -> Parsed<ColouringRef> {
    let example = EXAMPLES.iter().find(|example| is_spelling_of(value, example.name));
    let custom = match example {
        Some(example) => example.load(),
        None if Custom::is_code(value) => Custom::from_value(value),
        None if value.to_lowercase().ends_with(".wgsl") => {
            return Err(format!("{} is a file, and here its text is needed", quoted(value)));
        }
        None => {
            let remedy = "see `mandelscope list colourings`";
            return choice("colouring", value, COLOURINGS, |mode| mode.name, remedy).map(ColouringRef::BuiltIn);
        }
    };
    custom.map(|custom| ColouringRef::Custom(Arc::new(custom))).map_err(|error| error.to_string())
}

impl Style {
    /// Changes the colouring. Another version of the same file keeps the values that it still accepts.
    pub fn set_colouring(&mut self, colouring: ColouringRef) {
        let old = std::mem::replace(&mut self.colouring, colouring);
        if matches!(old.needs, Needs::Statistic(_)) && old.needs != self.colouring.needs {
            // These were measurements of the old colouring's statistic.
            self.values.retain(|key, _| !key.starts_with("statistic-") && *key != "memory");
        }
        let values = std::mem::take(&mut self.declared_values);
        let earlier = old.custom().filter(|old| old.name == self.colouring.title());
        for parameter in earlier.iter().flat_map(|earlier| &earlier.parameters) {
            if let Some(value) = values.get(&parameter.name) {
                // A value that is refused returns to its default.
                _ = self.set_declared(&parameter.name, &parameter.rule.format(Some(*value)));
            }
        }
    }

    /// The parameters that the colouring declares.
    pub fn declared(&self) -> &[DeclaredParameter] {
        self.colouring.custom().map_or(&[], |custom| &custom.parameters)
    }

    pub fn declared_value(&self, parameter: &DeclaredParameter) -> f64 {
        self.declared_values.get(&parameter.name).copied().unwrap_or(parameter.default())
    }

    fn set_declared(&mut self, name: &str, text: &str) -> Parsed<()> {
        let declared = self.declared();
        let exact = declared.iter().find(|parameter| parameter.name == name);
        let alike = || declared.iter().find(|parameter| is_spelling_of(name, &standard(&parameter.name)));
        let parameter = exact.or_else(alike).ok_or_else(|| {
            let names = Vec::from_iter(declared.iter().map(|parameter| parameter.name.as_str()));
            let list = if names.is_empty() { "none".to_owned() } else { names.join(", ") };
            unknown("parameter", name, names, &format!("the colouring {} declares {list}", self.colouring.title()))
        })?;
        let value = or_auto(text, |text| parameter.rule.parse(text)).map_err(|reason| format!("{name}: {reason}"))?;
        let name = parameter.name.clone();
        match value {
            Some(value) => self.declared_values.insert(name, value),
            None => self.declared_values.remove(&name),
        };
        Ok(())
    }

    /// Takes a value of the `parameter` key, such as `width=2;ink=navy`. Those that it does not name stay.
    pub(super) fn assign_declared(&mut self, text: &str) -> Parsed<()> {
        let mut changed = self.clone();
        for item in text.split(';').map(str::trim).filter(|item| !item.is_empty()) {
            match item.split_once('=') {
                Some((name, value)) => changed.set_declared(name.trim(), value.trim())?,
                None if is_none(item) => changed.declared_values.clear(),
                None => return Err(format!("{} is not NAME=VALUE", quoted(item))),
            }
        }
        *self = changed;
        Ok(())
    }

    /// The value of the `parameter` key.
    pub(super) fn declared_text(&self, is_wanted: impl Fn(&str) -> bool) -> String {
        let item = |it: &DeclaredParameter| format!("{}={}", it.name, it.rule.format(Some(self.declared_value(it))));
        let items = Vec::from_iter(self.declared().iter().filter(|it| is_wanted(&it.name)).map(item));
        if items.is_empty() { "none".to_owned() } else { items.join(";") }
    }

    /// Takes the user's colouring of `other` with its values, if it only recolours the same samples.
    pub(super) fn take_custom(&mut self, other: &Self) {
        if self.colouring.custom().zip(other.colouring.custom()).is_some_and(|(own, theirs)| own.samples_as(theirs)) {
            self.colouring = other.colouring.clone();
            self.declared_values.clone_from(&other.declared_values);
        }
    }

    /// Gives up all that is computed for the points that stay bounded.
    pub fn forget_interior(&mut self) {
        self.interior = &INTERIORS[0];
        if let ColouringRef::Custom(custom) = &mut self.colouring
            && custom.reads.cycle
        {
            Arc::make_mut(custom).reads.cycle = false;
        }
    }
}

impl Scene {
    /// Takes a colouring that has been read from a file. What `auto` found stays if it still holds.
    pub(crate) fn set_custom(&mut self, custom: Custom) {
        if self.style.colouring.custom().is_none_or(|earlier| !earlier.samples_as(&custom)) {
            self.forget_found();
        }
        self.style.set_colouring(ColouringRef::Custom(Arc::new(custom)));
    }

    /// Replaces a user's colouring by the built-in one that takes the same samples, and gives that one's name.
    pub(crate) fn use_stand_in(&mut self) -> Option<&'static str> {
        let custom = self.style.colouring.custom()?.clone();
        self.escape_radius = Some(self.escape_radius());
        self.style.interior = self.interior();
        for key in custom.stand_in.parameters {
            self.style.values.extend(self.style.value(key).map(|value| (*key, value)));
        }
        self.style.set_colouring(ColouringRef::BuiltIn(custom.stand_in));
        Some(custom.stand_in.name)
    }
}
