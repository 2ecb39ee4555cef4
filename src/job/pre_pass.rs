//! A coarse look at the whole view, which settles the iteration limit and the colouring's scales.
//! It depends on the picture's shape but not on its size or tiles. Its samples stay with the back
//! end; only counts and quantiles come back.

use super::Engine;
use super::limit_search::{FEW_SAMPLES, FIRST_LIMIT, LimitSearch, Trial};
use super::references::{LIKELY_LIMIT, ProgramBuilder, Purpose};
use super::route::Route;
use crate::backend::batch::{Centres, Finished, Summary, TileBatch, Wanted};
use crate::backend::program::{Arithmetic, Program};
use crate::backend::{Pending, Polled, Raster, Stored, Tile};
use crate::sample::Sample;
use crate::scene::{AutoRules, Resolved, Style};
use crate::shading::{Needs, QUANTILES, Statistic};
use crate::{Result, Scene, Stage};
use glam::{UVec2, Vec2};
use std::sync::Arc;
use std::task::{Poll, ready};

/// In pixels. An outline that would be thinner than the first fades out, down to where distance estimates end.
const DENSE_OUTLINE: f64 = 0.1;
const MIN_OUTLINE: f64 = 1e-18;

/// How hard a pre-pass looks.
#[derive(Clone, Copy)]
pub(crate) struct Effort {
    pub(super) samples: f32,
    pub(super) first_limit: u64,
    /// Raising the limit is not worth it if it changes less than this share of the samples.
    pub(super) negligible_share: f64,
    /// An undecided area above this share may be a slow exterior that escapes all at once.
    pub(super) suspect_share: f64,
    /// Whether it looks even if nothing is on `auto`, to warn of too low a limit or to read probes back.
    always_looks: bool,
    /// Whether some samples are read back.
    keeps_probes: bool,
    /// Whether the resolved scene must give the same histogram when it is rendered again. A histogram
    /// is not stored, and the search for a limit sees counts beyond the one that it chooses.
    repeatable_histogram: bool,
}

impl Effort {
    pub const STILL: Self = Self {
        samples: 8192.0,
        first_limit: FIRST_LIMIT,
        negligible_share: 5e-4,
        suspect_share: 0.02,
        always_looks: true,
        keeps_probes: false,
        repeatable_histogram: true,
    };
    /// For an animation's keyframes, which match their stills, and for the views between them.
    pub const KEYFRAME: Self = Self { keeps_probes: true, repeatable_histogram: false, ..Self::STILL };
    pub const BETWEEN_KEYFRAMES: Self =
        Self { samples: 2048.0, negligible_share: 2e-3, suspect_share: 0.05, ..Self::KEYFRAME };

    /// Enough for one frame of a moving view. An automatic limit is at least `min_limit`.
    pub fn preview(min_limit: u64) -> Self {
        Self {
            samples: 640.0,
            first_limit: min_limit.max(FIRST_LIMIT),
            negligible_share: 1e-2,
            suspect_share: 0.3,
            always_looks: false,
            keeps_probes: false,
            repeatable_histogram: false,
        }
    }
}

/// What a pre-pass found.
pub(super) struct Measured {
    pub resolved: Resolved,
    pub probes: Vec<Sample>,
    pub warning: Option<String>,
}

/// The steps in order. With a given limit, it begins at `Sample`.
enum Step {
    StartSearch(LimitSearch),
    Search(LimitSearch, Trial),
    /// Takes the quantiles of the samples that the search left.
    Summarise(LimitSearch),
    /// Samples at a known limit, and takes the quantiles.
    Sample,
    /// The same again, for what depends on the values that were just settled.
    Resample,
}

pub(super) struct PrePass {
    asked: Scene,
    /// It gains its values as they are found.
    scene: Scene,
    effort: Effort,
    distances: bool,
    tile: Tile,
    /// `None` until the reference is computed, whose length says where the search for a limit should start.
    step: Option<Step>,
    /// The limit for the step.
    limit: u64,
    program: Option<ProgramBuilder>,
    batch: Option<Pending<Finished>>,
    samples: Option<Stored<Sample>>,
    smooth_counts: Vec<f64>,
    warning: Option<String>,
}

fn raster(size: UVec2, samples: f32) -> Raster {
    let extent = size.as_vec2();
    let cells = (extent * (samples / extent.element_product()).sqrt()).min(Vec2::splat(samples));
    // An even number of rows keeps off the real axis, which is not typical of anything.
    Raster::covering(extent, ((cells / 2.0).ceil() * 2.0).as_uvec2())
}

fn lacks_histogram(style: &Style) -> bool {
    style.colouring.reads_histogram() && style.histogram.is_none()
}

fn has_anything_to_find(scene: &Scene) -> bool {
    scene.keys_on_auto().next().is_some() || lacks_histogram(&scene.style)
}

/// Three significant digits, which read well in a scene file.
fn rounded(value: f64) -> f64 {
    format!("{value:.2e}").parse().unwrap_or(value)
}

/// The outline's width for a view whose samples lie typically this far from the set, in pixels.
fn outline_for(distance: f64, rules: AutoRules) -> f64 {
    let width = (0.4 * distance).min(0.45);
    match rules {
        AutoRules::First => width.max(1e-3),
        // Where the set crosses every pixel, an outline is only dark noise, and it swallows a minibrot's edge.
        AutoRules::Current => (width * (width / DENSE_OUTLINE).min(1.0).powi(2)).max(MIN_OUTLINE),
    }
}

/// Settles the parameters that follow from counts and distances.
fn settle_scales(style: &mut Style, summary: &Summary, rules: AutoRules) {
    let counts = &summary.smooth_counts;
    style.settle("count-origin", counts[0].floor().max(0.0));
    let origin = style.value("count-origin").unwrap_or_default();
    let scale = rounded((counts[QUANTILES / 2] - origin).max(0.5));
    style.settle("count-scale", scale);
    // All but the highest hundredth of the counts fit into most of one turn.
    let top_level = (counts[QUANTILES * 99 / 100] - origin).max(0.0) / style.value("count-scale").unwrap_or(scale);
    // A ramp that reached the few highest counts would leave most of the view at its dark end.
    let min_turns = if style.colouring.is_ramp && rules == AutoRules::Current { 0.4 } else { 0.21 };
    style.settle("count-turns", rounded((0.85 / (1.0 + top_level).log2()).clamp(min_turns, 0.45)));
    style.settle("outline", rounded(outline_for(summary.distances[QUANTILES * 2 / 5], rules)));
    style.settle("atom-from", (origin + scale).ceil().clamp(4.0, 4e9));
    // Deep down all orbits start alike, and only their ends tell them apart.
    let forgets_nothing = style.colouring.needs == Needs::Statistic(Statistic::MisiurewiczDomain) && origin < 64.0;
    style.settle("memory", if forgets_nothing { 0.0 } else { rounded((2.0 * scale).clamp(24.0, 1e4)) });
}

fn settle_statistic(style: &mut Style, values: &[f64]) {
    let spread = 0.5 * (values[QUANTILES * 15 / 16] - values[QUANTILES / 16]);
    style.settle("statistic-centre", (values[QUANTILES / 2] * 1e7).round() / 1e7);
    style.settle("statistic-spread", rounded(spread.max(1e-5)));
}

impl PrePass {
    pub fn is_needed(scene: &Scene, effort: Effort) -> bool {
        effort.always_looks || has_anything_to_find(scene)
    }

    pub fn new(scene: &Scene, effort: Effort, distances: bool) -> Self {
        Self {
            asked: scene.clone(),
            scene: scene.clone(),
            effort,
            distances,
            tile: Tile::whole(raster(scene.size, effort.samples)),
            step: scene.iterations.map(|_| Step::Sample),
            limit: scene.iterations.unwrap_or(FIRST_LIMIT),
            program: None,
            batch: None,
            samples: None,
            smooth_counts: Vec::new(),
            warning: None,
        }
    }

    pub fn poll(&mut self, engine: &mut Engine, route: &Route) -> Polled<Measured> {
        loop {
            let program = ready!(self.program(engine, route.arithmetic).poll(engine))?;
            if self.step.is_none() {
                let search = LimitSearch::new(&self.asked, self.effort, self.tile.cell_count(), &program);
                self.limit = search.limit;
                self.step = Some(Step::StartSearch(search));
                self.program = None;
                continue;
            }
            let batch = match &mut self.batch {
                Some(batch) => batch,
                None => self.batch.insert(engine.submit(route.backend, self.batch_of(program.clone()))?),
            };
            let finished = ready!(engine.collect(batch))?;
            self.batch = None;
            self.program = None;
            if let Some(step) = self.step.replace(Step::Resample)
                && let Some(measured) = self.finish_step(step, finished, &program)?
            {
                return Poll::Ready(Ok(measured));
            }
        }
    }

    pub fn progress(&self) -> Option<(Stage, f64)> {
        match &self.batch {
            Some(batch) => Some((Stage::Survey, batch.share_done())),
            None => Some((Stage::Orbit, self.program.as_ref()?.orbit_progress()?)),
        }
    }

    /// The program of the step, whose reference is begun by the first call.
    pub fn program(&mut self, engine: &mut Engine, arithmetic: Arithmetic) -> &mut ProgramBuilder {
        let start = || {
            let mut exterior_only = self.scene.clone();
            exterior_only.style.forget_interior();
            let purpose = Purpose {
                arithmetic,
                likely_limit: self.scene.iterations.unwrap_or(LIKELY_LIMIT),
                // The search for a limit needs distances, to discount escapes that lie too near the set to show.
                distances: self.distances || self.scene.iterations.is_none(),
            };
            ProgramBuilder::start(engine, &Resolved::provisional(&exterior_only, self.limit), purpose)
        };
        self.program.get_or_insert_with(start)
    }

    fn batch_of(&self, program: Arc<Program>) -> TileBatch {
        let is_searching = matches!(self.step, Some(Step::StartSearch(_) | Step::Search(..)));
        let wanted =
            Wanted { counts: true, summary: !is_searching, probes: self.effort.keeps_probes, ..Wanted::default() };
        let centres = match (&self.step, self.samples.clone()) {
            (Some(Step::Search(search, trial)), Some(earlier)) => {
                let most = if *trial == Trial::Few { FEW_SAMPLES } else { u32::MAX };
                Centres::Retried { earlier, at_most: search.counts.undecided.min(most) }
            }
            (Some(Step::Summarise(_)), Some(samples)) => Centres::Kept(samples),
            _ => Centres::New,
        };
        TileBatch { centres, ..TileBatch::new(program, self.tile, wanted) }
    }

    /// Takes a batch's results, and moves to the next step if there is one.
    fn finish_step(&mut self, step: Step, finished: Finished, program: &Program) -> Result<Option<Measured>> {
        let Finished { counts, centres, summary, .. } = finished;
        match step {
            Step::Search(mut search, Trial::Few) => {
                if search.record_few(counts) {
                    self.step = Some(Step::Search(search, Trial::AllUndecided));
                } else {
                    self.continue_search(search, program);
                }
            }
            Step::StartSearch(mut search) | Step::Search(mut search, Trial::AllUndecided) => {
                self.samples = centres;
                search.record(counts);
                self.continue_search(search, program);
            }
            step @ (Step::Summarise(_) | Step::Sample) => {
                let mut is_inconclusive = counts.undecided as usize == self.tile.cell_count();
                let tried = self.limit;
                if let Step::Summarise(search) = step {
                    is_inconclusive = search.is_inconclusive();
                    self.limit = search.choose(&summary.smooth_counts, program);
                    // In a folded set some orbits escape beyond any limit, which is not worth a warning.
                    self.warning = (search.left_escapes && program.derived.is_none()).then(|| {
                        let limit = self.limit;
                        format!("orbits here are slow, so auto stops at {limit}; a higher --iterations may show a little more")
                    });
                }
                if is_inconclusive {
                    let percent = 100 * counts.undecided as usize / self.tile.cell_count();
                    self.warning = Some(format!(
                        "{percent}% of the view neither escapes nor settles in {tried} iterations; \
                         a higher --iterations may show more"
                    ));
                }
                if !self.settle(&summary) {
                    return self.conclude(summary).map(Some);
                }
            }
            Step::Resample => {
                settle_statistic(&mut self.scene.style, &summary.statistics);
                if lacks_histogram(&self.scene.style) {
                    self.smooth_counts.clone_from(&summary.smooth_counts);
                }
                return self.conclude(summary).map(Some);
            }
        }
        Ok(None)
    }

    fn continue_search(&mut self, mut search: LimitSearch, program: &Program) {
        match search.rise(program) {
            Some(trial) => {
                self.limit = search.limit;
                self.step = Some(Step::Search(search, trial));
            }
            None => {
                self.step = Some(Step::Summarise(search));
            }
        }
    }

    /// Settles the limit and the scales. Returns whether the view must be sampled again with them.
    fn settle(&mut self, summary: &Summary) -> bool {
        let searched = self.scene.iterations.replace(self.limit).is_none();
        let style = &mut self.scene.style;
        settle_scales(style, summary, self.asked.auto_rules);
        if has_anything_to_find(&self.asked) || self.effort.keeps_probes {
            self.smooth_counts.clone_from(&summary.smooth_counts);
        }
        style.auto_keys().next().is_some() || searched && self.effort.repeatable_histogram && lacks_histogram(style)
    }

    fn conclude(&mut self, summary: Summary) -> Result<Measured> {
        self.scene.mark_found(&self.asked);
        let resolved = Resolved::new(self.scene.clone(), std::mem::take(&mut self.smooth_counts))?;
        Ok(Measured { resolved, probes: summary.probes, warning: self.warning.take() })
    }
}
