// The methods `fractal` and `hybrid`. Python's methods/fractal/decoder.py makes the same calls.

import { copyOverlap } from "../../common/arrays.js";
import { copyPayloadIn, kernels } from "../kernels.js";
import { FORMAT, STATE_TABLES } from "../manifest.js";
import { allocate, copyOut, newRecord, newRecords, reshaped, scoped, view } from "../memory.js";
import { tableBytes } from "../tables.js";
import { mapList } from "./maps.js";

const CELL_SIDE = 2;

export const fractalMethod = { decodePlane, tracePlane };

function decodePlane(header, area, maps, guides) {
  const plane = newPlane(area);
  scoped(() => readSections(header, maps, guides, plane, 0));
  return plane;
}

function tracePlane(header, area, maps, guides) {
  const plane = newPlane(area);
  const cells = Math.ceil(area.height / CELL_SIDE) * Math.ceil(area.width / CELL_SIDE);
  const { state, sections, terms } = readSections(header, maps, guides, plane, cells);
  // A cell may stick out of the plane by one sample.
  const imageArea = { ...area, width: area.width + 1, height: area.height + 1 };
  const image = allocate(Int16Array, imageArea.height, imageArea.width);

  function applyMaps(samples, guideSamples) {
    guides.forEach((guide, index) => kernels.set_guide(state, index, 0, guideSamples[index], guide.modeInfo));
    kernels.apply_maps(state, sections, terms, samples, image);
    copyOverlap(view(image), imageArea, view(samples), area);
  }

  function listMaps() {
    const [count] = sections.shape;
    const records = newRecords("MAP", count);
    const guideOfEach = allocate(Int8Array, count);
    kernels.list_maps(sections, records, guideOfEach);
    return [mapList(records, count, area, copyOut(guideOfEach))];
  }

  return { ...plane, applyMaps, listMaps };
}

function newPlane({ width, height }) {
  return { attractor: allocate(Int16Array, height, width), modeInfo: allocate(Uint8Array, height, width) };
}

/** Decode a payload into `plane`. Also keep up to `capacity` sections, and their terms. */
function readSections({ method, version }, maps, guides, plane, capacity) {
  const state = newRecord("STATE");
  for (const table of STATE_TABLES[method][version]) {
    view(state).set(tableBytes(table), table.offset);
  }
  const [height, width] = plane.attractor.shape;
  kernels.open_plane(state, [height, width], maps.step, method === "hybrid", version);
  guides.forEach((guide, index) => kernels.set_guide(state, index, 0, guide.attractor, guide.modeInfo));
  kernels.open_payload(state, copyPayloadIn(maps.payload));

  const sections = newRecords("SECTION", capacity);
  const terms = allocate(Int32Array, capacity * CELL_SIDE ** 2);
  let count = 0;
  for (let top = 0; top < height; top += FORMAT.ROOT) {
    count = kernels.read_row(state, top, sections, terms);
  }
  kernels.take_rows(state, 0, plane.attractor, plane.modeInfo);
  return { state, sections: reshaped(sections, count), terms };
}
