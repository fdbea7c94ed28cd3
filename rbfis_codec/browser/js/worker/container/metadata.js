// The metadata that a viewer has use for, as docs/format/metadata.md lays it out.

import { range } from "../../shared/arrays.js";
import { FORMAT } from "../manifest.js";
import { Cursor, damaged, inflatedCursor } from "./cursor.js";

const TITLES = {
  i: "ICC profile",
  e: "EXIF",
  d: "resolution",
  g: "georeferencing",
  b: "band descriptions",
  c: "colour space",
  s: "pixel size",
  p: "XMP",
  q: "IPTC",
  t: "text",
};
const VERSION_1_TAGS = "iedw";
const MAX_INFLATED_BYTES = 2 * FORMAT.MAX_METADATA_BYTES;
const MAX_MAXVAL = 65535;
const LANGUAGE_FLAG = 0b01;
const TRANSLATED_NAME_FLAG = 0b10;

/** `kinds` names all that the chunks hold, and `text` has pairs of a name and a value. */
export async function readMetadata(chunks, version) {
  const known = chunks.filter(({ tag }) => version > 1 || VERSION_1_TAGS.includes(tag));
  const bodies = Object.fromEntries(known.map(({ tag, body }) => [tag, body]));
  return {
    kinds: Object.keys(TITLES)
      .filter((tag) => tag in bodies)
      .map((tag) => TITLES[tag]),
    iccProfile: bodies.i?.slice() ?? null,
    maxval: bodies.w ? new Cursor(bodies.w).varint("the maxval", 1, MAX_MAXVAL) : null,
    text: bodies.t ? await readTexts(bodies.t) : [],
  };
}

async function readTexts(body) {
  const cursor = await inflatedCursor(body, MAX_INFLATED_BYTES);
  if (!cursor) {
    throw damaged("a metadata chunk does not inflate within the limit");
  }
  const readString = () => new TextDecoder().decode(cursor.block("a length"));
  return range(cursor.varint("a count", 0, FORMAT.MAX_ENTRIES)).map(() => {
    const present = cursor.byte();
    const name = readString();
    const value = readString();
    if (present & LANGUAGE_FLAG) {
      readString();
    }
    if (present & TRANSLATED_NAME_FLAG) {
      readString();
    }
    return [name, value];
  });
}
