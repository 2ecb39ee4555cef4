//! The shader variants, each specialised to what a scene needs.

use super::buddhabrot::LANES;
use super::composer::Composer;
use super::custom::LANES_ACROSS;
use super::derived::{DerivedVariant, mantissas};
use super::reference_texture::{DIRECTORY_STRIDE, FIRST_ENTRY, PAGE_WIDTH, ReferenceTexture, STEP_TEXELS};
use super::uniforms::{STEP_COUNT_STRIDE, items};
use crate::backend::batch::{BuddhabrotBatch, Orbits};
use crate::backend::program::{Arithmetic, Mantissas, Program};
use crate::backend::tuning;
use crate::formula::RETURN_FLOOR;
use crate::number::{ZERO_EXPONENT, split_df32};
use crate::perturb::{POINT_FIELD_BITS, SERIES_TERMS, StatisticRule};
use crate::sample::{FARTHEST, status};
use crate::scene::{Lens, Projection};
use crate::shading::{
    Colouring, Custom, CyclePass, INTERIORS, LOOP_BUDGET, LOOPS_CUT_SHORT, Painter, Parameters, QUANTILES, Statistic,
    as_file, choice,
};
use glam::DMat2;
use std::f64::consts::{FRAC_PI_2, LN_2};
use std::sync::Arc;

pub(super) const WORKGROUP_SIZE: u32 = 64;
/// The samples that each lane of [`Kernel::Count`] adds up.
pub(super) const COUNT_RUN: u32 = 32;
/// Direct iteration takes runs of steps without escape tests while |z| and |c| are within this.
const UNROLLED_RADIUS: f32 = 2.5;
/// In such a run, z is clamped to within 6 of the origin. Its square overflows if z grows past this power of 6.
const MAX_UNCLAMPED_POWER: u32 = 23;

/// What the two iteration passes share.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Dynamics {
    pub arithmetic: Arithmetic,
    /// As a derived formula's perturbation may be too.
    pub is_in_df32: bool,
    pub whole_power: Option<u32>,
    pub julia: bool,
    pub projection: Projection,
    pub transformed: bool,
    /// The reference texture's pages, and their height if there are several.
    pub pages: u32,
    pub page_height: u32,
    /// Whether the reference's sections are loaded as they are needed.
    pub streamed: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct StatisticVariant {
    pub statistic: Statistic,
    pub order: u32,
    pub strides: bool,
    pub filters: bool,
}

impl StatisticVariant {
    fn of(rule: StatisticRule) -> Self {
        let settings = rule.settings;
        let strides = settings.stride > 1;
        Self {
            statistic: rule.statistic,
            order: settings.order,
            strides,
            filters: strides || settings.first > 0 || settings.slack != 0.0,
        }
    }
}

/// One shader variant.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Kernel {
    Schedule,
    Escape {
        dynamics: Dynamics,
        /// The steps that direct iteration takes between escape tests.
        unrolled_steps: u32,
        derivative: bool,
        known_components: bool,
        renormalises: bool,
        statistic: Option<StatisticVariant>,
    },
    Cycle {
        dynamics: Dynamics,
        pass: CyclePass,
    },
    /// Either iteration pass of a derived formula.
    Derived {
        dynamics: Dynamics,
        variant: Box<DerivedVariant>,
        statistic: Option<StatisticVariant>,
        cycle: Option<CyclePass>,
    },
    /// Each mode is a file under `shaders/shading/` and a function in it.
    Colour {
        exterior: (&'static str, &'static str),
        interior: (&'static str, &'static str),
        extra_samples: bool,
        /// Whether it dithers into a window's texture, rather than leave 16 bits for later passes.
        to_texture: bool,
    },
    /// Colours each sample with a user's colouring.
    Custom {
        custom: Arc<Custom>,
        interior: (&'static str, &'static str),
    },
    /// The colour pass for samples that have been coloured so.
    Average {
        extra_samples: bool,
        to_texture: bool,
    },
    ChooseExtras {
        adaptive: bool,
    },
    PlaceExtras,
    Dither {
        sixteen_bit: bool,
    },
    Count,
    Retry,
    Summary,
    Assemble,
    Buddhabrot(Orbits),
    Df32Probe {
        elementary: bool,
    },
}

fn unrolled_steps(program: &Program) -> u32 {
    let c_is_small = program.julia.is_none_or(|c| c.norm() <= program.stop_radius.min(UNROLLED_RADIUS.into()));
    // Where steps are dear, taking a run again after it escaped costs more than its tests save.
    match (program.arithmetic, program.whole_power) {
        _ if !c_is_small || program.statistic.is_some() => 1,
        (Arithmetic::F32, Some(..=MAX_UNCLAMPED_POWER)) => 8,
        (Arithmetic::Df32, Some(..=4)) => 4,
        _ => 1,
    }
}

impl Kernel {
    /// The kernel of the `cycle` pass, or without one of the pass that finds escapes.
    pub fn iteration(program: &Program, dynamics: Dynamics, cycle: Option<CyclePass>) -> Self {
        match (&program.derived, cycle) {
            (Some(derived), _) => {
                let statistic = program.statistic.filter(|_| cycle.is_none()).map(StatisticVariant::of);
                Self::Derived { dynamics, variant: Box::new(DerivedVariant::new(program, derived)), statistic, cycle }
            }
            (None, Some(pass)) => Self::Cycle { dynamics, pass },
            (None, None) => Self::escape(program, dynamics),
        }
    }

    fn escape(program: &Program, dynamics: Dynamics) -> Self {
        let is_direct = program.arithmetic != Arithmetic::Perturbation;
        Self::Escape {
            dynamics,
            unrolled_steps: unrolled_steps(program),
            // BLA steps are chosen by the derivative.
            derivative: program.derivative || !is_direct,
            known_components: program.knows_components(),
            renormalises: program.renormalisation().is_some(),
            statistic: program.statistic.map(StatisticVariant::of),
        }
    }

    pub fn colour(painter: &Painter, extra_samples: bool, to_texture: bool) -> Self {
        let interior = painter.interior.twins.wgsl();
        match painter.colouring.twins {
            Some(twins) => Self::Colour { exterior: twins.wgsl(), interior, extra_samples, to_texture },
            None => Self::Average { extra_samples, to_texture },
        }
    }

    /// Its main file under `shaders/`.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Schedule => "iterate/schedule",
            Self::Escape { dynamics, .. } if dynamics.arithmetic == Arithmetic::Perturbation => "iterate/perturb",
            Self::Escape { .. } => "iterate/direct",
            Self::Cycle { .. } => "iterate/cycle",
            Self::Derived { cycle: None, .. } => "derived/iterate",
            Self::Derived { .. } => "derived/cycle",
            Self::Colour { .. } | Self::Average { .. } => "shading/main",
            Self::Custom { .. } => "shading/custom",
            Self::ChooseExtras { .. } | Self::PlaceExtras => "picture/antialias",
            Self::Dither { .. } => "picture/dither",
            Self::Count => "picture/count",
            Self::Retry => "picture/retry",
            Self::Summary => "picture/summary",
            Self::Assemble => "picture/assemble",
            Self::Buddhabrot(_) => "picture/buddhabrot",
            Self::Df32Probe { .. } => "number/probe",
        }
    }

    /// How much of its step budget an iteration kernel spends for each turn of its loops, at the least.
    pub fn steps_per_turn(&self) -> u32 {
        match *self {
            Self::Escape { dynamics, .. } if dynamics.arithmetic == Arithmetic::Perturbation => 4,
            Self::Escape { unrolled_steps, .. } => unrolled_steps,
            _ => 1,
        }
    }

    pub fn source(&self) -> Result<String, String> {
        let mut shader = Composer::default();
        declare_constants(&mut shader);
        match *self {
            Self::Escape { dynamics, unrolled_steps, derivative, known_components, renormalises, statistic } => {
                dynamics.declare(&mut shader);
                declare_statistic(&mut shader, statistic);
                shader.flag("UNROLLS", unrolled_steps > 1);
                shader.count("UNROLLED_STEPS", unrolled_steps);
                shader
                    .count("STEPS_BETWEEN_CLAMPS", MAX_UNCLAMPED_POWER.ilog(dynamics.whole_power.unwrap_or(2)).max(1));
                shader.flag("DERIVATIVE", derivative);
                shader.flag("KNOWN_COMPONENTS", known_components);
                shader.flag("RENORMALISES", renormalises);
                // Whether a view has one makes no variant, as it would come and go during a zoom.
                shader.flag("SERIES", known_components && !renormalises && statistic.is_none());
                shader.flag("TWO_ORBITS", renormalises || dynamics.julia);
                shader.flag("CYCLE", false);
                shader.flag("RECORDS_STATISTIC", statistic.is_some());
            }
            Self::Cycle { dynamics, pass } => {
                dynamics.declare(&mut shader);
                declare_statistic(&mut shader, None);
                for name in ["CYCLE", "DERIVATIVE", "RECORDS_STATISTIC"] {
                    shader.flag(name, true);
                }
                shader.flag("TWO_ORBITS", dynamics.julia);
                shader.flag("ATTRACTOR", pass == CyclePass::Attractor);
            }
            Self::Derived { dynamics, ref variant, statistic, cycle } => {
                dynamics.declare(&mut shader);
                declare_statistic(&mut shader, statistic);
                variant.declare(&mut shader);
                shader.flag("CYCLE", cycle.is_some());
                shader.flag("ATTRACTOR", cycle == Some(CyclePass::Attractor));
                shader.flag("RECORDS_STATISTIC", statistic.is_some() || cycle.is_some());
            }
            Self::Colour { exterior, interior, extra_samples, to_texture } => {
                shader.flag("TO_TEXTURE", to_texture);
                shader.flag("EXTRA_SAMPLES", extra_samples);
                shader.flag("CUSTOM", false);
                shader.source += Parameters::WGSL;
                declare_mode(&mut shader, "exterior", exterior)?;
                declare_mode(&mut shader, "interior", interior)?;
            }
            Self::Custom { interior, .. } => {
                shader.count("LANES_ACROSS", LANES_ACROSS);
                shader.count("LOOP_BUDGET", LOOP_BUDGET);
                shader.count("LOOPS_CUT_SHORT", LOOPS_CUT_SHORT);
                shader.source += Parameters::WGSL;
                declare_mode(&mut shader, "interior", interior)?;
            }
            Self::Average { extra_samples, to_texture } => {
                shader.flag("TO_TEXTURE", to_texture);
                shader.flag("EXTRA_SAMPLES", extra_samples);
                shader.flag("CUSTOM", true);
                shader.source += Parameters::WGSL;
            }
            Self::ChooseExtras { adaptive } => {
                shader.flag("PLACES", false);
                shader.flag("ADAPTIVE", adaptive);
            }
            Self::PlaceExtras => shader.flag("PLACES", true),
            Self::Dither { sixteen_bit } => shader.flag("SIXTEEN_BIT", sixteen_bit),
            Self::Buddhabrot(Orbits { whole_power, julia, anti }) => {
                Dynamics::flat(Arithmetic::F32, whole_power, julia).declare(&mut shader);
                shader.flag("ANTI", anti);
                shader.count("CELLS_ACROSS", BuddhabrotBatch::CELLS_ACROSS);
                shader.count("LANES", LANES);
            }
            Self::Df32Probe { elementary } => shader.flag("ELEMENTARY", elementary),
            Self::Schedule | Self::Count | Self::Retry | Self::Summary | Self::Assemble => {}
        }
        shader.import(self.name())?;
        Ok(shader.source)
    }

    /// Parses and validates its `source`.
    pub fn module(&self, source: &str) -> Result<(naga::Module, naga::valid::ModuleInfo), String> {
        let module = match self {
            Self::Custom { custom, .. } => custom.link(source)?,
            _ => naga::front::wgsl::parse_str(source).map_err(|error| error.emit_to_string(source))?,
        };
        let mut validator =
            naga::valid::Validator::new(naga::valid::ValidationFlags::all(), naga::valid::Capabilities::empty());
        let info = validator.validate(&module).map_err(|error| error.emit_to_string(source))?;
        Ok((module, info))
    }
}

impl Dynamics {
    /// With no projection, no transform and no reference.
    pub fn flat(arithmetic: Arithmetic, whole_power: Option<u32>, julia: bool) -> Self {
        Self {
            arithmetic,
            is_in_df32: arithmetic == Arithmetic::Df32,
            whole_power,
            julia,
            projection: Projection::Flat,
            transformed: false,
            pages: 0,
            page_height: 0,
            streamed: false,
        }
    }

    pub fn of(program: &Program, reference: Option<&ReferenceTexture>) -> Self {
        let mut dynamics = Self::flat(program.arithmetic, program.whole_power, program.julia.is_some());
        dynamics.projection = match program.warp.map(|warp| warp.lens) {
            None => Projection::Flat,
            Some(Lens::Exponential { .. }) => Projection::Exponential,
            Some(Lens::Reciprocal { order: 1, .. }) => Projection::Inverse,
            Some(Lens::Reciprocal { .. }) => Projection::Cusp,
        };
        dynamics.transformed = program.transform != DMat2::IDENTITY && program.derived.is_none();
        dynamics.is_in_df32 |= mantissas(program) != Mantissas::F32;
        if let Some(reference) = reference {
            dynamics.streamed = reference.streamed_sections().is_some();
            let pages = reference.pages();
            dynamics.pages = pages.views.len() as u32;
            dynamics.page_height = if dynamics.pages > 1 { pages.height } else { 0 };
        }
        dynamics
    }

    fn declare(self, shader: &mut Composer) {
        shader.flag("DF32", self.is_in_df32);
        shader.flag("PERTURBATION", self.arithmetic == Arithmetic::Perturbation);
        shader.flag("JULIA", self.julia);
        shader.flag("WHOLE_POWER", self.whole_power.is_some());
        shader.flag("QUADRATIC", self.whole_power == Some(2));
        if let Some(power) = self.whole_power {
            shader.count("POWER", power);
            shader.count("POWER_LOG2", power.ilog2());
            shader.count("POWER_LESS_TWO", power - 2);
        }
        shader.flag("PROJECTED", self.projection != Projection::Flat);
        shader.flag("EXPONENTIAL", self.projection == Projection::Exponential);
        shader.flag("CUSP", self.projection == Projection::Cusp);
        shader.flag("TRANSFORMED", self.transformed);
        shader.flag("STREAMED", self.streamed);
        shader.flag("PAGED", self.pages > 1);
        shader.count("PAGES", self.pages);
        shader.count("PAGE_HEIGHT", self.page_height);
    }
}

fn declare_mode(shader: &mut Composer, role: &str, (file, function): (&str, &str)) -> Result<(), String> {
    shader.import(&format!("shading/{file}"))?;
    shader.source += &format!("fn {role}(sample: Sample) -> vec3f {{ return {function}(sample); }}\n");
    Ok(())
}

/// A built-in colouring, as a user would write it.
pub(crate) fn built_in_as_file(colouring: &Colouring) -> Result<String, String> {
    let exterior @ (_, function) = colouring.twins.ok_or("it is not built in")?.wgsl();
    let kernel =
        Kernel::Colour { exterior, interior: INTERIORS[0].twins.wgsl(), extra_samples: false, to_texture: false };
    Ok(as_file(colouring, function, &kernel.source()?))
}

fn declare_statistic(shader: &mut Composer, statistic: Option<StatisticVariant>) {
    let wanted = statistic.map(|variant| variant.statistic);
    for (name, kind) in [
        ("STRIPES", Statistic::Stripes),
        ("TRIANGLE_INEQUALITY", Statistic::TriangleInequality),
        ("TRAP", Statistic::Trap),
        ("ATOM_DOMAIN", Statistic::AtomDomain),
        ("MISIUREWICZ_DOMAIN", Statistic::MisiurewiczDomain),
    ] {
        shader.flag(name, wanted == Some(kind));
    }
    shader.flag("STATISTIC", statistic.is_some());
    shader.flag("STATISTIC_IS_MEAN", wanted.is_some_and(Statistic::is_mean));
    shader.flag("STATISTIC_STRIDES", statistic.is_some_and(|statistic| statistic.strides));
    shader.flag("STATISTIC_FILTERS", statistic.is_some_and(|statistic| statistic.filters));
    shader.count("STATISTIC_ORDER", statistic.map_or(1, |statistic| statistic.order));
}

fn declare_constants(shader: &mut Composer) {
    shader.source += &tuning::wgsl();
    for (name, value) in [
        ("RUNNING", status::RUNNING),
        ("ESCAPED", status::ESCAPED),
        ("INTERIOR", status::INTERIOR),
        ("UNDECIDED", status::UNDECIDED),
        ("RETRIED_CENTRES", items::RETRIED_CENTRES),
        ("EXTRAS", items::EXTRAS),
        ("WORKGROUP_SIZE", WORKGROUP_SIZE),
        ("COUNT_RUN", COUNT_RUN),
        ("STEP_COUNT_STRIDE", STEP_COUNT_STRIDE),
        ("PAGE_WIDTH", PAGE_WIDTH),
        ("DIRECTORY_STRIDE", DIRECTORY_STRIDE),
        ("FIRST_ENTRY", FIRST_ENTRY),
        ("STEP_TEXELS", STEP_TEXELS),
        ("POINT_FIELD_BITS", POINT_FIELD_BITS),
        ("SERIES_TERMS", SERIES_TERMS as u32),
        ("QUANTILES", QUANTILES as u32),
    ] {
        shader.count(name, value);
    }
    for (name, value) in [
        ("FARTHEST", FARTHEST),
        ("UNROLLED_RADIUS", UNROLLED_RADIUS),
        ("RETURN_FLOOR", RETURN_FLOOR as f32),
        ("TRANSFER_SQRT", choice::TRANSFER_SQRT),
        ("TRANSFER_LINEAR", choice::TRANSFER_LINEAR),
        ("TRAP_LINE", choice::TRAP_LINE),
        ("TRAP_CIRCLE", choice::TRAP_CIRCLE),
        ("ATOM_GRIDDED", choice::ATOM_GRIDDED),
        ("KF_SQRT", choice::KF_SQRT),
        ("KF_CBRT", choice::KF_CBRT),
        ("KF_LOG", choice::KF_LOG),
        ("KF_DISTANCE", choice::KF_DISTANCE),
        ("KF_DISTANCE_OR_COUNT", choice::KF_DISTANCE_OR_COUNT),
        ("KF_DISTANCE_LOG", choice::KF_DISTANCE_LOG),
        ("KF_DISTANCE_SQRT", choice::KF_DISTANCE_SQRT),
        ("KF_LOG_LOG", choice::KF_LOG_LOG),
        ("KF_ATAN", choice::KF_ATAN),
        ("KF_FOURTH_ROOT", choice::KF_FOURTH_ROOT),
        ("OUTSIDE_REAL", choice::OUTSIDE_REAL),
        ("OUTSIDE_IMAG", choice::OUTSIDE_IMAG),
        ("OUTSIDE_MULT", choice::OUTSIDE_MULT),
        ("OUTSIDE_SUMM", choice::OUTSIDE_SUMM),
        ("OUTSIDE_ATAN", choice::OUTSIDE_ATAN),
        ("OUTSIDE_DECOMP", choice::OUTSIDE_DECOMP),
        ("OUTSIDE_ROOT", choice::OUTSIDE_ROOT),
    ] {
        shader.constant(name, "f32", value);
    }
    shader.constant("ZERO_EXPONENT", "i32", ZERO_EXPONENT);

    let df32 = |value: f64| {
        let [high, low] = split_df32(value);
        format!("vec2f({high:?}, {low:?})")
    };
    let inverse_factorials: Vec<String> =
        (0..16).map(|n| df32(1.0 / (1..=n).map(f64::from).product::<f64>())).collect();
    shader.source += &format!("const DF_LN_2 = {};\nconst DF_HALF_PI = {};\n", df32(LN_2), df32(FRAC_PI_2));
    shader.source += &format!("const DF_INVERSE_FACTORIALS = array({});\n", inverse_factorials.join(", "));
}
