//! The BLA table: a binary tree of [`BlaStep`]s between the [cuts](super::cuts) of a reference orbit.
//!
//! A step starts just after a cut and ends on a later one. Those from one index lie together,
//! shortest first.
//!
//! The orbit is divided into *sections* of some thousand iterations. Only its waypoints, and the
//! steps from the start of each section, are always kept. The rest of a section is worked out when
//! a pixel first needs it, and pixels pass over most sections of a long orbit.

use super::bla_merge::{Bla, BlaBuilder};
use super::compressed::CompressedOrbit;
use super::cuts::{Cut, leaf_cuts};
use super::f32_orbit::{self, MAX_POINT_FIELD};
use super::{BlaStep, OrbitPoint};
use crate::number::FloatExp;
use rayon::prelude::*;
use std::collections::VecDeque;
use std::ops::Range;
use std::sync::atomic::{AtomicI64, Ordering};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

/// Once the memory budget is spent, only this many more sections are kept, the latest to be expanded.
const RECENT_SECTIONS: usize = 32;
/// A section's cut, and the point that its first steps start from.
pub(crate) const HEAD_POINTS: usize = 2;

#[cfg_attr(web, derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Section {
    /// The indices of its points. The first is a cut.
    pub start: u32,
    pub end: u32,
    first_points: [OrbitPoint; HEAD_POINTS],
    /// The steps from `start` + 1. In the first section, they are the prefix steps.
    pub(super) first_steps: Vec<BlaStep>,
    max_other_steps: usize,
    #[cfg_attr(web, serde(skip))]
    expanded: OnceLock<Box<ExpandedSection>>,
}

impl Section {
    pub(super) fn new(
        indices: Range<u32>,
        first_points: [OrbitPoint; HEAD_POINTS],
        first_steps: Vec<BlaStep>,
        max_other_steps: usize,
    ) -> Self {
        let Range { start, end } = indices;
        Self { start, end, first_points, first_steps, max_other_steps, expanded: OnceLock::new() }
    }

    /// A bound on the length of [`ExpandedSection::steps`].
    pub fn max_steps(&self) -> usize {
        self.first_steps.len() + self.max_other_steps
    }

    /// What is always kept of it: its first two points, and the steps from the second.
    pub fn head(&self) -> ExpandedSection {
        let mut points = self.first_points;
        points[1].link(0, &self.first_steps);
        ExpandedSection { points: points.into(), steps: self.first_steps.clone(), ..ExpandedSection::default() }
    }
}

/// All the points of a section, and all the steps that start in it.
#[derive(Default)]
pub(crate) struct ExpandedSection {
    pub points: Vec<OrbitPoint>,
    pub steps: Vec<BlaStep>,
    /// The points before rounding, which only the `reference` back end and the cycle pass read.
    exact_points: OnceLock<Vec<FloatExp>>,
}

#[cfg_attr(web, derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct BlaTable {
    orbit: Arc<CompressedOrbit>,
    builder: BlaBuilder,
    /// The last holds the orbit's end, and no steps.
    pub sections: Vec<Section>,
    /// The memory that expanded sections may still take.
    spare_bytes: AtomicI64,
    #[cfg_attr(web, serde(skip))]
    recent: Mutex<VecDeque<(u32, Arc<ExpandedSection>)>>,
}

impl BlaTable {
    pub(super) fn new(orbit: Arc<CompressedOrbit>, builder: BlaBuilder, sections: Vec<Section>, budget: u64) -> Self {
        let spare_bytes = AtomicI64::new(budget.try_into().unwrap_or(i64::MAX));
        Self { orbit, builder, sections, spare_bytes, recent: Mutex::default() }
    }

    /// The steps from index 1.
    pub fn prefixes(&self) -> &[BlaStep] {
        &self.sections[0].first_steps
    }

    fn section_at(&self, index: u32) -> &Section {
        match &self.sections[..] {
            [first, ..] if index < first.end => first,
            sections => &sections[sections.partition_point(|section| section.end <= index)],
        }
    }

    /// Works out a section's points and steps.
    pub fn expand(&self, section: &Section) -> ExpandedSection {
        // The cut at its end is included.
        let points = (section.start..=section.end).zip(self.orbit.points_from(section.start));
        let points: Vec<Cut> = points.map(|(index, point)| Cut::new(index, point)).collect();
        let own_points = points[..(section.end - section.start) as usize].iter().map(|each| each.point);
        let mut rounded: Vec<OrbitPoint> = f32_orbit::rounded(own_points).collect();

        // Each step with the index of the cut before it.
        let mut found: Vec<(u32, BlaStep)> = section.first_steps.iter().map(|step| (section.start, *step)).collect();
        if section.max_other_steps > 0 {
            let cuts = leaf_cuts(&points, self.builder.power);
            let leaves: Vec<_> = cuts.windows(2).map(|pair| self.builder.leaf(&points, pair)).collect();
            let mut keep = |cut: u32, bla: Bla| {
                if cut != section.start && bla.length > 0 {
                    found.push((cut, bla.packed()));
                }
            };
            cuts.iter().zip(&leaves).for_each(|(cut, leaf)| keep(cut.index, *leaf));
            self.builder.tree(&cuts, &leaves, &mut keep);
            found.sort_by_key(|(cut, _)| *cut);
        }
        let steps: Vec<BlaStep> = found.iter().map(|(_, step)| *step).collect();
        let mut first = 0;
        for from_cut in found.chunk_by(|a, b| a.0 == b.0) {
            // A section of one iteration has no point for its steps to start from.
            if let Some(point) = rounded.get_mut((from_cut[0].0 + 1 - section.start) as usize) {
                point.link(first, &steps[first..][..from_cut.len()]);
            }
            first += from_cut.len();
        }
        ExpandedSection { points: rounded, steps, exact_points: OnceLock::new() }
    }

    /// Works out the whole orbit, as if it were one section.
    pub fn expand_all(&self) -> ExpandedSection {
        let mut all = ExpandedSection::default();
        for section in self.sections.par_iter().map(|section| self.expand(section)).collect::<Vec<_>>() {
            all.points.extend(section.points.iter().map(|point| point.after_steps(all.steps.len() as u32)));
            all.steps.extend(section.steps);
        }
        all
    }

    fn charge<T>(&self, values: &[T]) {
        self.spare_bytes.fetch_sub(size_of_val(values) as i64, Ordering::Relaxed);
    }

    fn with_expanded<R>(&self, section: &Section, read: impl FnOnce(&ExpandedSection) -> R) -> R {
        if let Some(expanded) = section.expanded.get() {
            return read(expanded);
        } else if section.start == 0 || self.spare_bytes.load(Ordering::Relaxed) > 0 {
            return read(section.expanded.get_or_init(|| {
                let expanded = self.expand(section);
                self.charge(&expanded.points);
                self.charge(&expanded.steps);
                Box::new(expanded)
            }));
        }
        let recent = || self.recent.lock().unwrap_or_else(PoisonError::into_inner);
        let kept = recent().iter().find(|(start, _)| *start == section.start).map(|(_, kept)| kept.clone());
        read(&kept.unwrap_or_else(|| {
            let expanded = Arc::new(self.expand(section));
            let mut recent = recent();
            recent.truncate(RECENT_SECTIONS - 1);
            recent.push_front((section.start, expanded.clone()));
            expanded
        }))
    }

    /// The point at `index`, rounded to f32.
    pub fn point(&self, index: u32) -> FloatExp {
        let section = self.section_at(index);
        match (index - section.start) as usize {
            0 => section.first_points[0].floatexp(),
            offset => self.with_expanded(section, |expanded| expanded.points[offset].floatexp()),
        }
    }

    /// The point at `index`, before rounding.
    pub fn exact_point(&self, index: u32) -> FloatExp {
        let section = self.section_at(index);
        let decompress = || {
            let points =
                Vec::from_iter(self.orbit.points_from(section.start).take((section.end - section.start) as usize));
            self.charge(&points);
            points
        };
        self.with_expanded(section, |own| own.exact_points.get_or_init(decompress)[(index - section.start) as usize])
    }

    /// Adds the points at `indices`, or as many as the orbit has, to `points`.
    pub fn copy_points(&self, indices: Range<u32>, points: &mut Vec<OrbitPoint>) {
        let mut next = indices.start;
        while next < indices.end.min(self.orbit.last() + 1) {
            let section = self.section_at(next);
            let end = section.end.min(indices.end);
            let part = (next - section.start) as usize..(end - section.start) as usize;
            self.with_expanded(section, |expanded| points.extend_from_slice(&expanded.points[part]));
            next = end;
        }
    }

    /// Calls `read` with the steps from `index`, shortest first.
    pub fn with_steps<R>(&self, index: u32, read: impl FnOnce(&[BlaStep]) -> R) -> R {
        let section = self.section_at(index);
        match (index - section.start) as usize {
            _ if index == 1 => read(self.prefixes()),
            0 => read(&[]),
            1 => read(&section.first_steps[..section.first_steps.len().min(MAX_POINT_FIELD as usize)]),
            offset => {
                self.with_expanded(section, |expanded| read(&expanded.steps[expanded.points[offset].step_range()]))
            }
        }
    }
}
