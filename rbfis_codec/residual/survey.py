"""Quick measurements on excerpts of a plane, for choices that trying would make too slow."""

import math

import numpy as np

from rbfis_codec.constants import BIN_BITS, MAX_TILE
from rbfis_codec.planes.inpainting import inpaint
from rbfis_codec.residual import pyramid

_EXCERPT_HEIGHT = 32
_EXCERPT_WIDTH = 64
_ONE_PART_IN = 12  # the excerpts cover this much of the plane, within the next two limits
_FEWEST_EXCERPTS = 4
_MOST_EXCERPTS = 48
_GOLDEN_RATIO = (math.sqrt(5) - 1) / 2  # its multiples, modulo 1, spread evenly

_HASH_MULTIPLIER = 0x9E3779B97F4A7C15

_SMOOTH_ERROR = 0.33  # in bins: the RMS error that the half-size channel may leave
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
    hashes = excerpts.astype(np.uint64)
    is_flat = np.ones(excerpts.shape, bool)
    for axis, power in ((1, 1), (2, 3)):  # hash three rows, then three columns of those hashes
        if excerpts.shape[axis] < 3:
            continue
        first, second, third = _three_shifts(hashes, axis)
        multiplier = np.uint64(pow(_HASH_MULTIPLIER, power, 1 << 64))
        hashes = (first * multiplier + second) * multiplier + third
        is_flat = np.logical_and.reduce([*_three_shifts(is_flat, axis), first == second, second == third])
        if uncoded is not None:
            uncoded = np.logical_or.reduce(_three_shifts(uncoded, axis))

    total = is_flat.size if uncoded is None else np.count_nonzero(~uncoded)
    if not total:
        return 1, 1
    detailed = np.sort(hashes[~is_flat if uncoded is None else ~(is_flat | uncoded)])
    distinct = np.count_nonzero(detailed[1:] != detailed[:-1]) + min(len(detailed), 1)
    return len(detailed) / total, distinct / total


def _three_shifts(array: np.ndarray, axis: int) -> list[np.ndarray]:
    """Views of each element's two neighbours along `axis`, and of the element between them."""
    length = array.shape[axis] - 2
    axes_before = (slice(None),) * axis
    return [array[(*axes_before, slice(start, start + length))] for start in range(3)]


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
