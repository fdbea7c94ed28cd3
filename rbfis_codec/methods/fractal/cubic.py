"""The cubic kernel that resamples domains: Catmull and Rom's, in integers."""

import numpy as np

PHASE_BITS = 8  # fractional bits of a position between samples
PHASE_MASK = (1 << PHASE_BITS) - 1
CUBIC_BITS = 10  # fractional bits of a weight
CUBIC_TAPS = 4


def _weights() -> np.ndarray:
    one = 1 << PHASE_BITS
    t = np.arange(one, dtype=np.int64)
    rest = one - t
    doubled = np.zeros((one, CUBIC_TAPS), np.int64)
    doubled[:, 0] = -t * rest * rest
    doubled[:, 2] = t * (one * one + 4 * one * t - 3 * t * t)
    doubled[:, 3] = -t * t * rest
    shift = 3 * PHASE_BITS + 1 - CUBIC_BITS
    weights = (doubled + (1 << (shift - 1))) >> shift
    weights[:, 1] = (1 << CUBIC_BITS) - weights.sum(axis=1)  # so that rounding leaves the sum exact
    return weights.astype(np.int32)


CUBIC = _weights()
"""int32[phase, 4]: the weights of samples -1, 0, 1 and 2, for a point phase / 256 past sample 0."""
