"""The textbook decoder: all maps at once, again and again, from any start."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from rbfis_codec.container import Header
from rbfis_codec.errors import RbfisError
from rbfis_codec.methods.plane import Pass
from rbfis_codec.planes import band_prediction, colour_transform
from rbfis_codec.tiles.decoder import TileDecoder
from rbfis_codec.tiles.windows import shape_of


def every_pass(decoder: TileDecoder, start: Any) -> Iterator[np.ndarray]:
    """The picture after 0, 1, 2, ... passes, up to and including the attractor."""
    start = checked_start(start, decoder.header)
    passes = decoder.trace(lambda tile, plane, trace: trace.apply)
    tiles = range(len(passes))
    iterate = [_start_planes(start, decoder, tile) for tile in tiles]
    yield decoder.picture_of_iterate(iterate).samples
    while not all(decoder.has_converged(tile, iterate[tile]) for tile in tiles):
        iterate = [_one_pass(passes[tile], iterate[tile], decoder.header) for tile in tiles]
        yield decoder.picture_of_iterate(iterate).samples


def iterated(
    decoder: TileDecoder, tile: int, passes: list[Pass], start: np.ndarray | None, count: int
) -> list[np.ndarray]:
    """A tile's planes after `count` passes, or as many as change anything."""
    planes = _start_planes(start, decoder, tile)
    for _ in range(count):
        decoder.workers.tick(0)
        before = planes
        planes = _one_pass(passes, before, decoder.header)
        if all(map(np.array_equal, before, planes)):
            break
    return planes


def checked_start(start: Any, header: Header) -> np.ndarray | None:
    """The colour channels of a caller's start, as [height, width, planes]. A grey one serves for colour."""
    if start is None:
        return None
    start = np.asarray(start)
    if start.dtype.kind not in "uif" or not np.isfinite(start).all():
        raise RbfisError("start must be an array of finite numbers")
    size = header.height, header.width
    if start.shape not in (size, (*size, 1), (*size, header.planes), (*size, header.channels)):
        raise RbfisError(
            f"start must have the picture's height and width {size}, not the shape {start.shape}"
        )
    return np.broadcast_to(np.atleast_3d(start)[..., : header.planes], (*size, header.planes))


def _one_pass(passes: list[Pass], planes: list[np.ndarray], header: Header) -> list[np.ndarray]:
    return [apply(planes[plane], planes[: header.guide_count(plane)]) for plane, apply in enumerate(passes)]


def _start_planes(start: np.ndarray | None, decoder: TileDecoder, tile: int) -> list[np.ndarray]:
    """Where each plane's own maps start: for a band, at what its prediction leaves of the start."""
    header = decoder.header
    window = decoder.frame.windows[tile]

    def whole_plane(plane: int) -> np.ndarray:
        if start is None:
            return np.zeros(shape_of(window), np.int16)
        layer = header.layers[plane]
        samples = start[window][..., header.group(plane)].astype(np.float64).clip(layer.low, layer.high)
        return colour_transform.to_plane(samples, layer, plane, colour_transform.transform_of(header))

    planes = [whole_plane(plane) for plane in range(header.planes)]
    own_planes = []
    for plane, samples in enumerate(planes):
        sources = [planes[source] for source in decoder.frame.source_planes(plane)]
        prediction = decoder.prediction(tile, plane)
        own_planes.append(band_prediction.with_prediction(samples, sources, prediction, sign=-1))
    return own_planes
