"""The encoder's choice of a layer for some samples: their range, their levels and the residual's bin."""

import dataclasses
import math

import numpy as np

from rbfis_codec.arrays import float_grid
from rbfis_codec.constants import MAX_GRID
from rbfis_codec.container import Layer
from rbfis_codec.planes import quantisation
from rbfis_codec.planes.quantisation import EXACT_BIN, FLOAT_PRECISION
from rbfis_codec.strips import strips

_FULL_CONTRAST = 128  # 8-bit samples that span this much count from 0 to 255
_FEW_SAMPLES = 16
_ROUNDED_PRECISION = 10  # significant bits
_NARROW_RANGE = 1.5  # times the least size. Within it, an absolute bound allows more than ranks do.
_SMALLEST_NORMAL = 2.0**-126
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
    if not quantisation.counts_ranks(exact) or exact.low == exact.high:
        return exact
    ranks_in_a_bin = (1 << (FLOAT_PRECISION - _ROUNDED_PRECISION)) - 1
    return dataclasses.replace(exact, bin=ranks_in_a_bin * EXACT_BIN)


def relative_layer(samples: np.ndarray, rel_error: float) -> Layer:
    """The layer whose residual leaves no sample off by more than `rel_error` times its size."""
    sizes = np.abs(samples, dtype=np.float32)
    smallest, largest = float(sizes.min()), float(sizes.max())
    if samples.dtype.kind != "f" or largest <= _NARROW_RANGE * smallest:
        return bounded_layer(samples, rel_error * smallest * _ROUNDING_ALLOWANCE)
    ranks = rel_error * 2 ** (FLOAT_PRECISION - 1)  # one rank is at most 2^-23 of a normal float
    if ranks < 1 or smallest < _SMALLEST_NORMAL:
        return bounded_layer(samples, 0)
    return _with_bound(dataclasses.replace(range_layer(samples), grid=0), ranks)


def bounded_layer(
    samples: np.ndarray, max_error: float, known_step: float = 0, layer: Layer | None = None
) -> Layer:
    """The layer whose residual leaves no sample off by more than `max_error`.

    `known_step` is that of `stable_rounding`, if the samples have been through it. `layer` is their
    `range_layer`, if that is known.
    """
    layer = layer or range_layer(samples)
    if layer.dtype != "float32":
        layer = _strided_layer(samples, layer)
        return _with_bound(layer, max_error / layer.stride)
    spacing = quantisation.float_spacing(layer)
    if max_error < spacing or layer.low == layer.high:
        on_grid = float_grid.find_layer(samples, layer.low, layer.high, known_step)
        return on_grid or dataclasses.replace(layer, grid=0, bin=EXACT_BIN)
    # Rounding to float32 may add half a spacing to the error, and the grid half a level.
    usable_error = (max_error - spacing / 2) * _ROUNDING_ALLOWANCE
    return _with_bound(layer, usable_error / (layer.high - layer.low) * layer.grid - 0.5)


def _with_bound(layer: Layer, levels: float) -> Layer:
    """With the widest bin that leaves no level off by more than `levels`."""
    whole_levels = int(min(levels, quantisation.top(layer)))
    bin = (2 * whole_levels + 1) * EXACT_BIN
    return Layer(layer.dtype, layer.low, layer.high, layer.grid, layer.stride, bin)


def _strided_layer(samples: np.ndarray, layer: Layer) -> Layer:
    """Leave out the values between those in use, as in a mask or 12 bits shifted into 16."""
    low, high = samples.min().item(), samples.max().item()
    stride = high - low or 1
    for rows in strips(samples):
        above_low = np.subtract(samples[rows], low, dtype=np.int32).reshape(-1)
        # A few samples that are off the stride mostly settle it, and finding them is far quicker than a gcd.
        while stride > 1 and (off := above_low[above_low % stride != 0]).size:
            stride = math.gcd(stride, *off[:_FEW_SAMPLES].tolist())
        if stride == 1:
            return layer
    return Layer(layer.dtype, low, high, stride=stride)
