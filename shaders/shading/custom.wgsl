// Runs a user's colouring, with a lane for each sample. So each has its own loop budget and fresh
// variables, and main.wgsl only averages the colours. It has no twin.
// src/shading/custom/ adds the user's code, `set_parameters`, and a call of `spend` to each loop.

// Pays for one turn of the loop at `place`, and says whether the budget is exceeded.
// It comes first because naga wants a function before its callers.
fn spend(cost: u32, place: u32) -> bool {
    if cost <= budget_left {
        budget_left -= cost;
    } else if exceeded_at == 0u {
        exceeded_at = place;
    }
    return exceeded_at != 0u;
}

#import shading/counts
#import shading/interface
#import shading/orbit
#import shading/texture

@group(0) @binding(30) var<storage, read> samples: array<Sample>;
@group(0) @binding(31) var<storage, read_write> colours: array<vec4f>;
// The place of a loop that exceeded the budget, or LOOPS_CUT_SHORT, or 0.
@group(0) @binding(32) var<storage, read_write> overrun: atomic<u32>;
// The values of the parameters that the colouring declares.
@group(0) @binding(33) var<storage, read> values: array<f32>;

var<private> budget_left: u32 = LOOP_BUDGET;
var<private> exceeded_at: u32;

fn pixel_of(sample: Sample) -> given_Pixel {
    let escaped = sample.status == ESCAPED;
    // cos and sin are only accurate from -π to π, hence the half turn and the sign.
    let direction = -vec2f(cos(TAU * (sample.angle - 0.5)), sin(TAU * (sample.angle - 0.5)));
    // Its square must fit an f32.
    let modulus = exp(min(look.log_radius * log_modulus_ratio(sample), 44.0));
    return given_Pixel(
        escaped,
        sample.count_low,
        sample.count_high,
        sample.fraction,
        sample.distance * look.magnification,
        fract(sample.normal + look.rotation),
        sample.angle,
        select(vec2f(), modulus * direction, escaped),
        sample.statistic,
        sample.index,
        select(sample.index, 0u, escaped),
        select(sample.fraction * direction, vec2f(), escaped),
    );
}

fn sample_of(pixel: given_Pixel) -> Sample {
    let status = select(INTERIOR, ESCAPED, pixel.escaped);
    return Sample(status, pixel.count, pixel.count_high, pixel.fraction, pixel.angle, pixel.distance, pixel.normal, pixel.statistic, pixel.index);
}

// lavapipe silently ends every loop once a group of lanes has taken 65,535 turns between them. This
// loop of two turns, which no compiler can foresee, then takes one.
fn were_loops_cut_short(index: u32) -> bool {
    var turns = 0u;
    for (var bits = ~index; bits != 0u; bits >>= 16u) {
        turns++;
    }
    return turns != 2u;
}

// Within 0 to 1, and 0 for a NaN. The test is on bits, since compilers may assume that there is none.
fn displayable(colour: vec3f) -> vec3f {
    let is_nan = (bitcast<vec3u>(colour) & vec3u(0x7fffffffu)) > vec3u(0x7f800000u);
    return select(saturate(colour), vec3f(), is_nan);
}

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3u) {
    // Read before any branch: see iterate/main.wgsl.
    look = bound_look;
    let index = id.y * LANES_ACROSS + id.x;
    if index >= arrayLength(&samples) {
        return;
    }
    let sample = samples[index];
    var colour = vec3f();
    // Once one sample has exceeded the budget, the rest need not.
    if sample.status != RUNNING && atomicLoad(&overrun) == 0u {
        set_parameters();
        colour = displayable(users_colour(pixel_of(sample)));
        if exceeded_at != 0u {
            atomicStore(&overrun, exceeded_at);
        } else if were_loops_cut_short(index) {
            atomicStore(&overrun, LOOPS_CUT_SHORT);
        }
    }
    colours[index] = vec4f(colour, 1.0);
}
