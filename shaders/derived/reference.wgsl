// Reads the reference orbits and BLA steps of a derived formula. src/backend/gpu/derived/texels.rs lays
// them out, and src/perturb/derived/ documents the fields.
#import derived/matrix
#import iterate/texels

// A row's link has the index that a pixel is rebased to, above these flags.
const IS_LAST = 1u;
const NEEDS_FLOATEXP = 2u;

fn rebased_index(link: u32) -> u32 {
    return link >> 2u;
}

// The first texel of a floatexp row.
struct RowHead {
    first_step: u32,
    steps: u32,
    link: u32,
    // A delta must have a smaller exponent for any of the BLA steps to be valid.
    delta_exponent: i32,
}

fn row_texel(index: u32, texel: u32) -> vec4u {
    return reference_texel(program.derived.floatexp_rows + index * (ROW_WIDTH + 1u) + texel);
}

fn row_head(index: u32) -> RowHead {
    let texel = row_texel(index, 0u);
    return RowHead(texel.x, texel.y, texel.z, bitcast<i32>(texel.w));
}

fn row_value(index: u32, value: u32) -> RealFloatExp {
    let texel = row_texel(index, 1u + value);
    return RealFloatExp(real_from_df32(bitcast<vec2f>(texel.xy)), bitcast<i32>(texel.z));
}

// The same row in plain floats: the exponent below which a delta has a BLA step, the link, and the values.
alias PlainRow = array<vec4u, PLAIN_ROW_TEXELS>;

fn plain_row(index: u32) -> PlainRow {
    var row: PlainRow;
#repeat PLAIN_ROW_TEXELS
    row[{i}] = reference_texel(index * PLAIN_ROW_TEXELS + {i}u);
    return row;
}

fn bla_texel(step: u32, texel: u32) -> vec4u {
    return reference_texel(program.derived.bla_steps + step * BLA_STEP_TEXELS + texel);
}

// The matrix A if `which` is 0, and B if it is 1.
fn bla_matrix(step: u32, which: u32, exponent: i32) -> Matrix {
    let high = bitcast<vec4f>(bla_texel(step, 2u + which));
#if DF32
    let low = bitcast<vec4f>(bla_texel(step, 5u + which));
    return Matrix(Df(high.x, low.x), Df(high.y, low.y), Df(high.z, low.z), Df(high.w, low.w), exponent);
#else
    return Matrix(high.x, high.y, high.z, high.w, exponent);
#endif
}
