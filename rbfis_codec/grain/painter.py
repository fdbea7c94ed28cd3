"""Adding a file's grain to decoded samples, at any scale."""

import math
from collections.abc import Callable

import numpy as np

from rbfis_codec.container import Header, Window
from rbfis_codec.container.grain import Grain, grid_shape
from rbfis_codec.grain.grid import read_grid
from rbfis_codec.grain.mixing import add_surface_8, add_surface_16
from rbfis_codec.grain.surface import FINEST_OCTAVE, PIXEL_OCTAVE, SURFACE_SCRATCH, draw_surface
from rbfis_codec.kernels import new_record
from rbfis_codec.workers import Workers

_CELLS_IN_A_STRIP = 1 << 18
_FEWEST_ROWS = 64  # of cells in a strip, since each strip draws some rows that it does not keep


class GrainPainter:
    """Its methods change `samples`, which must be contiguous, and show `window` of the picture."""

    def __init__(self, header: Header, grain: Grain) -> None:
        self._grain = grain
        self._grid = read_grid(grain.payload, grid_shape(header, grain.spacing_bits))
        self._stored_shape = header.height, header.width
        layers = header.layers[: header.planes]
        self._ends = int(min(layer.low for layer in layers)), int(max(layer.high for layer in layers))

    def paint(self, samples: np.ndarray, window: Window, workers: Workers) -> None:
        """At the stored size."""
        self._add(samples, window, lambda strip: self._drawn(strip, PIXEL_OCTAVE), 1, workers)

    def paint_resized(
        self, samples: np.ndarray, window: Window, shape: tuple[int, int], workers: Workers
    ) -> None:
        """On a picture that has been brought to `shape` without its grain."""
        scale = max(new / old for new, old in zip(shape, self._stored_shape, strict=True))
        if shape == self._stored_shape:
            self.paint(samples, window, workers)
        elif scale > 1:
            octave = min(PIXEL_OCTAVE + math.ceil(math.log2(scale)), FINEST_OCTAVE)
            self._add(samples, window, lambda strip: self._continued(strip, shape, octave), 1, workers)
        else:
            self._add(samples, window, lambda strip: self._averaged(strip, shape), 1 / scale, workers)

    def _add(
        self,
        samples: np.ndarray,
        window: Window,
        surface_of: Callable[[Window], np.ndarray],
        cells_across_a_pixel: float,
        workers: Workers,
    ) -> None:
        add_surface = add_surface_8 if samples.dtype == np.uint8 else add_surface_16
        rows, columns = window
        cells_in_a_row = (columns.stop - columns.start) * cells_across_a_pixel
        height = math.ceil(max(_CELLS_IN_A_STRIP / cells_in_a_row, _FEWEST_ROWS) / cells_across_a_pixel)

        def add_strip(top: int) -> None:
            workers.tick(0)
            surface = surface_of((slice(top, min(top + height, rows.stop)), columns))
            strip = samples[top - rows.start :][:height]
            assert strip.flags.c_contiguous  # or the next line would make a copy
            add_surface(strip.reshape(surface.size, -1), surface.ravel(), self._grain.gain, self._ends)

        workers.map(add_strip, range(rows.start, rows.stop, height))

    def _drawn(self, cells: Window, octave: int) -> np.ndarray:
        rows, columns = cells
        surface = np.empty((rows.stop - rows.start, columns.stop - columns.start), np.int16)
        scratch = new_record(SURFACE_SCRATCH, uncleared=("octaves",))
        grain = self._grain
        corner = rows.start, columns.start
        draw_surface(scratch, self._grid, grain.spacing_bits, grain.seed, octave, corner, surface)
        return surface

    def _continued(self, window: Window, shape: tuple[int, int], octave: int) -> np.ndarray:
        """Each pixel takes the cell under its centre. Interpolating would make the variance beat."""
        cells_in_a_pixel = 1 << (octave - PIXEL_OCTAVE)
        lag = cells_in_a_pixel - 1  # an octave's first cell lies that far inside the first stored pixel
        picked = []
        for pixels, new, old in zip(window, shape, self._stored_shape, strict=True):
            doubled_centres = 2 * np.arange(pixels.start, pixels.stop) + 1
            picked.append(doubled_centres * old * cells_in_a_pixel // (2 * new) - lag)
        rows, columns = picked
        surface = self._drawn((_span(rows), _span(columns)), octave)
        return surface.take(rows - rows[0], axis=0).take(columns - columns[0], axis=1)

    def _averaged(self, window: Window, shape: tuple[int, int]) -> np.ndarray:
        """Each pixel takes the sum of the stored pixels that start in it, over the usual number of those."""
        rows, columns = (
            np.arange(pixels.start, pixels.stop + 1) * old // new
            for pixels, new, old in zip(window, shape, self._stored_shape, strict=True)
        )
        cells = slice(int(rows[0]), int(rows[-1])), slice(int(columns[0]), int(columns[-1]))
        bands = np.split(self._drawn(cells, PIXEL_OCTAVE), rows[1:-1] - rows[0])
        sums_down = np.array([band.sum(axis=0, dtype=np.int32) for band in bands])
        sums = np.add.reduceat(sums_down, columns[:-1] - columns[0], axis=1, dtype=np.int64)
        # Some pixels take a row or a column more than others. This gives them all the same variance.
        counts = np.outer(np.diff(rows), np.diff(columns))
        usual_count = math.prod(self._stored_shape) / math.prod(shape)
        return np.rint(sums / np.sqrt(counts * usual_count)).astype(np.int16)


def _span(indices: np.ndarray) -> slice:
    return slice(int(indices[0]), int(indices[-1]) + 1)
