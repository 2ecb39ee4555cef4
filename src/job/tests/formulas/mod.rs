//! Formulas other than z^p + c: their oracle against known values, and the back ends against that oracle.

mod oracle;

use super::*;
use crate::job::validate::{Exact, FormulaOracle};
use crate::monitor::{Progress, Stage};
use glam::DVec2;

fn exact_at(oracle: &FormulaOracle, position: DVec2) -> Exact {
    oracle.exact(position, Progress::new(&(), Stage::Picture)).unwrap().0
}
