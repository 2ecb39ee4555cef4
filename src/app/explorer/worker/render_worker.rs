//! Serves one request after another. A moving view gets previews ahead of it. One at rest gets a coarse
//! preview, then every pixel from the focus outwards, then anti-aliasing.

use super::anchors::Anchors;
use super::detail_search::DetailSearch;
use super::forecast::Forecast;
use super::mailbox::Mail;
use super::plan::Goal;
use super::previews::Previews;
use super::{GRACE, Mailbox, Method, Report, Request, alike, gaps};
use crate::app::explorer::pace::Pace;
use crate::app::explorer::pyramid::{Grid, Measurement, Pyramid};
use crate::app::explorer::{contained, lock};
use crate::backend::Rect;
use crate::backend::batch::Sampling;
use crate::job::{Effort, Engine, Job, Prepare, Prepared, TileCache, TileSettings, Tiles};
use crate::monitor::Progress;
use crate::scene::View;
use crate::shading::SAMPLED_KEYS;
use crate::{Error, Monitor, Result, Scene, Stage, Stats};
use glam::DVec2;
use std::sync::{Arc, Mutex};
use std::task::Poll;
use std::time::Duration;
use web_time::Instant;

/// With its apron, a tile of the finished picture is 256 samples wide.
const TILE_SIDE: u32 = 254;
/// Before the finished picture is begun, previews get down to samples this many pixels apart.
const RESTING_SPACING: f64 = 4.0;
/// Any samples at all are enough.
const ANY_SPACING: f64 = 64.0;
/// A finished picture gets a rough surround this many octaves wider, for a pan or a zoom out to reveal.
const SURROUND_OCTAVES: f64 = 1.6;
/// This many octaves away, a finished picture is less than a pixel, or a pixel of it fills the window.
const REMOTE_OCTAVES: f64 = 12.0;
/// A view that moves more octaves than this while its samples are taken cannot be followed.
const OUTRUN_OCTAVES: f64 = 6.0;
/// It is shown as a series of snapshots, each of which gets this long at least.
const SNAPSHOT_TIME: Duration = Duration::from_millis(60);
/// A new request is noticed within this time.
const POLL_INTERVAL: Duration = Duration::from_millis(1);
/// With more failures of the device than this within a minute, the GPU is left alone.
const MAX_RECENT_LOSSES: u32 = 3;

/// The picture of a view at rest.
struct Still {
    asked: Scene,
    prepared: Prepared,
    grid: Arc<Grid>,
}

pub(super) struct RenderWorker<'a> {
    mailbox: &'a Mailbox,
    send: &'a dyn Fn(Report),
    pyramid: Arc<Mutex<Pyramid>>,
    engine: Engine,
    pace: &'static Pace,
    anchors: Anchors,
    previews: Previews,
    detail_search: DetailSearch,
    cache: TileCache,
    still: Option<Still>,
    last_request: Option<Request>,
    /// The scene that the pyramid was last brought in line with, and the one that is being prepared.
    adopted_scene: Option<Scene>,
    anchor_scene: Option<Scene>,
    anchor_arrived: Instant,
}

/// Whether two scenes differ in more than their views and palettes.
fn is_edit(one: &Scene, other: &Scene) -> bool {
    !alike(one, other, |scene, other| {
        scene.set_view(other.view());
        scene.style.take_palette(&other.style);
    })
}

impl<'a> RenderWorker<'a> {
    pub fn new(
        engine: Engine,
        pace: &'static Pace,
        pyramid: Arc<Mutex<Pyramid>>,
        mailbox: &'a Mailbox,
        send: &'a dyn Fn(Report),
    ) -> Result<Self> {
        Ok(Self {
            mailbox,
            send,
            previews: Previews::new(pyramid.clone(), pace.tile_time),
            pyramid,
            engine,
            pace,
            anchors: Anchors::new()?,
            detail_search: DetailSearch::default(),
            cache: TileCache::default(),
            still: None,
            last_request: None,
            adopted_scene: None,
            anchor_scene: None,
            anchor_arrived: Instant::now(),
        })
    }

    pub async fn work(mut self) -> Stats {
        loop {
            match self.mailbox.next().await {
                Mail::Request(request) => self.serve_and_report(*request).await,
                Mail::Pointer => {}
                Mail::Closed => break,
            }
            _ = contained(async {
                answer_pointer(self.mailbox, self.send, &mut self.engine, self.still.as_ref(), &self.cache).await;
                Ok(())
            })
            .await;
        }
        self.anchors.newest.map(|newest| self.engine.take_stats(&newest)).unwrap_or_default()
    }

    /// Serves a request, and says how that ended unless a newer one has taken over.
    async fn serve_and_report(&mut self, request: Request) {
        let result = contained(self.serve(&request)).await;
        let is_finished = result.is_ok();
        if !matches!(result, Err(Error::Cancelled)) || !self.mailbox.has_request() {
            self.anchors.cancel();
            lock(&self.pyramid).is_outrun = false;
            (self.send)(Report::Ended { serial: request.serial, result });
        }
        if is_finished {
            // The picture is complete without it, and a fault will show with the next request.
            _ = contained(self.surround(&request)).await;
        }
        self.last_request = Some(request);
    }

    async fn serve(&mut self, request: &Request) -> Result<()> {
        let earlier = self.last_request.as_ref();
        if earlier.is_some_and(|earlier| earlier.device.serial != request.device.serial) {
            self.change_device(request);
        }
        if self.last_request.as_ref().is_none_or(|earlier| earlier.cut != request.cut) {
            self.anchors.cancel();
            self.anchors.newest = None;
            self.previews.reset();
            self.detail_search = DetailSearch::default();
            self.still = None;
            self.adopted_scene = None;
        }
        self.previews.replan();
        self.previews.evict(request);
        if !request.course.is_at_rest() {
            self.engine.set_submission_time(self.pace.submission_time);
            self.drop_remote_still(&request.scene.view());
            return self.follow(request).await;
        }
        self.engine.set_submission_time(self.pace.resting_submission_time);
        lock(&self.pyramid).is_outrun = false;

        let view = request.scene.view();
        let has_moved = self.still.as_ref().is_none_or(|still| still.asked.view() != view);
        if has_moved {
            self.preview(request, true).await?;
        }
        self.anchors.cancel();
        self.prepare_still(request, has_moved).await?;
        self.preview(request, false).await?;
        self.draw_still(request).await
    }

    /// Frees the finished picture once a zoom has left it far behind.
    fn drop_remote_still(&mut self, view: &View) {
        if let Some(still) = self.still.take_if(|still| still.grid.view.octaves_to(view).abs() > REMOTE_OCTAVES) {
            self.cache = TileCache::default();
            lock(&self.pyramid).levels.retain(|level| !Arc::ptr_eq(&level.grid, &still.grid));
        }
    }

    fn change_device(&mut self, request: &Request) {
        // One failure may be chance, such as another program's reset. More are held against our work.
        let repeats = request.device.recent_losses.saturating_sub(1);
        self.previews.memory_cuts = repeats.min(2);
        self.cache = TileCache::default();
        self.engine.rejoin_shared_device(repeats);
        if request.device.recent_losses > MAX_RECENT_LOSSES {
            self.engine.give_up_gpu("the graphics device keeps failing, and F5 tries it again");
        }
    }

    /// Tells the window of a prepared scene, and makes it the anchor for previews.
    fn adopt_anchor(&mut self, cut: u64, asked: &Scene, mut prepared: Prepared, is_exact: bool) {
        prepared.add_warnings(self.engine.take_warnings(), &());
        let mut pyramid = lock(&self.pyramid);
        if let Some(earlier) = self.adopted_scene.replace(asked.clone()).filter(|earlier| is_edit(earlier, asked)) {
            pyramid.take_edit(&prepared, earlier.iterations != asked.iterations);
            self.previews.reset();
        }
        let auto_keys = asked.style.auto_keys().filter(|key| !SAMPLED_KEYS.contains(key)).collect();
        pyramid.add_measurement(cut, Measurement { resolved: prepared.resolved.clone(), auto_keys, is_exact });
        drop(pyramid);
        (self.send)(Report::Method(Box::new(Method {
            scene: prepared.scene().clone(),
            arithmetic: prepared.program.arithmetic.name(),
            device: self.engine.adapter_name(prepared.backend),
            warnings: prepared.warnings.clone(),
        })));
        self.previews.adopt(cut, prepared.clone());
        self.anchors.newest = Some(prepared);
        self.anchor_arrived = Instant::now();
    }

    /// Whether the grids must be replaced whatever the view.
    fn lacks_anchor(&self, request: &Request) -> bool {
        !self.previews.has_grids() || self.adopted_scene.as_ref().is_none_or(|earlier| is_edit(earlier, &request.scene))
    }

    /// Starts on the anchor that `target` needs, if it needs one and none is under way.
    fn want_anchor(&mut self, request: &Request, forecast: &Forecast<'_>, target: &View, spacing: f64) {
        let is_for_other_scene = self.anchor_scene.as_ref().is_some_and(|scene| is_edit(scene, &request.scene));
        if self.anchors.preparing_for().is_some_and(|time| time < GRACE || !is_for_other_scene) {
            return;
        }
        let next = self.anchors.next_view(target, spacing, forecast);
        if let Some(view) = next.or_else(|| self.lacks_anchor(request).then(|| target.clone())) {
            self.anchors.start(&mut self.engine, request, forecast, view);
            self.anchor_scene = Some(request.scene.clone());
        }
    }

    /// Takes in the anchor and the tiles that are finished, and says whether there were any.
    fn collect(&mut self, request: &Request, forecast: &Forecast<'_>, watch: &dyn Monitor) -> Result<bool> {
        let mut has_news = self.previews.collect(&mut self.engine)?;
        if has_news {
            (self.send)(Report::Tiles { is_preview: true });
        }
        let goal = request.scene.view();
        if let Poll::Ready(prepared) = self.anchors.poll(&mut self.engine, &goal, forecast.is_zooming_in()) {
            let asked = self.anchor_scene.take().unwrap_or_else(|| request.scene.clone());
            self.adopt_anchor(request.cut, &asked, prepared?, false);
            self.anchors.prefetch(&self.engine, request, forecast);
            has_news = true;
        }
        let (stage, done) = self.anchors.progress().unwrap_or((Stage::Picture, 0.0));
        watch.progress(stage, done);
        Ok(has_news)
    }

    /// Samples ahead of a moving view, until the next request.
    async fn follow(&mut self, request: &Request) -> Result<()> {
        let (forecast, watch) = (Forecast::of(request), self.mailbox.watch("preview"));
        let latency = (self.anchors.latency + self.previews.latency).as_secs_f64();
        let is_outrun = forecast.speed * latency > OUTRUN_OCTAVES;
        lock(&self.pyramid).is_outrun = is_outrun;
        let mut goal = self.previews.goal_ahead(request, &forecast);
        let mut has_news = true;
        let mut may_help = true;
        while !self.mailbox.has_request() {
            Progress::new(&watch, Stage::Picture).check()?;
            if is_outrun {
                goal.views = vec![self.next_snapshot(request, &forecast, latency)];
            } else if has_news {
                // In a zoom, an anchor must be fine enough until the one after it is ready.
                let lifetime = self.anchors.latency.as_secs_f64() + forecast.horizon();
                let seconds = if forecast.is_zooming_in() { latency + lifetime } else { latency };
                self.want_anchor(request, &forecast, &forecast.view_in(seconds), goal.spacing);
            }
            // Samples that cannot be coloured in time would only take the cores from the frames.
            if (has_news || may_help) && !lock(&self.pyramid).has_backlog {
                may_help = self.previews.start_tiles(&mut self.engine, &goal);
            }
            has_news = self.collect(request, &forecast, &watch)?;
            if has_news {
                self.previews.evict(request);
            }
            if let Some(anchor) = self.anchors.newest.as_ref().filter(|_| request.seeks_detail)
                && let Poll::Ready(aim) = self.detail_search.poll(&mut self.engine, request, anchor)
            {
                (self.send)(Report::Detail(aim?));
            }
            if !has_news {
                self.engine.wait(POLL_INTERVAL).await;
            }
        }
        Err(Error::Cancelled)
    }

    /// For a view that cannot be followed: the snapshot to sample now. Starts on the next when its time has come.
    fn next_snapshot(&mut self, request: &Request, forecast: &Forecast<'_>, latency: f64) -> View {
        let has_tiles = self.previews.last_arrival.is_some_and(|arrival| arrival > self.anchor_arrived);
        let has_had_its_time = has_tiles && self.anchor_arrived.elapsed() + self.anchors.latency > SNAPSHOT_TIME;
        if has_had_its_time || self.lacks_anchor(request) || self.anchor_arrived.elapsed() > GRACE {
            self.want_anchor(request, forecast, &forecast.view_in(latency + SNAPSHOT_TIME.as_secs_f64()), 1.0);
        }
        self.anchors.newest.as_ref().map_or_else(|| request.scene.view(), |newest| newest.scene().view())
    }

    /// Samples until `goal` is met. Nothing is evicted meanwhile, or it might never be.
    async fn cover(&mut self, request: &Request, goal: &Goal, may_prepare: bool, watch: &dyn Monitor) -> Result<()> {
        let forecast = Forecast::of(request);
        self.previews.replan();
        let mut has_news = true;
        loop {
            Progress::new(watch, Stage::Picture).check()?;
            if has_news {
                if may_prepare {
                    self.want_anchor(request, &forecast, &goal.views[0], goal.spacing);
                }
                let may_help = self.previews.start_tiles(&mut self.engine, goal);
                if !may_help && self.previews.is_idle() && self.anchors.preparing_for().is_none() {
                    return Ok(());
                }
            } else {
                self.engine.wait(POLL_INTERVAL).await;
            }
            let was_preparing = self.anchors.preparing_for().is_some();
            has_news = self.collect(request, &forecast, watch)?;
            has_news |= self.previews.is_idle() && !(was_preparing && self.anchors.preparing_for().is_some());
        }
    }

    /// Gives a view at rest a coarse picture. Its first samples are taken even if it is no longer wanted,
    /// or a stream of edits would show nothing.
    async fn preview(&mut self, request: &Request, may_prepare: bool) -> Result<()> {
        let goal = |spacing| Goal { views: vec![request.scene.view()], spacing, panel_pixels: 0 };
        let needs_first_samples = !may_prepare || self.lacks_anchor(request);
        if needs_first_samples {
            self.cover(request, &goal(ANY_SPACING), may_prepare, &self.mailbox.watch_with_grace("preview")).await?;
        }
        self.cover(request, &goal(RESTING_SPACING), may_prepare, &self.mailbox.watch("preview")).await
    }

    async fn surround(&mut self, request: &Request) -> Result<()> {
        let wide = request.scene.view().zoomed(DVec2::ZERO, -SURROUND_OCTAVES);
        let goal = Goal { views: vec![wide], spacing: RESTING_SPACING, panel_pixels: 0 };
        self.cover(request, &goal, false, &self.mailbox.watch_until_next_request()).await?;
        self.previews.evict(request);
        Ok(())
    }

    /// Prepares the scene as `render` would. What the cache holds of it goes to the window at once.
    async fn prepare_still(&mut self, request: &Request, has_moved: bool) -> Result<()> {
        let scene = &request.scene;
        let recoloured = self.still.as_ref().filter(|still| still.asked.differs_only_in_palette(scene));
        let prepared = match recoloured.map(|still| still.prepared.clone()) {
            Some(mut prepared) => {
                prepared.restyle(&mut self.engine, prepared.resolved.clone().with_palette_of(scene))?;
                prepared
            }
            None => {
                let watch = if has_moved { self.mailbox.watch("") } else { self.mailbox.watch_with_grace("") };
                Progress::new(&watch, Stage::Survey).check()?;
                self.engine.references.destination = None;
                Prepare::new(scene, Effort::STILL, false).output(&mut self.engine, &watch).await?
            }
        };
        self.adopt_anchor(request.cut, scene, prepared.clone(), true);

        let kept_before = self.cache.tiles().len();
        self.cache.adopt(&prepared, self.engine.generation);
        let is_unchanged = |still: &Still| {
            let is_shown = lock(&self.pyramid).is_newest_exact(&still.grid);
            !has_moved
                && is_shown
                && self.cache.tiles().len() == kept_before
                && still.grid.can_be_coloured_as(&prepared)
        };
        let grid = match self.still.take().filter(is_unchanged) {
            Some(still) => still.grid,
            None => {
                let grid = Arc::new(Grid::exact(request.cut, &prepared));
                for kept in self.cache.tiles() {
                    lock(&self.pyramid).insert(&grid, kept.samples.clone(), true);
                }
                (self.send)(Report::Tiles { is_preview: false });
                grid
            }
        };
        self.still = Some(Still { asked: scene.clone(), prepared, grid });
        Ok(())
    }

    async fn draw_still(&mut self, request: &Request) -> Result<()> {
        let Some(still) = &self.still else { return Ok(()) };
        let mut settings = TileSettings::of(&still.prepared);
        settings.row_height = settings.row_height.min(TILE_SIDE);
        settings.pictures.clear();
        let kept = self.cache.tiles();
        let gaps = gaps::gaps(request.scene.size, settings.row_height, kept.iter().map(|kept| kept.rect()));
        let mut unrefined = gaps.clone();
        unrefined.extend(kept.iter().filter(|kept| !kept.is_antialiased).map(|kept| kept.rect()));
        unrefined.retain(|_| settings.sampling != Sampling::Fixed(1));
        self.draw_tiles("rendering", request, TileSettings { antialias: false, ..settings.clone() }, gaps).await?;
        self.draw_tiles("refining", request, settings, unrefined).await
    }

    /// Samples rectangles of the still from the focus outwards.
    async fn draw_tiles(
        &mut self,
        label: &'static str,
        request: &Request,
        settings: TileSettings,
        mut rects: Vec<Rect>,
    ) -> Result<()> {
        let Some(still) = &self.still else { return Ok(()) };
        let focus = still.grid.view.counted_from_corner(request.focus);
        rects.sort_by_key(|rect| gaps::remoteness(*rect, focus));
        let watch = self.mailbox.watch(label);
        let mut job = Job::new(Tiles::new(still.prepared.clone(), settings, rects, Some(&mut self.cache)));
        while let Some(finished) = job.output(&mut self.engine, &watch).await? {
            let (Some(samples), Some(cache)) = (finished.samples, job.task.cache()) else { continue };
            let is_cached = cache.tiles().iter().any(|kept| kept.rect() == samples.tile.rect);
            lock(&self.pyramid).insert(&still.grid, samples, is_cached);
            (self.send)(Report::Tiles { is_preview: false });
            answer_pointer(self.mailbox, self.send, &mut self.engine, Some(still), cache).await;
        }
        Ok(())
    }
}

async fn answer_pointer(
    mailbox: &Mailbox,
    send: &dyn Fn(Report),
    engine: &mut Engine,
    still: Option<&Still>,
    cache: &TileCache,
) {
    let Some(point) = mailbox.take_pointer() else { return };
    let reading = still
        .filter(|still| still.grid.view == point.view)
        .and_then(|still| cache.read_sample(still.grid.view.counted_from_corner(point.position).floor().as_ivec2()));
    let finished = match reading {
        Some(task) => Job::new(task).output(engine, &mailbox.watch("")).await.ok().flatten(),
        None => None,
    };
    let sample = finished.and_then(|finished| finished.raw.first().copied());
    send(Report::Pointed(sample));
}
