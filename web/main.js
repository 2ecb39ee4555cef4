// @ts-check
// Starts the explorer, and passes on the events that winit does not.

import start, { explore, openAddress, paste, pinch } from "./mandelscope.js";
import { readFile, showState } from "./page.js";
import { useProgram } from "./tasks.js";

const BROWSERS =
  "Use a current Chrome, Edge, Safari or Firefox with graphics acceleration switched on, or the mandelscope " +
  "program, which opens this same link.";
/** The wheel's motion that stands for a pinch by a factor of e. */
const PINCH_PIXELS = 100;

/** Why WebGPU cannot be used, if it cannot. @returns {Promise<string | undefined>} */
async function lackOfWebGpu() {
  if (!isSecureContext) return "Browsers allow WebGPU only on pages that come over HTTPS or from localhost.";
  if (!navigator.gpu) return `This browser has no WebGPU, which mandelscope draws with. ${BROWSERS}`;
  if (!(await navigator.gpu.requestAdapter())) return `This browser's WebGPU offers no graphics adapter. ${BROWSERS}`;
}

/** winit would swallow these. @param {KeyboardEvent} event @returns {boolean} */
function isForBrowser({ key, ctrlKey, metaKey, altKey, shiftKey }) {
  if (["F5", "F11", "F12"].includes(key)) return true;
  if (altKey) return ["ArrowLeft", "ArrowRight"].includes(key);
  // The browser answers Ctrl+V with a paste event, which is the only way to the clipboard without a question.
  return (ctrlKey || metaKey) && (/^[vlrfd0-9[\]]$/i.test(key) || (shiftKey && /^[cij]$/i.test(key)));
}

/** A touchpad's pinch comes as Ctrl with the wheel, or in Safari as a gesture. @param {HTMLCanvasElement} canvas */
function listenForPinches(canvas) {
  let isControlDown = false;
  let lastScale = 1;
  addEventListener("keydown", (event) => (isControlDown = event.ctrlKey), true);
  addEventListener("keyup", (event) => (isControlDown = event.ctrlKey), true);
  addEventListener("blur", () => (isControlDown = false));
  /** @param {WheelEvent} event */
  const onWheel = (event) => {
    if (!event.ctrlKey || isControlDown) return;
    event.preventDefault();
    event.stopPropagation();
    pinch(Math.exp(-event.deltaY / PINCH_PIXELS));
  };
  addEventListener("wheel", onWheel, { capture: true, passive: false });
  canvas.addEventListener("gesturestart", () => (lastScale = 1));
  canvas.addEventListener("gesturechange", (/** @type {Event & {scale?: number}} */ event) => {
    event.preventDefault();
    const scale = event.scale ?? 1;
    // On a touch screen the fingers are seen already.
    if (navigator.maxTouchPoints === 0) pinch(scale / lastScale);
    lastScale = scale;
  });
}

/** @param {HTMLCanvasElement} canvas */
function listen(canvas) {
  addEventListener("popstate", () => {
    showState("working", "");
    openAddress(location.href);
  });
  addEventListener("keydown", (event) => isForBrowser(event) && event.stopPropagation(), true);
  // The browser answers a mouse's Back and Forward buttons itself.
  addEventListener("pointerdown", (event) => event.button > 2 && event.stopPropagation(), true);
  addEventListener("dragover", (event) => event.preventDefault());
  addEventListener("drop", (event) => {
    event.preventDefault();
    receive(event.dataTransfer);
  });
  addEventListener("paste", (event) => receive(event.clipboardData));
  listenForPinches(canvas);
}

/** Opens what has been dropped or pasted. @param {DataTransfer | null} data */
function receive(data) {
  const text = data?.getData("text/plain");
  if (data?.files.length) {
    readFile(data.files[0]);
  } else if (text) {
    paste(text);
  }
}

/**
 * While Chrome emulates a phone, it measures elements in the pixels of the real screen. Without that measure,
 * winit goes by devicePixelRatio, as it does in Safari.
 * @param {HTMLCanvasElement} canvas
 */
async function distrustEmulatedPixels(canvas) {
  /** @type {ResizeObserverEntry} */
  const entry = await new Promise((resolve) => {
    new ResizeObserver(([first], observer) => {
      observer.disconnect();
      setTimeout(resolve, 0, first);
    }).observe(canvas);
  });
  const measured = entry.devicePixelContentBoxSize?.[0].inlineSize;
  if (Math.abs(measured - entry.contentRect.width * devicePixelRatio) > 2) {
    Reflect.deleteProperty(ResizeObserverEntry.prototype, "devicePixelContentBoxSize");
  }
}

async function main() {
  const lack = await lackOfWebGpu();
  if (lack) return showState("failed", lack);
  const response = await fetch(new URL("mandelscope_bg.wasm", import.meta.url));
  if (!response.ok) throw new Error(`${response.url} could not be loaded (status ${response.status})`);
  // Unlike the streaming form, this needs no particular content type from the server.
  const program = await WebAssembly.compile(await response.arrayBuffer());
  await start({ module_or_path: program });
  useProgram(program);
  const canvas = /** @type {HTMLCanvasElement} */ (document.querySelector("canvas"));
  await distrustEmulatedPixels(canvas);
  listen(canvas);
  explore(canvas, location.href);
  canvas.focus();
}

main().catch(reportError);
