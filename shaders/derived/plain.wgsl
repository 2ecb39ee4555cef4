// A run of steps of a derived formula in plain floats, without the cost of exponents.
// src/backend/cpu/derived/lanes.rs is its SIMD form.
//
// No step begins beyond a radius at which its powers could overflow. A pole or an exponential may still
// overflow, and a tiny delta underflow. So a step whose results have exponent bits far from those of 1 is
// dropped, and taken again in floatexp.
#import derived/orbit
#import derived/plain_real

alias PlainInputs = array<Plain, INPUTS>;
alias PlainOutputs = array<Plain, OUTPUTS>;

// A run ends once one of its numbers is this many octaves from 1, and a step is dropped at the second.
const RANGE_LOG2 = 44;
const SOUND_RANGE_LOG2 = 60;
// A larger value of the reference is not exact in its plain row.
const MAX_PLAIN_ROW_SQUARED = 0x1p78f;
// The square of a divisor's reciprocal is in its derivative, and must not underflow.
const MAX_DIVISORS_LOG2 = 56;

// The greater of two numbers' exponents, read from their bits.
fn exponent_of(a: Plain, b: Plain) -> i32 {
    return biased_exponent(vec2f(plain_rounded(a), plain_rounded(b))) - 127;
}

// Whether a run is worth trying. With perturbation, only the run itself reads how large z is.
fn is_within_plain_range(orbit: Orbit) -> bool {
#if PERTURBATION
    let delta_exponent = max(orbit.z.exponent, select(point.exponent, ZERO_EXPONENT, JULIA));
    let needs_df32 = MIXED && orbit.z.exponent < program.derived.min_f32_delta_exponent;
    let is_within = delta_exponent > -RANGE_LOG2 && delta_exponent < SOUND_RANGE_LOG2 && !needs_df32 && program.derived.plain_radius_squared > 0.0;
#else
    let is_within = !is_beyond(vector_rounded(orbit.z).mantissa * exp2i(min(orbit.z.exponent, 60)), program.derived.plain_radius_squared);
#endif
    return is_within && orbit.needs_floatexp == 0u;
}

fn set_plain_vector(inputs: ptr<function, PlainInputs>, first: u32, v: Vector, scale_exponent: i32) {
    let scale = exp2i(min(v.exponent - scale_exponent, 120));
    (*inputs)[first] = plain_from_real(v.x * scale);
    (*inputs)[first + 1u] = plain_from_real(v.y * scale);
}

fn set_plain_matrix(inputs: ptr<function, PlainInputs>, first: u32, m: Matrix, scale_exponent: i32) {
    set_plain_vector(inputs, first, Vector(m.a, m.b, m.exponent), scale_exponent);
    set_plain_vector(inputs, first + 2u, Vector(m.c, m.d, m.exponent), scale_exponent);
}

// The Jacobians are scaled down by 2 to this power during a run.
fn jacobian_scale_exponent(orbit: Orbit) -> i32 {
    var exponent = select(pixel.exponent, ZERO_EXPONENT, JULIA);
#if DERIVATIVE
    exponent = max(exponent, orbit.jacobian.exponent);
#endif
#if HAS_PREVIOUS
    exponent = max(exponent, orbit.previous_jacobian.exponent);
#endif
    return exponent;
}

fn plain_inputs(orbit: Orbit, scale_exponent: i32) -> PlainInputs {
    var inputs: PlainInputs;
    set_plain_vector(&inputs, Z, orbit.z, 0);
    set_plain_vector(&inputs, POINT, point, 0);
#if DERIVATIVE
    set_plain_matrix(&inputs, JACOBIAN, orbit.jacobian, scale_exponent);
    set_plain_matrix(&inputs, PIXEL, pixel, scale_exponent);
#endif
#if HAS_PREVIOUS
    set_plain_vector(&inputs, PREVIOUS, orbit.previous, 0);
    set_plain_matrix(&inputs, PREVIOUS_JACOBIAN, orbit.previous_jacobian, scale_exponent);
#endif
#if PERTURBATION
    let row = plain_row(orbit.index);
#repeat 2
    inputs[REFERENCE + {i}u] = plain_value(row[(2u + {i}u * WORDS_PER_VALUE) / 4u], {i}u);
#endif
    return inputs;
}

fn take_plain_state(orbit: ptr<function, Orbit>, inputs: PlainInputs, scale_exponent: i32) {
    var state: array<Real, STATE>;
#repeat STATE
    state[{i}] = real_from_plain(inputs[{i}]);
    (*orbit).z = vector(state[Z], state[Z + 1u], 0);
#if DERIVATIVE
    (*orbit).jacobian = matrix(state[JACOBIAN], state[JACOBIAN + 1u], state[JACOBIAN + 2u], state[JACOBIAN + 3u], scale_exponent);
#endif
#if HAS_PREVIOUS
    (*orbit).previous = vector(state[PREVIOUS], state[PREVIOUS + 1u], 0);
    (*orbit).previous_jacobian = matrix(state[PREVIOUS_JACOBIAN], state[PREVIOUS_JACOBIAN + 1u], state[PREVIOUS_JACOBIAN + 2u], state[PREVIOUS_JACOBIAN + 3u], scale_exponent);
#endif
}

// Takes up to `max_steps` steps, and stops early where floatexp has work to do. Returns how many it took.
fn iterate_plain(orbit: ptr<function, Orbit>, max_steps: u32) -> u32 {
    let scale_exponent = jacobian_scale_exponent(*orbit);
    let threshold_log2 = threshold_log2(count_plus((*orbit).count, max_steps));
    let leaving_radius_squared = min(program.radius_squared, program.derived.plain_radius_squared);
    var inputs = plain_inputs(*orbit, scale_exponent);
    var value = vec2f(0.0);
#if PERTURBATION
    let first_value = vec2f(plain_rounded(inputs[REFERENCE]) + plain_rounded(inputs[Z]), plain_rounded(inputs[REFERENCE + 1u]) + plain_rounded(inputs[Z + 1u]));
    let starts_near = !is_beyond(first_value, min(program.derived.plain_radius_squared, MAX_PLAIN_ROW_SQUARED));
#endif
    var degree = 0.0;
    var steps = 0u;
    loop {
#if PERTURBATION
        let row = plain_row((*orbit).index + 1u);
        let link = row[0].y;
        inputs[GOES_ON] = plain_from_real(real(select(1.0, -1.0, (link & IS_LAST) != 0u)));
#repeat ROW_WIDTH
        inputs[ROW + {i}u] = plain_value(row[(2u + {i}u * WORDS_PER_VALUE) / 4u], {i}u);
#endif
        let outputs = plain_step(stage_of(*orbit), inputs);
        let next_value = vec2f(plain_rounded(outputs[VALUE]), plain_rounded(outputs[VALUE + 1u]));
        let gain = plain_rounded(outputs[GAIN]);
        degree = degree_of(stage_of(*orbit));

        // How many octaves from 1 the farthest of the results is.
        var farthest = 0;
#if DERIVATIVE
        farthest = abs(max(exponent_of(outputs[JACOBIAN], outputs[JACOBIAN + 1u]), exponent_of(outputs[JACOBIAN + 2u], outputs[JACOBIAN + 3u])));
#endif
        var is_sound = exponent_of(outputs[VALUE], outputs[VALUE + 1u]) < SOUND_RANGE_LOG2;
#if PERTURBATION
        let delta_exponent = exponent_of(outputs[Z], outputs[Z + 1u]);
        farthest = max(farthest, abs(delta_exponent));
        is_sound = is_sound && starts_near && (link & NEEDS_FLOATEXP) == 0u;
        is_sound = is_sound && !(MIXED && delta_exponent < program.derived.min_f32_delta_exponent);
#endif
#if MAY_OVERFLOW
        is_sound = is_sound && abs(exponent_of(outputs[DIVISORS], Plain())) < MAX_DIVISORS_LOG2 && exponent_of(outputs[GAIN], Plain()) < 120;
        // An interpolated smooth count needs the point before the last, which floatexp steps have at hand.
        is_sound = is_sound && (degree > 0.0 || !is_beyond(next_value, program.radius_squared));
#endif
#if CONVERGES
        let movement_log2 = 0.5 * precise_log2(max(plain_rounded(outputs[MOVEMENT]), 1e-37));
        is_sound = is_sound && movement_log2 >= program.derived.converge_log2;
#endif
        if !is_sound || farthest >= SOUND_RANGE_LOG2 {
            (*orbit).needs_floatexp = 1u;
            break;
        }

#if STATISTIC
        let count = count_plus((*orbit).count, steps);
        if has_begun(count) {
            let term = floatexp(vec2f(plain_rounded(outputs[TERM]), plain_rounded(outputs[TERM + 1u])), 0);
            (*orbit).statistic = statistic_step((*orbit).statistic, term, parameter(), count_saturated(count));
        }
#endif
#if CONVERGES
        (*orbit).before_log2 = movement_log2;
#endif
#repeat STATE
        inputs[{i}] = outputs[{i}];
        value = next_value;
        steps++;
        (*orbit).phase = select((*orbit).phase + 1u, 0u, (*orbit).phase + 1u >= PHASES);
        let product_log2 = (*orbit).product_log2 + 0.5 * log2(max(gain, 1e-37));
        let has_contracted = product_log2 < threshold_log2;
        (*orbit).product_log2 = select(product_log2, 0.0, has_contracted);
        (*orbit).contractions += u32(has_contracted);

        var leaves = steps == max_steps || farthest >= RANGE_LOG2 || is_beyond(value, leaving_radius_squared);
#if PERTURBATION
        (*orbit).index = select(rebased_index(link), (*orbit).index + 1u, plain_rounded(outputs[STAYS]) >= 0.0);
        leaves = leaves || delta_exponent < bitcast<i32>(row[0].x);
#endif
        if leaves || (*orbit).contractions >= program.derived.contractions_needed {
            break;
        }
    }
    // Without a step, a number that is too small for a plain float must not be rounded to one.
    if steps > 0u {
        take_plain_state(orbit, inputs, scale_exponent);
        (*orbit).count = count_plus((*orbit).count, steps);
    }
    if is_beyond(value, program.radius_squared) {
        (*orbit).status = ESCAPED;
        (*orbit).ending = BY_RADIUS;
        (*orbit).z = vector(real(value.x), real(value.y), 0);
        (*orbit).degree = degree;
    }
    settle(orbit);
    return steps;
}

// What a BLA step and a floatexp step cost, in plain steps.
const BLA_STEP_COST = 8;
const FLOATEXP_STEP_COST = 16;

fn goes_on(orbit: Orbit, budget: i32) -> bool {
    return orbit.status == RUNNING && budget > 0;
}

// Takes BLA steps and single ones in floatexp, until plain floats can take over. Returns how many it took.
fn iterate_floatexp(orbit: ptr<function, Orbit>, budget: ptr<function, i32>) -> u32 {
    var steps = 0u;
#if PERTURBATION
    var head = row_head((*orbit).index);
    loop {
        loop {
            let has_skipped = (*orbit).needs_floatexp == 0u && try_bla_step(orbit, head, -FARTHEST);
            head = row_head((*orbit).index);
            *budget -= select(0, BLA_STEP_COST, has_skipped);
            steps += u32(has_skipped);
            if !has_skipped || !goes_on(*orbit, *budget) || (*orbit).z.exponent >= head.delta_exponent {
                break;
            }
        }
        var is_done = (*orbit).status != RUNNING || is_within_plain_range(*orbit);
        if is_done {
            break;
        }
        loop {
            single_step(orbit);
            head = row_head((*orbit).index);
            *budget -= FLOATEXP_STEP_COST;
            steps++;
            let may_skip = (*orbit).z.exponent < head.delta_exponent;
            is_done = !goes_on(*orbit, *budget) || (is_within_plain_range(*orbit) && !may_skip);
            if is_done || may_skip {
                break;
            }
        }
        if is_done {
            break;
        }
    }
#else
    if !is_within_plain_range(*orbit) {
        single_step(orbit);
        *budget -= FLOATEXP_STEP_COST;
        steps++;
    }
#endif
    return steps;
}

// Iterates until the orbit ends or the budget is spent, and returns the steps that it took. Each kind of
// step has a loop of its own, so that neighbouring lanes run the same code. Loops test at their ends, since
// lavapipe runs a body once more after a test at its start has failed.
fn advance_orbit(orbit: ptr<function, Orbit>, budget: ptr<function, i32>) -> u32 {
    var steps = 0u;
    if goes_on(*orbit, *budget) {
        loop {
            steps += iterate_floatexp(orbit, budget);
            if (*orbit).status == RUNNING && is_within_plain_range(*orbit) {
                let taken = iterate_plain(orbit, min(F32_RUN_STEPS, count_saturated(count_minus(limit, (*orbit).count))));
                steps += taken;
                // To leave a run costs a turn of each of the other loops.
                *budget -= i32(taken) + BLA_STEP_COST + FLOATEXP_STEP_COST;
            }
            if !goes_on(*orbit, *budget) {
                break;
            }
        }
    }
    return steps;
}
