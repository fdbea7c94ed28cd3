// Writing a PNG. A canvas could, but it has only 8 bits, rounds colours by their alpha and drops the profile.

import { crc32 } from "../common/bytes.js";
import { hasColourTags, isData, shownChannels, toRgba } from "./display.js";
import { deflated, stored } from "./zlib.js";

const SIGNATURE = Uint8Array.of(137, 80, 78, 71, 13, 10, 26, 10);
const COLOUR_TYPES = { 1: 0, 2: 4, 3: 2, 4: 6 }; // By the number of channels.
const USUAL_METHODS = Uint8Array.of(0, 0, 0); // Deflate, a filter for each row, and no interlacing.
const UP_FILTER = 2;
const ALPHA = 3; // Its place in RGBA.

/** A Blob with a PNG of the picture. docs/browser.md describes the options. */
export async function toPng(picture, options = {}) {
  return writePng(picture, options, deflated);
}

/** The same for the browser to show. Compressing it would take as long as decoding the picture did. */
export async function toUncompressedPng(picture, options = {}) {
  return writePng(picture, options, stored);
}

async function writePng(picture, options, toZlibStream) {
  const { width, height } = picture;
  const { band, stretch = isData(picture) } = options;
  const depth = options.depth ?? (picture.type === "uint16" && stretch === false ? 16 : 8);
  if (depth !== 8 && depth !== 16) {
    throw new TypeError("a PNG's depth is 8 or 16");
  }

  const rgba = toRgba(picture, { band, stretch }, depth);
  const channels = shownChannels(picture, band).length === 3 ? [0, 1, 2] : [0];
  if (!isOpaque(rgba, depth)) {
    channels.push(ALPHA);
  }
  const format = Uint8Array.of(depth, COLOUR_TYPES[channels.length]);
  const parts = [
    SIGNATURE,
    chunk("IHDR", uint32(width), uint32(height), format, USUAL_METHODS),
    ...(hasColourTags(picture, band) ? await colourChunks(picture.metadata) : []),
    chunk("IDAT", ...(await toZlibStream(filteredRows(rgba, width, height, channels)))),
    chunk("IEND"),
  ];
  return new Blob(parts, { type: "image/png" });
}

function isOpaque(rgba, depth) {
  const opaque = 2 ** depth - 1;
  for (let index = ALPHA; index < rgba.length; index += 4) {
    if (rgba[index] !== opaque) {
      return false;
    }
  }
  return true;
}

/** These are the source file's own chunks, so a browser makes of them whatever it made of that file's. */
async function colourChunks({ iccProfile, colourSpace }) {
  const { cicp, srgbIntent, gamma, chromaticities, masteringDisplay, lightLevels } = colourSpace ?? {};
  const chunks = [];
  if (iccProfile) {
    chunks.push(chunk("iCCP", ascii("ICC profile\0\0"), ...(await deflated(iccProfile))));
  } else if (srgbIntent !== undefined) {
    chunks.push(chunk("sRGB", Uint8Array.of(srgbIntent)));
  }
  if (cicp) {
    chunks.push(chunk("cICP", Uint8Array.from(cicp)));
  }
  if (gamma) {
    chunks.push(chunk("gAMA", uint32(gamma)));
  }
  if (chromaticities) {
    chunks.push(chunk("cHRM", ...chromaticities.map(uint32)));
  }
  if (masteringDisplay) {
    chunks.push(chunk("mDCV", masteringDisplay));
  }
  if (lightLevels) {
    chunks.push(chunk("cLLI", lightLevels));
  }
  return chunks;
}

/** Each row is the number of its filter, and then each byte less the one above it. High bytes come first. */
function filteredRows(rgba, width, height, channels) {
  const sampleBytes = rgba.BYTES_PER_ELEMENT;
  const rows = new Uint8Array(height * (1 + width * channels.length * sampleBytes));
  let length = 0;
  for (let y = 0; y < height; y++) {
    rows[length++] = UP_FILTER;
    for (let x = 0; x < width; x++) {
      for (const channel of channels) {
        const index = 4 * (y * width + x) + channel;
        const sample = rgba[index];
        const above = y > 0 ? rgba[index - 4 * width] : 0;
        if (sampleBytes === 2) {
          rows[length++] = (sample >> 8) - (above >> 8);
        }
        rows[length++] = (sample - above) & 0xff;
      }
    }
  }
  return rows;
}

function chunk(tag, ...fields) {
  const bodyLength = fields.reduce((sum, field) => sum + field.length, 0);
  const covered = [ascii(tag), ...fields];
  return new Blob([uint32(bodyLength), ...covered, uint32(crc32(...covered))]);
}

function ascii(text) {
  return new TextEncoder().encode(text);
}

function uint32(value) {
  const bytes = new Uint8Array(4);
  new DataView(bytes.buffer).setUint32(0, value);
  return bytes;
}
