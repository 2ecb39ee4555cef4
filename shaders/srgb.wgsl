// Between sRGB and linear light.

fn decode_srgb(colour: vec3f) -> vec3f {
    return select(pow((colour + 0.055) / 1.055, vec3f(2.4)), colour / 12.92, colour <= vec3f(0.04045));
}

fn encode_srgb(colour: vec3f) -> vec3f {
    let curved = 1.055 * pow(max(colour, vec3f(1e-3)), vec3f(1.0 / 2.4)) - 0.055;
    return select(curved, colour * 12.92, colour <= vec3f(0.0031308));
}
