//! Writes a `.f3.toml`.

use super::formula::{FOLDS, rotation};
use crate::Scene;
use crate::formula::{Expression, Formula, Function, Operator};
use crate::io::scenes::stretch::PolarView;
use crate::io::scenes::terms::{Term, Z, constant, real, whole_exponent, without_c};
use crate::number::DecimalComplex;

/// The angle of the `rot` opcode that multiplies by exactly this factor.
fn rotation_degrees(factor: &DecimalComplex) -> Option<f32> {
    let degrees = factor.to_complex().arg().to_degrees();
    let turned = |places: usize| [0.0, 360.0, -360.0].map(|turn| format!("{:.places$}", degrees + turn).parse());
    (0..8).flat_map(turned).flatten().find(|degrees| rotation(*degrees) == *factor)
}

/// Square and multiply, from the exponent's top bit.
fn power_opcodes(power: u32) -> String {
    let steps = (0..power.ilog2()).rev().map(|bit| if power >> bit & 1 == 1 { "sqr mul " } else { "sqr " });
    std::iter::once(if power.is_power_of_two() { "" } else { "store " }).chain(steps).collect()
}

/// The opcodes that take `input` to `expression`, each followed by a space.
fn opcodes(expression: &Expression, input: &Expression) -> Option<String> {
    let after = |operand: &Expression, last: &str| Some(opcodes(operand, input)? + last);
    match expression {
        _ if expression == input => Some(String::new()),
        Expression::Call(Function::AbsX, operand) => after(operand, "absx "),
        Expression::Call(Function::AbsY, operand) => after(operand, "absy "),
        Expression::Call(Function::Conj, operand) => after(operand, "negy "),
        Expression::Negated(operand) => after(operand, "negx negy "),
        Expression::Binary(Operator::Power, operands) => {
            after(&operands[0], &power_opcodes(whole_exponent(&operands[1])?))
        }
        Expression::Binary(Operator::Multiply, operands) => {
            let [left, right] = &**operands;
            let (stored, rest) =
                [(left, right), (right, left)].into_iter().find_map(|(factor, other)| match constant(factor) {
                    Some(factor) => Some((other, format!("rot{{{}}} ", rotation_degrees(&factor)?))),
                    // There is one store, so what leads from one factor to the other cannot use it.
                    None if other.any(&|part| part == factor) => {
                        let between = opcodes(other, factor).filter(|between| !between.contains("store"))?;
                        Some((factor, format!("store {between}mul ")))
                    }
                    None => None,
                })?;
            after(stored, &rest)
        }
        _ => None,
    }
}

fn block(step: &Expression) -> Option<String> {
    let body = without_c(step)?;
    // Releases before 3 know only the switches.
    if let Some(term) = Term::readings(&body).pop().filter(|term| *term.input == Z && term.factor == real(1)) {
        let switches = FOLDS.iter().zip(term.switches).filter(|(_, is_on)| *is_on);
        let switches: String = switches.map(|((name, _), _)| format!("{name} = true\n")).collect();
        return Some(format!("\n[[formula]]\n{switches}power = {}\n", term.power));
    }
    Some(format!("\n[[formula]]\nopcodes = \"{}add\"\n", opcodes(&body, &Z)?))
}

fn blocks(formula: &Formula) -> Option<String> {
    if formula.is_multibrot() && formula.power.fract() == 0.0 {
        return Some(format!("\n[[formula]]\npower = {}\n", formula.power));
    }
    let steps = formula.steps().iter().enumerate();
    steps.map(|(phase, step)| formula.degree(phase).and_then(|_| block(step))).collect()
}

/// The error is what the format cannot hold.
pub(in crate::io::scenes) fn write(scene: &Scene, limit: u64) -> Result<String, String> {
    let formula = &scene.formula;
    let blocks = blocks(formula).ok_or("this formula, which is not made of folds and whole powers")?;
    if constant(formula.start()) != Some(real(0)) {
        return Err("orbits that start away from 0".into());
    } else if formula.converge().is_some() {
        return Err("a test for convergence".into());
    }
    let view = scene.view();
    let PolarView { zoom, rotate, stretch, is_mirrored } = PolarView::of(&view);
    // Fraktaler 3 ignores a value of the wrong type, so each float is written with its point.
    let lines = [
        "program = \"fraktaler-3\"".to_owned(),
        format!("location.real = \"{}\"", view.centre.re),
        format!("location.imag = \"{}\"", view.centre.im),
        format!("location.zoom = \"{zoom}\""),
        format!("bailout.iterations = {limit}"),
        format!("bailout.maximum_reference_iterations = {limit}"),
        format!("bailout.maximum_perturb_iterations = {limit}"),
        format!("bailout.maximum_bla_steps = {limit}"),
        format!("bailout.escape_radius = {:?}", scene.escape_radius()),
        format!("image.width = {}", view.size.x),
        format!("image.height = {}", view.size.y),
        format!("image.subframes = {}", scene.samples.unwrap_or(1)),
        format!("transform.reflect = {is_mirrored}"),
        format!("transform.rotate = {:?}", if is_mirrored { 0.0 - rotate } else { rotate }),
        format!("transform.stretch_angle = {:?}", stretch.degrees),
        format!("transform.stretch_amount = {:?}", 100.0 * stretch.octaves),
        blocks,
    ];
    Ok(lines.join("\n"))
}
