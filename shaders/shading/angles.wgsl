// Colourings of the potential and the final angle. The twin of src/shading/angles.rs.
#import shading/paint

// A gradient of the electrostatic potential round the set.
fn potential(sample: Sample) -> vec3f {
    return ramp(1.0 - exp(-1.8 * normalised_count(sample)));
}

// Dark external rays and equipotentials over the count's colour.
fn field_lines(sample: Sample) -> vec3f {
    let sectors = look.parameters.sectors;
    let ray = line_coverage(sample.angle * sectors, turn_pixels(sample) / sectors);
    let equipotential = line_coverage(sample.fraction, band_pixels(sample));
    return count_colour(sample) * (1.0 - 0.97 * ray) * (1.0 - 0.6 * equipotential);
}

// Binary decomposition: light where the final z is above the real axis, and dark below.
fn binary(sample: Sample) -> vec3f {
    return ramp(select(0.2, 1.0, sample.angle < 0.5));
}

// A flat colour for each sector of the final angle.
fn decomposition(sample: Sample) -> vec3f {
    let sectors = look.parameters.sectors;
    return palette(floor(sample.angle * sectors) / sectors);
}

// The hue of the point that an orbit converges to, pale where it arrives soon and dark where it is slow.
fn roots(sample: Sample) -> vec3f {
    let slowness = clamp(scaled_count(count_of(sample), sample.fraction) * look.parameters.density, 0.0, 1e4);
    let paled = mix(palette(sample.angle), vec3f(1.0), 0.5 * exp(-2.5 * slowness));
    return paled / (1.0 + 0.3 * slowness * slowness);
}

// The count's colour, brightening with the final angle across each cell.
fn final_angle(sample: Sample) -> vec3f {
    let value = 0.45 + 0.55 * sample.angle;
    return count_colour(sample) * value * value;
}

// The final radius, from 0 at a band's inner edge to 1 at its outer one.
fn radial_position(sample: Sample) -> f32 {
    return saturate((log_modulus_ratio(sample) - 1.0) / (look.power - 1.0));
}

// As `final_angle`, and paling towards each band's outer edge.
fn final_radius(sample: Sample) -> vec3f {
    let value = 0.45 + 0.55 * sample.angle;
    let whiteness = radial_position(sample);
    return mix(count_colour(sample), vec3f(1.0), 0.8 * whiteness * whiteness) * value * value;
}

// Whether the sample is on a cell's edge, with rays `ray_factor` times as wide as usual.
fn on_grid(sample: Sample, ray_factor: f32) -> bool {
    let width = look.parameters.grid_width;
    let on_equipotential = abs(radial_position(sample) - 0.5) > 0.5 - width;
    let on_ray = abs(sample.angle - 0.5) > 0.5 - width * ray_factor;
    return on_equipotential || on_ray;
}

// The same, with rays that keep their width from one band to the next.
fn on_tapered_grid(sample: Sample) -> bool {
    return on_grid(sample, exp(look.log_power * (radial_position(sample) - 0.5)));
}

// White edges round the cells, over the count's colour.
fn grid(sample: Sample) -> vec3f {
    return select(count_colour(sample), vec3f(1.0), on_grid(sample, 1.0));
}

// The same grid, with rays that taper evenly.
fn improved_grid(sample: Sample) -> vec3f {
    return select(count_colour(sample), vec3f(1.0), on_tapered_grid(sample));
}

// That tapered grid alone, a little darker than a flat background.
fn grey_grid(sample: Sample) -> vec3f {
    return ramp(select(1.0, 0.68, on_tapered_grid(sample)));
}
