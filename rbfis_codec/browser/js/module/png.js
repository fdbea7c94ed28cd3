// Writing a PNG. A canvas could, but it rounds colours by their alpha and drops the profile.

import { crc32, deflate } from "../shared/bytes.js";
import { shownChannels, toImageData } from "./display.js";

const SIGNATURE = Uint8Array.of(137, 80, 78, 71, 13, 10, 26, 10);
const COLOUR_TYPES = { 1: 0, 2: 4, 3: 2, 4: 6 }; // By the number of channels.
const UP_FILTER = 2;
const ALPHA = 3; // Its place in RGBA.
const PROFILE_SPACE = { start: 16, end: 20 }; // The bytes of an ICC profile that name its colour space.

/** A Blob with what `toImageData` gives for these options. */
export async function toPng(picture, options = {}) {
  const image = toImageData(picture, options);
  const isColour = shownChannels(picture, options.band).length === 3;
  const channels = isColour ? [0, 1, 2] : [0];
  if (!isOpaque(image.data)) {
    channels.push(ALPHA);
  }

  const depth = 8;
  const header = [
    ...uint32(image.width),
    ...uint32(image.height),
    depth,
    COLOUR_TYPES[channels.length],
    0,
    0,
    0,
  ];
  const parts = [SIGNATURE, chunk("IHDR", header)];
  const { iccProfile } = picture.metadata;
  if (iccProfile && fits(iccProfile, isColour)) {
    parts.push(chunk("iCCP", [...ascii("ICC\0\0"), ...(await deflate(iccProfile))]));
  }
  parts.push(chunk("IDAT", await deflate(filteredRows(image, channels))), chunk("IEND", []));
  return new Blob(parts, { type: "image/png" });
}

function isOpaque(rgba) {
  for (let index = ALPHA; index < rgba.length; index += 4) {
    if (rgba[index] !== 255) {
      return false;
    }
  }
  return true;
}

function fits(iccProfile, isColour) {
  const space = String.fromCharCode(...iccProfile.subarray(PROFILE_SPACE.start, PROFILE_SPACE.end));
  return space === (isColour ? "RGB " : "GRAY");
}

/** Each row is the number of its filter, and then each sample less the one above it. */
function filteredRows({ width, height, data }, channels) {
  const rows = new Uint8Array(height * (1 + width * channels.length));
  let length = 0;
  for (let y = 0; y < height; y++) {
    rows[length++] = UP_FILTER;
    for (let x = 0; x < width; x++) {
      for (const channel of channels) {
        const index = 4 * (y * width + x) + channel;
        const above = y > 0 ? data[index - 4 * width] : 0;
        rows[length++] = data[index] - above;
      }
    }
  }
  return rows;
}

function chunk(tag, body) {
  const covered = new Uint8Array(tag.length + body.length);
  covered.set(ascii(tag));
  covered.set(body, tag.length);
  return new Blob([uint32(body.length), covered, uint32(crc32(covered))]);
}

function ascii(text) {
  return new TextEncoder().encode(text);
}

function uint32(value) {
  const bytes = new Uint8Array(4);
  new DataView(bytes.buffer).setUint32(0, value);
  return bytes;
}
