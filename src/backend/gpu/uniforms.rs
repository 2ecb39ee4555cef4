//! The structs that the host shares with the kernels.

use super::derived::DerivedUniform;
use super::reference_texture::ReferenceTexture;
use crate::backend::Tile;
use crate::backend::batch::{Centres, Counts, Extras, Sampling, TileBatch};
use crate::backend::program::Program;
use crate::layout::shared_struct;
use crate::number::{FloatExp, narrowed, split_df32};
use crate::perturb::{ComponentTests, Renormalisation, SERIES_TERMS, Series, StatisticSettings};
use crate::sample::split_count;
use crate::scene::{Lens, Matrix, Warp};
use glam::{IVec2, UVec2, Vec2};
use num_complex::Complex64;
use std::f64::consts::{LOG2_E, TAU};

shared_struct! {
    /// Where one orbit and its BLA table lie in the reference texture.
    struct OrbitLayout {
        points: u32,
        /// The index of the orbit's last point.
        last: u32,
        /// The number of its first BLA step, and how many start at index 1. They come first.
        first_step: u32,
        prefixes: u32,
        /// Offsets from the last point with a smaller exponent stay bounded.
        trap_exponent: i32,
        /// If it is streamed, where the directory of its sections begins.
        directory: u32,
        _padding: [u32; 2],
    }
}

shared_struct! {
    /// Where one section of a streamed orbit lies in the reference texture.
    struct SectionEntry {
        /// The indices of those of its points that are present: all, or those of its head.
        start: u32,
        present_end: u32,
        /// A point's texel is its index plus this, modulo 2³².
        origin: u32,
        /// Its number among the sections of all orbits, and in the lowest bit whether it is loaded.
        number_and_is_loaded: u32,
    }
}

shared_struct! {
    /// WGSL's `FloatExp`.
    struct FloatExp32 {
        mantissa: Vec2,
        exponent: i32,
        _padding: u32,
    }
}

impl From<FloatExp> for FloatExp32 {
    fn from(value: FloatExp) -> Self {
        Self { mantissa: value.mantissa_f32(), exponent: value.exponent, _padding: 0 }
    }
}

shared_struct! {
    /// A [`Renormalisation`], and the program in its plane.
    struct RenormalisationUniform {
        z_scale: FloatExp32,
        c_scale: FloatExp32,
        pixel: FloatExp32,
        period: u32,
        max_delta_c_exponent: i32,
        limit: [u32; 2],
        stop_squared: f32,
        _padding: [u32; 3],
    }
}

impl RenormalisationUniform {
    fn new(own: &Renormalisation, program: &Program) -> Self {
        Self {
            z_scale: own.z_scale.into(),
            c_scale: own.c_scale.into(),
            pixel: own.pixel(program.pixel).into(),
            period: own.period,
            max_delta_c_exponent: own.max_delta_c_exponent,
            limit: split_count(own.limit(program.limit)),
            stop_squared: own.stop_squared(),
            ..Self::default()
        }
    }
}

shared_struct! {
    /// A [`Series`]. With all zeros, no pixel takes it.
    struct SeriesUniform {
        terms: [[Vec2; 2]; SERIES_TERMS],
        inverse_radius: FloatExp32,
        exponent: i32,
        contraction_log2: i32,
        /// How many iterations it covers.
        length: u32,
        /// A pixel takes it if its |u|² is below this.
        max_norm: f32,
    }
}

impl From<&Series> for SeriesUniform {
    fn from(series: &Series) -> Self {
        Self {
            terms: series.terms_and_slopes(),
            inverse_radius: series.inverse_radius.into(),
            exponent: series.exponent,
            contraction_log2: series.contraction_log2,
            length: series.index - 1,
            max_norm: 1.0,
        }
    }
}

shared_struct! {
    /// The reference's c as seen from ¼ and from −1, and its [`ComponentTests`].
    struct KnownComponents {
        from_cusp: Vec2,
        from_disc_centre: Vec2,
        cardioid: f32,
        disc: f32,
        _padding: [u32; 2],
    }
}

impl KnownComponents {
    fn at(c: Complex64) -> Self {
        let tests = ComponentTests::at(c);
        Self {
            from_cusp: narrowed(c - 0.25),
            from_disc_centre: narrowed(c + 1.0),
            cardioid: tests.cardioid as f32,
            disc: tests.disc as f32,
            ..Self::default()
        }
    }
}

shared_struct! {
    /// A projection, as `iterate/projection.wgsl` takes it.
    struct LensUniform {
        /// The step to the next pixel on the right: at the anchor, or in the middle of an exponential map.
        pixel: FloatExp32,
        /// The position whose point is the program's centre.
        anchor: Vec2,
        /// How much the map's base changes for each pixel, as a share of its value at the anchor.
        bend: Vec2,
        /// The least that the base may be, as such a share.
        min_ratio: f32,
        /// An exponential map turns by this much for each pixel across, and grows by this for each one up.
        turns_per_pixel: f32,
        octaves_per_pixel: f32,
        max_octaves: f32,
    }
}

impl LensUniform {
    /// A sample this near to the plane's infinity, in pixels, is moved away. That is well within the accuracy promise.
    const INFINITY_CLEARANCE: f64 = 1e-3;

    fn new(Warp { lens, anchor }: Warp) -> Self {
        let anchor = anchor.unwrap_or_default();
        let (_, pixel) = lens.at(anchor);
        match lens {
            Lens::Exponential { middle, rate } => Self {
                pixel: (middle * Complex64::new(0.0, -rate)).into(),
                turns_per_pixel: (rate / TAU) as f32,
                octaves_per_pixel: (rate * LOG2_E) as f32,
                max_octaves: lens.max_growth() as f32,
                ..Self::default()
            },
            Lens::Reciprocal { b, .. } => {
                let base = lens.base(anchor);
                let bend = (b / base).to_complex();
                let min_ratio = (f64::from(lens.min_base_log2()) - base.log2()).exp2().min(1.0);
                Self {
                    pixel: pixel.into(),
                    anchor: anchor.as_vec2(),
                    bend: narrowed(bend),
                    min_ratio: min_ratio.max(bend.norm() * Self::INFINITY_CLEARANCE) as f32,
                    ..Self::default()
                }
            }
        }
    }
}

shared_struct! {
    /// A [`Program`], as the shaders take it.
    struct ProgramUniform {
        /// In df32, as is the Julia constant or the reference's c that follows it.
        centre: [f32; 4],
        parameter: [f32; 4],
        /// By columns.
        transform: [f32; 4],
        pixel: FloatExp32,
        derived: DerivedUniform,
        lens: LensUniform,
        statistic: StatisticSettings,
        renormalisation: RenormalisationUniform,
        series: SeriesUniform,
        known_components: KnownComponents,
        /// That of a Julia view's centre, or the renormalised one.
        first_orbit: OrbitLayout,
        critical_orbit: OrbitLayout,
        shift: Vec2,
        /// In df32.
        power: [f32; 2],
        limit: [u32; 2],
        stop_squared: f32,
        radius_squared: f32,
        log_radius: f32,
        log_power: f32,
        cycle_tolerance_squared: f32,
        /// Always 0, which the shader compiler cannot know.
        zero: u32,
        /// The transform's mean scale. Its determinant could cancel in f32.
        transform_scale: f32,
        _padding: [u32; 3],
    }
}

pub(super) fn split_complex(z: Complex64) -> [f32; 4] {
    bytemuck::cast([split_df32(z.re), split_df32(z.im)])
}

impl ProgramUniform {
    pub fn new(program: &Program, texture: Option<&ReferenceTexture>) -> Self {
        let layouts = texture.map_or(&[][..], |texture| &texture.layouts);
        let (first_orbit, critical_orbit) =
            if program.julia.is_some() { (layouts.first(), layouts.last()) } else { (layouts.last(), layouts.first()) };
        let renormalisation = program.renormalisation().map(|own| RenormalisationUniform::new(own, program));
        let parameter = program.reference.as_ref().map(|reference| reference.parameter).or(program.julia);
        Self {
            centre: split_complex(program.centre),
            parameter: split_complex(parameter.unwrap_or_default()),
            transform: program.transform.as_mat2().to_cols_array(),
            transform_scale: program.transform.mean_scale() as f32,
            pixel: program.pixel.into(),
            derived: program.derived.as_ref().map(|derived| DerivedUniform::new(program, derived)).unwrap_or_default(),
            lens: program.warp.map(LensUniform::new).unwrap_or_default(),
            statistic: program.statistic.map(|rule| rule.settings).unwrap_or_default(),
            renormalisation: renormalisation.unwrap_or_default(),
            series: program.series().map(SeriesUniform::from).unwrap_or_default(),
            known_components: KnownComponents::at(parameter.unwrap_or_default()),
            first_orbit: first_orbit.copied().unwrap_or_default(),
            critical_orbit: critical_orbit.copied().unwrap_or_default(),
            shift: program.shift,
            power: split_df32(program.statistic.map_or(program.power, |rule| rule.power)),
            limit: split_count(program.limit),
            stop_squared: program.stop_squared(),
            radius_squared: program.escape_radius.powi(2) as f32,
            log_radius: program.escape_radius.ln() as f32,
            log_power: program.power.ln() as f32,
            cycle_tolerance_squared: program.cycle_tolerance().powi(2) as f32,
            ..Self::default()
        }
    }
}

shared_struct! {
    /// A [`Tile`](crate::backend::Tile), and the settings of its batch.
    struct TileParams {
        /// The centre of the first cell, and the distance between cells, in the view's pixels.
        first_position: Vec2,
        spacing: Vec2,
        cells: UVec2,
        /// The picture's pixel at the top left, inside the apron.
        corner: IVec2,
        apron: u32,
        /// The pixels from one row of the output to the next.
        row_stride: u32,
        /// These are the numbers in a [`Sampling`].
        fixed_samples: u32,
        adaptive_divisor: u32,
        /// The most undecided samples that are iterated again.
        max_retries: u32,
        _padding: u32,
    }
}

impl TileParams {
    pub fn of_tile(tile: &Tile) -> Self {
        Self {
            first_position: tile.first_position(),
            spacing: tile.raster.spacing,
            cells: tile.cells(),
            corner: tile.rect.corner,
            apron: tile.apron,
            ..Self::default()
        }
    }

    pub fn new(batch: &TileBatch) -> Self {
        let mut uniform = Self { row_stride: Self::row_stride(batch), ..Self::of_tile(&batch.tile) };
        match batch.extras {
            Extras::New(Sampling::Fixed(samples), _) => uniform.fixed_samples = samples,
            Extras::New(Sampling::Adaptive { divisor }, _) => uniform.adaptive_divisor = divisor,
            Extras::None | Extras::Kept(_) => {}
        }
        if let Centres::Retried { at_most, .. } = batch.centres {
            uniform.max_retries = at_most;
        }
        uniform
    }

    /// Rows that are copied to a texture must be aligned. A batch's pictures all go to textures, or none does.
    pub fn row_stride(batch: &TileBatch) -> u32 {
        let has_texture = batch.wanted.pictures.iter().any(|picture| picture.texture.is_some());
        batch.tile.rect.size.x.next_multiple_of(if has_texture { wgpu::COPY_BYTES_PER_ROW_ALIGNMENT / 4 } else { 1 })
    }
}

/// The values of [`Schedule::items_are`].
pub(super) mod items {
    /// The tile's cells, in blocks of 8×8.
    pub const CENTRES: u32 = 0;
    /// The same, but only those marked as running are iterated.
    pub const RETRIED_CENTRES: u32 = 1;
    /// The extra samples, whose positions are listed.
    pub const EXTRAS: u32 = 2;
}

shared_struct! {
    /// One submission of a pass that iterates. A *work item* is a sample, numbered in the order that lanes take them.
    struct Schedule {
        /// The submission's. It comes first, to serve as the completion marker.
        serial: u32,
        starts_pass: u32,
        items_are: u32,
        items: u32,
        max_lanes: u32,
        /// How many suspended samples each half of their buffer holds.
        capacity: u32,
        dispatches: u32,
        /// The least and the most steps for a lane in one dispatch.
        min_steps: u32,
        max_steps: u32,
        /// The steps for all lanes and dispatches together.
        work: f32,
    }
}

/// Room for WGSL's `Dispatch`, which the host never reads or writes.
pub(super) const DISPATCH_BYTES: u64 = 64;

/// Counting every lane's steps would have them all contend for one word. This is prime, so that the
/// few are spread evenly over blocks.
pub(super) const STEP_COUNT_STRIDE: u32 = 61;

shared_struct! {
    /// What the kernels of one batch tell each other and the host.
    struct Report {
        counts: Counts,
        /// The lanes that the running dispatch has suspended, and those of them that wait for a section.
        suspended: u32,
        stalled: u32,
        /// The steps of one lane in [`STEP_COUNT_STRIDE`].
        sampled_steps: u32,
        /// How many extra samples the pixels have asked for.
        extras: u32,
        /// Not zero if a sample that should be finished is not.
        unfinished: u32,
        /// The sum over a Buddhabrot's lanes of the thousandths of their work that are done.
        thousandths_done: u32,
        /// The submission that the rest is about.
        serial: u32,
        dispatches_left: u32,
        /// The first work item that no lane has started, and how many are suspended.
        next_item: u32,
        waiting: u32,
        /// The steps that the submission took.
        steps: f32,
        /// Those steps, plus the cost of starting its lanes.
        work: f32,
    }
}

shared_struct! {
    /// The value is the sum of the whole part and the rest, so that a count keeps every digit.
    struct Quantile {
        whole_low: u32,
        whole_high: u32,
        rest: f32,
    }
}
