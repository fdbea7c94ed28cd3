// The parts of viewer.html. Whatever comes from a file reaches them through `textContent` alone.

const elementsWithIds = [...document.querySelectorAll("[id]")];

/** Each element by its id. */
export const ui = Object.fromEntries(elementsWithIds.map((element) => [element.id, element]));

export function showStatus(text) {
  ui.status.textContent = text;
  ui.status.className = "";
}

export function showError(text) {
  ui.status.textContent = text;
  ui.status.className = "error";
}
