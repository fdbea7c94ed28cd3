"""The attractors of tiles side by side: what the encoder and the decoder both build a picture from."""

import dataclasses
from collections.abc import Callable

import numpy as np

from rbfis_codec.constants import SOURCES
from rbfis_codec.container import Header, Window
from rbfis_codec.methods.plane import Job, Reconstruction
from rbfis_codec.planes import prediction
from rbfis_codec.planes.sums import add_correction
from rbfis_codec.tiles.windows import grown, hull, overlap, shape_of, within
from rbfis_codec.workers import Result, Workers


class FrameBuffer:
    """Holds a rectangle of tiles, by default all. They are numbered as `windows` lists them."""

    def __init__(self, header: Header, workers: Workers, windows: list[Window] | None = None) -> None:
        self.header, self.workers = header, workers
        self.windows = windows or header.windows()
        self.bounds = hull(self.windows)  # in the picture, as every window here is
        shape = header.planes, *shape_of(self.bounds)
        self._attractors, self._mode_info = np.zeros(shape, np.int16), np.zeros(shape, np.uint8)

    def fill(
        self,
        step: Callable[[int, int], int],
        code: Callable[[int, int, Job], tuple[Reconstruction, Result]],
    ) -> list[list[Result]]:
        """Call `code(tile, plane, job)` for each plane of each tile, after those that it needs, and keep it.

        Returns the other results, by tile and plane.
        """

        def task(tile: int, plane: int) -> Result:
            window = self.windows[tile]
            decoded, result = code(tile, plane, self._job(window, plane, step(tile, plane)))
            place = within(window, self.bounds)
            self._attractors[plane][place], self._mode_info[plane][place] = (
                decoded.attractor,
                decoded.mode_info,
            )
            return result

        return self.workers.map(
            lambda tile: [task(tile, plane) for plane in range(self.header.planes)], range(len(self.windows))
        )

    def attractor(self, tile: int, plane: int) -> np.ndarray:
        return self._attractors[plane][within(self.windows[tile], self.bounds)]

    def source_planes(self, plane: int) -> range:
        """Those that a band is predicted from, latest first."""
        return range(plane - 1, -1, -1)[: SOURCES if plane >= self.header.colours else 0]

    def sources(self, tile: int, plane: int) -> list[np.ndarray]:
        return [self.attractor(tile, source) for source in self.source_planes(plane)]

    def joined(self, tile: int, plane: int, own: Reconstruction, factors: tuple[int, ...]) -> Reconstruction:
        """A plane, given the attractor of its own maps."""
        return Reconstruction(
            prediction.joined(own.attractor, self.sources(tile, plane), factors), own.mode_info
        )

    def correction(self, tile: int, plane: int, step: int) -> np.ndarray:
        """What the post-filter would add at full strength. It sees across tiles, so no seam shows."""
        from rbfis_codec.post_filter import HALO, correction

        wide = overlap(grown(self.windows[tile], HALO), self.bounds)
        job = dataclasses.replace(self._job(wide, plane, step), tick=lambda _: self.workers.tick(0))
        return correction(self.reconstruction(wide, plane), job)[within(self.windows[tile], wide)]

    def _job(self, window: Window, plane: int, step: int) -> Job:
        guides = [self.reconstruction(window, guide) for guide in range(self.header.guide_count(plane))]
        luma, co = (*guides, None, None)[:2]
        return Job(self.header.method, step, luma, self.workers.tick, self.header.version, co)

    def reconstruction(self, window: Window, plane: int) -> Reconstruction:
        place = within(window, self.bounds)
        return Reconstruction(self._attractors[plane][place], self._mode_info[plane][place])


def filtered(attractor: np.ndarray, correction: np.ndarray, strength: int) -> np.ndarray:
    plane = attractor.copy()
    add_correction(plane, np.ascontiguousarray(correction), strength)
    return plane
