"""Dependent quantisation of `hybrid`'s terms, as in VVC.

One quantiser has the even multiples of a unit, and the other has the odd ones and zero. The parities of the
terms coded so far drive a state machine, whose state picks between them. So a term costs the bits of a step
of two units, while a trellis search finds errors that are close to those of a step of one.
"""

import numpy as np

from rbfis_codec.kernels import kernel

QUANTISER_STATES = 4
FIRST_ODD_STATE = 2  # from here on, states use the quantiser with the odd multiples

_UNIT, _UNIT_BITS = 9, 4  # a unit is _UNIT / 2^_UNIT_BITS steps

_TRANSITIONS = np.array([[0, 2], [2, 0], [1, 3], [3, 1]])  # by state and parity


@kernel
def next_quantiser_state(quantiser_state: int, term: int) -> int:
    return _TRANSITIONS[np.uintp(quantiser_state), np.uintp(term & 1)]


@kernel
def quantiser_of(quantiser_state: int) -> int:
    """0 for the even multiples, and 1 for the odd ones."""
    return quantiser_state >> 1


@kernel
def unit_of(step: int) -> int:
    return (step * _UNIT) >> _UNIT_BITS


@kernel
def in_units(term: int, quantiser_state: int) -> int:
    sign = min(max(term, -1), 1)
    return 2 * term - quantiser_of(quantiser_state) * sign
