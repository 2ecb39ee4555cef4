// Finds the points of a streamed reference, and asks the host for the sections that are missing.
// src/backend/gpu/reference_texture/section_cache.rs has the method and the layout.
#import report
#import iterate/program
#import iterate/texels

// One texel. src/backend/gpu/uniforms.rs documents the fields.
struct SectionEntry {
    start: u32,
    present_end: u32,
    origin: u32,
    number_and_is_loaded: u32,
}

// A bit for each section.
@group(0) @binding(34) var<storage, read_write> wanted_sections: array<atomic<u32>>;

// The section that this lane entered last.
var<private> section: SectionEntry;
// Whether this lane has to wait for a later dispatch.
var<private> is_stalled: bool;

fn section_number() -> u32 {
    return section.number_and_is_loaded >> 1u;
}

// This and the functions below return whether the lane may go on.
fn stall_unless(is_present: bool) -> bool {
    is_stalled = !is_present;
    return is_present;
}

// Makes `section` the one with this index, whose point must be present.
fn enter_section(orbit: OrbitLayout, index: u32) -> bool {
    var entry_texel = orbit.directory + index / DIRECTORY_STRIDE;
    loop {
        let texel = reference_texel(entry_texel);
        section = SectionEntry(texel.x, texel.y, texel.z, texel.w);
        if section.start <= index || section_number() == 0u {
            break;
        }
        entry_texel = FIRST_ENTRY + section_number() - 1u;
    }
    // If the driver cut the search short, it is repeated in the next dispatch.
    return stall_unless(section.start <= index && index < section.present_end);
}

// For an index that a single step or a rebase has led to. One that has passed the section's end is
// found in the next dispatch, which is rare enough to spare every step a search.
fn stay_in_section(index: u32) -> bool {
    return stall_unless(index <= 1u || index < section.present_end);
}

// For a run of f32 steps from this index.
fn require_whole_section(index: u32) -> bool {
    return stall_unless(index <= 1u || (section.number_and_is_loaded & 1u) == 1u);
}

// Tells the host what a stalled lane waits for.
fn report_stall() {
    if is_stalled {
        atomicOr(&wanted_sections[section_number() / 32u], 1u << (section_number() % 32u));
        atomicAdd(&report.stalled, 1u);
    }
}
