"""Smooth values for uncoded samples, so that they cost next to nothing.

This is a multigrid solver of Laplace's equation. A relaxation moves a value by just one sample, so the
solution is found on ever coarser grids first.
"""

import numpy as np

from rbfis_codec.kernels import Array, entry, kernel

_RELAXATIONS = 3  # on each grid

_FINE = Array(np.float64, "height", "width", read_only=True)
_FINE_WEIGHT = Array(np.float32, "height", "width", read_only=True)
_COARSE = Array(np.float64, "half height", "half width")
_COARSE_WEIGHT = Array(np.float32, "half height", "half width")


def inpaint(plane: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """`plane` where `weight` is 1, and a smooth interpolation of it where `weight` is 0."""
    if weight.min() >= 1 or not weight.any():
        return plane
    result = _solve(np.ascontiguousarray(plane, np.float64), np.ascontiguousarray(weight, np.float32))
    if plane.dtype.kind != "f":
        np.rint(result, out=result)
    return result.astype(plane.dtype, copy=False)


def _solve(plane: np.ndarray, weight: np.ndarray) -> np.ndarray:
    height, width = plane.shape
    half_shape = (height + 1) // 2, (width + 1) // 2
    coarse = np.empty(half_shape)
    coarse_weight = np.empty(half_shape, np.float32)
    has_gaps = _restrict(plane, weight, coarse, coarse_weight)
    if has_gaps and coarse.size > 1:
        coarse = _solve(coarse, coarse_weight)
    result = np.empty(plane.shape)
    _relax(plane, weight, coarse, result, np.empty((2, width)))
    return result


@entry(_FINE, _FINE_WEIGHT, _COARSE, _COARSE_WEIGHT)
def _restrict(plane: np.ndarray, weight: np.ndarray, coarse: np.ndarray, coarse_weight: np.ndarray) -> bool:
    """The weighted mean of each 2 x 2 samples. Returns whether any has a weight under 1."""
    height, width = plane.shape
    has_gaps = False
    for y in range(coarse.shape[0]):
        for x in range(coarse.shape[1]):
            total = total_weight = 0.0
            for fine_y in range(2 * y, min(2 * y + 2, height)):
                for fine_x in range(2 * x, min(2 * x + 2, width)):
                    total += weight[fine_y, fine_x] * plane[fine_y, fine_x]
                    total_weight += weight[fine_y, fine_x]
            coarse[y, x] = total / total_weight if total_weight > 0 else 0.0
            coarse_weight[y, x] = min(total_weight, 1.0)
            has_gaps |= total_weight < 1
    return has_gaps


@entry(_FINE, _FINE_WEIGHT, _COARSE, Array(np.float64, "height", "width"), Array(np.float64, 2, "width"))
def _relax(
    plane: np.ndarray, weight: np.ndarray, coarse: np.ndarray, result: np.ndarray, scratch: np.ndarray
) -> None:
    """Start from the coarse solution, and take some Jacobi steps. `scratch` keeps rows as they were."""
    height, width = plane.shape
    for y in range(height):
        for x in range(width):
            result[y, x] = _blend(plane[y, x], coarse[y // 2, x // 2], weight[y, x])
    for _ in range(_RELAXATIONS):
        for y in range(height):
            row = scratch[y & 1]
            for x in range(width):
                row[x] = result[y, x]
            above = scratch[(y - 1) & 1] if y > 0 else row
            below = result[min(y + 1, height - 1)]
            for x in range(width):
                if weight[y, x] < 1:
                    total = above[x] + below[x] + row[max(x - 1, 0)] + row[min(x + 1, width - 1)] + row[x]
                    result[y, x] = _blend(plane[y, x], total / 5, weight[y, x])


@kernel
def _blend(known: float, estimate: float, weight: float) -> float:
    return known * weight + estimate * (1.0 - weight)
