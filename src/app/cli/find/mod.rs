//! `find`.

mod search;

use super::answer::{Answer, strings};
use super::arguments::open_scene;
use super::report;
use crate::analysis::{Component, Finder, Landing, Misiurewicz, Point, with_transform_settled};
use crate::io::STANDARD_OUTPUT;
use crate::monitor::Progress;
use crate::{Result, Scene, Stage};
use clap::Args;
use search::Search;
use serde_json::Value;

#[derive(Args)]
pub(super) struct Find {
    /// As one JSON object
    #[arg(long, global = true)]
    json: bool,
    /// Decimal places [default: 20, or what the depth needs]
    #[arg(long, global = true, value_name = "N", allow_hyphen_values = true)]
    digits: Option<usize>,
    #[command(subcommand)]
    search: Search,
}

fn polyline<'a>(points: impl IntoIterator<Item = &'a Point>) -> Value {
    points.into_iter().map(|point| strings([point.re(), point.im()])).collect()
}

impl Answer {
    fn with_point(self, point: &Point) -> Self {
        self.with("re", point.re()).with("im", point.im())
    }

    fn with_component(self, component: &Component) -> Self {
        let transform = component.transform();
        let answer = self
            .with_point(component.nucleus())
            .with("period", component.period())
            .with("size", component.size())
            .with("orientation", transform.is_none().then(|| component.orientation()))
            .with("shape", component.shape().map(|shape| shape.to_string()))
            .with("domain_size", component.domain_size().unwrap_or("inf"));
        match transform {
            Some(transform) => answer.with("transform", transform),
            None => answer,
        }
    }

    fn with_misiurewicz(self, found: &Misiurewicz) -> Self {
        self.with_point(found.point())
            .with("preperiod", found.preperiod())
            .with("period", found.period())
            .with("repeat_log2", found.repeat_log2())
            .with("repeat_angle", found.repeat_angle())
    }

    /// A component is given by its nucleus.
    fn with_landing(self, landing: &Landing) -> Self {
        match landing {
            Landing::Root(root, component) => {
                self.with_component(component).with("root", strings([root.re(), root.im()]))
            }
            Landing::Misiurewicz(found) => self.with_misiurewicz(found),
        }
    }
}

/// The result of a search.
struct Found {
    answer: Answer,
    /// The scene that shows it, if the search has one. A failure to frame it matters only if it is to be written.
    scene: Option<Result<Scene>>,
}

impl Found {
    fn new(answer: Answer, scene: Result<Scene>) -> Self {
        Self { answer, scene: Some(scene) }
    }

    fn without_scene(answer: Answer) -> Self {
        Self { answer, scene: None }
    }
}

fn perform(search: &Search, finder: &Finder<'_>, scene: &Scene) -> Result<Found> {
    let answer = Answer::default();
    let nucleus = |period: Option<u32>| match period {
        Some(period) => finder.nucleus(period),
        None => finder.lowest_component(),
    };
    let describe = |component: Component, with_angles: bool| -> Result<Found> {
        let mut answer = Answer::default().with_component(&component);
        if with_angles {
            answer = answer.with_wake(&finder.wake(&component)?);
        }
        Ok(Found::new(answer, component.framed(scene)))
    };
    Ok(match search {
        Search::Period { .. } => Found::without_scene(answer.with("period", finder.lowest_period()?)),
        Search::Nucleus { period, angles, .. } => describe(nucleus(*period)?, *angles)?,
        Search::Component { angles, .. } => describe(finder.component()?, *angles)?,
        Search::Minibrot { angles, .. } => describe(finder.minibrot()?, *angles)?,
        Search::Attractor { period, .. } => {
            let cycle = finder.attractor(*period)?;
            Found::without_scene(answer.with_point(cycle.point()).with("multiplier", cycle.multiplier().to_vec()))
        }
        Search::Interior { period, radius, turn, .. } => {
            let component = nucleus(*period)?;
            let mut answer = answer.with_point(&finder.interior(&component, radius, turn)?);
            let is_on_boundary = radius.numerator == radius.denominator;
            if is_on_boundary && let Ok(size) = component.child_size(turn) {
                answer = answer.with("child_size", size);
            }
            Found::without_scene(answer)
        }
        Search::Misiurewicz { preperiod, period, .. } => {
            let point = finder.misiurewicz(*preperiod, *period)?;
            Found::new(answer.with_misiurewicz(&point), point.framed(scene))
        }
        Search::Ray { external, .. } => {
            let ray = finder.ray(&external.angle)?;
            let answer = match ray.landing() {
                Landing::Root(root, component) => {
                    let nucleus = strings([component.nucleus().re(), component.nucleus().im()]);
                    answer.with_point(root).with("period", component.period()).with("nucleus", nucleus)
                }
                landing => answer.with_landing(landing),
            };
            Found::new(answer.with("points", polyline(ray.points())), ray.landing().framed(scene))
        }
        Search::Spider { external, .. } => {
            let landing = finder.spider(&external.angle)?;
            Found::new(answer.with_landing(&landing), landing.framed(scene))
        }
        Search::Address { address, .. } => {
            let wake = address.wake()?;
            let ray = finder.ray(wake.lower())?;
            Found::new(answer.with_landing(ray.landing()).with_wake(&wake), ray.landing().framed(scene))
        }
        Search::Angle { .. } => {
            let ray = finder.external_angle()?;
            Found::without_scene(answer.with("bits", ray.bits()).with("points", polyline(ray.points())))
        }
        Search::Equipotential { level, .. } => {
            let curves: Value = finder.equipotential(*level)?.iter().map(polyline).collect();
            Found::without_scene(answer.with("curves", curves))
        }
        Search::Morph { times, toward, .. } => {
            let morphed = finder.morph(*times, *toward)?;
            let keys = ["re", "im", "zoom", "rotate", "iterations"];
            let answer = keys.into_iter().fold(answer, |answer, key| answer.with(key, morphed.get(key)));
            Found::new(answer, Ok(morphed))
        }
    })
}

impl Find {
    pub fn run(self) -> Result<()> {
        let (flags, output) = self.search.scene_and_output();
        let scene = open_scene(flags)?;
        if let Some(path) = output {
            scene.check_savable(path)?;
        }
        let bar = report::Bar::new();
        let scene = with_transform_settled(scene, Progress::new(&bar, Stage::Survey))?;
        let mut finder = Finder::new(&scene, &bar);
        if let Some(digits) = self.digits {
            finder = finder.with_digits(digits)?;
        }
        let found = perform(&self.search, &finder, &scene)?;
        drop(bar);
        if let (Some(path), Some(scene)) = (output, found.scene) {
            scene?.save(path)?;
        }
        if output.is_some_and(|path| path == STANDARD_OUTPUT) { Ok(()) } else { found.answer.print(self.json) }
    }
}
