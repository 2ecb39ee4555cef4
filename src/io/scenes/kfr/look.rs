//! How a `.kfr` is coloured, beyond its palette.

use crate::Scene;
use crate::io::field::{Field, Fields, Parsed};
use crate::io::import::Import;
use crate::io::palettes::kfp::{self, SHADING_KEYS};
use std::f64::consts::{FRAC_1_PI, SQRT_2};

/// Each `ColorMethod` as our `kf-method`. The one that stretches the palette over the picture's counts has none.
const METHODS: [Option<&str>; 12] = [
    Some("count"),
    Some("sqrt"),
    Some("cbrt"),
    Some("log"),
    None,
    Some("distance"),
    Some("distance-or-count"),
    Some("distance-log"),
    Some("distance-sqrt"),
    Some("log-log"),
    Some("atan"),
    Some("fourth-root"),
];
/// The methods that our `transfer` has.
const TRANSFERS: [u32; 3] = [0, 1, 3];
const COLOURING: &str = "kalles-fraktaler";
// Some values of `Differences`, its ways to find the count's slope.
const TRADITIONAL: u32 = 0;
const DIAGONAL: u32 = 3;
const LAPLACIAN: u32 = 6;
const ANALYTIC: u32 = 7;

/// What a way of finding the count's slope multiplies it by.
fn gradient_scale(differences: u32, power: f64) -> f64 {
    match differences {
        // The mean over all directions, from which it varies by 5%.
        TRADITIONAL => 8.0 * SQRT_2 * FRAC_1_PI,
        LAPLACIAN => 2.0 * SQRT_2 * power.log2().sqrt(),
        ANALYTIC => power.ln(),
        _ => 2.0 * SQRT_2,
    }
}

/// The power that the count is smoothed with.
fn power(scene: &Scene) -> f64 {
    scene.formula.power.max(2.0)
}

fn set_colouring(fields: &Fields, method: &str, import: &mut Import<'_>) -> Parsed<()> {
    let number = |name, default| fields.parse_or(name, default, Field::number);
    let differences = fields.parse_or("Differences", TRADITIONAL, |field| field.whole(ANALYTIC))?;
    let scale = gradient_scale(differences, power(&import.scene));
    let slope_power = number("SlopePower", 50.0)? * if differences == ANALYTIC { scale } else { 1.0 };
    let slope_ratio = if fields.is_on("Slopes")? { number("SlopeRatio", 20.0)? / 100.0 } else { 0.0 };
    import.set("colouring", COLOURING)?;
    import.set("kf-method", method)?;
    import.set("gradient-scale", scale)?;
    import.set("flat-bands", fields.is_on("Flat")?)?;
    import.set("stepped", !fields.parse_or("Smooth", true, Field::switch)?)?;
    import.set("light-angle", 180.0 - number("SlopeAngle", 45.0)?.rem_euclid(360.0))?;
    for (key, name, value) in [
        ("phase-strength", "ColorPhaseStrength", number("ColorPhaseStrength", 0.0)? / 100.0),
        ("slope-power", "SlopePower", slope_power),
        ("slope-ratio", "SlopeRatio", slope_ratio),
    ] {
        if import.set(key, value).is_err() {
            import.skip(name);
        }
    }
    Ok(())
}

pub(super) fn read(fields: &Fields, import: &mut Import<'_>) -> Parsed<()> {
    let has_colours = kfp::import_colours(fields, import)?;
    let method = kfp::colour_method(fields)?;
    if !has_colours || import.options.is_recoloured {
        kfp::skip_effects(fields, &SHADING_KEYS, import)?;
        return if has_colours { kfp::cycle(fields, method, import) } else { Ok(()) };
    }
    // Older files choose their smoothing together with the radius.
    let smoothing = fields.get("SmoothingMethod").or(fields.get("SmoothMethod"));
    let shows_fraction = !fields.is_on("Flat")? || fields.is_on("Slopes")?;
    if shows_fraction && smoothing.is_some_and(|field| field.text != "0") {
        import.approximate("the smooth count");
    }
    let is_shaded = fields.is_on("Slopes")? || fields.parse_or("ColorPhaseStrength", 0.0, Field::number)? != 0.0;
    let is_smooth = !fields.is_on("Flat")? && fields.parse_or("Smooth", true, Field::switch)?;
    let name = METHODS.get(method as usize).copied().flatten();
    if is_smooth && !is_shaded && (TRANSFERS.contains(&method) || name.is_none()) {
        kfp::cycle(fields, method, import)?;
        return import.plain_look(false);
    }
    // The colouring applies the method itself, to a count that is only divided.
    kfp::cycle(fields, if name.is_some() { 0 } else { method }, import)?;
    set_colouring(fields, name.unwrap_or("count"), import)
}

/// The lines for a scene's colours.
pub(super) fn write(scene: &Scene) -> Vec<(&'static str, String)> {
    let mut lines = kfp::write(scene);
    if scene.style.colouring.name != COLOURING {
        return lines;
    }
    let value = |key| scene.style.value(key).unwrap_or_default();
    let method = METHODS.iter().position(|name| name.is_some() && *name == scene.get("kf-method").as_deref());
    let error = |differences: &u32| (gradient_scale(*differences, power(scene)) - value("gradient-scale")).abs();
    let choices = [DIAGONAL, TRADITIONAL, LAPLACIAN, ANALYTIC];
    let differences = choices.into_iter().min_by(|a, b| error(a).total_cmp(&error(b))).unwrap_or(DIAGONAL);
    let slope_power = value("slope-power") / if differences == ANALYTIC { power(scene).ln() } else { 1.0 };
    let own = [
        ("Differences", f64::from(differences)),
        ("Flat", value("flat-bands")),
        ("Smooth", 1.0 - value("stepped")),
        ("ColorPhaseStrength", value("phase-strength") * 100.0),
        ("Slopes", f64::from(value("slope-ratio") > 0.0)),
        ("SlopePower", slope_power.round()),
        ("SlopeRatio", (value("slope-ratio") * 100.0).round()),
        ("SlopeAngle", (180.0 - value("light-angle")).round().rem_euclid(360.0)),
    ];
    let method = method.filter(|method| *method > 0).map(|method| ("ColorMethod", method as f64));
    for (name, value) in own.into_iter().chain(method) {
        lines.retain(|(earlier, _)| *earlier != name);
        lines.push((name, value.to_string()));
    }
    lines
}
