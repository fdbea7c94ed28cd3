// A whole file, checked and taken apart as docs/format/container.md lays it out.

import { roundUp } from "../../shared/arrays.js";
import { crc32 } from "../../shared/bytes.js";
import { FORMAT } from "../manifest.js";
import { Cursor, damaged } from "./cursor.js";
import { readHeader } from "./header.js";
import { readMetadata } from "./metadata.js";
import { readTiles } from "./tiles.js";

const CRC_BYTES = 4;
const OPTIONAL_TAG = /[a-z]/;
const CHANNELS_PER_PIXEL = 4; // Beyond these, every four samples count as a pixel.
const THIN_ALLOWANCE = 2 ** 16; // These pixels are free, so that no small picture counts as thin.

/** Returns {header, tiles, metadata}. */
export async function readFile(bytes, maxPixels) {
  const cursor = new Cursor(verifiedBody(bytes));
  const header = await readHeader(cursor);
  checkSize(header, maxPixels);

  const required = [];
  const optional = [];
  while (cursor.rest.length > 0) {
    const tag = String.fromCharCode(cursor.byte());
    const body = cursor.block("a chunk's length");
    const chunks = OPTIONAL_TAG.test(tag) ? optional : required;
    chunks.push({ tag, body });
  }
  const tiles = readTiles(header, required);
  const metadata = await readMetadata(optional, header.version);
  return { header, tiles, metadata };
}

/** What lies between the signature and the checksum. */
function verifiedBody(bytes) {
  const { SIGNATURE, VERSION } = FORMAT;
  if (bytes.length === 0) {
    throw new Error("not an .rfi file: it is empty");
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
