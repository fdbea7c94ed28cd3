// What bundle.py puts into the module besides its scripts.

/* global EMBEDDED -- bundle.py defines it. */

import { fromBase64 } from "../common/bytes.js";

export const MAX_PIXELS = EMBEDDED.maxPixels;
export const MAX_CANVAS_SIDE = EMBEDDED.maxCanvasSide;

let parts;

/** A promise of all that a worker needs: its {script, code, tables}. They are unpacked once. */
export function workerParts() {
  parts ??= unpackParts();
  return parts;
}

async function unpackParts() {
  return {
    script: await unpack(EMBEDDED.script),
    code: await unpack(EMBEDDED.code),
    tables: await Promise.all(EMBEDDED.tables.map((planes) => Promise.all(planes.map(unpack)))),
  };
}

async function unpack(text) {
  const stream = new Blob([fromBase64(text)]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Uint8Array(await new Response(stream).arrayBuffer());
}
