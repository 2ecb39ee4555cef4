//! Kalles Fraktaler's `.kfr`.

mod hybrid;
mod look;
mod types;
mod write;

pub(super) use write::write;

use super::recurrence::{NO_ESCAPE_RADIUS, plus};
use super::stretch::Stretch;
use crate::io::field::{Field, Fields, Parsed};
use crate::io::import::{Import, MIRROR, changes_shape};
use crate::io::palettes::kfp;
use crate::number::DecimalComplex;
use glam::{DMat2, DVec2};

const HIGH_RADIUS: f64 = 10_000.0;
const CUSTOM_RADIUS: u32 = 3;
/// The `Ratio` of a view that is not stretched.
const NEUTRAL_RATIO: f64 = 360.0;
/// Parts of the keys that are read or harmless, of those that sound as if they changed the shape.
const KNOWN_PARTS: &str = "zoom power fractaltype hybridformula usehybridformula seedr seedi rotate stretchangle \
    stretchamount exponentialmap slope texture jitter color newton triangle";

/// The value of a key, or a field that holds its default.
fn or_default<'a>(fields: &'a Fields, name: &'static str, default: &'static str) -> Field<'a> {
    fields.get(name).unwrap_or(Field { line: 1, name, text: default })
}

/// Returns whether the formula's orbits converge.
fn formula(fields: &Fields, import: &mut Import<'_>) -> Parsed<bool> {
    let (mut recurrence, field) = if fields.is_on("UseHybridFormula")? {
        let field = fields.get("HybridFormula").ok_or("UseHybridFormula is on, but there is no HybridFormula")?;
        (hybrid::read(field)?, field)
    } else {
        let field = or_default(fields, "FractalType", "0");
        (types::read(field, fields)?, fields.get("FractalType").or(fields.get("Power")).unwrap_or(field))
    };
    let decimal = |name, default| or_default(fields, name, default).decimal();
    let seed = DecimalComplex { re: decimal("SeedR", "0")?, im: decimal("SeedI", "0")? };
    recurrence.start = plus(&recurrence.start, &seed);
    recurrence.constants.push(("a", DecimalComplex { re: decimal("FactorAR", "1")?, im: decimal("FactorAI", "0")? }));
    let converges = recurrence.converge.is_some();
    recurrence.apply(field, import).map(|()| converges)
}

fn transform(fields: &Fields, import: &mut Import<'_>) -> Parsed<()> {
    let number = |name| fields.parse_or(name, 0.0, Field::number);
    let is_of_2_15 = ["RotateAngle", "StretchAmount", "ImagPointsUp"].iter().any(|name| fields.get(name).is_some());
    if !is_of_2_15 {
        let ratio = or_default(fields, "Ratio", "360");
        import.derive("rotate", 0.0 - number("Rotate")?.to_degrees(), or_default(fields, "Rotate", "0"))?;
        return import.transform(DMat2::from_diagonal(DVec2::new(NEUTRAL_RATIO / ratio.positive()?, -1.0)), ratio);
    }
    // Its angles turn the picture anticlockwise whichever way the axis points, and it stretches after turning.
    let (angle, amount) = (number("RotateAngle")?, or_default(fields, "StretchAmount", "0"));
    let (sign, mirror) = if fields.is_on("ImagPointsUp")? { (-1.0, DMat2::IDENTITY) } else { (1.0, MIRROR) };
    import.set("rotate", sign * angle + 0.0)?;
    let stretch = Stretch { degrees: sign * (number("StretchAngle")? - angle), octaves: amount.number()? };
    import.transform(stretch.matrix() * mirror, amount)
}

fn check_others(fields: &Fields, import: &mut Import<'_>) -> Parsed<()> {
    fields.forbid("ExponentialMap", "its exponential map")?;
    // Its many other keys say how to compute and colour.
    let is_known = |name: &str| KNOWN_PARTS.split_whitespace().any(|known| name.to_lowercase().contains(known));
    fields
        .iter()
        .filter(|field| changes_shape(field.name) && !is_known(field.name))
        .try_for_each(|field| import.pass_over(field))
}

fn bailout(fields: &Fields, import: &mut Import<'_>) -> Parsed<()> {
    for name in ["real", "imag", "BailoutNormPreset"] {
        if fields.parse_or(name, 1.0, Field::number)? != 1.0 {
            import.skip(name);
        }
    }
    // Older files choose the radius with their smoothing.
    let Some(preset) = fields.get("BailoutRadiusPreset").or(fields.get("SmoothMethod")) else {
        // The radius moves the colour bands, and in some formulas the set's edge too.
        let matters = fields.get("Colors").is_some() || !import.scene.formula.is_multibrot();
        return if matters { import.set("escape-radius", HIGH_RADIUS) } else { Ok(()) };
    };
    match (preset.whole(CUSTOM_RADIUS)?, fields.get("BailoutRadiusCustom")) {
        (0, _) => import.escape_radius(HIGH_RADIUS, preset),
        (CUSTOM_RADIUS, Some(custom)) => import.escape_radius(custom.number()?, custom),
        _ => import.escape_radius(2.0, preset),
    }
}

/// Whether the text gives an iteration limit.
pub(super) fn has_limit(text: &str) -> bool {
    kfp::fields(text).is_ok_and(|fields| fields.get("Iterations").is_some())
}

pub(super) fn read(text: &str, import: &mut Import<'_>) -> Parsed<()> {
    let fields = kfp::fields(text)?;
    let place = ["Re", "Im", "Zoom"].map(|name| (name, fields.get(name)));
    match place.iter().find(|(_, field)| field.is_none()) {
        Some((name, _)) if place.iter().any(|(_, field)| field.is_some()) => {
            return Err(format!("it has no line `{name}: …`, so it may have been cut short").into());
        }
        Some(_)
            if ["Power", "FractalType", "HybridFormula", "Colors"].iter().all(|name| fields.get(name).is_none()) =>
        {
            return Err("not a Kalles Fraktaler location, which has lines such as `Re: -0.75`".into());
        }
        _ => {}
    }
    let converges = formula(&fields, import)?;
    check_others(&fields, import)?;
    for ((_, field), (key, default)) in place.into_iter().zip([("re", "0"), ("im", "0"), ("zoom", "1")]) {
        import.copy(key, field, default)?;
    }
    import.limit(fields.get("Iterations"), 200)?;
    transform(&fields, import)?;
    if converges {
        import.set("escape-radius", NO_ESCAPE_RADIUS)?;
        import.approximate("the test for convergence");
    } else {
        bailout(&fields, import)?;
    }
    look::read(&fields, import)
}
