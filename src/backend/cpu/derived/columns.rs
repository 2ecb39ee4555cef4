//! Runs a formula's tapes on many samples at once. Each register is a column with a lane for each sample, so
//! the cost of reading an instruction is shared, and its loop is in SIMD.
//!
//! The state has two banks of columns. A step reads one and writes the other, and then they change places.

use super::elementary;
use super::fusion::{self, Action, Fused, MAX_OPERANDS, Pattern, ValueId};
use crate::formula::register::{STATE, output};
use crate::formula::{Operation, Real, Tape, register};
use fearless_simd::prelude::*;
use std::cell::Cell;
use std::collections::HashMap;

/// At this size the columns of a usual formula fit the first-level cache.
pub(super) const LANES: usize = 64;
/// Loops run over whole groups of this many lanes, so they need no scalar tail.
const GROUP: usize = 16;

/// Its lanes are cells, since one instruction or another both reads and writes columns of one list.
#[derive(Clone)]
#[repr(align(64))]
pub(super) struct Column(pub [Cell<f64>; LANES]);

impl Column {
    pub fn new(value: f64) -> Self {
        Self(std::array::from_fn(|_| Cell::new(value)))
    }

    #[inline(always)]
    pub fn get(&self, lane: usize) -> f64 {
        self.0[lane % LANES].get()
    }

    #[inline(always)]
    pub fn set(&self, lane: usize, value: f64) {
        self.0[lane % LANES].set(value);
    }

    /// The vector of lanes from `first` on.
    #[inline(always)]
    pub fn load<S: Simd>(&self, simd: S, first: usize) -> S::f64s {
        let mut vector = S::f64s::splat(simd, 0.0);
        let cells = &self.0[first..first + S::f64s::LEN];
        for (lane, cell) in vector.as_mut_slice().iter_mut().zip(cells) {
            *lane = cell.get();
        }
        vector
    }

    #[inline(always)]
    pub fn store<S: Simd>(&self, first: usize, vector: S::f64s) {
        let cells = &self.0[first..first + S::f64s::LEN];
        for (cell, lane) in cells.iter().zip(vector.as_slice()) {
            cell.set(*lane);
        }
    }
}

/// Calls `visit` with the first lane of each vector, in the groups that hold the first `lanes`.
#[inline(always)]
pub(super) fn for_each_vector<S: Simd>(lanes: usize, mut visit: impl FnMut(usize)) {
    for group in 0..lanes.div_ceil(GROUP).min(LANES / GROUP) {
        for vector in 0..GROUP / S::f64s::LEN {
            visit(group * GROUP + vector * S::f64s::LEN);
        }
    }
}

/// An instruction over the numbers of columns.
struct Instruction {
    action: Action,
    operands: [u32; MAX_OPERANDS],
    result: u32,
}

/// The columns that one instruction works on.
pub(super) struct Operands<'a, S> {
    simd: S,
    columns: &'a [Column],
    instruction: &'a Instruction,
    lanes: usize,
}

impl<S: Simd> Operands<'_, S> {
    #[inline(always)]
    fn column(&self, operand: usize) -> &Column {
        &self.columns[self.instruction.operands[operand] as usize]
    }

    /// Sets the result to a function of the first `COUNT` operands.
    #[inline(always)]
    pub fn map<const COUNT: usize>(self, apply: impl Fn([S::f64s; COUNT]) -> S::f64s) {
        let result = &self.columns[self.instruction.result as usize];
        let mut operands = [result; COUNT];
        for (index, operand) in operands.iter_mut().enumerate() {
            *operand = self.column(index);
        }
        for_each_vector::<S>(
            self.lanes,
            #[inline(always)]
            |first| {
                let mut vectors = [S::f64s::splat(self.simd, 0.0); COUNT];
                for (vector, operand) in vectors.iter_mut().zip(operands) {
                    *vector = operand.load(self.simd, first);
                }
                result.store::<S>(first, apply(vectors));
            },
        );
    }

    /// The same for a function of two numbers, which is left to the compiler to vectorise.
    #[inline(always)]
    fn map_lanes(self, apply: impl Fn(f64, f64) -> f64) {
        let (result, a, b) = (&self.columns[self.instruction.result as usize], self.column(0), self.column(1));
        for lane in 0..self.lanes.div_ceil(GROUP).min(LANES / GROUP) * GROUP {
            result.0[lane].set(apply(a.0[lane].get(), b.0[lane].get()));
        }
    }

    #[inline(always)]
    #[expect(clippy::redundant_closure, reason = "only a closure can be marked for inlining here")]
    fn run_function(self, operation: Operation) {
        // Each arm has a loop of its own, in which the function is known.
        macro_rules! each {
            ($($operation:pat => $apply:expr),*) => {
                match operation {
                    $($operation => self.map_lanes(#[inline(always)] $apply)),*
                }
            };
        }
        each!(
            Operation::Reciprocal => |x, _| f64::apply(Operation::Reciprocal, [&x; 3]),
            Operation::Exp => |x, _| elementary::exp(x),
            Operation::Log => |x, _| elementary::log(x),
            Operation::Sin => |x, _| elementary::sin(x, 0),
            Operation::Cos => |x, _| elementary::sin(x, 1),
            Operation::Atan2 => |y, x| elementary::atan2(y, x),
            Operation::Power => |x, power| elementary::power(x, power),
            _ => |_, _| unreachable!("the other operations are patterns")
        );
    }
}

/// A tape whose values have been given columns, for one bank.
struct Placed {
    instructions: Vec<Instruction>,
    outputs: [usize; output::COUNT],
}

/// The column of an input while the state is in `bank`.
#[inline(always)]
fn input_column(register: usize, bank: usize) -> usize {
    register + STATE * if register < STATE { bank } else { 1 }
}

/// Where a tape's own columns start.
#[derive(Clone, Copy)]
struct Layout {
    constants: usize,
    temporaries: usize,
}

impl Placed {
    /// `carried` are the registers of the state that are in use.
    fn new(tape: &Tape, fused: &(Vec<Fused>, Vec<ValueId>), carried: &[usize], layout: Layout, bank: usize) -> Self {
        let (fused, outputs) = fused;
        let inputs = (0..tape.inputs).map(|register| input_column(register, bank));
        let mut places: HashMap<ValueId, usize> =
            inputs.chain((layout.constants..).take(tape.constants.len())).enumerate().collect();
        // The next state is written straight to the other bank, unless it is a value that has a column already.
        let mut copies = Vec::new();
        for register in carried {
            let column = input_column(*register, 1 - bank);
            let source = *places.entry(outputs[*register]).or_insert(column);
            if source != column {
                let (operands, result) = ([source as u32; MAX_OPERANDS], column as u32);
                copies.push(Instruction { action: Action::Pattern(Pattern::Copy), operands, result });
            }
        }
        let reads = fused.iter().flat_map(|each| each.operands.iter().map(|operand| (*operand, each.result)));
        let mut last_readers: HashMap<ValueId, ValueId> = reads.collect();
        last_readers.retain(|value, _| !places.contains_key(value) && !outputs.contains(value));

        let (mut free, mut unused) = (Vec::new(), layout.temporaries..);
        let mut instructions = Vec::new();
        for Fused { action, operands, result } in fused {
            let column = *places.entry(*result).or_insert_with(|| free.pop().or_else(|| unused.next()).unwrap_or(0));
            let columns = std::array::from_fn(|index| places[&operands[index.min(operands.len() - 1)]] as u32);
            instructions.push(Instruction { action: *action, operands: columns, result: column as u32 });
            for operand in operands {
                if last_readers.get(operand) == Some(result) {
                    last_readers.remove(operand);
                    free.push(places[operand]);
                }
            }
        }
        instructions.extend(copies);
        Self { instructions, outputs: std::array::from_fn(|index| places[&outputs[index]]) }
    }
}

pub(super) struct Columns {
    /// The two banks, the other inputs, each tape's constants, and the temporaries that all tapes share.
    columns: Vec<Column>,
    /// The one that holds the current state.
    bank: usize,
    tapes: Vec<[Placed; 2]>,
    rounding: Option<fn(f64) -> f64>,
}

impl Columns {
    /// `carried` are the registers of the state that are in use.
    pub fn new(tapes: &[Tape], carried: &[usize], rounding: Option<fn(f64) -> f64>) -> Self {
        let inputs = tapes.iter().map(|tape| tape.inputs).fold(register::ROW, usize::max);
        let mut columns = vec![Column::new(0.0); STATE + inputs];
        let temporaries = columns.len() + tapes.iter().map(|tape| tape.constants.len()).sum::<usize>();
        let place = |tape: &Tape| {
            let layout = Layout { constants: columns.len(), temporaries };
            let constants = tape.constants.iter().map(|constant| constant.value.to_floatexp().to_f64());
            columns.extend(constants.map(|value| Column::new(rounding.map_or(value, |round| round(value)))));
            let fused = fusion::fuse(tape, rounding.is_none());
            [0, 1].map(|bank| Placed::new(tape, &fused, carried, layout, bank))
        };
        let tapes = Vec::from_iter(tapes.iter().map(place));
        let results = tapes.iter().flatten().flat_map(|tape| &tape.instructions).map(|each| each.result as usize);
        columns.resize(results.fold(temporaries, usize::max) + 1, Column::new(0.0));
        Self { columns, bank: 0, tapes, rounding }
    }

    #[inline(always)]
    pub fn inputs<const COUNT: usize>(&self, first: usize) -> &[Column; COUNT] {
        let columns = &self.columns[input_column(first, self.bank)..];
        columns.first_chunk().expect("every register has a column")
    }

    #[inline(always)]
    pub fn input(&self, register: usize) -> &Column {
        &self.columns[input_column(register, self.bank)]
    }

    /// An output of the stage that was last run, until [`Self::commit`].
    #[inline(always)]
    pub fn output(&self, stage: usize, index: usize) -> &Column {
        &self.columns[self.tapes[stage][self.bank].outputs[index]]
    }

    #[inline(always)]
    pub fn run<S: Simd>(&self, simd: S, stage: usize, lanes: usize) {
        let columns = &self.columns[..];
        for instruction in &self.tapes[stage][self.bank].instructions {
            let operands = Operands { simd, columns, instruction, lanes };
            match instruction.action {
                Action::Pattern(pattern) => pattern.run(operands),
                Action::Function(operation) => operands.run_function(operation),
            }
            if let Some(round) = self.rounding {
                columns[instruction.result as usize].0[..lanes].iter().for_each(|lane| lane.update(round));
            }
        }
    }

    /// Makes the next state the current one.
    #[inline(always)]
    pub fn commit(&mut self) {
        self.bank = 1 - self.bank;
    }
}

#[test]
fn fused_tapes_give_what_single_instructions_do() {
    use crate::formula::{NAMED, PerturbationOptions, Stage, StepOptions};

    let mut random = fastrand::Rng::with_seed(1);
    let perturbed = PerturbationOptions { bits: f64::MANTISSA_DIGITS, has_offsets: true, has_seams: true };
    let formulas = NAMED.iter().map(|named| crate::Scene::default().with("formula", named.name).unwrap().formula);
    // The elementary functions are not the standard library's to the last bit.
    for formula in formulas.filter(|formula| !formula.is_transcendental()) {
        for perturbation in [None, Some(perturbed)] {
            let tapes = [formula.pixel_tape(Stage::Phase(0), StepOptions { jacobian: true, term: None, perturbation })];
            let mut columns = Columns::new(&tapes, &Vec::from_iter(0..STATE), None);
            let mut machines = Vec::from_iter((0..LANES).map(|_| tapes[0].in_f64()));
            for (lane, machine) in machines.iter_mut().enumerate() {
                for register in 0..tapes[0].inputs {
                    columns.input(register).set(lane, 2.0 * random.f64() - 1.0);
                    machine.set(register, &[columns.input(register).get(lane)]);
                }
            }
            // One step from each bank.
            for _ in 0..2 {
                fearless_simd::dispatch!(fearless_simd::Level::new(), simd => columns.run(simd, 0, LANES));
                for (lane, machine) in machines.iter_mut().enumerate() {
                    machine.run();
                    let got: [f64; output::COUNT] = std::array::from_fn(|index| columns.output(0, index).get(lane));
                    assert_eq!(got, machine.outputs(0), "{}", formula.source().text);
                    machine.set(0, &got[..STATE]);
                }
                columns.commit();
            }
        }
    }
}
