//! A formula as text, with the defaults that a name brings.

use super::named::{NAMED, Named};
use super::parser::{self, Mistake, Names};
use super::syntax::Expression;
use crate::error::{quoted, unknown};
use crate::names::is_spelling_of;
use crate::number::{Decimal, DecimalComplex};
use std::collections::BTreeMap;

const MAX_CONSTANTS: usize = 32;

/// A formula as the user gave it. What is `None` follows the named formula.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(web, derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Source {
    /// A name or an expression.
    pub text: String,
    pub power: Option<Decimal>,
    pub constants: BTreeMap<String, DecimalComplex>,
    pub start: Option<String>,
    /// `Some(None)` turns a named formula's test off.
    pub converge: Option<Option<f64>>,
}

impl Source {
    pub fn named(&self) -> Option<&'static Named> {
        NAMED.iter().find(|named| is_spelling_of(&self.text, named.name))
    }

    /// The value of `p`.
    pub fn power(&self) -> Decimal {
        self.power.clone().unwrap_or_else(|| self.named().map_or(2, |named| named.power).into())
    }

    pub fn start(&self) -> &str {
        let usual = match self.named() {
            // Under a negative power 0 is a pole, whose orbit goes through infinity to c.
            Some(Named { start: "0", text, .. }) if text.contains("^p") && !self.power().is_positive() => "c",
            Some(named) => named.start,
            None => "0",
        };
        self.start.as_deref().unwrap_or(usual)
    }

    pub fn converge(&self) -> Option<f64> {
        self.converge.unwrap_or(self.named().and_then(|named| named.converge))
    }

    pub(super) fn check_constants(&self) -> Result<(), String> {
        if self.constants.len() > MAX_CONSTANTS {
            return Err(format!("they are past the limit of {MAX_CONSTANTS} constants"));
        }
        for (name, value) in &self.constants {
            let is_word = name.starts_with(|first: char| first.is_ascii_lowercase())
                && name.chars().all(|character| character.is_ascii_alphanumeric() || character == '_');
            if !is_word || parser::is_reserved(name) {
                return Err(format!("{} cannot name a constant: give a word that formulas do not use", quoted(name)));
            } else if !parser::is_within_range(&value.re) || !parser::is_within_range(&value.im) {
                return Err(format!("{} is past the limit of 1e±1000", quoted(name)));
            }
        }
        Ok(())
    }

    pub(super) fn parse_steps(&self, names: Names<'_>) -> Result<Vec<Expression>, Mistake> {
        parser::parse(self.named().map_or(&self.text, |named| named.text), names).map_err(|mistake| {
            let is_name = |character: char| character.is_ascii_alphanumeric() || " _-".contains(character);
            let is_word = self.text.len() > 3 && self.text.chars().all(is_name) && !self.text.contains(" -");
            if is_word && mistake.place.as_ref().is_some_and(|place| place.start == 0) {
                let remedy = "see `mandelscope list formulas`, or give an expression such as 'z^3 + c'";
                return unknown("formula", &self.text, NAMED.iter().map(|named| named.name), remedy).into();
            }
            mistake
        })
    }

    pub(super) fn parse_start(&self, names: Names<'_>) -> Result<Expression, Mistake> {
        match <[Expression; 1]>::try_from(parser::parse(self.start(), names)?) {
            Ok([start]) if !start.varies() => Ok(start),
            _ => Err("the start is one expression in c, without z or zp".to_owned().into()),
        }
    }
}
