"""A size or a PSNR as a search sees it: a measure that falls as a knob's setting grows, and a tolerance.

A trial's `slack` is negative if it misses the target, and from 0 to 1 if it is within the tolerance. Above 1
it meets the target wastefully.
"""

import math

import numpy as np

from rbfis_codec.constants import SPAN
from rbfis_codec.encoder.rate_control.knobs import Knob, Trial
from rbfis_codec.encoder.rate_control.rd_model import RdModel
from rbfis_codec.encoder.source import Source


class SizeGoal:
    """Measures the logarithm of the bytes that a knob governs."""

    _LEAST_USED = 0.97  # of the limit
    _AIM = 0.987  # of the governed bytes
    _PADDING = 4  # bytes, which keep the logarithm of a tiny size tame

    def __init__(self, limit: int, fixed_size: int) -> None:
        self._limit = limit
        self._fixed_size = fixed_size
        self.aim = math.log(max(limit - fixed_size, 0) * self._AIM + self._PADDING)

    def predict(self, knob: Knob, rd_model: RdModel) -> np.ndarray:
        """The measure at each of the knob's settings."""
        return np.log(knob.sizes(rd_model) + self._PADDING)

    def measure(self, trial: Trial) -> float:
        return math.log(max(trial.size - self._fixed_size, 0) + self._PADDING)

    def describe(self, trial: Trial) -> str:
        return f"{trial.size:,} bytes"

    def slack(self, trial: Trial) -> float:
        return (1 - trial.size / self._limit) / (1 - self._LEAST_USED)

    def prefers(self, trial: Trial, other: Trial) -> bool:
        """Of two trials that are too small, whether the first makes better use of the bytes."""
        return trial.is_known_lossless or trial.size > other.size


class PsnrGoal:
    """Measures dB."""

    # In dB past the target:
    _TOLERANCE = 0.2
    _AIM = 0.07
    _LOSSLESS = 20  # what an exact picture counts as

    def __init__(self, psnr: float, source: Source) -> None:
        self._psnr = psnr
        self.aim = psnr + self._AIM
        ranges = [layer.high - layer.low for layer in source.layers]
        peaks_in_ranges = [peak / width for peak, width in zip(source.peaks, ranges, strict=True) if width]
        self._peak = SPAN * min(peaks_in_ranges)  # in working samples

    def predict(self, knob: Knob, rd_model: RdModel) -> np.ndarray:
        """The measure at each of the knob's settings."""
        return 10 * np.log10(self._peak**2 / (knob.errors(rd_model) + 1e-20))

    def measure(self, trial: Trial) -> float:
        return min(trial.encoded.psnr, self._psnr + self._LOSSLESS)

    def describe(self, trial: Trial) -> str:
        return f"{trial.encoded.psnr:.2f} dB"

    def slack(self, trial: Trial) -> float:
        return (trial.encoded.psnr - self._psnr) / self._TOLERANCE

    def prefers(self, trial: Trial, other: Trial) -> bool:
        """Of two trials that overshoot, whether the first is the better."""
        return trial.size < other.size


Goal = SizeGoal | PsnrGoal
