"""The LMS predictor: a weighted sum of a sample's surroundings, whose weights adapt after each sample."""

import numpy as np

from rbfis_codec.coder.arithmetic import quotient
from rbfis_codec.kernels import Record, kernel
from rbfis_codec.residual.model import (
    CENTRE_INPUT,
    EARLIER_ERRORS,
    FIRST_SIDE_INPUT,
    INPUTS,
    NEIGHBOURS,
    NORTH,
    SIDE_INPUTS,
    SLOPES,
    WEST,
    neighbour,
)
from rbfis_codec.residual.versions import has_initial_weights

WEIGHT_BITS = 16  # fractional bits of a weight, and so of a prediction

_MAX_WEIGHT = 8 << WEIGHT_BITS  # with inputs under 2^37, a prediction stays under 2^61
# Of the nearest four neighbours, in sixteenths. They give about the plane through them.
_INITIAL_WEIGHTS = np.array([5, 4, -6, 2]) << (WEIGHT_BITS - 4)

_GAIN_BITS = 24  # fractional bits of an update's gain
_FIRST_RATE_SHIFT = 4  # an update moves the weights by 2^-shift in all
_SLOWDOWNS = (64, 512, 4096)  # numbers of updates, after each of which the rate halves


@kernel
def reset_weights(model: Record, version: int) -> None:
    for n in range(INPUTS):
        model.weights[n] = 0
    if has_initial_weights(version):
        for n in range(len(_INITIAL_WEIGHTS)):
            model.weights[n] = _INITIAL_WEIGHTS[n]


@kernel
def gather_side_inputs(model: Record, base: np.ndarray, earlier: np.ndarray, first: int, stop: int) -> None:
    """For the columns from `first` up to `stop` of the current row."""
    y = model.y
    side_inputs = model.side_inputs
    if len(base):
        row = base[y]
        above = base[max(y - 1, 0)]
        below = base[min(y + 1, len(base) - 1)]
        for x in range(np.uintp(first), np.uintp(stop)):
            signed_x = int(np.intp(x))
            left = np.uintp(max(signed_x - 1, 0))
            right = np.uintp(min(signed_x + 1, len(row) - 1))
            side_inputs[0, x] = row[left] - row[x]
            side_inputs[1, x] = above[x] - row[x]
            side_inputs[2, x] = row[right] - row[x]
            side_inputs[3, x] = below[x] - row[x]
    if len(earlier):
        for n in range(EARLIER_ERRORS):
            for x in range(np.uintp(first), np.uintp(stop)):
                side_inputs[SLOPES + n, x] = earlier[n, y, x]
    model.has_side_inputs = len(base) > 0 or len(earlier) > 0


@kernel
def predict(model: Record, x: int) -> int:
    """Set the model's `inputs`, and return the level expected, times 2^WEIGHT_BITS."""
    centre = (neighbour(model.deviations, x, WEST) + neighbour(model.deviations, x, NORTH)) >> 1
    prediction = (model.base[np.uintp(x)] + centre) << WEIGHT_BITS
    for n in range(len(NEIGHBOURS)):
        prediction += _set_input(model, n, neighbour(model.deviations, x, n) - centre)
    # Over a good base the centre is mere noise, which this input can cancel.
    two_bins = 2 * model.bin_size
    prediction += _set_input(model, CENTRE_INPUT, min(max(centre, -two_bins), two_bins))
    if model.has_side_inputs:
        for n in range(SIDE_INPUTS):
            prediction += _set_input(model, FIRST_SIDE_INPUT + n, model.side_inputs[n, np.uintp(x)])
    return prediction


@kernel
def _set_input(model: Record, n: int, value: int) -> int:
    """Returns its part of the prediction."""
    model.inputs[np.uintp(n)] = value
    return model.weights[np.uintp(n)] * value


@kernel
def update_weights(model: Record, sign: int) -> None:
    """Normalised sign-error LMS: move the weights so that the last prediction would move by `sign`."""
    rate_shift = _FIRST_RATE_SHIFT
    for updates in _SLOWDOWNS:
        rate_shift += 1 if model.updates >= updates else 0
    model.updates += 1

    # Each loop has a fixed length, so that it is unrolled.
    norm = 4 * model.bin_size
    for n in range(FIRST_SIDE_INPUT):
        norm += abs(model.inputs[n])
    if model.has_side_inputs:
        for n in range(FIRST_SIDE_INPUT, INPUTS):
            norm += abs(model.inputs[n])

    gain = sign * quotient(1 << (WEIGHT_BITS + _GAIN_BITS), norm)
    shift = _GAIN_BITS + rate_shift
    for n in range(FIRST_SIDE_INPUT):
        _update_weight(model, n, gain, shift)
    if model.has_side_inputs:
        for n in range(FIRST_SIDE_INPUT, INPUTS):
            _update_weight(model, n, gain, shift)


@kernel
def _update_weight(model: Record, n: int, gain: int, shift: int) -> None:
    half = 1 << (shift - 1)
    change = (gain * model.inputs[np.uintp(n)] + half) >> shift
    weight = model.weights[np.uintp(n)] + change
    model.weights[np.uintp(n)] = min(max(weight, -_MAX_WEIGHT), _MAX_WEIGHT)
