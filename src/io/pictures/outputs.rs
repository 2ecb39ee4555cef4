//! The files of one picture, which are written together and appear together.

use super::description::{Likeness, Method, describe, scene_of};
use super::draft::DraftKind;
use super::encoder::Layout;
use super::file::{Checkpoint, PictureFile};
use super::journal::{Entry, Journal};
use super::npy::Npy;
use super::{Compression, Format};
use crate::io::check_extension;
use crate::io::output::{Target, are_same, unwritable};
use crate::job::Band;
use crate::monitor::Progress;
use crate::{Error, Result, Scene};
use std::path::{Path, PathBuf};

/// A picture with more pixels than this is a poster.
const MAX_SMALL_PIXELS: u64 = 3840 * 2160;

/// Where and how a picture is written. Any path converts to one.
///
/// ```
/// let mut output = mandelscope::Output::from("wallpaper.jpg");
/// output.quality = 80;
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Output {
    /// A file, a pipe, or `-` for standard output.
    pub path: PathBuf,
    /// `None` goes by the extension in any case, and takes PNG if there is none. Another format's
    /// extension is refused.
    pub format: Option<Format>,
    /// A JPEG's, from 1 to 100. It starts at 92.
    pub quality: u8,
    /// Where to write n, smooth, distance and angle of each pixel's centre as well, for NumPy.
    pub raw: Option<PathBuf>,
    /// Whether a render that ends early leaves its finished rows beside `path`, for the same render
    /// to go on from. `None` does so for posters: pictures of more pixels than 3840×2160. A pipe cannot resume.
    pub resumable: Option<bool>,
    pub(crate) png_compression: Compression,
}

impl<P: AsRef<Path>> From<P> for Output {
    fn from(path: P) -> Self {
        Self {
            path: path.as_ref().to_owned(),
            format: None,
            quality: Self::DEFAULT_QUALITY,
            raw: None,
            resumable: None,
            png_compression: Compression::Fast,
        }
    }
}

impl Output {
    pub(crate) const DEFAULT_QUALITY: u8 = 92;

    /// The paths of the raw data, if that is wanted, and of the picture.
    pub(crate) fn paths(&self) -> impl Iterator<Item = &PathBuf> {
        self.raw.iter().chain([&self.path])
    }

    /// Checks that the fields agree, and returns the format.
    pub(crate) fn check(&self) -> Result<Format> {
        if !(1..=100).contains(&self.quality) {
            return Err(Error::invalid("quality", "give a number from 1 to 100"));
        }
        if self.raw.as_ref().is_some_and(|raw| are_same(raw, &self.path)) {
            return Err(Error::invalid("raw", "two outputs have the same path; give each its own"));
        }
        if let Some(raw) = &self.raw {
            check_extension(raw, &["npy"]).map_err(|reason| Error::invalid("raw", reason))?;
        }
        let Some(format) = self.format else { return Format::of(&self.path) };
        check_extension(&self.path, &format.extensions()).map_err(|reason| Error::invalid("format", reason))?;
        Ok(format)
    }

    /// How the files of a render of `scene` are kept until they are finished.
    pub(super) fn draft_kind(&self, scene: &Scene) -> Result<DraftKind> {
        let is_poster = scene.size.as_u64vec2().element_product() > MAX_SMALL_PIXELS;
        let has_stream = self.paths().any(|path| matches!(Target::of(path), Ok(None)));
        if has_stream && self.resumable == Some(true) {
            Err(Error::invalid("resume", "only files can resume, not pipes"))
        } else if !has_stream && self.resumable.unwrap_or(is_poster) {
            Ok(DraftKind::Resumable)
        } else if is_poster {
            Ok(DraftKind::Temporary)
        } else {
            Ok(DraftKind::Anonymous)
        }
    }
}

/// The open files of a picture, and its journal if it can resume.
pub(super) struct Outputs {
    /// The picture, and then the raw data if that is wanted.
    files: Vec<PictureFile>,
    journal: Option<Journal>,
    layout: Layout,
    format: Format,
    quality: u8,
    /// How many rows the files hold.
    rows: u32,
}

impl Outputs {
    pub fn open(output: &Output, scene: &Scene, layout: Layout, kind: DraftKind) -> Result<Self> {
        let format = output.check()?;
        let mut files = vec![PictureFile::open(&output.path, format.encoder(output, scene), layout, kind)?];
        if let Some(path) = &output.raw {
            files.push(PictureFile::open(path, Box::new(Npy), layout, kind)?);
        }
        let failed = |error| unwritable(&output.path, error);
        let journal = match Target::of(&output.path).map_err(failed)? {
            Some(target) if kind == DraftKind::Resumable => Some(Journal::open(&target).map_err(failed)?),
            _ => None,
        };
        Ok(Self { files, journal, layout, format, quality: output.quality, rows: 0 })
    }

    /// How many finished rows a later run could resume from.
    pub fn rows_kept(&self) -> u32 {
        self.journal.as_ref().map_or(0, Journal::rows)
    }

    /// How many of the journal's entries, from the first on, match the bytes in the files.
    fn intact_entries(&self, progress: Progress<'_>) -> Result<usize> {
        let Some(journal) = &self.journal else { return Ok(0) };
        let start_of_files = vec![Checkpoint::default(); self.files.len()];
        let mut previous = &start_of_files;
        for (index, entry) in journal.entries.iter().enumerate() {
            if entry.checkpoints.len() != self.files.len() || entry.rows > self.layout.size.y {
                return Ok(index);
            }
            for ((file, from), to) in self.files.iter().zip(previous).zip(&entry.checkpoints) {
                if !file.is_intact(*from, *to, progress)? {
                    return Ok(index);
                }
            }
            previous = &entry.checkpoints;
        }
        Ok(journal.entries.len())
    }

    fn prepare_headers(&mut self, scene: &Scene) -> Result<()> {
        self.files.iter_mut().try_for_each(|file| file.prepare_header(scene))
    }

    /// The same, whichever header the rows follow: one of format 1 does not say what `auto` found.
    fn find_intact_entries(&mut self, scene: &Scene, progress: Progress<'_>) -> Result<usize> {
        for in_header in [scene, &scene.clone().with_found_as_given()] {
            self.prepare_headers(in_header)?;
            let intact = self.intact_entries(progress)?;
            if intact > 0 {
                return Ok(intact);
            }
        }
        self.prepare_headers(scene).map(|()| 0)
    }

    /// Whether there are finished rows from a render other than this one.
    pub fn holds_another(&self, scene: &Scene, method: Method) -> bool {
        let description = || describe(scene, self.layout, self.format, self.quality, method);
        self.journal.as_ref().is_some_and(|journal| journal.rows() > 0 && journal.mismatch(&description()).is_some())
    }

    /// The scene of the render that began these files, with its values for `auto`.
    pub fn begun_scene(&self) -> Option<Scene> {
        scene_of(&self.journal.as_ref()?.description()?)
    }

    /// Writes the headers and keeps what an earlier run of the same render finished, so that the next
    /// band starts at [`rows_kept`](Self::rows_kept). `scene` has the values that were chosen for `auto`.
    /// Returns a warning if earlier work is lost, or may not match.
    pub fn start(&mut self, scene: &Scene, method: Method, progress: Progress<'_>) -> Result<Option<String>> {
        self.prepare_headers(scene)?;
        let mut checkpoints = vec![Checkpoint::default(); self.files.len()];
        let mut warning = None;
        if let Some(journal) = &self.journal {
            let description = describe(scene, self.layout, self.format, self.quality, method);
            let mismatch = journal.mismatch(&description);
            let likeness = journal.likeness(&description);
            let entries = journal.entries.len();
            let intact = if mismatch.is_none() && entries > 0 { self.find_intact_entries(scene, progress)? } else { 0 };
            if let Some(mismatch) = mismatch {
                warning = Some(format!("the unfinished picture of this name {mismatch}; starting afresh"));
            } else if intact < entries {
                warning = Some("some finished rows are missing or damaged, and are drawn again".to_owned());
            } else if let Likeness::SameUnlessChanged(image) = likeness {
                warning = Some(format!(
                    "release 0.1.0 began this picture; going by its date alone, {} is the texture that it used",
                    image.display()
                ));
            }
            if let Some(last) = self.journal.as_ref().and_then(|journal| journal.entries[..intact].last()) {
                self.rows = last.rows;
                checkpoints.clone_from(&last.checkpoints);
            }
            self.update_journal(|journal| journal.start_at(&description, intact))?;
        }
        for (file, checkpoint) in self.files.iter_mut().zip(checkpoints) {
            file.start_at(checkpoint)?;
        }
        Ok(warning)
    }

    /// Changes the journal, if there is one. While it has entries, it and the drafts stay on disk when dropped.
    fn update_journal(&mut self, change: impl FnOnce(&mut Journal) -> std::io::Result<()>) -> Result<()> {
        let Some(journal) = &mut self.journal else { return Ok(()) };
        let outcome = change(journal).map_err(|error| unwritable(&journal.name, error));
        let has_entries = !journal.entries.is_empty();
        journal.name.disable_cleanup(has_entries);
        for name in self.files.iter_mut().filter_map(|file| file.draft.name()) {
            name.disable_cleanup(has_entries);
        }
        outcome
    }

    /// Appends the next band to every file.
    pub fn add(&mut self, band: &Band) -> Result<()> {
        self.files.iter_mut().try_for_each(|file| file.add(band, self.rows))?;
        self.rows += (band.bytes.len() / self.layout.row_bytes()) as u32;
        let entry = Entry { rows: self.rows, checkpoints: self.files.iter().map(|file| file.checkpoint).collect() };
        self.update_journal(|journal| journal.record(entry))
    }

    /// Completes every file, and only then moves them into place, the picture last.
    pub fn finish(&mut self) -> Result<()> {
        assert_eq!(self.rows, self.layout.size.y, "a picture is finished by its last row");
        // Once the journal is removed, rows lost in a power cut could not be redrawn, so they must be on disk first.
        let must_sync = self.journal.is_some();
        self.files.iter_mut().try_for_each(|file| file.complete(must_sync))?;
        self.files.drain(..).rev().try_for_each(PictureFile::persist)?;
        if let Some(journal) = &mut self.journal {
            journal.name.disable_cleanup(false);
        }
        Ok(())
    }

    /// The error for a render that `cause` stopped, which also says what has been kept.
    pub fn unfinished(&mut self, cause: Error) -> Error {
        let rows = self.rows_kept();
        let name = self.files.first_mut().and_then(|file| file.draft.name());
        let kept = name.filter(|_| rows > 0).map(|name| name.to_path_buf());
        Error::Unfinished { cause: cause.into(), rows, kept }
    }
}
