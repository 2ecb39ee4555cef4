// The number type of plain steps. It is Real, unless a view needs df32 only while delta is tiny: MIXED has
// its floatexp and BLA steps in df32, and its plain ones in f32.
#import derived/matrix

#if MIXED
alias Plain = f32;

fn plain_from_real(a: Real) -> Plain {
    return a.x;
}

fn real_from_plain(a: Plain) -> Real {
    return real(a);
}

// The operations of a tape without elementary functions, which is the only kind that is mixed.
fn f32_add(a: f32, b: f32) -> f32 {
    return a + b;
}

fn f32_subtract(a: f32, b: f32) -> f32 {
    return a - b;
}

fn f32_multiply(a: f32, b: f32) -> f32 {
    return a * b;
}

fn f32_negate(a: f32) -> f32 {
    return -a;
}

fn f32_abs(a: f32) -> f32 {
    return abs(a);
}

fn f32_reciprocal(a: f32) -> f32 {
    return select(1.0 / a, 0.0, a == 0.0);
}

fn f32_select(test: f32, if_not_negative: f32, if_negative: f32) -> f32 {
    return select(if_negative, if_not_negative, test >= 0.0);
}

#else
alias Plain = Real;

fn plain_from_real(a: Real) -> Plain {
    return a;
}

fn real_from_plain(a: Plain) -> Real {
    return a;
}
#endif

fn plain_rounded(a: Plain) -> f32 {
    return real_rounded(real_from_plain(a));
}

fn plain_constant(constant: vec4f) -> Plain {
    return plain_from_real(real_from_df32(df32_constant(constant)));
}

// The value of this number in a plain row, from the texel that it is in.
fn plain_value(texel: vec4u, value: u32) -> Plain {
#if PLAIN_DF32
    return bitcast<vec2f>(select(texel.xy, texel.zw, value % 2u == 0u));
#else
    return bitcast<f32>(texel[(value + 2u) % 4u]);
#endif
}
