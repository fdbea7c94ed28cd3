"""Holes: the samples that are NaN, infinite or the no-data value."""

import math
from typing import Any

import numpy as np


def is_nodata(samples: np.ndarray, nodata: float) -> np.ndarray:
    if math.isnan(nodata):
        return np.isnan(samples)
    if samples.dtype.kind in "iu" and nodata % 1 == 0:
        nodata = int(nodata)  # as floats, many 64-bit integers would be equal
    return samples == nodata


def are_valid(samples: np.ndarray, nodata: float | None) -> np.ndarray:
    """Which samples are no holes."""
    finite = np.isfinite(samples)
    return finite if nodata is None else finite & ~is_nodata(samples, nodata)


def step_aside(rounded: np.ndarray, exact: Any, nodata: float) -> None:
    """Move what rounding has put on the no-data value to the next value, on the side that it came from."""
    hits = is_nodata(rounded, nodata)
    if math.isnan(nodata) or not hits.any():
        return
    value = rounded.dtype.type(nodata)
    below, above = neighbours(value)
    rounded[hits] = np.where(exact[hits] < value, below, above)


def neighbours(value: np.generic) -> tuple[np.generic, np.generic]:
    """The next values of its type, below and above. Past an end of the type they mean nothing."""
    with np.errstate(over="ignore"):
        if isinstance(value, np.floating):
            return np.nextafter(value, -np.inf), np.nextafter(value, np.inf)
        one = value.dtype.type(1)
        return np.subtract(value, one), np.add(value, one)
