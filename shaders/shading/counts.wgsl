// Colourings of the escape count. The twin of src/shading/counts.rs.
#import shading/paint
#import number/prime

// The palette, run through by the continuous escape count.
fn smooth_count(sample: Sample) -> vec3f {
    return count_colour(sample);
}

// One colour for every point that escapes.
fn membership(sample: Sample) -> vec3f {
    return ramp(1.0);
}

// A flat colour for each band.
fn escape_time(sample: Sample) -> vec3f {
    return palette(phase(count_of(sample), 0.5, 1.0));
}

// Dark bands for even counts, and light ones for odd.
fn level_sets(sample: Sample) -> vec3f {
    return ramp(select(0.92, 0.3, sample.count_low % 2u == 0u));
}

// Bands that repeat a few colours: one for each value of the count modulo `modulus`.
fn zebra(sample: Sample) -> vec3f {
    let modulus = look.parameters.modulus;
    return palette(f32(count_remainder(count_of(sample), u32(modulus))) / modulus);
}

// Bright bands where the count is prime, and dark ones elsewhere.
fn prime(sample: Sample) -> vec3f {
    let triangle_wave = abs(2.0 * fract(phase(count_of(sample), 0.5, 1.0)) - 1.0);
    return ramp(select(0.3 - 0.28 * triangle_wave, 1.45 - 0.4 * triangle_wave, sample.count_high == 0u && is_prime(sample.count_low)));
}

// The count raised to the power `contrast`, from one end of the palette to the other.
fn contrast(sample: Sample) -> vec3f {
    return ramp(pow(clamp(0.5 * normalised_count(sample), 1e-20, 1.0), look.parameters.contrast));
}

// The bands of `escape_time`, with a dark line along each edge.
fn level_curves(sample: Sample) -> vec3f {
    return escape_time(sample) * (1.0 - 0.97 * line_coverage(sample.fraction, band_pixels(sample)));
}

fn wave(sample: Sample, rate: f32, start: f32) -> f32 {
    let turn = phase(count_of(sample), sample.fraction, rate) + start + look.parameters.offset;
    return 0.5 - 0.5 * sin(TAU * (fract(turn) - 0.5));
}

// A sine wave of the count for each of red, green and blue, in place of a palette.
fn sinusoidal(sample: Sample) -> vec3f {
    return decode_srgb(vec3f(
        wave(sample, look.parameters.red_rate, look.parameters.red_phase),
        wave(sample, look.parameters.green_rate, look.parameters.green_phase),
        wave(sample, look.parameters.blue_rate, look.parameters.blue_phase),
    ));
}

fn quantile(index: u32) -> f32 {
    return tables[PALETTE_SIZE + index].x;
}

// The share of the view whose counts are below the sample's.
fn rank(sample: Sample) -> f32 {
    let scaled = scaled_count(count_of(sample), sample.fraction);
    // A binary search for the last quantile that is not above the count.
    var below = 0u;
    for (var stride = QUANTILES / 2u; stride > 0u; stride /= 2u) {
        below += select(0u, stride, quantile(below + stride) <= scaled);
    }
    let within = (scaled - quantile(below)) / max(quantile(below + 1u) - quantile(below), 1e-20);
    return (f32(below) + saturate(within)) / f32(QUANTILES);
}

// Histogram equalisation: each colour of the palette covers an equal area of the picture.
fn histogram(sample: Sample) -> vec3f {
    return ramp(rank(sample) * look.parameters.density);
}
