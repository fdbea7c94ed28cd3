// Making a broken image look like one that is still loading.
//
// An inline one would otherwise shrink to its alt text, which moves the page and draws further lazy images
// into view. Nobody sets --rfi-blank: it marks these values as ours, even in a copy that the page has made.

const BLANK_STYLE = {
  content: "var(--rfi-blank, linear-gradient(transparent, transparent))",
  display: "var(--rfi-blank, inline-block)",
};

export function blank(image) {
  image.style.content ||= BLANK_STYLE.content;
  if (getComputedStyle(image).display === "inline") {
    image.style.display ||= BLANK_STYLE.display;
  }
}

export function unblank(image) {
  for (const [property, value] of Object.entries(BLANK_STYLE)) {
    if (image.style[property] === value) {
      image.style.removeProperty(property);
    }
  }
  if (image.getAttribute("style") === "") {
    image.removeAttribute("style");
  }
}
