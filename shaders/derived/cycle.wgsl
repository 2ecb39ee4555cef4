// The cycle pass of a derived formula. The twin of src/backend/reference/derived/cycle.rs, which has the method.
#import iterate/main
#import derived/plain

struct State {
    orbit: Orbit,
    // The latest partial.
    partial: Vector,
    partial_log2: f32,
    partial_count: u32,
    // The count up to which partials are looked for, or 0 while the orbit is yet to be attracted.
    end: u32,
    // Once the orbit has returned to the partial.
    period: u32,
    multiplier: Matrix,
    status: u32,
}

fn start(position: vec2f, slot: u32) -> State {
    var state: State;
    state.orbit = orbit_start(position);
    state.partial_log2 = FARTHEST;
    state.end = select(min(count_saturated(limit), MAX_CYCLE_COUNT), 0u, ATTRACTOR);
    state.status = select(RUNNING, ESCAPED, samples[slot].status == ESCAPED);
    return state;
}

fn note_partial(state: ptr<function, State>) {
    let z = value_of((*state).orbit);
    let count = (*state).orbit.count.x;
    let floor_log2 = floatexp_log2(bound_program.pixel) + MIN_CYCLE_POINT_LOG2;
    let z_log2 = max(vector_log2(z), floor_log2);
    let since = count - (*state).partial_count;
    let return_log2 = max((*state).partial_log2 + f32(CYCLE_RETURN_LOG2), floor_log2);
    if count >= FIRST_COUNT && z_log2 < (*state).partial_log2 - PARTIAL_MARGIN {
        (*state).partial = z;
        (*state).partial_log2 = z_log2;
        (*state).partial_count = count;
        (*state).period = 0u;
        (*state).orbit.jacobian = matrix_of_factor(FLOATEXP_ONE);
    } else if (*state).period == 0u && since > 0u && since % PHASES == 0u && vector_log2(vector_sum(z, -1.0, (*state).partial)) < return_log2 {
        (*state).period = since;
        (*state).multiplier = (*state).orbit.jacobian;
    }
}

fn advance(state: ptr<function, State>, position: vec2f, step_budget: u32) -> u32 {
    var budget = i32(step_budget);
    var steps = 0u;
    var orbit = (*state).orbit;
#if ATTRACTOR
    if (*state).status == RUNNING && (*state).end == 0u {
        steps = advance_orbit(&orbit, &budget);
        if orbit.status == INTERIOR && count_saturated(orbit.count) <= MAX_CYCLE_COUNT / 4u {
            (*state).end = 3u * orbit.count.x;
        } else if orbit.status != RUNNING {
            (*state).status = UNDECIDED;
        }
    }
    // Without the pixel's own term, the Jacobian is by the z that it was last set at.
    pixel = ZERO_MATRIX;
    limit = Count(0xffffffffu);
#endif
    (*state).orbit = orbit;
    while (*state).status == RUNNING && (*state).end > 0u && budget > 0 {
        note_partial(state);
        orbit = (*state).orbit;
        if orbit.count.x >= (*state).end || orbit.status == ESCAPED || (!ATTRACTOR && orbit.status == INTERIOR) {
            (*state).status = INTERIOR;
            break;
        }
#if ATTRACTOR
        orbit.status = RUNNING;
        orbit.contractions = 0u;
#endif
        // A BLA step must not pass over a partial, nor over a return to one.
#if PERTURBATION
        let has_skipped = try_bla_step(&orbit, row_head(orbit.index), (*state).partial_log2 + PARTIAL_MARGIN);
#else
        let has_skipped = false;
#endif
        if !has_skipped {
            single_step(&orbit);
        }
        (*state).orbit = orbit;
        budget -= BLA_STEP_COST + FLOATEXP_STEP_COST;
        steps++;
    }
    return steps;
}

fn finish(state: State, position: vec2f, slot: u32) -> Sample {
    var sample = samples[slot];
    if sample.status == ESCAPED {
        return sample;
    }
#if ATTRACTOR
    if state.period > 0u {
        let m = state.multiplier;
        let entries = vec4f(real_rounded(m.a), real_rounded(m.b), real_rounded(m.c), real_rounded(m.d));
        let conformal = vec2f(entries.x + entries.w, entries.z - entries.y);
        let mirrored = vec2f(entries.x - entries.w, entries.z + entries.y);
        sample.fraction = min((length(conformal) + length(mirrored)) * exp2i(min(m.exponent - 1, 2)), 1.0);
        // A cycle that mirrors has no turn of its own, and shows that of its mirror image.
        sample.angle = wrap_turns(argument(select(conformal, mirrored, norm(mirrored) > norm(conformal))));
        sample.distance = FARTHEST;
        sample.statistic = state.partial_log2;
        sample.index = state.period;
    }
#else
    sample.index = state.partial_count + 1u - FIRST_COUNT;
    sample.statistic = state.partial_log2;
#endif
    return sample;
}
