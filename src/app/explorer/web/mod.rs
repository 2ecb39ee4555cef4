//! The explorer as a page. `web/` has the page's own files.

mod bookmarks;
mod events;
mod page;

pub(super) use bookmarks::Bookmarks;
pub(super) use page::{download, page_address};

use super::address::Address;
use super::commands::Command;
use super::panel::Interface;
use super::state::{Explorer, Painting};
use super::window::{Application, Environment};
use super::{Launch, Outcome, Waker, file_names};
use crate::{Backend, Error, OpenOptions, Opened, Options, Result, Scene};
use egui::{Event, Key, Modifiers, OutputCommand, PlatformOutput, RawInput};
use events::PageEvent;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;
use wasm_bindgen::prelude::{JsError, wasm_bindgen};
use web_sys::HtmlCanvasElement;
use winit::event_loop::{ActiveEventLoop, EventLoop};
use winit::platform::web::{EventLoopExtWebSys, WindowAttributesExtWebSys};
use winit::window::Window;

/// How soon an address that lags behind the view is looked at again.
const ADDRESS_POLL_TIME: Duration = Duration::from_millis(100);

struct Page {
    canvas: HtmlCanvasElement,
    has_touch_only: bool,
    /// `None` until the first frame.
    address: Option<Address>,
    /// Why the address could not be opened. It is shown until the view changes.
    bad_link: Option<String>,
    /// Whether a text field had the focus in the last frame.
    was_typing: bool,
    /// The text of the field that was touched last. It gets the focus a frame later.
    touched_text: String,
}

fn read_address(address: &str, options: &OpenOptions) -> Result<Scene> {
    match Opened::from_text(&Scene::default(), address, options) {
        Some(opened) if address.contains('#') => Ok(opened?.scene),
        None if address.contains('#') => Err(Error::Window("the link is too long, or is not text".into())),
        _ => Ok(Scene::default()),
    }
}

/// Starts the explorer on a canvas, at the view that the page's address holds.
#[wasm_bindgen]
pub fn explore(canvas: HtmlCanvasElement, address: &str) -> std::result::Result<(), JsError> {
    std::panic::set_hook(Box::new(|panic| page::show_state("failed", &format!("{panic}; reload the page"))));
    let event_loop = EventLoop::new()?;
    let proxy = event_loop.create_proxy();
    let wake: Waker = Arc::new(move || _ = proxy.send_event(()));
    events::wake_with(wake.clone());
    let opened = read_address(address, &OpenOptions::default());
    let bad_link = opened.as_ref().err().map(Error::to_string);
    // The page's one thread is too slow to iterate, even beside a software adapter.
    let options = Options { backend: Backend::Gpu, ..Options::default() };
    let launch = Launch { scene: opened.unwrap_or_default(), has_size: false, options, fullscreen: false, dive: None };
    let page = Page {
        canvas,
        has_touch_only: page::has_touch_only(),
        address: None,
        bad_link,
        was_typing: false,
        touched_text: String::new(),
    };
    event_loop.spawn_app(Application::new(page, launch, wake));
    Ok(())
}

/// Carries out the commands that involve files or the history, which are the browser's.
pub(super) fn perform(command: Command, explorer: &Explorer) {
    match command {
        Command::Open => page::choose_file(),
        Command::Save => {
            download(&format!("{}.toml", file_names::stem_for(&explorer.scene)), explorer.scene.to_toml().as_bytes())
        }
        Command::Back => page::step_history(-1),
        Command::Forward => page::step_history(1),
        _ => {}
    }
}

fn keystroke(modifiers: Modifiers, key: Key) -> [Event; 2] {
    [true, false].map(|pressed| Event::Key { key, physical_key: None, pressed, repeat: false, modifiers })
}

impl Page {
    fn take(&mut self, event: PageEvent, input: &mut RawInput, explorer: &mut Explorer) {
        match event {
            PageEvent::Address(address) => {
                self.bad_link = match read_address(&address, &explorer.open_options()) {
                    Ok(scene) => {
                        explorer.visit(scene);
                        None
                    }
                    Err(error) => Some(error.to_string()),
                };
                self.address = None;
            }
            PageEvent::File { name, bytes } => {
                explorer.open(Opened::from_bytes(&explorer.scene, Path::new(&name), &bytes, &explorer.open_options()))
            }
            PageEvent::Paste(text) => input.events.push(Event::Paste(text)),
            PageEvent::FieldText(Some(text)) => {
                input.events.extend(keystroke(Modifiers::COMMAND, Key::A));
                input.events.extend(keystroke(Modifiers::NONE, Key::Backspace));
                input.events.push(Event::Text(text));
                input.events.extend(keystroke(Modifiers::NONE, Key::Enter));
            }
            PageEvent::FieldText(None) => input.events.extend(keystroke(Modifiers::NONE, Key::Escape)),
            PageEvent::Pinch(factor) => input.events.push(Event::Zoom(factor)),
            PageEvent::Error(message) => explorer.tell(Err(Error::Window(message))),
        }
    }

    /// A canvas cannot bring up a phone's keyboard, so a field that gets the focus is filled in through a dialog.
    fn offer_keyboard(&mut self, output: &PlatformOutput) {
        if let Some(text) = output.events.iter().find_map(|event| event.widget_info().current_text_value.as_ref()) {
            self.touched_text.clone_from(text);
        }
        let was_typing = std::mem::replace(&mut self.was_typing, output.ime.is_some());
        if self.has_touch_only && self.was_typing && !was_typing {
            page::ask_for_text(&self.touched_text);
        }
    }
}

impl Environment for Page {
    fn create_window(&mut self, event_loop: &ActiveEventLoop, _: &Launch) -> Result<Window> {
        let attributes = Window::default_attributes().with_title("mandelscope").with_canvas(Some(self.canvas.clone()));
        event_loop.create_window(attributes).map_err(|error| Error::Window(format!("the canvas is unusable: {error}")))
    }

    fn interface(&self, _: &Arc<Window>, _: &Waker) -> Interface {
        Interface::default()
    }

    fn is_interrupted(&self) -> bool {
        false
    }

    fn before_frame(&mut self, egui: &egui::Context, input: &mut RawInput, explorer: &mut Explorer) {
        if self.has_touch_only {
            Interface::suit_touch(egui);
        }
        // winit gives each finger a device of its own, and egui looks for pinches on each device.
        for event in &mut input.events {
            if let Event::Touch { device_id, .. } = event {
                *device_id = egui::TouchDeviceId(0);
            }
        }
        for event in events::take() {
            self.take(event, input, explorer);
        }
        self.address.get_or_insert_with(|| Address::holding(&explorer.scene));
    }

    fn after_frame(&mut self, output: &PlatformOutput, explorer: &Explorer) -> Option<Duration> {
        for command in &output.commands {
            if let OutputCommand::CopyText(text) = command {
                page::copy_text(text);
            }
        }
        self.offer_keyboard(output);
        let address = self.address.as_mut()?;
        if let Some(change) = address.follow(&explorer.scene, explorer.now) {
            page::set_fragment(&change.fragment, change.is_new_entry);
            self.bad_link = None;
        }
        let is_finished = explorer.is_settled() && address.is_up_to_date();
        match (&self.bad_link, &explorer.painting) {
            (Some(cause), _) => page::show_state("failed", cause),
            (None, Painting::Failed(cause)) => page::show_state("failed", &cause.to_string()),
            _ => page::show_state(if is_finished { "finished" } else { "working" }, ""),
        }
        (!address.is_up_to_date()).then_some(ADDRESS_POLL_TIME)
    }

    fn paste(&mut self, _: &mut egui_winit::State) {
        page::request_paste();
    }

    fn finish(&mut self, outcome: Outcome) -> Result<()> {
        outcome.fault.map_or(Ok(()), Err)
    }

    fn exit_with(&self, _: &ActiveEventLoop, fault: &Error) {
        page::show_state("failed", &format!("{fault}; reload the page to try again"));
    }
}
