//! A scene as keys with text values. Flags, files and the window all set it through here, so it is validated once.

use super::formula_keys::{self, FORMULA_KEYS};
use super::found::bears_on_auto;
use super::overlays::{MAX_LABELS, MAX_LEVEL, MAX_ORBIT_STEPS};
use super::transform::{self, transform_text};
use super::values::{
    Parsed, choice, coordinate, count, degrees, histogram, is_none, list, long_count, number, or_auto, point, size,
    zoom,
};
use super::{MAX_ITERATIONS, MAX_SAMPLES, Overlays, Projection, Scene, custom};
use crate::error::unknown;
use crate::formula::NAMED;
use crate::names::is_spelling_of;
use crate::number::Angle;
use crate::shading::{Custom, INTERIORS, PARAMETERS, PATTERNS, Palette, Parameter, parse_colour};
use crate::{Error, Result};
use glam::DMat2;

/// Its square must fit an f32.
const MAX_ESCAPE_RADIUS: f64 = 1e15;

/// The keys other than colouring parameters: name, the form of its value, and help.
pub(crate) const KEYS: &[(&str, &str, &str)] = &[
    ("re", "DECIMAL", "The real part of the centre, of any length"),
    ("im", "DECIMAL", "The imaginary part of the centre"),
    ("zoom", "DECIMAL", "At zoom 1 the picture is 4 units high; up to 1e100000"),
    ("rotate", "DEGREES", "Turn the view anticlockwise, and so the picture clockwise"),
    (
        "transform",
        "A,B,C,D|auto",
        "A matrix, by rows, that stretches, shears or mirrors the view; auto undoes its skew",
    ),
    (
        "projection",
        "NAME",
        "flat; exponential, a strip of rings round the centre; inverse; or cusp, which straightens one",
    ),
    ("pole", "RE,IM|auto", "The point that inverse and cusp send to infinity; auto is the centre"),
    ("let", "NAME=RE,IM", "Define a constant for the formula; may be given many times"),
    ("formula", "NAME|TEXT", "The step: see `list formulas`, or an expression in z and c such as 'z^3 - z + c'"),
    ("power", "P", "The formula's p, as in z^p + c: any real number above 1 or below 0"),
    ("start", "TEXT|auto", "The orbit's first point, as an expression in c; auto is the named formula's, or 0"),
    ("converge", "E|none|auto", "Also end an orbit once a step moves it by less than this"),
    ("julia", "RE,IM", "Draw the Julia set of this c; `none` is the Mandelbrot set"),
    ("iterations", "N|auto", "The iteration limit, up to 1e15; auto raises it until the picture stops changing"),
    ("escape-radius", "R|auto", "From 2 to 1e15; auto suits the colouring"),
    ("size", "WxH", "The picture's size in pixels, or a name such as 1080p or 4k"),
    ("samples", "N|auto", "Samples a pixel, up to 256; auto adds them only where they show"),
    ("colouring", "NAME|FILE.wgsl", "How the outside is coloured: see `list colourings`; or a colouring of your own"),
    ("parameter", "NAME=VALUE", "Set a parameter that your own colouring declares; may be repeated"),
    ("interior", "NAME", "How the inside is coloured: see `list interiors`"),
    ("palette", "NAME|FILE", "See `list palettes`; or another program's palette file; or '#001,#fa0,white'"),
    ("texture", "NAME|FILE", "For the texture colouring: rings, checks, weave, or a PNG or JPEG file"),
    ("histogram", "COUNTS|auto", "For the histogram colouring: rising counts, with equal areas between them"),
    ("rays", "ANGLES|none", "Draw external rays, as in '1/7,2/7,.001(010)'"),
    ("equipotentials", "LEVELS|none", "Draw the curves where the potential is 2^-level, as in '2,4,6.5'"),
    ("labels", "N|none", "Write their periods on up to N components in view, the lowest first"),
    ("orbit", "RE,IM|none", "Draw the orbit of this point"),
    ("orbit-steps", "N", "How many steps of that orbit are drawn"),
    ("overlay-colour", "COLOUR", "The colour of rays, equipotentials, labels and the orbit"),
];

/// Every key. The colouring parameters come last, so that they override a palette file's.
pub(crate) fn all_keys() -> impl Iterator<Item = &'static str> {
    KEYS.iter().map(|(key, ..)| *key).chain(PARAMETERS.iter().map(|parameter| parameter.key))
}

/// The key that `typed` is a spelling of.
pub(crate) fn key_named(typed: &str) -> Option<&'static str> {
    all_keys().find(|key| *key == typed).or_else(|| all_keys().find(|key| is_spelling_of(typed, key)))
}

impl Scene {
    /// Sets one key, named as its flag without the dashes. On an error the scene is unchanged.
    ///
    /// A [picture's scene](crate::Picture::scene) holds the values that `auto` found. They return to `auto`
    /// when a key that they depend on changes, such as the zoom.
    pub fn set(&mut self, key: &str, value: &str) -> Result<()> {
        let invalid = |reason: String| Error::invalid(key, reason);
        let remedy = "`mandelscope render --help` lists the keys";
        let key = key_named(key).ok_or_else(|| invalid(unknown("key", key, all_keys(), remedy)))?;
        let earlier = (!self.found.is_empty() && bears_on_auto(key)).then(|| self.get(key));
        // Blank lines at the start of code count towards its line numbers.
        let is_code = key == "colouring" && Custom::is_code(value);
        self.assign(key, if is_code { value } else { value.trim() }).map_err(invalid)?;
        self.found.remove(key);
        if earlier.is_some_and(|earlier| earlier != self.get(key)) {
            self.forget_found();
        }
        Ok(())
    }

    /// The scene with one key [`set`](Self::set).
    pub fn with(mut self, key: &str, value: &str) -> Result<Self> {
        self.set(key, value)?;
        Ok(self)
    }

    fn assign(&mut self, key: &str, text: &str) -> Parsed<()> {
        match key {
            "re" => {
                self.re = Some(coordinate(text)?);
                // A centre that is given by its real part alone lies on the axis.
                self.im.get_or_insert_default();
            }
            "im" => self.im = Some(coordinate(text)?),
            "zoom" => self.zoom = Some(zoom(text)?),
            "rotate" => self.rotate = degrees(text)?,
            "transform" => self.transform = or_auto(text, transform::parse)?,
            "projection" => {
                let remedy = "give flat, exponential, inverse or cusp";
                self.projection = *choice("projection", text, &Projection::ALL, Projection::name, remedy)?;
            }
            "pole" => self.pole = or_auto(text, point)?.flatten().map(Box::new),
            _ if FORMULA_KEYS.contains(&key) => {
                let formula = formula_keys::with_key(&self.formula, key, text)?;
                self.style.follow_formula(&self.formula, &formula);
                self.formula = formula;
            }
            "julia" => self.formula.julia = point(text)?,
            "iterations" => self.iterations = or_auto(text, |text| long_count(text, MAX_ITERATIONS))?,
            "escape-radius" => {
                let accept = |radius: f64| (2.0..=MAX_ESCAPE_RADIUS).contains(&radius);
                self.escape_radius = or_auto(text, |text| number(text, accept, "auto or a number from 2 to 1e15"))?;
            }
            "size" => self.size = size(text)?,
            "samples" => self.samples = or_auto(text, |text| count(text, MAX_SAMPLES))?,
            "colouring" => self.style.set_colouring(custom::colouring(text)?),
            "parameter" => self.style.assign_declared(text)?,
            "interior" => {
                let remedy = "see `mandelscope list interiors`";
                self.style.interior = choice("interior", text, INTERIORS, |mode| mode.name, remedy)?;
            }
            "palette" => self.style.palette = or_auto(text, Palette::parse)?,
            "texture" => {
                let pattern = PATTERNS.iter().find(|pattern| is_spelling_of(text, pattern));
                self.style.texture = or_auto(pattern.unwrap_or(&text), |text| Ok(text.to_owned()))?;
            }
            "histogram" => self.style.histogram = or_auto(text, histogram)?,
            "rays" => self.overlays.rays = list(text, Angle::parse)?,
            "equipotentials" => {
                let accept = |level: f64| (0.0..=MAX_LEVEL).contains(&level);
                let wanted = format!("a level from 0 to the limit of {MAX_LEVEL}");
                self.overlays.equipotentials = list(text, |text| number(text, accept, &wanted))?;
            }
            "labels" => self.overlays.labels = if is_none(text) { 0 } else { count(text, MAX_LABELS)? },
            "orbit" => self.overlays.orbit = point(text)?,
            "orbit-steps" => self.overlays.orbit_steps = count(text, MAX_ORBIT_STEPS)?,
            "overlay-colour" => self.overlays.colour = parse_colour(text, "white or #fa0")?,
            _ => {
                let parameter = Parameter::named(key).ok_or("it is no key")?;
                match or_auto(text, |text| parameter.parse(text))? {
                    Some(value) => self.style.values.insert(parameter.key, value),
                    None => self.style.values.remove(parameter.key),
                };
            }
        }
        Ok(())
    }

    /// The value in force for a key, in a form that [`set`](Self::set) accepts.
    /// `None` if there is no such key.
    pub fn get(&self, key: &str) -> Option<String> {
        let or_auto = |value: Option<u64>| value.map_or("auto".to_owned(), |value| value.to_string());
        let key = key_named(key)?;
        Some(match key {
            "re" => self.view().centre.re.to_string(),
            "im" => self.view().centre.im.to_string(),
            "zoom" => self.view().zoom.to_string(),
            "rotate" => self.rotate.to_string(),
            "transform" => self.transform.map_or("auto".to_owned(), transform_text),
            "projection" => self.projection.name().to_owned(),
            "pole" => self.pole.as_ref().map_or("auto".to_owned(), |pole| format!("{},{}", pole.re, pole.im)),
            _ if FORMULA_KEYS.contains(&key) => formula_keys::value_of(self.formula.source(), key),
            "julia" => self.formula.julia.as_ref().map_or("none".to_owned(), |c| format!("{},{}", c.re, c.im)),
            "iterations" => or_auto(self.iterations),
            "escape-radius" => self.escape_radius().to_string(),
            "size" => format!("{}x{}", self.size.x, self.size.y),
            "samples" => or_auto(self.samples.map(u64::from)),
            "colouring" => {
                let colouring = &self.style.colouring;
                colouring.custom().map_or_else(|| colouring.name.to_owned(), |custom| custom.to_value())
            }
            "parameter" => self.style.declared_text(|_| true),
            "interior" => self.style.interior.name.to_owned(),
            "palette" => self.style.palette().text,
            "histogram" => self
                .style
                .histogram
                .as_ref()
                .map_or("auto".to_owned(), |counts| counts.iter().map(f64::to_string).collect::<Vec<_>>().join(",")),
            "texture" => self.style.texture().to_owned(),
            _ => return self.overlays.get(key).or_else(|| Some(Parameter::named(key)?.format(self.style.value(key)))),
        })
    }

    /// Every key that bears on the picture, with the value in force.
    pub fn entries(&self) -> Vec<(&'static str, String)> {
        let keys = KEYS.iter().map(|(key, ..)| *key).filter(|key| match *key {
            "texture" => self.style.colouring.reads_texture(),
            "parameter" => !self.style.declared().is_empty(),
            _ => self.is_worth_listing(key),
        });
        self.with_values(keys.chain(self.style.parameters_in_use().map(|parameter| parameter.key)))
    }

    /// The entries that a file keeps. What merely follows the colouring is left out, so that it
    /// follows the next one too.
    pub(crate) fn stored_entries(&self) -> Vec<(&'static str, String)> {
        let keys = KEYS.iter().map(|(key, ..)| *key).filter(|key| match *key {
            "power" => self.formula.source().power.is_some() || !self.is_worth_listing("formula"),
            "escape-radius" => self.escape_radius.is_some(),
            "palette" => self.style.palette.is_some(),
            "texture" => self.style.texture.is_some(),
            "parameter" => false,
            _ => self.is_worth_listing(key),
        });
        let mut entries = self.with_values(keys.chain(self.style.values.keys().copied()));
        let declared = &self.style.declared_values;
        if !declared.is_empty() {
            entries.push(("parameter", self.style.declared_text(|name| declared.contains_key(name))));
        }
        entries
    }

    /// Most scenes have none of these, and say nothing of them.
    fn is_worth_listing(&self, key: &str) -> bool {
        match key {
            "let" => !self.formula.source().constants.is_empty(),
            "formula" => self.formula.source().text != NAMED[0].name,
            "start" => self.formula.source().start.is_some(),
            "converge" => self.formula.source().converge.is_some(),
            "julia" => self.formula.julia.is_some(),
            "projection" => self.projection != Projection::Flat,
            "pole" => self.pole.is_some(),
            "transform" => self.transform != Some(DMat2::IDENTITY) || self.was_found(key),
            "histogram" => self.style.histogram.is_some(),
            _ => self.overlays.get(key).is_none_or(|value| Some(value) != Overlays::default().get(key)),
        }
    }

    fn with_values(&self, keys: impl Iterator<Item = &'static str>) -> Vec<(&'static str, String)> {
        keys.filter_map(|key| Some((key, self.get(key)?))).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::shading::{COLOURINGS, PALETTES};

    #[test]
    fn every_key_accepts_its_own_value() {
        for key in all_keys() {
            let value = Scene::default().get(key).unwrap();
            assert_eq!(Scene::default().with(key, &value).unwrap().get(key).unwrap(), value);
        }
    }

    #[test]
    fn the_registry_names_only_what_exists() {
        for colouring in COLOURINGS {
            assert!(PALETTES.iter().any(|palette| palette.name == colouring.palette), "{}", colouring.name);
            for key in colouring.parameters.iter().chain(colouring.defaults.iter().map(|(key, _)| key)) {
                assert!(Parameter::named(key).is_some(), "{}: {key}", colouring.name);
            }
        }
    }

    #[test]
    fn a_colouring_picks_the_radius_only_if_none_was_given() {
        let radius = |scene: Scene| scene.with("colouring", "binary").unwrap().escape_radius();
        assert_eq!(radius(Scene::default()), 25.0);
        assert_eq!(radius(Scene::default().with("escape-radius", "625").unwrap()), 625.0);
    }

    #[test]
    fn a_formula_brings_its_colouring_unless_another_was_chosen() {
        let after = |keys: &str| Scene::from_toml(&format!("version = 2\n{keys}")).unwrap().get("colouring").unwrap();
        assert_eq!(after("formula = 'newton'\npower = 5"), "roots");
        assert_eq!(after("colouring = 'smooth'\nformula = 'nova'"), "smooth");
        assert_eq!(after("formula = 'magnet-1'"), "smooth");
        for (chosen, then) in [("roots", "smooth"), ("grid", "grid")] {
            let newton = Scene::default().with("formula", "newton").unwrap().with("colouring", chosen).unwrap();
            assert_eq!(newton.with("formula", "celtic").unwrap().get("colouring").unwrap(), then);
        }
    }

    #[test]
    fn a_refused_value_changes_nothing() {
        let mut scene = Scene::default();
        for (key, value) in
            [("julia", "0.1,x"), ("size", "10x0"), ("zoom", "-1"), ("rotate", "inf"), ("sectors", "2.5")]
        {
            assert!(scene.set(key, value).is_err(), "{key}={value}");
        }
        assert_eq!(scene, Scene::default());
    }
}
