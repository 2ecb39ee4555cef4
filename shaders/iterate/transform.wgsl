// Skewed and mirrored views. The twin of src/backend/host/transform.rs.
//
// The kernels for z^p + c know only views that keep shapes. So they are given the position K·s, and
// their distances and normals are brought back to the screen afterwards.
#import sample
#import iterate/program

// The position to iterate. It takes in the program's shift.
fn transformed(position: vec2f) -> vec2f {
    let from_reference = position + program.shift;
    program.shift = vec2f(0.0);
    return program.transform.xy * from_reference.x + program.transform.zw * from_reference.y;
}

// A sample with its distance and its normal as the screen has them.
fn on_screen(taken: Sample) -> Sample {
    var sample = taken;
#if CYCLE
    // An interior distance has no direction. Samples that escaped came through here in their own pass.
    if sample.status != ESCAPED {
        sample.distance = min(sample.distance / program.transform_scale, FARTHEST);
    }
#else
    // The normal over the distance is a gradient, which maps by K transposed.
    let normal = cis(sample.normal);
    let gradient = vec2f(dot(program.transform.xy, normal), dot(program.transform.zw, normal));
    if sample.status == ESCAPED {
        // K shortens nothing, though rounding may.
        sample.distance = min(sample.distance / max(length(gradient), 0.5), FARTHEST);
        sample.normal = wrap_turns(argument(gradient));
    }
#endif
    return sample;
}
