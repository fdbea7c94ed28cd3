// Finding the places on a web page that name an .rfi file, now and as the page changes.

import { IMAGE_ATTRIBUTES, checkAttributes } from "./attributes.js";
import { holdFor } from "./conversions.js";
import { checkImage, checkSource, onImageError, onImageLoad, startPolling } from "./images.js";
import { SheetWatcher } from "./sheets.js";
import { convertStyle } from "./styles.js";

const ELEMENTS = ["img", "source", "[style]", ...IMAGE_ATTRIBUTES.keys()].join();
const SOURCE_ATTRIBUTES = ["src", "srcset"];

const sheetWatchers = new WeakMap(); // For each root that is being watched.

/** Show every .rfi image under `root`, now and from now on. Importing the module does it for the document. */
export function showImages(root = globalThis.document) {
  if (!root) {
    return;
  }
  if (!sheetWatchers.has(root)) {
    watch(root);
  }
  checkTree(root);
  sheetWatchers.get(root).readAll();
}

function watch(root) {
  const sheets = new SheetWatcher(root);
  sheetWatchers.set(root, sheets);

  const onError = (event) => {
    if (event.target.localName === "img") {
      onImageError(event);
    }
  };
  const onLoad = ({ target }) => {
    if (target.localName === "img") {
      onImageLoad(target);
    } else if (target.sheet) {
      sheets.onLoad(target.sheet);
    }
  };
  // These events do not bubble, but they can be caught on their way down. An error passes the window first.
  const top = root.defaultView ?? root;
  top.addEventListener("error", onError, { capture: true });
  root.addEventListener("load", onLoad, { capture: true });

  const observer = new MutationObserver((changes) => {
    for (const { type, target, attributeName, addedNodes } of changes) {
      if (type === "attributes") {
        checkMarkup(target);
        if (target.localName === "img" && SOURCE_ATTRIBUTES.includes(attributeName)) {
          startPolling(target);
        }
      } else {
        addedNodes.forEach(checkTree);
      }
    }
    sheets.update();
  });
  observer.observe(root, { subtree: true, childList: true, attributes: true });
}

function checkTree(node) {
  const elements = [...(node.querySelectorAll?.(ELEMENTS) ?? [])];
  if (node.matches?.(ELEMENTS)) {
    elements.push(node);
  }
  for (const element of elements) {
    if (element.localName === "img") {
      checkImage(element);
    }
    checkMarkup(element);
  }
}

/** All that an element's attributes name, but for the source of an <img>. */
function checkMarkup(element) {
  if (element.localName === "source") {
    checkSource(element);
  }
  if (element.style?.length > 0) {
    convertStyle(element.style, element.baseURI, (conversion) => holdFor(element, conversion));
  }
  checkAttributes(element);
}
