//! XaoS's user formulas, translated into our language.
//!
//! Unlike ours, they ignore case and spaces, may leave out `*`, group `^` to the left, take a sign as part
//! of a number, and call the previous z `p`.

use crate::error::quoted;
use crate::io::field::{Field, ParseError, Parsed};
use crate::io::scenes::recurrence::{bracketed, check_length, operand};
use std::f64::consts::{E, FRAC_PI_2, PI, TAU};

/// It bounds the depth of recursion too.
const MAX_NESTING: usize = 64;
const CONSTANTS: [(&str, f64); 4] = [("pi", PI), ("pi_2", FRAC_PI_2), ("pi2", TAU), ("e", E)];
const SAME_FUNCTIONS: [&str; 11] = ["sin", "cos", "tan", "sinh", "cosh", "tanh", "exp", "log", "sqrt", "re", "im"];

fn is_number(text: &str) -> bool {
    text.trim_matches(['(', ')']).parse::<f64>().is_ok()
}

/// Whether the whole of `text` is a call of `re` or `im`.
fn is_real_part(text: &str) -> bool {
    (text.starts_with("re(") || text.starts_with("im(")) && bracketed(text) == text
}

fn power(base: &str, exponent: &str) -> String {
    format!("{}^{}", bracketed(base), bracketed(exponent))
}

fn call(name: &str, arguments: &[&str]) -> Option<String> {
    Some(match (name, arguments) {
        (_, [w]) if SAME_FUNCTIONS.contains(&name) => format!("{name}({w})"),
        ("cot", [w]) => format!("cos({w})/sin({w})"),
        ("coth", [w]) => format!("cosh({w})/sinh({w})"),
        ("log2" | "log10", [w]) => format!("log({w})/log({})", &name["log".len()..]),
        ("logn" | "logcn", [base, w]) => format!("log({w})/log({base})"),
        ("pow" | "powi" | "powdc", [base, exponent]) => power(base, exponent),
        ("powd", [base, exponent]) if is_number(exponent) => power(base, exponent),
        ("powd", [base, exponent]) => power(base, &format!("re({exponent})")),
        ("inv", [w]) => format!("1/{}", bracketed(w)),
        ("abs" | "rabs", [w]) if is_real_part(w) => format!("absx({w})"),
        ("abs", [w]) => format!("sqrt(re({}*conj({w})))", bracketed(w)),
        ("rabs", [w]) => format!("absx(re({w}))"),
        _ => return None,
    })
}

struct Translator<'a> {
    field: Field<'a>,
    rest: &'a str,
    depth: usize,
}

impl<'a> Translator<'a> {
    fn take(&mut self, signs: &[char]) -> Option<char> {
        let sign = self.rest.chars().next().filter(|next| signs.contains(next))?;
        self.rest = &self.rest[1..];
        Some(sign)
    }

    fn take_while(&mut self, is_wanted: impl Fn(char) -> bool) -> &'a str {
        let (taken, rest) = self.rest.split_at(self.rest.find(|next| !is_wanted(next)).unwrap_or(self.rest.len()));
        self.rest = rest;
        taken
    }

    fn mistake(&self) -> ParseError {
        match self.rest {
            "" => self.field.error("the formula ends too soon"),
            rest => self.field.error(format_args!("the formula has a mistake at {}", quoted(rest))),
        }
    }

    fn checked(&self, text: String) -> Parsed<String> {
        check_length(text.len(), self.field).map(|()| text)
    }

    /// Expressions with commas between them, up to the closing bracket.
    fn list(&mut self, closing: &[char]) -> Parsed<Vec<String>> {
        self.depth += 1;
        if self.depth > MAX_NESTING {
            return Err(self.field.error(format_args!("its brackets are past the limit of {MAX_NESTING} levels")));
        }
        let mut items = vec![self.sum()?];
        while items.len() < 3 && self.take(&[',', ';']).is_some() {
            items.push(self.sum()?);
        }
        self.depth -= 1;
        self.take(closing).map(|_| items).ok_or_else(|| self.mistake())
    }

    fn number(&mut self) -> Parsed<String> {
        let digits = |next: char| next.is_ascii_digit();
        let mut text = self.take_while(|next| digits(next) || next == '.').to_owned();
        let exponent = self.rest.strip_prefix('e').map(|rest| rest.strip_prefix(['+', '-']).unwrap_or(rest));
        if exponent.is_some_and(|exponent| exponent.starts_with(digits)) {
            text.extend([self.take(&['e']), self.take(&['+', '-'])].into_iter().flatten());
            text += self.take_while(digits);
        }
        Ok(Field { text: &text, ..self.field }.decimal()?.to_string())
    }

    fn named(&mut self) -> Parsed<String> {
        let name = self.take_while(|next| next.is_ascii_alphanumeric() || next == '_');
        let text = if self.take(&['(']).is_some() {
            call(name, &Vec::from_iter(self.list(&[')'])?.iter().map(String::as_str)))
        } else {
            match name {
                "z" | "c" | "i" => Some(name.to_owned()),
                "p" => Some("zp".to_owned()),
                _ => CONSTANTS.iter().find(|(known, _)| *known == name).map(|(_, value)| value.to_string()),
            }
        };
        self.checked(text.ok_or_else(|| self.field.unsupported(format_args!("a formula with {} in it", quoted(name))))?)
    }

    fn atom(&mut self) -> Parsed<String> {
        if self.rest.starts_with(|next: char| next.is_ascii_digit() || next == '.') {
            return self.number();
        } else if self.rest.starts_with(|next: char| next.is_ascii_alphabetic()) {
            return self.named();
        }
        let opening = self.take(&['(', '{', '[']).ok_or_else(|| self.mistake())?;
        match (opening, &self.list(if opening == '(' { &[')'] } else { &['}', ']'] })?[..]) {
            ('(', [inside]) => Ok(inside.clone()),
            ('{' | '[', [re, im]) => Ok(format!("{re} + {}*i", bracketed(im))),
            _ => Err(self.mistake()),
        }
    }

    /// Takes any signs, and tells whether they come to a minus.
    fn is_negated(&mut self) -> bool {
        self.take_while(|next| "+-".contains(next)).matches('-').count() % 2 == 1
    }

    fn signed_atom(&mut self) -> Parsed<String> {
        Ok(if self.is_negated() { format!("-{}", bracketed(&self.atom()?)) } else { self.atom()? })
    }

    /// The text is fit to stand in a product.
    fn factor(&mut self) -> Parsed<String> {
        let is_negated_number =
            self.rest.trim_start_matches(['+', '-']).starts_with(|next: char| next.is_ascii_digit());
        let is_negated = !is_negated_number && self.is_negated();
        let mut text = self.signed_atom()?;
        while self.take(&['^']).is_some() {
            let exponent = self.signed_atom()?;
            text = self.checked(power(&text, &exponent))?;
        }
        Ok(if is_negated { format!("(-{})", operand(&text)) } else { operand(&text) })
    }

    fn product(&mut self) -> Parsed<String> {
        let mut text = self.factor()?;
        while !self.rest.is_empty() && !self.rest.starts_with(['+', '-', ')', '}', ']', ',', ';']) {
            text.push(self.take(&['*', '/']).unwrap_or('*'));
            text += &self.factor()?;
            text = self.checked(text)?;
        }
        Ok(text)
    }

    fn sum(&mut self) -> Parsed<String> {
        let mut text = self.product()?;
        while self.rest.starts_with(['+', '-']) {
            text += if self.is_negated() { " - " } else { " + " };
            text += &self.product()?;
            text = self.checked(text)?;
        }
        Ok(text)
    }
}

/// `None` if the formula is empty.
pub(super) fn translated(field: Field<'_>) -> Parsed<Option<String>> {
    check_length(field.text.len(), field)?;
    let text: String = field.text.trim_matches('"').split_whitespace().collect::<String>().to_ascii_lowercase();
    let text = text.replace(['−', '–'], "-");
    if text.is_empty() {
        return Ok(None);
    }
    let mut translator = Translator { field, rest: &text, depth: 0 };
    let translation = translator.sum()?;
    if translator.rest.is_empty() { Ok(Some(translation)) } else { Err(translator.mistake()) }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn translate(text: &str) -> Result<String, String> {
        translated(Field { line: 1, name: "usrform", text }).map(Option::unwrap).map_err(|error| error.to_string())
    }

    #[test]
    fn its_precedence_and_its_names_become_ours() {
        for (theirs, ours) in [
            ("\"Z^2+C\"", "z^2 + c"),
            ("z^2^3 - -0.2P^2", "(z^2)^3 + 0.2*zp^2"),
            ("-2^2*z + z^-2", "(-2)^2*z + (z^(-2))"),
            ("-z^2", "(-z^2)"),
            ("COSH(Z+C)SINH(Z)/2i", "cosh(z + c)*sinh(z)/2*i"),
            ("1/logn(5;z) + 1e-3c", "1/(log(z)/log(5)) + 0.001*c"),
            ("c^z + powd(z;-1.5)", "(c^z) + (z^(-1.5))"),
            ("abs(im(z)) + abs(z+1) + rabs(z)", "absx(im(z)) + sqrt(re((z + 1)*conj(z + 1))) + absx(re(z))"),
            ("z*{1;-2}", "z*(1 + (-2)*i)"),
        ] {
            assert_eq!(translate(theirs).unwrap(), ours);
        }
    }

    #[test]
    fn what_cannot_be_translated_is_named() {
        let doubling = format!("{}z{}", "abs(".repeat(40), "+1)".repeat(40));
        for (text, cause) in [
            ("z^2+n", "a formula with 'n' in it"),
            ("rand(z)", "a formula with 'rand' in it"),
            ("z^2+", "ends too soon"),
            ("z)+c", "a mistake at ')+c'"),
            ("z é", "a mistake at 'é'"),
            (&"(".repeat(1000), "limit of 64 levels"),
            (&doubling, "limit of length"),
        ] {
            let error = translate(text).unwrap_err();
            assert!(error.contains(cause), "{error}");
        }
    }
}
