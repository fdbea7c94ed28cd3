"""Inter-band prediction: one band as a weighted sum of its *sources*, the bands just before it.

A plane's `prediction` is as a file holds it: an offset, then a gain for each source, latest first.
"""

from collections.abc import Sequence

import numpy as np

from rbfis_codec.constants import HIGHEST, LOWEST, SOURCES
from rbfis_codec.planes.inpainting import inpaint
from rbfis_codec.planes.sums import GAIN_BITS, add_prediction

_FITTED_DIFFERENCES = 1 << 13  # along each axis, that a fit looks at
_PLANE_LAG = 2  # samples over which a plane's differences are taken
_LARGEST_GAIN = 127
_LARGEST_OFFSET = (1 << 15) - 1
_WORTHWHILE = 0.98  # a prediction must leave less than this share of the differences
_FIT_ROUNDS = 2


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
    wanted = differences(plane, uncoded, _PLANE_LAG)
    columns = [differences(source, uncoded, _PLANE_LAG) for source in sources]
    fitted = fit_gains(wanted, columns).clip(-_LARGEST_GAIN, _LARGEST_GAIN)
    for share in (1, 0.75, 0.5):  # weaken the prediction until what is left fits into working samples
        gains = np.rint(fitted * share * 2**GAIN_BITS).astype(int).tolist()
        if not any(gains):
            break
        remainder = plane.astype(np.int64) - weighted_sum(sources, gains, GAIN_BITS)
        if uncoded is not None:
            remainder = inpaint(remainder, ~uncoded)
        low, high = int(remainder.min()), int(remainder.max())
        offset = (low + high + 1) // 2
        if high - low <= HIGHEST - LOWEST and abs(offset) <= _LARGEST_OFFSET:
            return (remainder - offset).astype(np.int16), (offset, *gains)
    return plane, (0,) * (1 + len(sources))


def fit_gains(wanted: np.ndarray, columns: Sequence[np.ndarray]) -> np.ndarray:
    """The gains for `columns` that best explain `wanted`, or zeros if little is explained.

    All are `differences`, not values, since a coder takes what changes slowly from the neighbours. The fit is
    by iteratively reweighted least squares, which weighs large errors down as their cost in bits does.
    """
    design = np.stack(columns, axis=1)
    gains = np.zeros(len(columns))
    for _ in range(_FIT_ROUNDS):
        errors = np.abs(wanted - design @ gains)
        mean_error = errors.sum() / (len(errors) or 1)
        weighted = design.T / (errors + mean_error + 1e-9)
        normal = weighted @ design
        norms = np.sqrt(normal.diagonal()) + 1e-30  # the sources' units may be far apart
        solution = np.linalg.lstsq(normal / np.outer(norms, norms), weighted @ wanted / norms, 1e-9)[0]
        gains = solution / norms
    is_worthwhile = np.abs(wanted - design @ gains).sum() < _WORTHWHILE * np.abs(wanted).sum()
    return gains if is_worthwhile else np.zeros(len(columns))


def differences(plane: np.ndarray, uncoded: np.ndarray | None, lag: int, twice: bool = False) -> np.ndarray:
    """Some of the changes over `lag` samples across and down, as float64, where no sample is uncoded.

    Taken `twice`, they are the changes across of the changes down, which keeps only the finest detail.
    """
    row_spacing = plane.size // _FITTED_DIFFERENCES + 1
    upper_rows = np.s_[:-lag:row_spacing]
    lower_rows = np.s_[lag::row_spacing]
    upper = plane[upper_rows].astype(np.float64)
    lower = plane[lower_rows].astype(np.float64)
    if uncoded is not None:
        upper[uncoded[upper_rows]] = np.nan
        lower[uncoded[lower_rows]] = np.nan
    down = lower - upper
    parts = [down[:, lag:] - down[:, :-lag]] if twice else [down, lower[:, lag:] - lower[:, :-lag]]
    changes = np.concatenate(parts, axis=None)
    return changes[~np.isnan(changes)]
