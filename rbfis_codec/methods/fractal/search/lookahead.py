"""Lookahead. A section's last row and column will be the border from which later sections are predicted.

So their target is biased towards the samples that follow. That adds to a map's cost a guess at what it will
cost its successors. The guess is taken out again once the section is kept, since from then on the successors
pay for themselves.
"""

import numpy as np

from rbfis_codec.constants import ROOT
from rbfis_codec.kernels import Record, loose_kernel, sized_kernel

_TO_THE_RIGHT, _DOWNWARDS = range(2)  # of `work.biases`
_BIAS = np.float32(0.25)  # of the way to the next sample
_FURTHEST = 0.15  # in steps: beyond that, the next section will have terms to cross the gap anyway


@loose_kernel
def find_biases(work: Record) -> None:
    """For each sample of the root, the bias towards the one to its right and towards the one below."""
    source = work.source
    limit = np.float32(_FURTHEST / work.per_step)
    for y in range(ROOT):
        for x in range(ROOT):
            to_the_right = source[y, x + 1] - source[y, x]
            downwards = source[y + 1, x] - source[y, x]
            work.biases[_TO_THE_RIGHT, y, x] = _BIAS * min(max(to_the_right, -limit), limit)
            work.biases[_DOWNWARDS, y, x] = _BIAS * min(max(downwards, -limit), limit)


@sized_kernel
def load_targets(state: Record, work: Record, log_size: int) -> None:
    """Fill `work.targets` for the current node, and `work.bias_energy` with the bias's own squared sum."""
    x, y = state.section.x & (ROOT - 1), state.section.y & (ROOT - 1)
    side = 1 << log_size
    last = side - 1
    upright, transposed = work.targets[0], work.targets[1]
    for j in range(side):
        for i in range(side):
            upright[np.uintp(j * side + i)] = work.root_target[np.uintp(y + j), np.uintp(x + i)]

    # The last sample has both biases, so the square of their sum has this cross term.
    squares = 2 * work.biases[_TO_THE_RIGHT, y + last, x + last] * work.biases[_DOWNWARDS, y + last, x + last]
    for k in range(side):
        to_the_right = work.biases[_TO_THE_RIGHT, np.uintp(y + k), np.uintp(x + last)]
        downwards = work.biases[_DOWNWARDS, np.uintp(y + last), np.uintp(x + k)]
        upright[np.uintp(k * side + last)] += to_the_right
        upright[np.uintp(last * side + k)] += downwards
        squares += to_the_right * to_the_right + downwards * downwards
    work.bias_energy = squares * work.per_step * work.per_step

    for j in range(side):
        for i in range(side):
            transposed[np.uintp(i * side + j)] = upright[np.uintp(j * side + i)]


@loose_kernel
def lookahead_cost(state: Record, work: Record, left: int, top: int, log_size: int) -> float:
    """What the bias adds to the cost of a node, as it is painted."""
    last = (1 << log_size) - 1
    if left + last >= state.width or top + last >= state.height:
        return 0.0
    x, y = left & (ROOT - 1), top & (ROOT - 1)
    total = 0.0
    for k in range(last + 1):
        for towards, i, j in ((_TO_THE_RIGHT, last, k), (_DOWNWARDS, k, last)):
            error = work.root_target[y + j, x + i] - state.picture[top + j, left + i]
            total += work.biases[towards, y + j, x + i] * error
    return 2 * total * work.per_step * work.per_step
