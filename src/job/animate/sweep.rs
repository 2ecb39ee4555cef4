//! A formula whose power and constants move from one keyframe's to the next one's.

use crate::formula::{Formula, Source};
use crate::number::Decimal;
use crate::{Error, Result};

/// Only the numbers of one formula can move. Between two formulas there is a dissolve.
fn are_one_formula(from: &Formula, to: &Formula) -> bool {
    from.source().text == to.source().text || from.is_multibrot() && to.is_multibrot()
}

/// Fails if the way from the one to the other leads through powers that no formula takes.
pub(super) fn check(from: &Formula, to: &Formula) -> Result<()> {
    let [first, last] = [from, to].map(|end| end.source().power());
    if are_one_formula(from, to) && first.is_positive() != last.is_positive() {
        let reason =
            format!("a sweep from {first} to {last} would pass the powers from 0 to 1; keep to one side of them");
        return Err(Error::invalid("power", reason));
    }
    Ok(())
}

fn power_between(first: &Decimal, last: &Decimal, progress: f64) -> Decimal {
    if progress >= 1.0 {
        return last.clone();
    }
    let power = first.to_f64() + progress * (last.to_f64() - first.to_f64());
    // Rounded, so that a sweep passes through the whole powers.
    let rounded = (power * 1e12).round() / 1e12;
    let power = if (0.0..=1.0).contains(&rounded) { power } else { rounded };
    power.to_string().parse().unwrap_or_else(|_| first.clone())
}

/// `from`, with its numbers `progress` of the way to those of `to`. Constants move in straight lines, and keep
/// the digits that pixels of width 2^`pixel_log2` can show.
pub(super) fn swept(from: &Formula, to: &Formula, progress: f64, pixel_log2: f64) -> Formula {
    let (first, last) = (from.source(), to.source());
    if !are_one_formula(from, to) || (first.power(), &first.constants) == (last.power(), &last.constants) {
        return from.clone();
    }
    let sweep = |source: &mut Source| {
        if first.power() != last.power() {
            source.power = Some(power_between(&first.power(), &last.power(), progress));
        }
        for (name, value) in &mut source.constants {
            match last.constants.get(name).filter(|end| *end != value) {
                Some(end) if progress >= 1.0 => value.clone_from(end),
                Some(end) => {
                    let change = end.offset_from(value) * progress;
                    *value = value.moved(change, change.log2().max(2.0 * pixel_log2) - 50.0);
                }
                None => {}
            }
        }
    };
    // Both ends are valid, so only a degree that peaks past its limit on the way could fail.
    from.edited(sweep).unwrap_or_else(|_| from.clone())
}
