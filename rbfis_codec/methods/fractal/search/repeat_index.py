"""Finding repeats. Every square of the plane is indexed by a key that like squares tend to share.

A square is cut into 4 x 4 parts. Its key has a bit for each: whether it is above the middle of their range.
"""

import functools

import numpy as np

from rbfis_codec.constants import STEP_BITS
from rbfis_codec.kernels import Array, entry, kernel
from rbfis_codec.methods.fractal.layout import MAX_DOMAIN_LOG_SIZE
from rbfis_codec.methods.fractal.repeats import MIN_REPEAT_LOG_SIZE

COLUMN_BITS = 10  # a square's corner is its row, then this many bits of its column
COLUMN_MASK = (1 << COLUMN_BITS) - 1
FLAT = 0  # the key of a square with nothing to repeat. Those are not listed.

_PARTS = 4  # along a side
_KEYS = 1 << _PARTS**2
_LOG_SIZES = range(MIN_REPEAT_LOG_SIZE, MAX_DOMAIN_LOG_SIZE + 1)
_SIZES = len(_LOG_SIZES)

Index = tuple[np.ndarray, np.ndarray, np.ndarray]
"""For each size: each square's key [y, x], where each key starts, and the squares' corners sorted by key."""
INDEX = (
    Array(np.uint16, _SIZES, "height", "width"),
    Array(np.int32, _SIZES, _KEYS + 1),
    Array(np.int32, _SIZES, "corners"),
)


def index_squares(samples: np.ndarray, step: int) -> Index:
    keys, starts, corners = _blank_index(*samples.shape)
    sums = samples.astype(np.int32)  # of the part that starts at each sample
    for size, log_size in enumerate(_LOG_SIZES):
        part = (1 << log_size) // _PARTS
        if min(samples.shape) >= _PARTS * part:
            half_a_step_of_a_part = (step * part) >> (STEP_BITS + 1)
            _find_keys(sums, part, half_a_step_of_a_part, keys[size])
            _sort_by_key(keys[size], starts[size], corners[size])
            sums = sums[:, :-part] + sums[:, part:]
            sums = sums[:-part] + sums[part:]
    return keys, starts, corners


@functools.cache
def empty_index() -> Index:
    return _blank_index(0, 0)


def _blank_index(height: int, width: int) -> Index:
    keys = np.full((_SIZES, height, width), FLAT, np.uint16)
    starts = np.zeros((_SIZES, _KEYS + 1), np.int32)
    corners = np.empty((_SIZES, height * width), np.int32)
    return keys, starts, corners


@entry(Array(np.int32, "rows", "columns"), int, int, Array(np.uint16, "height", "width"))
def _find_keys(sums: np.ndarray, part: int, least_range: int, keys: np.ndarray) -> None:
    to_last_part = (_PARTS - 1) * part
    for y in range(sums.shape[0] - to_last_part):
        for x in range(sums.shape[1] - to_last_part):
            keys[y, x] = _key(sums, x, y, part, least_range)


@kernel
def _key(sums: np.ndarray, x: int, y: int, part: int, least_range: int) -> int:
    low = high = sums[np.uintp(y), np.uintp(x)]
    for j in range(_PARTS):
        for i in range(_PARTS):
            value = sums[np.uintp(y + j * part), np.uintp(x + i * part)]
            low = min(low, value)
            high = max(high, value)
    middle = np.int32((low + high) >> 1)
    key = 0
    for j in range(_PARTS):
        for i in range(_PARTS):
            is_light = sums[np.uintp(y + j * part), np.uintp(x + i * part)] > middle
            key = 2 * key + is_light
    return key if high - low > least_range else FLAT


@entry(Array(np.uint16, "height", "width"), Array(np.int32, _KEYS + 1), Array(np.int32, "corners"))
def _sort_by_key(keys: np.ndarray, starts: np.ndarray, corners: np.ndarray) -> None:
    """A counting sort. `starts` holds each key's end first, and moves down as its corners are filled in."""
    height, width = keys.shape
    for y in range(height):
        for x in range(width):
            if keys[y, x] != FLAT:
                starts[keys[y, x]] += 1
    for key in range(_KEYS):
        starts[key + 1] += starts[key]
    for y in range(height - 1, -1, -1):
        for x in range(width - 1, -1, -1):
            key = keys[y, x]
            if key != FLAT:
                starts[key] -= 1
                corners[starts[key]] = (y << COLUMN_BITS) | x
