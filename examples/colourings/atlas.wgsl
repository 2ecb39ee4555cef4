// An old map, with a country for each period: lines of even width, colour pickers and the inside.
//! palette: #d9705a,#8fae5d,#b583ad,#e3a23c,#e6c95c

override sea = 0x0c3d5c;
override paper = 0xf6edd6;
override ink = 0x33261c;
override ripples = 2.5;  // 0.5 to 8: Lines in the water for each count

// How much of a pixel a line covers, if its middle is this many pixels away.
fn line(pixels: f32, width: f32) -> f32 {
    return saturate(0.5 * width + 0.5 - pixels);
}

fn colour(pixel: Pixel) -> vec3f {
    let pen = settings.height / 700.0;
    let coast = line(pixel.distance, 1.2 * pen);
    if !pixel.escaped {
        // Reading `period` has the cycles found, and the distance to the coast with them.
        let wash = 0.6 + 0.4 * exp(-pixel.distance / (60.0 * pen));
        return mix(mix(rgb(paper), distinct_colour(pixel.period), wash), rgb(ink), coast);
    }
    let away = pixel.distance / pen;
    let shallows = mix(rgb(0x35a7b5), rgb(paper), exp(-away / 7.0));
    var water = mix(rgb(sea), shallows, 1.0 / (1.0 + pow(away / 70.0, 1.5)));
    // The lines are level curves of the smooth count, and `band_pixels` tells how far apart they are.
    let spacing = band_pixels(pixel) / ripples;
    let across = fract(ripples * (f32(pixel.count % 1000u) + pixel.fraction));
    let ripple = line(abs(across - 0.5) * spacing, 0.7 * pen) * smoothstep(1.5, 5.0, spacing / pen);
    water = mix(water, rgb(paper), 0.35 * ripple);
    return mix(water, rgb(ink), coast);
}
