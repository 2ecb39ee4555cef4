//! A scene being put together from another program's file.

use super::field::{Field, Fields, ParseError, Parsed, printable};
use crate::error::quoted;
use crate::scene::{MAX_ITERATIONS, View, transform_text};
use crate::shading::{Curve, Palette};
use crate::{Error, OpenOptions, Scene};
use glam::DMat2;
use std::fmt::Display;

const MAX_SKIPPED_NAMED: usize = 12;
/// The transform that turns a picture upside down.
pub(super) const MIRROR: DMat2 = DMat2::from_cols_array(&[1.0, 0.0, 0.0, -1.0]);

/// Parts of the names by which programs change the formula or the view.
const SHAPE_WORDS: &str = "formula fractal hybrid phases opcode julia seed start power exponent skew stretch \
    transform flip mirror reflect invert invers rotat angle plane project perturbation zoom magn center centre shear";

/// Whether a setting of this name is likely to change the formula or the view.
pub(super) fn changes_shape(name: &str) -> bool {
    let name = name.to_lowercase();
    SHAPE_WORDS.split_whitespace().any(|word| name.contains(word))
}

/// How iteration counts map to the palette: the keys `transfer`, `count-origin`, `count-scale`, `density` and `offset`.
#[derive(Clone, Copy)]
pub(super) struct Cycle {
    pub transfer: &'static str,
    pub origin: u32,
    pub scale: f64,
    pub density: f64,
    pub offset: f64,
}

impl Cycle {
    /// One turn every `counts`, starting at the count `origin`.
    pub fn every(counts: f64, origin: u32) -> Self {
        Self { transfer: "linear", origin, scale: counts, density: 1.0, offset: 0.0 }
    }
}

pub(super) struct Import<'a> {
    pub scene: Scene,
    pub options: &'a OpenOptions,
    warnings: Vec<String>,
    skipped: Vec<String>,
    approximated: Vec<&'static str>,
}

impl<'a> Import<'a> {
    pub fn new(scene: Scene, options: &'a OpenOptions) -> Self {
        Self { scene, options, warnings: Vec::new(), skipped: Vec::new(), approximated: Vec::new() }
    }

    /// Sets a key to a value that no one line of the file gave.
    pub fn set(&mut self, key: &str, value: impl Display) -> Parsed<()> {
        self.scene.set(key, &value.to_string()).map_err(|error| ParseError::from(error.to_string()))
    }

    /// Sets a key to a value that was computed from `field`, whose line any error names.
    pub fn derive(&mut self, key: &str, value: impl Display, field: Field<'_>) -> Parsed<()> {
        let value = value.to_string();
        self.scene.set(key, &value).map_err(|error| match error {
            Error::Invalid { reason, .. } if value == field.text => field.error(reason),
            _ => field.error(error),
        })
    }

    /// Sets a key to the file's value for it, or to its program's `default`.
    pub fn copy(&mut self, key: &str, field: Option<Field<'_>>, default: &str) -> Parsed<()> {
        match field {
            Some(field) => self.derive(key, field.text, field),
            None => self.set(key, default),
        }
    }

    /// Sets the iteration limit, lowering it with a warning if it is above ours.
    pub fn limit(&mut self, field: Option<Field<'_>>, default: u32) -> Parsed<()> {
        let Some(field) = field else { return self.set("iterations", default) };
        if field.positive()? > MAX_ITERATIONS as f64 {
            self.warn(format!("the iteration limit {} is lowered to {MAX_ITERATIONS}", quoted(field.text)));
            return self.set("iterations", MAX_ITERATIONS);
        }
        self.derive("iterations", field.text, field)
    }

    /// Sets the escape radius; the formula must be set first. A radius outside our range is skipped, as it
    /// only shifts the colour bands, unless it is so small that points of the set escape.
    pub fn escape_radius(&mut self, radius: f64, field: Field<'_>) -> Parsed<()> {
        let formula = &self.scene.formula;
        if radius < 2.0 && !(formula.is_multibrot() && radius >= (1.0 / (formula.power - 1.0)).exp2()) {
            return Err(field.unsupported("a set that is cut by so small an escape radius"));
        }
        if self.set("escape-radius", radius).is_err() {
            self.skip(field.name);
        }
        Ok(())
    }

    /// Takes the picture's size from the two fields, each with its program's default.
    pub fn size(&mut self, fields: &Fields, [width, height]: [(&str, u32); 2]) -> Parsed<()> {
        let side = |(name, default)| fields.parse_or(name, default, |field| field.whole(u32::MAX));
        let size = format!("{}x{}", side(width)?, side(height)?);
        if self.set("size", &size).is_err() {
            self.warn(format!("the size {size} is outside the limits, and is skipped"));
        }
        Ok(())
    }

    /// The final picture's width over its height.
    pub fn aspect(&self) -> f64 {
        let (width, height) = self.options.size.unwrap_or(self.scene.size.into());
        f64::from(width) / f64::from(height)
    }

    /// Sets the view's transform; the formula and the rest of the view must be set first.
    pub fn transform(&mut self, matrix: DMat2, field: Field<'_>) -> Parsed<()> {
        if matrix == MIRROR && self.scene.formula.is_multibrot() {
            self.flip();
            return Ok(());
        }
        self.derive("transform", transform_text(matrix), field)
    }

    /// Mirrors a picture of z^p + c from top to bottom, for a program whose imaginary axis points down.
    /// Conjugating c conjugates every orbit, so the conjugate place shows just that.
    pub fn flip(&mut self) {
        let mut view = self.scene.view();
        view.centre.im = -view.centre.im;
        // Negating 0 would give −0.
        self.scene.set_view(View { rotate: 0.0 - view.rotate, ..view });
        if let Some(c) = &mut self.scene.formula.julia {
            c.im = -std::mem::take(&mut c.im);
        }
    }

    /// Sets a palette that is blended in sRGB, as nearly every program does it.
    pub fn palette(&mut self, curve: Curve, colours: &[[u8; 3]], places: Option<&[f32]>) -> Parsed<()> {
        self.set("palette", Palette::to_text(curve, colours, places))?;
        self.set("blend", "rgb")
    }

    pub fn cycle(&mut self, cycle: Cycle) -> Parsed<()> {
        self.set("transfer", cycle.transfer)?;
        self.set("count-origin", cycle.origin)?;
        self.set("count-scale", cycle.scale)?;
        self.set("count-turns", 1)?;
        self.set("density", cycle.density)?;
        self.set("offset", cycle.offset.rem_euclid(1.0))?;
        self.set("reverse", false)
    }

    pub fn interior(&mut self, [red, green, blue]: [u8; 3]) -> Parsed<()> {
        self.set("interior-colour", format_args!("#{red:02x}{green:02x}{blue:02x}"))
    }

    /// Shows the palette as the other programs do: in bands or smooth, with no outline and no lighting.
    pub fn plain_look(&mut self, is_banded: bool) -> Parsed<()> {
        if self.options.is_recoloured {
            Ok(())
        } else if is_banded {
            self.set("colouring", "escape-time")
        } else {
            self.set("colouring", "smooth")?;
            self.set("outline", 0)?;
            self.set("relief", 0)
        }
    }

    pub fn warn(&mut self, warning: impl Into<String>) {
        self.warnings.push(warning.into());
    }

    /// Notes a setting that affects only the look, and that is left out.
    pub fn skip(&mut self, name: &str) {
        let name = printable(name);
        if self.skipped.len() <= MAX_SKIPPED_NAMED && !self.skipped.contains(&name) {
            self.skipped.push(name);
        }
    }

    /// Notes a part of the look that is kept only roughly.
    pub fn approximate(&mut self, what: &'static str) {
        self.approximated.push(what);
    }

    /// Deals with a setting that is not known. It is refused if it may change the formula or the view,
    /// and otherwise skipped.
    pub fn pass_over(&mut self, field: Field<'_>) -> Parsed<()> {
        let is_plain_set = ["mandelbrot", "mandel", "mandelbrot set"].contains(&field.text.to_lowercase().as_str());
        let is_off = field.text.is_empty()
            || field.switch().is_ok_and(|is_on| !is_on)
            || field.number().is_ok_and(|it| it == 0.0);
        if !changes_shape(field.name) {
            self.skip(field.name);
        } else if !is_off && !is_plain_set {
            return Err(field.unsupported(format_args!("what this setting asks for, {}", quoted(field.text))));
        }
        Ok(())
    }

    /// The scene and the warnings, of which one names all that was approximated or skipped.
    pub fn finish(mut self) -> (Scene, Vec<String>) {
        if let Some(first_unnamed) = self.skipped.get_mut(MAX_SKIPPED_NAMED) {
            *first_unnamed = "and more".to_owned();
        }
        let lists = [("approximated", self.approximated.join(", ")), ("skipped", self.skipped.join(", "))];
        let clauses = lists.iter().filter(|(_, names)| !names.is_empty()).map(|(how, names)| format!("{how}: {names}"));
        let clauses = clauses.collect::<Vec<_>>().join("; and these are ");
        if !clauses.is_empty() {
            self.warn(format!("the look may differ, as these are {clauses}"));
        }
        (self.scene, self.warnings)
    }
}
