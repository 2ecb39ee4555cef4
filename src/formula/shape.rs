//! Properties of a step that its syntax shows. Each test errs on the safe side.

use super::algebra::exact_value;
use super::syntax::{Expression, Function, Operator, Variable};

/// The part of a step that varies, without the terms and factors round it that do not.
fn varying_part(step: &Expression) -> &Expression {
    match step {
        Expression::Binary(Operator::Add | Operator::Subtract, operands) => match &**operands {
            [part, rest] | [rest, part] if !rest.varies() => varying_part(part),
            _ => step,
        },
        _ => step,
    }
}

fn is_product_of_powers(expression: &Expression) -> bool {
    let is_factor = |factor: &Expression| !factor.varies() || is_product_of_powers(factor);
    match expression {
        Expression::Variable(variable) => *variable == Variable::Z,
        Expression::Negated(operand)
        | Expression::Call(Function::AbsX | Function::AbsY | Function::Conj | Function::Sqrt, operand) => {
            is_product_of_powers(operand)
        }
        Expression::Binary(Operator::Multiply, operands) => operands.iter().all(is_factor),
        Expression::Binary(Operator::Divide | Operator::Power, operands) => {
            let is_plain_power = || exact_value(&operands[1]).is_some_and(|power| power.is_positive());
            is_product_of_powers(&operands[0]) && is_plain_power()
        }
        _ => false,
    }
}

/// Whether it is a product of folds and positive powers of z, plus something that does not vary. Its only
/// critical point is then 0, and its terms do not cancel there.
pub(super) fn is_homogeneous(step: &Expression) -> bool {
    is_product_of_powers(varying_part(step))
}

/// Whether it is conformal, or the mirror image of that, away from its folds.
pub(super) fn keeps_angles(step: &Expression) -> bool {
    let varying = |operands: &'_ [Expression]| Vec::from_iter(operands.iter().filter(|each| each.varies()).cloned());
    match (step, varying(step.operands()).as_slice()) {
        (_, []) => true,
        (Expression::Call(Function::Re | Function::Im, _), _) => false,
        (Expression::If(operands), _) => operands[1..].iter().all(keeps_angles),
        (_, [only]) => keeps_angles(only),
        // Two parts that vary must be folded alike, which is certain only if neither is.
        _ => !step.any(&|part| {
            use Function::{AbsX, AbsY, Conj, Im, Re};
            matches!(part, Expression::Call(AbsX | AbsY | Conj | Re | Im, operand) if operand.varies())
        }),
    }
}

/// Whether it has no branch cut and no `if`.
pub(super) fn is_continuous(step: &Expression) -> bool {
    !step.any(&|part| match part {
        Expression::If(_) | Expression::Call(Function::Sqrt | Function::Log, _) => part.varies(),
        Expression::Binary(Operator::Power, operands) => {
            operands[0].varies() && exact_value(&operands[1]).and_then(|power| power.to_whole()).is_none()
        }
        _ => false,
    })
}
