//! Reads a formula's text, by recursive descent.
//!
//! ```text
//! steps   = sum { ";" sum }
//! sum     = product { ("+" | "-") product }
//! product = signed { ("*" | "/") signed }
//! signed  = ("+" | "-") signed | atom [ "^" signed ]
//! atom    = number | name | name "(" sum { "," sum } ")" | "(" sum ")"
//! ```

use super::syntax::{Expression, FUNCTIONS, Operator, Variable};
use crate::error::{quoted, unknown};
use crate::number::{Decimal, DecimalComplex};
use std::collections::BTreeMap;
use std::fmt;
use std::ops::Range;

const MAX_CHARACTERS: usize = 16_384;
const MAX_NESTING: usize = 40;
/// This bounds the depth of the tree too, which a long sum would otherwise make as great as its length.
const MAX_ATOMS_IN_A_STEP: usize = 200;
const MAX_STEPS: usize = 256;
/// Numbers lie between 2 to the minus this and 2 to this, which is about 1e±1000.
const MAX_NUMBER_LOG2: f64 = 3322.0;

const BUILT_IN_NAMES: [&str; 6] = ["z", "c", "zp", "p", "i", "if"];

/// What is wrong with a text, and where.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Mistake {
    /// Counted in characters, from 0. `None` if it is the whole that is wrong.
    pub place: Option<Range<usize>>,
    pub reason: String,
}

impl From<String> for Mistake {
    fn from(reason: String) -> Self {
        Self { place: None, reason }
    }
}

impl fmt::Display for Mistake {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.place {
            Some(place) => write!(out, "at character {}: {}", place.start + 1, self.reason),
            None => out.write_str(&self.reason),
        }
    }
}

pub(super) fn is_reserved(name: &str) -> bool {
    BUILT_IN_NAMES.contains(&name) || FUNCTIONS.iter().any(|(function, _)| *function == name)
}

pub(super) fn is_within_range(number: &Decimal) -> bool {
    number.is_zero() || number.log2().abs() <= MAX_NUMBER_LOG2
}

/// What the names in a formula stand for.
#[derive(Clone, Copy)]
pub(super) struct Names<'a> {
    pub power: &'a Decimal,
    pub constants: &'a BTreeMap<String, DecimalComplex>,
}

/// The signs that text copied from a document has, as the language spells them.
fn plain(character: char) -> char {
    match character {
        '−' | '–' => '-',
        '×' | '·' | '⋅' => '*',
        '÷' => '/',
        _ => character.to_ascii_lowercase(),
    }
}

fn superscript_digit(character: char) -> Option<usize> {
    "⁰¹²³⁴⁵⁶⁷⁸⁹".chars().position(|digit| digit == character)
}

fn binary(operator: Operator, left: Expression, right: Expression) -> Expression {
    Expression::Binary(operator, Box::new([left, right]))
}

fn real(number: Decimal) -> Expression {
    Expression::Number(number, Decimal::default())
}

type Parsed<T = Expression> = Result<T, Mistake>;

struct Parser<'a> {
    text: Vec<char>,
    at: usize,
    nesting: usize,
    atoms: usize,
    names: Names<'a>,
}

/// The steps of a formula: one, or a hybrid's several.
pub(super) fn parse(text: &str, names: Names<'_>) -> Parsed<Vec<Expression>> {
    let text: Vec<char> = text.chars().take(MAX_CHARACTERS + 1).map(plain).collect();
    if text.len() > MAX_CHARACTERS {
        return Err(format!("the text is past the limit of {MAX_CHARACTERS} characters").into());
    }
    let mut parser = Parser { text, at: 0, nesting: 0, atoms: 0, names };
    let mut steps = vec![parser.sum()?];
    while parser.accept(';') && parser.peek().is_some() {
        if steps.len() == MAX_STEPS {
            return Err(parser.mistake_here(format!("the hybrid is past the limit of {MAX_STEPS} steps")));
        }
        parser.atoms = 0;
        steps.push(parser.sum()?);
    }
    if parser.peek().is_some() { Err(parser.unexpected("an operator")) } else { Ok(steps) }
}

impl Parser<'_> {
    /// The next character that is not a space.
    fn peek(&mut self) -> Option<char> {
        self.take_while(char::is_whitespace);
        self.text.get(self.at).copied()
    }

    fn accept(&mut self, wanted: char) -> bool {
        let is_next = self.peek() == Some(wanted);
        self.at += usize::from(is_next);
        is_next
    }

    fn expect(&mut self, wanted: char) -> Parsed<()> {
        if self.accept(wanted) { Ok(()) } else { Err(self.unexpected(&format!("'{wanted}'"))) }
    }

    fn take_while(&mut self, test: impl Fn(char) -> bool) -> String {
        let taken: String = self.text[self.at..].iter().take_while(|character| test(**character)).collect();
        self.at += taken.chars().count();
        taken
    }

    fn mistake_since(&self, start: usize, reason: String) -> Mistake {
        Mistake { place: Some(start..self.at), reason }
    }

    fn mistake_here(&self, reason: String) -> Mistake {
        Mistake { place: Some(self.at..self.at + 1), reason }
    }

    fn unexpected(&mut self, wanted: &str) -> Mistake {
        let reason = match self.peek() {
            None => format!("the text ends where {wanted} should follow"),
            Some('|') => "bars are not understood; absx(z) and absy(z) fold, and sqrt(z*conj(z)) is |z|".to_owned(),
            Some('=') => "give only what follows the =, as in z^2 + c".to_owned(),
            Some(next) if next.is_ascii_alphanumeric() || next == '(' => {
                format!("{wanted} should come before '{next}'; a product needs its *, as in 2*z")
            }
            Some(next) => format!("'{}' stands where {wanted} should", next.escape_debug()),
        };
        self.mistake_here(reason)
    }

    fn sum(&mut self) -> Parsed {
        self.chain(Self::product, [('+', Operator::Add), ('-', Operator::Subtract)])
    }

    fn product(&mut self) -> Parsed {
        self.chain(Self::signed, [('*', Operator::Multiply), ('/', Operator::Divide)])
    }

    /// Operands joined from the left by either of two operators.
    fn chain(&mut self, operand: fn(&mut Self) -> Parsed, operators: [(char, Operator); 2]) -> Parsed {
        let mut left = operand(self)?;
        while let Some((_, operator)) = operators.into_iter().find(|(sign, _)| self.accept(*sign)) {
            left = binary(operator, left, operand(self)?);
        }
        Ok(left)
    }

    /// Every recursion passes through here.
    fn signed(&mut self) -> Parsed {
        if self.nesting == MAX_NESTING {
            return Err(self.mistake_here(format!("the nesting is past the limit of {MAX_NESTING} levels")));
        }
        self.nesting += 1;
        let expression = if self.accept('-') {
            Expression::Negated(Box::new(self.signed()?))
        } else if self.accept('+') {
            self.signed()?
        } else {
            self.power()?
        };
        self.nesting -= 1;
        Ok(expression)
    }

    fn power(&mut self) -> Parsed {
        let base = self.atom()?;
        let start = self.at;
        let superscript = self.take_while(|character| superscript_digit(character).is_some());
        let exponent = if !superscript.is_empty() {
            let digits = superscript.chars().filter_map(superscript_digit).map(|digit| digit.to_string());
            self.decimal(start, &digits.collect::<String>())?
        } else if self.accept('^') {
            self.signed()?
        } else if self.text[self.at..].starts_with(&['*', '*']) {
            self.at += 2;
            self.signed()?
        } else {
            return Ok(base);
        };
        Ok(binary(Operator::Power, base, exponent))
    }

    fn atom(&mut self) -> Parsed {
        let next = self.peek();
        self.atoms += 1;
        if self.atoms > MAX_ATOMS_IN_A_STEP {
            return Err(self.mistake_here(format!("the step is past the limit of {MAX_ATOMS_IN_A_STEP} terms")));
        }
        match next {
            Some('0'..='9' | '.') => self.number(),
            Some('a'..='z') => self.name(),
            Some('(') => self.arguments().map(|[inner]| inner),
            _ => Err(self.unexpected("a number, a name or '('")),
        }
    }

    fn number(&mut self) -> Parsed {
        let start = self.at;
        self.take_while(|character| character.is_ascii_digit() || character == '.');
        if let ['e', '+' | '-', '0'..='9', ..] | ['e', '0'..='9', ..] = self.text[self.at..] {
            self.at += 2;
            self.take_while(|character| character.is_ascii_digit());
        }
        self.decimal(start, &String::from_iter(&self.text[start..self.at]))
    }

    fn decimal(&self, start: usize, text: &str) -> Parsed {
        let number: Decimal = text.parse().map_err(|reason| self.mistake_since(start, reason))?;
        if !is_within_range(&number) {
            return Err(self.mistake_since(start, format!("{} is past the limit of 1e±1000", quoted(text))));
        }
        Ok(real(number))
    }

    fn name(&mut self) -> Parsed {
        let start = self.at;
        let name = self.take_while(|character| character.is_ascii_alphanumeric() || character == '_');
        if let Some((_, function)) = FUNCTIONS.iter().find(|(known, _)| *known == name) {
            return self.arguments().map(|[argument]| Expression::Call(*function, Box::new(argument)));
        }
        Ok(match (name.as_str(), self.names.constants.get(&name)) {
            ("z", _) => Expression::Variable(Variable::Z),
            ("c", _) => Expression::Variable(Variable::C),
            ("zp", _) => Expression::Variable(Variable::Previous),
            ("p", _) => real(self.names.power.clone()),
            ("i", _) => Expression::Number(Decimal::default(), Decimal::from(1)),
            ("if", _) => Expression::If(Box::new(self.arguments()?)),
            (_, Some(constant)) => Expression::Number(constant.re.clone(), constant.im.clone()),
            (_, None) => return Err(self.unknown_name(start, &name)),
        })
    }

    fn unknown_name(&mut self, start: usize, name: &str) -> Mistake {
        let place = Some(start..self.at);
        let reason = if self.peek() == Some('(') {
            let functions = FUNCTIONS.map(|(function, _)| function);
            unknown("function", name, functions, &format!("there are {} and if", functions.join(", ")))
        } else {
            let constants = self.names.constants.keys().map(String::as_str);
            unknown("name", name, constants, "there are z, c, zp, p and i, and --let NAME=RE,IM defines more")
        };
        Mistake { place, reason }
    }

    fn arguments<const COUNT: usize>(&mut self) -> Parsed<[Expression; COUNT]> {
        self.expect('(')?;
        let mut arguments = [(); COUNT].map(|()| Expression::Variable(Variable::Z));
        for (index, argument) in arguments.iter_mut().enumerate() {
            *argument = self.sum()?;
            self.expect(if index + 1 < COUNT { ',' } else { ')' })?;
        }
        Ok(arguments)
    }
}
