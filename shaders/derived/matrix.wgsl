// Vectors and 2×2 matrices whose entries share an exponent. The twin of src/number/matrix.rs.
#import derived/floatexp

// The largest entry lies in [1, 2).
struct Vector {
    x: Real,
    y: Real,
    exponent: i32,
}

// By rows.
struct Matrix {
    a: Real,
    b: Real,
    c: Real,
    d: Real,
    exponent: i32,
}

const ZERO_VECTOR = Vector(Real(), Real(), ZERO_EXPONENT);
const ZERO_MATRIX = Matrix(Real(), Real(), Real(), Real(), ZERO_EXPONENT);

fn vector(x: Real, y: Real, exponent: i32) -> Vector {
    let biased = max(real_biased_exponent(x), real_biased_exponent(y));
    let scale = exp2i(127 - biased);
    return Vector(x * scale, y * scale, normalised_exponent(exponent, biased));
}

fn matrix(a: Real, b: Real, c: Real, d: Real, exponent: i32) -> Matrix {
    let biased = max(max(real_biased_exponent(a), real_biased_exponent(b)), max(real_biased_exponent(c), real_biased_exponent(d)));
    let scale = exp2i(127 - biased);
    return Matrix(a * scale, b * scale, c * scale, d * scale, normalised_exponent(exponent, biased));
}

fn vector_of_parts(x: RealFloatExp, y: RealFloatExp) -> Vector {
    let exponent = max(x.exponent, y.exponent);
    return Vector(real_floatexp_scaled_to(x, exponent), real_floatexp_scaled_to(y, exponent), exponent);
}

fn matrix_of_parts(a: RealFloatExp, b: RealFloatExp, c: RealFloatExp, d: RealFloatExp) -> Matrix {
    let exponent = max(max(a.exponent, b.exponent), max(c.exponent, d.exponent));
    return Matrix(
        real_floatexp_scaled_to(a, exponent),
        real_floatexp_scaled_to(b, exponent),
        real_floatexp_scaled_to(c, exponent),
        real_floatexp_scaled_to(d, exponent),
        exponent,
    );
}

// The matrix that multiplies by a complex number.
fn matrix_of_factor(factor: FloatExp) -> Matrix {
    let parts = factor.mantissa;
    return Matrix(real(parts.x), real(-parts.y), real(parts.y), real(parts.x), factor.exponent);
}

// As a complex number with f32 mantissas.
fn vector_rounded(v: Vector) -> FloatExp {
    return FloatExp(vec2f(real_rounded(v.x), real_rounded(v.y)), v.exponent);
}

// log2 of the length.
fn vector_log2(v: Vector) -> f32 {
    return f32(v.exponent) + 0.5 * precise_log2(max(norm(vector_rounded(v).mantissa), 1.0));
}

// a·b + c·d.
fn real_dot(a: Real, b: Real, c: Real, d: Real) -> Real {
    return real_add(real_multiply(a, b), real_multiply(c, d));
}

// Products are not normalised, since they are for use in a sum.
fn matrix_times_vector(m: Matrix, v: Vector) -> Vector {
    return Vector(real_dot(m.a, v.x, m.b, v.y), real_dot(m.c, v.x, m.d, v.y), m.exponent + v.exponent);
}

fn matrix_times_matrix(m: Matrix, n: Matrix) -> Matrix {
    let left = matrix_times_vector(m, Vector(n.a, n.c, n.exponent));
    let right = matrix_times_vector(m, Vector(n.b, n.d, n.exponent));
    return Matrix(left.x, right.x, left.y, right.y, left.exponent);
}

// u + sign·v.
fn vector_sum(u: Vector, sign: f32, v: Vector) -> Vector {
    let exponent = max(u.exponent, v.exponent);
    let scales = vec2f(exp2i(u.exponent - exponent), sign * exp2i(v.exponent - exponent));
    return vector(real_add(u.x * scales.x, v.x * scales.y), real_add(u.y * scales.x, v.y * scales.y), exponent);
}

// m + sign·n.
fn matrix_sum(m: Matrix, sign: f32, n: Matrix) -> Matrix {
    let exponent = max(m.exponent, n.exponent);
    let scales = vec2f(exp2i(m.exponent - exponent), sign * exp2i(n.exponent - exponent));
    return matrix(
        real_add(m.a * scales.x, n.a * scales.y),
        real_add(m.b * scales.x, n.b * scales.y),
        real_add(m.c * scales.x, n.c * scales.y),
        real_add(m.d * scales.x, n.d * scales.y),
        exponent,
    );
}
