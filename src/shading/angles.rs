//! Colourings of the potential, and of the angle and modulus of the first point beyond the escape radius.
//!
//! That *final angle* and *final radius* cut the exterior into a grid of cells, whose edges follow
//! external rays and equipotentials. The grids are from Claude Heiland-Allen's Mandelbrot book.

use super::paint::Painter;
use crate::sample::Sample;
use glam::Vec3;

/// A gradient of the electrostatic potential round the set. The potential is proportional to
/// p^−smooth, which underflows at any depth, so a root of it is drawn that spans the view.
pub fn potential(painter: &Painter, sample: &Sample) -> Vec3 {
    painter.ramp(1.0 - (-1.8 * painter.normalised_count(sample)).exp())
}

/// Dark external rays and equipotentials over the count's colour.
pub fn field_lines(painter: &Painter, sample: &Sample) -> Vec3 {
    let sectors = painter.parameters().sectors;
    let ray = painter.line_coverage(sample.angle * sectors, painter.turn_pixels(sample) / sectors);
    let equipotential = painter.line_coverage(sample.fraction, painter.band_pixels(sample));
    painter.count_colour(sample) * (1.0 - 0.97 * ray) * (1.0 - 0.6 * equipotential)
}

/// Binary decomposition: light where the final z is above the real axis, and dark below.
pub fn binary(painter: &Painter, sample: &Sample) -> Vec3 {
    painter.ramp(if sample.angle < 0.5 { 1.0 } else { 0.2 })
}

/// A flat colour for each sector of the final angle.
pub fn decomposition(painter: &Painter, sample: &Sample) -> Vec3 {
    let sectors = painter.parameters().sectors;
    painter.palette((sample.angle * sectors).floor() / sectors)
}

/// The hue of the point that an orbit converges to, pale where it arrives soon and dark where it is slow.
/// For Newton's method, that is a colour for each root's basin.
pub fn roots(painter: &Painter, sample: &Sample) -> Vec3 {
    let level = painter.scaled_count(sample.count(), sample.fraction);
    let slowness = (level * painter.parameters().density).clamp(0.0, 1e4);
    let paled = painter.palette(sample.angle).lerp(Vec3::ONE, 0.5 * (-2.5 * slowness).exp());
    paled / (1.0 + 0.3 * slowness * slowness)
}

/// The count's colour, brightening with the final angle across each cell.
pub fn final_angle(painter: &Painter, sample: &Sample) -> Vec3 {
    let value = 0.45 + 0.55 * sample.angle;
    painter.count_colour(sample) * value * value
}

/// The final radius, from 0 at a band's inner edge to 1 at its outer one.
fn radial_position(painter: &Painter, sample: &Sample) -> f32 {
    ((painter.log_modulus_ratio(sample) - 1.0) / (painter.look.power - 1.0)).clamp(0.0, 1.0)
}

/// As `final_angle`, and paling towards each band's outer edge.
pub fn final_radius(painter: &Painter, sample: &Sample) -> Vec3 {
    let value = 0.45 + 0.55 * sample.angle;
    let whiteness = radial_position(painter, sample);
    painter.count_colour(sample).lerp(Vec3::ONE, 0.8 * whiteness * whiteness) * value * value
}

/// Whether the sample is on a cell's edge, with rays `ray_factor` times as wide as usual.
fn on_grid(painter: &Painter, sample: &Sample, ray_factor: f32) -> bool {
    let width = painter.parameters().grid_width;
    let on_equipotential = (radial_position(painter, sample) - 0.5).abs() > 0.5 - width;
    let on_ray = (sample.angle - 0.5).abs() > 0.5 - width * ray_factor;
    on_equipotential || on_ray
}

/// The same, with rays that keep their width from one band to the next. The angle is multiplied by p
/// at each band's edge, so they widen by p across a band.
pub(super) fn on_tapered_grid(painter: &Painter, sample: &Sample) -> bool {
    on_grid(painter, sample, (painter.look.log_power * (radial_position(painter, sample) - 0.5)).exp())
}

/// White edges round the cells, over the count's colour.
pub fn grid(painter: &Painter, sample: &Sample) -> Vec3 {
    if on_grid(painter, sample, 1.0) { Vec3::ONE } else { painter.count_colour(sample) }
}

/// The same grid, with rays that taper evenly.
pub fn improved_grid(painter: &Painter, sample: &Sample) -> Vec3 {
    if on_tapered_grid(painter, sample) { Vec3::ONE } else { painter.count_colour(sample) }
}

/// That tapered grid alone, a little darker than a flat background.
pub fn grey_grid(painter: &Painter, sample: &Sample) -> Vec3 {
    painter.ramp(if on_tapered_grid(painter, sample) { 0.68 } else { 1.0 })
}
