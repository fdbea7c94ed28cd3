"""The step that samples were rounded to, read from their values, and what it adds to a window's detail.

The type says little: whole metres come as floats, as text, or turned into feet.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from rbfis_codec.surfaces.analysis.windows import details
from rbfis_codec.surfaces.checks import Floats

MAX_INSPECTED = 2**18  # Samples that the step is read from.
CLEARANCE = 0.75  # In steps, the mean detail of a width above the rounding. Rounding alone gives up to 0.5.
MAX_DIGITS = 9


class Rounding(NamedTuple):
    """The coarsest `step` that matters, and the `mean` step, which is less where steps vary with height."""

    step: float
    mean: float

    def is_below(self, values: np.ndarray, window: int, ratio: int) -> bool:
        """Whether windows of this width have detail well above the rounding."""
        total = details(values, window, "detrended", ratio).sum()
        return bool(total > CLEARANCE * self.step * _sloping(values, window, ratio))

    def net_total(self, total: float, values: np.ndarray, window: int, ratio: int) -> float:
        """A detrended total less the rounding, which is independent of the graph and so adds in squares."""
        if not self.step:
            return total
        share = self.mean * _unit_detail(ratio, values.ndim) * _sloping(values, window, ratio) / total
        return total * math.sqrt(max(1 - share**2, 0))


def _sloping(values: np.ndarray, window: int, ratio: int) -> int:
    """The number of windows that are not level. A sea has no rounding error."""
    return int(np.count_nonzero(details(values, window, "strided", ratio)))


@functools.cache
def _unit_detail(ratio: int, axes: int) -> float:
    """What rounding to whole numbers adds, in squares, to a mean detail of 1."""
    side = max(round(2 ** (18 / axes)), ratio) + 1
    noise = np.random.default_rng(0).normal(size=(side,) * axes)
    noise /= details(noise, ratio, "detrended", ratio).mean()
    rounded = np.rint(noise + 0.3819 * np.indices(noise.shape).sum(axis=0))  # A slope spreads the errors.
    return math.sqrt(max(details(rounded, ratio, "detrended", ratio).mean() ** 2 - 1, 0))


def infer_rounding(values: np.ndarray, ratio: int) -> Rounding:
    """The coarsest rounding that the values bear out. Its step is 0 if there is none."""
    stride = math.ceil((values.size / MAX_INSPECTED) ** (1 / values.ndim))
    inspected = np.ma.compressed(values[(slice(None, None, stride),) * values.ndim]).astype(np.float64)
    levels, counts = np.unique(inspected, return_counts=True)
    if len(levels) > 2:  # A mask has no heights to round.
        divisor = _common_divisor(levels)
        found = Rounding(divisor, divisor), _typical(_last_digit(levels), counts), _even_gaps(levels, counts)
        finest = details(values, ratio, "detrended", ratio).max()
        for rounding in sorted(found, key=lambda each: each.mean, reverse=True):
            # Rounding leaves a trace in the smallest windows. Without one, the samples are exact.
            if 1e-13 * np.abs(levels).max() < rounding.step < 8 * finest:
                return rounding
    return Rounding(0.0, 0.0)


def _typical(steps: Floats, counts: np.ndarray) -> Rounding:
    """From the step at each level, and the number of samples there."""
    step = float(np.quantile(steps, 0.9, weights=counts, method="inverted_cdf"))
    return Rounding(step, float(np.average(np.minimum(steps, step), weights=counts)))


def _last_digit(levels: Floats) -> Floats:
    """The unit of each level's last place, if all have few significant digits, in base 10 or 2."""
    sizes = np.maximum(np.abs(levels), 1e-280)
    forms = [(10, digits) for digits in range(1, MAX_DIGITS + 1)] + [(2, 11), (2, 24)]
    for base, digits in sorted(forms, key=lambda form: form[0] ** form[1]):
        units = float(base) ** (np.floor(np.log(sizes) / math.log(base) + 1e-12) + 1 - digits)
        if np.abs(levels / units - np.rint(levels / units)).max() < 1e-5:
            return units
    return np.zeros(len(levels))


def _common_divisor(levels: Floats) -> float:
    """The greatest step that divides the gaps, by Euclid's algorithm with room for the floats' errors."""
    largest = np.abs(levels).max()
    is_single = largest < 1e38 and np.array_equal(levels.astype(np.float32), levels)
    is_whole = np.array_equal(np.rint(levels), levels)
    slack = 0.0 if is_whole else 2 * float(np.finfo(np.float32 if is_single else np.float64).eps) * largest
    gaps = np.diff(levels)
    gaps = np.sort(gaps[gaps > slack])
    step, error = gaps.min(initial=largest), slack
    while step > 8 * error:
        times = np.rint(gaps / step)
        rests, errors = np.abs(gaps - times * step), slack + times * error
        if not (left := rests > errors).any():
            return float(step)
        step, error = rests[left.argmax()], errors[left.argmax()]
    return 0.0


def _even_gaps(levels: Floats, counts: np.ndarray) -> Rounding:
    """The usual gap, if levels recur and lie evenly: 8 bits that were stretched, bent or rounded again."""
    gaps = np.diff(levels)
    below, above = gaps[:-1], gaps[1:]
    even = np.maximum(below, above) <= 1.6 * np.minimum(below, above)
    if counts.sum() < 2 * len(levels) or even.mean() < 0.75:
        return Rounding(0.0, 0.0)
    return _typical((below + above)[even] / 2, counts[1:-1][even])
