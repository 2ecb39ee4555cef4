// The kernel that iterates a derived formula, and the sample that an orbit's end gives.
// The twin of src/backend/reference/derived/escape.rs, which has the formulas.
#import iterate/main
#import derived/plain

alias State = Orbit;

fn start(position: vec2f, slot: u32) -> State {
    return orbit_start(position);
}

fn advance(state: ptr<function, State>, position: vec2f, step_budget: u32) -> u32 {
    var budget = i32(step_budget);
    return advance_orbit(state, &budget);
}

// The smooth count less n.
fn fraction_of(orbit: Orbit) -> f32 {
#if CONVERGES
    if orbit.ending == BY_CONVERGENCE {
        let bound_log2 = program.derived.converge_log2;
        let before = min(orbit.before_log2, log2(0.99));
        let last = max(floatexp_log2(orbit.movement), max(2.0 * bound_log2, MIN_MOVEMENT_LOG2));
        return saturate(precise_log2(bound_log2 / before) / max(precise_log2(last / before), 1e-9));
    }
#endif
    let modulus_log2 = vector_log2(orbit.z);
    let radius_log2 = program.log_radius / LN_2;
    if orbit.ending == BY_UNDEFINED_STEP {
        return 0.0;
    } else if orbit.degree > 0.0 {
        return 1.0 - precise_log2(modulus_log2 / radius_log2) / precise_log2(orbit.degree);
    }
    return (radius_log2 - orbit.before_log2) / max(modulus_log2 - orbit.before_log2, 1e-9);
}

fn finish(orbit: State, position: vec2f, slot: u32) -> Sample {
    // A BLA step may have passed the limit.
    let count = count_min(orbit.count, limit);
    var sample = Sample(orbit.status, count.x, count.y, 0.0, 0.0, 0.0, 0.0, 0.0, 0u);
    if orbit.status != ESCAPED {
        return sample;
    }
    sample.fraction = fraction_of(orbit);
#if STATISTIC
    let terms = max(count_to_float(count) - f32(FIRST_COUNT), 0.0);
    sample.statistic = statistic_finish(orbit.statistic, terms, sample.fraction);
    sample.index = orbit.statistic.index;
#endif
    if orbit.ending == BY_UNDEFINED_STEP {
        sample.distance = FARTHEST;
        return sample;
    }
    // The vector whose size ended the orbit, and +1 if that grows away from the set.
    var last = vector_rounded(orbit.z);
    var direction = 1.0;
    sample.angle = wrap_turns(argument(last.mantissa));
#if CONVERGES
    if orbit.ending == BY_CONVERGENCE {
        last = orbit.movement;
        direction = -1.0;
    }
#endif
#if DERIVATIVE
    let j = orbit.jacobian;
    let along = Vector(real(direction * last.mantissa.x), real(direction * last.mantissa.y), 0);
    let gradient = vector_rounded(matrix_times_vector(Matrix(j.a, j.c, j.b, j.d, 0), along)).mantissa;
    let scale = norm(last.mantissa) / max(length(gradient), 1e-18) * exp2i(min(last.exponent - j.exponent, 40));
    let degree = select(NOMINAL_DEGREE, orbit.degree, orbit.degree > 0.0);
    sample.distance = select(min(scale, 1e17) * degree * abs(floatexp_log2(last)) * LN_2, FARTHEST, all(gradient == vec2f(0.0)));
    sample.normal = wrap_turns(argument(gradient));
#endif
    return sample;
}
