//! Derives the perturbed form of a lowered step: for each node, the difference between a pixel's
//! value and the reference's, written so that nothing cancels.
//!
//! Capitals are the reference's values, and small letters are differences:
//!
//! | Node | Difference |
//! |---|---|
//! | A ± B | a ± b |
//! | A·B | A·b + a·(B + b) |
//! | abs A | ±a if the pixel is on the reference's side of the fold, and otherwise ±(2A + a) |
//! | f(A) | f′(A)·a plus a Taylor series for the rest, while a is small; otherwise f(A + a) − f(A) |
//!
//! The first three rows are as in Kalles Fraktaler and Fraktaler 3. They still cancel near a critical
//! point where the step's terms do, such as z = ½ for z − z². So each node also has a *remainder*, its
//! difference less the linear part. The linear part of the whole step comes from the long-number orbit.

use super::derivative::slopes;
use super::graph::{Id, Node, Operation, Value};
use super::register;
use super::tape::{self, CONSTANT_BITS, Tape};
use std::collections::HashMap;

/// Taylor series serve arguments below 2 to the minus this.
const SERIES_OCTAVES: u32 = 3;
const SERIES_RADIUS: f64 = 1.0 / (1 << SERIES_OCTAVES) as f64;

/// The values of the reference orbit that a tape reads. They are rounded from long numbers, since a sum
/// may cancel. Products and signs are worked out again, which is cheaper than reading them.
pub(super) struct References<'g> {
    first_register: usize,
    stored: Vec<Value<'g>>,
    known: HashMap<Id, Value<'g>>,
}

impl<'g> References<'g> {
    pub fn new(first_register: usize) -> Self {
        Self { first_register, stored: Vec::new(), known: HashMap::new() }
    }

    /// The reference's value of a node.
    pub fn of(&mut self, value: Value<'g>) -> Value<'g> {
        use Operation::{Abs, Multiply, Negate, Select};
        if let Some(found) = self.known.get(&value.id) {
            return *found;
        }
        let found = match (value.node(), value.applied()) {
            _ if value.is_constant() => value,
            (Node::Input(input), _) if input < register::Z + 2 => value.graph.input(register::REFERENCE + input),
            (_, Some((operation @ (Abs | Multiply | Negate | Select), operands))) => {
                Value::of(operation, operands.map(|operand| self.of(operand)))
            }
            _ => self.stored_value(value),
        };
        self.known.insert(value.id, found);
        found
    }

    /// The same, but rounded only once.
    pub fn exact(&mut self, value: Value<'g>) -> Value<'g> {
        match self.stored.iter().position(|stored| stored.id == value.id) {
            _ if value.is_constant() => value,
            Some(index) => value.graph.input(self.first_register + index),
            None => self.stored_value(value),
        }
    }

    fn stored_value(&mut self, value: Value<'g>) -> Value<'g> {
        self.stored.push(value);
        value.graph.input(self.first_register + self.stored.len() - 1)
    }

    /// A tape of `outputs`, and the stored values that it is given: those that `all_outputs` need.
    pub fn compile(&self, outputs: &[Value<'g>], all_outputs: &[Value<'g>]) -> (Tape, Vec<Value<'g>>) {
        let (graph, first) = (outputs[0].graph, self.first_register);
        let needed = tape::needed(all_outputs, false);
        let used =
            Vec::from_iter((0..self.stored.len()).filter(|index| needed.contains(&graph.input(first + index).id)));
        let renumbered = |input: usize| input.min(first) + used.partition_point(|index| first + index < input);
        let tape = Tape::compile(outputs, first + used.len(), renumbered, CONSTANT_BITS);
        (tape, used.iter().map(|index| self.stored[*index]).collect())
    }

    /// Declares that the reference's `value` is already at hand as `reference`.
    pub fn alias(&mut self, value: Value<'g>, reference: Value<'g>) {
        if !value.is_constant() {
            self.known.entry(value.id).or_insert(reference);
        }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Perturbed<'g> {
    /// The pixel's own value.
    pub pixel: Value<'g>,
    pub difference: Value<'g>,
    pub remainder: Value<'g>,
    /// Whether the reference's value may be far larger than the pixel's, as it is near a pole.
    pub is_unbounded: bool,
}

pub(super) struct Perturbation<'g> {
    pub references: References<'g>,
    /// The precision that series are summed to.
    bits: u32,
    known: HashMap<Id, Perturbed<'g>>,
    plain: HashMap<Id, Value<'g>>,
}

impl<'g> Perturbation<'g> {
    pub fn new(references: References<'g>, bits: u32) -> Self {
        Self { references, bits, known: HashMap::new(), plain: HashMap::new() }
    }

    /// In the result, the inputs z, zp and the point stand for their differences.
    pub fn of(&mut self, value: Value<'g>) -> Perturbed<'g> {
        if let Some(found) = self.known.get(&value.id) {
            return *found;
        }
        let zero = value.graph.literal(0.0);
        let found = match value.applied() {
            _ if value.is_constant() => {
                Perturbed { pixel: value, difference: zero, remainder: zero, is_unbounded: false }
            }
            Some((operation, operands)) => self.operation(value, operation, operands),
            None => {
                let pixel = self.references.of(value) + value;
                Perturbed { pixel, difference: value, remainder: zero, is_unbounded: false }
            }
        };
        self.known.insert(value.id, found);
        found
    }

    /// The pixel's value of a node that cannot cancel in a way that matters, without the cost of its difference.
    pub fn plainly(&mut self, value: Value<'g>) -> Value<'g> {
        match (value.applied(), self.plain.get(&value.id)) {
            (_, Some(found)) => *found,
            (Some((operation, operands)), None) if !self.known.contains_key(&value.id) => {
                let found = Value::of(operation, operands.map(|operand| self.plainly(operand)));
                self.plain.insert(value.id, found);
                found
            }
            _ => self.of(value).pixel,
        }
    }

    fn operation(&mut self, value: Value<'g>, operation: Operation, operands: [Value<'g>; 3]) -> Perturbed<'g> {
        let perturbed = operands.map(|operand| self.of(operand));
        let [a, b, _] = perturbed;
        let mut pixel = Value::of(operation, perturbed.map(|operand| operand.pixel));
        let is_unbounded = perturbed.iter().any(|operand| operand.is_unbounded)
            || matches!(operation, Operation::Reciprocal | Operation::Exp | Operation::Log)
            || operation == Operation::Power;
        let [slope_a, slope_b] = slopes(value, operation, operands).map(|slope| self.references.of(slope));
        let linear = slope_a * a.difference + slope_b * b.difference;
        let inherited = slope_a * a.remainder + slope_b * b.remainder;
        let (difference, remainder) = match operation {
            Operation::Add | Operation::Subtract | Operation::Negate => (linear, inherited),
            Operation::Multiply if operands[0].id == operands[1].id => {
                ((slope_a + a.pixel) * a.difference, inherited + a.difference.squared())
            }
            // A reference that may be vast must not be a factor of both terms, which would then cancel.
            Operation::Multiply if a.is_unbounded && !b.is_unbounded => {
                (slope_a * a.difference + b.difference * a.pixel, inherited + a.difference * b.difference)
            }
            Operation::Multiply => {
                (slope_b * b.difference + a.difference * b.pixel, inherited + a.difference * b.difference)
            }
            Operation::Reciprocal => {
                let ratio = a.difference * self.references.of(value);
                (-(ratio * pixel), inherited + ratio.squared() * pixel)
            }
            Operation::Abs => {
                let reference = self.references.of(operands[0]);
                let across = reference + a.pixel;
                let difference =
                    reference.select(a.pixel.select(a.difference, -across), a.pixel.select(across, -a.difference));
                (difference, inherited + (difference - linear))
            }
            Operation::Select => return self.choice(value, operands[0], perturbed),
            _ => {
                let (is_near, series) = self.series(value, operation, operands, [a, b]);
                let far = pixel - self.references.of(value);
                (is_near.select(linear + series, far), inherited + is_near.select(series, far - linear))
            }
        };
        if may_cancel(operation, operands) {
            // Of the two ways to the pixel's sum, the better has the smaller terms.
            let reference = self.references.of(value);
            let is_reference_smaller = a.pixel.abs() - (reference.abs() + a.difference.abs());
            pixel = if is_unbounded {
                is_reference_smaller.select(reference + difference, pixel)
            } else {
                reference + difference
            };
        }
        Perturbed { pixel, difference, remainder, is_unbounded }
    }

    fn choice(
        &mut self,
        value: Value<'g>,
        test: Value<'g>,
        [own_test, first, second]: [Perturbed<'g>; 3],
    ) -> Perturbed<'g> {
        let (test, own_test) = (self.references.of(test), own_test.pixel);
        let pixel = own_test.select(first.pixel, second.pixel);
        let jump = pixel - self.references.of(value);
        let jump_less_linear = |branch: Perturbed<'g>| jump - (branch.difference - branch.remainder);
        Perturbed {
            pixel,
            difference: test.select(own_test.select(first.difference, jump), own_test.select(jump, second.difference)),
            remainder: test.select(
                own_test.select(first.remainder, jump_less_linear(first)),
                own_test.select(jump_less_linear(second), second.remainder),
            ),
            is_unbounded: first.is_unbounded || second.is_unbounded,
        }
    }

    /// For a transcendental function: a value that is not negative where the Taylor series serves,
    /// and that series from its quadratic term on.
    fn series(
        &mut self,
        value: Value<'g>,
        operation: Operation,
        operands: [Value<'g>; 3],
        [a, b]: [Perturbed<'g>; 2],
    ) -> (Value<'g>, Value<'g>) {
        let is_small = |argument: Value<'g>| -argument.abs() + SERIES_RADIUS;
        let never = value.graph.literal(-1.0);
        match operation {
            Operation::Exp => (is_small(a.difference), self.references.of(value) * self.exp_tail(a.difference)),
            Operation::Sin | Operation::Cos => {
                let slope = self.references.of(slopes(value, operation, operands)[0]);
                let alternating = |n: u32| if n % 4 < 2 { inverse_factorial(n) } else { -inverse_factorial(n) };
                let [even, odd] = [2, 3].map(|first| self.power_series(a.difference, first, 2, alternating));
                (is_small(a.difference), self.references.of(value) * even + slope * odd)
            }
            Operation::Atan2 => {
                let [y, x] = [operands[0], operands[1]].map(|operand| self.references.of(operand));
                let [by_y, by_x] = slopes(value, operation, operands).map(|slope| self.references.of(slope));
                // The pixel's vector over the reference's is 1 + along + i·across.
                let (along, across) =
                    (by_y * b.difference - by_x * a.difference, by_y * a.difference + by_x * b.difference);
                let is_close = is_small(along.abs() + across.abs());
                let tangent = across * (is_close.select(along, never * 0.0) + 1.0).reciprocal();
                let tail = self.power_series(tangent, 3, 2, |n| if n % 4 == 1 { 1.0 } else { -1.0 } / f64::from(n));
                // Across the branch cut the angle jumps.
                let is_same_side = y.select(a.pixel, a.pixel.select(never, -never));
                let is_continuous = (-x).select(is_same_side, -never);
                let is_defined = (-(x.abs() + y.abs())).select(never, is_continuous);
                (is_defined.select(is_close, never), tail - tangent * along)
            }
            _ => {
                let ratio = a.difference * self.references.of(operands[0].reciprocal());
                let log_tail = self.power_series(ratio, 2, 1, |n| if n % 2 == 1 { 1.0 } else { -1.0 } / f64::from(n));
                let reference = self.references.of(operands[0]);
                if operation == Operation::Log {
                    return ((-reference).select(never, is_small(ratio)), log_tail);
                }
                let power = operands[1];
                let series = power * log_tail + self.exp_tail(power * (ratio + log_tail));
                let is_near = is_small(ratio * (power.abs() + -1.0).select(power, -never));
                ((-reference).select(never, is_near), self.references.of(value) * series)
            }
        }
    }

    /// exp x − 1 − x.
    fn exp_tail(&self, x: Value<'g>) -> Value<'g> {
        self.power_series(x, 2, 1, inverse_factorial)
    }

    /// The sum of `coefficient`(n)·xⁿ over every `stride`th n from `first`, for as long as terms count.
    fn power_series(&self, x: Value<'g>, first: u32, stride: u32, coefficient: impl Fn(u32) -> f64) -> Value<'g> {
        let size_log2 = |n: u32| coefficient(n).abs().log2() - f64::from(n * SERIES_OCTAVES);
        let counts = |n: &u32| size_log2(*n) > size_log2(first) - f64::from(self.bits);
        let powers: Vec<u32> = (first..).step_by(stride as usize).take_while(counts).collect();
        // Where the series is not used, its argument may be large enough to overflow.
        let x = (-x.abs() + 1.0).select(x, x.graph.literal(0.0));
        let raised = |power: u32| (1..power).fold(x, |so_far, _| so_far * x);
        let horner = |sum: Value<'g>, n: &u32| sum * raised(stride) + coefficient(*n);
        powers.iter().rev().fold(x.graph.literal(0.0), horner) * raised(first)
    }
}

fn inverse_factorial(n: u32) -> f64 {
    1.0 / (1..=n).map(f64::from).product::<f64>()
}

/// Whether it is a sum that may be far smaller than its terms.
fn may_cancel(operation: Operation, [a, b, _]: [Value<'_>; 3]) -> bool {
    let is_square = |term: Value<'_>| matches!(term.applied(), Some((Operation::Multiply, [x, y, _])) if x.id == y.id);
    match operation {
        Operation::Add => a.id != b.id && !(is_square(a) && is_square(b)),
        _ => operation == Operation::Subtract,
    }
}
