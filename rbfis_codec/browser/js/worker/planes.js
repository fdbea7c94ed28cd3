// From the maps of one tile to its planes.
//
// A method has two functions of (header, area, maps, guides), where the guides are earlier results:
// - `decodePlane` gives the plane's {attractor, modeInfo}.
// - `tracePlane` gives these too, with `applyMaps(samples, guideSamples)`, which makes one pass of all maps
//   in place, and `listMaps()`, which gives the lists that methods/maps.js describes.

import { range } from "../common/arrays.js";
import { kernels } from "./kernels.js";
import { FORMAT } from "./manifest.js";
import { copyIn, copyOut, scoped } from "./memory.js";
import { fractalMethod } from "./methods/fractal.js";
import { paperMethod } from "./methods/paper.js";

const METHODS = { fractal: fractalMethod, hybrid: fractalMethod, paper: paperMethod };

/** The planes that are decoded together: all those of the colours, and then each band's by itself. */
export function planeGroups({ colours, planes }) {
  const bands = range(planes).slice(colours);
  return [range(colours), ...bands.map((plane) => [plane])];
}

/** The attractor and the mode info of each plane, as ordinary typed arrays. */
export function decodePlanes(header, tile) {
  const shape = [tile.area.height, tile.area.width];
  const planes = [];
  for (const group of planeGroups(header)) {
    scoped(() => {
      const decoded = readGroup(METHODS[header.method].decodePlane, header, tile, group);
      const { prediction } = tile.maps[group[0]];
      if (prediction.length > 0) {
        const earlier = planes.slice(-FORMAT.SOURCES).map(({ attractor }) => copyIn(attractor, shape));
        addPrediction(decoded[0].attractor, earlier, prediction);
      }
      for (const { attractor, modeInfo } of decoded) {
        planes.push({ attractor: copyOut(attractor), modeInfo: copyOut(modeInfo) });
      }
    });
  }
  return planes;
}

/** What `tracePlane` gives for each plane of a group. */
export function traceGroup(header, tile, group) {
  return readGroup(METHODS[header.method].tracePlane, header, tile, group);
}

/** The lists of one plane's maps. */
export function listMaps(header, tile, plane) {
  const withGuides = plane < header.colours ? range(plane + 1) : [plane];
  return traceGroup(header, tile, withGuides).at(-1).listMaps();
}

/** Add to a band's own `samples` their prediction from the `earlier` planes, of which the last is nearest. */
export function addPrediction(samples, earlier, prediction) {
  // The kernel takes a fixed number of sources. A missing one has no gain, so any plane can stand in for it.
  const sources = range(FORMAT.SOURCES).map((index) => earlier.at(-1 - index) ?? samples);
  const offsetAndGains = range(1 + FORMAT.SOURCES).map((index) => prediction[index] ?? 0);
  const sign = 1;
  kernels.add_prediction(samples, sources, offsetAndGains, sign);
}

/** Each plane of a group has those before it as its guides. */
function readGroup(readPlane, header, tile, group) {
  const planes = [];
  for (const plane of group) {
    planes.push(readPlane(header, tile.area, tile.maps[plane], [...planes]));
  }
  return planes;
}
