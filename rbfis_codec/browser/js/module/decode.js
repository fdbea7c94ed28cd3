// The public `decode`. All its calls share one thread.

import { MAX_PIXELS } from "./embedded.js";
import { decodePicture } from "./picture.js";
import { Thread } from "./thread.js";

const IDLE_MILLISECONDS = 10_000; // After so long without work the thread ends, to give its memory back.

let thread = null;
let callsInProgress = 0;
let idleTimer;

/** The picture in the bytes of an .rfi file: an ArrayBuffer, a view of one, or a Blob. */
export async function decode(bytes, { maxPixels = MAX_PIXELS, progress } = {}) {
  if (!(bytes instanceof Blob || bytes instanceof ArrayBuffer || ArrayBuffer.isView(bytes))) {
    throw new TypeError("expected the bytes of an .rfi file");
  }
  const copy = new Uint8Array(await new Blob([bytes]).arrayBuffer());
  clearTimeout(idleTimer);
  thread ??= new Thread();
  callsInProgress++;
  try {
    const file = await thread.run("readFile", [copy, maxPixels]);
    return await decodePicture(thread, file, progress);
  } finally {
    callsInProgress--;
    if (callsInProgress === 0) {
      idleTimer = setTimeout(closeThread, IDLE_MILLISECONDS);
    }
  }
}

function closeThread() {
  thread.close();
  thread = null;
}
