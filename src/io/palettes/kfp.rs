//! Kalles Fraktaler's `Key: value` lines, and the colours among them: all of a `.kfp`, and part of a `.kfr`.

use crate::Scene;
use crate::io::field::{Field, Fields, Parsed};
use crate::io::import::{Cycle, Import};
use crate::io::text;
use crate::scene::Resolved;
use crate::shading::{Curve, choice};
use std::f64::consts::LN_2;

/// The length of Kalles Fraktaler's colour table, which is also the most colours in a file.
pub(in crate::io) const TABLE_SIZE: usize = 1024;
/// Kalles Fraktaler's iteration count is lower than ours by this much.
const COUNT_LAG: u32 = 1;
/// The effects that only the `kalles-fraktaler` colouring has.
pub(in crate::io) const SHADING_KEYS: [&str; 2] = ["Slopes", "ColorPhaseStrength"];

pub(in crate::io) fn fields(text: &str) -> Parsed<Fields> {
    let mut fields = Fields::default();
    let mut is_in_number = false;
    for (line, text) in text::lines(text) {
        match text.split_once(':') {
            Some((name, value)) => {
                is_in_number = ["Re", "Im", "Zoom", "Colors"].contains(&name);
                fields.push(line, name, value)?;
            }
            // A long number may have been wrapped, and ignoring the rest of it would show the wrong place.
            None if is_in_number && text.bytes().all(|byte| b"0123456789+-.,eE ".contains(&byte)) => {
                fields.extend_last(text)
            }
            None => is_in_number = false,
        }
    }
    Ok(fields)
}

fn colours(field: Field<'_>) -> Parsed<Vec<[u8; 3]>> {
    let bytes = field.parts(',').take(3 * TABLE_SIZE + 1).map(Field::byte).collect::<Parsed<Vec<_>>>()?;
    match bytes.as_chunks() {
        _ if bytes.len() > 3 * TABLE_SIZE => Err(field.error(format_args!("past the limit of {TABLE_SIZE} colours"))),
        (colours @ [_, ..], []) => Ok(colours.iter().map(|&[blue, green, red]| [red, green, blue]).collect()),
        _ => Err(field.is_not("three numbers for each colour")),
    }
}

pub(in crate::io) fn colour_method(fields: &Fields) -> Parsed<u32> {
    fields.parse_or("ColorMethod", 0, |field| field.whole(u32::MAX))
}

/// The place in the table is f(count) / `IterDiv` + `ColorOffset`, with f chosen by a `ColorMethod`.
pub(in crate::io) fn cycle(fields: &Fields, method: u32, import: &mut Import<'_>) -> Parsed<()> {
    let counts = TABLE_SIZE as f64 * fields.parse_or("IterDiv", 1.0, Field::positive)?;
    let offset = fields.parse_or("ColorOffset", 0.0, Field::number)? / TABLE_SIZE as f64;
    // Our curves are √(1 + 3·level) − 1 and log₂(1 + level), which start where its count is 1.
    let origin = COUNT_LAG + 1;
    let cycle = match method {
        0 => Some(Cycle { offset, ..Cycle::every(counts, COUNT_LAG) }),
        1 => Some(Cycle { transfer: "sqrt", origin, scale: 3.0, density: 1.0 / counts, offset: offset + 1.0 / counts }),
        3 => Some(Cycle { transfer: "log", origin, scale: 1.0, density: LN_2 / counts, offset }),
        _ => None,
    };
    let Some(cycle) = cycle else {
        import.skip("ColorMethod");
        return Ok(());
    };
    let before = import.scene.clone();
    if import.cycle(cycle).is_err() {
        import.scene = before;
        import.skip("IterDiv");
    }
    Ok(())
}

/// Notes those of the named effects that are on.
pub(in crate::io) fn skip_effects(fields: &Fields, names: &[&str], import: &mut Import<'_>) -> Parsed<()> {
    for name in names {
        if fields.parse_or(name, 0.0, Field::number)? != 0.0 {
            import.skip(name);
        }
    }
    Ok(())
}

/// Imports the palette and the interior's colour. Returns false if the file has no colours.
pub(in crate::io) fn import_colours(fields: &Fields, import: &mut Import<'_>) -> Parsed<bool> {
    skip_effects(fields, &["MultiColor", "TextureEnabled", "TriangleInequalityAverage"], import)?;
    // Its default shader gives the same colours as it does without one.
    let is_custom = |shader: Field<'_>| !shader.text.contains("return KF_Colour();") || shader.text.len() > 80;
    if fields.get("GLSL").is_some_and(is_custom) && fields.is_on("UseOpenGL")? {
        import.skip("GLSL");
    }
    let Some(field) = fields.get("Colors").filter(|field| !field.text.is_empty()) else { return Ok(false) };
    import.palette(Curve::Cosine, &colours(field)?, None)?;
    if let Some(field) = fields.get("InteriorColor") {
        import.interior(colours(field)?[0])?;
    }
    Ok(true)
}

pub(in crate::io) fn read(text: &str, import: &mut Import<'_>) -> Parsed<()> {
    let fields = fields(text)?;
    // A palette leaves the colouring as it is.
    skip_effects(&fields, &SHADING_KEYS, import)?;
    if !import_colours(&fields, import)? {
        return Err("it has no line `Colors: …`".into());
    }
    cycle(&fields, colour_method(&fields)?, import)
}

/// The scene's palette for Kalles Fraktaler: its own colours if they would be blended the same way
/// there, and otherwise a full table of samples.
fn colour_table(scene: &Scene) -> Vec<[u8; 3]> {
    let palette = scene.style.palette();
    let parameters = Resolved::provisional(scene, 1).parameters();
    let in_rgb = parameters.blend == choice::BLEND_RGB;
    let is_reversed = parameters.reverse != 0.0;
    let blends_alike = palette.curve == Curve::Cosine && palette.positions.is_none() && in_rgb && !is_reversed;
    if blends_alike && palette.anchors.len() <= TABLE_SIZE {
        return palette.anchors;
    }
    super::save::samples(scene, TABLE_SIZE)
}

/// The lines that give a scene's palette, cycling as nearly like it as a linear count can.
pub(in crate::io) fn write(scene: &Scene) -> Vec<(&'static str, String)> {
    let style = &scene.style;
    let colours = colour_table(scene);
    let bgr_text =
        |colours: &[[u8; 3]]| colours.iter().map(|[red, green, blue]| format!("{blue},{green},{red},")).collect();
    let [_, interior @ ..] = (style.value("interior-colour").unwrap_or_default() as u32).to_be_bytes();
    let [origin, scale, turns, density, offset] =
        ["count-origin", "count-scale", "count-turns", "density", "offset"].map(|key| style.value(key));
    let counts = scale.zip(turns).map(|(scale, turns)| scale / turns / density.unwrap_or(1.0));
    let (method, counts, lead) = match counts.filter(|counts| counts.is_finite()).zip(origin) {
        Some((counts, origin)) => (0, counts, (f64::from(COUNT_LAG) - origin) / counts),
        // Stretched over the counts in view.
        None => (4, TABLE_SIZE as f64, 0.0),
    };
    let offset = ((offset.unwrap_or_default() + lead) * TABLE_SIZE as f64).round().rem_euclid(TABLE_SIZE as f64);
    vec![
        ("Colors", bgr_text(&colours)),
        ("InteriorColor", bgr_text(&[interior])),
        ("ColorMethod", method.to_string()),
        ("IterDiv", (counts / TABLE_SIZE as f64).to_string()),
        ("ColorOffset", (offset as u32).to_string()),
        ("Smooth", "1".to_owned()),
        ("Flat", u8::from(["escape-time", "fractint"].contains(&style.colouring.name)).to_string()),
        ("Slopes", "0".to_owned()),
    ]
}
