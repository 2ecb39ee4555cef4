//! What iteration leaves for colouring, and where samples are taken.

use crate::layout::shared_struct;
use glam::{UVec2, Vec2};

/// The values of [`Sample::status`].
pub(crate) mod status {
    /// Zero, so that a buffer which a driver never wrote is recognised.
    pub const RUNNING: u32 = 0;
    pub const ESCAPED: u32 = 1;
    /// Shown to stay bounded.
    pub const INTERIOR: u32 = 2;
    /// Still bounded at the iteration limit.
    pub const UNDECIDED: u32 = 3;
}

/// Distances saturate here, in pixels.
pub(crate) const FARTHEST: f32 = 1e30;

shared_struct! {
    /// The outcome of one orbit. For a bounded one, the cycle pass gives fields the meaning marked "Inside".
    struct Sample {
        status: u32,
        /// The iteration n at which it escaped, in two words because WGSL has no longer integer.
        count_low: u32,
        count_high: u32,
        /// The smooth count less n. Inside: the modulus of the cycle's multiplier.
        fraction: f32,
        /// arg zₙ in turns. Inside: the multiplier's argument.
        angle: f32,
        /// The estimated distance to the boundary, in pixels.
        distance: f32,
        /// The direction away from the set on the screen, in turns.
        normal: f32,
        /// The statistic's value. Inside: log₂ of the least |z| on the cycle, or for an atom domain on the orbit.
        statistic: f32,
        /// The step at which the statistic was least. Inside: the period or atom domain, or 0 if unknown.
        index: u32,
    }
}

/// A count's low and high words.
pub(crate) fn split_count(count: u64) -> [u32; 2] {
    [count as u32, (count >> 32) as u32]
}

pub(crate) fn join_count([low, high]: [u32; 2]) -> u64 {
    u64::from(high) << 32 | u64::from(low)
}

/// A count, or the greatest that 32 bits hold.
pub(crate) fn saturated(count: u64) -> u32 {
    count.try_into().unwrap_or(u32::MAX)
}

impl Sample {
    pub fn escaped(&self) -> bool {
        self.status == status::ESCAPED
    }

    pub fn count(&self) -> u64 {
        join_count([self.count_low, self.count_high])
    }

    pub fn with_count(self, count: u64) -> Self {
        let [count_low, count_high] = split_count(count);
        Self { count_low, count_high, ..self }
    }

    pub fn smooth(&self) -> f64 {
        self.count() as f64 + f64::from(self.fraction)
    }
}

/// Points of a view, in pixels from its centre, with y pointing up.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Points<'a> {
    /// `size` points in reading order from `first`, `spacing` apart.
    Grid {
        first: Vec2,
        spacing: Vec2,
        size: UVec2,
    },
    List(&'a [Vec2]),
}

impl Points<'_> {
    pub fn len(&self) -> usize {
        match self {
            Self::Grid { size, .. } => size.element_product() as usize,
            Self::List(points) => points.len(),
        }
    }

    pub fn get(&self, index: usize) -> Vec2 {
        match *self {
            Self::Grid { first, spacing, size } => {
                let (column, row) = (index as u32 % size.x, index as u32 / size.x);
                first + spacing * Vec2::new(column as f32, -(row as f32))
            }
            Self::List(points) => points[index],
        }
    }
}
