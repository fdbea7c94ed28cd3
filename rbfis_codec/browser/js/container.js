// The header and the chunks of a file, as docs/format/container.md lays them out.

import { crc32, piped } from "./bytes.js";
import { FORMAT, TYPES } from "./machine.js";

const METADATA = {
  i: "ICC profile", e: "EXIF", d: "resolution", g: "georeferencing", b: "band descriptions",
  c: "colour space", s: "pixel size", p: "XMP", q: "IPTC", t: "text",
};
const GETTERS = { uint8: "getUint8", uint16: "getUint16", int16: "getInt16", float32: "getFloat32" };

export const damaged = (cause) => new Error(`damaged file: ${cause}`);
export const upTo = (count) => Array.from({ length: count }, (_, n) => n);

class Cursor {
  constructor(bytes) {
    this.rest = bytes;
  }

  take(count) {
    if (count > this.rest.length) throw damaged("a field runs past the end");
    const taken = this.rest.subarray(0, count);
    this.rest = this.rest.subarray(count);
    return taken;
  }

  /** A number, by the name of DataView's getter for it. */
  fixed(getter) {
    return new DataView(this.take(getter.match(/\d+/) / 8).slice().buffer)[getter](0);
  }

  varint(name, least = 0, most = Infinity) {
    for (let place = 0, value = 0; place < 8; place++) {
      const [byte] = this.take(1);
      value += (byte & 127) * 128 ** place;
      if (byte < 128 && least <= value && value <= most) return value;
      if (byte < 128) break;
    }
    throw damaged(`${name} is out of range`);
  }

  counted(name) {
    return this.take(this.varint(name));
  }
}

/** Check a file and take it apart. `checkSize` sees the header before anything large is made. */
export async function readFile(bytes, checkSize) {
  const cursor = new Cursor(verified(bytes)), header = await readHeader(cursor);
  checkSize(header);
  const required = [], optional = new Map();
  while (cursor.rest.length) {
    const tag = String.fromCharCode(cursor.take(1)[0]), body = cursor.counted("a chunk's length");
    if (/[a-z]/.test(tag)) optional.set(tag, body);
    else required.push([tag, body]);
  }
  required.reverse();
  const expect = (wanted) => {
    const [tag, body] = required.pop() ?? [];
    if (tag !== wanted) throw damaged("a chunk is missing or out of place");
    return body;
  };
  const tiles = spans(header.height).flatMap(([y, height]) => spans(header.width).map(([x, width]) => ({
    x, y, width, height,
    maps: upTo(header.UNMAPPED ? 0 : header.planes).map((plane) => readMaps(header, plane, expect("M"))),
    streams: Object.fromEntries(streamKeys(header).map((key) => [key, expect(key[0])])),
  })));
  if (required.length) throw damaged("there are more chunks than the picture has use for");
  return { header, tiles, metadata: await readMetadata(optional, header.version) };
}

function verified(bytes) {
  const { SIGNATURE, VERSION } = FORMAT, version = bytes[SIGNATURE.length];
  if (!bytes.length) throw new Error("not an .rfi file: it is empty");
  if (!bytes.subarray(0, SIGNATURE.length).every((byte, n) => byte === SIGNATURE[n])) {
    throw new Error("not an .rfi file: the signature is missing");
  }
  if (version > VERSION) {
    throw new Error(`the file has format version ${version}, but this decoder reads only up to ${VERSION}: `
      + "get a newer one from rbfis-codec");
  }
  const covered = bytes.subarray(0, -4);
  if (version === undefined || crc32(covered) !== new Cursor(bytes.subarray(-4)).fixed("getUint32")) {
    throw damaged("it is cut short or altered (the checksum does not match)");
  }
  if (!version) throw damaged("there is no format version 0");
  return covered.subarray(SIGNATURE.length);
}

/** Features are set under their names in capitals. */
async function readHeader(cursor) {
  const [version, flags] = cursor.take(2), method = FORMAT.METHODS[flags >> 6];
  const type = FORMAT.SAMPLE_TYPES[flags >> 4 & 3], colours = flags & 8 ? 3 : 1;
  const [hasAlpha, ranged, corrected] = [4, 2, 1].map((bit) => (flags & bit) > 0);
  if (!method) throw damaged("the method is unknown");
  if (!ranged && type !== "uint8") throw damaged("the range of the samples is missing");
  const [width, height] = ["the width", "the height"].map((name) => cursor.varint(name, 1, FORMAT.MAX_SIDE));
  const header = { version, method, type, width, height, colours, hasAlpha, corrected };
  Object.assign(header, features(version > 1 ? cursor.varint("the features") : 0, corrected));

  const layer = (...how) => readLayer(cursor, type, ...how), colour = layer(corrected, ranged);
  const alpha = hasAlpha ? [layer(true)] : [], most = FORMAT.MAX_CHANNELS - colours - hasAlpha;
  const bands = upTo(header.BANDS && cursor.varint("the number of bands", 1, most)).map(() => layer(corrected));
  header.layers = [...upTo(colours).map(() => colour), ...bands, ...alpha];
  [header.planes, header.channels] = [colours + bands.length, header.layers.length];
  header.markers = upTo(header.MARKERS && cursor.varint("the number of markers", 1, FORMAT.MAX_MARKERS))
    .map(() => cursor.fixed(type === "float32" ? "getInt32" : GETTERS[type]));  // as words, which keeps a NaN's bits
  header.classes = header.markers.length + header.OUTLIERS;
  header.nodata = header.NODATA ? cursor.fixed(GETTERS[type]) : null;
  header.outliers = header.OUTLIERS && layer(true);
  header.palette = header.PALETTE && await readPalette(cursor, header);
  return header;
}

function features(bits, corrected) {
  const known = Object.entries(FORMAT.FEATURES), set = known.filter(([, bit]) => bits & bit);
  if (set.reduce((sum, [, bit]) => sum + bit, 0) !== bits) throw damaged("a feature is unknown");
  const has = Object.fromEntries(known.map(([name, bit]) => [name, bits & bit ? 1 : 0]));
  const oddPalette = has.PALETTE && (!has.UNMAPPED || bits & ~FORMAT.BESIDE_A_PALETTE);
  if (oddPalette || (corrected ? has.PURE : has.UNMAPPED)) throw damaged("its features contradict each other");
  return has;
}

function readLayer(cursor, type, corrected, ranged = true) {
  const isFloat = type === "float32";
  const [low, high] = ranged ? [cursor.fixed(GETTERS[type]), cursor.fixed(GETTERS[type])] : [0, 255];
  const grid = isFloat ? cursor.varint("the grid", 0, FORMAT.MAX_GRID) : 0;
  const stride = ranged && !isFloat ? cursor.varint("the stride", 1, 65535) : 1;
  const backwards = low > high || (Object.is(low, 0) && Object.is(high, -0));
  if (backwards || !Number.isFinite(high - low) || (stride > 1 && (high - low) % stride)) {
    throw damaged("the range of the samples is impossible");
  }
  const bin = corrected ? cursor.varint("the bin", 1 << FORMAT.BIN_BITS, FORMAT.MAX_BIN) : 0;
  return { isFloat, low, high, grid, stride, bin };
}

/** The entries, in the order of the levels that stand for them. */
async function readPalette(cursor, { type, channels }) {
  if (type === "float32" || channels > FORMAT.MAX_PALETTE_CHANNELS) throw damaged("such samples cannot have a palette");
  const count = cursor.varint("the palette's size", 1, FORMAT.MAX_COLOURS), kind = cursor.varint("its kind", 0, 3);
  const size = count * channels * TYPES[type].BYTES_PER_ELEMENT;
  const table = await inflated(cursor.counted("the palette's length"), size);
  if (table?.rest.length !== size) throw damaged("the palette is unreadable");
  const columns = upTo(channels).map(() => upTo(count).map(() => table.fixed(GETTERS[type])));
  const entries = upTo(count).map((index) => columns.map((column) => column[index]));
  const brightness = (entry) => entry.reduce((sum, sample) => sum + sample);
  return kind & 2 ? entries.sort((one, other) => brightness(one) - brightness(other)) : entries;
}

async function inflated(bytes, limit) {
  const content = await piped(bytes, new DecompressionStream("deflate-raw"), limit);
  return content && new Cursor(content);
}

/** The start and the length of each tile along a side. */
function spans(side) {
  const parts = Math.ceil(side / FORMAT.MAX_TILE), units = Math.ceil(side / FORMAT.ROOT);
  const edge = (part) => Math.min(side, Math.floor(part * units / parts) * FORMAT.ROOT);
  return upTo(parts).map((part) => [edge(part), edge(part + 1) - edge(part)]);
}

function readMaps(header, plane, body) {
  const cursor = new Cursor(body), both = cursor.fixed("getUint32"), [step, strength] = [both >>> 8, both & 255];
  if (step < FORMAT.MIN_STEP || step > FORMAT.MAX_STEP || strength > (header.method === "paper" ? 0 : FORMAT.MAX_STRENGTH)) {
    throw damaged("a step or a post-filter strength is out of range");
  }
  const factors = upTo(plane < header.colours ? 0 : 1 + Math.min(plane, FORMAT.SOURCES));
  return { step, strength, factors: factors.map(() => cursor.fixed("getInt16")), payload: cursor.rest };
}

/** Each is a tag and a channel, such as "R2". */
function streamKeys({ MASKED, PALETTE, OUTLIERS, PURE, classes, corrected, nodata, layers, planes, channels }) {
  const keys = (tag, numbers) => numbers.map((channel) => tag + channel), every = upTo(channels);
  const hasSides = ({ low, high, bin }) => nodata !== null && low < nodata && nodata < high && bin;
  return [...keys("V", upTo(MASKED)), ...PALETTE ? ["I0"] : [
    ...keys("X", classes ? every : []), ...keys("O", OUTLIERS ? every : []), ...keys("R", upTo(corrected * planes)),
    ...keys("A", every.slice(planes)), ...keys("S", every.filter((n) => hasSides(layers[n]))), ...keys("P", upTo(PURE)),
  ]];
}

/** What a viewer has use for, and the names of what else there is. */
async function readMetadata(chunks, version) {
  if (version === 1) chunks = new Map([...chunks].filter(([tag]) => "iedw".includes(tag)));
  const text = [], words = new TextDecoder();
  if (chunks.has("t")) {
    const cursor = await inflated(chunks.get("t"), 2 * FORMAT.MAX_METADATA_BYTES);
    if (!cursor) throw damaged("a metadata chunk does not inflate within the limit");
    for (let left = cursor.varint("a count", 0, FORMAT.MAX_ENTRIES); left; left--) {
      const [present] = cursor.take(1), strings = upTo(2 + (present & 1) + (present >> 1 & 1));
      text.push(strings.map(() => words.decode(cursor.counted("a length"))).slice(0, 2));
    }
  }
  return {
    kinds: Object.keys(METADATA).filter((tag) => chunks.has(tag)).map((tag) => METADATA[tag]),
    iccProfile: chunks.get("i")?.slice() ?? null,
    maxval: chunks.has("w") ? new Cursor(chunks.get("w")).varint("the maxval", 1, 65535) : null,
    text,
  };
}
