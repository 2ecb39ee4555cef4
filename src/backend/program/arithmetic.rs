//! Which number type a view is iterated in.

use super::accuracy::{self, PROMISE_PIXELS};
use super::derived_accuracy;
use crate::number::{Decimal, DecimalComplex};
use crate::perturb::{MIN_REACH, reach_in_pixels};
use crate::scene::{Formula, Matrix, Projection, Scene, View};
use crate::shading::{Needs, Statistic};
use crate::{Error, Result};

/// The arithmetic to iterate in.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Precision {
    /// The fastest that keeps every pixel within 1/50 pixel of exact.
    #[default]
    Auto,
    /// 32-bit floats.
    F32,
    /// Pairs of 32-bit floats, good to about 47 bits.
    Df32,
    /// Offsets from a long-precision reference orbit: any depth.
    Perturbation,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Arithmetic {
    F32,
    Df32,
    /// On the CPU only.
    F64,
    Perturbation,
}

impl Arithmetic {
    pub fn name(self) -> &'static str {
        match self {
            Self::F32 => "f32",
            Self::Df32 => "df32",
            Self::F64 => "f64",
            Self::Perturbation => "perturbation",
        }
    }

    pub(super) fn unit_roundoff(self) -> f64 {
        match self {
            Self::F32 | Self::Perturbation => 2f64.powi(-24),
            Self::Df32 => 2f64.powi(-47),
            Self::F64 => 2f64.powi(-53),
        }
    }

    /// The relative error of z^p. Real powers multiply the rounding of an angle by p. What a derived
    /// formula makes of its roundings is measured instead.
    fn step_rounding(self, formula: &Formula) -> f64 {
        let roundings = match formula.whole_power() {
            Some(_) => 0.5 * formula.power,
            None if formula.is_multibrot() => 3.0 * formula.power,
            None => 1.0,
        };
        self.unit_roundoff() * roundings
    }

    /// Whether a formula runs from its tapes in this arithmetic, rather than in the loops tuned to z^p + c.
    pub fn is_derived_for(self, formula: &Formula) -> bool {
        if self == Self::Perturbation { formula.whole_power().is_none() } else { !formula.is_multibrot() }
    }
}

/// An arithmetic for a scene, with what the user should know about it.
#[derive(Clone)]
pub(crate) struct Choice {
    pub arithmetic: Arithmetic,
    pub warning: Option<String>,
}

impl Choice {
    /// `direct` is what the back end offers besides perturbation, from the fastest to the finest.
    pub fn new(scene: &Scene, precision: Precision, direct: &[Arithmetic]) -> Result<Self> {
        let (formula, (view, _)) = (&scene.formula, scene.view().flattened());
        let mut bearable = accuracy::max_rounding_error(formula, &view, scene.escape_radius());
        if !formula.is_multibrot() {
            check_colouring(scene)?;
            let probe = derived_accuracy::probe(formula, &view, scene.escape_radius());
            bearable = bearable.min(probe.bearable);
            if probe.is_undefined {
                let warning = "every orbit ends at once, as the formula divides by zero at its start; give another --start, such as c";
                return Ok(Self {
                    arithmetic: direct.first().copied().unwrap_or(Arithmetic::F32),
                    warning: Some(warning.to_owned()),
                });
            }
        }
        let suffices = |arithmetic: &Arithmetic| arithmetic.step_rounding(formula) <= bearable;
        // Where the step is a plain power, perturbation outruns all but the fastest direct arithmetic.
        let is_plain_power = formula.whole_power().is_some() || !formula.is_multibrot() && formula.is_homogeneous();
        let worthwhile = if is_plain_power && formula.converge().is_none() { 1 } else { direct.len() };
        let arithmetic = match precision {
            Precision::F32 => Arithmetic::F32,
            Precision::Df32 => Arithmetic::Df32,
            Precision::Perturbation => Arithmetic::Perturbation,
            Precision::Auto => {
                direct.iter().copied().take(worthwhile).find(suffices).unwrap_or(Arithmetic::Perturbation)
            }
        };
        let is_derived = arithmetic.is_derived_for(formula);
        let warning = match arithmetic {
            Arithmetic::Perturbation if is_derived => None,
            Arithmetic::Perturbation => perturbation_warning(scene, &view),
            _ => (!suffices(&arithmetic)).then(|| too_coarse(arithmetic, formula, &view)),
        };
        Ok(Self {
            arithmetic,
            warning: warning.or_else(|| skew_warning(scene, arithmetic, &view).filter(|_| !is_derived)),
        })
    }
}

fn check_colouring(scene: &Scene) -> Result<()> {
    let colouring = &scene.style.colouring;
    if colouring.needs == Needs::Statistic(Statistic::MisiurewiczDomain) && scene.formula.is_hybrid() {
        return Err(Error::invalid(
            "colouring",
            format!("'{}' looks for returns of one map, and a hybrid has several; try atom-domains", colouring.name),
        ));
    }
    Ok(())
}

/// Offsets are f32. Their rounding goes by a pixel's long side, and must be small beside its short one.
fn skew_warning(scene: &Scene, arithmetic: Arithmetic, view: &View) -> Option<String> {
    let reach = reach_in_pixels(scene.formula.power);
    let farthest = if scene.projection == Projection::Flat { view.radius() } else { projected_reach(scene) };
    let max_skew = match (arithmetic, scene.projection) {
        // More references serve a flat picture, down to regions of the least size.
        (Arithmetic::Perturbation, Projection::Flat) => reach / farthest.min(MIN_REACH),
        (Arithmetic::Perturbation, _) => reach / farthest,
        // Direct iteration rounds an offset only twice.
        _ => PROMISE_PIXELS / (2.0 * Arithmetic::F32.unit_roundoff() * farthest),
    };
    let skew = view.transform.condition();
    (skew > max_skew.max(1.01)).then(|| {
        format!(
            "the transform's skew is {skew:.0} to 1, so pixels may be off by over 1/50 pixel; \
             at this size they are exact up to {max_skew:.0} to 1"
        )
    })
}

/// The most pixels from a point of a projected picture to the one that offsets are taken from.
fn projected_reach(scene: &Scene) -> f64 {
    match scene.projection {
        Projection::Flat => 0.0,
        Projection::Exponential => f64::from(scene.size.x) / std::f64::consts::TAU,
        Projection::Inverse | Projection::Cusp => scene.size.as_dvec2().length(),
    }
}

fn perturbation_warning(scene: &Scene, view: &View) -> Option<String> {
    // Just left of −2, orbits pass |z| = 2 by less than f32 can add to 2.
    let tip = DecimalComplex { re: "-2".parse().ok()?, im: Decimal::default() };
    let from_tip = view.centre.offset_from(&tip);
    let grazes = from_tip.log2() < -16.0
        && view.pixel_log2() < -16.0
        && (from_tip / view.pixel().abs()).to_complex().re < view.extent();
    if grazes && scene.formula == Scene::default().formula && scene.escape_radius() < 2.001 {
        return Some(
            "orbits here graze |z| = 2, so counts are not exact; give an --escape-radius of 3 or more".to_owned(),
        );
    }
    // A flat picture gets more references instead.
    (projected_reach(scene) > reach_in_pixels(scene.formula.power))
        .then(|| "in a deep, projected picture of this size, pixels may be off by over 1/50 pixel".to_owned())
}

/// The deepest zoom at which direct iteration is exact, for a picture of this size.
fn deepest_zoom(arithmetic: Arithmetic, formula: &Formula, view: &View) -> f64 {
    let largest = view.centre.to_complex().norm().max(1.0);
    let finest_pixel = 4.0 * largest * arithmetic.step_rounding(formula) / PROMISE_PIXELS;
    (view.zoom.log2() + (view.pixel_log2() - finest_pixel.log2()).min(0.0)).exp2()
}

/// For a view in which a derived formula's perturbed step loses more to rounding than df32 has to spare.
pub(crate) fn inexact_perturbation_warning(scene: &Scene) -> String {
    if scene.formula.converge().is_some_and(|distance| distance < 1e-10) {
        return "steps this short are lost in rounding, so counts may not be exact; give --converge 1e-10 or more"
            .to_owned();
    }
    let end = deepest_zoom(Arithmetic::Df32, &scene.formula, &scene.view().flattened().0);
    format!(
        "perturbation loses too much precision in this view, to terms that cancel or to many branch cuts, so the \
         picture may not be exact: at this size the formula is exact up to about zoom {end:.0e}"
    )
}

fn too_coarse(arithmetic: Arithmetic, formula: &Formula, view: &View) -> String {
    let end = deepest_zoom(arithmetic, formula, view);
    format!(
        "{} is too coarse for this view, so the picture is not exact: at this size its precision ends by zoom {end:.0e}; use --precision auto",
        arithmetic.name()
    )
}
