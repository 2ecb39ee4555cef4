//! Looks for detail on behalf of the autopilot, in a small picture that is read back now and then.

use super::Request;
use crate::Result;
use crate::app::explorer::autopilot;
use crate::backend::batch::{TileBatch, Wanted, WantedPicture};
use crate::backend::{Raster, Tile};
use crate::job::{Engine, Job, Prepared, SingleBatch};
use crate::number::DecimalComplex;
use crate::scene::{Matrix, View};
use glam::{DAffine2, DVec2, UVec2};
use std::task::{Poll, ready};
use std::time::Duration;
use web_time::Instant;

const INTERVAL: Duration = Duration::from_millis(200);
/// The pixels of the picture, whatever its shape.
const PIXELS: f64 = 14_000.0;
const MAX_OCTAVES_PAST_ANCHOR: f64 = 1.0;

struct Looking {
    job: Job<SingleBatch>,
    /// The anchor's view, and the picture's place in it.
    view: View,
    middle: DVec2,
    spacing: f64,
    size: UVec2,
    /// In the picture's pixels.
    focus: DVec2,
}

#[derive(Default)]
pub(super) struct DetailSearch {
    looking: Option<Looking>,
    last_began: Option<Instant>,
}

impl DetailSearch {
    fn begin(engine: &Engine, request: &Request, anchor: &Prepared) -> Option<Looking> {
        let (view, window) = (anchor.scene().view(), request.scene.view());
        let DAffine2 { matrix2, translation: middle } = view.placement_of(&window);
        let scale = matrix2.mean_scale();
        // The autopilot waits for an answer, so this keeps it from diving on into blur.
        if scale < (-MAX_OCTAVES_PAST_ANCHOR).exp2() {
            return None;
        }
        let shrink = (window.size.as_dvec2().element_product() / PIXELS).sqrt();
        // An even size keeps off the real axis, which would pass for detail.
        let size = (window.size.as_dvec2() / shrink / 2.0).ceil().as_uvec2() * 2;
        let spacing = shrink * scale;
        let raster = Raster::covering(size.as_vec2() * spacing as f32, size).centred_on(middle.as_vec2());
        let wanted = Wanted { pictures: vec![WantedPicture::new(anchor.painter.clone())], ..Wanted::default() };
        let batch = TileBatch::new(anchor.program.clone(), Tile::whole(raster), wanted);
        let job = Job::new(SingleBatch::new(anchor.backend, engine.generation, batch));
        let focus = matrix2 * request.focus / spacing;
        (middle.is_finite() && spacing.is_normal()).then_some(Looking { job, view, middle, spacing, size, focus })
    }

    /// Gives the point to head for, or `None` if the view is plain.
    pub fn poll(
        &mut self,
        engine: &mut Engine,
        request: &Request,
        anchor: &Prepared,
    ) -> Poll<Result<Option<DecimalComplex>>> {
        if self.looking.is_none() && self.last_began.is_none_or(|began| began.elapsed() > INTERVAL) {
            self.looking = Self::begin(engine, request, anchor);
            self.last_began = Some(Instant::now());
        }
        let Some(looking) = &mut self.looking else { return Poll::Pending };
        let finished = ready!(looking.job.poll(engine));
        let (Some(Looking { view, middle, spacing, size, focus, .. }), Some(finished)) =
            (self.looking.take(), finished?)
        else {
            return Poll::Pending;
        };
        let best = autopilot::most_detailed(finished.pictures[0].as_chunks().0, size, focus);
        Poll::Ready(Ok(best.map(|position| view.point_at(middle + position * spacing))))
    }
}
