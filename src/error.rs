//! The library's one error type.

use std::path::{Path, PathBuf};

/// A result whose error is [`Error`].
pub type Result<T> = std::result::Result<T, Error>;

/// Why something could not be done. Each message gives the cause and, where there is one, the remedy.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[cfg_attr(web, derive(serde::Serialize, serde::Deserialize))]
pub enum Error {
    /// A scene key or option was unknown, or its value unusable.
    #[error("{key}: {reason}")]
    #[non_exhaustive]
    Invalid {
        /// The key, spelt as the flag without its dashes, or in capitals for an argument with no flag.
        key: String,
        /// What is wrong, and what is accepted.
        reason: String,
    },
    /// A file could not be read, understood or written.
    #[error("{}: {reason}", path.display())]
    #[non_exhaustive]
    File {
        /// The file.
        path: PathBuf,
        /// What went wrong.
        reason: String,
    },
    /// The scene is valid but needs more than this program or device can hold.
    #[error("{0}")]
    TooLarge(String),
    /// A search found nothing, or something other than what was asked for.
    #[error("{0}")]
    NotFound(String),
    /// A user's WGSL colouring has a mistake, or has exceeded its budget. The message starts with the
    /// place, as in `mine.wgsl:17:5`.
    #[error("{0}")]
    Colouring(String),
    /// No adapter was found, or the one in use failed.
    #[error("{0}")]
    Gpu(String),
    /// The window, or the terminal, could not be opened or kept open.
    #[error("{0}")]
    Window(String),
    /// The [`Monitor`](crate::Monitor) asked to stop.
    #[error("cancelled")]
    Cancelled,
    /// [`Renderer::render_to`](crate::Renderer::render_to) was cancelled, or failed after it had begun to draw.
    #[error("{cause}; {}", resume_advice(*rows, kept.as_deref()))]
    #[non_exhaustive]
    Unfinished {
        /// What stopped it.
        cause: Box<Error>,
        /// How many rows the same render will not draw again.
        rows: u32,
        /// The file that holds them, if there are any.
        kept: Option<PathBuf>,
    },
}

fn resume_advice(rows: u32, kept: Option<&Path>) -> String {
    match kept {
        Some(path) => {
            format!("{rows} rows are kept in {}, and the same command will resume from there", path.display())
        }
        None => "nothing was kept, so it cannot resume".to_owned(),
    }
}

impl Error {
    pub(crate) fn invalid(key: &str, reason: impl Into<String>) -> Self {
        Self::Invalid { key: key.to_owned(), reason: reason.into() }
    }

    pub(crate) fn file(path: &Path, reason: impl ToString) -> Self {
        Self::File { path: path.to_owned(), reason: reason.to_string() }
    }
}

/// Quotes a user's text for a message. Coordinates run to thousands of digits, so it is cut short.
pub(crate) fn quoted(text: &str) -> String {
    match text.char_indices().nth(40) {
        Some((end, _)) => format!("'{}…'", &text[..end]),
        None => format!("'{text}'"),
    }
}

/// Says that `name` is no known `kind`, suggests the nearest one, and ends with `remedy`.
pub(crate) fn unknown<'a>(kind: &str, name: &str, known: impl IntoIterator<Item = &'a str>, remedy: &str) -> String {
    let typed: String = name.to_lowercase().chars().take(40).collect();
    let suggestion = known
        .into_iter()
        .map(|candidate| (strsim::jaro_winkler(&typed, candidate), candidate))
        .filter(|(similarity, _)| *similarity > 0.8)
        .max_by(|a, b| a.0.total_cmp(&b.0))
        .map_or(String::new(), |(_, nearest)| format!(" (did you mean '{nearest}'?)"));
    format!("unknown {kind} {}{suggestion}; {remedy}", quoted(name))
}
