"""The state of the residual coder: what it has learnt, and the rows around the current sample.

It keeps the current row and the two above it, with margins, so that no neighbour needs a bounds test.
"""

import numpy as np

from rbfis_codec.coder.adaptive import NUMBER_SLOTS
from rbfis_codec.constants import MAX_TILE
from rbfis_codec.kernels import Record, kernel

NEIGHBOURS = np.array([(-1, 0), (0, 1), (-1, 1), (1, 1), (-2, 0), (0, 2), (1, 2), (-2, 1), (-1, 2), (2, 1)])
"""(columns to the right, rows back) of the decoded neighbours, nearest first."""
WEST, NORTH, NORTH_WEST, NORTH_EAST, FAR_WEST = range(5)
MARGIN = 2  # columns on each side of a row

EARLIER_ERRORS = 2  # channels whose prediction errors are inputs
KEY_PLANE = EARLIER_ERRORS  # in `earlier`, after those errors

# The inputs of the LMS predictor are the neighbours, their centre, and the *side inputs*. Those are known for
# a whole row beforehand: the base's slopes towards its four neighbours, and the earlier channels' errors.
CENTRE_INPUT = len(NEIGHBOURS)
FIRST_SIDE_INPUT = CENTRE_INPUT + 1
SLOPES = 4
SIDE_INPUTS = SLOPES + EARLIER_ERRORS
INPUTS = FIRST_SIDE_INPUT + SIDE_INPUTS

CONTEXTS = 64
BINARY_NEIGHBOURS = 6  # the nearest, which decide whether a sample is binary
SHORTEST_RUN = 16  # samples

_ROWS = 3, MAX_TILE + 2 * MARGIN  # by rows back and column
_SIDE_INPUT_ROW = MAX_TILE + 8  # rows of a power of two would share sets of the processor's cache

MODEL = np.dtype(
    [
        # The channel:
        ("top", np.int64),  # the highest level
        ("bin", np.int64),
        ("width", np.int64),
        # The current row:
        ("y", np.int64),
        ("bin_size", np.int64),  # in whole levels
        ("most_bins", np.int64),  # enough to cross the whole range; any more could overflow
        # The LMS predictor:
        ("has_side_inputs", np.int64),  # if not, they are all zeros
        ("updates", np.int64),  # of the weights, in this channel
        ("inputs", np.int64, INPUTS),
        ("weights", np.int64, INPUTS),
        # The context models:
        ("error_slots", np.int32, (CONTEXTS, NUMBER_SLOTS, 2)),
        ("binary_slots", np.int32, (1 << (BINARY_NEIGHBOURS - 1), 2, 2)),
        ("run_slots", np.int32, (8, 2)),
        ("run_flags", np.int64, MAX_TILE // SHORTEST_RUN + 2),  # the latest of each column, with margins
        # Three rows:
        ("levels", np.int64, _ROWS),
        ("deviations", np.int64, _ROWS),  # of the levels from the base
        ("error_sizes", np.int64, _ROWS),  # of the predictions; 0 in the margins
        # The current row:
        ("base", np.int64, MAX_TILE),
        ("keys", np.int64, MAX_TILE),  # hashes of the earlier channels' levels
        ("uncoded", np.uint8, MAX_TILE),
        ("side_inputs", np.int64, (SIDE_INPUTS, _SIDE_INPUT_ROW)),
        ("activity", np.int64, MAX_TILE),  # the part of it that the row's own levels do not change
    ],
    align=True,
)


@kernel
def start_channel(model: Record, top: int, bin: int, width: int) -> None:
    """Forget the rows. The weights and the slots stay, though the weights may move fast again."""
    model.top = top
    model.bin = bin
    model.width = width
    model.y = 0
    model.updates = 0
    for run in range(len(model.run_flags)):
        model.run_flags[run] = 0
    for x in range(width):
        model.base[x] = model.keys[x] = model.uncoded[x] = 0
        for n in range(SIDE_INPUTS):
            model.side_inputs[n, x] = 0
    for back in range(len(model.levels)):
        for x in range(width + 2 * MARGIN):
            model.levels[back, x] = model.deviations[back, x] = model.error_sizes[back, x] = 0


@kernel
def neighbour(rows: np.ndarray, x: int, n: int) -> int:
    """The value at NEIGHBOURS[n] of column `x`."""
    return rows[np.uintp(NEIGHBOURS[n, 1]), np.uintp(MARGIN + x + NEIGHBOURS[n, 0])]


@kernel
def clamp_level(model: Record, level: int) -> int:
    return min(max(level, 0), model.top)


@kernel
def start_row(model: Record, base: np.ndarray, uncoded: np.ndarray) -> None:
    y = np.uintp(model.y)
    if len(base):
        for x in range(model.width):
            model.base[x] = base[y, x]
    if len(uncoded):
        for x in range(model.width):
            model.uncoded[x] = uncoded[y, x]
    if y == 0:  # the first sample has no neighbours, so its base stands in for them
        model.levels[1, MARGIN] = clamp_level(model, model.base[0])


@kernel
def pad_neighbours(rows: np.ndarray, x: int, y: int) -> None:
    """Give the neighbours that lie left of the tile or above it the value of the nearest decoded sample."""
    if x < MARGIN:
        rows_back = 1 - x  # at x = 0 the row has no decoded sample yet
        rows[0, 0] = rows[0, 1] = rows[rows_back, MARGIN]
    if y == 0:
        west = MARGIN + x - 1
        for column in range(x, x + 2 * MARGIN + 1):
            rows[1, column] = rows[2, column] = rows[0, min(column, west)]


@kernel
def store_sample(model: Record, x: int, level: int, error: int) -> None:
    column = np.uintp(MARGIN + x)
    model.levels[0, column] = level
    model.error_sizes[0, column] = abs(error)
    model.deviations[0, column] = level - model.base[np.uintp(x)]


@kernel
def end_row(model: Record) -> None:
    end = MARGIN + model.width
    for rows in (model.levels, model.deviations):
        rows[0, 0] = rows[0, 1] = rows[0, MARGIN]
        rows[0, end] = rows[0, end + 1] = rows[0, end - 1]
        _scroll(rows, end + MARGIN)
        if model.y == 0:  # the first row also stands in for the one above it
            _scroll(rows, end + MARGIN)
    _scroll(model.error_sizes, end + MARGIN)
    model.y += 1


@kernel
def _scroll(rows: np.ndarray, columns: int) -> None:
    for back in (2, 1):
        for column in range(columns):
            rows[back, column] = rows[back - 1, column]
