//! Where a picture's bytes go until it is finished.

use crate::io::output::{Target, open_stream};
use std::fs::{File, TryLockError};
use std::io::{self, Seek, Write};
use std::path::{Path, PathBuf};
use tempfile::TempPath;

/// How a file is kept until it is finished.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum DraftKind {
    /// Without a name, so that even a killed run leaves nothing behind. That costs a copy at the end.
    Anonymous,
    /// Under a hidden name, which any failure but a kill removes.
    Temporary,
    /// Under a name by which a later run finds it.
    Resumable,
}

/// An unfinished file.
pub(super) enum Draft {
    /// Straight to a pipe or a device.
    Stream(Box<dyn Write + Send>),
    /// A temporary file that is copied to a stream at the end, for a format that cannot be written in order.
    Spool(File, Box<dyn Write + Send>),
    Anonymous(File, Target),
    Named(File, TempPath, Target),
}

/// Opens the file beside `target` that has this `suffix`, and locks it. Dropping the name
/// removes the file, unless an earlier run had left something in it.
pub(super) fn open_locked(target: &Target, suffix: &str) -> io::Result<(File, TempPath)> {
    let mut path = PathBuf::from(&target.0);
    path.as_mut_os_string().push(suffix);
    if path.symlink_metadata().is_ok_and(|found| !found.is_file()) {
        return Err(io::Error::other(format!("{} is in the way", path.display())));
    }
    let file = File::options().read(true).write(true).create(true).truncate(false).open(&path)?;
    // A file system without locks is no reason to refuse.
    if let Err(TryLockError::WouldBlock) = file.try_lock() {
        return Err(io::Error::other("another render is writing it"));
    }
    let mut name = TempPath::try_from_path(path)?;
    name.disable_cleanup(file.metadata()?.len() > 0);
    Ok((file, name))
}

impl Draft {
    pub fn open(path: &Path, kind: DraftKind, needs_seeking: bool) -> io::Result<Self> {
        let Some(target) = Target::of(path)? else {
            let stream = open_stream(path)?;
            return Ok(if needs_seeking { Self::Spool(tempfile::tempfile()?, stream) } else { Self::Stream(stream) });
        };
        let (file, name) = match kind {
            DraftKind::Anonymous => return Ok(Self::Anonymous(tempfile::tempfile_in(target.folder())?, target)),
            DraftKind::Temporary => target.temporary_file()?.into_parts(),
            DraftKind::Resumable => open_locked(&target, ".mandelscope-part")?,
        };
        target.copy_permissions_to(&file)?;
        Ok(Self::Named(file, name, target))
    }

    pub fn file(&self) -> Option<&File> {
        match self {
            Self::Stream(_) => None,
            Self::Spool(file, _) | Self::Anonymous(file, _) | Self::Named(file, ..) => Some(file),
        }
    }

    pub fn name(&mut self) -> Option<&mut TempPath> {
        if let Self::Named(_, name, _) = self { Some(name) } else { None }
    }

    pub fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        match self {
            Self::Stream(stream) => stream.write_all(bytes),
            Self::Spool(file, _) | Self::Anonymous(file, _) | Self::Named(file, ..) => file.write_all(bytes),
        }
    }

    /// Does all that can fail for want of space, so that several files appear together or not at all.
    pub fn complete(&mut self) -> io::Result<()> {
        match self {
            Self::Stream(stream) => stream.flush(),
            Self::Spool(file, stream) => {
                file.rewind()?;
                io::copy(file, stream)?;
                stream.flush()
            }
            Self::Anonymous(file, target) => {
                let (mut copy, name) = target.temporary_file()?.into_parts();
                file.rewind()?;
                io::copy(file, &mut copy)?;
                *self = Self::Named(copy, name, Target(target.0.clone()));
                Ok(())
            }
            Self::Named(..) => Ok(()),
        }
    }

    /// Renames a completed file to its target.
    pub fn persist(self) -> io::Result<()> {
        if let Self::Named(_locked, name, target) = self { target.replace_with(name) } else { Ok(()) }
    }
}
