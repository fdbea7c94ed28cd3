"""Fitting the gains by which up to three source planes predict a target plane.

The fit is to differences between neighbours, not to values, since a coder takes what changes slowly from the
neighbours. It is by iteratively reweighted least squares, which weighs large errors down as their cost in
bits does.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rbfis_codec.constants import MAX_TILE, SOURCES
from rbfis_codec.kernels import Array, entry, kernel, loose_kernel, or_no_rows

_FITTED_SAMPLES = 1 << 13  # about as many are looked at, in whole rows
_MOST_DIFFERENCES = 2 * (_FITTED_SAMPLES + MAX_TILE)
_ROUNDS = 2
_WORTHWHILE = 0.98  # a prediction must leave less than this share of the differences
_RIDGE = 1e-9  # of the normal matrix's diagonal, which keeps it regular where sources are equal
_TINY = 1e-30

_TARGET = SOURCES  # the row of the differences that follows the sources'
_PLANE = Array(np.int64, "height", "width", read_only=True)


class Fit(NamedTuple):
    """The gains, which are zeros if they explain little, and some sums of the sizes of differences."""

    gains: list[float]
    target_detail: float
    first_source_detail: float
    fitted_error: float  # what the gains leave
    plain_error: float  # what a gain of 1 for the first source alone leaves


class GainFitter:
    """Holds the memory for a run of fits."""

    def __init__(self) -> None:
        self._differences = np.empty((SOURCES + 1, _MOST_DIFFERENCES))
        self._results = np.empty(SOURCES + len(Fit._fields) - 1)

    def fit(
        self,
        target: np.ndarray,
        sources: Sequence[np.ndarray],
        uncoded: np.ndarray | None,
        lag: int,
        twice: bool = False,
    ) -> Fit:
        """The planes are int64, and at most a tile. Differences are taken over `lag` samples.

        Taken `twice`, they are the changes across of the changes down, which keeps only the finest detail.
        """
        count = len(sources)
        planes = (*sources, *[target] * (SOURCES + 1 - count))
        uncoded_if_any = or_no_rows(uncoded, target.shape[1], np.uint8)
        _fit(planes, count, uncoded_if_any, lag, twice, self._differences, self._results)
        results = self._results.tolist()
        return Fit(results[:count], *results[SOURCES:])


@entry(
    (_PLANE,) * (SOURCES + 1),
    int,
    Array(np.uint8, "uncoded rows", "width", read_only=True),
    int,
    int,
    Array(np.float64, SOURCES + 1, _MOST_DIFFERENCES),
    Array(np.float64, SOURCES + len(Fit._fields) - 1),
)
def _fit(
    planes: tuple[np.ndarray, ...],
    sources: int,
    uncoded: np.ndarray,
    lag: int,
    twice: int,
    differences: np.ndarray,
    results: np.ndarray,
) -> None:
    """`results` gets the gains, and then the sums of a `Fit`."""
    count = _take_differences(planes[_TARGET], uncoded, lag, twice, differences[_TARGET])
    for source in range(SOURCES):
        if source < sources:
            _take_differences(planes[source], uncoded, lag, twice, differences[source])
        else:
            for n in range(count):
                differences[source, n] = 0.0

    no_gains = gains = (0.0, 0.0, 0.0)
    target_detail = error = _error(differences, count, no_gains)
    for _ in range(_ROUNDS):
        gains = _refit(differences, count, gains, error / max(count, 1))
        error = _error(differences, count, gains)
    if not error < _WORTHWHILE * target_detail:
        gains = no_gains
        error = target_detail

    results[0], results[1], results[2] = gains
    results[SOURCES] = target_detail
    results[SOURCES + 1] = _sum_of_sizes(differences[0], count)
    results[SOURCES + 2] = error
    results[SOURCES + 3] = _error(differences, count, (1.0, 0.0, 0.0))


@kernel
def _take_differences(
    plane: np.ndarray, uncoded: np.ndarray, lag: int, twice: int, differences: np.ndarray
) -> int:
    """From some of the rows, where no sample is uncoded. Returns their number."""
    height, width = plane.shape
    count = np.uintp(0)
    for y in range(lag, height, plane.size // _FITTED_SAMPLES + 1):
        row = plane[y]
        above = plane[y - lag]
        for x in range(width):
            here = np.uintp(x)
            left = np.uintp(max(x - lag, 0))
            if len(uncoded) and uncoded[y, here]:
                continue
            has_above = not (len(uncoded) and uncoded[y - lag, here])
            has_left = x >= lag and not (len(uncoded) and uncoded[y, left])
            if not twice:
                differences[count] = row[here] - above[here]
                count += np.uintp(has_above)
                differences[count] = row[here] - row[left]
                count += np.uintp(has_left)
            elif has_above and has_left and not (len(uncoded) and uncoded[y - lag, left]):
                differences[count] = (row[here] - above[here]) - (row[left] - above[left])
                count += np.uintp(1)
    return int(np.intp(count))


@loose_kernel
def _sum_of_sizes(values: np.ndarray, count: int) -> float:
    total = 0.0
    for n in range(np.uintp(count)):
        total += abs(values[n])
    return total


@loose_kernel
def _error(differences: np.ndarray, count: int, gains: tuple[float, float, float]) -> float:
    """The sum of the sizes of what the gains leave."""
    total = 0.0
    for n in range(np.uintp(count)):
        predicted = gains[0] * differences[0, n] + gains[1] * differences[1, n] + gains[2] * differences[2, n]
        total += abs(differences[_TARGET, n] - predicted)
    return total


@loose_kernel
def _refit(
    differences: np.ndarray, count: int, gains: tuple[float, float, float], mean_error: float
) -> tuple[float, float, float]:
    """Least squares, with less weight where `gains` leave more. The sources are a, b and c, the target t."""
    aa = ab = ac = bb = bc = cc = at = bt = ct = 0.0
    for n in range(np.uintp(count)):
        a, b, c, t = differences[0, n], differences[1, n], differences[2, n], differences[_TARGET, n]
        error = abs(t - gains[0] * a - gains[1] * b - gains[2] * c)
        weight = 1 / (error + mean_error + _RIDGE)
        aa += weight * a * a
        ab += weight * a * b
        ac += weight * a * c
        bb += weight * b * b
        bc += weight * b * c
        cc += weight * c * c
        at += weight * a * t
        bt += weight * b * t
        ct += weight * c * t
    return _solve((aa, bb, cc), (ab, ac, bc), (at, bt, ct))


@kernel
def _solve(
    diagonal: tuple[float, float, float], above: tuple[float, float, float], right: tuple[float, float, float]
) -> tuple[float, float, float]:
    """A symmetric system of three equations, by Gaussian elimination."""
    aa = diagonal[0] * (1 + _RIDGE) + _TINY
    bb = diagonal[1] * (1 + _RIDGE) + _TINY
    cc = diagonal[2] * (1 + _RIDGE) + _TINY
    ab, ac, bc = above
    at, bt, ct = right

    bb -= ab * ab / aa
    bc -= ab * ac / aa
    cc -= ac * ac / aa
    bt -= ab * at / aa
    ct -= ac * at / aa

    cc -= bc * bc / bb
    ct -= bc * bt / bb

    c = ct / cc
    b = (bt - bc * c) / bb
    return (at - ab * b - ac * c) / aa, b, c
