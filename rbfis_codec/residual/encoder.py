"""The encoder's side of the residual layer: choosing the parameters of each channel."""

import functools
import math
from typing import NamedTuple

import numpy as np

from rbfis_codec.coder.range_coder import finish_writing, start_writing
from rbfis_codec.constants import VERSION
from rbfis_codec.planes.band_prediction import weighted_sum
from rbfis_codec.planes.gain_fit import GainFitter
from rbfis_codec.planes.inpainting import inpaint
from rbfis_codec.planes.quantisation import EXACT_BIN
from rbfis_codec.residual import survey
from rbfis_codec.residual.channel import GAIN_SHIFT_BITS, MAX_ERROR_SHIFT, MAX_GAIN
from rbfis_codec.residual.match_model import INDICES
from rbfis_codec.residual.series import Channel, Parameters, SeriesCoder
from rbfis_codec.residual.syntax import INDEXED, LMS, MATCHING, PYRAMID

_ALWAYS_TRIED = 4  # channels of a series. Later ones take the last trial's mode if they are like its channel.
_ALIKE = 0.2  # the most by which their shares of recurring detail may differ
_FEW_LEVELS = 64
_NEARLY_AS_GOOD = 1.1  # times the fitted gains' error, within which a plain gain of 1 is preferred
_GAIN_PRECISION = 9  # significant bits of the largest gain


class _Trial(NamedTuple):
    recurring: float  # the share of its channel's detail
    best_mode: int

    def stands_for(self, recurring: float, modes: list[int]) -> bool:
        """Whether another channel is enough like this one to need no trial of its own."""
        return abs(recurring - self.recurring) <= _ALIKE and self.best_mode in modes


class SeriesEncoder(SeriesCoder):
    _last_trial: _Trial | None = None

    def encode(
        self, levels: np.ndarray, channel: Channel, are_labels: bool = False
    ) -> tuple[bytes, np.ndarray]:
        """The payload, and the levels that it decodes to. Uncoded `levels` need only be in range.

        Labels, such as indices into a palette, need not be close to their neighbours'.
        """
        if not channel.top:
            return b"", np.zeros(levels.shape, np.int64)
        work = self._start_channel(channel)
        work[:] = levels
        earlier = self._earlier_residuals()
        parameters = self._fit_to_earlier(work, channel, earlier) if earlier else Parameters()
        if channel.bin == EXACT_BIN:
            parameters = parameters._replace(mode=self._lossless_mode(work, channel, are_labels))
        elif channel.base is None and _suits_pyramid(work, channel, earlier, parameters):
            parameters = parameters._replace(mode=PYRAMID)
            if channel.uncoded is not None:  # its filter reads uncoded samples too
                work[:] = inpaint(work, ~channel.uncoded)
        return self._write(channel, parameters), work

    def _write(self, channel: Channel, parameters: Parameters) -> bytes:
        self._coder["low"] = self._coder["position"] = 0  # as in a fresh record
        start_writing(self._coder)
        self._set_parameters(parameters)
        self._code(channel)
        return finish_writing(self._coder)

    @functools.cached_property
    def _fitter(self) -> GainFitter:
        return GainFitter()

    def _fit_to_earlier(self, levels: np.ndarray, channel: Channel, earlier: list[np.ndarray]) -> Parameters:
        residual = levels if channel.base is None else levels - channel.base
        # Under a wider bin or with few levels, the finest detail is mostly the noise of rounding.
        is_fine = channel.bin == EXACT_BIN and channel.top >= _FEW_LEVELS
        fit = self._fitter.fit(residual, earlier, channel.uncoded, lag=1, twice=is_fine)

        gains = fit.gains
        if any(gains) and fit.plain_error < _NEARLY_AS_GOOD * fit.fitted_error:
            # This cancels smooth areas exactly, and the LMS predictor learns the rest.
            gains = [1.0] + [0.0] * (len(gains) - 1)
        _, exponent = math.frexp(max(map(abs, gains)))
        gain_shift = min(max(_GAIN_PRECISION - exponent, 0), (1 << GAIN_SHIFT_BITS) - 1)
        whole_gains = tuple(min(max(round(gain * 2**gain_shift), -MAX_GAIN), MAX_GAIN) for gain in gains)

        detail_ratio = (fit.target_detail + 1) / (fit.first_source_detail + 1)
        error_shift = min(max(round(math.log2(detail_ratio)), -MAX_ERROR_SHIFT), MAX_ERROR_SHIFT)
        return Parameters(LMS, whole_gains, gain_shift, error_shift)

    def _lossless_mode(self, levels: np.ndarray, channel: Channel, are_labels: bool) -> int:
        """Where anything recurs, code some excerpts in each mode that could suit them."""
        excerpts = survey.excerpts(levels)
        uncoded = None if channel.uncoded is None else survey.excerpts(channel.uncoded)
        detailed, distinct = survey.detail_shares(excerpts, uncoded)
        if not detailed:
            return MATCHING
        recurring = 1 - distinct / detailed
        if recurring < survey.LEAST_RECURRING and not are_labels:
            return LMS

        modes = [MATCHING, LMS, INDEXED] if 1 < channel.top < INDICES else [MATCHING, LMS]
        last = self._last_trial
        if last and self._channels >= _ALWAYS_TRIED and last.stands_for(recurring, modes):
            return last.best_mode
        stacked = excerpts.reshape(-1, excerpts.shape[2])
        trial = Channel(channel.top, uncoded=None if uncoded is None else uncoded.reshape(stacked.shape))
        best_mode = min(modes, key=lambda mode: self._trial_size(stacked, trial, mode))
        self._last_trial = _Trial(recurring, best_mode)
        return best_mode

    @staticmethod
    def _trial_size(levels: np.ndarray, channel: Channel, mode: int) -> int:
        encoder = SeriesEncoder(levels.shape, VERSION, lambda samples: None)
        encoder._start_channel(channel)[:] = levels
        return len(encoder._write(channel, Parameters(mode)))


def _suits_pyramid(
    levels: np.ndarray, channel: Channel, earlier: list[np.ndarray], parameters: Parameters
) -> bool:
    gains = [gain / 2**parameters.gain_shift for gain in parameters.gains]
    if survey.is_rough(levels, earlier, gains, channel.uncoded, channel.bin):
        return False
    sources = [survey.excerpts(source) for source in earlier]
    remainder = survey.excerpts(levels) - weighted_sum(sources, parameters.gains, parameters.gain_shift)
    uncoded = None if channel.uncoded is None else survey.excerpts(channel.uncoded)
    return survey.is_smooth(remainder, uncoded, channel.bin)
