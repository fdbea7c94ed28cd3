"""The steps of decoding a file at scale 1."""

import dataclasses
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rbfis_codec import methods
from rbfis_codec.constants import MAX_GRID
from rbfis_codec.container import Contents, Header, Tile, Window
from rbfis_codec.methods.plane import Job, Reconstruction, Trace
from rbfis_codec.planes import band_prediction
from rbfis_codec.tiles import flat
from rbfis_codec.tiles.frame_buffer import FrameBuffer, filtered
from rbfis_codec.tiles.schedule import Schedule
from rbfis_codec.tiles.stream_reader import Decoded, StreamReader
from rbfis_codec.tiles.windows import grown, hull, overlap, shape_of, touches, whole, within
from rbfis_codec.workers import Result, Workers

_SMALL_REGION_RATIO = 16  # a region is small if the tiles that it needs have this many times its area


class _TilePlanes(NamedTuple):
    planes: list[np.ndarray] | None  # None in a file without maps
    are_final: bool  # only then do the residual and the pure blocks apply to them


def applies_post_filter(header: Header, tile: Tile, smooth: bool) -> bool:
    """A residual corrects the filtered planes, so it overrules `smooth`."""
    return (smooth or header.colour.bin > 0) and any(maps.strength for maps in tile.maps)


def needed_tiles(contents: Contents, window: Window, smooth: bool) -> dict[int, Window]:
    """The rectangle of tiles that the pixels of `window` depend on, by their numbers in the file."""
    places = contents.header.windows()
    has_residual = contents.header.colour.bin > 0
    needs = [window]
    for place, tile in zip(places, contents.tiles, strict=True):
        if applies_post_filter(contents.header, tile, smooth) and touches(place, window):
            from rbfis_codec.post_filter import HALO

            # A residual is one stream over its tile, so all of that has to be filtered as the encoder did.
            needs.append(grown(place if has_residual else overlap(place, window), HALO))
    needed = hull(needs)
    return {number: place for number, place in enumerate(places) if touches(place, needed)}


class TileDecoder:
    """One file being decoded: by `decode`, or by `solve` or `trace`, after which pictures can be made.

    They show `window`, by default everything. Only the tiles that it needs are held, numbered from 0.
    """

    def __init__(
        self, contents: Contents, workers: Workers, window: Window | None = None, smooth: bool = True
    ) -> None:
        self.header = contents.header
        self.workers = workers
        self.window = window or whole(self.header.height, self.header.width)
        self._has_residual = self.header.colour.bin > 0
        self._smooth = smooth
        needed = needed_tiles(contents, self.window, smooth)
        self.tiles = [contents.tiles[number] for number in needed]
        self.frame = FrameBuffer(self.header, workers, list(needed.values()))

    def decode(self) -> Decoded:
        """`solve` and `picture` in one. A tile's planes are held only until its neighbours are finished."""
        threads = self._threads_worth_their_memory()
        if self.header.unmapped:
            return self._assemble(self._final_planes, threads)
        if threads is None and self.frame.suits_a_pipeline():
            self.solve()
            return self.picture()
        picture = self._blank_picture()
        schedule = Schedule(
            len(self.tiles), {tile: self._tiles_read_for(tile) for tile in self._shown_tiles()}
        )

        def finish(tile: int) -> None:
            self._paste(tile, self._final_planes(tile), picture)
            for unused in schedule.note_finished(tile):
                self.frame.release(unused)

        def solve(tile: int) -> None:
            schedule.note_started()
            self.frame.code_tile(tile, self._step, self._decode_plane)
            schedule.note_solved(tile)
            for ready in schedule.ready_tiles():
                finish(ready)

        self.workers.map(solve, range(len(self.tiles)), threads)
        self.workers.map(finish, schedule.rest(), threads)
        return self._as_encoded(picture)

    def solve(self) -> None:
        """Find the attractors."""
        if not self.header.unmapped:
            self.frame.code_planes(self._step, self._decode_plane)

    def trace(self, keep: Callable[[int, int, Trace], Result]) -> list[list[Result]]:
        """Like `solve`, and return what `keep(tile, plane, trace)` makes of each plane's own maps."""

        def trace_plane(tile: int, plane: int, job: Job) -> tuple[Reconstruction, Result]:
            if self.header.unmapped:
                trace = flat.trace(self._shape(tile))
            else:
                payload = bytes(self.tiles[tile].maps[plane].payload)
                trace = methods.decoder_of(job.method).trace_plane(payload, self._shape(tile), job)
            prediction = self.prediction(tile, plane)
            reconstruction = self.frame.with_prediction(tile, plane, trace.reconstruction, prediction)
            return reconstruction, keep(tile, plane, trace)

        return self.frame.code_planes(self._step, trace_plane)

    def placed_maps(self, tile: int, plane: int, trace: Trace) -> np.ndarray:
        """A trace's maps in the coordinates of the whole picture."""
        rows, columns = self.frame.windows[tile]
        maps = trace.maps.copy()
        maps["plane"] = plane
        for axis, offset in (("x", columns.start), ("y", rows.start)):
            maps[axis] += offset
            maps[f"domain_{axis}"] += offset
        return maps

    def picture(self) -> Decoded:
        return self._assemble(self._final_planes)

    def hand_over(self, take: Callable[[Window, int, np.ndarray], None]) -> None:
        """In place of `picture`: call `take(window, channel, samples)` for each channel of each tile."""

        def decode_tile(tile: int) -> None:
            reader = StreamReader(self.header, self.tiles[tile], self._shape(tile), self.workers.tick)
            for channel, samples in enumerate(reader.read_by_channel(self._final_planes(tile).planes)):
                take(self.frame.windows[tile], channel, samples)

        self.workers.map(decode_tile, range(len(self.tiles)))

    def picture_of_iterate(self, iterate: list[list[np.ndarray]]) -> Decoded:
        """The picture for what each plane's own maps have reached, by tile.

        A tile's residual and pure blocks join in once those are its attractors.
        """

        def planes_of(tile: int) -> _TilePlanes:
            has_converged = self.has_converged(tile, iterate[tile])
            if has_converged and self._has_residual:
                return self._final_planes(tile)
            return _TilePlanes(self._with_predictions(tile, iterate[tile]), are_final=has_converged)

        return self._assemble(planes_of)

    def has_converged(self, tile: int, own_planes: list[np.ndarray]) -> bool:
        planes = enumerate(self._with_predictions(tile, own_planes))
        return all(np.array_equal(samples, self.frame.attractor(tile, plane)) for plane, samples in planes)

    def prediction(self, tile: int, plane: int) -> tuple[int, ...]:
        """Of a band from the planes before it: see `planes.band_prediction`."""
        return () if self.header.unmapped else self.tiles[tile].maps[plane].prediction

    def _decode_plane(self, tile: int, plane: int, job: Job) -> tuple[Reconstruction, None]:
        payload = bytes(self.tiles[tile].maps[plane].payload)
        own = methods.decoder_of(job.method).decode_plane(payload, self._shape(tile), job)
        return self.frame.with_prediction(tile, plane, own, self.prediction(tile, plane)), None

    def _threads_worth_their_memory(self) -> int | None:
        """A thread takes a whole tile's buffers, so a small region that cuts several tiles gets few."""
        ratio = math.prod(shape_of(self.frame.bounds)) / math.prod(shape_of(self.window))
        if len(self.tiles) == 1 or ratio < _SMALL_REGION_RATIO:
            return None
        return 1 if self._has_residual or self.header.unmapped else min(2, self.workers.free_threads())

    def _shown_tiles(self) -> list[int]:
        return [tile for tile, place in enumerate(self.frame.windows) if touches(place, self.window)]

    def _tiles_read_for(self, tile: int) -> list[int]:
        """Those whose planes go into its samples."""
        is_filtered = applies_post_filter(self.header, self.tiles[tile], self._smooth)
        return self.frame.neighbourhood(tile) if is_filtered else [tile]

    def _with_predictions(self, tile: int, own_planes: list[np.ndarray]) -> list[np.ndarray]:
        planes: list[np.ndarray] = []
        for plane, own in enumerate(own_planes):
            sources = [planes[source] for source in self.frame.source_planes(plane)]
            planes.append(band_prediction.with_prediction(own, sources, self.prediction(tile, plane)))
        return planes

    def _step(self, tile: int, plane: int) -> int:
        return 0 if self.header.unmapped else self.tiles[tile].maps[plane].step

    def _shape(self, tile: int) -> tuple[int, int]:
        return shape_of(self.frame.windows[tile])

    def _final_planes(self, tile: int) -> _TilePlanes:
        if self.header.unmapped:
            return _TilePlanes(None, are_final=True)
        planes = [self._final_plane(tile, plane) for plane in range(self.header.planes)]
        return _TilePlanes(planes, are_final=True)

    def _final_plane(self, tile: int, plane: int) -> np.ndarray:
        attractor = self.frame.attractor(tile, plane)
        maps = self.tiles[tile].maps[plane]
        if not (maps.strength and applies_post_filter(self.header, self.tiles[tile], self._smooth)):
            return attractor
        return filtered(attractor, self.frame.correction(tile, plane, maps.step), maps.strength)

    def _assemble(self, planes_of: Callable[[int], _TilePlanes], threads: int | None = None) -> Decoded:
        picture = self._blank_picture()
        self.workers.map(
            lambda tile: self._paste(tile, planes_of(tile), picture), self._shown_tiles(), threads
        )
        return self._as_encoded(picture)

    def _paste(self, tile: int, planes: _TilePlanes, picture: Decoded) -> None:
        """Read the tile's streams, and put its samples into the picture."""
        header = self.header if planes.are_final else _with_every_level(self.header)
        reader = StreamReader(header, self.tiles[tile], self._shape(tile), self.workers.tick)
        place = self.frame.windows[tile]
        shown = overlap(place, self.window)
        for target, part in zip(picture, reader.read(*planes), strict=True):
            if target is not None and part is not None:
                target[within(shown, self.window)] = part[within(shown, place)]

    def _as_encoded(self, picture: Decoded) -> Decoded:
        """Without an axis of channels, if the array had none."""
        has_channel_axis = self.header.channels > 1 or self.header.lone_axis
        return picture if has_channel_axis else picture._replace(samples=picture.samples[..., 0])

    def _blank_picture(self) -> Decoded:
        header = self.header
        palette = header.palette
        shape = shape_of(self.window)
        return Decoded(
            samples=np.empty((*shape, header.channels), header.colour.dtype),
            mask=np.empty(shape, bool) if header.masked else None,
            indices=np.empty(shape, palette.order().dtype) if palette and palette.is_given else None,
        )


def _with_every_level(header: Header) -> Header:
    """Without the gaps between a residual's levels, which the maps know nothing of."""
    grid = MAX_GRID if header.colour.dtype == "float32" else 0
    layers = (header.colour, *header.bands)
    return header.with_layers([dataclasses.replace(layer, stride=1, grid=grid) for layer in layers])
