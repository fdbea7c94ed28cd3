"""Ranks: integers that sort as the samples do, and differ by 1 between neighbouring values of their type.

`planes.levels.rank` is the same for one float32, as a kernel.
"""

import numpy as np


def to_ranks(samples: np.ndarray) -> np.ndarray:
    """Of little-endian `samples`."""
    if samples.dtype.kind != "f":
        return samples.view(np.uint8) if samples.dtype == bool else samples
    bits = samples.view(f"<i{samples.itemsize}")
    return np.where(bits < 0, bits ^ np.iinfo(bits.dtype).max, bits)


def from_ranks(ranks: np.ndarray, dtype: np.dtype) -> np.ndarray:
    """Ranks are cut to the width of `dtype`. Inverting a negative float's magnitude undoes itself."""
    return to_ranks(ranks.astype(f"<i{dtype.itemsize}").view(dtype)).view(dtype)
