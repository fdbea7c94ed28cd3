"""The attractors of all tiles side by side: what the encoder and the decoder both build a picture from."""

import dataclasses
from collections.abc import Callable

import numpy as np

from rbfis_codec.api.bands import in_bands
from rbfis_codec.api.workers import Result, Workers
from rbfis_codec.container import Header, Window
from rbfis_codec.methods.plane import HIGHEST, LOWEST, Job, Surface

STRENGTH_BITS = 4


class Canvas:
    def __init__(self, header: Header, workers: Workers) -> None:
        self.header, self.workers = header, workers
        self.windows = header.windows()
        shape = header.planes, header.height, header.width
        self._attractors, self._marks = np.zeros(shape, np.int16), np.zeros(shape, np.uint8)

    def fill(
        self,
        step: Callable[[int, int], int],
        code: Callable[[int, int, Job], tuple[Surface, Result]],
    ) -> list[list[Result]]:
        """Call `code(tile, plane, job)` for every plane of every tile, luma first, and keep the surfaces.

        Returns the other results, by tile and plane.
        """

        def task(unit: tuple[int, int]) -> Result:
            tile, plane = unit
            window = self.windows[tile]
            surface, result = code(tile, plane, self._job(window, plane, step(tile, plane)))
            self._attractors[plane][window], self._marks[plane][window] = surface.attractor, surface.marks
            return result

        results: list[list[Result]] = [[] for _ in self.windows]
        for planes in (range(1), range(1, self.header.planes)):
            units = [(tile, plane) for tile in range(len(self.windows)) for plane in planes]
            for (tile, _), result in zip(units, self.workers.map(task, units), strict=True):
                results[tile].append(result)
        return results

    def attractor(self, tile: int, plane: int) -> np.ndarray:
        return self._attractors[plane][self.windows[tile]]

    def correction(self, tile: int, plane: int, step: int) -> np.ndarray:
        """What smoothing would add at full strength. It sees into the tiles around, so no seam shows."""
        from rbfis_codec.methods.smoothing import HALO, correction

        rows, columns = self.windows[tile]
        above, left = min(rows.start, HALO), min(columns.start, HALO)
        wide = slice(rows.start - above, rows.stop + HALO), slice(columns.start - left, columns.stop + HALO)
        job = dataclasses.replace(self._job(wide, plane, step), tick=lambda _: self.workers.tick(0))
        height, width = shape_of(self.windows[tile])
        return correction(self.surface(wide, plane), job)[above : above + height, left : left + width]

    def _job(self, window: Window, plane: int, step: int) -> Job:
        return Job(self.header.method, step, self.surface(window, 0) if plane else None, self.workers.tick)

    def surface(self, window: Window, plane: int) -> Surface:
        return Surface(self._attractors[plane][window].copy(), self._marks[plane][window].copy())


def smoothed(attractor: np.ndarray, correction: np.ndarray, strength: int) -> np.ndarray:
    def add(plain: np.ndarray, extra: np.ndarray) -> np.ndarray:
        added = (strength * extra.astype(np.int32) + (1 << STRENGTH_BITS - 1)) >> STRENGTH_BITS
        return (plain + added).clip(LOWEST, HIGHEST)

    return in_bands(add, np.int16, attractor, correction)


def shape_of(window: Window) -> tuple[int, int]:
    rows, columns = window
    return rows.stop - rows.start, columns.stop - columns.start
