//! Symbolic differentiation of a lowered step.

use super::graph::{Id, Matrix, Node, Operation, Pair, Value, norm};
use std::collections::HashMap;

/// The derivatives of a smooth function by its first and second operands.
pub(super) fn slopes<'g>(result: Value<'g>, operation: Operation, [a, b, _]: [Value<'g>; 3]) -> Pair<'g> {
    let zero = result.graph.literal(0.0);
    match operation {
        Operation::Multiply => [b, a],
        Operation::Reciprocal => [-result.squared(), zero],
        Operation::Exp => [result, zero],
        Operation::Log => [a.reciprocal(), zero],
        Operation::Sin => [a.unary(Operation::Cos), zero],
        Operation::Cos => [-a.unary(Operation::Sin), zero],
        Operation::Atan2 => [b, -a].map(|part| part * norm([a, b]).reciprocal()),
        Operation::Power => [b * result * a.reciprocal(), zero],
        Operation::Add => [1.0, 1.0].map(|slope| result.graph.literal(slope)),
        Operation::Subtract => [1.0, -1.0].map(|slope| result.graph.literal(slope)),
        Operation::Negate => [result.graph.literal(-1.0), zero],
        Operation::Abs => [a.select(result.graph.literal(1.0), result.graph.literal(-1.0)), zero],
        Operation::Select => [zero, zero],
    }
}

fn derivative<'g>(value: Value<'g>, by: usize, known: &mut HashMap<Id, Value<'g>>) -> Value<'g> {
    if let Some(found) = known.get(&value.id) {
        return *found;
    }
    let found = match value.applied() {
        Some((operation, operands)) if !value.is_constant() => {
            let [first, second, third] = operands.map(|operand| derivative(operand, by, known));
            let [by_first, by_second] = slopes(value, operation, operands);
            match operation {
                Operation::Select => operands[0].select(second, third),
                _ => by_first * first + by_second * second,
            }
        }
        _ => value.graph.literal(if value.node() == Node::Input(by) { 1.0 } else { 0.0 }),
    };
    known.insert(value.id, found);
    found
}

/// The 2×2 Jacobian of `value` by the pair of inputs that starts at the register `by`.
pub(super) fn jacobian(value: Pair<'_>, by: usize) -> Matrix<'_> {
    let [[top_left, bottom_left], [top_right, bottom_right]] = [by, by + 1].map(|input| {
        let mut known = HashMap::new();
        value.map(|part| derivative(part, input, &mut known))
    });
    [top_left, top_right, bottom_left, bottom_right]
}
