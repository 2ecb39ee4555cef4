//! The formula language: one description of the step, from which all that iterates it is derived.
//!
//! ```text
//! text ─► parser ─► Expression ─► lower ─► graph of real operations ─► derivative, perturbation, bounds
//!                                                                                  │
//!           WGSL, SIMD, floatexp and long numbers ◄─ Tape ◄─ step, reference_step ◄┘
//! ```
//!
//! z^p + c has tuned loops of its own. Every other formula is called *derived*.
//! [`Formula::plain_tape`] is the simplest way to evaluate one, in f64, floatexp or long numbers.

mod algebra;
mod bounds;
mod derivative;
mod graph;
mod limits;
mod lower;
mod named;
mod parser;
mod perturbation;
#[cfg(web)]
mod portable;
mod real;
mod reference_step;
pub(crate) mod register;
mod shape;
mod source;
mod step;
mod syntax;
mod tape;
#[cfg(test)]
mod tests;

pub(crate) use algebra::exact_value;
pub(crate) use graph::Operation;
pub(crate) use named::{NAMED, Named};
pub(crate) use parser::Mistake;
pub(crate) use real::Real;
pub(crate) use reference_step::{PerturbedStep, linear, long_output, plain_output};
pub(crate) use source::Source;
pub(crate) use step::{PerturbationOptions, RETURN_FLOOR, Stage, StepOptions, Term};
pub(crate) use syntax::{Expression, Function, Operator, Variable};
pub(crate) use tape::{Machine, Tape};

use crate::number::{Decimal, DecimalComplex};
use parser::Names;
use std::collections::BTreeMap;
use std::sync::{Arc, LazyLock};

pub(crate) const MAX_DEGREE: f64 = 65_536.0;
/// The tuned loops multiply out whole powers up to this one, and perturb only those.
const MAX_WHOLE_POWER: i64 = 63;
/// The degree that the smooth count and the distance assume for a step which has none above 1.
pub(crate) const NOMINAL_DEGREE: f64 = 2.0;

/// What a [`Source`] means.
#[derive(Debug)]
struct Definition {
    source: Source,
    steps: Vec<Expression>,
    /// The first phase of each different step.
    different: Vec<usize>,
    /// For each phase, which of those it is.
    kinds: Vec<usize>,
    start: Expression,
    starts_at_zero: bool,
    converge: Option<f64>,
    /// p, if every step is z^p + c.
    multibrot_power: Option<Decimal>,
}

/// The steps of an orbit, and how it starts and ends. It is always valid.
#[derive(Clone, Debug)]
pub(crate) struct Formula {
    /// The c of a Julia set.
    pub julia: Option<DecimalComplex>,
    /// The p of z^p + c. For other formulas, the first step's [`degree`](Self::degree), or else [`NOMINAL_DEGREE`].
    pub power: f64,
    definition: Arc<Definition>,
}

impl PartialEq for Formula {
    fn eq(&self, other: &Self) -> bool {
        let (own, theirs) = (self.source(), other.source());
        self.julia == other.julia
            && (&own.text, &own.constants, own.start()) == (&theirs.text, &theirs.constants, theirs.start())
            && (own.power(), own.converge()) == (theirs.power(), theirs.converge())
    }
}

/// z² + c.
impl Default for Formula {
    fn default() -> Self {
        static DEFAULT: LazyLock<Formula> = LazyLock::new(|| {
            let text = NAMED[0].name.to_owned();
            let source = Source { text, power: None, constants: BTreeMap::new(), start: None, converge: None };
            Formula::new(source, None).expect("the default formula is valid")
        });
        DEFAULT.clone()
    }
}

impl Formula {
    fn new(mut source: Source, julia: Option<DecimalComplex>) -> Result<Self, Mistake> {
        if let Some(named) = source.named() {
            source.text = named.name.to_owned();
        }
        source.check_constants()?;
        let names = Names { power: &source.power(), constants: &source.constants };
        let (steps, start) = (source.parse_steps(names)?, source.parse_start(names)?);
        let first_alike = |step: &Expression| steps.iter().position(|other| other == step).unwrap_or(0);
        let originals: Vec<usize> = steps.iter().map(first_alike).collect();
        let different = Vec::from_iter((0..steps.len()).filter(|phase| originals[*phase] == *phase));
        limits::check(&start, &Vec::from_iter(different.iter().map(|phase| &steps[*phase])))?;
        let kinds = originals.iter().map(|original| different.partition_point(|phase| phase < original)).collect();
        let multibrot_power = algebra::multibrot_power(&steps[0]).filter(|power| {
            different.iter().all(|phase| algebra::multibrot_power(&steps[*phase]).as_ref() == Some(power))
        });
        let (starts_at_zero, converge) = (exact_value(&start).is_some_and(|start| start.is_zero()), source.converge());
        let definition =
            Arc::new(Definition { source, steps, different, kinds, start, starts_at_zero, converge, multibrot_power });
        let mut formula = Self { julia, power: NOMINAL_DEGREE, definition };
        formula.power = formula.degree(0).unwrap_or(NOMINAL_DEGREE);
        Ok(formula)
    }

    /// The formula with its source changed by `edit`.
    pub fn edited(&self, edit: impl FnOnce(&mut Source)) -> Result<Self, Mistake> {
        let mut source = self.source().clone();
        edit(&mut source);
        Self::new(source, self.julia.clone())
    }

    pub fn source(&self) -> &Source {
        &self.definition.source
    }

    /// The step from zₙ is entry n mod their number.
    pub fn steps(&self) -> &[Expression] {
        &self.definition.steps
    }

    /// What needs a tape: each different step, and last the start.
    pub fn stages(&self) -> impl Iterator<Item = Stage> + '_ {
        self.definition.different.iter().map(|phase| Stage::Phase(*phase)).chain([Stage::Start])
    }

    /// For each phase, which of the [`stages`](Self::stages) it takes.
    pub fn stage_of_phases(&self) -> &[usize] {
        &self.definition.kinds
    }

    fn different_steps(&self) -> impl Iterator<Item = &Expression> {
        self.definition.different.iter().map(|phase| &self.steps()[*phase])
    }

    /// Whether its steps differ.
    pub fn is_hybrid(&self) -> bool {
        self.definition.different.len() > 1
    }

    pub fn uses_previous(&self) -> bool {
        self.different_steps().any(|step| step.uses(Variable::Previous))
    }

    /// Whether no step has a critical point other than 0.
    pub fn is_homogeneous(&self) -> bool {
        self.different_steps().all(shape::is_homogeneous)
    }

    pub fn is_transcendental(&self) -> bool {
        let has_functions =
            |stage| self.plain_tape(stage, 64).instructions.iter().any(|each| each.operation.is_transcendental());
        self.stages().any(has_functions)
    }

    pub fn is_continuous(&self) -> bool {
        self.different_steps().all(shape::is_continuous)
    }

    /// The greatest degree, of either sign, of any part of any step.
    pub fn greatest_degree(&self) -> f64 {
        self.different_steps().map(algebra::greatest_degree).fold(1.0, f64::max)
    }

    /// A pixel is rebased once it is nearer to a critical point than this times its |δ|. Further on, the
    /// power of a reference that is larger than the pixel would swamp it.
    pub fn rebase_factor(&self) -> f64 {
        (self.greatest_degree() - 1.0).max(1.0)
    }

    /// z₀ as an expression in c. A Julia set does not use it.
    pub fn start(&self) -> &Expression {
        &self.definition.start
    }

    /// An orbit also ends once a step moves it by less than this.
    pub fn converge(&self) -> Option<f64> {
        self.definition.converge
    }

    /// The degree of a step at infinity, if it has one above 1.
    pub fn degree(&self, phase: usize) -> Option<f64> {
        let exact = self.definition.multibrot_power.as_ref().map(Decimal::to_f64);
        exact.or_else(|| algebra::degree(&self.steps()[phase])).filter(|degree| *degree > 1.0)
    }

    /// The same for a stage. An orbit that starts outside the escape radius goes by the first step's.
    pub fn degree_of(&self, stage: Stage) -> Option<f64> {
        if let Stage::Phase(phase) = stage { self.degree(phase) } else { Some(self.power) }
    }

    /// Whether it is z^p + c from 0, however that is spelled.
    pub fn is_multibrot(&self) -> bool {
        let starts_at_zero = self.julia.is_some() || self.definition.starts_at_zero;
        self.definition.multibrot_power.is_some() && self.converge().is_none() && starts_at_zero
    }

    /// Whether it is z² + c from 0.
    pub fn is_quadratic(&self) -> bool {
        self.whole_power() == Some(2)
    }

    /// p, if it is z^p + c with a p that the tuned loops multiply out.
    pub fn whole_power(&self) -> Option<u32> {
        let power = self.definition.multibrot_power.as_ref()?.to_whole()?;
        (power <= MAX_WHOLE_POWER && self.is_multibrot()).then_some(power as u32)
    }
}
