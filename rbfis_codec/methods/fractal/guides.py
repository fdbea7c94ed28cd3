"""A domain in another plane: a chroma section takes s times the same square of a guide, luma or Co.

Other codecs call this chroma from luma. A guide never takes from a later plane, so these maps form no cycle,
and |s| < 1 as everywhere.
"""

import numpy as np

from rbfis_codec.constants import STEP_BITS
from rbfis_codec.kernels import Record, kernel
from rbfis_codec.methods.fractal.border import gather_border, summarise
from rbfis_codec.methods.fractal.layout import ABOVE, CORNER, FACTOR_BITS, LEFT

_LARGEST_FACTOR = (1 << FACTOR_BITS) - 1
_DAMPING_BITS = STEP_BITS + 4  # a border that varies by less than this part of the step tells little of s
_LEAST_FACTOR_STEP, _MOST_FACTOR_STEP = 3, 48


@kernel
def derive_guided_map(state: Record) -> None:
    """Read the guide's border, and set s to the regression slope of the two borders plus its offset."""
    section = state.section
    gather_border(state, state.guides[section.guide], state.domain_border, section.log_size)
    summarise(state.domain_border, section.log_size)
    s = _regression_slope(state)
    if section.factor_offset:
        s += section.factor_offset * _factor_step(state)
    section.s = min(max(s, -_LARGEST_FACTOR), _LARGEST_FACTOR)


@kernel
def _regression_slope(state: Record) -> int:
    section, own, guide = state.section, state.border, state.domain_border
    log_count = section.log_size + 2  # of the samples in four lines
    variance = 1 + (((section.step * section.step) << log_count) >> (2 * _DAMPING_BITS))
    covariance = 0
    for which in (ABOVE, LEFT):
        for depth in range(2):
            for i in range(CORNER, CORNER + (1 << section.log_size)):
                deviation = guide.lines[which, depth, i] - guide.mean
                covariance += deviation * (own.lines[which, depth, i] - own.mean)
                variance += deviation * deviation
    return ((covariance << FACTOR_BITS) + (variance >> 1)) // variance


@kernel
def _factor_step(state: Record) -> int:
    """The change of s that moves the section about as far as one step of a term does."""
    section = state.section
    guide = state.guides[section.guide]
    side = 1 << section.log_size
    deviation = 0
    for j in range(side):
        for i in range(side):
            sample = guide[np.uintp(section.y + j), np.uintp(section.x + i)]
            deviation += abs(sample - state.domain_border.mean)
    factor_step = (section.step << (FACTOR_BITS - STEP_BITS + section.log_size)) // (deviation + 1)
    return min(max(factor_step, _LEAST_FACTOR_STEP), _MOST_FACTOR_STEP)
