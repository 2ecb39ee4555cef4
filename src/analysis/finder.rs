//! [`Finder`]: the scene, the precision and the progress reporting that every numerical search shares.

use super::point::{Point, bits_for, bits_for_places, places_for};
use crate::monitor::{Monitor, Progress, Stage};
use crate::number::{Big, DecimalComplex, FloatExp};
use crate::sample::saturated;
use crate::scene::{Matrix, View};
use crate::{Error, Result, Scene};

/// The most decimal places in a result. A minibrot at the deepest zoom needs twice that zoom's digits.
pub(super) const MAX_PLACES: usize = 250_000;
/// An orbit this long takes 2.4 GB to keep.
const MAX_PERIOD: u32 = 100_000_000;
/// How far an orbit is followed when the scene's limit is `auto`.
const DEFAULT_LIMIT: u32 = 10_000_000;
const DEFAULT_PLACES: usize = 20;

/// Finds things in a scene's set. Where a method needs a first guess, that is the view's centre.
///
/// Nuclei and minibrots are found for any formula that starts at a critical point. Attractors, Misiurewicz
/// points and equipotentials need z^p + c with a whole power up to 63, and the rest z² + c. Other scenes are refused with [`Error::Invalid`], and
/// a search that fails ends in [`Error::NotFound`].
#[derive(Clone, Copy)]
pub struct Finder<'a> {
    pub(super) scene: &'a Scene,
    monitor: &'a dyn Monitor,
    digits: Option<usize>,
}

impl<'a> Finder<'a> {
    /// Pass `&()` if there is nothing to watch the progress.
    pub fn new(scene: &'a Scene, monitor: &'a dyn Monitor) -> Self {
        Self { scene, monitor, digits: None }
    }

    /// Gives results to this many decimal places, up to 250,000, rather than to 20 or what their size needs.
    pub fn with_digits(self, digits: usize) -> Result<Self> {
        if !(1..=MAX_PLACES).contains(&digits) {
            return Err(Error::invalid("digits", format!("give a number from 1 to the limit of {MAX_PLACES}")));
        }
        Ok(Self { digits: Some(digits), ..self })
    }

    /// The same settings for another scene.
    pub(super) fn in_scene<'b>(&self, scene: &'b Scene) -> Finder<'b>
    where
        'a: 'b,
    {
        Finder { scene, ..*self }
    }

    pub(crate) fn progress(&self, stage: Stage) -> Progress<'a> {
        Progress::new(self.monitor, stage)
    }

    /// Checks for cancellation every 1024 steps of an orbit, or at every step if long numbers make steps slow.
    pub(crate) fn check_cancelled(&self, step: u32, bits: usize) -> Result<()> {
        if step.is_multiple_of(1024) || bits > 10_000 { self.progress(Stage::Newton).check() } else { Ok(()) }
    }

    /// The scene's power, if it is whole. `what` names the things being sought, for the error message.
    pub(super) fn whole_power(&self, what: &str) -> Result<u32> {
        self.require_multibrot(what, "z^p + c")?;
        let reason = || format!("{what} need a whole power up to 63, not {}", self.scene.formula.power);
        self.scene.formula.whole_power().ok_or_else(|| Error::invalid("power", reason()))
    }

    /// Like [`Self::whole_power`], but also refuses Julia sets, for things that only the parameter plane has.
    pub(super) fn parameter_power(&self, what: &str) -> Result<u32> {
        self.require_parameter_plane(what)?;
        self.whole_power(what)
    }

    /// `wanted` is the formula to name in the error message.
    fn require_multibrot(&self, what: &str, wanted: &str) -> Result<()> {
        if !self.scene.formula.is_multibrot() {
            return Err(Error::invalid("formula", format!("{what} are found only for {wanted}, started from 0")));
        }
        Ok(())
    }

    pub(super) fn require_parameter_plane(&self, what: &str) -> Result<()> {
        if self.scene.formula.julia.is_some() {
            return Err(Error::invalid("julia", format!("{what} are not found for Julia sets; set it to none")));
        }
        Ok(())
    }

    pub(super) fn require_quadratic(&self, what: &str) -> Result<()> {
        self.require_multibrot(what, "z^2 + c")?;
        if self.scene.formula.power != 2.0 {
            return Err(Error::invalid("power", format!("{what} need power 2, not {}", self.scene.formula.power)));
        }
        self.parameter_power(what).map(drop)
    }

    /// The most steps that an orbit is followed for.
    pub(super) fn limit(&self) -> u32 {
        self.scene.iterations.map_or(DEFAULT_LIMIT, saturated).min(MAX_PERIOD)
    }

    /// Converts a point to binary, with enough bits both for all its digits and for the view's pixels.
    pub(crate) fn point_to_big(&self, point: &DecimalComplex) -> Big {
        let places = point.re.places().max(point.im.places()).min(MAX_PLACES);
        Big::from_decimal(point, bits_for_places(places).max(bits_for(self.scene.view().flat().finest_pixel())))
    }

    pub(super) fn centre(&self) -> Big {
        self.point_to_big(&self.scene.view().flat().centre)
    }

    /// `c` with more bits. If it is the scene's own c, they come from its decimal digits, which have
    /// no exact binary form.
    pub(super) fn with_more_bits(&self, c: &Big, bits: usize) -> Big {
        let written = self.scene.formula.julia.clone().unwrap_or_else(|| self.scene.view().flat().centre);
        let is_written = Big::from_decimal(&written, c.bits()) == *c;
        if is_written { Big::from_decimal(&written, bits) } else { c.clone().with_bits(bits) }
    }

    /// The decimal places to print for a feature of this size.
    pub(super) fn places(&self, size: FloatExp) -> usize {
        let zoom_needs = places_for(half_height(&self.scene.view().flat())) - 5;
        self.digits.unwrap_or(DEFAULT_PLACES.max(zoom_needs).max(places_for(size)))
    }

    /// The precision to which a feature of this size is found: enough to print it and to zoom in on it.
    pub(super) fn goal_bits(&self, size: FloatExp) -> usize {
        bits_for_places(self.places(size).max(places_for(size)).min(MAX_PLACES))
    }

    pub(super) fn point(&self, exact: Big, size: FloatExp) -> Point {
        Point { exact, places: self.places(size).min(MAX_PLACES) }
    }
}

pub(super) fn half_height(view: &View) -> FloatExp {
    FloatExp::from_log2(1.0 - view.zoom.log2()) * view.transform.mean_scale()
}

pub(super) fn check_period(key: &str, period: u32, min: u32) -> Result<()> {
    if !(min..=MAX_PERIOD).contains(&period) {
        return Err(Error::invalid(key, format!("give a number from {min} to the limit of {MAX_PERIOD}")));
    }
    Ok(())
}
