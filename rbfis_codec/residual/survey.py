"""Quick measurements on excerpts of a plane, for choices that trying would make too slow."""

import math

import numpy as np

from rbfis_codec.constants import BIN_BITS, MAX_TILE, SOURCES
from rbfis_codec.kernels import or_no_rows
from rbfis_codec.planes.inpainting import inpaint
from rbfis_codec.residual import pyramid, statistics

LEAST_RECURRING = 0.1  # the share of the detail that must recur for the match model to be worth a try

_EXCERPT_HEIGHT = 32
_EXCERPT_WIDTH = 64
_ONE_PART_IN = 12  # the excerpts cover this much of the plane, within the next two limits
_FEWEST_EXCERPTS = 4
_MOST_EXCERPTS = 48
_GOLDEN_RATIO = (math.sqrt(5) - 1) / 2  # its multiples, modulo 1, spread evenly

_SMOOTH_ERROR = 0.33  # in bins: the RMS error that the half-size channel may leave
# That error is about a quarter of the second differences, or more. This leaves a margin.
_ROUGH_CURVATURE = 6 * _SMOOTH_ERROR
_SEAM_ROWS = 3  # that the pyramid's filters reach from one excerpt into the next


def excerpts(plane: np.ndarray) -> np.ndarray:
    """Copies from all over `plane`, as [excerpt, row, column, ...]. The same shape gives the same places."""
    height = min(_EXCERPT_HEIGHT, plane.shape[0])
    width = min(_EXCERPT_WIDTH, plane.shape[1])
    down = plane.shape[0] // height
    across = plane.shape[1] // width
    count = min(max(down * across // _ONE_PART_IN, _FEWEST_EXCERPTS), _MOST_EXCERPTS)
    if down * across <= count:  # a small plane is its own excerpt
        return plane[None, : _MOST_EXCERPTS * _EXCERPT_HEIGHT, :MAX_TILE].copy()

    corners = set()
    for n in range(count):
        row = int((n + 0.5) * down / count)
        column = int((n + 0.5) * _GOLDEN_RATIO % 1 * across)
        corners.add((row * height, column * width))
    return np.stack([plane[y : y + height, x : x + width] for y, x in sorted(corners)])


def detail_shares(excerpts: np.ndarray, uncoded: np.ndarray | None = None) -> tuple[float, float]:
    """Of the 3 x 3 squares of integers, the share that is not flat, and that share without duplicates."""
    if uncoded is None:
        uncoded = np.empty((0, *excerpts.shape[1:]), bool)
    seen = np.zeros(2 << excerpts.size.bit_length(), np.uint32)
    counts = np.zeros(3, np.int64)
    statistics.count_squares(np.ascontiguousarray(excerpts, np.int64), uncoded.view(np.uint8), seen, counts)
    total, detailed, distinct = counts.tolist()
    return (detailed / total, distinct / total) if total else (1, 1)


def is_rough(
    plane: np.ndarray, sources: list[np.ndarray], gains: list[float], uncoded: np.ndarray | None, bin: float
) -> bool:
    """Whether what the `sources` leave of int64 `plane` is certainly not smooth, which is quick to tell."""
    missing = SOURCES - len(sources)
    mean_square = statistics.mean_square_curvature(
        plane,
        (*sources, *[plane] * missing),
        (*gains, *[0.0] * missing),
        or_no_rows(uncoded, plane.shape[1], np.uint8),
    )
    return math.sqrt(mean_square) > _ROUGH_CURVATURE * bin / 2**BIN_BITS


def is_smooth(excerpts: np.ndarray, uncoded: np.ndarray | None, bin: float) -> bool:
    """Whether a half-size channel would leave little to correct, under a layer's `bin`."""
    stacked = excerpts.reshape(-1, excerpts.shape[2])
    if uncoded is not None:
        stacked = inpaint(stacked, ~uncoded.reshape(stacked.shape))
    inner_rows = np.s_[:, _SEAM_ROWS:-_SEAM_ROWS]
    errors = (pyramid.low_pass(stacked) - stacked).reshape(excerpts.shape)[inner_rows]
    if uncoded is not None:
        errors = errors[~uncoded[inner_rows]]
    if not errors.size:
        return False
    return math.sqrt(np.square(errors, dtype=float).mean()) < _SMOOTH_ERROR * bin / 2**BIN_BITS
