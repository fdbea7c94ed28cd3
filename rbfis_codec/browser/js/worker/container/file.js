// A whole file, checked and taken apart as docs/format/container.md lays it out.

import { roundUp } from "../../common/arrays.js";
import { crc32 } from "../../common/bytes.js";
import { FORMAT } from "../manifest.js";
import { Cursor, damaged } from "./cursor.js";
import { readGrain } from "./grain.js";
import { readHeader } from "./header.js";
import { readMetadata } from "./metadata.js";
import { readTiles } from "./tiles.js";

const CRC_BYTES = 4;
const OPTIONAL_TAG = /[a-z]/;
const PAGE_TAG = "f";
const PREVIEW_TAG = "v";
const CHANNELS_PER_PIXEL = 4; // Beyond these, every four samples count as a pixel.
const THIN_ALLOWANCE = 2 ** 16; // These pixels are free, so that no small picture counts as thin.

/** Returns the {header, tiles, metadata, grain} of a file's own picture, of a further page or of a preview. */
export function readFile(bytes, maxPixels, { isFurtherPage, isPreview }) {
  const cursor = new Cursor(verifiedBody(bytes));
  const header = readHeader(cursor);
  checkSize(header, maxPixels);
  const chunks = readChunks(cursor);
  if (isFurtherPage && innerFiles(header, chunks, [PAGE_TAG]).length > 0) {
    throw damaged("a page has pages of its own");
  }
  if (isPreview && innerFiles(header, chunks, [PAGE_TAG, PREVIEW_TAG]).length > 0) {
    throw new Error("it has a preview or pages of its own");
  }

  const required = chunks.filter(({ tag }) => !OPTIONAL_TAG.test(tag));
  const optional = chunks.filter(({ tag }) => OPTIONAL_TAG.test(tag));
  return {
    header,
    tiles: readTiles(header, required),
    metadata: readMetadata(optional, header.version),
    grain: readGrain(header, optional),
  };
}

/** The {start, end} of each page after the first. The pages themselves are not checked. */
export function findFurtherPages(bytes) {
  const cursor = new Cursor(verifiedBody(bytes));
  const header = readHeader(cursor);
  return innerFiles(header, readChunks(cursor), [PAGE_TAG]).map(({ body }) => {
    const start = body.byteOffset - bytes.byteOffset;
    return { start, end: start + body.length };
  });
}

/**
 * Look for a preview in the first bytes of a file, as docs/format/preview.md lays it out. Returns null if
 * there is none, {needed} if it takes that many bytes to go on, and else the picture's {header} and the
 * {preview} as `readFile` gives it.
 */
export function readPreview(start, maxPixels) {
  const found = findPreview(start);
  if (!found?.body) {
    return found;
  }
  const { header, body } = found;
  checkSize(header, maxPixels);
  try {
    const preview = readFile(body, maxPixels, { isPreview: true });
    checkPreview(preview.header, header);
    return { header, preview };
  } catch (cause) {
    throw damaged(`its preview is invalid (${cause.message})`);
  }
}

function findPreview(start) {
  const { SIGNATURE, VERSION } = FORMAT;
  const expected = [...SIGNATURE, VERSION];
  if (start.subarray(0, expected.length).some((byte, index) => byte !== expected[index])) {
    return null;
  }
  try {
    const cursor = new Cursor(start.subarray(SIGNATURE.length));
    const header = readHeader(cursor);
    if (String.fromCharCode(cursor.byte()) !== PREVIEW_TAG) {
      return null;
    }
    const length = cursor.varint("a chunk's length");
    const missing = length - cursor.rest.length;
    return missing > 0 ? { needed: start.length + missing } : { header, body: cursor.take(length) };
  } catch {
    // The header is cut short or damaged, and only the whole file can tell which. Doubling bounds the tries.
    return { needed: 2 * start.length };
  }
}

function checkPreview(preview, picture) {
  if (preview.width > picture.width || preview.height > picture.height) {
    throw new Error("it is larger than its picture");
  }
  if (["type", "channels", "hasAlpha", "isRgb"].some((key) => preview[key] !== picture[key])) {
    throw new Error("it has other channels or another sample type than its picture");
  }
}

function readChunks(cursor) {
  const chunks = [];
  while (cursor.rest.length > 0) {
    const tag = String.fromCharCode(cursor.byte());
    chunks.push({ tag, body: cursor.block("a chunk's length") });
  }
  return chunks;
}

/** The chunks with these tags, which version 1 does not know. */
function innerFiles({ version }, chunks, tags) {
  return version === 1 ? [] : chunks.filter(({ tag }) => tags.includes(tag));
}

/** What lies between the signature and the checksum. */
function verifiedBody(bytes) {
  const { ENVELOPE_SIGNATURE, SIGNATURE, VERSION } = FORMAT;
  if (bytes.length === 0) {
    throw new Error("not an .rfi file: it is empty");
  }
  if (ENVELOPE_SIGNATURE.every((byte, index) => byte === bytes[index])) {
    throw new Error("this is an array, not a picture; `rbfis decode` gives it back");
  }
  const start = bytes.subarray(0, SIGNATURE.length);
  if (start.some((byte, index) => byte !== SIGNATURE[index])) {
    throw new Error("not an .rfi file: the signature is missing");
  }
  if (bytes.length <= SIGNATURE.length) {
    throw damaged("it is cut short");
  }

  const version = bytes[SIGNATURE.length];
  if (version > VERSION) {
    throw new Error(
      `the file has format version ${version}, but this decoder reads only up to ${VERSION}: ` +
        "get a newer one from rbfis-codec",
    );
  }
  const covered = bytes.subarray(0, -CRC_BYTES);
  const checksum = new Cursor(bytes.subarray(-CRC_BYTES)).number("uint32");
  if (crc32(covered) !== checksum) {
    throw damaged("it is cut short or altered (the checksum does not match)");
  }
  if (version === 0) {
    throw damaged("there is no format version 0");
  }
  return covered.subarray(SIGNATURE.length);
}

/** The limit bounds memory and time, so many channels count for more, and a thin picture as whole roots. */
function checkSize({ width, height, channels }, maxPixels) {
  const pixelsOfRoots = roundUp(width, FORMAT.ROOT) * roundUp(height, FORMAT.ROOT);
  const pixels = Math.max(width * height, (pixelsOfRoots - THIN_ALLOWANCE) / 2);
  const weight = Math.max(channels / CHANNELS_PER_PIXEL, 1);
  if (pixels * weight > maxPixels) {
    const size = weight > 1 ? `${width} x ${height} with ${channels} channels` : `${width} x ${height}`;
    throw new Error(`${size} is past the limit of ${maxPixels.toLocaleString("en")} pixels`);
  }
}
