// The operations of a formula's tape on real floatexp numbers, whose mantissas are f32 or df32.
// The twin of src/number/real_floatexp.rs. Exponents saturate, so nothing overflows.
#import derived/real

// mantissa · 2^exponent, where the mantissa's size lies in [1, 2).
struct RealFloatExp {
    mantissa: Real,
    exponent: i32,
}

// The exponent bits of a number's leading part.
fn real_biased_exponent(a: Real) -> i32 {
    return (bitcast<i32>(real_rounded(a)) & 0x7fffffff) >> 23u;
}

// The exponent of a number that is normalised from these exponent bits.
fn normalised_exponent(exponent: i32, biased: i32) -> i32 {
    return select(clamp(exponent + biased - 127, ZERO_EXPONENT, -ZERO_EXPONENT), ZERO_EXPONENT, biased == 0);
}

fn real_floatexp(mantissa: Real, exponent: i32) -> RealFloatExp {
    let biased = real_biased_exponent(mantissa);
    return RealFloatExp(mantissa * select(exp2i(127 - biased), 0.0, biased == 0), normalised_exponent(exponent, biased));
}

// a / 2^exponent as a plain number: zero below f32's range, and saturated above it.
fn real_floatexp_scaled_to(a: RealFloatExp, exponent: i32) -> Real {
    return a.mantissa * exp2i(min(a.exponent - exponent, 124));
}

fn real_floatexp_to_real(a: RealFloatExp) -> Real {
    return real_floatexp_scaled_to(a, 0);
}

// log2 of the size.
fn real_floatexp_log2(a: RealFloatExp) -> f32 {
    return f32(a.exponent) + precise_log2(max(abs(real_rounded(a.mantissa)), 1.0));
}

fn real_floatexp_add(a: RealFloatExp, b: RealFloatExp) -> RealFloatExp {
    let exponent = max(a.exponent, b.exponent);
    return real_floatexp(real_add(a.mantissa * exp2i(a.exponent - exponent), b.mantissa * exp2i(b.exponent - exponent)), exponent);
}

fn real_floatexp_negate(a: RealFloatExp) -> RealFloatExp {
    return RealFloatExp(-a.mantissa, a.exponent);
}

fn real_floatexp_subtract(a: RealFloatExp, b: RealFloatExp) -> RealFloatExp {
    return real_floatexp_add(a, real_floatexp_negate(b));
}

fn real_floatexp_multiply(a: RealFloatExp, b: RealFloatExp) -> RealFloatExp {
    return real_floatexp(real_multiply(a.mantissa, b.mantissa), a.exponent + b.exponent);
}

fn real_floatexp_abs(a: RealFloatExp) -> RealFloatExp {
    return RealFloatExp(real_abs(a.mantissa), a.exponent);
}

fn real_floatexp_reciprocal(a: RealFloatExp) -> RealFloatExp {
    return real_floatexp(real_reciprocal(a.mantissa), -a.exponent);
}

fn real_floatexp_where(condition: bool, if_true: RealFloatExp, if_false: RealFloatExp) -> RealFloatExp {
    return RealFloatExp(select(if_false.mantissa, if_true.mantissa, condition), select(if_false.exponent, if_true.exponent, condition));
}

fn real_floatexp_select(test: RealFloatExp, if_not_negative: RealFloatExp, if_negative: RealFloatExp) -> RealFloatExp {
    return real_floatexp_where(real_rounded(test.mantissa) >= 0.0, if_not_negative, if_negative);
}

// Beyond this, e^x has a saturated exponent.
const MAX_EXP_ARGUMENT = 2e7;

fn exp_as_floatexp(x: Real) -> RealFloatExp {
    let octaves = round(clamp(real_rounded(x), -MAX_EXP_ARGUMENT, MAX_EXP_ARGUMENT) / LN_2);
    let is_vast = abs(real_rounded(x)) >= MAX_EXP_ARGUMENT;
    return real_floatexp(reduced_exp(select(x, Real(), is_vast), select(octaves, 0.0, is_vast)), i32(octaves));
}

fn real_floatexp_exp(x: RealFloatExp) -> RealFloatExp {
    return exp_as_floatexp(real_floatexp_to_real(x));
}

// The same number with a mantissa between 3/4 and 3/2, whose logarithm does not cancel near 1.
fn centred(a: RealFloatExp) -> RealFloatExp {
    return real_floatexp_where(real_rounded(a.mantissa) > 1.5, RealFloatExp(a.mantissa * 0.5, a.exponent + 1), a);
}

fn is_positive(a: RealFloatExp) -> bool {
    return real_rounded(a.mantissa) > 0.0;
}

fn log_of_floatexp(a: RealFloatExp) -> Real {
    let near_one = centred(real_floatexp_where(is_positive(a), a, RealFloatExp(real(1.0), 0)));
    return real_add(real_multiply(real(f32(near_one.exponent)), real_from_df32(DF_LN_2)), reduced_log(near_one.mantissa));
}

fn real_floatexp_log(a: RealFloatExp) -> RealFloatExp {
    return real_floatexp(log_of_floatexp(a), 0);
}

// The power's product with the exponent is in df32 even for f32, because its whole part crowds out the rest.
fn real_floatexp_power(a: RealFloatExp, power: Df) -> RealFloatExp {
    let near_one = centred(real_floatexp_where(is_positive(a), a, RealFloatExp(real(1.0), 0)));
    let octaves = df_mul(power, Df(f32(near_one.exponent), 0.0));
    let whole = round(octaves.x);
    let fraction = real_from_df32(two_sum(octaves.x - whole, octaves.y));
    let from_mantissa = real_multiply(real_from_df32(power), reduced_log(near_one.mantissa));
    let rest = exp_as_floatexp(real_add(real_multiply(fraction, real_from_df32(DF_LN_2)), from_mantissa));
    return real_floatexp(select(Real(), rest.mantissa, is_positive(a)), rest.exponent + i32(clamp(whole, -1e8, 1e8)));
}

// Below 2 to this power, an angle is its own sine and tangent.
const TINY_ANGLE_LOG2 = -30;

fn real_floatexp_sin(x: RealFloatExp) -> RealFloatExp {
    return real_floatexp_where(x.exponent < TINY_ANGLE_LOG2, x, real_floatexp(real_sin(real_floatexp_to_real(x)), 0));
}

fn real_floatexp_cos(x: RealFloatExp) -> RealFloatExp {
    return real_floatexp(real_cos(real_floatexp_to_real(x)), 0);
}

fn real_floatexp_atan2(y: RealFloatExp, x: RealFloatExp) -> RealFloatExp {
    let exponent = max(x.exponent, y.exponent);
    // A tiny y keeps its sign, which tells the side of the branch cut.
    let angle = real_atan2(y.mantissa * exp2i(max(y.exponent - exponent, -80)), real_floatexp_scaled_to(x, exponent));
    let is_tiny = is_positive(x) && y.exponent < x.exponent + TINY_ANGLE_LOG2;
    return real_floatexp_where(is_tiny, real_floatexp_multiply(y, real_floatexp_reciprocal(x)), real_floatexp(angle, 0));
}
