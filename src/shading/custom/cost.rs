//! Bounds the work of a user's colouring, in *operations*: sums, products, built-in functions and the like.
//!
//! Drivers inline every call, so forty short functions that each call the next twice would never compile.
//! The code's size with its calls written out is therefore limited before any driver sees it. What loops
//! add cannot be known beforehand, so each turn is paid for as it is taken.

use super::interface::given_name;
use naga::valid::{FunctionInfo, ModuleInfo};
use naga::{AddressSpace, Block, Expression, Function, Handle, Literal, Module, Span, Statement, TypeInner};
use std::collections::BTreeMap;

/// With every call written out, and one turn of each loop.
const MAX_SIZE: u64 = 10_000;
/// What one sample's loops may spend.
pub(crate) const LOOP_BUDGET: u32 = 200_000;
/// These are above the true costs, to limit how deeply calls nest and how many turns loops take.
const CALL_COST: u64 = 10;
const TURN_COST: u64 = 10;
/// Compilers take far longer over these than their operations suggest, so they add this much to the size.
/// A computed index adds its share for each number in the array.
const LOOP_SURCHARGE: u64 = 250;
const BRANCH_SURCHARGE: u64 = 10;
const INDEX_SURCHARGE: u64 = 8;
/// Arrays and structs within each other.
const MAX_TYPE_DEPTH: usize = 16;
/// Rough sizes of the functions that stubs stand for.
const GIVEN_COST: u64 = 30;
const TABLE_SEARCH_COST: u64 = 300;
/// Moving a vector is one operation, and a variable costs one for each number that it holds.
const VECTOR_BYTES: u32 = 16;
const SCALAR_BYTES: u32 = 4;

/// A span of the code, and what is wrong there.
type Refusal = (Span, String);

/// Calls `visitor` for every statement, however deeply it is nested.
pub(super) fn visit(block: &Block, visitor: &mut impl FnMut(&Statement, Span)) {
    for (statement, span) in block.span_iter() {
        visitor(statement, *span);
        match statement {
            Statement::Block(inner) => visit(inner, visitor),
            Statement::If { accept: one, reject: other, .. } | Statement::Loop { body: one, continuing: other, .. } => {
                visit(one, visitor);
                visit(other, visitor);
            }
            Statement::Switch { cases, .. } => cases.iter().for_each(|case| visit(&case.body, visitor)),
            _ => {}
        }
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct Costs {
    /// Those of `colour`, with its calls written out.
    operations: u64,
    /// What a turn of each loop costs, by the byte of the code at which the loop starts.
    turns: BTreeMap<usize, u32>,
}

/// Measures one function.
struct Meter<'a> {
    module: &'a Module,
    function: &'a Function,
    info: &'a FunctionInfo,
    /// The operations and the surcharges of the functions before it, which are all that it can call.
    earlier: &'a [(u64, u64)],
    surcharges: u64,
    turns: &'a mut BTreeMap<usize, u32>,
}

fn start_of(span: Span) -> usize {
    span.to_range().map_or(0, |range| range.start)
}

fn numbers_in(module: &Module, kind: &TypeInner) -> u64 {
    (kind.size(module.to_ctx()) / SCALAR_BYTES).into()
}

/// `let` can nest arrays without naming a type, which the limits on the text do not see.
fn check_type_depth(module: &Module) -> Result<(), Refusal> {
    let mut depths: Vec<usize> = Vec::new();
    for (handle, kind) in module.types.iter() {
        let depth = match &kind.inner {
            TypeInner::Array { base, .. } => 1 + depths[base.index()],
            TypeInner::Struct { members, .. } => 1 + members.iter().map(|it| depths[it.ty.index()]).max().unwrap_or(0),
            _ => 0,
        };
        if depth > MAX_TYPE_DEPTH {
            return Err((module.types.get_span(handle), "arrays or structs nest too deeply".into()));
        }
        depths.push(depth);
    }
    Ok(())
}

impl Meter<'_> {
    fn move_cost(&self, value: Handle<Expression>) -> u64 {
        match self.info[value].ty.inner_with(&self.module.types) {
            TypeInner::Pointer { .. } | TypeInner::ValuePointer { .. } => 1,
            kind => kind.size(self.module.to_ctx()).div_ceil(VECTOR_BYTES).into(),
        }
    }

    fn of_expression(&mut self, handle: Handle<Expression>) -> Result<u64, Refusal> {
        Ok(match self.function.expressions[handle] {
            Expression::AccessIndex { .. } | Expression::Swizzle { .. } | Expression::Splat { .. } => 0,
            Expression::Access { base, .. } => {
                let indexed = match self.info[base].ty.inner_with(&self.module.types) {
                    TypeInner::Pointer { base, .. } => &self.module.types[*base].inner,
                    value => value,
                };
                self.surcharges += INDEX_SURCHARGE * numbers_in(self.module, indexed);
                // An array that is in no variable is copied into one to be indexed.
                self.move_cost(base)
            }
            Expression::Derivative { .. } => {
                let reason = "a colouring cannot see its neighbours; `band_pixels` and `turn_pixels` give slopes";
                return Err((self.function.expressions.get_span(handle), reason.into()));
            }
            _ => self.move_cost(handle),
        })
    }

    fn of_statement(&mut self, statement: &Statement, span: Span) -> Result<u64, Refusal> {
        self.surcharges += match statement {
            Statement::Loop { .. } => LOOP_SURCHARGE,
            Statement::If { .. } => BRANCH_SURCHARGE,
            Statement::Switch { cases, .. } => BRANCH_SURCHARGE * cases.len() as u64,
            Statement::Call { function, .. } => self.earlier[function.index()].1,
            _ => 0,
        };
        Ok(match statement {
            Statement::Emit(range) => range.clone().map(|it| self.of_expression(it)).sum::<Result<u64, _>>()?,
            Statement::Store { value, .. } | Statement::Return { value: Some(value) } => self.move_cost(*value),
            Statement::Break | Statement::Continue | Statement::Return { value: None } => 1,
            Statement::Block(inner) => self.of_block(inner)?,
            Statement::If { accept, reject, .. } => 1 + self.of_block(accept)? + self.of_block(reject)?,
            Statement::Switch { cases, .. } => {
                cases.iter().map(|case| Ok(1 + self.of_block(&case.body)?)).sum::<Result<u64, _>>()?
            }
            Statement::Loop { body, continuing, .. } => {
                let turn = TURN_COST + self.of_block(body)? + self.of_block(continuing)?;
                self.turns.insert(start_of(span), turn.try_into().unwrap_or(u32::MAX));
                turn
            }
            Statement::Call { function, arguments, .. } => {
                let copies: u64 = arguments.iter().map(|argument| self.move_cost(*argument)).sum();
                CALL_COST + copies + self.earlier[function.index()].0
            }
            _ => return Err((span, "a colouring only computes one sample's colour, and cannot do this".into())),
        })
    }

    fn of_block(&mut self, block: &Block) -> Result<u64, Refusal> {
        block.span_iter().map(|(statement, span)| self.of_statement(statement, *span)).sum()
    }

    fn operations(&mut self) -> Result<u64, Refusal> {
        Ok(match given_name(&self.function.name) {
            Some("texture_at" | "rank") => TABLE_SEARCH_COST,
            Some(_) => GIVEN_COST,
            None => {
                let variables = self.function.local_variables.iter();
                let variables: u64 =
                    variables.map(|(_, variable)| numbers_in(self.module, &self.module.types[variable.ty].inner)).sum();
                variables + self.of_block(&self.function.body)?
            }
        })
    }
}

impl Costs {
    /// Also refuses whatever is not plain computation.
    pub fn of(module: &Module, info: &ModuleInfo, colour: Handle<Function>) -> Result<Self, Refusal> {
        let too_large = |span: Span| {
            let remedy = "loops and indices into long arrays count most";
            (span, format!("with every call written out, this is past the size limit of {MAX_SIZE}; {remedy}"))
        };
        check_type_depth(module)?;
        let mut globals = 0;
        for (handle, variable) in module.global_variables.iter().filter(|(_, it)| given_name(&it.name).is_none()) {
            let span = module.global_variables.get_span(handle);
            if variable.space != AddressSpace::Private {
                return Err((span, "a colouring can bind nothing and share nothing; use `var<private>`".into()));
            }
            globals += numbers_in(module, &module.types[variable.ty].inner);
            if globals > MAX_SIZE {
                return Err(too_large(span));
            }
        }
        let mut costs = Self::default();
        let mut earlier = Vec::new();
        for (handle, function) in module.functions.iter() {
            let turns = &mut costs.turns;
            let mut meter = Meter { module, function, info: &info[handle], earlier: &earlier, surcharges: 0, turns };
            let (operations, surcharges) = (meter.operations()?, meter.surcharges);
            if globals + operations + surcharges > MAX_SIZE {
                return Err(too_large(module.functions.get_span(handle)));
            }
            earlier.push((operations, surcharges));
        }
        costs.operations = globals + earlier[colour.index()].0;
        Ok(costs)
    }

    pub fn has_loops(&self) -> bool {
        !self.turns.is_empty()
    }

    /// The most operations that one sample can take.
    pub fn worst_case(&self) -> u64 {
        self.operations + if self.has_loops() { LOOP_BUDGET.into() } else { 0 }
    }

    /// Starts each of the user's loops with `if spend(cost, place) { break; }`, where `place` is 1 + the
    /// byte of their code. That code starts at the byte `code_start` of the module's source, and ends it.
    pub fn charge_loops(&self, module: &mut Module, code_start: usize) -> Result<(), String> {
        let spend = module.functions.iter().find(|(_, function)| function.name.as_deref() == Some("spend"));
        let (spend, _) = spend.ok_or("there is no function `spend`")?;
        for (_, function) in module.functions.iter_mut() {
            if function.name.as_ref().is_some_and(|name| name.starts_with(super::rename::USERS)) {
                let mut charger = Charger { costs: self, code_start, spend, expressions: &mut function.expressions };
                charger.charge(&mut function.body)?;
            }
        }
        Ok(())
    }
}

struct Charger<'a> {
    costs: &'a Costs,
    code_start: usize,
    spend: Handle<Function>,
    expressions: &'a mut naga::Arena<Expression>,
}

impl Charger<'_> {
    fn payment(&mut self, span: Span) -> Result<Block, String> {
        let place = start_of(span).wrapping_sub(self.code_start);
        let cost = *self.costs.turns.get(&place).ok_or("a loop has not been measured")?;
        let mut add = |expression| self.expressions.append(expression, span);
        let arguments = [cost, 1 + place as u32].map(|value| add(Expression::Literal(Literal::U32(value))));
        let is_exceeded = add(Expression::CallResult(self.spend));
        Ok(Block::from_vec(vec![
            Statement::Call { function: self.spend, arguments: arguments.into(), result: Some(is_exceeded) },
            Statement::If {
                condition: is_exceeded,
                accept: Block::from_vec(vec![Statement::Break]),
                reject: Block::new(),
            },
        ]))
    }

    fn charge(&mut self, block: &mut Block) -> Result<(), String> {
        for (statement, span) in block.span_iter_mut() {
            match statement {
                Statement::Block(inner) => self.charge(inner)?,
                Statement::If { accept, reject, .. } => self.charge(accept).and(self.charge(reject))?,
                Statement::Switch { cases, .. } => cases.iter_mut().try_for_each(|case| self.charge(&mut case.body))?,
                Statement::Loop { body, continuing, .. } => {
                    self.charge(body).and(self.charge(continuing))?;
                    body.splice(0..0, self.payment(span.map_or(Span::UNDEFINED, |span| *span))?);
                }
                _ => {}
            }
        }
        Ok(())
    }
}
