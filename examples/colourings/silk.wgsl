// Shot silk, woven of two colours: an orbit statistic, and light from the direction of the slope.
//! statistic: stripes
//! stripe-density: 4
//! outline: 0.1

override warp = 0xc2185b;
override weft = 0x0a7ea4;
override sheen = 0.8;  // 0 to 2: How much the folds shine

fn colour(pixel: Pixel) -> vec3f {
    if !pixel.escaped {
        return interior(pixel);
    }
    // The statistic, from -1 to 1 over this view, is the height of the folds.
    let fold = deviation(pixel);
    // `settings` has the built-in parameters. Those that are read get their flags and sliders.
    let facing = cos(TAU * (pixel.normal - settings.light_angle / 360.0) + 4.0 * fold);
    let cloth = mix(rgb(weft), rgb(warp), smoothstep(-0.7, 0.7, fold));
    let diffuse = 0.5 + 0.5 * facing;
    let highlight = sheen * pow(diffuse, 12.0) * mix(cloth, vec3f(1.0, 0.7, 0.35), 0.5);
    return outlined(cloth * (0.18 + 1.1 * diffuse * diffuse) + highlight, pixel);
}
