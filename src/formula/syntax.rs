//! A formula's syntax tree. Every value in it is a complex number.

use crate::number::Decimal;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Variable {
    Z,
    C,
    /// `zp`, the point before z.
    Previous,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Function {
    AbsX,
    AbsY,
    Conj,
    Re,
    Im,
    Sqrt,
    Exp,
    Log,
    Sin,
    Cos,
    Tan,
    Sinh,
    Cosh,
    Tanh,
}

pub(super) const FUNCTIONS: [(&str, Function); 14] = [
    ("absx", Function::AbsX),
    ("absy", Function::AbsY),
    ("conj", Function::Conj),
    ("re", Function::Re),
    ("im", Function::Im),
    ("sqrt", Function::Sqrt),
    ("exp", Function::Exp),
    ("log", Function::Log),
    ("sin", Function::Sin),
    ("cos", Function::Cos),
    ("tan", Function::Tan),
    ("sinh", Function::Sinh),
    ("cosh", Function::Cosh),
    ("tanh", Function::Tanh),
];

/// An expression. The parser has already put numbers in place of `i`, `p` and the user's constants.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Expression {
    /// Its real and imaginary parts.
    Number(Decimal, Decimal),
    Variable(Variable),
    Negated(Box<Self>),
    Binary(Operator, Box<[Self; 2]>),
    Call(Function, Box<Self>),
    /// The second where the first's real part is at least 0, and otherwise the third.
    If(Box<[Self; 3]>),
}

impl Expression {
    pub fn operands(&self) -> &[Self] {
        match self {
            Self::Number(..) | Self::Variable(_) => &[],
            Self::Negated(operand) | Self::Call(_, operand) => std::slice::from_ref(operand),
            Self::Binary(_, operands) => &operands[..],
            Self::If(operands) => &operands[..],
        }
    }

    /// Whether it or any part of it passes `test`.
    pub fn any(&self, test: &impl Fn(&Self) -> bool) -> bool {
        test(self) || self.operands().iter().any(|operand| operand.any(test))
    }

    pub fn uses(&self, variable: Variable) -> bool {
        self.any(&|part| *part == Self::Variable(variable))
    }

    /// Whether it changes along an orbit.
    pub fn varies(&self) -> bool {
        self.uses(Variable::Z) || self.uses(Variable::Previous)
    }
}
