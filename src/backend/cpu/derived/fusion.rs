//! Fuses a tape's instructions. An interpreter spends its time on loading and storing columns, so the patterns
//! that every derivation gives, such as a·b + c·d, are worked out in one go. Each operation still rounds as it
//! would alone, so the results are the tape's own.

use super::columns::Operands;
use crate::formula::{Operation, Tape};
use fearless_simd::prelude::*;

pub(super) const MAX_OPERANDS: usize = 5;

/// An expression whose leaves are numbered operands.
enum Tree {
    Operand(usize),
    Of(Operation, &'static [Tree]),
}

macro_rules! tree {
    ($operand:literal) => { Tree::Operand($operand) };
    (($operation:ident $($operands:tt)*)) => { Tree::Of(Operation::$operation, &[$(tree!($operands)),*]) };
}

#[rustfmt::skip]
macro_rules! value {
    ($read:ident, $operand:literal) => { $read($operand) };
    ($read:ident, (Add $a:tt $b:tt)) => { value!($read, $a) + value!($read, $b) };
    ($read:ident, (Subtract $a:tt $b:tt)) => { value!($read, $a) - value!($read, $b) };
    ($read:ident, (Multiply $a:tt $b:tt)) => { value!($read, $a) * value!($read, $b) };
    ($read:ident, (Negate $a:tt)) => { -value!($read, $a) };
    ($read:ident, (Abs $a:tt)) => { value!($read, $a).abs() };
    ($read:ident, (Select $a:tt $b:tt $c:tt)) => { value!($read, $a).simd_ge(0.0).select(value!($read, $b), value!($read, $c)) };
}

/// Declares the patterns, each with its number of operands and its expression. The first that matches is taken.
macro_rules! patterns {
    ($($name:ident / $count:literal = $tree:tt;)*) => {
        #[derive(Clone, Copy, Debug, PartialEq)]
        pub(super) enum Pattern {
            $($name),*
        }

        const PATTERNS: &[(Pattern, Tree)] = &[$((Pattern::$name, tree!($tree))),*];

        impl Pattern {
            /// Each arm has a loop of its own, in which the expression is known.
            #[inline(always)]
            pub fn run<S: Simd>(self, columns: Operands<'_, S>) {
                match self {
                    $(Self::$name => columns.map::<$count>(#[inline(always)] |operands| {
                        let read = |operand: usize| operands[operand];
                        value!(read, $tree)
                    })),*
                }
            }
        }
    };
}

patterns! {
    FoldDifference / 3 = (Select 0 (Select 1 2 (Negate (Add 0 1))) (Select 1 (Add 0 1) (Negate 2)));
    SumOfProductsPlus / 5 = (Add (Add (Multiply 0 1) (Multiply 2 3)) 4);
    DifferenceOfProductsPlus / 5 = (Add (Subtract (Multiply 0 1) (Multiply 2 3)) 4);
    SumOfSquares / 2 = (Add (Multiply 0 0) (Multiply 1 1));
    SumOfProducts / 4 = (Add (Multiply 0 1) (Multiply 2 3));
    DifferenceOfProducts / 4 = (Subtract (Multiply 0 1) (Multiply 2 3));
    ProductPlus / 3 = (Add (Multiply 0 1) 2);
    ProductMinus / 3 = (Subtract (Multiply 0 1) 2);
    MinusProduct / 3 = (Subtract 0 (Multiply 1 2));
    SumPlus / 3 = (Add (Add 0 1) 2);
    DifferencePlus / 3 = (Add (Subtract 0 1) 2);
    ChoiceTimes / 4 = (Multiply (Select 0 1 2) 3);
    SumTimes / 3 = (Multiply (Add 0 1) 2);
    Sum / 2 = (Add 0 1);
    Difference / 2 = (Subtract 0 1);
    Product / 2 = (Multiply 0 1);
    Negative / 1 = (Negate 0);
    Size / 1 = (Abs 0);
    Choice / 3 = (Select 0 1 2);
    Copy / 1 = 0;
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Action {
    Pattern(Pattern),
    /// An operation that no pattern has.
    Function(Operation),
}

/// A value is one of a tape's inputs or constants, by its register, or the result of an instruction, numbered
/// on from there. So no two share a number.
pub(super) type ValueId = usize;

pub(super) struct Fused {
    pub action: Action,
    pub operands: Vec<ValueId>,
    pub result: ValueId,
}

type Bindings = [Option<ValueId>; MAX_OPERANDS];

struct Matcher {
    first_result: ValueId,
    definitions: Vec<(Operation, Vec<ValueId>)>,
    /// For each value, how many instructions read it.
    readers: Vec<u32>,
    /// Whether it is known to need a column of its own.
    is_stored: Vec<bool>,
}

impl Matcher {
    /// The operands with which `tree` gives `value`, if they agree with those `bound` so far.
    fn bind(&self, tree: &Tree, value: ValueId, mut bound: Bindings) -> Option<Bindings> {
        let (operation, branches) = match *tree {
            Tree::Operand(operand) => return (*bound[operand].get_or_insert(value) == value).then_some(bound),
            Tree::Of(operation, branches) => (operation, branches),
        };
        let (own, operands) = &self.definitions[value.checked_sub(self.first_result)?];
        // Working a value out twice costs about as much as storing it.
        if *own != operation || self.is_stored[value] || self.readers[value] > 2 {
            return None;
        }
        let in_order = |operands: &[ValueId]| {
            branches.iter().zip(operands).try_fold(bound, |bound, (branch, value)| self.bind(branch, *value, bound))
        };
        let commutes = matches!(operation, Operation::Add | Operation::Multiply);
        in_order(operands).or_else(|| commutes.then(|| in_order(&[operands[1], operands[0]]))?)
    }

    fn instruction_for(&mut self, result: ValueId, fuses: bool) -> Fused {
        (self.is_stored[result], self.readers[result]) = (false, 0);
        let is_single = |branches: &[Tree]| branches.iter().all(|branch| matches!(branch, Tree::Operand(_)));
        let found = PATTERNS
            .iter()
            .filter(|(_, tree)| matches!(tree, Tree::Of(_, branches) if fuses || is_single(branches)))
            .find_map(|(pattern, tree)| Some((*pattern, self.bind(tree, result, Bindings::default())?)));
        let (operation, operands) = &self.definitions[result - self.first_result];
        let (action, operands) = match found {
            Some((pattern, bound)) => (Action::Pattern(pattern), bound.into_iter().flatten().collect()),
            None => (Action::Function(*operation), operands.clone()),
        };
        operands.iter().for_each(|operand| self.is_stored[*operand] = true);
        Fused { action, operands, result }
    }
}

/// A tape's instructions and outputs by their values. They are left single unless it `fuses`.
pub(super) fn fuse(tape: &Tape, fuses: bool) -> (Vec<Fused>, Vec<ValueId>) {
    let first_result = tape.inputs + tape.constants.len();
    let values = first_result + tape.instructions.len();
    let mut matcher =
        Matcher { first_result, definitions: Vec::new(), readers: vec![0; values], is_stored: vec![false; values] };
    let mut held = Vec::from_iter(0..tape.registers);
    for (instruction, result) in tape.instructions.iter().zip(first_result..) {
        let operands = instruction.operands.map(|register| held[register])[..instruction.operation.arity()].to_vec();
        for (place, operand) in operands.iter().enumerate() {
            matcher.readers[*operand] += u32::from(!operands[..place].contains(operand));
        }
        matcher.definitions.push((instruction.operation, operands));
        held[instruction.result] = result;
    }
    let outputs = Vec::from_iter(tape.outputs.iter().map(|register| held[*register]));
    outputs.iter().for_each(|output| matcher.is_stored[*output] = true);
    // From the last back, so that what is fused into all its readers is left out.
    let mut instructions = Vec::new();
    for result in (first_result..values).rev() {
        if matcher.is_stored[result] {
            instructions.push(matcher.instruction_for(result, fuses));
        }
    }
    instructions.reverse();
    (instructions, outputs)
}
