//! The list of colourings and interiors. Flags, `list`, shaders, the gallery and the tests all
//! follow from it.
//!
//! `docs/architecture.md` has the steps for adding one.

use super::{Painter, angles, counts, distance, imported, interior, orbit, texture};
use crate::sample::Sample;
use glam::Vec3;

/// A function from a sample to linear RGB, in both languages.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Twins {
    /// The Rust path, such as `counts::zebra`: the file and function under `shaders/shading/` too.
    path: &'static str,
    pub rust: fn(&Painter, &Sample) -> Vec3,
}

impl Twins {
    /// The WGSL file's stem, and the function's name.
    pub fn wgsl(&self) -> (&'static str, &'static str) {
        self.path.split_once("::").unwrap_or_default()
    }
}

macro_rules! twins {
    ($file:ident::$function:ident) => {
        Twins { path: concat!(stringify!($file), "::", stringify!($function)), rust: $file::$function }
    };
}

/// An orbit statistic: a figure gathered along the whole orbit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(web, derive(serde::Serialize, serde::Deserialize))]
pub(crate) enum Statistic {
    Stripes,
    TriangleInequality,
    Trap,
    AtomDomain,
    MisiurewiczDomain,
}

impl Statistic {
    /// Whether it is a mean of its terms, rather than the least of them.
    pub fn is_mean(self) -> bool {
        matches!(self, Self::Stripes | Self::TriangleInequality)
    }
}

/// The one input that a colouring reads beyond the count and the angle.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Needs {
    Nothing,
    Distance,
    Histogram,
    Texture,
    Statistic(Statistic),
}

/// A way to colour the points that escape.
#[derive(Clone, Debug)]
pub(crate) struct Colouring {
    pub name: &'static str,
    pub summary: &'static str,
    /// A user's own colouring has none.
    pub twins: Option<Twins>,
    pub needs: Needs,
    /// The radius and palette that suit it, unless the scene names others.
    pub escape_radius: f64,
    pub palette: &'static str,
    /// How fast its palette turns with the count, where 1 is as `smooth`'s does. Animation goes by it.
    pub count_rate: f32,
    /// Whether it runs the palette from end to end by the count, and does not cycle.
    pub is_ramp: bool,
    /// Whether it reads only 32 bits of a count.
    pub reads_short_counts: bool,
    /// Its parameters, beyond the common ones.
    pub parameters: &'static [&'static str],
    /// Where its defaults differ from the parameters' own.
    pub defaults: &'static [(&'static str, Option<f64>)],
}

impl PartialEq for Colouring {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}

impl Colouring {
    const fn new(name: &'static str, twins: Twins, palette: &'static str, summary: &'static str) -> Self {
        // At 625 the cells between equipotentials and rays are about square.
        Self {
            name,
            summary,
            twins: Some(twins),
            needs: Needs::Nothing,
            escape_radius: 625.0,
            palette,
            count_rate: 0.0,
            is_ramp: false,
            reads_short_counts: false,
            parameters: &[],
            defaults: &[],
        }
    }

    const fn needs(self, needs: Needs) -> Self {
        Self { needs, ..self }
    }

    const fn escape_radius(self, escape_radius: f64) -> Self {
        Self { escape_radius, ..self }
    }

    const fn count_rate(self, count_rate: f32) -> Self {
        Self { count_rate, ..self }
    }

    const fn ramp(self) -> Self {
        Self { is_ramp: true, ..self }
    }

    const fn short_counts(self) -> Self {
        Self { reads_short_counts: true, ..self }
    }

    const fn parameters(self, parameters: &'static [&'static str]) -> Self {
        Self { parameters, ..self }
    }

    const fn defaults(self, defaults: &'static [(&'static str, Option<f64>)]) -> Self {
        Self { defaults, ..self }
    }
}

const WHITE: Option<f64> = Some(0xff_ffff as f64);
/// On `auto`, the outline is thinner where the boundary is dense.
const OUTLINED: &[(&str, Option<f64>)] = &[("outline", None)];
const ON_PAPER: &[(&str, Option<f64>)] = &[("outline", None), ("interior-colour", WHITE)];

/// The first is the default.
#[rustfmt::skip]
pub(crate) static COLOURINGS: &[Colouring] = {
    use Colouring as C;
    use Needs::*;
    use self::Statistic::*;
    &[
        C::new("smooth", twins!(counts::smooth_count), "ember", "The continuous escape count, outlined and softly lit").count_rate(1.0)
            .defaults(&[("outline", None), ("relief", Some(0.35))]),
        C::new("membership", twins!(counts::membership), "greyscale", "In the set or out of it").escape_radius(2.0),
        C::new("escape-time", twins!(counts::escape_time), "sunset", "The whole count n").count_rate(1.0).escape_radius(2.0),
        C::new("level-sets", twins!(counts::level_sets), "ocean", "Even and odd counts as alternating bands").escape_radius(2.0).defaults(OUTLINED),
        C::new("zebra", twins!(counts::zebra), "candy", "n modulo k").escape_radius(2.0).parameters(&["modulus"]).defaults(OUTLINED),
        C::new("prime", twins!(counts::prime), "ember", "Bright where n is prime").escape_radius(2.0).short_counts(),
        C::new("contrast", twins!(counts::contrast), "fire", "A power law of the count").ramp().parameters(&["contrast"]).defaults(OUTLINED),
        C::new("level-curves", twins!(counts::level_curves), "pastel", "The edges of the bands").count_rate(1.0)
            .needs(Distance).parameters(&["line-width"]).defaults(OUTLINED),
        C::new("sinusoidal", twins!(counts::sinusoidal), "rainbow", "A sine wave for each of red, green and blue").count_rate(1.5)
            .parameters(&["red-phase", "green-phase", "blue-phase", "red-rate", "green-rate", "blue-rate"]),
        C::new("histogram", twins!(counts::histogram), "magma", "Each colour covers an equal area").needs(Histogram),

        C::new("potential", twins!(angles::potential), "ice", "A root of the electrostatic potential").ramp().escape_radius(1e10).defaults(OUTLINED),
        C::new("field-lines", twins!(angles::field_lines), "pastel", "External rays and equipotentials").count_rate(1.0)
            .needs(Distance).parameters(&["line-width", "sectors"]).defaults(&[("outline", None), ("sectors", Some(1.0))]),
        C::new("binary", twins!(angles::binary), "sepia", "The sign of the last iterate's imaginary part")
            .escape_radius(25.0).defaults(OUTLINED),
        C::new("decomposition", twins!(angles::decomposition), "candy", "The final angle in k sectors")
            .escape_radius(25.0).parameters(&["sectors"]).defaults(OUTLINED),
        // Newton's method throws an orbit far out from near a pole, and it comes back.
        C::new("roots", twins!(angles::roots), "candy", "For converging orbits: hue by where they end, and shade by how soon")
            .escape_radius(1e15).defaults(&[("outline", None), ("relief", Some(0.25))]),
        C::new("final-angle", twins!(angles::final_angle), "rainbow", "Colour by count, brightness by final angle").count_rate(1.0),
        C::new("final-radius", twins!(angles::final_radius), "rainbow", "The same, with saturation by final radius").count_rate(1.0),
        C::new("grid", twins!(angles::grid), "rainbow", "The cells of final angle and radius").count_rate(1.0).parameters(&["grid-width"]),
        C::new("improved-grid", twins!(angles::improved_grid), "rainbow", "The grid, with rays that taper evenly").count_rate(1.0)
            .parameters(&["grid-width"]),
        C::new("distance-grid", twins!(angles::improved_grid), "rainbow", "That grid, its noise masked by the distance estimate").count_rate(1.0)
            .parameters(&["grid-width"]).defaults(ON_PAPER),
        C::new("grey-grid", twins!(angles::grey_grid), "greyscale", "A quiet grid and a sharp boundary")
            .parameters(&["grid-width"]).defaults(ON_PAPER),
        C::new("texture", twins!(texture::texture), "ember", "An image or pattern in every cell")
            .needs(Texture).parameters(&["texture-blend", "texture-turn"]).defaults(OUTLINED),

        C::new("distance", twins!(distance::glow), "electric", "A glow that fades with the distance from the set")
            .needs(Distance),
        C::new("dwell-gradient", twins!(distance::dwell_gradient), "rainbow", "The steepness of the smooth count")
            .needs(Distance).parameters(&["softness", "slope-hue"]),
        C::new("munafo", twins!(distance::munafo), "rainbow", "Hue and saturation by count, value by distance")
            .needs(Distance).escape_radius(1e10).parameters(&["distance-factor", "colour-factor"]).defaults(&[("interior-colour", WHITE)]),
        C::new("relief", twins!(distance::relief), "copper", "A lit surface that falls away from the set")
            .defaults(&[("relief", Some(1.2)), ("outline", None)]),

        C::new("stripes", twins!(orbit::average), "ember", "The average of sin(k·arg z) along the orbit").count_rate(0.5)
            .needs(Statistic(Stripes)).escape_radius(1e10).defaults(OUTLINED)
            .parameters(&["stripe-density", "memory", "statistic-centre", "statistic-spread"]),
        C::new("triangle-inequality", twins!(orbit::average), "aurora", "Where |z| lies between its bounds, on average").count_rate(0.5)
            .needs(Statistic(TriangleInequality)).escape_radius(1e10).defaults(OUTLINED)
            .parameters(&["memory", "statistic-centre", "statistic-spread"]),
        C::new("orbit-trap", twins!(orbit::orbit_trap), "sunset", "The orbit's nearest approach to a point, line or circle")
            .needs(Statistic(Trap)).defaults(OUTLINED)
            .parameters(&["trap", "trap-re", "trap-im", "trap-angle", "trap-radius", "memory", "statistic-centre", "statistic-spread"]),
        C::new("atom-domains", twins!(orbit::atom_domains), "candy", "The step at which |z| is least")
            .needs(Statistic(AtomDomain)).defaults(OUTLINED)
            .parameters(&["atom-variant", "atom-reach", "atom-from", "atom-modulus", "grid-width"]),
        C::new("misiurewicz-domains", twins!(orbit::domains), "candy", "The step q at which |z(q+p) − z(q)| is least")
            .needs(Statistic(MisiurewiczDomain)).defaults(OUTLINED).parameters(&["misiurewicz-period", "memory"]),

        C::new("kalles-fraktaler", twins!(imported::kalles_fraktaler), "classic", "Kalles Fraktaler's colour methods and slopes").count_rate(1.0)
            .needs(Distance).escape_radius(1e4)
            .parameters(&["kf-method", "gradient-scale", "flat-bands", "stepped", "phase-strength", "slope-power", "slope-ratio"]),
        C::new("fractint", twins!(imported::fractint), "rainbow", "Fractint's whole counts, on a map of 256 colours").count_rate(1.0).escape_radius(2.0)
            .parameters(&["outside", "sectors", "logmap", "count-shift", "count-limit", "fractint-release"]),
    ]
};

/// The second pass over the points that stayed bounded.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum CyclePass {
    /// Finds the step at which |z| is least.
    AtomDomain,
    /// Finds the attracting cycle: its period, multiplier and distance estimate.
    Attractor,
}

/// A way to colour the points that stay bounded.
#[derive(Debug)]
pub(crate) struct Interior {
    pub name: &'static str,
    pub summary: &'static str,
    pub twins: Twins,
    pub pass: Option<CyclePass>,
    /// Whether it shows how the multiplier varies with c, which has no meaning for a Julia set.
    pub maps_multiplier: bool,
    pub reads_distance: bool,
}

impl PartialEq for Interior {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}

/// The first is the default.
#[rustfmt::skip]
pub(crate) static INTERIORS: &[Interior] = {
    const fn row(name: &'static str, twins: Twins, pass: Option<CyclePass>, summary: &'static str) -> Interior {
        Interior { name, summary, twins, pass, maps_multiplier: false, reads_distance: false }
    }
    const ATTRACTOR: Option<CyclePass> = Some(CyclePass::Attractor);
    &[
        row("flat", twins!(interior::flat_colour), None, "One colour"),
        row("final-modulus", twins!(interior::final_modulus), ATTRACTOR, "The least |z| on the cycle that the orbit ends in"),
        row("period", twins!(interior::period), ATTRACTOR, "The period of the attracting cycle"),
        row("atom-domains", twins!(interior::period), Some(CyclePass::AtomDomain), "The step at which |z| is least"),
        Interior { maps_multiplier: true, ..row("coordinates", twins!(interior::coordinates), ATTRACTOR, "The cycle's multiplier, as a polar grid") },
        Interior { maps_multiplier: true, reads_distance: true, ..row("distance", twins!(interior::interior_distance), ATTRACTOR, "The distance from the component's edge") },
        row("bof60", twins!(imported::bof60), Some(CyclePass::AtomDomain), "The orbit's least |z|, in Fractint's colours"),
        row("bof61", twins!(imported::bof61), Some(CyclePass::AtomDomain), "The step at which |z| is least, in Fractint's colours"),
    ]
};

/// The flat interior, for a user's colouring that reads the attracting cycle itself.
pub(crate) static FLAT_WITH_CYCLE: Interior =
    Interior { name: "flat, with its cycle", pass: Some(CyclePass::Attractor), ..INTERIORS[0] };
