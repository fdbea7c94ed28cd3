"""Domains that overlap their own section, and so carry an edge across it, as directional prediction does.

The domain is the section moved one pixel up and at most one sideways, and grown by 1/8 pixel. The
contraction's fixed point then lies far along the edge, and each row depends only on the two above it.
`state.edge_rows` holds the rows that the map reads: sample (i, j) of the section is at [j + 2, i + 2].
"""

import numpy as np

from rbfis_codec.kernels import Record, kernel, sized_kernel
from rbfis_codec.kernels.lanes import LANES, load, spread, store
from rbfis_codec.methods.fractal.cubic import PHASE_BITS, PHASE_MASK
from rbfis_codec.methods.fractal.layout import CORNER, DIRECTIONS, SLOPES, TAPS, XX, XY, YY

GROWTH = 32  # the domain's side less the section's, in 1/256 pixel
EDGE_FACTORS = np.array([0, 224, 248, 252, 254, 255])  # s by log size: a row's worth of fading

_SHIFTS_TO_THE_RIGHT = np.array([8, 18, 30, 43, 57, 72, 88, 104, 121, 139, 157, 176, 195, 215, 235, 256])
SHIFTS = np.concatenate([-_SHIFTS_TO_THE_RIGHT[::-1], [0], _SHIFTS_TO_THE_RIGHT])
"""For each slope, how far the domain lies to the right, in 1/256 pixel. They crowd near the axis."""

_ALL_DIRECTIONS_LOG_SIZE = 4  # each halving below this halves the directions too
_HALF_A_PHASE = 1 << (PHASE_BITS - 1)


@kernel
def direction_stride(log_size: int) -> int:
    """Small sections use only every second, fourth or eighth direction."""
    return 1 << _log_stride(log_size)


@kernel
def _log_stride(log_size: int) -> int:
    return max(_ALL_DIRECTIONS_LOG_SIZE - log_size, 0)


@kernel
def direction_delta(start: int, end: int, log_size: int) -> int:
    """The shorter way round from one direction to another, rounded to whole strides."""
    half_circle = DIRECTIONS // 2
    rounded = end - start + (direction_stride(log_size) >> 1)
    wrapped = ((rounded + half_circle) & (DIRECTIONS - 1)) - half_circle
    return wrapped >> _log_stride(log_size)


@kernel
def derive_edge_map(section: Record) -> None:
    """Directions turn from the upper left over the top to the upper right, then on from the lower left."""
    section.transposed = section.direction >= SLOPES
    section.slope = DIRECTIONS - section.direction if section.transposed else section.direction
    section.s = EDGE_FACTORS[section.log_size]


@sized_kernel
def flattest_direction(state: Record, tensor: np.ndarray, log_size: int) -> int:
    """The direction along which samples with this structure tensor change least."""
    stride = direction_stride(log_size)
    best = 0
    least_change = 1 << 62
    for number in range(DIRECTIONS // stride):
        form = state.tables.direction_forms[np.uintp(number * stride)]
        change = form[XX] * tensor[XX] + form[XY] * tensor[XY] + form[YY] * tensor[YY]
        if change < least_change:
            best = number * stride
            least_change = change
    return best


@sized_kernel
def fill_margins(state: Record, log_size: int) -> None:
    """Fill the part of `edge_rows` that lies outside the section, from its border."""
    section, rows = state.section, state.edge_rows
    above = state.border.lines[np.uintp(section.transposed)]
    left = state.border.lines[np.uintp(1 - section.transposed)]
    side = 1 << log_size
    for i in range(side + 2 * CORNER):
        rows[0, i] = above[1, i]
        rows[1, i] = above[0, i]
    shift_per_row = max(SHIFTS[np.uintp(section.slope)], 0)
    for j in range(side):
        rows[CORNER + j, 0] = left[1, CORNER + j]
        rows[CORNER + j, 1] = left[0, CORNER + j]
        # What lies to the right comes later, so it repeats the row above the section, along the edge.
        shift = shift_per_row * (j + 1)
        for i in range(CORNER + side, 2 * CORNER + side):
            source = i + (shift >> PHASE_BITS)
            near, far = above[0, np.uintp(source)], above[0, np.uintp(source + 1)]
            rows[CORNER + j, i] = near + (((far - near) * (shift & PHASE_MASK)) >> PHASE_BITS)


@sized_kernel
def resample_edge_row(state: Record, j: int, log_size: int) -> None:
    """Resample the domain's row j into the block, with CUBIC_BITS fractional bits."""
    side = 1 << log_size
    # The domain is a little larger than the section, so its row lies this far above the row before.
    height = (GROWTH * (side - 1 - j)) >> log_size
    for i in range(0, side + 2 * CORNER, LANES):
        near = load(state.edge_rows[np.uintp(j + 1)], i)
        far = load(state.edge_rows[np.uintp(j)], i)
        store(state.blended_row, i, near + (((far - near) * height + _HALF_A_PHASE) >> PHASE_BITS))
    taps = state.tables.edge_taps[np.uintp(log_size), np.uintp(state.section.slope)]
    for i in range(0, side, LANES):
        total = spread(0)
        for tap in range(TAPS):
            total += load(taps[tap], i) * load(state.blended_row, i + tap)
        store(state.block, j * side + i, total)
