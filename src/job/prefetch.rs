//! Computes the reference that a moving view will need next, beside the work that needs the present one.

use super::{Engine, LIKELY_LIMIT};
use crate::Result;
use crate::backend::program::{Arithmetic, Choice, Program};
use crate::backend::{Pending, Workers};
use crate::perturb::{Reference, Request};
use crate::scene::{Resolved, View};
use std::sync::Arc;
use std::task::Poll;

pub(crate) struct Prefetch {
    /// The engine's own threads take one task at a time, so tiles would wait for the reference there.
    workers: Workers,
    /// With the view that it is centred on.
    computing: Option<(View, Pending<Reference>)>,
}

impl Prefetch {
    pub fn new() -> Result<Self> {
        Ok(Self { workers: Workers::start(None)?, computing: None })
    }

    pub fn cancel(&mut self) {
        self.computing = None;
    }

    /// Hands the engine a reference that has been finished.
    pub fn poll(&mut self, engine: &mut Engine) {
        let Some(Poll::Ready(result)) = self.computing.as_mut().map(|(_, reference)| reference.poll()) else { return };
        self.computing = None;
        // A failure is met again, and reported, by the view that needs this reference.
        if let Ok(reference) = result {
            engine.references.offer(Arc::new(reference));
        }
    }

    /// Starts on the reference of `destination` if none at hand will serve `soon`, a scene on the
    /// way there. With `limit_may_rise`, it is computed for a generous limit.
    pub fn prepare_for(&mut self, engine: &Engine, soon: &Resolved, destination: &View, limit_may_rise: bool) {
        let choice = Choice::new(soon.scene(), engine.precision, &[Arithmetic::F32]);
        let Some(request) = choice
            .ok()
            .and_then(|choice| Program::new(soon, choice.arithmetic, false).request(soon, engine.orbit_memory))
        else {
            return;
        };
        let is_under_way = self.computing.as_ref().is_some_and(|(view, _)| request.accepts(view));
        let view = destination.flattened().0;
        if is_under_way || engine.references.has_one_for(&request) || !request.accepts(&view) {
            return;
        }
        let limit = if limit_may_rise { request.limit_ahead(LIKELY_LIMIT) } else { request.limit };
        let ahead = Request { view: view.clone(), limit, ..request };
        self.computing = Some((view, self.workers.compute(Reference::compute, ahead)));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::job::Prepare;
    use crate::{Backend, Options, Scene};
    use glam::DVec2;

    #[test]
    fn views_on_the_way_find_their_reference_ready() {
        let scene = Scene::open("deep-5e113").unwrap();
        let short_of_the_end =
            |octaves: f64| Resolved::provisional(&scene, 9000).with_view(scene.view().zoomed(DVec2::ZERO, -octaves));
        let (mut engine, mut prefetch) =
            (Engine::open(&Options { backend: Backend::Cpu, ..Options::default() }).unwrap(), Prefetch::new().unwrap());
        prefetch.prepare_for(&engine, &short_of_the_end(300.0), &scene.view(), false);
        while prefetch.computing.is_some() {
            std::thread::yield_now();
            prefetch.poll(&mut engine);
        }
        assert_eq!(engine.references.computed, 1);
        for octaves in [300.0, 100.0, 0.0] {
            prefetch.prepare_for(&engine, &short_of_the_end(octaves), &scene.view(), false);
            Prepare::resolved(&short_of_the_end(octaves), false).wait(&mut engine, &()).unwrap();
            assert!(prefetch.computing.is_none() && engine.references.computed == 1);
        }
    }
}
