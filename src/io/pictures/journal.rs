//! The record of a poster's finished bands, by which a later run resumes it.
//!
//! It is text: a line with the format's version, one with the render's [description](super::description)
//! as a JSON string, and one for each band. A band's line holds the rows so far, a [`Checkpoint`] for
//! each file, and the CRC-32 of those numbers. Resuming verifies every checksum, so writing never has
//! to wait for the disk.

use super::description::{Likeness, likeness};
use super::draft::open_locked;
use super::file::Checkpoint;
use crate::io::output::Target;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::Path;
use tempfile::TempPath;

/// Raise the number when the lines, or the bytes that they describe, change their meaning.
const FIRST_LINE: &str = "mandelscope resume 1\n";
/// Far above the longest description, and the most bands.
const MAX_BYTES: u64 = 32 << 20;

/// The state after a band.
#[derive(Clone)]
pub(super) struct Entry {
    pub rows: u32,
    pub checkpoints: Vec<Checkpoint>,
}

impl Entry {
    fn line(&self) -> String {
        let mut numbers = self.rows.to_string();
        for Checkpoint { length, checksum, encoder_state } in &self.checkpoints {
            numbers += &format!(" {length} {checksum} {encoder_state}");
        }
        format!("{numbers} {}\n", crc32fast::hash(numbers.as_bytes()))
    }

    /// `None` if the line is cut short or damaged.
    fn parse(line: &str) -> Option<Self> {
        let numbers: Vec<u64> = line.split_whitespace().map(|word| word.parse().ok()).collect::<Option<_>>()?;
        let (rows, rest) = numbers.split_first()?;
        let (triples, _line_checksum) = rest.as_chunks::<3>();
        let checkpoints = triples.iter().map(|&[length, checksum, encoder_state]| Checkpoint {
            length,
            checksum: checksum as u32,
            encoder_state: encoder_state as u32,
        });
        let entry = Self { rows: *rows as u32, checkpoints: checkpoints.collect() };
        // Writing the line again checks its checksum, its ranges and its final newline at once.
        (entry.line() == line).then_some(entry)
    }
}

pub(super) struct Journal {
    file: File,
    pub name: TempPath,
    /// The first two lines.
    heading: String,
    /// The bands before the first line that is cut short or damaged.
    pub entries: Vec<Entry>,
}

fn heading(description: &str) -> String {
    format!("{FIRST_LINE}{}\n", serde_json::Value::from(description))
}

impl Journal {
    /// The journal of the picture at `target`, with whatever an earlier run left in it.
    pub fn open(target: &Target) -> io::Result<Self> {
        let (file, name) = open_locked(target, ".mandelscope-resume")?;
        let mut bytes = Vec::new();
        (&file).take(MAX_BYTES).read_to_end(&mut bytes)?;
        let text = String::from_utf8_lossy(&bytes);
        let mut lines = text.split_inclusive('\n');
        let heading = lines.by_ref().take(2).collect();
        Ok(Self { file, name, heading, entries: lines.map_while(Entry::parse).collect() })
    }

    /// The description of the render that began it.
    pub fn description(&self) -> Option<String> {
        serde_json::from_str(self.heading.strip_prefix(FIRST_LINE)?.strip_suffix('\n')?).ok()
    }

    /// Whether the file at `path` was last written no later than the journal.
    fn is_no_older_than(&self, path: &Path) -> bool {
        let [own, other] = [self.file.metadata(), path.metadata()].map(|found| found?.modified());
        matches!((own, other), (Ok(own), Ok(other)) if other <= own)
    }

    /// Whether the render of this `description` is the one that began it. Where the checksum cannot
    /// tell, an image that has been written since counts as changed.
    pub fn likeness(&self, description: &str) -> Likeness {
        match self.description().map(|own| likeness(&own, description)) {
            Some(Likeness::SameUnlessChanged(image)) if !self.is_no_older_than(&image) => Likeness::Different,
            found => found.unwrap_or(Likeness::Different),
        }
    }

    /// Why the render of this `description` cannot use the journal, or `None` if it can.
    pub fn mismatch(&self, description: &str) -> Option<&'static str> {
        if self.heading.is_empty() || self.likeness(description) != Likeness::Different {
            None
        } else if self.heading.starts_with(FIRST_LINE) {
            Some("was begun with another scene, other options or another version")
        } else {
            Some("has a record in a format that this version cannot read")
        }
    }

    /// Keeps the first `count` entries, and makes ready to append to them.
    pub fn start_at(&mut self, description: &str, count: usize) -> io::Result<()> {
        self.entries.truncate(count);
        if count == 0 {
            self.heading = heading(description);
            self.file.set_len(0)?;
            self.file.rewind()?;
            self.file.write_all(self.heading.as_bytes())?;
        }
        let length = self.heading.len() + self.entries.iter().map(|entry| entry.line().len()).sum::<usize>();
        self.file.set_len(length as u64)?;
        self.file.seek(SeekFrom::End(0)).map(drop)
    }

    pub fn record(&mut self, entry: Entry) -> io::Result<()> {
        self.file.write_all(entry.line().as_bytes())?;
        self.entries.push(entry);
        Ok(())
    }

    pub fn rows(&self) -> u32 {
        self.entries.last().map_or(0, |entry| entry.rows)
    }
}
