//! A *tape*: a graph's outputs as straight-line code over numbered registers. It is all that the back
//! ends see of a formula, so no text of the user's reaches a shader.

use super::Real;
use super::graph::{Graph, Id, Node, Operation, Value};
use crate::number::{LongFloat, RealFloatExp};
use std::collections::{BTreeSet, HashMap};

/// Constants are worked out to this many bits before they are rounded to floats, in case they cancel.
pub(super) const CONSTANT_BITS: usize = 256;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Instruction {
    pub operation: Operation,
    pub operands: [usize; 3],
    /// It is none of the operands.
    pub result: usize,
}

#[derive(Clone, Debug)]
pub(crate) struct Constant {
    pub value: LongFloat,
    /// Whether it is a small whole number or one of the derivation's own, rather than one that a sweep may change.
    pub is_literal: bool,
}

/// The registers are the inputs, then the constants, then those that instructions write.
#[derive(Clone, Debug)]
pub(crate) struct Tape {
    pub inputs: usize,
    pub constants: Vec<Constant>,
    pub registers: usize,
    pub instructions: Vec<Instruction>,
    /// The register that holds each output at the end.
    pub outputs: Vec<usize>,
}

/// The nodes that `outputs` need, operands first. It stops at constants unless told to go `into_constants`.
pub(super) fn needed(outputs: &[Value<'_>], into_constants: bool) -> BTreeSet<Id> {
    let mut found = BTreeSet::new();
    let mut waiting = outputs.to_vec();
    while let Some(value) = waiting.pop() {
        if found.insert(value.id) && (into_constants || !value.is_constant()) {
            waiting.extend(value.applied().into_iter().flat_map(|(_, operands)| operands));
        }
    }
    found
}

/// The operations that it takes to work out `outputs`.
pub(super) fn operations(graph: &Graph, outputs: &[Value<'_>]) -> Vec<Operation> {
    needed(outputs, true).into_iter().filter_map(|id| Some(graph.value(id).applied()?.0)).collect()
}

fn evaluate_constants(graph: &Graph, constants: &[Value<'_>], bits: usize) -> Vec<Constant> {
    let mut values: HashMap<Id, LongFloat> = HashMap::new();
    for id in needed(constants, true) {
        let value = match graph.value(id).node() {
            Node::Literal(number) => LongFloat::from_floatexp(f64::from_bits(number).into(), bits),
            Node::Number(number) => LongFloat::from_decimal(&number, bits),
            Node::Apply(operation, operands) => LongFloat::apply(operation, operands.map(|operand| &values[&operand])),
            Node::Input(_) => LongFloat::default(),
        };
        values.insert(id, value);
    }
    let constant =
        |each: &Value<'_>| Constant { value: values[&each.id].clone(), is_literal: each.as_literal().is_some() };
    constants.iter().map(constant).collect()
}

impl Tape {
    /// The graph's inputs are `renumbered` to below `inputs`. `bits` is the precision of the constants.
    pub(super) fn compile(
        outputs: &[Value<'_>],
        inputs: usize,
        renumbered: impl Fn(usize) -> usize,
        bits: usize,
    ) -> Self {
        let graph = outputs[0].graph;
        let nodes: Vec<Value<'_>> = needed(outputs, false).into_iter().map(|id| graph.value(id)).collect();
        let (constants, variables): (Vec<_>, Vec<_>) = nodes.into_iter().partition(|value| value.is_constant());
        let mut last_uses: HashMap<Id, Id> = HashMap::new();
        for value in &variables {
            last_uses.extend(value.applied().iter().flat_map(|(_, operands)| operands.map(|each| (each.id, value.id))));
        }
        last_uses.retain(|id, _| outputs.iter().all(|output| output.id != *id));

        let mut places: HashMap<Id, usize> = constants.iter().map(|value| value.id).zip(inputs..).collect();
        let first_temporary = inputs + constants.len();
        let mut registers = first_temporary;
        let mut free: Vec<usize> = Vec::new();
        let mut instructions = Vec::new();
        for value in variables {
            match value.node() {
                Node::Apply(operation, operands) => {
                    let result = free.pop().unwrap_or(registers);
                    registers = registers.max(result + 1);
                    instructions.push(Instruction { operation, operands: operands.map(|id| places[&id]), result });
                    places.insert(value.id, result);
                    for id in operands {
                        if last_uses.get(&id) == Some(&value.id) && places[&id] >= first_temporary {
                            last_uses.remove(&id);
                            free.push(places[&id]);
                        }
                    }
                }
                Node::Input(register) => _ = places.insert(value.id, renumbered(register)),
                Node::Literal(_) | Node::Number(_) => {}
            }
        }
        let outputs = outputs.iter().map(|output| places[&output.id]).collect();
        Self { inputs, constants: evaluate_constants(graph, &constants, bits), registers, instructions, outputs }
    }

    /// The tape with registers of its own, in which its constants are `converted`.
    pub fn machine<R: Real>(&self, converted: impl Fn(&LongFloat) -> R) -> Machine<'_, R> {
        let mut registers = vec![R::default(); self.registers];
        for (register, constant) in registers[self.inputs..].iter_mut().zip(&self.constants) {
            *register = converted(&constant.value);
        }
        Machine { tape: self, registers }
    }

    pub fn in_floatexp(&self) -> Machine<'_, RealFloatExp> {
        self.machine(LongFloat::to_floatexp)
    }

    pub fn in_f64(&self) -> Machine<'_, f64> {
        self.machine(|constant| constant.to_floatexp().to_f64())
    }

    /// Whether an output is the same whatever the inputs.
    pub fn is_constant(&self, output: usize) -> bool {
        (self.inputs..self.inputs + self.constants.len()).contains(&self.outputs[output])
    }
}

/// Runs a tape, one set of inputs at a time.
pub(crate) struct Machine<'a, R> {
    tape: &'a Tape,
    registers: Vec<R>,
}

impl<R: Real> Machine<'_, R> {
    /// Sets the inputs from the register `first` on.
    #[inline]
    pub fn set(&mut self, first: usize, values: &[R]) {
        self.registers[first..][..values.len()].clone_from_slice(values);
    }

    pub fn run(&mut self) {
        self.run_rounding(|result| result);
    }

    /// Runs with each result passed through `rounded`, which models a coarser arithmetic.
    #[inline]
    pub fn run_rounding(&mut self, rounded: impl Fn(R) -> R) {
        for &Instruction { operation, operands: [a, b, c], result } in &self.tape.instructions {
            let operands = [&self.registers[a], &self.registers[b], &self.registers[c]];
            self.registers[result] = rounded(R::apply(operation, operands));
        }
    }

    /// The outputs from the `first` on.
    #[inline]
    pub fn outputs<const COUNT: usize>(&self, first: usize) -> [R; COUNT] {
        std::array::from_fn(|index| self.output(first + index).clone())
    }

    #[inline]
    pub fn output(&self, index: usize) -> &R {
        &self.registers[self.tape.outputs[index]]
    }
}
