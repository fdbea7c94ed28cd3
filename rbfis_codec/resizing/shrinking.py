"""A smaller picture, made tile by tile, so that the stored picture is never held whole.

It serves wherever a tile can be decoded without its neighbours, which is wherever no post-filter runs.
"""

import threading

import numpy as np

from rbfis_codec.constants import SPAN, STEP_BITS
from rbfis_codec.container import Contents, Window
from rbfis_codec.grain.painter import GrainPainter
from rbfis_codec.resizing.scaling import Axes, Resizer, source_of
from rbfis_codec.tiles.decoder import TileDecoder
from rbfis_codec.tiles.stream_reader import Decoded
from rbfis_codec.tiles.windows import overlap, shape_of, touches, within
from rbfis_codec.workers import Workers

# The post-filter changes a sample by a small part of a step, mostly beside a section's edge. Shrinking
# averages that away. Within these limits, what is left is about half an 8-bit level, RMS.
_LARGEST_SCALE_WITHOUT_FILTER = 0.25
_LARGEST_STEP_TIMES_SCALE = 6 / 255 * SPAN

_Part = tuple[Window, Decoded]


def hides_post_filter(contents: Contents, scale: float) -> bool:
    """Whether the picture at this scale looks the same without it."""
    steps = [maps.step for tile in contents.tiles for maps in tile.maps if maps.strength]
    coarsest = max(steps, default=0) / (1 << STEP_BITS)
    return scale <= _LARGEST_SCALE_WITHOUT_FILTER and coarsest * scale <= _LARGEST_STEP_TIMES_SCALE


def shrink_by_tiles(
    contents: Contents, resizer: Resizer, painter: GrainPainter | None, workers: Workers
) -> Decoded:
    """Each decoded tile is cut into the parts that blocks need. A block is resized once it has them all."""
    tiles = [place for place in contents.header.windows() if touches(place, resizer.source)]
    parts: dict[int, list[_Part]] = {number: [] for number in range(len(resizer.blocks))}
    tiles_wanted = [sum(touches(tile, source_of(axes)) for tile in tiles) for axes in resizer.blocks]
    lock = threading.Lock()

    def share_out(tile: Window) -> list[tuple[Axes, list[_Part]]]:
        """Returns the blocks that this tile completes."""
        shown = overlap(tile, resizer.source)
        decoder = TileDecoder(contents, workers, shown, smooth=False)
        decoded = decoder.decode()
        if painter:
            painter.paint(decoded.samples, shown, workers)
        completed = []
        for number, axes in enumerate(resizer.blocks):
            if touches(shown, source_of(axes)):
                place = overlap(shown, source_of(axes))
                part = place, _copied(decoded, within(place, shown))
                with lock:
                    parts[number].append(part)
                    if len(parts[number]) == tiles_wanted[number]:
                        completed.append((axes, parts.pop(number)))
        return completed

    def shrink_tile(tile: Window) -> None:
        for axes, its_parts in share_out(tile):
            resizer.resize_block(axes, _joined(its_parts, source_of(axes)), workers)

    workers.map(shrink_tile, tiles)
    return resizer.result


def _copied(decoded: Decoded, window: Window) -> Decoded:
    return Decoded(
        decoded.samples[window].copy(), None if decoded.mask is None else decoded.mask[window].copy()
    )


def _joined(parts: list[_Part], window: Window) -> Decoded:
    _, first = parts[0]
    samples = np.empty(shape_of(window) + first.samples.shape[2:], first.samples.dtype)
    mask = None if first.mask is None else np.empty(shape_of(window), bool)
    for place, part in parts:
        samples[within(place, window)] = part.samples
        if mask is not None:
            mask[within(place, window)] = part.mask
    return Decoded(samples, mask)
