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
from rbfis_codec.tiles.plane_store import PlaneStore
from rbfis_codec.tiles.windows import grown, hull, overlap, shape_of, touches, within
from rbfis_codec.workers import Result, Workers

StepOf = Callable[[int, int], int]
"""The step of a tile's plane."""

Code = Callable[[int, int, Job], tuple[Reconstruction, Result]]
"""Codes a tile's plane."""


class FrameBuffer:
    """Holds a rectangle of tiles, by default all. They are numbered as `windows` lists them."""

    def __init__(self, header: Header, workers: Workers, windows: list[Window] | None = None) -> None:
        self.header = header
        self.workers = workers
        self.windows = windows or header.windows()
        self.bounds = hull(self.windows)  # in the picture, as every window here is
        self._tiles_across = sum(rows == self.windows[0][0] for rows, _ in self.windows)
        self._store = PlaneStore(header.planes, [shape_of(window) for window in self.windows])

    def code_planes(self, step_of: StepOf, code: Code[Result]) -> list[list[Result]]:
        """Call `code(tile, plane, job)` for each plane of each tile, after the planes that it needs.

        The buffer keeps the reconstructions. The other results are returned, by tile and plane.
        """
        tiles = range(len(self.windows))
        if not self.suits_a_pipeline():
            return self.workers.map(lambda tile: self.code_tile(tile, step_of, code), tiles)
        planes = range(self.header.planes)
        for tile in tiles:
            self._store.reserve(tile)
        pipeline = PlanePipeline(self.workers)
        results = pipeline.run(
            lambda plane: self._code_in_pipeline(pipeline, plane, step_of(*plane), code),
            list(itertools.product(tiles, planes)),
        )
        return [results[tile * len(planes) : (tile + 1) * len(planes)] for tile in tiles]

    def code_tile(self, tile: int, step_of: StepOf, code: Code[Result]) -> list[Result]:
        """`code_planes` for one tile, in this thread."""
        self._store.reserve(tile)
        results = []
        for plane in range(self.header.planes):
            reconstruction, result = code(tile, plane, self._job(tile, plane, step_of(tile, plane)))
            self._keep(tile, plane, reconstruction, slice(None))
            results.append(result)
        return results

    def release(self, tile: int) -> None:
        """Let a later tile have the room of this one's planes."""
        self._store.release(tile)

    def suits_a_pipeline(self) -> bool:
        """Bands do not, since they are predicted from whole planes."""
        has_threads_to_spare = self.workers.free_threads() > len(self.windows)
        has_rows_of_roots = shape_of(self.bounds)[0] > ROOT
        return has_threads_to_spare and has_rows_of_roots and self.header.planes == self.header.colours == 3

    def _code_in_pipeline(
        self,
        pipeline: PlanePipeline,
        which: Plane,
        step: int,
        code: Code[Result],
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

        job = self._job(tile, plane, step)
        job = dataclasses.replace(
            job, rows_at_once=ROOT, wait_for_guides=wait_for_guides, share_rows=share_rows
        )
        reconstruction, result = code(tile, plane, job)
        share_rows(reconstruction, slice(shared_rows, len(reconstruction.attractor)))  # `paper` shares none
        return result

    def _keep(self, tile: int, plane: int, reconstruction: Reconstruction, rows: slice) -> None:
        kept = self._store.planes(tile)[plane]
        if reconstruction.attractor is not kept.attractor:
            kept.attractor[rows] = reconstruction.attractor[rows]
        if reconstruction.mode_info is not kept.mode_info:
            kept.mode_info[rows] = reconstruction.mode_info[rows]

    def _job(self, tile: int, plane: int, step: int) -> Job:
        header, planes = self.header, self._store.planes(tile)
        guides = header.guide_count(plane)
        luma = planes[0] if guides > 0 else None
        co = planes[1] if guides > 1 else None
        return Job(
            header.method, step, luma, self.workers.tick, header.version, co, destination=planes[plane]
        )

    def attractor(self, tile: int, plane: int) -> np.ndarray:
        return self._store.planes(tile)[plane].attractor

    def neighbourhood(self, tile: int) -> list[int]:
        """The tile, and those that it shares a side or a corner with."""
        across = self._tiles_across
        row, column = divmod(tile, across)
        rows = range(max(row - 1, 0), min(row + 2, len(self.windows) // across))
        columns = range(max(column - 1, 0), min(column + 2, across))
        return [row * across + column for row in rows for column in columns]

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
        corrections = self.workers.map(lambda strip: self.strip_correction(tile, strip, plane, step), strips)
        return corrections[0] if len(strips) == 1 else np.concatenate(corrections)

    def strip_correction(self, tile: int, strip: Window, plane: int, step: int) -> np.ndarray:
        """Likewise, for whole rows of roots."""
        from rbfis_codec.post_filter import HALO, correction

        self.workers.tick(0)  # the filter can be stopped, but its samples do not count towards the progress
        with_halo = overlap(grown(strip, HALO), self.bounds)
        luma = self._around(tile, with_halo, 0) if self.header.guide_count(plane) else None
        job = Job(self.header.method, step, luma, version=self.header.version)
        return correction(self._around(tile, with_halo, plane), job)[within(strip, with_halo)]

    def _around(self, tile: int, window: Window, plane: int) -> Reconstruction:
        """The part of a plane in a window that lies in the tile's neighbourhood."""
        if window == self.windows[tile]:
            return self._store.planes(tile)[plane]
        joined = Reconstruction.empty(shape_of(window))
        for other in self.neighbourhood(tile):
            place = self.windows[other]
            if touches(place, window):
                common = overlap(place, window)
                kept = self._store.planes(other)[plane]
                joined.attractor[within(common, window)] = kept.attractor[within(common, place)]
                joined.mode_info[within(common, window)] = kept.mode_info[within(common, place)]
        return joined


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
