//! Fractint's frame: any parallelogram, drawn to fill a 4:3 screen.

use crate::io::field::{Field, Fields, Parsed};
use crate::io::import::Import;
use crate::number::{Decimal, DecimalComplex};
use glam::{DMat2, DVec2};
use num_complex::Complex64;

const SCREEN_ASPECT: f64 = 4.0 / 3.0;
/// Fractint itself treats a stretch of up to this fraction as rounding error, and removes it.
const MAX_STRETCH: f64 = 0.02;
/// In degrees. Less than this moves a corner by under a pixel, and is the rounding of `corners`.
const INVISIBLE_SKEW: f64 = 0.1;
/// Several times what Fractint can compute with. Exact arithmetic on longer corners and magnifications would be slow.
const MAX_DIGITS: usize = 10_000;

struct Frame {
    centre: DecimalComplex,
    zoom: Decimal,
    /// The direction of the bottom edge in the plane, in degrees.
    angle: f64,
    /// The width over the height.
    aspect: f64,
    /// How far the left edge leans along the bottom one, in degrees.
    skew: f64,
    is_mirrored: bool,
}

/// `x/y/magnification[/x magnification[/rotation[/skew]]]`
fn from_centre(field: Field<'_>) -> Parsed<Frame> {
    let parts: Vec<_> = field.parts('/').take(7).collect();
    let malformed = || field.is_not("x/y/magnification, with up to three numbers more");
    let [re, im, magnification, rest @ ..] = &parts[..] else { return Err(malformed()) };
    if rest.len() > 3 {
        return Err(malformed());
    }
    if magnification.text.len() > MAX_DIGITS {
        return Err(magnification.is_not(format_args!("within the limit of {MAX_DIGITS} digits")));
    }
    let optional = |index: usize| rest.get(index).map_or(Ok(0.0), |part| part.number());
    // An x magnification of 0 means that there is none.
    let given = optional(0)?;
    let across = if given == 0.0 { 1.0 } else { given };
    Ok(Frame {
        centre: DecimalComplex { re: re.decimal()?, im: im.decimal()? },
        zoom: magnification.decimal()? * 2,
        angle: if across < 0.0 { 180.0 } else { 0.0 } - optional(1)?,
        aspect: SCREEN_ASPECT / across.abs(),
        skew: optional(2)? * across.signum(),
        is_mirrored: across < 0.0,
    })
}

/// `left/right/bottom/top[/x/y]`, where the last two move the bottom left corner.
fn from_corners(field: Field<'_>) -> Parsed<Frame> {
    let number = |part: Field<'_>| match part.decimal()? {
        number if number.places() <= MAX_DIGITS && number.log2() < 64.0 => Ok(number),
        _ => Err(part.is_not(format_args!("near 0, and within the limit of {MAX_DIGITS} digits"))),
    };
    let numbers = field.parts('/').take(7).map(number).collect::<Parsed<Vec<_>>>()?;
    // With four numbers, the bottom left corner (x, y) is (left, bottom).
    let ([left, right, bottom, top, x, y] | [left @ x, right, bottom @ y, top]) = &numbers[..] else {
        return Err(field.is_not("four or six numbers"));
    };
    let point = |re: &Decimal, im: &Decimal| DecimalComplex { re: re.clone(), im: im.clone() };
    let [across, up] = [point(right, bottom), point(left, top)].map(|corner| corner.offset_from(&point(x, y)));
    // The left edge, with the bottom edge as the unit.
    let side = (up / across).to_complex();
    if across.mantissa == Complex64::ZERO || !(1e-6..1e6).contains(&side.im.abs()) {
        return Err(field.error("they lie on one line"));
    }
    Ok(Frame {
        centre: DecimalComplex { re: left.midpoint(right), im: bottom.midpoint(top) },
        zoom: Decimal::from_log2(2.0 - across.log2() - side.im.abs().log2()),
        angle: (across.mantissa.arg().to_degrees() * 1e9).round() / 1e9,
        aspect: 1.0 / side.im.abs(),
        skew: side.re.atan2(side.im.abs()).to_degrees(),
        is_mirrored: side.im < 0.0,
    })
}

/// The shape that Fractint draws in: the screen's, unless `viewwindows=reduction/height over width/…` gives one.
fn window_aspect(fields: &Fields) -> Parsed<f64> {
    let given =
        fields.get("viewwindows").and_then(|field| field.parts('/').nth(1)).filter(|part| !part.text.is_empty());
    let height_over_width = match given {
        Some(part) => part.number()?,
        None => 0.0,
    };
    Ok(if height_over_width > 0.0 { height_over_width.recip() } else { SCREEN_ASPECT })
}

/// What is left of a frame once its centre, zoom and rotation are set.
pub(super) struct Transform<'a> {
    pub matrix: DMat2,
    pub field: Field<'a>,
}

/// `home` is the `corners` of an entry that has no frame.
pub(super) fn read<'a>(fields: &'a Fields, home: &'a str, import: &mut Import<'_>) -> Parsed<Transform<'a>> {
    let is_corners = |field: &Field<'_>| field.name.eq_ignore_ascii_case("corners");
    let given = fields.iter().rfind(|field| is_corners(field) || field.name.eq_ignore_ascii_case("center-mag"));
    let field = given.unwrap_or(Field { line: 1, name: "corners", text: home });
    let frame = if is_corners(&field) { from_corners(field)? } else { from_centre(field)? };
    // A frame of another shape is not stretched in a picture of that shape.
    let window = window_aspect(fields)?;
    let height = import.scene.size.y;
    let fits = |aspect: f64| (aspect / frame.aspect - 1.0).abs() <= MAX_STRETCH;
    let suits_given_size = import.options.size.is_some() && fits(import.aspect());
    if !suits_given_size {
        import.derive("size", format_args!("{}x{height}", (window * f64::from(height)).round()), field)?;
    }
    import.derive("re", frame.centre.re, field)?;
    import.derive("im", frame.centre.im, field)?;
    import.derive("zoom", frame.zoom, field)?;
    import.derive("rotate", frame.angle + 0.0, field)?;
    let stretch = if suits_given_size || fits(window) { 1.0 } else { frame.aspect / window };
    let lean = if frame.skew.abs() > INVISIBLE_SKEW { frame.skew.to_radians().tan() } else { 0.0 };
    let left_edge = DVec2::new(lean, if frame.is_mirrored { -1.0 } else { 1.0 });
    Ok(Transform { matrix: DMat2::from_cols(DVec2::new(stretch, 0.0), left_edge), field })
}
