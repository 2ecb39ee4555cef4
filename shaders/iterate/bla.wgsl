// One pixel's steps along a reference orbit, in floatexp: rebasing, the perturbed step, and the
// bilinear approximation (BLA) of many steps at once.
//
// The twin of src/backend/reference/bla.rs. src/perturb/mod.rs has the formulas and their sources,
// and src/backend/gpu/reference_texture/ lays out what is read here.
#import iterate/program
#import iterate/texels
#import number/floatexp
#if STREAMED
#import iterate/sections
#endif
#if STATISTIC
#import iterate/statistic
#endif

// One texel. src/perturb/f32_orbit.rs documents the fields.
struct OrbitPoint {
    value: vec2f,
    exponent_and_error: i32,
    bla_steps: u32,
}

const POINT_FIELD_MASK = (1u << POINT_FIELD_BITS) - 1u;

// Three texels, which are read one at a time. The step's statistic follows them.
// src/perturb/bla_step.rs documents the fields.
struct BlaNode {
    delta_error_log2: i32,
    delta_c_error_log2: i32,
    a_exponent: i32,
    b_exponent: i32,

    a_mantissa: vec2f,
    b_mantissa: vec2f,

    quadratic: vec2f,
    cubic: u32,
    length: u32,
}

const BLA_NODE_TEXELS = 3u;

// A pixel's z in perturbed form: Z[index] + delta.
struct PerturbedZ {
    delta: FloatExp,
    index: u32,
#if TWO_ORBITS
    // A Julia pixel starts on the orbit of the view's centre, and rebases onto the critical orbit.
    // A Mandelbrot pixel may start on the renormalised orbit, and stays there until it escapes.
    on_critical_orbit: u32,
#endif
}

// A pixel's z as it is stored, with the values of Z and of z = Z + delta.
struct Evaluated {
    stored: PerturbedZ,
    reference: FloatExp,
    z: FloatExp,
}

// The result of a BLA step or a single iteration.
struct StepResult {
    next: PerturbedZ,
    // The derivatives of the new z with respect to the old z and to c.
    dz: FloatExp,
    dc: FloatExp,
    // How many iterations it covered.
    length: u32,
}

// A pixel is rebased once |z|² < REBASE_FACTOR·|delta|². From there on z^p is much smaller than
// Z^p, and would be lost in the rounding of delta.
const REBASE_FACTOR = f32((POWER - 1u) * (POWER - 1u));

fn orbit_of(perturbed: PerturbedZ) -> OrbitLayout {
#if TWO_ORBITS
    if perturbed.on_critical_orbit == 0u {
        return program.first_orbit;
    }
#endif
    return program.critical_orbit;
}

// The texel at which the orbit's index 0 would be, going by the points round the pixel's. If the
// reference is streamed, the pixel must have entered its section, or be at the orbit's start.
fn orbit_origin(perturbed: PerturbedZ) -> u32 {
#if STREAMED
    return select(section.origin, orbit_of(perturbed).points, perturbed.index <= 1u);
#else
    return orbit_of(perturbed).points;
#endif
}

fn orbit_point(texel_index: u32) -> OrbitPoint {
    let texel = reference_texel(texel_index);
    return OrbitPoint(bitcast<vec2f>(texel.xy), bitcast<i32>(texel.z), texel.w);
}

// The pixel with z as a delta from the start of the critical orbit, which is 0.
fn rebased(pixel: PerturbedZ, z: FloatExp) -> PerturbedZ {
    var perturbed = pixel;
    perturbed.delta = z;
    perturbed.index = 0u;
#if JULIA
    perturbed.on_critical_orbit = 1u;
#endif
    return perturbed;
}

fn perturbed_start(position: vec2f) -> PerturbedZ {
    var perturbed: PerturbedZ;
    perturbed.delta = floatexp_mul(program.pixel, floatexp(position + program.shift, 0));
    perturbed.index = 1u;
    return perturbed;
}

// δc: how far this pixel's c is from the reference's.
fn delta_c_at(position: vec2f) -> FloatExp {
#if JULIA
    return FLOATEXP_ZERO;
#else
    return perturbed_start(position).delta;
#endif
}

// Works out z, and rebases the pixel if z is near 0 or the reference orbit has ended.
fn evaluate_and_rebase(perturbed: PerturbedZ) -> Evaluated {
    let orbit = orbit_of(perturbed);
    let point = orbit_point(orbit_origin(perturbed) + perturbed.index);
    let reference = floatexp(point.value, point.exponent_and_error >> POINT_FIELD_BITS);
    let z = floatexp_add(reference, perturbed.delta);
    // z in units of delta's exponent, capped near 2^30 so that its square cannot overflow.
    let scaled_z = floatexp_scaled_to(z, max(perturbed.delta.exponent, z.exponent - 30));
    let is_near_zero = norm(scaled_z) < REBASE_FACTOR * norm(perturbed.delta.mantissa);
    if is_near_zero || perturbed.index == orbit.last {
        return Evaluated(rebased(perturbed, z), FLOATEXP_ZERO, z);
    }
    return Evaluated(perturbed, reference, z);
}

// What one iteration multiplies delta and a derivative by, where z = Z + delta.
struct StepFactors {
    // (z^p - Z^p) / delta, expanded so that nothing cancels. For p = 2 it is 2Z + delta.
    delta: vec2f,
    // p·z^(p-1).
    derivative: vec2f,
}

fn step_factors(reference: vec2f, delta: vec2f) -> StepFactors {
    let z = reference + delta;
    var factor = 2.0 * reference + delta;
    var z_power = z;
#repeat POWER_LESS_TWO
    z_power = complex_mul(z_power, z); factor = complex_mul(factor, reference) + z_power;
    return StepFactors(factor, f32(POWER) * z_power);
}

// The first texel of a BlaNode.
struct BlaExponents {
    delta_error_log2: i32,
    delta_c_error_log2: i32,
    a_exponent: i32,
    b_exponent: i32,
}

// The result of a search of the BLA table.
struct BlaStep {
    found: bool,
    node_texel: u32,
    exponents: BlaExponents,
}

// What a BLA step must respect to be valid for a pixel.
struct BlaBounds {
    // log2 of |delta| over the validity radius, and of |δc| over the relative error allowed.
    delta_log2: i32,
    delta_c_log2: i32,
#if CYCLE
    max_length: u32,
    // The step may not pass closer to 0 than 2 to this power.
    closest_log2: f32,
#endif
#if STATISTIC
    statistic: OrbitStatistic,
    count: u32,
#endif
}

fn bla_exponents(node_texel: u32) -> BlaExponents {
    let texel = bitcast<vec4i>(reference_texel(node_texel));
    return BlaExponents(texel.x, texel.y, texel.z, texel.w);
}

fn bla_length(node_texel: u32) -> u32 {
    return reference_texel(node_texel + 2u).w;
}

fn bla_closest_log2(node_texel: u32) -> f32 {
    return bitcast<f32>(reference_texel(node_texel + BLA_NODE_TEXELS).z);
}

#if STATISTIC
fn bla_statistic(node_texel: u32) -> BlaStatistic {
    let texel = reference_texel(node_texel + BLA_NODE_TEXELS);
    return BlaStatistic(bitcast<f32>(texel.x), texel.y, bitcast<f32>(texel.z));
}
#endif

// log2 of a BLA step's relative error over the error allowed. The step is valid up to 0.
fn bla_excess_error(exponents: BlaExponents, bounds: BlaBounds) -> i32 {
    let from_delta = 3 * (bounds.delta_log2 + exponents.delta_error_log2);
    let from_delta_c = bounds.delta_c_log2 + exponents.delta_c_error_log2;
    return max(from_delta, from_delta_c);
}

// The longest valid BLA step from the pixel's index. Bisection finds it, because a step's error
// never falls as it gets longer.
fn find_bla_step(perturbed: PerturbedZ, bounds: BlaBounds) -> BlaStep {
    let orbit = orbit_of(perturbed);
    let steps = reference_texel(orbit_origin(perturbed) + perturbed.index).w;
    // The prefix steps come first, and may be too many for a point to count.
    let first_node = select(steps >> POINT_FIELD_BITS, orbit.first_step, perturbed.index == 1u);
    var low = 0u;
    var high = select(steps & POINT_FIELD_MASK, orbit.prefixes, perturbed.index == 1u);
    var longest = BlaStep(false, 0u, BlaExponents(0, 0, 0, 0));
    while low < high {
        let middle = (low + high) / 2u;
        let node_texel = STEP_TEXELS * (first_node + middle);
        let exponents = bla_exponents(node_texel);
        // As bla_excess_error(exponents, bounds) <= 0, but sooner, and the next load waits for it.
        var valid = exponents.delta_error_log2 <= -bounds.delta_log2 && exponents.delta_c_error_log2 <= -bounds.delta_c_log2;
#if CYCLE
        valid = valid && bla_length(node_texel) <= bounds.max_length;
        valid = valid && bla_closest_log2(node_texel) >= bounds.closest_log2;
#endif
#if STATISTIC_FILTERS
        valid = valid && statistic_allows_bla(bounds.statistic, bla_statistic(node_texel), bounds.count, bla_length(node_texel));
#endif
        if valid {
            longest = BlaStep(true, node_texel, exponents);
            low = middle + 1u;
        } else {
            high = middle;
        }
    }
    return longest;
}

// One exact iteration.
fn single_step(current: Evaluated, delta_c: FloatExp) -> StepResult {
    let delta = current.stored.delta;
    // The factors are of degree p - 1 in Z and delta, so a common exponent comes out of them.
    let exponent = max(current.reference.exponent, delta.exponent);
    let factors = step_factors(floatexp_scaled_to(current.reference, exponent), floatexp_scaled_to(delta, exponent));
    let factor_exponent = max(exponent * i32(POWER - 1u), ZERO_EXPONENT);
    var delta_factor = FloatExp(factors.delta, factor_exponent);
    var taken = StepResult(current.stored, FloatExp(factors.derivative, factor_exponent), FLOATEXP_ONE, 1u);
#if !QUADRATIC
    // Higher powers can leave the mantissas far from 1.
    delta_factor = floatexp(delta_factor.mantissa, delta_factor.exponent);
    taken.dz = floatexp(taken.dz.mantissa, taken.dz.exponent);
#endif
    taken.next.delta = linear_combination(delta_factor, delta, FLOATEXP_ONE, delta_c);
    taken.next.index++;
    return taken;
}

// Smaller terms are lost beside 1. They are dropped, because their powers would be subnormal, which is slow on lavapipe.
const NEGLIGIBLE_TERM_LOG2 = -40;

// As unpack2x16snorm, for which lavapipe divides.
fn snorm_pair(bits: u32) -> vec2f {
    return vec2f(bitcast<vec2i>(vec2u(bits << 16u, bits)) >> vec2u(16u)) * (1.0 / 32767.0);
}

fn bla_step(perturbed: PerturbedZ, bla: BlaStep, delta_c: FloatExp) -> StepResult {
    let mantissas = bitcast<vec4f>(reference_texel(bla.node_texel + 1u));
    let last_texel = reference_texel(bla.node_texel + 2u);
    let a = mantissas.xy;
    let b = FloatExp(mantissas.zw, bla.exponents.b_exponent);
    // The terms s·delta and t·delta² of A·delta·(1 + s·delta + t·delta²).
    let scale_log2 = perturbed.delta.exponent + bla.exponents.delta_error_log2;
    let scaled_delta = perturbed.delta.mantissa * select(0.0, exp2i(min(scale_log2, 124)), scale_log2 > NEGLIGIBLE_TERM_LOG2);
    let quadratic = complex_mul(bitcast<vec2f>(last_texel.xy), scaled_delta);
    let cubic = complex_mul(snorm_pair(last_texel.z), complex_square(scaled_delta));
    let delta_factor = FloatExp(a + complex_mul(a, quadratic + cubic), bla.exponents.a_exponent);
    let dz = FloatExp(a + complex_mul(a, 2.0 * quadratic + 3.0 * cubic), bla.exponents.a_exponent);
    var taken = StepResult(perturbed, dz, b, last_texel.w);
    taken.next.delta = linear_combination(delta_factor, perturbed.delta, b, delta_c);
    taken.next.index += taken.length;
    return taken;
}

// a·z + b·c. A Julia set's pixels all have one c, so it has no second term.
fn linear_combination(a: FloatExp, z: FloatExp, b: FloatExp, c: FloatExp) -> FloatExp {
#if JULIA
    return floatexp_mul(a, z);
#else
    return floatexp_add(floatexp_mul_unnormalised(a, z), floatexp_mul_unnormalised(b, c));
#endif
}
