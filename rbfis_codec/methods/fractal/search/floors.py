"""A *floor* for the cost of each node of a root: about the least that any choice of maps could reach.

Most of the cost of a smooth area is noise that is too weak to be worth coding, which no split and no domain
will remove. So the search goes by what a node costs above its floor, and stops where that is little.

The floor is the cost of the best quadtree of least-squares bilinear patches, if a split took only a few
bits. It follows from the source alone, by sums that go up the quadtree. A very good domain can beat it, so
the higher efforts count fewer bits.
"""

import numpy as np

from rbfis_codec.constants import ROOT, ROOT_LOG_SIZE
from rbfis_codec.kernels import Record, kernel, loose_kernel
from rbfis_codec.methods.fractal.search.cost import LAMBDA

# A node's moments: the sums of z, z u, z v, z u v and z z, where (u, v) counts samples from its centre.
_Z, _ZU, _ZV, _ZUV, _ZZ = range(5)
MOMENTS = 5


@kernel
def floor_of(work: Record, x: int, y: int, log_size: int) -> float:
    row = (y & (ROOT - 1)) >> log_size
    column = (x & (ROOT - 1)) >> log_size
    return float(work.floors[log_size, np.uintp(row), np.uintp(column)])


@kernel
def floor_of_quarters(work: Record, x: int, y: int, log_size: int) -> float:
    """For a cell, which has no quarters, it is 0."""
    if log_size == 1:
        return 0.0
    half = 1 << (log_size - 1)
    upper = floor_of(work, x, y, log_size - 1) + floor_of(work, x + half, y, log_size - 1)
    lower = floor_of(work, x, y + half, log_size - 1) + floor_of(work, x + half, y + half, log_size - 1)
    return upper + lower


@loose_kernel
def find_floors(work: Record) -> None:
    """Fill `work.floors`. A patch fits a cell exactly, so the floors of cells stay 0."""
    _measure_cells(work)
    for log_size in range(2, ROOT_LOG_SIZE + 1):
        side = 1 << log_size
        smaller = work.floors[log_size - 1]
        for row in range(ROOT >> log_size):
            for column in range(ROOT >> log_size):
                _join_quarters(work.moments, row, column, side)
                whole = _patch_error(work.moments[row, column], side)
                split = work.floor_split_bits * LAMBDA
                for down in range(2):
                    for across in range(2):
                        split += smaller[2 * row + down, 2 * column + across]
                work.floors[log_size, row, column] = min(whole, split)


@loose_kernel
def _measure_cells(work: Record) -> None:
    per_step = np.float64(work.per_step)
    for row in range(ROOT // 2):
        upper, lower = work.source[2 * row], work.source[2 * row + 1]
        for column in range(ROOT // 2):
            a, b = upper[2 * column] * per_step, upper[2 * column + 1] * per_step
            c, d = lower[2 * column] * per_step, lower[2 * column + 1] * per_step
            moments = work.moments[row, column]
            moments[_Z] = a + b + c + d
            moments[_ZU] = (b - a + d - c) / 2
            moments[_ZV] = (c - a + d - b) / 2
            moments[_ZUV] = (a - b - c + d) / 4
            moments[_ZZ] = a * a + b * b + c * c + d * d


@loose_kernel
def _join_quarters(moments: np.ndarray, row: int, column: int, side: int) -> None:
    """In place: in raster order, a node's entry is no longer needed by the time that it is overwritten."""
    z = zu = zv = zuv = zz = 0.0
    for down in range(2):
        for across in range(2):
            quarter = moments[2 * row + down, 2 * column + across]
            u = (across - 0.5) * side / 2  # of the quarter's centre
            v = (down - 0.5) * side / 2
            z += quarter[_Z]
            zu += quarter[_ZU] + u * quarter[_Z]
            zv += quarter[_ZV] + v * quarter[_Z]
            zuv += quarter[_ZUV] + u * quarter[_ZV] + v * quarter[_ZU] + u * v * quarter[_Z]
            zz += quarter[_ZZ]
    joined = moments[row, column]
    joined[_Z] = z
    joined[_ZU] = zu
    joined[_ZV] = zv
    joined[_ZUV] = zuv
    joined[_ZZ] = zz


@loose_kernel
def _patch_error(moments: np.ndarray, side: int) -> float:
    """The squared error that the best bilinear patch leaves. 1, u, v and uv are orthogonal."""
    sum_of_uu = side * (side * side - 1) / 12  # along one row
    by_mean = moments[_Z] ** 2 / (side * side)
    by_slopes = (moments[_ZU] ** 2 + moments[_ZV] ** 2) / (side * sum_of_uu)
    by_twist = moments[_ZUV] ** 2 / (sum_of_uu * sum_of_uu)
    return float(moments[_ZZ] - by_mean - by_slopes - by_twist)
