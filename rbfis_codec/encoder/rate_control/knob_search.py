"""Finding the setting of a knob that meets a goal, with as few trial encodes as possible."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rbfis_codec.encoder.rate_control.goals import Goal
from rbfis_codec.encoder.rate_control.knobs import Knob, Trial
from rbfis_codec.encoder.rate_control.rd_model import RdModel
from rbfis_codec.encoder.reasons import Tell
from rbfis_codec.encoder.tiles import Encoded

_MOST_TRIALS = 12  # of each knob. Photographs take two or three; tiny pictures, whose size jumps, the most.
_RESOLUTION = 2e-4  # settings closer than this ratio count as the same
_TILT = 1e-3  # makes a model fall strictly, so that it has an inverse

# Of the measurements over the model:
_FLATTEST_SLOPE = 0.25  # after two trials. Each further one multiplies it by as much again.
_STEEPEST_SLOPE = 4.0
_SHORTEST_BASELINE = 0.04  # over less of the model than this, measurements say nothing of the slope

# After this many trials the model evidently fits badly, so each guess has to shrink the bracket.
_TRUSTED_TRIALS = 3
_MIDDLE_OF_BRACKET = 0.3, 0.7


def search(goal: Goal, knobs: list[Knob], rd_model: RdModel, tell: Tell) -> Encoded | None:
    """The best file that was found to meet the goal. A knob is tried if the one before it fell short."""
    best: Trial | None = None
    for knob in knobs:
        finder = RootFinder(knob.settings, goal.predict(knob, rd_model), goal.aim, _MOST_TRIALS)
        for setting in finder:
            trial = knob.trial(setting)
            tell(f"a trial with {knob.describe(setting)} gives {goal.describe(trial)}")
            finder.record(setting, goal.measure(trial))
            slack = goal.slack(trial)
            if 0 <= slack <= 1:
                return trial.encoded
            if slack > 1 and (best is None or goal.prefers(trial, best)):
                best = trial
            del trial  # so that at most two sets of planes are held at once
        if not finder.fell_short:
            break
    return best.encoded if best else None


class _Point(NamedTuple):
    predicted: float  # by the model
    excess: float  # of the measurement over the aim


class RootFinder:
    """Proposes settings by the secant method and false position, on the scale of a cheap model.

    The measurements and the model both fall as the setting grows. Iterate to get settings, and `record` each
    result.
    """

    def __init__(self, settings: np.ndarray, model: np.ndarray, aim: float, most_trials: int) -> None:
        self._log_settings = np.log(settings)
        self._model = model - _TILT * (self._log_settings - self._log_settings[0])
        self._aim = aim
        self._most_trials = most_trials
        self._tried_log_settings: list[float] = []
        self._points: list[_Point] = []

    def __iter__(self) -> Iterator[float]:
        for _ in range(self._most_trials):
            setting = float(np.exp(np.interp(-self._model_at_aim(), -self._model, self._log_settings)))
            if any(abs(np.log(setting) - tried) < _RESOLUTION for tried in self._tried_log_settings):
                return
            yield setting

    def record(self, setting: float, measured: float) -> None:
        log_setting = float(np.log(setting))
        predicted = float(np.interp(log_setting, self._log_settings, self._model))
        self._tried_log_settings.append(log_setting)
        self._points.append(_Point(predicted, measured - self._aim))

    @property
    def fell_short(self) -> bool:
        """Whether every measurement was under the aim."""
        return all(point.excess < 0 for point in self._points)

    def _model_at_aim(self) -> float:
        """The model's value at the setting that should measure as the aim."""
        if not self._points:
            return self._aim
        over = [point for point in self._points if point.excess > 0]
        under = [point for point in self._points if point.excess <= 0]
        if over and under:
            return self._interpolate(min(over), max(under))
        return self._extrapolate()

    def _interpolate(self, over: _Point, under: _Point) -> float:
        part = over.excess / (over.excess - under.excess)
        if len(self._points) > _TRUSTED_TRIALS:
            least, most = _MIDDLE_OF_BRACKET
            part = min(max(part, least), most)
        return over.predicted + (under.predicted - over.predicted) * part

    def _extrapolate(self) -> float:
        latest = self._points[-1]
        slope = 1.0
        if len(self._points) > 1:
            before = self._points[-2]
            baseline = latest.predicted - before.predicted
            if abs(baseline) > _SHORTEST_BASELINE:
                flattest = _FLATTEST_SLOPE ** (len(self._points) - 1)
                slope = min(max((latest.excess - before.excess) / baseline, flattest), _STEEPEST_SLOPE)
        return latest.predicted - latest.excess / slope
