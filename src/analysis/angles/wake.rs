//! The pair of angles that names a component, and tuning by it (*Mandelbook*, "Tuning").

use crate::number::Angle;
use crate::{Error, Result};

/// The two periodic angles whose rays land on the root of one component.
#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(web, derive(serde::Serialize, serde::Deserialize))]
pub struct Wake {
    pub(super) lower: Angle,
    pub(super) upper: Angle,
}

impl Wake {
    pub(super) fn main_cardioid() -> Self {
        let [lower, upper] = [false, true].map(|digit| Angle::new(Vec::new(), vec![digit]));
        Self { lower, upper }
    }

    /// The wake that a periodic angle bounds.
    pub fn of(angle: &Angle) -> Result<Self> {
        angle.require_periodic()?;
        // Bruin and Schleicher: take the half of the angle that is not periodic, and go on halving
        // it on the sides that the kneading sequence gives. The digits gained are the partner's.
        let period = angle.period();
        let kneading = angle.kneading().cycle.into_bytes();
        let two_periods = angle.cycle.repeat(2);
        let mut digits = angle.cycle.repeat(3);
        digits[period - 1] ^= true;
        for place in (0..period - 1).rev() {
            // Halving puts a digit in front. Which one gives the wanted side depends on the angle being halved.
            let is_above_angle = digits[place + 1..][..2 * period] > two_periods[..];
            digits[place] = is_above_angle != (kneading[place] == b'1');
        }
        let partner = Angle::new(Vec::new(), digits[..period].to_vec());
        let angle = angle.clone();
        let (lower, upper) = if angle.cycle < partner.cycle { (angle, partner) } else { (partner, angle) };
        Ok(Self { lower, upper })
    }

    /// The wake between two angles, if their rays do land together.
    pub fn between(lower: &Angle, upper: &Angle) -> Result<Self> {
        let wake = Self::of(lower)?;
        if (&wake.lower, &wake.upper) != (lower, upper) {
            let reason =
                format!("these are not a component's lower and upper angles; try {} {}", wake.lower, wake.upper);
            return Err(Error::invalid("ANGLE", reason));
        }
        Ok(wake)
    }

    /// The smaller angle.
    pub fn lower(&self) -> &Angle {
        &self.lower
    }

    /// The larger angle.
    pub fn upper(&self) -> &Angle {
        &self.upper
    }

    /// The period of both angles, and of the component.
    pub fn period(&self) -> usize {
        self.lower.period()
    }

    /// The angle that is to this component's copy of the set what `angle` is to the whole:
    /// each 0 becomes the lower angle's block, and each 1 the upper's.
    pub fn tune(&self, angle: &Angle) -> Result<Angle> {
        Angle::check_length((angle.preperiod() + angle.period()).saturating_mul(self.period()))?;
        let block = |digit: &bool| if *digit { &self.upper.cycle } else { &self.lower.cycle };
        let [head, cycle] = [&angle.head, &angle.cycle].map(|digits| digits.iter().flat_map(block).copied().collect());
        Ok(Angle::new(head, cycle))
    }
}
