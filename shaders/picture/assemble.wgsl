// A frame of a zoom, from the keyframe images before and after it. The twin of
// src/backend/host/assemble.rs.
#import srgb

// src/backend/batch.rs documents the fields.
struct Blend {
    outer_corner: vec2f,
    outer_step: vec2f,
    outer_row_step: vec2f,
    inner_corner: vec2f,
    inner_step: vec2f,
    inner_row_step: vec2f,
    inner_size: vec2f,
    inner_reach: vec2f,
    size: vec2u,
    feather: f32,
    along: f32,
    first_row: u32,
}

@group(0) @binding(0) var<storage, read> bound_blend: Blend;
@group(0) @binding(1) var<storage, read_write> pixels: array<u32>;
@group(0) @binding(2) var linear_sampler: sampler;
// The wider keyframe in its own colours and in the narrower one's, then the narrower keyframe.
@group(0) @binding(3) var outer: texture_2d<f32>;
@group(0) @binding(4) var recoloured: texture_2d<f32>;
@group(0) @binding(5) var inner: texture_2d<f32>;

fn perp(vector: vec2f) -> vec2f {
    return vec2f(-vector.y, vector.x);
}

fn bilinear(image: texture_2d<f32>, place: vec2f) -> vec3f {
    return textureSampleLevel(image, linear_sampler, place / vec2f(textureDimensions(image)), 0.0).rgb;
}

fn assembled(blend: Blend, pixel: vec2f) -> vec3f {
    let on_outer = blend.outer_corner + blend.outer_step * pixel.x + blend.outer_row_step * pixel.y;
    let on_inner = blend.inner_corner + blend.inner_step * pixel.x + blend.inner_row_step * pixel.y;
    let from_edges = min(on_inner, blend.inner_size - on_inner);
    let cover = saturate((min(from_edges.x, from_edges.y) - 1.0) / blend.feather);
    var arriving = vec3f(0.0);
    if cover > 0.0 {
        let reach = blend.inner_reach;
        arriving += (bilinear(inner, on_inner + reach) + bilinear(inner, on_inner - reach)) * (0.25 * cover);
        arriving += (bilinear(inner, on_inner + perp(reach)) + bilinear(inner, on_inner - perp(reach))) * (0.25 * cover);
    }
    if cover < 1.0 {
        arriving += bilinear(recoloured, on_outer) * (1.0 - cover);
    }
    return mix(bilinear(outer, on_outer), arriving, blend.along);
}

@compute @workgroup_size(8, 8)
fn main(@builtin(global_invocation_id) id: vec3u) {
    // Read before any branch: see iterate/main.wgsl.
    let blend = bound_blend;
    let light = assembled(blend, vec2f(vec2u(id.x, blend.first_row + id.y)) + 0.5);
    if all(id.xy < blend.size) {
        pixels[id.y * blend.size.x + id.x] = pack4x8unorm(vec4f(encode_srgb(light), 1.0));
    }
}
