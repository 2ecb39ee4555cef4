//! The limits that must hold before naga sees a stranger's text.
//!
//! naga and the drivers recurse over what nests, and naga writes constant arrays out in full. So a few
//! lines could overflow the stack, or double an array forty times.

use super::Mistake;
use super::tokens::{Token, find, integer, text_at};
use std::collections::HashMap;

pub(crate) const MAX_BYTES: usize = 64 << 10;
/// Brackets, operators and `else` each count as a level.
const MAX_DEPTH: usize = 200;
/// Those of inner arrays and structs count too.
const MAX_ELEMENTS: u64 = 1024;
/// naga may copy a constant wherever it is named.
const MAX_ELEMENTS_NAMED: u64 = 250_000;
/// A declaration may come before those that it depends on, and each pass follows one such step.
const MAX_PASSES: usize = 16;

pub(super) fn check(code: &[Token<'_>]) -> Result<(), Mistake> {
    for token in code {
        match token.text {
            "@" => {
                let reason = "a colouring has no attributes: it can bind nothing, and has no entry point of its own";
                return Err(token.mistake(reason));
            }
            "enable" | "requires" | "diagnostic" => {
                return Err(token.mistake(format!("`{}` is not allowed: a colouring is plain WGSL", token.text)));
            }
            _ => {}
        }
    }
    check_depth(code)?;
    Sizes::new(code).check(code)
}

/// The inside of one pair of brackets.
#[derive(Default)]
struct Level {
    /// The operators of the current statement or argument, and the depth of its deepest brackets.
    operators: usize,
    inner: usize,
    deepest: usize,
}

fn check_depth(code: &[Token<'_>]) -> Result<(), Mistake> {
    let mut outer: Vec<Level> = Vec::new();
    let mut level = Level::default();
    for (index, token) in code.iter().enumerate() {
        match token.text {
            "(" | "[" | "{" => outer.push(std::mem::take(&mut level)),
            ")" | "]" | "}" => {
                let closed = std::mem::replace(&mut level, outer.pop().unwrap_or_default());
                level.inner = level.inner.max(closed.deepest + 1);
                // Calls and indices can be chained.
                level.operators += usize::from(token.text != "}");
            }
            "else" => level.operators += 1,
            text if !text.starts_with(|first: char| first.is_alphanumeric() || first == '_') => level.operators += 1,
            _ => {}
        }
        level.deepest = level.deepest.max(level.operators + level.inner);
        if outer.len() + level.deepest > MAX_DEPTH {
            let reason = format!("this nests past the limit of {MAX_DEPTH} levels; split it into several statements");
            return Err(token.mistake(reason));
        }
        if [";", ","].contains(&token.text) || token.text == "}" && text_at(code, index + 1) != "else" {
            (level.operators, level.inner) = (0, 0);
        }
    }
    Ok(())
}

/// The index of the bracket that closes the one at `open`, or else the length.
fn closing(code: &[Token<'_>], open: usize, [opener, closer]: [&str; 2]) -> usize {
    let mut depth = 0;
    let closes = |index: &usize| {
        depth += i32::from(code[*index].text == opener) - i32::from(code[*index].text == closer);
        depth == 0
    };
    (open..code.len()).find(closes).unwrap_or(code.len())
}

/// The items of a list, apart at the commas that are in no brackets. In types, `<` and `>` are brackets too.
fn items<'c, 'a>(list: &'c [Token<'a>], is_of_types: bool) -> impl Iterator<Item = &'c [Token<'a>]> {
    let mut depth = 0;
    let parts = list.split(move |token| {
        match token.text {
            "(" | "[" => depth += 1,
            ")" | "]" => depth -= 1,
            "<" if is_of_types => depth += 1,
            ">" if is_of_types => depth -= 1,
            _ => {}
        }
        depth == 0 && token.text == ","
    });
    parts.filter(|item| !item.is_empty())
}

/// Upper bounds on the elements of constants and types, by name and whatever their scope.
struct Sizes<'a> {
    elements: HashMap<&'a str, u64>,
    /// The constants that are plain whole numbers, and so can be an array's length.
    lengths: HashMap<&'a str, Option<u64>>,
}

/// Each constant, alias and struct: its name, whether it is a struct, and what defines it.
fn definitions<'c, 'a>(code: &'c [Token<'a>]) -> impl Iterator<Item = (Token<'a>, bool, &'c [Token<'a>])> {
    let mut next = 0;
    std::iter::from_fn(move || {
        let start = (next..code.len()).find(|index| ["const", "alias", "struct"].contains(&code[*index].text))?;
        let is_struct = code[start].text == "struct";
        next = find(code, start, if is_struct { "}" } else { ";" });
        Some((*code.get(start + 1)?, is_struct, code.get(start + 2..next).unwrap_or_default()))
    })
}

impl<'a> Sizes<'a> {
    fn new(code: &[Token<'a>]) -> Self {
        let mut lengths = HashMap::new();
        for (name, _, definition) in definitions(code) {
            let value = match definition {
                [.., equals, value] if equals.text == "=" => integer(value.text),
                _ => None,
            };
            let known = lengths.entry(name.text).or_insert(value);
            *known = known.zip(value).map(|(one, other)| one.max(other));
        }
        Self { elements: HashMap::new(), lengths }
    }

    fn length(&self, array: Token<'_>, length: &[Token<'_>]) -> Result<u64, Mistake> {
        let value = match length {
            [token] => integer(token.text).or_else(|| *self.lengths.get(token.text)?),
            _ => None,
        };
        value.ok_or_else(|| array.mistake("give the array's length as a number, or as a constant that is one"))
    }

    /// The size of the array whose keyword is at `start`, and the index after its type or its arguments.
    fn of_array(&self, code: &[Token<'_>], start: usize, depth: usize) -> Result<(u64, usize), Mistake> {
        let is_typed = text_at(code, start + 1) == "<";
        let end = closing(code, start + 1, if is_typed { ["<", ">"] } else { ["(", ")"] });
        let mut parts = items(code.get(start + 2..end).unwrap_or_default(), is_typed);
        let size = if is_typed {
            let element = self.of(parts.next().unwrap_or_default(), depth + 1)?;
            element.saturating_mul(self.length(code[start], parts.next().unwrap_or_default())?)
        } else {
            parts.map(|item| self.of(item, depth + 1)).sum::<Result<u64, _>>()?
        };
        Ok((size, end + 1))
    }

    /// The largest value or type that some code names or makes.
    fn of(&self, code: &[Token<'_>], depth: usize) -> Result<u64, Mistake> {
        let mut largest = 1;
        let mut index = 0;
        while let Some(token) = code.get(index) {
            let (size, next) = match token.text {
                "array" if depth >= MAX_PASSES => return Err(token.mistake("arrays nest too deeply here")),
                "array" => self.of_array(code, index, depth)?,
                name => (self.elements.get(name).copied().unwrap_or(1), index + 1),
            };
            if size > MAX_ELEMENTS {
                return Err(too_large(*token));
            }
            largest = largest.max(size);
            index = next;
        }
        Ok(largest)
    }

    /// Measures each definition once. Returns the last whose size grew.
    fn pass(&mut self, code: &[Token<'a>]) -> Result<Option<Token<'a>>, Mistake> {
        let mut grown = None;
        for (name, is_struct, definition) in definitions(code) {
            let size = if is_struct {
                // The struct itself counts, which limits how deeply structs nest.
                1 + items(definition, true).map(|member| self.of(member, 0)).sum::<Result<u64, _>>()?
            } else {
                self.of(definition, 0)?
            };
            if size > MAX_ELEMENTS {
                return Err(too_large(name));
            }
            let known = self.elements.entry(name.text).or_insert(1);
            if size > *known {
                (*known, grown) = (size, Some(name));
            }
        }
        Ok(grown)
    }

    fn check(mut self, code: &[Token<'a>]) -> Result<(), Mistake> {
        let mut passes = 0;
        while let Some(grown) = self.pass(code)? {
            passes += 1;
            if passes == MAX_PASSES {
                return Err(grown.mistake("arrays or structs nest too deeply here"));
            }
        }
        self.of(code, 0)?;
        let mut named = 0;
        for token in code {
            named += self.elements.get(token.text).copied().unwrap_or(0);
            if named > MAX_ELEMENTS_NAMED {
                return Err(token.mistake("large arrays are named too often; read them through a function"));
            }
        }
        Ok(())
    }
}

fn too_large(token: Token<'_>) -> Mistake {
    token.mistake(format!("an array or a struct is past the limit of {MAX_ELEMENTS} elements"))
}
