"""From an envelope, or a bare `.rfi` file, to an array. See docs/format/chunks.md."""

import itertools
import math
from typing import Any

import numpy as np

from rbfis_codec import container
from rbfis_codec.arrays import envelope
from rbfis_codec.arrays.envelope import MAX_SAMPLES, Envelope
from rbfis_codec.arrays.widening import Coding
from rbfis_codec.container import Contents, Window
from rbfis_codec.container.chunks import checked_bytes
from rbfis_codec.container.fields import damaged
from rbfis_codec.errors import RbfisError
from rbfis_codec.options import checks
from rbfis_codec.tiles.decoder import TileDecoder
from rbfis_codec.workers import Progress, Workers


@checks.naming_the_nearest
def decode_array(
    data: bytes,
    *,
    threads: int | None = None,
    max_pixels: int = MAX_SAMPLES,
    progress: Progress | None = None,
) -> np.ndarray:
    """Decode what `encode_array` gave, to an array of the same shape, type and order in memory.

    Parameters
    ----------
    threads
        By default one for each core, up to 12. The samples do not depend on it.
    max_pixels
        An array of more samples is refused, before any memory is taken for it.
    progress
        Called in the calling thread with the fraction done. Raising from it stops the work.

    Returns
    -------
    ndarray
        Each sample is within the bound that was given to `encode_array`.

    Raises
    ------
    RbfisError
        If the data is damaged, too new, too large or a picture, or an option is refused.

    Examples
    --------
    >>> import numpy as np
    >>> import rbfis_codec as rc
    >>> data = rc.encode_array(np.array([1, 2**60]))
    >>> rc.decode_array(data).tolist()
    [1, 1152921504606846976]
    """
    call = checks.Options.checked({"threads": threads, "max_pixels": max_pixels, "progress": progress})
    data = checked_bytes(data)
    if data.startswith(container.SIGNATURE):
        raise RbfisError("this is a picture, not an array; rbfis_codec.decode reads it")
    if not data.startswith(envelope.SIGNATURE):
        raise RbfisError("not an encoded array: the signature is missing")
    return decode_envelope(envelope.read(data, call.max_pixels), Workers(call.threads, call.progress))


def array_info(data: bytes) -> dict[str, Any]:
    """What `info` says of an envelope. A Zarr chunk states no bound, so its three keys are None."""
    stored = envelope.read(data, with_low_bits=False)
    files = _checked_files(stored)
    bound = files[0].array_bound if files else container.Bound(0, is_relative=False)
    coding = stored.widening.coding if stored.widening else Coding.AS_STORED
    return {
        "array": True,
        "shape": list(stored.shape),
        "dtype": str(stored.dtype),
        "order": "F" if stored.fortran else "C",
        "coding": coding.name.lower().replace("_", " "),
        "max_error": bound.error if bound and not bound.is_relative else None,
        "rel_error": bound.error if bound and bound.is_relative else None,
        "lossless": bound.error == 0 if bound else None,
        "bytes": len(data),
    }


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


def _checked_files(stored: Envelope) -> list[Contents]:
    files = [container.read(bytes(file), max_pixels=None) for file in stored.files]
    parts = [envelope.of_header(file.header) for file in files]
    dtype = np.dtype("<f4") if stored.widening else stored.dtype.newbyteorder("<")
    count = sum(math.prod(part.shape) for part in parts)
    if count != math.prod(stored.shape) or any(part.dtype != dtype for part in parts):
        raise damaged("its files do not match its shape or type")
    return files


def _sequence(stored: Envelope, workers: Workers) -> np.ndarray:
    """The flat samples. They are widened piece by piece, so that little else is held beside them."""
    files = _checked_files(stored)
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
        decoder.hand_over(take)

    # A sample counts once for its streams, and once more if it has maps.
    ticks = sum(
        math.prod(shape) * (1 if file.header.unmapped else 2)
        for file, shape in zip(files, shapes, strict=True)
    )
    workers.expect(ticks)
    share_out_files = len(files) > files[0].header.tile_count  # and otherwise each file's tiles
    workers.map(decode_file, range(len(files)), threads=None if share_out_files else 1)
    return samples
