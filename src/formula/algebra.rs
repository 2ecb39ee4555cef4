//! What can be read off an expression: its exact value, its degree, and whether it is z^p + c.

use super::syntax::{Expression, Function, Operator, Variable};
use crate::number::Decimal;

/// Expansion is given up beyond these, which no spelling of z^p + c needs.
const MAX_TERMS: usize = 12;
const MAX_EXPANDED_POWER: i64 = 8;
const MAX_COEFFICIENT_BITS: usize = 1 << 16;

/// `coefficient` · z^`z_power` · c^`c_power`.
#[derive(Clone, PartialEq)]
struct Term {
    coefficient: Decimal,
    z_power: Decimal,
    c_power: u32,
}

impl Term {
    fn new(coefficient: Decimal, z_power: i64, c_power: u32) -> Self {
        Self { coefficient, z_power: z_power.into(), c_power }
    }
}

/// The same sum with like terms collected.
fn collected(terms: impl IntoIterator<Item = Term>) -> Option<Vec<Term>> {
    let mut sum: Vec<Term> = Vec::new();
    for term in terms {
        match sum.iter_mut().find(|like| (&like.z_power, like.c_power) == (&term.z_power, term.c_power)) {
            Some(like) => like.coefficient = &like.coefficient + &term.coefficient,
            None => sum.push(term),
        }
    }
    sum.retain(|term| !term.coefficient.is_zero());
    let is_small = |term: &Term| {
        term.coefficient.size_in_bits().max(term.z_power.size_in_bits()) <= MAX_COEFFICIENT_BITS && term.c_power < 64
    };
    (sum.len() <= MAX_TERMS && sum.iter().all(is_small)).then_some(sum)
}

fn product(left: &[Term], right: &[Term]) -> Option<Vec<Term>> {
    let times = |one: &Term, other: &Term| Term {
        coefficient: &one.coefficient * &other.coefficient,
        z_power: &one.z_power + &other.z_power,
        c_power: one.c_power + other.c_power,
    };
    collected(left.iter().flat_map(|one| right.iter().map(move |other| times(one, other))))
}

fn negated(terms: Vec<Term>) -> impl Iterator<Item = Term> {
    terms.into_iter().map(|term| Term { coefficient: -term.coefficient, ..term })
}

fn raised(base: &[Term], exponent: Decimal) -> Option<Vec<Term>> {
    let one = Decimal::from(1);
    match (base, exponent.to_whole()) {
        // On the principal branch (z^a)^b is z^(ab) only if a is 1 or b is whole.
        ([term], whole) if term.coefficient == one && term.c_power == 0 && (term.z_power == one || whole.is_some()) => {
            collected([Term { z_power: &term.z_power * &exponent, ..term.clone() }])
        }
        (_, Some(power @ 0..=MAX_EXPANDED_POWER)) => {
            (0..power).try_fold(vec![Term::new(one, 0, 0)], |so_far, _| product(&so_far, base))
        }
        _ => None,
    }
}

/// An expression as a short sum of terms with real coefficients, if it is one.
fn expanded(expression: &Expression) -> Option<Vec<Term>> {
    match expression {
        Expression::Number(re, im) if im.is_zero() => collected([Term::new(re.clone(), 0, 0)]),
        Expression::Variable(Variable::Z) => Some(vec![Term::new(1.into(), 1, 0)]),
        Expression::Variable(Variable::C) => Some(vec![Term::new(1.into(), 0, 1)]),
        Expression::Negated(operand) => Some(negated(expanded(operand)?).collect()),
        Expression::Binary(operator, operands) => {
            let (left, right) = (expanded(&operands[0])?, expanded(&operands[1])?);
            match operator {
                Operator::Add => collected(left.into_iter().chain(right)),
                Operator::Subtract => collected(left.into_iter().chain(negated(right))),
                Operator::Multiply => product(&left, &right),
                Operator::Power => raised(&left, constant_of(&right)?),
                Operator::Divide => product(&left, &[Term::new(constant_of(&right)?.reciprocal()?, 0, 0)]),
            }
        }
        _ => None,
    }
}

fn constant_of(terms: &[Term]) -> Option<Decimal> {
    match terms {
        [] => Some(Decimal::default()),
        [term] if term.z_power.is_zero() && term.c_power == 0 => Some(term.coefficient.clone()),
        _ => None,
    }
}

/// The value of an expression that comes to a real decimal by plain arithmetic, such as `p - 1`.
pub(crate) fn exact_value(expression: &Expression) -> Option<Decimal> {
    constant_of(&expanded(expression)?)
}

/// p, if the step is z^p + c for some p above 1.
pub(super) fn multibrot_power(step: &Expression) -> Option<Decimal> {
    let terms = expanded(step)?;
    let parameter = Term::new(1.into(), 0, 1);
    let [first, second] = terms.as_slice() else { return None };
    let power = if *first == parameter { second } else { first };
    let is_plain = terms.contains(&parameter) && power.coefficient == 1.into() && power.c_power == 0;
    (is_plain && power.z_power.to_f64() > 1.0).then(|| power.z_power.clone())
}

/// The d for which the expression grows as |z|^d. `None` if it grows as no power does.
pub(super) fn degree(expression: &Expression) -> Option<f64> {
    if !expression.varies() {
        return Some(0.0);
    }
    match expression {
        Expression::Number(..) | Expression::Variable(_) => Some(1.0),
        Expression::Negated(operand) => degree(operand),
        Expression::Binary(operator, operands) => {
            let left = degree(&operands[0])?;
            Some(match operator {
                Operator::Add | Operator::Subtract => left.max(degree(&operands[1])?),
                Operator::Multiply => left + degree(&operands[1])?,
                Operator::Divide => left - degree(&operands[1])?,
                Operator::Power => left * real_part(&operands[1])?,
            })
        }
        Expression::Call(function, operand) => match function {
            Function::AbsX | Function::AbsY | Function::Conj | Function::Re | Function::Im => degree(operand),
            Function::Sqrt => Some(degree(operand)? / 2.0),
            Function::Log | Function::Tan | Function::Tanh => Some(0.0),
            Function::Exp | Function::Sin | Function::Cos | Function::Sinh | Function::Cosh => {
                degree(operand).filter(|degree| *degree <= 0.0).map(|_| 0.0)
            }
        },
        Expression::If(operands) => Some(degree(&operands[1])?.max(degree(&operands[2])?)),
    }
}

/// The real part of a constant exponent.
fn real_part(exponent: &Expression) -> Option<f64> {
    match exponent {
        Expression::Number(re, _) => Some(re.to_f64()),
        Expression::Negated(operand) => Some(-real_part(operand)?),
        Expression::Binary(Operator::Divide, operands) => {
            Some(real_part(&operands[0])? / exact_value(&operands[1])?.to_f64()).filter(|part| part.is_finite())
        }
        _ => Some(exact_value(exponent)?.to_f64()),
    }
}

/// The greatest degree, of either sign, of any part of the expression.
pub(super) fn greatest_degree(expression: &Expression) -> f64 {
    let own = degree(expression).map_or(1.0, f64::abs);
    expression.operands().iter().map(greatest_degree).fold(own, f64::max)
}
