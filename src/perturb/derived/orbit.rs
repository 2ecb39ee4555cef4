//! One reference orbit of a derived formula, as it is kept until all are laid out.

use super::bla::Run;
use super::seam::Pass;
use super::spread::Spread;
use crate::number::{FloatExp, FloatExpMatrix, RealFloatExp, ZERO_EXPONENT};

/// So small that nothing else is, while its reciprocal's square still has an exponent.
pub(super) const TINY: RealFloatExp = RealFloatExp { mantissa: 1.0, exponent: ZERO_EXPONENT / 4 };

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum End {
    /// It escaped, converged or was attracted.
    Settled,
    /// The next step is undefined.
    Singular,
    /// The view had spread as wide as the distance to a critical point, with these octaves to spare.
    Spread(f64),
    Limit,
}

/// Where the view comes nearest to a critical point.
#[derive(Clone, Copy)]
pub(super) struct Dip {
    pub index: usize,
    pub distance_log2: f64,
    /// Whether pixels lie all round the critical point, and so are rebased.
    pub is_in_view: bool,
    /// Those of a pixel at the edge of the view.
    pub delta: FloatExp,
    pub delta_c: FloatExp,
}

#[derive(Clone, Copy)]
pub(super) enum Target {
    /// That of this one among its phase's rebase points.
    RebasePoint(u8),
    /// This one of the reference's orbits, which starts across a seam.
    Across(u16),
}

pub(super) struct Orbit {
    pub phase: usize,
    /// A row for each point: the point, and what the step to it needs.
    pub values: Vec<RealFloatExp>,
    /// For each point, the orbit that pixels are rebased onto there.
    pub targets: Vec<Target>,
    /// The steps that BLA may take, from the first on.
    pub runs: Vec<Run>,
    pub spread: Spread,
    pub deepest_dip: Option<Dip>,
    /// Its very near passes by seams, and log₂ of the most that the others magnify a pixel's rounding.
    pub passes: Vec<Pass>,
    pub seam_loss_log2: f64,
    pub end: End,
}

impl Orbit {
    /// Allows for the errors of BLA being magnified by `growth`. That befalls only the part of δ that has built up
    /// from δc since the orbit's start, as it is what later terms in δc cancel.
    pub fn allow_for_growth(&mut self, growth: f64) {
        let mut built_up = FloatExpMatrix::ZERO;
        for run in &mut self.runs {
            run.error[1] = (run.error[1] + run.error[0] * built_up.norm()) * growth.into();
            built_up = run.a * built_up + run.b;
        }
    }

    /// Has pixels rebase across a seam at a point. `values` are those of its row after the point itself.
    pub fn link(&mut self, index: usize, orbit: usize, values: &[RealFloatExp], row_width: usize) {
        self.targets[index] = Target::Across(orbit as u16);
        self.values[index * row_width + 2..][..values.len()].copy_from_slice(values);
        // Only a single step tests for rebasing.
        if let Some(run) = index.checked_sub(1).and_then(|before| self.runs.get_mut(before)) {
            run.limits = [TINY.reciprocal(); 2];
        }
    }
}
