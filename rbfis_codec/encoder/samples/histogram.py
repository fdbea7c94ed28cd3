"""A quick proof, from a histogram, that a channel has no outliers by the gap rule of `outliers`."""

import numpy as np

from rbfis_codec.kernels import Array, entry, kernel

_BINS = 256


def has_no_gap(values: np.ndarray, low: float, high: float, widest_gap: float, least_gap: float) -> bool:
    """Whether no gap among `values` is wider than both `least_gap` and `widest_gap` of the range so far.

    The range starts as that between the quartiles, which is narrower than the bulk's, so this errs to no.
    """
    if high - low <= least_gap:
        return True
    flat = np.ascontiguousarray(values, np.float32).reshape(-1)
    return _has_no_gap(flat, low, high, widest_gap, least_gap, np.zeros(_BINS, np.int64))


@entry(Array(np.float32, "count", read_only=True), float, float, float, float, Array(np.int64, _BINS))
def _has_no_gap(
    values: np.ndarray, low: float, high: float, widest_gap: float, least_gap: float, counts: np.ndarray
) -> bool:
    bins_per_unit = _BINS / (high - low)
    for n in range(len(values)):
        counts[np.uintp(min(max(int((values[n] - low) * bins_per_unit), 0), _BINS - 1))] += 1
    lower = _bin_of_rank(counts, len(values) // 4)
    upper = _bin_of_rank(counts, 3 * len(values) // 4)

    before = 0
    for current in range(1, _BINS):
        if counts[current]:
            range_so_far = max(upper, before) - min(lower, current)
            gap = current - before + 1  # at most, since a value may lie anywhere in its bin
            if gap > max(widest_gap * (range_so_far - 1), least_gap * bins_per_unit):
                return False
            before = current
    return True


@kernel
def _bin_of_rank(counts: np.ndarray, rank: int) -> int:
    total = 0
    for current in range(_BINS):
        total += counts[current]
        if total > rank:
            return current
    return _BINS - 1
