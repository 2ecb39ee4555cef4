//! Reads a formula's steps as the folds and powers that Kalles Fraktaler and Fraktaler 3 build theirs from.

use crate::formula::{Expression, Function, Operator, Variable, exact_value};
use crate::number::{Decimal, DecimalComplex};

pub(super) const Z: Expression = Expression::Variable(Variable::Z);
const C: Expression = Expression::Variable(Variable::C);

pub(super) fn real(number: i64) -> DecimalComplex {
    DecimalComplex { re: number.into(), im: Decimal::default() }
}

/// The value of a sum or product of numbers.
pub(super) fn constant(expression: &Expression) -> Option<DecimalComplex> {
    let negated = |number: DecimalComplex| DecimalComplex { re: -number.re, im: -number.im };
    match expression {
        Expression::Number(re, im) => Some(DecimalComplex { re: re.clone(), im: im.clone() }),
        Expression::Negated(operand) => constant(operand).map(negated),
        Expression::Binary(operator @ (Operator::Add | Operator::Subtract | Operator::Multiply), operands) => {
            let (a, b) = (constant(&operands[0])?, constant(&operands[1])?);
            let b = if *operator == Operator::Subtract { negated(b) } else { b };
            Some(if *operator == Operator::Multiply {
                DecimalComplex { re: &(&a.re * &b.re) + &-(&a.im * &b.im), im: &(&a.re * &b.im) + &(&a.im * &b.re) }
            } else {
                DecimalComplex { re: &a.re + &b.re, im: &a.im + &b.im }
            })
        }
        _ => Some(DecimalComplex { re: exact_value(expression)?, im: Decimal::default() }),
    }
}

pub(super) fn whole_exponent(exponent: &Expression) -> Option<u32> {
    exact_value(exponent)?.to_whole()?.try_into().ok().filter(|power| *power > 0)
}

/// What a step adds c to.
pub(super) fn without_c(step: &Expression) -> Option<Expression> {
    let Expression::Binary(operator, operands) = step else { return None };
    match (operator, &**operands) {
        (Operator::Add, [rest, c] | [c, rest]) if *c == C => Some(rest.clone()),
        (Operator::Subtract, [c, rest]) if *c == C => Some(Expression::Negated(Box::new(rest.clone()))),
        _ => None,
    }
}

/// `factor` · fold(`input`)^`power`.
#[derive(Clone)]
pub(super) struct Term<'a> {
    pub factor: DecimalComplex,
    pub power: u32,
    /// Whether x and y are made positive, and then whether x and y are negated.
    pub switches: [bool; 4],
    pub input: &'a Expression,
}

impl<'a> Term<'a> {
    /// The same value, with the outermost operation of its input taken in.
    fn deeper(&self) -> Option<Self> {
        let [abs_x, abs_y, neg_x, neg_y] = self.switches;
        let is_unfolded = self.switches == [false; 4];
        let folded = |switches, input: &'a Expression| Some(Self { switches, input, ..self.clone() });
        match self.input {
            Expression::Call(Function::AbsX, input) => folded([true, abs_y, neg_x, neg_y], input),
            Expression::Call(Function::AbsY, input) => folded([abs_x, true, neg_x, neg_y], input),
            // A sign is lost where the part is then made positive.
            Expression::Call(Function::Conj, input) => folded([abs_x, abs_y, neg_x, neg_y ^ !abs_y], input),
            Expression::Negated(input) => folded([abs_x, abs_y, neg_x ^ !abs_x, neg_y ^ !abs_y], input),
            Expression::Binary(Operator::Power, operands) if is_unfolded => {
                let power = self.power.checked_mul(whole_exponent(&operands[1])?)?;
                Some(Self { power, input: &operands[0], ..self.clone() })
            }
            Expression::Binary(Operator::Multiply, operands) if is_unfolded && self.is_bare() => {
                let [left, right] = &**operands;
                let (factor, input) =
                    constant(left).map(|it| (it, right)).or_else(|| Some((constant(right)?, left)))?;
                Some(Self { factor, input, ..self.clone() })
            }
            _ => None,
        }
    }

    fn is_bare(&self) -> bool {
        self.power == 1 && self.factor == real(1)
    }

    /// The ways to read `expression` as a term, from the one whose input is the expression itself.
    pub fn readings(expression: &'a Expression) -> Vec<Self> {
        let whole = Self { factor: real(1), power: 1, switches: [false; 4], input: expression };
        std::iter::successors(Some(whole), Self::deeper).collect()
    }
}
