//! A segment of an animation: the interpolation from one keyframe's scene to the next.
//!
//! *Time* and *progress* both run from 0 to 1 over a segment, and easing maps the one to the other.

use super::geodesic::Geodesic;
use super::sweep::swept;
use crate::analysis::with_transform_settled;
use crate::job::LIKELY_LIMIT;
use crate::monitor::Progress;
use crate::number::DecimalComplex;
use crate::scene::{Matrix, View};
use crate::shading::{Kind, PARAMETERS, Parameter};
use crate::{Result, Scene};
use num_complex::Complex64;
use std::f64::consts::{PI, TAU};

/// The greatest fraction of a segment's time that easing spends on speeding up, or on slowing down.
const MAX_RAMP: f64 = 0.5;
/// In longer segments the ramp takes this long, so that a long zoom has a steady speed.
const RAMP_SECONDS: f64 = 2.0;
/// The parameters that are scales, and so are interpolated geometrically.
const GEOMETRIC_KEYS: [&str; 4] = ["count-scale", "statistic-spread", "memory", "outline"];

/// Which ends of a segment start or stop gently.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Easing {
    Linear,
    In,
    Out,
    Smooth,
}

impl Easing {
    pub const NAMES: [&str; 4] = ["linear", "in", "out", "smooth"];

    pub fn named(name: &str) -> Option<Self> {
        let index = Self::NAMES.iter().position(|known| known.eq_ignore_ascii_case(name))?;
        Some([Self::Linear, Self::In, Self::Out, Self::Smooth][index])
    }

    /// Its name in an animation folder's record, which is a stored format.
    pub(super) fn stored_name(self) -> &'static str {
        match self {
            Self::Linear => "Linear",
            Self::In => "In",
            Self::Out => "Out",
            Self::Smooth => "Smooth",
        }
    }

    /// The progress at a time. At each eased end, the speed follows a half cosine for the time `ramp`.
    fn progress_at(self, time: f64, ramp: f64) -> f64 {
        let ramp_in = if matches!(self, Self::In | Self::Smooth) { ramp } else { 0.0 };
        let ramp_out = if matches!(self, Self::Out | Self::Smooth) { ramp } else { 0.0 };
        // Distances are at a top speed of 1, and a ramp averages half of that.
        let total_distance = 1.0 - (ramp_in + ramp_out) / 2.0;
        let ramp_distance = |time: f64| (time - (PI * time / ramp).sin() * ramp / PI) / 2.0;
        if time < ramp_in {
            ramp_distance(time) / total_distance
        } else if time >= 1.0 - ramp_out {
            1.0 - ramp_distance(1.0 - time) / total_distance
        } else {
            (time - ramp_in / 2.0) / total_distance
        }
    }
}

/// A scene, and how it is reached from the one before.
#[derive(Clone, Debug)]
pub(crate) struct Keyframe {
    pub scene: Scene,
    /// The duration. `None` chooses one from the distance travelled.
    pub seconds: Option<f64>,
    pub easing: Easing,
    /// While it moves, a Julia constant also circles the pivot this many times.
    pub julia_turns: i32,
    pub julia_pivot: DecimalComplex,
}

impl Keyframe {
    pub fn new(scene: Scene, easing: Easing) -> Self {
        Self { scene, seconds: None, easing, julia_turns: 0, julia_pivot: DecimalComplex::default() }
    }

    /// The scene at some progress from `from` to this keyframe.
    pub fn scene_after(&self, from: &Scene, progress: f64) -> Scene {
        Segment::joining(from, self)[0].scene_at(progress)
    }
}

/// Interpolates the value of a key: geometrically for a scale whose ends have one sign, and otherwise linearly.
pub(super) fn interpolate(key: &str, from: f64, to: f64, progress: f64) -> f64 {
    if GEOMETRIC_KEYS.contains(&key) && from * to > 0.0 {
        from * (to / from).powf(progress)
    } else {
        from + progress * (to - from)
    }
}

/// The scene `look`, with every value that can be interpolated taken from `motion`.
fn with_continuous_values(look: &Scene, motion: &Scene) -> Scene {
    let mut scene = look.clone();
    let view = look.view();
    // A mirror is there or not.
    let transform = motion.view().transform * motion.view().transform.mirror() * view.transform.mirror();
    scene.set_view(View { projection: view.projection, pole: view.pole, transform, ..motion.view() });
    scene.iterations = motion.iterations;
    scene.formula = swept(&look.formula, &motion.formula, 1.0, 0.0);
    if look.formula.julia.is_some() == motion.formula.julia.is_some() {
        scene.formula.julia.clone_from(&motion.formula.julia);
    }
    if look.style.colouring != motion.style.colouring {
        scene.style.refit();
        return scene;
    }
    scene.style.histogram.clone_from(&motion.style.histogram);
    for parameter in motion.style.declared().iter().filter(|parameter| parameter.is_continuous()) {
        scene.style.declared_values.insert(parameter.name.clone(), motion.style.declared_value(parameter));
    }
    let is_continuous =
        |parameter: &&Parameter| matches!(parameter.kind, Kind::Number(..)) || parameter.default.is_none();
    for parameter in PARAMETERS.iter().filter(is_continuous) {
        match motion.style.values.get(parameter.key) {
            Some(value) => scene.style.values.insert(parameter.key, *value),
            None => scene.style.values.remove(parameter.key),
        };
    }
    scene
}

/// Two scenes that differ only in values that can be interpolated, and the camera's path between them.
pub(super) struct Segment {
    pub from: Scene,
    pub to: Keyframe,
    pub camera: Geodesic,
}

impl Segment {
    /// The segment between two scenes. If they differ in something that cannot be interpolated, such as the
    /// palette, there are two segments to cross-fade between, one in the look of each end.
    pub fn joining(from: &Scene, to: &Keyframe) -> Vec<Self> {
        let segment = |from: Scene, scene: Scene| Self {
            camera: Geodesic::new(from.view(), scene.view()),
            from,
            to: Keyframe { scene, ..to.clone() },
        };
        let end_in_first_look = with_continuous_values(from, &to.scene);
        let start_in_last_look = with_continuous_values(&to.scene, from);
        if end_in_first_look.entries() == to.scene.entries() {
            vec![segment(from.clone(), to.scene.clone())]
        } else {
            vec![segment(from.clone(), end_in_first_look), segment(start_in_last_look, to.scene.clone())]
        }
    }

    /// The same with any `auto` transform found. Between skewed or `auto` ends, the camera follows the formula's skew.
    pub fn unskewed(from: &Scene, to: &Keyframe, progress: Progress<'_>) -> Result<Vec<Self>> {
        let settled = |scene: &Scene| -> Result<Scene> {
            let mut scene = with_transform_settled(scene.clone(), progress)?;
            scene.fix_transform();
            Ok(scene)
        };
        let is_asked = [from, &to.scene].iter().any(|end| end.has_auto_transform() || end.view().is_skewed());
        let mut segments = Self::joining(&settled(from)?, &Keyframe { scene: settled(&to.scene)?, ..to.clone() });
        for segment in &mut segments {
            let formula = &segment.from.formula;
            if is_asked && !formula.is_holomorphic() && segment.moves_camera() && !segment.changes_formula() {
                segment.camera.follow_skew(&segment.to.scene, progress)?;
            }
        }
        Ok(segments)
    }

    pub fn changes_formula(&self) -> bool {
        self.from.formula != self.to.scene.formula || self.to.julia_turns != 0
    }

    /// The iteration limit to compute a reference orbit for.
    pub fn likely_limit(&self) -> u64 {
        self.from.iterations.unwrap_or(LIKELY_LIMIT).max(self.to.scene.iterations.unwrap_or(LIKELY_LIMIT))
    }

    pub fn moves_camera(&self) -> bool {
        self.from.view() != self.to.scene.view()
    }

    /// The progress at a time, if the segment lasts `seconds`.
    pub fn progress_at(&self, time: f64, seconds: f64) -> f64 {
        self.to.easing.progress_at(time, (RAMP_SECONDS / seconds).min(MAX_RAMP))
    }

    /// The scene at some progress. A value that is `auto` at either end stays `auto`.
    pub fn scene_at(&self, progress: f64) -> Scene {
        let from = &self.from;
        let to = &self.to.scene;
        if progress <= 0.0 {
            return from.clone();
        }
        if progress >= 1.0 {
            return to.clone();
        }
        let mut scene = from.clone();
        scene.set_view(self.camera.view_at(progress));
        scene.formula = swept(&from.formula, &to.formula, progress, scene.view().finest_pixel_log2());
        if let (Some(first), Some(last)) = (&from.formula.julia, &to.formula.julia) {
            // The constant moves in a straight line, while that line turns about the pivot.
            let turn = Complex64::cis(TAU * f64::from(self.to.julia_turns) * progress);
            let along = last.offset_from(first) * progress;
            let radius = first.offset_from(&self.to.julia_pivot);
            let change = along * turn + radius * (turn - 1.0);
            let resolution = change.log2().max(2.0 * scene.view().pixel_log2()) - 50.0;
            scene.formula.julia = Some(first.moved(change, resolution));
        }
        let limits = from.iterations.zip(to.iterations);
        scene.iterations = limits.map(|(first, last)| interpolate_limit(first, last, progress));
        for parameter in PARAMETERS {
            match (from.style.value(parameter.key), to.style.value(parameter.key)) {
                (first, last) if first == last => {}
                (Some(first), Some(last)) => {
                    scene.style.put(parameter, interpolate(parameter.key, first, last, progress))
                }
                _ => _ = scene.style.values.remove(parameter.key),
            }
        }
        for parameter in from.style.declared().iter().filter(|parameter| parameter.is_continuous()) {
            let [first, last] = [from, to].map(|scene| scene.style.declared_value(parameter));
            scene.style.declared_values.insert(parameter.name.clone(), first + progress * (last - first));
        }
        scene
    }
}

/// Interpolates an iteration limit geometrically.
pub(super) fn interpolate_limit(from: u64, to: u64, progress: f64) -> u64 {
    (from as f64 * (to as f64 / from as f64).powf(progress)).round() as u64
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn easing_keeps_the_ends_never_jerks_and_rests_where_asked() {
        for (name, rests) in Easing::NAMES.into_iter().zip([[false, false], [true, false], [false, true], [true, true]])
        {
            for ramp in [0.1, 0.5] {
                let at = |step: i32| Easing::named(name).unwrap().progress_at(f64::from(step) / 1000.0, ramp);
                let speeds: Vec<f64> = (0..1000).map(|step| (at(step + 1) - at(step)) * 1000.0).collect();
                assert_eq!([at(0), at(1000)], [0.0, 1.0]);
                assert!(speeds.windows(2).all(|pair| pair[0] > 0.0 && (pair[1] - pair[0]).abs() < 0.02), "{name}");
                assert_eq!([speeds[0] < 0.01, speeds[999] < 0.01], rests, "{name}");
            }
        }
    }

    #[test]
    fn numbers_change_by_degrees_and_the_rest_dissolves() {
        let scene = |keys: &[(&str, &str)]| {
            keys.iter().fold(Scene::open("rabbit").unwrap(), |scene, (key, value)| scene.with(key, value).unwrap())
        };
        let segments =
            |keys| Segment::joining(&scene(&[("julia", "0.5,0")]), &Keyframe::new(scene(keys), Easing::Linear));
        let plain = segments(&[("julia", "0.5,1"), ("power", "4"), ("rotate", "720"), ("offset", "-1")]);
        assert_eq!(plain.len(), 1);
        let halfway = ["julia", "power", "rotate", "offset"].map(|key| plain[0].scene_at(0.5).get(key).unwrap());
        assert_eq!(halfway, ["0.5,0.5", "3", "360", "-0.5"]);
        for change in [&[("palette", "ice")], &[("colouring", "zebra")], &[("julia", "none")], &[("reverse", "true")]] {
            assert_eq!(segments(change).len(), 2, "{change:?}");
        }

        let mut round = Keyframe::new(scene(&[("julia", "0.5,0")]), Easing::Linear);
        round.julia_turns = 1;
        round.julia_pivot.re = "-1".parse().unwrap();
        let c = Segment::joining(&round.scene, &round)[0].scene_at(0.25).formula.julia.unwrap().to_complex();
        assert!((c - Complex64::new(-1.0, 1.5)).norm() < 1e-12);
    }
}
