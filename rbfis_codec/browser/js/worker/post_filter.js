// The post-filter. Python's post_filter/ makes the same calls.

import { copyOverlap, roundUp } from "../common/arrays.js";
import { ROWS_PER_CALL, kernels } from "./kernels.js";
import { FORMAT, POST_FILTER_TABLES } from "./manifest.js";
import { allocate, copyIn, reshaped, scoped, view, zeros } from "./memory.js";
import { tableBytes } from "./tables.js";

const { HALO, RING, STRIDE, LANES } = FORMAT.POST_FILTER;

/**
 * A tile's filtered planes, in the kernels' memory. `planes` has the attractors and the mode info of the
 * tile's surroundings, since the filter looks into the neighbouring tiles so that no seam shows.
 */
export function filterPlanes(header, tile, planes) {
  const { area, surroundings } = tile;
  const shape = [surroundings.height, surroundings.width];
  return planes.map(({ attractor, modeInfo }, plane) => {
    const filtered = allocate(Int16Array, area.height, area.width);
    const { step, strength } = tile.maps[plane];
    scoped(() => {
      const samples = copyIn(attractor, shape);
      if (strength > 0) {
        const isChroma = plane > 0 && plane < header.colours;
        const network = loadNetwork(isChroma ? "chroma" : header.method, header.version);
        // Only chroma's network reads luma.
        const luma = isChroma ? copyIn(planes[0].attractor, shape) : samples;
        const correction = runNetwork(network, [samples, copyIn(modeInfo, shape), luma], step);
        kernels.add_correction(samples, correction, strength);
      }
      copyOverlap(view(samples), surroundings, view(filtered), area);
    });
    return filtered;
  });
}

function loadNetwork(name, version) {
  return POST_FILTER_TABLES[name][version].map((table) =>
    reshaped(copyIn(tableBytes(table)), ...table.shape),
  );
}

/** Returns the correction. `run_filter` says how large its rings are, and which rows it has to be given. */
function runNetwork(network, inputs, step) {
  const [height, width] = inputs[0].shape;
  const [weights, , pairsOfRings] = network;
  const [ringCount] = pairsOfRings.shape;
  const [, , mostPairs] = weights.shape;
  const cellsPerRow = roundUp(Math.ceil(width / 2) + HALO, STRIDE) + LANES;
  const rings = zeros(Int32Array, ringCount, RING, mostPairs, cellsPerRow);

  const correction = allocate(Int16Array, height, width);
  for (let row = 0; row < height / 2 + HALO; row += ROWS_PER_CALL) {
    kernels.run_filter(inputs, step, network, rings, correction, [row, row + ROWS_PER_CALL]);
  }
  return correction;
}
