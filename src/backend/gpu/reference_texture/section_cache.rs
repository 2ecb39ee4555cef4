//! The sections of a long reference that are on the device. `shaders/iterate/sections.wgsl` reads them.
//!
//! Pixels pass over most sections with the table's upper levels, for which they need only each one's
//! *head*: its first two points, and the steps from the second. A lane that needs more marks the section
//! as wanted and stalls, and the host loads it for a later submission. Stalling changes no sample.
//!
//! | Texels, in order | Hold |
//! |---|---|
//! | Entries | For each section, its indices and where its points are now |
//! | For each orbit | Its first section, a directory from indices to entries, and the other sections' heads |
//! | A ring | The loaded sections. It grows as far as it may, and then the oldest are overwritten |

use super::pages::{Pages, Texel};
use super::{BLANK_STEP, STEP_TEXELS, UPLOAD_POINTS, append, begin_orbit, max_length};
use crate::backend::Failure;
use crate::backend::gpu::Context;
use crate::backend::gpu::uniforms::{OrbitLayout, SectionEntry};
use crate::backend::tuning::F32_RUN_STEPS;
use crate::perturb::{ExpandedSection, HEAD_POINTS, OrbitWithTable};
use rayon::prelude::*;
use std::collections::VecDeque;
use std::ops::Range;

/// For every this many indices, the directory has a copy of the entry of the last section that has any of them.
pub(crate) const DIRECTORY_STRIDE: u32 = 1024;
pub(crate) const FIRST_ENTRY: u32 = BLANK_STEP.len() as u32;
/// What a run of f32 steps can read beyond its section. One from index 1 counts as the first section's, however short that is.
const OVERLAP_POINTS: u32 = F32_RUN_STEPS + 1;
/// In texels: 512 MiB.
const MAX_RING_LENGTH: u32 = 1 << 25;
/// The ring starts at this share of its greatest length, and doubles when it is full.
const FIRST_RING_DIVISOR: u32 = 32;

/// One section of one orbit.
struct Slot {
    orbit: usize,
    number_in_orbit: usize,
    indices: Range<u32>,
    /// The texel of its head's first point.
    head: u32,
    /// The directory's copies of its entry.
    copies: Range<u32>,
    /// The texel of its first point, while it is loaded.
    loaded_at: Option<u32>,
}

impl Slot {
    fn entry(&self, number: usize) -> Texel {
        let Range { start, end } = self.indices;
        bytemuck::cast(SectionEntry {
            start,
            present_end: if self.loaded_at.is_some() { end } else { end.min(start + HEAD_POINTS as u32) },
            origin: self.loaded_at.unwrap_or(self.head).wrapping_sub(start),
            number_and_is_loaded: (number as u32) << 1 | u32::from(self.loaded_at.is_some()),
        })
    }
}

pub(super) struct SectionCache {
    sections: Vec<Slot>,
    ring: Range<u32>,
    max_end: u32,
    /// A bound on the texels of any one section.
    longest_section: usize,
    /// The sections in the ring with their texels, the oldest first.
    loaded: VecDeque<(usize, Range<u32>)>,
}

/// A section, followed by the points that a run of f32 steps from it can reach. That run then needs no lookups.
fn with_overlap(orbit: &OrbitWithTable, number: usize) -> ExpandedSection {
    let mut expanded = orbit.table.sections[number..].iter().map(|section| orbit.table.expand(section));
    let mut own = expanded.next().unwrap_or_default();
    own.points.extend(expanded.flat_map(|next| next.points).take(OVERLAP_POINTS as usize));
    own
}

/// A bound on the texels of a section [`with_overlap`].
fn max_loaded_length(orbit: &OrbitWithTable, number: usize) -> usize {
    max_length(&orbit.table.sections[number]) + OVERLAP_POINTS as usize
}

impl SectionCache {
    /// An empty cache that stays within `room` texels. Also returns the texels before its ring, and each orbit's layout.
    pub fn new(orbits: &[&OrbitWithTable], room: u32) -> (Self, Vec<Texel>, Vec<OrbitLayout>) {
        let count: usize = orbits.iter().map(|own| own.table.sections.len()).sum();
        let mut texels = Vec::from(BLANK_STEP);
        texels.resize(FIRST_ENTRY as usize + count, Texel::default());
        let mut sections: Vec<Slot> = Vec::new();
        let mut layouts = Vec::new();
        for (orbit, own) in orbits.iter().enumerate() {
            // Every rebase leads to the first section, so it is always loaded.
            let layout = begin_orbit(&mut texels, own, &with_overlap(own, 0));
            let directory = texels.len() as u32;
            let directory_end = directory + layout.last / DIRECTORY_STRIDE + 1;
            texels.resize(directory_end as usize, Texel::default());
            for (number_in_orbit, section) in own.table.sections.iter().enumerate() {
                let loaded_at = (number_in_orbit == 0).then_some(layout.points);
                let head = loaded_at.unwrap_or_else(|| append(&mut texels, 0, &section.head()));
                let copy_at = |index: u32| {
                    if index > layout.last { directory_end } else { directory + index / DIRECTORY_STRIDE }
                };
                let (indices, copies) = (section.start..section.end, copy_at(section.start)..copy_at(section.end));
                let slot = Slot { orbit, number_in_orbit, indices, head, copies, loaded_at };
                let entry = slot.entry(sections.len());
                texels[FIRST_ENTRY as usize + sections.len()] = entry;
                texels[slot.copies.start as usize..slot.copies.end as usize].fill(entry);
                sections.push(slot);
            }
            layouts.push(OrbitLayout { directory, ..layout });
        }
        let missing = sections.iter().filter(|slot| slot.loaded_at.is_none());
        let longest_section = missing.map(|slot| max_loaded_length(orbits[slot.orbit], slot.number_in_orbit)).max();
        let start = texels.len() as u32;
        let ring_length = room.saturating_sub(start).min(MAX_RING_LENGTH);
        let cache = Self {
            ring: start..start + ring_length / FIRST_RING_DIVISOR,
            max_end: start + ring_length,
            longest_section: longest_section.unwrap_or(0),
            sections,
            loaded: VecDeque::new(),
        };
        (cache, texels, layouts)
    }

    pub fn section_count(&self) -> usize {
        self.sections.len()
    }

    /// The texels that it takes now.
    pub fn length(&self) -> u32 {
        self.ring.end
    }

    /// The fewest texels that will do. A lane never needs more than one section to go on.
    pub fn min_length(&self) -> usize {
        self.ring.start as usize + self.longest_section
    }

    /// Loads the first of the `wanted` sections, as many as one submission should carry and the ring holds at once.
    pub fn load(
        &mut self,
        context: &Context,
        pages: &mut Pages,
        orbits: &[&OrbitWithTable],
        wanted: &[usize],
    ) -> Result<(), Failure> {
        // Where the ring wraps, up to a section's length is wasted.
        let spare = (self.max_end - self.ring.start) as usize - self.longest_section;
        let mut chosen = Vec::new();
        let mut length = 0;
        for &number in wanted {
            let Some(slot) = self.sections.get(number).filter(|slot| slot.loaded_at.is_none()) else { continue };
            length += max_loaded_length(orbits[slot.orbit], slot.number_in_orbit);
            if length > spare.min(UPLOAD_POINTS) && !chosen.is_empty() {
                break;
            }
            chosen.push((number, slot.orbit, slot.number_in_orbit));
        }
        let expanded: Vec<_> = chosen.par_iter().map(|(_, orbit, own)| with_overlap(orbits[*orbit], *own)).collect();

        for ((number, ..), section) in chosen.into_iter().zip(expanded) {
            let length = section.points.len() as u32 + (section.steps.len() as u32 + 1) * STEP_TEXELS;
            let place = self.make_room(context, pages, length)?;
            let mut texels = Vec::with_capacity(length as usize);
            let first_point = append(&mut texels, place.start, &section);
            pages.write(context, place.start, &texels);
            self.set_entry(context, pages, number, Some(first_point));
            self.loaded.push_back((number, place));
        }
        Ok(())
    }

    /// Frees the next `length` texels of the ring.
    fn make_room(&mut self, context: &Context, pages: &mut Pages, length: u32) -> Result<Range<u32>, Failure> {
        let next = self.loaded.back().map_or(self.ring.start, |(_, newest)| newest.end);
        if next + length > self.ring.end && self.ring.end < self.max_end {
            self.ring.end = (self.ring.end + length.max(self.ring.len() as u32)).min(self.max_end);
            pages.grow(context, self.ring.end)?;
        }
        let wraps = next + length > self.ring.end;
        let place = if wraps { self.ring.start..self.ring.start + length } else { next..next + length };
        // On a wrap, those beyond the newest go too, as they are older than those at the start.
        let is_in_the_way =
            |texels: &Range<u32>| texels.start < place.end && place.start < texels.end || wraps && texels.start >= next;
        while let Some((number, _)) = self.loaded.pop_front_if(|(_, texels)| is_in_the_way(texels)) {
            self.set_entry(context, pages, number, None);
        }
        Ok(place)
    }

    /// Records where a section's first point is in the ring, or that it is there no longer.
    fn set_entry(&mut self, context: &Context, pages: &Pages, number: usize, first_point: Option<u32>) {
        let slot = &mut self.sections[number];
        slot.loaded_at = first_point;
        pages.write(context, FIRST_ENTRY + number as u32, &[slot.entry(number)]);
        pages.write(context, slot.copies.start, &vec![slot.entry(number); slot.copies.len()]);
    }
}
