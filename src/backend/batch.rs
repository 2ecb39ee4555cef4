//! The work that a back end is given, and what it hands back.

use super::program::Program;
use super::tuning::MAX_ADAPTIVE_SAMPLES;
use super::{Image, Stored, Tile};
use crate::layout::shared_struct;
use crate::sample::Sample;
use crate::shading::Painter;
use glam::{UVec2, Vec2};
use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

/// One unit of work.
#[derive(Clone)]
pub(crate) enum Batch {
    /// Iterates and colours a tile.
    Tile(Box<TileBatch>),
    /// Assembles rows of a zoom's frame from keyframe images.
    Frame(Box<FrameBatch>),
    /// Counts where orbits go.
    Buddhabrot(BuddhabrotBatch),
}

#[derive(Clone)]
pub(crate) struct TileBatch {
    pub program: Arc<Program>,
    pub tile: Tile,
    pub centres: Centres,
    pub extras: Extras,
    pub wanted: Wanted,
}

impl TileBatch {
    /// Iterates the centres of a tile, and nothing more.
    pub fn new(program: Arc<Program>, tile: Tile, wanted: Wanted) -> Self {
        Self { program, tile, centres: Centres::New, extras: Extras::None, wanted }
    }
}

impl From<TileBatch> for Batch {
    fn from(batch: TileBatch) -> Self {
        Self::Tile(Box::new(batch))
    }
}

/// Where the samples at the centres of a tile's cells come from.
#[derive(Clone)]
pub(crate) enum Centres {
    New,
    Kept(Stored<Sample>),
    /// The earlier samples, with up to `at_most` of the undecided ones, evenly spread, iterated again.
    Retried {
        earlier: Stored<Sample>,
        at_most: u32,
    },
}

/// Where the other samples of each pixel, which anti-alias it, come from.
#[derive(Clone)]
pub(crate) enum Extras {
    None,
    Kept(ExtraSamples),
    /// Adaptive sampling looks for edges in the colours of the painter.
    New(Sampling, Arc<Painter>),
}

#[derive(Clone)]
pub(crate) struct ExtraSamples {
    pub samples: Stored<Sample>,
    /// For each cell, the index of its first extra sample, and how many it has.
    pub ranges: Stored<[u32; 2]>,
}

/// All the samples of a tile.
#[derive(Clone)]
pub(crate) struct TileSamples {
    pub tile: Tile,
    pub centres: Stored<Sample>,
    pub extras: Option<ExtraSamples>,
}

impl TileSamples {
    pub fn count(&self) -> usize {
        self.centres.len() + self.extras.as_ref().map_or(0, |extras| extras.samples.len())
    }
}

/// How many samples a pixel gets, its centre included.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Sampling {
    Fixed(u32),
    /// As many as its edges call for, divided by `divisor`.
    Adaptive {
        divisor: u32,
    },
}

impl Sampling {
    /// A tile of this many samples fits the 128 MiB that every device can bind.
    const PORTABLE_SAMPLES: u32 = (128 << 20) / size_of::<Sample>() as u32;
    const MAX_SIDE: u32 = 512;

    pub fn max_samples(self) -> u32 {
        match self {
            Self::Fixed(samples) => samples,
            Self::Adaptive { .. } => MAX_ADAPTIVE_SAMPLES,
        }
    }

    pub fn apron(self) -> u32 {
        u32::from(matches!(self, Self::Adaptive { .. }))
    }

    /// The side of a square tile that suits any back end, apron included. It is a multiple of 8,
    /// as the blocks are that a GPU's lanes take.
    pub fn tile_side(self) -> u32 {
        (Self::PORTABLE_SAMPLES / self.max_samples()).isqrt().min(Self::MAX_SIDE) / 8 * 8
    }
}

/// What is made of a tile's samples.
#[derive(Clone, Default)]
pub(crate) struct Wanted {
    pub pictures: Vec<WantedPicture>,
    /// The cells whose centre samples are read back.
    pub raw: Option<Range<usize>>,
    pub counts: bool,
    pub summary: bool,
    /// Whether the summary has its probes.
    pub probes: bool,
}

impl Wanted {
    /// Whether the samples are only to be kept.
    pub fn is_nothing(&self) -> bool {
        self.pictures.is_empty() && self.raw.is_none() && !self.counts && !self.summary
    }
}

/// One way to colour a tile, and where its pixels go.
#[derive(Clone)]
pub(crate) struct WantedPicture {
    pub painter: Arc<Painter>,
    /// 16 bits a channel, rather than 8 with dither.
    pub sixteen_bit: bool,
    /// The texture on the GPU that takes the 8-bit pixels. Without one they are read back.
    pub texture: Option<wgpu::Texture>,
}

impl WantedPicture {
    pub fn new(painter: Arc<Painter>) -> Self {
        Self { painter, sixteen_bit: false, texture: None }
    }
}

#[derive(Clone)]
pub(crate) struct FrameBatch {
    pub blend: Blend,
    /// The wider keyframe in its own colours and in the narrower one's, then the narrower keyframe.
    pub images: [Image; 3],
}

shared_struct! {
    /// How a frame lies on the wider (outer) and the narrower (inner) keyframe image. Places are in
    /// texels from the top left.
    struct Blend {
        /// The frame's corner, and the steps to its next pixel on the right and below.
        outer_corner: Vec2,
        outer_step: Vec2,
        outer_row_step: Vec2,
        inner_corner: Vec2,
        inner_step: Vec2,
        inner_row_step: Vec2,
        inner_size: Vec2,
        /// From a pixel's middle to one of the four taps that cover it.
        inner_reach: Vec2,
        /// The width of the frame, and how many of its rows are wanted.
        size: UVec2,
        /// The texels over which the inner image fades in from its edge.
        feather: f32,
        /// From 0 at the wider keyframe to 1 at the narrower.
        along: f32,
        first_row: u32,
        _padding: u32,
    }
}

#[derive(Clone)]
pub(crate) struct BuddhabrotBatch {
    pub orbits: Orbits,
    pub exposure: Exposure,
    /// A round starts one orbit for each slot: a cell's index, with the orbit's weight in the high byte.
    pub slots: Arc<Vec<u32>>,
}

impl BuddhabrotBatch {
    /// Orbits start in a square of this many cells a side.
    pub const CELLS_ACROSS: u32 = 256;
}

/// Which orbits a Buddhabrot counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Orbits {
    pub whole_power: Option<u32>,
    pub julia: bool,
    /// Those that stay bounded, rather than those that escape.
    pub anti: bool,
}

shared_struct! {
    /// A Buddhabrot's view and limits.
    struct Exposure {
        centre: Vec2,
        /// The columns of the matrix from an offset to a position.
        pixels_per_re: Vec2,
        pixels_per_im: Vec2,
        julia: Vec2,
        size: UVec2,
        /// Rising. They cut orbits into three ranges of length, or bounded ones into three stretches.
        limits: [u32; 3],
        /// The escape radius, and half the side of the square that orbits start in.
        radius: f32,
        power: f32,
        seed: u32,
        /// How many orbits start from each slot.
        rounds: u32,
        /// An orbit that escapes in fewer iterations than this is not counted.
        min_count: u32,
    }
}

impl Exposure {
    /// Each pixel has one for each range.
    pub fn counters(&self) -> usize {
        3 * self.size.element_product() as usize
    }
}

/// A batch's results. What was not asked for is empty.
#[derive(Default)]
pub(crate) struct Finished {
    /// For each picture, its pixels in reading order: red, green and blue in sRGB, then a channel that
    /// is 0 where the pixel's centre stayed bounded. 16-bit values have their high byte first.
    pub pictures: Vec<Vec<u8>>,
    pub raw: Vec<Sample>,
    pub counts: Counts,
    pub summary: Summary,
    /// A tile's samples, for later batches to use.
    pub centres: Option<Stored<Sample>>,
    pub extras: Option<ExtraSamples>,
    /// A Buddhabrot's counters.
    pub density: Vec<u64>,
    pub usage: Usage,
}

shared_struct! {
    /// How a tile's samples ended.
    struct Counts {
        undecided: u32,
        escaped: u32,
        /// Those of the escaped that lie too near to the set to show.
        dust: u32,
        /// The highest count at which one escaped, saturated.
        highest: u32,
    }
}

/// How the escaped samples at a tile's centres are distributed. Each list of quantiles holds the
/// values at equal steps of rank, from the least to the greatest, or zeros if nothing escaped.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Summary {
    pub smooth_counts: Vec<f64>,
    pub distances: Vec<f64>,
    pub statistics: Vec<f64>,
    /// A few hundred of the samples, spread over the tile.
    pub probes: Vec<Sample>,
}

/// What a batch cost. [`Stats`](crate::Stats) describes the fields.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Usage {
    pub samples: u64,
    pub steps: u64,
    pub shaders: Duration,
    pub iterate: Duration,
    pub kernels: Option<Duration>,
    pub colour: Duration,
}
