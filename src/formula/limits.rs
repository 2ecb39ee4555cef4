//! Limits on a formula's size. It may come from a stranger's file, and becomes a shader.

use super::algebra::{exact_value, greatest_degree};
use super::graph::Graph;
use super::lower::lower;
use super::{Expression, MAX_DEGREE, Operator, register, tape};

/// In real operations, over all the different steps. Their perturbed forms are about ten times as long.
const MAX_COST: usize = 600;
const TRANSCENDENTAL_COST: usize = 8;
const MAX_DIFFERENT_STEPS: usize = 16;

/// `steps` are those that differ.
pub(super) fn check(start: &Expression, steps: &[&Expression]) -> Result<(), String> {
    if steps.len() > MAX_DIFFERENT_STEPS {
        return Err(format!("the hybrid is past the limit of {MAX_DIFFERENT_STEPS} different steps"));
    }
    let has_vast_exponent = |part: &Expression| match part {
        Expression::Binary(Operator::Power, operands) => {
            exact_value(&operands[1]).is_some_and(|power| power.to_f64().abs() > MAX_DEGREE)
        }
        _ => false,
    };
    let mut cost = 0;
    for expression in steps.iter().chain([&start]) {
        if expression.any(&has_vast_exponent) || greatest_degree(expression) > MAX_DEGREE {
            return Err(format!("the formula's degree is past the limit of {MAX_DEGREE}"));
        }
        let graph = Graph::default();
        let operations = tape::operations(&graph, &lower(expression, graph.inputs(register::POINT)).next);
        cost +=
            operations.iter().map(|each| if each.is_transcendental() { TRANSCENDENTAL_COST } else { 1 }).sum::<usize>();
        if cost > MAX_COST {
            return Err(format!("the formula is past the limit of {MAX_COST} real operations"));
        }
    }
    Ok(())
}
