//! Every number that a colouring reads. One row here gives a flag, a scene key, a field of the
//! shaders' `Parameters` and a line of the docs.

use super::parse_colour;
use crate::error::quoted;
use crate::names::is_spelling_of;
use crate::number::spelling::{comma_advice, plain_degrees, plain_number, plain_whole_number};

/// What a parameter accepts. Every kind is held as a number.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Kind {
    Number(f64, f64),
    Integer(f64, f64),
    /// Held as the index of the name.
    Choice(&'static [&'static str]),
    /// `false` or `true`, held as 0 or 1.
    Switch,
    /// Held as 0xRRGGBB, which f32 represents exactly.
    Colour,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Parameter {
    pub key: &'static str,
    pub kind: Kind,
    /// `None` is `auto`: chosen from the view.
    pub default: Option<f64>,
    pub help: &'static str,
}

/// The numbers behind the names of each [`Kind::Choice`].
pub(crate) mod choice {
    pub const TRANSFER_SQRT: f32 = 1.0;
    pub const TRANSFER_LINEAR: f32 = 2.0;
    pub const BLEND_RGB: f32 = 1.0;
    pub const TRAP_LINE: f32 = 1.0;
    pub const TRAP_CIRCLE: f32 = 2.0;
    pub const ATOM_MODIFIED: f32 = 1.0;
    pub const ATOM_FILTERED: f32 = 2.0;
    pub const ATOM_GRIDDED: f32 = 3.0;
    pub const KF_SQRT: f32 = 1.0;
    pub const KF_CBRT: f32 = 2.0;
    pub const KF_LOG: f32 = 3.0;
    pub const KF_DISTANCE: f32 = 4.0;
    pub const KF_DISTANCE_OR_COUNT: f32 = 5.0;
    pub const KF_DISTANCE_LOG: f32 = 6.0;
    pub const KF_DISTANCE_SQRT: f32 = 7.0;
    pub const KF_LOG_LOG: f32 = 8.0;
    pub const KF_ATAN: f32 = 9.0;
    pub const KF_FOURTH_ROOT: f32 = 10.0;
    pub const OUTSIDE_REAL: f32 = 1.0;
    pub const OUTSIDE_IMAG: f32 = 2.0;
    pub const OUTSIDE_MULT: f32 = 3.0;
    pub const OUTSIDE_SUMM: f32 = 4.0;
    pub const OUTSIDE_ATAN: f32 = 5.0;
    pub const OUTSIDE_DECOMP: f32 = 6.0;
    pub const OUTSIDE_ROOT: f32 = 7.0;
}

macro_rules! parameters {
    ($($field:ident $key:literal $kind:expr, $default:expr, $help:literal;)*) => {
        pub(crate) static PARAMETERS: &[Parameter] = {
            use Kind::*;
            &[$(Parameter { key: $key, kind: $kind, default: $default, help: $help }),*]
        };

        crate::layout::shared_struct! {
            /// The value of every parameter, as the shaders read it.
            struct Parameters { $($field: f32,)* }
        }

        impl Parameters {
            pub const WGSL: &str = concat!("struct Parameters {", $(stringify!($field), ": f32, ",)* "}\n");

            pub fn collect(value: impl Fn(&str) -> f64) -> Self {
                Self { $($field: value($key) as f32),* }
            }
        }
    };
}

parameters! {
    density "density" Number(0.0, 1e6), Some(1.0), "How fast colours change; 2 is twice as fast";
    offset "offset" Number(-1e3, 1e3), Some(0.0), "Where the palette starts, in turns";
    reverse "reverse" Switch, Some(0.0), "Run the palette backwards";
    blend "blend" Choice(&["oklab", "rgb"]), Some(0.0), "The space in which the palette's anchors are blended";
    transfer "transfer" Choice(&["log", "sqrt", "linear"]), Some(0.0), "How counts map to places in the palette";
    count_origin "count-origin" Number(0.0, 1e15), None, "The count at the palette's start; auto is the least in view";
    count_scale "count-scale" Number(1e-3, 1e15), None, "A typical count above that origin; auto is the view's median";
    count_turns "count-turns" Number(1e-3, 1e3), None, "Turns of the palette from that origin to that count; auto fits the view";
    outline "outline" Number(0.0, 100.0), Some(0.0), "Darken this many pixels next to the set, over any colouring";
    relief "relief" Number(0.0, 10.0), Some(0.0), "Steepness of the lighting laid over any colouring";
    light_angle "light-angle" Number(-360.0, 360.0), Some(135.0), "Where the light comes from, in degrees from the right";
    interior_colour "interior-colour" Colour, Some(0.0), "The flat interior, and points whose cycle is not found";
    modulus "modulus" Integer(2.0, 1e6), Some(4.0), "The k of n modulo k";
    contrast "contrast" Number(0.01, 100.0), Some(0.6), "The exponent of the power law";
    line_width "line-width" Number(0.0, 100.0), Some(1.2), "The width of lines, in pixels";
    red_phase "red-phase" Number(-1e3, 1e3), Some(0.62), "Where the red wave starts, in turns";
    green_phase "green-phase" Number(-1e3, 1e3), Some(0.72), "Where the green wave starts, in turns";
    blue_phase "blue-phase" Number(-1e3, 1e3), Some(0.86), "Where the blue wave starts, in turns";
    red_rate "red-rate" Number(0.0, 1e3), Some(1.6), "How fast the red wave runs";
    green_rate "green-rate" Number(0.0, 1e3), Some(1.5), "How fast the green wave runs";
    blue_rate "blue-rate" Number(0.0, 1e3), Some(1.35), "How fast the blue wave runs";
    sectors "sectors" Integer(1.0, 1e4), Some(6.0), "How many parts a turn of the final angle is cut into";
    grid_width "grid-width" Number(0.0, 0.5), Some(0.05), "Half the width of grid lines, as a share of a cell";
    texture_blend "texture-blend" Number(0.0, 0.5), Some(0.1), "How far neighbouring copies overlap, as a share of a cell";
    texture_turn "texture-turn" Number(-1e3, 1e3), Some(0.0), "How far the texture is slid along the bands, in cells";
    softness "softness" Number(1e-3, 1e3), Some(3.0), "The slope, in counts a pixel, at which shading sets in";
    slope_hue "slope-hue" Switch, Some(0.0), "Colour by the direction of the slope";
    distance_factor "distance-factor" Number(-100.0, 100.0), Some(-2.0), "Brightness near the set";
    colour_factor "colour-factor" Number(-100.0, 100.0), Some(1.0), "Colour density: positive adds stripes, 0 is greyscale";
    memory "memory" Number(0.0, 1e9), None, "How many of the orbit's last steps count; 0 is all alike";
    statistic_centre "statistic-centre" Number(-1e9, 1e9), None, "The statistic at the palette's middle; auto is the view's median";
    statistic_spread "statistic-spread" Number(1e-9, 1e9), None, "How far the statistic ranges about that; auto is measured";
    stripe_density "stripe-density" Integer(1.0, 63.0), Some(5.0), "Stripes to a turn";
    trap "trap" Choice(&["point", "line", "circle"]), Some(0.0), "The trap's shape";
    trap_re "trap-re" Number(-1e3, 1e3), Some(0.0), "The real part of the trap's centre";
    trap_im "trap-im" Number(-1e3, 1e3), Some(1.0), "The imaginary part of the trap's centre";
    trap_angle "trap-angle" Number(-360.0, 360.0), Some(0.0), "The line's direction, in degrees";
    trap_radius "trap-radius" Number(0.0, 1e3), Some(0.5), "The circle's radius";
    atom_variant "atom-variant" Choice(&["plain", "modified", "filtered", "gridded"]), Some(0.0), "Which atom domains";
    atom_reach "atom-reach" Number(1.0, 1e3), Some(1.6), "Modified: a later step wins within this factor of the least |z|";
    atom_from "atom-from" Integer(1.0, 4e9), None, "Filtered: the first step that counts; auto follows the view's counts";
    atom_modulus "atom-modulus" Integer(1.0, 1e6), Some(1.0), "Filtered: after that, only one step in this many counts";
    misiurewicz_period "misiurewicz-period" Integer(1.0, 32.0), Some(1.0), "The period whose preperiods are shown";
    kf_method "kf-method" Choice(&["count", "sqrt", "cbrt", "log", "distance", "distance-or-count", "distance-log", "distance-sqrt", "log-log", "atan", "fourth-root"]), Some(0.0), "The function of the count, or of its slope, that runs through the palette";
    gradient_scale "gradient-scale" Number(0.0, 1e3), Some(2.83), "What the distance methods multiply the count's slope by";
    flat_bands "flat-bands" Switch, Some(0.0), "Drop the count's fraction";
    stepped "stepped" Switch, Some(0.0), "Do not blend between the 1,024 entries of the palette's table";
    phase_strength "phase-strength" Number(-1e3, 1e3), Some(0.0), "Turns of the palette for each turn of the final angle";
    slope_power "slope-power" Number(0.0, 1e6), Some(50.0), "How steep the slopes are";
    slope_ratio "slope-ratio" Number(0.0, 1.0), Some(0.2), "How far the steepest slopes go towards black and white";
    outside "outside" Choice(&["iter", "real", "imag", "mult", "summ", "atan", "decomp", "root"]), Some(0.0), "How the last z is mixed into the count; decomp and root take only its sector";
    logmap "logmap" Integer(-1e9, 1e9), Some(0.0), "0 is off; 1 takes the count's logarithm; N that of the count above N, and -N its square root";
    count_shift "count-shift" Integer(-1e6, 1e6), Some(0.0), "What is added to the count above count-origin";
    count_limit "count-limit" Integer(1.0, 1e15), Some(1000.0), "The count at which logmap reaches the last colour; outside gives the first colour above it";
    fractint_release "fractint-release" Integer(0.0, 9999.0), Some(2004.0), "The release whose rules for outside and logmap are followed";
}

/// The parameters that apply whatever the colouring.
pub(crate) const COMMON_PARAMETERS: &[&str] = &[
    "density",
    "offset",
    "reverse",
    "blend",
    "transfer",
    "count-origin",
    "count-scale",
    "count-turns",
    "outline",
    "relief",
    "light-angle",
    "interior-colour",
];

/// The `auto` parameters that iteration itself reads. Unlike the others, they cannot change once
/// samples have been taken.
pub(crate) const SAMPLED_KEYS: [&str; 2] = ["memory", "atom-from"];

impl Parameter {
    pub fn named(key: &str) -> Option<&'static Self> {
        PARAMETERS.iter().find(|parameter| parameter.key == key)
    }

    /// What is accepted, in words.
    pub fn accepts(&self) -> String {
        let values = match self.kind {
            Kind::Number(min, max) => format!("a number from {min} to {max}"),
            Kind::Integer(min, max) => format!("a whole number from {min} to {max}"),
            Kind::Choice(names) => format!("one of {}", names.join(", ")),
            Kind::Switch => "true or false".to_owned(),
            Kind::Colour => "a colour such as #fa0 or white".to_owned(),
        };
        if self.default.is_none() { format!("auto or {values}") } else { values }
    }

    pub fn parse(&self, text: &str) -> Result<f64, String> {
        let plain = match self.kind {
            Kind::Integer(..) => plain_whole_number(text)?,
            _ if self.key.ends_with("-angle") => plain_degrees(text),
            _ => plain_number(text),
        };
        let number = |min: f64, max: f64| plain.parse().ok().filter(|value| (min..=max).contains(value));
        let position_in = |names: &[&str]| names.iter().position(|name| is_spelling_of(text, name));
        let value = match self.kind {
            Kind::Number(min, max) => number(min, max),
            Kind::Integer(min, max) => number(min, max).filter(|value| value.fract() == 0.0),
            Kind::Choice(names) => position_in(names).map(|index| index as f64),
            Kind::Switch => position_in(&["false", "true", "no", "yes", "off", "on"]).map(|index| (index % 2) as f64),
            Kind::Colour => {
                let [red, green, blue] = parse_colour(text, "#fa0 or white")?;
                Some(f64::from(u32::from_be_bytes([0, red, green, blue])))
            }
        };
        value.ok_or_else(|| format!("{} is not {}{}", quoted(text), self.accepts(), comma_advice(&plain)))
    }

    pub fn format(&self, value: Option<f64>) -> String {
        match (value, &self.kind) {
            (None, _) => "auto".to_owned(),
            (Some(value), Kind::Number(..) | Kind::Integer(..)) => value.to_string(),
            (Some(value), Kind::Choice(names)) => names[value as usize].to_owned(),
            (Some(value), Kind::Switch) => (value != 0.0).to_string(),
            (Some(value), Kind::Colour) => format!("#{:06x}", value as u32),
        }
    }
}
