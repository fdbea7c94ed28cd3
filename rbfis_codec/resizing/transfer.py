"""Kernels that carry detail along maps. Maps are in coarse pixels, and detail is float32."""

import numpy as np

from rbfis_codec.kernels import Array, Record, entry, loose_kernel
from rbfis_codec.methods.plane import MAP

FIT_WINDOW = np.array([1, 2, 3, 2, 1], np.float32) / 9  # over which a map's fit is judged, along each axis
_RADIUS = len(FIT_WINDOW) // 2
EDGE_MAP_RATIO = 1.1  # a domain less than this many times its section is that of an edge map

_MAPS = Array(MAP, "maps")
_FINE = Array(np.float32, "fine height", "fine width")
_COARSE = Array(np.float32, "height", "width")
_SCRATCH = Array(np.float32, 2, "height", "width")
_MAP_NUMBERS = Array(np.int32, "height", "width")


@entry(_MAPS, int, int, _FINE, _COARSE, _SCRATCH, _COARSE, _MAP_NUMBERS, loose=True)
def assign_pixels(
    maps: np.ndarray,
    first_number: int,
    reach: int,
    domain_detail: np.ndarray,
    own_detail: np.ndarray,
    scratch: np.ndarray,
    best_errors: np.ndarray,
    best_maps: np.ndarray,
) -> None:
    """Give each map the pixels within `reach` of its section that it predicts better than any map so far.

    The last four arrays are on the coarse grid. `own_detail` is what to predict, `best_errors` the mean
    squared error of each pixel's best map, and `best_maps` that map's number, counted from `first_number`.
    """
    height, width = own_detail.shape
    oversampling = domain_detail.shape[0] // height
    errors = scratch[0]
    row_means = scratch[1]  # of the errors, over the window
    for number in range(len(maps)):
        one = maps[number]
        top, bottom = max(one.y - reach, 0), min(one.y + one.size + reach, height)
        left, right = max(one.x - reach, 0), min(one.x + one.size + reach, width)
        for y in range(max(top - _RADIUS, 0), min(bottom + _RADIUS, height)):
            for x in range(max(left - _RADIUS, 0), min(right + _RADIUS, width)):
                forward, backward = _predictions(one, domain_detail, oversampling, x + 0.5, y + 0.5)
                errors[y, x] = ((forward - own_detail[y, x]) ** 2 + (backward - own_detail[y, x]) ** 2) / 2
            for x in range(left, right):
                mean = 0.0
                for tap in range(len(FIT_WINDOW)):
                    mean += FIT_WINDOW[tap] * errors[y, min(max(x + tap - _RADIUS, 0), width - 1)]
                row_means[y, x] = mean
        for y in range(top, bottom):
            for x in range(left, right):
                mean = 0.0
                for tap in range(len(FIT_WINDOW)):
                    mean += FIT_WINDOW[tap] * row_means[min(max(y + tap - _RADIUS, 0), height - 1), x]
                if mean < best_errors[y, x]:
                    best_errors[y, x] = mean
                    best_maps[y, x] = first_number + number


@entry(_MAPS, int, _MAP_NUMBERS, _COARSE, _FINE, _FINE, _FINE, loose=True)
def transfer_detail(
    maps: np.ndarray,
    first_number: int,
    best_maps: np.ndarray,
    weights: np.ndarray,
    domain_detail: np.ndarray,
    own_detail: np.ndarray,
    fine: np.ndarray,
) -> None:
    """Where one of `maps` is a pixel's best, move the detail of `fine` towards what that map predicts."""
    oversampling = fine.shape[0] // best_maps.shape[0]
    for y in range(best_maps.shape[0]):
        for x in range(best_maps.shape[1]):
            number = best_maps[y, x] - first_number
            if not 0 <= number < len(maps):
                continue
            one = maps[number]
            for fine_y in range(y * oversampling, (y + 1) * oversampling):
                for fine_x in range(x * oversampling, (x + 1) * oversampling):
                    centre_x = (fine_x + 0.5) / oversampling
                    centre_y = (fine_y + 0.5) / oversampling
                    forward, backward = _predictions(one, domain_detail, oversampling, centre_x, centre_y)
                    change = (forward + backward) / 2 - own_detail[fine_y, fine_x]
                    fine[fine_y, fine_x] += weights[y, x] * change


@loose_kernel
def _predictions(
    one: Record, detail: np.ndarray, oversampling: int, x: float, y: float
) -> tuple[float, float]:
    """s times the detail where the map takes point (x, y) from, and the same for its inverse.

    Only an edge map is run backwards. For any other the two are equal.
    """
    ratio = one.domain_size / one.size
    from_x = one.domain_x + (x - one.x) * ratio
    from_y = one.domain_y + (y - one.y) * ratio
    forward = one.s * _cubic(detail, from_x * oversampling - 0.5, from_y * oversampling - 0.5)
    if one.domain_size >= one.size * EDGE_MAP_RATIO:
        return forward, forward
    to_x = one.x + (x - one.domain_x) / ratio
    to_y = one.y + (y - one.domain_y) / ratio
    return forward, one.s * _cubic(detail, to_x * oversampling - 0.5, to_y * oversampling - 0.5)


@loose_kernel
def _cubic(plane: np.ndarray, x: float, y: float) -> float:
    """Catmull-Rom interpolation, kept one sample inside a plane of at least 4 x 4."""
    x = min(max(x, 1.0), plane.shape[1] - 2.001)
    y = min(max(y, 1.0), plane.shape[0] - 2.001)
    left = int(x) - 1
    top = int(y) - 1
    across = _taps(x - left - 1)
    down = _taps(y - top - 1)
    total = 0.0
    for row in range(4):
        for column in range(4):
            total += down[row] * across[column] * plane[np.uintp(top + row), np.uintp(left + column)]
    return total


@loose_kernel
def _taps(t: float) -> tuple[float, float, float, float]:
    """The weights of four samples, at `t` of the way from the second to the third."""
    return (
        ((1 - t / 2) * t - 0.5) * t,
        (1.5 * t - 2.5) * t * t + 1,
        ((2 - 1.5 * t) * t + 0.5) * t,
        (t - 1) * t * t / 2,
    )
