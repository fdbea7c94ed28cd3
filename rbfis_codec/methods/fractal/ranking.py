"""Ranking the pool by the paper's continuity conditions: how well a domain's border matches the section's.

The decoder can rank it too, so a section stores only a rank, which is mostly small.
"""

import numpy as np

from rbfis_codec.kernels import Record, kernel
from rbfis_codec.kernels.lanes import LANES, load, pair_products, spread, store
from rbfis_codec.methods.fractal.layout import CORNER
from rbfis_codec.methods.fractal.pool import (
    DOMAIN_ROWS,
    LOW_HALF,
    domains_in_a_row,
    fill_window,
    window_height,
    window_width,
)

_DROPPED_BITS = 4  # low bits of a sample that the ranking ignores, so that its sums fit 32 bits
_POSITION_BITS = 11
_POSITION_MASK = (1 << _POSITION_BITS) - 1
_NO_KEY = 1 << 62
_TWO_ONES = 0x10001  # a weight that makes `pair_products` the sum of a pair


@kernel
def rank_pool(state: Record, wanted: int) -> None:
    """Fill both windows, and `pool.ranked` with the `wanted` domains whose borders fit best."""
    for rank in range(wanted):
        state.pool.ranked[rank] = _NO_KEY
    for transposed in range(2):
        rows_above = state.section.x if transposed else state.section.y
        if rows_above > 0:
            fill_window(state, transposed)
            _rank_window(state, transposed, wanted)


@kernel
def take_ranked_domain(state: Record) -> None:
    """Give the current section the domain that its rank names."""
    section = state.section
    key = state.pool.ranked[section.rank]
    section.transposed = (key >> _POSITION_BITS) & 1
    section.position = key & _POSITION_MASK


@kernel
def _key(mismatch: int, transposed: int, position: int) -> int:
    """One number that sorts as these three do."""
    return ((2 * mismatch + transposed) << _POSITION_BITS) | position


@kernel
def _rank_window(state: Record, transposed: int, wanted: int) -> None:
    pool = state.pool
    log_size = state.section.log_size
    columns = domains_in_a_row(log_size)
    _pack_window(pool, transposed, log_size)
    own = _pack_border(state, transposed)
    for row in range(DOMAIN_ROWS - 1, -1, -1):  # the nearest first, as it leaves the fewest to insert
        first = row * window_width(log_size)
        _correlate(pool, first, log_size)
        for column in range(columns + 1):  # an even number, which vectorises
            pool.keys[column] = _key(_mismatch(pool, column, own, log_size + 2), transposed, first + column)
        for column in range(columns):
            _insert(pool.ranked, wanted, pool.keys[column])


@kernel
def _pack_window(pool: Record, transposed: int, log_size: int) -> None:
    """Put each sample of the window in one word with the one that a domain takes next to it."""
    window = pool.windows[transposed]
    for at in range(0, window_width(log_size) * window_height(log_size), LANES):
        low = load(window, at) >> _DROPPED_BITS
        high = load(window, at + 2) >> _DROPPED_BITS
        store(pool.pairs, at, (low & LOW_HALF) | (high << 16))


@kernel
def _pack_border(state: Record, transposed: int) -> tuple[int, int]:
    """Pack the section's border likewise. Returns the sum of its samples, and that of their squares."""
    pool = state.pool
    above = state.border.lines[transposed]
    left = state.border.lines[1 - transposed]
    width = window_width(state.section.log_size)
    total = squares = 0
    for i in range(1 << state.section.log_size):
        depth = i & 1
        column = CORNER + i - depth
        row = CORNER + i
        pair_above = above[depth, column], above[depth, column + 1], (2 - 2 * depth) * width + 2 * column
        pair_left = left[1, row], left[0, row], 2 * row * width
        for number, (first, second, offset) in enumerate((pair_above, pair_left)):
            low = first >> _DROPPED_BITS
            high = second >> _DROPPED_BITS
            total += low + high
            squares += low * low + high * high
            pool.own_pairs[2 * i + number] = (low & LOW_HALF) | (high << 16)
            pool.pair_offsets[2 * i + number] = offset
    return total, squares


@kernel
def _correlate(pool: Record, first: int, log_size: int) -> None:
    """For the row of domains from position `first` on, fill in `sums`, `squares` and `products`."""
    for column in range(0, domains_in_a_row(log_size), LANES):
        sums = squares = products = spread(0)
        for pair in range(2 << log_size):
            samples = load(pool.pairs, first + column + pool.pair_offsets[pair])
            sums += pair_products(samples, spread(_TWO_ONES))
            squares += pair_products(samples, samples)
            products += pair_products(samples, spread(pool.own_pairs[pair]))
        store(pool.sums, column, sums)
        store(pool.squares, column, squares)
        store(pool.products, column, products)


@kernel
def _mismatch(pool: Record, column: int, own: tuple[int, int], log_count: int) -> int:
    """The squared difference of two borders without their means, under the better of s = 1 and s = 3/4."""
    own_sum, own_squares = own
    domain_sum = pool.sums[column]
    own_variance = (own_squares << log_count) - own_sum * own_sum
    variance = (pool.squares[column] << log_count) - domain_sum * domain_sum
    covariance = (pool.products[column] << log_count) - domain_sum * own_sum
    at_one = variance - 2 * covariance
    at_three_quarters = (9 * variance - 24 * covariance) >> 4
    return own_variance + min(at_one, at_three_quarters)


@kernel
def _insert(ranked: np.ndarray, wanted: int, key: int) -> None:
    """Keep the `wanted` smallest keys in order."""
    if key < ranked[np.uintp(wanted - 1)]:
        for rank in range(wanted):
            smaller = min(ranked[rank], key)
            key = max(ranked[rank], key)
            ranked[rank] = smaller
