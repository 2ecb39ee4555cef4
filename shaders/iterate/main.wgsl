// The entry point of every iteration kernel. Each lane advances one sample by a bounded number of
// steps, and then either records its outcome or suspends it for the next dispatch.
//
// The kernel supplies State (with a `status`), start, advance (which returns the steps that it
// took) and finish. Its state can be resumed from after every turn of every loop, because lavapipe
// silently ends loops after 65,535 turns.
#import report
#import sample
#import tile
#import iterate/dispatch
#import iterate/program
#if PROJECTED
#import iterate/projection
#endif
#if TRANSFORMED
#import iterate/transform
#endif

struct Suspended {
    item: u32,
    state: State,
}

@group(0) @binding(30) var<storage, read> bound_dispatch: Dispatch;
// Of the extra samples. Centres follow from the tile.
@group(0) @binding(31) var<storage, read> positions: array<vec2f>;
@group(0) @binding(32) var<storage, read_write> samples: array<Sample>;
@group(0) @binding(33) var<storage, read_write> suspended: array<Suspended>;

// Work items run through a tile in blocks of 8×8, each as four squares of 4×4, so that any 8, 16
// or 32 lanes are a compact patch whose orbits stay alike.
fn item_cell(item: u32) -> vec2u {
    let blocks_across = (tile.cells.x + 7u) / 8u;
    let block = item / 64u;
    let block_row = block / blocks_across;
    let block_corner = 8u * vec2u(block - block_row * blocks_across, block_row);
    let square = (item / 16u) % 4u;
    let square_corner = 4u * vec2u(square % 2u, square / 2u);
    return block_corner + square_corner + vec2u(item % 4u, (item / 4u) % 4u);
}

// The buffer starts as zeros, so what a variant leaves at zero is not written.
fn record(slot: u32, sample: Sample) {
    samples[slot].status = sample.status;
    samples[slot].count_low = sample.count_low;
    samples[slot].count_high = sample.count_high;
    samples[slot].fraction = sample.fraction;
    samples[slot].angle = sample.angle;
#if DERIVATIVE
    samples[slot].distance = sample.distance;
    samples[slot].normal = sample.normal;
#endif
#if RECORDS_STATISTIC
    samples[slot].statistic = sample.statistic;
    samples[slot].index = sample.index;
#endif
}

@compute @workgroup_size(WORKGROUP_SIZE)
fn main(@builtin(global_invocation_id) id: vec3u) {
    // Read before any branch: inside one, lavapipe fetches them lane by lane at every use.
    program = bound_program;
    tile = bound_tile;
    let dispatch = bound_dispatch;
    let lane = id.x;
    let resumes = lane < dispatch.resumed;
    if lane >= dispatch.lanes || (!resumes && lane < dispatch.first_fresh_lane) {
        return;
    }

    var item = dispatch.first_item + lane - dispatch.first_fresh_lane;
    if resumes {
        item = suspended[dispatch.read_from + lane].item;
    }
    var slot = item;
    var position: vec2f;
    if dispatch.items_are == EXTRAS {
        position = positions[item];
    } else {
        let cell = item_cell(item);
        slot = cell_index(cell);
        position = cell_position(cell);
        if any(cell >= tile.cells) || (dispatch.items_are == RETRIED_CENTRES && samples[slot].status != RUNNING) {
            return;
        }
    }
#if PROJECTED
    position = project(position);
#endif
#if TRANSFORMED
    position = transformed(position);
#endif

    var state = start(position, slot);
    if resumes {
        state = suspended[dispatch.read_from + lane].state;
    }
    let steps = advance(&state, position, dispatch.step_budget);
    if lane % STEP_COUNT_STRIDE == STEP_COUNT_STRIDE / 2u {
        atomicAdd(&report.sampled_steps, steps);
    }
#if STREAMED
    report_stall();
#endif
    if state.status == RUNNING {
        suspended[dispatch.write_to + atomicAdd(&report.suspended, 1u)] = Suspended(item, state);
    } else {
#if TRANSFORMED
        record(slot, on_screen(finish(state, position, slot)));
#else
        record(slot, finish(state, position, slot));
#endif
    }
}
