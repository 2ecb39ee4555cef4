//! The queue of pictures being rendered to files in the background.

use super::pace::Pace;
use super::{Waker, contained, file_names, lock, lower_thread_priority};
use crate::backend::gpu::SharedContext;
use crate::job::{Engine, Sharing};
use crate::platform::{self, Spawned};
use crate::{Error, Monitor, Options, Renderer, Result, Scene, Stage};
use glam::UVec2;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, mpsc};
use std::time::Duration;
use web_time::Instant;

/// While the explorer is busy, an export works only for the first part of each period.
const THROTTLE_PERIOD_MS: u128 = 400;
const THROTTLE_WORK_MS: u128 = 40;

pub(super) struct Export {
    pub scene: Scene,
    folder: PathBuf,
    queued: Instant,
    /// Whether the explorer needs the processors.
    throttled: Arc<AtomicBool>,
    cancelled: AtomicBool,
    progress: Mutex<(&'static str, f64)>,
}

impl Export {
    pub fn cancel(&self) {
        self.cancelled.store(true, Relaxed);
    }

    pub fn state(&self) -> (&'static str, f64) {
        *lock(&self.progress)
    }

    /// Sleeps while the explorer needs the processors. Every thread of a render calls this often. A page
    /// cannot sleep here, so there the two take turns.
    fn hold_back(&self) {
        while !cfg!(web)
            && self.throttled.load(Relaxed)
            && self.queued.elapsed().as_millis() % THROTTLE_PERIOD_MS > THROTTLE_WORK_MS
        {
            std::thread::sleep(Duration::from_millis(10));
        }
    }

    async fn run(self: &Arc<Self>, options: &Options, sharing: Sharing) -> Result<Saved> {
        if self.cancelled() {
            return Err(Error::Cancelled);
        }
        let this = self.clone();
        let engine = Engine::sharing(options, sharing, Some(Arc::new(move || this.hold_back())))?;
        let mut renderer = Renderer::with_engine(engine, options.clone());
        self.save(&mut renderer).await
    }

    #[cfg(web)]
    async fn save(&self, renderer: &mut Renderer) -> Result<Saved> {
        let (png, prepared) = renderer.render_png(&self.scene, self).await?;
        let name = format!("{}.png", file_names::stem_for(prepared.scene()));
        super::web::download(&name, &png);
        Ok(Saved { path: name.into(), warnings: prepared.warnings })
    }

    #[cfg(not(web))]
    async fn save(&self, renderer: &mut Renderer) -> Result<Saved> {
        // Its name holds the iteration limit, which is not known yet. That also leaves nothing to resume by.
        let unnamed = self.folder.join(format!(".mandelscope-{}.png", std::process::id()));
        let output = crate::Output { resumable: Some(false), ..crate::Output::from(&unnamed) };
        let saved = renderer.render_to(&self.scene, output, self).map_err(|error| match error {
            Error::Unfinished { cause, .. } => *cause,
            error => error,
        })?;
        let named = file_names::write_new(&self.folder, &file_names::stem_for(&saved.scene), "png", |path| {
            std::fs::rename(&unnamed, path).map_err(|error| Error::file(path, error))
        });
        let path =
            named.map_err(|error| Error::file(&unnamed, format!("holds the picture, but not its name: {error}")))?;
        Ok(Saved { path, warnings: saved.warnings })
    }
}

impl Monitor for Export {
    fn progress(&self, stage: Stage, done: f64) {
        *lock(&self.progress) = (stage.label(), done);
    }

    fn cancelled(&self) -> bool {
        self.hold_back();
        self.cancelled.load(Relaxed)
    }
}

pub(super) struct Saved {
    pub path: PathBuf,
    pub warnings: Vec<String>,
}

pub(super) struct Exports {
    /// Without one, a picture has the size of the window.
    pub size: Option<UVec2>,
    pub folder: String,
    pub full_speed: bool,
    pub quit_when_done: bool,
    /// The one being rendered comes first.
    pub pending: Vec<Arc<Export>>,
    throttled: Arc<AtomicBool>,
    results: mpsc::Receiver<Result<Saved>>,
    task: Option<(async_channel::Sender<Arc<Export>>, Spawned<()>)>,
}

impl Exports {
    pub fn start(options: Options, context: &SharedContext, wake: Waker) -> Self {
        let sharing = Pace::sharing(context);
        let ((jobs, queue), (answer, results)) = (async_channel::unbounded::<Arc<Export>>(), mpsc::channel());
        let task = platform::spawn(async move || {
            lower_thread_priority();
            while let Ok(job) = queue.recv().await {
                _ = answer.send(contained(job.run(&options, sharing.clone())).await);
                wake();
            }
        });
        Self {
            // A page may be on a phone, and its picture is made in memory.
            size: (!cfg!(web)).then_some(UVec2::new(3840, 2160)),
            folder: std::env::current_dir().map_or(".".into(), |folder| folder.display().to_string()),
            full_speed: false,
            quit_when_done: false,
            pending: Vec::new(),
            throttled: Arc::default(),
            results,
            task: Some((jobs, task)),
        }
    }

    pub fn queue(&mut self, scene: &Scene) -> Result<()> {
        let (mut scene, folder) = (scene.clone(), PathBuf::from(&self.folder));
        scene.size = self.size.unwrap_or(scene.size);
        if !cfg!(web) {
            crate::io::check_writable(&folder.join(file_names::stem_for(&scene)))?;
        }
        let job = Arc::new(Export {
            scene,
            folder,
            queued: Instant::now(),
            throttled: self.throttled.clone(),
            cancelled: AtomicBool::new(false),
            progress: Mutex::new(("waiting", 0.0)),
        });
        self.task.iter().for_each(|(jobs, _)| _ = jobs.try_send(job.clone()));
        self.pending.push(job);
        Ok(())
    }

    pub fn give_way(&self, explorer_is_busy: bool) {
        self.throttled.store(explorer_is_busy && !self.full_speed, Relaxed);
    }

    /// Waits for every export at full speed, for when the window has gone without a question being asked.
    pub fn finish_all(&mut self) -> Vec<Result<Saved>> {
        self.give_way(false);
        let results = Vec::from_iter(self.results.iter().take(self.pending.len()));
        self.pending.clear();
        results
    }

    /// How the next job ended, if it has.
    pub fn finished(&mut self) -> Option<Result<Saved>> {
        let result = self.results.try_recv().ok()?;
        self.pending.remove(0);
        Some(result)
    }
}

/// Waits for the task, so that no half-written file is left.
impl Drop for Exports {
    fn drop(&mut self) {
        self.pending.iter().for_each(|job| job.cancel());
        self.give_way(false);
        if let Some((jobs, task)) = self.task.take() {
            drop(jobs);
            task.join();
        }
    }
}
