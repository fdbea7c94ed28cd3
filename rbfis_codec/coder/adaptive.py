"""Bits and integers under adaptive probabilities, which start at one half.

A *slot* holds one such probability. Slots are int32[..., 2]: the probability of a 1, with _EXTRA_BITS more
precision than the range coder takes, and the number of bits seen so far.
"""

import numpy as np

from rbfis_codec.coder.range_coder import CERTAIN, EVEN, code_bit, code_raw_bits
from rbfis_codec.kernels import Record, kernel

MAX_WIDTH = 33  # integers lie below 2^MAX_WIDTH in size
NUMBER_SLOTS = 2 * MAX_WIDTH + 2
"""Slots that one context of `code_unsigned` or `code_signed` takes."""

_PROBABILITY, _SEEN = range(2)
_SIGN_SLOT = NUMBER_SLOTS - 1
_SLOWEST_RATE_BITS = 7  # in the end, each bit moves a probability 1 / 2^this of the way
_MOST_SEEN = (1 << _SLOWEST_RATE_BITS) - 2
_EXTRA_BITS = 8
_LEAST_PROBABILITY = 16


@kernel
def reset_slots(slots: np.ndarray) -> None:
    numbers = slots.flat
    for start in range(0, slots.size, 2):
        numbers[start + _PROBABILITY] = EVEN << _EXTRA_BITS
        numbers[start + _SEEN] = 0


@kernel
def slot_probability(slots: np.ndarray, index: int) -> int:
    probability = slots[np.uintp(index), _PROBABILITY] >> _EXTRA_BITS
    return min(max(probability, _LEAST_PROBABILITY), CERTAIN - _LEAST_PROBABILITY)


@kernel
def code_flag(coder: Record, slots: np.ndarray, index: int, bit: int) -> int:
    """Code a bit under `slots[index]`, then move that slot towards it: fast at first, then slowly."""
    slot = np.uintp(index)
    probability = np.int64(slots[slot, _PROBABILITY])
    seen = np.int64(slots[slot, _SEEN])
    bit = code_bit(coder, slot_probability(slots, index), bit)
    distance = (CERTAIN << _EXTRA_BITS) - probability if bit else probability
    if seen < _MOST_SEEN:
        change = distance // (seen + 2)
        slots[slot, _SEEN] = seen + 1
    else:
        change = distance >> _SLOWEST_RATE_BITS
    slots[slot, _PROBABILITY] = probability + (change if bit else -change)
    return bit


@kernel
def code_unsigned(coder: Record, slots: np.ndarray, value: int) -> int:
    """Exp-Golomb under `slots[NUMBER_SLOTS, 2]`: the width and the bit after the leading one adapt."""
    shifted = value + 1
    width = 0
    while width < MAX_WIDTH and code_flag(coder, slots, width, 1 if shifted >> (width + 1) else 0):
        width += 1
    if width == 0:
        return 0
    second_bit = code_flag(coder, slots, MAX_WIDTH + width - 1, (shifted >> (width - 1)) & 1)
    low_bits = code_raw_bits(coder, width - 1, shifted)
    return ((2 + second_bit) << (width - 1)) + low_bits - 1


@kernel
def code_signed(coder: Record, slots: np.ndarray, value: int) -> int:
    """The size as in `code_unsigned`, then an adaptive sign unless it is zero."""
    size = code_unsigned(coder, slots, abs(value))
    if size and code_flag(coder, slots, _SIGN_SLOT, 1 if value < 0 else 0):
        return -size
    return size
