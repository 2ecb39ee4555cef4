//! Atomic writes: a file is written under a temporary name, and renamed once it is complete.

use crate::{Error, Result};
use std::collections::HashSet;
use std::fs::File;
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::{Component, Path, PathBuf, Prefix};
use std::time::Duration;
use tempfile::{NamedTempFile, TempPath};

/// The path that stands for standard output.
pub(crate) const STANDARD_OUTPUT: &str = "-";
/// On Windows, a virus scanner or an indexer that reads a file keeps it from being renamed for a moment.
const WINDOWS_RENAME_RETRIES: u32 = 20;
const RENAME_RETRY_TIME: Duration = Duration::from_millis(100);

/// Whether this is one of Windows' devices or pipes, such as `NUL`. They have no metadata to go by.
fn is_windows_device(path: &Path) -> bool {
    let is_device =
        |part: Component<'_>| matches!(part, Component::Prefix(prefix) if matches!(prefix.kind(), Prefix::DeviceNS(_)));
    std::path::absolute(path).is_ok_and(|path| path.components().any(is_device))
}

/// The path of a regular file that is to be written, with symbolic links resolved.
#[derive(PartialEq)]
pub(super) struct Target(pub PathBuf);

impl Target {
    /// `None` for standard output, devices and pipes, which are written in place.
    pub fn of(path: &Path) -> io::Result<Option<Self>> {
        if path == STANDARD_OUTPUT || is_windows_device(path) {
            return Ok(None);
        }
        match path.metadata() {
            Ok(found) if found.is_dir() => Err(io::Error::other("it is a folder")),
            Ok(found) if !found.is_file() => Ok(None),
            Ok(found) if found.permissions().readonly() => Err(io::Error::other("it is read-only")),
            Ok(_) => Ok(Some(Self(path.canonicalize()?))),
            Err(error) if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => {
                let path = std::path::absolute(path)?;
                let names_folder = path.to_string_lossy().ends_with(std::path::is_separator);
                let (folder, name) = match (path.parent(), path.file_name()) {
                    (Some(folder), Some(name)) if folder.is_dir() && !names_folder => (folder, name),
                    _ => return Err(io::Error::other("its folder does not exist")),
                };
                Ok(Some(Self(folder.canonicalize()?.join(name))))
            }
            Err(error) => Err(error),
        }
    }

    pub fn folder(&self) -> &Path {
        self.0.parent().unwrap_or(&self.0)
    }

    /// Gives `file` the permissions of the one that it will replace.
    pub fn copy_permissions_to(&self, file: &File) -> io::Result<()> {
        self.0.metadata().map_or(Ok(()), |existing| file.set_permissions(existing.permissions()))
    }

    /// Creates a temporary file in the same folder, so that it can be renamed over the target.
    pub fn temporary_file(&self) -> io::Result<NamedTempFile> {
        let prefix = temporary_prefix(&self.0);
        let file = tempfile::Builder::new().prefix(&prefix).make_in(self.folder(), |name| File::create_new(name))?;
        self.copy_permissions_to(file.as_file())?;
        Ok(file)
    }

    /// Renames a finished file to this path. If that fails, as it does on Windows while another program has the
    /// target open, the file is kept and the error names it.
    pub fn replace_with(&self, mut finished: TempPath) -> io::Result<()> {
        finished.disable_cleanup(true);
        let mut renamed = std::fs::rename(&finished, &self.0);
        for _ in 0..WINDOWS_RENAME_RETRIES {
            if renamed.is_ok() || !cfg!(windows) {
                break;
            }
            std::thread::sleep(RENAME_RETRY_TIME);
            renamed = std::fs::rename(&finished, &self.0);
        }
        renamed.map_err(|error| match finished.exists() {
            true => io::Error::other(format!("{error}, so it is kept as {}", finished.display())),
            false => error,
        })
    }
}

/// The start of the names of a file's temporary files. It holds a hash, as the name itself might be too long.
fn temporary_prefix(path: &Path) -> String {
    format!(".mandelscope{:08x}-", crc32fast::hash(path.file_name().unwrap_or_default().as_encoded_bytes()))
}

/// Removes the temporary files of `files` that a killed run left in `folder`. Those of other files are kept.
pub(super) fn remove_temporary_files(folder: &Path, files: impl Iterator<Item = PathBuf>) {
    let prefixes: HashSet<String> = files.map(|file| temporary_prefix(&file)).collect();
    for entry in folder.read_dir().into_iter().flatten().flatten() {
        let name = entry.file_name();
        let name = name.to_string_lossy();
        let prefix = name.split_inclusive('-').next();
        if prefix.is_some_and(|prefix| prefixes.contains(prefix)) {
            _ = std::fs::remove_file(entry.path());
        }
    }
}

/// Opens a path that has no [`Target`].
pub(super) fn open_stream(path: &Path) -> io::Result<Box<dyn Write + Send>> {
    Ok(if path == STANDARD_OUTPUT { Box::new(io::stdout()) } else { Box::new(File::create(path)?) })
}

pub(super) fn unwritable(path: &Path, error: io::Error) -> Error {
    let path = if path == STANDARD_OUTPUT { Path::new("standard output") } else { path };
    let reason = match error.kind() {
        ErrorKind::BrokenPipe => "its reader has closed the pipe".to_owned(),
        ErrorKind::StorageFull | ErrorKind::QuotaExceeded => format!("{error}; free some space"),
        _ => format!("{error}; choose another path"),
    };
    Error::file(path, format!("cannot be written: {reason}"))
}

/// Whether writing to the one would replace the other, however they are spelt.
pub(crate) fn are_same(path: &Path, other: &Path) -> bool {
    path == other || matches!([path, other].map(Target::of), [Ok(Some(one)), Ok(Some(other))] if one == other)
}

/// Fails now if writing to `path` would fail for any reason that can be known beforehand.
pub(crate) fn check_writable(path: &Path) -> Result<()> {
    let failed = |error| unwritable(path, error);
    if let Some(target) = Target::of(path).map_err(failed)? {
        target.temporary_file().map_err(failed)?;
    }
    Ok(())
}

/// Writes a file through `write`. An existing file is replaced only once that has succeeded.
pub(crate) fn write_atomically(path: &Path, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    let fill = |file: &mut dyn Write| {
        let mut out = BufWriter::with_capacity(1 << 18, file);
        write(&mut out)?;
        out.flush()
    };
    let written = Target::of(path).and_then(|target| match target {
        Some(target) => {
            let mut file = target.temporary_file()?;
            fill(file.as_file_mut())?;
            target.replace_with(file.into_temp_path())
        }
        None => fill(&mut open_stream(path)?),
    });
    written.map_err(|error| unwritable(path, error))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_failed_write_leaves_the_old_file_and_nothing_else() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("picture.png");
        write_atomically(&path, |out| out.write_all(b"old")).unwrap();
        let error =
            write_atomically(&path, |out| out.write_all(&[0; 1 << 20]).and(Err(io::ErrorKind::StorageFull.into())));
        assert!(error.unwrap_err().to_string().contains("picture.png: cannot be written"));
        assert_eq!(std::fs::read(&path).unwrap(), b"old");
        assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 1);
    }

    #[test]
    fn a_finished_file_that_cannot_take_its_name_is_kept() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("picture.png");
        let error = write_atomically(&path, |out| std::fs::create_dir(&path).and(out.write_all(b"new"))).unwrap_err();
        let kept = folder.path().read_dir().unwrap().flatten().find(|entry| entry.path().is_file()).unwrap();
        assert_eq!(std::fs::read(kept.path()).unwrap(), b"new");
        assert!(error.to_string().contains(kept.file_name().to_str().unwrap()), "{error}");
    }
}
