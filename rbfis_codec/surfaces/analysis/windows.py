"""What each window adds to an estimator's total. Windows tile the samples, and neighbours share edges.

The masked samples of a masked array are voids, and a window that has any is skipped.
"""

import math
from typing import Literal

import numpy as np

from rbfis_codec.surfaces.checks import Flags, Floats

Method = Literal["detrended", "strided", "oscillation", "box"]


def covered(values: np.ndarray, window: int) -> np.ndarray:
    """The samples that whole windows cover, as a view, since a large picture is not to be copied."""
    return values[tuple(slice((count - 1) // window * window + 1) for count in values.shape)]


def count_windows(values: np.ndarray, window: int) -> int:
    """The number of whole windows without a void."""
    if np.ma.isMaskedArray(values):
        return int(np.count_nonzero(_without_voids(values, window)))
    return math.prod((count - 1) // window for count in values.shape)


def details(values: np.ndarray, window: int, method: Method, ratio: int) -> Floats:
    """One number for each whole window without a void."""
    if np.ma.isMaskedArray(values):
        return details(np.ma.getdata(values), window, method, ratio)[_without_voids(values, window)]
    values = covered(values, window)
    if method == "box":
        return _cubes(values, window)
    if method == "oscillation":
        return np.ptp(_extremes(values, window), axis=0)
    kept = values[(slice(None, None, window // ratio),) * values.ndim]
    return _distances(kept, ratio) if method == "detrended" else np.ptp(_extremes(kept, ratio), axis=0)


def _without_voids(values: np.ndarray, window: int) -> Flags:
    voids = covered(np.ma.getmaskarray(values), window)
    return _extremes(voids, window)[1] == 0


def _extremes(values: np.ndarray, window: int) -> Floats:
    """The least and the greatest sample of each window, stacked."""
    found = []
    for extreme in (np.minimum, np.maximum):
        reduced = values
        for _ in range(values.ndim):
            inner = extreme.reduce(reduced[:-1].reshape(-1, window, *reduced.shape[1:]), axis=1)
            reduced = extreme(inner, reduced[window::window]).T
        found.append(reduced)
    return np.array(found, dtype=np.float64)


def _cubes(values: np.ndarray, window: int) -> Floats:
    """The cubes that each window's range meets, with the longer axis and the heights scaled to [0, 1]."""
    layers = (max(values.shape) - 1) // window
    extremes = _extremes(values, window)
    heights = (extremes - extremes.min()) / (np.ptp(extremes) or 1)
    bottom, top = np.minimum(np.floor(heights * layers), layers - 1)
    return top - bottom + 1


def _distances(values: np.ndarray, window: int) -> Floats:
    """Each window's greatest distance from the (bi)linear patch through its corners."""

    def at(offset: tuple[int, ...]) -> np.ndarray:
        return values[
            tuple(slice(k, k + n - window, window) for k, n in zip(offset, values.shape, strict=True))
        ]

    sides = list(np.ndindex((2,) * values.ndim))
    ends = [at(tuple(window * k for k in side)).astype(np.float64) for side in sides]
    greatest = np.zeros(ends[0].shape)
    for offset in np.ndindex((window + 1,) * values.ndim):
        shares = [(1 - k / window, k / window) for k in offset]
        weights = [math.prod(share[k] for share, k in zip(shares, side, strict=True)) for side in sides]
        patch = sum(weight * end for weight, end in zip(weights, ends, strict=True) if weight)
        np.maximum(greatest, np.abs(at(offset) - patch), out=greatest)
    return greatest
