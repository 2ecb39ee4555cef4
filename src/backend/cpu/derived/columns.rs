//! Runs a formula's tapes on many samples at once. Each register is a column with a lane for each sample, so
//! the cost of reading an instruction is shared, and its loop is vectorised.

use super::elementary;
use crate::formula::register::{self, output};
use crate::formula::{Instruction, Operation, Real, Tape};

/// At this size the columns of a usual formula fit the first-level cache.
pub(super) const LANES: usize = 64;
/// Loops run over whole groups of this many lanes, so they need no scalar tail.
const GROUP: usize = 16;

#[derive(Clone)]
#[repr(align(64))]
struct Column([f64; LANES]);

/// A tape with its registers numbered among those of all the tapes.
struct Placed {
    instructions: Vec<Instruction>,
    outputs: Vec<usize>,
}

pub(super) struct Columns {
    /// The inputs come first, and all tapes share them. They are boxed so that swapping two is cheap.
    columns: Vec<Box<Column>>,
    /// One for each register of the state, and one for an instruction's result.
    spare: Vec<Box<Column>>,
    tapes: Vec<Placed>,
    rounding: Option<fn(f64) -> f64>,
}

/// The number of lanes that loops over the first `lanes` run through.
#[inline(always)]
pub(super) fn padded(lanes: usize) -> usize {
    (lanes.div_ceil(GROUP) * GROUP).min(LANES)
}

#[inline(always)]
fn for_each_lane(result: &mut Column, [a, b, c]: [&Column; 3], lanes: usize, apply: impl Fn([&f64; 3]) -> f64) {
    for lane in 0..padded(lanes) {
        result.0[lane] = apply([&a.0[lane], &b.0[lane], &c.0[lane]]);
    }
}

#[inline(always)]
fn execute(operation: Operation, result: &mut Column, operands: [&Column; 3], lanes: usize) {
    // Each arm has a loop of its own, in which the operation is known.
    macro_rules! each {
        ($($name:ident),*; $($other:ident => $apply:expr),*) => {
            match operation {
                $(Operation::$name => for_each_lane(result, operands, lanes, #[inline(always)] |values| f64::apply(Operation::$name, values)),)*
                $(Operation::$other => for_each_lane(result, operands, lanes, $apply),)*
            }
        };
    }
    each!(
        Add, Subtract, Multiply, Negate, Abs, Reciprocal, Select;
        Exp => #[inline(always)] |[x, ..]| elementary::exp(*x),
        Log => #[inline(always)] |[x, ..]| elementary::log(*x),
        Sin => #[inline(always)] |[x, ..]| elementary::sin(*x, 0),
        Cos => #[inline(always)] |[x, ..]| elementary::sin(*x, 1),
        Atan2 => #[inline(always)] |[y, x, _]| elementary::atan2(*y, *x),
        Power => #[inline(always)] |[x, power, _]| elementary::power(*x, *power)
    );
}

impl Columns {
    pub fn new(tapes: &[Tape], rounding: Option<fn(f64) -> f64>) -> Self {
        let column = |value: f64| Box::new(Column([value; LANES]));
        let inputs = tapes.iter().map(|tape| tape.inputs).fold(register::ROW, usize::max);
        let mut columns = vec![column(0.0); inputs];
        let mut place = |tape: &Tape| {
            let first = columns.len();
            let constants = tape.constants.iter().map(|constant| constant.value.to_floatexp().to_f64());
            columns.extend(constants.map(|value| column(rounding.map_or(value, |round| round(value)))));
            columns.resize(first + tape.registers - tape.inputs, column(0.0));
            let placed =
                |register: usize| if register < tape.inputs { register } else { first + register - tape.inputs };
            let instruction = |each: &Instruction| Instruction {
                operands: each.operands.map(placed),
                result: placed(each.result),
                ..*each
            };
            Placed {
                instructions: tape.instructions.iter().map(instruction).collect(),
                outputs: tape.outputs.iter().copied().map(placed).collect(),
            }
        };
        let tapes = tapes.iter().map(&mut place).collect();
        Self { columns, spare: vec![column(0.0); register::STATE + 1], tapes, rounding }
    }

    #[inline(always)]
    pub fn input(&self, register: usize) -> &[f64; LANES] {
        &self.columns[register].0
    }

    #[inline(always)]
    pub fn input_mut(&mut self, register: usize) -> &mut [f64; LANES] {
        &mut self.columns[register].0
    }

    /// The input `first` and the next.
    #[inline(always)]
    pub fn inputs_mut(&mut self, first: usize) -> [&mut [f64; LANES]; 2] {
        let (before, after) = self.columns.split_at_mut(first + 1);
        [&mut before[first].0, &mut after[0].0]
    }

    /// An output of the stage that was last run. Those that merely pass the state on last until [`Self::commit`].
    #[inline(always)]
    pub fn output(&self, stage: usize, index: usize) -> &[f64; LANES] {
        debug_assert!(index < output::COUNT);
        self.input(self.tapes[stage].outputs[index])
    }

    #[inline(always)]
    pub fn run(&mut self, stage: usize, lanes: usize) {
        let spare = &mut self.spare[register::STATE];
        for &Instruction { operation, operands: [a, b, c], result } in &self.tapes[stage].instructions {
            // A spare column takes the result, which tells the compiler that it overlaps no operand.
            execute(operation, spare, [&self.columns[a], &self.columns[b], &self.columns[c]], lanes);
            if let Some(round) = self.rounding {
                spare.0[..lanes].iter_mut().for_each(|value| *value = round(*value));
            }
            std::mem::swap(spare, &mut self.columns[result]);
        }
    }

    /// Makes the next state the current one.
    #[inline(always)]
    pub fn commit(&mut self, stage: usize, lanes: usize) {
        let outputs = &self.tapes[stage].outputs;
        let changed = || (0..register::STATE).filter(|register| outputs[*register] != *register);
        for register in changed() {
            let next = &*self.columns[outputs[register]];
            for_each_lane(&mut self.spare[register], [next; 3], lanes, |[value, ..]| *value);
        }
        changed().for_each(|register| std::mem::swap(&mut self.spare[register], &mut self.columns[register]));
    }
}
