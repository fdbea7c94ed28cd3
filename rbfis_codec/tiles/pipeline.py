"""The order of decoding: the attractors or a number of passes, then samples, then any grain."""

from typing import Any, NamedTuple

import numpy as np

from rbfis_codec.container import Contents, Window, check_work
from rbfis_codec.errors import RbfisError
from rbfis_codec.grain.painter import GrainPainter
from rbfis_codec.methods.plane import MAP, Trace
from rbfis_codec.tiles.decoder import TileDecoder, needed_tiles
from rbfis_codec.tiles.iteration import checked_start, iterated
from rbfis_codec.tiles.stream_reader import Decoded
from rbfis_codec.tiles.windows import hull, shape_of
from rbfis_codec.workers import Workers

_TICKS_PER_SAMPLE = 2  # one for its maps, and one for its streams


class Passes(NamedTuple):
    """How far to take the maps: the options of `decode` with these names."""

    iterations: int | None
    start: Any
    smooth: bool
    grain: bool = True


class View(NamedTuple):
    """Which pixels to give."""

    shape: tuple[int, int]  # of the whole picture, at the scale asked for
    window: Window  # of that picture


def decode_samples(
    contents: Contents, view: View, passes: Passes, workers: Workers, max_pixels: int
) -> Decoded:
    """The pixels of a `view` at the stored size. The tiles that they need may have at most `max_pixels`."""
    workers.expect(checked_ticks(contents, view.window, passes.smooth, max_pixels))
    decoder = TileDecoder(contents, workers, view.window, passes.smooth)
    decoded, _ = decode_stored_size(decoder, passes, with_maps=False)
    if painter := grain_painter(contents, passes):
        painter.paint(decoded.samples, view.window, workers)
    return decoded


def grain_painter(contents: Contents, passes: Passes) -> GrainPainter | None:
    """None if no grain is to be added. It is no part of the bare attractor, nor of any pass."""
    if contents.grain and passes.grain and passes.smooth and passes.iterations is None:
        return GrainPainter(contents.header, contents.grain)
    return None


def checked_ticks(contents: Contents, window: Window, smooth: bool, max_pixels: int) -> int:
    """The work of decoding the tiles that `window` needs, which is refused if they are too many."""
    header = contents.header
    height, width = shape_of(hull(needed_tiles(contents, window, smooth).values()))
    try:
        check_work(width, height, max_pixels, header.channels)
    except RbfisError as error:
        raise RbfisError(f"the region needs too many tiles: {error}") from None
    return _TICKS_PER_SAMPLE * header.planes * height * width


def decode_stored_size(decoder: TileDecoder, passes: Passes, with_maps: bool) -> tuple[Decoded, np.ndarray]:
    """The samples at scale 1 and, if wanted, those maps of luma that can add finer detail."""
    count = passes.iterations
    if count is None and not with_maps:
        return decoder.decode(), np.empty(0, MAP)
    start = checked_start(passes.start, decoder.header)
    maps_by_tile = [np.empty(0, MAP)] * len(decoder.tiles)

    def keep(tile: int, plane: int, trace: Trace) -> Any:
        if with_maps and plane == 0:  # a domain of the section's own size has no finer detail to give
            shrinks = (trace.maps["s"] != 0) & (trace.maps["domain_size"] > trace.maps["size"])
            maps_by_tile[tile] = decoder.placed_maps(tile, plane, trace)[shrinks]
        return None if count is None else trace.apply

    passes_by_tile = decoder.trace(keep)
    maps = np.concatenate(maps_by_tile)
    if count is None:
        return decoder.picture(), maps

    def iterate_tile(tile: int) -> list[np.ndarray]:
        return iterated(decoder, tile, passes_by_tile[tile], start, count)

    iterate = decoder.workers.map(iterate_tile, range(len(decoder.tiles)))
    return decoder.picture_of_iterate(iterate), maps
