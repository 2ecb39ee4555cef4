//! The front ends: the command line, the explorer in a window or a page, and the terminal viewer.

#[cfg(not(web))]
pub mod cli;
#[cfg(feature = "window")]
mod explorer;
#[cfg(not(web))]
mod interrupt;
#[cfg(not(web))]
mod terminal;
