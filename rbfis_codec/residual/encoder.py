"""The encoder's side of the residual layer: choosing the parameters of each channel."""

import math

import numpy as np

from rbfis_codec.coder.range_coder import finish_writing, start_writing
from rbfis_codec.constants import VERSION
from rbfis_codec.planes.band_prediction import differences, fit_gains, weighted_sum
from rbfis_codec.planes.inpainting import inpaint
from rbfis_codec.planes.quantisation import EXACT_BIN
from rbfis_codec.residual import survey
from rbfis_codec.residual.channel import GAIN_SHIFT_BITS, MAX_ERROR_SHIFT, MAX_GAIN
from rbfis_codec.residual.match_model import INDICES
from rbfis_codec.residual.series import Channel, Parameters, SeriesCoder
from rbfis_codec.residual.syntax import INDEXED, LEVELS, LMS, MATCHING, PYRAMID

_LEAST_RECURRING = 0.1  # the share of the detail that must recur for the match model to be tried
_NEARLY_AS_GOOD = 1.1  # times the fitted gains' error, within which a plain gain of 1 is preferred
_GAIN_PRECISION = 9  # significant bits of the largest gain


class SeriesEncoder(SeriesCoder):
    def encode(
        self, levels: np.ndarray, channel: Channel, are_labels: bool = False
    ) -> tuple[bytes, np.ndarray]:
        """The payload, and the levels that it decodes to. Uncoded `levels` need only be in range.

        Labels, such as indices into a palette, need not be close to their neighbours'.
        """
        work = np.zeros((2, *channel.shape), np.int64)
        if not channel.top:
            return b"", work[LEVELS]
        work[LEVELS] = levels
        self._update_history()
        parameters = self._choose_parameters(work[LEVELS], channel, are_labels)
        if parameters.mode == PYRAMID and channel.uncoded is not None:  # its filter reads uncoded samples too
            work[LEVELS] = inpaint(work[LEVELS], ~channel.uncoded)
        coder = start_writing()
        self.code(coder, work, channel, parameters)
        return finish_writing(coder), work[LEVELS]

    def _choose_parameters(self, levels: np.ndarray, channel: Channel, are_labels: bool) -> Parameters:
        earlier = self._earlier_residuals()
        parameters = _fit_to_earlier(levels, channel, earlier) if earlier else Parameters()
        if channel.bin == EXACT_BIN:
            return parameters._replace(mode=_lossless_mode(levels, channel, are_labels))
        if channel.base is None and _suits_pyramid(levels, channel, earlier, parameters):
            return parameters._replace(mode=PYRAMID)
        return parameters


def _fit_to_earlier(levels: np.ndarray, channel: Channel, earlier: list[np.ndarray]) -> Parameters:
    residual = levels if channel.base is None else levels - channel.base
    # Under a wider bin, the finest detail of the earlier channels is mostly their quantiser's noise.
    finest_only = channel.bin == EXACT_BIN
    wanted = differences(residual, channel.uncoded, lag=1, twice=finest_only)
    columns = [differences(source, channel.uncoded, lag=1, twice=finest_only) for source in earlier]

    gains = fit_gains(wanted, columns)
    fitted_error = np.abs(wanted - gains @ columns).sum()
    plain_error = np.abs(wanted - columns[0]).sum()
    if gains.any() and plain_error < _NEARLY_AS_GOOD * fitted_error:
        gains = np.eye(len(gains))[0]  # this cancels smooth areas exactly, and the predictor learns the rest
    _, exponent = math.frexp(np.abs(gains).max())
    gain_shift = min(max(_GAIN_PRECISION - exponent, 0), (1 << GAIN_SHIFT_BITS) - 1)
    whole_gains = np.rint(gains * 2**gain_shift).clip(-MAX_GAIN, MAX_GAIN).astype(int)

    detail_ratio = (np.abs(wanted).sum() + 1) / (np.abs(columns[0]).sum() + 1)
    error_shift = min(max(round(math.log2(detail_ratio)), -MAX_ERROR_SHIFT), MAX_ERROR_SHIFT)
    return Parameters(LMS, tuple(whole_gains.tolist()), gain_shift, error_shift)


def _suits_pyramid(
    levels: np.ndarray, channel: Channel, earlier: list[np.ndarray], parameters: Parameters
) -> bool:
    sources = [survey.excerpts(source) for source in earlier]
    remainder = survey.excerpts(levels) - weighted_sum(sources, parameters.gains, parameters.gain_shift)
    uncoded = None if channel.uncoded is None else survey.excerpts(channel.uncoded)
    return survey.is_smooth(remainder, uncoded, channel.bin)


def _lossless_mode(levels: np.ndarray, channel: Channel, are_labels: bool) -> int:
    """Where anything recurs, code some excerpts in each mode that could suit them."""
    excerpts = survey.excerpts(levels)
    uncoded = None if channel.uncoded is None else survey.excerpts(channel.uncoded)
    detailed, unique = survey.detail_shares(excerpts, uncoded)
    if not detailed:
        return MATCHING
    if unique > (1 - _LEAST_RECURRING) * detailed and not are_labels:
        return LMS

    stacked = excerpts.reshape(-1, excerpts.shape[2])
    trial = Channel(stacked.shape, channel.top)
    if uncoded is not None:
        trial = trial._replace(uncoded=uncoded.reshape(stacked.shape))
    modes = [MATCHING, LMS, INDEXED] if 1 < channel.top < INDICES else [MATCHING, LMS]
    return min(modes, key=lambda mode: _coded_size(stacked, trial, mode))


def _coded_size(levels: np.ndarray, channel: Channel, mode: int) -> int:
    coder = start_writing()
    work = np.zeros((2, *channel.shape), np.int64)
    work[LEVELS] = levels
    SeriesCoder(VERSION, lambda samples: None).code(coder, work, channel, Parameters(mode))
    return int(coder["position"])
