// The public `decode`.

import { MAX_PIXELS } from "./embedded.js";
import { readPage, splitPages } from "./pages.js";
import { decodePicture } from "./picture.js";
import { JobQueue } from "./pool.js";

/** The picture in the bytes of an .rfi file: an ArrayBuffer, a view of one, or a Blob. */
export async function decode(source, { page = 0, grain = true, maxPixels = MAX_PIXELS, progress } = {}) {
  const jobs = new JobQueue();
  try {
    const pages = await splitPages(jobs, await copyOfBytes(source));
    const contents = await readPage(jobs, pages, page, maxPixels);
    return await decodePicture(jobs, grain ? contents : { ...contents, grain: null }, { progress });
  } finally {
    jobs.close();
  }
}

/** The copy is made at once, so the caller may go on to reuse its buffer. */
async function copyOfBytes(source) {
  if (ArrayBuffer.isView(source)) {
    return new Uint8Array(source.buffer, source.byteOffset, source.byteLength).slice();
  }
  // An iframe has classes of its own, which `instanceof` would not know.
  const className = source?.[Symbol.toStringTag];
  if (className === "ArrayBuffer" || className === "SharedArrayBuffer") {
    return new Uint8Array(source).slice();
  }
  if (className === "Blob" || className === "File") {
    return new Uint8Array(await source.arrayBuffer());
  }
  throw new TypeError("expected the bytes of an .rfi file");
}
