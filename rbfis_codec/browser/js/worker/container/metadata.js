// The optional chunks, as docs/format/metadata.md lays them out. All are checked, though few are shown.
//
// A *reader* is a function that takes one value from a cursor.

import { range } from "../../common/arrays.js";
import { FORMAT } from "../manifest.js";
import { Cursor, damaged, inflatedCursor } from "./cursor.js";

const MAX_INFLATED_BYTES = 2 * FORMAT.MAX_METADATA_BYTES;
const MAX_UINT16 = 2 ** 16 - 1;
const MAX_UINT32 = 2 ** 32 - 1;
const RPC_COEFFICIENTS = 92;
const UNIT_ROLES = ["scale", "offset", "unittype"]; // GDAL's items that turn samples into a quantity.

function integer(name, least, most) {
  return (cursor) => cursor.varint(name, least, most);
}

function fixedBytes(count) {
  return (cursor) => cursor.take(count).slice();
}

function remainingBytes(cursor) {
  return cursor.rest.slice();
}

function block(cursor) {
  return cursor.block("a length");
}

function string(cursor) {
  const bytes = block(cursor);
  try {
    return new TextDecoder("utf-8", { fatal: true, ignoreBOM: true }).decode(bytes);
  } catch {
    throw damaged("a text is not UTF-8");
  }
}

function float(cursor) {
  return cursor.number("float64");
}

function checked(read, name, isPossible) {
  return (cursor) => {
    const value = read(cursor);
    if (!isPossible(value)) {
      throw damaged(`${name} is impossible`);
    }
    return value;
  };
}

function positiveFloat(name) {
  return checked(float, name, (value) => value > 0 && value < Infinity);
}

function several(count, read) {
  return (cursor) => range(count).map(() => read(cursor));
}

function list(read) {
  return (cursor) => several(cursor.varint("a count", 0, FORMAT.MAX_ENTRIES), read)(cursor);
}

/** A byte that says which of the `optional` fields are present, then the `required` ones, then those. */
function record(required, optional) {
  return (cursor) => {
    const presentBits = cursor.byte();
    const present = Object.entries(optional).filter((_, place) => (presentBits >> place) & 1);
    const fields = [...Object.entries(required), ...present];
    return Object.fromEntries(fields.map(([name, read]) => [name, read(cursor)]));
  };
}

function deflated(read) {
  return (cursor) => {
    const content = inflatedCursor(cursor.rest, MAX_INFLATED_BYTES);
    if (!content) {
      throw damaged("a metadata chunk does not inflate within the limit");
    }
    return read(content);
  };
}

function isPossibleGeo({ pixelScale = [], tiePoints = [], matrix = [], rpc = [] }) {
  return (
    [0, 2, 3].includes(pixelScale.length) &&
    tiePoints.length % 6 === 0 &&
    [0, 16].includes(matrix.length) &&
    [0, RPC_COEFFICIENTS].includes(rpc.length) &&
    [pixelScale, tiePoints, matrix].flat().every(Number.isFinite)
  );
}

function pixelSize(cursor) {
  const [width, height] = several(2, positiveFloat("the pixel size"))(cursor);
  return { width, height, unit: string(cursor) };
}

const GEO = record(
  {},
  {
    pixelScale: list(float),
    tiePoints: list(float),
    matrix: list(float),
    keys: list(integer("a GeoKey", 0, MAX_UINT16)),
    keyNumbers: list(float),
    keyText: block,
    rpc: list(float),
  },
);
const COLOUR_SPACE = record(
  {},
  {
    cicp: several(4, integer("a colour code", 0, 255)),
    srgbIntent: integer("the rendering intent", 0, 255),
    gamma: integer("the gamma", 1, MAX_UINT32),
    chromaticities: several(8, integer("a chromaticity", 0, MAX_UINT32)),
    masteringDisplay: fixedBytes(24),
    lightLevels: fixedBytes(8),
  },
);
const TEXT = record({ name: string, value: string }, { language: string, translatedName: string });
const ITEM = record(
  { name: string, value: string },
  { band: integer("a band", 0, FORMAT.MAX_CHANNELS - 1), role: string, domain: string },
);

/** The known chunks by tag. The viewer lists those that have a title. */
const CHUNKS = {
  i: { field: "iccProfile", title: "ICC profile", read: remainingBytes },
  e: { field: "exif", title: "EXIF", read: remainingBytes },
  d: { field: "dpi", title: "resolution", read: several(2, positiveFloat("the resolution")) },
  w: { field: "maxval", read: integer("the maxval", 1, MAX_UINT16) },
  n: { field: "nodataIndex", read: integer("the no-data index", 0, MAX_UINT16) },
  g: {
    field: "geo",
    title: "georeferencing",
    read: deflated(checked(GEO, "the georeferencing", isPossibleGeo)),
  },
  b: { field: "items", title: "band descriptions", read: deflated(list(ITEM)) },
  c: { field: "colourSpace", title: "colour space", read: COLOUR_SPACE },
  s: { field: "pixelSize", title: "pixel size", read: pixelSize },
  p: { field: "xmp", title: "XMP", read: deflated(remainingBytes) },
  q: { field: "iptc", title: "IPTC", read: deflated(remainingBytes) },
  t: { field: "texts", title: "text", read: deflated(list(TEXT)) },
  h: { field: "significantBits", read: list(integer("a bit depth", 1, 16)) },
  k: { field: "background", read: several(3, integer("the background", 0, MAX_UINT16)) },
  m: { field: "modified", read: several(6, integer("the time", 0, MAX_UINT16)) },
  x: { field: "hasLoneAxis", read: () => true },
};
const VERSION_1_TAGS = "iedwx";

/** What showing a picture needs. `kinds` has the chunks' titles, and `text` pairs of a name and a value. */
export function readMetadata(chunks, version) {
  const found = {};
  for (const { tag, body } of chunks) {
    const isKnown = version === 1 ? VERSION_1_TAGS.includes(tag) : tag in CHUNKS;
    if (!isKnown) {
      continue;
    }
    const { field, read } = CHUNKS[tag];
    if (field in found) {
      throw damaged("a metadata chunk is repeated");
    }
    found[field] = read(new Cursor(body));
  }
  checkSize(found);

  const listed = Object.values(CHUNKS).filter(({ field, title }) => title && field in found);
  const { iccProfile, colourSpace = null, maxval = null, geo, items = [], texts = [] } = found;
  return {
    kinds: listed.map(({ title }) => title),
    iccProfile: iccProfile?.length > 0 ? iccProfile : null,
    colourSpace,
    maxval,
    text: texts.map(({ name, value }) => [name, value]),
    isGeoreferenced: geo !== undefined,
    hasUnits: items.some(({ role }) => UNIT_ROLES.includes(role)),
  };
}

function checkSize({ iccProfile, exif, xmp, iptc, geo, items = [], texts = [] }) {
  const strings = [...items, ...texts].flatMap(Object.values).filter((value) => typeof value === "string");
  const blocks = [iccProfile, exif, xmp, iptc, geo?.keyText, new TextEncoder().encode(strings.join(""))];
  const size = blocks.reduce((sum, bytes) => sum + (bytes?.length ?? 0), 0);
  if (size > FORMAT.MAX_METADATA_BYTES) {
    throw new Error(
      `its metadata is past the limit of ${FORMAT.MAX_METADATA_BYTES.toLocaleString("en")} bytes`,
    );
  }
}
