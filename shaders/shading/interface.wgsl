// What a user's colouring is given. docs/wgsl.md describes it, and users' files rely on it.
// They write these names without `given_`. Each function's signature must stay on one line, since
// src/shading/custom/interface.rs makes stubs of them.

const given_TAU = 6.2831853;

struct given_Pixel {
    escaped: bool,
    count: u32,
    count_high: u32,
    fraction: f32,
    distance: f32,
    normal: f32,
    angle: f32,
    z: vec2f,
    statistic: f32,
    index: u32,
    period: u32,
    multiplier: vec2f,
}

var<private> given_settings: given_Settings;

fn given_palette(turn: f32) -> vec3f {
    return palette(turn);
}

fn given_ramp(along: f32) -> vec3f {
    return ramp(along);
}

fn given_distinct_colour(index: u32) -> vec3f {
    return distinct_colour(index);
}

fn given_count_colour(pixel: given_Pixel) -> vec3f {
    return count_colour(sample_of(pixel));
}

fn given_interior(pixel: given_Pixel) -> vec3f {
    return interior(sample_of(pixel));
}

fn given_texture_at(uv: vec2f, pixels: f32) -> vec3f {
    return trilinear(uv, pixels);
}

fn given_rgb(code: u32) -> vec3f {
    return decode_srgb(unpack4x8unorm(code).bgr);
}

fn given_decode_srgb(colour: vec3f) -> vec3f {
    return decode_srgb(colour);
}

fn given_phase(pixel: given_Pixel) -> f32 {
    return given_phase_at(pixel, pixel.fraction, 1.0);
}

fn given_phase_at(pixel: given_Pixel, fraction: f32, rate: f32) -> f32 {
    return phase(count_of(sample_of(pixel)), fraction, rate);
}

fn given_level(pixel: given_Pixel) -> f32 {
    return given_level_at(pixel, pixel.fraction);
}

fn given_level_at(pixel: given_Pixel, fraction: f32) -> f32 {
    return scaled_count(count_of(sample_of(pixel)), fraction);
}

fn given_normalised_count(pixel: given_Pixel) -> f32 {
    return normalised_count(sample_of(pixel));
}

fn given_rank(pixel: given_Pixel) -> f32 {
    return rank(sample_of(pixel));
}

fn given_deviation(pixel: given_Pixel) -> f32 {
    return deviation(sample_of(pixel));
}

fn given_band_pixels(pixel: given_Pixel) -> f32 {
    return band_pixels(sample_of(pixel));
}

fn given_turn_pixels(pixel: given_Pixel) -> f32 {
    return turn_pixels(sample_of(pixel));
}

fn given_lit(colour: vec3f, pixel: given_Pixel) -> vec3f {
    return select(colour, lit(colour, sample_of(pixel)), look.parameters.relief > 0.0);
}

fn given_outlined(colour: vec3f, pixel: given_Pixel) -> vec3f {
    let open = sigmoid(pixel.distance / max(look.parameters.outline, 1e-8));
    return select(colour, colour * open * open, look.parameters.outline > 0.0);
}
