//! Finding and naming things in the set, at any depth.
//!
//! A [`Finder`] does the numerical work, starting from the centre of a scene's view. [`Angle`],
//! [`Fraction`], [`Wake`] and [`Address`] do the symbolic work, exactly.
//!
//! Many of the methods are described in Claude Heiland-Allen's *Mandelbook*
//! (<https://mathr.co.uk/mandelbrot/book-draft/>). The modules that use one name its section.
//!
//! ```
//! use mandelscope::Scene;
//! use mandelscope::analysis::{Address, Finder};
//!
//! # fn main() -> mandelscope::Result<()> {
//! let scene = Scene::open("deep-1e14")?;
//! let minibrot = Finder::new(&scene, &()).lowest_component()?;
//! assert_eq!(minibrot.period(), 252);
//! let framed: Scene = minibrot.framed(&scene)?;
//!
//! let wake = "1 1/2 2 1/2 3".parse::<Address>()?.wake()?;
//! assert_eq!(wake.lower().to_string(), ".(011)");
//! let ray = Finder::new(&scene, &()).ray(wake.lower())?;
//! assert_eq!(ray.landing().point().re(), "-1.75");
//! # Ok(())
//! # }
//! ```

mod angles;
mod attractor;
mod component;
mod equipotential;
mod finder;
mod formula_nucleus;
mod formula_orbit;
mod interior;
mod misiurewicz;
mod navigate;
mod newton;
mod nucleus;
mod nucleus_search;
mod outward;
pub(crate) mod overlay;
mod point;
mod ray;
mod reference;
mod skew;
mod spider;
mod tracer;

pub use crate::number::{Angle, Fraction};
pub use angles::{Address, Kneading, Wake};
pub use attractor::Attractor;
pub use component::{Component, Shape};
pub use finder::Finder;
pub use misiurewicz::Misiurewicz;
pub use outward::Outward;
pub use point::Point;
pub use ray::{Landing, Ray};

pub(crate) use navigate::MAX_MORPHS;
pub(crate) use nucleus_search::NucleusSearch;
pub(crate) use point::bits_for;
pub(crate) use skew::{SkewPath, unskewing, with_transform_settled};
