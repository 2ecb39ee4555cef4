// @ts-check
// Timers and Web Workers, for src/platform/.

/** More idle workers than this would only hold on to memory. */
const MAX_IDLE_WORKERS = 2;

/** @type {Set<() => void>} */
const waiting = new Set();
/** @type {Worker[]} */
const idleWorkers = [];
/** @type {WebAssembly.Module} */
let program;

/** @param {number} milliseconds @returns {Promise<void>} */
export function sleep(milliseconds) {
  return new Promise((resolve) => setTimeout(resolve, milliseconds));
}

/** @param {number} milliseconds @returns {Promise<void>} */
export function waitForNews(milliseconds) {
  return new Promise((resolve) => {
    const timer = setTimeout(wake, milliseconds);
    waiting.add(wake);
    function wake() {
      clearTimeout(timer);
      waiting.delete(wake);
      resolve();
    }
  });
}

export function announceNews() {
  waiting.forEach((wake) => wake());
}

/** @returns {Worker} */
function startWorker() {
  const worker = new Worker(new URL("worker.js", import.meta.url), { type: "module" });
  worker.postMessage({ program });
  return worker;
}

/** Sets the module that workers run. It must be the page's own. @param {WebAssembly.Module} module */
export function useProgram(module) {
  program = module;
}

/** A request that a worker is answering. */
export class WorkerCall {
  /** @type {Uint8Array | undefined} */
  progress;
  /** @type {Uint8Array | undefined} */
  answer;
  /** @type {string | undefined} */
  failure;
  #worker = idleWorkers.pop() ?? startWorker();

  /** @param {Uint8Array} request A view of the module's memory. */
  constructor(request) {
    this.#worker.onmessage = ({ data }) => this.#receive(data);
    this.#worker.onerror = (event) => {
      // Otherwise it would count as the page's own error.
      event.preventDefault();
      this.#receive({ failure: event.message || "its script could not be loaded" });
    };
    const copy = request.slice();
    this.#worker.postMessage({ request: copy }, [copy.buffer]);
  }

  /** @param {{progress?: Uint8Array, answer?: Uint8Array, failure?: string}} message */
  #receive(message) {
    Object.assign(this, message);
    if (message.progress) return;
    if (message.answer && idleWorkers.length < MAX_IDLE_WORKERS) {
      idleWorkers.push(this.#worker);
    } else {
      this.#worker.terminate();
    }
    announceNews();
  }

  cancel() {
    if (!this.answer) this.#worker.terminate();
  }
}

/** Called in a worker. @param {Uint8Array} progress A view of the module's memory. */
export function postProgress(progress) {
  postMessage({ progress: progress.slice() });
}
