"""Filling holes smoothly, so that what lies under them costs next to nothing."""

import functools

import numpy as np

_RELAXATIONS = 3  # on each level of the pyramid


def union(*holes: np.ndarray | None) -> np.ndarray | None:
    """Where any of them is True. None stands for nowhere."""
    given = [it for it in holes if it is not None]
    return functools.reduce(np.logical_or, given) if given else None


def filled(plane: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """`plane` where `weight` is 1, and a membrane stretched over the places where it is 0.

    The membrane is found on ever coarser grids first, since relaxing it moves a value by just one sample.
    """
    if weight.min() >= 1 or plane.size == 1 or not weight.any():
        return plane
    if plane.dtype.kind != "f":
        floats = plane.astype(np.promote_types(plane.dtype, np.float32))
        return np.rint(filled(floats, weight)).astype(plane.dtype)
    weight = weight.astype(plane.dtype)
    held, free, coarse_weight = plane * weight, 1 - weight, _sums(weight)
    coarse = _sums(held) / np.where(coarse_weight > 0, coarse_weight, 1)
    coarse = filled(coarse, np.minimum(coarse_weight, 1))
    result = held + free * coarse.repeat(2, 0).repeat(2, 1)[: plane.shape[0], : plane.shape[1]]
    for _ in range(_RELAXATIONS):
        wide = np.pad(result, 1, mode="edge")
        around = wide[:-2, 1:-1] + wide[2:, 1:-1] + wide[1:-1, :-2] + wide[1:-1, 2:]
        result = held + free * (around + result) / 5
    return result


def _sums(plane: np.ndarray) -> np.ndarray:
    """Of each 2 x 2 samples."""
    even = np.pad(plane, [(0, side % 2) for side in plane.shape])
    return even[::2, ::2] + even[::2, 1::2] + even[1::2, ::2] + even[1::2, 1::2]
