// The boundary as a neon tube: the palette, the distance and a slider.
//! palette: #ff2d95,#9b30ff,#1e78ff,#00e5ff,#9b30ff,#ff2d55,#ff9a1f

override glow = 1.0;  // 0 to 4: How far the light spreads

fn colour(pixel: Pixel) -> vec3f {
    if !pixel.escaped {
        return vec3f(0.0);
    }
    // Distances are in pixels. In thousandths of the height, they look alike at any size.
    let away = 1000.0 * pixel.distance / settings.height;
    let gas = palette(phase(pixel));
    // The tube is brightest a little way out, so that dense parts do not burn white.
    let tube = pow(min(away, 1.0 / max(away, 1e-6)), 1.5);
    let halo = 0.6 * glow * sqrt(away) / (1.0 + glow + away) / (1.0 + 0.025 * away);
    // Colours are linear, so lights simply add up.
    return gas * (halo + 1.5 * tube) + 0.5 * tube * tube;
}
