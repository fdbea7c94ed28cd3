// One worker thread, in a browser or in Node. worker/main.js is the other side.

import { workerParts } from "./embedded.js";

// The name stands in a variable so that bundlers for browsers do not look for this module.
const NODE_THREADS = "node:worker_threads";

export class Thread {
  isClosed = false;

  #worker = null;
  #job = null; // The {resolve, reject, progress} of the one that is being done.

  /** A promise of the result of one of the worker's jobs. The one before must be over. */
  async run(job, values, progress) {
    if (!this.#worker) {
      await this.#start();
    }
    // Node does not end while it has a referenced worker.
    this.#worker.ref?.();
    try {
      return await this.#send(job, values, progress);
    } finally {
      this.#worker.unref?.();
    }
  }

  /** Stop at once. A job that is being done fails, with `cause` as its message. */
  close(cause = "decoding was stopped") {
    this.isClosed = true;
    this.#worker?.terminate();
    this.#job?.reject(new Error(cause));
  }

  async #start() {
    try {
      const { script, code, tables } = await workerParts();
      this.#worker = globalThis.Worker ? this.#newWebWorker(script) : await this.#newNodeWorker(script);
      await this.#send("start", [code, tables]);
    } catch (cause) {
      this.close();
      throw new Error("this browser or page does not let the decoder run", { cause });
    }
  }

  #newWebWorker(script) {
    const address = URL.createObjectURL(new Blob([script], { type: "text/javascript" }));
    const worker = new Worker(address);
    worker.addEventListener("message", () => URL.revokeObjectURL(address), { once: true });
    worker.addEventListener("message", (event) => this.#receive(event.data));
    worker.addEventListener("error", () => this.close("the decoder's thread has failed"));
    return worker;
  }

  async #newNodeWorker(script) {
    const threads = await import(/* webpackIgnore: true */ /* @vite-ignore */ NODE_THREADS);
    // The parent's options, such as --input-type=module, would change how the script is read.
    const worker = new threads.Worker(new TextDecoder().decode(script), { eval: true, execArgv: [] });
    worker.on("message", (message) => this.#receive(message));
    worker.on("error", () => this.close("the decoder's thread has failed"));
    return worker;
  }

  #send(job, values, progress) {
    return new Promise((resolve, reject) => {
      if (this.isClosed) {
        throw new Error("decoding was stopped");
      }
      this.#job = { resolve, reject, progress };
      this.#worker.postMessage({ job, values });
    });
  }

  #receive(message) {
    if ("fraction" in message) {
      this.#job.progress?.(message.fraction);
    } else if ("error" in message) {
      this.#job.reject(new Error(message.error));
    } else {
      this.#job.resolve(message.result);
    }
  }
}
