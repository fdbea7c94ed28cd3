// Making <img> work, with srcset, <picture> and lazy loading.
//
// The browser chooses which file to load, and when. It then fails, since it does not know the format. That
// error is kept from the page, and a PNG takes the file's place wherever the image's markup names it.
// Meanwhile the image's style shows the file's preview.

import { absolute, isRfi } from "./addresses.js";
import { blank, showPreview, unblank } from "./blanking.js";
import { convert, holdFor } from "./conversions.js";
import { standInImage } from "./stand_ins.js";

const MEDIA_TYPE = "image/x-rfi";
/** One candidate of a srcset: an address, which may hold commas, and then its descriptors. */
const CANDIDATE = /([^\s,]\S*?)(,+(?=\s|$)|(?=\s|$)[^,]*)/g;
const POLL_MILLISECONDS = 100;

const awaitedAddresses = new WeakMap(); // The address that is being converted for each image.
const polledImages = new Set();
let pollTimer = null;

/** For an error event on its way down to an image. */
export function onImageError(event) {
  const image = event.target;
  // An event that is not trusted is this script's own report of a real failure.
  if (event.isTrusted && isRfi(image.currentSrc)) {
    event.stopImmediatePropagation();
    replaceImage(image);
  } else {
    stopWaiting(image);
  }
}

export function onImageLoad(image) {
  stopWaiting(image);
  delete image.dataset.rfiError;
  startPolling(image);
}

/** For an image that has just been found. Its error may have come while nothing listened. */
export function checkImage(image) {
  if (hasChosenRfi(image)) {
    replaceImage(image);
    return;
  }
  if (image.complete) {
    unblank(image);
  } else if (image.loading === "lazy" && namesRfi(image)) {
    // When its error comes, it may already have shrunk for a frame.
    blank(image);
  }
  startPolling(image);
}

/** A browser passes over a <source> of a type that it does not know. */
export function checkSource(source) {
  if (source.type.toLowerCase() === MEDIA_TYPE) {
    source.removeAttribute("type");
  }
}

/** Whether it has failed on such a file, or is going to once that has arrived. */
function hasChosenRfi(image) {
  if (image.naturalWidth > 0 || !isRfi(image.currentSrc)) {
    return false;
  }
  // Just after a change to the markup, `currentSrc` is still the old one.
  return image.complete || candidateOf(image, image.currentSrc) !== null;
}

/**
 * An image that names .rfi files is looked at now and then, for two reasons. Chromium sends its error only
 * after a file's last byte, which is too late for the preview. And when the window changes, the browser may
 * switch to another of an image's files: if that one fails, Chromium sends no event at all.
 */
export function startPolling(image) {
  if (!namesRfi(image)) {
    return;
  }
  polledImages.add(image);
  pollTimer ??= setInterval(poll, POLL_MILLISECONDS);
}

function poll() {
  for (const image of polledImages) {
    if (!image.isConnected) {
      polledImages.delete(image);
    } else if (hasChosenRfi(image)) {
      replaceImage(image);
    }
  }
  if (polledImages.size === 0) {
    clearInterval(pollTimer);
    pollTimer = null;
  }
}

async function replaceImage(image) {
  polledImages.delete(image);
  const address = image.currentSrc;
  if (awaitedAddresses.get(image) === address) {
    return;
  }
  awaitedAddresses.set(image, address);
  delete image.dataset.rfiError;
  blank(image);

  const credentials = image.crossOrigin === "use-credentials" ? "include" : "same-origin";
  try {
    const fetchOptions = { credentials, referrerPolicy: image.referrerPolicy };
    const conversion = await convert(address, fetchOptions, (standIn) =>
      showStandIn(image, address, standIn),
    );
    if (awaitedAddresses.get(image) !== address) {
      return;
    }
    awaitedAddresses.delete(image);
    // The image keeps that style until the PNG has loaded, unless the page has meanwhile changed its markup.
    if (substitute(image, address, conversion)) {
      image.dataset.rfi = address;
    } else {
      stopWaiting(image);
    }
  } catch (error) {
    if (awaitedAddresses.get(image) !== address) {
      return;
    }
    stopWaiting(image);
    if (image.complete && image.currentSrc === address) {
      reportFailure(image, error);
    }
  }
}

async function showStandIn(image, address, standIn) {
  const candidate = candidateOf(image, address);
  const blob = candidate && (await standInImage(standIn, candidate).catch(() => null));
  if (blob && awaitedAddresses.get(image) === address) {
    showPreview(image, blob);
  }
}

/** The {descriptor, sizes} with which the image's markup names an address, or null if it does not. */
function candidateOf(image, address) {
  for (const [element, name] of sourceAttributes(image)) {
    const value = element.getAttribute(name);
    const candidates = name === "srcset" ? value.matchAll(CANDIDATE) : [[value, value, ""]];
    for (const [, written, rest] of candidates) {
      if (absolute(written, image.baseURI) === address) {
        return { descriptor: rest.replaceAll(",", "").trim(), sizes: element.sizes };
      }
    }
  }
  return null;
}

function reportFailure(image, error) {
  image.dataset.rfiError = error.message;
  image.alt ||= error.message;
  image.dispatchEvent(new Event("error"));
}

/** The attributes among whose addresses the browser chooses, as pairs of an element and a name. */
function sourceAttributes(image) {
  const isInPicture = image.parentElement?.localName === "picture";
  const sources = isInPicture ? [...image.parentElement.querySelectorAll("source")] : [];
  const attributes = [...sources.map((source) => [source, "srcset"]), [image, "srcset"], [image, "src"]];
  return attributes.filter(([element, name]) => element.hasAttribute(name));
}

function namesRfi(image) {
  return sourceAttributes(image).some(([element, name]) =>
    element.getAttribute(name).split(/\s/).some(isRfi),
  );
}

/** Put the PNG's address wherever the image's markup has `address`. Returns whether it had it anywhere. */
function substitute(image, address, conversion) {
  const replaced = (written) => (absolute(written, image.baseURI) === address ? conversion.url : written);
  const replacedInSet = (srcset) => srcset.replace(CANDIDATE, (_, written, rest) => replaced(written) + rest);
  let isSubstituted = false;
  for (const [element, name] of sourceAttributes(image)) {
    const before = element.getAttribute(name);
    const after = name === "srcset" ? replacedInSet(before) : replaced(before);
    if (after !== before) {
      element.setAttribute(name, after);
      holdFor(element, conversion);
      isSubstituted = true;
    }
  }
  return isSubstituted;
}

function stopWaiting(image) {
  awaitedAddresses.delete(image);
  unblank(image);
}
