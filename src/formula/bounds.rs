//! Bounds how far a step is from linear about the reference, which gives BLA its validity radii.
//!
//! For each node, with |δ| and |δc| both below a radius ρ:
//!
//! ```text
//! |difference| ≤ z·|δ| + c·|δc|
//! |remainder|  ≤ zz·|δ|² + zc·|δ|·|δc| + cc·|δc|²
//! ```
//!
//! That holds while no fold, branch cut or pole is near enough to be reached.

use super::derivative::slopes;
use super::graph::{Id, Node, Operation, Pair, Value, selected, sum};
use super::perturbation::References;
use super::register;
use std::collections::HashMap;

/// The coefficients z, c, zz, zc and cc.
type Bound<'g> = [Value<'g>; 5];

pub(super) struct Bounds<'g, 'a> {
    references: &'a mut References<'g>,
    radius: Value<'g>,
    /// Added to a divisor, so that 1/0 is vast.
    tiny: Value<'g>,
    /// The bounds hold while the products of these with |δ| and |δc| add up to less than 1.
    pub limits: Pair<'g>,
    known: HashMap<Id, Bound<'g>>,
}

fn scaled<'g>(bound: Bound<'g>, factor: Value<'g>) -> Bound<'g> {
    bound.map(|coefficient| coefficient * factor)
}

impl<'g, 'a> Bounds<'g, 'a> {
    pub fn new(references: &'a mut References<'g>, radius: Value<'g>, tiny: Value<'g>) -> Self {
        let limits = [radius.graph.literal(0.0); 2];
        let mut bounds = Self { references, radius, tiny, limits, known: HashMap::new() };
        bounds.limits = [bounds.inverse(radius); 2];
        bounds
    }

    fn size(&mut self, value: Value<'g>) -> Value<'g> {
        self.references.of(value).abs()
    }

    fn inverse(&self, size: Value<'g>) -> Value<'g> {
        (size + self.tiny).reciprocal()
    }

    /// Requires that a difference, times `factor`, stays below 1.
    fn limit(&mut self, [z, c, ..]: Bound<'g>, factor: Value<'g>) {
        self.limits = sum(self.limits, [z * factor, c * factor]);
    }

    /// The bound on the product of two differences.
    fn product(&self, [a_z, a_c, ..]: Bound<'g>, [b_z, b_c, ..]: Bound<'g>) -> Bound<'g> {
        let (zz, zc, cc) = (a_z * b_z, a_z * b_c + a_c * b_z, a_c * b_c);
        [(zz + zc) * self.radius, cc * self.radius, zz, zc, cc]
    }

    pub fn of(&mut self, value: Value<'g>) -> Bound<'g> {
        if let Some(found) = self.known.get(&value.id) {
            return *found;
        }
        let mut found = [value.graph.literal(0.0); 5];
        match (value.node(), value.applied()) {
            _ if value.is_constant() => {}
            (_, Some((operation, operands))) => found = self.operation(value, operation, operands),
            (Node::Input(input), _) => found[usize::from(input >= register::POINT)] = value.graph.literal(1.0),
            _ => {}
        }
        self.known.insert(value.id, found);
        found
    }

    fn operation(&mut self, value: Value<'g>, operation: Operation, operands: [Value<'g>; 3]) -> Bound<'g> {
        let [a, b, third] = operands.map(|operand| self.of(operand));
        if matches!(operation, Operation::Abs | Operation::Select) {
            let distance = self.size(operands[0]);
            self.limit(a, self.inverse(distance));
            return if operation == Operation::Abs { a } else { selected(self.references.of(operands[0]), b, third) };
        }
        let [slope_a, slope_b] = slopes(value, operation, operands).map(|slope| self.size(slope));
        let linear = sum(scaled(a, slope_a), scaled(b, slope_b));
        match operation {
            Operation::Add | Operation::Subtract | Operation::Negate => linear,
            Operation::Multiply => sum(linear, self.product(a, b)),
            Operation::Atan2 => {
                let [y, x] = [operands[0], operands[1]].map(|operand| self.references.of(operand));
                self.limit(a, x.select(value.graph.literal(0.0), self.inverse(y.abs())));
                let (both, inverse_distance) = (sum(a, b), self.inverse(x.abs() + y.abs()));
                self.limit(both, inverse_distance * 4.0);
                sum(linear, scaled(self.product(both, both), inverse_distance.squared() * 4.0))
            }
            _ => {
                // Each of these keeps its slope to within a factor of 2 or so, over a distance of 1/`rate`.
                let distance = self.size(operands[0]);
                let (rate, curvature) = match operation {
                    Operation::Exp | Operation::Sin | Operation::Cos => {
                        (value.graph.literal(1.0), slope_a + self.size(value))
                    }
                    _ => {
                        let power =
                            if operation == Operation::Power { operands[1].abs() } else { value.graph.literal(1.0) };
                        let rate = (power + 1.0) * self.inverse(distance);
                        (rate, slope_a * rate)
                    }
                };
                self.limit(a, rate);
                sum(linear, scaled(self.product(a, a), curvature))
            }
        }
    }
}
