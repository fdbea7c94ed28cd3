"""The kernels behind `survey`."""

import numpy as np

from rbfis_codec.constants import SOURCES
from rbfis_codec.kernels import Array, entry, kernel
from rbfis_codec.residual.match_model import extend_hash

_ROW_SPACING = 4  # of the rows in which roughness is measured

_PLANE = Array(np.int64, "height", "width", read_only=True)


@entry(_PLANE, (_PLANE,) * SOURCES, (float,) * SOURCES, Array(np.uint8, "rows", "width", read_only=True))
def mean_square_curvature(
    plane: np.ndarray, sources: tuple[np.ndarray, ...], gains: tuple[float, ...], uncoded: np.ndarray
) -> float:
    """Of the second differences along some rows of what the sources leave of `plane`."""
    total = 0.0
    count = 0
    for y in range(0, plane.shape[0], _ROW_SPACING):
        for x in range(1, plane.shape[1] - 1):
            if len(uncoded) and (uncoded[y, x - 1] or uncoded[y, x] or uncoded[y, x + 1]):
                continue
            curvature = float(_second_difference(plane[y], x))
            for source in range(SOURCES):
                curvature -= gains[source] * _second_difference(sources[source][y], x)
            total += curvature * curvature
            count += 1
    return total / max(count, 1)


@entry(
    Array(np.int64, "excerpts", "height", "width", read_only=True),
    Array(np.uint8, "uncoded excerpts", "height", "width", read_only=True),
    Array(np.uint32, "slots"),
    Array(np.int64, 3),
)
def count_squares(excerpts: np.ndarray, uncoded: np.ndarray, seen: np.ndarray, counts: np.ndarray) -> None:
    """Count the 3 x 3 squares that are coded, those of them that are not flat, and the distinct ones.

    `seen` is an empty hash set, whose length is a power of two and more than that of `excerpts`.
    """
    height = min(excerpts.shape[1], 3)
    width = min(excerpts.shape[2], 3)
    for number in range(len(excerpts)):
        for y in range(excerpts.shape[1] - height + 1):
            rows = excerpts[number, y : y + height]
            coded_columns = flat_columns = 0  # how many of the latest ones are, without a break
            left = middle = right = 0  # the hashes of the latest three
            for x in range(excerpts.shape[2]):
                left, middle = middle, right
                right, is_level = _hash_of_column(rows, x)
                if not is_level or right != middle:
                    flat_columns = 0
                flat_columns += is_level
                coded_columns += 1
                if len(uncoded):
                    for row in range(y, y + height):
                        coded_columns = 0 if uncoded[number, row, x] else coded_columns
                if coded_columns >= width:
                    counts[0] += 1
                    if flat_columns < width:
                        counts[1] += 1
                        counts[2] += _add_to_set(
                            seen, extend_hash(extend_hash(extend_hash(0, left), middle), right)
                        )


@kernel
def _second_difference(row: np.ndarray, x: int) -> int:
    return row[np.uintp(x - 1)] - 2 * row[np.uintp(x)] + row[np.uintp(x + 1)]


@kernel
def _hash_of_column(rows: np.ndarray, x: int) -> tuple[int, bool]:
    """Also says whether all its samples are equal."""
    hashed = 0
    is_level = True
    for y in range(len(rows)):
        hashed = extend_hash(hashed, rows[y, x])
        is_level &= rows[y, x] == rows[0, x]
    return hashed, is_level


@kernel
def _add_to_set(seen: np.ndarray, hashed: int) -> int:
    """1 if it is new. An empty slot holds 0."""
    mask = len(seen) - 1
    slot = hashed & mask
    while seen[np.uintp(slot)] != 0:
        if seen[np.uintp(slot)] == hashed + 1:
            return 0
        slot = (slot + 1) & mask
    seen[np.uintp(slot)] = hashed + 1
    return 1
