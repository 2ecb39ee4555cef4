//! Real-valued expressions as a directed acyclic graph, in which equal subexpressions are one node.
//!
//! A step is lowered to real numbers because folds act on one component, and because a back end then
//! needs only these few operations.

use crate::number::Decimal;
use std::cell::RefCell;
use std::collections::HashMap;
use std::ops::{Add, Mul, Neg, Sub};

/// No operation is undefined: where its function has no value, it gives 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Operation {
    Add,
    Subtract,
    Multiply,
    Negate,
    Abs,
    Reciprocal,
    Exp,
    Log,
    Sin,
    Cos,
    /// Of y and x, from above −π to π.
    Atan2,
    /// A number that is not negative, to a constant power.
    Power,
    /// The second operand if the first is at least 0, and otherwise the third.
    Select,
}

impl Operation {
    pub fn arity(self) -> usize {
        match self {
            Self::Select => 3,
            Self::Add | Self::Subtract | Self::Multiply | Self::Atan2 | Self::Power => 2,
            Self::Negate | Self::Abs | Self::Reciprocal | Self::Exp | Self::Log | Self::Sin | Self::Cos => 1,
        }
    }

    pub fn is_transcendental(self) -> bool {
        matches!(self, Self::Exp | Self::Log | Self::Sin | Self::Cos | Self::Atan2 | Self::Power)
    }
}

/// A node's place in its graph. Operands come before their results.
pub(super) type Id = usize;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Node {
    /// The bits of an f64.
    Literal(u64),
    Number(Decimal),
    /// The register that it is read from.
    Input(usize),
    /// An operation with fewer than three operands has its first one repeated.
    Apply(Operation, [Id; 3]),
}

#[derive(Default)]
struct Nodes {
    list: Vec<Node>,
    is_constant: Vec<bool>,
    ids: HashMap<Node, Id>,
}

#[derive(Default)]
pub(super) struct Graph(RefCell<Nodes>);

impl Graph {
    fn insert(&self, node: Node) -> Value<'_> {
        let nodes = &mut *self.0.borrow_mut();
        let id = *nodes.ids.entry(node).or_insert_with_key(|node| {
            nodes.is_constant.push(match node {
                Node::Literal(_) | Node::Number(_) => true,
                Node::Input(_) => false,
                Node::Apply(_, operands) => operands.iter().all(|operand| nodes.is_constant[*operand]),
            });
            nodes.list.push(node.clone());
            nodes.list.len() - 1
        });
        self.value(id)
    }

    pub fn value(&self, id: Id) -> Value<'_> {
        Value { graph: self, id }
    }

    pub fn literal(&self, number: f64) -> Value<'_> {
        // Adding zero turns −0 into 0.
        self.insert(Node::Literal((number + 0.0).to_bits()))
    }

    pub fn number(&self, number: &Decimal) -> Value<'_> {
        match number.to_whole() {
            Some(whole @ -64..=64) => self.literal(whole as f64),
            _ => self.insert(Node::Number(number.clone())),
        }
    }

    /// The inputs from the register `first` on.
    pub fn inputs<const COUNT: usize>(&self, first: usize) -> [Value<'_>; COUNT] {
        std::array::from_fn(|index| self.insert(Node::Input(first + index)))
    }

    pub fn input(&self, register: usize) -> Value<'_> {
        self.insert(Node::Input(register))
    }
}

/// A node. Arithmetic on it adds nodes to its graph, simplified where that is exact.
#[derive(Clone, Copy)]
pub(super) struct Value<'g> {
    pub graph: &'g Graph,
    pub id: Id,
}

impl<'g> Value<'g> {
    pub fn node(self) -> Node {
        self.graph.0.borrow().list[self.id].clone()
    }

    pub fn applied(self) -> Option<(Operation, [Self; 3])> {
        let Node::Apply(operation, operands) = self.node() else { return None };
        Some((operation, operands.map(|id| self.graph.value(id))))
    }

    pub fn as_literal(self) -> Option<f64> {
        if let Node::Literal(bits) = self.node() { Some(f64::from_bits(bits)) } else { None }
    }

    pub fn is_zero(self) -> bool {
        self.as_literal() == Some(0.0)
    }

    pub fn is_constant(self) -> bool {
        self.graph.0.borrow().is_constant[self.id]
    }

    /// What it is the negative of.
    fn as_negated(self) -> Option<Self> {
        self.applied().filter(|(operation, _)| *operation == Operation::Negate).map(|(_, [operand, ..])| operand)
    }

    fn apply(self, operation: Operation, second: Self, third: Self) -> Self {
        self.graph.insert(Node::Apply(operation, [self.id, second.id, third.id]))
    }

    fn commuted(self, operation: Operation, other: Self) -> Self {
        let (first, second) = if self.id <= other.id { (self, other) } else { (other, self) };
        first.apply(operation, second, first)
    }

    /// Any operation, on operands as [`Self::applied`] gives them.
    pub fn of(operation: Operation, [first, second, third]: [Self; 3]) -> Self {
        match operation {
            Operation::Add => first + second,
            Operation::Subtract => first - second,
            Operation::Multiply => first * second,
            Operation::Negate => -first,
            Operation::Select => first.select(second, third),
            Operation::Atan2 | Operation::Power => first.apply(operation, second, first),
            _ => first.unary(operation),
        }
    }

    pub fn unary(self, operation: Operation) -> Self {
        match (operation, self.as_literal()) {
            (Operation::Abs, Some(number)) => self.graph.literal(number.abs()),
            (Operation::Exp | Operation::Cos, Some(0.0)) | (Operation::Reciprocal, Some(1.0)) => {
                self.graph.literal(1.0)
            }
            (_, Some(0.0)) => self,
            _ => self.apply(operation, self, self),
        }
    }

    pub fn abs(self) -> Self {
        self.unary(Operation::Abs)
    }

    pub fn reciprocal(self) -> Self {
        self.unary(Operation::Reciprocal)
    }

    pub fn squared(self) -> Self {
        self * self
    }

    pub fn select(self, if_not_negative: Self, if_negative: Self) -> Self {
        match self.as_literal() {
            _ if if_not_negative.id == if_negative.id => if_negative,
            Some(number) if number < 0.0 => if_negative,
            Some(_) => if_not_negative,
            None => self.apply(Operation::Select, if_not_negative, if_negative),
        }
    }
}

impl Neg for Value<'_> {
    type Output = Self;

    fn neg(self) -> Self {
        match self.as_literal() {
            Some(number) => self.graph.literal(-number),
            None => self.as_negated().unwrap_or_else(|| self.apply(Operation::Negate, self, self)),
        }
    }
}

impl Add for Value<'_> {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        match (self.as_negated(), other.as_negated()) {
            _ if other.is_zero() => self,
            _ if self.is_zero() => other,
            (Some(first), Some(second)) => -(first + second),
            (Some(first), None) => other - first,
            (None, Some(second)) => self - second,
            (None, None) => self.commuted(Operation::Add, other),
        }
    }
}

impl Sub for Value<'_> {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        match (self.as_negated(), other.as_negated()) {
            _ if other.is_zero() => self,
            _ if self.id == other.id => self.graph.literal(0.0),
            _ if self.is_zero() => -other,
            (_, Some(second)) => self + second,
            (Some(first), None) => -(first + other),
            (None, None) => self.apply(Operation::Subtract, other, self),
        }
    }
}

impl Mul for Value<'_> {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        for (factor, rest) in [(self, other), (other, self)] {
            match (factor.as_literal(), factor.as_negated()) {
                (Some(0.0), _) => return factor,
                (Some(1.0), _) => return rest,
                (Some(-1.0), _) => return -rest,
                // Signs move outwards, where a sum absorbs them.
                (_, Some(positive)) => return -(positive * rest),
                _ => {}
            }
        }
        match (self.applied(), other.applied()) {
            // A product of folds has one fold, and the square of a fold has none.
            (Some((Operation::Abs, [first, ..])), Some((Operation::Abs, [second, ..]))) => {
                if first.id == second.id {
                    first.squared()
                } else {
                    (first * second).abs()
                }
            }
            _ => self.commuted(Operation::Multiply, other),
        }
    }
}

impl Add<f64> for Value<'_> {
    type Output = Self;

    fn add(self, number: f64) -> Self {
        self + self.graph.literal(number)
    }
}

impl Mul<f64> for Value<'_> {
    type Output = Self;

    fn mul(self, number: f64) -> Self {
        self * self.graph.literal(number)
    }
}

/// A complex number's real and imaginary parts, or any other vector of the plane.
pub(super) type Pair<'g> = [Value<'g>; 2];
/// A 2×2 matrix, by rows.
pub(super) type Matrix<'g> = [Value<'g>; 4];

pub(super) fn sum<'g, const N: usize>(a: [Value<'g>; N], b: [Value<'g>; N]) -> [Value<'g>; N] {
    std::array::from_fn(|index| a[index] + b[index])
}

pub(super) fn difference<'g, const N: usize>(a: [Value<'g>; N], b: [Value<'g>; N]) -> [Value<'g>; N] {
    std::array::from_fn(|index| a[index] - b[index])
}

pub(super) fn selected<'g, const N: usize>(test: Value<'g>, a: [Value<'g>; N], b: [Value<'g>; N]) -> [Value<'g>; N] {
    std::array::from_fn(|index| test.select(a[index], b[index]))
}

/// The squared modulus.
pub(super) fn norm([x, y]: Pair<'_>) -> Value<'_> {
    x.squared() + y.squared()
}

pub(super) fn transformed<'g>([a, b, c, d]: Matrix<'g>, [x, y]: Pair<'g>) -> Pair<'g> {
    [a * x + b * y, c * x + d * y]
}

pub(super) fn matrix_product<'g>(left: Matrix<'g>, [a, b, c, d]: Matrix<'g>) -> Matrix<'g> {
    let ([top_left, bottom_left], [top_right, bottom_right]) = (transformed(left, [a, c]), transformed(left, [b, d]));
    [top_left, top_right, bottom_left, bottom_right]
}
