"""Telling a channel's ordinary range from what lies far outside it: hot pixels, a sun, stars or a fill value.

The step follows the range, so one hot pixel would blur everything else. There are three stages:

1. `bulk_range` finds the range of what covers areas, as opposed to small spots. A mountain belongs to the
   bulk however rare its heights are, and a star does not however many there are.
2. `_end_of_tail` extends each end for as long as the values go on without a wide gap. So the long tail of
   rain or speckle is ordinary, while hot pixels and fill values are not.
3. `_is_far_peak` takes that back for stars and suns, whose glow leaves no gap.
"""

import numpy as np

from rbfis_codec.encoder.samples.bulk_range import bulk_range, up_to_a_gap
from rbfis_codec.encoder.samples.histogram import has_no_gap

_WIDEST_GAP = 0.5  # between one ordinary value and the next, as a share of the range up to there
_FEWEST_STEPS_IN_A_GAP = 16

# Heights of peaks are in widths of the bulk's range.
_FAR_FOR_A_SHARP_PEAK = 16  # a star
_FAR_FOR_A_BROAD_PEAK = 256  # a sun with its glow. The limit is higher because a mountain is broad too.
_BROAD_SHARE = 1 / 64  # of its height, which a broad peak keeps over a square of 9 x 9 samples
_PLATEAU_SPACING = 4  # so that 3 x 3 of the samples that are looked at span that square
_MOST_IN_PEAKS = 0.25  # of the samples. Any more are the picture itself.


def ordinary_range(
    samples: np.ndarray, considered: np.ndarray | None, gaps_only: bool = False, step: float = 0
) -> tuple[float, float]:
    """The lowest and highest ordinary value among `samples`[height, width] where `considered`, if any are.

    `gaps_only` leaves out the third stage, for a target under which a wide range does no harm. If the
    samples have been rounded to a `step`, a few of those are no gap.
    """
    values = samples if considered is None else samples[considered]
    if not values.size:
        return np.inf, -np.inf
    low, high = float(values.min()), float(values.max())
    least_gap = _FEWEST_STEPS_IN_A_GAP * step
    if gaps_only and has_no_gap(values, low, high, _WIDEST_GAP, least_gap):  # a shortcut for most channels
        return low, high
    bulk_low, bulk_high = bulk_range(samples, considered, low, high)
    bulk_width = bulk_high - bulk_low

    def ordinary_end(sign: int, bulk_end: float, extreme: float) -> float:
        """The low end is found as the high end of the negated samples, with a `sign` of -1."""
        height = sign * (extreme - bulk_end)
        if bulk_width <= 0 or height <= _WIDEST_GAP * bulk_width:  # there is no room for a wide gap
            return extreme
        beyond = values > np.float64(bulk_end) if sign > 0 else values < np.float64(bulk_end)
        edge = sign * bulk_end
        tail = np.concatenate([[edge], np.sort(sign * values[beyond].astype(np.float64))])
        end = _end_of_tail(tail, bulk_width, least_gap)

        widens_much = end - edge > bulk_width
        may_be_peaks = widens_much and len(tail) <= _MOST_IN_PEAKS * values.size and not gaps_only
        if may_be_peaks and _is_far_peak(samples, considered, sign, tail, bulk_width):
            return bulk_end
        return sign * end

    return ordinary_end(-1, bulk_low, low), ordinary_end(1, bulk_high, high)


def _end_of_tail(tail: np.ndarray, bulk_width: float, least_gap: float) -> float:
    """The last value before the first wide gap. A `tail` rises from the end of the bulk."""
    range_so_far = tail[:-1] - tail[0] + bulk_width
    return up_to_a_gap(tail, np.maximum(_WIDEST_GAP * range_so_far, least_gap))


def _is_far_peak(
    samples: np.ndarray, considered: np.ndarray | None, sign: int, tail: np.ndarray, bulk_width: float
) -> bool:
    height = tail[-1] - tail[0]
    if height <= _FAR_FOR_A_SHARP_PEAK * bulk_width:
        return False
    if height > _FAR_FOR_A_BROAD_PEAK * bulk_width:
        return True
    return _highest_plateau(samples, considered, sign) - tail[0] < _BROAD_SHARE * height


def _highest_plateau(samples: np.ndarray, considered: np.ndarray | None, sign: int) -> float:
    """The highest value of `sign * samples` that a whole square of them reaches."""
    spaced = np.s_[::_PLATEAU_SPACING, ::_PLATEAU_SPACING]
    counts = True if considered is None else considered[spaced]
    heights = np.pad(sign * np.where(counts, samples[spaced], -sign * np.inf), 1, mode="edge")
    for _ in range(2):  # the least of three, down and then across
        heights = np.minimum(np.minimum(heights[:-2], heights[1:-1]), heights[2:]).T
    return float(heights.max())
