//! Fractint's built-in types, and how their orbits start.

use crate::error::quoted;
use crate::io::field::{Field, Fields, ParseError, Parsed};
use crate::io::import::Import;
use crate::io::scenes::recurrence::{
    MANOWAR, MULTIBROT, NO_ESCAPE_RADIUS, Recurrence, SPIDER, bracketed, literal, plus, substituted,
};
use crate::number::{Decimal, DecimalComplex};
use std::f64::consts::PI;

// The frames that types open with.
const CENTRED: &str = "-2/2/-1.5/1.5";
const LEFT: &str = "-2.5/1.5/-1.5/1.5";
const WIDE: &str = "-4/4/-3/3";
const WIDEST: &str = "-8/8/-6/6";

const COMPLEX_PHOENIX: &str = "z^2 + c + b*zp";
const COMPLEX_NEWTON: &str = "((a - 1)*z + b*z^(1 - a))/a";
const TETRATE: &str = "c^z";
const LAMBDA_FN: &str = "c*fn1(z)";
const EITHER_FN: &str = "if(z*conj(z) - b, fn2(z), fn1(z)) + c";
const LAMBDA_EITHER_FN: &str = "c*if(z*conj(z) - b, fn2(z), fn1(z))";
/// Fractint stops the magnets this near to 1.
const MAGNET_CONVERGED: f64 = 0.005_524;
/// With `inside=bof60` or `bof61`, these start a step early, at `params`.
const EARLY_FOR_BOF: [&str; 8] =
    ["mandel", "mandel4", "manowar", "spider", "mandellambda", "manfn+zsqrd", "magnet1m", "magnet2m"];

#[derive(Clone, Copy, PartialEq)]
enum Start {
    /// z₀ is this plus the first two `params`.
    At(&'static str),
    /// z₀ is the pixel, and c is the first two `params`.
    Julia,
    /// z₀ is the pixel, and the step has no c.
    Pixel,
}
use Start::{At, Julia, Pixel};

/// Each type's name, step, start, default `params`, frame and `bailout`. In a step, `a` and `b` are the first two
/// pairs of `params`, and `fn1` and `fn2` are what `function` names.
#[rustfmt::skip]
const TYPES: &[(&str, &str, Start, &str, &str, f64)] = &[
    ("mandel", MULTIBROT, At("c"), "", LEFT, 4.0),
    ("julia", MULTIBROT, Julia, "0.3/0.6", CENTRED, 4.0),
    ("mandel4", MULTIBROT, At("c"), "", CENTRED, 4.0),
    ("julia4", MULTIBROT, Julia, "0.6/0.55", CENTRED, 4.0),
    ("manzpower", MULTIBROT, At("c"), "0/0/2", CENTRED, 4.0),
    ("julzpower", MULTIBROT, Julia, "0.3/0.6/2", CENTRED, 4.0),
    ("newton", "newton", Pixel, "3", CENTRED, 0.0),
    ("newtbasin", "newton", Pixel, "3", CENTRED, 0.0),
    ("complexnewton", COMPLEX_NEWTON, Pixel, "3/0/1", CENTRED, 0.0),
    ("phoenix", "phoenix", Julia, "0.56667/-0.5", CENTRED, 4.0),
    ("mandphoenix", "phoenix", At("c"), "", LEFT, 4.0),
    ("phoenixcplx", COMPLEX_PHOENIX, Julia, "0.2/0/0.3", CENTRED, 4.0),
    ("mandphoenixclx", COMPLEX_PHOENIX, At("c"), "0/0/0.5", LEFT, 4.0),
    ("magnet1m", "magnet-1", At("0"), "", WIDE, 100.0),
    ("magnet1j", "magnet-1", Julia, "", WIDEST, 100.0),
    ("magnet2m", "magnet-2", At("0"), "", "-1.5/3.7/-1.95/1.95", 100.0),
    ("magnet2j", "magnet-2", Julia, "", WIDEST, 100.0),
    ("barnsleym1", "barnsley-1", At("c"), "", CENTRED, 4.0),
    ("barnsleyj1", "barnsley-1", Julia, "0.6/1.1", CENTRED, 4.0),
    ("barnsleym2", "barnsley-2", At("c"), "", CENTRED, 4.0),
    ("barnsleyj2", "barnsley-2", Julia, "0.6/1.1", CENTRED, 4.0),
    ("barnsleym3", "barnsley-3", At("c"), "", CENTRED, 4.0),
    ("barnsleyj3", "barnsley-3", Julia, "0.1/0.36", CENTRED, 4.0),
    ("mandellambda", "lambda", At("0.5"), "", "-3/5/-3/3", 4.0),
    ("lambda", "lambda", Julia, "0.85/0.6", "-1.5/2.5/-1.5/1.5", 4.0),
    ("manowar", "z^2 + if(-zp*conj(zp), c, zp) + c", At("c"), "", LEFT, 4.0),
    ("manowarj", MANOWAR, Julia, "", LEFT, 4.0),
    ("spider", SPIDER, At("c"), "", LEFT, 4.0),
    ("tetrate", TETRATE, At("c"), "", CENTRED, 4.0),
    ("mandelfn", LAMBDA_FN, At("c"), "", WIDEST, 64.0),
    ("lambdafn", LAMBDA_FN, Julia, "1/0.4", WIDE, 64.0),
    ("manfn+zsqrd", "fn1(z) + z^2 + c", At("c"), "", LEFT, 4.0),
    ("julfn+zsqrd", "fn1(z) + z^2 + c", Julia, "-0.5/0.5", CENTRED, 4.0),
    ("manfn+exp", "fn1(z) + exp(z) + c", At("c"), "", WIDEST, 4.0),
    ("julfn+exp", "fn1(z) + exp(z) + c", Julia, "", WIDE, 4.0),
    ("manlam(fn||fn)", LAMBDA_EITHER_FN, At("c"), "0/0/10", WIDE, 64.0),
    ("lambda(fn||fn)", LAMBDA_EITHER_FN, Julia, "1/0.1/1", WIDE, 64.0),
    ("mandel(fn||fn)", EITHER_FN, At("c"), "0/0/0.5", WIDE, 64.0),
    ("julia(fn||fn)", EITHER_FN, Julia, "0/0/8", WIDE, 64.0),
    ("fn(z)+fn(pix)", "fn1(z) + b*fn2(c)", At("c"), "0/0/1", "-3.6/3.6/-2.7/2.7", 64.0),
    ("sqr(fn)", "fn1(z)^2", Pixel, "", WIDE, 64.0),
    ("sqr(1/fn)", "1/fn1(z)^2", Pixel, "", WIDE, 64.0),
    ("fn(z*z)", "fn1(z^2)", Pixel, "", WIDE, 4.0),
    ("fn*fn", "fn1(z)*fn2(z)", Pixel, "", WIDE, 64.0),
    ("fn+fn", "a*fn1(z) + b*fn2(z)", Pixel, "1/0/1", WIDE, 64.0),
    ("fn*z+z", "a*fn1(z)*z + b*z", Pixel, "1/0/1", WIDE, 64.0),
];

/// What a type decides.
pub(super) struct Type<'a> {
    pub recurrence: Recurrence,
    /// The key that errors name.
    pub field: Field<'a>,
    /// Its `corners`, for an entry without a frame.
    pub home: &'static str,
    pub escape_radius: f64,
    /// Our count less Fractint's.
    pub count_lead: i32,
    /// Whether a step can bring a point back from beyond the escape radius.
    pub has_returns: bool,
    /// The number of roots, if it is coloured by them.
    pub basins: Option<u32>,
}

fn function(name: Field<'_>, argument: &str) -> Parsed<String> {
    let name_text = name.text.to_ascii_lowercase();
    let text = match name_text.as_str() {
        "sin" | "cos" | "tan" | "sinh" | "cosh" | "tanh" | "exp" | "log" | "sqrt" | "conj" => {
            &format!("{name_text}(w)")
        }
        "cosxx" => "conj(cos(w))",
        "cotan" => "cos(w)/sin(w)",
        "cotanh" => "cosh(w)/sinh(w)",
        "sqr" => "w^2",
        "recip" => "1/w",
        "ident" => "w",
        "flip" => "i*conj(w)",
        "abs" => "absx(absy(w))",
        "cabs" => "sqrt(re(w*conj(w)))",
        "zero" => "0",
        "one" => "1",
        _ => return Err(name.unsupported(format_args!("the function {}", quoted(name.text)))),
    };
    Ok(bracketed(&substituted(text, "w", argument)))
}

/// `step` with the functions that the entry names.
fn with_functions(step: &str, fields: &Fields) -> Parsed<String> {
    let given = fields.get("function").unwrap_or(Field { line: 1, name: "function", text: "" });
    let mut names = given.parts('/');
    let mut step = step.to_owned();
    for (slot, default) in [("fn1", "sin"), ("fn2", "sqr")] {
        let name = names.next().filter(|name| !name.text.is_empty()).unwrap_or(Field { text: default, ..given });
        for argument in ["z", "z^2", "c"] {
            let call = format!("{slot}({argument})");
            if step.contains(&call) {
                step = step.replace(&call, &function(name, argument)?);
            }
        }
    }
    Ok(step)
}

/// A Phoenix of another degree.
fn phoenix(step: &str, degree: f64) -> String {
    let (addend, memory) = if step == "phoenix" { ("re(c)", "im(c)") } else { ("c", "b") };
    match degree.trunc() {
        degree @ 2.0.. => format!("z^{}*(z + {addend}) + {memory}*zp", degree - 1.0),
        degree @ ..=-3.0 => format!("z^{}*(z^2 + {addend}) + {memory}*zp", -degree - 2.0),
        _ => step.to_owned(),
    }
}

fn z_power(exponent: &DecimalComplex) -> Recurrence {
    let power = exponent.to_complex();
    if exponent.im != Decimal::default() {
        Recurrence::new("z^b + c")
    } else if (0.0..=1.0).contains(&power.re) {
        Recurrence::new(format!("z^{} + c", exponent.re))
    } else {
        Recurrence::new(MULTIBROT).with_power(&exponent.re)
    }
}

/// The pixel, or the point that `initorbit` gives, or else `usual`.
fn initial_point(fields: &Fields, usual: &str) -> Parsed<String> {
    let Some(field) = fields.get("initorbit") else { return Ok(usual.to_owned()) };
    match Vec::from_iter(field.parts('/').take(3))[..] {
        [word] if word.text.eq_ignore_ascii_case("pixel") => Ok("c".to_owned()),
        [re, im] => Ok(literal(&DecimalComplex { re: re.decimal()?, im: im.decimal()? })),
        _ => Err(field.is_not("x/y or pixel")),
    }
}

fn newton_degree(a: &DecimalComplex) -> f64 {
    Some(a.to_complex().re.trunc()).filter(|degree| *degree >= 2.0).unwrap_or(3.0)
}

/// The escape radius and the `converge` distance for a row's `step`, whose `bailout` gives `radius`.
fn stop(step: &str, recurrence: &Recurrence, radius: f64, a: &DecimalComplex) -> (f64, Option<f64>) {
    let is_periodic = ["sin", "cos", "exp"].iter().any(|name| recurrence.step.contains(name));
    match step {
        // Fractint tests z^d against the root, and near it Newton's step is a d-th of that difference.
        "newton" => (NO_ESCAPE_RADIUS, Some((0.3 * PI / newton_degree(a)).sqrt() / newton_degree(a))),
        COMPLEX_NEWTON => (NO_ESCAPE_RADIUS, Some(1e-3_f64.sqrt() / a.to_complex().norm().max(1.0))),
        "magnet-1" | "magnet-2" => (radius, Some(MAGNET_CONVERGED)),
        // It tests one part of z, which the next step makes exponentially large.
        LAMBDA_FN if is_periodic => (radius.cosh().clamp(2.0, NO_ESCAPE_RADIUS), None),
        _ => (radius, None),
    }
}

pub(super) fn is_bof(fields: &Fields) -> bool {
    fields.get("inside").is_some_and(|inside| inside.text.to_ascii_lowercase().starts_with("bof6"))
}

pub(super) fn read<'a>(fields: &'a Fields, import: &mut Import<'_>) -> Parsed<Type<'a>> {
    let field = fields.get("type").unwrap_or(Field { line: 1, name: "type", text: "mandel" });
    let Some(&(name, step, start, defaults, home, bailout)) =
        TYPES.iter().find(|(name, ..)| name.eq_ignore_ascii_case(field.text))
    else {
        return Err(match fields.get("formulaname").filter(|_| field.text.eq_ignore_ascii_case("formula")) {
            Some(name) => field.unsupported(format_args!("the formulas of .frm files, such as {}", quoted(name.text))),
            None => field.unsupported(format_args!("the type {}", quoted(field.text))),
        });
    };
    let mut parts = fields.get("params").unwrap_or(Field { text: defaults, ..field }).parts('/');
    let mut next = || parts.next().filter(|part| !part.text.is_empty()).map_or(Ok(Decimal::default()), Field::decimal);
    let [a, b, third] = [(); 3].map(|()| Ok::<_, ParseError>(DecimalComplex { re: next()?, im: next()? }));
    let (a, b, third) = (a?, b?, third?);

    let degree = newton_degree(&a);
    let mut recurrence = match (name, step) {
        ("mandel4" | "julia4", _) => Recurrence::new(step).with_power(4),
        ("manzpower" | "julzpower", _) => z_power(&b),
        (_, "newton") => Recurrence::new(step).with_power(degree),
        (_, "phoenix") => Recurrence::new(phoenix(step, b.to_complex().re)).with_power(2),
        (_, COMPLEX_PHOENIX) => Recurrence::new(phoenix(step, third.to_complex().re)),
        _ => Recurrence::new(with_functions(step, fields)?).with_power(2),
    };
    recurrence.constants = vec![("a", a.clone()), ("b", b.clone())];

    // Of all its Julia sets, only this one leaves the first step uncounted.
    let mut count_lead = i32::from(name == "julia");
    recurrence = match start {
        Julia => recurrence.julia(a.clone()),
        Pixel => recurrence.starting_at("c"),
        At(_) if is_bof(fields) && EARLY_FOR_BOF.contains(&name) => {
            count_lead = 1;
            recurrence.starting_at(literal(&a))
        }
        At(usual) => recurrence.starting_at(plus(&initial_point(fields, usual)?, &a)),
    };
    // The orbit of c is that of 0, one step on.
    let is_multibrot = recurrence.step == MULTIBROT && !recurrence.power.iter().any(|power| power.starts_with('-'));
    if is_multibrot && start != Julia && recurrence.start == "c" {
        (recurrence.start, count_lead) = ("0".to_owned(), 1);
    }

    let usual_bailout = if fields.get("biomorph").is_some_and(|colour| colour.text != "-1") { 100.0 } else { bailout };
    let radius = fields.parse_or("bailout", usual_bailout, Field::positive)?.sqrt();
    let escape_radius;
    (escape_radius, recurrence.converge) = stop(step, &recurrence, radius, &a);
    if recurrence.converge.is_some() {
        import.approximate("the test for convergence");
    } else if step == LAMBDA_FN {
        import.approximate("the test for escape");
    }
    let basins = (name == "newtbasin").then_some(degree as u32);
    if basins.is_some() && a.im != Decimal::default() {
        import.skip("the basins' stripes");
    }
    let has_returns = match step {
        MULTIBROT => !is_multibrot,
        "barnsley-1" | "barnsley-2" | TETRATE => true,
        // This one does test its first point.
        LAMBDA_FN => false,
        _ => step.contains("fn1"),
    };
    Ok(Type { recurrence, field, home, escape_radius, count_lead, has_returns, basins })
}
