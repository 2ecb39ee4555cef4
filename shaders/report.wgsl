// What the kernels of one batch tell each other and the host. src/backend/gpu/uniforms.rs
// documents the fields.
struct Counts {
    undecided: atomic<u32>,
    escaped: atomic<u32>,
    dust: atomic<u32>,
    highest: atomic<u32>,
}

struct Report {
    counts: Counts,
    suspended: atomic<u32>,
    stalled: atomic<u32>,
    sampled_steps: atomic<u32>,
    extras: atomic<u32>,
    unfinished: atomic<u32>,
    thousandths_done: atomic<u32>,
    serial: u32,
    dispatches_left: u32,
    next_item: u32,
    waiting: u32,
    steps: f32,
    work: f32,
}

@group(0) @binding(21) var<storage, read_write> report: Report;
