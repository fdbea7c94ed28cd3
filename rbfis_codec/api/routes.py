"""The two ways to spend bytes, each under one knob: the maps alone, or coarser maps and a residual."""

import dataclasses
import functools
import math
from collections.abc import Callable

import numpy as np

from rbfis_codec.api import levels, working
from rbfis_codec.api.estimate import Estimate
from rbfis_codec.api.trials import Encoded, Trials
from rbfis_codec.container import Layer

COARSEST = 100_000.0  # a step, in working samples, at which the maps hold next to nothing
_FINEST = 8.0  # below this step, rounding to working samples adds to the error
_FINEST_IN_LEVELS = 2.5  # below this step, a residual is smaller than maps of the same error
_KNOBS = 200
_SHARE = 0.4  # of the remaining progress, for one of an unknown number of attempts


class Attempt:
    """A file that a route proposes. Its size may be known before it is finished."""

    def __init__(self, finish: Callable[[], Encoded], size: int | None = None) -> None:
        self._finish = finish
        self.exact = size is None and self.encoded.psnr == math.inf  # known to be lossless
        self.size = size or len(self.encoded.data)

    @functools.cached_property
    def encoded(self) -> Encoded:
        encoded = self._finish()
        del self._finish  # and with it the planes
        return encoded


class MapsRoute:
    """The knob is luma's step, in working samples."""

    def __init__(self, trials: Trials) -> None:
        self._trials = trials
        finest = max(_FINEST, _FINEST_IN_LEVELS * working.per_level(trials.layer))
        self.knobs = np.geomspace(finest, COARSEST, _KNOBS)

    def sizes(self, estimate: Estimate) -> np.ndarray:
        return estimate.size(self.knobs)

    def errors(self, estimate: Estimate) -> np.ndarray:
        return estimate.error(self.knobs)

    def attempt(self, knob: float) -> Attempt:
        draft = self._trials.draft(knob, _SHARE)
        return Attempt(lambda: self._trials.finish(draft, _SHARE / 8), self._trials.size(draft))


class ResidualRoute:
    """The knob is how far the bin exceeds one level. The first knob rounds to 0, which is lossless."""

    def __init__(self, trials: Trials) -> None:
        self._trials, self._level = trials, working.per_level(trials.layer)
        self.knobs = np.geomspace(0.4 / levels.EXACT, 2 * levels.top(trials.layer), _KNOBS)

    def sizes(self, estimate: Estimate) -> np.ndarray:
        return estimate.size((1 + self.knobs) * self._level)

    def errors(self, estimate: Estimate) -> np.ndarray:
        # Rows of bins 1 and 2 mix in proportion; wider bins leave an error that is about uniform.
        return np.maximum(np.minimum(self.knobs, 1) / 2, (1 + self.knobs) ** 2 / 12 * (self.knobs > 1)) * (
            self._level**2
        )

    def attempt(self, knob: float) -> Attempt:
        size = round((1 + knob) * levels.EXACT)
        if size == levels.EXACT:
            layer = levels.bounded_layer(self._trials.colour, 0)
        else:
            layer = dataclasses.replace(self._trials.layer, bin=size)
        return Attempt(lambda: with_residual(self._trials, layer, _SHARE))


def with_residual(trials: Trials, layer: Layer, share: float) -> Encoded:
    """The file for a layer that has a bin."""
    return trials.finish(trials.draft(COARSEST, share / 3, layer), share, smooth=False)
