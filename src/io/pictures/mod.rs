//! Writing pictures.
//!
//! Every format is a header, strips of rows that are encoded independently, and a trailer. So all
//! of them stream, use all cores, and can go on from any band that a [`journal`] recorded.

mod description;
mod draft;
mod encoder;
mod exr;
mod file;
mod format;
#[cfg(web)]
mod in_memory;
mod journal;
mod jpeg;
mod netpbm;
mod npy;
mod outputs;
mod png;
mod save;
mod streaming;

pub use format::Format;
pub use outputs::Output;
pub use streaming::Saved;

pub(crate) use png::{Compression, png_encoder};
pub(crate) use save::save_rows;
