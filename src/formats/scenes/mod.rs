//! Opening and saving scenes.

mod embedded;

use super::write_whole;
use crate::error::unknown;
use crate::scene::locations;
use crate::{Error, Result, Scene};
use std::fs::File;
use std::io::{BufRead, BufReader, ErrorKind, Read, Write};
use std::path::{Path, PathBuf};

/// Far above the longest coordinates that are accepted.
const MOST_SCENE_BYTES: u64 = 8 << 20;

/// Decodes UTF-8, or the UTF-16 that a byte-order mark announces.
fn decode_text(bytes: &[u8]) -> Option<String> {
    let utf16 = |unit: fn([u8; 2]) -> u16| {
        String::from_utf16(&bytes[2..].as_chunks().0.iter().copied().map(unit).collect::<Vec<_>>()).ok()
    };
    match bytes {
        [0xff, 0xfe, ..] => utf16(u16::from_le_bytes),
        [0xfe, 0xff, ..] => utf16(u16::from_be_bytes),
        _ => String::from_utf8(bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(bytes).to_vec()).ok(),
    }
}

fn scene_text(file: File) -> std::result::Result<String, String> {
    let mut reader = BufReader::new(file);
    if reader.fill_buf().map_err(|error| error.to_string())?.starts_with(b"\x89PNG") {
        return embedded::embedded_scene(reader);
    }
    let mut bytes = Vec::new();
    reader.take(MOST_SCENE_BYTES + 1).read_to_end(&mut bytes).map_err(|error| error.to_string())?;
    if bytes.len() as u64 > MOST_SCENE_BYTES {
        return Err(format!("larger than the limit of {} MiB for a scene file", MOST_SCENE_BYTES >> 20));
    }
    let text = decode_text(&bytes).ok_or("neither a PNG nor text in UTF-8; save it as UTF-8")?;
    Ok(text.replace("\r\n", "\n").replace('\r', "\n"))
}

impl Scene {
    /// Opens a scene file or a PNG that this program made. If there is no such file, `path` may
    /// name a built-in location.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let location = || locations().into_iter().find(|location| Path::new(&location.name) == path);
        match File::open(path) {
            Ok(_) if path.is_dir() => {
                location().map(|location| location.scene).ok_or(Error::file(path, "a folder, not a scene file"))
            }
            Ok(file) => {
                let text = scene_text(file).map_err(|reason| Error::file(path, reason))?;
                Self::from_toml(&text).map_err(|error| Error::file(path, error))
            }
            Err(error) if error.kind() == ErrorKind::NotFound => {
                location().map(|location| location.scene).ok_or_else(|| {
                    let (all, remedy) = (locations(), "see `mandelscope list locations`");
                    let names = all.iter().map(|location| location.name.as_str());
                    Error::file(
                        path,
                        format!("no such file, and an {}", unknown("location", &path.to_string_lossy(), names, remedy)),
                    )
                })
            }
            Err(error) => Err(Error::file(path, error)),
        }
    }

    /// The scene that a command's FILE and flags describe.
    pub(crate) fn from_arguments(matches: &clap::ArgMatches) -> Result<Self> {
        matches.get_one::<PathBuf>("file").map_or_else(|| Ok(Self::default()), Self::open)?.with_flags(matches)
    }

    /// Writes a scene file, whole or not at all.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        write_whole(path.as_ref(), |out| out.write_all(self.to_toml().as_bytes()))
    }
}
