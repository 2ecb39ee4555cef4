//! Chooses the back end and the arithmetic for a scene, going round kernels that fail their self-test.

use super::Engine;
use super::self_test::{Family, Kernels, StepKind};
use crate::backend::gpu::is_software;
use crate::backend::program::{Arithmetic, Choice};
use crate::backend::{Failure, Polled, cpu};
use crate::scene::Projection;
use crate::{Backend, Error, Precision, Result, Scene};
use glam::DMat2;
use std::task::{Poll, ready};

#[derive(Clone)]
pub(super) struct Route {
    pub backend: Backend,
    pub arithmetic: Arithmetic,
    /// What the user should know.
    pub warnings: Vec<String>,
}

/// The search for a scene's route.
#[derive(Default)]
pub(super) struct Router {
    leave_gpu_because: Option<String>,
    /// The arithmetic on trial on the GPU, once it is known that the GPU is wanted.
    candidate: Option<Choice>,
    /// The arithmetics that have failed a self-test.
    rejected: Vec<Arithmetic>,
    /// The first family that failed, which the warning names.
    first_broken: Option<Family>,
    route: Option<Route>,
}

pub(super) fn cpu_warning(reason: &str) -> String {
    format!("rendering on the CPU: {reason}")
}

fn on_host(engine: &Engine, scene: &Scene) -> Result<Route> {
    let backend = engine.host_backend();
    let is_f64_only = backend == Backend::Reference || !scene.formula.is_multibrot();
    let direct: &[Arithmetic] = if is_f64_only { &[Arithmetic::F64] } else { &[Arithmetic::F32, Arithmetic::F64] };
    let choice = Choice::new(scene, engine.precision, direct)?;
    Ok(Route { backend, arithmetic: choice.arithmetic, warnings: Vec::from_iter(choice.warning) })
}

/// The families of kernels that a scene runs.
fn families(scene: &Scene, arithmetic: Arithmetic, has_pre_pass: bool) -> Vec<Family> {
    let needed = [
        (Kernels::Iteration, true),
        (Kernels::Cycles, scene.interior().pass.is_some()),
        (Kernels::Projection(scene.projection), scene.projection != Projection::Flat),
        (Kernels::Transform, scene.view().transform != DMat2::IDENTITY),
        (Kernels::PrePass, has_pre_pass),
        (Kernels::Antialiasing, scene.samples != Some(1)),
    ];
    let step = StepKind::of(&scene.formula, arithmetic);
    let family = |(kernels, _)| match kernels {
        Kernels::Iteration | Kernels::Cycles => Family::Tile { kernels, arithmetic, step },
        // A derived formula shares the other kernels, whose quickest test is in f32.
        _ if step.is_derived() => Family::Tile { kernels, arithmetic: Arithmetic::F32, step: StepKind::WholePower },
        _ => Family::Tile { kernels, arithmetic, step },
    };
    let mut families = Vec::from_iter(needed.into_iter().filter(|(_, is_needed)| *is_needed).map(family));
    if step.is_derived() && arithmetic == Arithmetic::Perturbation {
        // Only the reference will tell whether it needs df32.
        families.push(Family::Tile {
            kernels: Kernels::Iteration,
            arithmetic: Arithmetic::Df32,
            step: StepKind::WholePower,
        });
    }
    families
}

impl Router {
    pub fn new(leave_gpu_because: Option<&str>) -> Self {
        Self { leave_gpu_because: leave_gpu_because.map(str::to_owned), ..Self::default() }
    }

    /// The route's arithmetic, unless that fails a self-test.
    pub fn likely_arithmetic(
        &mut self,
        engine: &mut Engine,
        scene: &Scene,
    ) -> std::result::Result<Arithmetic, Failure> {
        if self.route.is_none() && self.candidate.is_none() {
            self.route = self.instead_of_gpu(engine, scene)?;
        }
        Ok(match &self.route {
            Some(route) => route.arithmetic,
            None => self.on_trial(engine, scene)?.arithmetic,
        })
    }

    pub fn poll(&mut self, engine: &mut Engine, scene: &Scene, has_pre_pass: bool) -> Polled<Route> {
        self.likely_arithmetic(engine, scene)?;
        let route = match self.route.take() {
            Some(route) => route,
            None => ready!(self.search(engine, scene, has_pre_pass))?,
        };
        Poll::Ready(Ok(self.route.insert(route).clone()))
    }

    fn on_trial(&mut self, engine: &Engine, scene: &Scene) -> Result<Choice> {
        let choice = match self.candidate.take() {
            Some(choice) => choice,
            None => Choice::new(scene, engine.precision, &[Arithmetic::F32, Arithmetic::Df32])?,
        };
        Ok(self.candidate.insert(choice).clone())
    }

    /// The route, if the scene is not for the GPU.
    fn instead_of_gpu(&self, engine: &mut Engine, scene: &Scene) -> std::result::Result<Option<Route>, Failure> {
        if let Some(reason) = &self.leave_gpu_because {
            let mut route = on_host(engine, scene)?;
            route.warnings.insert(0, cpu_warning(reason));
            return Ok(Some(route));
        }
        let Some(gpu) = engine.gpu()? else { return Ok(Some(on_host(engine, scene)?)) };
        if !is_software(&gpu.device.context.adapter) || engine.requested == Backend::Gpu {
            return Ok(None);
        }
        // A software adapter only wins where the native path has no SIMD.
        Ok(Some(on_host(engine, scene)?)
            .filter(|route| !scene.formula.is_multibrot() || cpu::is_fast_in(route.arithmetic)))
    }

    /// Another arithmetic that keeps the accuracy promise, if one is left.
    fn alternative(&self, scene: &Scene) -> Option<Choice> {
        let forced = [Precision::F32, Precision::Perturbation, Precision::Df32];
        let mut choices = forced.into_iter().filter_map(|precision| Choice::new(scene, precision, &[]).ok());
        choices.find(|choice| choice.warning.is_none() && !self.rejected.contains(&choice.arithmetic))
    }

    fn search(&mut self, engine: &mut Engine, scene: &Scene, has_pre_pass: bool) -> Polled<Route> {
        loop {
            let Choice { arithmetic, warning } = self.on_trial(engine, scene)?;
            let broken = ready!(engine.first_broken(&families(scene, arithmetic, has_pre_pass)))?;
            let mut route = Route { backend: Backend::Gpu, arithmetic, warnings: Vec::from_iter(warning) };
            let device = engine.adapter_name(Backend::Gpu);
            let complaint = |family: Family| family.complaint(&device);
            let Some(broken) = broken else {
                let detour = |family| format!("{}, so {} is used instead", complaint(family), arithmetic.name());
                route.warnings.extend(self.first_broken.map(detour));
                return Poll::Ready(Ok(route));
            };
            if engine.precision != Precision::Auto {
                route.warnings.push(format!("{}, so the picture is not exact", complaint(broken)));
                return Poll::Ready(Ok(route));
            }
            self.rejected.push(arithmetic);
            let first_broken = *self.first_broken.get_or_insert(broken);
            self.candidate = self.alternative(scene);
            if self.candidate.is_none() {
                return Poll::Ready(Err(Failure::Unable(Error::Gpu(complaint(first_broken)))));
            }
        }
    }
}
