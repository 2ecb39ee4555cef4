// Counts where orbits go. The twin of src/backend/host/buddhabrot.rs.
//
// Each lane works through its share of the starting points: it follows one to learn its fate,
// then again to count it. All is one loop, so lanes stay full and a dispatch can end at any turn.
#import number/complex
#import report

// src/backend/batch.rs documents the fields.
struct Exposure {
    centre: vec2f,
    pixels_per_re: vec2f,
    pixels_per_im: vec2f,
    julia: vec2f,
    size: vec2u,
    limits: array<u32, 3>,
    radius: f32,
    power: f32,
    seed: u32,
    rounds: u32,
    min_count: u32,
}

struct State {
    phase: u32,
    slot: u32,
    round: u32,
    count: u32,
    // The count at which the orbit escaped, or the limit.
    length: u32,
    weight: u32,
    start: vec2f,
    z: vec2f,
    // An orbit that comes back to this is periodic (Brent's method).
    checkpoint: vec2f,
}

const WAITING = 0u;
const TESTING = 1u;
const COUNTING = 2u;

@group(0) @binding(0) var<storage, read> bound_exposure: Exposure;
// A cell's index, with the weight of its orbits in the high byte.
@group(0) @binding(1) var<storage, read> slots: array<u32>;
@group(0) @binding(2) var<storage, read_write> states: array<State>;
// For each pixel and band, the low word and then the high one.
@group(0) @binding(3) var<storage, read_write> counters: array<atomic<u32>>;
@group(0) @binding(4) var<storage, read> bound_step_budget: u32;

var<private> exposure: Exposure;

fn mixed(value: u32) -> u32 {
    var bits = (value ^ (value >> 16u)) * 0x7feb352du;
    bits = (bits ^ (bits >> 15u)) * 0x846ca68bu;
    return bits ^ (bits >> 16u);
}

fn starting_point(cell: u32, slot: u32, round: u32) -> vec2f {
    let bits = mixed(mixed(mixed(exposure.seed) + round) + slot);
    let within = vec2u(bits & 0xffffu, bits >> 16u);
    let place = vec2u(cell % CELLS_ACROSS, cell / CELLS_ACROSS) * 65536u + within;
    return vec2f(vec2i(place) - i32(CELLS_ACROSS * 32768u)) * (exposure.radius / f32(CELLS_ACROSS * 32768u));
}

fn stepped(z: vec2f, start: vec2f) -> vec2f {
    let c = select(start, exposure.julia, JULIA);
#if WHOLE_POWER
    return complex_power(z, POWER) + c;
#else
    return complex_real_power(z, exposure.power) + c;
#endif
}

fn band_of(count: u32) -> u32 {
    return u32(count > exposure.limits[0]) + u32(count > exposure.limits[1]);
}

fn record(z: vec2f, band: u32, weight: u32) {
    let offset = z - exposure.centre;
    let position = exposure.pixels_per_re * offset.x + exposure.pixels_per_im * offset.y;
    let place = position * vec2f(1.0, -1.0) + 0.5 * vec2f(exposure.size);
    if all(place >= vec2f(0.0)) && all(place < vec2f(exposure.size)) {
        let low = 2u * (3u * (u32(place.y) * exposure.size.x + u32(place.x)) + band);
        let carries = atomicAdd(&counters[low], weight) > 0xffffffffu - weight;
        if carries {
            atomicAdd(&counters[low + 1u], 1u);
        }
    }
}

@compute @workgroup_size(WORKGROUP_SIZE)
fn main(@builtin(global_invocation_id) id: vec3u) {
    // Read before any branch: see iterate/main.wgsl.
    exposure = bound_exposure;
    let step_budget = bound_step_budget;
    let slot_count = arrayLength(&slots);
    let limit = exposure.limits[2];
    var state = states[id.x];
    for (var turn = 0u; turn < step_budget && state.round < exposure.rounds; turn++) {
        if state.phase == WAITING {
            let slot = slots[state.slot + id.x];
            state.start = starting_point(slot & 0xffffffu, state.slot + id.x, state.round);
            state = State(TESTING, state.slot, state.round, 1u, limit, slot >> 24u, state.start, state.start, state.start);
        }
        state.z = stepped(state.z, state.start);
        state.count++;
        // The clamp keeps a high power's square from overflowing.
        let escaped = is_beyond(clamp(state.z, vec2f(-1e18), vec2f(1e18)), exposure.radius * exposure.radius);
        var is_done = false;
        if state.phase == COUNTING {
            if !escaped {
                record(state.z, band_of(select(state.length, state.count, ANTI)), state.weight);
            }
            is_done = state.count >= state.length;
        } else if escaped || state.count >= limit || all(state.z == state.checkpoint) {
            is_done = escaped == ANTI || (escaped && state.count < exposure.min_count);
            state.length = select(limit, state.count, escaped);
            state.phase = COUNTING;
            state.z = state.start;
            state.count = 1u;
        } else if countOneBits(state.count) == 1u {
            state.checkpoint = state.z;
        }
        if is_done {
            state.phase = WAITING;
            state.slot += LANES;
            if state.slot + id.x >= slot_count {
                state.slot = 0u;
                state.round++;
            }
        }
    }
    states[id.x] = state;
    if state.round < exposure.rounds {
        atomicAdd(&report.suspended, 1u);
    }
    let rounds_done = f32(state.round) + f32(state.slot) / f32(slot_count);
    atomicAdd(&report.thousandths_done, u32(1000.0 * rounds_done / f32(exposure.rounds)));
}
