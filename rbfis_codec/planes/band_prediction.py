"""Inter-band prediction: one band as a weighted sum of its *sources*, the bands just before it.

A plane's `prediction` is as a file holds it: an offset, then a gain for each source, latest first.
"""

from collections.abc import Sequence

import numpy as np

from rbfis_codec.constants import HIGHEST, LOWEST, SOURCES
from rbfis_codec.planes.gain_fit import GainFitter
from rbfis_codec.planes.inpainting import inpaint
from rbfis_codec.planes.sums import GAIN_BITS, add_prediction

_PLANE_LAG = 2  # samples over which a plane's differences are taken
_LARGEST_GAIN = 127
_LARGEST_OFFSET = (1 << 15) - 1


def weighted_sum(sources: Sequence[np.ndarray], gains: Sequence[int], shift: int) -> np.ndarray | int:
    """The sum of each source times its gain over 2^`shift`, rounded. It is the number 0 if all gains are."""
    total: np.ndarray | int = (1 << shift) >> 1
    for source, gain in zip(sources, gains, strict=False):
        if gain:
            total = total + np.multiply(source, gain, dtype=np.int64)
    return total >> shift


def with_prediction(
    plane: np.ndarray, sources: Sequence[np.ndarray], prediction: tuple[int, ...], sign: int = 1
) -> np.ndarray:
    """`plane` plus its prediction, or less it if `sign` is -1."""
    if not any(prediction):
        return plane
    result = plane.copy()
    missing = SOURCES - len(sources)  # the kernel takes a full set, so these get a gain of 0
    all_sources = [np.ascontiguousarray(source) for source in sources] + [result] * missing
    add_prediction(result, tuple(all_sources), prediction + (0,) * missing, sign)
    return result


def fit_prediction(
    plane: np.ndarray, sources: Sequence[np.ndarray], uncoded: np.ndarray | None
) -> tuple[np.ndarray, tuple[int, ...]]:
    """What is left for a plane's own maps, and the prediction that gives the rest."""
    if not sources:
        return plane, ()
    target = plane.astype(np.int64)
    fit = GainFitter().fit(target, [source.astype(np.int64) for source in sources], uncoded, _PLANE_LAG)
    fitted = np.clip(fit.gains, -_LARGEST_GAIN, _LARGEST_GAIN)
    for share in (1, 0.75, 0.5):  # weaken the prediction until what is left fits into working samples
        gains = np.rint(fitted * share * 2**GAIN_BITS).astype(int).tolist()
        if not any(gains):
            break
        remainder = target - weighted_sum(sources, gains, GAIN_BITS)
        if uncoded is not None:
            remainder = inpaint(remainder, ~uncoded)
        low, high = int(remainder.min()), int(remainder.max())
        offset = (low + high + 1) // 2
        if high - low <= HIGHEST - LOWEST and abs(offset) <= _LARGEST_OFFSET:
            return (remainder - offset).astype(np.int16), (offset, *gains)
    return plane, (0,) * (1 + len(sources))
