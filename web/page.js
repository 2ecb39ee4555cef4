// @ts-check
// What the explorer asks of the document, for src/app/explorer/web/page.rs.

import { openFile, paste, setFieldText, showError } from "./mandelscope.js";

/** A larger file would not fit into the module's memory beside its copy. */
const MAX_FILE_MEBIBYTES = 512;
/** How long a download's bytes are kept for the browser to save. */
const DOWNLOAD_MILLISECONDS = 60_000;

/** @param {"working" | "finished" | "failed"} state @param {string} message It may quote a link, so it stays text. */
export function showState(state, message) {
  const paragraph = /** @type {HTMLElement} */ (document.getElementById("message"));
  if (paragraph.textContent !== message) paragraph.textContent = message;
  if (document.body.dataset.state !== state) document.body.dataset.state = state;
}

/** @returns {string} */
export function pageAddress() {
  return location.href.split("#")[0];
}

/** @param {string} fragment @param {boolean} isNewEntry */
export function setFragment(fragment, isNewEntry) {
  try {
    history[isNewEntry ? "pushState" : "replaceState"](null, "", `#${fragment}`);
  } catch (error) {
    queueMicrotask(() => showError(`the address no longer holds this view: ${error}`));
  }
}

/** @param {string} name @param {Uint8Array<ArrayBuffer>} bytes */
export function download(name, bytes) {
  const href = URL.createObjectURL(new Blob([bytes]));
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), DOWNLOAD_MILLISECONDS);
}

/** @param {File} file @returns {Promise<void>} */
export async function readFile(file) {
  if (file.size > MAX_FILE_MEBIBYTES * 2 ** 20) {
    return showError(`${file.name}: larger than the limit of ${MAX_FILE_MEBIBYTES} MiB`);
  }
  await file.arrayBuffer().then(
    (bytes) => openFile(file.name, new Uint8Array(bytes)),
    (error) => showError(`${file.name}: ${error}`),
  );
}

export function chooseFile() {
  const input = Object.assign(document.createElement("input"), { type: "file" });
  input.onchange = () => input.files?.length && readFile(input.files[0]);
  input.click();
}

/** @param {string} text */
export function copyText(text) {
  // Safari allows it only while it is handling a tap, which has ended by the time of the frame.
  navigator.clipboard.writeText(text).catch(() => prompt("Copy this:", text));
}

export function requestPaste() {
  navigator.clipboard.readText().then(paste, () => showError("the browser keeps its clipboard closed; press Ctrl+V"));
}

/** @param {string} current */
export function askForText(current) {
  // The frame must end first.
  setTimeout(() => setFieldText(prompt("", current) ?? undefined));
}

/** @returns {boolean} */
export function hasTouchOnly() {
  return matchMedia("(pointer: coarse)").matches;
}

/** @returns {string[]} */
export function storedKeys() {
  try {
    return Object.keys(localStorage);
  } catch {
    // Storage is switched off.
    return [];
  }
}
