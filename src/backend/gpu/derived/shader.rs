//! Writes a formula's tapes as WGSL. Only the names of operations and numbers of our own making go into it.
//!
//! The user's numbers are read from a uniform, so a sweep of one of them compiles nothing.

use super::DerivedLayout;
use crate::backend::gpu::composer::Composer;
use crate::backend::program::{Derived, Mantissas, Program};
use crate::formula::register::{self, output};
use crate::formula::{NOMINAL_DEGREE, Operation, Tape};
use crate::number::{RealFloatExp, exp2i, split_df32};
use std::fmt::Write;
use std::sync::Arc;

/// The names that differ between plain floats and floatexp.
#[derive(Clone, Copy)]
struct Dialect {
    operation: &'static str,
    constant: &'static str,
    registers: &'static str,
}

const PLAIN: Dialect = Dialect { operation: "real", constant: "plain_constant", registers: "Plain" };
const FLOATEXP: Dialect = Dialect { operation: "real_floatexp", constant: "floatexp_constant", registers: "FloatExp" };

/// A constant as the shaders take it: a df32 mantissa, its scale as a float, and its exponent.
fn packed(value: RealFloatExp) -> [f32; 4] {
    let [high, low] = split_df32(value.mantissa);
    [high, low, exp2i(value.exponent.clamp(-200, 120)) as f32, value.exponent as f32]
}

/// The uniform of constants: each stage's degree or 0, and then the tapes' constants that are not literals.
pub(in crate::backend::gpu) fn constants(derived: &Derived) -> Vec<[f32; 4]> {
    let degrees = derived.degrees.iter().map(|degree| RealFloatExp::from(degree.unwrap_or(0.0)));
    let numbers = derived.tapes.iter().flat_map(|tape| &tape.constants).filter(|constant| !constant.is_literal);
    degrees.chain(numbers.map(|constant| constant.value.to_floatexp())).map(packed).collect()
}

/// Statements that assign a tape's outputs. Its constants start at `first_slot` of the uniform.
fn statements(tape: &Tape, first_slot: usize, dialect: Dialect) -> String {
    let mut slots = first_slot..;
    let constants = Vec::from_iter(tape.constants.iter().map(|constant| match constant.is_literal {
        true => format!("vec4f({})", packed(constant.value.to_floatexp()).map(|part| format!("{part:?}")).join(", ")),
        false => format!("constants[{}]", slots.next().unwrap_or_default()),
    }));
    let mut names = Vec::from_iter((0..tape.inputs).map(|input| format!("inputs[{input}]")));
    names.extend(constants.iter().map(|constant| format!("{}({constant})", dialect.constant)));
    names.resize(tape.registers, String::new());

    let mut text = String::new();
    for (index, instruction) in tape.instructions.iter().enumerate() {
        let operands = &instruction.operands[..instruction.operation.arity()];
        let mut arguments = Vec::from_iter(operands.iter().map(|operand| names[*operand].clone()));
        if instruction.operation == Operation::Power {
            arguments[1] = format!("df32_constant({})", constants[operands[1] - tape.inputs]);
        }
        let function = format!("{}_{:?}", dialect.operation, instruction.operation).to_lowercase();
        _ = writeln!(text, "        let t{index} = {function}({});", arguments.join(", "));
        names[instruction.result] = format!("t{index}");
    }
    let outputs = Vec::from_iter(tape.outputs.iter().map(|output| names[*output].as_str()));
    text + &format!("        outputs = {}Outputs({});\n", dialect.registers, outputs.join(", "))
}

/// A function that runs one of `bodies`, by its `stage` if there are several.
fn function(name: &str, stage_parameter: &str, bodies: &[String], Dialect { registers, .. }: Dialect) -> String {
    let mut text = format!("fn {name}({stage_parameter}inputs: {registers}Inputs) -> {registers}Outputs {{\n");
    _ = write!(text, "    var outputs: {registers}Outputs;\n    ");
    for (stage, body) in bodies.iter().enumerate() {
        _ = match stage + 1 < bodies.len() {
            true => write!(text, "if stage == {stage}u {{\n{body}    }} else "),
            false => writeln!(text, "{{\n{body}    }}"),
        };
    }
    text + "    return outputs;\n}\n"
}

fn functions(derived: &Derived) -> Arc<str> {
    let numbers_in = |tape: &Tape| tape.constants.iter().filter(|constant| !constant.is_literal).count();
    let first_slot =
        |stage: usize| derived.degrees.len() + derived.tapes[..stage].iter().map(numbers_in).sum::<usize>();
    let body = |stage: usize, dialect: Dialect| statements(&derived.tapes[stage], first_slot(stage), dialect);
    let start = derived.start_stage();
    let mut text = function("floatexp_start", "", &[body(start, FLOATEXP)], FLOATEXP);
    let plain = if derived.mantissas == Mantissas::Mixed { Dialect { operation: "f32", ..PLAIN } } else { PLAIN };
    for (name, dialect) in [("floatexp_step", FLOATEXP), ("plain_step", plain)] {
        text += &function(name, "stage: u32, ", &Vec::from_iter((0..start).map(|stage| body(stage, dialect))), dialect);
    }
    text += "fn degree_of(stage: u32) -> f32 {\n    var degree = constants[0];\n";
    (1..=start)
        .for_each(|stage| _ = writeln!(text, "    degree = select(degree, constants[{stage}], stage == {stage}u);"));
    text += "    return df32_constant(degree).x;\n}\n";
    // lavapipe would index an array lane by lane. So a word is selected, which has a byte for each of four phases.
    text += "fn stage_of_phase(phase: u32) -> u32 {\n    var word = 0u;\n";
    for (index, stages) in derived.formula.stage_of_phases().chunks(4).enumerate() {
        let word = stages.iter().rev().fold(0, |word, stage| word << 8 | stage);
        _ = writeln!(text, "    word = select(word, {word:#x}u, phase / 4u == {index}u);");
    }
    (text + "    return (word >> (8u * (phase % 4u))) & 0xffu;\n}\n").into()
}

/// All that a derived formula's kernels are specialised to.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(in crate::backend::gpu) struct DerivedVariant {
    functions: Arc<str>,
    flags: [(&'static str, bool); 7],
    counts: [(&'static str, usize); 8],
}

impl DerivedVariant {
    pub fn new(program: &Program, derived: &Derived) -> Self {
        let Derived { ref formula, mantissas, .. } = *derived;
        let reference = program.derived_reference();
        let layout = reference.map(|reference| DerivedLayout::new(reference, mantissas));
        let row_width = reference.map_or(0, |reference| reference.row_width);
        let steps = &derived.tapes[..derived.start_stage()];
        let is_polynomial = |operation: Operation| operation != Operation::Reciprocal && !operation.is_transcendental();
        let is_tame =
            steps.iter().flat_map(|tape| &tape.instructions).all(|instruction| is_polynomial(instruction.operation))
                && derived.degrees[..steps.len()].iter().all(Option::is_some)
                && steps.iter().all(|tape| tape.is_constant(output::DIVISORS));
        Self {
            functions: derived.shader.get_or_init(|| functions(derived)).clone(),
            flags: [
                ("DERIVATIVE", derived.has_jacobian),
                ("MIXED", mantissas == Mantissas::Mixed),
                ("PLAIN_DF32", mantissas == Mantissas::Df32),
                ("HYBRID", steps.len() > 1),
                ("HAS_PREVIOUS", formula.uses_previous()),
                ("CONVERGES", formula.converge().is_some()),
                ("MAY_OVERFLOW", !is_tame),
            ],
            counts: [
                ("STAGES", steps.len()),
                ("PHASES", formula.steps().len()),
                ("CONSTANTS", constants(derived).len()),
                ("INPUTS", register::ROW + row_width),
                ("ROW_WIDTH", row_width),
                ("WORDS_PER_VALUE", layout.map_or(0, |layout| layout.words_per_value)),
                ("PLAIN_ROW_TEXELS", layout.map_or(0, |layout| layout.plain_row_texels)),
                ("BLA_STEP_TEXELS", layout.map_or(0, |layout| layout.bla_step_texels)),
            ],
        }
    }

    pub fn declare(&self, shader: &mut Composer) {
        self.flags.iter().for_each(|(name, value)| shader.flag(name, *value));
        let registers = [
            ("Z", register::Z),
            ("PREVIOUS", register::PREVIOUS),
            ("REFERENCE", register::REFERENCE),
            ("JACOBIAN", register::JACOBIAN),
            ("PREVIOUS_JACOBIAN", register::PREVIOUS_JACOBIAN),
            ("STATE", register::STATE),
            ("POINT", register::POINT),
            ("PIXEL", register::PIXEL),
            ("GOES_ON", register::GOES_ON),
            ("ROW", register::ROW),
            ("VALUE", output::VALUE),
            ("GAIN", output::GAIN),
            ("DIVISORS", output::DIVISORS),
            ("STAYS", output::STAYS),
            ("MOVEMENT", output::MOVEMENT),
            ("TERM", output::TERM),
            ("OUTPUTS", output::COUNT),
        ];
        self.counts.iter().chain(&registers).for_each(|(name, value)| shader.count(name, *value as u32));
        shader.constant("NOMINAL_DEGREE", "f32", NOMINAL_DEGREE);
        shader.source += &self.functions;
    }
}
