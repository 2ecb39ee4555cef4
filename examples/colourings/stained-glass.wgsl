// A cathedral window: loops, and a pattern of one's own in every band.
//! palette: #0b2a9c,#1269d6,#12b5c8,#0f9d48,#ffd21f,#f2801c,#c8102e,#6a1b9a
//! escape-radius: 535

override panes = 2;    // 1 to 8: Panes across a band
override lead = 0.05;  // 0 to 0.2: The width of the lead, as a share of a pane

// Three numbers from 0 to 1 that look unrelated to the seed.
fn random(seed: vec3i) -> vec3f {
    var bits = vec3u(seed) * vec3u(0x9e3779b9u, 0x85ebca6bu, 0xc2b2ae35u);
    bits = (bits ^ (bits.yzx >> vec3u(13u)) ^ bits.zxy) * 0x27d4eb2fu;
    return vec3f((bits ^ bits.yzx) >> vec3u(8u)) / 16777216.0;
}

fn colour(pixel: Pixel) -> vec3f {
    if !pixel.escaped {
        return interior(pixel);
    }
    let outwards = (pow(settings.power, 1.0 - pixel.fraction) - 1.0) / (settings.power - 1.0);
    let at = f32(panes) * vec2f(pixel.angle, outwards);
    // A pane is all that is nearest to one random point, and lead lies where the next is as near.
    var nearest = vec2f(9.0);
    var dye = 0.0;
    for (var neighbour = 0; neighbour < 9; neighbour++) {
        let square = vec2i(floor(at)) + vec2i(neighbour % 3, neighbour / 3) - 1;
        let chance = random(vec3i((square.x + panes) % panes, square.y, i32(pixel.count)));
        let away = distance(at, vec2f(square) + 0.15 + 0.7 * chance.xy);
        dye = select(dye, chance.z, away < nearest.x);
        nearest = vec2f(min(nearest.x, away), clamp(away, nearest.x, nearest.y));
    }
    let edge = min(0.5 * (nearest.y - nearest.x), 0.6 * min(at.y, f32(panes) - at.y));
    let glass = palette(phase_at(pixel, 0.5, 1.5) + 0.3 * dye);
    let daylight = 0.25 + 1.1 * smoothstep(0.0, 0.45, edge);
    return (glass * daylight + 0.06 * pow(daylight, 4.0) * dye) * step(0.5 * lead, edge);
}
