//! Mandelbrot sets and any other formula at any depth, in WGSL shaders or on the CPU.
//!
//! A [`Scene`] says what to draw, a [`Renderer`] draws it, and the [`Picture`] holds the result.
//! [`Renderer::render_to`] streams a picture of any size to a file instead.
//! [`analysis`] finds and names things in the set.
//!
//! ```
//! use mandelscope::{Options, Renderer, Scene};
//!
//! # fn main() -> mandelscope::Result<()> {
//! # let folder = tempfile::tempdir().unwrap();
//! # let path = folder.path().join("deep.png");
//! let scene = Scene::open("deep-1e14")?.with("colouring", "stripes")?.with("size", "96x54")?;
//! let picture = Renderer::new(Options::default())?.render(&scene, &())?;
//! picture.save(&path)?;
//! assert_eq!(&Scene::open(&path)?, picture.scene());
//! # Ok(())
//! # }
//! ```
//!
//! Each pixel holds the exact value of some point within 1/50 pixel of its centre. Where the
//! arithmetic cannot keep that promise, [`Picture::warnings`] says so.
//!
//! Without the default feature `window`, neither winit nor egui is built.

#![cfg_attr(not(feature = "window"), allow(dead_code, unused_imports, reason = "the window alone uses these parts"))]
#![cfg_attr(web, allow(dead_code, unused_imports, reason = "the command line alone uses these parts"))]

pub mod analysis;
mod app;
mod backend;
mod error;
mod formula;
mod io;
mod job;
mod layout;
mod monitor;
mod names;
mod number;
mod perturb;
mod platform;
mod sample;
mod scene;
mod shading;

#[cfg(not(web))]
#[doc(hidden)]
pub use app::cli;
pub use backend::Backend;
pub use backend::program::Precision;
pub use error::{Error, Result};
pub use io::pictures::{Format, Output, Saved};
pub use io::{OpenOptions, Opened, entry_names};
pub use job::{Escape, Options, Picture, Renderer, Stats};
pub use monitor::{Monitor, Stage};
pub use scene::Scene;
