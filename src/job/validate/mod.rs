//! Checks a picture: its samples against an independent oracle, and its colours against the shaders' Rust twins.

mod colours;
mod comparison;
mod formula_judge;
mod judge;
mod oracle;
mod ranges;
mod spread;
mod twins;

pub(crate) use comparison::{Bias, Comparison};
#[cfg(test)]
pub(crate) use oracle::{Ending, Exact, FormulaOracle};
pub(crate) use oracle::{Method, Oracle};
pub(crate) use ranges::Ranges;

use super::{Options, Picture, Prepared, Renderer};
use crate::backend::program::PROMISE_PIXELS;
use crate::monitor::{Monitor, Progress, Stage};
use crate::sample::Sample;
use crate::scene::Overlays;
use crate::shading::Painter;
use crate::{Backend, Result, Scene};
use comparison::Verdict;
use formula_judge::FormulaJudge;
use glam::{DVec2, UVec2, Vec3};
use judge::{Fault, Judge, Scope};
use oracle::{Answer, Costs};
use rayon::prelude::*;
use spread::spread;
use std::f64::consts::TAU;
use std::fmt;
use std::sync::Arc;
use twins::Twins;

/// The oracle's work on one picture's pixels, in steps of z² + c in f64.
pub(crate) const BUDGET: u64 = 1 << 32;
/// The oracle takes pixels in batches that double from the one size to the other.
const MIN_BATCH: usize = 16;
const MAX_BATCH: usize = 1 << 14;
/// Perturbation is checked against long numbers at up to this many pixels, within one part in
/// so many of the budget.
const MAX_SPOT_CHECKS: usize = 16;
const SPOT_CHECK_PARTS: u64 = 4;
/// Where probes go on the circle of 1/50 pixel, in eighths of a turn. Each is far from those before it.
const PROBE_EIGHTHS: [u8; 8] = [0, 2, 4, 6, 1, 5, 3, 7];
/// A picture passes only if one in this many of the checked pixels could be judged.
const JUDGED_ONE_IN: usize = 4;
/// If a sample of its pixels was checked, at least this many must have been judged.
const MIN_JUDGED: usize = 32;
/// Where too few can be judged one by one, that gets one part in this many of the budget, and so do their ranges.
const DENSE_VIEW_PARTS: u64 = 4;

/// Renders a scene's pixel centres, on the GPU unless `options` name another back end, and checks them.
pub(crate) fn validate(scene: &Scene, options: Options, monitor: &dyn Monitor) -> Result<(Picture, Validation)> {
    let mut scene = scene.clone();
    scene.samples = Some(1);
    scene.overlays = Overlays::default();
    if let Some(name) = scene.use_stand_in() {
        monitor.warn(&format!(
            "a colouring in WGSL has no twin to be held against, so its samples are checked as '{name}'"
        ));
    }
    let backend = if options.backend == Backend::Auto { Backend::Gpu } else { options.backend };
    let mut renderer = Renderer::new(Options { backend, raw: true, ..options })?;
    let picture = renderer.render(&scene, monitor)?;
    let validation = Validation::new(&mut renderer, &picture, BUDGET, monitor)?;
    Ok((picture, validation))
}

/// The centre of the pixel at `index` in reading order, in pixels from the middle with y pointing up.
pub(crate) fn position(size: UVec2, index: usize) -> DVec2 {
    let column = (index % size.x as usize) as f64;
    let row = (index / size.x as usize) as f64;
    DVec2::new(column + 0.5 - f64::from(size.x) / 2.0, f64::from(size.y) / 2.0 - row - 0.5)
}

/// Why a picture did not pass.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Failure {
    PixelsDiffer,
    CountsBiased(Bias),
    CountsOutOfRange,
    TooCloseToJudge,
    /// The oracle's budget did not reach enough pixels, or the ends of their orbits.
    TooSlowToJudge,
}

impl fmt::Display for Failure {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::PixelsDiffer => write!(formatter, "pixels differ"),
            Self::CountsBiased(Bias { offset, pixels }) => {
                write!(formatter, "the counts of {pixels} pixels are all off by {offset:+}")
            }
            Self::CountsOutOfRange => write!(formatter, "too many counts are unlike those within 1/50 pixel"),
            Self::TooCloseToJudge => write!(
                formatter,
                "too little could be judged, as most pixels are too close to the set; \
                 use a larger --size, or a view with more open space"
            ),
            Self::TooSlowToJudge => write!(
                formatter,
                "too little could be judged, as the orbits are too long to iterate step by step; \
                 use fewer --iterations, or a shallower view"
            ),
        }
    }
}

/// What checking a picture found.
pub(crate) struct Validation {
    pub comparison: Comparison,
    examiner: Box<dyn Examiner>,
    /// At how many pixels long numbers confirmed an oracle that uses perturbation.
    pub spot_checks: usize,
    /// Where too few pixels could be judged one by one, how their counts lie, and the oracle's method for
    /// that. With none, it was the `reference` back end.
    pub ranges: Option<(Ranges, Option<Method>)>,
    painter: Arc<Painter>,
    size: UVec2,
}

impl Validation {
    /// Checks a picture that `renderer` drew with raw data, one sample a pixel and no overlays.
    pub fn new(renderer: &mut Renderer, picture: &Picture, budget: u64, monitor: &dyn Monitor) -> Result<Self> {
        Self::of_sample(renderer, picture, budget, usize::MAX, monitor)
    }

    /// The same, where the oracle iterates no more than so many `pixels`.
    pub fn of_sample(
        renderer: &mut Renderer,
        picture: &Picture,
        budget: u64,
        pixels: usize,
        monitor: &dyn Monitor,
    ) -> Result<Self> {
        let scene = picture.scene();
        let Prepared { painter, program, .. } = renderer.prepare(scene, monitor)?;
        // The `reference` back end cannot be held against itself.
        let has_twins = scene.formula.is_multibrot() && picture.stats().backend != Backend::Reference;
        let twins = has_twins.then(|| Twins::new(scene, &program, budget)).flatten();
        let (examiner, spot_checks): (Box<dyn Examiner>, _) = if scene.formula.is_multibrot() {
            let (source, spot_checks) =
                choose_source(scene, twins.as_ref(), budget, Progress::new(monitor, Stage::Orbit))?;
            (Box::new(Multibrot { source, judge: Judge::new(scene, Scope::Everything) }), spot_checks)
        } else {
            (Box::new(FormulaJudge::new(scene, budget)), 0)
        };
        let progress = Progress::new(monitor, Stage::Picture);
        let (mut comparison, work) = compare_samples(picture, &*examiner, budget, pixels, progress)?;
        let ranges = match examiner.source().filter(|_| !has_judged_enough(&comparison, scene.size)) {
            Some(source) => {
                let pixel_work = work / comparison.checked().max(1) as u64;
                compare_ranges(picture, source, pixel_work, twins.as_ref(), budget, progress)?
            }
            None => None,
        };

        // These checks iterate nothing, so every pixel gets them.
        let fault_at = |(index, sample): (usize, &Sample)| {
            let pixel = UVec2::new(index as u32 % scene.size.x, index as u32 / scene.size.x);
            let colour = Vec3::from(picture.colour(pixel.x, pixel.y)) * 255.0;
            let fault = examiner.impossibility(sample).or_else(|| colours::fault(&painter, sample, colour))?;
            Some((index, fault))
        };
        let faults: Vec<_> = picture.centres().par_iter().enumerate().filter_map(fault_at).collect();
        for (index, fault) in faults {
            comparison.add_fault(index, fault);
        }
        Ok(Self { comparison, examiner, spot_checks, ranges, painter, size: scene.size })
    }

    /// How the oracle iterated, or `None` if the `reference` back end stood in for it.
    pub fn method(&self) -> Option<Method> {
        self.examiner.method()
    }

    /// The count at which the oracle gave an orbit up, if that is below the scene's limit.
    pub fn gives_up_at(&self) -> Option<u32> {
        self.examiner.gives_up_at()
    }

    /// Whether the budget reached only a sample of the pixels.
    pub fn is_sampled(&self) -> bool {
        self.comparison.checked() < self.size.element_product() as usize
    }

    /// Every reason why the picture does not pass.
    pub fn failures(&self) -> Vec<Failure> {
        let comparison = &self.comparison;
        let mut failures = Vec::new();
        if !comparison.differing().is_empty() {
            failures.push(Failure::PixelsDiffer);
        }
        failures.extend(comparison.bias().map(Failure::CountsBiased));
        let ranges = self.ranges.map(|(ranges, _)| ranges);
        if ranges.is_some_and(|ranges| ranges.are_missed()) {
            failures.push(Failure::CountsOutOfRange);
        }
        if !has_judged_enough(comparison, self.size) && !ranges.is_some_and(|ranges| ranges.can_judge()) {
            let is_too_close = is_mostly_too_close(comparison) && self.gives_up_at().is_none();
            failures.push(if is_too_close { Failure::TooCloseToJudge } else { Failure::TooSlowToJudge });
        }
        failures
    }

    /// The oracle's sample of any pixel, whether or not it was among those checked.
    pub fn expected_sample(&self, pixel: UVec2, monitor: &dyn Monitor) -> Result<Sample> {
        let centre = position(self.size, (pixel.y * self.size.x + pixel.x) as usize);
        self.examiner.expected(centre, Progress::new(monitor, Stage::Picture))
    }

    /// The Rust twin's colour for a sample, in sRGB from 0 to 255.
    pub fn expected_colour(&self, sample: &Sample) -> Vec3 {
        colours::expected_colour(&self.painter, sample)
    }
}

fn is_mostly_too_close(comparison: &Comparison) -> bool {
    comparison.judged() * JUDGED_ONE_IN < comparison.checked()
}

/// Whether enough pixels of a picture of this `size` were judged one by one.
fn has_judged_enough(comparison: &Comparison, size: UVec2) -> bool {
    let is_whole = comparison.checked() == size.element_product() as usize;
    !is_mostly_too_close(comparison) && (is_whole || comparison.judged() >= MIN_JUDGED)
}

/// The oracle and the spot checks that it passed, or else `twins` if it could not follow a typical orbit to its end.
fn choose_source(
    scene: &Scene,
    twins: Option<&Twins>,
    budget: u64,
    progress: Progress<'_>,
) -> Result<(Box<dyn Source>, usize)> {
    if let Some(twins) = twins
        && twins.typical_count(scene.size, progress)? > Costs::new(scene, Method::for_scene(scene), budget).max_steps
    {
        return Ok((Box::new(twins.clone()), 0));
    }
    let (oracle, spot_checks) = trusted_oracle(scene, budget, progress)?;
    Ok((Box::new(oracle), spot_checks))
}

/// Holds counts to their ranges, by `source` if the budget pays for enough of its pixels, or else by `twins`.
fn compare_ranges(
    picture: &Picture,
    source: &dyn Source,
    pixel_work: u64,
    twins: Option<&Twins>,
    budget: u64,
    progress: Progress<'_>,
) -> Result<Option<(Ranges, Option<Method>)>> {
    let affordable = (budget / DENSE_VIEW_PARTS / ranges::POINTS as u64 / pixel_work.max(1)) as usize;
    let (source, pixels): (&dyn Source, _) = match twins {
        _ if affordable >= ranges::MIN_PIXELS => (source, affordable.min(ranges::MAX_PIXELS)),
        Some(twins) if source.method().is_some() => (twins, ranges::MAX_PIXELS),
        _ => return Ok(None),
    };
    let ranges = Ranges::new(picture.centres(), picture.scene().size, source, pixels, progress)?;
    Ok(Some((ranges, source.method())))
}

/// The fastest oracle for a scene, and how many spot checks it passed. Perturbation is what is
/// being tested, so the oracle's own gives way to long numbers unless they confirm it.
fn trusted_oracle(scene: &Scene, budget: u64, progress: Progress<'_>) -> Result<(Oracle, usize)> {
    let fast = Oracle::new(scene, Method::for_scene(scene), budget, progress)?;
    if fast.method() != Method::Perturbation {
        return Ok((fast, 0));
    }
    let exact = Oracle::new(scene, Method::LongNumbers, u64::MAX, progress)?;
    let judge = Judge::new(scene, Scope::RawData);
    let mut got = Vec::new();
    let mut expected = Vec::new();
    let mut work = 0;
    for index in spread(scene.size).take(4 * MAX_SPOT_CHECKS) {
        let centre = position(scene.size, index);
        let answer = fast.sample(centre, progress)?;
        work += answer.work;
        if judge.can_judge(&answer.sample) {
            let exact_answer = exact.sample(centre, progress)?;
            work += exact_answer.work;
            got.push(answer.sample);
            expected.push(exact_answer.sample);
        }
        if got.len() == MAX_SPOT_CHECKS || !got.is_empty() && work > budget / SPOT_CHECK_PARTS {
            break;
        }
    }
    let comparison = Comparison::of_samples(scene, &got, &expected);
    if comparison.differing().is_empty() {
        return Ok((fast, comparison.judged()));
    }
    Ok((Oracle::new(scene, Method::LongNumbers, budget, progress)?, 0))
}

/// Judges pixels in an evenly spread order, until so many are done or the budget is spent. Also returns the work.
fn compare_samples(
    picture: &Picture,
    examiner: &dyn Examiner,
    budget: u64,
    pixels: usize,
    progress: Progress<'_>,
) -> Result<(Comparison, u64)> {
    let size = picture.scene().size;
    let centres = picture.centres();
    let mut comparison = Comparison::new(size, centres.len());
    let pixels = pixels.min(centres.len());
    let mut order = spread(size).take(pixels);
    let mut checked = 0;
    let mut work = 0;
    while checked < pixels && work < budget {
        // No batch is likely to take more than a fiftieth of the budget, so that progress moves.
        let affordable = budget / 50 * checked as u64 / work.max(1);
        let length = checked.min(affordable as usize).clamp(MIN_BATCH, MAX_BATCH);
        let batch: Vec<usize> = order.by_ref().take(length).collect();
        let check = |index: &usize| examiner.check(&centres[*index], position(size, *index), progress);
        let findings: Vec<Finding> = batch.par_iter().map(check).collect::<Result<_>>()?;
        for (index, finding) in batch.iter().zip(findings) {
            comparison.record(*index, &centres[*index], &finding.expected, finding.verdict);
            work += finding.work;
        }
        checked += batch.len();
        let done = (checked as f64 / pixels as f64).max(work as f64 / budget as f64);
        progress.report(done.min(1.0))?;
        if examiner.source().is_some() && is_mostly_too_close(&comparison) && work > budget / DENSE_VIEW_PARTS {
            break;
        }
    }
    Ok((comparison, work))
}

struct Finding {
    expected: Sample,
    verdict: Verdict,
    work: u64,
}

/// An oracle, with the rules that hold a picture to it. Positions are in pixels from the middle, with y pointing up.
trait Examiner: Send + Sync {
    fn method(&self) -> Option<Method>;
    /// Where its samples come from, if their counts are continuous, as [`Ranges`] needs.
    fn source(&self) -> Option<&dyn Source> {
        None
    }
    fn gives_up_at(&self) -> Option<u32>;
    fn expected(&self, position: DVec2, progress: Progress<'_>) -> Result<Sample>;
    /// What makes a sample one that no point has, which can be told however near the set it is.
    fn impossibility(&self, got: &Sample) -> Option<Fault>;
    fn check(&self, got: &Sample, centre: DVec2, progress: Progress<'_>) -> Result<Finding>;
}

/// Offsets of 1/50 pixel.
fn probe_circle() -> [DVec2; 8] {
    PROBE_EIGHTHS.map(|eighths| DVec2::from_angle(f64::from(eighths) * TAU / 8.0) * PROMISE_PIXELS)
}

/// What gives the expected samples of z^p + c.
trait Source: Send + Sync {
    /// `None` for the `reference` back end.
    fn method(&self) -> Option<Method>;
    fn gives_up_at(&self) -> Option<u32>;
    fn sample(&self, position: DVec2, progress: Progress<'_>) -> Result<Answer>;
}

impl Source for Oracle {
    fn method(&self) -> Option<Method> {
        Some(self.method())
    }

    fn gives_up_at(&self) -> Option<u32> {
        self.gives_up_at()
    }

    fn sample(&self, position: DVec2, progress: Progress<'_>) -> Result<Answer> {
        self.sample(position, progress)
    }
}

/// The samples and the rules for z^p + c.
struct Multibrot {
    source: Box<dyn Source>,
    judge: Judge,
}

impl Examiner for Multibrot {
    fn method(&self) -> Option<Method> {
        self.source.method()
    }

    fn source(&self) -> Option<&dyn Source> {
        Some(&*self.source)
    }

    fn gives_up_at(&self) -> Option<u32> {
        self.source.gives_up_at()
    }

    fn expected(&self, position: DVec2, progress: Progress<'_>) -> Result<Sample> {
        Ok(self.source.sample(position, progress)?.sample)
    }

    fn impossibility(&self, got: &Sample) -> Option<Fault> {
        self.judge.impossibility(got)
    }

    /// Probes only widen a tolerance, so they are iterated only while the pixel seems to differ.
    fn check(&self, got: &Sample, centre: DVec2, progress: Progress<'_>) -> Result<Finding> {
        let Self { source, judge } = self;
        let answer = source.sample(centre, progress)?;
        let expected = answer.sample;
        let mut finding = Finding { expected, verdict: Verdict::new(judge, got, &expected, &[]), work: answer.work };
        let mut probes = Vec::new();
        // An orbit trap can dip in a strip that the circle's probes all miss. Any point inside keeps the promise.
        for offset in judge.likely_offset(got, &expected).into_iter().chain(probe_circle()) {
            if !finding.verdict.differs() {
                break;
            }
            let answer = source.sample(centre + offset, progress)?;
            probes.push(answer.sample);
            finding.work += answer.work;
            finding.verdict = Verdict::new(judge, got, &expected, &probes);
        }
        Ok(finding)
    }
}
