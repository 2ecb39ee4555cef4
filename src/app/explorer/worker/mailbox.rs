//! What the window leaves for the worker, and how the worker learns that its work is no longer wanted.

use super::{GRACE, Request};
use crate::app::explorer::lock;
use crate::scene::View;
use crate::{Monitor, Stage};
use async_channel::{Receiver, Sender};
use glam::DVec2;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use web_time::Instant;

/// A place whose orbit is asked about.
pub(super) struct Pointer {
    pub view: View,
    pub position: DVec2,
}

pub(super) enum Mail {
    Request(Box<Request>),
    /// Only a question about the pointer is waiting.
    Pointer,
    Closed,
}

#[derive(Default)]
struct Inbox {
    request: Option<Request>,
    serving: Option<Request>,
    pointer: Option<Pointer>,
    is_closed: bool,
}

pub(super) struct Mailbox {
    inbox: Mutex<Inbox>,
    /// Holds one message if the inbox has changed since the worker last looked.
    changes: (Sender<()>, Receiver<()>),
    /// Whether the samples being taken are not for the newest request.
    is_superseded: AtomicBool,
    /// What the worker is doing, and the share that is done.
    pub progress: Mutex<(&'static str, f64)>,
}

impl Mailbox {
    pub fn new() -> Self {
        let changes = async_channel::bounded(1);
        Self { inbox: Mutex::default(), changes, is_superseded: AtomicBool::new(false), progress: Mutex::default() }
    }

    fn notify(&self) {
        _ = self.changes.0.try_send(());
    }

    pub fn post(&self, request: Request) {
        let mut inbox = lock(&self.inbox);
        if inbox.serving.as_ref().is_some_and(|serving| request.supersedes(serving)) {
            self.is_superseded.store(true, Relaxed);
        }
        inbox.request = Some(request);
        self.notify();
    }

    pub fn ask_about(&self, pointer: Pointer) {
        lock(&self.inbox).pointer = Some(pointer);
        self.notify();
    }

    pub fn stop(&self) {
        let mut inbox = lock(&self.inbox);
        inbox.request = None;
        self.is_superseded.store(true, Relaxed);
    }

    pub fn close(&self) {
        lock(&self.inbox).is_closed = true;
        self.stop();
        self.notify();
    }

    /// Waits until there is something to do.
    pub async fn next(&self) -> Mail {
        loop {
            if let Some(mail) = self.take() {
                return mail;
            }
            _ = self.changes.1.recv().await;
        }
    }

    fn take(&self) -> Option<Mail> {
        let mut inbox = lock(&self.inbox);
        if inbox.is_closed {
            return Some(Mail::Closed);
        }
        if inbox.request.is_none() && inbox.pointer.is_none() {
            return None;
        }
        inbox.serving = inbox.request.take();
        self.is_superseded.store(false, Relaxed);
        Some(inbox.serving.clone().map_or(Mail::Pointer, |request| Mail::Request(Box::new(request))))
    }

    pub fn has_request(&self) -> bool {
        lock(&self.inbox).request.is_some()
    }

    pub fn take_pointer(&self) -> Option<Pointer> {
        lock(&self.inbox).pointer.take()
    }

    /// Watches work that only the request being served has a use for.
    pub fn watch(&self, label: &'static str) -> Watch<'_> {
        Watch { mailbox: self, label, ending: Ending::WhenSuperseded }
    }

    /// Watches work that is worth a moment more even when the scene has moved on.
    pub fn watch_with_grace(&self, label: &'static str) -> Watch<'_> {
        Watch { ending: Ending::NotBefore(Instant::now() + GRACE), ..self.watch(label) }
    }

    /// Watches work that is only done for want of any other.
    pub fn watch_until_next_request(&self) -> Watch<'_> {
        Watch { ending: Ending::AtAnyRequest, ..self.watch("") }
    }
}

enum Ending {
    WhenSuperseded,
    NotBefore(Instant),
    AtAnyRequest,
}

pub(super) struct Watch<'a> {
    mailbox: &'a Mailbox,
    label: &'static str,
    ending: Ending,
}

impl Monitor for Watch<'_> {
    fn progress(&self, stage: Stage, done: f64) {
        let label = if stage == Stage::Picture { self.label } else { stage.label() };
        *lock(&self.mailbox.progress) = (label, done);
    }

    fn cancelled(&self) -> bool {
        let is_superseded = self.mailbox.is_superseded.load(Relaxed);
        match self.ending {
            Ending::WhenSuperseded => is_superseded,
            Ending::NotBefore(time) => is_superseded && Instant::now() > time,
            Ending::AtAnyRequest => is_superseded || self.mailbox.has_request(),
        }
    }
}
