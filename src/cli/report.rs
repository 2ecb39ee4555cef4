//! Results on standard output; progress and messages on standard error.

use crate::{Error, Monitor, Result, Stage};
use indicatif::{ProgressBar, ProgressStyle};
use std::fmt::Display;
use std::io::{ErrorKind, Write};
use std::path::Path;
use std::sync::Mutex;

const BAR_STEPS: f64 = 1000.0;

/// Prints a result. A reader that has gone, as `head` does, is no failure.
pub(super) fn print(line: impl Display) -> Result<()> {
    match writeln!(std::io::stdout(), "{line}") {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => Err(Error::file(Path::new("standard output"), error)),
        _ => Ok(()),
    }
}

pub(super) fn say(message: impl Display) {
    // There is nowhere left to report a failure to report.
    _ = writeln!(std::io::stderr(), "{message}");
}

pub(super) fn warn_of(warnings: &[String]) {
    warnings.iter().for_each(|warning| say(format_args!("warning: {warning}")));
}

/// The most memory that the process has held, where Linux's /proc tells.
pub(super) fn peak_mebibytes() -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    Some(status.split_once("VmHWM:")?.1.split_whitespace().next()?.parse::<u64>().ok()? >> 10)
}

/// A progress bar, shown only on a terminal and gone once dropped.
pub(super) struct Bar {
    bar: ProgressBar,
    stage: Mutex<Option<Stage>>,
}

impl Bar {
    pub fn new() -> Self {
        let style = ProgressStyle::with_template("{msg:>15} {wide_bar} {percent:>3}% {eta:>4} left")
            .expect("the template is valid");
        Self { bar: ProgressBar::new(BAR_STEPS as u64).with_style(style), stage: Mutex::new(None) }
    }
}

impl Monitor for Bar {
    fn progress(&self, stage: Stage, done: f64) {
        // Whichever thread is reporting already speaks for the others.
        let Ok(mut shown) = self.stage.try_lock() else { return };
        if shown.replace(stage) != Some(stage) {
            self.bar.reset();
            self.bar.set_message(stage.label());
        }
        self.bar.set_position((done * BAR_STEPS) as u64);
    }

    fn cancelled(&self) -> bool {
        crate::interrupt::requested()
    }
}

impl Drop for Bar {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}
