"""The context of a prediction error: the *activity* around its sample, compared with the bin."""

import numpy as np

from rbfis_codec.coder.arithmetic import quotient
from rbfis_codec.kernels import Record, kernel
from rbfis_codec.residual.model import (
    CONTEXTS,
    FAR_WEST,
    NEIGHBOURS,
    NORTH,
    NORTH_EAST,
    NORTH_WEST,
    SLOPES,
    WEST,
    neighbour,
)

# The activity is a weighted sum of sizes. The base's slopes have a weight of 1.
_NEAR_ERROR_WEIGHT = 12  # to the west and the north
_FAR_ERROR_WEIGHT = 4  # at the other neighbours
_EARLIER_ERROR_WEIGHT = 16  # at the same pixel of the channel before
_INPUT_WEIGHT = 3  # of the predictor's inputs from the nearest four neighbours

_ACTIVITY_FLOOR = 4  # added to every activity; context 0 begins here
_TABLE_BITS = 8
_REDUCTION_BITS = 4  # by which an activity is shifted until the table has it


def _half_octaves(activity: int) -> int:
    """Twice the octaves above _ACTIVITY_FLOOR, plus the bit that follows the leading one."""
    octaves = activity.bit_length() - _ACTIVITY_FLOOR.bit_length()
    return 2 * octaves + ((activity >> (octaves + 1)) & 1)


_HALF_OCTAVES = np.array([_half_octaves(max(n, _ACTIVITY_FLOOR)) for n in range(1 << _TABLE_BITS)])


@kernel
def prepare_activity(model: Record, first: int, stop: int) -> None:
    """Sum all that does not depend on the row's own levels. The side inputs must have been gathered."""
    for x in range(np.uintp(first), np.uintp(stop)):
        activity = _NEAR_ERROR_WEIGHT * neighbour(model.error_sizes, x, NORTH)
        for n in range(NORTH_WEST, len(NEIGHBOURS)):
            if n != FAR_WEST:
                activity += _FAR_ERROR_WEIGHT * neighbour(model.error_sizes, x, n)
        model.activity[x] = activity
    if model.has_side_inputs:
        for x in range(np.uintp(first), np.uintp(stop)):
            activity = _EARLIER_ERROR_WEIGHT * abs(model.side_inputs[SLOPES, x])
            for n in range(SLOPES):
                activity += abs(model.side_inputs[n, x])
            model.activity[x] += activity


@kernel
def error_context(model: Record, x: int) -> int:
    """The activity in bins, on a scale of half octaves. `predict` must have set the inputs."""
    activity = model.activity[np.uintp(x)]
    activity += _NEAR_ERROR_WEIGHT * neighbour(model.error_sizes, x, WEST)
    activity += _FAR_ERROR_WEIGHT * neighbour(model.error_sizes, x, FAR_WEST)
    for n in range(NORTH_EAST + 1):
        activity += _INPUT_WEIGHT * abs(model.inputs[n])
    activity = quotient(activity, model.bin_size) + _ACTIVITY_FLOOR

    octaves = 0
    while activity >= len(_HALF_OCTAVES):
        activity >>= _REDUCTION_BITS
        octaves += _REDUCTION_BITS
    return min(2 * octaves + _HALF_OCTAVES[np.uintp(activity)], CONTEXTS - 1)
