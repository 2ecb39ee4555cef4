// The colourings of Kalles Fraktaler and Fractint. The twin of src/shading/imported.rs, which documents each function.
#import shading/paint

const KF_HEIGHT = 360.0;
const MAP_COLOURS = 256.0;
const MAX_INDEX = 1e9;

fn kf_slope(sample: Sample) -> f32 {
    return look.height / KF_HEIGHT / max(band_pixels(sample), 1e-20);
}

fn kf_turn(sample: Sample) -> f32 {
    let method = look.parameters.kf_method;
    let fraction = select(0.0, sample.fraction, look.parameters.flat_bands == 0.0);
    let count = max(scaled_count(count_of(sample), fraction) * look.parameters.count_scale, 1e-20);
    let gradient = look.parameters.gradient_scale * kf_slope(sample);
    let table_size = f32(PALETTE_SIZE);
    let rate = look.turns_per_count;
    var value = min(sqrt(gradient), table_size);
    if method == KF_SQRT {
        value = sqrt(count);
    } else if method == KF_CBRT {
        value = pow(count, 1.0 / 3.0);
    } else if method == KF_FOURTH_ROOT {
        value = sqrt(sqrt(count));
    } else if method == KF_LOG {
        value = log(max(count, 1.0));
    } else if method == KF_LOG_LOG {
        value = log(1.0 + log(1.0 + count));
    } else if method == KF_ATAN {
        value = atan(count);
    } else if method == KF_DISTANCE {
        value = min(gradient, table_size);
    } else if method == KF_DISTANCE_LOG {
        value = log(1.0 + gradient);
    } else if method == KF_DISTANCE_OR_COUNT {
        if value * rate * table_size > 1.0 {
            return phase(count_of(sample), sample.fraction, 1.0);
        }
    } else if method != KF_DISTANCE_SQRT {
        return phase(count_of(sample), fraction, 1.0);
    }
    return value * rate;
}

// A function of the count or of its slope runs through the palette, and the slope shades it in sRGB.
fn kalles_fraktaler(sample: Sample) -> vec3f {
    var turn = fract(kf_turn(sample)) + look.parameters.phase_strength * sample.angle;
    if look.parameters.stepped != 0.0 {
        turn = floor(turn * f32(PALETTE_SIZE)) / f32(PALETTE_SIZE);
    }
    // cos is only accurate from -π to π, hence the half turn and the sign.
    let facing = -cos(TAU * (fract(sample.normal - look.parameters.light_angle / 360.0) - 0.5));
    let light = 4.0 / TAU * atan(facing * kf_slope(sample) * look.parameters.slope_power);
    let black_or_white = vec3f(f32(light > 0.0));
    return decode_srgb(mix(encode_srgb(palette(turn)), black_or_white, abs(light) * look.parameters.slope_ratio));
}

fn log_mapped(index: f32) -> f32 {
    let logmap = look.parameters.logmap;
    let floor_count = select(0.0, abs(logmap), abs(logmap) > 1.0);
    let steps = MAP_COLOURS - select(1.0, 2.0, floor_count > 0.0);
    let span = max(look.parameters.count_limit - floor_count, 2.0);
    let above = max(min(index, look.parameters.count_limit) - floor_count, 0.0);
    if logmap < -1.0 {
        let rate = steps / sqrt(span);
        return select(floor(rate * sqrt(above)), above, above <= rate * rate) + 1.0;
    }
    let rate = steps / log(span);
    if above <= 1.0 {
        return 1.0;
    }
    if logmap > 0.0 && above <= rate * log(above) {
        return above + f32(floor_count > 0.0 && look.parameters.fractint_release < 2002.0);
    }
    return floor(rate * log(above)) + 1.0;
}

fn map_colour(given: u32) -> vec3f {
    let index = select(u32(log_mapped(f32(given))), given, look.parameters.logmap == 0.0);
    let wrapped = select((index - 1u) % (u32(MAP_COLOURS) - 1u) + 1u, 0u, index == 0u);
    return palette((f32(wrapped) + 0.5) / MAP_COLOURS * look.parameters.density);
}

fn map_sector(turn: f32) -> u32 {
    return u32(fract(turn) * look.parameters.sectors) + 1u;
}

// The whole count picks a colour of the map, after `outside` has mixed the last z into it.
fn fractint(sample: Sample) -> vec3f {
    let outside = look.parameters.outside;
    let origin = Count(look.origin_low, look.origin_high);
    let above = select(count_saturated(count_minus(count_of(sample), origin)), 0u, count_is_below(count_of(sample), origin));
    let shift = u32(abs(look.parameters.count_shift));
    let whole_count = max(select(above + min(shift, ~above), above - min(shift, above), look.parameters.count_shift < 0.0), 1u);
    let count = f32(whole_count);
    let modulus = exp(min(look.log_radius * log_modulus_ratio(sample), log(MAX_INDEX)));
    let from_negative_axis = TAU * (sample.angle - 0.5);
    let z = vec2f(cos(from_negative_axis), sin(from_negative_axis)) * -modulus;
    let atan_colours = select(180.0, MAP_COLOURS, look.parameters.fractint_release > 2002.0);
    var mixed: f32;
    if outside == OUTSIDE_REAL {
        mixed = count + trunc(z.x) + 7.0;
    } else if outside == OUTSIDE_IMAG {
        mixed = count + trunc(z.y) + 7.0;
    } else if outside == OUTSIDE_MULT && z.y != 0.0 {
        mixed = trunc(count * z.x / z.y);
    } else if outside == OUTSIDE_SUMM {
        mixed = count + trunc(z.x + z.y);
    } else if outside == OUTSIDE_ATAN {
        mixed = floor((1.0 - abs(2.0 * sample.angle - 1.0)) * atan_colours);
    } else if outside == OUTSIDE_DECOMP {
        return map_colour(map_sector(sample.angle));
    } else if outside == OUTSIDE_ROOT {
        return map_colour(map_sector(sample.angle + 0.5 / look.parameters.sectors));
    } else {
        return map_colour(whole_count);
    }
    let is_in_range = mixed >= 1.0 && mixed <= look.parameters.count_limit;
    return map_colour(select(u32(look.parameters.fractint_release >= 1961.0), u32(mixed), is_in_range));
}

// Rings of the least |z| of the orbit.
fn bof60(sample: Sample) -> vec3f {
    return map_colour(u32(75.0 * exp2(min(sample.statistic, 20.0))));
}

// The step at which |z| is least.
fn bof61(sample: Sample) -> vec3f {
    return map_colour(sample.index);
}
