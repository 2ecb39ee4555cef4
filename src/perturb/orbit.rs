//! One reference orbit, iterated in long fixed point for only as many steps and bits as the view can use.
//!
//! Both are decided by the *spacing*: how far apart the orbits of two neighbouring pixels are. It
//! starts as the size of a pixel, and is iterated as the derivative is. Rounding errors grow at the
//! same rate, so each step needs only a fixed number of bits below the spacing. The orbit is
//! therefore not accurate enough for a view much deeper than its own: see [`ReferenceOrbit::serves`].

use super::compressed::CompressedOrbit;
use super::table_builder::TableBuilder;
use super::{MemoryBudget, trap};
use crate::monitor::Progress;
use crate::number::{Big, DecimalComplex, FixedOrbit, FloatExp};
use crate::{Error, Result};
use num_complex::Complex64;
use std::sync::Arc;
use std::time::Duration;
use web_time::Instant;

/// The most steps that an orbit may have. Most stop far short of the iteration limit.
const MAX_ORBIT_LENGTH: u64 = 2_000_000_000;
/// One core computes this many points while another stores the batch before.
const BATCH_POINTS: usize = 1 << 13;
/// From this length on, an orbit that creeps towards a cycle is expected to run to the limit.
const CREEPING_STEPS: u32 = 1 << 24;
/// Rounding stays at least this many bits below the spacing.
const GUARD_BITS: f64 = 32.0;
/// Extra bits, for zooming in on the same reference.
const SPARE_BITS: f64 = 24.0;
/// An orbit stops once the view's orbits have spread to within this many octaves of |Z|.
const SPREAD_OCTAVES: f64 = 1.0;
/// When it is used again for a closer view, this many will do.
const REUSED_SPREAD_OCTAVES: f64 = 4.0;
/// A cycle counts as attracting once dZ/dZ₁ has fallen this many octaves below 1/n², which is as
/// low as squeezing past a parabolic point can take it.
const ATTRACTION_OCTAVES: f64 = 24.0;

/// The formula and the view that an orbit is computed for.
#[derive(Clone, Copy, Debug)]
pub(super) struct OrbitSettings {
    pub power: u32,
    pub limit: u64,
    pub stop_radius: f64,
    pub pixel_log2: f64,
    /// The view's radius, in pixels.
    pub view_radius: f64,
    pub memory: MemoryBudget,
}

/// Why an orbit stops. Pixels that get there rebase onto the critical orbit's start.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(web, derive(serde::Serialize, serde::Deserialize))]
pub(crate) enum OrbitEnd {
    Escaped,
    /// The view's orbits have spread as wide as |Z|, which is 2^`pixels_log2` times the spacing.
    /// Near a minibrot that happens at its period. From there on, floats are precise enough.
    Spread {
        pixels_log2: f64,
    },
    /// It fell into an attracting cycle.
    Attracted,
    /// It reached this iteration limit.
    Limit(u64),
}

/// The orbit Z₀, Z₁, …. Pixels start at index 1, where the first BLA steps do.
#[cfg_attr(web, derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct ReferenceOrbit {
    pub(super) points: Arc<CompressedOrbit>,
    pub end: OrbitEnd,
    /// The radius of a [trapping disc](super::trap) round the last point, or zero if none is known.
    trap_radius: FloatExp,
    /// The spacing at the last point.
    final_spacing_log2: f64,
}

/// Where an orbit starts, and how its neighbours differ from it.
#[derive(Clone, Copy)]
pub(super) struct Start<'a> {
    /// The point at index 1.
    z: &'a DecimalComplex,
    c: &'a DecimalComplex,
    /// The spacing there.
    spacing_log2: f64,
    /// Whether neighbours differ in c, which adds the first spacing again at every step.
    c_varies: bool,
    /// How many more octaves of contraction than usual it takes to show attraction.
    extra_octaves: f64,
}

impl<'a> Start<'a> {
    /// The critical orbit of a Mandelbrot view's centre.
    pub fn of_parameter(c: &'a DecimalComplex, settings: OrbitSettings) -> Self {
        Self { z: c, c, spacing_log2: settings.pixel_log2, c_varies: true, extra_octaves: 0.0 }
    }

    /// The orbit of a Julia view's centre.
    pub fn of_point(z: &'a DecimalComplex, c: &'a DecimalComplex, settings: OrbitSettings) -> Self {
        // One pass close to the critical point raises the spacing to the power p, without any cycle.
        let extra_octaves = (-settings.pixel_log2).max(0.0) * f64::from(settings.power - 1);
        Self { z, c, spacing_log2: settings.pixel_log2, c_varies: false, extra_octaves }
    }

    /// The critical orbit that a Julia view's pixels rebase onto from `first`.
    pub fn of_critical_point(c: &'a DecimalComplex, first: &ReferenceOrbit, settings: OrbitSettings) -> Self {
        let arriving_log2 = match first.end {
            OrbitEnd::Spread { .. } => first.final_spacing_log2,
            _ => -settings.view_radius.log2(),
        };
        // The pixels that pass nearest to 0, here taken as 2⁻⁶ of the spacing, come out closest together.
        let spacing_log2 = (arriving_log2.min(0.0) - 6.0) * f64::from(settings.power);
        Self { z: c, c, spacing_log2, c_varies: false, extra_octaves: 0.0 }
    }
}

/// An orbit that is being computed.
struct Run<'a> {
    start: Start<'a>,
    settings: OrbitSettings,
    z: FixedOrbit,
    index: u32,
    spacing: FloatExp,
    /// dZ/dZ₁.
    contraction: FloatExp,
    end: Option<OrbitEnd>,
    last_report: Instant,
}

impl<'a> Run<'a> {
    fn new(start: Start<'a>, settings: OrbitSettings) -> Self {
        // The spacing shrinks no further than it takes to show attraction. The 64 is for that test's 1/n².
        let max_bits = bits_for(start.spacing_log2 - start.extra_octaves - ATTRACTION_OCTAVES - 64.0);
        let [z, c] = [start.z, start.c].map(|value| Big::from_decimal(value, max_bits));
        Self {
            start,
            settings,
            z: FixedOrbit::new(&z, &c, settings.power),
            index: 1,
            spacing: FloatExp::from_log2(start.spacing_log2),
            contraction: FloatExp::ONE,
            end: None,
            last_report: Instant::now(),
        }
    }

    /// The next batch of points. It is short if the orbit ends.
    fn next_points(&mut self, progress: Progress<'_>) -> Result<Vec<FloatExp>> {
        let Self { start, settings, .. } = *self;
        let first_spacing = FloatExp::from_log2(start.spacing_log2);
        let spread_pixels = FloatExp::from_log2(SPREAD_OCTAVES) * settings.view_radius;
        let mut points = Vec::new();
        while points.len() < BATCH_POINTS {
            let point = self.z.point();
            points.push(point);
            self.end = self.end_at(point, spread_pixels);
            if self.end.is_some() {
                break;
            }
            // Steps are too quick to read the clock at each, unless the numbers are very long.
            if self.index.is_multiple_of(256) || start.spacing_log2 < -20_000.0 {
                self.report(progress)?;
            }
            let derivative = point.powu(settings.power - 1) * f64::from(settings.power);
            self.contraction = self.contraction * derivative;
            self.spacing = self.spacing * derivative;
            // Beside a much larger spacing, the first is lost in rounding.
            if start.c_varies && self.spacing.exponent < first_spacing.exponent + 64 {
                self.spacing = self.spacing + first_spacing;
            }
            self.z.step_rounded(bits_for(self.spacing.exponent.into()));
            self.index += 1;
        }
        Ok(points)
    }

    /// Why the orbit should end at `point`, if it should.
    fn end_at(&self, point: FloatExp, spread_pixels: FloatExp) -> Option<OrbitEnd> {
        let attraction_log2 = -ATTRACTION_OCTAVES - self.start.extra_octaves - 2.0 * f64::from(self.index.ilog2() + 1);
        // The exponents alone rule it out at nearly every step.
        let may_have_spread = point.exponent <= self.spacing.exponent + spread_pixels.exponent + 3;
        if point.to_complex().norm_sqr() > self.settings.stop_radius.powi(2) {
            Some(OrbitEnd::Escaped)
        } else if may_have_spread && !point.exceeds(self.spacing * spread_pixels) {
            Some(OrbitEnd::Spread { pixels_log2: point.log2() - self.spacing.log2() })
        } else if f64::from(self.contraction.exponent) < attraction_log2 {
            Some(OrbitEnd::Attracted)
        } else {
            (u64::from(self.index) > self.settings.limit).then_some(OrbitEnd::Limit(self.settings.limit))
        }
    }

    fn report(&mut self, progress: Progress<'_>) -> Result<()> {
        if self.last_report.elapsed() > Duration::from_millis(5) {
            // The orbit ends at the limit or when the view has spread, whichever is nearer.
            let limit_share = f64::from(self.index) / self.settings.limit as f64;
            let spread_share = 1.0 - f64::from(self.spacing.exponent) / self.start.spacing_log2.min(-1.0);
            progress.report(limit_share.max(spread_share.min(1.0)))?;
            self.last_report = Instant::now();
        }
        Ok(())
    }

    /// Fails if the orbit, which has taken `bytes` so far, is too long or is bound to become so.
    fn check_length(&self, bytes: u64) -> Result<()> {
        let OrbitSettings { limit, memory, .. } = self.settings;
        let affordable_steps = (memory.for_orbit() as f64 / bytes as f64 * f64::from(self.index)) as u64;
        let max_steps = affordable_steps.min(MAX_ORBIT_LENGTH);
        // At a cusp or a neck, dZ/dZ₁ falls as a power of n, which is too slow to show attraction.
        let is_creeping = self.index >= CREEPING_STEPS && self.contraction.exponent < -(self.index.ilog2() as i32);
        let expected_steps = if is_creeping { limit } else { self.index.into() };
        if expected_steps <= max_steps {
            return Ok(());
        }
        let cause =
            if is_creeping { "creeps towards a cycle, as at a cusp or a neck" } else { "neither escapes nor repeats" };
        let bound = if max_steps == MAX_ORBIT_LENGTH { "an orbit".to_owned() } else { memory.to_string() };
        Err(Error::TooLarge(format!(
            "this view's reference orbit {cause}, and {bound} holds only about {max_steps} of its steps; \
             give --iterations below that"
        )))
    }
}

impl ReferenceOrbit {
    /// Computes an orbit, and hands its points to `table` as they come.
    pub(super) fn compute(
        start: Start<'_>,
        settings: OrbitSettings,
        table: &mut TableBuilder,
        progress: Progress<'_>,
    ) -> Result<Self> {
        let mut run = Run::new(start, settings);
        let mut points = CompressedOrbit::new(start.c.to_complex(), settings.power);
        let mut batch = vec![FloatExp::ZERO];
        let end = loop {
            let mut store = |batch: &[FloatExp]| batch.iter().for_each(|point| table.push(points.push(*point)));
            batch = rayon::join(|| run.next_points(progress), || store(&batch)).0?;
            if let Some(end) = run.end {
                store(&batch);
                break end;
            }
            run.check_length(points.bytes() + table.bytes)?;
        };
        let trap_radius = match end {
            // A trapping disc holds for one c only.
            _ if start.c_varies => FloatExp::ZERO,
            OrbitEnd::Attracted => trap::radius_near_cycle(run.z, settings.power, run.index + 1, progress)?,
            OrbitEnd::Spread { .. } if start.z == start.c => trap::radius_near_zero(&points, settings.power),
            _ => FloatExp::ZERO,
        };
        Ok(Self { points: Arc::new(points), end, trap_radius, final_spacing_log2: run.spacing.log2() })
    }

    /// The orbit of z² + `c` that has these points, from 0 on.
    pub(super) fn of_points(points: impl Iterator<Item = FloatExp>, c: Complex64, end: OrbitEnd) -> Self {
        let mut compressed = CompressedOrbit::new(c, 2);
        points.for_each(|point| _ = compressed.push(point));
        Self { points: Arc::new(compressed), end, trap_radius: FloatExp::ZERO, final_spacing_log2: 0.0 }
    }

    /// Whether it is still precise and long enough once the spacing has shrunk by `octaves`.
    pub(super) fn serves(&self, octaves: f64, settings: OrbitSettings) -> bool {
        let is_long_enough = match self.end {
            OrbitEnd::Escaped | OrbitEnd::Attracted => true,
            OrbitEnd::Spread { pixels_log2 } => {
                pixels_log2 + octaves <= settings.view_radius.log2() + REUSED_SPREAD_OCTAVES
            }
            OrbitEnd::Limit(limit) => limit >= settings.limit,
        };
        octaves <= SPARE_BITS && is_long_enough
    }

    /// The index of the last point.
    pub fn last(&self) -> u32 {
        self.points.last()
    }

    /// A δ from the last point is inside the trapping disc if its exponent is below this one.
    pub fn trap_exponent(&self) -> i32 {
        self.trap_radius.exponent - 1
    }

    pub fn has_trap(&self) -> bool {
        self.trap_radius != FloatExp::ZERO
    }
}

/// The bits after the point that a step needs.
fn bits_for(spacing_log2: f64) -> usize {
    ((-spacing_log2).max(0.0) + GUARD_BITS + SPARE_BITS) as usize
}
