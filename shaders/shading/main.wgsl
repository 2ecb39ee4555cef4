// The colour pass: averages each cell's samples in linear light.
// src/backend/gpu/kernel.rs generates `exterior` and `interior`, which call the chosen modes.
#import pixel
#import tile
#import shading/paint
#if TO_TEXTURE
#import picture/quantise
#endif

@group(0) @binding(30) var<storage, read> centres: array<Sample>;
#if TO_TEXTURE
@group(0) @binding(31) var image: texture_storage_2d<rgba8unorm, write>;
#else
@group(0) @binding(31) var<storage, read_write> cells: array<vec2u>;
#endif
#if EXTRA_SAMPLES
@group(0) @binding(32) var<storage, read> extras: array<Sample>;
// Each cell's first extra sample, and how many it has.
@group(0) @binding(33) var<storage, read> ranges: array<vec2u>;
#endif

#if CUSTOM
// custom.wgsl has coloured each sample with the user's colouring.
@group(0) @binding(34) var<storage, read> centre_colours: array<vec4f>;
@group(0) @binding(35) var<storage, read> extra_colours: array<vec4f>;
#else
fn shade(taken: Sample) -> vec3f {
    var sample = taken;
    sample.distance *= look.magnification;
    sample.normal += look.rotation;
    if sample.status != ESCAPED {
        return interior(sample);
    }
    var colour = exterior(sample);
    if look.parameters.relief > 0.0 {
        colour = lit(colour, sample);
    }
    if look.parameters.outline > 0.0 {
        let open = sigmoid(sample.distance / look.parameters.outline);
        colour *= open * open;
    }
    return saturate(colour);
}
#endif

fn colour_cell(cell: vec2u) -> Pixel {
    let index = cell_index(cell);
    let centre = centres[index];
#if CUSTOM
    var mean = centre_colours[index].rgb;
#else
    var mean = shade(centre);
#endif
    var finished = centre.status != RUNNING;
#if EXTRA_SAMPLES
    let range = ranges[index];
    for (var at = range.x; at < range.x + range.y; at++) {
        let extra = extras[at];
#if CUSTOM
        mean += extra_colours[at].rgb;
#else
        mean += shade(extra);
#endif
        finished = finished && extra.status != RUNNING;
    }
    mean /= f32(1u + range.y);
#endif
    let clearance = select(BOUNDED, 1u + u32(min(centre.distance * 256.0, 65000.0)), centre.status == ESCAPED);
    let rgb = vec3u(encode_srgb(saturate(mean)) * 65535.0 + 0.5);
    return Pixel(rgb, select(UNFINISHED, clearance, finished));
}

#if TO_TEXTURE
fn store(cell: vec2i, own: vec3u, across: vec3u, down: vec3u) {
    if all(cell >= vec2i(0)) && all(cell < vec2i(tile.cells)) {
        let levels = dithered(own, across, down, cell_pixel(vec2u(cell)));
        textureStore(image, cell, vec4f(vec3f(levels) * (1.0 / 255.0), 1.0));
    }
}

// Each lane takes a block of 2×2 pixels, which is all that dither looks at, so one pass is enough.
fn colour_block(block: vec2u) {
    let first = 2 * vec2i(block) - (cell_pixel(vec2u(0u)) & vec2i(1));
    if any(first >= vec2i(tile.cells)) {
        return;
    }
    var rgb: array<vec3u, 4>;
    for (var corner = 0; corner < 4; corner++) {
        let cell = clamp(first + vec2i(corner & 1, corner >> 1u), vec2i(0), vec2i(tile.cells) - 1);
        // Shifting keeps every index a constant, so that the array stays in registers.
        rgb = array(rgb[1], rgb[2], rgb[3], colour_cell(vec2u(cell)).rgb);
    }
    store(first, rgb[0], rgb[1], rgb[2]);
    store(first + vec2i(1, 0), rgb[1], rgb[0], rgb[3]);
    store(first + vec2i(0, 1), rgb[2], rgb[3], rgb[0]);
    store(first + vec2i(1, 1), rgb[3], rgb[2], rgb[1]);
}
#endif

@compute @workgroup_size(8, 8)
fn main(@builtin(global_invocation_id) id: vec3u) {
    // Read before any branch: see iterate/main.wgsl.
    look = bound_look;
    tile = bound_tile;
#if TO_TEXTURE
    colour_block(id.xy);
#else
    if all(id.xy < tile.cells) {
        cells[cell_index(id.xy)] = pack_pixel(colour_cell(id.xy));
    }
#endif
}
