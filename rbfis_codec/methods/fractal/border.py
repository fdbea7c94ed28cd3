"""A section's border: the two rows above it and the two columns to its left, and what they tell."""

import numpy as np

from rbfis_codec.kernels import Record, kernel, sized_kernel
from rbfis_codec.kernels.lanes import LANES, Lanes, load, spread, store, total
from rbfis_codec.methods.fractal.layout import (
    ABOVE,
    ACROSS,
    ALONG,
    CORNER,
    FEATURES,
    LEFT,
    SEGMENTS,
    XX,
    XY,
    YY,
)
from rbfis_codec.methods.fractal.quadtree import comes_before

_OVERHANG = 2  # samples that a line has past twice the section's side
_LANE_NUMBERS = np.arange(LANES, dtype=np.int32)


@sized_kernel
def gather_border(state: Record, picture: np.ndarray, border: Record, log_size: int) -> None:
    """Read the lines out to twice the section's side. What is not decoded yet repeats what is."""
    x, y = np.int64(state.section.x), np.int64(state.section.y)
    side = 1 << log_size
    has_above_right = y > 0 and comes_before(x + side, y - 1, x, y)
    has_below_left = x > 0 and comes_before(x - 1, y + side, x, y)
    reach_above = min(2 * side if has_above_right else side, state.width - x)
    reach_left = min(2 * side if has_below_left else side, state.height - y)
    border.reach[ABOVE] = reach_above
    border.reach[LEFT] = reach_left

    if x < CORNER or y < CORNER:
        _gather_at_plane_edge(picture, border, x, y, side)
        return
    length = CORNER + 2 * side + _OVERHANG
    for depth in range(2):
        above = picture[np.uintp(y - 1 - depth)]
        last = spread(above[np.uintp(x + reach_above - 1)])
        for i in range(0, length, LANES):
            start = min(
                i - CORNER, reach_above
            )  # lanes that lie wholly past the reach may come from anywhere
            changes = (load(above, x + start) ^ last) & _first_lanes(CORNER + reach_above - i)
            store(border.lines[ABOVE, depth], i, last ^ changes)
    for i in range(length):
        left = picture[np.uintp(y + min(i - CORNER, reach_left - 1))]
        for depth in range(2):
            border.lines[LEFT, depth, i] = left[np.uintp(x - 1 - depth)]


@kernel
def _first_lanes(count: int) -> Lanes:
    """A mask of so many lanes."""
    return (load(_LANE_NUMBERS, 0) - count) >> 31


@kernel
def _sizes(lanes: Lanes) -> Lanes:
    signs = lanes >> 31
    return (lanes ^ signs) - signs


@kernel
def _gather_at_plane_edge(picture: np.ndarray, border: Record, x: int, y: int, side: int) -> None:
    """Off the plane, a line repeats the first sample of the other side's."""
    missing = 0
    if x > 0:
        missing = picture[y, x - 1]
    elif y > 0:
        missing = picture[y - 1, x]
    for i in range(CORNER + 2 * side + _OVERHANG):
        column = np.uintp(max(x + min(i - CORNER, border.reach[ABOVE] - 1), 0))
        row = np.uintp(max(y + min(i - CORNER, border.reach[LEFT] - 1), 0))
        for depth in range(2):
            border.lines[ABOVE, depth, i] = picture[np.uintp(y - 1 - depth), column] if y > 0 else missing
            border.lines[LEFT, depth, i] = picture[row, np.uintp(x - 1 - depth)] if x > 0 else missing


@sized_kernel
def summarise(border: Record, log_size: int) -> None:
    """Fill in the mean, mu and the features from the lines."""
    side = 1 << log_size
    above, left = border.lines[ABOVE], border.lines[LEFT]
    log_count = log_size + 2  # of the samples in four lines
    along_the_section = _first_lanes(side)
    sums = spread(0)
    for i in range(CORNER, CORNER + side, LANES):
        for depth in range(2):
            sums += load(above[depth], i) + load(left[depth], i)
    mean = total(sums & along_the_section) >> log_count
    deviations = spread(0)
    for i in range(CORNER, CORNER + side, LANES):
        for depth in range(2):
            deviations += _sizes(load(above[depth], i) - mean) + _sizes(load(left[depth], i) - mean)
    border.mean = mean
    border.mu = total(deviations & along_the_section) >> log_count

    # The features go by side, depth and segment. Transposing exchanges the sides.
    log_length = max(log_size - 2, 0)  # a segment is a quarter of the side, or one sample
    if log_length == 0:
        _take_samples_as_features(above, left, mean, border.features[0])
        _take_samples_as_features(left, above, mean, border.features[1])
    else:
        _average_segments(border, log_length)
    for transposed in range(2):
        border.features[transposed, FEATURES - 1] = above[0, CORNER - 1] - mean


@kernel
def _take_samples_as_features(first: np.ndarray, second: np.ndarray, mean: int, features: np.ndarray) -> None:
    """Each line's lanes run over into the features of the next."""
    for depth in range(2):
        store(features, depth * SEGMENTS, load(first[depth], CORNER) - mean)
    for depth in range(2):
        store(features, (2 + depth) * SEGMENTS, load(second[depth], CORNER) - mean)


@sized_kernel
def _average_segments(border: Record, log_length: int) -> None:
    upright, transposed = border.features[0], border.features[1]
    for depth in range(2):
        above, left = border.lines[ABOVE, depth], border.lines[LEFT, depth]
        for segment in range(SEGMENTS):
            sum_above = sum_left = 0
            for i in range(1 << log_length):
                at = np.uintp(CORNER + (segment << log_length) + i)
                sum_above += above[at]
                sum_left += left[at]
            of_above = depth * SEGMENTS + segment
            of_left = of_above + 2 * SEGMENTS
            upright[of_above] = transposed[of_left] = (sum_above >> log_length) - border.mean
            upright[of_left] = transposed[of_above] = (sum_left >> log_length) - border.mean


@sized_kernel
def measure_gradients(border: Record, log_size: int) -> None:
    """Fill in the structure tensor, from the 2 x 2 squares of the border."""
    energies = border.gradient_energies
    products = 0
    for which in (ABOVE, LEFT):
        near, far = border.lines[which, 0], border.lines[which, 1]
        squares_along = squares_across = 0
        for i in range(1, (1 << log_size) + CORNER):
            along = int(np.int32(near[i + 1] + far[i + 1] - near[i] - far[i]))
            across = int(np.int32(near[i] + near[i + 1] - far[i] - far[i + 1]))
            squares_along += along * along
            squares_across += across * across
            products += along * across
        energies[which, ALONG] = squares_along
        energies[which, ACROSS] = squares_across
    border.tensor[XX] = energies[ABOVE, ALONG] + energies[LEFT, ACROSS]
    border.tensor[YY] = energies[ABOVE, ACROSS] + energies[LEFT, ALONG]
    border.tensor[XY] = products
