"""The encoder's choice of a layer for some samples: their range, their levels and the residual's bin."""

import dataclasses
import math

import numpy as np

from rbfis_codec.constants import MAX_GRID
from rbfis_codec.container import Layer
from rbfis_codec.planes import quantisation
from rbfis_codec.planes.quantisation import EXACT_BIN, FLOAT_PRECISION
from rbfis_codec.strips import strips

_FULL_CONTRAST = 128  # 8-bit samples that span this much count from 0 to 255
_ROUNDED_PRECISION = 10  # significant bits
_ROUNDING_ALLOWANCE = 1 - 1e-6  # of a bound, for float64's own rounding


def range_layer(samples: np.ndarray) -> Layer:
    """The layer over the range that `samples` use, without a residual."""
    low, high = samples.min().item(), samples.max().item()
    if samples.dtype == np.float32:
        return Layer("float32", low or -0.0, high or 0.0, MAX_GRID)  # an end at zero takes in both zeros
    if samples.dtype == np.uint8 and high - low >= _FULL_CONTRAST:
        return Layer("uint8", 0, 255)
    return Layer(samples.dtype.name, low, high)


def low_contrast_ratio(layer: Layer) -> float:
    """What a layer's step is multiplied by.

    An 8-bit picture of low contrast is stretched over all working samples. This ratio makes its step, in
    8-bit levels, meet the usual one where its contrast reaches _FULL_CONTRAST.
    """
    return 255 / _FULL_CONTRAST if layer.dtype == "uint8" and layer.ranged else 1


def rounded_layer(samples: np.ndarray) -> Layer:
    """The layer that keeps integers exactly, and floats of any size to _ROUNDED_PRECISION."""
    exact = bounded_layer(samples, 0)
    levels_are_ranks = exact.dtype == "float32" and not exact.grid
    if not levels_are_ranks or exact.low == exact.high:
        return exact
    ranks_in_a_bin = (1 << (FLOAT_PRECISION - _ROUNDED_PRECISION)) - 1
    return dataclasses.replace(exact, bin=ranks_in_a_bin * EXACT_BIN)


def bounded_layer(samples: np.ndarray, max_error: float) -> Layer:
    """The layer whose residual leaves no sample off by more than `max_error`."""
    layer = range_layer(samples)
    if layer.dtype != "float32":
        layer = _strided_layer(samples, layer)
        return _with_bound(layer, max_error / layer.stride)
    spacing = quantisation.float_spacing(layer)
    if max_error < spacing or layer.low == layer.high:
        return _exact_float_layer(samples, layer)
    # Rounding to float32 may add half a spacing to the error, and the grid half a level.
    usable_error = (max_error - spacing / 2) * _ROUNDING_ALLOWANCE
    return _with_bound(layer, usable_error / (layer.high - layer.low) * layer.grid - 0.5)


def _with_bound(layer: Layer, levels: float) -> Layer:
    """With the widest bin that leaves no level off by more than `levels`."""
    whole_levels = int(min(levels, quantisation.top(layer)))
    return dataclasses.replace(layer, bin=(2 * whole_levels + 1) * EXACT_BIN)


def _strided_layer(samples: np.ndarray, layer: Layer) -> Layer:
    """Leave out the values between those in use, as in a mask or 12 bits shifted into 16."""
    low, high = samples.min().item(), samples.max().item()
    stride = 0
    for rows in (slice(1), *strips(samples)):  # the first row mostly settles it
        above_low = samples[rows].astype(np.int32) - low
        stride = math.gcd(stride, int(np.gcd.reduce(above_low, axis=None)))
        if stride == 1:
            return layer
    return Layer(layer.dtype, low, high, stride=stride or 1)


def _exact_float_layer(samples: np.ndarray, layer: Layer) -> Layer:
    """Floats that began as integers lie on a coarse grid, which is far cheaper than their ranks."""
    layer = dataclasses.replace(layer, low=layer.low or 0.0, bin=EXACT_BIN)
    for levels_per_unit in (1, 255, 65535):
        grid = round((layer.high - layer.low) * levels_per_unit)
        coarse = dataclasses.replace(layer, grid=grid)
        if 0 < grid <= MAX_GRID and _holds_exactly(coarse, samples):
            return coarse
    return dataclasses.replace(layer, low=layer.low or -0.0, grid=0)


def _holds_exactly(layer: Layer, samples: np.ndarray) -> bool:
    for rows in strips(samples):
        part = samples[rows].reshape(1, -1)
        if quantisation.to_words(quantisation.to_levels(part, layer), layer).tobytes() != part.tobytes():
            return False
    return True
