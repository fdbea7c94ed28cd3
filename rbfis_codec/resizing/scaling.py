"""A decoded picture on another grid, block by block."""

import dataclasses
import itertools
import math

import numpy as np

from rbfis_codec.container import Header, Window
from rbfis_codec.methods.paper.geometry import MAX_DELTA
from rbfis_codec.resizing.block_axis import HALO, MOST_REDUCTION, BlockAxis
from rbfis_codec.resizing.enlargement import REACH
from rbfis_codec.resizing.resampling import Block
from rbfis_codec.tiles.stream_reader import Decoded
from rbfis_codec.tiles.windows import grown, hull, overlap, shape_of, whole, within
from rbfis_codec.workers import Workers

FINE_SIDE = 2048  # of a block on the fine grid, which bounds the memory
_MOST_OVERSAMPLING = 4  # at which the maps are iterated; a spline takes it from there

Axes = tuple[BlockAxis, BlockAxis]
"""A block's rows and columns."""


class Resizer:
    """Makes `window` of the picture at another height and width, by default all of it.

    `source` is the window of the stored picture that this needs.
    """

    def __init__(self, header: Header, shape: tuple[int, int], window: Window | None = None) -> None:
        self._header = header
        self._window = window or whole(*shape)
        height, width = shape
        scale = max(height / header.height, width / header.width)
        self._oversampling = min(math.ceil(scale), _MOST_OVERSAMPLING)
        self.enlarges = self._oversampling > 1

        down = self._block_axes(0, height)
        across = self._block_axes(1, width)
        self.blocks = list(itertools.product(down, across))
        self.source = hull(map(source_of, self.blocks))
        if self.enlarges:
            # A map serves pixels beyond its section, and a section of `paper` may stick out of its tile.
            self.source = overlap(grown(self.source, REACH + MAX_DELTA), whole(header.height, header.width))

        shape = shape_of(self._window)
        channel_axis = (header.channels,) if header.channels > 1 or header.lone_axis else ()
        samples = np.empty(shape + channel_axis, header.colour.dtype)
        self.result = Decoded(samples, np.empty(shape, bool) if header.masked else None)

    def resize(self, stored: Decoded, maps: np.ndarray | None, workers: Workers) -> Decoded:
        """`stored` shows `source`. An enlargement takes its detail from luma's `maps`."""

        def resize_block(axes: Axes) -> None:
            source = within(source_of(axes), self.source)
            mask = None if stored.mask is None else stored.mask[source]
            self.resize_block(axes, Decoded(stored.samples[source], mask), workers, maps)
            workers.tick(1)

        workers.expect(len(self.blocks))
        workers.map(resize_block, self.blocks)
        return self.result

    def resize_block(
        self, axes: Axes, stored: Decoded, workers: Workers, maps: np.ndarray | None = None
    ) -> None:
        """Fill a block's part of the result. `stored` shows that block's source."""
        rows, columns = axes
        target = within((rows.target, columns.target), self._window)
        block = Block(self._header, rows, columns, np.atleast_3d(stored.samples), stored.mask)
        if self.enlarges and maps is not None:
            block.find_detail(_maps_near(maps, rows, columns), lambda: workers.tick(0))
        resized = np.atleast_3d(self.result.samples[target])
        for channel in range(self._header.channels):
            resized[..., channel] = block.resized_channel(channel)
            workers.tick(0)
        if self.result.mask is not None and stored.mask is not None:
            self.result.mask[target] = stored.mask[block.nearest]

    def _block_axes(self, axis: int, new_length: int) -> list[BlockAxis]:
        """Of the blocks that have any wanted pixel."""
        old_length = (self._header.height, self._header.width)[axis]
        if self.enlarges:
            blocks = _split_evenly(old_length, FINE_SIDE // self._oversampling)
        else:  # each ends a halo before a tile does, so that it needs no later tile
            tile_starts = sorted({tile[axis].start for tile in self._header.windows()})
            edges = [0, *(start - HALO for start in tile_starts[1:]), old_length]
            blocks = [slice(start, stop) for start, stop in itertools.pairwise(edges)]
        wanted = self._window[axis]
        axes = (BlockAxis(old_length, new_length, block, wanted, self._oversampling) for block in blocks)
        return [axis for axis in axes if axis.target.start < axis.target.stop]


def stages(header: Header, shape: tuple[int, int], window: Window | None = None) -> list[Resizer]:
    """The resizers that lead to `window` at `shape`, each from the result of the one before.

    Only a picture that shrinks by more than MOST_REDUCTION needs several.
    """
    height, width = map(_next_length, (header.height, header.width), shape)
    if (height, width) == shape:
        return [Resizer(header, shape, window)]
    later = stages(dataclasses.replace(header, height=height, width=width), shape, window)
    return [Resizer(header, (height, width), later[0].source), *later]


def resized(stored: Decoded, resizers: list[Resizer], workers: Workers) -> Decoded:
    """`stored` after each of some stages that do not enlarge."""
    for resizer in resizers:
        stored = resizer.resize(stored, None, workers)
    return stored


def _next_length(old: int, new: int) -> int:
    """An odd multiple of `new` has a pixel under the centre of each new one, so holes keep their places."""
    if new >= old // MOST_REDUCTION:
        return new
    multiple = math.ceil(old / (MOST_REDUCTION * new))
    return new * (multiple if multiple % 2 else multiple + 1)


def source_of(axes: Axes) -> Window:
    """The window of the stored picture that a block needs."""
    rows, columns = axes
    return rows.source, columns.source


def _split_evenly(length: int, longest: int) -> list[slice]:
    parts = math.ceil(length / longest)
    return [slice(part * length // parts, (part + 1) * length // parts) for part in range(parts)]


def _maps_near(maps: np.ndarray, rows: BlockAxis, columns: BlockAxis) -> np.ndarray:
    """The maps that reach a block or its halo, in its coordinates."""
    for axis, pixels in (("y", rows.source), ("x", columns.source)):
        first_served = maps[axis] - REACH
        stop_served = maps[axis] + maps["size"] + REACH
        maps = maps[(stop_served > pixels.start) & (first_served < pixels.stop)]
        maps[axis] -= pixels.start
        maps[f"domain_{axis}"] -= pixels.start
    return maps
