// One pixel's steps of a derived formula in floatexp, directly or by perturbation.
// The twin of src/backend/reference/derived/mod.rs, which documents the fields.
//
// src/backend/gpu/derived/shader.rs writes the formula's own functions: floatexp_start, floatexp_step,
// plain_step, degree_of and stage_of_phase. Their registers are listed in src/formula/register.rs.
#import sample
#import derived/matrix
#if PERTURBATION
#import derived/reference
#endif
#if STATISTIC
#import iterate/statistic
#endif

// How an orbit escaped.
const BY_UNDEFINED_STEP = 0u;
const BY_RADIUS = 1u;
const BY_CONVERGENCE = 2u;

struct Orbit {
    z: Vector,
#if HAS_PREVIOUS
    previous: Vector,
    previous_jacobian: Matrix,
#endif
#if DERIVATIVE
    jacobian: Matrix,
#endif
    count: Count,
    phase: u32,
    index: u32,
    product_log2: f32,
    contractions: u32,
#if CONVERGES
    // The one that ended the orbit.
    movement: FloatExp,
#endif
    // log2 of the last movement. Once it has escaped, of the modulus or the movement before the last.
    before_log2: f32,
#if STATISTIC
    statistic: OrbitStatistic,
#endif
    status: u32,
    ending: u32,
    // The degree of the step that escaped, or 0 if it has none.
    degree: f32,
    // Whether the next step has been tried in plain floats, and has to be taken in floatexp.
    needs_floatexp: u32,
}

// Each is a df32 mantissa, its scale as a float, and its exponent.
@group(0) @binding(34) var<uniform> bound_constants: array<vec4f, CONSTANTS>;
var<private> constants: array<vec4f, CONSTANTS>;

// The pixel's point or its offset from the reference's, and the Jacobian of that by its position.
var<private> point: Vector;
var<private> pixel: Matrix;
// The program's, except while the cycle pass looks beyond it.
var<private> limit: Count;

fn df32_constant(constant: vec4f) -> Df {
    return constant.xy * constant.z;
}

fn floatexp_constant(constant: vec4f) -> RealFloatExp {
    return RealFloatExp(real_from_df32(constant.xy), i32(constant.w));
}

fn aim(position: vec2f) {
    constants = bound_constants;
    limit = program.limit;
    let top = program.derived.pixel_top;
    let bottom = program.derived.pixel_bottom;
    pixel = Matrix(real_from_df32(top.xy), real_from_df32(top.zw), real_from_df32(bottom.xy), real_from_df32(bottom.zw), program.derived.pixel_exponent);
#if PROJECTED
    pixel = matrix_sum(matrix_times_matrix(pixel, matrix_of_factor(floatexp_div(program.pixel, bound_program.pixel))), 1.0, ZERO_MATRIX);
#endif
    let from_reference = vector(real_add(real(position.x), real(program.shift.x)), real_add(real(position.y), real(program.shift.y)), 0);
#if PERTURBATION
    let origin = ZERO_VECTOR;
#else
    let origin = vector(real_from_df32(program.centre.xy), real_from_df32(program.centre.zw), 0);
#endif
    point = vector_sum(origin, 1.0, matrix_times_vector(pixel, from_reference));
}

// The pixel's c, for orbit statistics.
fn parameter() -> vec2f {
    return program.parameter.xz + select(floatexp_to_complex(vector_rounded(point)), vec2f(0.0), JULIA);
}

fn value_of(orbit: Orbit) -> Vector {
#if PERTURBATION
    return vector_sum(vector_of_parts(row_value(orbit.index, 0u), row_value(orbit.index, 1u)), 1.0, orbit.z);
#else
    return orbit.z;
#endif
}

fn stage_of(orbit: Orbit) -> u32 {
#if HYBRID
    return stage_of_phase(orbit.phase);
#else
    return 0u;
#endif
}

fn threshold_log2(count: Count) -> f32 {
    return f32(program.derived.threshold_log2 - 2 * count_log2(count));
}

// The twin of `Attraction::after`.
fn contract(orbit: ptr<function, Orbit>, least_log2: f32, later_log2: f32) {
    let has_contracted = (*orbit).product_log2 + least_log2 < threshold_log2((*orbit).count);
    (*orbit).product_log2 = later_log2 + select((*orbit).product_log2 + least_log2, 0.0, has_contracted);
    (*orbit).contractions += u32(has_contracted);
}

fn count_steps(orbit: ptr<function, Orbit>, steps: u32) {
    (*orbit).count = count_plus((*orbit).count, steps);
    (*orbit).phase = ((*orbit).phase + steps) % PHASES;
}

fn has_begun(count: Count) -> bool {
    return JULIA || any(count != Count());
}

fn settle(orbit: ptr<function, Orbit>) {
    var is_attracted = (*orbit).contractions >= program.derived.contractions_needed;
#if CONVERGES
    // An orbit that is attracted to a fixed point is left to converge.
    if is_attracted && (*orbit).before_log2 < MIN_CYCLE_MOVEMENT_LOG2 {
        is_attracted = false;
        (*orbit).contractions = 0u;
    }
#endif
    let status = select(select(UNDECIDED, RUNNING, count_is_below((*orbit).count, limit)), INTERIOR, is_attracted);
    (*orbit).status = select((*orbit).status, status, (*orbit).status == RUNNING);
}

alias FloatExpInputs = array<RealFloatExp, INPUTS>;
alias FloatExpOutputs = array<RealFloatExp, OUTPUTS>;

fn set_vector(inputs: ptr<function, FloatExpInputs>, first: u32, v: Vector) {
    (*inputs)[first] = real_floatexp(v.x, v.exponent);
    (*inputs)[first + 1u] = real_floatexp(v.y, v.exponent);
}

fn set_matrix(inputs: ptr<function, FloatExpInputs>, first: u32, m: Matrix) {
    set_vector(inputs, first, Vector(m.a, m.b, m.exponent));
    set_vector(inputs, first + 2u, Vector(m.c, m.d, m.exponent));
}

// The inputs of the step that leads to the reference's row `next_index`.
fn floatexp_inputs(orbit: Orbit, next_index: u32) -> FloatExpInputs {
    var inputs: FloatExpInputs;
    set_vector(&inputs, Z, orbit.z);
    set_vector(&inputs, POINT, point);
#if DERIVATIVE
    set_matrix(&inputs, JACOBIAN, orbit.jacobian);
    set_matrix(&inputs, PIXEL, pixel);
#endif
#if HAS_PREVIOUS
    set_vector(&inputs, PREVIOUS, orbit.previous);
    set_matrix(&inputs, PREVIOUS_JACOBIAN, orbit.previous_jacobian);
#endif
#if PERTURBATION
    inputs[GOES_ON] = RealFloatExp(real(select(1.0, -1.0, (row_head(next_index).link & IS_LAST) != 0u)), 0);
#repeat ROW_WIDTH
    inputs[ROW + {i}u] = row_value(next_index, {i}u);
#endif
    return inputs;
}

// Takes a step's results, and ends the orbit if that was undefined or left the escape radius.
fn commit(orbit: ptr<function, Orbit>, outputs: FloatExpOutputs, next_index: u32, degree: f32, before: Vector) {
    (*orbit).z = vector_of_parts(outputs[Z], outputs[Z + 1u]);
#if DERIVATIVE
    (*orbit).jacobian = matrix_of_parts(outputs[JACOBIAN], outputs[JACOBIAN + 1u], outputs[JACOBIAN + 2u], outputs[JACOBIAN + 3u]);
#endif
#if HAS_PREVIOUS
    (*orbit).previous = vector_of_parts(outputs[PREVIOUS], outputs[PREVIOUS + 1u]);
    (*orbit).previous_jacobian = matrix_of_parts(outputs[PREVIOUS_JACOBIAN], outputs[PREVIOUS_JACOBIAN + 1u], outputs[PREVIOUS_JACOBIAN + 2u], outputs[PREVIOUS_JACOBIAN + 3u]);
#endif
#if PERTURBATION
    (*orbit).index = select(rebased_index(row_head(next_index).link), next_index, real_rounded(outputs[STAYS].mantissa) >= 0.0);
#endif
    let value = vector_of_parts(outputs[VALUE], outputs[VALUE + 1u]);
    let is_undefined = real_rounded(outputs[DIVISORS].mantissa) == 0.0;
    // The cap keeps the square within f32.
    let capped = vector_rounded(value).mantissa * exp2i(min(value.exponent, 60));
    if is_undefined || is_beyond(capped, program.radius_squared) {
        (*orbit).status = ESCAPED;
        (*orbit).ending = select(BY_RADIUS, BY_UNDEFINED_STEP, is_undefined);
        (*orbit).z = value;
        (*orbit).degree = degree;
        (*orbit).before_log2 = vector_log2(before);
    }
}

// The pixel at z₀.
fn orbit_start(position: vec2f) -> Orbit {
    aim(position);
    var orbit: Orbit;
    orbit.z = ZERO_VECTOR;
#if DERIVATIVE
    orbit.jacobian = ZERO_MATRIX;
#endif
#if HAS_PREVIOUS
    orbit.previous = ZERO_VECTOR;
    orbit.previous_jacobian = ZERO_MATRIX;
#endif
#if STATISTIC
    orbit.statistic = statistic_start();
#endif
    var inputs = floatexp_inputs(orbit, 0u);
    set_vector(&inputs, REFERENCE, ZERO_VECTOR);
    commit(&orbit, floatexp_start(inputs), 0u, degree_of(STAGES), ZERO_VECTOR);
    return orbit;
}

fn single_step(orbit: ptr<function, Orbit>) {
    let earlier = *orbit;
    let before = value_of(earlier);
    var inputs = floatexp_inputs(earlier, earlier.index + 1u);
#if PERTURBATION
#repeat 2
    inputs[REFERENCE + {i}u] = row_value(earlier.index, {i}u);
#endif
    let outputs = floatexp_step(stage_of(earlier), inputs);
#if STATISTIC
    if has_begun(earlier.count) {
        let term = vector_rounded(vector_of_parts(outputs[TERM], outputs[TERM + 1u]));
        (*orbit).statistic = statistic_step(earlier.statistic, term, parameter(), count_saturated(earlier.count));
    }
#endif
    let gain_log2 = 0.5 * real_floatexp_log2(outputs[GAIN]);
    contract(orbit, gain_log2, 0.0);
    count_steps(orbit, 1u);
    commit(orbit, outputs, earlier.index + 1u, degree_of(stage_of(earlier)), before);
#if CONVERGES
    let movement_log2 = 0.5 * real_floatexp_log2(outputs[MOVEMENT]);
    if (*orbit).status == RUNNING && movement_log2 < program.derived.converge_log2 {
        (*orbit).status = ESCAPED;
        (*orbit).ending = BY_CONVERGENCE;
        (*orbit).z = vector_of_parts(outputs[VALUE], outputs[VALUE + 1u]);
        (*orbit).movement = vector_rounded(vector_sum((*orbit).z, -1.0, before));
#if DERIVATIVE
        (*orbit).jacobian = matrix_sum((*orbit).jacobian, -1.0, earlier.jacobian);
#endif
    }
    (*orbit).before_log2 = select((*orbit).before_log2, movement_log2, (*orbit).status == RUNNING);
#endif
    (*orbit).needs_floatexp = 0u;
    settle(orbit);
}

#if PERTURBATION
fn is_usable(orbit: Orbit, step: u32, closest_log2: f32) -> bool {
    let exponents = bitcast<vec4i>(bla_texel(step, 0u));
    var usable = orbit.z.exponent < exponents.x && point.exponent < exponents.y;
#if CYCLE
    usable = usable && bitcast<f32>(bla_texel(step, 1u).w) > closest_log2;
#endif
#if STATISTIC
    usable = usable && has_begun(orbit.count);
#endif
#if STATISTIC_FILTERS
    usable = usable && statistic_allows_bla(orbit.statistic, skipped_statistic(step), count_saturated(orbit.count), bla_texel(step, 1u).x);
#endif
    return usable;
}

#if STATISTIC
fn skipped_statistic(step: u32) -> BlaStatistic {
    let texel = bla_texel(step, 4u);
    return BlaStatistic(bitcast<f32>(texel.x), texel.y, 0.0);
}
#endif

// Takes the longest usable BLA step, and returns whether there was one. `head` is that of the orbit's row. In
// the cycle pass the step must stay 2^closest_log2 away from 0.
fn try_bla_step(orbit: ptr<function, Orbit>, head: RowHead, closest_log2: f32) -> bool {
    // A binary search for how many are usable, since each is stricter than the one before.
    var usable = 0u;
    var unknown_end = select(0u, head.steps, (*orbit).z.exponent < head.delta_exponent);
    var tried = unknown_end;
    loop {
        let is_found = tried > 0u && is_usable(*orbit, head.first_step + tried - 1u, closest_log2);
        usable = select(usable, tried, is_found);
        unknown_end = select(max(tried, 1u) - 1u, unknown_end, is_found);
        tried = (usable + unknown_end + 1u) / 2u;
        if usable >= unknown_end {
            break;
        }
    }
    if usable > 0u {
        // Lanes that have no step may still run this. Other texels would be subnormal floats, which are slow.
        let step = head.first_step + max(usable, 1u) - 1u;
        let exponents = bitcast<vec4i>(bla_texel(step, 0u));
        let run = bla_texel(step, 1u);
        let a = bla_matrix(step, 0u, exponents.z);
        let b = bla_matrix(step, 1u, exponents.w);
        (*orbit).z = vector_sum(matrix_times_vector(a, (*orbit).z), 1.0, matrix_times_vector(b, point));
#if DERIVATIVE
        (*orbit).jacobian = matrix_sum(matrix_times_matrix(a, (*orbit).jacobian), 1.0, matrix_times_matrix(b, pixel));
#endif
#if STATISTIC
        (*orbit).statistic = statistic_bla_step((*orbit).statistic, skipped_statistic(step), count_saturated((*orbit).count), run.x);
#endif
        (*orbit).index += run.x;
        count_steps(orbit, run.x);
        contract(orbit, bitcast<f32>(run.z), bitcast<f32>(run.y));
        settle(orbit);
    }
    return usable > 0u;
}
#endif
