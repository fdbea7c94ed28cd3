// Making the other elements work that name an image in an attribute.

import { absolute, isRfi } from "./addresses.js";
import { convert, holdFor } from "./conversions.js";

/** The attributes by the element's name. <image> is SVG's. */
export const IMAGE_ATTRIBUTES = new Map([
  ["video", ["poster"]],
  ["input", ["src"]],
  ["image", ["href", "xlink:href"]],
]);

export function checkAttributes(element) {
  for (const name of IMAGE_ATTRIBUTES.get(element.localName) ?? []) {
    replaceAttribute(element, name);
  }
}

async function replaceAttribute(element, name) {
  const written = element.getAttribute(name);
  const address = written ? absolute(written, element.baseURI) : "";
  if (!isRfi(address)) {
    return;
  }
  const conversion = await convert(address).catch(() => null);
  if (!conversion || element.getAttribute(name) !== written) {
    return;
  }
  element.setAttribute(name, conversion.url);
  holdFor(element, conversion);
}
