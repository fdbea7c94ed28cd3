"""A valid range. Samples inside it stay inside. Those outside are flags to a reader, so they stay exact."""

import math
from typing import Any

import numpy as np

from rbfis_codec.arrays.holes import neighbours

ValidRange = tuple[float | None, float | None]
"""The lowest and the highest valid value. None leaves that end open."""


def are_inside(samples: np.ndarray, valid_range: ValidRange) -> np.ndarray:
    low, high = _ends(samples.dtype, valid_range)
    return (samples >= low) & (samples <= high)


def confine(rounded: np.ndarray, original: np.ndarray, valid_range: ValidRange) -> None:
    """Stop at an end what rounding has taken past it, and put back the samples that were outside."""
    low, high = _ends(original.dtype, valid_range)
    inside = are_inside(original, valid_range)
    if inside.any():  # or else the type may not hold the ends
        rounded[rounded < low] = low
        rounded[rounded > high] = high
    np.copyto(rounded, original, where=~inside)


def _ends(dtype: np.dtype, valid_range: ValidRange) -> tuple[Any, Any]:
    """The outermost values of the type that are inside, in exact arithmetic."""
    low = -math.inf if valid_range[0] is None else valid_range[0]
    high = math.inf if valid_range[1] is None else valid_range[1]
    if dtype.kind != "f":
        limits = np.iinfo(np.uint8 if dtype.kind == "b" else dtype)
        return math.ceil(max(low, limits.min)), math.floor(min(high, limits.max))
    with np.errstate(over="ignore"):
        lowest, highest = dtype.type(low), dtype.type(high)
    if lowest.item() < low:
        lowest = neighbours(lowest)[1]
    if highest.item() > high:
        highest = neighbours(highest)[0]
    return lowest, highest
