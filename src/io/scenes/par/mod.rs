//! An entry of Fractint's `.par`.

mod colours;
mod frame;
mod types;

use super::recurrence::plus;
use crate::error::quoted;
use crate::io::entries::Entry;
use crate::io::field::{Field, Fields, ParseError, Parsed};
use crate::io::import::Import;
use crate::number::{Decimal, DecimalComplex};
use crate::scene::View;
use glam::{DMat2, DVec2};
use std::path::Path;
use types::Type;

/// The keys that are read, and those that affect only how the picture is computed.
const UNDERSTOOD: &str = "type params corners center-mag viewwindows maxiter bailout colors map inside outside decomp logmap \
    logmode invert initorbit symmetry 3d reset passes float periodicity bfdigits mathtolerance aspectdrift sound video \
    batch savename overwrite cyclerange cyclelimit textcolors showdot showorbit orbitdelay rseed function formulafile formulaname ismand";
/// Keys that sound as if they changed the shape, but belong to its 3D transforms or to its saving.
const LOOK_KEYS: &str = "rotation transparent";
/// Settings that change nothing.
const NEUTRAL: [(&str, &str); 4] =
    [("bailoutest", "mod"), ("fillcolor", "normal"), ("biomorph", "-1"), ("finattract", "no")];

/// The point that `invert=radius[/x/y]` shows at the pixel c. The view must be set first.
fn inversion(field: Field<'_>, import: &Import<'_>) -> Parsed<Option<String>> {
    let parts: Vec<_> = field.parts('/').take(4).collect();
    let view = import.scene.view();
    let (radius, centre) = match parts[..] {
        [radius, ..] if radius.number()? == 0.0 => return Ok(None),
        [radius, re, im] => (radius, DecimalComplex { re: re.decimal()?, im: im.decimal()? }),
        // A part of the centre within a hundredth of the frame of an axis is put on it.
        [radius] => {
            let pixel = view.pixel_log2().exp2();
            let rounded = |part: Decimal, pixels: u32| {
                if part.log2().exp2() < pixel * f64::from(pixels) / 100.0 { Decimal::default() } else { part }
            };
            (
                radius,
                DecimalComplex { re: rounded(view.centre.re, view.size.x), im: rounded(view.centre.im, view.size.y) },
            )
        }
        _ => return Err(field.is_not("a radius, or radius/x/y")),
    };
    let opposite = DecimalComplex { re: -centre.re.clone(), im: -centre.im.clone() };
    // Despite its name, the radius is not squared.
    Ok(Some(plus(&format!("{}/conj({})", radius.decimal()?, plus("c", &opposite)), &centre)))
}

/// Whether any orbit in view may start beyond the escape radius.
fn may_start_outside(kind: &Type<'_>, transform: DMat2, import: &Import<'_>) -> bool {
    let view = View { transform, ..import.scene.view() };
    let corners = [(1.0, 1.0), (1.0, -1.0), (-1.0, 1.0), (-1.0, -1.0)].map(DVec2::from);
    let is_outside =
        |corner: &DVec2| view.point_at(corner * view.size.as_dvec2() / 2.0).to_complex().norm() > kind.escape_radius;
    kind.recurrence.start != "c" || corners.iter().any(is_outside)
}

/// Whether forcing a symmetry leaves the picture as it is.
fn has_symmetry(name: &str, import: &Import<'_>) -> bool {
    let formula = &import.scene.formula;
    let about_real_axis = formula.julia.as_ref().is_none_or(|c| c.im == Default::default());
    let about_origin = formula.power % 2.0 == if formula.julia.is_some() { 0.0 } else { 1.0 };
    match name {
        "none" => true,
        "xaxis" => about_real_axis,
        "origin" => about_origin,
        "yaxis" | "xyaxis" => about_real_axis && about_origin,
        _ => false,
    }
}

/// Whether a word could be the rest of a list of numbers that was wrapped onto a new line.
fn looks_like_numbers(word: &str) -> bool {
    word.contains(|character: char| character.is_ascii_digit())
        && word.chars().all(|character| "0123456789+-./e".contains(character))
}

/// Refuses what would change the shape, and notes what would change only the look.
fn check_others(fields: &Fields, import: &mut Import<'_>) -> Parsed<()> {
    for field in fields.iter() {
        let [name, value] = [field.name, field.text].map(str::to_ascii_lowercase);
        match name.as_str() {
            "3d" if !value.starts_with('n') => return Err(field.unsupported("3D transforms")),
            // It is mostly given to save time, and for other formulas we cannot tell if it is true.
            "symmetry" if value != "none" && !import.scene.formula.is_multibrot() => import.skip(field.name),
            "symmetry" if !has_symmetry(&value, import) => {
                return Err(field.unsupported("a symmetry that the set does not have"));
            }
            name if UNDERSTOOD.split_whitespace().any(|known| known == name) || NEUTRAL.contains(&(name, &value)) => {}
            name if looks_like_numbers(name) => {
                let cause = format!("{} belongs to no key; a line that goes on must end with \\", quoted(name));
                return Err(ParseError::at(field.line, cause));
            }
            name if LOOK_KEYS.split_whitespace().any(|known| known == name) => import.skip(field.name),
            _ => import.pass_over(field)?,
        }
    }
    Ok(())
}

/// `folder` is where the maps that the entry names are looked for.
pub(super) fn read(entry: &Entry<'_>, folder: &Path, import: &mut Import<'_>) -> Parsed<()> {
    let fields = entry.fields()?;
    let mut kind = types::read(&fields, import)?;
    let frame = frame::read(&fields, kind.home, import)?;
    if let Some(map) = fields.parse_or("invert", None, |field| inversion(field, import))? {
        kind.recurrence = kind.recurrence.on_plane(&map);
    }
    // Fractint never tests an orbit's first point, and we do, so ours start at its second.
    if kind.has_returns && may_start_outside(&kind, frame.matrix, import) {
        (kind.recurrence, kind.count_lead) = (kind.recurrence.one_step_on(), kind.count_lead - 1);
    }
    kind.recurrence.clone().apply(kind.field, import)?;
    check_others(&fields, import)?;
    import.transform(frame.matrix, frame.field)?;
    import.limit(fields.get("maxiter"), 150)?;
    // In other formulas than z^p + c the radius may decide the shape.
    let is_plain = import.scene.formula.is_multibrot() && kind.escape_radius == 2.0;
    if let Some(field) = fields.get("bailout").or(Some(kind.field).filter(|_| !is_plain)) {
        import.escape_radius(kind.escape_radius, field)?;
    }
    colours::read(&fields, &kind, folder, import)
}
