// Putting a picture together from its tiles, which the threads decode.
//
// A tile takes two jobs. `decodePlanes` needs only the tile. `finishTile` also needs the edges of its
// neighbours' planes, because the post-filter looks across the borders.

import { ARRAY_TYPES, copyOverlap, overlap } from "../common/arrays.js";
import { MAX_THREADS } from "./pool.js";

/**
 * The picture of a `page` from `readPage`. `progress` is told the fraction that is done, and `onTile` gets
 * the area and the picture of each tile as soon as that is finished.
 */
export async function decodePicture(jobs, page, { progress, onTile }) {
  const { header, tiles } = page;
  const picture = blankPicture(page);
  const grain = page.grain && (await jobs.run("readGrid", [page.grain]));
  const planesOfTiles = new Map(); // Promises, for the tiles that have been asked for.

  const jobCount = tiles.length * (header.features.UNMAPPED ? 1 : 2);
  let jobsDone = 0;
  async function run(job, values) {
    const result = await jobs.run(job, values);
    jobsDone++;
    progress?.(jobsDone / jobCount);
    return result;
  }

  async function withPlanes(tile) {
    if (!planesOfTiles.has(tile)) {
      planesOfTiles.set(tile, run("decodePlanes", [header, tile]));
    }
    return { area: tile.area, planes: await planesOfTiles.get(tile) };
  }

  async function finish(tile) {
    const needed = header.features.UNMAPPED ? [] : tiles.filter(({ area }) => touch(area, tile.surroundings));
    const planes = surroundingPlanes(tile, await Promise.all(needed.map(withPlanes)));
    const result = await run("finishTile", [header, tile, planes, grain]);
    pasteTile(picture, tile.area, result);
    onTile?.(tile.area, { ...picture, ...result, width: tile.area.width, height: tile.area.height });
  }

  progress?.(0);
  // Taking a few tiles at a time keeps every thread busy, and yet finishes the first tiles early.
  await forEachConcurrently(tiles, MAX_THREADS + 1, finish);
  return picture;
}

/** A picture as docs/browser.md describes it, with all samples 0. */
export function blankPicture({ header, metadata, pageCount }) {
  const { width, height, channels, type, method, version, nodata, features } = header;
  return {
    width,
    height,
    channels,
    type,
    method,
    version,
    nodata,
    metadata,
    pages: pageCount,
    samples: new ARRAY_TYPES[type](width * height * channels),
    mask: features.MASKED ? new Uint8Array(width * height) : null,
    rgb: header.isRgb,
    alpha: header.hasAlpha,
    ranges: header.layers.map(({ low, high }) => [low, high]),
  };
}

export function pasteTile(picture, area, { samples, mask }) {
  const whole = { x: 0, y: 0, width: picture.width, height: picture.height };
  copyOverlap(samples, area, picture.samples, whole, picture.channels);
  if (mask) {
    copyOverlap(mask, area, picture.mask, whole);
  }
}

function touch(one, other) {
  const { width, height } = overlap(one, other);
  return width > 0 && height > 0;
}

/** The attractor and the mode info of each plane over a tile's surroundings, cut from those of `sources`. */
function surroundingPlanes({ surroundings, maps }, sources) {
  const length = surroundings.width * surroundings.height;
  return maps.map((_, plane) => {
    const attractor = new Int16Array(length);
    const modeInfo = new Uint8Array(length);
    for (const { area, planes } of sources) {
      copyOverlap(planes[plane].attractor, area, attractor, surroundings);
      copyOverlap(planes[plane].modeInfo, area, modeInfo, surroundings);
    }
    return { attractor, modeInfo };
  });
}

/** Start `work` on the items in their order, on at most `limit` of them at a time. */
async function forEachConcurrently(items, limit, work) {
  const remaining = items.values();
  const takeTurns = async () => {
    for (const item of remaining) {
      await work(item);
    }
  };
  await Promise.all(Array.from({ length: limit }, takeTurns));
}
