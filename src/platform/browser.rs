//! Tasks on a page's event loop.

use super::is_web_worker;
use std::cell::RefCell;
use std::rc::Rc;
use std::time::Duration;
use wasm_bindgen::prelude::wasm_bindgen;

#[wasm_bindgen(raw_module = "./tasks.js")]
extern "C" {
    #[wasm_bindgen(js_name = sleep)]
    async fn sleep_milliseconds(milliseconds: f64);
    #[wasm_bindgen(js_name = waitForNews)]
    async fn wait_milliseconds_for_news(milliseconds: f64);
    /// Ends every [`wait_for_news`].
    #[wasm_bindgen(js_name = announceNews)]
    pub(crate) fn announce_news();
}

/// A task in the background. It goes on when this is dropped.
pub(crate) struct Spawned<T>(Rc<RefCell<Option<T>>>);

impl<T> Spawned<T> {
    pub fn is_finished(&self) -> bool {
        self.0.borrow().is_some()
    }

    /// Its result, if it has finished. A page cannot wait for that.
    pub fn join(self) -> Option<T> {
        self.0.take()
    }
}

pub(crate) fn spawn<T: 'static>(task: impl AsyncFnOnce() -> T + 'static) -> Spawned<T> {
    let result = Rc::new(RefCell::new(None));
    let slot = result.clone();
    wasm_bindgen_futures::spawn_local(async move { _ = slot.replace(Some(task().await)) });
    Spawned(result)
}

pub(crate) async fn sleep(duration: Duration) {
    sleep_milliseconds(duration.as_secs_f64() * 1e3).await;
}

/// Sleeps until the GPU or a Web Worker has finished something, or for `timeout`.
pub(crate) async fn wait_for_news(timeout: Duration) {
    // A Web Worker does all its work at once, so it has nothing to wait for.
    if !is_web_worker() {
        wait_milliseconds_for_news(timeout.as_secs_f64() * 1e3).await;
    }
}
