"""Working through an array a few rows at a time, so that wide temporaries stay small in every thread."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import DTypeLike

_SAMPLES = 1 << 16


def strips(array: np.ndarray) -> list[slice]:
    rows = max(1, _SAMPLES // max(math.prod(array.shape[1:]), 1))
    return [slice(first, first + rows) for first in range(0, len(array), rows)]


def in_strips(function: Callable[..., np.ndarray], dtype: DTypeLike, *arrays: np.ndarray) -> np.ndarray:
    """`function(*arrays)` as `dtype`, for a function that gives one value for each pixel, by itself."""
    if arrays[0].size <= _SAMPLES:
        return np.ascontiguousarray(function(*arrays), dtype)
    result = np.empty(arrays[0].shape[:2], dtype)
    for rows in strips(arrays[0]):
        result[rows] = function(*(array[rows] for array in arrays))
    return result
