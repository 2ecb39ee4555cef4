//! OpenEXR, with the channels and attributes of Kalles Fraktaler's, and the scene in a text attribute.
//!
//! Each row is a compressed block. The table of their offsets ends the header, and is filled in last.

use super::encoder::{Encoder, HeaderPatch, Layout, Strip, encode_in_parallel};
use crate::Scene;
use crate::io::SCENE_KEYWORD;
use crate::sample::{Sample, split_count};
use crate::shading::decode_srgb;
use exr::meta::attribute::{AttributeValue, ChannelDescription, IntegerBounds, LineOrder, SampleType, Text};
use exr::meta::{BlockDescription, MetaData, header::Header, magic_number};
use exr::prelude::{Compression, f16};
use glam::{Vec2, Vec3};
use std::f32::consts::TAU;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::sync::LazyLock;

/// Added to each count, because 0 means "not computed" and a smooth count can be negative.
const BIAS: u32 = 1024;
const BOUNDED: u64 = u64::MAX;
/// With a higher limit, the channel `N` is split into `N0` and `N1`, its low and high words.
const MAX_LIMIT_OF_ONE_WORD: u64 = (u32::MAX - 2 * BIAS) as u64;

/// The linear light of each 16-bit sRGB value.
static LINEAR: LazyLock<Vec<f16>> = LazyLock::new(|| {
    (0..=u16::MAX).map(|value| f16::from_f32(decode_srgb(Vec3::splat(f32::from(value) / 65_535.0)).x)).collect()
});

/// What a pixel's centre gives to the channels other than colour.
#[derive(Default)]
struct EscapeData {
    count: u64,
    fraction: f32,
    turns: f32,
    /// The distance estimate in pixels, as a vector that points away from the set.
    distance: Vec2,
}

impl EscapeData {
    fn of(sample: &Sample, power: f32) -> Self {
        if !sample.escaped() {
            return Self { count: BOUNDED, ..Self::default() };
        }
        // The fraction is kept apart, because f64 cannot hold it beside the greatest counts.
        let fraction = f64::from(sample.fraction).max(1.0 - f64::from(BIAS) - sample.count() as f64);
        Self {
            count: (sample.count() + u64::from(BIAS)).saturating_add_signed(fraction.floor() as i64),
            fraction: ((fraction - fraction.floor()) as f32).min(1f32.next_down()),
            turns: sample.angle,
            // Their estimate is |z|·ln|z| / |z′|, without our factor of p.
            distance: Vec2::from_angle(TAU * sample.normal) * (sample.distance / power),
        }
    }
}

enum Channel {
    Colour(usize),
    /// The low word at 0, or the high word at 1.
    Count(usize),
    Float(fn(&EscapeData) -> f32),
}

/// In the order of their names, as the format demands.
const CHANNELS: [(&str, Channel); 10] = [
    ("B", Channel::Colour(2)),
    ("DEX", Channel::Float(|data| data.distance.x)),
    ("DEY", Channel::Float(|data| data.distance.y)),
    ("G", Channel::Colour(1)),
    ("N", Channel::Count(0)),
    ("N0", Channel::Count(0)),
    ("N1", Channel::Count(1)),
    ("NF", Channel::Float(|data| data.fraction)),
    ("R", Channel::Colour(0)),
    ("T", Channel::Float(|data| data.turns)),
];

fn channels(layout: Layout, splits_counts: bool) -> impl Iterator<Item = (&'static str, Channel)> {
    CHANNELS.into_iter().filter(move |(name, channel)| match channel {
        Channel::Colour(_) => true,
        Channel::Count(_) => layout.has_centres && (*name == "N") != splits_counts,
        Channel::Float(_) => layout.has_centres,
    })
}

fn bare_header(layout: Layout, splits_counts: bool) -> Header {
    let described = channels(layout, splits_counts).map(|(name, channel)| match channel {
        Channel::Colour(_) => ChannelDescription::named(name, SampleType::F16),
        Channel::Count(_) => ChannelDescription::named(name, SampleType::U32),
        Channel::Float(_) => ChannelDescription::named(name, SampleType::F32),
    });
    let mut header = Header::new(Text::default(), (layout.width(), layout.size.y as usize), described.collect());
    header.own_attributes.layer_name = None;
    header.with_encoding(Compression::ZIP1, BlockDescription::ScanLines, LineOrder::Increasing)
}

/// Follows the blocks from the first, noting where each starts.
fn fill_offsets(mut file: &File, header_length: u64, layout: Layout) -> io::Result<()> {
    let mut table = Vec::new();
    let mut offset = header_length;
    for _ in 0..layout.size.y {
        table.extend(offset.to_le_bytes());
        // A block starts with its row and the length of its data, in four bytes each.
        let mut length = [0; 4];
        file.seek(SeekFrom::Start(offset + 4))?;
        file.read_exact(&mut length)?;
        offset += 8 + u64::from(u32::from_le_bytes(length));
    }
    file.seek(SeekFrom::Start(header_length - table.len() as u64))?;
    file.write_all(&table)
}

pub(super) struct Exr {
    power: f32,
    splits_counts: bool,
}

impl Exr {
    pub fn new(scene: &Scene) -> Self {
        let splits_counts = scene.iterations.is_some_and(|limit| limit > MAX_LIMIT_OF_ONE_WORD);
        Self { power: scene.formula.power as f32, splits_counts }
    }

    fn blocks(&self, strip: &Strip<'_>) -> io::Result<Vec<u8>> {
        let header = bare_header(strip.layout, self.splits_counts);
        let width = strip.layout.width();
        let mut bytes = Vec::new();
        let mut colours = strip.colours();
        let mut centres = strip.centres.iter();
        let linear = &*LINEAR;
        for y in (strip.top as i32..).take(strip.height()) {
            let colours: Vec<_> = colours.by_ref().take(width).collect();
            let data: Vec<_> = centres.by_ref().take(width).map(|sample| EscapeData::of(sample, self.power)).collect();
            let mut row = Vec::with_capacity(width * header.channels.bytes_per_pixel);
            for (_, channel) in channels(strip.layout, self.splits_counts) {
                match channel {
                    Channel::Colour(at) => {
                        row.extend(colours.iter().flat_map(|rgb| linear[usize::from(rgb[at])].to_ne_bytes()))
                    }
                    Channel::Count(word) => {
                        row.extend(data.iter().flat_map(|data| split_count(data.count)[word].to_ne_bytes()))
                    }
                    Channel::Float(value) => row.extend(data.iter().flat_map(|data| value(data).to_ne_bytes())),
                }
            }
            let place = IntegerBounds::new((0, y), (width, 1));
            let block =
                header.compression.compress_image_section_to_le(&header, row, place).map_err(io::Error::other)?;
            bytes.extend([y, block.len() as i32].map(i32::to_le_bytes).as_flattened());
            bytes.extend(block);
        }
        Ok(bytes)
    }
}

impl Encoder for Exr {
    fn header(&mut self, layout: Layout, scene: &Scene) -> io::Result<Vec<u8>> {
        let text = |text: String| AttributeValue::Text(Text::from_slice_unchecked(text.as_bytes()));
        let count = |count: u64| i32::try_from(count).map_or_else(|_| text(count.to_string()), AttributeValue::I32);
        // Only now is `auto` settled.
        *self = Self::new(scene);
        let mut headers = [bare_header(layout, self.splits_counts)];
        let attributes = &mut headers[0].own_attributes.other;
        attributes.insert(SCENE_KEYWORD.into(), text(scene.to_toml()));
        attributes.extend(scene.iterations.map(|limit| ("Iterations".into(), count(limit))));
        attributes.insert("IterationsBias".into(), count(BIAS.into()));
        // The crate keeps them in a hash map, and files should not differ from run to run.
        let mut attributes: Vec<_> = headers[0].all_named_attributes().collect();
        attributes.sort_by_key(|(name, _)| *name);

        let mut bytes = magic_number::BYTES.to_vec();
        let written = MetaData::validate(&headers, true).and_then(|needs| needs.write(&mut bytes)).and_then(|()| {
            attributes.iter().try_for_each(|(name, value)| exr::meta::attribute::write(name, value, &mut bytes))
        });
        written.map_err(io::Error::other)?;
        // A zero ends the attributes, and the table of offsets follows, with eight bytes for each row.
        bytes.resize(bytes.len() + 1 + 8 * layout.size.y as usize, 0);
        Ok(bytes)
    }

    fn encode(&self, strips: &[Strip<'_>], _: &mut u32) -> io::Result<Vec<Vec<u8>>> {
        encode_in_parallel(strips, |strip| self.blocks(strip))
    }

    fn header_patch(&self) -> Option<HeaderPatch> {
        Some(fill_offsets)
    }
}
