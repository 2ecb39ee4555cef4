//! What does the processor's share of the work, so that polling never blocks.

#[cfg(web)]
mod browser;
#[cfg(not(web))]
mod threads;

#[cfg(web)]
pub(crate) use browser::Workers;
#[cfg(not(web))]
pub(crate) use threads::Workers;

/// Called often by every worker thread. It may sleep, to leave the processor to others.
pub(crate) type Throttle = std::sync::Arc<dyn Fn() + Send + Sync>;
