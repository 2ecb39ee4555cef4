//! The event loop.

use super::canvas::Colouring;
use super::clock::{Clock, Demand};
use super::meshes::tessellate;
use super::panel::{Interface, WindowCommand};
use super::screen::{Frame, Screen};
use super::state::{Explorer, Painting};
use super::{Launch, Outcome, Waker};
use crate::backend::gpu::{is_software, new_instance};
use crate::{Error, Result};
use egui::{PlatformOutput, RawInput, ViewportId};
use glam::UVec2;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Poll, ready};
use std::time::Duration;
use web_time::Instant;
use winit::application::ApplicationHandler;
use winit::event::WindowEvent;
use winit::event_loop::{ActiveEventLoop, ControlFlow};
use winit::window::{Fullscreen, Window, WindowId};

/// A device that is being reset takes a few seconds to come back.
const MAX_FAILURES: u32 = 20;
const RETRY_TIME: Duration = Duration::from_millis(250);
/// Wayland and browsers send a hidden window no redraws. After this long, the frame is run without being shown.
const REDRAW_PATIENCE: Duration = Duration::from_millis(250);
const QUEUE_POLL_TIME: Duration = Duration::from_millis(2);

/// What surrounds the window: a desktop, or a browser's page.
pub(super) trait Environment {
    fn create_window(&mut self, event_loop: &ActiveEventLoop, launch: &Launch) -> Result<Window>;

    fn interface(&self, window: &Arc<Window>, wake: &Waker) -> Interface;

    /// Whether the program has been told to end.
    fn is_interrupted(&self) -> bool;

    /// Adds the input that winit knows nothing of.
    fn before_frame(&mut self, _egui: &egui::Context, _input: &mut RawInput, _explorer: &mut Explorer) {}

    /// Hears what a frame has done, and returns how soon it needs another, if it does.
    fn after_frame(&mut self, _output: &PlatformOutput, _explorer: &Explorer) -> Option<Duration> {
        None
    }

    /// Has the clipboard's text pasted in a later frame.
    fn paste(&mut self, input: &mut egui_winit::State);

    /// Takes what is left once the window has closed.
    fn finish(&mut self, outcome: Outcome) -> Result<()>;

    /// Hears of a fault as the event loop ends, which may never return.
    fn exit_with(&self, event_loop: &ActiveEventLoop, fault: &Error);
}

pub(super) struct Application<E> {
    environment: E,
    launch: Launch,
    wake: Waker,
    /// The window, until it has a device.
    opening: Option<(Arc<Window>, Opening)>,
    open: Option<Open>,
    pub fault: Option<Error>,
}

/// Everything that goes with a device, and so is made again when it is lost.
struct Graphics {
    screen: Screen,
    input: egui_winit::State,
}

/// A device that is being opened. Only in a browser does that take more than one poll.
struct Opening(Pin<Box<dyn Future<Output = Result<Graphics>>>>);

impl Opening {
    fn start(event_loop: &ActiveEventLoop, window: Arc<Window>) -> Self {
        let instance = new_instance(Some(Box::new(event_loop.owned_display_handle())));
        Self(Box::pin(async move {
            let screen = Screen::open(instance, window.clone()).await?;
            let (scale, side) = (Some(window.scale_factor() as f32), Some(screen.largest_side() as usize));
            let input = egui_winit::State::new(Interface::context(), ViewportId::ROOT, &window, scale, None, side);
            Ok(Graphics { screen, input })
        }))
    }

    fn poll(&mut self) -> Poll<Result<Graphics>> {
        self.0.as_mut().poll(&mut std::task::Context::from_waker(std::task::Waker::noop()))
    }
}

struct Open {
    graphics: Option<Graphics>,
    reopening: Option<Opening>,
    window: Arc<Window>,
    explorer: Explorer,
    interface: Interface,
    clock: Clock,
    opened: Instant,
    quits_when_settled: bool,
    /// How many frames in a row have failed.
    failures: u32,
    /// Input must not use up the tries while the device is being reset.
    next_try: Instant,
    /// Whether the user had the device opened again, so that it is not held against the GPU.
    reopens_on_request: bool,
    /// Whether the user has chosen to quit, and so has been asked about any exports.
    was_quit: bool,
    next_frame: Option<Instant>,
    /// When to go on with the colouring between frames, unless it is done.
    next_colouring: Option<Instant>,
    /// When a redraw was requested that has not come yet.
    awaited_redraw: Option<Instant>,
}

fn size_of(window: &Window) -> UVec2 {
    UVec2::new(window.inner_size().width, window.inner_size().height)
}

impl Open {
    fn new(window: Arc<Window>, graphics: Graphics, interface: Interface, launch: &Launch, wake: &Waker) -> Self {
        let context = graphics.screen.context.clone();
        let mut clock = Clock::default();
        clock.is_software = is_software(&context.adapter);
        Self {
            explorer: Explorer::new(launch, size_of(&window).max(UVec2::ONE), context, wake),
            interface,
            graphics: Some(graphics),
            reopening: None,
            window,
            clock,
            opened: Instant::now(),
            quits_when_settled: launch.dive.is_some(),
            failures: 0,
            next_try: Instant::now(),
            reopens_on_request: false,
            was_quit: false,
            next_frame: Some(Instant::now()),
            next_colouring: None,
            awaited_redraw: None,
        }
    }

    fn schedule(&mut self, at: Instant) {
        self.next_frame = Some(self.next_frame.map_or(at, |earlier| earlier.min(at)));
    }

    fn demand(&mut self, demand: Demand) {
        self.schedule(self.clock.due(demand, Instant::now()));
    }

    fn colour_between_frames(&mut self) {
        let is_under_way = self.graphics.is_some() && self.explorer.colour_between_frames() == Colouring::UnderWay;
        self.next_colouring = is_under_way.then(|| Instant::now() + QUEUE_POLL_TIME);
        let is_last = !is_under_way && !self.explorer.is_working() && self.explorer.canvas.is_changing();
        if self.explorer.canvas.has_news() || is_last {
            self.demand(Demand::Response);
        }
    }

    /// At rest, a software adapter's submissions are long. The thread then stays free for input until they
    /// have ended, rather than block in the frame.
    fn must_wait_for_queue(&self) -> bool {
        let is_at_rest = self.explorer.demand() != Some(Demand::Motion);
        let Some(graphics) = self.graphics.as_ref().filter(|_| self.clock.is_software && is_at_rest) else {
            return false;
        };
        graphics.screen.context.set_reserved(true);
        graphics.screen.context.poll(wgpu::PollType::Poll).is_ok_and(|is_empty| !is_empty)
    }

    /// Starts a frame or some colouring if its time has come, and says when to look again.
    fn run_due_work(&mut self, now: Instant) -> Option<Instant> {
        if let Some(since) = self.awaited_redraw {
            return Some(since + REDRAW_PATIENCE);
        }
        if self.next_frame.is_some_and(|due| due <= now) {
            let is_overdue = self.next_frame.is_some_and(|due| now > due + REDRAW_PATIENCE);
            if !is_overdue && self.must_wait_for_queue() {
                return Some(now + QUEUE_POLL_TIME);
            }
            self.awaited_redraw = Some(now);
            self.window.request_redraw();
            return Some(now + REDRAW_PATIENCE);
        }
        if self.next_colouring.is_some_and(|due| due <= now) {
            self.colour_between_frames();
        }
        self.next_frame.into_iter().chain(self.next_colouring).min()
    }

    fn reopen_graphics(&mut self, event_loop: &ActiveEventLoop) -> Poll<Result<Graphics>> {
        let opened =
            ready!(self.reopening.get_or_insert_with(|| Opening::start(event_loop, self.window.clone())).poll());
        self.reopening = None;
        let graphics = opened?;
        self.explorer.change_device(graphics.screen.context.clone(), std::mem::take(&mut self.reopens_on_request));
        Poll::Ready(Ok(graphics))
    }

    /// Runs a frame, opening the device again if it has been lost. It is shown only as part of a redraw.
    fn frame(
        &mut self,
        event_loop: &ActiveEventLoop,
        environment: &mut dyn Environment,
        is_redraw: bool,
    ) -> Result<()> {
        self.awaited_redraw = None;
        self.next_frame = Some(self.next_try).filter(|next_try| Instant::now() < *next_try);
        if self.next_frame.is_some() {
            return Ok(());
        }
        let at_hand = self.graphics.take().map(|graphics| Poll::Ready(Ok(graphics)));
        let Poll::Ready(graphics) = at_hand.unwrap_or_else(|| self.reopen_graphics(event_loop)) else {
            self.schedule(Instant::now() + QUEUE_POLL_TIME);
            return Ok(());
        };
        let draw = |mut graphics| self.draw(event_loop, environment, &mut graphics, is_redraw).map(|()| graphics);
        match graphics.and_then(draw) {
            Ok(graphics) => (self.graphics, self.failures) = (Some(graphics), 0),
            Err(error) if self.failures >= MAX_FAILURES => return Err(error),
            Err(_) => {
                self.interface.release_input();
                self.next_try = Instant::now() + RETRY_TIME * self.failures.min(1);
                self.next_frame = Some(self.next_try);
                self.failures += 1;
            }
        }
        Ok(())
    }

    fn draw(
        &mut self,
        event_loop: &ActiveEventLoop,
        environment: &mut dyn Environment,
        graphics: &mut Graphics,
        is_redraw: bool,
    ) -> Result<()> {
        let Graphics { screen, input } = graphics;
        let began = Instant::now();
        // A software adapter's queue is slow, so iteration stands aside until the frame has been submitted.
        screen.context.set_reserved(self.clock.is_software);
        // A window with no area keeps its view and goes on with its exports.
        let size = size_of(&self.window).min(UVec2::splat(screen.largest_side()));
        let is_visible = size.min_element() > 0 && self.window.is_minimized() != Some(true);
        if is_visible {
            self.explorer.resize(size);
        }
        let mut events = input.take_egui_input(&self.window);
        events.time = Some((began - self.opened).as_secs_f64());
        self.interface.frame_milliseconds = self.clock.recent();
        let egui = input.egui_ctx().clone();
        environment.before_frame(&egui, &mut events, &mut self.explorer);
        let output = self.interface.frame(&egui, events, &mut self.explorer);
        if let Some(delay) = environment.after_frame(&output.platform_output, &self.explorer) {
            self.schedule(began + delay);
        }
        input.handle_platform_output(&self.window, output.platform_output);
        let is_shown = screen.present(Frame {
            size: self.explorer.scene.size,
            pixels_per_point: output.pixels_per_point,
            ground: egui.global_style().visuals.panel_fill,
            primitives: tessellate(&egui, output.shapes, output.pixels_per_point),
            textures: output.textures_delta,
            tiles: &self.explorer.canvas.textures,
            is_visible: is_visible && is_redraw,
        })?;

        self.next_colouring = self.next_colouring.or((!self.explorer.is_moving()).then(Instant::now));
        let demand = self.interface.demand().max(self.explorer.demand());
        if is_shown {
            self.clock.record(began, Instant::now(), demand == Some(Demand::Motion));
            demand.into_iter().for_each(|demand| self.demand(demand));
            let delay = output.viewport_output.get(&ViewportId::ROOT).map(|viewport| viewport.repaint_delay);
            if let Some(wanted) = delay.and_then(|delay| began.checked_add(delay)) {
                self.schedule(wanted.max(self.clock.due(Demand::Response, began)));
            }
        } else if is_visible || demand.is_some() {
            self.schedule(began + RETRY_TIME / 4);
        }
        for command in std::mem::take(&mut self.interface.window_commands) {
            self.demand(Demand::Response);
            match command {
                WindowCommand::Quit => {
                    self.was_quit = true;
                    event_loop.exit();
                }
                WindowCommand::Fullscreen => {
                    self.window.set_fullscreen(self.window.fullscreen().xor(Some(Fullscreen::Borderless(None))))
                }
                WindowCommand::Paste => environment.paste(input),
                // From here on, it is a lost device like any other.
                WindowCommand::ReopenDevice => {
                    self.reopens_on_request = true;
                    screen.context.fail("it was closed on request");
                }
            }
        }
        if self.quits_when_settled && self.explorer.is_settled() {
            event_loop.exit();
        }
        Ok(())
    }

    fn outcome(&mut self, fault: Option<Error>) -> Outcome {
        let mut stats = self.explorer.worker.close().to_json();
        stats["frames"] = self.clock.frames.into();
        stats["frame_ms"] = self.clock.percentiles();
        stats["seconds"]["settle"] = self.explorer.settle_seconds.into();
        let unpainted = match std::mem::replace(&mut self.explorer.painting, Painting::Stopped) {
            Painting::Failed(error) if self.quits_when_settled => Some(error),
            _ => None,
        };
        Outcome { scene: self.explorer.scene.clone(), stats, fault: fault.or(unpainted) }
    }
}

impl<E: Environment> Application<E> {
    pub fn new(environment: E, launch: Launch, wake: Waker) -> Self {
        Self { environment, launch, wake, opening: None, open: None, fault: None }
    }

    /// Starts the explorer once its device is open.
    fn go_on_opening(&mut self) {
        let Some((window, mut opening)) = self.opening.take() else { return };
        // A page's canvas has no size until the page has been laid out.
        let is_laid_out = !cfg!(web) || size_of(&window).min_element() > 0;
        match if is_laid_out { opening.poll() } else { Poll::Pending } {
            Poll::Pending => self.opening = Some((window, opening)),
            Poll::Ready(Err(error)) => self.fault = Some(error),
            Poll::Ready(Ok(graphics)) => {
                let interface = self.environment.interface(&window, &self.wake);
                self.open = Some(Open::new(window, graphics, interface, &self.launch, &self.wake));
            }
        }
    }

    /// Hands over the outcome, and then sees to the exports. Only the first call does anything.
    pub fn close(&mut self) {
        let Some(mut open) = self.open.take() else { return };
        // The clipboard and the surface must go before the display does.
        open.graphics = None;
        self.fault = self.environment.finish(open.outcome(self.fault.take())).err();
        // A page cannot wait for them.
        let may_wait = !cfg!(web) && !open.was_quit && !self.environment.is_interrupted();
        if may_wait && !open.explorer.exports.pending.is_empty() {
            eprintln!("finishing the exports");
            let failure = open.explorer.exports.finish_all().into_iter().find_map(Result::err);
            self.fault = self.fault.take().or(failure);
        }
    }

    fn frame(&mut self, event_loop: &ActiveEventLoop, is_redraw: bool) {
        if let Some(open) = self.open.as_mut().filter(|_| !event_loop.exiting()) {
            self.fault = open.frame(event_loop, &mut self.environment, is_redraw).err();
        }
    }
}

impl<E: Environment> ApplicationHandler for Application<E> {
    fn resumed(&mut self, event_loop: &ActiveEventLoop) {
        if self.open.is_none() && self.opening.is_none() {
            match self.environment.create_window(event_loop, &self.launch).map(Arc::new) {
                Ok(window) => self.opening = Some((window.clone(), Opening::start(event_loop, window))),
                Err(error) => self.fault = Some(error),
            }
            self.go_on_opening();
        }
    }

    fn user_event(&mut self, _: &ActiveEventLoop, (): ()) {
        if let Some(open) = &mut self.open {
            open.next_colouring = Some(Instant::now());
            let is_urgent = open.explorer.worker.has_urgent_news() || open.explorer.overlay_worker.has_update();
            open.demand(if is_urgent { Demand::Response } else { Demand::Progress });
        }
    }

    fn window_event(&mut self, event_loop: &ActiveEventLoop, _: WindowId, event: WindowEvent) {
        let Some(open) = &mut self.open else { return };
        match &event {
            WindowEvent::RedrawRequested => return self.frame(event_loop, true),
            WindowEvent::CloseRequested => open.interface.ask_to_quit(&open.explorer),
            WindowEvent::Destroyed => event_loop.exit(),
            _ => {}
        }
        open.graphics.iter_mut().for_each(|graphics| _ = graphics.input.on_window_event(&open.window, &event));
        open.demand(Demand::Response);
    }

    fn about_to_wait(&mut self, event_loop: &ActiveEventLoop) {
        self.go_on_opening();
        let now = Instant::now();
        if self.open.as_ref().and_then(|open| open.awaited_redraw).is_some_and(|since| now >= since + REDRAW_PATIENCE) {
            self.frame(event_loop, false);
        }
        if self.fault.is_some() || self.environment.is_interrupted() {
            event_loop.exit();
        }
        let wake_at = self.open.as_mut().map_or(Some(now + QUEUE_POLL_TIME), |open| open.run_due_work(now));
        event_loop.set_control_flow(wake_at.map_or(ControlFlow::Wait, ControlFlow::WaitUntil));
    }

    fn exiting(&mut self, event_loop: &ActiveEventLoop) {
        self.close();
        if let Some(fault) = &self.fault {
            self.environment.exit_with(event_loop, fault);
        }
    }
}
