//! Reads a user's colouring again whenever its file is saved.
//!
//! It polls the one file by its name. Unlike a watch on it, that survives editors which save by renaming
//! another, and works on network drives.

use super::{Waker, lock};
use crate::io::read_colouring;
use crate::shading::Custom;
use crate::{Error, Result, Scene};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, Weak};
use std::time::{Duration, SystemTime};

const POLL_INTERVAL: Duration = Duration::from_millis(100);

/// A file's length and the time of its last change. `None` while it is missing.
type Stamp = Option<(u64, SystemTime)>;

#[derive(Default)]
struct Shared {
    path: Option<PathBuf>,
    /// What that file held when it was last saved.
    news: Option<Result<Custom>>,
}

pub(super) struct Reloader {
    shared: Arc<Mutex<Shared>>,
    /// The thread is only started once there is a file to watch.
    wake: Option<Waker>,
    /// Why the file's latest version is not the one in the scene.
    pub mistake: Option<Error>,
}

fn stamp_of(path: &Path) -> Stamp {
    let metadata = path.metadata().ok()?;
    Some((metadata.len(), metadata.modified().ok()?))
}

fn watch(shared: &Weak<Mutex<Shared>>, wake: &Waker) {
    let (mut last_seen, mut last_read) = (None, None);
    while let Some(shared) = shared.upgrade() {
        let path = lock(&shared).path.clone();
        let seen = path.map(|path| (stamp_of(&path), path));
        // A file that has just changed may still be half written.
        if let Some((_, path)) = seen.as_ref().filter(|_| seen == last_seen && seen != last_read) {
            let news = read_colouring(path);
            let mut shared = lock(&shared);
            if shared.path.as_ref() == Some(path) {
                shared.news = Some(news);
                wake();
            }
        }
        if seen == last_seen {
            last_read.clone_from(&seen);
        }
        last_seen = seen;
        std::thread::sleep(POLL_INTERVAL);
    }
}

impl Reloader {
    pub fn new(wake: Waker) -> Self {
        Self { shared: Arc::default(), wake: Some(wake), mistake: None }
    }

    /// Watches the file of the scene's colouring, and puts each good version of it into the scene.
    /// Returns whether there was a new one.
    pub fn follow(&mut self, scene: &mut Scene) -> bool {
        let current = scene.style.colouring.custom();
        let path = current.and_then(|custom| custom.path.as_ref());
        let mut shared = lock(&self.shared);
        if shared.path.as_ref() != path {
            *shared = Shared { path: path.cloned(), news: None };
            self.mistake = None;
        }
        if let Some(wake) = self.wake.take_if(|_| path.is_some()) {
            let shared = Arc::downgrade(&self.shared);
            std::thread::spawn(move || watch(&shared, &wake));
        }
        match shared.news.take() {
            Some(Ok(custom)) => {
                self.mistake = None;
                let is_new = current.is_none_or(|current| **current != custom);
                if is_new {
                    scene.set_custom(custom);
                }
                return is_new;
            }
            Some(Err(mistake)) => self.mistake = Some(mistake),
            None => {}
        }
        false
    }
}
