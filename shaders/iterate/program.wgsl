// What one picture's iteration is given. src/backend/gpu/uniforms.rs documents the fields.
#import number/complex
#import number/count
#import number/floatexp

struct StatisticSettings {
    trap_centre: vec2f,
    trap_direction: vec2f,
    trap_shape: f32,
    trap_radius: f32,
    fade: f32,
    slack: f32,
    first: u32,
    stride: u32,
    order: u32,
    keep: f32,
}

struct OrbitLayout {
    points: u32,
    last: u32,
    first_step: u32,
    prefixes: u32,
    trap_exponent: i32,
    directory: u32,
    _padding_a: u32,
    _padding_b: u32,
}

struct RenormalisationUniform {
    z_scale: FloatExp,
    c_scale: FloatExp,
    pixel: FloatExp,
    period: u32,
    max_delta_c_exponent: i32,
    limit: Count,
    stop_squared: f32,
    _padding_a: u32,
    _padding_b: u32,
    _padding_c: u32,
}

struct SeriesUniform {
    terms: array<vec4f, SERIES_TERMS>,
    inverse_radius: FloatExp,
    exponent: i32,
    contraction_log2: i32,
    length: u32,
    max_norm: f32,
}

struct KnownComponents {
    from_cusp: vec2f,
    from_disc_centre: vec2f,
    cardioid: f32,
    disc: f32,
    _padding_a: u32,
    _padding_b: u32,
}

struct LensUniform {
    pixel: FloatExp,
    anchor: vec2f,
    bend: vec2f,
    min_ratio: f32,
    turns_per_pixel: f32,
    octaves_per_pixel: f32,
    max_octaves: f32,
}

struct DerivedUniform {
    pixel_top: vec4f,
    pixel_bottom: vec4f,
    pixel_exponent: i32,
    floatexp_rows: u32,
    bla_steps: u32,
    contractions_needed: u32,
    threshold_log2: i32,
    converge_log2: f32,
    plain_radius_squared: f32,
    min_f32_delta_exponent: i32,
}

struct ProgramUniform {
    centre: vec4f,
    parameter: vec4f,
    transform: vec4f,
    pixel: FloatExp,
    derived: DerivedUniform,
    lens: LensUniform,
    statistic: StatisticSettings,
    renormalisation: RenormalisationUniform,
    series: SeriesUniform,
    known_components: KnownComponents,
    first_orbit: OrbitLayout,
    critical_orbit: OrbitLayout,
    shift: vec2f,
    power: vec2f,
    limit: Count,
    stop_squared: f32,
    radius_squared: f32,
    log_radius: f32,
    log_power: f32,
    cycle_tolerance_squared: f32,
    zero: u32,
    transform_scale: f32,
    _padding_a: u32,
    _padding_b: u32,
    _padding_c: u32,
}

@group(0) @binding(0) var<uniform> bound_program: ProgramUniform;
var<private> program: ProgramUniform;

// A Mandelbrot orbit is taken up at z₁ = c.
const FIRST_COUNT = select(1u, 0u, JULIA);

// Hides a value's origin from the compiler.
fn opaque(value: f32) -> f32 {
    return bitcast<f32>(bitcast<u32>(value) ^ program.zero);
}

// z^p in f32.
fn raised(z: vec2f) -> vec2f {
#if WHOLE_POWER
    return complex_power(z, POWER);
#else
    return complex_real_power(z, program.power.x);
#endif
}

// An orbit whose dz/dz₁ has a smaller exponent than this is attracted to a cycle. Squeezing past
// a parabolic point shrinks it to about 1/n² without one.
fn attraction_log2(count: Count) -> i32 {
    return -ATTRACTION_LOG2 - 2 * count_log2(count);
}
