// Putting pixels on the screen.
//
// The canvas holds the samples, which a browser takes for sRGB. If the picture has a profile or a colour
// space, a PNG of it is shown in the canvas's place. That keeps wide gamuts and HDR, as a canvas would not.
// A preview is shown in the same way, until the picture is drawn.

import { hasColourTags, isData, toImageData } from "../module/display.js";
import { toUncompressedPng } from "../module/png.js";
import { ui } from "./elements.js";

let taggedImage = null;
let drawings = 0; // Counted, so that a PNG which is ready only after the next drawing can be dropped.

export function hideSurface() {
  removeTaggedImage();
  ui.frame.hidden = true;
}

export function showBlankSurface(width, height) {
  removeTaggedImage();
  ui.picture.width = width;
  ui.picture.height = height;
  ui.frame.hidden = false;
}

/** Draw a tile while the others are still being decoded. Until then, the header's range stretches data. */
export function drawTile({ x, y }, tilePicture) {
  const stretch = isData(tilePicture) ? tilePicture.ranges[0] : false;
  ui.picture.getContext("2d").putImageData(toImageData(tilePicture, { stretch }), x, y);
}

/** Draw a whole picture, with the options of `toImageData`. */
export async function drawPicture(picture, options) {
  ui.picture.getContext("2d").putImageData(toImageData(picture, options), 0, 0);
  if (!hasColourTags(picture, options.band)) {
    removeTaggedImage();
    return;
  }
  await showAsImage(picture, options, "");
}

/** It is stretched over the frame, smoothly at any zoom. */
export async function drawPreview(preview) {
  await showAsImage(preview, {}, "auto");
}

async function showAsImage(picture, options, imageRendering) {
  drawings++;
  const drawing = drawings;
  const png = await toUncompressedPng(picture, options);
  if (drawing !== drawings) {
    return;
  }
  // The image before stays until this one is ready.
  const image = new Image();
  image.style.imageRendering = imageRendering;
  image.src = URL.createObjectURL(png);
  const isShowable = await image.decode().then(
    () => true,
    () => false,
  );
  if (drawing === drawings) {
    removeTaggedImage();
    // If the browser cannot show this PNG, the canvas has to do.
    if (isShowable) {
      taggedImage = ui.frame.appendChild(image);
      return;
    }
  }
  URL.revokeObjectURL(image.src);
}

function removeTaggedImage() {
  drawings++;
  if (taggedImage) {
    taggedImage.remove();
    URL.revokeObjectURL(taggedImage.src);
    taggedImage = null;
  }
}
