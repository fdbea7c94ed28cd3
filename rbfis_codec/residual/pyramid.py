"""The two filters of pyramid mode, which codes a channel at half its size first, as a Laplacian pyramid does.

Under a wide bin that half-size channel is a cheap and good base for smooth data.
"""

import numpy as np

from rbfis_codec.constants import MAX_TILE
from rbfis_codec.kernels import Array, entry, kernel

_MARGIN = 2
_FILTER_BITS = 6  # each filter's weights add up to 8, and there is one along each axis
SCRATCH_LENGTH = MAX_TILE + 2 * _MARGIN

_SOURCE = Array(np.int64, "rows", "columns", read_only=True)
_TARGET = Array(np.int64, "new rows", "new columns")
_SCRATCH = Array(np.int64, SCRATCH_LENGTH)


def half_shape(shape: tuple[int, ...]) -> tuple[int, int]:
    return (shape[0] + 1) // 2, (shape[1] + 1) // 2


def low_pass(plane: np.ndarray) -> np.ndarray:
    """What is left of int64 `plane` after downsampling and upsampling."""
    scratch = np.empty(SCRATCH_LENGTH, np.int64)
    half = np.zeros(half_shape(plane.shape), np.int64)
    add_downsampled(np.ascontiguousarray(plane), half, scratch)
    result = np.zeros(plane.shape, np.int64)
    add_upsampled(half, result, scratch)
    return result


@entry(_SOURCE, _TARGET, _SCRATCH)
def add_downsampled(plane: np.ndarray, half: np.ndarray, scratch: np.ndarray) -> None:
    """Add every other sample of every other row, filtered so that upsampling comes close to `plane`."""
    row = scratch[: plane.shape[1] + 2 * _MARGIN]
    for y in range(len(half)):
        far_above = _clamped_row(plane, 2 * y - 2)
        above = _clamped_row(plane, 2 * y - 1)
        own = _clamped_row(plane, 2 * y)
        below = _clamped_row(plane, 2 * y + 1)
        far_below = _clamped_row(plane, 2 * y + 2)
        for x in range(len(own)):
            row[_MARGIN + x] = _analysis_filter(far_above[x], above[x], own[x], below[x], far_below[x])
        _pad(row)
        for x in range(half.shape[1]):
            taps = row[2 * x :]
            half[y, x] += _normalised(_analysis_filter(taps[0], taps[1], taps[2], taps[3], taps[4]))


@entry(_SOURCE, _TARGET, _SCRATCH)
def add_upsampled(half: np.ndarray, plane: np.ndarray, scratch: np.ndarray) -> None:
    """Add the cubic B-spline that has `half` as its control points."""
    row = scratch[: half.shape[1] + 2 * _MARGIN]
    for y in range(len(plane)):
        above = _clamped_row(half, y // 2 - 1)
        own = _clamped_row(half, y // 2)
        below = _clamped_row(half, y // 2 + 1)
        for x in range(len(own)):
            row[_MARGIN + x] = _spline(above[x], own[x], below[x], y & 1)
        _pad(row)
        for x in range(plane.shape[1] // 2):
            for odd in range(2):
                plane[y, 2 * x + odd] += _normalised(_spline(row[x + 1], row[x + 2], row[x + 3], odd))
        if plane.shape[1] & 1:
            plane[y, -1] += _normalised(_spline(row[-4], row[-3], row[-2], 0))


@kernel
def _analysis_filter(far_before: int, before: int, own: int, after: int, far_after: int) -> int:
    return 6 * own + 2 * (before + after) - far_before - far_after


@kernel
def _spline(before: int, own: int, after: int, odd: int) -> int:
    """At a control point, or half way to the next."""
    return 4 * (own + after) if odd else before + 6 * own + after


@kernel
def _clamped_row(plane: np.ndarray, y: int) -> np.ndarray:
    return plane[min(max(y, 0), len(plane) - 1)]


@kernel
def _pad(row: np.ndarray) -> None:
    row[0] = row[1] = row[_MARGIN]
    row[-1] = row[-2] = row[-1 - _MARGIN]


@kernel
def _normalised(total: int) -> int:
    half = 1 << (_FILTER_BITS - 1)
    return (total + half) >> _FILTER_BITS
