"""What a quality from 0 to 100 means as a step."""

import math

import numpy as np

from rbfis_codec.constants import SPAN
from rbfis_codec.planes import layer_choice
from rbfis_codec.planes.source import Source

DEFAULT_QUALITY = 75
QUALITY_STEPS = {0: 260, 5: 160, 10: 86, 25: 45, 50: 29, 75: 18, 90: 9, 95: 5.1, 100: 1.1}
"""Luma's step, in 255ths of the range, that gives about JPEG's PSNR at each quality."""
COLOUR_STEPS = {50: 1.2, 95: 1.4}
"""Times that step: in colour JPEG loses more, since it halves chroma, and that tells most at high quality."""


def step_at(quality: float, source: Source) -> float:
    """Luma's step, in working samples."""
    log_step = np.interp(quality, list(QUALITY_STEPS), np.log(list(QUALITY_STEPS.values())))
    step = math.exp(log_step) * SPAN / 255 * layer_choice.low_contrast_ratio(source.header.colour)
    if source.header.colours == 3:
        step *= float(np.interp(quality, list(COLOUR_STEPS), list(COLOUR_STEPS.values())))
    return step
