// A pixel's first iterations as one polynomial in δc. src/perturb/series.rs has the method.
#import iterate/program

// Takes a pixel that has not yet begun through them, unless it is outside the series' disc.
fn take_series(state: ptr<function, State>) {
    let series = program.series;
    let delta_c = (*state).perturbed.delta;
    let scaled = floatexp_mul(delta_c, series.inverse_radius);
    // Far outside the disc it is held below 4, where nothing overflows.
    let u = floatexp_scaled_to(scaled, max(scaled.exponent - 1, 0));
    var factor = vec2f(0.0);
    var slope = vec2f(0.0);
#repeat SERIES_TERMS
    factor = complex_mul(factor, u) + series.terms[{i}].xy; slope = complex_mul(slope, u) + series.terms[{i}].zw;
    if norm(u) < series.max_norm {
        (*state).perturbed.delta = floatexp_mul(delta_c, FloatExp(factor, series.exponent));
        (*state).perturbed.index += series.length;
        (*state).derivative = floatexp_mul((*state).derivative, FloatExp(slope, series.exponent));
        (*state).contraction_exponent += 2 * series.contraction_log2;
        (*state).count = count_plus((*state).count, series.length);
    }
}
