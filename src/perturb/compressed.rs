//! An orbit stored as *waypoints*, as Imagina and FractalShark do it.
//!
//! The formula in f64 reproduces a long orbit for a while. So a point is stored only where that has
//! drifted too far, and the others are iterated again from the waypoint before them.

use crate::number::{FloatExp, exp2i};
use num_complex::Complex64;

/// The relative errors of all the points from one waypoint to the next add up to at most 2 to this
/// power. It is their sum that matters, because a δ is multiplied by each point in turn.
const DRIFT_LOG2: i32 = -32;
/// A point below 2 to this power is too small for f64 to reproduce.
const MIN_EXPONENT: i32 = -500;

#[derive(Clone, Copy)]
#[cfg_attr(web, derive(serde::Serialize, serde::Deserialize))]
struct Waypoint {
    index: u32,
    point: FloatExp,
}

/// The points Z₀, Z₁, … of an orbit under z ← z^p + c.
#[cfg_attr(web, derive(serde::Serialize, serde::Deserialize))]
pub(super) struct CompressedOrbit {
    c: Complex64,
    power: u32,
    waypoints: Vec<Waypoint>,
    length: u32,
    /// The last point, as it is read back.
    last: Complex64,
    /// The sum of the relative errors since the last waypoint.
    drift: f64,
}

impl CompressedOrbit {
    pub fn new(c: Complex64, power: u32) -> Self {
        Self { c, power, waypoints: Vec::new(), length: 0, last: Complex64::ZERO, drift: f64::INFINITY }
    }

    fn step(&self, z: Complex64) -> Complex64 {
        (if self.power == 2 { z * z } else { z.powu(self.power) }) + self.c
    }

    /// Adds the next point, and returns it as it will be read back.
    pub fn push(&mut self, point: FloatExp) -> FloatExp {
        let index = self.length;
        self.length += 1;
        self.last = self.step(self.last);
        self.drift += (self.last - point.to_complex()).l1_norm() * exp2i(-point.exponent);
        if point.exponent >= MIN_EXPONENT && self.drift <= exp2i(DRIFT_LOG2) {
            return self.last.into();
        }
        self.waypoints.push(Waypoint { index, point });
        self.last = point.to_complex();
        self.drift = 0.0;
        point
    }

    /// The points from `first` to the end.
    pub fn points_from(&self, first: u32) -> impl Iterator<Item = FloatExp> {
        let nearest = self.waypoints.partition_point(|waypoint| waypoint.index <= first) - 1;
        let start = self.waypoints[nearest].index;
        let mut waypoints = self.waypoints[nearest..].iter().peekable();
        let mut z = Complex64::ZERO;
        let points = (start..self.length).map(move |index| {
            if let Some(waypoint) = waypoints.next_if(|waypoint| waypoint.index == index) {
                z = waypoint.point.to_complex();
                return waypoint.point;
            }
            z = self.step(z);
            z.into()
        });
        points.skip((first - start) as usize)
    }

    /// The index of the last point.
    pub fn last(&self) -> u32 {
        self.length - 1
    }

    pub fn bytes(&self) -> u64 {
        size_of_val(&self.waypoints[..]) as u64
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Scene;
    use crate::number::{Big, FixedOrbit};

    #[test]
    fn points_are_read_back_from_anywhere_in_a_small_part_of_the_memory() {
        let c = Big::from_decimal(&Scene::open("deep-5e113").unwrap().view().centre, 500);
        let mut orbit = FixedOrbit::new(&Big::default(), &c, 2);
        let mut compressed = CompressedOrbit::new(c.to_floatexp().to_complex(), 2);
        let mut promised = Vec::new();
        for _ in 0..11_000 {
            let (exact, read) = (orbit.point(), compressed.push(orbit.point()));
            assert!(read == exact || ((read - exact) / exact).log2() < -31.0);
            promised.push(read);
            orbit.step();
        }
        for first in [0, 1, 777, 10_999] {
            assert!(compressed.points_from(first).eq(promised[first as usize..].iter().copied()));
        }
        assert!(10 * compressed.bytes() < size_of_val(&promised[..]) as u64, "{}", compressed.bytes());
    }
}
