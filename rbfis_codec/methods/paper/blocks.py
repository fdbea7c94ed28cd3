"""What the search measures on sections and domains: mu, relief and edge profiles."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rbfis_codec.kernels import Array, entry, kernel

LEFT, RIGHT, TOP, BOTTOM = range(4)


class Pool(NamedTuple):
    """The domains of one depth, each array indexed first by a domain's row and column."""

    mu: np.ndarray
    relief: np.ndarray  # [..., (size + 1)^2]: at the samples that w carries onto a section's samples
    profiles: np.ndarray  # [..., 4 edges, a - 1]: distance from the chord at the inner interpolation points


def cut_blocks(plane: np.ndarray, side: int) -> np.ndarray:
    """A view [rows, columns, side + 1, side + 1] of the blocks that fit in `plane`, sharing their edges."""
    return sliding_window_view(plane, (side + 1, side + 1))[::side, ::side]


def measure_pool(plane: np.ndarray, size: int, ratio: int) -> Pool:
    """The pool for sections of side `size`. `plane` must hold at least one domain."""
    domains = cut_blocks(plane, ratio * size)
    rows, columns = domains.shape[:2]
    points = relief(domains[..., ::size, ::size])
    edges = points[..., 1:-1, 0], points[..., 1:-1, -1], points[..., 0, 1:-1], points[..., -1, 1:-1]
    return Pool(
        mu(domains),
        relief(domains[..., ::ratio, ::ratio]).reshape(rows, columns, -1),
        np.ascontiguousarray(np.stack(edges, axis=2)),
    )


def relief(blocks: np.ndarray) -> np.ndarray:
    """Blocks [..., n, n] less the bilinear patches through their corners.

    By the corner conditions, w turns a domain's relief into s times that relief, on the section's patch.
    """
    heights = np.array(blocks, np.float32, order="C")
    along = np.linspace(0, 1, heights.shape[-1], dtype=np.float32)
    ends = heights[..., [0, -1], :1] * (1 - along) + heights[..., [0, -1], -1:] * along
    heights -= ends[..., :1, :] * (1 - along[:, None]) + ends[..., 1:, :] * along[:, None]
    return heights


def mu(blocks: np.ndarray) -> np.ndarray:
    """The paper's mu of blocks [..., n, n]: the mean over rows and columns of their signed mean deviation."""
    stack = np.array(blocks, np.int16, order="C").reshape(-1, *blocks.shape[-2:])
    means = np.empty(len(stack))
    _fill_mu(stack, means)
    return means.reshape(blocks.shape[:-2])


@entry(Array(np.int16, "blocks", "side", "side"), Array(np.float64, "blocks"))
def _fill_mu(blocks: np.ndarray, means: np.ndarray) -> None:
    count = blocks.shape[1]
    for index in range(len(blocks)):
        total = 0
        for line in range(count):
            total += _deviation(blocks[index, line, :]) + _deviation(blocks[index, :, line])
        means[index] = total / (2 * count * count * (count - 1))


@kernel
def _deviation(line: np.ndarray) -> int:
    """Summed distance from the chord, times the line's steps; positive if it lies above on the whole."""
    steps = len(line) - 1
    first, last = int(line[0]), int(line[steps])
    distance = balance = 0
    for i in range(1, steps):
        above = steps * int(line[i]) - (first * (steps - i) + last * i)
        distance += abs(above)
        balance += above
    return distance if balance > 0 else -distance
