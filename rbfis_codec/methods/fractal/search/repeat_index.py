"""Finding repeats. Every square of the plane is indexed by a key that like squares tend to share."""

import numpy as np

from rbfis_codec.constants import STEP_BITS
from rbfis_codec.kernels import Array
from rbfis_codec.methods.fractal.layout import MAX_DOMAIN_LOG_SIZE
from rbfis_codec.methods.fractal.repeats import MIN_REPEAT_LOG_SIZE

COLUMN_BITS = 10  # a square's corner is its row, then this many bits of its column
COLUMN_MASK = (1 << COLUMN_BITS) - 1
FLAT = 0  # the key of a square with nothing to repeat

_KEYS = 1 << 16
_LOG_SIZES = range(MIN_REPEAT_LOG_SIZE, MAX_DOMAIN_LOG_SIZE + 1)
_SIZES = len(_LOG_SIZES)

Index = tuple[np.ndarray, np.ndarray, np.ndarray]
"""For each size: each square's key [y, x], where each key starts, and the squares' corners sorted by key."""
INDEX = (
    Array(np.uint16, _SIZES, "height", "width"),
    Array(np.int64, _SIZES, _KEYS + 1),
    Array(np.int32, _SIZES, "corners"),
)

_PROBE = 8  # the side of the squares that tell whether a plane repeats itself
_ENOUGH = 0.04  # of the busy ones
_MULTIPLIER = np.uint32(0x9E3779B1)


def has_repeats(samples: np.ndarray, step: int) -> bool:
    """Whether enough squares with detail along both axes recur exactly. In a photograph none does."""
    height, width = (side // _PROBE * _PROBE for side in samples.shape)
    if not (height and width):
        return False
    hashes = samples.astype(np.uint32)
    for gap in (1, 2, 4):
        hashes = hashes[:, :-gap] * _MULTIPLIER + hashes[:, gap:]
        hashes ^= hashes >> 15
        hashes = hashes[:-gap] * _MULTIPLIER + hashes[gap:]
    probes = hashes[::_PROBE, ::_PROBE]
    squares = samples[:height, :width].reshape(-1, _PROBE, probes.shape[1], _PROBE).astype(np.int32)
    mixed_differences = np.abs(np.diff(np.diff(squares, axis=1), axis=3)).max(axis=(1, 3))
    half_a_step = step >> (STEP_BITS + 1)
    busy = probes[mixed_differences > half_a_step]
    ordered = np.sort(hashes, axis=None)
    counts = np.searchsorted(ordered, busy, "right") - np.searchsorted(ordered, busy, "left")
    return bool(np.count_nonzero(counts > 1) > _ENOUGH * len(busy) + 1)


def index_squares(samples: np.ndarray, step: int) -> Index:
    height, width = samples.shape
    keys = np.full((_SIZES, height, width), FLAT, np.uint16)
    sums = samples.astype(np.int32)  # of the part that starts at each sample: a quarter of a square's side
    for size, log_size in enumerate(_LOG_SIZES):
        side = 1 << log_size
        part = side // 4
        if min(height, width) >= side:
            rows, columns = height - side + 1, width - side + 1
            parts = [sums[j * part :, i * part :][:rows, :columns] for j, i in np.ndindex(4, 4)]
            keys[size, :rows, :columns] = _keys(parts, (step * part) >> (STEP_BITS + 1))
            sums = sums[:, :-part] + sums[:, part:]
            sums = sums[:-part] + sums[part:]
    by_size = keys.reshape(_SIZES, -1)
    y, x = np.divmod(np.argsort(by_size, kind="stable").astype(np.int32), width)
    counts = [np.bincount(row.astype(np.int32) + 1, minlength=_KEYS + 1) for row in by_size]
    return keys, np.cumsum(counts, axis=1), (y << COLUMN_BITS) | x


def empty_index() -> Index:
    keys = np.zeros((_SIZES, 0, 0), np.uint16)
    starts = np.zeros((_SIZES, _KEYS + 1), np.int64)
    corners = np.zeros((_SIZES, 0), np.int32)
    return keys, starts, corners


def _keys(parts: list[np.ndarray], least_range: int) -> np.ndarray:
    """A bit for each of a square's sixteen parts: whether it is above the middle of their range."""
    low, high = np.minimum.reduce(parts), np.maximum.reduce(parts)
    middle = (low + high) >> 1
    keys = np.zeros(low.shape, np.uint16)
    for part in parts:
        keys = (keys << 1) | (part > middle)
    return np.where(high - low > least_range, keys, FLAT)
