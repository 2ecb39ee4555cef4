//! XaoS's built-in formulas, and how their orbits start.

use super::user;
use crate::error::quoted;
use crate::io::field::{Field, Fields, Parsed};
use crate::io::import::Import;
use crate::io::scenes::recurrence::{
    MANOWAR, MULTIBROT, NO_ESCAPE_RADIUS, Recurrence, SPIDER, literal, plus, substituted,
};
use crate::number::DecimalComplex;

const DEFAULT_USER_FORMULA: &str = "absx(absy(z))^2 + c";
const CENTRED: &str = "0 0 2.5 2.5";
const NOVA_SEED: &str = "1.0199502202048319698 0";
/// It keeps a second value, which is the previous z plus c. Our z is that value one step early, as XaoS tests it.
const OCTO: &str = "(z - c)^3 + zp + c";
/// An orbit of the magnets has converged to 1 when its step is this short.
const MAGNET_CONVERGED: f64 = 1e-3;

/// How the pixel, the `perturbation` and the `juliaseed` become z₀ and c.
#[derive(Clone, Copy, PartialEq)]
enum Roles {
    /// z₀ is the pixel plus the perturbation.
    FromPixel,
    /// The same for a step that takes 0 to c, so that an unperturbed orbit can start a step earlier.
    FromCriticalValue,
    /// z₀ is the perturbation.
    FromZero,
    /// As `FromZero`, but z₀ and c are then swapped, in Julia mode too.
    SwappedFromZero,
    SwappedFromPixel,
}

#[derive(Clone, Copy)]
enum Stop {
    /// Beyond this multiple of the square root of `bailout`.
    Escape(f64),
    Root,
    Magnet,
}

struct BuiltIn {
    name: &'static str,
    step: &'static str,
    power: u32,
    roles: Roles,
    stop: Stop,
    home: &'static str,
    seed: &'static str,
    opens_as_julia: bool,
}

impl BuiltIn {
    const fn new(name: &'static str, step: &'static str, roles: Roles, home: &'static str) -> Self {
        Self { name, step, power: 2, roles, stop: Stop::Escape(1.0), home, seed: "0 0", opens_as_julia: false }
    }

    const fn multibrot(name: &'static str, power: u32) -> Self {
        Self { power, ..Self::new(name, MULTIBROT, Roles::FromCriticalValue, CENTRED) }
    }

    const fn newton(name: &'static str, power: u32) -> Self {
        Self { power, stop: Stop::Root, seed: NOVA_SEED, ..Self::new(name, "nova", Roles::SwappedFromZero, CENTRED) }
    }

    const fn julia(self, seed: &'static str) -> Self {
        Self { seed, opens_as_julia: true, ..self }
    }

    const fn stop(self, stop: Stop) -> Self {
        Self { stop, ..self }
    }
}

#[rustfmt::skip]
const BUILT_IN: &[BuiltIn] = {
    use BuiltIn as B;
    use Roles::*;
    &[
        B::new("mandel", MULTIBROT, FromCriticalValue, "-0.75 0 2.5 2.5"),
        B::multibrot("mandel3", 3),
        B::multibrot("mandel4", 4),
        B::multibrot("mandel5", 5),
        B::multibrot("mandel6", 6),
        B::multibrot("mandel9", 9),
        B::newton("newton", 3),
        B::newton("newton4", 4),
        B::new("barnsley", "barnsley-1", FromZero, CENTRED).julia("-0.6 1.1"),
        B::new("barnsley2", "barnsley-2", FromZero, "0 0 2.5 5.5").julia("-0.6 1.1"),
        B::new("barnsley3", "barnsley-3", FromZero, "0 0 2.5 3.5").julia("0 0.4"),
        B::new("symbarn", "(z - if(z, 1, -1) - if(im(z), i, -i))*c", FromPixel, "0 0 8 1").julia("1.3 1.3").stop(Stop::Escape(2.0)),
        B::new("octo", OCTO, SwappedFromZero, CENTRED),
        B::new("phoenix", "phoenix", FromPixel, CENTRED).julia("0.56667 -0.5"),
        B::new("magnet", "magnet-1", FromZero, "1.5 0 3 4.4").stop(Stop::Magnet),
        B::new("magnet2", "magnet-2", FromZero, "1 0 3 3.2").stop(Stop::Magnet),
        B::new("trice", "(z^2 + z)/2 + c", FromCriticalValue, "0 0 2.5 4.5"),
        // Its first step gives exactly 2, which must not escape by rounding.
        B::new("catseye", "c/z + z/c", FromPixel, "0 0 2.5 4.5").stop(Stop::Escape(1.00001)),
        B::new("mbar", "conj(z)^p + c", FromCriticalValue, "0 0 2.5 3.5"),
        B::new("mlambda", "lambda", SwappedFromPixel, "0 0 2.5 5.5").julia("0.5 0"),
        B::new("manowar", MANOWAR, FromPixel, CENTRED),
        B::new("spider", SPIDER, FromPixel, "0 0 2.5 4.5"),
        B::new("user", DEFAULT_USER_FORMULA, FromPixel, "0 0 5 5"),
    ]
};

/// What a position's formula decides.
pub(super) struct Formula<'a> {
    pub recurrence: Recurrence,
    /// The command that errors name.
    pub field: Field<'a>,
    /// The arguments of `view`, for a file without one.
    pub home: &'static str,
    pub escape_radius: f64,
    /// Our count less XaoS's.
    pub count_lead: i32,
}

fn pair(commands: &Fields, name: &'static str, default: &'static str) -> Parsed<DecimalComplex> {
    let [re, im] = commands.get(name).unwrap_or(Field { line: 1, name, text: default }).exactly()?;
    Ok(DecimalComplex { re: re.decimal()?, im: im.decimal()? })
}

fn started(built_in: &BuiltIn, step: Recurrence, is_julia: bool, commands: &Fields) -> Parsed<Recurrence> {
    let seed = pair(commands, "juliaseed", built_in.seed)?;
    let offset = pair(commands, "perturbation", "0 0")?;
    Ok(match (built_in.roles, is_julia) {
        (Roles::SwappedFromZero | Roles::SwappedFromPixel, true) => step.starting_at(literal(&seed)),
        (_, true) => step.julia(seed),
        (Roles::FromCriticalValue, _) if offset == DecimalComplex::default() => step,
        (Roles::FromPixel | Roles::FromCriticalValue, _) => step.starting_at(plus("c", &offset)),
        (Roles::FromZero, _) => step.starting_at(literal(&offset)),
        (Roles::SwappedFromZero, _) => step.julia(offset),
        (Roles::SwappedFromPixel, _) => {
            Recurrence { step: substituted(&step.step, "c", &plus("c", &offset)), ..step }.starting_at("c")
        }
    })
}

/// Puts in the user's own step and start.
fn as_typed(mut recurrence: Recurrence, commands: &Fields) -> Parsed<Recurrence> {
    if let Some(step) = commands.parse_or("usrform", None, user::translated)? {
        (recurrence.step, recurrence.power) = (step, None);
    }
    let Some(field) = commands.get("usrforminit") else { return Ok(recurrence) };
    match user::translated(field)? {
        Some(_) if recurrence.fixed_c.is_some() => Err(field.unsupported("a Julia set whose orbits all start alike")),
        // There the second step's `p` is the pixel, whatever the start.
        Some(_) if recurrence.step.contains("zp") => Err(field.unsupported("this start together with the previous z")),
        Some(start) => Ok(recurrence.starting_at(substituted(&start, "zp", "0"))),
        None => Ok(recurrence),
    }
}

pub(super) fn read<'a>(commands: &'a Fields, import: &mut Import<'_>) -> Parsed<Formula<'a>> {
    let field = commands.get("formula").unwrap_or(Field { line: 1, name: "formula", text: "mandel" });
    let name = field.text.trim_start_matches('\'');
    let unknown = || field.unsupported(format_args!("the formula {}", quoted(name)));
    let built_in = BUILT_IN.iter().find(|built_in| built_in.name == name).ok_or_else(unknown)?;
    let is_julia = commands.parse_or("julia", built_in.opens_as_julia, Field::switch)?;
    let mut recurrence =
        started(built_in, Recurrence::new(built_in.step).with_power(built_in.power), is_julia, commands)?;
    let is_early = built_in.roles == Roles::FromCriticalValue && recurrence.start == "0";
    let is_unperturbed = recurrence.fixed_c == Some(DecimalComplex::default());
    match built_in.step {
        "nova" if is_unperturbed => recurrence = Recurrence::new("newton").with_power(built_in.power).starting_at("c"),
        OCTO if is_julia => recurrence.start += " + c",
        OCTO => recurrence.start = plus("c", &pair(commands, "perturbation", "0 0")?),
        DEFAULT_USER_FORMULA => recurrence = as_typed(recurrence, commands)?,
        _ => {}
    }
    let bailout = commands.parse_or("bailout", 4.0, Field::positive)?;
    let escape_radius;
    (escape_radius, recurrence.converge) = match built_in.stop {
        Stop::Escape(factor) => (factor * bailout.sqrt(), None),
        Stop::Root => (NO_ESCAPE_RADIUS, Some(1e-3)),
        Stop::Magnet => {
            import.approximate("the test for convergence");
            (100.0, Some(MAGNET_CONVERGED))
        }
    };
    let field = commands.get("usrform").filter(|_| name == "user").unwrap_or(field);
    let count_lead = if built_in.step == OCTO { -1 } else { is_early.into() };
    Ok(Formula { recurrence, field, home: built_in.home, escape_radius, count_lead })
}
