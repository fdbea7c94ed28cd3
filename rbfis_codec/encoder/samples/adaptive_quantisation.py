"""Adaptive quantisation: the eye forgives more error where a picture is busy or bright, so the step grows."""

import numpy as np

from rbfis_codec.constants import ROOT, SPAN, STEP_OFFSETS, STEP_OFFSETS_PER_OCTAVE

LOWEST_OFFSET = -STEP_OFFSETS // 2
HIGHEST_OFFSET = STEP_OFFSETS // 2 - 1

_BLOCK = 8  # pixels a side, over which variance is taken

# These are for samples from 0 to 255.
_VARIANCE_FLOOR = 12  # added to every variance, so that a flat block does not ask for a step of 0
_BRIGHTNESS_FLOOR = 40  # the light that black still has on a screen
_NEUTRAL_ACTIVITY = 62  # at these two, a root has the plane's own step
_NEUTRAL_BRIGHTNESS = 150

# The step grows with these powers of the two.
_ACTIVITY_POWER = 0.2
_BRIGHTNESS_POWER = 0.09


def step_offsets(luma: np.ndarray) -> np.ndarray:
    """The step offset of each root, for a plane of working samples."""
    padded = np.pad(luma, [(0, -side % ROOT) for side in luma.shape], mode="symmetric")
    centred = padded * np.float32(255 / SPAN)

    # Errors show in the calmest parts of a root, so its blocks' variances count by their harmonic mean.
    variances = _blocks(centred, _BLOCK).var(axis=(1, 3)) + _VARIANCE_FLOOR
    activity = 1 / _blocks(1 / variances, ROOT // _BLOCK).mean(axis=(1, 3))
    brightness = _blocks(centred, ROOT).mean(axis=(1, 3)) + 255 / 2 + _BRIGHTNESS_FLOOR

    octaves = _ACTIVITY_POWER * np.log2(activity / _NEUTRAL_ACTIVITY)
    octaves += _BRIGHTNESS_POWER * np.log2(brightness / _NEUTRAL_BRIGHTNESS)
    offsets = np.rint(STEP_OFFSETS_PER_OCTAVE * octaves)
    return offsets.clip(LOWEST_OFFSET, HIGHEST_OFFSET).astype(int)


def _blocks(plane: np.ndarray, side: int) -> np.ndarray:
    """A view as [row of blocks, y, column of blocks, x]."""
    return plane.reshape(len(plane) // side, side, -1, side)
