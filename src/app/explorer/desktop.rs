//! The explorer as a window on a desktop.

use super::panel::Interface;
use super::window::{Application, Environment};
use super::{Launch, Outcome, Waker};
use crate::app::interrupt;
use crate::{Error, Result};
use glam::UVec2;
use std::sync::{Arc, Weak};
use std::time::Duration;
use winit::dpi::{LogicalSize, PhysicalSize, Size};
use winit::event_loop::{ActiveEventLoop, EventLoop};
use winit::window::{Fullscreen, Window};

const DEFAULT_SIZE: LogicalSize<u32> = LogicalSize::new(1280, 720);
/// Displays refuse a larger window.
const MAX_SIDE: u32 = 16_384;
const SIGNAL_POLL_TIME: Duration = Duration::from_millis(200);

/// It holds what is done with the outcome, such as saving the view.
struct Desktop<F>(F);

/// Opens the window, and returns once it is closed. `finish` is called from inside the event loop,
/// because on macOS, Quit ends the process without a return from it.
pub(crate) fn run(launch: Launch, finish: impl FnMut(Outcome) -> Result<()>) -> Result<()> {
    let event_loop = EventLoop::new().map_err(no_display)?;
    let proxy = event_loop.create_proxy();
    let wake: Waker = Arc::new(move || _ = proxy.send_event(()));
    wake_at_signals(Arc::downgrade(&wake));
    let mut application = Application::new(Desktop(finish), launch, wake);
    let ended = event_loop.run_app(&mut application);
    if let Err(error) = ended {
        application.fault.get_or_insert(Error::Window(format!("the display failed: {error}")));
    }
    application.close();
    application.fault.map_or(Ok(()), Err)
}

/// What comes before the `#` in a link that is copied.
pub(super) fn page_address() -> String {
    std::env::var("MANDELSCOPE_PAGE").unwrap_or_else(|_| "index.html".to_owned())
}

/// A signal only sets a flag, which a sleeping event loop would not see.
fn wake_at_signals(wake: Weak<dyn Fn() + Send + Sync>) {
    interrupt::requested();
    std::thread::spawn(move || {
        while !interrupt::requested() && wake.strong_count() > 0 {
            std::thread::sleep(SIGNAL_POLL_TIME);
        }
        wake.upgrade().inspect(|wake| wake());
    });
}

fn no_display(cause: impl ToString) -> Error {
    // winit begins with a place in its own source.
    let cause = cause.to_string();
    let cause = cause.split_once(".rs:").and_then(|(_, rest)| rest.split_once(": ")).map_or(&*cause, |(_, rest)| rest);
    let needs = if cfg!(any(windows, target_os = "macos")) {
        "a desktop"
    } else {
        "an X11 or Wayland display and that system's libraries (on Debian and Ubuntu: libxkbcommon-x11-0, libxcursor1, \
         libxi6)"
    };
    Error::Window(format!(
        "no window could be opened: {}. It needs {needs}; `mandelscope render -o out.png` does not",
        cause.trim_end_matches('.')
    ))
}

impl<F: FnMut(Outcome) -> Result<()>> Environment for Desktop<F> {
    fn create_window(&mut self, event_loop: &ActiveEventLoop, launch: &Launch) -> Result<Window> {
        let asked = launch.scene.size.min(UVec2::splat(MAX_SIDE));
        let size = if launch.has_size { Size::from(PhysicalSize::new(asked.x, asked.y)) } else { DEFAULT_SIZE.into() };
        let attributes = Window::default_attributes()
            .with_title("mandelscope")
            .with_inner_size(size)
            .with_fullscreen(launch.fullscreen.then_some(Fullscreen::Borderless(None)));
        event_loop.create_window(attributes).map_err(no_display)
    }

    fn interface(&self, window: &Arc<Window>, wake: &Waker) -> Interface {
        Interface::with_system_dialogs(window.clone(), wake.clone())
    }

    fn is_interrupted(&self) -> bool {
        interrupt::requested()
    }

    fn paste(&mut self, input: &mut egui_winit::State) {
        let text = input.clipboard_text().unwrap_or_default();
        input.egui_input_mut().events.push(egui::Event::Paste(text));
    }

    fn finish(&mut self, outcome: Outcome) -> Result<()> {
        (self.0)(outcome)
    }

    fn exit_with(&self, event_loop: &ActiveEventLoop, fault: &Error) {
        // Unless the system has ended the loop, `run` returns the fault.
        if cfg!(target_os = "macos") && !event_loop.exiting() {
            eprintln!("error: {fault}");
        }
    }
}
