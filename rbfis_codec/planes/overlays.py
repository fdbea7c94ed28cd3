"""The kernels that change a channel's words to what its levels cannot say.

`classes` is uint8, 0 for an ordinary sample. If it has no rows, all samples are ordinary.
"""

import math

import numpy as np

from rbfis_codec.kernels import Array, entry, kernel
from rbfis_codec.planes.levels import LAYER, WORDS, KernelLayer, flip_negative, word_of

PURE_BLOCK = 8  # pixels a side
NOT_PURE, ALL_LOW, ALL_HIGH = range(3)  # a block's label: are all its samples at one end of the layer?
TOP_PURE_LABEL = ALL_HIGH

_CLASSES = Array(np.uint8, "class rows", "width", read_only=True)
_NEGATIVE_ZERO = -(1 << 31)  # as a word


def shape_in_blocks(shape: tuple[int, ...]) -> tuple[int, int]:
    return math.ceil(shape[0] / PURE_BLOCK), math.ceil(shape[1] / PURE_BLOCK)


@entry(WORDS, Array(np.int64, "rows", "columns", read_only=True), LAYER, decodes=True)
def restore_pure_blocks(words: np.ndarray, labels: np.ndarray, layer: KernelLayer) -> None:
    low = word_of(layer.low, layer.is_float)
    high = word_of(layer.high, layer.is_float)
    for y in range(words.shape[0]):
        for x in range(words.shape[1]):
            label = labels[y // PURE_BLOCK, x // PURE_BLOCK]
            if label != NOT_PURE:
                words[y, x] = low if label == ALL_LOW else high


@entry(WORDS, _CLASSES, LAYER, float, Array(np.uint8, "bytes", read_only=True), decodes=True)
def avoid_nodata(
    words: np.ndarray, classes: np.ndarray, layer: KernelLayer, nodata: float, sides: np.ndarray
) -> None:
    """Move the ordinary samples that have hit the no-data value to the next value, within the layer's range.

    `sides` has a bit for each of them in raster order, which is set if it is to move down.
    """
    if not (layer.low < layer.high and layer.low <= nodata <= layer.high):
        return
    word = word_of(nodata, layer.is_float)
    equal_word = word ^ _NEGATIVE_ZERO if layer.is_float and nodata == 0 else word  # the other zero
    hits = 0
    for y in range(words.shape[0]):
        for x in range(words.shape[1]):
            is_nodata = words[y, x] == word or words[y, x] == equal_word
            if is_nodata and (len(classes) == 0 or classes[y, x] == 0):
                moves_down = nodata > layer.low and (_is_set(sides, hits) or nodata >= layer.high)
                words[y, x] = _next_word(word, moves_down, layer.is_float)
                hits += 1


@entry(WORDS, _CLASSES, Array(np.int32, "markers"), Array(np.int32, "outlier rows", "width"), decodes=True)
def restore_special_samples(
    words: np.ndarray, classes: np.ndarray, markers: np.ndarray, outliers: np.ndarray
) -> None:
    """The classes count the markers from 1, and the next class is that of the outliers."""
    for y in range(len(classes)):
        for x in range(words.shape[1]):
            if classes[y, x] > len(markers):
                words[y, x] = outliers[y, x]
            elif classes[y, x]:
                words[y, x] = markers[classes[y, x] - 1]


@kernel
def _is_set(bits: np.ndarray, number: int) -> bool:
    """Bits count from the highest of the first byte, and are 0 past the end."""
    byte = number >> 3
    return byte < len(bits) and (bits[byte] & (0x80 >> (number & 7))) != 0


@kernel
def _next_word(word: int, moves_down: bool, is_float: int) -> int:
    direction = -1 if moves_down else 1
    if not is_float:
        return word + direction
    if word == 0 or word == _NEGATIVE_ZERO:  # the two zeros are one value
        return _NEGATIVE_ZERO + 1 if moves_down else 1
    return flip_negative(flip_negative(word) + direction)
