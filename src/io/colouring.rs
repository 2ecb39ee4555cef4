//! Reading a user's colouring from its `.wgsl` file.

use crate::shading::{Custom, MAX_BYTES};
use crate::{Error, Result};
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

/// Ends of lines may take two bytes each.
const MAX_FILE_BYTES: usize = 2 * MAX_BYTES;

pub(crate) fn is_colouring_file(path: &Path) -> bool {
    let is_code = path.to_str().is_some_and(Custom::is_code) && !path.is_file();
    !is_code && path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("wgsl"))
}

/// A value of a key in `file`. If it names a colouring that lies beside that file, it is given in full.
pub(super) fn beside(file: &Path, key: &str, value: &str) -> String {
    let path: PathBuf = file.with_file_name(value);
    let is_beside = crate::scene::key_named(key) == Some("colouring") && is_colouring_file(&path) && path.is_file();
    path.to_str().filter(|_| is_beside).unwrap_or(value).to_owned()
}

pub(crate) fn read_colouring(path: &Path) -> Result<Custom> {
    // Opening a pipe could wait for ever.
    if !path.metadata().map_err(|error| Error::file(path, error))?.is_file() {
        return Err(Error::file(path, "not a plain file"));
    }
    let mut bytes = Vec::new();
    let read = File::open(path).and_then(|file| file.take(MAX_FILE_BYTES as u64 + 1).read_to_end(&mut bytes));
    read.map_err(|error| Error::file(path, error))?;
    decode_colouring(path, &bytes)
}

pub(super) fn decode_colouring(path: &Path, bytes: &[u8]) -> Result<Custom> {
    if bytes.len() > MAX_FILE_BYTES {
        return Err(Error::file(path, format!("larger than the limit of {} KiB", MAX_BYTES >> 10)));
    }
    // PowerShell's `>` writes UTF-16.
    Custom::from_file(path, &super::text::decode(bytes).map_err(|error| Error::file(path, error))?)
}
