// Typed arrays, and rectangles of pixels in them.
//
// An *area* is a rectangle of the picture: {x, y, width, height}.

/** The typed array for each of NumPy's names. */
export const ARRAY_TYPES = {
  int8: Int8Array,
  uint8: Uint8Array,
  int16: Int16Array,
  uint16: Uint16Array,
  int32: Int32Array,
  int64: BigInt64Array,
  float32: Float32Array,
};

/** The integers from 0 to `count - 1`. */
export function range(count) {
  return Array.from({ length: count }, (_, index) => index);
}

export function roundUp(value, multiple) {
  return Math.ceil(value / multiple) * multiple;
}

/** The area that two others share. If they share none, its width or its height is 0. */
export function overlap(one, other) {
  const x = Math.max(one.x, other.x);
  const y = Math.max(one.y, other.y);
  const right = Math.min(one.x + one.width, other.x + other.width);
  const bottom = Math.min(one.y + one.height, other.y + other.height);
  return { x, y, width: Math.max(right - x, 0), height: Math.max(bottom - y, 0) };
}

/** Copy the pixels that two arrays share. Each holds its area row by row, with `channels` values a pixel. */
export function copyOverlap(source, sourceArea, target, targetArea, channels = 1) {
  const { x, y, width, height } = overlap(sourceArea, targetArea);
  const startOfRow = (area, row) => ((row - area.y) * area.width + (x - area.x)) * channels;
  for (let row = y; row < y + height; row++) {
    const start = startOfRow(sourceArea, row);
    target.set(source.subarray(start, start + width * channels), startOfRow(targetArea, row));
  }
}
