//! A reference on the device: its orbits, BLA tables and their statistics as one run of 16-byte texels.
//!
//! Textures, because they may be far larger than a storage binding and scattered reads from them
//! are cheaper. A run too long for one is cut into pages.

use super::Context;
use super::derived::DerivedLayout;
use super::uniforms::OrbitLayout;
use crate::Error;
use crate::backend::Failure;
use crate::backend::program::Mantissas;
use crate::perturb::{BlaNode, BlaStatistic, OrbitPoint, OrbitWithTable, POINT_FIELD_BITS, Reference};
use glam::UVec2;
use rayon::prelude::*;
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Weak};

pub(super) const PAGE_WIDTH: u32 = 4096;
/// That makes a page 512 MiB.
pub(super) const MAX_PAGE_HEIGHT: u32 = 8192;
/// Pages take the bindings from 1 up, and those from 20 belong to other resources.
const MAX_PAGES: u32 = 16;
/// About this many points go with one submission, with their BLA steps.
const UPLOAD_POINTS: u32 = 1 << 18;
/// A point has 26 bits for the number of a BLA step, and an orbit of this many texels has fewer steps.
const MAX_TEXELS: u64 = NODE_TEXELS << (32 - POINT_FIELD_BITS);

type Texel = [u32; 4];
const NODE_TEXELS: u64 = (size_of::<BlaNode>() / size_of::<Texel>()) as u64;

/// The sections of one orbit that go with one submission.
struct Upload {
    orbit: usize,
    sections: Range<usize>,
    /// The number of their first BLA step.
    first_step: u32,
}

pub(super) struct Page {
    /// Of its variable in WGSL.
    pub name: String,
    pub view: wgpu::TextureView,
}

pub(super) struct ReferenceTexture {
    source: Weak<Reference>,
    mantissas: Mantissas,
    pub pages: Vec<Page>,
    pub page_height: u32,
    pub layouts: Vec<OrbitLayout>,
    uploads: Vec<Upload>,
    uploads_done: AtomicUsize,
}

/// Keeps the last reference on the device.
pub(super) struct ReferenceTextures {
    page_height: u32,
    last: Option<Arc<ReferenceTexture>>,
}

impl ReferenceTextures {
    pub fn new(page_height: u32) -> Self {
        Self { page_height, last: None }
    }

    /// A short reference is uploaded at once, and a long one only begun.
    pub fn get(
        &mut self,
        context: &Context,
        reference: &Arc<Reference>,
        mantissas: Mantissas,
    ) -> Result<Arc<ReferenceTexture>, Failure> {
        // The old one goes first, so that its memory is free.
        let kept = self
            .last
            .take()
            .filter(|last| last.source.as_ptr() == Arc::as_ptr(reference) && last.mantissas == mantissas);
        let texture = match kept {
            Some(kept) => kept,
            None => Arc::new(ReferenceTexture::new(context, reference, self.page_height, mantissas)?),
        };
        Ok(self.last.insert(texture).clone())
    }
}

/// The reference's orbits in the order that they are laid out: the renormalised one comes last.
fn orbits(reference: &Reference) -> impl Iterator<Item = &OrbitWithTable> {
    reference.orbits.iter().chain(reference.renormalisation.as_ref().map(|own| &own.orbit))
}

/// Where each orbit's arrays start, what is uploaded to them, and the length of them all.
fn lay_out(reference: &Reference) -> (Vec<OrbitLayout>, Vec<Upload>, u64) {
    let mut length = 0;
    let mut place = |count: u64| {
        let start = length;
        length += count;
        start as u32
    };
    let mut layouts = Vec::new();
    let mut uploads = Vec::new();
    for (orbit, own) in orbits(reference).enumerate() {
        let mut steps = 0;
        let mut first = 0;
        let sections = &own.table.sections;
        while first < sections.len() {
            let end = sections.partition_point(|section| section.start < sections[first].start + UPLOAD_POINTS);
            uploads.push(Upload { orbit, sections: first..end, first_step: steps as u32 });
            steps += sections[first..end].iter().map(|section| section.max_steps() as u64).sum::<u64>();
            first = end;
        }
        layouts.push(OrbitLayout {
            points: place(u64::from(own.orbit.last()) + 1),
            nodes: place(NODE_TEXELS * steps),
            statistics: place(if own.table.has_statistics() { steps } else { 0 }),
            last: own.orbit.last(),
            prefixes: own.table.prefixes().len() as u32,
            trap_exponent: own.orbit.trap_exponent(),
            ..OrbitLayout::default()
        });
    }
    (layouts, uploads, length)
}

impl ReferenceTexture {
    fn new(
        context: &Context,
        reference: &Arc<Reference>,
        page_height: u32,
        mantissas: Mantissas,
    ) -> Result<Self, Failure> {
        let (layouts, uploads, length) = lay_out(reference);
        let derived = reference.derived.as_ref().map(|derived| (derived, DerivedLayout::new(derived, mantissas)));
        let length = derived.map_or(length, |(_, layout)| layout.length as u64);
        let too_large = |room: String| {
            let steps = reference.steps();
            Err(Failure::Unable(Error::TooLarge(format!("the reference orbit's {steps} steps do not fit {room}"))))
        };
        let max_pages = context.device.limits().max_storage_textures_per_shader_stage.min(MAX_PAGES);
        let budget = reference.memory_budget();
        if length > MAX_TEXELS.min(u64::from(max_pages * page_height * PAGE_WIDTH)) {
            return too_large(format!("the {max_pages} textures that {} can bind", context.name()));
        } else if length * size_of::<Texel>() as u64 > budget.0 {
            return too_large(format!("{budget} on a GPU"));
        }
        let rows = (length as u32).div_ceil(PAGE_WIDTH);
        let page = |index: u32| {
            let height = page_height.min(rows - index * page_height);
            let usage = wgpu::TextureUsages::STORAGE_BINDING | wgpu::TextureUsages::COPY_DST;
            let texture = context.texture(UVec2::new(PAGE_WIDTH, height), wgpu::TextureFormat::Rgba32Uint, usage);
            Page { name: format!("page_{index}"), view: texture.create_view(&Default::default()) }
        };
        let pages = (0..rows.div_ceil(page_height)).map(page).collect();
        let source = Arc::downgrade(reference);
        let texture =
            Self { source, mantissas, pages, page_height, layouts, uploads, uploads_done: AtomicUsize::new(0) };
        if let Some((derived, layout)) = derived {
            texture.write(context, 0, &layout.texels(derived));
        }
        texture.upload_some(context);
        Ok(texture)
    }

    pub fn is_uploaded(&self) -> bool {
        self.uploads_done.load(Ordering::Relaxed) == self.uploads.len()
    }

    /// Queues the next sections: at least [`UPLOAD_POINTS`] points, or all that are left. They reach
    /// the device with the next submission.
    pub fn upload_some(&self, context: &Context) {
        // Whoever uses the texture holds the reference too.
        let Some(reference) = self.source.upgrade() else { return };
        let orbits = Vec::from_iter(orbits(&reference));
        let mut points = 0;
        while let Some(upload) = self.uploads.get(self.uploads_done.load(Ordering::Relaxed))
            && points < UPLOAD_POINTS as usize
        {
            points += self.upload(context, upload, orbits[upload.orbit]);
            self.uploads_done.fetch_add(1, Ordering::Relaxed);
        }
    }

    /// Returns how many points there were.
    fn upload(&self, context: &Context, upload: &Upload, orbit: &OrbitWithTable) -> usize {
        let sections = &orbit.table.sections[upload.sections.clone()];
        let expanded: Vec<_> = sections.par_iter().map(|section| orbit.table.expand(section)).collect();
        let mut points: Vec<OrbitPoint> = Vec::new();
        let mut nodes: Vec<BlaNode> = Vec::new();
        let mut statistics: Vec<BlaStatistic> = Vec::new();
        for section in expanded {
            let earlier_steps = upload.first_step + nodes.len() as u32;
            points.extend(section.points.iter().map(|point| point.after_steps(earlier_steps)));
            nodes.extend(section.steps.iter().map(|step| step.node));
            statistics.extend(section.steps.iter().map(|step| step.statistic).filter(|_| orbit.table.has_statistics()));
        }
        let layout = &self.layouts[upload.orbit];
        self.write(context, layout.points + sections[0].start, bytemuck::cast_slice(&points));
        self.write(context, layout.nodes + NODE_TEXELS as u32 * upload.first_step, bytemuck::cast_slice(&nodes));
        self.write(context, layout.statistics + upload.first_step, bytemuck::cast_slice(&statistics));
        points.len()
    }

    /// Writes `texels` from the index `first` on, as rectangles: the rest of a row, or whole rows of one page.
    fn write(&self, context: &Context, mut first: u32, mut texels: &[Texel]) {
        while !texels.is_empty() {
            let (x, row) = (first % PAGE_WIDTH, first / PAGE_WIDTH);
            let (page, y) = (&self.pages[(row / self.page_height) as usize], row % self.page_height);
            let width = (PAGE_WIDTH - x).min(texels.len() as u32);
            let height = if width < PAGE_WIDTH { 1 } else { (texels.len() as u32 / width).min(self.page_height - y) };
            let (written, rest) = texels.split_at((width * height) as usize);
            context.queue.write_texture(
                wgpu::TexelCopyTextureInfo {
                    origin: wgpu::Origin3d { x, y, z: 0 },
                    ..page.view.texture().as_image_copy()
                },
                bytemuck::cast_slice(written),
                wgpu::TexelCopyBufferLayout {
                    bytes_per_row: Some(width * size_of::<Texel>() as u32),
                    ..Default::default()
                },
                wgpu::Extent3d { width, height, depth_or_array_layers: 1 },
            );
            first += width * height;
            texels = rest;
        }
    }
}
