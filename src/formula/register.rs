//! The inputs of a step's tape. A vector takes two registers, and a matrix four, by rows.
//!
//! Those below [`STATE`] are carried from step to step: the outputs of the same numbers are their next values.

/// z, or with perturbation δ.
pub const Z: usize = 0;
/// zp, or its difference from the reference's.
pub const PREVIOUS: usize = 2;
/// The reference's Z.
pub const REFERENCE: usize = 4;
/// Of z by the pixel's position.
pub const JACOBIAN: usize = 6;
pub const PREVIOUS_JACOBIAN: usize = 10;
pub const STATE: usize = 14;
/// The pixel's point, or with perturbation its offset from the reference's.
pub const POINT: usize = 14;
/// The Jacobian of the point by the pixel's position.
pub const PIXEL: usize = 16;
/// Negative if the reference orbit ends with this step.
pub const GOES_ON: usize = 20;
/// The reference's *row* for this step starts here, with the next Z.
pub const ROW: usize = 21;

/// The outputs that follow the state.
pub mod output {
    /// The next z itself.
    pub const VALUE: usize = super::STATE;
    /// The square of the most that the step stretches any direction, or a little more.
    pub const GAIN: usize = VALUE + 2;
    /// Zero if the step is undefined.
    pub const DIVISORS: usize = GAIN + 1;
    /// Negative if the pixel was rebased.
    pub const STAYS: usize = DIVISORS + 1;
    /// The squared distance that the step moved z, if that is tested.
    pub const MOVEMENT: usize = STAYS + 1;
    /// The point whose term an orbit statistic takes, if there is one.
    pub const TERM: usize = MOVEMENT + 1;
    pub const COUNT: usize = TERM + 2;
}
