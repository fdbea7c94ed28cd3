// A preview that takes the room of its picture, so that nothing moves when that replaces it.
//
// A *stand-in* is an SVG image of the picture's size, filled with a PNG of the preview.

import { toUncompressedPng } from "../png.js";
import { decodePreview } from "../preview.js";

/** A promise of the picture's {width, height} and the preview's {png} as a data: address, or of null. */
export async function readStandIn(stream) {
  const found = await decodePreview(stream);
  if (!found) {
    return null;
  }
  const { width, height } = found.header;
  return { width, height, png: await dataAddress(await toUncompressedPng(found.preview)) };
}

/**
 * A promise of the stand-in as a Blob. In a srcset, the picture's `descriptor` and the `sizes` decide how
 * large it is on the page. The browser works that out, for an empty image of the same size.
 */
export async function standInImage({ width, height, png }, { descriptor, sizes }) {
  const shownWidth = descriptor ? await widthOnPage(width, height, descriptor, sizes) : width;
  const content = `<image width="100%" height="100%" preserveAspectRatio="none" href="${png}"/>`;
  return svg(shownWidth, (height * shownWidth) / width, content);
}

async function widthOnPage(width, height, descriptor, sizes) {
  const address = URL.createObjectURL(svg(width, height, ""));
  try {
    const probe = new Image();
    probe.sizes = sizes;
    await new Promise((resolve, reject) => {
      probe.onload = resolve;
      probe.onerror = () => reject(new Error("the page does not let its preview be shown"));
      probe.srcset = `${address} ${descriptor}`;
    });
    return probe.naturalWidth;
  } finally {
    URL.revokeObjectURL(address);
  }
}

function svg(width, height, content) {
  const size = `width="${width}" height="${height}"`;
  return new Blob([`<svg xmlns="http://www.w3.org/2000/svg" ${size}>${content}</svg>`], {
    type: "image/svg+xml",
  });
}

/** An SVG image may load no other kind. */
function dataAddress(blob) {
  return new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onload = () => resolve(reader.result);
    reader.onerror = () => reject(reader.error);
    reader.readAsDataURL(blob);
  });
}
