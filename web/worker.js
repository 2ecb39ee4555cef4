// @ts-check
// A Web Worker. Its first message brings the page's compiled module, and each later one a request.

import start, { answer } from "./mandelscope.js";

/** @type {Promise<unknown>} */
let started;

/** @param {MessageEvent<{program: WebAssembly.Module} | {request: Uint8Array}>} event */
onmessage = async ({ data }) => {
  if ("program" in data) {
    started = start({ module_or_path: data.program });
    return;
  }
  try {
    await started;
    const bytes = answer(data.request);
    postMessage({ answer: bytes }, { transfer: [bytes.buffer] });
  } catch (error) {
    postMessage({ failure: `${error}; the browser may have run out of memory` });
  }
};
