//! The explorer apart from its window and widgets: the scene, how it changes, and what is known of its picture.

mod picture;

use super::autopilot::Autopilot;
use super::camera::{self, Camera, Move};
use super::canvas::Canvas;
use super::clock::Demand;
use super::course::Trail;
use super::export::{Exports, Saved};
use super::history::History;
use super::overlay_worker::OverlayWorker;
use super::pyramid::Pyramid;
use super::reload::Reloader;
use super::search::{Answer, Question, Search};
use super::worker::{DeviceHistory, Method, Request, Worker};
use super::{Bookmarks, Launch, Waker, command_line, julia, lock};
use crate::analysis::{Component, Wake, with_transform_settled};
use crate::backend::gpu::{Context, SharedContext};
use crate::monitor::Progress;
use crate::sample::Sample;
use crate::scene::{Matrix, Projection, View, other_reading};
use crate::{Error, OpenOptions, Opened, Result, Scene, Stage};
use glam::{DVec2, UVec2};
use std::path::Path;
use std::sync::{Arc, Mutex};

/// A view that has not changed for this long is a step of the history.
pub(super) const REST_SECONDS: f64 = 0.5;
const PATIENCE_SECONDS: f64 = 1.5;
const CYCLE_TURNS_PER_SECOND: f64 = 0.1;

/// How far the picture of the current scene has come.
#[derive(Debug)]
pub(super) enum Painting {
    Busy,
    Finished,
    Stopped,
    Failed(Error),
}

/// A message laid over the picture for a while.
pub(super) struct Notice {
    pub text: String,
    pub is_error: bool,
    pub since: f64,
}

/// The component that was clicked on.
pub(super) struct Identified {
    pub component: Box<Component>,
    /// Its angled internal address, once that has been asked for.
    pub address: Option<String>,
}

pub(super) struct Explorer {
    /// Its view is the camera's goal.
    pub scene: Scene,
    pub camera: Camera,
    pub pyramid: Arc<Mutex<Pyramid>>,
    pub canvas: Canvas,
    pub worker: Worker,
    pub overlay_worker: OverlayWorker,
    pub search: Option<Search>,
    pub identified: Option<Identified>,
    pub orbit_follows_pointer: bool,
    pub exports: Exports,
    pub bookmarks: Bookmarks,
    pub julia_preview: julia::Preview,
    pub reloader: Reloader,
    pub autopilot: Option<Autopilot>,
    pub is_cycling: bool,
    pub painting: Painting,
    pub method: Option<Box<Method>>,
    /// The pointer's position while it is over the picture, and the orbit there.
    pub pointer: Option<DVec2>,
    pub pointed: Option<Sample>,
    pub notice: Option<Notice>,
    /// How much of the picture's left side is covered.
    pub panel_pixels: u32,
    /// From the last change of the scene to its finished picture.
    pub settle_seconds: f64,
    /// Seconds since the window opened.
    pub now: f64,
    changed_at: f64,
    moved_at: f64,
    waiting_since: Option<f64>,
    history: History,
    /// The Mandelbrot scene that J left.
    before_julia: Option<Scene>,
    /// The last request, and the position last asked about.
    asked: Option<Request>,
    asked_about: Option<DVec2>,
    trail: Trail,
    context: SharedContext,
    device: DeviceHistory,
    /// When the device has failed.
    losses: Vec<f64>,
    wake: Waker,
}

impl Explorer {
    /// Draws on `context`, and iterates there if on a GPU at all.
    pub fn new(launch: &Launch, size: UVec2, context: Context, wake: &Waker) -> Self {
        let mut scene = launch.scene.clone();
        scene.size = size;
        scene.set_view(scene.view());
        let (camera, notice) = match Self::first_camera(&mut scene, launch) {
            Ok(camera) => (camera, None),
            Err(error) => {
                (Camera::at(scene.view()), Some(Notice { text: error.to_string(), is_error: true, since: 0.0 }))
            }
        };
        let is_on_auto = scene.has_auto_transform();
        scene.fix_transform();
        let context = SharedContext::new(context);
        let canvas = Canvas::new(context.get());
        let pyramid = Arc::<Mutex<Pyramid>>::default();
        let mut explorer = Self {
            camera,
            canvas,
            worker: Worker::start(launch.options.clone(), &context, pyramid.clone(), wake.clone()),
            pyramid,
            overlay_worker: OverlayWorker::start(wake.clone()),
            search: None,
            identified: None,
            orbit_follows_pointer: false,
            exports: Exports::start(launch.options.clone(), &context, wake.clone()),
            bookmarks: Bookmarks::of_user(),
            julia_preview: julia::Preview::start(wake.clone()),
            reloader: Reloader::new(wake.clone()),
            autopilot: None,
            is_cycling: false,
            painting: Painting::Busy,
            method: None,
            pointer: None,
            pointed: None,
            notice,
            panel_pixels: 0,
            settle_seconds: 0.0,
            now: 0.0,
            changed_at: 0.0,
            moved_at: f64::NEG_INFINITY,
            waiting_since: None,
            history: History::new(scene.clone()),
            before_julia: None,
            asked: None,
            asked_about: None,
            trail: Trail::default(),
            context,
            device: DeviceHistory::default(),
            losses: Vec::new(),
            wake: wake.clone(),
            scene,
        };
        if is_on_auto {
            explorer.ask(Question::Skew);
        }
        explorer
    }

    /// A dive must know its end, so for one a transform on `auto` is found here and now.
    fn first_camera(scene: &mut Scene, launch: &Launch) -> Result<Camera> {
        let Some(time) = launch.dive else { return Ok(Camera::at(scene.view())) };
        *scene = with_transform_settled(scene.clone(), Progress::new(&(), Stage::Survey))?;
        Camera::diving(scene, time.as_secs_f64())
    }

    pub fn say(&mut self, text: impl Into<String>) {
        self.notice = Some(Notice { text: text.into(), is_error: false, since: self.now });
    }

    /// Shows the message of a success, or the error.
    pub fn tell(&mut self, outcome: Result<String>) {
        let is_error = outcome.is_err();
        self.notice =
            Some(Notice { text: outcome.unwrap_or_else(|error| error.to_string()), is_error, since: self.now });
    }

    pub fn resize(&mut self, size: UVec2) {
        if size != self.scene.size {
            self.trail = Trail::default();
        }
        self.camera.resize(size);
        self.scene.size = size;
    }

    /// A move by the user, who thereby takes over from the autopilot.
    pub fn steer(&mut self, change: Move) {
        self.autopilot = None;
        self.apply(change);
    }

    fn apply(&mut self, change: Move) {
        if self.now - std::mem::replace(&mut self.moved_at, self.now) > REST_SECONDS {
            self.history.record(&self.scene);
        }
        self.trail.leave(self.camera.goal.clone(), self.now);
        self.camera.apply(change);
        self.scene.move_to(self.camera.goal.clone());
    }

    /// Sets one key of the scene.
    pub fn edit(&mut self, key: &str, value: &str) -> Result<()> {
        let scene = self.scene.clone().with(key, value)?;
        if let Some(text) = other_reading(key, value) {
            self.notice = Some(Notice { text, is_error: true, since: self.now });
        }
        self.orbit_follows_pointer &= key != "orbit";
        if scene.view() == self.scene.view() && !scene.has_auto_transform() {
            self.forget_findings_unless_in(&scene);
            self.scene = scene;
        } else {
            self.visit(scene);
        }
        Ok(())
    }

    /// Goes to a scene, as a new step of the history.
    pub fn visit(&mut self, scene: Scene) {
        self.history.record(&self.scene);
        self.show(scene);
        self.history.push(&self.scene);
    }

    /// Goes to a scene that has been read, or says why it could not be.
    pub fn open(&mut self, opened: Result<Opened>) {
        match opened {
            Ok(Opened { scene, warnings }) => {
                self.visit(scene);
                // They take as long to read as an error.
                if !warnings.is_empty() {
                    self.notice = Some(Notice { text: warnings.join("\n"), is_error: true, since: self.now });
                }
            }
            Err(error) => self.tell(Err(error)),
        }
    }

    /// Reads a location as this window would frame it, or lays a palette file over the scene.
    pub fn read(&self, path: &Path) -> Result<Opened> {
        Opened::over(&self.scene, path, &self.open_options())
    }

    /// The same for pasted text, which may be a link or a command line too.
    pub fn read_pasted(&self, text: &str) -> Result<Opened> {
        let is_flag = |word: &str| {
            word.trim_start_matches('"').strip_prefix("--").is_some_and(|name| name.starts_with(char::is_lowercase))
        };
        if text.split_whitespace().any(is_flag) {
            return command_line::read(text);
        }
        Opened::from_text(&self.scene, text, &self.open_options()).unwrap_or_else(|| command_line::read(text))
    }

    pub fn open_options(&self) -> OpenOptions {
        OpenOptions { size: Some(self.scene.size.into()), ..OpenOptions::default() }
    }

    /// To the whole set, where the limit and the colour scales of another view would be out of place.
    pub fn reset(&mut self) {
        let mut scene = self.scene.clone();
        scene.set_view(camera::home(&scene));
        scene.refit();
        self.visit(scene);
    }

    pub fn change_view(&mut self, view: View) {
        let mut scene = self.scene.clone();
        scene.move_to(view);
        self.visit(scene);
    }

    pub fn next_projection(&mut self) {
        let projection = Projection::ALL[(self.scene.projection as usize + 1) % Projection::ALL.len()];
        self.change_view(View { projection, ..self.scene.view().unprojected() });
        self.say(format!("Projection: {}", projection.name()));
    }

    /// Goes to the view and the limit of `destination`, keeping the look, which may have changed since it was asked for.
    pub fn travel(&mut self, destination: &Scene) {
        let mut scene = self.scene.clone();
        scene.refit();
        scene.set_view(destination.view());
        (scene.iterations, self.identified) = (destination.iterations, None);
        self.visit(scene);
    }

    /// The scene, as wide as the panel leaves it on both sides of the centre, for framing things in.
    pub fn frame(&self) -> Scene {
        let mut scene = self.scene.clone();
        scene.size.x = scene.size.x.saturating_sub(2 * self.panel_pixels).max(scene.size.x.div_ceil(2));
        scene
    }

    /// Starts a search from what is on screen, in place of any that is under way.
    pub fn ask(&mut self, mut question: Question) {
        let (mut scene, view) = (self.scene.clone(), &self.camera.view);
        scene.set_view(match &mut question {
            Question::ComponentAt(at) | Question::Minibrot(Some(at)) if view.projection != Projection::Flat => {
                view.flat_at(std::mem::take(at))
            }
            _ => view.unprojected(),
        });
        (self.search, self.notice) =
            (Some(Search::start(question, scene, self.frame(), self.now, self.wake.clone())), None);
    }

    pub fn click(&mut self, position: DVec2) {
        if std::mem::take(&mut self.orbit_follows_pointer) {
            self.scene.overlays.orbit = Some(self.camera.view.point_at(position));
            self.say("The orbit stays; Shift+O removes it");
        } else {
            self.ask(Question::ComponentAt(position));
        }
    }

    fn collect_answer(&mut self) {
        let Some(outcome) = self.search.as_ref().and_then(Search::outcome) else { return };
        self.search = None;
        let news = outcome.and_then(|answer| match answer {
            Answer::Component(component) => {
                self.identified = Some(Identified { component, address: None });
                Ok(None)
            }
            Answer::Miss(reason) => {
                self.identified = None;
                Ok(Some(reason))
            }
            Answer::Angles(wake, address) => {
                self.identified.iter_mut().for_each(|identified| identified.address.clone_from(&address));
                self.add_rays(&wake).map(|()| None)
            }
            Answer::Skew(skew) => {
                let (before, after) = (self.scene.view(), self.scene.view().with_skew(skew));
                if before.distortion_to(&after) < 1.001 {
                    return Ok(Some("This view has no skew to undo".to_owned()));
                }
                self.change_view(after);
                Ok(Some(format!("Undid a skew of {:.1} to 1", skew.condition())))
            }
            Answer::Destination(destination, news) => {
                self.travel(&destination);
                Ok(Some(news))
            }
        });
        news.transpose().into_iter().for_each(|news| self.tell(news));
    }

    fn add_rays(&mut self, wake: &Wake) -> Result<()> {
        let mut rays = self.scene.overlays.rays.clone();
        rays.retain(|ray| ray != wake.lower() && ray != wake.upper());
        let all = rays.iter().chain([wake.lower(), wake.upper()]).map(ToString::to_string);
        self.edit("rays", &Vec::from_iter(all).join(","))
    }

    /// What was found, or is being sought, in one set means nothing in another.
    fn forget_findings_unless_in(&mut self, scene: &Scene) {
        if scene.formula != self.scene.formula {
            (self.search, self.identified) = (None, None);
        }
    }

    pub fn step_history(&mut self, by: isize) {
        self.history.record(&self.scene);
        match self.history.step(by) {
            Some(scene) => self.show(scene),
            None => self.say(if by < 0 { "This is the first view" } else { "This is the latest view" }),
        }
    }

    fn show(&mut self, mut scene: Scene) {
        scene.size = self.scene.size;
        let (view, is_on_auto) = (scene.view(), scene.has_auto_transform());
        scene.set_view(view.clone());
        scene.fix_transform();
        if scene.formula == self.scene.formula && camera::are_near(&self.camera.view, &view) {
            self.camera.glide_to(view);
        } else {
            lock(&self.pyramid).cut(&self.camera.view);
            self.camera = Camera::at(view);
        }
        self.trail = Trail::default();
        self.forget_findings_unless_in(&scene);
        (self.scene, self.autopilot, self.search) = (scene, None, None);
        if is_on_auto {
            self.ask(Question::Skew);
        }
    }

    /// To the Julia set of the point under the pointer, or back to where that point lies.
    pub fn switch_julia(&mut self) {
        let Some(c) = self.scene.formula.julia.clone() else {
            let c = self.pointer.map_or_else(|| self.scene.view().centre, |pointer| self.camera.view.point_at(pointer));
            self.before_julia = Some(self.scene.clone());
            return self.visit(julia::whole_set(&self.scene, Some(c)));
        };
        let mut scene = julia::whole_set(&self.scene, None);
        let shows_c = |before: &Scene| before.view().position_of(&c).length() <= before.view().radius() + 1.0;
        match self.before_julia.take().filter(shows_c) {
            Some(before) if julia::whole_set(&before, None) == scene => scene = before,
            Some(before) => {
                scene.set_view(before.view());
                scene.overlays = before.overlays;
            }
            None => scene.set_view(View { centre: c, ..scene.view() }),
        }
        self.visit(scene);
    }

    /// Ends the first there is of: a search, whatever moves by itself, a component's card, the work on the picture.
    pub fn stop(&mut self) {
        if self.search.take().is_some() {
            self.say("Search cancelled");
        } else if self.autopilot.is_some() || self.is_cycling || self.camera.dive_end().is_some() {
            (self.autopilot, self.is_cycling) = (None, false);
            self.camera.glide_to(self.camera.goal.clone());
        } else if self.identified.take().is_none() && self.is_working() {
            self.overlay_worker.stop();
            if matches!(self.painting, Painting::Busy) {
                self.worker.stop();
                self.painting = Painting::Stopped;
            }
            self.say("Stopped; any move starts the picture again");
        }
    }

    /// Takes in what the other threads have made, and moves on to the time `now`.
    pub fn advance(&mut self, now: f64) {
        // Time spent at rest, or before there was anything to see, moves nothing.
        let seconds = if self.demand() == Some(Demand::Motion) { now - self.now } else { 0.0 };
        self.now = now;
        while let Ok(report) = self.worker.reports.try_recv() {
            self.receive(report);
        }
        if self.worker.has_died() {
            self.painting = Painting::Failed(Error::Window(
                "the rendering thread has failed; save the view and start again".into(),
            ));
        }
        if self.reloader.follow(&mut self.scene) {
            self.say(format!("Reloaded {}", self.scene.style.colouring.title()));
        }
        self.collect_exports();
        self.collect_answer();
        self.overlay_worker.receive();
        let flown = self.autopilot.as_mut().map(|autopilot| autopilot.fly(&self.camera.goal, seconds));
        flown.into_iter().flatten().for_each(|change| self.apply(change));
        self.camera.advance(seconds);
        self.scene.move_to(self.camera.goal.clone());
        if self.is_cycling {
            let offset = self.scene.style.value("offset").unwrap_or_default() + seconds * CYCLE_TURNS_PER_SECOND;
            self.scene.style.values.insert("offset", (offset.rem_euclid(1.0) * 1e4).round() / 1e4);
        }
    }

    fn collect_exports(&mut self) {
        while let Some(result) = self.exports.finished() {
            match result {
                Ok(Saved { path, warnings }) => {
                    self.say([vec![format!("Saved {}", path.display())], warnings].concat().join("\n"))
                }
                Err(Error::Cancelled) => self.say("Export cancelled"),
                Err(error) => {
                    // The window stays, or nobody would learn of it.
                    self.exports.quit_when_done = false;
                    self.tell(Err(error));
                }
            }
        }
    }

    /// Whether the picture is being worked on, yet nothing has come of it for a while.
    pub fn is_kept_waiting(&self) -> bool {
        self.waiting_since.is_some_and(|since| self.now - since > PATIENCE_SECONDS)
    }

    pub fn is_working(&self) -> bool {
        matches!(self.painting, Painting::Busy) || self.overlay_worker.pending_since.is_some() || self.search.is_some()
    }

    /// Whether the screen shows all that it is going to.
    pub fn is_settled(&self) -> bool {
        !self.is_working() && !self.camera.is_moving() && !self.canvas.is_changing()
    }

    /// Why another frame is needed, if one is.
    pub fn demand(&self) -> Option<Demand> {
        let is_busy = matches!(self.painting, Painting::Busy);
        let is_steered = self.trail.is_moving(self.now) || self.autopilot.is_some();
        if (self.camera.is_moving() || is_steered || self.is_cycling)
            && !(is_busy && lock(&self.pyramid).levels.is_empty())
        {
            Some(Demand::Motion)
        } else if self.canvas.has_news() {
            Some(Demand::Response)
        } else {
            (self.is_working() || self.canvas.is_changing() || !self.exports.pending.is_empty())
                .then_some(Demand::Progress)
        }
    }
}
