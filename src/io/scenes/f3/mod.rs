//! Fraktaler 3's `.f3.toml`.

mod formula;
mod write;

pub(super) use formula::from_opcodes;
pub(super) use write::write;

use super::stretch::Stretch;
use super::toml_fields;
use crate::io::field::{Field, Fields, Parsed};
use crate::io::import::{Import, MIRROR, changes_shape};
use crate::scene::MAX_SAMPLES;
use glam::DMat2;

fn transform(fields: &Fields, import: &mut Import<'_>) -> Parsed<()> {
    let number = |name| fields.parse_or(name, 0.0, Field::number);
    let name = "transform.stretch_amount";
    let amount = fields.get(name).unwrap_or(Field { line: 1, name, text: "0" });
    let stretch = Stretch { degrees: number("transform.stretch_angle")?, octaves: amount.number()? / 100.0 };
    // `reflect` mirrors the plane after the view is turned, and `vertical_flip` mirrors the saved picture.
    let is_reflected = fields.is_on("transform.reflect")?;
    let mirror = if is_reflected == fields.is_on("transform.vertical_flip")? { DMat2::IDENTITY } else { MIRROR };
    let angle = number("transform.rotate")?;
    import.set("rotate", if is_reflected { 0.0 - angle } else { angle })?;
    import.transform(stretch.matrix() * mirror, amount)
}

pub(super) fn read(text: &str, import: &mut Import<'_>) -> Parsed<()> {
    let fields = toml_fields::fields(text)?;
    let tables = ["program", "location", "bailout", "image", "transform", "formula"];
    if !fields.iter().any(|field| tables.iter().any(|table| field.name.starts_with(table))) {
        return Err("not a Fraktaler 3 location, which has keys such as `location.real`".into());
    }
    if let Some((recurrence, field)) = formula::read(&fields)? {
        recurrence.apply(field, import)?;
    }
    for field in fields.iter() {
        match field.name.split_once('.').unwrap_or((field.name, "")) {
            ("location", "real" | "imag" | "zoom") => {}
            ("transform", "rotate" | "reflect" | "vertical_flip" | "stretch_angle" | "stretch_amount") => {}
            ("location", _) => return Err(field.error("unknown key; a location has real, imag and zoom")),
            ("transform", "exponential_map") => fields.forbid(field.name, "its exponential map")?,
            ("transform", _) if field.switch().unwrap_or(true) => return Err(field.unsupported("this transform")),
            // These affect only how the picture is computed.
            ("program" | "version" | "reference" | "algorithm" | "render" | "newton" | "opencl", _) => {}
            ("formula" | "transform", _) => {}
            ("bailout" | "image", name) if !changes_shape(name) => {}
            (table @ ("colour" | "postprocessing"), _) => import.skip(table),
            _ => import.pass_over(field)?,
        }
    }
    import.copy("re", fields.get("location.real"), "0")?;
    import.copy("im", fields.get("location.imag"), "0")?;
    import.copy("zoom", fields.get("location.zoom"), "1")?;
    import.limit(fields.get("bailout.iterations"), 1024)?;
    if let Some(field) = fields.get("bailout.escape_radius") {
        import.escape_radius(field.number()?, field)?;
    }
    import.size(&fields, [("image.width", 1024), ("image.height", 576)])?;
    match fields.parse_or("image.subframes", 1, |field| field.whole(u32::MAX))? {
        0 | 1 => {}
        samples => import.set("samples", samples.min(MAX_SAMPLES))?,
    }
    transform(&fields, import)
}
