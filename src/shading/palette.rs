//! Palettes: cyclic gradients through anchor colours, which are blended in Oklab or in sRGB.

use super::css::{list_items, parse_colour};
use super::paint::{PALETTE_SIZE, decode_srgb};
use super::{Parameters, choice};
use crate::error::{quoted, unknown};
use crate::names::is_spelling_of;
use crate::number::spelling::plain_number;
use csscolorparser::Color;
use glam::Vec3;
use std::f32::consts::PI;

pub(crate) const MAX_ANCHORS: usize = 8192;
/// Anchors closer than this many turns make a hard edge.
const MIN_WIDTH: f32 = 1e-6;

/// A built-in palette.
pub(crate) struct BuiltIn {
    pub name: &'static str,
    pub summary: &'static str,
    /// A ramp is run there and back to close the ring.
    is_ramp: bool,
    anchors: &'static str,
}

const fn ring(name: &'static str, anchors: &'static str, summary: &'static str) -> BuiltIn {
    BuiltIn { name, summary, is_ramp: false, anchors }
}

const fn ramp(name: &'static str, anchors: &'static str, summary: &'static str) -> BuiltIn {
    BuiltIn { name, summary, is_ramp: true, anchors }
}

/// Except for the hue circles, each starts dark and is brightest halfway round.
#[rustfmt::skip]
pub(crate) static PALETTES: &[BuiltIn] = &[
    ring("ember", "#070b24,#12306b,#1f74a8,#86cbd6,#fdf6e0,#fbbd45,#dd5a1c,#641632", "Night blue through ivory to embers"),
    ring("classic", "#000764,#1046a8,#5fa8e6,#edffff,#ffaa00,#3a1500", "The familiar blue, white and gold"),
    ring("sunset", "#1a1040,#5b2a86,#c23c7a,#f7794b,#ffe29a,#7fc6bc,#2f7ea1,#1d3a70", "Violet, rose, gold and teal"),
    ring("aurora", "#050f1f,#0b3c5d,#0f8a7d,#62dc8e,#f1ffd9,#d99ae6,#7a45b8,#27165c", "Green and violet on a night sky"),
    ring("ocean", "#03122b,#08407a,#0f87b0,#5fd3d0,#f2fbf4,#9cc3d5,#47709e,#182f5c", "Deep water to foam"),
    ring("forest", "#0b1a10,#1d4a2a,#4f8a3a,#b3c95c,#f7f1cf,#cf9f58,#84512a,#35210f", "Leaves, straw and bark"),
    ring("orchid", "#16061f,#4a1263,#9b2d96,#ee7fb7,#fff0f2,#a9b6f5,#5560c9,#221e6b", "Magenta and periwinkle"),
    ring("rainbow", "#4059e0,#1aa3e8,#19c9a6,#86d93a,#f7dc2a,#fa8c28,#ec3f5f,#a93fd1", "The hue circle"),
    ring("candy", "#3d5a98,#2bb3c0,#f6e27f,#f49b4a,#e8566c,#9459b5", "Six distinct, friendly hues"),
    ring("pastel", "#b7cdf2,#b4e6e4,#cdeec0,#fbf3bf,#fcd5b5,#f7bfd0,#d9c2f0", "A pale hue circle, for line drawings"),
    ramp("fire", "#000000,#4d0a0a,#b3200a,#f2700d,#ffcc3d,#fffbe6", "Black body heat"),
    ramp("ice", "#02040f,#10265c,#2a66ad,#6fb7dd,#cdeef5,#ffffff", "Midnight to frost"),
    ramp("electric", "#02010a,#150d4d,#2f35c4,#1f9cf0,#8ff0f5,#ffffff", "A blue discharge"),
    ramp("copper", "#140a06,#5c2e1a,#ad6438,#e3a66b,#fbe8c8", "Warm metal"),
    ramp("sepia", "#1f1611,#65503c,#b39b78,#faf1de", "Ink on old paper"),
    ramp("greyscale", "#000000,#777777,#ffffff", "Black to white; colour-blind-safe"),
    ramp("viridis", "#440154,#3b528b,#21918c,#5ec962,#fde725", "Evenly brightening; colour-blind-safe"),
    ramp("magma", "#000004,#3b0f70,#8c2981,#de4968,#fe9f6d,#fcfdbf", "Evenly brightening; colour-blind-safe"),
    ramp("cividis", "#00224e,#434e6c,#7d7c78,#bcae6c,#fee838", "Blue to yellow; colour-blind-safe"),
];

/// How one colour of a palette passes into the next.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Curve {
    /// Straight blends leave a visible crease at each anchor; a monotone cubic has none and never overshoots.
    Cubic,
    CatmullRom,
    Cosine,
    Straight,
    Steps,
}

const CURVES: [(&str, Curve); 5] = [
    ("cubic", Curve::Cubic),
    ("catmull-rom", Curve::CatmullRom),
    ("cosine", Curve::Cosine),
    ("straight", Curve::Straight),
    ("steps", Curve::Steps),
];

/// Colours round a ring.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Palette {
    /// The name or list that it was made from.
    pub text: String,
    /// In sRGB.
    pub anchors: Vec<[u8; 3]>,
    /// Where the anchors are, in turns, unless they are evenly spaced. Two at one position make a hard edge.
    pub positions: Option<Vec<f32>>,
    pub curve: Curve,
    /// Where the palette ends, in turns, for the colourings that use it as a ramp and do not cycle.
    pub ramp_end: f32,
}

fn parse_anchor(text: &str) -> Result<[u8; 3], String> {
    parse_colour(text, "#fa0 or white")
}

fn parse_positions(list: &str) -> Result<Vec<f32>, String> {
    let mut positions = Vec::new();
    for item in list_items(list) {
        let previous = positions.last().copied().unwrap_or(0.0);
        let position = item.split_once('@').and_then(|(_, number)| plain_number(number).parse().ok());
        let Some(position) = position.filter(|position| (previous..=1.0).contains(position)) else {
            let item = quoted(item.trim());
            return Err(format!("{item} needs a place from {previous} to 1, as each colour has in 'black@0,red@0.2'"));
        };
        positions.push(position);
    }
    Ok(positions)
}

/// The harmonic mean of two slopes, or 0 where their signs differ. A cubic with such tangents never overshoots.
fn monotone_tangent(a: Vec3, b: Vec3) -> Vec3 {
    Vec3::select((a * b).cmpgt(Vec3::ZERO), 2.0 * a * b / (a + b), Vec3::ZERO)
}

impl Palette {
    /// A built-in name, or `[CURVE:]COLOUR[@PLACE],…` with two or more colours.
    pub fn parse(text: &str) -> Result<Self, String> {
        if let Some(built_in) = PALETTES.iter().find(|palette| is_spelling_of(text, palette.name)) {
            return Ok(built_in.palette());
        }
        if list_items(text).nth(1).is_none() {
            let remedy = "see `mandelscope list palettes`, or give colours as in '#001,#fa0,white'";
            return Err(unknown("palette", text, PALETTES.iter().map(|palette| palette.name), remedy));
        }
        let (name, list) = text.split_once(':').unwrap_or((CURVES[0].0, text));
        let names = CURVES.map(|(name, _)| name);
        let no_curve = || unknown("curve", name, names, &format!("the curves are {}", names.join(", ")));
        let (_, curve) = CURVES.into_iter().find(|(known, _)| is_spelling_of(name, known)).ok_or_else(no_curve)?;
        if list_items(list).count() > MAX_ANCHORS {
            return Err(format!("past the limit of {MAX_ANCHORS} colours"));
        }
        let colours =
            list_items(list).map(|item| parse_anchor(item.split_once('@').map_or(item, |(colour, _)| colour)));
        let anchors = colours.collect::<Result<Vec<_>, _>>()?;
        let positions = list.contains('@').then(|| parse_positions(list)).transpose()?;
        let mut palette = Self { text: text.to_owned(), anchors, positions, curve, ramp_end: 0.0 };
        // A whole turn would be the first colour again.
        palette.ramp_end = palette.position(palette.anchors.len() as isize - 1).min(1.0 - 1.0 / PALETTE_SIZE as f32);
        Ok(palette)
    }

    /// The text from which [`Self::parse`] would make such a palette.
    pub fn to_text(curve: Curve, anchors: &[[u8; 3]], positions: Option<&[f32]>) -> String {
        let item = |(index, [red, green, blue]): (usize, &[u8; 3])| {
            let position = positions.map(|positions| format!("@{}", positions[index])).unwrap_or_default();
            format!("#{red:02x}{green:02x}{blue:02x}{position}")
        };
        let prefix = CURVES[1..].iter().find(|(_, known)| *known == curve).map(|(name, _)| format!("{name}:"));
        // A list needs a comma, so a lone colour is given twice.
        let items = anchors.iter().enumerate().cycle().take(anchors.len().max(2));
        prefix.unwrap_or_default() + &items.map(item).collect::<Vec<_>>().join(",")
    }

    /// Where an anchor is, in turns. `index` may go on round the ring in either direction.
    pub fn position(&self, index: isize) -> f32 {
        let count = self.anchors.len() as isize;
        match &self.positions {
            Some(positions) => positions[index.rem_euclid(count) as usize] + index.div_euclid(count) as f32,
            None => index as f32 / count as f32,
        }
    }

    /// The colour `turn` of the way round, in linear RGB.
    pub fn colour_at(&self, turn: f32, in_rgb: bool) -> Vec3 {
        // The remainder of a tiny negative number rounds to 1.
        let turn = turn.rem_euclid(1.0).fract();
        let index = match &self.positions {
            Some(positions) => positions.partition_point(|position| *position <= turn) as isize - 1,
            None => (turn * self.anchors.len() as f32) as isize,
        };
        let [before, start, end, after] = [-1, 0, 1, 2].map(|step| {
            let [red, green, blue] = self.anchors[(index + step).rem_euclid(self.anchors.len() as isize) as usize];
            let colour = Color::from_rgba8(red, green, blue, 255);
            Vec3::from_slice(&if in_rgb { colour.to_array() } else { colour.to_oklaba() })
        });
        let width = |step: isize| self.position(index + step + 1) - self.position(index + step);
        let rise = end - start;
        let t = (turn - self.position(index)) / width(0).max(MIN_WIDTH);
        // A neighbouring segment's rise, scaled to this one's width. One beyond a hard edge is ignored.
        let neighbour_rise =
            |step, its_rise: Vec3| if width(step) < MIN_WIDTH { rise } else { its_rise * (width(0) / width(step)) };
        // A cubic Hermite segment, whose `tangent` at each end is made from the rises on either side of it.
        let cubic = |tangent: fn(Vec3, Vec3) -> Vec3| {
            let leaving = tangent(neighbour_rise(-1, start - before), rise) - rise;
            let arriving = tangent(neighbour_rise(1, after - end), rise) - rise;
            start + rise * t + (leaving * (1.0 - t) - arriving * t) * t * (1.0 - t)
        };
        let blended = match self.curve {
            Curve::Cubic => cubic(monotone_tangent),
            Curve::CatmullRom => cubic(Vec3::midpoint),
            Curve::Cosine => start + rise * (0.5 - 0.5 * (PI * t).cos()),
            Curve::Straight => start + rise * t,
            Curve::Steps => start,
        };
        let srgb = if in_rgb {
            blended
        } else {
            Vec3::from_slice(&Color::from_oklaba(blended.x, blended.y, blended.z, 1.0).to_array())
        };
        decode_srgb(srgb.clamp(Vec3::ZERO, Vec3::ONE))
    }

    /// The colours at `count` even steps round it, reversed and blended as `parameters` say.
    pub fn samples(&self, parameters: &Parameters, count: usize) -> impl Iterator<Item = Vec3> {
        (0..count).map(move |index| {
            let turn = index as f32 / count as f32;
            let turn = if parameters.reverse == 0.0 { turn } else { self.ramp_end - turn };
            self.colour_at(turn, parameters.blend == choice::BLEND_RGB)
        })
    }
}

impl BuiltIn {
    pub fn palette(&self) -> Palette {
        let anchors = self.anchors.split(',').map(parse_anchor).collect::<Result<Vec<_>, _>>();
        let mut anchors = anchors.expect("the built-in anchors are colours");
        if self.is_ramp {
            anchors.extend(anchors.clone()[1..anchors.len() - 1].iter().rev());
        }
        Palette { text: self.name.to_owned(), anchors, positions: None, curve: Curve::Cubic, ramp_end: 0.5 }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::shading::encode_srgb;

    #[test]
    fn every_palette_passes_through_its_anchors_and_closes() {
        for palette in PALETTES.iter().map(BuiltIn::palette) {
            for in_rgb in [false, true] {
                for (index, anchor) in palette.anchors.iter().enumerate() {
                    let got =
                        encode_srgb(palette.colour_at(index as f32 / palette.anchors.len() as f32, in_rgb)) * 255.0;
                    assert!(got.abs_diff_eq(Vec3::from(anchor.map(f32::from)), 0.6), "{}: {got}", palette.text);
                }
                assert!(palette.colour_at(0.9999, in_rgb).abs_diff_eq(palette.colour_at(0.0, in_rgb), 0.005));
            }
        }
    }

    #[test]
    fn the_blend_space_sets_the_middle_grey() {
        let palette = Palette::parse("black, #fff").unwrap();
        let middle = |in_rgb| encode_srgb(palette.colour_at(0.25, in_rgb)).x;
        assert!((middle(true) - 0.5).abs() < 1e-3);
        // Oklab's lightness is the cube root of luminance, so its middle has luminance 1/8.
        assert!((middle(false) - encode_srgb(Vec3::splat(0.125)).x).abs() < 1e-3);
    }

    #[test]
    fn places_and_curves_shape_the_blend() {
        for (text, turn, grey) in [
            ("straight:black@0.2,white@0.4", 0.25, 0.25),
            ("straight:black@0.2,white@0.4", 0.0, 0.25),
            ("cosine:black,white", 1.0 / 6.0, 0.25),
            ("steps:black,white", 0.49, 0.0),
            ("steps:black,white", 0.5, 1.0),
            ("black@0,black@0.3,white@0.3,white@1", 0.299, 0.0),
            ("black@0,black@0.3,white@0.3,white@1", 0.3, 1.0),
            ("#000@0,#333@0.2,#fff@1", 0.6, 0.6),
            ("catmull-rom:#000,#000,#fff,#fff", 0.3125, 0.203125),
        ] {
            let palette = Palette::parse(text).unwrap();
            let got = encode_srgb(palette.colour_at(turn, true)).x;
            assert!((got - grey).abs() < 1e-4, "{text} at {turn}: {got}");
            let again =
                Palette::parse(&Palette::to_text(palette.curve, &palette.anchors, palette.positions.as_deref()));
            assert_eq!(Palette { text: text.to_owned(), ..again.unwrap() }, palette);
        }
    }

    #[test]
    fn mistakes_are_named() {
        assert!(Palette::parse("stesp:red,blue").unwrap_err().contains("did you mean 'steps'"));
        for text in ["red@0.5,blue", "red@0.5,blue@0.4", "red@0.5,blue@2", "red@0.5,blue@nan"] {
            assert!(Palette::parse(text).unwrap_err().contains("needs a place from 0.5 to 1"), "{text}");
        }
        assert!(Palette::parse("virdis").unwrap_err().contains("did you mean 'viridis'"));
        assert!(Palette::parse("#001,whte").unwrap_err().contains("'whte' is not a colour"));
    }
}
