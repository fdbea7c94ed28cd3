// A whole picture, tile by tile. Only one tile is ever in the kernels' memory.

import { upTo } from "./container.js";
import { FORMAT, TYPES, copyOf, copyRectangle, planeOf, room, scoped, view, zeros } from "./machine.js";
import { addPrediction, areEqual, readPlane, smooth } from "./planes.js";
import { paintTile } from "./streams.js";

/** The samples and the mask. `report` is told the fraction that is done. */
export function decodeFile({ header, tiles }, report) {
  const { width, height } = header, planes = upTo(header.UNMAPPED ? 0 : header.planes);
  const attractors = planes.map(() => new Int16Array(width * height));
  const modeInfo = planes.map(() => new Uint8Array(width * height));
  for (const [number, tile] of tiles.entries()) {
    report(number / tiles.length / 2);
    const guides = [];
    scoped(() => planes.forEach((plane) => scopedUnless(plane < header.colours, () => {
      const own = readPlane(header, [tile.height, tile.width], tile.maps[plane], plane < header.colours ? guides : []);
      const { factors } = tile.maps[plane], before = attractors.slice(plane + 1 - factors.length, plane);
      addPrediction(own.attractor, before.map((values) => cut(values, width, tile)), factors);
      paste(own.attractor, attractors[plane], width, tile);
      paste(own.modeInfo, modeInfo[plane], width, tile);
      if (plane < header.colours) guides.push(own);
    })));
  }
  return assemble(header, tiles, (tile, number) => {
    report((1 + number / tiles.length) / 2);
    return planes.length && planes.map((plane) => filtered(header, tile, plane, attractors, modeInfo));
  }, true);
}

/** The planes of a colour tile stay, as the guides of those after them. */
const scopedUnless = (lasts, work) => lasts ? work() : scoped(work);

/** The filter sees into the tiles around, so that no seam shows. */
function filtered({ method, version, colours, width, height }, tile, plane, attractors, modeInfo) {
  const result = cut(attractors[plane], width, tile), { HALO } = FORMAT.FILTER;
  if (!tile.maps[plane].strength) return result;
  const x = Math.max(tile.x - HALO, 0), y = Math.max(tile.y - HALO, 0), isChroma = plane > 0 && plane < colours;
  const [right, bottom] = [Math.min(tile.x + tile.width + HALO, width), Math.min(tile.y + tile.height + HALO, height)];
  const wide = { x, y, width: right - x, height: bottom - y };
  scoped(() => {
    const inputs = [attractors[plane], modeInfo[plane], attractors[isChroma ? 0 : plane]].map((it) => cut(it, width, wide));
    smooth(inputs, isChroma ? "chroma" : method, version, tile.maps[plane]);
    copyRectangle(planeOf(inputs[0], tile.x - x, tile.y - y), planeOf(result), ...result.shape);
  });
  return result;
}

/**
 * The picture after `count` passes of all maps from a blank start, with no post-filter and no residual.
 * `reached` keeps each tile's planes, so that a later call can go on from there.
 */
export function iterateFile({ header, tiles }, count, reached, report) {
  let isSettled = true;
  const picture = assemble(header, tiles, (tile, number) => {
    const shape = [tile.height, tile.width], kept = reached[number] ??= [], planes = [];
    const groups = [upTo(header.colours), ...upTo(header.planes).slice(header.colours).map((plane) => [plane])];
    for (const [place, group] of groups.entries()) {
      const start = kept[place]?.count <= count ? kept[place] : { count: 0 };
      const own = group.map((_, n) => start.planes ? copyOf(start.planes[n], ...shape) : zeros(Int16Array, ...shape));
      const progress = (done) => report((number + (place + done) / groups.length) / tiles.length);
      isSettled = scoped(() => advance(traces(header, tile, group), own, count - start.count, progress)) && isSettled;
      kept[place] = { count, planes: own.map((plane) => view(plane).slice()) };
      addPrediction(own[0], planes, tile.maps[group[0]].factors);
      planes.push(...own);
    }
    return planes;
  }, false);
  return { ...picture, isSettled };
}

/** Returns whether the planes are the attractors. */
function advance(traced, planes, count, report) {
  const areThere = () => planes.every((plane, n) => areEqual(plane, traced[n].attractor));
  for (let done = 0; done < count && !areThere(); done++) {
    report(done / count);
    // Last to first, so that each sees its guides as they were.
    upTo(planes.length).reverse().forEach((n) => traced[n].pass(planes[n], planes));
  }
  return areThere();
}

function traces(header, tile, group) {
  const traced = [];
  for (const plane of group) traced.push(readPlane(header, [tile.height, tile.width], tile.maps[plane], [...traced], true));
  return traced;
}

/** For each tile, the rows of `planes.mapRows` of one plane, in the picture's coordinates. */
export function listMaps({ header, tiles }, plane) {
  return tiles.map((tile) => scoped(() => {
    const rows = traces(header, tile, plane < header.colours ? upTo(plane + 1) : [plane]).at(-1).list();
    const offsets = [tile.x, tile.y, 0, tile.x, tile.y, 0, 0, 0];
    return Float64Array.from(rows.flat(), (value, n) => value + offsets[n % offsets.length]);
  }));
}

function assemble(header, tiles, planesOf, finished) {
  const { width, height, channels, type } = header, samples = new TYPES[type](width * height * channels);
  const target = type === "float32" ? new Int32Array(samples.buffer) : samples;  // a word is a float's bits
  const mask = header.MASKED ? new Uint8Array(width * height) : null;
  tiles.forEach((tile, number) => scoped(() => {
    const valid = paintTile(header, tile, planesOf(tile, number), finished, (channel, words) => {
      for (let y = 0, from = 0; y < tile.height; y++) {
        let to = ((tile.y + y) * width + tile.x) * channels + channel;
        for (let x = 0; x < tile.width; x++, to += channels) target[to] = words[from++];
      }
    });
    if (mask) copyRectangle({ ...tile, values: valid, x: 0, y: 0 }, { ...tile, values: mask, width }, tile.height, tile.width);
  }));
  return { samples, mask };
}

/** A rectangle of a whole plane, in the kernels' memory. */
function cut(values, width, place) {
  const part = room(values.constructor, place.height, place.width);
  copyRectangle({ ...place, values, width }, planeOf(part), ...part.shape);
  return part;
}

function paste(part, values, width, place) {
  copyRectangle(planeOf(part), { ...place, values, width }, ...part.shape);
}
