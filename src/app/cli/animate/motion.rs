//! An animation's keyframes, from its flags or from a keyframe file.

use crate::analysis::unskewing;
use crate::app::cli::arguments::open_scene;
use crate::app::cli::report;
use crate::io::read_keyframes;
use crate::job::animate::{Easing, Keyframe};
use crate::monitor::Progress;
use crate::scene::{SceneFlags, other_reading};
use crate::{Error, OpenOptions, Result, Scene, Stage};
use clap::Args;

/// The flags that say what moves. Their values stay text, since the keys of a scene or a keyframe parse them.
#[derive(Args)]
#[command(next_help_heading = "Motion")]
pub(super) struct Motion {
    /// Zoom from this to the scene [default: 1, or with any --to flag no zoom]
    #[arg(long, value_name = "DECIMAL", allow_hyphen_values = true)]
    from_zoom: Option<String>,
    /// Move the Julia constant to this; repeat it for a path
    #[arg(long, value_name = "RE,IM", allow_hyphen_values = true)]
    to_julia: Vec<String>,
    /// Carry the Julia constant this many times round the pivot
    #[arg(long, value_name = "N", allow_hyphen_values = true)]
    julia_turns: Option<String>,
    /// That pivot [default: 0,0]
    #[arg(long, value_name = "RE,IM", allow_hyphen_values = true, requires = "julia_turns")]
    julia_pivot: Option<String>,
    /// Sweep the power to this
    #[arg(long, value_name = "P", allow_hyphen_values = true)]
    to_power: Option<String>,
    /// Move the formula's constants to these, as in 'a=1,0;b=0,2'
    #[arg(long, value_name = "NAME=RE,IM", allow_hyphen_values = true)]
    to_let: Option<String>,
    /// Turn the view to this; 720 is two turns
    #[arg(long, value_name = "DEGREES", allow_hyphen_values = true)]
    to_rotate: Option<String>,
    /// Turn the palette to this
    #[arg(long, value_name = "TURNS", allow_hyphen_values = true)]
    to_offset: Option<String>,
    /// Slide the texture to this
    #[arg(long, value_name = "CELLS", allow_hyphen_values = true)]
    to_texture_turn: Option<String>,
    /// How long each keyframe or Julia constant takes to reach
    #[arg(long, allow_hyphen_values = true, conflicts_with = "frames")]
    seconds: Option<String>,
    /// Which ends start or stop gently [default: linear]
    #[arg(long, value_name = "NAME", allow_hyphen_values = true, value_parser = Easing::NAMES)]
    easing: Option<String>,
}

/// The scene with one key set. A bad value is blamed on `flag`.
fn with_key(scene: &Scene, key: &str, flag: &str, value: &str) -> Result<Scene> {
    report::warn_of(other_reading(key, value).as_slice());
    scene.clone().with(key, value).map_err(|error| match error {
        Error::Invalid { reason, .. } => Error::invalid(flag, reason),
        error => error,
    })
}

/// The scene at the end of a sweep of one key.
fn swept(scene: &Scene, key: &str, value: &str) -> Result<Scene> {
    let flag = format!("to-{key}");
    let mut last = with_key(scene, key, &flag, value)?;
    let (before, after) = (&scene.formula, &last.formula);
    if after.source().constants.len() > before.source().constants.len() {
        return Err(Error::invalid(&flag, "give each constant its first value with --let"));
    } else if before != after && (before.steps(), before.start()) == (after.steps(), after.start()) {
        let unused = if key == "power" { "p" } else { "these constants" };
        return Err(Error::invalid(&flag, format!("the formula does not use {unused}, so nothing would move")));
    } else if key == "rotate" && scene.view().is_skewed() {
        // The picture turns as a whole, which takes its skew along.
        last.set_view(last.view().with_skew(scene.view().skew()));
    }
    Ok(last)
}

/// The keys whose flags were given, with their text.
fn given<'a, const N: usize>(flags: [(&'static str, &'a Option<String>); N]) -> Vec<(&'static str, &'a str)> {
    flags.into_iter().filter_map(|(key, value)| Some((key, value.as_deref()?))).collect()
}

impl Motion {
    /// The keyframes of FILE if that is a keyframe file, and otherwise those that the flags describe.
    pub fn keyframes(&self, flags: &SceneFlags) -> Result<Vec<Keyframe>> {
        match self.keyframes_of_file(flags)? {
            Some(keyframes) => Ok(keyframes),
            None => self.keyframes_of_flags(flags),
        }
    }

    /// The scene keys that a `--to-` flag sweeps, with their last values.
    fn sweeps(&self) -> Vec<(&'static str, &str)> {
        given([
            ("power", &self.to_power),
            ("let", &self.to_let),
            ("rotate", &self.to_rotate),
            ("offset", &self.to_offset),
            ("texture-turn", &self.to_texture_turn),
        ])
    }

    /// Sets the keys that say how a keyframe is reached.
    fn set_transition(&self, keyframe: &mut Keyframe) -> Result<()> {
        let keys = given([
            ("seconds", &self.seconds),
            ("easing", &self.easing),
            ("julia-turns", &self.julia_turns),
            ("julia-pivot", &self.julia_pivot),
        ]);
        for (key, value) in keys {
            keyframe.set(key, value)?;
        }
        Ok(())
    }

    /// The flag that moves the Julia constant, if one was given.
    fn julia_flag(&self) -> Option<&'static str> {
        if self.julia_turns.is_some() { Some("julia-turns") } else { self.to_julia.first().map(|_| "to-julia") }
    }

    /// The name of a flag that gives a motion, if any was given.
    fn any_flag(&self) -> Option<String> {
        let zoom_flag = self.from_zoom.as_ref().map(|_| "from-zoom");
        let sweep_flag = self.sweeps().first().map(|(key, _)| format!("to-{key}"));
        zoom_flag.or(self.julia_flag()).map(str::to_owned).or(sweep_flag)
    }

    /// `None` unless FILE is a keyframe file. The flags override each of its keyframes.
    fn keyframes_of_file(&self, flags: &SceneFlags) -> Result<Option<Vec<Keyframe>>> {
        let Some(file) = &flags.file else { return Ok(None) };
        let mut warnings = Vec::new();
        let Some(mut keyframes) = read_keyframes(file, &OpenOptions::from_flags(flags)?, &mut warnings)? else {
            return Ok(None);
        };
        if let Some(flag) = self.any_flag() {
            return Err(Error::invalid(&flag, "a keyframe file gives the motion itself; put this in a keyframe"));
        }
        for keyframe in &mut keyframes {
            self.set_transition(keyframe)?;
            for (key, value) in flags.given() {
                warnings.extend(keyframe.set(key, value)?);
            }
        }
        report::warn_of(&warnings);
        Ok(Some(keyframes))
    }

    fn keyframes_of_flags(&self, flags: &SceneFlags) -> Result<Vec<Keyframe>> {
        let mut first = open_scene(flags)?;
        // Fixes the view, which would otherwise follow the formula as that is swept.
        first.set_view(first.view());
        // `--count-origin 0` holds a picture's colour scales for the whole way.
        if first.style.value("count-origin") == Some(0.0) && !first.was_found("count-origin") {
            first = first.with_found_as_given();
        }
        let mut last = first.clone();
        for (key, value) in self.sweeps() {
            last = swept(&last, key, value)?;
        }
        if let Some(flag) = self.julia_flag()
            && first.formula.julia.is_none()
        {
            return Err(Error::invalid(flag, "the scene is no Julia set; give the first constant with --julia"));
        }
        let is_sweep = self.julia_flag().is_some() || !self.sweeps().is_empty();
        let default_zoom = if is_sweep { None } else { Some("1") };
        if let Some(zoom) = self.from_zoom.as_deref().or(default_zoom) {
            first = with_key(&first, "zoom", "from-zoom", zoom)?;
            // A skew that suits the scene's depth does not suit this one.
            if first.view().is_skewed() && !first.formula.is_holomorphic() {
                first.set_view(first.view().with_skew(unskewing(&first, Progress::new(&(), Stage::Survey))?));
            }
            // Scales that start above 0 were measured for the scene's own view, as those in a PNG of format 1 are.
            if first.style.value("count-origin").is_some_and(|origin| origin > 0.0) {
                first.style.refit();
            }
        }
        let mut last = Keyframe::new(last, Easing::Linear);
        self.set_transition(&mut last)?;

        let mut keyframes = vec![Keyframe::new(first.clone(), Easing::Linear)];
        // Each Julia constant is a keyframe, and all else that moves is spread evenly over them.
        for (index, constant) in self.to_julia.iter().enumerate() {
            let share = (index + 1) as f64 / self.to_julia.len() as f64;
            let scene = with_key(&last.scene_after(&first, share), "julia", "to-julia", constant)?;
            keyframes.push(Keyframe { scene, ..last.clone() });
        }
        if self.to_julia.is_empty() {
            keyframes.push(last);
        }
        Ok(keyframes)
    }
}
