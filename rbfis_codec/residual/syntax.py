"""How a level is coded. The same kernels write and read.

Arrays are [height, width], of int64 but for `uncoded`. One that has no rows is not given.

- `work[LEVELS]` holds the original levels ahead of the current sample (zeros when reading), and the decoded
  levels behind it. `work[ERRORS]` starts as zeros, and gets each decoded level less its prediction.
- `base` is what is known of the levels beforehand, and `uncoded` is 1 where no level is coded.
- `earlier` holds the errors of the two channels coded before, and a hash of all earlier channels' levels.
"""

import numpy as np

from rbfis_codec.coder.adaptive import code_flag, code_signed, reset_slots
from rbfis_codec.coder.arithmetic import quotient
from rbfis_codec.constants import BIN_BITS, MAX_TILE
from rbfis_codec.kernels import Record, kernel
from rbfis_codec.residual.contexts import error_context, prepare_activity
from rbfis_codec.residual.match_model import NO_MATCH, code_index, code_match, update_tables
from rbfis_codec.residual.model import (
    BINARY_NEIGHBOURS,
    KEY_PLANE,
    MARGIN,
    NORTH,
    NORTH_EAST,
    SHORTEST_RUN,
    WEST,
    clamp_level,
    end_row,
    neighbour,
    pad_neighbours,
    start_row,
    store_sample,
)
from rbfis_codec.residual.predictor import (
    WEIGHT_BITS,
    gather_side_inputs,
    predict,
    reset_weights,
    update_weights,
)

LEVELS, ERRORS = range(2)  # the planes of `work`

LMS, PYRAMID, MATCHING, INDEXED = range(4)
"""The modes of a channel.

LMS       The LMS predictor alone.
PYRAMID   The same, over a base from a half-size channel. A run of samples may be a copy of the base.
MATCHING  The match model first, and the LMS predictor where it fails. A run may be a copy of the row above.
INDEXED   Like MATCHING, but where the match model fails the level is coded without a prediction.
"""
_RUN_LENGTHS = (MAX_TILE, SHORTEST_RUN, 64, 64)  # in samples, by mode


@kernel
def uses_match_model(mode: int) -> bool:
    return mode >= MATCHING


@kernel
def reset_model(model: Record, version: int) -> None:
    """Forget all that has been learnt."""
    reset_weights(model, version)
    reset_slots(model.error_slots)
    reset_slots(model.binary_slots)
    reset_slots(model.run_slots)


@kernel
def code_rows(
    coder: Record, model: Record, matches: Record, arrays: tuple[np.ndarray, ...], mode: int, count: int
) -> None:
    """Code the next `count` rows. The arrays are `work`, `base`, `uncoded` and `earlier`."""
    work, base, uncoded, earlier = arrays
    for y in range(model.y, model.y + count):
        model.bin_size = _bin_size(model.bin, y)
        model.most_bins = quotient(model.top, model.bin_size) + 1
        levels = work[LEVELS, y]
        errors = work[ERRORS, y]
        start_row(model, base, uncoded)
        for first in range(0, model.width, _RUN_LENGTHS[mode]):
            stop = min(first + _RUN_LENGTHS[mode], model.width)
            may_be_copied = mode != LMS and y > 0
            if may_be_copied and _code_run_flag(coder, model, levels, mode, first, stop):
                for x in range(np.uintp(first), np.uintp(stop)):
                    levels[x] = _copied_level(model, x, mode)
                    store_sample(model, x, levels[x], 0)
            else:
                _prepare_run(model, base, earlier, first, stop)
                for x in range(np.uintp(first), np.uintp(stop)):
                    levels[x], errors[x] = _code_sample(coder, model, matches, x, levels[x], mode)
                    store_sample(model, x, levels[x], errors[x])
        end_row(model)


@kernel
def _bin_size(bin: int, y: int) -> int:
    """Only an odd size is centred on the prediction. Any other bin is met on average, by mixing rows."""
    excess = bin - (1 << BIN_BITS)
    pairs_before_row = (excess * y) >> (BIN_BITS + 1)
    pairs_after_row = (excess * (y + 1)) >> (BIN_BITS + 1)
    return 1 + 2 * (pairs_after_row - pairs_before_row)


@kernel
def _code_run_flag(coder: Record, model: Record, levels: np.ndarray, mode: int, first: int, stop: int) -> int:
    """Say whether a copy is within half a bin all along a run, so that none of its levels need be coded."""
    worst = 0
    if not coder.reading:
        for x in range(np.uintp(first), np.uintp(stop)):
            error = 0 if model.uncoded[x] else abs(levels[x] - _copied_level(model, x, mode))
            worst = max(worst, error)
    is_copied = 1 if 2 * worst < model.bin_size else 0

    # Up to this run the flags are the current row's, and from it on they are those of the row above.
    flags = model.run_flags
    run = 1 + quotient(first, _RUN_LENGTHS[mode])
    context = 4 * flags[run - 1] + 2 * flags[run] + flags[run + 1]
    flags[run] = code_flag(coder, model.run_slots, context, is_copied)
    return flags[run]


@kernel
def _copied_level(model: Record, x: int, mode: int) -> int:
    if uses_match_model(mode):
        return neighbour(model.levels, x, NORTH)
    return clamp_level(model, model.base[np.uintp(x)])


@kernel
def _prepare_run(model: Record, base: np.ndarray, earlier: np.ndarray, first: int, stop: int) -> None:
    """Work out all that does not depend on the row's own levels, in loops that can be vectorised."""
    gather_side_inputs(model, base, earlier, first, stop)
    prepare_activity(model, first, stop)
    if len(earlier):
        keys = earlier[KEY_PLANE, model.y]
        for x in range(np.uintp(first), np.uintp(stop)):
            model.keys[x] = keys[x]


@kernel
def _code_sample(
    coder: Record, model: Record, matches: Record, x: int, original: int, mode: int
) -> tuple[int, int]:
    """The decoded level and its prediction error."""
    if x < MARGIN or model.y == 0:
        pad_neighbours(model.levels, x, model.y)
        pad_neighbours(model.deviations, x, model.y)
    if model.uncoded[np.uintp(x)]:
        return _stand_in(model, x)

    level = NO_MATCH
    error = 0
    is_matching = uses_match_model(mode)
    if is_matching:
        level = code_match(coder, matches, model.levels, x, model.keys[np.uintp(x)], original)
    if level == NO_MATCH and mode == INDEXED:
        level = code_index(coder, matches, model.top, original)
    elif level == NO_MATCH:
        may_be_binary = model.bin_size == 1 and not is_matching
        level, error = _code_predicted(coder, model, x, original, may_be_binary)
    if is_matching:
        update_tables(matches, level)
    return level, error


@kernel
def _stand_in(model: Record, x: int) -> tuple[int, int]:
    """A level and an error for an uncoded sample, such that its neighbours lose little by it."""
    deviation = (neighbour(model.deviations, x, WEST) + neighbour(model.deviations, x, NORTH_EAST)) >> 1
    error = (neighbour(model.error_sizes, x, WEST) + neighbour(model.error_sizes, x, NORTH_EAST)) >> 1
    return clamp_level(model, model.base[x] + deviation), error


@kernel
def _code_predicted(
    coder: Record, model: Record, x: int, original: int, may_be_binary: bool
) -> tuple[int, int]:
    precise = predict(model, x)
    half = 1 << (WEIGHT_BITS - 1)
    predicted = clamp_level(model, (precise + half) >> WEIGHT_BITS)
    level = _code_binary(coder, model, x, original) if may_be_binary else NO_MATCH
    if level == NO_MATCH:
        # Errors count as positive on the side where the precise prediction lies, which is the likelier one.
        side = 1 if precise >= (predicted << WEIGHT_BITS) else -1
        error = side * _code_error(coder, model, error_context(model, x), side * (original - predicted))
        level = clamp_level(model, predicted + error)
        if level != predicted:
            update_weights(model, 1 if level > predicted else -1)
    return level, level - predicted


@kernel
def _code_error(coder: Record, model: Record, context: int, error: int) -> int:
    """Code `error` as the nearest multiple of the row's bin size, and return that multiple."""
    bins = 0 if coder.reading else quotient(abs(error) + (model.bin_size >> 1), model.bin_size)
    bins = code_signed(coder, model.error_slots[np.uintp(context)], bins if error > 0 else -bins)
    return min(max(bins, -model.most_bins), model.most_bins) * model.bin_size


@kernel
def _code_binary(coder: Record, model: Record, x: int, level: int) -> int:
    """Among neighbours of just two levels, as in masks and drawings, say whether `level` is one of them."""
    first = second = neighbour(model.levels, x, WEST)
    pattern = 0
    for n in range(1, BINARY_NEIGHBOURS):
        other = neighbour(model.levels, x, n)
        if other != first:
            if second != first and other != second:
                return NO_MATCH
            second = other
            pattern |= 1 << (n - 1)
    if abs(first - second) == 1 and model.top > 1:  # more likely a gentle slope
        return NO_MATCH
    slots = model.binary_slots[pattern]
    if code_flag(coder, slots, 0, 1 if level == first else 0):
        return first
    if second != first and code_flag(coder, slots, 1, 1 if level == second else 0):
        return second
    return NO_MATCH
