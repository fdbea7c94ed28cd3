"""How strongly to post-filter one plane of one tile, and whether that is worth a decoder's time."""

from typing import NamedTuple

import numpy as np

from rbfis_codec.constants import ROOT, SPAN, STEP_BITS, STRENGTH_BITS
from rbfis_codec.container import Window

_LEVEL = SPAN / 255  # working samples in one 8-bit level

# The least squared error that the filter must remove from a sample, over the step, in 8-bit levels. That
# ratio follows what the filter adds to a perceptual score, and a sample takes the same time at any step.
_LEAST_GAIN = 0.01
_LEAST_GAIN_IN_CHROMA = 0.045  # where the eye makes less of the same gain

_SAMPLING_PITCH = 6  # rows of roots
PROMISING = 0.6  # the `worth` of a tile's sample strips at which the whole of it is tried


class Fit(NamedTuple):
    strength: int
    gain: float  # the squared error that it removes, as a mean over all the samples that are filtered


def best_fit(errors: np.ndarray, correction: np.ndarray, max_strength: int) -> Fit:
    """The multiple of `correction` that is closest to `errors`, by least squares."""
    correlation = int(np.einsum("ij,ij", errors, correction, dtype=np.int64))
    energy = int(np.einsum("ij,ij", correction, correction, dtype=np.int64))
    best = round((correlation << STRENGTH_BITS) / energy) if energy else 0
    strength = min(max(best, 0), max_strength)
    multiple = strength / (1 << STRENGTH_BITS)
    return Fit(strength, (2 * multiple * correlation - multiple**2 * energy) / errors.size)


def sample_strips(tile: Window) -> list[Window]:
    """The middle row of roots, and every few from there."""
    rows, columns = tile
    tops = range(rows.start, rows.stop, ROOT)
    first = (len(tops) - 1) // 2 % _SAMPLING_PITCH
    return [(slice(top, min(top + ROOT, rows.stop)), columns) for top in tops[first::_SAMPLING_PITCH]]


def worth(gain: float, step: int, is_chroma: bool) -> float:
    """To the eye, of a fit's gain. From 1 up, the filter earns its time. `step` is as a file holds it."""
    step_in_levels = step / (1 << STEP_BITS) / _LEVEL
    gain_in_levels = gain / _LEVEL**2
    return gain_in_levels / step_in_levels / (_LEAST_GAIN_IN_CHROMA if is_chroma else _LEAST_GAIN)
