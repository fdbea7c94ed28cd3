"""The kernels behind `float_grid`."""

import numpy as np

from rbfis_codec.kernels import Array, entry
from rbfis_codec.planes.levels import LAYER, KernelLayer, sample_on_grid, word_of

_VALUES = Array(np.float32, "count", read_only=True)


@entry(_VALUES, float, float)
def common_step(values: np.ndarray, low: float, unit: float) -> float:
    """The greatest common divisor of the distances from `low`, or 0 if it is no multiple of `unit`."""
    divisor = 0  # in units
    for value in values:
        distance = (value - low) / unit
        units = int(distance)
        if units != distance:
            return 0.0
        while divisor:  # Euclid's algorithm
            units, divisor = divisor, units % divisor
        divisor = units
    return divisor * unit


@entry(_VALUES, LAYER)
def holds_exactly(values: np.ndarray, layer: KernelLayer) -> bool:
    """Whether each value is the sample at its nearest level, bit for bit. The layer has a grid."""
    for value in values:
        level = int((value - layer.low) / (layer.high - layer.low) * layer.grid + 0.5)
        if word_of(sample_on_grid(level, layer, layer.grid), True) != word_of(value, True):
            return False
    return True
