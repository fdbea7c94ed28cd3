"""Between samples of any type and the integer levels of a layer, which run from 0 to its top."""

import math

import numpy as np

from rbfis_codec.constants import BIN_BITS, SPAN
from rbfis_codec.container import Header, Layer
from rbfis_codec.planes.levels import KernelLayer, flip_negative, levels_to_words, rank, top_level
from rbfis_codec.strips import in_strips

EXACT_BIN = 1 << BIN_BITS  # a bin of one level, which loses nothing
FLOAT_PRECISION = 24  # significant bits of a float32
_SMALLEST_FLOAT = 2.0**-149


def for_kernels(layer: Layer) -> KernelLayer:
    return KernelLayer(layer.dtype == "float32", layer.low, layer.high, layer.grid, layer.stride)


def top(layer: Layer) -> int:
    """The highest level."""
    return layer.grid or top_level(for_kernels(layer))  # a stack asks often, so spare the call where possible


def rank_distance(low: float, high: float) -> int:
    """The steps from one float32 to another, through all those between."""
    return int(rank(high) - rank(low))


def counts_ranks(layer: Layer) -> bool:
    """Whether every float in its range is a level."""
    return layer.dtype == "float32" and not layer.grid


def lossy_bin_height(layer: Layer) -> float:
    """The residual's bin in working samples, or 0 if it loses nothing."""
    level_height = SPAN / max(top(layer), 1)
    return 0 if layer.is_exact else layer.bin / EXACT_BIN * level_height


def to_words(levels: np.ndarray, layer: Layer) -> np.ndarray:
    """The samples at int64 `levels`[height, width], as the words of `planes.levels`."""
    words = np.empty(levels.shape, np.int32)
    levels_to_words(levels, for_kernels(layer), words)
    return words


def to_samples(levels: np.ndarray, layer: Layer) -> np.ndarray:
    """The samples themselves, without holding all their words."""
    return in_strips(lambda strip: as_samples(to_words(strip, layer), layer.dtype), layer.dtype, levels)


def as_samples(words: np.ndarray, dtype: str) -> np.ndarray:
    return words.view(np.float32) if dtype == "float32" else words.astype(dtype)


def as_words(samples: np.ndarray) -> np.ndarray:
    native = np.ascontiguousarray(samples, samples.dtype.newbyteorder("="))
    return native.view(np.int32) if native.dtype.kind == "f" else native.astype(np.int32)


def to_levels(samples: np.ndarray, layer: Layer) -> np.ndarray:
    """The levels nearest to `samples`[height, width], as int64."""

    def convert(strip: np.ndarray) -> np.ndarray:
        if layer.dtype != "float32":
            above_low = np.subtract(strip, int(layer.low), dtype=np.int64)
            return above_low // layer.stride if layer.stride > 1 else above_low
        if layer.grid:
            return np.rint(fractions(strip, layer) * layer.grid)
        return flip_negative(strip.view(np.int32)).astype(np.int64) - rank(layer.low)

    return in_strips(convert, np.int64, samples)


def fractions(samples: np.ndarray, layer: Layer) -> np.ndarray:
    """Where samples lie in the layer's range, as float64 from 0 to 1."""
    return np.subtract(samples, layer.low, dtype=np.float64) / (layer.high - layer.low or 1)


def float_spacing(layer: Layer) -> float:
    """The widest gap between neighbouring float32 values in the layer's range."""
    _, exponent = math.frexp(max(-layer.low, layer.high))
    return max(2.0 ** (exponent - FLOAT_PRECISION), _SMALLEST_FLOAT)


def widest_error_bound(header: Header) -> float:
    """Over the layers of a file that has a residual, alpha apart."""
    layers = header.colour, *header.bands, header.outliers or header.colour
    return max(map(error_bound, layers))


def error_bound(layer: Layer) -> float:
    """The most that a layer's residual leaves a sample off by."""
    levels = math.ceil((layer.bin / EXACT_BIN - 1) / 2)
    if layer.dtype != "float32" or levels == 0:
        return levels * layer.stride
    if not layer.grid:
        return levels * float_spacing(layer)
    # The grid adds half a level to the error, and rounding to float32 half a spacing.
    return (levels + 0.5) * (layer.high - layer.low) / layer.grid + float_spacing(layer) / 2
