"""Visual masking: the eye forgives more error where a picture is busy or bright, so the step grows there."""

import numpy as np

from rbfis_codec.constants import ROOT, SPAN, STEP_OFFSETS, STEP_OFFSETS_PER_OCTAVE

_BLOCK = 8  # pixels a side, over which variance is taken
# In 8-bit levels: the variance that counts as calm, and the light that black still has.
_CALM, _GLARE = 30, 40
_POWER = 0.15
_USUAL = 80 * 150  # busyness times light, at which the step is the plane's own


def step_offsets(luma: np.ndarray) -> np.ndarray:
    """For each root of a plane of working samples, its step's distance from the plane's."""
    padded = np.pad(luma, [(0, -side % ROOT) for side in luma.shape], mode="symmetric")
    levels = padded * np.float32(255 / SPAN)
    # A root is as touchy as its calm parts, so their variances count by the harmonic mean.
    variances = _squares(levels, _BLOCK).var(axis=(1, 3)) + _CALM
    busyness = 1 / _squares(1 / variances, ROOT // _BLOCK).mean(axis=(1, 3))
    light = _squares(levels, ROOT).mean(axis=(1, 3)) + 255 / 2 + _GLARE
    found = np.rint(STEP_OFFSETS_PER_OCTAVE * _POWER * np.log2(busyness * light / _USUAL))
    return found.clip(-STEP_OFFSETS // 2, STEP_OFFSETS // 2 - 1).astype(int)


def _squares(plane: np.ndarray, side: int) -> np.ndarray:
    return plane.reshape(len(plane) // side, side, -1, side)
