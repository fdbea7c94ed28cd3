// What the viewer says of a picture, a pixel and a map.

const FLOAT_DIGITS = 7; // A float32 has about so many.
const MAX_TEXTS = 200;

export function describePicture({ width, height, channels, type, method }, byteCount) {
  const samples = `${channels} ${channels === 1 ? "channel" : "channels"} of ${type}`;
  const bitsPerPixel = (8 * byteCount) / (width * height);
  const size = `${byteCount.toLocaleString("en")} bytes, ${bitsPerPixel.toPrecision(3)} bpp`;
  return `${width} x ${height}, ${samples}, ${method}, ${size}`;
}

export function describeStretch([black, white]) {
  return `shown from ${formatNumber(black)} to ${formatNumber(white)}`;
}

export function describeMetadata({ kinds, text }) {
  const lines = [`In the file: ${kinds.join(", ")}. A saved PNG keeps only the colour space.`];
  for (const [name, value] of text.slice(0, MAX_TEXTS)) {
    lines.push(`${name}: ${value}`);
  }
  return lines.join("\n");
}

export function describePixel({ samples, channels, width, nodata, mask }, x, y) {
  const pixel = y * width + x;
  const values = Array.from(samples.subarray(pixel * channels, (pixel + 1) * channels), (sample) =>
    sample === nodata ? `${formatNumber(sample)} (no data)` : formatNumber(sample),
  );
  const remark = mask?.[pixel] === 0 ? " (masked)" : "";
  return `x ${x}, y ${y}: ${values.join(", ")}${remark}`;
}

export function describeMap({ x, y, size, domainX, domainY, domainSize, factor, guide }) {
  const section = `section of side ${size} at ${x}, ${y}`;
  if (factor === 0) {
    return `${section}; no domain`;
  }
  const corner = [domainX, domainY].map((coordinate) => Number(coordinate.toFixed(2))).join(", ");
  const place = guide < 0 ? corner : `${corner} in plane ${guide}`;
  return `${section}; domain of side ${formatNumber(domainSize)} at ${place}, s = ${factor.toFixed(3)}`;
}

function formatNumber(value) {
  const rounded = Number.isInteger(value) ? value : Number(value.toPrecision(FLOAT_DIGITS));
  return String(rounded);
}
