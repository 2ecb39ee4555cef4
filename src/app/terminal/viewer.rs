//! Exploring with the keyboard.

use super::frame::Frame;
use super::screen::Screen;
use super::{CellStyle, Cells, Dive};
use crate::analysis::with_transform_settled;
use crate::monitor::Progress;
use crate::scene::View;
use crate::{Error, Renderer, Result, Scene, Stage};
use crossterm::event::{Event, KeyCode, KeyEvent, KeyEventKind, KeyModifiers};
use glam::DVec2;
use std::time::Instant;

const KEYS: &str = "arrows pan  +/- zoom  space dive  c colour  r reset  q quit";
/// A pan moves the view by this share of its height.
const PAN: f64 = 0.125;

struct Viewer<'a> {
    scene: &'a mut Scene,
    first: View,
    /// The one in use, then the other.
    cell_styles: [CellStyle; 2],
    dive: Dive,
    /// The view that the dive under way began at, and the frame that it has reached.
    diving: Option<(View, u32)>,
}

impl Viewer<'_> {
    /// Returns whether to go on.
    fn press(&mut self, key: KeyEvent) -> bool {
        let (view, was_diving) = (self.scene.view(), self.diving.take().is_some());
        let pan = |x: f64, y: f64| view.panned(DVec2::new(x, y) * PAN * f64::from(view.size.y));
        let moved = match key.code {
            KeyCode::Char('c' | 'd') if key.modifiers.contains(KeyModifiers::CONTROL) => return false,
            KeyCode::Char('q' | 'Q') | KeyCode::Esc => return false,
            KeyCode::Left | KeyCode::Char('h' | 'a') => pan(-1.0, 0.0),
            KeyCode::Right | KeyCode::Char('l' | 'd') => pan(1.0, 0.0),
            KeyCode::Up | KeyCode::Char('k' | 'w') => pan(0.0, 1.0),
            KeyCode::Down | KeyCode::Char('j' | 's') => pan(0.0, -1.0),
            KeyCode::PageUp | KeyCode::Char('+' | '=') => view.zoomed(DVec2::ZERO, 1.0),
            KeyCode::PageDown | KeyCode::Char('-' | '_') => view.zoomed(DVec2::ZERO, -1.0),
            KeyCode::Char('r') => self.first.clone(),
            code => {
                match code {
                    KeyCode::Char(' ') if !was_diving => self.diving = Some((view.clone(), 0)),
                    KeyCode::Char('c') => self.cell_styles.swap(0, 1),
                    KeyCode::Char('f') => self.scene.refit(),
                    _ => {}
                }
                view
            }
        };
        self.scene.move_to(moved);
        true
    }

    fn status(&self, cells: Cells, news: &str) -> String {
        let decades = self.scene.view().zoom.log2() * std::f64::consts::LOG10_2 + 1e-6;
        let zoom = format!("{:.2}e{}", 10f64.powf(decades.rem_euclid(1.0)), decades.floor());
        format!("{:1$.1$}", format!("zoom {zoom}  {news}"), cells.count.x as usize)
    }

    /// Draws the view, unless input comes first. Returns whether it did.
    fn draw(&mut self, screen: &Screen, cells: Cells, renderer: &mut Renderer) -> Result<bool> {
        renderer.engine.references.destination = self.diving.as_ref().map(|(first, _)| self.dive.deepest(first));
        if self.diving.is_none() {
            screen.show(cells.count.y as u16, &[], &self.status(cells, "working"))?;
        }
        let frame = match Frame::new(renderer, self.scene, cells, &self.cell_styles[0], &screen.pending_input) {
            Err(Error::Cancelled) => return Ok(false),
            frame => frame?,
        };
        let news = frame.warnings.first().cloned().unwrap_or_else(|| format!("{KEYS}  limit {}", frame.limit));
        screen.show(0, &frame.lines(), &self.status(cells, &news)).map(|()| true)
    }
}

/// Runs until the user quits, and leaves the last view in `scene` however it ends.
pub(crate) fn explore(
    scene: &mut Scene,
    cell_styles: [CellStyle; 2],
    shape: Option<f32>,
    (dive, starts_diving): (Dive, bool),
    renderer: &mut Renderer,
) -> Result<()> {
    // A pan must go by the transform that the picture has.
    *scene = with_transform_settled(scene.clone(), Progress::new(&(), Stage::Survey))?;
    scene.fix_transform();
    let screen = Screen::open()?;
    *scene = screen.cells(shape)?.fitted(scene);
    let first = scene.view();
    let mut viewer = Viewer { diving: starts_diving.then(|| (first.clone(), 0)), first, scene, cell_styles, dive };
    loop {
        let (cells, began) = (screen.cells(shape)?, Instant::now());
        *viewer.scene = cells.fitted(viewer.scene);
        let is_drawn = viewer.draw(&screen, cells, renderer)?;
        viewer.diving.take_if(|(_, frame)| is_drawn && *frame + 1 >= dive.frames);
        let mut event = screen.next_event(viewer.diving.as_ref().map(|_| began + dive.delay))?;
        if let Some((first, frame)) = viewer.diving.as_mut().filter(|_| event.is_none()) {
            *frame += 1;
            viewer.scene.move_to(dive.view_at(first, *frame));
        }
        // All that was typed ahead counts before the next frame.
        while let Some(typed) = event {
            if matches!(typed, Event::Key(key) if key.kind != KeyEventKind::Release && !viewer.press(key)) {
                return Ok(());
            }
            event = screen.next_event(Some(began))?;
        }
    }
}
