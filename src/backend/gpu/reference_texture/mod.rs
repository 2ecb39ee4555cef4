//! A reference on the device: its orbits, BLA tables and their statistics as one run of 16-byte texels.
//!
//! Textures, because they may be far larger than a storage binding and scattered reads from them
//! are cheaper. A run too long for one is cut into [`pages`].
//!
//! A short reference is uploaded whole. A long one is *streamed*: the device has a [cache](section_cache)
//! of the sections that pixels have asked for.

mod pages;
mod section_cache;

pub(super) use pages::PAGE_WIDTH;
pub(super) use section_cache::{DIRECTORY_STRIDE, FIRST_ENTRY};

use super::Context;
use super::derived::DerivedLayout;
use super::uniforms::OrbitLayout;
use crate::Error;
use crate::backend::Failure;
use crate::backend::program::Mantissas;
use crate::perturb::{BlaNode, BlaStatistic, ExpandedSection, OrbitWithTable, POINT_FIELD_BITS, Reference, Section};
use pages::{MAX_PAGE_HEIGHT, Pages, Texel};
use section_cache::SectionCache;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

/// Pages take the bindings from 1 up, and those from 20 belong to other resources.
const MAX_PAGES: u32 = 16;
/// At most about this many points are expanded for one submission. A longer reference is streamed.
const UPLOAD_POINTS: usize = 1 << 18;
/// A BLA step is its node and then its statistic, which together fill a cache line.
pub(super) const STEP_TEXELS: u32 = ((size_of::<BlaNode>() + size_of::<BlaStatistic>()) / size_of::<Texel>()) as u32;
/// A point has 26 bits for the number of a BLA step, and this many texels hold no more steps than that.
const MAX_TEXELS: u32 = STEP_TEXELS << (32 - POINT_FIELD_BITS);
/// The texels begin with this. lavapipe's idle lanes read there, and integers that they took for subnormal floats
/// would slow every step several times.
const BLANK_STEP: [Texel; STEP_TEXELS as usize] = [[0; 4]; _];

pub(super) struct ReferenceTexture {
    source: Weak<Reference>,
    mantissas: Mantissas,
    pub layouts: Vec<OrbitLayout>,
    pages: Mutex<Pages>,
    /// If it is streamed.
    cache: Option<Mutex<SectionCache>>,
}

/// Keeps the last reference on the device.
pub(super) struct ReferenceTextures {
    page_height: u32,
    /// The most texels that the device's pages hold together.
    max_texels: u32,
    last: Option<Arc<ReferenceTexture>>,
}

impl ReferenceTextures {
    pub fn new(context: &Context, page_height: u32, max_pages: u32) -> Self {
        let limits = context.device.limits();
        let page_height = page_height.min(limits.max_texture_dimension_2d);
        let pages = max_pages.min(limits.max_storage_textures_per_shader_stage);
        Self { page_height, max_texels: MAX_TEXELS.min(pages * page_height * PAGE_WIDTH), last: None }
    }

    /// As large as the device allows.
    pub fn largest(context: &Context) -> Self {
        Self::new(context, MAX_PAGE_HEIGHT, MAX_PAGES)
    }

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
            None => Arc::new(self.upload(context, reference, mantissas)?),
        };
        Ok(self.last.insert(texture).clone())
    }

    fn upload(
        &self,
        context: &Context,
        reference: &Arc<Reference>,
        mantissas: Mantissas,
    ) -> Result<ReferenceTexture, Failure> {
        let budget = reference.memory_budget();
        let room = (budget.0 / size_of::<Texel>() as u64).min(self.max_texels.into()) as usize;
        let check_fit = |length: usize| {
            let bound = match length {
                _ if length <= room => return Ok(()),
                _ if length > self.max_texels as usize => format!("the textures that {} can bind", context.name()),
                _ => format!("{budget} on a GPU"),
            };
            let steps = reference.steps();
            Err(Failure::Unable(Error::TooLarge(format!("the reference orbit's {steps} steps do not fit {bound}"))))
        };

        let orbits = orbits(reference);
        let whole_length =
            orbits.iter().map(|own| own.table.sections.iter().map(max_length).sum::<usize>()).sum::<usize>();
        let (texels, layouts, cache) = if let Some(derived) = &reference.derived {
            let layout = DerivedLayout::new(derived, mantissas);
            check_fit(layout.length)?;
            (layout.texels(derived), Vec::new(), None)
        } else if reference.steps() <= UPLOAD_POINTS && BLANK_STEP.len() + whole_length <= room {
            let mut texels = Vec::with_capacity(whole_length);
            texels.extend(BLANK_STEP);
            let layouts = orbits.iter().map(|own| begin_orbit(&mut texels, own, &own.table.expand_all())).collect();
            (texels, layouts, None)
        } else {
            let (cache, texels, layouts) = SectionCache::new(&orbits, room as u32);
            check_fit(cache.min_length())?;
            (texels, layouts, Some(cache))
        };
        let length = cache.as_ref().map_or(texels.len() as u32, SectionCache::length);
        let pages = Pages::new(context, self.page_height, length);
        pages.write(context, 0, &texels);
        let source = Arc::downgrade(reference);
        Ok(ReferenceTexture { source, mantissas, layouts, pages: pages.into(), cache: cache.map(Mutex::new) })
    }
}

/// The reference's orbits in the order that they are laid out: the renormalised one comes last.
fn orbits(reference: &Reference) -> Vec<&OrbitWithTable> {
    reference.orbits.iter().chain(reference.renormalisation.as_ref().map(|own| &own.orbit)).collect()
}

/// A bound on the texels that a section's points and steps take, with the padding before them.
fn max_length(section: &Section) -> usize {
    (section.end - section.start) as usize + (section.max_steps() + 1) * STEP_TEXELS as usize
}

/// Adds the part of an orbit that begins at its index 0.
fn begin_orbit(texels: &mut Vec<Texel>, orbit: &OrbitWithTable, first: &ExpandedSection) -> OrbitLayout {
    let first_step = (texels.len() as u32).div_ceil(STEP_TEXELS);
    OrbitLayout {
        points: append(texels, 0, first),
        first_step,
        last: orbit.orbit.last(),
        prefixes: orbit.table.prefixes().len() as u32,
        trap_exponent: orbit.orbit.trap_exponent(),
        ..OrbitLayout::default()
    }
}

/// Adds a section's steps and then its points to `texels`, which will be written from the index `first` on.
/// Returns the index of its first point.
fn append(texels: &mut Vec<Texel>, first: u32, section: &ExpandedSection) -> u32 {
    // Steps are found by number, so they lie at whole multiples of their size.
    let earlier_steps = (first + texels.len() as u32).div_ceil(STEP_TEXELS);
    texels.resize((earlier_steps * STEP_TEXELS - first) as usize, Texel::default());
    for step in &section.steps {
        texels.extend(bytemuck::cast::<_, [Texel; STEP_TEXELS as usize - 1]>(step.node));
        texels.push(bytemuck::cast(step.statistic));
    }
    let first_point = first + texels.len() as u32;
    texels.extend(section.points.iter().map(|point| bytemuck::cast::<_, Texel>(point.after_steps(earlier_steps))));
    first_point
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl ReferenceTexture {
    pub fn pages(&self) -> MutexGuard<'_, Pages> {
        lock(&self.pages)
    }

    /// How many sections it has, if it is streamed.
    pub fn streamed_sections(&self) -> Option<usize> {
        self.cache.as_ref().map(|cache| lock(cache).section_count())
    }

    /// Queues some of the `wanted` sections, and at least one if any is missing. They reach the device
    /// with the next submission.
    pub fn load(&self, context: &Context, wanted: &[usize]) -> Result<(), Failure> {
        // Whoever uses the texture holds the reference too.
        let (Some(cache), Some(reference)) = (&self.cache, self.source.upgrade()) else { return Ok(()) };
        lock(cache).load(context, &mut self.pages(), &orbits(&reference), wanted)
    }
}
