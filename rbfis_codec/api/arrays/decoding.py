"""From an envelope, or a bare `.rfi` file, to an array. See docs/format/chunks.md."""

import itertools
import math

import numpy as np

from rbfis_codec import container
from rbfis_codec.arrays import envelope
from rbfis_codec.arrays.envelope import Envelope
from rbfis_codec.container import Contents, Window
from rbfis_codec.container.fields import damaged
from rbfis_codec.errors import RbfisError
from rbfis_codec.tiles.decoder import TileDecoder
from rbfis_codec.workers import Workers


def decode_chunk(data: bytes, expected: tuple[np.dtype, tuple[int, ...]] | None = None) -> np.ndarray:
    """The array that was encoded. A type and a shape other than those `expected` are refused unread."""
    try:
        chunk = envelope.read(data) if data.startswith(envelope.SIGNATURE) else envelope.of_bare_file(data)
        if expected and expected != (chunk.dtype, chunk.shape):
            raise RbfisError(
                f"it holds {chunk.dtype} of shape {chunk.shape}, not {expected[0]} of shape {expected[1]}"
            )
        return decode_envelope(chunk, Workers(threads=1))  # Zarr and Dask run chunks side by side
    except RbfisError as error:
        raise RbfisError(f"cannot read an rbfis chunk: {error}") from None


def decode_envelope(stored: Envelope, workers: Workers) -> np.ndarray:
    array = _sequence(stored, workers).reshape(stored.shape)
    workers.finish()
    return array.copy("F") if stored.fortran else array


def checked_files(stored: Envelope) -> list[Contents]:
    files = [container.read(bytes(file), max_pixels=None) for file in stored.files]
    parts = [envelope.of_header(file.header) for file in files]
    dtype = np.dtype("<f4") if stored.widening else stored.dtype.newbyteorder("<")
    count = sum(math.prod(part.shape) for part in parts)
    if count != math.prod(stored.shape) or any(part.dtype != dtype for part in parts):
        raise damaged("its files do not match its shape or type")
    return files


def _sequence(stored: Envelope, workers: Workers) -> np.ndarray:
    """The flat samples. They are widened piece by piece, so that little else is held beside them."""
    files = checked_files(stored)
    samples = np.empty(math.prod(stored.shape), stored.dtype)
    if not files:
        return samples
    widening = stored.widening
    shapes = [(file.header.channels, file.header.height, file.header.width) for file in files]
    starts = list(itertools.accumulate(map(math.prod, shapes), initial=0))

    def decode_file(number: int) -> None:
        part = slice(starts[number], starts[number + 1])
        bands = samples[part].reshape(shapes[number])

        def take(window: Window, band: int, numbers: np.ndarray) -> None:
            if widening:
                low_bits = widening.low_bits(len(samples))[part].reshape(*bands.shape, -1)[band][window]
                numbers = widening.apply(numbers, low_bits, stored.dtype.newbyteorder("<"))
            bands[band][window] = numbers

        decoder = TileDecoder(files[number], workers)
        decoder.solve()
        whole = slice(None), slice(None)
        for band, numbers in enumerate(np.moveaxis(np.atleast_3d(decoder.picture().samples), -1, 0)):
            take(whole, band, numbers)

    # A sample counts once for its streams, and once more if it has maps.
    ticks = sum(
        math.prod(shape) * (1 if file.header.unmapped else 2)
        for file, shape in zip(files, shapes, strict=True)
    )
    workers.expect(ticks)
    share_out_files = len(files) > files[0].header.tile_count  # and otherwise each file's tiles
    workers.map(decode_file, range(len(files)), threads=None if share_out_files else 1)
    return samples
