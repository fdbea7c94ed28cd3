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
from rbfis_codec.methods.plane import MAX_STEP, STEP_BITS

COARSEST = MAX_STEP / 2**STEP_BITS  # a step, in working samples, at which the maps hold next to nothing
FINEST = 8.0  # below this step, rounding to working samples adds to the error
# Below these steps, a residual is smaller than maps of the same error. It quantises R, G and B, not planes.
_FINEST_IN_LEVELS = {1: 2.5, 3: 0.7}  # by the number of planes
_FEW_LEVELS = 100  # with fewer, any bin but the exact one is too crude, and the maps take finer steps
# Under a narrow bin, whatever the maps spend is not won back, so they stay at their coarsest. From a bin of
# about a twentieth of the range they pay for themselves, at a step of twice the bin.
_WIDE_BIN, _STEP_IN_BINS = 12 / 255 * working.SPAN, 2.0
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
        level = working.SPAN / max(levels.top(trials.layer), _FEW_LEVELS)
        finest = max(FINEST, _FINEST_IN_LEVELS[trials.header.planes] * level)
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
        # Up to a bin of 3, rows of 1 and 3 mix, and so do their sizes and errors.
        return estimate.size(
            np.where(self.knobs < 2, 3 ** (self.knobs.clip(0, 2) / 2), 1 + self.knobs) * self._level
        )

    def errors(self, estimate: Estimate) -> np.ndarray:
        return np.maximum(self.knobs / 3, ((1 + self.knobs) ** 2 - 1) / 12) * self._level**2

    def attempt(self, knob: float) -> Attempt:
        layer = dataclasses.replace(self._trials.layer, bin=round((1 + knob) * levels.EXACT))
        if layer.bin == levels.EXACT:
            return Attempt(lambda: lossless(self._trials, _SHARE))
        return Attempt(lambda: with_residual(self._trials, layer, _SHARE))


def lossless(trials: Trials, share: float) -> Encoded:
    return with_residual(trials, levels.bounded_layer(trials.colour, 0), share)


def with_residual(trials: Trials, layer: Layer, share: float) -> Encoded:
    """The file for a layer that has a bin."""
    bin = layer.bin / levels.EXACT * working.per_level(layer)
    if layer.bin == levels.EXACT or bin < _WIDE_BIN:
        return trials.finish(trials.draft(COARSEST, share / 3, layer, search=False), share, smooth=False)
    return trials.finish(trials.draft(_STEP_IN_BINS * bin, share * 0.7, layer), share)
