//! Going on after a GPU has failed: on a fresh device with smaller work, and then, for `auto`, on the CPU.

use super::Engine;
use crate::backend::Failure;
use crate::{Backend, Error, Result};
use std::time::Duration;
use web_time::Instant;

/// How many times in a row one piece of work is tried again on the GPU.
const RETRIES: u32 = 3;
/// A driver that has just reset its GPU needs about this long before it opens it again.
const RESET_TIME: Duration = Duration::from_secs(1);

#[derive(Default)]
pub(super) struct Recovery {
    retries: u32,
    next_try: Option<Instant>,
    /// What to tell the user if the work now succeeds.
    incident: Option<String>,
}

fn with_remedy(error: Error) -> Error {
    let remedy =
        if cfg!(web) { "the mandelscope program can draw this link on the CPU" } else { "use --backend auto or cpu" };
    match error {
        Error::Gpu(cause) => Error::Gpu(format!("{cause}; {remedy}")),
        Error::TooLarge(cause) => Error::TooLarge(format!("{cause}; {remedy}")),
        other => other,
    }
}

impl Recovery {
    pub fn is_waiting_for_reset(&self) -> bool {
        self.next_try.is_some_and(|next_try| Instant::now() < next_try)
    }

    pub fn succeeded(&mut self, engine: &mut Engine) {
        self.retries = 0;
        engine.warnings.extend(self.incident.take());
    }

    /// Makes ready for the task to start again, or fails. Returns the reason if it must leave the GPU.
    pub fn handle(&mut self, failure: Failure, engine: &mut Engine) -> Result<Option<String>> {
        let may_use_cpu = engine.requested != Backend::Gpu;
        match failure {
            Failure::Other(error) => Err(error),
            Failure::Unable(error) if may_use_cpu => Ok(Some(error.to_string())),
            Failure::Unable(error) => Err(with_remedy(error)),
            Failure::Device(fault) if self.retries < RETRIES => {
                self.retries += 1;
                self.incident.get_or_insert(format!("{fault}; it was opened again and given smaller work"));
                if !engine.reopen_gpu(&fault) && self.retries < RETRIES {
                    self.next_try = Some(Instant::now() + RESET_TIME);
                }
                Ok(None)
            }
            Failure::Device(fault) if may_use_cpu => {
                self.incident = None;
                engine.give_up_gpu(&fault);
                Ok(Some(fault))
            }
            Failure::Device(fault) => {
                Err(with_remedy(Error::Gpu(format!("{fault}, and {RETRIES} tries with smaller work did too"))))
            }
        }
    }
}
