// Putting a picture together from its tiles, which a worker decodes.

import { ARRAY_TYPES, copyOverlap } from "../shared/arrays.js";

/** The picture of a `file` from the job `readFile`. `progress` is told the fraction that is done. */
export async function decodePicture(thread, file, progress) {
  const { header, tiles } = file;
  const planesOfTiles = [];
  for (const [index, tile] of tiles.entries()) {
    progress?.(index / tiles.length / 2);
    planesOfTiles.push(header.features.UNMAPPED ? [] : await thread.run("decodePlanes", [header, tile]));
  }
  const picture = blankPicture(file);
  for (const [index, tile] of tiles.entries()) {
    progress?.((1 + index / tiles.length) / 2);
    const planes = surroundingPlanes(tile, tiles, planesOfTiles);
    pasteTile(picture, tile.area, await thread.run("finishTile", [header, tile, planes]));
  }
  return picture;
}

/** A picture as docs/browser.md describes it, with all samples 0. */
export function blankPicture({ header, metadata }) {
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
    samples: new ARRAY_TYPES[type](width * height * channels),
    mask: features.MASKED ? new Uint8Array(width * height) : null,
    rgb: header.colours === 3 || (features.RGB_BANDS && header.planes >= 3),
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

/** The attractor and the mode info of each plane over a tile's surroundings. */
function surroundingPlanes({ surroundings, maps }, tiles, planesOfTiles) {
  const length = surroundings.width * surroundings.height;
  return maps.map((_, plane) => {
    const attractor = new Int16Array(length);
    const modeInfo = new Uint8Array(length);
    for (const [index, { area }] of tiles.entries()) {
      const source = planesOfTiles[index][plane];
      copyOverlap(source.attractor, area, attractor, surroundings);
      copyOverlap(source.modeInfo, area, modeInfo, surroundings);
    }
    return { attractor, modeInfo };
  });
}
