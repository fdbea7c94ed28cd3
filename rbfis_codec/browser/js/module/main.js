// The ES module, rbfis.js. docs/browser.md describes its exports.

import { decode } from "./decode.js";
import { toImageData } from "./display.js";
import { showImages } from "./web/show_images.js";
import { toPng } from "./png.js";

showImages();

export { decode, showImages, toImageData, toPng };
