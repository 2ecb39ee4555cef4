//! The number types that a tape is evaluated in.

use super::Operation;
use crate::number::{LongFloat, RealFloatExp};

pub(crate) trait Real: Clone + Default {
    /// The operation's result. It ignores the operands beyond its arity.
    fn apply(operation: Operation, operands: [&Self; 3]) -> Self;
}

/// Overflow gives an infinity or a NaN.
impl Real for f64 {
    #[inline(always)]
    fn apply(operation: Operation, [&a, &b, &c]: [&Self; 3]) -> Self {
        match operation {
            Operation::Reciprocal | Operation::Log | Operation::Power if a == 0.0 => 0.0,
            Operation::Add => a + b,
            Operation::Subtract => a - b,
            Operation::Multiply => a * b,
            Operation::Negate => -a,
            Operation::Abs => a.abs(),
            Operation::Reciprocal => a.recip(),
            Operation::Exp => a.exp(),
            Operation::Log => a.ln(),
            Operation::Sin => a.sin(),
            Operation::Cos => a.cos(),
            // Adding zero turns −0 into 0, which puts the negative axis on the principal branch.
            Operation::Atan2 => (a + 0.0).atan2(b + 0.0),
            Operation::Power => a.powf(b),
            Operation::Select if a >= 0.0 => b,
            Operation::Select => c,
        }
    }
}

impl Real for RealFloatExp {
    #[inline(always)]
    fn apply(operation: Operation, [&a, &b, &c]: [&Self; 3]) -> Self {
        match operation {
            Operation::Add => a + b,
            Operation::Subtract => a - b,
            Operation::Multiply => a * b,
            Operation::Negate => -a,
            Operation::Abs => a.abs(),
            Operation::Reciprocal => a.reciprocal(),
            Operation::Exp => a.exp(),
            Operation::Log => a.ln(),
            Operation::Sin => a.sin(),
            Operation::Cos => a.to_f64().cos().into(),
            Operation::Atan2 => a.atan2(b),
            Operation::Power => a.powf(b.to_f64()),
            Operation::Select if a.mantissa >= 0.0 => b,
            Operation::Select => c,
        }
    }
}

impl Real for LongFloat {
    fn apply(operation: Operation, [a, b, c]: [&Self; 3]) -> Self {
        match operation {
            Operation::Add => a + b,
            Operation::Subtract => a - b,
            Operation::Multiply => a * b,
            Operation::Negate => -a,
            Operation::Abs if a.is_negative() => -a,
            Operation::Abs => a.clone(),
            Operation::Reciprocal => a.reciprocal(),
            Operation::Exp => a.exp(),
            Operation::Log => a.ln(),
            Operation::Sin | Operation::Cos => {
                let [cos, sin] = a.cos_sin();
                if operation == Operation::Cos { cos } else { sin }
            }
            Operation::Atan2 => a.atan2(b),
            Operation::Power => a.powf(b),
            Operation::Select if a.is_negative() => c.clone(),
            Operation::Select => b.clone(),
        }
    }
}
