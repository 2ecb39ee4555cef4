// Perturbation: iterates a pixel's delta from the reference orbit. The twin of
// src/backend/reference/perturb.rs. src/perturb/mod.rs has the formulas and their sources.
//
// Two loops alternate, so that neighbouring lanes run the same code. `iterate_floatexp` takes BLA
// steps, each with the single step from the cut that it ends on, and single steps while delta is
// below f32's range. `iterate_f32` takes all other steps, without the cost of exponents or of
// searching the BLA table.
#import iterate/escape
#import iterate/main
#import iterate/bla
#import iterate/plane
#if SERIES
#import iterate/series
#endif

struct State {
    perturbed: PerturbedZ,
    // With respect to the position in pixels.
    derivative: FloatExp,
    // |dz/dz₁|², as a mantissa and an exponent. It shrinks without end only inside the set.
    contraction: f32,
    contraction_exponent: i32,
    // The share of the pixel's error budget that BLA steps have not yet spent.
    error_budget: f32,
    count: Count,
    status: u32,
    // Whether the next step's result is too small for f32.
    needs_floatexp: u32,
#if STATISTIC
    statistic: OrbitStatistic,
#endif
}

// What one pass through the loop of `iterate_floatexp` costs, in f32 steps.
const FLOATEXP_STEP_COST = 8u;

// Whether the c at this delta from the reference's is in the cardioid or the period-2 disc. Each
// has a polynomial that is negative inside, whose change is expanded so that nothing cancels.
// src/perturb/components.rs has the polynomials.
fn is_in_known_component(delta: vec2f) -> bool {
    let known = program.known_components;
    let q = norm(known.from_cusp);
    let q_change = dot(2.0 * known.from_cusp + delta, delta);
    let cardioid_terms = vec4f(
        known.cardioid,
        q_change * (2.0 * q + q_change + known.from_cusp.x + delta.x),
        q * delta.x,
        -0.25 * (2.0 * known.from_cusp.y + delta.y) * delta.y,
    );
    let disc_terms = vec3f(known.disc, (2.0 * known.from_disc_centre + delta) * delta);
    // The margins are for rounding.
    let cardioid = dot(cardioid_terms + 1e-5 * abs(cardioid_terms), vec4f(1.0));
    let disc = dot(disc_terms + 1e-5 * abs(disc_terms), vec3f(1.0));
    return norm(delta) < 4.0 && min(cardioid, disc) < -1e-36;
}

fn start(position: vec2f, slot: u32) -> State {
    var state: State;
    state.perturbed = perturbed_start(position);
    state.derivative = program.pixel;
    state.contraction = 1.0;
    state.error_budget = 1.0;
    state.count = Count(FIRST_COUNT, 0u);
#if KNOWN_COMPONENTS
    if is_in_known_component(floatexp_to_complex(state.perturbed.delta)) {
        // It is recognised at its first test.
        state.contraction_exponent = 8 * ZERO_EXPONENT;
    }
#endif
#if RENORMALISES
    enter_renormalisation(&state);
#endif
#if SERIES
    take_series(&state);
#endif
#if STATISTIC
    state.statistic = statistic_start();
#endif
    return state;
}

// Multiplies the contraction by |dz·2^exponent|². A Julia set has its trapping disc instead.
fn update_contraction(state: ptr<function, State>, dz: vec2f, exponent: i32) {
#if !JULIA
    // As frexp would: the product keeps its 23 fraction bits under the exponent bits of 1.0, and
    // its own exponent goes to the integer.
    let bits = bitcast<i32>((*state).contraction * norm(dz));
    (*state).contraction = bitcast<f32>((bits & 0x7fffff) | 0x3f800000);
    (*state).contraction_exponent += (bits >> 23u) - 127 + 2 * exponent;
#endif
}

// log2 of the relative error that the budget can pay for in the next BLA step. An error e moves
// the pixel by e·|delta| / |derivative|, and each step may spend a part of what is left.
fn affordable_error_log2(state: State) -> i32 {
    // A float's exponent bits are its log2, rounded down.
    let budget_squared_log2 = (bitcast<i32>(state.error_budget * state.error_budget) >> 23u) - 127;
    let pixels_log2 = BLA_ERROR_BUDGET_LOG2 + BLA_BUDGET_SHARE_LOG2 + budget_squared_log2;
    return pixels_log2 + state.derivative.exponent - state.perturbed.delta.exponent;
}

fn allowed_error_log2(state: State) -> i32 {
    return clamp(affordable_error_log2(state), MIN_BLA_ERROR_LOG2, MAX_BLA_ERROR_LOG2);
}

// The twin of the function in src/backend/tuning.rs.
fn bla_radius_log2(allowed_log2: i32) -> i32 {
    let cube_root_log2 = -i32(u32(3 - allowed_log2) / 3u);
    return min(cube_root_log2, select(0, STATISTIC_BLA_RADIUS_LOG2, STATISTIC));
}

// Whether the pixel is in the trapping disc at its reference orbit's end, and so stays bounded.
fn is_trapped(perturbed: PerturbedZ) -> bool {
    let orbit = orbit_of(perturbed);
    return perturbed.index == orbit.last && perturbed.delta.exponent < orbit.trap_exponent;
}

fn status_at(state: State, plane: Plane, z: FloatExp) -> u32 {
    if !count_is_below(plane.limit, state.count) && is_beyond(floatexp_to_complex(z), plane.stop_squared) {
        return ESCAPED;
    }
    if state.contraction_exponent < 2 * attraction_log2(state.count) {
        return INTERIOR;
    }
    return select(UNDECIDED, RUNNING, count_is_below(state.count, plane.limit));
}

fn record_step(state: ptr<function, State>, plane: Plane, taken: StepResult) {
    (*state).perturbed = taken.next;
    (*state).derivative = linear_combination(taken.dz, (*state).derivative, taken.dc, plane.pixel);
    update_contraction(state, taken.dz.mantissa, taken.dz.exponent);
    // The cap keeps the exponent from overflowing.
    (*state).contraction_exponent = min((*state).contraction_exponent, -8 * ZERO_EXPONENT);
    (*state).count = count_plus((*state).count, taken.length);
}

// Takes the longest valid BLA step from the pixel's index, and returns whether there was one.
fn try_bla_step(state: ptr<function, State>, plane: Plane) -> bool {
    let allowed_log2 = allowed_error_log2(*state);
    var bounds: BlaBounds;
    bounds.delta_log2 = (*state).perturbed.delta.exponent - bla_radius_log2(allowed_log2);
    bounds.delta_c_log2 = plane.delta_c.exponent - allowed_log2;
#if STATISTIC
    bounds.statistic = (*state).statistic;
    bounds.count = count_saturated((*state).count);
#endif
    let bla = find_bla_step((*state).perturbed, bounds);
    var taken: StepResult;
    if bla.found {
        taken = bla_step((*state).perturbed, bla, plane.delta_c);
    }
#if STREAMED
    // A lane stalls only where it can start afresh, so a step waits until its end is present.
    if !enter_section(orbit_of((*state).perturbed), (*state).perturbed.index + taken.length) {
        return false;
    }
#endif
    if bla.found {
        // A BLA step is charged for the error that it makes, which may be less than was allowed.
        let error_log2 = bla_excess_error(bla.exponents, bounds) + allowed_log2;
        let spent_log2 = error_log2 - max(affordable_error_log2(*state), allowed_log2) + BLA_BUDGET_SHARE_LOG2;
        (*state).error_budget *= 1.0 - (*state).error_budget * exp2i(spent_log2);
#if STATISTIC
        let skipped = bla_statistic(bla.node_texel);
        (*state).statistic = statistic_bla_step((*state).statistic, skipped, bounds.count, taken.length);
#endif
        record_step(state, plane, taken);
    }
    return bla.found;
}

// Steps in floatexp for as long as there is a BLA step or delta is too small for f32. Returns the
// point at which it stopped, unless that was for want of budget or of a section.
fn iterate_floatexp(state: ptr<function, State>, plane: Plane, step_budget: ptr<function, i32>, steps: ptr<function, u32>) -> Evaluated {
    var current: Evaluated;
    var left_by_break = false;
    while *step_budget > 0 {
#if STREAMED
        if !stay_in_section((*state).perturbed.index) {
            break;
        }
#endif
        let took_bla_step = try_bla_step(state, plane);
#if STREAMED
        if is_stalled {
            break;
        }
#endif
#if JULIA
        let trapped = is_trapped((*state).perturbed);
#endif
        current = evaluate_and_rebase((*state).perturbed);
        (*state).perturbed = current.stored;
        (*state).status = status_at(*state, plane, current.z);
#if JULIA
        (*state).status = select((*state).status, INTERIOR, trapped);
#endif
        let needs_floatexp = (*state).needs_floatexp != 0u || (*state).perturbed.delta.exponent < MIN_F32_DELTA_LOG2;
        if (*state).status != RUNNING || !(took_bla_step || needs_floatexp) {
            left_by_break = true;
            break;
        }
#if STATISTIC
        let c = program.parameter.xz + floatexp_to_complex(plane.delta_c);
        (*state).statistic = statistic_step((*state).statistic, current.z, c, count_saturated((*state).count));
#endif
        record_step(state, plane, single_step(current, plane.delta_c));
        (*state).needs_floatexp = 0u;
        *step_budget -= i32(FLOATEXP_STEP_COST);
        *steps += 1u + u32(took_bla_step);
    }
    // If the lane stalled or the driver cut the loop short, `current` is stale and the dispatch must end here.
    *step_budget = select(0, *step_budget, left_by_break);
    return current;
}

// Takes up to `max_steps` steps in f32, and stops early where `iterate_floatexp` has work to do.
// Returns how many it took.
fn iterate_f32(state: ptr<function, State>, plane: Plane, current: Evaluated, max_steps: u32) -> u32 {
    let delta_c = floatexp_to_complex(plane.delta_c);
    let pixel = floatexp_to_complex(plane.pixel);
    let radius_log2 = bla_radius_log2(allowed_error_log2(*state));
    var steps = 0u;
    var orbit = orbit_of((*state).perturbed);
    var origin = orbit_origin((*state).perturbed);
    var texel_index = origin + (*state).perturbed.index;
    var reference = floatexp_to_complex(current.reference);
    var delta = floatexp_to_complex((*state).perturbed.delta);
    var derivative = floatexp_to_complex((*state).derivative);
    loop {
        let factors = step_factors(reference, delta);
        let next_delta = complex_mul(factors.delta, delta) + delta_c;
        let delta_squared = norm(next_delta);
        if delta_squared < exp2i(2 * MIN_F32_DELTA_LOG2) {
            (*state).needs_floatexp = 1u;
            break;
        }
#if STATISTIC
        let count = count_saturated(count_plus((*state).count, steps));
        (*state).statistic = statistic_step((*state).statistic, floatexp(reference + delta, 0), program.parameter.xz + delta_c, count);
#endif
        derivative = complex_mul(factors.derivative, derivative);
#if !JULIA
        derivative += pixel;
#endif
        update_contraction(state, factors.derivative, 0);
        steps++;

        let point = orbit_point(texel_index + 1u);
        let z = point.value + next_delta;
        let at_end = texel_index + 1u == origin + orbit.last;
        // Inside the validity radius of a worthwhile BLA step, that is likely to be found.
        let error_log2 = point.exponent_and_error & i32(POINT_FIELD_MASK);
        var hands_over = delta_squared < exp2i(2 * (radius_log2 - error_log2));
        var rebases = norm(z) < REBASE_FACTOR * delta_squared || at_end;
#if JULIA
        // `iterate_floatexp` tests for the trapping disc, so a pixel in it must not be rebased first.
        let trapped = at_end && delta_squared < exp2i(2 * orbit.trap_exponent);
        hands_over = hands_over || trapped;
        rebases = rebases && !trapped;
        (*state).perturbed.on_critical_orbit |= u32(rebases);
        orbit = orbit_of((*state).perturbed);
#endif
        origin = select(origin, orbit.points, rebases);
        texel_index = select(texel_index + 1u, orbit.points, rebases);
        reference = select(point.value, vec2f(0.0), rebases);
        delta = select(next_delta, z, rebases);
        if hands_over || steps == max_steps || is_beyond(z, plane.stop_squared) {
            break;
        }
    }
    (*state).perturbed.index = texel_index - origin;
    (*state).perturbed.delta = floatexp(delta, 0);
    (*state).derivative = floatexp_saturating(derivative);
    (*state).count = count_plus((*state).count, steps);
    return steps;
}

fn advance(state: ptr<function, State>, position: vec2f, step_budget: u32) -> u32 {
    var budget_left = i32(step_budget);
    var steps = 0u;
    loop {
#if STREAMED
        if !enter_section(orbit_of((*state).perturbed), (*state).perturbed.index) {
            break;
        }
#endif
        let plane = plane_of((*state).perturbed, position);
        let current = iterate_floatexp(state, plane, &budget_left, &steps);
#if RENORMALISES
        if (*state).status != RUNNING && (*state).perturbed.on_critical_orbit == 0u {
            leave_renormalisation(state, current.z);
            if (*state).status == RUNNING {
                continue;
            }
        }
#endif
        if (*state).status != RUNNING || budget_left <= 0 {
            break;
        }
#if STREAMED
        if !require_whole_section((*state).perturbed.index) {
            break;
        }
#endif
        let steps_to_limit = count_saturated(count_minus(plane.limit, (*state).count));
        steps += iterate_f32(state, plane, current, min(F32_RUN_STEPS, steps_to_limit));
        budget_left -= i32(F32_RUN_STEPS);
    }
    return steps;
}

fn finish(state: State, position: vec2f, slot: u32) -> Sample {
    var last: FinalState;
    last.status = state.status;
    // A BLA step may have passed the limit.
    last.count = select(count_min(state.count, program.limit), program.limit, state.status == UNDECIDED);
    last.z = floatexp_to_complex(evaluate_and_rebase(state.perturbed).z);
    last.derivative = state.derivative;
#if STATISTIC
    last.c = program.parameter.xz + floatexp_to_complex(delta_c_at(position));
    last.statistic = state.statistic;
#endif
    return make_sample(last);
}
