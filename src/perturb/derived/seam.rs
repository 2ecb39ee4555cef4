//! Branch cuts and the edges of `if`s, here called *seams*, at which a step jumps.
//!
//! A pixel that is across one from its reference ends up with a δ as large as the jump, in which its own tiny
//! offset is lost. So where an orbit passes very near to a seam, another starts from just across it. Pixels on
//! that side are rebased onto it before they take the step.

use super::orbit::Orbit;
use super::spread::Spread;
use super::tracer::{Setting, Tracer};
use crate::Result;
use crate::formula::{Machine, linear};
use crate::monitor::Progress;
use crate::number::long_point::{LongPoint, long_difference, long_point, rounded};
use crate::number::{FloatExp, LongFloat, RealFloatExp};

/// A jump that would magnify a pixel's rounding by more than 2 to this power gets an orbit of its own.
pub(super) const MAX_LOSS_LOG2: f64 = 20.0;
const MAX_ORBITS_ACROSS: usize = 48;
/// An orbit that starts within this many octaves of the view's width serves for a later pass too.
const REUSE_OCTAVES: f64 = 4.0;

/// The seam nearest to an orbit's point. A pixel is on the reference's side of it while
/// `distance` + `normal`·δ + `by_point`·δc is not negative.
#[derive(Clone, Copy)]
pub(super) struct Seam {
    /// Which of the step's it is, and whether the reference is on its negative side.
    side: (usize, bool),
    pub distance: RealFloatExp,
    normal: FloatExp,
    by_point: FloatExp,
}

impl Seam {
    /// From a linearisation that has been run, and which has this many seams.
    pub fn nearest(linearisation: &Machine<'_, RealFloatExp>, count: usize) -> Option<Self> {
        let seam = |index: usize| {
            let [presence, value, z_re, z_im, c_re, c_im] =
                linearisation.outputs(linear::SEAMS + index * linear::SEAM_OUTPUTS);
            let (by_z, by_point) = (FloatExp::from([z_re, z_im]), FloatExp::from([c_re, c_im]));
            let slope = if by_z == FloatExp::ZERO { by_point } else { by_z }.abs();
            let is_negative = value.mantissa < 0.0;
            let scale = FloatExp::ONE / slope * if is_negative { -1.0 } else { 1.0 };
            (presence.mantissa > 0.0 && slope != FloatExp::ZERO).then(|| Self {
                side: (index, is_negative),
                distance: value * scale.parts()[0],
                normal: by_z * scale,
                by_point: by_point * scale,
            })
        };
        (0..count).filter_map(seam).min_by(|one, other| one.distance.log2().total_cmp(&other.distance.log2()))
    }

    /// Whether z can be moved across it, which it cannot if only c decides.
    pub fn depends_on_z(&self) -> bool {
        self.normal != FloatExp::ZERO
    }
}

/// An orbit's pass by a seam.
pub(super) struct Pass {
    pub index: usize,
    pub seam: Seam,
    pub z: LongPoint,
    pub spread: Spread,
    /// log₂ of what a pixel's rounding would be magnified by.
    pub loss_log2: f64,
}

/// Where an orbit starts across a seam.
struct Across {
    phase: usize,
    side: (usize, bool),
    z: LongPoint,
    orbit: usize,
}

/// Adds the orbits across the seams that `orbits` pass, and across those that they pass in turn, and links
/// the rows to them.
pub(super) fn add_orbits_across(
    orbits: &mut Vec<Orbit>,
    setting: &mut Setting<'_>,
    progress: Progress<'_>,
) -> Result<()> {
    let mut starts: Vec<Across> = Vec::new();
    let mut parent = 0;
    while parent < orbits.len() {
        for Pass { index, seam, z, spread, loss_log2 } in std::mem::take(&mut orbits[parent].passes) {
            let phase = (orbits[parent].phase + index) % setting.request.formula.steps().len();
            let width_log2 = spread.width_log2().max(seam.distance.log2());
            let serves = |start: &Across| {
                (start.phase, start.side) == (phase, seam.side)
                    && rounded(&long_difference(&z, &start.z)).log2() < width_log2 + REUSE_OCTAVES
            };
            if !starts.iter().any(serves) && starts.len() < MAX_ORBITS_ACROSS {
                let step = seam.normal * FloatExp::from_log2(width_log2 + 1.0);
                let start = long_difference(&z, &long_point(step, setting.bits));
                let orbit = Tracer::of_point(setting, phase, &start, spread).trace(progress)?;
                setting.max_rows = setting.max_rows.saturating_sub(orbit.targets.len());
                if orbit.targets.len() > 1 {
                    starts.push(Across { phase, side: seam.side, z: start, orbit: orbits.len() });
                    orbits.push(orbit);
                }
            }
            match starts.iter().find(|start| serves(start)) {
                Some(start) => {
                    let points = long_difference(&z, &start.z).into_iter().chain(start.z.clone());
                    let test = [[-RealFloatExp::ONE, seam.distance], seam.normal.parts(), seam.by_point.parts()];
                    let values = Vec::from_iter(
                        points.map(|part| LongFloat::to_floatexp(&part)).chain(test.into_iter().flatten()),
                    );
                    orbits[parent].link(index, start.orbit, &values, setting.row_width);
                }
                None => orbits[parent].seam_loss_log2 = orbits[parent].seam_loss_log2.max(loss_log2),
            }
        }
        parent += 1;
    }
    Ok(())
}
