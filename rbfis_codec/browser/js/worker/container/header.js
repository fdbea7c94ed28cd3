// What a file says of its picture as a whole, as docs/format/container.md lays it out.

import { ARRAY_TYPES, range } from "../../common/arrays.js";
import { FORMAT } from "../manifest.js";
import { damaged, inflatedCursor } from "./cursor.js";

// The fields of the header's first byte.
const METHOD_SHIFT = 6;
const TYPE_SHIFT = 4;
const TYPE_MASK = 0b11;
const COLOUR_FLAG = 0b1000;
const ALPHA_FLAG = 0b0100;
const RANGED_FLAG = 0b0010;
const RESIDUAL_FLAG = 0b0001;

const MAX_STRIDE = 65535;
const MAX_PALETTE_KIND = 0b11;
const BY_BRIGHTNESS_FLAG = 0b10;

/**
 * The channels are, in order: the `colours`, any further bands, and any alpha. Each has its entry in
 * `layers`, and each but alpha has one of the `planes`. `features` has a boolean for each feature.
 */
export function readHeader(cursor) {
  const version = cursor.byte();
  const { method, type, colours, hasAlpha, isRanged, hasResidual } = readFlags(cursor);
  const width = cursor.varint("the width", 1, FORMAT.MAX_SIDE);
  const height = cursor.varint("the height", 1, FORMAT.MAX_SIDE);
  const features = checkedFeatures(version > 1 ? cursor.varint("the features") : 0, hasResidual);

  const colourLayer = readLayer(cursor, type, { isRanged, hasResidual });
  const alphaLayers = hasAlpha ? [readLayer(cursor, type)] : [];
  const mostBands = FORMAT.MAX_CHANNELS - colours - alphaLayers.length;
  const bands = features.BANDS ? cursor.varint("the number of bands", 1, mostBands) : 0;
  const bandLayers = range(bands).map(() => readLayer(cursor, type, { hasResidual }));
  const layers = [...Array(colours).fill(colourLayer), ...bandLayers, ...alphaLayers];

  const markers = features.MARKERS ? readMarkers(cursor, type) : [];
  const nodata = features.NODATA ? cursor.number(type) : null;
  const outlierLayer = features.OUTLIERS ? readLayer(cursor, type) : null;
  const palette = features.PALETTE ? readPalette(cursor, type, layers.length) : null;
  return {
    version,
    method,
    type,
    width,
    height,
    colours,
    hasAlpha,
    hasResidual,
    features,
    layers,
    markers,
    nodata,
    outlierLayer,
    palette,
    planes: colours + bands,
    isRgb: colours === 3 || (features.RGB_BANDS && colours + bands >= 3),
    channels: layers.length,
    // Class 0 is that of ordinary samples. Then each marker has one, and the outliers have the last.
    lastClass: markers.length + (outlierLayer ? 1 : 0),
  };
}

function readFlags(cursor) {
  const byte = cursor.byte();
  const flags = {
    method: FORMAT.METHODS[byte >> METHOD_SHIFT],
    type: FORMAT.SAMPLE_TYPES[(byte >> TYPE_SHIFT) & TYPE_MASK],
    colours: byte & COLOUR_FLAG ? 3 : 1,
    hasAlpha: Boolean(byte & ALPHA_FLAG),
    isRanged: Boolean(byte & RANGED_FLAG),
    hasResidual: Boolean(byte & RESIDUAL_FLAG),
  };
  if (!flags.method) {
    throw damaged("the method is unknown");
  }
  if (!flags.isRanged && flags.type !== "uint8") {
    throw damaged("the range of the samples is missing");
  }
  return flags;
}

function checkedFeatures(bits, hasResidual) {
  const features = {};
  let knownBits = 0;
  for (const [name, bit] of Object.entries(FORMAT.FEATURES)) {
    features[name] = Boolean(bits & bit);
    knownBits |= bits & bit;
  }
  // Bitwise operators see only 32 bits, but this comparison sees them all.
  if (knownBits !== bits) {
    throw damaged("a feature is unknown");
  }

  const allowsPalette = features.UNMAPPED && (bits & ~FORMAT.BESIDE_A_PALETTE) === 0;
  const contradictsResidual = hasResidual ? features.PURE : features.UNMAPPED;
  if ((features.PALETTE && !allowsPalette) || contradictsResidual) {
    throw damaged("its features contradict each other");
  }
  return features;
}

/** A layer says how samples are counted as integer levels. */
function readLayer(cursor, type, { isRanged = true, hasResidual = true } = {}) {
  const layer = { isFloat: type === "float32", low: 0, high: 255, grid: 0, stride: 1, bin: 0 };
  if (isRanged) {
    layer.low = cursor.number(type);
    layer.high = cursor.number(type);
    if (layer.isFloat) {
      layer.grid = cursor.varint("the grid", 0, FORMAT.MAX_GRID);
    } else {
      layer.stride = cursor.varint("the stride", 1, MAX_STRIDE);
    }
  }
  if (!hasPossibleRange(layer)) {
    throw damaged("the range of the samples is impossible");
  }
  if (hasResidual) {
    layer.bin = cursor.varint("the bin", FORMAT.EXACT_BIN, FORMAT.MAX_BIN);
  }
  return layer;
}

function hasPossibleRange({ isFloat, low, high, stride }) {
  // Among floats, -0 comes before 0.
  const isBackwards = low > high || (Object.is(low, 0) && Object.is(high, -0));
  const hasWholeStrides = isFloat || (high - low) % stride === 0;
  return !isBackwards && Number.isFinite(high - low) && hasWholeStrides;
}

/** A float is read as the integer with the same bits, so that a NaN keeps all of them. */
function readMarkers(cursor, type) {
  const count = cursor.varint("the number of markers", 1, FORMAT.MAX_MARKERS);
  return range(count).map(() => cursor.number(type === "float32" ? "int32" : type));
}

/** For each channel, the sample that each level stands for. */
function readPalette(cursor, type, channels) {
  if (type === "float32" || channels > FORMAT.MAX_PALETTE_CHANNELS) {
    throw damaged("such samples cannot have a palette");
  }
  const count = cursor.varint("the palette's size", 1, FORMAT.MAX_COLOURS);
  const kind = cursor.varint("its kind", 0, MAX_PALETTE_KIND);
  const tableBytes = count * channels * ARRAY_TYPES[type].BYTES_PER_ELEMENT;
  const table = inflatedCursor(cursor.block("the palette's length"), tableBytes);
  if (table?.rest.length !== tableBytes) {
    throw damaged("the palette is unreadable");
  }

  const columns = range(channels).map(() => range(count).map(() => table.number(type)));
  const order = range(count);
  if (kind & BY_BRIGHTNESS_FLAG) {
    const brightness = (index) => columns.reduce((sum, column) => sum + column[index], 0);
    order.sort((one, other) => brightness(one) - brightness(other));
  }
  return columns.map((column) => Int32Array.from(order, (index) => column[index]));
}
