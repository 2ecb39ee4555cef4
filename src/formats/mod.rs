//! Files in and out.

pub(crate) mod films;
pub(crate) mod output;
pub(crate) mod pictures;
pub(crate) mod scenes;

pub(crate) use output::{check_writable, write_whole};

/// The name under which a picture's metadata holds the text of its scene file.
const SCENE_KEYWORD: &str = "mandelscope";
