"""Whether a plane repeats itself, and in which roots: where squares with detail recur exactly.

In a photograph none does, so it is spared the search for repeats. The squares on a grid are the *probes*.
Their hashes go into a table, in which the hash of the square at every position is then looked up.
"""

import numpy as np

from rbfis_codec.constants import ROOT, STEP_BITS
from rbfis_codec.kernels import Array, entry, kernel

_PROBE = 8  # samples a side
_ENOUGH = 0.04  # of the probes with detail

_TABLE_BITS = 18  # sixteen slots for each probe of the largest tile, so that few find theirs taken
# A hash is a polynomial in these two.
_DOWN = np.uint32(0x9E3779B1)
_ACROSS = np.uint32(0x85EBCA6B)
_NO_SLOT = -1

_PLANE = Array(np.int16, "height", "width", read_only=True)


def roots_with_repeats(samples: np.ndarray, step: int) -> np.ndarray:
    """bool[row, column]: the roots with a probe that stood earlier too, or none if the plane has few."""
    height, width = samples.shape
    found = np.zeros((-(-height // ROOT), -(-width // ROOT)), bool)
    if min(height, width) < _PROBE:
        return found
    slots = np.empty((height // _PROBE, width // _PROBE), np.int32)
    hashes = np.zeros(1 << _TABLE_BITS, np.uint32)
    half_a_step = step >> (STEP_BITS + 1)
    _hash_probes(samples, half_a_step, slots, hashes)
    rows, columns = np.nonzero(slots != _NO_SLOT)
    if not len(rows):
        return found

    firsts = np.full(len(hashes), samples.size, np.int32)
    _find_first_positions(samples, hashes, firsts, np.empty((2, width), np.uint32))
    stood_earlier = firsts[slots[rows, columns]] < (rows * width + columns) * _PROBE
    if np.count_nonzero(stood_earlier) > _ENOUGH * len(rows) + 1:
        found[rows[stood_earlier] * _PROBE // ROOT, columns[stood_earlier] * _PROBE // ROOT] = True
    return found


@entry(_PLANE, int, Array(np.int32, "rows", "columns"), Array(np.uint32, 1 << _TABLE_BITS))
def _hash_probes(samples: np.ndarray, least_detail: int, slots: np.ndarray, hashes: np.ndarray) -> None:
    """Put each probe with detail into the table `hashes`, and note its slot. The first takes a slot."""
    for row in range(slots.shape[0]):
        for column in range(slots.shape[1]):
            x, y = column * _PROBE, row * _PROBE
            slots[row, column] = _NO_SLOT
            if _has_detail(samples, x, y, least_detail):
                value = _hash_square(samples, x, y)
                slot = _slot_of(value)
                if hashes[slot] == 0:
                    hashes[slot] = value
                if hashes[slot] == value:
                    slots[row, column] = slot


@entry(
    _PLANE,
    Array(np.uint32, 1 << _TABLE_BITS),
    Array(np.int32, 1 << _TABLE_BITS),
    Array(np.uint32, 2, "width"),
)
def _find_first_positions(
    samples: np.ndarray, hashes: np.ndarray, firsts: np.ndarray, scratch: np.ndarray
) -> None:
    """For each slot, the first position in raster order of a square with its hash."""
    height, width = samples.shape
    of_columns, of_squares = scratch[0], scratch[1]
    for y in range(height - _PROBE + 1):
        for x in range(width):
            of_columns[x] = _hash_column(samples, x, y)
        for x in range(width - _PROBE + 1):
            value = np.uint32(0)
            for i in range(_PROBE):
                value = np.uint32((value + of_columns[np.uintp(x + i)]) * _ACROSS)
            of_squares[x] = value
        for x in range(width - _PROBE + 1):
            slot = _slot_of(of_squares[x])
            if hashes[slot] == of_squares[x]:
                firsts[slot] = min(firsts[slot], y * width + x)


@kernel
def _has_detail(samples: np.ndarray, x: int, y: int, least_detail: int) -> bool:
    """Along both axes. Straight lines and gradients recur by chance, and other maps serve them."""
    for j in range(_PROBE - 1):
        upper, lower = samples[y + j, x:], samples[y + j + 1, x:]
        for i in range(_PROBE - 1):
            if abs(upper[i] - upper[i + 1] - lower[i] + lower[i + 1]) > least_detail:
                return True
    return False


@kernel
def _hash_square(samples: np.ndarray, x: int, y: int) -> int:
    value = np.uint32(0)
    for i in range(_PROBE):
        value = np.uint32((value + np.uint32(_hash_column(samples, x + i, y))) * _ACROSS)
    return int(value)


@kernel
def _hash_column(samples: np.ndarray, x: int, y: int) -> int:
    value = np.uint32(0)
    for j in range(_PROBE):
        value = np.uint32((value + np.uint32(samples[np.uintp(y + j), np.uintp(x)])) * _DOWN)
    return int(value)


@kernel
def _slot_of(value: int) -> int:
    return value >> (32 - _TABLE_BITS)
