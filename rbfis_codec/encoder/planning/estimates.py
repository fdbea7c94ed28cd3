"""The planner's quick estimates, from excerpts, of what it would take too long to try."""

import numpy as np

from rbfis_codec.container import Palette
from rbfis_codec.encoder.samples.indexing import index_colours
from rbfis_codec.encoder.source import Source
from rbfis_codec.encoder.tiles import TileEncoder
from rbfis_codec.residual import survey

_CHANNELS_LOOKED_AT = 4
_OPTIMISM = 0.8  # a lossless file is taken to need at least this share of its estimate
_CODE_SPACE = 3.5  # a prediction error of e costs about log2(1 + this times |e|) bits


def lossless_may_fit(encoder: TileEncoder, size: int) -> bool:
    """Whether a lossless file might have no more bytes than this. It errs towards yes."""
    channels = min(encoder.header.planes, _CHANNELS_LOOKED_AT)
    levels = _excerpts_as_levels(encoder.source, channels)
    bits_per_pixel = _bits_per_sample(levels[..., 0])
    for channel in range(1, levels.shape[3]):
        own = levels[..., channel]
        bits_per_pixel += min(_bits_per_sample(own), _bits_per_sample(own - levels[..., channel - 1]))

    # The match model codes what recurs for nearly nothing. What recurs within the excerpts recurs far more
    # often in the whole, hence the square.
    detailed, unique = survey.detail_shares(levels[..., 0])
    share_to_pay_for = (unique / (detailed or 1)) ** 2
    estimate = bits_per_pixel * share_to_pay_for * encoder.plane_samples / channels / 8
    return _OPTIMISM * estimate + encoder.fixed_size() <= size


def is_noisy(source: Source) -> bool:
    """Whether neither a palette nor the match model has anything to gain.

    Then a file with an error bound is smaller than the lossless one.
    """
    excerpts = survey.excerpts(source.samples[..., :_CHANNELS_LOOKED_AT])
    if index_colours(excerpts.reshape(-1, *excerpts.shape[2:])):
        return False
    first = excerpts[..., 0]
    detailed, distinct = survey.detail_shares(first.view(np.int32) if first.dtype.kind == "f" else first)
    return distinct > (1 - survey.LEAST_RECURRING) * detailed


def best_ordered_palette(entries: tuple[tuple[int, ...], ...], indices: np.ndarray) -> Palette:
    """A picture's own palette, to be coded as it is listed or by brightness, whichever is smoother."""
    excerpts = survey.excerpts(indices)

    def bits(palette: Palette) -> float:
        level_of_index = np.argsort(palette.order())
        return _bits_per_sample(level_of_index[excerpts])

    return min((Palette(entries, is_given=True, by_brightness=order) for order in (False, True)), key=bits)


def _excerpts_as_levels(source: Source, channels: int) -> np.ndarray:
    """About what a lossless file would code, as int64[excerpt, row, column, channel]."""
    excerpts = survey.excerpts(source.samples[..., :channels])
    if source.invisible is not None:
        excerpts[survey.excerpts(source.invisible)] = 0
    if excerpts.dtype.kind == "f":
        levels = excerpts.view(np.int32)
    elif indexed := index_colours(excerpts.reshape(-1, *excerpts.shape[2:])):
        _, levels = indexed
    else:
        levels = excerpts
    return levels.astype(np.int64).reshape(*excerpts.shape[:3], -1)


def _bits_per_sample(excerpts: np.ndarray) -> float:
    """About what the best of three simple predictors needs: from the left, from above, or from both."""
    across = np.diff(excerpts, axis=2)
    down = np.diff(excerpts, axis=1)
    both = np.diff(across, axis=1)
    bits = [
        float(np.log2(1 + _CODE_SPACE * np.abs(errors, dtype=np.float32)).mean())
        for errors in (across, down, both)
        if errors.size
    ]
    return min(bits, default=0)
