//! Work in the background, with threads or without.
//!
//! A page has one thread, which must never block. Shared memory would give it more, but only behind
//! special HTTP headers. So all that waits is `async`, and waits through this module:
//!
//! | | On a desktop | In a browser |
//! |---|---|---|
//! | [`spawn`] | Starts a thread | Starts a task on the page's event loop |
//! | [`sleep`], [`wait_for_news`] | Block the thread | Return to the event loop |
//! | [`compute`] | Calls the function | Calls it in a Web Worker |
//!
//! On a desktop these futures are always ready, so `pollster::block_on` makes plain functions of them.

#[cfg(web)]
mod browser;
#[cfg(not(web))]
mod threads;
#[cfg(web)]
mod web_worker;

#[cfg(web)]
pub(crate) use browser::{Spawned, announce_news, sleep, spawn, wait_for_news};
#[cfg(not(web))]
pub(crate) use threads::{Portable, Spawned, announce_news, compute, sleep, spawn, wait_for_news};
#[cfg(web)]
pub(crate) use web_worker::{Portable, compute, is_web_worker};

use crate::Result;
use crate::monitor::Progress;

/// A long computation. It captures nothing, so that a Web Worker can run it too.
pub(crate) type Computation<I, O> = fn(I, Progress<'_>) -> Result<O>;
