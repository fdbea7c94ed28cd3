"""The kernels that add to a plane what its own maps do not give."""

import numpy as np

from rbfis_codec.constants import HIGHEST, LOWEST, SOURCES, STRENGTH_BITS
from rbfis_codec.kernels import Array, entry

GAIN_BITS = 8  # fractional bits of the gains between planes

_PLANE = Array(np.int16, "height", "width")


@entry(_PLANE, _PLANE, int, decodes=True)
def add_correction(plane: np.ndarray, correction: np.ndarray, strength: int) -> None:
    """Add the post-filter's correction. The casts keep the loop in 32-bit lanes."""
    half = 1 << (STRENGTH_BITS - 1)
    for y in range(plane.shape[0]):
        for x in range(plane.shape[1]):
            weighted = np.int32(strength * correction[y, x] + half) >> STRENGTH_BITS
            corrected = np.int32(plane[y, x] + weighted)
            plane[y, x] = min(max(corrected, np.int32(LOWEST)), np.int32(HIGHEST))


@entry(_PLANE, (_PLANE,) * SOURCES, (int,) * (1 + SOURCES), int, decodes=True)
def add_prediction(
    plane: np.ndarray, sources: tuple[np.ndarray, ...], prediction: tuple[int, ...], sign: int
) -> None:
    """Add a band's prediction, or take it away. It is an offset, and a gain for each of `sources`."""
    offset = prediction[0]
    for y in range(plane.shape[0]):
        for x in range(plane.shape[1]):
            total = 1 << (GAIN_BITS - 1)
            for number in range(SOURCES):
                total += prediction[1 + number] * sources[number][y, x]
            predicted = (total >> GAIN_BITS) + offset
            plane[y, x] = min(max(plane[y, x] + sign * predicted, LOWEST), HIGHEST)
