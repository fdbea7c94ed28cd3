"""Between a picture's channels and the planes of working samples that methods code."""

import math
from typing import NamedTuple

import numpy as np

from rbfis_codec.constants import MAX_STEP, MIN_STEP, SPAN, STEP_BITS
from rbfis_codec.container import Header, Layer
from rbfis_codec.planes import quantisation
from rbfis_codec.planes.levels import planes_to_integers, planes_to_levels, planes_to_rgb_bytes
from rbfis_codec.planes.lookup import sum_looked_up
from rbfis_codec.strips import in_strips


class Transform(NamedTuple):
    forward: tuple[tuple[float, float, float], ...]  # each plane's weights of R, G and B
    inverse: tuple[tuple[int, int], ...]  # each channel's weights of the chroma planes: see `planes.levels`
    step_ratios: tuple[float, float, float]  # each plane's step over that of luma


ORTHOGONAL = Transform(
    forward=((1 / 3, 1 / 3, 1 / 3), (1 / 2, 0, -1 / 2), (-1 / 4, 1 / 2, -1 / 4)),
    inverse=((768, -512), (0, 1024), (-768, -512)),
    step_ratios=(1.0, math.sqrt(3 / 2), math.sqrt(9 / 8)),
)
"""Y, Co and Cg. Their squared errors add up to RGB's, and at these steps a bit buys as much in each."""

YCBCR = Transform(
    forward=((0.299, 0.587, 0.114), (-0.168736, -0.331264, 0.5), (0.5, -0.418688, -0.081312)),
    inverse=((0, 1077), (-264, -548), (1361, 0)),
    step_ratios=(1.0, 1.25, 1.5),
)
"""BT.601, whose luma is closer to what the eye sees as brightness."""


def transform_of(header: Header) -> Transform:
    return YCBCR if header.ycbcr else ORTHOGONAL


def stored_step(step: float) -> int:
    """The number that a file holds for a step in working samples."""
    return min(max(round(step * 2**STEP_BITS), MIN_STEP), MAX_STEP)


def to_plane(samples: np.ndarray, layer: Layer, plane: int, transform: Transform = ORTHOGONAL) -> np.ndarray:
    """One plane of `samples`[height, width, 1 or 3], which must lie in the layer's range."""
    if layer.high == layer.low:
        return np.zeros(samples.shape[:2], np.int16)
    weights = transform.forward[plane] if samples.shape[2] == 3 else (1.0,)
    if samples.dtype == np.uint8:
        centred = quantisation.fractions(np.arange(256), layer) - 0.5
        result = np.empty(samples.shape[:2], np.int16)
        sum_looked_up(np.ascontiguousarray(samples), np.outer(np.multiply(weights, SPAN), centred), result)
        return result

    def convert(strip: np.ndarray) -> np.ndarray:
        centred = quantisation.fractions(strip, layer) - 0.5
        return np.rint(sum(centred[..., channel] * (weight * SPAN) for channel, weight in enumerate(weights)))

    return in_strips(convert, np.int16, samples)


def to_levels(
    planes: list[np.ndarray], layer: Layer, channel: int, transform: Transform = ORTHOGONAL
) -> np.ndarray:
    """The levels of one channel, as int64, clamped to the layer's range."""
    inputs, chroma_weights = _kernel_inputs(planes, channel, transform)
    levels = np.empty(planes[0].shape, np.int64)
    planes_to_levels(inputs, chroma_weights, quantisation.for_kernels(layer), levels)
    return levels


def to_words(
    planes: list[np.ndarray], layer: Layer, channel: int, transform: Transform = ORTHOGONAL
) -> np.ndarray:
    """The samples of one channel, as the words of `planes.levels`."""
    if layer.dtype == "float32":
        return quantisation.to_words(to_levels(planes, layer, channel, transform), layer)
    inputs, chroma_weights = _kernel_inputs(planes, channel, transform)
    words = np.empty(planes[0].shape, np.int32)
    planes_to_integers(inputs, chroma_weights, quantisation.for_kernels(layer), words)
    return words


def to_rgb_bytes(planes: list[np.ndarray], transform: Transform) -> np.ndarray:
    """uint8[height, width, 3]: what `to_words` gives for each channel of a layer from 0 to 255."""
    height, width = planes[0].shape
    rgb = np.empty((height, 3 * width), np.uint8)
    contiguous = tuple(np.ascontiguousarray(plane) for plane in planes)
    planes_to_rgb_bytes(contiguous, np.array(transform.inverse, np.int32), rgb)
    return rgb.reshape(height, width, 3)


def _kernel_inputs(
    planes: list[np.ndarray], channel: int, transform: Transform
) -> tuple[tuple[np.ndarray, ...], tuple[int, int]]:
    """Three planes, and the weights of the last two. A lone plane stands in for chroma, with no weight."""
    contiguous = tuple(np.ascontiguousarray(plane) for plane in planes)
    if len(planes) == 3:
        return contiguous, transform.inverse[channel]
    return contiguous * 3, (0, 0)
