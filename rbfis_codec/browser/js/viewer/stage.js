// The stage, which is the scrolling box around the picture: zooming, and where things are on the screen.

import { ui } from "./elements.js";

const MIN_ZOOM = 1 / 64;
const MAX_ZOOM = 64;

let zoom = 1;

export function currentZoom() {
  return zoom;
}

/** The zoom at which the whole picture just fits. */
export function fittingZoom() {
  // The room includes that of any scroll bars, since they will go.
  const room = ui.stage.getBoundingClientRect();
  return Math.min(Math.floor(room.width) / ui.picture.width, Math.floor(room.height) / ui.picture.height);
}

/** The picture's point under `anchor`, which is a pointer's place or else the stage's middle, stays there. */
export function setZoom(wanted, anchor = middleOfStage()) {
  const before = ui.picture.getBoundingClientRect();
  zoom = Math.min(Math.max(wanted, MIN_ZOOM), MAX_ZOOM);
  ui.frame.style.width = `${ui.picture.width * zoom}px`;
  ui.frame.style.height = `${ui.picture.height * zoom}px`;
  ui.frame.style.imageRendering = zoom < 1 ? "auto" : "pixelated";
  ui.zoom.textContent = `${Math.round(100 * zoom)} %`;

  const after = ui.picture.getBoundingClientRect();
  const growth = after.width / before.width;
  const movedX = after.x + (anchor.clientX - before.x) * growth;
  const movedY = after.y + (anchor.clientY - before.y) * growth;
  ui.stage.scrollBy(movedX - anchor.clientX, movedY - anchor.clientY);
}

/** The pixel {x, y} under a pointer, or null if that is outside the picture. */
export function pixelUnder({ clientX, clientY }) {
  const { width, height } = ui.picture;
  const box = ui.picture.getBoundingClientRect();
  const x = Math.floor(((clientX - box.x) * width) / box.width);
  const y = Math.floor(((clientY - box.y) * height) / box.height);
  return x >= 0 && y >= 0 && x < width && y < height ? { x, y } : null;
}

/** The picture's rectangle on the screen, counted from the stage's corner. */
export function pictureOnStage() {
  const picture = ui.picture.getBoundingClientRect();
  const stage = ui.stage.getBoundingClientRect();
  return {
    left: picture.x - stage.x,
    top: picture.y - stage.y,
    width: picture.width,
    height: picture.height,
  };
}

function middleOfStage() {
  const { x, y, width, height } = ui.stage.getBoundingClientRect();
  return { clientX: x + width / 2, clientY: y + height / 2 };
}
