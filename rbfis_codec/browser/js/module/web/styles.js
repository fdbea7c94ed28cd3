// Making url() work in one block of CSS declarations: a rule's, or an element's style attribute.

import { absolute, isRfi } from "./addresses.js";
import { convert } from "./conversions.js";

/** Browsers put quotes around an address, but leave a value with var() as it was written. */
const CSS_URL = /url\(\s*(?:"([^"]*)"|'([^']*)'|([^\s)]*))\s*\)/gi;
/** With var() in its value, a shorthand is not split into its longhands. */
const SHORTHANDS = ["background", "mask", "border-image", "list-style"];

const failedAddresses = new Set(); // Otherwise every change to a style would fetch such a file again.

/** The addresses of the .rfi files that a style names. */
export function rfiAddressesIn(style, base) {
  const addresses = Array.from(style.cssText.matchAll(CSS_URL), ([, ...groups]) => addressOf(groups, base));
  return addresses.filter((address) => isRfi(address) && !failedAddresses.has(address));
}

/** Put PNGs in the place of those files. `hold` is given each conversion, and has to keep it. */
export function convertStyle(style, base, hold) {
  rfiAddressesIn(style, base).forEach(async (address) => {
    try {
      const conversion = await convert(address);
      substitute(style, base, address, conversion.url);
      hold(conversion);
    } catch {
      failedAddresses.add(address);
    }
  });
}

function substitute(style, base, address, newAddress) {
  const replaced = (url, ...groups) => (addressOf(groups, base) === address ? `url("${newAddress}")` : url);
  if (style.parentRule) {
    applyPendingStyles();
  }
  for (const property of [...style, ...SHORTHANDS]) {
    const before = style.getPropertyValue(property);
    const after = before.replace(CSS_URL, replaced);
    if (after !== before) {
      style.setProperty(property, after, style.getPropertyPriority(property));
    }
  }
}

/** Chromium overlooks a change to an imported sheet while one to the importing sheet is still pending. */
function applyPendingStyles() {
  getComputedStyle(document.documentElement).getPropertyValue("display");
}

function addressOf([doubleQuoted, singleQuoted, bare], base) {
  return absolute(doubleQuoted ?? singleQuoted ?? bare, base);
}
