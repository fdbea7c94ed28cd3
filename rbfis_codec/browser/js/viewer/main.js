// The viewer's controls.

import { bandCount, isData, shownRange } from "../module/display.js";
import { toPng } from "../module/png.js";
import { decodePreview } from "../module/preview.js";
import { range } from "../common/arrays.js";
import { fromBase64 } from "../common/bytes.js";
import {
  describeMap,
  describeMetadata,
  describePicture,
  describePixel,
  describeStretch,
} from "./descriptions.js";
import { showError, showStatus, ui } from "./elements.js";
import { OpenPage, checkSides, pagesOf } from "./open_page.js";
import { drawOverlay, findMap } from "./overlay.js";
import { currentZoom, fittingZoom, pixelUnder, setZoom } from "./stage.js";
import { drawPicture, drawPreview, drawTile, hideSurface, showBlankSurface } from "./surface.js";

/** The passes at each stop of the slider. One more stop, at its right end, shows the finished picture. */
const PASSES = [0, 1, 2, 3, 4, 5, 6, 8, 11, 16, 22, 32, 45, 64, 90, 128, 180, 256, 360, 512, 1024];
const WHEEL_PIXELS_PER_DOUBLING = 300;
const DOWNLOAD_MILLISECONDS = 60_000; // A browser is given so long to start saving a file.
const ALL_COLOURS = ""; // The value in the menu of bands that picks none of them.

/** What is on show. Opening another picture replaces this object, which shows that a result is late. */
let current = null;
/** The kind of picture for which the bands were last offered. */
let bandChoicesKind = null;

/** The Blob `start` has the file's first bytes, up to the end of any preview. `whole` may be a promise. */
async function openFile(name, start, whole = start) {
  const preview = decodePreview(start.stream()).catch((error) => console.warn(`${name}: ${error.message}`));
  const file = { name, preview, pages: pagesOf(whole) };
  document.title = name;
  ui.name.textContent = name;
  ui.paging.hidden = true;
  bandChoicesKind = null;
  hideSurface();
  openPage(file, 0);

  const pages = await file.pages.catch(() => []); // `openPage` reports the failure.
  if (current.page.file !== file) {
    return;
  }
  ui.page.max = pages.length;
  ui.page.value = 1;
  ui.pageCount.textContent = `of ${pages.length}`;
  ui.paging.hidden = pages.length < 2;
}

function openPage(file, number) {
  current?.page.close();
  const page = new OpenPage(file, number);
  const state = {
    page,
    shown: null, // The finished picture, or a pass of the iteration.
    mapsPlane: null,
    mapLists: [],
    chosenMap: null,
    isIterating: false,
  };
  current = state;
  clearControls();

  withStatus(state, "Decoding", async (progress) => {
    try {
      await showPage(state, progress);
    } catch (error) {
      if (state === current) {
        hideSurface();
      }
      throw error;
    }
  });
}

async function showPage(state, progress) {
  const { page } = state;
  const early = page.number === 0 ? await page.file.preview : null;
  const header = early ? early.header : await page.read();
  if (state !== current) {
    return;
  }
  checkSides(header);
  const { width, height } = header;
  // Pages of one size keep the zoom, so that a stack can be leafed through.
  const isNewSize = ui.frame.hidden || width !== ui.picture.width || height !== ui.picture.height;
  if (early) {
    // The controls take their room now, so that the picture will lie where its preview does.
    offerBands(early.preview);
    resetControls(header);
  }
  if (isNewSize) {
    showBlankSurface(width, height);
    shrinkToFit();
  }
  const firstZoom = currentZoom();
  if (early) {
    await drawPreview(early.preview);
    await page.read();
  }
  await page.decode(progress, drawTile);

  state.shown = page.finished;
  offerBands(page.finished);
  resetControls(header);
  ui.metadata.textContent = describeMetadata(page.finished.metadata);
  ui.details.hidden = page.finished.metadata.kinds.length === 0;
  // The controls may have taken some of the room. A zoom that the user has chosen meanwhile stays.
  if (isNewSize && currentZoom() === firstZoom) {
    shrinkToFit();
  }
  await paint();
  if (state === current) {
    ui.controls.disabled = false;
  }
}

/** Do slow `work`, and show its progress or its failure for as long as `state` is the current one. */
async function withStatus(state, activity, work) {
  const { name } = state.page.file;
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

function clearControls() {
  ui.controls.disabled = true;
  ui.details.hidden = true;
  for (const line of [ui.facts, ui.value, ui.map]) {
    line.textContent = "";
  }
  updateOverlay();
}

/** Pages of one kind keep the choice of band and stretch. */
function offerBands(picture) {
  const kind = [picture.type, picture.channels, picture.rgb, picture.alpha, isData(picture)].join();
  if (kind === bandChoicesKind) {
    return;
  }
  bandChoicesKind = kind;
  const bands = range(bandCount(picture));
  ui.band.replaceChildren(...bands.map((band) => new Option(`band ${band + 1}`, band)));
  if (picture.rgb) {
    ui.band.prepend(new Option("colour", ALL_COLOURS));
  }
  ui.band.selectedIndex = 0;
  ui.band.hidden = bands.length < 2;
  ui.stretch.checked = isData(picture);
  // Only samples of uint16 may be either a picture or data.
  ui.stretching.hidden = picture.type !== "uint16";
}

function resetControls({ planes, features }) {
  const mappedPlanes = features.UNMAPPED ? 0 : planes;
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
}

/** The finished picture sets the stretch, so that the iteration does not flicker. */
function displayOptions() {
  const band = ui.band.value === ALL_COLOURS ? undefined : Number(ui.band.value);
  const stretch = ui.stretch.checked ? shownRange(current.page.finished, { band, stretch: true }) : false;
  return { band, stretch };
}

async function paint() {
  const { shown, page } = current;
  const options = displayOptions();
  const facts = [describePicture(shown, page.size)];
  if (options.stretch) {
    facts.push(describeStretch(options.stretch));
  }
  ui.facts.textContent = facts.join(", ");
  await drawPicture(shown, options);
}

function zoomTo(zoom, anchor) {
  setZoom(zoom, anchor);
  updateOverlay();
}

function shrinkToFit() {
  zoomTo(Math.min(fittingZoom(), 1));
}

function updateOverlay() {
  const lists = current && ui.quadtree.checked ? current.mapLists : [];
  const chosenMap = current && ui.domain.checked ? current.chosenMap : null;
  drawOverlay(lists, chosenMap);
}

function pointAt(event) {
  const pixel = pixelUnder(event);
  if (!pixel || !current.shown) {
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
      const lists = await state.page.listMaps(plane);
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
    state.shown = state.page.finished;
    ui.pass.textContent = "finished";
  } else {
    const passes = PASSES[stop];
    const { picture, hasConverged } = await state.page.iterate(passes, progress);
    state.shown = picture;
    ui.pass.textContent = hasConverged ? `pass ${passes}: the attractor` : `pass ${passes}`;
  }
  await paint();
}

function savePng() {
  const { shown, page } = current;
  withStatus(current, "Saving", async () => {
    const depth = shown.type === "uint8" ? 8 : 16;
    const png = await toPng(shown, { ...displayOptions(), depth });
    const stem = page.file.name.replace(/\.rfi$/i, "");
    const link = document.createElement("a");
    link.href = URL.createObjectURL(png);
    link.download = shown.pages > 1 ? `${stem}-${page.number + 1}.png` : `${stem}.png`;
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), DOWNLOAD_MILLISECONDS);
  });
}

/** This script runs while the page is still arriving: the file's preview stands before it, the rest after. */
function openEmbedded({ name, start }) {
  const startBytes = fromBase64(start);
  const whole = new Promise((resolve) => document.addEventListener("DOMContentLoaded", resolve)).then(() => {
    const rest = document.getElementById("rest")?.textContent ?? "";
    if (!rest.endsWith('"')) {
      throw new Error("the page is cut short");
    }
    return new Blob([startBytes, fromBase64(JSON.parse(rest))]);
  });
  openFile(name, new Blob([startBytes]), whole);
}

function openFirst(files) {
  if (files.length > 0) {
    openFile(files[0].name, files[0]);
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
ui.page.addEventListener("input", () => {
  // The control counts from 1.
  if (ui.page.checkValidity()) {
    openPage(current.page.file, ui.page.valueAsNumber - 1);
  }
});
ui.save.addEventListener("click", savePng);

// The buttons go to the next power of two.
ui.closer.addEventListener("click", () => zoomTo(2 ** (Math.floor(Math.log2(currentZoom())) + 1)));
ui.further.addEventListener("click", () => zoomTo(2 ** (Math.ceil(Math.log2(currentZoom())) - 1)));
ui.fit.addEventListener("click", () => zoomTo(fittingZoom()));
ui.stage.addEventListener("wheel", (event) => {
  if (ui.frame.hidden) {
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

for (const control of [ui.band, ui.stretch]) {
  control.addEventListener("change", paint);
}
for (const control of [ui.quadtree, ui.domain, ui.plane]) {
  control.addEventListener("change", showMaps);
}
ui.passes.addEventListener("input", followSlider);

const embeddedFile = JSON.parse(ui.embedded.textContent);
if (embeddedFile) {
  openEmbedded(embeddedFile);
}
