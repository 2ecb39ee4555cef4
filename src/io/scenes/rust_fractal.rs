//! rust-fractal's `.toml`.

use super::{f3, toml_fields};
use crate::error::quoted;
use crate::io::field::{Field, Fields, Parsed};
use crate::io::import::{Cycle, Import};
use crate::shading::Curve;

const ESCAPE_RADIUS: f64 = 1e8;
/// The keys that are read, and those that affect only how the picture is computed or saved.
const UNDERSTOOD: &str = "version real imag zoom rotate iterations fractal_type fractal_power image_width image_height \
    coloring_type lighting remove_centre display_glitches frames frame_offset zoom_scale export show_output \
    auto_adjust_iterations analytic_derivative experimental data_storage_interval valid_iteration_frame_multiplier \
    valid_iteration_probe_multiplier iteration_division window_width window_height";
const UNDERSTOOD_BEGINNINGS: [&str; 9] =
    ["palette", "approximation_", "series_", "probe_", "glitch_", "jitter", "lighting_", "stripe_", "distance_"];

/// Its own program saves the name of the colouring without quotes.
fn fields(text: &str) -> Parsed<Fields> {
    let quote = |line: &str| match line.split_once('=').map(|(key, value)| (key.trim(), value.trim())) {
        Some((key @ "coloring_type", name)) if name.chars().all(char::is_alphabetic) => format!("{key} = \"{name}\"\n"),
        _ => line.to_owned(),
    };
    toml_fields::fields(&text.split_inclusive('\n').map(quote).collect::<String>())
}

/// Reads the keys for a formula that fractall adds to this format, and checks those that are not known.
fn other_keys(fields: &Fields, import: &mut Import<'_>) -> Parsed<()> {
    for field in fields.iter() {
        match field.name {
            "phases" => {
                if let Some(phase) = field.parts(',').find(|phase| !phase.text.eq_ignore_ascii_case("mandelbrot")) {
                    return Err(field.unsupported(format_args!("a hybrid with {} in it", quoted(phase.text))));
                }
            }
            "opcodes" if !field.text.is_empty() => {
                f3::from_opcodes(field)?.apply(field, import)?;
                // Which way its axis points for other formulas is not known.
                if !import.scene.formula.is_multibrot() {
                    return Err(field.unsupported("a hybrid or a fold from this format"));
                }
            }
            name if UNDERSTOOD.split_whitespace().any(|known| known == name) => {}
            name if UNDERSTOOD_BEGINNINGS.iter().any(|known| name.starts_with(known)) => {}
            _ => import.pass_over(field)?,
        }
    }
    Ok(())
}

fn palette(list: Field<'_>, fields: &Fields, import: &mut Import<'_>) -> Parsed<()> {
    let bytes = list.parts(',').map(Field::byte).collect::<Parsed<Vec<_>>>()?;
    let (colours @ [first, ..], []) = bytes.as_chunks() else {
        return Err(list.is_not("three numbers for each colour"));
    };
    let mut colours = colours.to_vec();
    colours.pop_if(|last| last == first);
    // Despite its name, it is with this switch off that the last colour blends back into the first.
    if colours.is_empty() || !fields.parse_or("palette_cyclic", true, Field::switch)? {
        colours.push(*first);
    }
    let places: Vec<_> = (0..colours.len()).map(|index| index as f32 / (colours.len() - 1).max(1) as f32).collect();
    import.palette(Curve::CatmullRom, &colours, Some(&places)).map_err(|cause| list.error(cause))?;
    import.set("blend", "oklab")?;
    let counts = fields.parse_or("palette_iteration_span", 100.0, Field::positive)?;
    let offset = fields.parse_or("palette_offset", 0.0, Field::number)?;
    import.cycle(Cycle { offset, ..Cycle::every(counts, 0) }).map_err(|cause| list.error(cause))
}

/// Takes only the palette.
pub(super) fn read_palette(text: &str, import: &mut Import<'_>) -> Parsed<()> {
    let fields = fields(text)?;
    palette(fields.get("palette").ok_or("it has no line `palette = […]`")?, &fields, import)
}

pub(super) fn read(text: &str, import: &mut Import<'_>) -> Parsed<()> {
    let fields = fields(text)?;
    if let Some(kind) = fields.get("fractal_type").filter(|kind| !kind.text.eq_ignore_ascii_case("mandelbrot")) {
        return Err(kind.unsupported(format_args!("the type {}", quoted(kind.text))));
    }
    import.copy("power", fields.get("fractal_power"), "2")?;
    other_keys(&fields, import)?;
    import.copy("re", fields.get("real"), "-0.75")?;
    import.copy("im", fields.get("imag"), "0")?;
    import.copy("zoom", fields.get("zoom"), "1")?;
    import.copy("rotate", fields.get("rotate"), "0")?;
    import.flip();
    import.limit(fields.get("iterations"), 1000)?;
    if fields.get("image_width").or(fields.get("image_height")).is_some() {
        import.size(&fields, [("image_width", 1000), ("image_height", 1000)])?;
    }
    let mode = fields.get("coloring_type").map(|field| field.text.to_ascii_lowercase());
    let is_banded = mode.as_deref().is_some_and(|mode| mode.starts_with("step"));
    if !is_banded && mode.is_some_and(|mode| !mode.starts_with("smooth")) {
        import.skip("coloring_type");
    }
    for name in ["lighting", "remove_centre", "display_glitches"] {
        if fields.is_on(name)? {
            import.skip(name);
        }
    }
    if let Some(list) = fields.get("palette") {
        palette(list, &fields, import)?;
        import.set("escape-radius", ESCAPE_RADIUS)?;
        import.plain_look(is_banded)?;
    }
    Ok(())
}
