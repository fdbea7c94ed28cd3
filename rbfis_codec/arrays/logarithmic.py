"""A grid of floats that is nearly even in their logarithm, for a relative bound that cannot drift.

Within an octave the sizes follow the parabola (3 + t (2 + t)) / 3, as t goes from 0 to 1. It is within 2 % of
2^t in slope and, unlike 2^t, gives the same bits on every machine.
"""

import math

import numpy as np

from rbfis_codec.arrays.stable_rounding import round_values
from rbfis_codec.arrays.valid_range import ValidRange

_STEEPEST = 0.7072  # of the parabola's natural logarithm
_WORKING_EPSILON = 2.0**-48  # covers the errors of this module's own arithmetic
_MOST_OCTAVES = 2000  # from 1, in either direction: past every float


def indices_per_octave(dtype: np.dtype, rel_error: float) -> int:
    """For a bound, or 0 if that is so near the precision of `dtype` that samples have to stay as they are."""
    epsilon = max(float(np.finfo(dtype).eps), _WORKING_EPSILON)
    if rel_error < 3 * epsilon:
        return 0
    return math.ceil(_STEEPEST / 2 / math.log1p(rel_error - epsilon))


def nearest_index(sizes: np.ndarray, per_octave: int) -> np.ndarray:
    """For positive floats. Index 0 is that of 1."""
    fractions, exponents = np.frexp(sizes.astype(np.float64))
    t = np.sqrt(6 * fractions - 2) - 1
    return (exponents.astype(np.int64) - 1) * per_octave + np.rint(t * per_octave).astype(np.int64)


def size_at(indices: np.ndarray, per_octave: int) -> np.ndarray:
    """As float64."""
    octaves, places = np.divmod(indices, per_octave)
    t = places / per_octave
    return np.ldexp((3 + t * (2 + t)) / 3, octaves.clip(-_MOST_OCTAVES, _MOST_OCTAVES).astype(np.int32))


def round_floats(
    samples: np.ndarray, per_octave: int, nodata: float | None, valid_range: ValidRange | None
) -> np.ndarray:
    """Float `samples` on the grid. Zeros, subnormals, holes and customary fill values stay."""

    def rounded(values: np.ndarray) -> np.ndarray:
        sizes = np.abs(values)
        on_grid = np.copysign(size_at(nearest_index(sizes, per_octave), per_octave), values)
        is_normal = np.isfinite(sizes) & (sizes >= np.finfo(values.dtype).smallest_normal)
        return np.where(is_normal, on_grid.astype(values.dtype), values)

    return round_values(rounded, samples, nodata, valid_range)
