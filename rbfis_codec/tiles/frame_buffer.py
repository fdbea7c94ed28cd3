"""The attractors of tiles side by side: what the encoder and the decoder both build a picture from."""

import dataclasses
from collections.abc import Callable

import numpy as np

from rbfis_codec.constants import SOURCES
from rbfis_codec.container import Header, Window
from rbfis_codec.methods.plane import Job, Reconstruction
from rbfis_codec.planes import band_prediction
from rbfis_codec.planes.sums import add_correction
from rbfis_codec.tiles.windows import grown, hull, overlap, shape_of, within
from rbfis_codec.workers import Result, Workers


class FrameBuffer:
    """Holds a rectangle of tiles, by default all. They are numbered as `windows` lists them."""

    def __init__(self, header: Header, workers: Workers, windows: list[Window] | None = None) -> None:
        self.header = header
        self.workers = workers
        self.windows = windows or header.windows()
        self.bounds = hull(self.windows)  # in the picture, as every window here is
        shape = header.planes, *shape_of(self.bounds)
        self._attractors = np.zeros(shape, np.int16)
        self._mode_info = np.zeros(shape, np.uint8)

    def code_planes(
        self,
        step_of: Callable[[int, int], int],
        code: Callable[[int, int, Job], tuple[Reconstruction, Result]],
    ) -> list[list[Result]]:
        """Call `code(tile, plane, job)` for each plane of each tile, after the planes that it needs.

        The buffer keeps the reconstructions. The other results are returned, by tile and plane.
        """

        def code_plane(tile: int, plane: int) -> Result:
            window = self.windows[tile]
            job = self._job(window, plane, step_of(tile, plane))
            reconstruction, result = code(tile, plane, job)
            place = within(window, self.bounds)
            self._attractors[plane][place] = reconstruction.attractor
            self._mode_info[plane][place] = reconstruction.mode_info
            return result

        def code_tile(tile: int) -> list[Result]:
            return [code_plane(tile, plane) for plane in range(self.header.planes)]

        return self.workers.map(code_tile, range(len(self.windows)))

    def attractor(self, tile: int, plane: int) -> np.ndarray:
        return self._attractors[plane][within(self.windows[tile], self.bounds)]

    def reconstruction(self, window: Window, plane: int) -> Reconstruction:
        place = within(window, self.bounds)
        return Reconstruction(self._attractors[plane][place], self._mode_info[plane][place])

    def source_planes(self, plane: int) -> range:
        """Those that a band is predicted from, latest first. The planes of the colours have none."""
        count = min(plane, SOURCES) if plane >= self.header.colours else 0
        return range(plane - 1, plane - 1 - count, -1)

    def sources(self, tile: int, plane: int) -> list[np.ndarray]:
        return [self.attractor(tile, source) for source in self.source_planes(plane)]

    def with_prediction(
        self, tile: int, plane: int, own: Reconstruction, prediction: tuple[int, ...]
    ) -> Reconstruction:
        """A whole plane, given the attractor of its own maps."""
        attractor = band_prediction.with_prediction(own.attractor, self.sources(tile, plane), prediction)
        return Reconstruction(attractor, own.mode_info)

    def correction(self, tile: int, plane: int, step: int) -> np.ndarray:
        """What the post-filter would add at full strength. It sees across tiles, so no seam shows."""
        from rbfis_codec.post_filter import HALO, correction

        window = self.windows[tile]
        with_halo = overlap(grown(window, HALO), self.bounds)
        # The filter can be stopped, but its samples do not count towards the progress.
        job = dataclasses.replace(self._job(with_halo, plane, step), tick=lambda _: self.workers.tick(0))
        return correction(self.reconstruction(with_halo, plane), job)[within(window, with_halo)]

    def _job(self, window: Window, plane: int, step: int) -> Job:
        guides = self.header.guide_count(plane)
        luma = self.reconstruction(window, 0) if guides > 0 else None
        co = self.reconstruction(window, 1) if guides > 1 else None
        return Job(self.header.method, step, luma, self.workers.tick, self.header.version, co)


def filtered(attractor: np.ndarray, correction: np.ndarray, strength: int) -> np.ndarray:
    plane = attractor.copy()
    add_correction(plane, np.ascontiguousarray(correction), strength)
    return plane
