"""The cubic kernel that resamples domains: Catmull and Rom's, in integers."""

import numpy as np

PHASE_BITS = 8
CUBIC_BITS = 10


def _weights() -> np.ndarray:
    one = 1 << PHASE_BITS
    t = np.arange(one, dtype=np.int64)
    u = one - t
    doubled = np.stack([-t * u * u, 0 * t, t * (one * one + 4 * one * t - 3 * t * t), -t * t * u], axis=1)
    shift = 3 * PHASE_BITS + 1 - CUBIC_BITS
    weights = (doubled + (1 << (shift - 1))) >> shift
    weights[:, 1] = (1 << CUBIC_BITS) - weights.sum(axis=1)
    return weights.astype(np.int32)


CUBIC = _weights()
"""int32[phase, 4]: the weights of samples -1, 0, 1 and 2, for a point phase / 256 past sample 0."""
