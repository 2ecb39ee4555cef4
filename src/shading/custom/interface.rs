//! What a user's colouring is given, and which of that it uses. `shaders/shading/interface.wgsl` defines it.

use super::rename::GIVEN;
use crate::shading::PARAMETERS;
use naga::valid::ModuleInfo;
use naga::{Expression, Function, Handle, Module, Statement, TypeInner};
use std::collections::{BTreeMap, BTreeSet};

const DEFINITIONS: &str = include_str!("../../../shaders/shading/interface.wgsl");

/// The fields of `Look` that `settings` has, beside every built-in parameter.
const LOOK_FIELDS: [&str; 8] =
    ["power", "log_power", "log_radius", "height", "ramp_end", "turns_per_count", "origin_low", "origin_high"];

/// The fields of `Pixel` and of `settings` that given functions read, of those that are not always at hand.
const READ_BY: [(&str, &[&str]); 5] = [
    ("band_pixels", &["distance"]),
    ("turn_pixels", &["distance"]),
    ("deviation", &["statistic"]),
    ("lit", &["relief", "light_angle"]),
    ("outlined", &["outline"]),
];

/// The names that a colouring may use without declaring them.
pub(super) fn names() -> impl Iterator<Item = &'static str> {
    let declared = DEFINITIONS.lines().filter(|line| !line.starts_with([' ', '/']));
    declared.filter_map(|line| line.split_once(GIVEN)?.1.split([' ', '(', ':']).next())
}

/// Each field of `settings`, and where the kernel finds its value.
fn settings() -> impl Iterator<Item = (String, &'static str)> {
    let parameters = PARAMETERS.iter().map(|parameter| (parameter.key.replace('-', "_"), "look.parameters"));
    LOOK_FIELDS.into_iter().map(|field| (field.to_owned(), "look")).chain(parameters)
}

pub(super) fn settings_struct() -> String {
    let type_of = |field: &str| if field.starts_with("origin_") { "u32" } else { "f32" };
    let fields: String = settings().map(|(field, _)| format!("{field}: {}, ", type_of(&field))).collect();
    format!("struct {GIVEN}Settings {{ {fields}}}\n")
}

pub(super) fn settings_assignment() -> String {
    let values: String = settings().map(|(field, owner)| format!("{owner}.{field}, ")).collect();
    format!("{GIVEN}settings = {GIVEN}Settings({values});\n")
}

/// The interface with functions that do nothing. Code that is valid beside this can reach nothing else of ours.
pub(super) fn stubs() -> String {
    let mut stubs = settings_struct();
    let mut lines = DEFINITIONS.lines();
    while let Some(line) = lines.next() {
        stubs += line;
        if let Some((_, result)) = line.rsplit_once("-> ") {
            lines.find(|line| *line == "}");
            stubs += &format!("return {}(); }}", result.trim_end_matches([' ', '{']));
        }
        stubs.push('\n');
    }
    stubs
}

/// The given functions that `colour` can come to call, and the fields of `Pixel` and `settings` that it can read.
/// Each has a byte of the code at which it is used.
#[derive(Default)]
pub(super) struct Uses(BTreeMap<String, usize>);

impl Uses {
    pub fn of(module: &Module, info: &ModuleInfo, colour: Handle<Function>) -> Self {
        let mut uses = Self::default();
        let mut reached = BTreeSet::from([colour]);
        // A function comes after those that it calls.
        for (handle, function) in module.functions.iter().rev() {
            if !reached.contains(&handle) {
                continue;
            }
            super::cost::visit(&function.body, &mut |statement, span| {
                let Statement::Call { function: called, .. } = *statement else { return };
                reached.insert(called);
                if let Some(name) = given_name(&module.functions[called].name) {
                    let read = READ_BY.iter().filter(|(reader, _)| *reader == name).flat_map(|(_, read)| *read);
                    read.chain([&name]).for_each(|name| uses.add(name, span));
                }
            });
            for (expression, kind) in function.expressions.iter() {
                let Expression::AccessIndex { base, index } = *kind else { continue };
                let resolved = &info[handle][base].ty;
                let owner = match *resolved.inner_with(&module.types) {
                    TypeInner::Pointer { base, .. } => Some(base),
                    _ => resolved.handle(),
                };
                if let Some(owner) = owner.map(|owner| &module.types[owner])
                    && let (Some(_), TypeInner::Struct { members, .. }) = (given_name(&owner.name), &owner.inner)
                    && let Some(field) = &members[index as usize].name
                {
                    uses.add(field, function.expressions.get_span(expression));
                }
            }
        }
        uses
    }

    fn add(&mut self, name: &str, span: naga::Span) {
        self.0.insert(name.to_owned(), span.to_range().map_or(0, |range| range.start));
    }

    /// Where one of `names` is used, if any is.
    pub fn place_of(&self, names: &[&str]) -> Option<usize> {
        names.iter().find_map(|name| self.0.get(*name).copied())
    }

    pub fn any(&self, names: &[&str]) -> bool {
        self.place_of(names).is_some()
    }

    /// The keys of the built-in parameters among them.
    pub fn parameters(&self) -> impl Iterator<Item = &'static str> {
        PARAMETERS.iter().map(|parameter| parameter.key).filter(|key| self.0.contains_key(&key.replace('-', "_")))
    }
}

pub(super) fn given_name(name: &Option<String>) -> Option<&str> {
    name.as_deref()?.strip_prefix(GIVEN)
}
