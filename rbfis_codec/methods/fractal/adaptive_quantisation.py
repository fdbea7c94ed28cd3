"""Adaptive quantisation: each root may store an offset from the plane's step, in thirds of an octave."""

import numpy as np

from rbfis_codec.coder.context_model import code_tree
from rbfis_codec.constants import MAX_STEP, MIN_STEP, STEP_OFFSET_BITS, STEP_OFFSETS, STEP_OFFSETS_PER_OCTAVE
from rbfis_codec.kernels import Record, kernel

ENERGY_GAIN_BITS = 45  # fractional bits of `state.energy_gain`

_SQUARED_STEP_BITS = 11  # the gain makes the square of a step 2^this
_RATIO_BITS = 12
_RATIOS = np.array([4096, 5161, 6502])  # 2^(0/3), 2^(1/3) and 2^(2/3)


@kernel
def code_step(state: Record, step_offset: int) -> None:
    """Write or read the root's offset, if the plane has any, and set the step that follows from it."""
    if state.has_step_offsets:
        # What is stored is the change from the last root's offset, modulo their number.
        change = (step_offset - state.step_offset) % STEP_OFFSETS
        change = code_tree(state.model, state.slots.step_offset, STEP_OFFSET_BITS, change)
        lowest = -(STEP_OFFSETS // 2)
        state.step_offset = (state.step_offset + change - lowest) % STEP_OFFSETS + lowest
    octaves, thirds = divmod(state.step_offset, STEP_OFFSETS_PER_OCTAVE)
    step = (state.plane_step * _RATIOS[thirds]) >> (_RATIO_BITS - octaves)
    state.step = min(max(step, MIN_STEP), MAX_STEP)
    state.energy_gain = (1 << (ENERGY_GAIN_BITS + _SQUARED_STEP_BITS)) // (state.step * state.step)
