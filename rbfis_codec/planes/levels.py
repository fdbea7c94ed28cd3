"""The kernels that turn planes into levels, and levels into samples.

They give a sample as a *word*, an int32 that is an integer's value or a float32's bits.
"""

from typing import NamedTuple

import numpy as np

from rbfis_codec.constants import MAX_GRID, SPAN
from rbfis_codec.kernels import Array, entry, kernel

_CHROMA_WEIGHT_BITS = 8  # fractional bits of the inverse colour transform's weights

# The inverse colour transform gives a channel in thirds of a working sample, from 0 to this.
_FULL_THIRDS = 3 * SPAN
_THIRDS_IN_A_BYTE = _FULL_THIRDS // 255  # from one 8-bit level to the next
_MAGNITUDE_MASK = (1 << 31) - 1  # all bits of a float32 but its sign


class KernelLayer(NamedTuple):
    """A `container.Layer`, as kernels take it."""

    is_float: int
    low: float
    high: float
    grid: int
    stride: int


LAYER = KernelLayer._make([int, float, float, int, int])
WORDS = Array(np.int32, "height", "width")
_PLANES = (Array(np.int16, "height", "width"),) * 3
_LEVELS = Array(np.int64, "height", "width")


@entry(LAYER, decodes=True)
def top_level(layer: KernelLayer) -> int:
    if not layer.is_float:
        return int(layer.high - layer.low) // layer.stride
    if layer.grid:
        return layer.grid
    return rank(layer.high) - rank(layer.low)


@entry(_PLANES, (int, int), LAYER, _LEVELS, decodes=True)
def planes_to_levels(
    planes: tuple[np.ndarray, ...], chroma_weights: tuple[int, int], layer: KernelLayer, levels: np.ndarray
) -> None:
    """One channel from luma and the two chroma planes, clamped to the layer's range."""
    top = top_level(layer)
    lowest_rank = rank(layer.low)
    for y in range(levels.shape[0]):
        for x in range(levels.shape[1]):
            thirds = _inverse_transform(planes, chroma_weights, y, x)
            if layer.is_float and not layer.grid:  # the levels are ranks, which are not evenly spaced
                sample = sample_on_grid(_nearest_level(thirds, MAX_GRID), layer, MAX_GRID)
                levels[y, x] = min(max(rank(sample) - lowest_rank, 0), top)
            else:
                levels[y, x] = _nearest_level(thirds, top)


@entry(Array(np.int64, "height", "width", read_only=True), LAYER, WORDS, decodes=True)
def levels_to_words(levels: np.ndarray, layer: KernelLayer, words: np.ndarray) -> None:
    lowest = rank(layer.low) if layer.is_float else int(layer.low)
    for y in range(levels.shape[0]):
        row = levels[y]
        target = words[y]
        if not layer.is_float:
            for x in range(len(row)):
                target[x] = lowest + row[x] * layer.stride
        elif layer.grid:
            for x in range(len(row)):
                target[x] = word_of(sample_on_grid(row[x], layer, layer.grid), True)
        else:
            for x in range(len(row)):
                target[x] = flip_negative(lowest + row[x])


@entry(_PLANES, (int, int), LAYER, WORDS, decodes=True)
def planes_to_integers(
    planes: tuple[np.ndarray, ...], chroma_weights: tuple[int, int], layer: KernelLayer, words: np.ndarray
) -> None:
    """`planes_to_levels` and `levels_to_words` at once, for integers. 32 bits are enough, and quicker."""
    top = np.uint32(top_level(layer))
    lowest = int(layer.low)
    for y in range(words.shape[0]):
        for x in range(words.shape[1]):
            thirds = np.uint32(_inverse_transform(planes, chroma_weights, y, x))
            scaled = np.uint32(thirds * top + np.uint32(_FULL_THIRDS // 2))
            level = np.int32(scaled // np.uint32(_FULL_THIRDS))
            words[y, x] = lowest + level * layer.stride


@entry(_PLANES, Array(np.int32, 3, 2), Array(np.uint8, "height", "samples"))
def planes_to_rgb_bytes(planes: tuple[np.ndarray, ...], weights: np.ndarray, rgb: np.ndarray) -> None:
    """`planes_to_integers` for three channels from 0 to 255, which go side by side.

    The weights come as int32, which keeps the loop in 32-bit lanes.
    """
    of_red = weights[0, 0], weights[0, 1]
    of_green = weights[1, 0], weights[1, 1]
    of_blue = weights[2, 0], weights[2, 1]
    for y in range(rgb.shape[0]):
        row = rgb[y]
        for x in range(planes[0].shape[1]):
            red = _nearest_byte(_inverse_transform(planes, of_red, y, x))
            green = _nearest_byte(_inverse_transform(planes, of_green, y, x))
            blue = _nearest_byte(_inverse_transform(planes, of_blue, y, x))
            row[np.uintp(3 * x)] = red
            row[np.uintp(3 * x + 1)] = green
            row[np.uintp(3 * x + 2)] = blue


@kernel
def _nearest_byte(thirds: int) -> int:
    """`_nearest_level` for a top of 255, in 16 bits."""
    return int(np.uint16(thirds + _THIRDS_IN_A_BYTE // 2) // np.uint16(_THIRDS_IN_A_BYTE))


@kernel
def word_of(sample: float, is_float: int) -> int:
    return int(np.float32(sample).view(np.int32)) if is_float else int(sample)


@kernel
def flip_negative(bits: int) -> int:
    """Turn the word of a float into its rank, or back, by inverting the magnitude of a negative one."""
    return bits ^ ((bits >> 31) & _MAGNITUDE_MASK)


@kernel
def rank(sample: float) -> int:
    """An integer that sorts as the float32 values do. Neighbouring floats have neighbouring ranks."""
    return flip_negative(word_of(sample, True))


@kernel
def _inverse_transform(
    planes: tuple[np.ndarray, ...], chroma_weights: tuple[int, int], y: int, x: int
) -> int:
    """A channel's value in thirds of a working sample, from 0 to _FULL_THIRDS."""
    at = np.uintp(y), np.uintp(x)
    half = 1 << (_CHROMA_WEIGHT_BITS - 1)
    chroma = np.int32(chroma_weights[0] * planes[1][at] + chroma_weights[1] * planes[2][at] + half)
    thirds = np.int32(3 * planes[0][at] + _FULL_THIRDS // 2 + (chroma >> _CHROMA_WEIGHT_BITS))
    return int(min(max(thirds, np.int32(0)), np.int32(_FULL_THIRDS)))


@kernel
def _nearest_level(thirds: int, top: int) -> int:
    return (thirds * top + _FULL_THIRDS // 2) // _FULL_THIRDS


@kernel
def sample_on_grid(level: int, layer: KernelLayer, grid: int) -> float:
    return (layer.low * (grid - level) + layer.high * level) / grid
