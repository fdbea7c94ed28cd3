"""The pool of domains nearby: 9/8 of the section, on a lattice of 9/16 pixel.

A *window* holds the decoded samples above the section, resampled onto the lattice. A second one holds those
to its left, transposed. A domain is every second sample of a square in a window, and its *position* is the
index there of its border's corner.
"""

import numpy as np

from rbfis_codec.kernels import Record, kernel
from rbfis_codec.kernels.lanes import LANES, load, pair_products, spread, store
from rbfis_codec.methods.fractal.border import summarise
from rbfis_codec.methods.fractal.cubic import CUBIC, CUBIC_BITS, CUBIC_TAPS, PHASE_BITS
from rbfis_codec.methods.fractal.layout import ABOVE, CORNER, FACTOR_BITS, LEFT, SEGMENTS

PITCH, PITCH_BITS = 9, 4  # the lattice's pitch is PITCH / 2^PITCH_BITS pixels
MARGIN = 2 * CORNER  # lattice points from a border's corner to its domain's first sample
DOMAIN_ROWS = 6  # in a window
LOW_HALF = 0xFFFF  # of a word that holds two int16

_LARGEST_FACTOR = 248  # 31/32
_FRACTION_MASK = (1 << PITCH_BITS) - 1
_ROUNDING = 1 << (CUBIC_BITS - 1)
_PAIRS_READ = 5  # pairs of samples that LANES lattice points in a row read between them
_PAIR_WIDTH = 2 << PITCH_BITS  # in the lattice's units


def _lane_taps() -> np.ndarray:
    """int32[where the first point lies in a pair, pair, lane]: the cubic's weights for LANES points."""
    taps = np.zeros((_PAIR_WIDTH, LANES, 2 * _PAIRS_READ), np.int16)
    for start, lane in np.ndindex(_PAIR_WIDTH, LANES):
        first, fraction = divmod(start + PITCH * lane, 1 << PITCH_BITS)
        taps[start, lane, first : first + CUBIC_TAPS] = CUBIC[fraction << (PHASE_BITS - PITCH_BITS)]
    return np.ascontiguousarray(taps.view(np.int32).transpose(0, 2, 1))


_LANE_TAPS = _lane_taps()


@kernel
def domains_in_a_row(log_size: int) -> int:
    return 2 * _sideways(log_size) + 1


@kernel
def window_width(log_size: int) -> int:
    return domains_in_a_row(log_size) + _domain_extent(log_size)


@kernel
def window_height(log_size: int) -> int:
    return DOMAIN_ROWS + _domain_extent(log_size)


@kernel
def window_origin(log_size: int) -> tuple[int, int]:
    """The centre of a window's first sample, in 1/16 pixel from the centre of the section's first."""
    side = 1 << log_size
    half_a_pixel = 1 << (PITCH_BITS - 1)
    left = half_a_pixel * (side - 1) - PITCH * (_sideways(log_size) + MARGIN + side - 1)
    top = -half_a_pixel - PITCH * window_height(log_size)
    return left, top


@kernel
def _sideways(log_size: int) -> int:
    """Lattice steps that the pool reaches to either side of straight above."""
    return (2 << log_size) + 1


@kernel
def _domain_extent(log_size: int) -> int:
    """Lattice steps from the corner of a domain's border to the domain's last sample."""
    return MARGIN + (2 << log_size) - 2


@kernel
def fill_window(state: Record, transposed: int) -> None:
    """Resample the surroundings. Each row is written a few lanes past its end, which the next overwrites."""
    log_size = state.section.log_size
    width, height = window_width(log_size), window_height(log_size)
    left, top = window_origin(log_size)
    corner = (left >> PITCH_BITS) - 1, (top >> PITCH_BITS) - 1
    left &= _FRACTION_MASK
    top &= _FRACTION_MASK
    columns = ((left + PITCH * (width - 1)) >> PITCH_BITS) + CUBIC_TAPS
    rows = ((top + PITCH * (height - 1)) >> PITCH_BITS) + CUBIC_TAPS
    _gather_source(state, transposed, corner, (columns, rows))
    _resample_across(state.pool, left, width, rows)
    _resample_down(state.pool, transposed, top, (width, height))


@kernel
def _gather_source(state: Record, transposed: int, corner: tuple[int, int], size: tuple[int, int]) -> None:
    """Fill `pool.source` from a corner that is counted from the section's.

    What comes later, or lies off the plane, repeats the nearest earlier sample.
    """
    section, picture = state.section, state.picture
    columns, rows = size
    x, y = (section.y, section.x) if transposed else (section.x, section.y)
    first = x + corner[0]
    start = max(-first, 0)
    stop = min(state.border.reach[transposed] - corner[0], columns)
    for j in range(rows):
        row = np.uintp(max(min(y + corner[1] + j, y - 1), 0))
        source = state.pool.source[j]
        if transposed:
            for i in range(start, stop):
                source[np.uintp(i)] = picture[np.uintp(first + i), row]
        else:
            for i in range(start, stop, LANES):
                store(source, i, load(picture[row], first + i))
        for i in range(start):
            source[i] = source[np.uintp(start)]
        last = spread(source[np.uintp(stop - 1)])
        for i in range(stop, columns, LANES):
            store(source, i, last)


@kernel
def _resample_across(pool: Record, left: int, width: int, rows: int) -> None:
    """From the last lanes back, so that what they write past a row's end is overwritten."""
    last_lanes = (width - 1) // LANES * LANES
    for i in range(last_lanes, -1, -LANES):
        first_pair, start = divmod(left + PITCH * i, _PAIR_WIDTH)
        weights = _LANE_TAPS[start]
        for j in range(rows):
            pairs = pool.source[j].view(np.int32)
            sums = spread(_ROUNDING)
            for pair in range(_PAIRS_READ):
                sums += pair_products(spread(pairs[np.uintp(first_pair + pair)]), load(weights[pair], 0))
            store(pool.resampled_across, j * width + i, sums >> CUBIC_BITS)


@kernel
def _resample_down(pool: Record, transposed: int, top: int, size: tuple[int, int]) -> None:
    width, height = size
    for j in range(height):
        y = top + PITCH * j
        weights = CUBIC[(y & _FRACTION_MASK) << (PHASE_BITS - PITCH_BITS)]
        start = (y >> PITCH_BITS) * width
        for i in range(0, width, LANES):
            sums = spread(_ROUNDING)
            for tap in range(CUBIC_TAPS):
                samples = load(pool.resampled_across, start + tap * width + i)
                # With nothing in the weight's high half, this is a plain product, but a quicker one.
                sums += pair_products(samples, spread(weights[tap] & LOW_HALF))
            store(pool.windows[transposed], j * width + i, sums >> CUBIC_BITS)


@kernel
def derive_nearby_factor(state: Record) -> None:
    """Read the domain's border, and set s by the paper's rule: the section's mu* over the domain's mu."""
    section = state.section
    _gather_domain_border(state)
    summarise(state.domain_border, section.log_size)
    ratio = ((state.border.mu + 1) << FACTOR_BITS) // (state.domain_border.mu + 1)
    section.s = min(max(ratio, 1), _LARGEST_FACTOR)


@kernel
def _gather_domain_border(state: Record) -> None:
    section, lines = state.section, state.domain_border.lines
    window = state.pool.windows[section.transposed]
    side = 1 << section.log_size
    width = window_width(section.log_size)
    for depth in range(2):
        across = 2 - 2 * depth
        for i in range(CORNER + SEGMENTS * (side >> 2)):
            along = 2 * min(i, CORNER + side - 1)
            lines[ABOVE, depth, i] = window[np.uintp(section.position + across * width + along)]
            lines[LEFT, depth, i] = window[np.uintp(section.position + along * width + across)]
