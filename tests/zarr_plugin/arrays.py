"""Arrays and checks that these tests share."""

from fractions import Fraction

import numpy as np
import zarr

from rbfis_codec.arrays.options import TYPES

DTYPES = [np.dtype(name).name for name in TYPES]


def create(store, like, zarr_format=3, options=None, **settings):
    """A Zarr array with our codec, of the shape and type of `like`."""
    if zarr_format == 3:
        settings |= {"serializer": {"name": "rbfis", "configuration": options or {}}, "compressors": None}
    else:
        settings |= {"compressors": {"id": "rbfis", **(options or {})}}
    return zarr.create_array(store, shape=like.shape, dtype=like.dtype, zarr_format=zarr_format, **settings)


def field(shape, dtype="float64", low=200, high=1100):
    """A smooth array that spans `low` to `high`."""
    values = np.random.default_rng(2).normal(size=shape)
    for axis in range(len(shape)):
        values = values.cumsum(axis)
    share = (values - values.min()) / (np.ptp(values) or 1)
    return np.asarray(low * (1 - share) + high * share).astype(dtype)


def any_bits(shape, dtype):
    """Every value is as likely as any other, NaNs of all payloads among them."""
    dtype = np.dtype(dtype)
    noise = np.random.default_rng(3).integers(
        0, 2 if dtype.kind == "b" else 256, (*shape, dtype.itemsize), np.uint8
    )
    return noise.view(dtype)[..., 0]


def same(one, other):
    return (one.dtype, one.shape, one.tobytes()) == (other.dtype, other.shape, other.tobytes())


def largest_error(original, decoded):
    """In exact arithmetic. Samples that are not finite must have kept their bits."""
    finite = np.isfinite(original)
    assert same(original[~finite], decoded[~finite])
    pairs = zip(original[finite].tolist(), decoded[finite].tolist(), strict=True)
    return max((abs(Fraction(a) - Fraction(b)) for a, b in pairs), default=0)


def largest_relative_error(original, decoded):
    """Likewise. Zeros must have kept their bits too."""
    counts = np.isfinite(original) & (original != 0)
    assert same(original[~counts], decoded[~counts])
    pairs = zip(original[counts].tolist(), decoded[counts].tolist(), strict=True)
    return max((abs(Fraction(b) / Fraction(a) - 1) for a, b in pairs), default=0)
