// Adding grain to a tile. Python's grain/painter.py makes the same calls.

import { kernels, startReading } from "./kernels.js";
import { FORMAT } from "./manifest.js";
import { allocate, copyIn, copyOut, newRecord, reshaped, scoped, view, zeros } from "./memory.js";

const ROWS_IN_A_STRIP = 64;

/** The fields of a grain chunk, with the `grid` in the place of its payload. */
export function withGrid({ payload, ...grain }) {
  const grid = zeros(Uint8Array, ...grain.gridShape);
  kernels.code_grid(startReading(payload), newRecord("GRID_SLOTS"), grid);
  return { ...grain, grid: copyOut(grid) };
}

/** Change the `samples` of an `area` of the picture. */
export function addGrain(header, area, samples, { spacingBits, seed, gain, gridShape, grid }) {
  const layers = header.layers.slice(0, header.planes);
  const ends = [Math.min(...layers.map(({ low }) => low)), Math.max(...layers.map(({ high }) => high))];
  const addSurface = header.type === "uint8" ? kernels.add_surface_8 : kernels.add_surface_16;
  const points = copyIn(grid, gridShape);
  const scratch = newRecord("SURFACE_SCRATCH");
  const samplesInARow = area.width * header.channels;

  for (let row = 0; row < area.height; row += ROWS_IN_A_STRIP) {
    const rows = Math.min(ROWS_IN_A_STRIP, area.height - row);
    const pixels = rows * area.width;
    const strip = samples.subarray(row * samplesInARow, (row + rows) * samplesInARow);
    scoped(() => {
      const surface = allocate(Int16Array, rows, area.width);
      const corner = [area.y + row, area.x];
      kernels.draw_surface(scratch, points, spacingBits, seed, FORMAT.GRAIN.PIXEL_OCTAVE, corner, surface);
      const grainy = copyIn(strip, [pixels, header.channels]);
      addSurface(grainy, reshaped(surface, pixels), gain, ends);
      strip.set(view(grainy));
    });
  }
}
