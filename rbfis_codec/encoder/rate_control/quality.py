"""What a quality from 0 to 100 means as a step. The tables give luma's, in 255ths of the range."""

import math

import numpy as np

from rbfis_codec.constants import SPAN
from rbfis_codec.container import Header
from rbfis_codec.encoder.samples import layer_choice

# The visual tuning is at least as good as JPEG at each quality, by SSIMULACRA2 and by PSNR, as a mean over
# crops of 66 photographs at their own resolution. The margin leaves few of them more than 5 points or half a
# decibel behind. JPEG loses more in colour, since it halves chroma.
_VISUAL_COLOUR_STEPS = {
    0: 170,
    5: 100,
    10: 60,
    25: 30,
    50: 17.2,
    75: 10.2,
    90: 5.5,
    95: 3.7,
    98: 2.3,
    100: 1.1,
}
_VISUAL_GREY_STEPS = {0: 150, 5: 85, 10: 52, 25: 25, 50: 15.3, 75: 9.5, 90: 5.1, 95: 3.1, 98: 1.7, 100: 0.9}

# The tuning for PSNR has about JPEG's PSNR on small, sharp pictures. Programs rely on these figures.
_PSNR_STEPS = {0: 260, 5: 160, 10: 86, 25: 45, 50: 29, 75: 18, 90: 9, 95: 5.1, 100: 1.1}
_PSNR_COLOUR_RATIOS = {50: 1.2, 95: 1.4}


def step_at(quality: float, header: Header, is_visual: bool) -> float:
    """Luma's step, in working samples."""
    is_colour = header.colours == 3
    is_visual = is_visual and header.method != "paper"
    visual_steps = _VISUAL_COLOUR_STEPS if is_colour else _VISUAL_GREY_STEPS
    steps = visual_steps if is_visual else _PSNR_STEPS
    log_step = np.interp(quality, list(steps), np.log(list(steps.values())))
    step = math.exp(log_step) * SPAN / 255 * layer_choice.low_contrast_ratio(header.colour)
    if is_colour and not is_visual:
        step *= float(np.interp(quality, list(_PSNR_COLOUR_RATIOS), list(_PSNR_COLOUR_RATIOS.values())))
    return step
