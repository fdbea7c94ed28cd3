// Making a broken image look like one that is still loading: blank, and then with its preview.
//
// An inline one would otherwise shrink to its alt text, which moves the page and draws further lazy images
// into view. Nobody sets --rfi-blank: it marks these values as ours, even in a copy that the page has made.

const MARK = "var(--rfi-blank,";

const previewAddresses = new WeakMap(); // The object URL that each image shows.

export function blank(image) {
  dropPreview(image);
  setOwn(image, "content", "linear-gradient(transparent, transparent)");
  if (getComputedStyle(image).display === "inline") {
    setOwn(image, "display", "inline-block");
  }
}

/** Show a Blob in the place of the blank. */
export function showPreview(image, blob) {
  dropPreview(image);
  const address = URL.createObjectURL(blob);
  previewAddresses.set(image, address);
  setOwn(image, "content", `url("${address}")`);
}

export function unblank(image) {
  dropPreview(image);
  for (const property of ["content", "display"]) {
    if (image.style[property].startsWith(MARK)) {
      image.style.removeProperty(property);
    }
  }
  if (image.getAttribute("style") === "") {
    image.removeAttribute("style");
  }
}

/** A value that the page has given stays. */
function setOwn(image, property, value) {
  if (image.style[property] === "" || image.style[property].startsWith(MARK)) {
    image.style[property] = `${MARK} ${value})`;
  }
}

function dropPreview(image) {
  if (previewAddresses.has(image)) {
    URL.revokeObjectURL(previewAddresses.get(image));
    previewAddresses.delete(image);
  }
}
