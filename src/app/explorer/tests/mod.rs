//! The whole explorer, with its threads and widgets but without a window.

mod controls;
mod formulas;
mod picture;

use super::camera::Move;
use super::panel::Interface;
use super::state::{Explorer, Painting};
use super::{Launch, Waker};
use crate::backend::gpu::Context;
use crate::{Backend, Options, Renderer, Scene};
use egui::{Event, Id, Key, Modifiers, RawInput, Shape, pos2, vec2};
use glam::{DVec2, UVec2};
use std::sync::Arc;
use std::time::{Duration, Instant};

const SIZE: UVec2 = UVec2::new(600, 200);
const PATIENCE: Duration = Duration::from_secs(120);

struct Rig {
    explorer: Explorer,
    interface: Interface,
    egui: egui::Context,
    context: Context,
    shapes: Vec<egui::epaint::ClippedShape>,
    /// Every text that the last frame drew.
    texts: Vec<String>,
}

fn scene(name: &str) -> Scene {
    Scene::open(name).unwrap().with("samples", "1").unwrap()
}

fn open_device() -> Context {
    Context::open_best().unwrap()
}

impl Rig {
    fn new(scene: Scene, backend: Backend) -> Self {
        Self::sized(scene, backend, SIZE)
    }

    fn sized(scene: Scene, backend: Backend, size: UVec2) -> Self {
        let context = open_device();
        let launch = Launch {
            scene,
            has_size: false,
            options: Options { backend, ..Options::default() },
            fullscreen: false,
            dive: None,
        };
        let explorer = Explorer::new(&launch, size, context.clone(), &(Arc::new(|| ()) as Waker));
        let (interface, egui) = (Interface::default(), Interface::context());
        let mut rig = Self { explorer, interface, egui, context, shapes: Vec::new(), texts: Vec::new() };
        rig.frame([]);
        rig
    }

    fn frame(&mut self, events: impl Into<Vec<Event>>) {
        self.run(RawInput { events: events.into(), ..RawInput::default() });
    }

    /// Each frame is a twentieth of a second by the explorer's clock, however long it really takes.
    fn run(&mut self, mut input: RawInput) {
        let size = self.explorer.scene.size.as_vec2();
        input.time = Some(self.explorer.now + 0.05);
        input.screen_rect = Some(egui::Rect::from_min_size(pos2(0.0, 0.0), vec2(size.x, size.y)));
        let output = self.interface.frame(&self.egui, input, &mut self.explorer);
        let text =
            |shape: &Shape| if let Shape::Text(text) = shape { Some(text.galley.text().to_owned()) } else { None };
        self.texts = output.shapes.iter().filter_map(|clipped| text(&clipped.shape)).collect();
        self.shapes.clone_from(&output.shapes);
        output.drop_without_applying_deltas();
        self.explorer.colour_between_frames();
    }

    fn press(&mut self, modifiers: Modifiers, key: Key) {
        self.frame([true, false].map(|pressed| Event::Key {
            key,
            physical_key: None,
            pressed,
            repeat: false,
            modifiers,
        }));
    }

    fn type_into(&mut self, field: &str, text: &str) {
        self.egui.memory_mut(|memory| memory.request_focus(Id::unique(field)));
        self.frame([]);
        self.press(Modifiers::COMMAND, Key::A);
        self.frame([Event::Text(text.into())]);
        self.press(Modifiers::NONE, Key::Enter);
    }

    fn click(&mut self, pos: egui::Pos2) {
        let button = |pressed| Event::PointerButton {
            pos,
            button: egui::PointerButton::Primary,
            pressed,
            modifiers: Modifiers::NONE,
        };
        self.frame([Event::PointerMoved(pos), button(true), button(false)]);
    }

    /// Opens the dialog as a real keyboard does, which sends the key's letter too.
    fn go_to(&mut self, name: &str) {
        let key = |pressed| Event::Key {
            key: Key::G,
            physical_key: None,
            pressed,
            repeat: false,
            modifiers: Modifiers::NONE,
        };
        self.frame([key(true), Event::Text("g".into()), key(false)]);
        (0..3).for_each(|_| self.frame([]));
        self.frame([Event::Text(name.into())]);
        self.press(Modifiers::NONE, Key::Enter);
    }

    fn until(&mut self, condition: impl Fn(&Self) -> bool) {
        let began = Instant::now();
        while !condition(self) {
            assert!(began.elapsed() < PATIENCE, "{:?}, showing {:?}", self.explorer.painting, self.texts);
            std::thread::sleep(Duration::from_millis(10));
            self.frame([]);
        }
    }

    fn settle(&mut self) {
        self.frame([]);
        self.until(|rig| rig.explorer.is_settled());
        assert!(matches!(self.explorer.painting, Painting::Finished), "{:?}", self.explorer.painting);
    }

    fn shows(&self, text: &str) -> bool {
        self.texts.iter().any(|shown| shown.contains(text))
    }
}
