"""A section's border: the two rows above it and the two columns to its left, and what they tell."""

import numpy as np

from rbfis_codec.kernels import Record, kernel, sized_kernel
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
    for i in range(CORNER + 2 * side + _OVERHANG):
        column = np.uintp(x + min(i - CORNER, reach_above - 1))
        row = np.uintp(y + min(i - CORNER, reach_left - 1))
        for depth in range(2):
            border.lines[ABOVE, depth, i] = picture[np.uintp(y - 1 - depth), column]
            border.lines[LEFT, depth, i] = picture[row, np.uintp(x - 1 - depth)]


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
    total = 0
    for i in range(CORNER, CORNER + side):
        total += above[0, i] + above[1, i] + left[0, i] + left[1, i]
    mean = total >> log_count
    deviation = 0
    for i in range(CORNER, CORNER + side):
        for depth in range(2):
            deviation += abs(above[depth, i] - mean) + abs(left[depth, i] - mean)
    border.mean = mean
    border.mu = deviation >> log_count

    # The features go by side, depth and segment. Transposing exchanges the sides.
    upright, transposed = border.features[0], border.features[1]
    log_length = max(log_size - 2, 0)  # a segment is a quarter of the side, or one sample
    for depth in range(2):
        for segment in range(SEGMENTS):
            sum_above = sum_left = 0
            for i in range(1 << log_length):
                at = np.uintp(CORNER + (segment << log_length) + i)
                sum_above += above[depth, at]
                sum_left += left[depth, at]
            of_above = depth * SEGMENTS + segment
            of_left = of_above + 2 * SEGMENTS
            upright[of_above] = transposed[of_left] = (sum_above >> log_length) - mean
            upright[of_left] = transposed[of_above] = (sum_left >> log_length) - mean
    upright[FEATURES - 1] = transposed[FEATURES - 1] = above[0, CORNER - 1] - mean


@sized_kernel
def measure_gradients(border: Record, log_size: int) -> None:
    """Fill in the structure tensor, from the 2 x 2 squares of the border."""
    energies = border.gradient_energies
    products = 0
    for which in (ABOVE, LEFT):
        near, far = border.lines[which, 0], border.lines[which, 1]
        squares_along = squares_across = 0
        for i in range(1, (1 << log_size) + CORNER):
            along = near[i + 1] + far[i + 1] - near[i] - far[i]
            across = near[i] + near[i + 1] - far[i] - far[i + 1]
            squares_along += along * along
            squares_across += across * across
            products += along * across
        energies[which, ALONG] = squares_along
        energies[which, ACROSS] = squares_across
    border.tensor[XX] = energies[ABOVE, ALONG] + energies[LEFT, ACROSS]
    border.tensor[YY] = energies[ABOVE, ACROSS] + energies[LEFT, ALONG]
    border.tensor[XY] = products
