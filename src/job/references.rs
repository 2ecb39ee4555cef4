//! Keeps the last reference orbit for as long as it serves, and computes the next on the worker threads.

use super::Engine;
use crate::Result;
use crate::backend::program::{Arithmetic, Program};
use crate::backend::{Pending, Polled};
use crate::monitor::Progress;
use crate::perturb::{Reference, Request};
use crate::scene::{Resolved, View};
use std::sync::Arc;
use std::task::{Poll, ready};
use std::time::Duration;
use web_time::Instant;

/// With `--iterations auto`, a reference is computed for this limit unless it ends sooner, as
/// nearly all do.
pub(crate) const LIKELY_LIMIT: u64 = 1 << 22;

#[derive(Clone, Default)]
#[cfg_attr(web, derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct ReferenceCache {
    reference: Option<Arc<Reference>>,
    /// One that was computed ahead of time, which takes over once the first no longer serves.
    next: Option<Arc<Reference>>,
    /// Where the view is heading. A reference computed for that view is used if it serves.
    pub destination: Option<View>,
    /// If set, only the destination's reference is kept, and it is computed for this limit.
    destination_limit: Option<u64>,
    /// How many references have been computed.
    pub computed: u64,
}

impl ReferenceCache {
    /// From now on, programs use the reference of `view` and `limit` wherever it serves. Unlike those
    /// for a plain destination, they do not depend on the programs that came before.
    pub fn head_for(&mut self, view: &View, limit: u64) {
        let is_new_limit = self.destination_limit.replace(limit) != Some(limit);
        let is_new_view = self.destination.as_ref() != Some(view);
        self.reference.take_if(|reference| is_new_view || is_new_limit && reference.is_open_ended());
        self.destination = Some(view.clone());
    }

    pub fn forget(&mut self) {
        self.reference = None;
        self.next = None;
    }

    pub(super) fn offer(&mut self, next: Arc<Reference>) {
        self.computed += 1;
        self.next = Some(next);
    }

    pub(super) fn has_one_for(&self, request: &Request) -> bool {
        self.reference.iter().chain(&self.next).any(|reference| reference.serves(request))
    }

    /// Computes whatever `request` still needs. The kept reference, if there is one, serves it.
    fn complete(&mut self, request: &Request, likely_limit: u64, progress: Progress<'_>) -> Result<Arc<Reference>> {
        let limit = self.destination_limit.map_or(request.limit_ahead(likely_limit), |limit| limit.max(request.limit));
        let with_higher_limit = Request { limit, ..request.clone() };
        let destination = self.destination.as_ref().map(|view| view.flattened().0);
        if let Some(view) = destination.filter(|view| self.reference.is_none() && request.accepts(view)) {
            self.computed += 1;
            let ahead = Reference::compute(Request { view, ..with_higher_limit.clone() }, progress)?;
            self.reference = ahead.serves(request).then(|| Arc::new(ahead));
        }
        let Some(kept) = &self.reference else {
            self.computed += 1;
            let own = Arc::new(Reference::compute(with_higher_limit, progress)?);
            if self.destination_limit.is_none() {
                self.reference = Some(own.clone());
            }
            return Ok(own);
        };
        let reference = if kept.has_tables_for(request) {
            kept.clone()
        } else {
            Arc::new(kept.with_bla_rebuilt_for(request, progress)?)
        };
        Ok(self.reference.insert(reference).clone())
    }
}

/// A reference, and what computing it has done to the cache.
#[cfg_attr(web, derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Completed {
    reference: Arc<Reference>,
    is_kept: bool,
    computed: u64,
    took: Duration,
}

/// What a program is for, beyond its scene.
#[derive(Clone, Copy)]
pub(super) struct Purpose {
    pub arithmetic: Arithmetic,
    /// The limit that a new reference is computed for, if that is to be higher.
    pub likely_limit: u64,
    /// Whether distances are wanted even if the colouring has no use for them.
    pub distances: bool,
}

/// A program, which may have to wait for its reference.
pub(super) enum ProgramBuilder {
    Ready(Arc<Program>),
    Computing { program: Box<Program>, request: Box<Request>, result: Pending<Completed> },
}

impl ProgramBuilder {
    pub fn start(engine: &mut Engine, resolved: &Resolved, purpose: Purpose) -> Self {
        let program = Program::new(resolved, purpose.arithmetic, purpose.distances);
        let Some(request) = program.request(resolved, engine.orbit_memory) else {
            return Self::Ready(Arc::new(program));
        };
        // One that does not serve is dropped now, so that its memory is free for the next.
        let ReferenceCache { reference, next, .. } = &mut engine.references;
        if reference.as_ref().is_none_or(|kept| !kept.serves(&request)) {
            *reference = next.take_if(|next| next.serves(&request));
        }
        if let Some(kept) = engine.references.reference.as_ref().filter(|kept| kept.has_tables_for(&request)) {
            return Self::Ready(Arc::new(program.with_reference(&request, kept.clone())));
        }
        let complete = |(mut cache, request, limit): (ReferenceCache, Request, u64), progress: Progress<'_>| {
            let started = Instant::now();
            let reference = cache.complete(&request, limit, progress)?;
            let is_kept = cache.reference.is_some_and(|kept| Arc::ptr_eq(&kept, &reference));
            Ok(Completed { reference, is_kept, computed: cache.computed, took: started.elapsed() })
        };
        let result =
            engine.workers.compute(complete, (engine.references.clone(), request.clone(), purpose.likely_limit));
        Self::Computing { program: Box::new(program), request: Box::new(request), result }
    }

    pub fn poll(&mut self, engine: &mut Engine) -> Polled<Arc<Program>> {
        let program = match self {
            Self::Ready(program) => program.clone(),
            Self::Computing { program, request, result } => {
                let Completed { reference, is_kept, computed, took } = ready!(result.poll())?;
                engine.stats.orbit += took;
                engine.references.reference = is_kept.then(|| reference.clone());
                engine.references.computed = computed;
                Arc::new(program.clone().with_reference(request, reference))
            }
        };
        *self = Self::Ready(program.clone());
        Poll::Ready(Ok(program))
    }

    /// The share of the reference that is done, while one is being computed.
    pub fn orbit_progress(&self) -> Option<f64> {
        if let Self::Computing { result, .. } = self { Some(result.share_done()) } else { None }
    }
}
