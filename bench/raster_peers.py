"""The coders that rasters are usually given to, each with every way of running it that could be its best."""

import zlib
from collections.abc import Callable
from typing import Any, NamedTuple

import imagecodecs
import numpy as np

import rbfis_codec as rc
from rbfis_codec.api.arrays import decode_chunk, encode_chunk
from rbfis_codec.arrays.options import ArrayOptions


class Packed(NamedTuple):
    size: int
    unpack: Callable[[], np.ndarray]


Recipe = Callable[[np.ndarray, float], Packed]
"""Takes samples[height, width] or [band, height, width], and a bound."""

_UNDER_HALF = 0.499


class Unfit(Exception):
    """A recipe does not apply to these samples or this bound."""


def _packed(data: bytes, decode: Callable[[bytes], np.ndarray]) -> Packed:
    return Packed(len(data), lambda: decode(data))


def _rbfis(samples: np.ndarray, bound: float) -> Packed:
    picture = np.moveaxis(samples, 0, -1) if samples.ndim == 3 else samples
    data = rc.encode(picture, max_error=bound, alpha=False, threads=1)
    return _packed(data, lambda data: np.moveaxis(np.atleast_3d(rc.decode(data, threads=1)), -1, 0))


def _zarr_chunk(samples: np.ndarray, bound: float) -> Packed:
    return _packed(encode_chunk(samples, ArrayOptions(bound)), decode_chunk)


def _sz3(samples: np.ndarray, bound: float) -> Packed:
    data = imagecodecs.sz3_encode(samples, mode="abs", abs=bound)
    return _packed(data, lambda data: imagecodecs.sz3_decode(data, samples.shape, samples.dtype))


def _sperr(samples: np.ndarray, bound: float) -> Packed:
    if not bound or not np.isfinite(samples).all():
        raise Unfit
    # It keeps the bound in float64, and rounding to float32 could then break it.
    data = imagecodecs.sperr_encode(samples, bound - np.spacing(np.abs(samples).max()), "pwe", numthreads=1)
    return _packed(data, lambda data: imagecodecs.sperr_decode(data, numthreads=1))


def _lerc(samples: np.ndarray, bound: float) -> Packed:
    if not np.isfinite(samples).all():
        raise Unfit
    margin = np.spacing(np.abs(samples).max()) if bound and samples.dtype.kind == "f" else 0
    return _packed(
        imagecodecs.lerc_encode(samples, bound - margin, planar=samples.ndim == 3, compression="deflate"),
        imagecodecs.lerc_decode,
    )


def _masked_lerc(samples: np.ndarray, bound: float) -> Packed:
    valid = np.isfinite(samples)
    if valid.all():
        raise Unfit
    margin = bound and np.spacing(np.abs(samples[valid]).max())
    data = imagecodecs.lerc_encode(
        np.where(valid, samples, 0),
        bound - margin,
        masks=valid,
        planar=samples.ndim == 3,
        compression="deflate",
    )

    def decode(data: bytes) -> np.ndarray:
        values, mask = imagecodecs.lerc_decode(data, masks=True)
        return np.where(mask, values, samples[~valid][0])

    return _packed(data, decode)


def _jpeg_ls(samples: np.ndarray, bound: float) -> Packed:
    if samples.dtype.kind != "u":
        raise Unfit
    return _packed(imagecodecs.jpegls_encode(samples, int(bound)), imagecodecs.jpegls_decode)


def _jpeg_xl(samples: np.ndarray, bound: float) -> Packed:
    if bound or (samples.ndim == 3 and samples.dtype.kind == "f"):
        raise Unfit
    data = imagecodecs.jpegxl_encode(samples, lossless=True, effort=7, planar=samples.ndim == 3, numthreads=1)
    return _packed(data, lambda data: imagecodecs.jpegxl_decode(data, numthreads=1))


def _pcodec(samples: np.ndarray, bound: float) -> Packed:
    from numcodecs import PCodec

    wide_enough = samples.astype(np.uint16) if samples.itemsize == 1 else samples
    return _by_numcodecs(PCodec(level=8), wide_enough, bound)


def _zstd(shuffle: int) -> Recipe:
    """Through Blosc, which first groups the samples' bytes (1) or bits (2), as is usual in Zarr."""

    def pack(samples: np.ndarray, bound: float) -> Packed:
        from numcodecs import blosc

        blosc.set_nthreads(1)
        return _by_numcodecs(blosc.Blosc("zstd", 5, shuffle), samples, bound)

    return pack


def _by_numcodecs(codec: Any, samples: np.ndarray, bound: float) -> Packed:
    if bound:
        raise Unfit
    data = codec.encode(np.ascontiguousarray(samples))
    return _packed(data, lambda data: np.frombuffer(codec.decode(data), samples.dtype).reshape(samples.shape))


def _as_floats(recipe: Recipe) -> Recipe:
    """Integers go in as floats and are rounded afterwards, which allows almost half a unit more."""

    def pack(samples: np.ndarray, bound: float) -> Packed:
        if samples.dtype.kind == "f":
            return recipe(samples, bound)
        size, unpack = recipe(samples.astype(np.float32), bound + _UNDER_HALF)
        return Packed(size, lambda: np.rint(unpack()))

    return pack


def _rounded(recipe: Recipe) -> Recipe:
    """Samples are rounded to steps of twice the bound, and then stored without loss. NaN becomes 0."""

    def pack(samples: np.ndarray, bound: float) -> Packed:
        if not bound:
            return recipe(samples, 0)
        holes = np.isnan(samples)
        first = int(holes.any())
        low = float(np.nanmin(samples))
        step = 2 * bound if samples.dtype.kind == "f" else 2 * bound + 1
        numbers = np.where(holes, 0, first + np.rint((samples.astype(float) - low) / step))
        size, unpack = recipe(numbers.astype(np.min_scalar_type(int(numbers.max()))), 0)

        def restore() -> np.ndarray:
            numbers = unpack().astype(float)
            return np.where(numbers < first, np.nan, low + step * (numbers - first))

        return Packed(size, restore)

    return pack


def _stacked(recipe: Recipe) -> Recipe:
    """The bands go in as one tall picture, so that one model serves them all."""

    def pack(samples: np.ndarray, bound: float) -> Packed:
        size, unpack = recipe(samples.reshape(-1, samples.shape[-1]), bound)
        return Packed(size, lambda: unpack().reshape(samples.shape))

    return pack


def _for_stacks(recipe: Recipe) -> Recipe:
    def pack(samples: np.ndarray, bound: float) -> Packed:
        if samples.ndim == 2:
            raise Unfit
        return recipe(samples, bound)

    return pack


def _by_band(recipe: Recipe) -> Recipe:
    def pack(samples: np.ndarray, bound: float) -> Packed:
        bands = [recipe(band, bound) for band in samples.reshape(-1, *samples.shape[-2:])]
        return Packed(sum(band.size for band in bands), lambda: np.stack([band.unpack() for band in bands]))

    return pack


def beside_a_mask(recipe: Recipe, filled: np.ndarray) -> Recipe:
    """The coder gets `filled`, which has no holes, and their places cost a deflated bit a sample."""

    def pack(samples: np.ndarray, bound: float) -> Packed:
        size, unpack = recipe(filled, bound)
        holes = ~np.isfinite(samples)
        size += len(zlib.compress(np.packbits(holes).tobytes()))
        return Packed(size, lambda: np.where(holes, samples, unpack()))

    return pack


FILE, ZARR = "file", "Zarr"
PEERS: dict[str, list[Recipe]] = {
    "SZ3": [_as_floats(_sz3), _for_stacks(_by_band(_as_floats(_sz3)))],
    "SPERR": [_as_floats(_sperr), _for_stacks(_by_band(_as_floats(_sperr)))],
    "JPEG-LS": [_stacked(_jpeg_ls), _rounded(_stacked(_jpeg_ls))],
    "LERC": [_lerc, _as_floats(_lerc), _masked_lerc],
    "JPEG XL": [_rounded(_stacked(_jpeg_xl)), _for_stacks(_rounded(_jpeg_xl))],
    "pcodec": [_rounded(_pcodec)],
    "zstd": [_rounded(_zstd(shuffle)) for shuffle in (1, 2)],
}
RECIPES: dict[str, list[Recipe]] = {FILE: [_rbfis], ZARR: [_zarr_chunk], **PEERS}
