"""A decoded picture on another grid, block by block."""

import itertools
import math

import numpy as np

from rbfis_codec.container import Header, Window
from rbfis_codec.enlargement import REACH
from rbfis_codec.methods.paper.geometry import MAX_DELTA
from rbfis_codec.tiles.block_axis import BlockAxis
from rbfis_codec.tiles.resampling import Block
from rbfis_codec.tiles.stream_reader import Decoded
from rbfis_codec.tiles.windows import grown, hull, overlap, shape_of, whole, within
from rbfis_codec.workers import Workers

FINE_SIDE = 2048  # of a block on the fine grid, which bounds the memory
_MOST_OVERSAMPLING = 4  # at which the maps are iterated; a spline takes it from there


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

        wanted_rows, wanted_columns = self._window
        down = self._block_axes(header.height, height, wanted_rows)
        across = self._block_axes(header.width, width, wanted_columns)
        self._blocks = list(itertools.product(down, across))
        self.source = hull((rows.source, columns.source) for rows, columns in self._blocks)
        if self.enlarges:
            # A map serves pixels beyond its section, and a section of `paper` may stick out of its tile.
            self.source = overlap(grown(self.source, REACH + MAX_DELTA), whole(header.height, header.width))

    def resize(self, stored: Decoded, maps: np.ndarray, workers: Workers) -> Decoded:
        """`stored` shows `source`. An enlargement takes its detail from luma's `maps`."""
        header = self._header
        samples = np.atleast_3d(stored.samples)
        shape = shape_of(self._window)
        resized = np.empty((*shape, header.channels), samples.dtype)
        resized_mask = None if stored.mask is None else np.empty(shape, bool)

        def resize_block(axes: tuple[BlockAxis, BlockAxis]) -> None:
            rows, columns = axes
            source = within((rows.source, columns.source), self.source)
            target = within((rows.target, columns.target), self._window)
            mask = None if stored.mask is None else stored.mask[source]
            block = Block(header, rows, columns, samples[source], mask)
            if self.enlarges:
                block.find_detail(_maps_near(maps, rows, columns), lambda: workers.tick(0))
            for channel in range(header.channels):
                resized[target][..., channel] = block.resized_channel(channel)
                workers.tick(1)
            if resized_mask is not None and mask is not None:
                resized_mask[target] = mask[block.nearest]

        workers.expect(len(self._blocks) * header.channels)
        workers.map(resize_block, self._blocks)
        return Decoded(resized.reshape(*shape, *stored.samples.shape[2:]), resized_mask)

    def _block_axes(self, old_length: int, new_length: int, wanted: slice) -> list[BlockAxis]:
        """Of the blocks that have any wanted pixel."""
        blocks = _split_evenly(old_length, FINE_SIDE // max(self._oversampling, 2))
        axes = (BlockAxis(old_length, new_length, block, wanted, self._oversampling) for block in blocks)
        return [axis for axis in axes if axis.target.start < axis.target.stop]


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
