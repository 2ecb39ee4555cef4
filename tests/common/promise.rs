//! The accuracy promise, as a test of one pixel.

/// Whether a pixel's count, smooth count and distance are those of some point within 1/50 pixel of a truth case's
/// `row`, which ends with the exact smooth count and distance.
pub fn is_kept([count, smooth, distance]: [f64; 3], row: &[f64], power: f64) -> bool {
    let &[.., exact_smooth, exact_distance] = row else { panic!("a short row") };
    // 1/50 pixel times the smooth count's slope.
    let slack = 0.01 + 0.02 * power / power.ln() / exact_distance;
    (smooth - exact_smooth).abs() <= slack
        && ((exact_smooth - slack).floor()..=(exact_smooth + slack).floor()).contains(&count)
        && (distance - exact_distance).abs() <= 0.02 * exact_distance + 0.08
}
