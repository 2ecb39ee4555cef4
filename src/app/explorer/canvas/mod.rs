//! Draws the pyramid in the window. Tiles are coloured from their samples on the device, and nothing
//! is read back.

mod auto_colours;
mod layout;
mod looks;

use super::pace::Pace;
use super::pyramid::{Bounds, Grid, GridKind, Image, Level, Pyramid, PyramidTile, Status};
use crate::backend::Failure;
use crate::backend::gpu::{ColourTask, Context, TileColourer};
use crate::scene::View;
use crate::shading::{Tables, encode_srgb};
use crate::{Error, Result, Scene};
use auto_colours::AutoColours;
use egui::epaint::Vertex;
use egui::{Color32, Mesh, TextureId, pos2};
use glam::{DAffine2, DVec2, Vec4};
use layout::{Placement, Uncovered};
use looks::{CanvasLook, Looks};
use std::collections::HashMap;

/// Frames that are further apart than this have few samples and little in common. They get new colours at
/// once, and nothing fades.
const TOO_FAST_OCTAVES: f64 = 0.25;
/// A fade has gone on for this long at its first frame, which would otherwise show nothing of it.
const FIRST_FRAME_SECONDS: f64 = 0.02;

/// What one frame is drawn for.
pub(super) struct FrameState<'a> {
    /// Its palette is used at once, without waiting for the worker.
    pub scene: &'a Scene,
    pub view: &'a View,
    pub is_moving: bool,
    pub is_cycling: bool,
    pub now: f64,
}

/// How far the colouring between frames has come.
#[derive(PartialEq)]
pub(super) enum Colouring {
    UnderWay,
    Done,
}

/// The part of an image that is to be drawn.
struct Quad {
    image: u64,
    /// In the grid's coordinates, as are the image's own bounds.
    part: Bounds,
    whole: Bounds,
    window_from_grid: DAffine2,
    opacity: f64,
}

pub(super) struct Canvas {
    colourer: TileColourer,
    pace: &'static Pace,
    auto_colours: AutoColours,
    looks: Looks,
    /// The pyramid's, when the looks were last checked against it.
    freezes: u64,
    images_made: u64,
    /// What this frame has still to submit, and how many more samples it may colour.
    tasks: Vec<ColourTask>,
    budget: usize,
    /// From the top down.
    quads: Vec<Quad>,
    /// The textures of the last frame's meshes.
    pub textures: HashMap<TextureId, wgpu::TextureView>,
    /// Whether the last frame left tiles to colour or to fade in.
    is_unfinished: bool,
    /// Whether it drew tiles that have since had new samples. They are coloured again between frames.
    shows_stale_tiles: bool,
    last_view: Option<View>,
    /// See [`TOO_FAST_OCTAVES`].
    is_too_fast: bool,
}

fn image_in(tile: &PyramidTile, look: u64) -> Option<&Image> {
    tile.images.iter().find(|image| image.look == look)
}

fn is_coloured_in(tile: &PyramidTile, look: &CanvasLook) -> bool {
    image_in(tile, look.id).is_some_and(|image| !image.is_dirty)
}

impl Canvas {
    pub fn new(context: Context) -> Self {
        Self {
            pace: Pace::of(&context),
            colourer: TileColourer::new(context),
            auto_colours: AutoColours::default(),
            looks: Looks::default(),
            freezes: 0,
            images_made: 0,
            tasks: Vec::new(),
            budget: 0,
            quads: Vec::new(),
            textures: HashMap::new(),
            is_unfinished: false,
            shows_stale_tiles: false,
            last_view: None,
            is_too_fast: false,
        }
    }

    /// Whether another frame would differ, even if the view and the samples stay as they are.
    pub fn is_changing(&self) -> bool {
        self.is_unfinished || self.shows_stale_tiles || self.looks.is_changing()
    }

    /// Whether a frame that is drawn now would differ. The next look shows only once every tile has it.
    pub fn has_news(&self) -> bool {
        self.is_unfinished || self.looks.is_changing() && self.looks.next.is_none()
    }

    /// Colours what it must, and adds the picture's meshes to `painter`.
    pub fn paint(&mut self, painter: &egui::Painter, pyramid: &mut Pyramid, frame: &FrameState<'_>) -> Result<()> {
        let view = layout::view_within_reach(pyramid, frame.view);
        let frame = &FrameState { view: &view, ..*frame };
        let earlier_view = self.last_view.replace(view.clone());
        if earlier_view.is_some_and(|earlier| earlier.octaves_to(&view).abs() > TOO_FAST_OCTAVES) {
            self.is_too_fast = true;
            self.looks.forget();
        } else {
            self.is_too_fast = pyramid.is_outrun;
        }
        let changes_much = self.is_too_fast || frame.is_cycling;
        self.is_unfinished = false;
        self.shows_stale_tiles = false;
        self.textures.clear();
        self.collect_overrun()?;
        let followed = self.follow_colours(pyramid, frame);
        self.budget = if changes_much { self.pace.large_recolouring_budget } else { self.pace.colour_budget };
        if self.colour_next_look(pyramid) || self.looks.shown.is_none() {
            self.looks.switch(frame.now);
        }
        self.budget = self.pace.colour_budget;

        let in_pixels =
            |place: egui::Pos2| DVec2::new(place.x.into(), place.y.into()) * f64::from(painter.pixels_per_point());
        let clip = Bounds { min: in_pixels(painter.clip_rect().min), max: in_pixels(painter.clip_rect().max) };
        let window = Bounds { min: DVec2::ZERO, max: frame.view.size.as_dvec2() };
        let stack = layout::stack(pyramid, frame.view);
        let is_filled = self.lay_tiles(pyramid, &stack, clip.intersection(window).unwrap_or(window), frame.now);
        pyramid.has_backlog = self.budget == 0;
        if frame.is_moving {
            self.colour_ahead(pyramid, &stack, window);
        }
        self.free_memory(pyramid, is_filled);

        if let Some(look) = self.looks.shown.as_ref().filter(|_| !is_filled && !self.quads.is_empty()) {
            painter.rect_filled(painter.clip_rect(), 0.0, backdrop(look));
        }
        for quad in self.quads.drain(..).rev() {
            painter.add(quad.mesh(painter.pixels_per_point().into()));
        }
        self.submit()?;
        self.is_unfinished |= self.colourer.awaits_reports();
        self.looks.refusal(&frame.scene.style).map_or(followed, Err)
    }

    /// Colours a few tiles without drawing a frame, which on a software adapter would cost more than they do.
    pub fn colour_between_frames(&mut self, pyramid: &mut Pyramid, is_moving: bool) -> Result<Colouring> {
        let Some(view) = self.last_view.clone().filter(|_| !self.is_too_fast) else { return Ok(Colouring::Done) };
        if self.colourer.is_busy()? {
            return Ok(Colouring::UnderWay);
        }
        self.collect_overrun()?;
        self.budget = self.pace.colour_budget;
        if !is_moving && self.colour_next_look(pyramid) {
            // The next frame switches to it.
            self.is_unfinished = true;
        }
        let window = Bounds { min: DVec2::ZERO, max: view.size.as_dvec2() };
        self.colour_ahead(pyramid, &layout::stack(pyramid, &view), window);
        self.free_uncached_extras(pyramid);
        let progress = if self.tasks.is_empty() { Colouring::Done } else { Colouring::UnderWay };
        self.submit().map(|()| progress)
    }

    fn submit(&mut self) -> Result<()> {
        let tasks = std::mem::take(&mut self.tasks);
        let outcome = self.colourer.colour(&tasks);
        if let Err(Failure::Other(error @ Error::Colouring(_))) = &outcome
            && let Some(newest) = self.looks.next.clone().or(self.looks.shown.clone())
        {
            self.looks.refuse(&newest.painter, error);
        }
        Ok(outcome?)
    }

    fn collect_overrun(&mut self) -> Result<()> {
        if let Some((painter, error)) = self.colourer.collect_overrun()? {
            self.looks.refuse(&painter, &error);
            // The next frame shows the error.
            self.is_unfinished = true;
        }
        Ok(())
    }

    fn follow_colours(&mut self, pyramid: &Pyramid, frame: &FrameState<'_>) -> Result<()> {
        if std::mem::replace(&mut self.freezes, pyramid.freezes) != pyramid.freezes {
            self.looks.forget();
        }
        self.looks.fading.take_if(|(_, since)| frame.now - *since >= self.pace.fade_seconds);
        let Some((resolved, has_jumped)) = self.auto_colours.follow(pyramid, frame.scene, frame.view) else {
            return Ok(());
        };
        self.looks.must_fade |= has_jumped;
        self.looks.want(resolved, frame.view, frame.is_moving)
    }

    /// Colours a tile unless it has been, or the frame's budget is spent.
    fn colour(&mut self, tile: &mut PyramidTile, grid: &Grid, look: &CanvasLook) {
        if self.budget > 0 {
            self.colour_despite_budget(tile, grid, look);
        }
    }

    fn colour_despite_budget(&mut self, tile: &mut PyramidTile, grid: &Grid, look: &CanvasLook) {
        if is_coloured_in(tile, look) {
            return;
        }
        self.budget = self.budget.saturating_sub(tile.samples.count());
        let own = tile.images.iter().position(|image| image.look == look.id);
        let reusable = own.or_else(|| tile.images.iter().position(|image| !self.looks.is_live(image.look)));
        let (id, texture) = match reusable.map(|index| tile.images.remove(index)) {
            Some(image) => (image.id, image.texture),
            None => {
                self.images_made += 1;
                (self.images_made, self.colourer.new_texture(tile.samples.tile.cells()))
            }
        };
        self.colourer.move_to_device(&mut tile.samples);
        self.tasks.push(ColourTask {
            samples: tile.samples.clone(),
            painter: look.painter.clone(),
            look: look.fitted_to(&grid.view),
            target: texture.clone(),
        });
        tile.images.push(Image { id, look: look.id, texture, is_dirty: false });
    }

    /// Gives the tiles on screen their images in the next look. Returns whether there is one, and all have it.
    fn colour_next_look(&mut self, pyramid: &mut Pyramid) -> bool {
        let Some(next) = self.looks.next.clone() else { return false };
        let mut is_complete = true;
        for level in pyramid.levels.iter_mut().filter(|level| level.status != Status::Frozen) {
            for tile in level.tiles.iter_mut().filter(|tile| tile.is_shown) {
                self.colour(tile, &level.grid, &next);
                is_complete &= image_in(tile, next.id).is_some();
            }
        }
        self.looks.must_fade |= !is_complete && self.looks.shown.is_some();
        // The last good picture stays until new code has kept to its budget on every tile.
        is_complete && (!self.looks.is_on_trial() || self.tasks.is_empty() && !self.colourer.awaits_reports())
    }

    /// Finds the quads that fill `area`, from the top down. Returns whether they do fill it.
    fn lay_tiles(&mut self, pyramid: &mut Pyramid, stack: &[Placement], area: Bounds, now: f64) -> bool {
        pyramid.levels.iter_mut().flat_map(|level| &mut level.tiles).for_each(|tile| tile.is_shown = false);
        let mut uncovered = Uncovered::all_of(area);
        // Images in older looks would show seams, so they only fill what is left.
        for takes_any_look in [false, true] {
            for placement in stack {
                let level = &mut pyramid.levels[placement.level];
                let (grid, is_frozen) = (level.grid.clone(), level.status == Status::Frozen);
                if is_frozen && !takes_any_look {
                    continue;
                }
                let window_from_grid = placement.grid_from_window.inverse();
                uncovered.lay(level, placement.grid_from_window, |tile, part| {
                    if !takes_any_look {
                        self.lay_in_shown_look(tile, &grid, part, window_from_grid, now)
                    } else if let Some(image) = tile.images.last().filter(|_| !tile.is_shown) {
                        self.add_quad(tile, image, part, window_from_grid, 1.0);
                        tile.is_shown = true;
                        true
                    } else {
                        false
                    }
                });
            }
        }
        uncovered.is_empty()
    }

    /// Returns whether the tile hides what is beneath.
    fn lay_in_shown_look(
        &mut self,
        tile: &mut PyramidTile,
        grid: &Grid,
        part: Bounds,
        window_from_grid: DAffine2,
        now: f64,
    ) -> bool {
        let Some(shown) = self.looks.shown.clone() else { return false };
        let is_new = image_in(tile, shown.id).is_none();
        if is_new {
            self.colour(tile, grid, &shown);
        }
        // Or new tiles could come faster than the next look is given to them.
        if let Some(next) = self.looks.next.clone().filter(|_| is_new && image_in(tile, shown.id).is_some()) {
            self.colour_despite_budget(tile, grid, &next);
        }
        self.is_unfinished |= image_in(tile, shown.id).is_none();
        self.shows_stale_tiles |= !is_coloured_in(tile, &shown);
        // A tile that joined a cross-fade half way would stand out.
        let is_late = self.looks.fading.is_some() && tile.first_shown.is_none();
        if image_in(tile, shown.id).is_none() || is_late {
            return false;
        }
        tile.is_shown = true;
        let faded_in = |since: f64, seconds: f64| ((now - since + FIRST_FRAME_SECONDS) / seconds).clamp(0.0, 1.0);
        let seconds =
            if grid.kind == GridKind::Exact { self.pace.finished_fade_seconds } else { self.pace.fade_seconds };
        let opacity =
            faded_in(*tile.first_shown.get_or_insert(if self.is_too_fast { f64::NEG_INFINITY } else { now }), seconds);
        self.is_unfinished |= opacity < 1.0;
        let earlier = self.looks.fading.and_then(|(look, since)| Some((image_in(tile, look)?, since)));
        let share = earlier.map_or(1.0, |(_, since)| faded_in(since, self.pace.fade_seconds));
        if let Some(image) = image_in(tile, shown.id) {
            self.add_quad(tile, image, part, window_from_grid, opacity * share);
        }
        if let Some((image, _)) = earlier.filter(|_| share < 1.0) {
            self.add_quad(tile, image, part, window_from_grid, opacity);
        }
        opacity == 1.0
    }

    fn add_quad(&mut self, tile: &PyramidTile, image: &Image, part: Bounds, window_from_grid: DAffine2, opacity: f64) {
        let whole = Bounds::of(tile.rect()).shrunk(-f64::from(tile.samples.tile.apron));
        self.textures.insert(TextureId::User(image.id), image.texture.clone());
        self.quads.push(Quad { image: image.id, part, whole, window_from_grid, opacity });
    }

    /// Spends what is left of the budget on stale tiles, and on hidden ones, which a zoom may soon reach.
    fn colour_ahead(&mut self, pyramid: &mut Pyramid, stack: &[Placement], window: Bounds) {
        let will_last = !self.looks.is_changing() && !self.is_too_fast;
        let Some(shown) = self.looks.shown.clone().filter(|_| will_last) else { return };
        for placement in stack {
            let level = &mut pyramid.levels[placement.level];
            let in_sight = window.mapped(placement.grid_from_window);
            for tile in level.tiles.iter_mut().filter(|_| level.status != Status::Frozen) {
                let is_new = level.status == Status::Current && tile.images.iter().all(|image| image.is_dirty);
                let is_due = tile.is_shown || is_new;
                if is_due && Bounds::of(tile.rect()).intersection(in_sight).is_some() {
                    self.colour(tile, &level.grid, &shown);
                }
            }
        }
    }

    fn free_memory(&mut self, pyramid: &mut Pyramid, is_filled: bool) {
        let is_covered = |level: &Level| level.tiles.iter().all(|tile| !tile.is_shown);
        pyramid.levels.retain(|level| level.status == Status::Current || !is_filled || !is_covered(level));
        self.free_uncached_extras(pyramid);
    }

    /// Colours the tiles whose extra samples there is no room for, whatever the budget, and frees those.
    fn free_uncached_extras(&mut self, pyramid: &mut Pyramid) {
        let Some(newest) = self.looks.next.clone().or(self.looks.shown.clone()) else { return };
        for level in &mut pyramid.levels {
            for tile in level.tiles.iter_mut().filter(|tile| !tile.keeps_extras && tile.samples.extras.is_some()) {
                self.colour_despite_budget(tile, &level.grid, &newest);
                tile.samples.extras = None;
            }
        }
    }
}

/// For where no tile reaches: the palette's mean colour.
fn backdrop(look: &CanvasLook) -> Color32 {
    let palette = &look.painter.tables.0[..Tables::HISTOGRAM_START];
    let mean = palette.iter().sum::<Vec4>() / palette.len() as f32;
    let [red, green, blue] = (encode_srgb(mean.truncate()) * 255.0).to_array().map(|level| level as u8);
    Color32::from_rgb(red, green, blue)
}

impl Quad {
    fn mesh(&self, pixels_per_point: f64) -> Mesh {
        let color = Color32::from_white_alpha((self.opacity * 255.0) as u8);
        let mut mesh = Mesh::with_texture(TextureId::User(self.image));
        mesh.vertices.extend(self.part.corners().map(|corner| {
            let place = (self.window_from_grid.transform_point2(corner) / pixels_per_point).as_vec2();
            let uv = ((corner - self.whole.min) / (self.whole.max - self.whole.min)).as_vec2();
            Vertex { pos: pos2(place.x, place.y), uv: pos2(uv.x, uv.y), color }
        }));
        mesh.indices.extend([0, 1, 2, 0, 2, 3]);
        mesh
    }
}
