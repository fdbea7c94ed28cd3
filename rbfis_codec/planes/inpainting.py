"""Smooth values for uncoded samples, so that they cost next to nothing."""

import numpy as np

_RELAXATIONS = 3  # on each grid of the pyramid


def inpaint(plane: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """`plane` where `weight` is 1, and a smooth interpolation of it where `weight` is 0.

    This is a multigrid solver of Laplace's equation. A relaxation moves a value by just one sample, so the
    solution is found on ever coarser grids first.
    """
    if weight.min() >= 1 or plane.size == 1 or not weight.any():
        return plane
    if plane.dtype.kind != "f":
        floats = plane.astype(np.promote_types(plane.dtype, np.float32))
        return np.rint(inpaint(floats, weight)).astype(plane.dtype)

    weight = weight.astype(plane.dtype)
    known = plane * weight
    freedom = 1 - weight

    coarse_weight = _sums_of_2x2(weight)
    coarse = _sums_of_2x2(known) / np.where(coarse_weight > 0, coarse_weight, 1)
    coarse = inpaint(coarse, np.minimum(coarse_weight, 1))

    height, width = plane.shape
    result = known + freedom * coarse.repeat(2, axis=0).repeat(2, axis=1)[:height, :width]
    for _ in range(_RELAXATIONS):
        padded = np.pad(result, 1, mode="edge")
        neighbours = padded[:-2, 1:-1] + padded[2:, 1:-1] + padded[1:-1, :-2] + padded[1:-1, 2:]
        result = known + freedom * (neighbours + result) / 5
    return result


def _sums_of_2x2(plane: np.ndarray) -> np.ndarray:
    even = np.pad(plane, [(0, side % 2) for side in plane.shape])
    return even[::2, ::2] + even[::2, 1::2] + even[1::2, ::2] + even[1::2, 1::2]
