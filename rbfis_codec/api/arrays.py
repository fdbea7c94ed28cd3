"""Between an array of any shape and numeric type, and the bytes of a chunk."""

import functools
import math
import sys
from typing import Any

import numpy as np

from rbfis_codec import api, container
from rbfis_codec.arrays import envelope, logarithmic, narrowing, stable_rounding
from rbfis_codec.arrays.envelope import Envelope
from rbfis_codec.arrays.narrowing import Narrowed, are_holes
from rbfis_codec.arrays.options import Options
from rbfis_codec.arrays.tables import table_may_pay
from rbfis_codec.arrays.widening import Widening
from rbfis_codec.arrays.zeros import zero_is_commonest
from rbfis_codec.container.fields import damaged
from rbfis_codec.errors import RbfisError
from rbfis_codec.metadata import MAX_CHANNELS
from rbfis_codec.pictures.samples import SAMPLE_TYPES

_SMALLEST_BAND = 1024  # pixels; a band costs some bytes and starts its model afresh, so smaller ones are rows
# Zarr and Dask run chunks side by side, and the chunk's own limit stands in for the picture's.
_CALL: dict[str, Any] = {"threads": 1, "max_pixels": sys.maxsize}


def band_shape(shape: tuple[int, ...]) -> tuple[int, ...]:
    """Bands, height and width, without the bands if there is one."""
    *leading, height, width = (1, 1, *shape)
    return (height, width) if math.prod(leading) == 1 else (math.prod(leading), height, width)


def encode_chunk(array: np.ndarray, options: Options) -> bytes:
    envelope.check_count(array.shape)
    writer = _ChunkWriter(array, options.nodata)
    if not array.size:
        return envelope.write(Envelope(array.dtype, array.shape, False, None, []))
    if options.rel_error:
        return writer.relative(options.rel_error)
    if options.max_error and options.stable:
        return writer.stable(options.max_error)
    if options.max_error:
        return writer.bounded(options.max_error)
    return writer.lossless()


def decode_chunk(data: bytes, expected: tuple[np.dtype, tuple[int, ...]] | None = None) -> np.ndarray:
    """The array that was encoded. A type and a shape other than those `expected` are refused unread."""
    try:
        is_bare = not data.startswith(envelope.SIGNATURE)
        chunk = _bare(data) if is_bare else envelope.read(data)
        if expected and expected != (chunk.dtype, chunk.shape):
            raise RbfisError(
                f"it holds {chunk.dtype} of shape {chunk.shape}, not {expected[0]} of shape {expected[1]}"
            )
        return _decode(chunk, [chunk] if is_bare else [_bare(file) for file in chunk.files])
    except RbfisError as error:
        raise RbfisError(f"cannot read an rbfis chunk: {error}") from None


class _ChunkWriter:
    """Each public method gives the chunk for one kind of bound."""

    def __init__(self, array: np.ndarray, nodata: float | None) -> None:
        self._array = array
        self._samples = array.astype(array.dtype.newbyteorder("<"), copy=False).ravel()
        self._nodata = nodata
        self._holes = are_holes(self._samples, nodata)

    def lossless(self) -> bytes:
        return self._or_by_table(self._within(self._samples, 0), self._samples)

    def stable(self, max_error: float) -> bytes:
        step = stable_rounding.grid_step(self._samples.dtype, max_error)
        if not step:
            return self.lossless()
        rounded = stable_rounding.round_to_grid(self._samples, max_error, self._nodata)
        if self._fits_a_file:
            data = self._chunk(None, rounded, max_error=max_error, stable=True, nodata=self._nodata)
        else:
            data = self._exactly(rounded, narrowing.on_even_grid(rounded, self._holes, step))
        return self._or_by_table(data, rounded, step)

    def relative(self, rel_error: float) -> bytes:
        samples = self._samples
        if samples.dtype.kind in "iu":
            rounded = stable_rounding.round_integers_relatively(samples, rel_error, self._nodata)
            return self._or_by_table(self._within(rounded, 0), rounded)
        per_octave = (
            logarithmic.indices_per_octave(samples.dtype, rel_error) if samples.dtype.kind == "f" else 0
        )
        if not per_octave:
            return self.lossless()
        rounded = logarithmic.round_floats(samples, per_octave, self._nodata)
        if narrowed := narrowing.on_logarithmic_grid(rounded, self._holes, per_octave):
            return self._widened(narrowed)
        return self._or_by_table(self._within(rounded, 0), rounded)

    def bounded(self, max_error: float) -> bytes:
        """Without a grid. The chunk is decoded again, and stored exactly instead if it breaks a promise."""
        data = self._within(self._samples, max_error)
        is_kept = _is_kept(self._array.ravel(), decode_chunk(data).ravel(), max_error, self._nodata)
        return data if is_kept else self.lossless()

    @functools.cached_property
    def _fits_a_file(self) -> bool:
        samples = self._samples
        return samples.dtype.name in SAMPLE_TYPES and not narrowing.has_too_many_values(samples[self._holes])

    def _within(self, samples: np.ndarray, max_error: float) -> bytes:
        if self._fits_a_file:
            return self._chunk(None, samples, max_error=max_error, nodata=self._nodata)
        holes = self._holes
        if max_error and samples.dtype != bool and zero_is_commonest(samples.reshape(1, -1, 1), self._nodata):
            holes = holes | (samples == 0)
        way = functools.partial(narrowing.within_bound, max_error=max_error)
        return self._widened(narrowing.around_holes(way, samples, holes) or narrowing.by_rank(samples))

    def _exactly(self, samples: np.ndarray, narrowed: Narrowed | None) -> bytes:
        return self._widened(narrowed) if narrowed else self._within(samples, 0)

    def _or_by_table(self, data: bytes, samples: np.ndarray, step: float = 0) -> bytes:
        """`data`, or the chunk that has the same `samples` by a table, if that is smaller."""
        if not table_may_pay(samples[~self._holes], step):
            return data
        narrowed = narrowing.around_holes(narrowing.by_table, samples, self._holes)
        return min(data, self._widened(narrowed), key=len) if narrowed else data

    def _widened(self, narrowed: Narrowed) -> bytes:
        return self._chunk(narrowed.widening, narrowed.numbers, max_error=narrowed.max_error)

    def _chunk(self, widening: Widening | None, numbers: np.ndarray, **options: Any) -> bytes:
        array = self._array
        pictures = _pictures(numbers.reshape(band_shape(array.shape)))
        files = [api.encode(picture, alpha=False, **options, **_CALL) for picture in pictures]
        fortran = array.flags.f_contiguous and not array.flags.c_contiguous
        chunk = Envelope(array.dtype, array.shape, fortran, widening, files)
        return files[0] if len(files) == 1 and _bare(files[0]) == chunk else envelope.write(chunk)


def _pictures(bands: np.ndarray) -> list[np.ndarray]:
    if bands.ndim == 2:
        return [bands]
    if bands[0].size < _SMALLEST_BAND:
        return [bands.reshape(len(bands), -1)]
    return [np.moveaxis(part, 0, -1) for part in np.array_split(bands, math.ceil(len(bands) / MAX_CHANNELS))]


def _bare(file: bytes) -> Envelope:
    """What a file says by itself."""
    header = container.read(file, max_pixels=None).header
    shape = band_shape((header.channels, header.height, header.width))
    envelope.check_count(shape)
    return Envelope(np.dtype(header.colour.dtype).newbyteorder("<"), shape, False, None, [file])


def _decode(chunk: Envelope, parts: list[Envelope]) -> np.ndarray:
    """`parts` are the chunk's files, each by itself."""
    dtype = chunk.dtype.newbyteorder("<")
    stored = np.dtype("<f4") if chunk.widening else dtype
    counts = [math.prod(part.shape) for part in parts]
    if sum(counts) != math.prod(chunk.shape) or any(part.dtype != stored for part in parts):
        raise damaged("its files do not match its shape or type")
    samples = np.empty(sum(counts), stored)
    for file, place in zip(chunk.files, np.split(samples, np.cumsum(counts, dtype=int)), strict=False):
        bands = np.moveaxis(np.atleast_3d(api.decode(file, **_CALL)), -1, 0)
        place.reshape(bands.shape)[:] = bands
    if chunk.widening:
        samples = chunk.widening.apply(samples, dtype)
    return samples.reshape(chunk.shape).astype(chunk.dtype, "F" if chunk.fortran else "C", copy=False)


def _is_kept(original: np.ndarray, decoded: np.ndarray, max_error: float, nodata: float | None) -> bool:
    """Whether the holes are the same, bit for bit, and all other samples within the bound."""
    holes = are_holes(original, nodata)
    if (holes != are_holes(decoded, nodata)).any() or original[holes].tobytes() != decoded[holes].tobytes():
        return False
    pair = original[~holes], decoded[~holes]
    wide = np.float64 if original.dtype.kind == "f" else np.uint64  # wrapping leaves the difference right
    errors = np.maximum(*pair).astype(wide) - np.minimum(*pair).astype(wide)
    return errors.max(initial=0).item() <= max_error
