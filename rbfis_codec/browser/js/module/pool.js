// The threads that all pictures share. They start as they are needed.

import { Thread } from "./thread.js";

const ASSUMED_CORES = 4; // Node 20 does not say how many there are.
const THREAD_LIMIT = 6; // A thread may need more than 100 MB for a tile.
const IDLE_MILLISECONDS = 10_000; // After so long without work the threads end, to give their memory back.

export const MAX_THREADS = Math.min(globalThis.navigator?.hardwareConcurrency ?? ASSUMED_CORES, THREAD_LIMIT);

const idleThreads = [];
const busyThreads = new Map(); // The queue that each one is working for.
const queues = new Set(); // Those that are not closed, oldest first.
let idleTimer;

/** The jobs of one picture. Older queues go first, so that of many pictures the first ones appear soon. */
export class JobQueue {
  waiting = [];

  constructor() {
    queues.add(this);
  }

  /** A promise of the result of one of the jobs in worker/main.js. */
  run(name, values, progress) {
    return new Promise((resolve, reject) => {
      if (!queues.has(this)) {
        throw new Error("decoding was stopped");
      }
      this.waiting.push({ name, values, progress, resolve, reject });
      startJobs();
    });
  }

  /** Every job that is not done fails. */
  close() {
    queues.delete(this);
    for (const job of this.waiting.splice(0)) {
      job.reject(new Error("decoding was stopped"));
    }
    for (const [thread, queue] of busyThreads) {
      if (queue === this) {
        thread.close();
      }
    }
  }
}

function startJobs() {
  for (const queue of queues) {
    while (queue.waiting.length > 0 && busyThreads.size < MAX_THREADS) {
      doNextJob(queue);
    }
  }
  clearTimeout(idleTimer);
  if (busyThreads.size === 0) {
    idleTimer = setTimeout(closeIdleThreads, IDLE_MILLISECONDS);
    idleTimer.unref?.(); // Node need not wait for it.
  }
}

async function doNextJob(queue) {
  const { name, values, progress, resolve, reject } = queue.waiting.shift();
  const thread = idleThreads.pop() ?? new Thread();
  busyThreads.set(thread, queue);
  try {
    resolve(await thread.run(name, values, progress));
  } catch (error) {
    reject(error);
  }
  busyThreads.delete(thread);
  if (!thread.isClosed) {
    idleThreads.push(thread);
  }
  startJobs();
}

function closeIdleThreads() {
  for (const thread of idleThreads.splice(0)) {
    thread.close();
  }
}
