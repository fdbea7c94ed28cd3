// One worker thread, as the page sees it. worker/main.js is the other side.

import { workerParts } from "./embedded.js";

export class Thread {
  #worker = null;
  #lastJob = Promise.resolve();
  #rejectJob = null;
  #isClosed = false;

  /** A promise of the result of one of the worker's jobs. They are done in order. */
  run(job, values, progress) {
    const result = this.#lastJob.then(async () => {
      if (!this.#worker) {
        await this.#start();
      }
      return this.#send(job, values, progress);
    });
    // A failure is reported to its own caller, and does not hold up the next job.
    this.#lastJob = result.catch(() => {});
    return result;
  }

  /** Stop at once. Every job that is not done fails. */
  close() {
    this.#isClosed = true;
    this.#worker?.terminate();
    this.#rejectJob?.(new Error("decoding was stopped"));
  }

  async #start() {
    const { script, code, tables } = await workerParts();
    if (this.#isClosed) {
      return;
    }
    const address = URL.createObjectURL(new Blob([script], { type: "text/javascript" }));
    this.#worker = new Worker(address);
    try {
      await this.#send("start", [code, tables]);
    } catch (error) {
      this.#worker.terminate();
      this.#worker = null;
      throw error;
    } finally {
      URL.revokeObjectURL(address);
    }
  }

  #send(job, values, progress) {
    return new Promise((resolve, reject) => {
      if (this.#isClosed) {
        throw new Error("decoding was stopped");
      }
      this.#rejectJob = reject;
      this.#worker.onerror = () => reject(new Error("this browser or page does not let the decoder run"));
      this.#worker.onmessage = ({ data }) => {
        if ("fraction" in data) {
          progress?.(data.fraction);
        } else if ("error" in data) {
          reject(new Error(data.error));
        } else {
          resolve(data.result);
        }
      };
      this.#worker.postMessage({ job, values });
    });
  }
}
