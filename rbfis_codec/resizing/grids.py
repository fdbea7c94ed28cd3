"""Moving samples from one grid to another. Pixel i covers [i, i + 1), and its sample is the mean there."""

import functools
from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_array

_SPLINE_REACH = 7  # pixels, at which the spline's response has died down to 1e-4
LOBES = 3  # of the Lanczos filter, on each side

_KNOTS = np.arange(-_SPLINE_REACH, _SPLINE_REACH + 2)


@functools.cache
def _step_response() -> Callable[[np.ndarray], np.ndarray]:
    from scipy.interpolate import CubicSpline  # it is slow to load, and shrinking does without it

    return CubicSpline(_KNOTS, _KNOTS > 0, bc_type="clamped")


def area_weights(count: int, edges: np.ndarray) -> csr_array:
    """From `count` pixels to those between `edges`, by a spline through the running sum.

    The sum is kept at every old edge, so a pixel's parts have its value as their mean.
    """

    def running_sum(positions: np.ndarray) -> np.ndarray:
        return _step_response()(positions.clip(_KNOTS[0], _KNOTS[-1]))

    def between_edges(old: np.ndarray) -> np.ndarray:
        return running_sum(edges[1:, None] - old) - running_sum(edges[:-1, None] - old)

    return _weights(count, edges, _SPLINE_REACH + np.diff(edges).max() / 2, between_edges)


def lanczos_weights(count: int, edges: np.ndarray) -> csr_array:
    """From `count` pixels to the wider ones between `edges`, without what they are too coarse to show."""
    centres = (edges[:-1, None] + edges[1:, None]) / 2
    width = np.diff(edges).max()

    def lanczos(old: np.ndarray) -> np.ndarray:
        distance = (old + 0.5 - centres) / width
        return np.sinc(distance) * np.sinc(distance / LOBES) * (np.abs(distance) < LOBES)

    return _weights(count, edges, LOBES * width, lanczos)


def box_weights(count: int, edges: np.ndarray) -> csr_array:
    """From `count` pixels to those between `edges`, by how far they overlap."""

    def overlap(old: np.ndarray) -> np.ndarray:
        return (np.minimum(old + 1, edges[1:, None]) - np.maximum(old, edges[:-1, None])).clip(0)

    return _weights(count, edges, np.diff(edges).max() / 2, overlap)


def resample(plane: np.ndarray, down: csr_array, across: csr_array) -> np.ndarray:
    """Apply weights along each axis."""
    return down @ np.ascontiguousarray((across @ plane.T).T)


def downsample(plane: np.ndarray, down: csr_array, across: csr_array) -> np.ndarray:
    """Like `resample`, and quicker where the result is smaller, as only the smaller plane is transposed."""
    return np.ascontiguousarray((across @ (down @ plane).T).T)


def _weights(
    count: int, edges: np.ndarray, reach: float, weigh: Callable[[np.ndarray], np.ndarray]
) -> csr_array:
    """A row for each new pixel. `weigh` gets the old pixels within `reach` of each; the border repeats."""
    middles = np.floor((edges[:-1] + edges[1:]) / 2).astype(int)
    old = middles[:, None] + np.arange(-int(reach) - 1, int(reach) + 2)
    weights = weigh(old)
    weights /= weights.sum(axis=1, keepdims=True)
    new = np.repeat(np.arange(len(old)), old.shape[1])
    places = new, old.clip(0, count - 1).ravel()
    return csr_array((weights.astype(np.float32).ravel(), places), shape=(len(old), count))


class FineGrid:
    """A grid with `oversampling` x `oversampling` samples in each pixel of a coarse one."""

    def __init__(self, shape: tuple[int, ...], oversampling: int) -> None:
        self.oversampling = oversampling
        height, width = shape
        self._down = self._interpolation_weights(height)
        self._across = self._interpolation_weights(width)

    def interpolate(self, coarse: np.ndarray) -> np.ndarray:
        """A smooth plane whose means are `coarse`."""
        return resample(coarse, self._down, self._across)

    def means(self, fine: np.ndarray) -> np.ndarray:
        """Over each coarse pixel."""
        side = self.oversampling
        rows = fine.reshape(-1, side, fine.shape[1]).mean(axis=1)
        return np.mean([rows[:, offset::side] for offset in range(side)], axis=0)

    def back_project(self, fine: np.ndarray, coarse: np.ndarray) -> None:
        """Change `fine` smoothly so that its means are `coarse` again."""
        fine += self.interpolate(coarse - self.means(fine))

    def _interpolation_weights(self, pixels: int) -> csr_array:
        edges = np.arange(pixels * self.oversampling + 1) / self.oversampling
        return area_weights(pixels, edges)
