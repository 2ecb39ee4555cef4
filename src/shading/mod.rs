//! Turning samples into colours: the registry of modes, their parameters, palettes, and the Rust
//! twins of `shaders/shading/`, which have the same file and function names.

mod angles;
mod colouring_ref;
mod counts;
mod css;
mod custom;
mod distance;
mod imported;
mod interior;
mod orbit;
mod paint;
mod palette;
mod parameters;
mod registry;
mod texture;

pub(crate) use colouring_ref::ColouringRef;
pub(crate) use css::{made_opaque, parse_colour};
pub(crate) use custom::{Custom, DeclaredParameter, EXAMPLES, LOOP_BUDGET, LOOPS_CUT_SHORT, MAX_BYTES, as_file};
pub(crate) use paint::{Look, Painter, Pixel, QUANTILES, Tables, decode_srgb, encode_srgb};
pub(crate) use palette::{Curve, MAX_ANCHORS, PALETTES, Palette};
pub(crate) use parameters::{COMMON_PARAMETERS, Kind, PARAMETERS, Parameter, Parameters, SAMPLED_KEYS, choice};
pub(crate) use registry::{COLOURINGS, Colouring, CyclePass, FLAT_WITH_CYCLE, INTERIORS, Interior, Needs, Statistic};
pub(crate) use texture::{PATTERNS, Texture};
