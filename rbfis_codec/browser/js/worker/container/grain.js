// The chunk that asks for grain, as docs/format/grain.md lays it out.

import { FORMAT } from "../manifest.js";
import { Cursor, damaged } from "./cursor.js";

/** The {spacingBits, seed, gain, gridShape, payload} among a file's optional chunks, or null. */
export function readGrain(header, chunks) {
  const { TAG, MIN_SPACING_BITS, MAX_SPACING_BITS, MAX_GAIN, MAX_POINTS } = FORMAT.GRAIN;
  const [chunk, another] = chunks.filter(({ tag }) => tag === TAG);
  if (!chunk || header.version === 1) {
    return null;
  }
  if (another) {
    throw damaged("the grain is repeated");
  }
  if (!canHaveGrain(header)) {
    throw damaged("such a picture cannot have grain");
  }

  const cursor = new Cursor(chunk.body);
  const [spacingBits, seed] = cursor.take(2);
  const gain = cursor.varint("the grain's gain", 1, MAX_GAIN);
  const [rows, columns] = [header.height, header.width].map((side) => ((side - 1) >> spacingBits) + 2);
  if (spacingBits < MIN_SPACING_BITS || spacingBits > MAX_SPACING_BITS || rows * columns > MAX_POINTS) {
    throw damaged("the grain's spacing is out of range");
  }
  // The payload is a copy, because sending a view to another thread would send the whole file.
  return { spacingBits, seed, gain, gridShape: [rows, columns, 2], payload: cursor.rest.slice() };
}

function canHaveGrain({ type, planes, nodata, palette }) {
  const isGreyOrRgb = planes === 1 || planes === 3;
  return ["uint8", "uint16"].includes(type) && isGreyOrRgb && nodata === null && palette === null;
}
