"""What a search can turn: the maps' step, or the residual's bin. A higher setting gives a smaller file."""

import math
from collections.abc import Callable

import numpy as np

from rbfis_codec.constants import MAX_STEP, SPAN, STEP_BITS
from rbfis_codec.container import Header, Layer
from rbfis_codec.encoder.caching import cached_property
from rbfis_codec.encoder.rate_control.rd_model import RdModel
from rbfis_codec.encoder.source import Source
from rbfis_codec.encoder.tiles import Encoded, TileEncoder
from rbfis_codec.planes import quantisation
from rbfis_codec.planes.quantisation import EXACT_BIN

# Steps are in working samples.
COARSEST_STEP = MAX_STEP / 2**STEP_BITS  # at which the maps hold next to nothing
FINEST_STEP = 8.0  # below it, rounding to working samples adds to the error

# Below these steps, a residual is smaller than maps of the same error. It quantises R, G and B, not planes.
_FINEST_STEP_IN_LEVELS = {1: 2.5, 3: 0.7}  # by the number of colours
_FEW_LEVELS = 100  # with fewer, any bin but the exact one is too crude, and the maps take finer steps

_MODELLED_SETTINGS = 200


class Trial:
    """The file at one setting of a knob. A size that is given spares finishing it until it is needed."""

    def __init__(self, finish: Callable[[], Encoded], size: int | None = None) -> None:
        self._finish = finish
        self.is_known_lossless = size is None and self.encoded.psnr == math.inf
        self.size = size or len(self.encoded.data)

    @cached_property
    def encoded(self) -> Encoded:
        encoded = self._finish()
        del self._finish  # and with it the planes
        return encoded


class StepKnob:
    """The maps alone. A setting is luma's step."""

    def __init__(self, encoder: TileEncoder) -> None:
        self._encoder = encoder
        level_height = SPAN / max(most_levels(encoder.header), _FEW_LEVELS)
        finest = max(FINEST_STEP, _FINEST_STEP_IN_LEVELS[encoder.header.colours] * level_height)
        self.settings = np.geomspace(finest, COARSEST_STEP, _MODELLED_SETTINGS)

    def sizes(self, rd_model: RdModel) -> np.ndarray:
        return rd_model.size(self.settings)

    def errors(self, rd_model: RdModel) -> np.ndarray:
        return rd_model.error(self.settings)

    def describe(self, setting: float) -> str:
        return f"maps at a step of {setting / SPAN:.2%} of the range"

    def trial(self, setting: float) -> Trial:
        coded = self._encoder.code_maps(setting)
        return Trial(lambda: self._encoder.finish(coded), self._encoder.size(coded))


class BinKnob:
    """A residual. A setting is how far the bin exceeds one level. The first rounds to 0, which is lossless.

    A bin between 1 and 3 levels is met by mixing rows of those two, so their sizes and errors mix too.
    """

    def __init__(self, source: Source, encode: Callable[[Header], Encoded]) -> None:
        self._source = source
        self._encode = encode
        self._top = most_levels(source.header)
        self._level_height = SPAN / self._top
        self.settings = np.geomspace(0.4 / EXACT_BIN, 2 * self._top, _MODELLED_SETTINGS)

    def sizes(self, rd_model: RdModel) -> np.ndarray:
        share_of_threes = self.settings.clip(0, 2) / 2
        equivalent_bins = np.where(self.settings < 2, 3**share_of_threes, 1 + self.settings)
        return rd_model.size(equivalent_bins * self._level_height)

    def errors(self, rd_model: RdModel) -> np.ndarray:
        of_mixed_rows = self.settings / 3
        of_one_bin = ((1 + self.settings) ** 2 - 1) / 12
        return np.maximum(of_mixed_rows, of_one_bin) * self._level_height**2

    def describe(self, setting: float) -> str:
        return f"a residual in bins of {(1 + setting) / self._top:.3%} of the range"

    def trial(self, setting: float) -> Trial:
        def bin_of(layer: Layer) -> int:
            """The same part of every band's range."""
            levels = (1 + setting) * quantisation.top(layer) / self._top
            return round(max(levels, 1) * EXACT_BIN)

        return Trial(lambda: self._encode(self._source.binned_header(bin_of)))


Knob = StepKnob | BinKnob


def most_levels(header: Header) -> int:
    """The top of the finest layer that has a plane."""
    return max(1, *(quantisation.top(layer) for layer in (header.colour, *header.bands)))
