//! A formula's syntax tree, evaluated as it stands by recursion.

use super::dual::Dual;
use super::number::{AxisMap, Number};
use crate::formula::{Expression, Function, Operator, Variable};
use crate::number::{DecimalComplex, FloatExp};
use num_complex::Complex64;

/// An exponential is near enough to linear while its argument changes by less than this.
const LINEAR_REACH: f64 = 0.5;
/// Whole powers up to this one are multiplied out.
const MAX_WHOLE_POWER: f64 = 1e6;

/// An [`Expression`] whose numbers are rounded once, rather than at every step.
pub(super) enum Node<N> {
    Constant(Dual<N>),
    Variable(Variable),
    Negated(Box<Self>),
    Binary(Operator, Box<[Self; 2]>),
    Call(Function, Box<Self>),
    If(Box<[Self; 3]>),
}

impl<N: Number> Node<N> {
    pub fn new(expression: &Expression, bits: usize) -> Self {
        let node = |operand: &Expression| Self::new(operand, bits);
        match expression {
            Expression::Number(re, im) => {
                let value = DecimalComplex { re: re.clone(), im: im.clone() };
                Self::Constant(Dual::constant(N::from_decimal(&value, bits)))
            }
            Expression::Variable(variable) => Self::Variable(*variable),
            Expression::Negated(operand) => Self::Negated(Box::new(node(operand))),
            Expression::Binary(operator, operands) => Self::Binary(*operator, Box::new(operands.each_ref().map(node))),
            Expression::Call(function, operand) => Self::Call(*function, Box::new(node(operand))),
            Expression::If(operands) => Self::If(Box::new(operands.each_ref().map(node))),
        }
    }
}

/// The state of one orbit, and what has passed within 1/50 pixel of it.
#[derive(Clone)]
pub(super) struct Evaluator<N> {
    pub z: Dual<N>,
    pub previous: Dual<N>,
    pub c: Dual<N>,
    pub bits: usize,
    /// The relative error of one rounding.
    pub epsilon: FloatExp,
    /// The picture is continuous there, but its slope is not.
    pub is_near_fold: bool,
    /// No seam, pole or chaos lies that near, so those points all have about this orbit.
    pub is_steady: bool,
}

impl<N: Number> Evaluator<N> {
    /// `None` if the step is undefined.
    pub fn step(&mut self, step: &Node<N>) -> Option<()> {
        let next = self.evaluate(step)?;
        let rounding = next.rounded * self.epsilon;
        self.previous = std::mem::replace(&mut self.z, next.with_error(rounding));
        Some(())
    }

    /// `None` after a division by zero, the logarithm of zero or a negative power of it.
    pub fn evaluate(&mut self, node: &Node<N>) -> Option<Dual<N>> {
        Some(match node {
            Node::Constant(value) => value.clone(),
            Node::Variable(Variable::Z) => self.z.clone(),
            Node::Variable(Variable::C) => self.c.clone(),
            Node::Variable(Variable::Previous) => self.previous.clone(),
            Node::Negated(operand) => self.evaluate(operand)?.mapped(AxisMap::NEGATE),
            Node::Binary(operator, operands) => {
                let (left, right) = (self.evaluate(&operands[0])?, self.evaluate(&operands[1])?);
                match operator {
                    Operator::Add => left.plus(&right, self.epsilon),
                    Operator::Subtract => self.difference(&left, &right),
                    Operator::Multiply => left.times(&right),
                    Operator::Divide => left.times(&self.reciprocal(&right)?),
                    Operator::Power => self.power(&left, &right)?,
                }
            }
            Node::Call(function, operand) => {
                let argument = self.evaluate(operand)?;
                self.call(*function, argument)?
            }
            Node::If(operands) => {
                let test = self.evaluate(&operands[0])?.mapped(AxisMap::RE);
                self.is_steady &= !test.is_near_zero();
                self.evaluate(&operands[if test.rounded.mantissa.re >= 0.0 { 1 } else { 2 }])?
            }
        })
    }

    pub fn difference(&self, left: &Dual<N>, right: &Dual<N>) -> Dual<N> {
        left.plus(&right.mapped(AxisMap::NEGATE), self.epsilon)
    }

    fn real(&self, value: f64) -> Dual<N> {
        Dual::constant(N::from_floatexp(Complex64::from(value).into(), self.bits))
    }

    fn call(&mut self, function: Function, argument: Dual<N>) -> Option<Dual<N>> {
        let turned = || argument.mapped(AxisMap::TIMES_I);
        Some(match function {
            Function::AbsX => self.fold(argument, AxisMap::RE, AxisMap::NEGATE_RE),
            Function::AbsY => self.fold(argument, AxisMap::IM, AxisMap::CONJUGATE),
            Function::Conj => argument.mapped(AxisMap::CONJUGATE),
            Function::Re => argument.mapped(AxisMap::RE),
            Function::Im => argument.mapped(AxisMap::IM),
            Function::Sqrt => self.power(&argument, &self.real(0.5))?,
            Function::Exp => self.exp(&argument),
            Function::Log => self.ln(&argument)?,
            Function::Sinh | Function::Cosh => {
                let [sinh, cosh] = self.sinh_and_cosh(&argument);
                if function == Function::Sinh { sinh } else { cosh }
            }
            Function::Tanh => self.tanh(&argument)?,
            Function::Sin => self.call(Function::Sinh, turned())?.mapped(AxisMap::OVER_I),
            Function::Cos => self.call(Function::Cosh, turned())?,
            Function::Tan => self.tanh(&turned())?.mapped(AxisMap::OVER_I),
        })
    }

    fn fold(&mut self, argument: Dual<N>, component: AxisMap, mirror: AxisMap) -> Dual<N> {
        let component = argument.mapped(component);
        self.is_near_fold |= component.is_near_zero();
        if component.rounded.mantissa.re < 0.0 { argument.mapped(mirror) } else { argument }
    }

    /// Notes that a function is singular where its `argument` is 0. `None` if it is.
    fn avoid_zero(&mut self, argument: &Dual<N>) -> Option<()> {
        self.is_steady &= !(argument.reach() * LINEAR_REACH.recip()).exceeds(argument.rounded);
        (!argument.is_zero()).then_some(())
    }

    fn reciprocal(&mut self, argument: &Dual<N>) -> Option<Dual<N>> {
        self.avoid_zero(argument)?;
        Some(argument.chained(argument.value.reciprocal(), FloatExp::ONE * -1.0 / argument.rounded.powu(2)))
    }

    fn exp(&mut self, argument: &Dual<N>) -> Dual<N> {
        self.is_steady &= !argument.reach().exceeds(FloatExp::ONE * LINEAR_REACH);
        let value = argument.value.exp();
        let slope = value.rounded();
        argument.chained(value, slope)
    }

    fn ln(&mut self, argument: &Dual<N>) -> Option<Dual<N>> {
        self.avoid_zero(argument)?;
        self.is_steady &= argument.rounded.mantissa.re > 0.0 || !argument.mapped(AxisMap::IM).is_near_zero();
        Some(argument.chained(argument.value.ln(), FloatExp::ONE / argument.rounded))
    }

    fn sinh_and_cosh(&mut self, argument: &Dual<N>) -> [Dual<N>; 2] {
        let half = self.real(0.5);
        let rising = self.exp(argument).times(&half);
        let falling = self.exp(&argument.mapped(AxisMap::NEGATE)).times(&half);
        [self.difference(&rising, &falling), rising.plus(&falling, self.epsilon)]
    }

    fn tanh(&mut self, argument: &Dual<N>) -> Option<Dual<N>> {
        let [sinh, cosh] = self.sinh_and_cosh(argument);
        let sech = self.reciprocal(&cosh)?;
        // The quotient rule would cancel far from the imaginary axis.
        let tanh = argument.chained(sinh.value.times(&sech.value), sech.rounded.powu(2));
        Some(tanh.with_error(self.epsilon))
    }

    fn power(&mut self, base: &Dual<N>, exponent: &Dual<N>) -> Option<Dual<N>> {
        let whole = exponent.rounded.to_complex().re.round();
        let is_whole = whole.abs() <= MAX_WHOLE_POWER
            && exponent.reach().mantissa == Complex64::ZERO
            && self.difference(exponent, &self.real(whole)).is_zero();
        if is_whole {
            return self.whole_power(base, whole as i32);
        } else if base.is_zero() {
            self.avoid_zero(base);
            return (exponent.rounded.mantissa.re > 0.0).then(|| self.real(0.0));
        }
        let logarithm = self.ln(base)?;
        Some(self.exp(&logarithm.times(exponent)))
    }

    fn whole_power(&mut self, base: &Dual<N>, power: i32) -> Option<Dual<N>> {
        match power {
            ..0 => {
                let reciprocal = self.reciprocal(base)?;
                self.whole_power(&reciprocal, -power)
            }
            0 => Some(self.real(1.0)),
            1 => Some(base.clone()),
            2.. => {
                let slope = base.rounded.whole_power(power as u32 - 1) * f64::from(power);
                Some(base.chained(base.value.whole_power(power as u32), slope))
            }
        }
    }
}
