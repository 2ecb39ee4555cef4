//! Writing pictures.

mod npy;
mod png;

pub(crate) use npy::RawFile;
pub(crate) use png::PngFile;
