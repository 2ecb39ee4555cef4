//! The view on screen, and the goal that it glides to.

use crate::analysis::SkewPath;
use crate::monitor::Progress;
use crate::number::Decimal;
use crate::scene::{Matrix, Projection, View};
use crate::{Result, Scene, Stage};
use glam::{DVec2, UVec2};
use std::sync::Arc;

/// The time constant of a glide, which approaches its goal exponentially.
const GLIDE_SECONDS: f64 = 0.07;
/// Beyond these distances a glide would be a blur, so the view jumps instead.
const MAX_GLIDE_OCTAVES: f64 = 8.0;
const MAX_GLIDE_RADII: f64 = 4.0;
/// During a dive the goal is as far ahead of the view as it is in a glide.
const DIVE_LEAD_SECONDS: f64 = GLIDE_SECONDS;
/// A dive first rests on its opening view, so that a window which has just appeared shows it drawn.
/// A short one rests for a tenth of its time.
const DIVE_REST_SECONDS: f64 = 0.4;
/// A dive brings its end to the middle of the window within this many octaves.
const CENTRING_OCTAVES: f64 = 12.0;

/// A change of view. Positions are as in [`View`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Move {
    /// The picture follows the pointer by this much, at once.
    Drag(DVec2),
    /// The centre glides this far.
    Pan(DVec2),
    Zoom {
        at: DVec2,
        octaves: f64,
    },
    /// What is on screen at `centre` comes to the middle.
    Frame {
        centre: DVec2,
        octaves: f64,
    },
    /// Degrees, clockwise on screen.
    Turn(f64),
}

/// A timed zoom at a steady rate, as `--dive` asks for.
#[derive(Clone)]
pub(super) struct Dive {
    start: View,
    end: View,
    /// `None` if the transform stays as it is.
    skew: Option<Arc<SkewPath>>,
    seconds: f64,
    elapsed: f64,
}

impl Dive {
    /// Where the camera's goal will be, `seconds` from now.
    pub fn goal_after(&self, seconds: f64) -> View {
        self.view_at(self.elapsed + DIVE_LEAD_SECONDS + seconds)
    }

    fn view_at(&self, elapsed: f64) -> View {
        if elapsed >= self.seconds {
            return self.end.clone();
        }
        let progress = elapsed.max(0.0) / self.seconds;
        let start = self.start.flat();
        let end = self.end.flat();
        let centring_speed = (start.octaves_to(&end) / CENTRING_OCTAVES).max(1.0);
        let centring_progress = (progress * centring_speed).min(1.0);
        let end_position = start.position_of(&end.centre) * (1.0 - centring_progress).powi(2);
        let flat = match &self.skew {
            None => start.towards(&end, progress, end_position),
            Some(skew) => {
                let centred = start.towards(&end, progress, DVec2::ZERO);
                centred.with_skew(skew.at(&centred, progress)).panned(-end_position)
            }
        };
        View { projection: self.end.projection, pole: self.end.pole.clone(), ..flat }
    }
}

pub(super) struct Camera {
    pub view: View,
    pub goal: View,
    dive: Option<Dive>,
}

/// The view that shows the whole set of a scene's formula, mirrored if the scene is.
pub(super) fn home(scene: &Scene) -> View {
    let mut whole = Scene::default();
    whole.formula = scene.formula.clone();
    whole.size = scene.size;
    View { transform: scene.view().transform.mirror(), ..whole.view() }
}

/// Whether the two views show enough of each other to glide between.
pub(super) fn are_near(one: &View, other: &View) -> bool {
    let octaves = one.octaves_to(other);
    let (wide, close) = if octaves > 0.0 { (one, other) } else { (other, one) };
    // A projected picture cannot be drawn with another skew than its own.
    let max_distortion = if one.projection == Projection::Flat { MAX_GLIDE_OCTAVES.exp2() } else { 1.001 };
    one.handedness() == other.handedness()
        && one.distortion_to(other) < max_distortion
        && octaves.abs() < MAX_GLIDE_OCTAVES
        && wide.middle_of(close).length() < MAX_GLIDE_RADII * wide.radius()
}

/// Undoes the rounding that makes two notches of the wheel end on a zoom of 2.99999999.
fn with_round_zoom(view: View) -> View {
    let decades = view.zoom.log2() * std::f64::consts::LOG10_2;
    let mantissa = 10f64.powf(decades.rem_euclid(1.0));
    match format!("{mantissa:.3}e{}", decades.floor()).parse::<Decimal>() {
        Ok(zoom) if (zoom.log2() - view.zoom.log2()).abs() < 1e-7 => View { zoom, ..view },
        _ => view,
    }
}

impl Camera {
    pub fn at(view: View) -> Self {
        Self { goal: view.clone(), view, dive: None }
    }

    /// Dives from the home view to that of `scene`. If that is skewed, the skew follows the depth.
    pub fn diving(scene: &Scene, seconds: f64) -> Result<Self> {
        let (start, end) = (home(scene), scene.view());
        // The end's orbit serves all the way, since that is the point which the dive heads for.
        let above_end = View { centre: end.centre.clone(), ..start.clone() };
        let follow = || SkewPath::following(scene, [&above_end, &end], Progress::new(&(), Stage::Survey));
        let skew = end.is_skewed().then(follow).transpose()?.map(Arc::new);
        let elapsed = -DIVE_REST_SECONDS.min(seconds / 10.0);
        Ok(Self { dive: Some(Dive { start: start.clone(), end, skew, seconds, elapsed }), ..Self::at(start) })
    }

    pub fn is_moving(&self) -> bool {
        self.dive.is_some() || self.view != self.goal
    }

    /// The dive, until the goal has reached its end.
    pub fn dive_ahead(&self) -> Option<&Dive> {
        self.dive.as_ref().filter(|dive| dive.end != self.goal)
    }

    pub fn dive_end(&self) -> Option<&View> {
        self.dive.as_ref().map(|dive| &dive.end)
    }

    pub fn resize(&mut self, size: UVec2) {
        self.view.size = size;
        self.goal.size = size;
        if let Some(dive) = &mut self.dive {
            dive.start.size = size;
            dive.end.size = size;
        }
    }

    pub fn glide_to(&mut self, goal: View) {
        self.goal = goal;
        self.dive = None;
    }

    /// Moves the goal. Pans are by whole pixels, so that the samples already computed stay on pixel centres.
    pub fn apply(&mut self, change: Move) {
        let goal = match change {
            Move::Drag(by) => {
                let was_still = !self.is_moving();
                let goal = self.goal.panned(-by.round());
                self.view = if was_still { goal.clone() } else { self.view.panned(-by.round()) };
                goal
            }
            Move::Pan(by) => self.goal.panned(by.round()),
            Move::Zoom { at, octaves } => with_round_zoom(self.goal.zoomed(at, octaves)),
            Move::Frame { centre, octaves: 0.0 } => self.view.panned(centre.round()),
            Move::Frame { centre, octaves } => self.view.panned(centre).zoomed(DVec2::ZERO, octaves),
            Move::Turn(degrees) => {
                let handedness = self.goal.handedness();
                let rotate = ((self.goal.rotate + handedness * degrees).rem_euclid(360.0) * 1e3).round() / 1e3;
                View { rotate, ..self.goal.turned(handedness * (rotate - self.goal.rotate)) }
            }
        };
        self.glide_to(goal);
    }

    pub fn advance(&mut self, seconds: f64) {
        if let Some(dive) = &mut self.dive {
            dive.elapsed += seconds;
            self.view = dive.view_at(dive.elapsed);
            self.goal = dive.goal_after(0.0);
            if dive.elapsed >= dive.seconds {
                self.dive = None;
            }
        } else if self.view != self.goal {
            self.view = self.glided(1.0 - (-seconds / GLIDE_SECONDS).exp());
        }
    }

    /// The view after covering this fraction of the remaining way to the goal.
    fn glided(&self, progress: f64) -> View {
        let Self { view, goal, .. } = self;
        let octaves = view.octaves_to(goal);
        let radians = view.degrees_to(goal).to_radians();
        let position = view.middle_of(goal);
        let pixels_left =
            position.length() + view.radius() * (octaves.abs() + radians.abs() + view.distortion_to(goal).ln());
        // The pan keeps pace with the change of scale, so the point that both views show in one place stays
        // still. That is the point under the cursor when zooming with the wheel.
        let scale_change = |progress: f64| (-progress * octaves * std::f64::consts::LN_2).exp_m1();
        let pan_left =
            if octaves.abs() < 1e-6 { 1.0 - progress } else { scale_change(1.0 - progress) / scale_change(1.0) };
        let new_position = position * pan_left;
        if pixels_left * (1.0 - progress) < 0.5 || !new_position.is_finite() {
            return goal.clone();
        }
        view.towards(goal, progress, new_position)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn deep() -> View {
        Scene::open("deep-1e1086").unwrap().view()
    }

    #[test]
    fn the_point_under_the_wheel_stays_put_all_through_the_glide() {
        for octaves in [3.0, -2.0] {
            let (mut camera, at) = (Camera::at(deep()), DVec2::new(400.0, -210.0));
            let point = camera.view.point_at(at);
            camera.apply(Move::Zoom { at, octaves });
            let mut frames = 0;
            while camera.is_moving() {
                camera.advance(1.0 / 60.0);
                assert!(camera.view.position_of(&point).distance(at) < 0.05);
                frames += 1;
            }
            assert!((10..60).contains(&frames), "{frames}");
            assert!((deep().octaves_to(&camera.view) - octaves).abs() < 1e-6);
        }
    }

    #[test]
    fn whole_octaves_of_the_wheel_end_on_round_zooms() {
        let mut camera = Camera::at(home(&Scene::default()));
        for expected in ["3", "6", "12"] {
            (0..2).for_each(|_| camera.apply(Move::Zoom { at: DVec2::ONE, octaves: 0.5 }));
            assert_eq!(camera.goal.zoom.to_string(), expected);
        }
    }

    #[test]
    fn dragging_there_and_back_keeps_every_digit() {
        let mut camera = Camera::at(deep());
        camera.apply(Move::Drag(DVec2::new(37.0, 5.0)));
        assert!(camera.view.position_of(&deep().centre).distance(DVec2::new(37.0, 5.0)) < 1e-3);
        camera.apply(Move::Drag(DVec2::new(-37.0, -5.0)));
        assert!(!camera.is_moving());
        assert_eq!(camera.view, deep());
    }

    #[test]
    fn a_dive_keeps_its_end_in_sight_and_lands_on_it_exactly() {
        let mut camera = Camera::diving(&Scene::open("deep-1e1086").unwrap(), 2.0).unwrap();
        // It rests for 0.2 s first.
        for _ in 0..18 {
            assert!(camera.is_moving());
            camera.advance(0.125);
            assert!(camera.view.position_of(&deep().centre).length() < deep().radius());
        }
        assert!(!camera.is_moving());
        assert_eq!(camera.view, deep());
    }

    #[test]
    fn turning_past_zero_takes_the_short_way() {
        let mut camera = Camera::at(deep());
        camera.apply(Move::Turn(-10.0));
        camera.advance(0.05);
        assert_eq!(camera.goal.rotate, 350.0);
        assert!((-10.0..0.0).contains(&camera.view.rotate));
    }
}
