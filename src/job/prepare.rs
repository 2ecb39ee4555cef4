//! The task that does all that comes before a picture's first tile.

use super::pre_pass::{Measured, PrePass};
use super::references::{ProgramBuilder, Purpose};
use super::route::Router;
use super::{Effort, Engine, Job, Task};
use crate::analysis::with_transform_settled;
use crate::backend::batch::Sampling;
use crate::backend::program::{Arithmetic, Program, inexact_perturbation_warning};
use crate::backend::{Pending, Polled};
use crate::sample::Sample;
use crate::scene::Resolved;
use crate::shading::{CyclePass, Needs, Painter, Statistic};
use crate::{Backend, Monitor, Result, Scene, Stage};
use std::sync::Arc;
use std::task::{Poll, ready};

/// A scene that is ready for its tiles.
#[derive(Clone)]
pub(crate) struct Prepared {
    pub resolved: Resolved,
    pub backend: Backend,
    pub program: Arc<Program>,
    pub painter: Arc<Painter>,
    /// Some of the pre-pass's escaped samples, spread over the view.
    pub probes: Vec<Sample>,
    pub warnings: Vec<String>,
}

impl Prepared {
    pub fn scene(&self) -> &Scene {
        self.resolved.scene()
    }

    pub fn sampling(&self) -> Sampling {
        self.scene().samples.map_or(Sampling::Adaptive { divisor: 1 }, Sampling::Fixed)
    }

    /// Takes the look of `resolved`, which must need the same samples.
    pub fn restyle(&mut self, engine: &mut Engine, resolved: Resolved) -> Result<()> {
        self.painter = engine.painter(&resolved)?;
        self.resolved = resolved;
        Ok(())
    }

    /// Adds warnings that it does not have yet, and tells `monitor` of them.
    pub fn add_warnings(&mut self, warnings: Vec<String>, monitor: &dyn Monitor) {
        for warning in warnings {
            if !self.warnings.contains(&warning) {
                monitor.warn(&warning);
                self.warnings.push(warning);
            }
        }
    }
}

/// Chooses the back end and the arithmetic, settles what is on `auto`, and computes the reference.
pub(crate) struct Prepare {
    scene: Scene,
    effort: Effort,
    /// Whether distances are wanted even if the colouring has no use for them.
    distances: bool,
    /// The scene with its transform found, while that is under way.
    unskewed: Option<Pending<Scene>>,
    router: Router,
    /// That of `pre_pass` and `program`.
    arithmetic: Option<Arithmetic>,
    pre_pass: Option<PrePass>,
    measured: Option<Measured>,
    program: Option<ProgramBuilder>,
}

fn julia_interior_warning(scene: &Scene) -> Option<String> {
    let interior = scene.style.interior;
    (scene.formula.julia.is_some() && interior.pass == Some(CyclePass::Attractor)).then(|| {
        let effect = if interior.maps_multiplier { "has no meaning and is drawn flat" } else { "is one colour" };
        format!(
            "a Julia set has one attracting cycle at most, so the interior '{}' {effect}; atom-domains varies",
            interior.name
        )
    })
}

fn derived_warnings(scene: &Scene, program: &Program) -> Vec<String> {
    let Some(derived) = &program.derived else { return Vec::new() };
    let interior = scene.style.interior;
    let mut warnings = Vec::from_iter((!derived.is_exact).then(|| inexact_perturbation_warning(scene)));
    if interior.reads_distance {
        warnings
            .push(format!("the interior '{}' is one colour here, as its estimate is only for z^p + c", interior.name));
    } else if interior.pass == Some(CyclePass::Attractor) && derived.has_previous {
        warnings.push(format!(
            "cycles are not looked for in a formula with zp, so the interior '{}' is flat",
            interior.name
        ));
    }
    warnings
}

/// These colourings read a count or an iteration's number in 32 bits.
fn long_count_warning(resolved: &Resolved) -> Option<String> {
    let colouring = &resolved.scene().style.colouring;
    let is_domains = matches!(colouring.needs, Needs::Statistic(Statistic::AtomDomain | Statistic::MisiurewiczDomain));
    (resolved.limit() > u32::MAX.into() && (is_domains || colouring.reads_short_counts))
        .then(|| format!("the colouring '{}' is right only where counts are at most {}", colouring.title(), u32::MAX))
}

impl Prepare {
    pub fn new(scene: &Scene, effort: Effort, distances: bool) -> Self {
        Self {
            scene: scene.clone(),
            effort,
            // Adaptive anti-aliasing reads them.
            distances: distances || scene.samples.is_none(),
            unskewed: None,
            router: Router::default(),
            arithmetic: None,
            pre_pass: None,
            measured: None,
            program: None,
        }
    }

    /// Prepares a scene that needs no pre-pass.
    pub fn resolved(resolved: &Resolved, distances: bool) -> Self {
        let measured = Measured { resolved: resolved.clone(), probes: Vec::new(), warning: None };
        Self { measured: Some(measured), ..Self::new(resolved.scene(), Effort::STILL, distances) }
    }

    /// Begins the pre-pass, or after that the picture's program, unless it has been begun in this arithmetic.
    fn begin_program(&mut self, engine: &mut Engine, arithmetic: Arithmetic) {
        if self.arithmetic.replace(arithmetic) != Some(arithmetic) {
            self.pre_pass = None;
            self.program = None;
        }
        if let Some(Measured { resolved, .. }) = &self.measured {
            let purpose = Purpose { arithmetic, likely_limit: resolved.limit(), distances: self.distances };
            self.program.get_or_insert_with(|| ProgramBuilder::start(engine, resolved, purpose));
        } else if self.pre_pass.is_none() {
            self.pre_pass.insert(PrePass::new(&self.scene, self.effort, self.distances)).program(engine, arithmetic);
        }
    }

    /// Runs it as a job, to its end.
    pub async fn output(self, engine: &mut Engine, monitor: &dyn Monitor) -> Result<Prepared> {
        let mut prepared = Job::new(self).output(engine, monitor).await?;
        prepared.warnings.extend(engine.take_warnings());
        Ok(prepared)
    }

    /// The same, for a thread that may block.
    pub fn wait(self, engine: &mut Engine, monitor: &dyn Monitor) -> Result<Prepared> {
        pollster::block_on(self.output(engine, monitor))
    }
}

impl Task for Prepare {
    type Output = Prepared;

    fn advance(&mut self, engine: &mut Engine) -> Polled<Prepared> {
        // A texture that cannot be read is reported before any work.
        engine.textures.get(&self.scene.style)?;
        if self.scene.has_auto_transform() {
            let unskewed =
                self.unskewed.get_or_insert_with(|| engine.workers.compute(with_transform_settled, self.scene.clone()));
            self.scene = ready!(unskewed.poll())?;
        }
        if self.measured.is_none() && !PrePass::is_needed(&self.scene, self.effort) {
            let resolved = Resolved::new(self.scene.clone(), Vec::new())?;
            self.measured = Some(Measured { resolved, probes: Vec::new(), warning: None });
        }
        // The worker threads compute the reference while this one compiles and tests the kernels.
        let likely_arithmetic = self.router.likely_arithmetic(engine, &self.scene)?;
        self.begin_program(engine, likely_arithmetic);
        let route = ready!(self.router.poll(engine, &self.scene, self.measured.is_none()))?;
        self.begin_program(engine, route.arithmetic);
        if let Some(pre_pass) = &mut self.pre_pass {
            self.measured = Some(ready!(pre_pass.poll(engine, &route))?);
            self.pre_pass = None;
            self.begin_program(engine, route.arithmetic);
        }
        let (Some(measured), Some(builder)) = (&self.measured, &mut self.program) else { return Poll::Pending };
        let program = ready!(builder.poll(engine))?;
        let resolved = &measured.resolved;

        let mut warnings = Vec::from_iter(julia_interior_warning(&self.scene));
        warnings.extend(long_count_warning(resolved));
        warnings.extend(derived_warnings(&self.scene, &program));
        warnings.extend(route.warnings);
        warnings.extend(measured.warning.clone());
        Poll::Ready(Ok(Prepared {
            resolved: resolved.clone(),
            backend: route.backend,
            program,
            painter: engine.painter(resolved)?,
            probes: measured.probes.clone(),
            warnings,
        }))
    }

    fn restart(&mut self, leave_gpu_because: Option<&str>) {
        self.router = Router::new(leave_gpu_because);
        self.pre_pass = None;
        self.program = None;
    }

    fn progress(&self) -> Option<(Stage, f64)> {
        match (&self.program, &self.pre_pass) {
            (Some(program), _) => Some((Stage::Orbit, program.orbit_progress()?)),
            (None, pre_pass) => pre_pass.as_ref()?.progress(),
        }
    }
}
