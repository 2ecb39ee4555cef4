//! How a view spreads out along a reference orbit. That tells where the orbit may end, how many bits it needs,
//! and how finely the pixels' own steps must round.

use super::orbit::TINY;
use crate::formula::Variable;
use crate::number::{FloatExp, FloatExpMatrix};
use crate::perturb::Request;

/// Past a critical point, no more than this power of a pixel's width is resolved.
const MAX_RESOLVED_DEGREE: f64 = 64.0;
/// An orbit of z and zp is taken to be attracted once the view has shrunk by this many octaves.
const COLLAPSE_OCTAVES: f64 = 200.0;

#[derive(Clone, Copy, Debug)]
pub(super) struct Spread {
    pixel: FloatExpMatrix,
    radius_log2: f64,
    /// Whether the steps depend on the pixel's point, which keeps pixels apart whatever z does.
    is_fed_by_parameter: bool,
    /// The Jacobians of z and of zp by the pixel's position.
    jacobians: [FloatExpMatrix; 2],
    /// What has become of the worst rounding error so far, in z and in zp. It was as large as the Jacobian then.
    errors: [FloatExpMatrix; 2],
    /// What a pixel's width is taken to be after the first step, if that is from a critical point.
    after_first_step: FloatExpMatrix,
    /// log₂ of the least width that a pixel has had.
    pub finest_log2: f64,
    widest_log2: f64,
    /// The most that an error has grown by, relative to the Jacobian. It is large where the parts of that
    /// cancel, as they do in a view whose skew is undone.
    pub error_growth: f64,
    /// The growth when it last doubled, or the least since.
    marked_growth: f64,
    /// How many octaves wider than its point a pixel had been by then. Later errors hardly grow.
    pub cancelling_octaves: f64,
}

impl Spread {
    pub fn new(Request { view, formula, .. }: &Request) -> Self {
        Self {
            is_fed_by_parameter: formula.julia.is_none() && formula.steps().iter().any(|step| step.uses(Variable::C)),
            pixel: FloatExpMatrix::of_factor(view.pixel()) * FloatExpMatrix::new(view.transform, 0),
            radius_log2: view.radius().log2(),
            jacobians: [FloatExpMatrix::ZERO; 2],
            errors: [FloatExpMatrix::ZERO; 2],
            after_first_step: FloatExpMatrix::ZERO,
            finest_log2: view.pixel_log2(),
            widest_log2: view.pixel_log2(),
            error_growth: 1.0,
            marked_growth: 1.0,
            cancelling_octaves: 0.0,
        }
    }

    /// For an orbit that pixels join from this one.
    pub fn after_rebasing(self, request: &Request) -> Self {
        Self {
            after_first_step: FloatExpMatrix::of_factor(FloatExp::from_log2(self.finest_log2)),
            ..Self::new(request)
        }
    }

    pub fn step(&mut self, [by_z, by_previous, by_point]: [FloatExpMatrix; 3]) {
        let carried = |[now, before]: [FloatExpMatrix; 2]| by_z * now + by_previous * before;
        let seed = std::mem::replace(&mut self.after_first_step, FloatExpMatrix::ZERO);
        let jacobian = carried(self.jacobians) + by_point * self.pixel + seed;
        let mut error = carried(self.errors);
        let width = jacobian.norm();
        if !width.is_zero() {
            let growth = (error.norm() * width.reciprocal()).to_f64();
            if growth < 1.0 {
                error = FloatExpMatrix::new(glam::DMat2::IDENTITY * width.mantissa, width.exponent);
            }
            self.error_growth = self.error_growth.max(growth);
            self.finest_log2 = self.finest_log2.min(width.log2());
            self.widest_log2 = self.widest_log2.max(width.log2());
            if growth > 2.0 * self.marked_growth {
                self.marked_growth = growth;
                self.cancelling_octaves = self.widest_log2 - self.pixel.norm().log2();
            }
            self.marked_growth = self.marked_growth.min(growth.max(1.0));
        }
        self.jacobians = [jacobian, self.jacobians[0]];
        self.errors = [error, self.errors[0]];
    }

    /// log₂ of the distance from the reference to a corner of the view.
    pub fn width_log2(&self) -> f64 {
        self.jacobians[0].norm().log2() + self.radius_log2
    }

    /// At a constant start it has none: all pixels are at one point.
    pub fn has_width(&self) -> bool {
        self.jacobians[0].exponent > TINY.exponent
    }

    pub fn widest_delta_c(&self) -> FloatExp {
        FloatExp::from_log2(self.pixel.norm().log2() + self.radius_log2)
    }

    /// Notes that a critical point is in view. The pixels next to it are raised to a power.
    pub fn pass_critical_point(&mut self, degree: f64) {
        let width = self.jacobians[0].norm();
        if !width.is_zero() && !self.is_fed_by_parameter {
            self.finest_log2 = self.finest_log2.min(width.log2() * degree.clamp(2.0, MAX_RESOLVED_DEGREE));
        }
    }

    pub fn has_collapsed(&self) -> bool {
        let width = self.jacobians[0].norm();
        !width.is_zero() && width.log2() < self.widest_log2 - COLLAPSE_OCTAVES
    }
}
