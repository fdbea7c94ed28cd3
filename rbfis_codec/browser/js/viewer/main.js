// The viewer's controls.

import { defaultStretch, toImageData } from "../module/display.js";
import { toPng } from "../module/png.js";
import { range } from "../shared/arrays.js";
import { fromBase64 } from "../shared/bytes.js";
import {
  describeMap,
  describeMetadata,
  describePicture,
  describePixel,
  describeStretch,
} from "./descriptions.js";
import { showError, showStatus, ui } from "./elements.js";
import { OpenPicture } from "./open_picture.js";
import { drawOverlay, findMap } from "./overlay.js";
import { currentZoom, fittingZoom, pixelUnder, setZoom } from "./stage.js";

/** The passes at each stop of the slider. One more stop, at its right end, shows the finished picture. */
const PASSES = [0, 1, 2, 3, 4, 5, 6, 8, 11, 16, 22, 32, 45, 64, 90, 128, 180, 256, 360, 512, 1024];
const WHEEL_PIXELS_PER_DOUBLING = 300;
const DOWNLOAD_MILLISECONDS = 60_000; // A browser is given so long to start saving a file.
const ALL_COLOURS = ""; // The value in the menu of bands that picks none of them.

/** What is on show. Opening another picture replaces this object, which shows that a result is late. */
let current = null;

function openFile(blob, name) {
  current?.source.close();
  current = {
    source: new OpenPicture(blob, name),
    shown: null, // The finished picture, or a pass of the iteration.
    mapsPlane: null,
    mapLists: [],
    chosenMap: null,
    isIterating: false,
  };
  document.title = name;
  ui.name.textContent = name;
  clearPicture();

  const state = current;
  withStatus(state, "Decoding", async (progress) => {
    await state.source.decode(progress);
    state.shown = state.source.finished;
    resetControls(state.source);
    paint();
    zoomTo(Math.min(fittingZoom(), 1));
  });
}

/** Do slow `work`, and show its progress or its failure for as long as `state` is the current one. */
async function withStatus(state, activity, work) {
  const { name } = state.source;
  const progress = (fraction) => {
    if (state === current) {
      showStatus(`${activity} ${name}: ${Math.round(100 * fraction)} %`);
    }
  };
  try {
    progress(0);
    await work(progress);
    if (state === current) {
      showStatus("");
    }
  } catch (error) {
    if (state === current) {
      showError(`${name}: ${error.message}`);
    }
  }
}

function clearPicture() {
  ui.controls.disabled = true;
  ui.picture.hidden = true;
  ui.details.hidden = true;
  ui.welcome.hidden = false;
  for (const line of [ui.facts, ui.value, ui.map]) {
    line.textContent = "";
  }
  updateOverlay();
}

function resetControls({ finished, mappedPlanes }) {
  const bands = range(finished.alpha ? finished.channels - 1 : finished.channels);
  ui.band.replaceChildren(...bands.map((band) => new Option(`band ${band + 1}`, band)));
  if (finished.rgb) {
    ui.band.prepend(new Option("colour", ALL_COLOURS));
  }
  ui.band.selectedIndex = 0;
  ui.band.hidden = bands.length < 2;

  ui.plane.replaceChildren(...range(mappedPlanes).map((plane) => new Option(`plane ${plane}`, plane)));
  ui.plane.hidden = mappedPlanes < 2;
  ui.quadtree.checked = false;
  ui.domain.checked = false;
  ui.passes.max = PASSES.length;
  ui.passes.value = PASSES.length;
  ui.pass.textContent = mappedPlanes > 0 ? "finished" : "no maps";
  for (const control of [ui.passes, ui.quadtree, ui.domain]) {
    control.disabled = mappedPlanes === 0;
  }

  ui.metadata.textContent = describeMetadata(finished.metadata);
  ui.details.hidden = finished.metadata.kinds.length === 0;
  ui.picture.width = finished.width;
  ui.picture.height = finished.height;
  ui.picture.hidden = false;
  ui.welcome.hidden = true;
  ui.controls.disabled = false;
}

/** The finished picture sets the stretch, so that the iteration does not flicker. */
function displayOptions() {
  const band = ui.band.value === ALL_COLOURS ? undefined : Number(ui.band.value);
  return { band, stretch: defaultStretch(current.source.finished, band) };
}

function paint() {
  const { shown, source } = current;
  const options = displayOptions();
  ui.picture.getContext("2d").putImageData(toImageData(shown, options), 0, 0);
  const facts = [describePicture(shown, source.blob.size)];
  if (shown.type !== "uint8") {
    facts.push(describeStretch(options.stretch));
  }
  ui.facts.textContent = facts.join(", ");
}

function zoomTo(zoom, anchor) {
  setZoom(zoom, anchor);
  updateOverlay();
}

function updateOverlay() {
  const lists = current && ui.quadtree.checked ? current.mapLists : [];
  const chosenMap = current && ui.domain.checked ? current.chosenMap : null;
  drawOverlay(lists, chosenMap);
}

function pointAt(event) {
  const pixel = pixelUnder(event);
  if (!pixel) {
    return;
  }
  ui.value.textContent = describePixel(current.shown, pixel.x, pixel.y);
  if (ui.domain.checked && current.mapLists.length > 0) {
    current.chosenMap = findMap(current.mapLists, pixel);
    ui.map.textContent = current.chosenMap ? describeMap(current.chosenMap) : "";
    updateOverlay();
  }
}

async function showMaps() {
  const state = current;
  const plane = Number(ui.plane.value);
  ui.map.textContent = ui.domain.checked ? "Point at a section." : "";
  const needsMaps = ui.quadtree.checked || ui.domain.checked;
  if (needsMaps && state.mapsPlane !== plane) {
    state.mapsPlane = plane;
    state.mapLists = [];
    state.chosenMap = null;
    await withStatus(state, "Reading the maps of", async () => {
      const lists = await state.source.listMaps(plane);
      if (state.mapsPlane === plane) {
        state.mapLists = lists;
      }
    });
  }
  updateOverlay();
}

/** The slider may move on while a pass is being worked out. Only its latest stop is then shown. */
async function followSlider() {
  const state = current;
  if (state.isIterating) {
    return;
  }
  state.isIterating = true;
  await withStatus(state, "Iterating", async (progress) => {
    let shownStop = null;
    while (state === current && shownStop !== ui.passes.valueAsNumber) {
      shownStop = ui.passes.valueAsNumber;
      await showStop(state, shownStop, progress);
    }
  });
  state.isIterating = false;
}

async function showStop(state, stop, progress) {
  if (stop === PASSES.length) {
    state.shown = state.source.finished;
    ui.pass.textContent = "finished";
  } else {
    const passes = PASSES[stop];
    const { picture, hasConverged } = await state.source.iterate(passes, progress);
    state.shown = picture;
    ui.pass.textContent = hasConverged ? `pass ${passes}: the attractor` : `pass ${passes}`;
  }
  paint();
}

function savePng() {
  const { shown, source } = current;
  withStatus(current, "Saving", async () => {
    const png = await toPng(shown, displayOptions());
    const link = document.createElement("a");
    link.href = URL.createObjectURL(png);
    link.download = `${source.name.replace(/\.rfi$/i, "")}.png`;
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), DOWNLOAD_MILLISECONDS);
  });
}

function openFirst(files) {
  if (files.length > 0) {
    openFile(files[0], files[0].name);
  }
}

ui.open.addEventListener("click", () => ui.file.click());
ui.file.addEventListener("change", () => {
  openFirst(ui.file.files);
  ui.file.value = ""; // Otherwise choosing the same file again would not be a change.
});
window.addEventListener("dragover", (event) => event.preventDefault());
window.addEventListener("drop", (event) => {
  event.preventDefault();
  openFirst(event.dataTransfer.files);
});
ui.save.addEventListener("click", savePng);

// The buttons go to the next power of two.
ui.closer.addEventListener("click", () => zoomTo(2 ** (Math.floor(Math.log2(currentZoom())) + 1)));
ui.further.addEventListener("click", () => zoomTo(2 ** (Math.ceil(Math.log2(currentZoom())) - 1)));
ui.fit.addEventListener("click", () => zoomTo(fittingZoom()));
ui.stage.addEventListener("wheel", (event) => {
  if (!current?.shown) {
    return;
  }
  event.preventDefault();
  const doublings = -event.deltaY / WHEEL_PIXELS_PER_DOUBLING;
  zoomTo(currentZoom() * 2 ** doublings, event);
});
ui.picture.addEventListener("pointerdown", pointAt);
ui.picture.addEventListener("pointermove", (event) => {
  const isDragging = event.buttons !== 0 && event.pointerType === "mouse";
  if (isDragging) {
    ui.stage.scrollBy(-event.movementX, -event.movementY);
  }
  pointAt(event);
});
ui.stage.addEventListener("scroll", updateOverlay);
new ResizeObserver(updateOverlay).observe(ui.stage);

ui.band.addEventListener("change", paint);
for (const control of [ui.quadtree, ui.domain, ui.plane]) {
  control.addEventListener("change", showMaps);
}
ui.passes.addEventListener("input", followSlider);

const embeddedFile = JSON.parse(ui.embedded.textContent);
if (embeddedFile) {
  openFile(new Blob([fromBase64(embeddedFile.bytes)]), embeddedFile.name);
}
