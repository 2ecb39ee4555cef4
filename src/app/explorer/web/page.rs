//! The functions of `web/page.js`, which deals with the document, and a few of the browser's own.

use wasm_bindgen::prelude::{JsValue, wasm_bindgen};

#[wasm_bindgen(raw_module = "./page.js")]
extern "C" {
    /// `working`, `finished` or `failed`, with the message of a failure.
    #[wasm_bindgen(js_name = showState)]
    pub(super) fn show_state(state: &str, message: &str);
    #[wasm_bindgen(js_name = pageAddress)]
    pub(crate) fn page_address() -> String;
    #[wasm_bindgen(js_name = setFragment)]
    pub(super) fn set_fragment(fragment: &str, is_new_entry: bool);
    pub(crate) fn download(name: &str, bytes: &[u8]);
    #[wasm_bindgen(js_name = chooseFile)]
    pub(super) fn choose_file();
    #[wasm_bindgen(js_name = copyText)]
    pub(super) fn copy_text(text: &str);
    #[wasm_bindgen(js_name = requestPaste)]
    pub(super) fn request_paste();
    /// Asks for a field's new text in a dialog, which brings up a phone's keyboard.
    #[wasm_bindgen(js_name = askForText)]
    pub(super) fn ask_for_text(current: &str);
    #[wasm_bindgen(js_name = hasTouchOnly)]
    pub(super) fn has_touch_only() -> bool;
    #[wasm_bindgen(js_name = storedKeys)]
    pub(super) fn stored_keys() -> Vec<String>;
}

#[wasm_bindgen]
extern "C" {
    #[wasm_bindgen(js_namespace = history, js_name = go)]
    pub(super) fn step_history(by: i32);
    #[wasm_bindgen(js_namespace = localStorage, js_name = getItem, catch)]
    pub(super) fn stored(key: &str) -> Result<Option<String>, JsValue>;
    #[wasm_bindgen(js_namespace = localStorage, js_name = setItem, catch)]
    pub(super) fn store(key: &str, value: &str) -> Result<(), JsValue>;
    #[wasm_bindgen(js_namespace = localStorage, js_name = removeItem, catch)]
    pub(super) fn remove_stored(key: &str) -> Result<(), JsValue>;
}
