// A worker thread. It does one job at a time, and keeps nothing of a file from one job to the next.
//
// It receives {job, values}. It may then send any number of {fraction}, and ends with {result} or {error}.

import { findFurtherPages, readFile, readPreview } from "./container/file.js";
import { addGrain, withGrid } from "./grain.js";
import { iterateTile } from "./iteration.js";
import { startKernels } from "./kernels.js";
import { scoped } from "./memory.js";
import { readTile } from "./stream_reader.js";
import { decodePlanes, listMaps } from "./planes.js";
import { filterPlanes } from "./post_filter.js";
import { useTables } from "./tables.js";

/* global require -- Only Node has it. */

const port = globalThis.WorkerGlobalScope ? globalThis : require("node:worker_threads").parentPort;

const JOBS = {
  start(code, tables) {
    useTables(tables);
    return startKernels(code);
  },
  findFurtherPages,
  readFile,
  readPreview,
  decodePlanes,
  readGrid(grain) {
    return scoped(() => withGrid(grain));
  },
  finishTile(header, tile, planes, grain) {
    const result = scoped(() =>
      readTile(header, tile, filterPlanes(header, tile, planes), { areFinal: true }),
    );
    if (grain) {
      scoped(() => addGrain(header, tile.area, result.samples, grain));
    }
    return result;
  },
  iterateTile(header, tile, passes, checkpoint) {
    const report = (fraction) => port.postMessage({ fraction });
    return scoped(() => iterateTile(header, tile, passes, checkpoint, report));
  },
  listMaps(header, tile, plane) {
    return scoped(() => listMaps(header, tile, plane));
  },
};

port.addEventListener("message", async ({ data: { job, values } }) => {
  try {
    port.postMessage({ result: await JOBS[job](...values) });
  } catch (error) {
    const isOutOfMemory = error instanceof RangeError;
    port.postMessage({
      error: isOutOfMemory ? "the picture is too large for this browser's memory" : error.message,
    });
  }
});
