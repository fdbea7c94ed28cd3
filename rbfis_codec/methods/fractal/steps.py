"""Adaptive quantisation: each root may store an offset from the plane's step, in thirds of an octave."""

import numpy as np

from rbfis_codec.coder.logistic import code_tree
from rbfis_codec.constants import MAX_STEP, MIN_STEP, STEP_OFFSET_BITS, STEP_OFFSETS, STEP_OFFSETS_PER_OCTAVE
from rbfis_codec.kernels import Record, kernel

ENERGY_BITS = 45  # fractional bits of `state.energy_gain`

_RATIO_BITS = 12
_RATIOS = np.array([4096, 5161, 6502])  # 2^(0/3), 2^(1/3) and 2^(2/3)


@kernel
def code_step(state: Record, step_offset: int) -> None:
    """Write or read the root's step_offset, if the plane has any, as a change from the last root's."""
    if state.varies:
        change = code_tree(
            state.model,
            state.slots.step_offsets,
            STEP_OFFSET_BITS,
            (step_offset - state.step_offset) % STEP_OFFSETS,
        )
        state.step_offset = (
            state.step_offset + change + STEP_OFFSETS // 2
        ) % STEP_OFFSETS - STEP_OFFSETS // 2
    octaves, third = divmod(state.step_offset, STEP_OFFSETS_PER_OCTAVE)
    step = min(max(state.plane_step * _RATIOS[third] >> _RATIO_BITS - octaves, MIN_STEP), MAX_STEP)
    state.step, state.energy_gain = step, (1 << ENERGY_BITS + 11) // (step * step)
