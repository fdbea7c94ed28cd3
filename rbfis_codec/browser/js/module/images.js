// Making <img src="photo.rfi"> work.

import { decode } from "./decode.js";
import { toPng } from "./png.js";

const RFI_ADDRESS = /^[^?#]*\.rfi([?#]|$)/i;

const pngAddresses = new WeakMap(); // The object URL that each image shows.
const awaitedAddresses = new WeakMap(); // The address that is being decoded for each image.

/** Show every such image under `root`, now and from now on. Importing the module does it for the document. */
export function showImages(root = globalThis.document) {
  if (!root) {
    return;
  }
  const observer = new MutationObserver((changes) => {
    for (const { type, target, addedNodes } of changes) {
      const nodes = type === "attributes" ? [target] : addedNodes;
      nodes.forEach(showImagesIn);
    }
  });
  observer.observe(root, { subtree: true, childList: true, attributeFilter: ["src"] });
  showImagesIn(root);
}

function showImagesIn(node) {
  if (node.matches?.("img")) {
    showImage(node);
  } else {
    node.querySelectorAll?.("img").forEach(showImage);
  }
}

async function showImage(image) {
  const address = image.src;
  if (!RFI_ADDRESS.test(address) || awaitedAddresses.get(image) === address) {
    return;
  }
  awaitedAddresses.set(image, address);
  delete image.dataset.rfiError;
  try {
    const response = await fetch(address);
    if (!response.ok) {
      throw new Error(`the server answered ${response.status}`);
    }
    const picture = await decode(await response.blob());
    const png = await toPng(picture);
    if (image.src !== address) {
      return;
    }
    URL.revokeObjectURL(pngAddresses.get(image));
    pngAddresses.set(image, URL.createObjectURL(png));
    image.dataset.rfi = address;
    image.src = pngAddresses.get(image);
  } catch (error) {
    if (image.src !== address) {
      return;
    }
    console.error(`${address}: ${error.message}`);
    image.dataset.rfiError = error.message;
    image.alt ||= error.message;
  } finally {
    if (awaitedAddresses.get(image) === address) {
      awaitedAddresses.delete(image);
    }
  }
}
