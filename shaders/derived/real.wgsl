// The operations of a formula's tape on plain real numbers, in f32 or df32 behind one set of names.
// The twin of src/formula/real.rs. Where a function has no value, it gives 0.
#import iterate/program
#import number/df32
#import number/df32_elementary

#if DF32
alias Real = Df;

fn real_from_df32(value: Df) -> Real {
    return value;
}

fn real_rounded(a: Real) -> f32 {
    return a.x;
}

fn real_add(a: Real, b: Real) -> Real {
    return df_add(a, b);
}

fn real_multiply(a: Real, b: Real) -> Real {
    return df_mul(a, b);
}

// One step of Newton's method from the f32 result.
fn real_reciprocal(a: Real) -> Real {
    let guess = opaque(select(1.0 / a.x, 0.0, a.x == 0.0));
    let shortfall = df_add(Df(1.0, 0.0), -df_mul_unnormalised(a, Df(guess, 0.0)));
    return fast_two_sum(guess, guess * shortfall.x);
}

// e^x / 2^octaves, where that is near 1.
fn reduced_exp(x: Real, octaves: f32) -> Real {
    return df_exp(df_reduce(x, octaves, DF_LN_2));
}

// For a number near 1. With the f32 result w, a·exp(-w) is 1 + r with a tiny r.
fn reduced_log(a: Real) -> Real {
    let guess = Df(opaque(precise_log2(a.x) * LN_2), 0.0);
    let r = df_add(df_mul(a, df_exp(-guess)), Df(-1.0, 0.0));
    return df_add(guess, r - Df(0.0, 0.5 * r.x * r.x));
}

fn real_cos_sin(x: Real) -> array<Real, 2> {
    let both = df_cis(select(x, Df(), abs(x.x) > MAX_ANGLE));
    return array<Real, 2>(both.xy, both.zw);
}

// The f32 result, plus the tiny angle that is left once the vector is turned back by it.
fn real_atan2(y: Real, x: Real) -> Real {
    let guess = Df(opaque(argument(vec2f(x.x, y.x)) * TAU), 0.0);
    let turn = df_cis(guess);
    let across = df_add(df_mul(y, turn.xy), -df_mul(x, turn.zw));
    return df_add(guess, Df(across.x / max(x.x * turn.x + y.x * turn.z, 1e-37), 0.0));
}

#else
alias Real = f32;

fn real_from_df32(value: Df) -> Real {
    return value.x;
}

fn real_rounded(a: Real) -> f32 {
    return a;
}

fn real_add(a: Real, b: Real) -> Real {
    return a + b;
}

fn real_multiply(a: Real, b: Real) -> Real {
    return a * b;
}

fn real_reciprocal(a: Real) -> Real {
    return select(1.0 / a, 0.0, a == 0.0);
}

// The first part of ln 2 has so few bits that its multiples are exact.
fn reduced_exp(x: Real, octaves: f32) -> Real {
    let rest = clamp(opaque(x - octaves * 0.69335938) + octaves * 2.1219444e-4, -1.0, 1.0);
    var sum = 0.0;
#repeat 8
    sum = sum * rest + DF_INVERSE_FACTORIALS[7 - {i}].x;
    return sum;
}

fn reduced_log(a: Real) -> Real {
    return precise_log2(a) * LN_2;
}

fn real_cos_sin(x: Real) -> array<Real, 2> {
    let both = cis(select(x, 0.0, abs(x) > MAX_ANGLE) * (1.0 / TAU));
    return array<Real, 2>(both.x, both.y);
}

fn real_atan2(y: Real, x: Real) -> Real {
    return argument(vec2f(x, y)) * TAU;
}
#endif

// No float says where on the circle a larger angle ends.
const MAX_ANGLE = 1e7;

fn real(value: f32) -> Real {
    return real_from_df32(Df(value, 0.0));
}

fn real_subtract(a: Real, b: Real) -> Real {
    return real_add(a, -b);
}

fn real_negate(a: Real) -> Real {
    return -a;
}

fn real_select(test: Real, if_not_negative: Real, if_negative: Real) -> Real {
    return select(if_negative, if_not_negative, real_rounded(test) >= 0.0);
}

fn real_abs(a: Real) -> Real {
#if DF32
    return real_select(a, a, -a);
#else
    return abs(a);
#endif
}

fn real_cos(x: Real) -> Real {
    return real_cos_sin(x)[0];
}

fn real_sin(x: Real) -> Real {
    return real_cos_sin(x)[1];
}

// These three split off an exponent in any case.
fn real_exp(x: Real) -> Real {
    return real_floatexp_to_real(exp_as_floatexp(x));
}

fn real_log(a: Real) -> Real {
    return log_of_floatexp(real_floatexp(a, 0));
}

fn real_power(a: Real, power: Df) -> Real {
    return real_floatexp_to_real(real_floatexp_power(real_floatexp(a, 0), power));
}
