"""The range of what covers areas of a channel, as opposed to small spots: the first stage of `outliers`.

It is the range of the areas' medians, which no spot can move, with a margin for the variation within an area.
"""

import math

import numpy as np

_AREA = 32  # samples a side
_SPACING = 4  # of the samples that are looked at, in a channel that has enough of them
_ENOUGH_SAMPLES = 256
_FEWEST_SAMPLES = 16  # with fewer, all are the bulk

_MARGIN = 3.5  # interquartile ranges of the typical area, which is 4.7 standard deviations of noise

# A sun covers whole areas. So a few at each end are left out if a wide gap parts them from the rest.
_MOST_LEFT_OUT = 1 / 16  # of the areas
_FEWEST_AREAS = 4  # for any to be left out
_WIDEST_GAP = 16  # times the range of the rest


def bulk_range(
    samples: np.ndarray, considered: np.ndarray | None, low: float, high: float
) -> tuple[float, float]:
    """`low` and `high` are the extremes of `samples`[height, width] where `considered`."""
    areas = _sorted_areas(samples, considered, low, high)
    if areas is None:
        return low, high
    count, length = areas.shape
    lower, medians, upper = (areas[:, length * quarter // 4].astype(float) for quarter in (1, 2, 3))
    typical_spread = np.sort(upper - lower)[(count - 1) // 2]
    margin = _MARGIN * typical_spread
    lowest, highest = _range_of_medians(np.sort(medians), margin)
    return max(lowest - margin, low), min(highest + margin, high)


def up_to_a_gap(rising: np.ndarray, widest: np.ndarray | float) -> float:
    """The last of the `rising` values before a gap of more than `widest`."""
    gaps = np.flatnonzero(np.diff(rising) > widest)
    return float(rising[gaps[0] if len(gaps) else -1])


def _sorted_areas(
    samples: np.ndarray, considered: np.ndarray | None, low: float, high: float
) -> np.ndarray | None:
    """A sorted row of samples for each area. The extremes take no part, since either may be a fill value."""
    for spacing in (_SPACING, 1):
        spaced = samples[::spacing, ::spacing]
        wanted = (spaced > low) & (spaced < high)
        if considered is not None:
            wanted &= considered[::spacing, ::spacing]
        side = _AREA // spacing
        values = _area_by_area(spaced, side)[_area_by_area(wanted, side)]
        if len(values) >= _ENOUGH_SAMPLES:
            break
    if len(values) < _FEWEST_SAMPLES:
        return None
    count = max(len(values) // side**2, 1)
    length = len(values) // count
    return np.sort(values[: count * length].reshape(count, length), axis=1)


def _area_by_area(plane: np.ndarray, side: int) -> np.ndarray:
    """All of `plane` as one row: strips of `side` rows, each column by column, so neighbours stay close."""
    whole_rows = len(plane) // side * side
    strips = plane[:whole_rows].reshape(-1, side, plane.shape[1]).transpose(0, 2, 1)
    return np.concatenate([strips.ravel(), plane[whole_rows:].T.ravel()])


def _range_of_medians(medians: np.ndarray, margin: float) -> tuple[float, float]:
    """Of the rising `medians`, without the few at either end that lie beyond a wide gap."""
    count = len(medians)
    first_sure = math.ceil(_MOST_LEFT_OUT * count) if count >= _FEWEST_AREAS else 0
    last_sure = count - 1 - first_sure
    widest_gap = _WIDEST_GAP * (medians[last_sure] - medians[first_sure] + 2 * margin)
    lowest = -up_to_a_gap(-medians[first_sure::-1], widest_gap)
    return lowest, up_to_a_gap(medians[last_sure:], widest_gap)
