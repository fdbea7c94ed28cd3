// The method `paper`. Python's methods/paper/decoder.py makes the same calls.

import { damaged } from "../container/cursor.js";
import { kernels, startReading } from "../kernels.js";
import { FORMAT } from "../manifest.js";
import { areEqual, copyIn, copyOut, newRecord, newRecords, scoped, zeros } from "../memory.js";
import { mapList } from "./maps.js";

const { HEADER_BYTES, MAX_DELTA, MAX_RATIO, MAX_PASSES, FAULTS } = FORMAT.PAPER;

// Its attractor is found by iterating, so decoding needs all that tracing does.
export const paperMethod = { decodePlane: tracePlane, tracePlane };

function tracePlane(header, area, maps) {
  const shape = [area.height, area.width];
  const { ratio, points, depths } = readSections(shape, maps);

  /** Returns whether any sample has changed. */
  function applyMaps(samples) {
    return scoped(() => {
      const before = copyIn(copyOut(samples), shape);
      for (const { nodes, size } of depths) {
        kernels.apply_depth(nodes, size, ratio, points, before, samples);
      }
      return !areEqual(before, samples);
    });
  }

  function listMaps() {
    return depths.map(({ nodes, size }) => {
      const [rows, columns] = nodes.shape;
      const records = newRecords("MAP", rows * columns);
      const count = kernels.list_depth(nodes, size, ratio, records);
      return mapList(records, count, area);
    });
  }

  const attractor = zeros(Int16Array, ...shape);
  for (let pass = 0; pass < MAX_PASSES; pass++) {
    const hasChanged = applyMaps(attractor);
    if (!hasChanged) {
      break;
    }
  }
  return { attractor, modeInfo: zeros(Uint8Array, ...shape), applyMaps, listMaps };
}

/** Returns the interpolation `points`, and one of the `depths` for each size of section, largest first. */
function readSections(shape, { payload, step }) {
  const { sizes, ratio, smallest } = readGeometry(payload);
  const points = zeros(Int16Array, ...shape);
  const depths = sizes.map((size) => {
    const gridShape = shape.map((side) => kernels.nodes_along(side, size));
    return { size, nodes: newRecords("NODE", ...gridShape) };
  });
  scoped(() => {
    const coder = startReading(payload.subarray(HEADER_BYTES));
    const isKnown = zeros(Uint8Array, ...shape);
    // The first plane is the picture to be coded, which only the encoder reads.
    const planes = [points, points, isKnown];
    let parents = newRecords("NODE", 0, 0);
    for (const { nodes, size } of depths) {
      const scratch = newRecord("SCRATCH");
      const fault = kernels.code_depth(coder, scratch, planes, parents, nodes, [size, ratio, smallest], step);
      if (fault) {
        throw damaged(FAULTS[fault]);
      }
      parents = nodes;
    }
  });
  return { ratio, points, depths };
}

/** Sections are halved from side `delta` down to `smallest`. A domain is `ratio` times as wide. */
function readGeometry(payload) {
  const [delta, ratio, smallest] = payload;
  const sizes = [delta];
  while (sizes.at(-1) > smallest && sizes.at(-1) % 2 === 0) {
    sizes.push(sizes.at(-1) / 2);
  }
  const areInRange = delta >= 2 && delta <= MAX_DELTA && ratio >= 2 && ratio <= MAX_RATIO;
  if (!areInRange || sizes.at(-1) !== smallest) {
    throw damaged("the sizes of its sections are impossible");
  }
  return { sizes, ratio, smallest };
}
