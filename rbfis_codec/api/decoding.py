"""From the bytes of a file to a picture: directly, by iteration, or at another scale."""

import dataclasses
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from rbfis_codec import container
from rbfis_codec.api import working
from rbfis_codec.api.canvas import shape_of
from rbfis_codec.api.options import DecodeOptions
from rbfis_codec.api.reading import Reading
from rbfis_codec.api.workers import Workers
from rbfis_codec.container import Header
from rbfis_codec.errors import RbfisError
from rbfis_codec.metadata import MAX_PIXELS
from rbfis_codec.methods.plane import MAP, Trace
from rbfis_codec.pictures import Picture


def decode(
    data: bytes,
    *,
    scale: float = 1,
    width: int | None = None,
    iterations: int | None = None,
    start: Any = None,
    smooth: bool = True,
    threads: int | None = None,
    max_pixels: int = MAX_PIXELS,
    progress: Callable[[float], object] | None = None,
) -> np.ndarray:
    """Decode the bytes of an `.rfi` file to an array of the shape and type that was encoded.

    Parameters
    ----------
    scale, width
        Evaluate the maps on another grid: 0.125 to 8 times the stored size, or this many pixels across.
    iterations, start
        Apply all maps at once this many times to `start`, an array of the stored size (by default
        mid-grey). Enough passes give what `smooth=False` gives, from any start.
    smooth
        False gives the bare attractor. A file with a residual is always smoothed and corrected.
    threads
        By default one for each core, up to 12. The samples do not depend on it.
    max_pixels
        A larger picture, stored or asked for, is refused.
    progress
        Called in the calling thread with the fraction done. Raising from it stops the work.

    Raises
    ------
    RbfisError
        If the file is damaged, too new or too large, or an option is refused.
    """
    return decode_picture(**locals()).samples


def decode_picture(data: bytes, **given: Any) -> Picture:
    """Like `decode`, with the metadata."""
    options = DecodeOptions(**given)
    contents = container.read(data, options.max_pixels)
    header, metadata = contents.header, contents.metadata
    shape = options.output_shape(header)
    resized, enlarged = shape != (header.height, header.width), shape > (header.height, header.width)
    workers = Workers(options.threads, options.progress)
    samples, maps = _decode_stored_size(Reading(contents, workers), options, enlarged, 0.2 if resized else 1)
    if resized:
        from rbfis_codec.api.resizing import resize

        samples = resize(samples, maps, shape, header, workers)
        if metadata.dpi:  # the picture keeps its size on paper
            dpi = metadata.dpi[0] * shape[1] / header.width, metadata.dpi[1] * shape[0] / header.height
            metadata = dataclasses.replace(metadata, dpi=dpi)
    workers.finish()
    return Picture(samples, metadata)


def iterates(data: bytes, start: Any = None, *, max_pixels: int = MAX_PIXELS) -> Iterator[np.ndarray]:
    """The picture after 0, 1, 2, ... passes of all maps, up to and including the attractor."""
    reading = Reading(container.read(data, max_pixels), Workers())
    start = _checked_start(start, reading.header)
    passes = reading.trace(lambda tile, plane, trace: trace.apply)
    tiles, planes = range(len(passes)), range(reading.header.planes)
    current = [[_start_plane(start, reading, tile, plane) for plane in planes] for tile in tiles]
    yield reading.iterate(current)
    while not reading.has_converged(current):
        current = [[passes[tile][plane](current[tile][plane]) for plane in planes] for tile in tiles]
        yield reading.iterate(current)


def _decode_stored_size(
    reading: Reading, options: DecodeOptions, with_maps: bool, share: float
) -> tuple[np.ndarray, np.ndarray]:
    """The samples at scale 1 and, if wanted, those maps of luma that have a domain."""
    reading.workers.expect(reading.plane_samples * 2, share)
    if options.iterations is None and not with_maps:
        reading.solve()
        return reading.picture(options.smooth), np.empty(0, MAP)
    start = _checked_start(options.start, reading.header)
    maps = [np.empty(0, MAP)] * len(reading.tiles)

    def keep(tile: int, plane: int, trace: Trace) -> Any:
        if with_maps and plane == 0:
            maps[tile] = reading.placed_maps(tile, plane, trace)[trace.maps["s"] != 0]
        if options.iterations is None:
            return None
        return _iterated(
            trace, _start_plane(start, reading, tile, plane), options.iterations, reading.workers
        )

    planes = reading.trace(keep)
    samples = reading.picture(options.smooth) if options.iterations is None else reading.iterate(planes)
    return samples, np.concatenate(maps)


def _iterated(trace: Trace, plane: np.ndarray, iterations: int, workers: Workers) -> np.ndarray:
    for _ in range(iterations):
        workers.tick(0)
        before, plane = plane, trace.apply(plane)
        if np.array_equal(before, plane):
            break
    return plane


def _checked_start(start: Any, header: Header) -> np.ndarray | None:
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


def _start_plane(start: np.ndarray | None, reading: Reading, tile: int, plane: int) -> np.ndarray:
    window, layer = reading.canvas.windows[tile], reading.header.colour
    if start is None:
        return np.zeros(shape_of(window), np.int16)
    return working.to_plane(start[window].astype(np.float64).clip(layer.low, layer.high), layer, plane)
