// Projections. The twin of src/backend/host/projection.rs; src/scene/projection.rs has the maps.
//
// A conformal map is flat when seen from near enough. So each lane replaces the program's pixel by
// the one at its own position, and the rest of the kernel sees a flat view.
#import iterate/program

// Sets the lane's pixel, and returns its offset from the program's centre in such pixels.
fn project(position: vec2f) -> vec2f {
    let lens = program.lens;
#if EXPONENTIAL
    let octaves = min(lens.octaves_per_pixel * position.y, lens.max_octaves);
    let whole = floor(octaves);
    let change = cis(-position.x * lens.turns_per_pixel) * exp2(octaves - whole);
    let pixel = floatexp_mul(lens.pixel, floatexp(change, i32(whole)));
    // Every point is as many of its own pixels from the centre.
    let offset = vec2f(0.0, 1.0 / (TAU * lens.turns_per_pixel));
#else
    // The point is pole + base^-n, where base is linear in the position. `ratio` is base over its
    // value at the anchor. In these terms nothing cancels, however far away the pole is.
    var from_anchor = position - lens.anchor;
    var ratio = vec2f(1.0, 0.0) + complex_mul(lens.bend, from_anchor);
    if norm(ratio) < lens.min_ratio * lens.min_ratio {
        // It stays clear of the plane's infinity.
        ratio = cis(argument(ratio)) * lens.min_ratio;
        let bend = floatexp(lens.bend, 0);
        from_anchor = floatexp_to_complex(floatexp_div(floatexp(ratio - vec2f(1.0, 0.0), 0), bend));
    }
    var pixel = floatexp_div(lens.pixel, floatexp(complex_square(ratio), 0));
    var offset = complex_mul(from_anchor, ratio);
#if CUSP
    pixel = floatexp_div(pixel, floatexp(ratio, 0));
    offset = complex_mul(offset, 0.5 * (ratio + vec2f(1.0, 0.0)));
#endif
#endif
    program.shift = complex_mul(program.shift, floatexp_to_complex(floatexp_div(program.pixel, pixel)));
#if TRANSFORMED
    // The lane's turn comes before the transform, so it goes there and leaves the pixel real.
    let turn = normalize(pixel.mantissa);
    let columns = program.transform;
    program.transform = vec4f(columns.xy * turn.x + columns.zw * turn.y, columns.zw * turn.x - columns.xy * turn.y);
    program.pixel = floatexp(vec2f(length(pixel.mantissa), 0.0), pixel.exponent);
#else
    program.pixel = pixel;
#endif
    return offset;
}
