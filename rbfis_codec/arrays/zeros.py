"""Whether zero is special in some data, as it is in rain: then an error bound must not blur it."""

import numpy as np

from rbfis_codec.arrays.holes import are_valid

_FIRST_LOOK = 1 << 12  # samples


def zero_is_commonest(samples: np.ndarray, nodata: float | None) -> bool:
    """Among the valid `samples`[height, width, channels]. Filling half of any one channel counts too."""
    is_zero = samples == 0
    zeros = np.count_nonzero(is_zero)
    if zeros < 2 or nodata == 0:
        return False
    height, width, _ = samples.shape
    if 2 * np.count_nonzero(is_zero, axis=(0, 1)).max() > height * width:
        return True
    others = samples[are_valid(samples, nodata) & ~is_zero]
    if len(others) < zeros:
        return True
    # Some of the samples mostly show a commoner value, which spares sorting them all.
    values, counts = np.unique(others[:: len(others) // _FIRST_LOOK + 1], return_counts=True)
    if np.count_nonzero(others == values[counts.argmax()]) >= zeros:
        return False
    return bool(np.unique(others, return_counts=True)[1].max() < zeros)
