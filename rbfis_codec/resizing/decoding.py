"""Decoding at another size than the stored one."""

from rbfis_codec.container import Contents
from rbfis_codec.resizing.scaling import resized, stages
from rbfis_codec.resizing.shrinking import hides_post_filter, shrink_by_tiles
from rbfis_codec.tiles.decoder import TileDecoder, applies_post_filter
from rbfis_codec.tiles.pipeline import Passes, View, checked_ticks, decode_stored_size, grain_painter
from rbfis_codec.tiles.stream_reader import Decoded
from rbfis_codec.workers import Workers

_PROGRESS_BEFORE_RESIZING = 0.2


def decode_resized(
    contents: Contents, view: View, passes: Passes, workers: Workers, max_pixels: int
) -> Decoded:
    """Like `decode_samples`, for a `view` at any other size."""
    header = contents.header
    resizer, *later = stages(header, view.shape, view.window)
    scale = max(view.shape[0] / header.height, view.shape[1] / header.width)
    smooth = passes.smooth and not hides_post_filter(contents, scale)
    ticks = checked_ticks(contents, resizer.source, smooth, max_pixels)
    is_filtered = any(applies_post_filter(header, tile, smooth) for tile in contents.tiles)
    painter = grain_painter(contents, passes)
    if not (resizer.enlarges or is_filtered) and passes.iterations is None:
        workers.expect(ticks)
        return resized(shrink_by_tiles(contents, resizer, painter, workers), later, workers)

    workers.expect(ticks, _PROGRESS_BEFORE_RESIZING)
    decoder = TileDecoder(contents, workers, resizer.source, smooth)
    decoded, maps = decode_stored_size(decoder, passes, with_maps=resizer.enlarges)
    if painter and not resizer.enlarges:  # the filter leaves of it what averaging would
        painter.paint(decoded.samples, resizer.source, workers)
    result = resized(resizer.resize(decoded, maps, workers), later, workers)
    if painter and resizer.enlarges:
        painter.paint_resized(result.samples, view.window, view.shape, workers)
    return result
