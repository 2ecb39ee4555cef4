//! Writes a `.kfr`.

use super::types::{TYPES, recurrence_of};
use super::{CUSTOM_RADIUS, look};
use crate::Scene;
use crate::formula::{Expression, Formula, Operator};
use crate::io::scenes::stretch::PolarView;
use crate::io::scenes::terms::{Term, Z, constant, real, without_c};
use crate::number::DecimalComplex;

type Lines = Vec<(&'static str, String)>;

fn term_text(term: &Term<'_>) -> String {
    let switches = term.switches.map(|is_on| u8::from(is_on).to_string()).join(",");
    format!("{switches},{},{},{}", term.power, term.factor.re, term.factor.im)
}

fn constant_text(number: &DecimalComplex) -> String {
    format!("0,0,0,0,0,{},{}", number.re, number.im)
}

/// The hybrid line that gives `expression`, and what it is applied to.
fn last_line(expression: &Expression) -> Option<(String, &Expression)> {
    if let [_, .., term] = &Term::readings(expression)[..] {
        return Some((format!("{};{};0", term_text(term), constant_text(&real(0))), term.input));
    }
    let Expression::Binary(operator, operands) = expression else { return None };
    let operations = [Operator::Add, Operator::Subtract, Operator::Multiply, Operator::Divide];
    let operation = operations.iter().position(|known| known == operator)?;
    let [left, right] = operands.each_ref().map(Term::readings);
    let (terms, input) = match operands.each_ref().map(constant) {
        [Some(number), _] => right.last().map(|term| ([constant_text(&number), term_text(term)], term.input))?,
        [_, Some(number)] => left.last().map(|term| ([term_text(term), constant_text(&number)], term.input))?,
        _ => left.iter().rev().find_map(|one| {
            let other = right.iter().find(|other| other.input == one.input)?;
            Some(([term_text(one), term_text(other)], one.input))
        })?,
    };
    Some((format!("{};{operation}", terms.join(";")), input))
}

/// A step's lines, from the first.
fn stanza(step: &Expression) -> Option<String> {
    let body = without_c(step)?;
    let (mut rest, mut lines) = (&body, Vec::new());
    while *rest != Z {
        let (line, input) = last_line(rest)?;
        lines.insert(0, line);
        rest = input;
    }
    Some(lines.join("|")).filter(|lines| !lines.is_empty())
}

fn as_hybrid(formula: &Formula) -> Option<Lines> {
    let runs = formula.steps().chunk_by(|one, next| one == next);
    let stanzas = runs.map(|run| Some(format!("/{}|{}", run.len(), stanza(&run[0])?))).collect::<Option<String>>()?;
    let lines = vec![("UseHybridFormula", "1".to_owned()), ("HybridFormula", format!("0{stanzas}"))];
    formula.converge().is_none().then_some(lines)
}

/// The lines of the numbered type that has these steps, and the point from which it counts its seed.
fn as_type(formula: &Formula) -> Option<(Lines, DecimalComplex)> {
    let powers = [formula.source().power().to_f64(), formula.power];
    let rows = TYPES.iter().flat_map(|(number, range, step)| {
        let fitting = powers.into_iter().filter(|power| power.fract() == 0.0).map(|power| power as u32);
        fitting.chain([*range.start()]).filter(|power| range.contains(power)).map(move |power| (*number, power, *step))
    });
    rows.into_iter().find_map(|(number, power, step)| {
        let known = recurrence_of(number, power, step);
        let edited = formula.edited(|source| {
            (source.text, source.start) = (known.step, Some(known.start));
            (source.power, source.converge) = (Some(i64::from(power).into()), Some(known.converge));
        });
        let edited = edited.ok().filter(|edited| edited.converge().is_some() == formula.converge().is_some())?;
        let are_multibrots = edited.is_multibrot() && formula.is_multibrot() && edited.power == formula.power;
        if !are_multibrots && edited.steps() != formula.steps() {
            return None;
        }
        let factor = formula.source().constants.get("a").cloned().unwrap_or(real(1));
        let lines = vec![
            ("UseHybridFormula", "0".to_owned()),
            ("FractalType", number.to_string()),
            ("Power", power.to_string()),
            ("FactorAR", factor.re.to_string()),
            ("FactorAI", factor.im.to_string()),
        ];
        Some((lines, constant(edited.start())?))
    })
}

/// The error is what the format cannot hold.
pub(in crate::io::scenes) fn write(scene: &Scene, limit: u64) -> Result<String, String> {
    let formula = &scene.formula;
    let (formula_lines, origin) = as_type(formula)
        .or_else(|| Some((as_hybrid(formula)?, real(0))))
        .ok_or("this formula, which is neither one of its types nor a hybrid of folds and whole powers")?;
    let start = constant(formula.start()).ok_or("orbits whose start is not a plain number")?;
    let view = scene.view();
    let PolarView { zoom, rotate, stretch, is_mirrored } = PolarView::of(&view);
    let sign = if is_mirrored { 1.0 } else { -1.0 };
    let location = [
        ("Re", view.centre.re.to_string()),
        ("Im", view.centre.im.to_string()),
        ("Zoom", zoom.to_string().to_uppercase()),
        ("Iterations", limit.to_string()),
        ("SeedR", (&start.re + &-origin.re).to_string()),
        ("SeedI", start.im.to_string()),
        ("ImagPointsUp", u8::from(!is_mirrored).to_string()),
        ("RotateAngle", (sign * rotate + 0.0).to_string()),
        ("StretchAngle", if stretch.octaves == 0.0 { 0.0 } else { sign * (stretch.degrees + rotate) }.to_string()),
        ("StretchAmount", stretch.octaves.to_string()),
        ("SmoothingMethod", "0".to_owned()),
        ("BailoutRadiusPreset", CUSTOM_RADIUS.to_string()),
        ("BailoutRadiusCustom", scene.escape_radius().to_string()),
    ];
    let lines = location.into_iter().chain(formula_lines).chain(look::write(scene));
    Ok(lines.map(|(name, value)| format!("{name}: {value}\r\n")).collect())
}
