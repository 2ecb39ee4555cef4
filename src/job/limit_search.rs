//! `--iterations auto`: raises the limit until the pre-pass's samples stop changing.
//!
//! Where the set is dense and BLA skips little, as at the Feigenbaum point, they never quite do, and each
//! rise costs as much as all before it. So beyond an *affordable* limit, a rise must change far more.

use super::Effort;
use super::references::LIKELY_LIMIT;
use crate::Scene;
use crate::backend::batch::Counts;
use crate::backend::program::Program;
use crate::scene::{AutoRules, MAX_ITERATIONS};
use crate::shading::QUANTILES;

pub(super) const FIRST_LIMIT: u64 = 1024;
/// How many samples [`Trial::Few`] iterates.
pub(super) const FEW_SAMPLES: u32 = 128;
const GROWTH: u64 = 4;
/// Where the reference orbit grows with the limit, the search stops here.
const MAX_OPEN_ENDED_LIMIT: u64 = 1 << 24;
/// At the affordable limit, the undecided samples would take this many steps for each sample of the view.
const AFFORDABLE_STEPS: f64 = 65_536.0;
/// A derived formula's steps cost more, and a folded set has wide regions where orbits wander for ever.
const AFFORDABLE_DERIVED_STEPS: f64 = 128.0;
/// Beyond it, a rise must change this share of the samples.
const COSTLY_SHARE: f64 = 0.02;
/// Dust goes on escaping at any limit and hardly shows, so it counts for less.
const DUST_WEIGHT: f64 = 0.25;

/// What to iterate next, at the search's limit.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Trial {
    /// A few of the undecided samples. If none of them escapes, the rest are spared.
    Few,
    AllUndecided,
}

pub(super) struct LimitSearch {
    effort: Effort,
    rules: AutoRules,
    samples: f64,
    /// The limit on trial.
    pub limit: u64,
    /// The search goes at least this far, however little changes on the way.
    min_limit: u64,
    /// What the affordable steps come to in iterations, with BLA.
    affordable_iterations: f64,
    /// The last limit that changed the picture at all, and the last that changed more than a negligible share.
    last_changing: u64,
    last_needed: u64,
    /// Whether it would have gone higher if it could.
    gave_up: bool,
    /// Whether any sample has escaped or turned out to be interior.
    has_decided_any: bool,
    pub counts: Counts,
    /// The share of the samples that is undecided at the limit on trial, or an estimate of that.
    undecided_share: f64,
    /// Whether samples were seen to escape at a limit that was not worth its cost.
    pub left_escapes: bool,
    /// How many rises in a row have changed little.
    negligible_rises: u32,
}

fn is_open_ended(program: &Program) -> bool {
    program.reference.as_ref().is_some_and(|reference| reference.is_open_ended())
}

fn weight_escaped(counts: Counts) -> f64 {
    f64::from(counts.escaped - counts.dust) + DUST_WEIGHT * f64::from(counts.dust)
}

impl LimitSearch {
    /// `program` is that of `scene` for [`FIRST_LIMIT`]. The first trial is of all `samples`.
    pub fn new(scene: &Scene, effort: Effort, samples: usize, program: &Program) -> Self {
        // Nothing escapes much before the reference ends.
        let steps = program.reference.as_ref().map_or(0, |reference| reference.steps() as u64);
        let near_steps = if is_open_ended(program) { 1 << steps.ilog2() } else { steps.next_power_of_two() };
        let min_limit = near_steps.max(effort.first_limit);
        // But at a cusp or a neck it never ends, and most samples would be iterated that far in vain.
        let starts_low =
            is_open_ended(program) && scene.auto_rules == AutoRules::Current && scene.interior().pass.is_none();
        let limit = if starts_low { effort.first_limit } else { min_limit };
        let view = scene.view().flattened().0;
        let iterations_per_step =
            program.reference.as_ref().map_or(1, |reference| reference.iterations_per_step(&view));
        let affordable_steps = if program.derived.is_some() { AFFORDABLE_DERIVED_STEPS } else { AFFORDABLE_STEPS };
        Self {
            effort,
            rules: scene.auto_rules,
            samples: samples as f64,
            limit,
            min_limit,
            affordable_iterations: affordable_steps * iterations_per_step as f64,
            last_changing: limit,
            last_needed: limit,
            gave_up: false,
            has_decided_any: false,
            counts: Counts::default(),
            undecided_share: 1.0,
            left_escapes: false,
            negligible_rises: 0,
        }
    }

    fn affordable_limit(&self) -> u64 {
        let undecided_share = f64::from(self.counts.undecided.max(1)) / self.samples;
        (self.affordable_iterations / undecided_share) as u64
    }

    /// Whether the limit on trial must earn its cost. Until something escapes, any limit is worth trying.
    fn is_costly(&self) -> bool {
        self.rules == AutoRules::Current && self.limit > self.affordable_limit() && self.counts.escaped > 0
    }

    /// Raises the limit and says what to try at it, unless the search is over. `program` is the last one run.
    pub fn rise(&mut self, program: &Program) -> Option<Trial> {
        let undecided_share = self.undecided_share;
        let is_blank = undecided_share == 1.0 && !self.has_decided_any;
        let patience = if is_blank {
            6
        } else if undecided_share > self.effort.suspect_share {
            4
        } else {
            1
        };
        let must_go_on = self.limit < self.min_limit || is_blank && is_open_ended(program);
        if undecided_share < self.effort.negligible_share / 2.0
            || self.negligible_rises >= patience && !must_go_on
            || self.limit == MAX_ITERATIONS
        {
            return None;
        }
        if self.limit >= MAX_OPEN_ENDED_LIMIT && is_open_ended(program) {
            self.gave_up = true;
            return None;
        }
        self.limit = (self.limit * GROWTH).min(MAX_ITERATIONS);
        self.negligible_rises += 1;
        Some(if self.negligible_rises > 1 || self.is_costly() { Trial::Few } else { Trial::AllUndecided })
    }

    /// Takes the counts after all undecided samples were iterated.
    pub fn record(&mut self, counts: Counts) {
        let change = weight_escaped(counts) - weight_escaped(self.counts);
        if change >= 1.0 {
            self.last_changing = self.limit;
        }
        let negligible_share = if self.is_costly() { COSTLY_SHARE } else { self.effort.negligible_share };
        if change > negligible_share * self.samples {
            self.last_needed = self.limit;
            self.negligible_rises = 0;
        }
        self.has_decided_any |= f64::from(counts.undecided) < self.samples;
        self.counts = counts;
        self.undecided_share = f64::from(counts.undecided) / self.samples;
        self.left_escapes = false;
    }

    /// Takes the counts after [`Trial::Few`], and returns whether the rest must be iterated too. Samples
    /// that only turn out to be interior look the same either way, and near a neck they are slow.
    pub fn record_few(&mut self, counts: Counts) -> bool {
        let has_decided = counts.undecided < self.counts.undecided;
        self.has_decided_any |= has_decided;
        let has_escapes = counts.escaped > self.counts.escaped;
        if !self.is_costly() {
            return if self.rules == AutoRules::First { has_decided } else { has_escapes };
        }
        // The share of the view that each of the few stands for.
        let each = f64::from(self.counts.undecided.div_ceil(FEW_SAMPLES)) / self.samples;
        let decided = f64::from(self.counts.undecided.saturating_sub(counts.undecided));
        self.undecided_share = f64::from(self.counts.undecided) / self.samples - each * decided;
        self.left_escapes |= has_escapes;
        each * (weight_escaped(counts) - weight_escaped(self.counts)) > COSTLY_SHARE
    }

    /// Whether the view may need a higher limit than any that was tried.
    pub fn is_inconclusive(&self) -> bool {
        // A few samples may have missed a thin exterior.
        let tried_only_few =
            self.counts.escaped == 0 && self.counts.undecided > 0 && self.last_changing < self.min_limit;
        self.gave_up || !self.has_decided_any || tried_only_few
    }

    /// The limit for the picture, given the quantiles of the samples' smooth counts. `program` is the last one run.
    ///
    /// The limits on trial go in steps, and one stray sample decides between two of them. A quantile
    /// moves only as much as the view does.
    pub fn choose(&self, smooth_counts: &[f64], program: &Program) -> u64 {
        if self.gave_up && (self.counts.escaped > 0 || self.rules == AutoRules::First) {
            return self.limit;
        } else if self.rules == AutoRules::First || self.counts.escaped == 0 {
            return self.last_changing;
        }
        let (lowest, high) = (smooth_counts[0], smooth_counts[QUANTILES - 1]);
        // The share of counts above n falls about as 1/n, and this many times that quantile leaves
        // a third of the negligible share.
        let reach = 3.0 / (QUANTILES as f64 * self.effort.negligible_share);
        let mut wanted = (lowest + reach * (high - lowest)).max(2.0 * high).min(MAX_ITERATIONS as f64) as u64;
        let nearly_all = smooth_counts[((1.0 - COSTLY_SHARE) * QUANTILES as f64) as usize];
        wanted = wanted.min(self.affordable_limit().max((2.0 * nearly_all) as u64));
        if is_open_ended(program) {
            wanted = wanted.min(self.limit.max(LIKELY_LIMIT));
        }
        // Two significant digits, which read well in a scene file.
        let unit = 10u64.pow(wanted.max(10).ilog10() - 1);
        wanted.next_multiple_of(unit).max(self.last_needed)
    }
}
