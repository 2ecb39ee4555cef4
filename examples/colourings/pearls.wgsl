// Strings of pearls: the final z as coordinates that follow the set to any depth.
//! palette: #fff4e6,#ffc9d2,#d5c4ff,#b5ecf0,#ffe3a8
//! escape-radius: 535

override velvet = 0x2a0820;
override size = 0.96;  // 0.2 to 1: A pearl's share of its cell

// `at` is on a ball of radius 1, in the picture's directions.
fn pearl(at: vec2f, tint: f32) -> vec3f {
    let surface = vec3f(at, sqrt(saturate(1.0 - dot(at, at))));
    let facing = saturate(dot(surface, normalize(vec3f(-0.45, 0.55, 0.7))));
    // Nacre changes its hue with the angle that it is seen at.
    let nacre = palette(tint + 0.35 * surface.z);
    let bounce = pow(1.0 - surface.z, 2.0) * saturate(0.3 - at.y);
    return nacre * (0.05 + 0.9 * facing * facing + 0.8 * bounce) + 0.7 * pow(facing, 90.0);
}

fn colour(pixel: Pixel) -> vec3f {
    if !pixel.escaped {
        return interior(pixel);
    }
    // Each band has cells, in which log z runs from 0 to 1 outwards and along. At this escape radius,
    // which is e^TAU, they are square.
    let outwards = (log(length(pixel.z)) / settings.log_radius - 1.0) / (settings.power - 1.0);
    let cell = 2.0 * vec2f(outwards, pixel.angle) - 1.0;
    // `normal` is the direction of outwards in the picture, so that all pearls share one light.
    let turn = vec2f(cos(TAU * pixel.normal), sin(TAU * pixel.normal));
    let at = (cell.x * turn + cell.y * vec2f(-turn.y, turn.x)) / size;
    let cloth = rgb(velvet) * smoothstep(0.9, 1.5, length(at));
    let beads = select(cloth, pearl(at, 2.0 * phase_at(pixel, 0.5, 1.0)), length(at) < 1.0);
    // Pearls that are too small to see give way to the velvet, and the set is sewn on it in gold.
    let width = 1000.0 * band_pixels(pixel) / settings.height;
    let thread = mix(rgb(velvet), rgb(0xffc860), exp(-10.0 * width));
    return mix(thread, beads, smoothstep(0.5, 14.0, width));
}
