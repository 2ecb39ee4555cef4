//! Kalles Fraktaler's `HybridFormula`.
//!
//! It is `loop start/stanza/…`. A stanza is `repeats|line|…`, whose lines are applied in turn before c is added.
//! A line is `term;term;operation`, and a term is `abs x,abs y,neg x,neg y,power,factor re,factor im`.

use crate::io::field::{Field, Parsed};
use crate::io::scenes::recurrence::{Recurrence, bracketed, check_length, folded, literal, operand, raised};
use crate::number::DecimalComplex;

fn term(term: Field<'_>, input: &str) -> Parsed<String> {
    let parts: Vec<_> = term.parts(',').take(8).collect();
    let [abs_x, abs_y, neg_x, neg_y, power, re, im] = parts[..] else { return Err(term.is_not("seven numbers")) };
    let factor = literal(&DecimalComplex { re: re.decimal()?, im: im.decimal()? });
    let base = folded(input, [abs_x.switch()?, abs_y.switch()?, neg_x.switch()?, neg_y.switch()?]);
    let text = match power.text.strip_prefix('-') {
        Some(text) => format!("{}^-{}", bracketed(&base), Field { text, ..power }.whole(u32::MAX)?),
        None if power.whole(u32::MAX)? == 0 => return Ok(factor),
        None => raised(&base, power.whole(u32::MAX)?),
    };
    Ok(if factor == "1" { text } else { format!("{}*{}", bracketed(&factor), operand(&text)) })
}

fn line(input: String, line: Field<'_>) -> Parsed<String> {
    let parts: Vec<_> = line.parts(';').take(4).collect();
    let [left, right, operation] = parts[..] else { return Err(line.is_not("two terms and an operation")) };
    let (left, right) = (term(left, &input)?, term(right, &input)?);
    let text = match operation.whole(3)? {
        0 | 1 if right == "0" => left,
        0 => format!("{left} + {}", operand(&right)),
        1 => format!("{left} - {}", operand(&right)),
        2 => format!("{}*{}", operand(&left), operand(&right)),
        _ => format!("{}/{}", operand(&left), operand(&right)),
    };
    check_length(text.len(), line).map(|()| text)
}

pub(super) fn read(formula: Field<'_>) -> Parsed<Recurrence> {
    check_length(formula.text.len(), formula)?;
    let mut parts = formula.parts('/');
    let loop_start = parts.next().ok_or_else(|| formula.is_not("a formula"))?.whole(u32::MAX)?;
    let mut steps: Vec<String> = Vec::new();
    let mut bytes = 0;
    for stanza in parts {
        let mut lines = stanza.parts('|');
        let repeats = lines.next().unwrap_or(stanza).whole(u32::MAX)? as usize;
        let step = lines.try_fold("z".to_owned(), line)? + " + c";
        if repeats == 0 || !stanza.text.contains('|') {
            return Err(stanza.is_not("a number of repeats, and a line or more"));
        }
        bytes = step.len().saturating_mul(repeats).saturating_add(bytes);
        check_length(bytes, formula)?;
        steps.extend(std::iter::repeat_n(step, repeats));
    }
    if steps.is_empty() {
        Err(formula.is_not("a formula"))
    } else if loop_start > 0 && steps.iter().any(|step| *step != steps[0]) {
        Err(formula.unsupported("a hybrid whose first steps are not repeated"))
    } else {
        Ok(Recurrence::hybrid(&steps))
    }
}
