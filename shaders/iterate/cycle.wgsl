// The cycle pass: finds the attracting cycle or the atom domain of each sample that stayed bounded.
// The twin of src/backend/reference/cycle.rs, which has the method and its source.
//
// The twin's nested loops are one state machine here, so that a dispatch can stop after any step.
// It is either searching the orbit for the next partial, or trying one as the period.
#import iterate/main
#import iterate/dynamics

struct State {
    stored: StoredZ,
    // Where the search goes on from if the period on trial fails.
    resume_at: StoredZ,
    // Newton's current guess at a point of the cycle, and its value.
    guess: StoredZ,
    guess_z: FloatExp,
    // The derivatives since the guess. In the search for an atom domain, dz is over the whole orbit.
    dz: FloatExp,
    dc: FloatExp,
    dzdz: FloatExp,
    dcdz: FloatExp,
    last_multiplier: vec2f,
    // log2 of the least |z| so far, and the count at which it came: the latest partial.
    least_log2: f32,
    partial: u32,
    count: u32,
    // The period on trial, or 0 while searching.
    period: u32,
    steps_from_guess: u32,
    newton_steps: u32,
    // The steps left before the pass gives up on this sample.
    steps_left: u32,
    status: u32,
}

fn start(position: vec2f, slot: u32) -> State {
    var state: State;
    state.least_log2 = 1e30;
#if ATTRACTOR
    state.stored = orbit_critical_value(position);
    state.count = 1u;
#else
    state.stored = orbit_start(position);
    state.count = FIRST_COUNT;
    state.dz = FLOATEXP_ONE;
#endif
    // The cap keeps the product within a u32.
    let capped_limit = min(count_saturated(program.limit), 0xffffffffu / CYCLE_EFFORT - 1024u);
    state.steps_left = capped_limit * CYCLE_EFFORT + 1024u;
    state.status = select(RUNNING, ESCAPED, samples[slot].status == ESCAPED);
    return state;
}

fn begin_newton_step(state: ptr<function, State>) {
    (*state).steps_from_guess = 0u;
    (*state).dz = FLOATEXP_ONE;
    (*state).dc = FLOATEXP_ZERO;
    (*state).dzdz = FLOATEXP_ZERO;
    (*state).dcdz = FLOATEXP_ZERO;
}

fn abandon_period(state: ptr<function, State>) {
    (*state).period = 0u;
    (*state).stored = (*state).resume_at;
}

// One period has taken the guess to z. Accepts the cycle, gives it up, or improves the guess.
fn end_newton_step(state: ptr<function, State>, z: FloatExp) {
    let multiplier = floatexp_to_complex((*state).dz);
    let converged = (*state).newton_steps > 0u && norm(multiplier - (*state).last_multiplier) < 1e-8;
    if converged && norm(multiplier) < 1.0 {
        (*state).status = INTERIOR;
    } else if converged || (*state).newton_steps == MAX_NEWTON_STEPS || (*state).dz.exponent > MAX_MULTIPLIER_LOG2 {
        abandon_period(state);
    } else {
        let correction = floatexp_div(floatexp_sub(z, (*state).guess_z), floatexp_sub(FLOATEXP_ONE, (*state).dz));
        (*state).stored = orbit_moved((*state).guess, correction);
        (*state).last_multiplier = multiplier;
        (*state).newton_steps++;
        begin_newton_step(state);
    }
}

// p·(p-1)·z^(p-2), given the first derivative p·z^(p-1).
fn second_derivative(first: FloatExp, z: FloatExp) -> FloatExp {
#if QUADRATIC
    return FloatExp(vec2f(1.0, 0.0), 1);
#else
    return floatexp_mul(floatexp_div(first, z), floatexp(vec2f(program.power.x - 1.0, 0.0), 0));
#endif
}

// Whether the orbit is back at the guess after a divisor of the period on trial.
fn has_returned_early(state: ptr<function, State>, z: FloatExp) -> bool {
    let is_near = floatexp_sub(z, (*state).guess_z).exponent < z.exponent + CYCLE_RETURN_LOG2;
    return is_near && (*state).period % (*state).steps_from_guess == 0u;
}

// One step of the state machine.
fn cycle_step(state: ptr<function, State>, position: vec2f) {
    let current = orbit_evaluate((*state).stored);
    (*state).stored = current.stored;
    let z = current.z;
    let escaped = is_beyond(floatexp_to_complex(z), program.stop_squared);
    if (*state).period == 0u {
        if escaped || (*state).count > min(count_saturated(program.limit), MAX_CYCLE_COUNT) || (*state).steps_left == 0u {
            (*state).status = UNDECIDED;
            return;
        }
        if floatexp_log2(z) < (*state).least_log2 - PARTIAL_MARGIN {
            (*state).least_log2 = floatexp_log2(z);
            (*state).partial = (*state).count;
#if ATTRACTOR
            (*state).resume_at = (*state).stored;
            (*state).period = (*state).count;
            (*state).newton_steps = 0u;
            begin_newton_step(state);
#endif
        }
    }
#if ATTRACTOR
    // Trying a period: iterate from the guess, with the first and second derivatives.
    if (*state).period != 0u {
        if escaped || (*state).steps_left == 0u {
            abandon_period(state);
            return;
        }
        (*state).steps_left--;
        if (*state).steps_from_guess == 0u {
            (*state).guess = (*state).stored;
            (*state).guess_z = z;
        } else if (*state).steps_from_guess == (*state).period || has_returned_early(state, z) {
            (*state).period = (*state).steps_from_guess;
            end_newton_step(state, z);
            return;
        }
        let linear_log2 = (*state).dz.exponent + (*state).guess_z.exponent;
        let taken = orbit_step(current, position, (*state).period - (*state).steps_from_guess, linear_log2, -1e30);
        (*state).stored = taken.next;
        // f''(z)·dz. A BLA step is linear, so it has none.
        var second_order = FLOATEXP_ZERO;
        if taken.length == 1u {
            second_order = floatexp_mul(second_derivative(taken.dz, z), (*state).dz);
        }
        (*state).dcdz = floatexp_add(floatexp_mul_unnormalised(taken.dz, (*state).dcdz), floatexp_mul_unnormalised(second_order, (*state).dc));
        (*state).dzdz = floatexp_add(floatexp_mul_unnormalised(taken.dz, (*state).dzdz), floatexp_mul_unnormalised(second_order, (*state).dz));
        (*state).dc = floatexp_add(floatexp_mul_unnormalised(taken.dz, (*state).dc), taken.dc);
        (*state).dz = floatexp_mul(taken.dz, (*state).dz);
        (*state).steps_from_guess += taken.length;
        return;
    }
#endif
    // Searching: a BLA step must not pass over the next partial.
    let closest_log2 = (*state).least_log2 - 0.5 * PARTIAL_MARGIN;
    let taken = orbit_step(current, position, 0xffffffffu, ZERO_EXPONENT, closest_log2);
    (*state).stored = taken.next;
    (*state).count += taken.length;
#if !ATTRACTOR
    (*state).dz = floatexp_mul(taken.dz, (*state).dz);
    (*state).status = select(RUNNING, INTERIOR, (*state).dz.exponent < attraction_log2(Count((*state).count, 0u)));
#endif
}

fn advance(state: ptr<function, State>, position: vec2f, step_budget: u32) -> u32 {
    var steps = 0u;
    for (; steps < step_budget && (*state).status == RUNNING; steps++) {
#if STREAMED
        if !enter_section(orbit_of((*state).stored), (*state).stored.index) {
            break;
        }
#endif
        cycle_step(state, position);
    }
    return steps;
}

fn finish(state: State, position: vec2f, slot: u32) -> Sample {
    var sample = samples[slot];
#if ATTRACTOR
    // The twin's `with_attractor` explains the interior distance estimate.
    if state.status == INTERIOR {
        let multiplier_log2 = floatexp_log2(state.dz);
        let through_cycle = floatexp_div(floatexp_mul(state.dzdz, state.dc), floatexp_sub(FLOATEXP_ONE, state.dz));
        let multiplier_dc = floatexp_add(state.dcdz, through_cycle);
        let root_log2 = multiplier_log2 / (program.power.x - 1.0);
        let scale_log2 = multiplier_log2 - root_log2 - floatexp_log2(floatexp_mul(multiplier_dc, program.pixel));
        let root_squared = exp2(max(2.0 * root_log2, -100.0));
        let scale = exp2(clamp(scale_log2, -100.0, 100.0));
        sample.fraction = length(floatexp_to_complex(state.dz));
        sample.angle = wrap_turns(argument(state.dz.mantissa));
        sample.distance = min((1.0 - root_squared) * (program.power.x - 1.0) * scale, FARTHEST);
        sample.statistic = floatexp_log2(state.guess_z) + max(NUCLEUS_LOG2 - root_log2, 0.0);
        sample.index = state.period;
    }
#else
    if state.status != ESCAPED {
        sample.index = state.partial + 1u - FIRST_COUNT;
        sample.statistic = state.least_log2;
    }
#endif
    return sample;
}
