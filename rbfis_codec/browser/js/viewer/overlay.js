// The quadtree, and one section with its domain, drawn over the part of the picture that is in view.
//
// worker/methods/maps.js describes the lists of maps.

import { ui } from "./elements.js";
import { currentZoom, pictureOnStage } from "./stage.js";

const MIN_DRAWN_SIDE = 3; // In screen pixels. A smaller section would be all outline.
const GRID_COLOUR = "rgb(255 64 64 / 60%)";
const SECTION_COLOUR = "#ffd400";
const DOMAIN_COLOUR = "#00d5ff";
const OUTLINE_WIDTH = 2;

/** The map whose section holds a pixel, or null. */
export function findMap(lists, { x, y }) {
  for (const list of lists) {
    const row = list.size.findIndex((size, index) => {
      const across = x - list.x[index];
      const down = y - list.y[index];
      return across >= 0 && down >= 0 && across < size && down < size;
    });
    if (row >= 0) {
      return Object.fromEntries(Object.entries(list).map(([field, values]) => [field, values[row]]));
    }
  }
  return null;
}

/** Draw the sections of the `lists`, and the `chosenMap` if there is one. */
export function drawOverlay(lists, chosenMap) {
  const context = clearedContext();
  const picture = pictureOnStage();
  drawQuadtree(context, picture, lists);
  if (!chosenMap) {
    return;
  }
  const { x, y, size, domainX, domainY, domainSize, factor } = chosenMap;
  if (factor !== 0) {
    drawOutline(context, squareOnStage(picture, domainX, domainY, domainSize), DOMAIN_COLOUR);
  }
  drawOutline(context, squareOnStage(picture, x, y, size), SECTION_COLOUR);
}

/** Fit the canvas to the stage, which also clears it. */
function clearedContext() {
  const { clientWidth, clientHeight } = ui.stage;
  ui.overlay.style.width = `${clientWidth}px`;
  ui.overlay.style.height = `${clientHeight}px`;
  ui.overlay.width = clientWidth * devicePixelRatio;
  ui.overlay.height = clientHeight * devicePixelRatio;
  const context = ui.overlay.getContext("2d");
  context.scale(devicePixelRatio, devicePixelRatio);
  return context;
}

/** Each section gets its top and left edges. Its neighbours draw the other two. */
function drawQuadtree(context, picture, lists) {
  const { clientWidth, clientHeight } = ui.stage;
  context.save();
  context.rect(picture.left, picture.top, picture.width, picture.height);
  context.clip();
  context.fillStyle = GRID_COLOUR;
  for (const { x, y, size } of lists) {
    for (let row = 0; row < size.length; row++) {
      const { left, top, side } = squareOnStage(picture, x[row], y[row], size[row]);
      const isInView = left < clientWidth && top < clientHeight && left + side > 0 && top + side > 0;
      if (isInView && side >= MIN_DRAWN_SIDE) {
        context.fillRect(Math.round(left), Math.round(top), side, 1);
        context.fillRect(Math.round(left), Math.round(top), 1, side);
      }
    }
  }
  context.restore();
}

/** A wider black line lies under the coloured one, so that it shows on any picture. */
function drawOutline(context, { left, top, side }, colour) {
  context.strokeStyle = "black";
  context.lineWidth = 2 * OUTLINE_WIDTH;
  context.strokeRect(left, top, side, side);
  context.strokeStyle = colour;
  context.lineWidth = OUTLINE_WIDTH;
  context.strokeRect(left, top, side, side);
}

function squareOnStage(picture, x, y, size) {
  const zoom = currentZoom();
  return { left: picture.left + x * zoom, top: picture.top + y * zoom, side: size * zoom };
}
