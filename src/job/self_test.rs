//! Tests each family of kernels on the device before its first use. Shader compilers have broken df32
//! and reordered f32, with no error, so a few pixels are held against the reference back end.

use super::Engine;
use super::validate::Comparison;
use crate::backend::batch::{
    Batch, Blend, BuddhabrotBatch, Centres, Exposure, Extras, Finished, FrameBatch, Orbits, Sampling, TileBatch,
    Wanted, WantedPicture,
};
use crate::backend::program::{Arithmetic, Program};
use crate::backend::{Failure, Image, Pending, Polled, Raster, Tile, host};
use crate::monitor::Progress;
use crate::perturb::{MemoryBudget, Reference, Request};
use crate::scene::{Formula, Projection, Resolved};
use crate::{Backend, Result, Scene, Stage};
use glam::{DVec2, UVec2, Vec2};
use std::collections::HashMap;
use std::sync::Arc;
use std::task::{Poll, ready};

/// Of a test's 128 pixels, this many may lie on an edge and fall either way.
const MAX_STRAYS: usize = 2;
/// Two 8-bit levels cover dither, and the 1/256 of a texel to which samplers place their taps.
const MAX_LEVELS_APART: u8 = 2;

/// The kernels of a tile that one test covers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Kernels {
    /// Scheduling, iteration, colouring and dither.
    Iteration,
    Cycles,
    Projection(Projection),
    Transform,
    PrePass,
    Antialiasing,
}

/// The code that takes a step.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum StepKind {
    WholePower,
    RealPower,
    /// Derived from a formula, without or with elementary functions.
    Algebraic,
    Transcendental,
}

impl StepKind {
    pub fn of(formula: &Formula, arithmetic: Arithmetic) -> Self {
        match (arithmetic.is_derived_for(formula), formula.whole_power()) {
            (false, Some(_)) => Self::WholePower,
            (false, None) => Self::RealPower,
            (true, _) if formula.is_transcendental() => Self::Transcendental,
            (true, _) => Self::Algebraic,
        }
    }

    pub fn is_derived(self) -> bool {
        matches!(self, Self::Algebraic | Self::Transcendental)
    }

    /// The formula that is tested, and the words for it after an arithmetic's name.
    fn example(self) -> (&'static str, &'static str) {
        match self {
            Self::WholePower => ("z^2 + c", ""),
            Self::RealPower => ("z^2.5 + c", " with real powers"),
            Self::Algebraic => ("celtic", " with derived formulas"),
            Self::Transcendental => ("conj(z)^2.5 + c", " with elementary functions"),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Family {
    Tile { kernels: Kernels, arithmetic: Arithmetic, step: StepKind },
    Frames,
    Buddhabrot,
}

impl Family {
    /// Every family, but only one arithmetic of those that hardly depend on it.
    pub fn all() -> Vec<Self> {
        use Arithmetic::{Df32, F32, Perturbation};
        let tile = |kernels, arithmetic, step| Self::Tile { kernels, arithmetic, step };
        let mut all =
            Vec::from([F32, Df32].map(|arithmetic| tile(Kernels::Iteration, arithmetic, StepKind::RealPower)));
        for arithmetic in [F32, Df32, Perturbation] {
            all.extend(
                [Kernels::Iteration, Kernels::Cycles].map(|kernels| tile(kernels, arithmetic, StepKind::WholePower)),
            );
            all.extend(
                [StepKind::Algebraic, StepKind::Transcendental].map(|step| tile(Kernels::Iteration, arithmetic, step)),
            );
        }
        all.push(tile(Kernels::Cycles, F32, StepKind::Algebraic));
        let projections = Projection::ALL[1..].iter().map(|projection| Kernels::Projection(*projection));
        all.extend(
            projections
                .chain([Kernels::Transform, Kernels::PrePass, Kernels::Antialiasing])
                .map(|kernels| tile(kernels, F32, StepKind::WholePower)),
        );
        all.extend([Self::Frames, Self::Buddhabrot]);
        all
    }

    pub fn is_df32(self) -> bool {
        matches!(self, Self::Tile { arithmetic: Arithmetic::Df32, .. })
    }

    pub fn name(self) -> String {
        match self {
            Self::Tile { kernels, arithmetic, step } => {
                let arithmetic = format!("{}{}", arithmetic.name(), step.example().1);
                match kernels {
                    Kernels::Iteration => arithmetic,
                    Kernels::Cycles => format!("the search for cycles in {arithmetic}"),
                    Kernels::Projection(projection) => format!("the {} projection in {arithmetic}", projection.name()),
                    Kernels::Transform => format!("the transform in {arithmetic}"),
                    Kernels::PrePass => format!("the pre-pass in {arithmetic}"),
                    Kernels::Antialiasing => format!("anti-aliasing in {arithmetic}"),
                }
            }
            Self::Frames => "the assembly of frames".to_owned(),
            Self::Buddhabrot => "the Buddhabrot".to_owned(),
        }
    }

    pub(super) fn complaint(self, device: &str) -> String {
        format!("{} fails its self-test on {device} (see `mandelscope doctor`)", self.name())
    }
}

/// Says whether a batch's results are right.
type Judge = Box<dyn FnOnce(Finished) -> Result<bool> + Send + Sync>;

enum Status {
    Running { batch: Pending<Finished>, judge: Judge, generation: u64 },
    Passed(bool),
}

#[derive(Default)]
pub(super) struct SelfTests(HashMap<Family, Status>);

fn silent() -> Progress<'static> {
    Progress::new(&(), Stage::Picture)
}

fn on_reference(batch: impl Into<Batch>) -> Result<Finished> {
    host::run(Backend::Reference, &Default::default(), &batch.into(), silent())
}

/// A view that the arithmetic only just resolves, or for the other kernels one with some of everything.
fn test_scene(kernels: Kernels, arithmetic: Arithmetic, step: StepKind) -> Result<Resolved> {
    let zoom = if arithmetic == Arithmetic::Perturbation { "1e40" } else { "1e10" };
    let view: &[(&str, &str)] = match (kernels, arithmetic, step) {
        (Kernels::Iteration, Arithmetic::Perturbation, StepKind::WholePower) => {
            &[("re", "0"), ("im", "1"), ("zoom", "1e40")]
        }
        (Kernels::Iteration, Arithmetic::Df32, StepKind::WholePower) => &[("re", "0"), ("im", "1"), ("zoom", "1e11")],
        (Kernels::Iteration, Arithmetic::Perturbation | Arithmetic::Df32, StepKind::Algebraic) => {
            &[("re", "-2"), ("im", "0"), ("zoom", zoom)]
        }
        (Kernels::Iteration, Arithmetic::Perturbation | Arithmetic::Df32, _) => {
            &[("julia", "0,0"), ("re", "0.6"), ("im", "0.8"), ("zoom", zoom)]
        }
        _ => &[("re", "-0.55"), ("im", "0.45"), ("zoom", "3")],
    };
    let common = [("size", "16x8"), ("count-origin", "0"), ("count-scale", "20"), ("count-turns", "0.3")];
    let mut scene = Scene::default().with("formula", step.example().0)?;
    for (key, value) in common.iter().chain(view) {
        scene.set(key, value)?;
    }
    match kernels {
        Kernels::Cycles => scene.set("interior", "period")?,
        Kernels::Projection(projection) => scene.projection = projection,
        Kernels::Transform => scene.set("transform", "1,0.25,0.5,-0.75")?,
        Kernels::Iteration | Kernels::PrePass | Kernels::Antialiasing => {}
    }
    Ok(Resolved::provisional(&scene, 200))
}

fn test_program(resolved: &Resolved, arithmetic: Arithmetic, memory: MemoryBudget) -> Result<Program> {
    let program = Program::new(resolved, arithmetic, true);
    let Some(request) = program.request(resolved, memory) else {
        return Ok(program);
    };
    // The series of a closer view takes the middle pixels, and leaves the others to BLA steps.
    let view = if program.knows_components() { request.view.zoomed(DVec2::ZERO, 1.0) } else { request.view.clone() };
    let reference = Reference::compute(Request { view, ..request.clone() }, silent())?;
    Ok(program.with_reference(&request, Arc::new(reference)))
}

/// How many pixels of the first pictures differ by over `levels`.
fn pixels_apart(got: &Finished, expected: &Finished, levels: u8) -> usize {
    let pairs = std::iter::zip(got.pictures[0].chunks(4), expected.pictures[0].chunks(4));
    pairs
        .filter(|(got, expected)| {
            std::iter::zip(*got, *expected).any(|(got, expected)| got.abs_diff(*expected) > levels)
        })
        .count()
}

fn tile_test(engine: &mut Engine, kernels: Kernels, arithmetic: Arithmetic, step: StepKind) -> Result<(Batch, Judge)> {
    let resolved = test_scene(kernels, arithmetic, step)?;
    let painter = engine.painter(&resolved)?;
    let program = test_program(&resolved, arithmetic, engine.orbit_memory)?;
    let exact = match arithmetic {
        Arithmetic::Perturbation => program.clone(),
        _ => Program { arithmetic: Arithmetic::F64, ..program.clone() },
    };
    let mut tile = Tile::whole(Raster::of_view(resolved.scene().size));
    tile.apron = u32::from(kernels == Kernels::Antialiasing);
    let wanted = Wanted { raw: Some(0..tile.cell_count()), ..Wanted::default() };
    let mut batch = TileBatch::new(Arc::new(program), tile, wanted);
    if kernels == Kernels::PrePass {
        // At this limit most samples are undecided, and the test's own limit decides them.
        let brief = TileBatch { program: Arc::new(Program { limit: 5, ..exact.clone() }), ..batch.clone() };
        batch.centres = Centres::Retried { earlier: on_reference(brief)?.raw.into(), at_most: 30 };
        batch.wanted.summary = true;
        batch.wanted.probes = true;
    } else {
        batch.wanted.pictures.push(WantedPicture::new(painter.clone()));
    }
    if kernels == Kernels::Antialiasing {
        batch.extras = Extras::New(Sampling::Adaptive { divisor: 1 }, painter);
    }

    let twin = TileBatch { program: Arc::new(exact), ..batch.clone() };
    let judge = move |got: Finished| {
        // What is made of the samples is held against what the twins make of the device's own.
        let derived = on_reference(TileBatch { centres: Centres::Kept(got.raw.clone().into()), ..twin.clone() })?;
        if kernels == Kernels::Antialiasing {
            // One extra sample that falls the other way moves its pixel by a few levels.
            return Ok(pixels_apart(&got, &derived, 8 * MAX_LEVELS_APART) <= MAX_STRAYS);
        }
        let is_derived_rightly = match kernels {
            Kernels::PrePass => got.counts == derived.counts && got.summary == derived.summary,
            _ => pixels_apart(&got, &derived, MAX_LEVELS_APART) <= MAX_STRAYS,
        };
        let expected = on_reference(twin)?.raw;
        let wrong_periods = std::iter::zip(&got.raw, &expected).filter(|(got, expected)| got.index != expected.index);
        let wrong =
            Comparison::of_samples(resolved.scene(), &got.raw, &expected).differing().len() + wrong_periods.count();
        Ok(is_derived_rightly && wrong <= MAX_STRAYS)
    };
    Ok((batch.into(), Box::new(judge)))
}

fn frame_test() -> (Batch, Judge) {
    let size = UVec2::splat(32);
    let pattern = |salt: u32| {
        let bytes = (0..4 * size.element_product()).map(|index| (60 + (index * salt) % 127) as u8);
        Image::Host { size, bytes: Arc::new(bytes.collect()) }
    };
    let blend = Blend {
        outer_corner: Vec2::new(5.3, 4.1),
        outer_step: Vec2::new(1.2, 0.2),
        outer_row_step: Vec2::new(-0.1, 1.1),
        inner_corner: Vec2::new(-4.4, 1.7),
        inner_step: Vec2::new(2.4, 0.4),
        inner_row_step: Vec2::new(-0.2, 2.2),
        inner_size: size.as_vec2(),
        inner_reach: Vec2::splat(0.3),
        size: UVec2::new(16, 8),
        feather: 6.0,
        along: 0.6,
        ..Blend::default()
    };
    let batch = Batch::Frame(Box::new(FrameBatch { blend, images: [3, 5, 7].map(pattern) }));
    let twin = batch.clone();
    (batch, Box::new(move |got| Ok(pixels_apart(&got, &on_reference(twin)?, MAX_LEVELS_APART) == 0)))
}

fn buddhabrot_test() -> (Batch, Judge) {
    let exposure = Exposure {
        pixels_per_re: Vec2::X * 3.0,
        pixels_per_im: Vec2::Y * 3.0,
        size: UVec2::new(16, 8),
        limits: [3, 5, 8],
        radius: 3.0,
        power: 2.0,
        rounds: 1,
        ..Exposure::default()
    };
    let weight_of_one = 1 << 24;
    let slots = (0..BuddhabrotBatch::CELLS_ACROSS.pow(2)).map(|cell| cell | weight_of_one).collect();
    let orbits = Orbits { whole_power: Some(2), julia: false, anti: false };
    let batch = Batch::Buddhabrot(BuddhabrotBatch { orbits, exposure, slots: Arc::new(slots) });
    let twin = batch.clone();
    let judge = move |got: Finished| {
        let expected = on_reference(twin)?.density;
        let misplaced: u64 =
            std::iter::zip(&got.density, &expected).map(|(got, expected)| got.abs_diff(*expected)).sum();
        // Rounding moves a few points to the next pixel.
        Ok(100 * misplaced < expected.iter().sum())
    };
    (batch, Box::new(judge))
}

impl Engine {
    fn start_self_test(&mut self, family: Family) -> std::result::Result<Status, Failure> {
        let (batch, judge) = match family {
            Family::Tile { kernels, arithmetic, step } => tile_test(self, kernels, arithmetic, step)?,
            Family::Frames => frame_test(),
            Family::Buddhabrot => buddhabrot_test(),
        };
        Ok(Status::Running { batch: self.submit(Backend::Gpu, batch)?, judge, generation: self.generation })
    }

    /// Whether a family passes on the GPU. Its test runs once, and starts with the first call.
    pub(crate) fn passes_self_test(&mut self, family: Family) -> Polled<bool> {
        let status = match self.self_tests.0.remove(&family) {
            Some(Status::Running { generation, .. }) if generation != self.generation => {
                self.start_self_test(family)?
            }
            Some(status) => status,
            None => self.start_self_test(family)?,
        };
        let passed = match status {
            Status::Running { ref batch, .. } if !batch.is_ready() => {
                self.self_tests.0.insert(family, status);
                return Poll::Pending;
            }
            Status::Running { mut batch, judge, .. } => {
                let finished = ready!(batch.poll())?;
                // Its time is part of getting the shaders ready, and its samples are no picture's.
                self.stats.shaders += finished.usage.shaders + finished.usage.iterate + finished.usage.colour;
                judge(finished)?
            }
            Status::Passed(passed) => passed,
        };
        self.self_tests.0.insert(family, Status::Passed(passed));
        Poll::Ready(Ok(passed))
    }

    /// The first of `families` that fails. They are tested side by side.
    pub(super) fn first_broken(&mut self, families: &[Family]) -> Polled<Option<Family>> {
        let mut verdicts = Vec::new();
        for family in families {
            verdicts.push(self.passes_self_test(*family)?);
        }
        for (family, verdict) in families.iter().zip(verdicts) {
            if !ready!(verdict) {
                return Poll::Ready(Ok(Some(*family)));
            }
        }
        Poll::Ready(Ok(None))
    }

    /// Fails as the GPU does at work that it cannot do, unless a family passes.
    pub(super) fn require_self_test(&mut self, family: Family) -> Polled<()> {
        if ready!(self.passes_self_test(family))? {
            return Poll::Ready(Ok(()));
        }
        let complaint = family.complaint(&self.adapter_name(Backend::Gpu));
        Poll::Ready(Err(Failure::Unable(crate::Error::Gpu(complaint))))
    }
}

/// The task that runs one family's test.
impl super::Task for Family {
    type Output = bool;

    fn advance(&mut self, engine: &mut Engine) -> Polled<bool> {
        engine.passes_self_test(*self)
    }

    fn restart(&mut self, _: Option<&str>) {}

    fn progress(&self) -> Option<(Stage, f64)> {
        None
    }
}
