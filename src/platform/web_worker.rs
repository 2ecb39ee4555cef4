//! Long computations in Web Workers.
//!
//! Each worker has its own instance of the page's WebAssembly module, with its own memory. Values are
//! therefore sent as bytes, but a function's address means the same on both sides.

use super::{Computation, wait_for_news};
use crate::monitor::Progress;
use crate::{Error, Monitor, Result, Stage};
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;
use wasm_bindgen::prelude::wasm_bindgen;
use web_time::Instant;

/// How often progress is passed on, and a cancellation is looked for.
const REPORT_INTERVAL: Duration = Duration::from_millis(30);

static IS_WEB_WORKER: AtomicBool = AtomicBool::new(false);

#[wasm_bindgen(raw_module = "./tasks.js")]
extern "C" {
    /// A request that a Web Worker is answering.
    type WorkerCall;
    #[wasm_bindgen(constructor)]
    fn new(request: &[u8]) -> WorkerCall;
    #[wasm_bindgen(method, getter)]
    fn progress(this: &WorkerCall) -> Option<Vec<u8>>;
    #[wasm_bindgen(method, getter)]
    fn answer(this: &WorkerCall) -> Option<Vec<u8>>;
    #[wasm_bindgen(method, getter)]
    fn failure(this: &WorkerCall) -> Option<String>;
    /// Ends the worker, unless it has answered.
    #[wasm_bindgen(method)]
    fn cancel(this: &WorkerCall);

    #[wasm_bindgen(js_name = postProgress)]
    fn post_progress(progress: &[u8]);
}

/// What a [`Computation`] can take and give.
pub(crate) trait Portable: Serialize + DeserializeOwned + Send + 'static {}

impl<T: Serialize + DeserializeOwned + Send + 'static> Portable for T {}

/// Takes the address of a [`Computation`] and its encoded input, and gives its encoded result.
type Decoder = unsafe fn(usize, &[u8]) -> Vec<u8>;

pub(crate) fn is_web_worker() -> bool {
    IS_WEB_WORKER.load(Relaxed)
}

fn not_sent(cause: impl std::fmt::Display) -> Error {
    Error::Window(format!("a background computation broke off: {cause}"))
}

/// Runs a computation while the page goes on.
pub(crate) async fn compute<I: Portable, O: Portable>(
    computation: Computation<I, O>,
    input: I,
    monitor: &dyn Monitor,
) -> Result<O> {
    if is_web_worker() {
        return computation(input, Progress::new(monitor, Stage::Picture));
    }
    let decoder: Decoder = decode_and_run::<I, O>;
    let request = postcard::to_stdvec(&(decoder as usize, computation as usize, input)).map_err(not_sent)?;
    let call = WorkerCall::new(&request);
    loop {
        if let Some(answer) = call.answer() {
            return postcard::from_bytes(&answer).map_err(not_sent)?;
        }
        if let Some(failure) = call.failure() {
            return Err(not_sent(failure));
        }
        if monitor.cancelled() {
            call.cancel();
            return Err(Error::Cancelled);
        }
        if let Some(Ok((stage, done))) = call.progress().map(|bytes| postcard::from_bytes(&bytes)) {
            monitor.progress(stage, done);
        }
        wait_for_news(REPORT_INTERVAL).await;
    }
}

/// Sends a worker's progress to the page. It holds the time of the last report.
struct PostingMonitor(Mutex<Instant>);

impl Monitor for PostingMonitor {
    fn progress(&self, stage: Stage, done: f64) {
        if let Ok(mut last) = self.0.lock()
            && last.elapsed() > REPORT_INTERVAL
            && let Ok(bytes) = postcard::to_stdvec(&(stage, done))
        {
            *last = Instant::now();
            post_progress(&bytes);
        }
    }
}

/// # Safety
/// `address` must be that of a `Computation<I, O>`.
unsafe fn decode_and_run<I: Portable, O: Portable>(address: usize, input: &[u8]) -> Vec<u8> {
    // SAFETY: the caller promises it.
    let computation = unsafe { std::mem::transmute::<usize, Computation<I, O>>(address) };
    let monitor = PostingMonitor(Mutex::new(Instant::now()));
    let input = postcard::from_bytes(input).map_err(not_sent);
    let result = input.and_then(|input| computation(input, Progress::new(&monitor, Stage::Picture)));
    // No bytes are an error on the page.
    postcard::to_stdvec(&result).unwrap_or_default()
}

/// What a Web Worker does with each request of [`compute`].
#[wasm_bindgen]
pub fn answer(request: &[u8]) -> Vec<u8> {
    IS_WEB_WORKER.store(true, Relaxed);
    let Ok(((decoder, computation), input)) = postcard::take_from_bytes::<(usize, usize)>(request) else {
        return Vec::new();
    };
    // SAFETY: only the page that started a worker can send to it. `compute` took these two addresses, of
    // functions with matching types, in an instance of the same module.
    unsafe { std::mem::transmute::<usize, Decoder>(decoder)(computation, input) }
}
