// Making url() work in style sheets.
//
// A sheet may name many files that the page never shows. So a rule waits until it may apply to an element.

import { convertStyle, rfiAddressesIn } from "./styles.js";

const PSEUDO_SELECTOR = /::?[\w-]+/g;
/** Selectors with these depend on their surroundings, or cannot be taken apart safely. */
const INTRICATE_SELECTOR = /[&("\\]|:host|:scope/;

/** The sheets of a document or of a shadow root. */
export class SheetWatcher {
  #root;
  #ruleCounts = new WeakMap(); // Of each sheet, when it was last read.
  #readRules = new WeakSet();
  #waitingRules = new Map(); // Each has the `base` of its addresses, and the media `queries` around it.
  #conversions = new Set(); // A rule may be needed again at any time, so these are kept.

  constructor(root) {
    this.#root = root;
  }

  /** Read all rules anew. */
  readAll() {
    this.#ruleCounts = new WeakMap();
    this.#readRules = new WeakSet();
    this.update();
  }

  /** For a sheet that has loaded, with all that it imports. */
  onLoad(sheet) {
    this.#ruleCounts.delete(sheet);
    this.update();
  }

  /** For any change to the page. No event tells that a script has inserted a rule, but the count does. */
  update() {
    const sheets = [...(this.#root.styleSheets ?? []), ...(this.#root.adoptedStyleSheets ?? [])];
    for (const sheet of sheets) {
      const count = readableRules(sheet).length;
      if (count !== this.#ruleCounts.get(sheet)) {
        this.#read(sheet, []);
      }
      this.#ruleCounts.set(sheet, count);
    }
    for (const [rule, { base, queries }] of this.#waitingRules) {
      if (queries.every((query) => query.matches) && this.#maySelect(rule)) {
        this.#waitingRules.delete(rule);
        convertStyle(rule.style, base, (conversion) => this.#conversions.add(conversion));
      }
    }
  }

  /** Read the rules in a `group`, which is a sheet or another rule. `media` has the conditions around it. */
  #read(group, outerMedia) {
    const media = group.media?.mediaText ? [...outerMedia, group.media.mediaText] : outerMedia;
    if (group.styleSheet) {
      this.#read(group.styleSheet, media);
    }
    for (const rule of readableRules(group)) {
      if (rule.style && !this.#readRules.has(rule)) {
        this.#readStyleRule(rule, media);
      }
      this.#read(rule, media);
    }
  }

  #readStyleRule(rule, media) {
    this.#readRules.add(rule);
    const base = rule.parentStyleSheet.href ?? this.#root.baseURI;
    if (rfiAddressesIn(rule.style, base).length === 0) {
      return;
    }
    const queries = media.map((condition) => matchMedia(condition));
    for (const query of queries) {
      query.addEventListener("change", () => this.update());
    }
    this.#waitingRules.set(rule, { base, queries });
  }

  /** States such as :hover come without warning, so they count as met. So does whatever is in doubt. */
  #maySelect({ selectorText }) {
    if (!selectorText || INTRICATE_SELECTOR.test(selectorText)) {
      return true;
    }
    try {
      return this.#root.querySelector(selectorText.replace(PSEUDO_SELECTOR, ":is(*)")) !== null;
    } catch {
      return true;
    }
  }
}

function readableRules(group) {
  try {
    return group.cssRules ?? [];
  } catch {
    return []; // It is a sheet of another site, which has not allowed reading it.
  }
}
