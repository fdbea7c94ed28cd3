// The preview of a file that may still be arriving.

import { MAX_PIXELS } from "./embedded.js";
import { decodePicture } from "./picture.js";
import { JobQueue } from "./pool.js";

/**
 * A promise of the {header} of the picture in a stream of bytes and of its decoded {preview}, or of null if
 * it has none. No more of the stream is read than that takes.
 */
export async function decodePreview(stream) {
  const reader = stream.getReader();
  const jobs = new JobQueue();
  try {
    const found = await readPreviewFrom(reader, jobs);
    if (!found) {
      return null;
    }
    const preview = await decodePicture(jobs, { ...found.preview, pageCount: 1 }, {});
    return { header: found.header, preview };
  } finally {
    jobs.close();
    reader.cancel().catch(() => {}); // Whoever reads the whole file reports a stream that has failed.
  }
}

async function readPreviewFrom(reader, jobs) {
  const parts = [];
  let length = 0;
  let found = { needed: 1 };
  while (found?.needed) {
    while (length < found.needed) {
      const { done, value } = await reader.read();
      if (done) {
        return null;
      }
      parts.push(value);
      length += value.length;
    }
    found = await jobs.run("readPreview", [joined(parts, length), MAX_PIXELS]);
  }
  return found;
}

function joined(parts, length) {
  const bytes = new Uint8Array(length);
  let filled = 0;
  for (const part of parts) {
    bytes.set(part, filled);
    filled += part.length;
  }
  return bytes;
}
