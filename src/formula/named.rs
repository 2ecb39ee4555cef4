//! The formulas that have names.

/// A formula's text, and the defaults that it brings.
#[derive(Debug, PartialEq)]
pub(crate) struct Named {
    pub name: &'static str,
    pub text: &'static str,
    pub power: i64,
    pub start: &'static str,
    pub converge: Option<f64>,
    /// The colouring that suits it, unless that is the usual one.
    pub colouring: Option<&'static str>,
    /// The centre and the zoom that show the whole Mandelbrot-type set, at that power.
    pub home: [f64; 3],
}

impl Named {
    const fn new(name: &'static str, text: &'static str, home: [f64; 3]) -> Self {
        Self { name, text, power: 2, start: "0", converge: None, colouring: None, home }
    }

    const fn power(self, power: i64) -> Self {
        Self { power, ..self }
    }

    const fn start(self, start: &'static str) -> Self {
        Self { start, ..self }
    }

    const fn by_roots(self) -> Self {
        Self { colouring: Some("roots"), ..self }
    }

    const fn converging(self) -> Self {
        Self { converge: Some(0.001), ..self }
    }
}

const MAGNET_2: &str = "((z^3 + 3*(c - 1)*z + (c - 1)*(c - 2))/(3*z^2 + 3*(c - 2)*z + (c - 1)*(c - 2) + 1))^2";

/// The first is the default.
#[rustfmt::skip]
pub(crate) const NAMED: &[Named] = &[
    Named::new("mandelbrot", "z^p + c", [-0.75, 0.0, 1.5]),
    Named::new("burning-ship", "absx(absy(z))^p + c", [-0.45, -0.55, 1.45]),
    Named::new("buffalo", "absx(absy(z^p)) + c", [-0.65, -0.6, 1.6]),
    Named::new("celtic", "absx(z^p) + c", [-0.8, 0.0, 0.95]),
    Named::new("tricorn", "conj(z)^p + c", [-0.4, 0.0, 1.05]),
    Named::new("celtic-tricorn", "absx(conj(z)^p) + c", [-0.75, 0.0, 1.5]),
    Named::new("perpendicular-mandelbrot", "conj(absx(z))^p + c", [-0.55, 0.0, 1.25]),
    Named::new("perpendicular-ship", "conj(absy(z))^p + c", [-0.5, 0.0, 1.2]),
    Named::new("perpendicular-celtic", "absx(conj(absx(z))^p) + c", [-0.75, 0.0, 1.2]),
    Named::new("perpendicular-buffalo", "absx(conj(absy(z))^p) + c", [-0.75, 0.0, 1.2]),
    Named::new("heart", "absx(z)^p + c", [-0.75, 0.0, 1.8]),
    Named::new("negabrot", "z^-p + c", [-0.2, 0.0, 1.1]).start("c").converging(),
    Named::new("newton", "z - (z^p - 1)/(p*z^(p - 1))", [0.0, 0.0, 1.3]).power(3).start("c").converging().by_roots(),
    Named::new("nova", "z - (z^p - 1)/(p*z^(p - 1)) + c", [-0.4, 0.0, 2.0]).power(3).start("1").converging().by_roots(),
    Named::new("phoenix", "z^p + re(c) + im(c)*zp", [-0.6, 0.15, 1.15]).start("c"),
    Named::new("magnet-1", "((z^2 + c - 1)/(2*z + c - 2))^2", [1.4, 0.0, 0.75]).converging(),
    Named::new("magnet-2", MAGNET_2, [1.0, 0.0, 1.15]).converging(),
    Named::new("barnsley-1", "if(z, z - 1, z + 1)*c", [0.0, 0.0, 1.15]).start("c"),
    Named::new("barnsley-2", "if(im(z*c), z - 1, z + 1)*c", [0.0, 0.0, 1.15]).start("c"),
    Named::new("barnsley-3", "z^2 - 1 + if(-z, c*re(z), 0)", [0.0, 0.0, 1.3]).start("c"),
    Named::new("lambda", "c*z*(1 - z)", [1.0, 0.0, 1.0]).start("0.5"),
    Named::new("exponential", "c*exp(z)", [0.0, 0.0, 0.5]),
    Named::new("sine", "c*sin(z)", [0.0, 0.0, 0.6]).start("1.5707963267948966"),
];
