//! What the page sends that winit knows nothing of. It waits here for the next frame.

use crate::app::explorer::Waker;
use std::cell::{OnceCell, RefCell};
use wasm_bindgen::prelude::wasm_bindgen;

pub(super) enum PageEvent {
    /// The address has been changed from outside, as by the Back button.
    Address(String),
    File {
        name: String,
        bytes: Vec<u8>,
    },
    Paste(String),
    /// The new text of the field that has the focus, unless the user has cancelled.
    FieldText(Option<String>),
    /// A touchpad's pinch, by this factor.
    Pinch(f32),
    Error(String),
}

thread_local! {
    static QUEUE: RefCell<Vec<PageEvent>> = const { RefCell::new(Vec::new()) };
    static WAKE: OnceCell<Waker> = const { OnceCell::new() };
}

pub(super) fn wake_with(wake: Waker) {
    WAKE.with(|own| _ = own.set(wake));
}

pub(super) fn take() -> Vec<PageEvent> {
    QUEUE.take()
}

fn send(event: PageEvent) {
    QUEUE.with_borrow_mut(|queue| queue.push(event));
    WAKE.with(|wake| wake.get().map(|wake| wake()));
}

#[wasm_bindgen(js_name = openAddress)]
pub fn open_address(address: String) {
    send(PageEvent::Address(address));
}

#[wasm_bindgen(js_name = openFile)]
pub fn open_file(name: String, bytes: Vec<u8>) {
    send(PageEvent::File { name, bytes });
}

#[wasm_bindgen]
pub fn paste(text: String) {
    send(PageEvent::Paste(text));
}

#[wasm_bindgen(js_name = setFieldText)]
pub fn set_field_text(text: Option<String>) {
    send(PageEvent::FieldText(text));
}

#[wasm_bindgen]
pub fn pinch(factor: f32) {
    send(PageEvent::Pinch(factor));
}

#[wasm_bindgen(js_name = showError)]
pub fn show_error(message: String) {
    send(PageEvent::Error(message));
}
