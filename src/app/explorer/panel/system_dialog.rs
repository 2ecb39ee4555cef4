//! The platform's own dialogs for opening and saving. Each runs beside the window, which goes on drawing.

use super::browser::{self, Browser, Purpose};
use super::{Dialog, Interface};
use crate::Error;
use crate::app::explorer::Waker;
use crate::app::explorer::state::Explorer;
use std::path::PathBuf;
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};
use winit::window::Window;

/// A dialog that could not be shown answers as a cancelled one does, but sooner than anyone could.
const MIN_ANSWER_TIME: Duration = Duration::from_millis(400);

enum Answer {
    Chosen(PathBuf),
    Cancelled,
    NotShown,
}

pub(super) struct SystemDialogs {
    window: Arc<Window>,
    wake: Waker,
    open: Option<(Purpose, mpsc::Receiver<Answer>)>,
}

/// Elsewhere than on Windows and macOS, a dialog comes from a desktop portal on the session bus, or from zenity.
fn desktop_may_have_dialogs() -> bool {
    let variable = std::env::var_os;
    let has_bus = variable("DBUS_SESSION_BUS_ADDRESS").is_some()
        || variable("XDG_RUNTIME_DIR").is_some_and(|folder| PathBuf::from(folder).join("bus").exists());
    let folders = variable("PATH").unwrap_or_default();
    cfg!(any(windows, target_os = "macos"))
        || has_bus
        || std::env::split_paths(&folders).any(|folder| folder.join("zenity").is_file())
}

impl SystemDialogs {
    fn show(&mut self, purpose: Purpose) {
        let mut dialog = rfd::AsyncFileDialog::new().set_title(purpose.title()).set_parent(&*self.window);
        if let Ok(folder) = std::env::current_dir() {
            dialog = dialog.set_directory(folder);
        }
        // macOS wants a dialog begun on the main thread; it may be waited for on any.
        let chosen: std::pin::Pin<Box<dyn Future<Output = Option<rfd::FileHandle>> + Send>> = match purpose {
            Purpose::Open => Box::pin(dialog.pick_file()),
            Purpose::Save => Box::pin(dialog.set_file_name("scene.toml").save_file()),
        };
        let ((sender, answers), wake, began) = (mpsc::channel(), self.wake.clone(), Instant::now());
        std::thread::spawn(move || {
            _ = sender.send(match pollster::block_on(chosen) {
                Some(file) => Answer::Chosen(file.path().to_owned()),
                None if began.elapsed() < MIN_ANSWER_TIME => Answer::NotShown,
                None => Answer::Cancelled,
            });
            wake();
        });
        self.open = Some((purpose, answers));
    }
}

impl Interface {
    pub fn with_system_dialogs(window: Arc<Window>, wake: Waker) -> Self {
        let system_dialogs = desktop_may_have_dialogs().then_some(SystemDialogs { window, wake, open: None });
        Self { system_dialogs, ..Self::default() }
    }

    pub(super) fn choose_file(&mut self, purpose: Purpose) {
        match &mut self.system_dialogs {
            Some(dialogs) if dialogs.open.is_none() => dialogs.show(purpose),
            Some(_) => {}
            None => self.dialog = Some(Dialog::Files(Browser::new(purpose))),
        }
    }

    pub(super) fn take_chosen_file(&mut self, explorer: &mut Explorer) {
        let Some(dialogs) = &mut self.system_dialogs else { return };
        let Some((purpose, Ok(answer))) =
            dialogs.open.as_ref().map(|(purpose, answers)| (*purpose, answers.try_recv()))
        else {
            return;
        };
        dialogs.open = None;
        match (answer, purpose) {
            (Answer::Cancelled, _) => {}
            (Answer::NotShown, _) => {
                self.system_dialogs = None;
                self.choose_file(purpose);
            }
            (Answer::Chosen(path), Purpose::Open) => explorer.open(explorer.read(&path)),
            (Answer::Chosen(chosen), Purpose::Save) => {
                let path = browser::scene_path(chosen.clone());
                // The dialog has asked about replacing the name that was typed, and not about this one.
                let saved = if path != chosen && path.exists() {
                    Err(Error::file(&path, "it exists; choose it by its full name to replace it"))
                } else {
                    browser::save(explorer, &path)
                };
                if let Err(error) = saved {
                    explorer.tell(Err(error));
                }
            }
        }
    }
}
