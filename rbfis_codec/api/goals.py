"""Size and PSNR targets as a search sees them: a measure that falls as the knob grows, and a window."""

import math

import numpy as np

from rbfis_codec.api import working
from rbfis_codec.api.estimate import Estimate
from rbfis_codec.api.routes import COARSEST, Attempt, MapsRoute, ResidualRoute, lossless
from rbfis_codec.api.trials import Encoded, Trials
from rbfis_codec.errors import RbfisError

FILL = 0.97  # of a size target
OVERSHOOT = 0.2  # dB past a PSNR target


class SizeGoal:
    """Measures the logarithm of the bytes that the step governs."""

    _AIM = 0.987  # of those bytes
    _FEW = 4  # bytes added to keep the logarithm tame

    def __init__(self, trials: Trials, limit: int) -> None:
        self._trials, self._limit, self._fixed = trials, limit, trials.fixed_size()
        self.aim = math.log(max(limit - self._fixed, 0) * self._AIM + self._FEW)

    def model(self, route: MapsRoute | ResidualRoute, estimate: Estimate) -> np.ndarray:
        return np.log(route.sizes(estimate) + self._FEW)

    def measure(self, attempt: Attempt) -> float:
        return math.log(max(attempt.size - self._fixed, 0) + self._FEW)

    def slack(self, attempt: Attempt) -> float:
        """How far inside the limit an attempt is: the window is from 0 to 1."""
        return (1 - attempt.size / self._limit) / (1 - FILL)

    def prefers(self, attempt: Attempt, other: Attempt) -> bool:
        """Of two attempts that are too small, whether the first makes better use of the bytes."""
        return attempt.exact or attempt.size > other.size

    def last_resort(self) -> Encoded:
        smallest = self._trials.finish(self._trials.draft(COARSEST, 0.9), 1)
        if (size := len(smallest.data)) <= self._limit:
            return smallest
        advice = " (metadata included: strip it to save more)" if self._trials.metadata.size else ""
        raise RbfisError(
            f"the picture does not fit in {self._limit} bytes: the smallest possible is {size} bytes{advice}"
        )


class PsnrGoal:
    """Measures dB."""

    _AIM = 0.07  # dB past the target
    _FAR = 20  # dB past the target, as which an exact picture counts

    def __init__(self, trials: Trials, psnr: float) -> None:
        self._trials, self._psnr, self.aim = trials, psnr, psnr + self._AIM

    def model(self, route: MapsRoute | ResidualRoute, estimate: Estimate) -> np.ndarray:
        layer = self._trials.layer
        peak = working.SPAN * self._trials.peak / (layer.high - layer.low)
        return 10 * np.log10(peak**2 / (route.errors(estimate) + 1e-20))

    def measure(self, attempt: Attempt) -> float:
        return min(attempt.encoded.psnr, self._psnr + self._FAR)

    def slack(self, attempt: Attempt) -> float:
        """How far past the target an attempt is: the window is from 0 to 1."""
        return (attempt.encoded.psnr - self._psnr) / OVERSHOOT

    def prefers(self, attempt: Attempt, other: Attempt) -> bool:
        """Of two attempts that overshoot, whether the first is the better."""
        return attempt.size < other.size

    def last_resort(self) -> Encoded:
        return lossless(self._trials, 1)
