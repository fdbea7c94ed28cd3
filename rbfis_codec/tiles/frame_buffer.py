"""The attractors of tiles side by side: what the encoder and the decoder both build a picture from."""

import dataclasses
import itertools
import math
from collections.abc import Callable

import numpy as np

from rbfis_codec.constants import ROOT, SOURCES
from rbfis_codec.container import Header, Window
from rbfis_codec.methods.plane import Job, Reconstruction
from rbfis_codec.planes import band_prediction
from rbfis_codec.planes.sums import add_correction
from rbfis_codec.tiles.plane_pipeline import Plane, PlanePipeline
from rbfis_codec.tiles.windows import grown, hull, overlap, shape_of, within
from rbfis_codec.workers import Result, Workers


class FrameBuffer:
    """Holds a rectangle of tiles, by default all. They are numbered as `windows` lists them."""

    def __init__(self, header: Header, workers: Workers, windows: list[Window] | None = None) -> None:
        self.header = header
        self.workers = workers
        self.windows = windows or header.windows()
        self.bounds = hull(self.windows)  # in the picture, as every window here is
        self._allocate(planes=0)  # a file without maps needs none

    def code_planes(
        self,
        step_of: Callable[[int, int], int],
        code: Callable[[int, int, Job], tuple[Reconstruction, Result]],
    ) -> list[list[Result]]:
        """Call `code(tile, plane, job)` for each plane of each tile, after the planes that it needs.

        The buffer keeps the reconstructions. The other results are returned, by tile and plane.
        """
        self._allocate(self.header.planes)
        tiles = range(len(self.windows))
        planes = range(self.header.planes)
        if self._suits_a_pipeline():
            pipeline = PlanePipeline(self.workers)
            results = pipeline.run(
                lambda plane: self._code_in_pipeline(pipeline, plane, step_of(*plane), code),
                list(itertools.product(tiles, planes)),
            )
            return [results[tile * len(planes) : (tile + 1) * len(planes)] for tile in tiles]

        def code_plane(tile: int, plane: int) -> Result:
            job = self._job(self.windows[tile], plane, step_of(tile, plane))
            reconstruction, result = code(tile, plane, job)
            self._keep(tile, plane, reconstruction, slice(None))
            return result

        return self.workers.map(lambda tile: [code_plane(tile, plane) for plane in planes], tiles)

    def _allocate(self, planes: int) -> None:
        shape = planes, *shape_of(self.bounds)
        self._attractors = np.zeros(shape, np.int16)
        self._mode_info = np.zeros(shape, np.uint8)

    def _suits_a_pipeline(self) -> bool:
        """Bands do not, since they are predicted from whole planes."""
        has_threads_to_spare = self.workers.free_threads() > len(self.windows)
        has_rows_of_roots = shape_of(self.bounds)[0] > ROOT
        return has_threads_to_spare and has_rows_of_roots and self.header.planes == self.header.colours == 3

    def _code_in_pipeline(
        self,
        pipeline: PlanePipeline,
        which: Plane,
        step: int,
        code: Callable[[int, int, Job], tuple[Reconstruction, Result]],
    ) -> Result:
        tile, plane = which
        shared_rows = 0

        def wait_for_guides(rows: int) -> None:
            for guide in range(self.header.guide_count(plane)):
                pipeline.wait_for((tile, guide), rows)

        def share_rows(reconstruction: Reconstruction, rows: slice) -> None:
            nonlocal shared_rows
            self._keep(tile, plane, reconstruction, rows)
            shared_rows = rows.stop
            pipeline.announce(which, shared_rows)

        job = self._job(self.windows[tile], plane, step)
        job = dataclasses.replace(job, wait_for_guides=wait_for_guides, share_rows=share_rows)
        reconstruction, result = code(tile, plane, job)
        share_rows(reconstruction, slice(shared_rows, len(reconstruction.attractor)))  # `paper` shares none
        return result

    def _keep(self, tile: int, plane: int, reconstruction: Reconstruction, rows: slice) -> None:
        kept = self.reconstruction(self.windows[tile], plane)
        kept.attractor[rows] = reconstruction.attractor[rows]
        kept.mode_info[rows] = reconstruction.mode_info[rows]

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
        strips = _strips_of_roots(self.windows[tile], self.workers.free_threads())
        corrections = self.workers.map(lambda strip: self._correction_of(strip, plane, step), strips)
        return np.concatenate(corrections)

    def _correction_of(self, window: Window, plane: int, step: int) -> np.ndarray:
        from rbfis_codec.post_filter import HALO, correction

        self.workers.tick(0)  # the filter can be stopped, but its samples do not count towards the progress
        with_halo = overlap(grown(window, HALO), self.bounds)
        job = self._job(with_halo, plane, step)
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


def _strips_of_roots(window: Window, most: int) -> list[Window]:
    """`window` cut into at most so many strips, each of whole rows of roots."""
    rows, columns = window
    height = math.ceil((rows.stop - rows.start) / most / ROOT) * ROOT
    return [
        (slice(top, min(top + height, rows.stop)), columns) for top in range(rows.start, rows.stop, height)
    ]
