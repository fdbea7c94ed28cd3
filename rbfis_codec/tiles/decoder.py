"""The steps of decoding a file at scale 1."""

import dataclasses
import math
from collections.abc import Callable

import numpy as np

from rbfis_codec import methods
from rbfis_codec.constants import MAX_GRID
from rbfis_codec.container import Contents, Header, Window
from rbfis_codec.methods.plane import Job, Reconstruction, Trace
from rbfis_codec.planes import prediction
from rbfis_codec.tiles import flat
from rbfis_codec.tiles.frame_buffer import FrameBuffer, filtered
from rbfis_codec.tiles.painter import Painted, Painter
from rbfis_codec.tiles.windows import grown, hull, overlap, shape_of, touches, whole, within
from rbfis_codec.workers import Result, Workers

_Planes = tuple[list[np.ndarray] | None, bool]  # a tile's, and whether its streams are to correct them


def needed_tiles(contents: Contents, window: Window, smooth: bool) -> dict[int, Window]:
    """The rectangle of tiles that the pixels of `window` depend on, by their numbers in the file."""
    windows, corrected = contents.header.windows(), contents.header.colour.bin > 0
    needs = [window]
    for place, tile in zip(windows, contents.tiles, strict=True):
        if (smooth or corrected) and touches(place, window) and any(maps.strength for maps in tile.maps):
            from rbfis_codec.post_filter import HALO

            # A residual is one stream over its tile, so all of that has to be filtered as the encoder did.
            needs.append(grown(place if corrected else overlap(place, window), HALO))
    needed = hull(needs)
    return {number: place for number, place in enumerate(windows) if touches(place, needed)}


def _continuous(header: Header) -> Header:
    """Without the gaps between a residual's levels, which the maps know nothing of."""
    grid = MAX_GRID if header.colour.dtype == "float32" else 0
    return header.with_layers(
        [dataclasses.replace(it, stride=1, grid=grid) for it in (header.colour, *header.bands)]
    )


class TileDecoder:
    """One file being decoded: first `solve` or `trace` finds the attractors, then pictures can be made.

    They show `window`, by default everything. Only the tiles that it needs are held, numbered from 0.
    """

    def __init__(
        self, contents: Contents, workers: Workers, window: Window | None = None, smooth: bool = True
    ) -> None:
        self.header, self.workers, self._smooth = contents.header, workers, smooth
        self.window = window or whole(self.header.height, self.header.width)
        needed = needed_tiles(contents, self.window, smooth)
        self.tiles = [contents.tiles[number] for number in needed]
        self.frame = FrameBuffer(self.header, workers, list(needed.values()))
        self.plane_samples = self.header.planes * math.prod(shape_of(self.frame.bounds))

    def solve(self) -> None:
        def code(tile: int, plane: int, job: Job) -> tuple[Reconstruction, None]:
            own = methods.decoder_of(job.method).decode_plane(*self._stream(tile, plane), job)
            return self.frame.joined(tile, plane, own, self.factors(tile, plane)), None

        if not self.header.unmapped:
            self.frame.fill(self._step, code)

    def trace(self, keep: Callable[[int, int, Trace], Result]) -> list[list[Result]]:
        """Like `solve`, and return what `keep(tile, plane, trace)` makes of each plane's own maps."""

        def code(tile: int, plane: int, job: Job) -> tuple[Reconstruction, Result]:
            if self.header.unmapped:
                trace = flat.trace(shape_of(self.frame.windows[tile]))
            else:
                trace = methods.decoder_of(job.method).trace_plane(*self._stream(tile, plane), job)
            joined = self.frame.joined(tile, plane, trace.reconstruction, self.factors(tile, plane))
            return joined, keep(tile, plane, trace)

        return self.frame.fill(self._step, code)

    def placed_maps(self, tile: int, plane: int, trace: Trace) -> np.ndarray:
        """A trace's maps in the coordinates of the whole picture."""
        maps, (rows, columns) = trace.maps.copy(), self.frame.windows[tile]
        maps["plane"] = plane
        for axis, offset in (("x", columns.start), ("y", rows.start)):
            maps[axis] += offset
            maps[f"domain_{axis}"] += offset
        return maps

    def picture(self) -> Painted:
        return self._assemble(self._finished)

    def iterate(self, planes: list[list[np.ndarray]]) -> Painted:
        """The picture for what each plane's own maps have reached, by tile.

        A tile's residual and pure cells join in once those are its attractors.
        """

        def of_tile(tile: int) -> _Planes:
            if not self.has_converged(tile, planes[tile]):
                return self._joined(tile, planes[tile]), False
            return (
                self._finished(tile) if self.header.colour.bin else (self._joined(tile, planes[tile]), True)
            )

        return self._assemble(of_tile)

    def has_converged(self, tile: int, planes: list[np.ndarray]) -> bool:
        joined = enumerate(self._joined(tile, planes))
        return all(np.array_equal(samples, self.frame.attractor(tile, plane)) for plane, samples in joined)

    def factors(self, tile: int, plane: int) -> tuple[int, ...]:
        """Those that predict a band from the planes before it."""
        return () if self.header.unmapped else self.tiles[tile].maps[plane].prediction

    def _joined(self, tile: int, planes: list[np.ndarray]) -> list[np.ndarray]:
        joined: list[np.ndarray] = []
        for plane, own in enumerate(planes):
            sources = [joined[source] for source in self.frame.source_planes(plane)]
            joined.append(prediction.joined(own, sources, self.factors(tile, plane)))
        return joined

    def _step(self, tile: int, plane: int) -> int:
        return 0 if self.header.unmapped else self.tiles[tile].maps[plane].step

    def _stream(self, tile: int, plane: int) -> tuple[bytes, tuple[int, int]]:
        return self.tiles[tile].maps[plane].payload, shape_of(self.frame.windows[tile])

    def _finished(self, tile: int) -> _Planes:
        """A residual corrects the filtered attractor, so it overrules `smooth`."""
        if self.header.unmapped:
            return None, True
        smooth = self._smooth or self.header.colour.bin > 0
        return [self._plane(tile, plane, smooth) for plane in range(self.header.planes)], True

    def _plane(self, tile: int, plane: int, smooth: bool) -> np.ndarray:
        attractor, maps = self.frame.attractor(tile, plane), self.tiles[tile].maps[plane]
        if not (smooth and maps.strength):
            return attractor
        return filtered(attractor, self.frame.correction(tile, plane, maps.step), maps.strength)

    def _assemble(self, planes: Callable[[int], _Planes]) -> Painted:
        header, windows, shape = self.header, self.frame.windows, shape_of(self.window)
        palette = header.palette
        picture = Painted(
            np.empty((*shape, header.channels), header.colour.dtype),
            np.empty(shape, bool) if header.masked else None,
            np.empty(shape, palette.order().dtype) if palette and palette.is_given else None,
        )

        def paint(tile: int) -> None:
            place = windows[tile]
            its_planes, corrected = planes(tile)
            painter = Painter(
                header if corrected else _continuous(header),
                self.tiles[tile],
                shape_of(place),
                self.workers.tick,
            )
            parts = painter.paint(its_planes, corrected)
            shown = overlap(place, self.window)
            for target, part in zip(picture, parts, strict=True):
                if target is not None and part is not None:
                    target[within(shown, self.window)] = part[within(shown, place)]

        self.workers.map(paint, [tile for tile, place in enumerate(windows) if touches(place, self.window)])
        has_axis = header.channels > 1 or header.lone_axis
        return picture if has_axis else picture._replace(samples=picture.samples[..., 0])
