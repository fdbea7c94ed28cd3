// Making <img> work, with srcset, <picture> and lazy loading.
//
// The browser chooses which file to load, and when. It then fails, since it does not know the format. That
// error is kept from the page, and a PNG takes the file's place wherever the image's markup names it.

import { absolute, isRfi } from "./addresses.js";
import { blank, unblank } from "./blanking.js";
import { convert, holdFor } from "./conversions.js";

const MEDIA_TYPE = "image/x-rfi";
/** One candidate of a srcset: an address, which may hold commas, and then its descriptors. */
const CANDIDATE = /([^\s,]\S*?)(,+(?=\s|$)|(?=\s|$)[^,]*)/g;
const SWITCH_POLL_MILLISECONDS = 250;

const awaitedAddresses = new WeakMap(); // The address that is being converted for each image.
const switchableImages = new Set();
let switchTimer = null;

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
  watchForSwitch(image);
}

/** For an image that has just been found. Its error may have come while nothing listened. */
export function checkImage(image) {
  if (hasFailedOnRfi(image)) {
    replaceImage(image);
  } else if (image.complete) {
    unblank(image);
    watchForSwitch(image);
  } else if (image.loading === "lazy" && namesRfi(image)) {
    // When its error comes, it may already have shrunk for a frame.
    blank(image);
  }
}

/** A browser passes over a <source> of a type that it does not know. */
export function checkSource(source) {
  if (source.type.toLowerCase() === MEDIA_TYPE) {
    source.removeAttribute("type");
  }
}

function hasFailedOnRfi(image) {
  return image.complete && image.naturalWidth === 0 && isRfi(image.currentSrc);
}

/**
 * When the window changes, the browser may switch to another of an image's files. If that one fails, Chromium
 * sends no event at all. So an image that has .rfi files left to switch to is looked at now and then.
 */
function watchForSwitch(image) {
  if (!namesRfi(image)) {
    return;
  }
  switchableImages.add(image);
  switchTimer ??= setInterval(lookForSwitches, SWITCH_POLL_MILLISECONDS);
}

function lookForSwitches() {
  for (const image of switchableImages) {
    if (!image.isConnected) {
      switchableImages.delete(image);
    } else if (hasFailedOnRfi(image)) {
      replaceImage(image);
    }
  }
  if (switchableImages.size === 0) {
    clearInterval(switchTimer);
    switchTimer = null;
  }
}

async function replaceImage(image) {
  switchableImages.delete(image);
  const address = image.currentSrc;
  if (awaitedAddresses.get(image) === address) {
    return;
  }
  awaitedAddresses.set(image, address);
  delete image.dataset.rfiError;
  blank(image);

  const credentials = image.crossOrigin === "use-credentials" ? "include" : "same-origin";
  try {
    const conversion = await convert(address, { credentials, referrerPolicy: image.referrerPolicy });
    if (awaitedAddresses.get(image) !== address) {
      return;
    }
    awaitedAddresses.delete(image);
    // The image stays blank until the PNG has loaded, unless the page has meanwhile changed its markup.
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
