//! The colours that tiles are drawn in, and the change from one set of them to the next.
//!
//! All tiles on screen have one *look*, so no seam shows between them. The next look is coloured into
//! second images, and takes over once every tile on screen has one. A graphics card does that within
//! each frame; a software adapter takes several, and then cross-fades.

use crate::job::TextureCache;
use crate::scene::{Resolved, Style, View};
use crate::shading::{self, Painter};
use crate::{Error, Result};
use glam::DVec2;
use std::sync::Arc;

/// A look is coloured for about one period, and then shown for the next.
const LEAD_PERIODS: f64 = 1.4;
const MAX_LEAD_OCTAVES: f64 = 4.0;

/// A painter, and the view that its colours are meant for.
#[derive(Clone)]
pub(super) struct CanvasLook {
    pub id: u64,
    pub painter: Arc<Painter>,
    resolved: Resolved,
    /// Distances are in this view's pixels, and light falls in its directions.
    view: View,
}

impl CanvasLook {
    /// Its numbers for samples that were taken in another view.
    pub fn fitted_to(&self, sampled: &View) -> shading::Look {
        let magnification = self.view.pixel_ratio_log2(sampled).clamp(-60.0, 60.0).exp2() as f32;
        let rotation = (self.view.degrees_to(sampled) / 360.0) as f32;
        shading::Look { magnification, rotation, ..self.painter.look }
    }

    fn colours_as(&self, resolved: &Resolved, view: &View) -> bool {
        let (own, scene) = (self.resolved.scene(), resolved.scene());
        let has_same_pixels = || self.view.pixel_ratio_log2(view).abs() + self.view.degrees_to(view).abs() < 1e-9;
        own.style == scene.style
            && own.formula == scene.formula
            && own.escape_radius() == scene.escape_radius()
            && own.size.y == scene.size.y
            && (!scene.style.colouring.reads_histogram() || self.resolved.histogram() == resolved.histogram())
            && (!resolved.reads_distances() || has_same_pixels())
    }
}

#[derive(Default)]
pub(super) struct Looks {
    pub shown: Option<CanvasLook>,
    pub next: Option<CanvasLook>,
    /// The look that is fading out, and since when.
    pub fading: Option<(u64, f64)>,
    /// Whether the next look is too far from the shown one to take over without a fade.
    pub must_fade: bool,
    /// Whether a look is wanted that could not be begun yet.
    is_behind: bool,
    /// The last look in which a user's colouring failed, and why.
    refused: Option<(Style, String)>,
    made: u64,
    /// The view when the last look was begun, and whether that one needed a fade.
    last_begun_in: Option<View>,
    last_was_slow: bool,
    textures: TextureCache,
}

impl Looks {
    /// Begins a look for these values, unless they are shown already or a change is under way.
    pub fn want(&mut self, resolved: Resolved, view: &View, is_moving: bool) -> Result<()> {
        if self.shown.is_some() && self.refusal(&resolved.scene().style).is_some() {
            self.is_behind = false;
            return Ok(());
        }
        let newest = self.next.as_ref().or(self.shown.as_ref());
        self.is_behind = newest.is_none_or(|newest| !newest.colours_as(&resolved, view));
        if !self.is_behind || self.next.is_some() || self.fading.is_some() {
            return Ok(());
        }
        self.is_behind = false;
        let mut painter = self.textures.painter(&resolved)?;
        if !painter.colouring.reads_histogram() {
            // The histogram changes with the view, and would have the palette uploaded again beside it.
            Arc::make_mut(&mut painter).tables.0.truncate(shading::Tables::HISTOGRAM_START);
        }
        self.made += 1;
        // A look that takes many frames is made for the scale in the middle of its time on screen.
        let begun_before = self.last_begun_in.replace(view.clone()).filter(|_| is_moving && self.last_was_slow);
        let lead = begun_before.map_or(0.0, |before| LEAD_PERIODS * before.octaves_to(view));
        let view = if lead.abs() > 0.0 {
            view.zoomed(DVec2::ZERO, lead.clamp(-MAX_LEAD_OCTAVES, MAX_LEAD_OCTAVES))
        } else {
            view.clone()
        };
        self.next = Some(CanvasLook { id: self.made, painter, resolved, view });
        Ok(())
    }

    /// Gives up the look of a painter whose colouring has failed, unless it is on screen already.
    pub fn refuse(&mut self, painter: &Arc<Painter>, error: &Error) {
        let is_its = |look: &CanvasLook| Arc::ptr_eq(&look.painter, painter);
        if let Some(look) = self.next.take_if(|next| is_its(next)).or_else(|| self.shown.clone().filter(is_its)) {
            self.refused = Some((look.resolved.scene().style.clone(), error.to_string()));
        }
    }

    /// Why the colouring of `style` has failed with the values of its parameters, if it has.
    pub fn refusal(&self, style: &Style) -> Option<Error> {
        let (refused, reason) = self.refused.as_ref()?;
        let is_same = refused.colouring == style.colouring && refused.declared_values == style.declared_values;
        // Those on `auto` have values only in the look.
        let is_unchanged = |key: &&str| style.value(key).is_none_or(|value| refused.value(key) == Some(value));
        (is_same && style.colouring.keys().iter().all(is_unchanged)).then(|| Error::Colouring(reason.clone()))
    }

    /// Whether the next look has other code than the shown one, or loops with other values, and so may yet fail.
    pub fn is_on_trial(&self) -> bool {
        let both = self.shown.as_ref().zip(self.next.as_ref());
        both.is_some_and(|(shown, next)| {
            let (shown, next) = (&shown.painter, &next.painter);
            next.colouring.custom().is_some_and(|custom| {
                shown.colouring != next.colouring || custom.has_loops() && shown.declared_values != next.declared_values
            })
        })
    }

    /// Lets the next look take over.
    pub fn switch(&mut self, now: f64) {
        let Some(next) = self.next.take() else { return };
        self.refused = None;
        let earlier = self.shown.replace(next);
        self.fading = earlier.filter(|_| self.must_fade).map(|earlier| (earlier.id, now));
        self.last_was_slow = self.fading.is_some();
        self.must_fade &= self.is_behind;
    }

    /// Gives up every look, so that the next takes over at once.
    pub fn forget(&mut self) {
        self.shown = None;
        self.next = None;
        self.fading = None;
        self.last_was_slow = false;
    }

    pub fn is_changing(&self) -> bool {
        self.is_behind || self.next.is_some() || self.fading.is_some()
    }

    /// Whether an image in this look may still be drawn.
    pub fn is_live(&self, id: u64) -> bool {
        self.shown.iter().chain(&self.next).any(|look| look.id == id) || self.fading.is_some_and(|(old, _)| old == id)
    }
}
