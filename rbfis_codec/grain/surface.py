"""The random fractal surface, as docs/format/grain.md specifies it.

Octave 0 has a cell for every 2 x 2 pixels, octave 1 one for each pixel, and each further octave halves the
cells again. An octave's surface is the one before it, enlarged twofold, plus noise from a hash of each
cell's position. So any window can be drawn by itself.
"""

import numpy as np

from rbfis_codec.grain.grid import AMPLITUDE, GRID, MAX_AMPLITUDE, ROUGHNESS
from rbfis_codec.kernels import Array, Record, entry, kernel
from rbfis_codec.kernels.lanes import LANES, Lanes, load, spread, store

PIXEL_OCTAVE = 1
FINEST_OCTAVE = 4  # for a scale of 8

AMPLITUDES = np.array([0] + [(48, 60, 76)[step % 3] << (step // 3) for step in range(MAX_AMPLITUDE)])
"""Three steps double it."""

SHARES = np.array(
    [[380, 95, 24, 6, 1], [320, 160, 80, 40, 20], [217, 217, 163, 122, 92], [122, 244, 183, 137, 103]]
)
"""Of the amplitude, in 256ths, by roughness and octave.

From octave 0 to 1 the factor is 1/4, 1/2, 1 or 2, and all four give the same variance at scale 1. Beyond
that it is at most 3/4, so that the octaves converge.
"""

_MULTIPLIERS = 0x85EBCA6B, 0xC2B2AE35  # those of MurmurHash3's finaliser
_LANE_NUMBERS = np.arange(LANES, dtype=np.int32)

# The surface is drawn in blocks. Their corners are whole cells in every octave.
_ALIGNMENT = 1 << FINEST_OCTAVE
_BLOCK_ROWS, _BLOCK_COLUMNS = 64, 256
_MARGIN = 2  # cells beyond its block that an octave needs for the next

SURFACE_SCRATCH = np.dtype(
    [
        ("octaves", np.int32, (2, _BLOCK_ROWS, _BLOCK_COLUMNS)),  # the even ones and the odd ones
        ("weights", np.int32, (2, _BLOCK_COLUMNS + LANES)),  # on the grid's rows above and below
        ("between_rows", np.int32, _BLOCK_COLUMNS),
    ],
    align=True,
)


@entry(SURFACE_SCRATCH, GRID, int, int, int, (int, int), Array(np.int16, "height", "width"), decodes=True)
def draw_surface(
    scratch: Record,
    grid: np.ndarray,
    spacing_bits: int,
    seed: int,
    last_octave: int,
    corner: tuple[int, int],
    surface: np.ndarray,
) -> None:
    """Fill `surface` with the cells of `last_octave` from the row and column `corner`, which may be < 0."""
    top, left = corner
    bottom, right = top + surface.shape[0], left + surface.shape[1]
    for block_top in range(top & -_ALIGNMENT, bottom, _BLOCK_ROWS):
        rows = min(_BLOCK_ROWS, (bottom - block_top + _ALIGNMENT - 1) & -_ALIGNMENT)
        for block_left in range(left & -_ALIGNMENT, right, _BLOCK_COLUMNS):
            columns = min(_BLOCK_COLUMNS, (right - block_left + _ALIGNMENT - 1) & -_ALIGNMENT)
            for octave in range(last_octave + 1):
                halvings = last_octave - octave
                margin = _MARGIN if halvings else 0
                first = block_top >> halvings, block_left >> halvings
                shape = (rows >> halvings) + margin, (columns >> halvings) + margin
                _draw_octave(scratch, grid, spacing_bits, seed, octave, first, shape)
            _copy_overlap(scratch.octaves[last_octave & 1], block_top - top, block_left - left, surface)


@kernel
def _draw_octave(
    scratch: Record,
    grid: np.ndarray,
    spacing_bits: int,
    seed: int,
    octave: int,
    first: tuple[int, int],
    shape: tuple[int, int],
) -> None:
    top, left = first
    rows, columns = shape
    bits = spacing_bits + octave - PIXEL_OCTAVE  # the grid's points are 2^this cells apart
    above, below = scratch.weights[0], scratch.weights[1]
    for row in range(rows):
        y = top + row
        phase = y & ((1 << bits) - 1)
        if row == 0 or phase == 0:
            _weights_along(_nearest(grid, y >> bits), octave, bits, left, columns, above)
            _weights_along(_nearest(grid, (y >> bits) + 1), octave, bits, left, columns, below)

        cells = scratch.octaves[octave & 1, row]
        if octave:
            _enlarge_row(scratch.octaves[(octave - 1) & 1], row, columns, scratch.between_rows, cells)
        key = _hash(_hash(spread(y)) + (256 * octave + seed))
        for column in range(0, columns, LANES):
            weights = _between(load(above, column), load(below, column), spread(phase), bits)
            noise = _noise(key ^ (load(_LANE_NUMBERS, 0) + (left + column)))
            coarser = load(cells, column) if octave else spread(0)
            store(cells, column, coarser + ((weights * noise) >> 8))


@kernel
def _weights_along(
    points: np.ndarray, octave: int, bits: int, left: int, columns: int, weights: np.ndarray
) -> None:
    """The octave's weights on one row of the grid, for so many `columns` of cells from `left`."""
    column = 0
    while column < columns:
        number = (left + column) >> bits
        phase = (left + column) - (number << bits)
        start, end = spread(_weight(points, number, octave)), spread(_weight(points, number + 1, octave))
        count = min((1 << bits) - phase, columns - column)
        for step in range(0, count, LANES):  # the lanes past the next point are overwritten
            phases = load(_LANE_NUMBERS, 0) + (phase + step)
            store(weights, column + step, _between(start, end, phases, bits))
        column += count


@kernel
def _weight(points: np.ndarray, number: int, octave: int) -> int:
    point = _nearest(points, number)
    return int(AMPLITUDES[point[AMPLITUDE]] * SHARES[point[ROUGHNESS], octave]) >> 8


@kernel
def _nearest(array: np.ndarray, index: int) -> np.ndarray:
    return array[min(max(index, 0), len(array) - 1)]


@kernel
def _between(start: Lanes, end: Lanes, phases: Lanes, bits: int) -> Lanes:
    """`phases` / 2^`bits` of the way."""
    return start + (((end - start) * phases) >> bits)


@kernel
def _enlarge_row(coarse: np.ndarray, row: int, columns: int, between: np.ndarray, cells: np.ndarray) -> None:
    """Each new cell lies a quarter of the way between old ones, so all get the same variance."""
    near = coarse[(row + 1) >> 1]
    far = coarse[(row >> 1) + 1 - (row & 1)]
    pairs = columns >> 1
    for column in range(0, pairs + 1, LANES):
        store(between, column, load(near, column) * 3 + load(far, column))
    for pair in range(pairs):
        one, other = between[np.uintp(pair)], between[np.uintp(pair + 1)]
        cells[np.uintp(2 * pair)] = np.int32(3 * one + other + 8) >> 4
        cells[np.uintp(2 * pair + 1)] = np.int32(one + 3 * other + 8) >> 4


@kernel
def _noise(positions: Lanes) -> Lanes:
    """From -255 to 255: the difference of two random bytes."""
    random = _hash(positions)
    return ((random >> 24) & 255) - ((random >> 16) & 255)


@kernel
def _hash(values: Lanes) -> Lanes:
    for multiplier in _MULTIPLIERS:
        values = values * multiplier
        values = values ^ ((values >> 16) & 0xFFFF)
    return values


@kernel
def _copy_overlap(block: np.ndarray, top: int, left: int, surface: np.ndarray) -> None:
    """`top` and `left` are the block's place in `surface`."""
    first = max(left, 0)
    count = min(left + _BLOCK_COLUMNS, surface.shape[1]) - first
    for y in range(max(top, 0), min(top + _BLOCK_ROWS, surface.shape[0])):
        source, target = block[y - top], surface[y]
        for step in range(count):
            target[np.uintp(first + step)] = source[np.uintp(first - left + step)]
