//! Builds the part of a [`BlaTable`](super::BlaTable) that is always kept, while the orbit's points arrive.

use super::bla_merge::{Bla, BlaBuilder};
use super::bla_table::Section;
use super::cuts::{Cut, leaf_cuts, middle_cut, next_cut};
use super::{BlaStep, f32_orbit};
use crate::number::FloatExp;

/// The most iterations in a section.
const MAX_SECTION_STEPS: usize = 8192;
/// A prefix step ends wherever S is about to pass the last one's by this many octaves.
const PREFIX_OCTAVES: i32 = 2;
/// That margin grows by an octave after this many prefix steps, which keeps the search short at any depth.
const PREFIXES_PER_MARGIN: usize = 256;

/// The BLAs from index 1. Every pixel passes there after each rebase, so they are not limited to the
/// tree's: one ends wherever S is about to grow, which is above all at the orbit's periods, and
/// wherever the length has doubled.
struct Prefixes {
    kept: Vec<Bla>,
    /// Up to the latest cut.
    so_far: Bla,
    next_error_log2: i32,
}

impl Prefixes {
    fn extend_to(&mut self, longer: Bla) {
        let has_doubled = self.so_far.length / 2 >= self.kept.last().map_or(0, |last| last.length);
        if self.so_far.length > 0 && (has_doubled || longer.delta_error.exponent >= self.next_error_log2) {
            self.kept.push(self.so_far);
            let margin = PREFIX_OCTAVES + (self.kept.len() / PREFIXES_PER_MARGIN) as i32;
            self.next_error_log2 = longer.delta_error.exponent + margin;
        }
        self.so_far = longer;
    }
}

pub(super) struct TableBuilder {
    pub builder: BlaBuilder,
    /// The points from the start of the next section on.
    pending: Vec<Cut>,
    received: u32,
    sections: Vec<Section>,
    /// The cut before each section, and the BLA across it.
    cuts: Vec<Cut>,
    leaves: Vec<Bla>,
    prefixes: Prefixes,
    /// The memory that all this holds.
    pub bytes: u64,
}

impl TableBuilder {
    pub fn new(builder: BlaBuilder) -> Self {
        Self {
            builder,
            pending: Vec::new(),
            received: 0,
            sections: Vec::new(),
            cuts: Vec::new(),
            leaves: Vec::new(),
            prefixes: Prefixes { kept: Vec::new(), so_far: Bla::identity(), next_error_log2: i32::MIN },
            bytes: 0,
        }
    }

    /// Takes the orbit's next point, from Z₀ on.
    pub fn push(&mut self, point: FloatExp) {
        self.pending.push(Cut::new(self.received, point));
        self.received += 1;
        // The latest point is held back, in case it turns out to be the one that escaped.
        if self.pending.len() > MAX_SECTION_STEPS + 1 {
            self.add_section(next_cut(&self.pending[..=MAX_SECTION_STEPS]));
        }
    }

    /// Makes a section of the first `length` pending points.
    fn add_section(&mut self, length: usize) {
        let (builder, points) = (&self.builder, &self.pending[..=length]);
        let cuts = leaf_cuts(points, builder.power);
        // Where the tree's steps from the first cut end, the farthest first.
        let halved = |end: &usize| (*end > 1).then(|| middle_cut(&cuts[..=*end]));
        let mut ends: Vec<usize> = std::iter::successors(Some(cuts.len() - 1), halved).collect();

        let mut first_steps = Vec::with_capacity(ends.len());
        let mut so_far = Bla::identity();
        for (number, pair) in cuts.windows(2).enumerate() {
            let leaf = builder.leaf(points, pair);
            let from_cut = builder.merge(builder.single_step(pair[0].point), leaf);
            so_far = if number == 0 { leaf } else { builder.merge(so_far, from_cut) };
            if ends.pop_if(|end| *end == number + 1).is_some() && so_far.length > 0 {
                first_steps.push(so_far.packed());
            }
            let prefix = if pair[0].index == 0 { leaf } else { builder.merge(self.prefixes.so_far, from_cut) };
            self.prefixes.extend_to(prefix);
        }
        self.bytes += (size_of::<(Section, Cut, Bla, [BlaStep; 2])>() + size_of_val(&first_steps[..])) as u64;
        self.sections.push(section(&points[..length], first_steps, 2 * cuts.len()));
        self.cuts.push(points[0]);
        self.leaves.push(so_far);
        self.pending.drain(..length);
    }

    /// Returns the sections, and the prefix steps in full precision. If the orbit `escaped`, that
    /// iteration is left to each pixel, whose statistic must know its last term.
    pub fn finish(mut self, escaped: bool) -> (Vec<Section>, Vec<Bla>) {
        let length = self.pending.len() - 1 - usize::from(escaped && self.received > 2);
        if length > 0 {
            self.add_section(length);
        }
        self.cuts.push(self.pending[0]);
        let mut sections = self.sections;
        self.builder.tree(&self.cuts, &self.leaves, &mut |start, bla| {
            let number = sections.partition_point(|section| section.start < start);
            sections[number].first_steps.push(bla.packed());
        });
        let Prefixes { kept: mut prefixes, so_far, .. } = self.prefixes;
        prefixes.extend((so_far.length > 0).then_some(so_far));
        sections[0].first_steps = prefixes.iter().map(|prefix| prefix.packed()).collect();
        sections.push(section(&self.pending, Vec::new(), 0));
        (sections, prefixes)
    }
}

fn section(points: &[Cut], first_steps: Vec<BlaStep>, max_other_steps: usize) -> Section {
    let mut rounded = f32_orbit::rounded(points.iter().map(|each| each.point));
    let first_points = std::array::from_fn(|_| rounded.next().unwrap_or_default());
    Section::new(points[0].index..points[0].index + points.len() as u32, first_points, first_steps, max_other_steps)
}
