//! Fraktaler 3's `[[formula]]` blocks, and the opcodes in them.

use crate::error::quoted;
use crate::io::field::{Field, Fields, Parsed};
use crate::io::scenes::recurrence::{Recurrence, bracketed, check_length, folded, literal, operand, raised};
use crate::number::{Decimal, DecimalComplex};

/// The switches of a block, and the opcodes that do the same.
pub(super) const FOLDS: [(&str, &str); 4] =
    [("abs_x", "absx"), ("abs_y", "absy"), ("neg_x", "negx"), ("neg_y", "negy")];

/// A value as a power of some text, so that squares and products of one base come out as a single power.
#[derive(Clone)]
struct Power {
    base: String,
    exponent: u32,
}

impl Power {
    fn of(base: String) -> Self {
        Self { base, exponent: 1 }
    }

    fn text(&self) -> String {
        raised(&self.base, self.exponent)
    }

    fn times(self, other: &Self) -> Self {
        match self.exponent.checked_add(other.exponent) {
            Some(exponent) if self.base == other.base => Self { exponent, ..self },
            _ => Self::of(format!("{}*{}", operand(&self.text()), operand(&other.text()))),
        }
    }
}

/// The factor of `rot{degrees}`. Fraktaler 3 works it out in f32, and deep places depend on every digit of that.
pub(super) fn rotation(degrees: f32) -> DecimalComplex {
    let radians = f64::from(degrees * std::f32::consts::PI / 180.0);
    let exactly = |part: f64| format!("{:.149}", part as f32).parse::<Decimal>().unwrap_or_default();
    DecimalComplex { re: exactly(radians.cos()), im: exactly(radians.sin()) }
}

/// The steps of a list of opcodes, each of which ends with `add`.
fn opcode_steps(opcodes: Field<'_>) -> Parsed<Vec<String>> {
    check_length(opcodes.text.len(), opcodes)?;
    let z = Power::of("z".to_owned());
    let (mut value, mut stored) = (z.clone(), z.clone());
    let (mut steps, mut bytes) = (Vec::new(), 0);
    for word in opcodes.words() {
        let switches = FOLDS.map(|(_, opcode)| opcode == word.text);
        let angle = word.text.strip_prefix("rot{").and_then(|rest| rest.strip_suffix('}'));
        match (word.text, angle) {
            ("store", _) => stored = value.clone(),
            ("sqr", _) => value = value.clone().times(&value),
            ("mul", _) => value = value.times(&stored),
            ("add", _) => {
                bytes += value.base.len();
                steps.push(value.text() + " + c");
                (value, stored) = (z.clone(), z.clone());
            }
            (_, Some(text)) => {
                let degrees = Some(Field { text, ..word }.number()? as f32).filter(|degrees| degrees.abs() < 1e30);
                let factor = literal(&rotation(degrees.ok_or_else(|| word.is_not("an angle"))?));
                value = Power::of(format!("{}*{}", bracketed(&factor), operand(&value.text())));
            }
            _ if switches.contains(&true) => value = Power::of(folded(&value.text(), switches)),
            _ => return Err(opcodes.unsupported(format_args!("a formula with {} in it", quoted(word.text)))),
        }
        check_length(bytes + value.base.len(), opcodes)?;
    }
    if opcodes.words().last().is_some_and(|word| word.text == "add") {
        Ok(steps)
    } else {
        Err(opcodes.is_not("a list that ends with add"))
    }
}

/// Our texts for the Ship and its kin fold y first, and the two folds commute.
fn in_usual_order(step: &str) -> String {
    step.replace("absy(absx(", "absx(absy(")
}

fn block_steps(block: &[Field<'_>]) -> Parsed<Vec<String>> {
    if let Some(opcodes) = block.iter().find(|field| field.name == "formula.opcodes" && !field.text.is_empty()) {
        return opcode_steps(*opcodes);
    }
    let (mut switches, mut power) = ([false; 4], 2);
    for field in block {
        let name = field.name.strip_prefix("formula.").unwrap_or(field.name);
        match (name, FOLDS.iter().position(|(switch, _)| *switch == name)) {
            ("formula" | "opcodes", _) if field.text.is_empty() => {}
            ("power", _) if field.whole(u32::MAX)? < 2 => return Err(field.is_not("a power of 2 or more")),
            ("power", _) => power = field.whole(u32::MAX)?,
            (_, Some(index)) => switches[index] = field.switch()?,
            _ => return Err(field.unsupported("a formula with this setting")),
        }
    }
    Ok(vec![raised(&folded("z", switches), power) + " + c"])
}

pub(in crate::io::scenes) fn from_opcodes(opcodes: Field<'_>) -> Parsed<Recurrence> {
    Ok(Recurrence::hybrid(&opcode_steps(opcodes)?))
}

/// The formula of all the blocks, with the first of their fields. `None` if there are none.
pub(super) fn read(fields: &Fields) -> Parsed<Option<(Recurrence, Field<'_>)>> {
    let all: Vec<_> = fields.iter().filter(|field| field.name.split('.').next() == Some("formula")).collect();
    let (mut steps, mut bytes) = (Vec::new(), 0);
    for block in all.chunk_by(|_, next| next.name != "formula") {
        for step in block_steps(block)? {
            bytes += step.len();
            check_length(bytes, block[0])?;
            steps.push(in_usual_order(&step));
        }
    }
    Ok(all.first().map(|first| (Recurrence::hybrid(&steps), *first)))
}
