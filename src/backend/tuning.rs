//! The constants that the shaders and their twins share.

pub(crate) use crate::perturb::attraction_log2;

/// Declares constants, and the WGSL that declares the same ones.
macro_rules! shared_constants {
    ($($(#[$meta:meta])* $name:ident: $type:ty = $value:expr;)*) => {
        $($(#[$meta])* pub const $name: $type = $value;)*

        pub fn wgsl() -> String {
            [$(format!("const {}: {} = {:?};\n", stringify!($name), stringify!($type), $name)),*].concat()
        }
    };
}

shared_constants! {
    /// A pixel's error budget: all its BLA steps together move it by about 2 to this power, in pixels.
    BLA_ERROR_BUDGET_LOG2: i32 = -11;
    /// One BLA step may spend 2 to this power of that budget, and less as it runs out.
    BLA_BUDGET_SHARE_LOG2: i32 = -2;
    /// A relative error this small is no worse than rounding, and always allowed.
    MIN_BLA_ERROR_LOG2: i32 = -23;
    /// A relative error larger than this would show in the distance estimate.
    MAX_BLA_ERROR_LOG2: i32 = -12;
    /// The cap on [`bla_radius_log2`] with an orbit statistic. A BLA step takes its terms from the
    /// reference, so the pixel must stay near to that.
    STATISTIC_BLA_RADIUS_LOG2: i32 = -11;
    /// How many f32 steps are taken before the BLA table is searched again.
    F32_RUN_STEPS: u32 = 64;
    /// The least δ that is iterated in f32, whose range must hold its square.
    MIN_F32_DELTA_LOG2: i32 = -50;
    /// An orbit is attracted to a cycle once dz/dz₁ is this many octaves below 1/n².
    ATTRACTION_LOG2: i32 = crate::perturb::ATTRACTION_LOG2;
    /// The relative error allowed to a BLA step of the cycle pass.
    CYCLE_BLA_ERROR_LOG2: i32 = -16;
    /// The cycle pass gives up after this many times the iteration limit, in steps.
    CYCLE_EFFORT: u32 = 16;
    /// Nor does it look past this count, so that its own counts fit 32 bits.
    MAX_CYCLE_COUNT: u32 = 1 << 31;
    /// An orbit is back at a point of its cycle once their relative distance is below 2 to this power.
    CYCLE_RETURN_LOG2: i32 = -13;
    /// With a convergence test, an attracted orbit is on a longer cycle only if it moves by 2 to this power.
    MIN_CYCLE_MOVEMENT_LOG2: f32 = -10.0;
    /// A smaller movement than 2 to this power is mostly rounding, even in df32.
    MIN_MOVEMENT_LOG2: f32 = -43.0;
    /// A derived formula's cycle pass takes a |z| below 2 to this power of a pixel for 0.
    MIN_CYCLE_POINT_LOG2: f32 = -8.0;
    /// The most steps of Newton's method for one period.
    MAX_NEWTON_STEPS: u32 = 16;
    /// A period is given up as repelling once its multiplier's exponent is above this.
    MAX_MULTIPLIER_LOG2: i32 = 5;
    /// Nearer to a nucleus than 2 to this power of its component's size, the cycle's least |z| is
    /// lost in rounding, and is taken to fall no further.
    NUCLEUS_LOG2: f32 = -12.0;
    /// The octaves by which |z| must fall below its least so far to make a new partial. Without a
    /// margin, the rounding errors of an orbit that has converged would go on making them.
    PARTIAL_MARGIN: f32 = 0.004;

    /// The most samples that adaptive anti-aliasing gives a pixel.
    MAX_ADAPTIVE_SAMPLES: u32 = 24;
    /// The set's boundary is taken to cross a pixel whose distance estimate is below the first, or that is
    /// bounded and has a neighbour below the second. Both are in 1/256 pixel.
    FILAMENT_CLEARANCE: u32 = 200;
    BORDER_CLEARANCE: u32 = 256;
    /// It gives the cube root of a pixel's contrast times this, and one below the least contrast.
    SAMPLES_AT_FULL_CONTRAST: f32 = 33.0;
    MIN_CONTRAST: f32 = 0.02;
    /// The fewest that it gives a pixel which the set's edge may cross.
    FILAMENT_SAMPLES: u32 = 6;
    /// An escaped sample this near to the set, in pixels, is dust: it hardly shows.
    DUST_DISTANCE: f32 = 0.02;
    /// About how many samples a summary keeps whole.
    PROBES: u32 = 256;
}

/// log₂ of a BLA step's validity radius, in units of 1/S: the largest S·|δ| whose cube, the step's
/// relative error, is within 2^`allowed_log2`.
pub fn bla_radius_log2(allowed_log2: i32, has_statistic: bool) -> i32 {
    let cube_root_log2 = (allowed_log2 - 3) / 3;
    cube_root_log2.min(if has_statistic { STATISTIC_BLA_RADIUS_LOG2 } else { 0 })
}
