// The textbook decoder, which applies all maps again and again to a blank picture.
// The viewer shows its passes.

import { areEqual, copyIn, copyOut, scoped, zeros } from "./memory.js";
import { readTile } from "./stream_reader.js";
import { addPrediction, planeGroups, traceGroup } from "./planes.js";

/**
 * A tile's {samples, mask} after some `passes`, with no post-filter and no residual. The result also says
 * whether it `hasConverged`, and has a `checkpoint` from which a later call can go on.
 */
export function iterateTile(header, tile, passes, checkpoint, report) {
  const shape = [tile.area.height, tile.area.width];
  const start = checkpoint && checkpoint.passes <= passes ? checkpoint : { passes: 0, planes: null };
  const startingPlane = (plane) =>
    start.planes ? copyIn(start.planes[plane], shape) : zeros(Int16Array, ...shape);

  const groups = planeGroups(header);
  const planes = [];
  const reached = { passes, planes: [] };
  let hasConverged = true;
  for (const [index, group] of groups.entries()) {
    const samples = group.map(startingPlane);
    const reportGroup = (fraction) => report((index + fraction) / groups.length);
    scoped(() => {
      const traces = traceGroup(header, tile, group);
      applyPasses(traces, samples, passes - start.passes, reportGroup);
      hasConverged &&= areAttractors(traces, samples);
    });
    // The maps of a band act on its own samples, so the checkpoint is taken before the prediction is added.
    reached.planes.push(...samples.map(copyOut));
    const { prediction } = tile.maps[group[0]];
    if (prediction.length > 0) {
      addPrediction(samples[0], planes, prediction);
    }
    planes.push(...samples);
  }
  return { ...readTile(header, tile, planes, { areFinal: false }), hasConverged, checkpoint: reached };
}

function applyPasses(traces, samples, passes, report) {
  for (let pass = 0; pass < passes && !areAttractors(traces, samples); pass++) {
    report(pass / passes);
    // The last plane goes first, so that each sees its guides as they were before the pass.
    for (let plane = traces.length - 1; plane >= 0; plane--) {
      traces[plane].applyMaps(samples[plane], samples);
    }
  }
}

function areAttractors(traces, samples) {
  return traces.every(({ attractor }, plane) => areEqual(attractor, samples[plane]));
}
