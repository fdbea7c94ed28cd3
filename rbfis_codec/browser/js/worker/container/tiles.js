// The required chunks of a file, sorted into its tiles.

import { overlap, range } from "../../common/arrays.js";
import { FORMAT } from "../manifest.js";
import { Cursor, damaged } from "./cursor.js";

const MAPS_TAG = "M";

/**
 * The tiles in raster order. Each has
 * - `area`, its place in the picture;
 * - `surroundings`, the area that the post-filter reads on its behalf;
 * - `maps`, with {step, strength, prediction, payload} for each plane, or for none if the file is unmapped;
 * - `streams`, with a payload for each channel under each name of FORMAT.STREAM_TAGS.
 *
 * Payloads are copies, because sending a view to another thread would send the whole file.
 */
export function readTiles(header, chunks) {
  const remaining = chunks.values();
  const takeChunk = (tag) => {
    const chunk = remaining.next().value;
    if (chunk?.tag !== tag) {
      throw damaged("a chunk is missing or out of place");
    }
    return chunk.body.slice();
  };
  const planes = range(header.features.UNMAPPED ? 0 : header.planes);
  const streamChannels = Object.entries(channelsOfStreams(header));

  const tiles = tileAreas(header).map((area) => {
    const maps = planes.map((plane) => readMaps(header, plane, new Cursor(takeChunk(MAPS_TAG))));
    const streams = Object.fromEntries(Object.keys(FORMAT.STREAM_TAGS).map((name) => [name, []]));
    for (const [name, channels] of streamChannels) {
      for (const channel of channels) {
        streams[name][channel] = takeChunk(FORMAT.STREAM_TAGS[name]);
      }
    }
    const isFiltered = maps.some(({ strength }) => strength > 0);
    return { area, surroundings: isFiltered ? withHalo(area, header) : area, maps, streams };
  });
  if (!remaining.next().done) {
    throw damaged("there are more chunks than the picture has use for");
  }
  return tiles;
}

function tileAreas({ width, height }) {
  const columns = split(width);
  return split(height).flatMap((row) =>
    columns.map((column) => ({ x: column.start, y: row.start, width: column.length, height: row.length })),
  );
}

/** Cut a side of the picture into nearly equal parts, between roots. */
function split(side) {
  const parts = Math.ceil(side / FORMAT.MAX_TILE);
  const roots = Math.ceil(side / FORMAT.ROOT);
  const edge = (part) => Math.min(side, Math.floor((part * roots) / parts) * FORMAT.ROOT);
  return range(parts).map((part) => ({ start: edge(part), length: edge(part + 1) - edge(part) }));
}

function withHalo({ x, y, width, height }, header) {
  const { HALO } = FORMAT.POST_FILTER;
  const grown = { x: x - HALO, y: y - HALO, width: width + 2 * HALO, height: height + 2 * HALO };
  return overlap(grown, { x: 0, y: 0, width: header.width, height: header.height });
}

function readMaps(header, plane, cursor) {
  const step = (cursor.byte() << 16) | cursor.number("uint16");
  const strength = cursor.byte();
  const maxStrength = header.method === "paper" ? 0 : FORMAT.MAX_STRENGTH;
  if (step < FORMAT.MIN_STEP || step > FORMAT.MAX_STEP || strength > maxStrength) {
    throw damaged("a step or a post-filter strength is out of range");
  }
  // A band's prediction is an offset, and then a gain for each of the planes just before it.
  const isBand = plane >= header.colours;
  const predictionLength = isBand ? 1 + Math.min(plane, FORMAT.SOURCES) : 0;
  const prediction = range(predictionLength).map(() => cursor.number("int16"));
  return { step, strength, prediction, payload: cursor.rest };
}

/** The streams of a tile in their order, each with its channels. One about whole pixels has channel 0. */
function channelsOfStreams({ features, lastClass, hasResidual, nodata, layers, planes, channels }) {
  const mask = features.MASKED ? [0] : [];
  if (features.PALETTE) {
    return { MASK: mask, INDICES: [0] };
  }

  const everyChannel = range(channels);
  const hasSides = ({ low, high, bin }) => nodata !== null && low < nodata && nodata < high && bin > 0;
  return {
    MASK: mask,
    CLASSES: lastClass > 0 ? everyChannel : [],
    OUTLIERS: features.OUTLIERS ? everyChannel : [],
    RESIDUAL: hasResidual ? range(planes) : [],
    ALPHA: everyChannel.slice(planes),
    SIDES: everyChannel.filter((channel) => hasSides(layers[channel])),
    PURE: features.PURE ? [0] : [],
  };
}
