//! Files in and out.

mod colouring;
mod entries;
mod extensions;
mod field;
mod import;
mod keyframes;
mod noted_png;
pub(crate) mod output;
mod palettes;
pub(crate) mod pictures;
pub(crate) mod scenes;
mod stored_names;
mod text;
pub(crate) mod video;

pub use scenes::{OpenOptions, Opened, entry_names};

pub(crate) use colouring::{is_colouring_file, read_colouring};
pub(crate) use extensions::check_extension;
pub(crate) use keyframes::read_keyframes;
pub(crate) use noted_png::{noted_command, write_noted_png};
pub(crate) use output::{STANDARD_OUTPUT, check_writable, write_atomically};
pub(crate) use palettes::save_palette;
pub(crate) use scenes::{open_each, set_key};
pub(crate) use text::toml_text;

/// The name under which a picture's metadata holds the text of its scene file.
const SCENE_KEYWORD: &str = "mandelscope";
