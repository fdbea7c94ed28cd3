// From the maps of one plane of one tile to its attractor. `methods/` and `post_filter/` make the same calls.

import { damaged, upTo } from "./container.js";
import {
  BYTES, FORMAT, ROWS_A_CALL, bytesAt, copyOf, copyRectangle, kernels, planeOf, record, records, room, scoped, shaped,
  tableBytes, view, zeros,
} from "./machine.js";

/**
 * Gives {attractor, modeInfo}. If `traced`, also `pass(plane, guides)`, which applies all maps once and in place,
 * and `list()`, which gives them. `guides` are the earlier planes of a colour tile.
 */
export function readPlane(header, shape, maps, guides, traced) {
  return (header.method === "paper" ? readPaper : readFractal)(header, shape, maps, guides, traced);
}

export function payloadOf(bytes) {
  if (bytes.length > FORMAT.CAPACITY) throw damaged("a stream is longer than the format allows");
  return copyOf(bytes, bytes.length);
}

export function coderOf(bytes) {
  const coder = record("CODER");
  kernels.load_payload(coder, payloadOf(bytes));
  return coder;
}

function readFractal({ method, version }, shape, maps, guides, traced) {
  const [height, width] = shape, cells = traced ? (height + 1 >> 1) * (width + 1 >> 1) : 0;
  const attractor = room(Int16Array, ...shape), modeInfo = room(Uint8Array, ...shape);
  const sections = records("SECTION", cells), terms = room(Int32Array, 4 * cells);
  let count;
  const read = () => {
    const state = record("STATE");
    for (const [offset, table] of MANIFEST.states[`${method} ${version}`]) view(state).set(tableBytes(table), offset);
    kernels.open_plane(state, shape, maps.step, method === "hybrid", version);
    guides.forEach((guide, number) => kernels.set_guide(state, number, guide.attractor, guide.modeInfo));
    kernels.open_payload(state, payloadOf(maps.payload));
    for (let top = 0; top < height; top += FORMAT.ROOT) count = kernels.read_row(state, top, sections, terms);
    kernels.take_plane(state, attractor, modeInfo);
    return state;
  };
  if (!traced) {
    scoped(read);
    return { attractor, modeInfo };
  }

  const state = read(), listed = shaped(sections, count), image = room(Int16Array, height + 1, width + 1);
  const pass = (plane, planes) => {
    guides.forEach((guide, number) => kernels.set_guide(state, number, planes[number], guide.modeInfo));
    kernels.apply_maps(state, listed, terms, plane, image);
    copyRectangle(planeOf(image), planeOf(plane), ...shape);
  };
  const list = () => {
    const rows = records("MAP", count), planes = room(Int8Array, count);
    kernels.list_maps(listed, rows, planes);
    return mapRows(rows, count, view(planes));
  };
  return { attractor, modeInfo, pass, list };
}

function readPaper(header, shape, { payload, step }) {
  const { HEADER_BYTES, MAX_DELTA, MAX_RATIO, MAX_PASSES, FAULTS } = FORMAT.PAPER;
  const [delta, ratio, smallest] = payload, sizes = [delta];
  while (sizes.at(-1) > smallest && sizes.at(-1) % 2 === 0) sizes.push(sizes.at(-1) / 2);
  if (!(delta >= 2 && delta <= MAX_DELTA && ratio >= 2 && ratio <= MAX_RATIO && sizes.at(-1) === smallest)) {
    throw damaged("the sizes of its sections are impossible");
  }
  const points = zeros(Int16Array, ...shape), attractor = zeros(Int16Array, ...shape);
  const levels = sizes.map((size) => records("CELL", ...shape.map((side) => kernels.cells_along(side, size))));
  scoped(() => {
    const coder = coderOf(payload.subarray(HEADER_BYTES)), planes = [points, points, zeros(Uint8Array, ...shape)];
    levels.forEach((cells, n) => {
      const parents = levels[n - 1] ?? shaped(cells, 0, 0);
      const fault = kernels.code_level(coder, record("SCRATCH"), planes, parents, cells, sizes[n], ratio, smallest, step);
      if (fault) throw damaged(FAULTS[fault]);
    });
  });
  const pass = (plane) => scoped(() => {
    const source = copyOf(view(plane).slice(), ...shape);
    levels.forEach((cells, n) => kernels.apply_level(cells, sizes[n], ratio, points, source, plane));
    return !areEqual(source, plane);
  });
  for (let count = 0; count < MAX_PASSES && pass(attractor); count++);
  const list = () => levels.flatMap((cells, n) => scoped(() => {
    const rows = records("MAP", cells.shape[0] * cells.shape[1]);
    return mapRows(rows, kernels.list_level(cells, sizes[n], ratio, rows), []);
  }));
  return { attractor, modeInfo: zeros(Uint8Array, ...shape), pass, list };
}

export function areEqual(one, other) {
  const ours = view(one), theirs = view(other);
  for (let n = 0; n < ours.length; n++) if (ours[n] !== theirs[n]) return false;
  return true;
}

/** Each is [x, y, size, the domain's x, y and size, s, the domain's plane or -1 for the section's own]. */
function mapRows(rows, count, planes) {
  const bytes = bytesAt(rows.at), { x, y, size, domain_x, domain_y, domain_size, s } = FORMAT.MAP_FIELDS;
  return upTo(count).map((n) => [
    ...[x, y, size].map((field) => bytes.getInt32(n * BYTES.MAP + field, true)),
    ...[domain_x, domain_y, domain_size, s].map((field) => bytes.getFloat64(n * BYTES.MAP + field, true)),
    planes[n] ?? -1,
  ]);
}

/** Add to a band's own attractor its prediction from the planes `before` it. */
export function addPrediction(plane, before, factors) {
  const sources = upTo(FORMAT.SOURCES).map((n) => before.at(-1 - n) ?? plane);
  if (factors.length) kernels.add_prediction(plane, sources, upTo(1 + FORMAT.SOURCES).map((n) => factors[n] ?? 0), 1);
}

/** Smooth the first of [attractor, modeInfo, luma] in place. */
export function smooth(planes, name, version, { step, strength }) {
  const { HALO, RING, STRIDE, LANES } = FORMAT.FILTER, [height, width] = planes[0].shape;
  const network = MANIFEST.filters[`${name} ${version}`].map((table) => {
    const bytes = tableBytes(table);
    return shaped(copyOf(bytes, bytes.length), ...table[1]);
  });
  const cells = Math.ceil(((width + 1 >> 1) + HALO) / STRIDE) * STRIDE + LANES;
  const rings = zeros(Int32Array, network[2].shape[0], RING, network[0].shape[2], cells);
  const correction = room(Int16Array, height, width);
  for (let row = 0; row < height / 2 + HALO; row += ROWS_A_CALL) {
    kernels.run_filter(planes, step, network, rings, correction, row, row + ROWS_A_CALL);
  }
  kernels.add_correction(planes[0], correction, strength);
}
